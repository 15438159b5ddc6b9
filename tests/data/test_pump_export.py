"""The bundled raw export reads to the truth that it was simulated from."""

from pathlib import Path

import numpy as np
import pytest

import repairkit as rk
from tools import pump_export
from tools.pump_export import END, REPLACED, RETIRED, SCALE_DAYS, SHAPE, START

NAME = "pumps_simulated"


def test_the_bundled_files_are_what_the_generator_writes():
    bundled = {path.name: path.read_text(encoding="utf-8") for path in pump_export.FOLDER.iterdir()}
    assert bundled == pump_export.files()
    assert all("SIMULATED" in text.splitlines()[0] for text in bundled.values())
    entry = rk.datasets.catalogue().loc[NAME]
    assert entry["simulated"] and f"shape {SHAPE:g} and scale {SCALE_DAYS:,.0f} days" in entry["source"]


def test_the_recipe_recovers_every_pump_and_every_outage(tmp_path):
    log, _, recipe = rk.datasets.export(NAME, tmp_path / "new folder")
    fleet, plant = rk.read(log, recipe=recipe), pump_export.simulate()
    assert fleet == rk.datasets.load(NAME) and fleet.simulated and len(fleet.dropped) == 3

    truth = [order for order in plant.orders if order.mode]
    found = fleet.events.query("event == 'failure'").sort_values("date")
    assert found[["system", "date", "mode"]].to_numpy().tolist() == [
        [each.pump, each.down, each.mode] for each in truth
    ]
    # The export has whole cents and whole minutes.
    np.testing.assert_allclose(found["cost"], [order.cost for order in truth], atol=0.0051)
    np.testing.assert_allclose(found["downtime"], [order.hours for order in truth], atol=1 / 60)
    assert len(fleet.pm_times) == sum(order.kind == "PM" for order in plant.orders)

    systems = fleet.by_system()
    assert list(fleet.columns) == ["Site"] and (systems["failures"] == 0).any()
    assert set(systems.query("retired").index) == set(RETIRED)
    assert set(systems.query("renewals > 0").index) == set(REPLACED)
    assert {pump: tuple(span) for pump, span in systems[["start", "end"]].iterrows()} == {
        pump: (max((START - new).days, 0), (RETIRED.get(pump, END) - new).days)
        for pump, new in plant.installed.items()
    }


def test_a_fit_recovers_the_truth():
    limits = rk.fit(rk.datasets.load(NAME)).conf_int()
    for name, truth in (("shape", SHAPE), ("scale", SCALE_DAYS)):
        low, high = limits.loc[name]
        assert low < truth < high
    assert limits.loc["shape"].iloc[0] > 1


def test_exporting_replaces_nothing(tmp_path):
    (tmp_path / "recipe.toml").write_text("mine")
    with pytest.raises(rk.DataError, match=r"recipe\.toml.*there already"):
        rk.datasets.export(NAME, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"recipe.toml": "mine"}
    with pytest.raises(rk.DataError, match="cannot be used"):
        rk.datasets.export(NAME, tmp_path / "recipe.toml")
    assert rk.datasets.export(NAME, tmp_path / "twice") == rk.datasets.export(NAME, tmp_path / "twice")


def test_a_tidy_set_is_exported_with_its_unit_and_says_if_it_is_simulated(tmp_path):
    fleet = rk.read(*rk.datasets.export("five_systems", tmp_path))
    assert (fleet, fleet.unit, fleet.simulated) == (rk.datasets.load("five_systems"), "hours", True)


def test_the_example_in_the_manual_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.partition("```python")[2].partition("```")[0], names := {})
    assert "Shape {shape:.2f} and scale {scale:,.0f},".format(**names["fit"].params) in page
