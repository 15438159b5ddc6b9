"""What worked with release 0.1.0 still works. Never edit ``frozen/`` to make one of these pass."""

import inspect
import json
from pathlib import Path

import nbformat
import numpy as np
import pytest

import repairkit as rk
from repairkit.cli import _parser, main
from tests.release import surface

FROZEN = Path(__file__).with_name("frozen")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def frozen(name):
    return json.loads((FROZEN / f"{name}.json").read_text(encoding="utf-8"))


def broken_calls(released, current):
    """The ways in which a call that suited the released parameters would now fail or mean something else."""
    old, new = ([(*each.split(" ", 2), None)[:3] for each in side] for side in (released, current))
    by_name = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    kinds = {kind for _, kind, _ in new}
    problems = []
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            problems += [f"{kind} is gone"] * (kind not in kinds)
        elif name not in by_name:
            problems.append(f"{name} is gone")
        else:
            now_at, now_kind, now_default = by_name[name]
            if now_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (kind in POSITIONAL and now_at != position):
                problems.append(f"{name} has moved")
            if default is not None and (now_default is None or default not in ("...", now_default)):
                problems.append(f"the default of {name} has changed")
    known = {name for name, _, _ in old}
    required = [name for name, kind, default in new if default is None and not kind.startswith("VAR_")]
    return problems + [f"{name} is new and required" for name in required if name not in known]


def broken_members(released, current):
    problems = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        if (released[name] is None) != (current[name] is None):
            problems.append(f"{name} has changed between a method and a value")
        elif released[name] is not None:
            problems += [f"{name}: {each}" for each in broken_calls(released[name], current[name])]
    return problems


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda a, b=2, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_the_comparison_of_signatures_tells_a_break_from_an_addition(later, breaks):
    released = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert bool(broken_calls(released, surface.parameters(later))) == breaks


def test_every_public_name_keeps_its_parameters_and_members():
    problems = {}
    for name, released in frozen("names").items():
        value = surface.resolve(name)
        problems[name] = []
        if "parameters" in released:
            problems[name] += broken_calls(released["parameters"], surface.parameters(value))
        if "members" in released:
            problems[name] += broken_members(released["members"], surface.members(value))
    assert {name: found for name, found in problems.items() if found} == {}
    assert issubclass(rk.DataError, ValueError) and issubclass(rk.FitError, ValueError)


def test_every_result_keeps_its_members():
    results = surface.results()
    problems = {
        call: broken_members(released, surface.members(results[call]))
        for call, released in frozen("results").items()
    }
    assert {call: found for call, found in problems.items() if found} == {}


@pytest.mark.parametrize("command", frozen("commands"))
def test_every_command_keeps_its_flags(command):
    released, current = frozen("commands")[command], surface.commands()[command]
    for flag, was in released.items():
        now = current[flag]
        assert now["takes_value"] == was["takes_value"] and now["required"] <= was["required"], flag
        assert not now["choices"] or set(now["choices"]) >= set(was["choices"]) != set(), flag
        assert was["default"] in (None, now["default"]), flag
    assert [flag for flag, now in current.items() if now["required"] and flag not in released] == []


def test_every_named_choice_remains():
    choices = frozen("choices")
    for flag in ("--model", "--pm"):
        for name in choices[flag]:
            chosen = getattr(_parser().parse_args(["fit", "log.csv", flag, name]), flag[2:])
            assert chosen.__name__.lower() == name.replace("-", "")
    assert set(choices["datasets"]) <= set(rk.datasets.catalogue().index)
    assert set(choices["papers"]) <= set(rk.papers.NAMES)


def test_every_name_that_a_released_notebook_uses_takes_the_same_keywords():
    for name, keywords in frozen("notebook_names").items():
        value = surface.resolve(name)
        if keywords:
            inspect.signature(value).bind_partial(**dict.fromkeys(keywords))


@pytest.mark.parametrize("name", frozen("logs"))
def test_a_released_tidy_log_reads_to_the_same_values(name):
    fleet, expected = rk.read(FROZEN / f"{name}.csv"), frozen("logs")[name]
    assert json.loads(fleet.columns.to_json(orient="columns")) == expected.pop("columns")
    assert {key: np.asarray(getattr(fleet, key)).tolist() for key in expected} == expected


@pytest.mark.parametrize("name", [name for name in frozen("logs") if name != "whole_numbers"])
def test_a_released_tidy_log_is_written_again_as_it_was(name, tmp_path):
    # Times in whole months are now taken as periods, which only a later format can state.
    assert main(["tidy", str(FROZEN / f"{name}.csv"), "-o", str(tmp_path / "again.csv")]) == 0
    assert (tmp_path / "again.csv").read_bytes() == (FROZEN / f"{name}.csv").read_bytes()


def run(examples):
    names = {"__name__": __name__}
    for example in examples:
        exec(example, names)
    return names


def test_a_released_report_notebook_runs():
    notebook = nbformat.read(FROZEN / "report_notebook.json", 4)
    report = run(cell.source for cell in notebook.cells if cell.cell_type == "code")["report"]
    assert report.problems == {} and report.title == "Cooler"
    assert report.fit.fleet == rk.datasets.load("cooler").with_columns(cost=[950], mode=["duty"])


def test_a_baseline_and_an_effect_written_from_the_released_guide_work():
    names = run(frozen("guides")["adding-a-model.md"])
    assert "multiplies the intensity" in repr(names["fit"])
    baseline = names["Linear"](rate=0.01, doubling=500)
    fleet = rk.Model(baseline, pm=names["Derating"](0.5)).simulate(
        systems=400, end=1000, pm_times=[500], seed=1
    )
    # Λ(500) = 7.5 before the PM, and half of Λ(1000) − Λ(500) = 12.5 after it.
    assert fleet.failure_counts.mean() == pytest.approx(13.75, abs=3 * np.sqrt(13.75 / 400))
    low, high = rk.fit(fleet, names["Linear"], pm=names["Derating"]).conf_int(0.999).iloc[-1]
    assert low < 0.5 < high
    assert rk.explore(baseline).scene().panels


def test_an_explorer_written_from_the_released_guide_works():
    explorer = run(frozen("guides")["explorers.md"])["explorer"]
    assert "16" in str(explorer.scene(shape=2, scale=250).readouts["Failures by 1,000 hours"])
    explorer.set(shape=2)
    assert explorer.values["shape"] == 2
    assert "Will ten spares do?" in explorer.to_html()
