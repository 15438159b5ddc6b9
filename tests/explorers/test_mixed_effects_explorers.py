"""The pictures and explorers of mixed fits show the numbers that the fits hold."""

import numpy as np
import pytest

import repairkit as rk


@pytest.fixture(scope="module")
def lhd():
    return rk.datasets.load("lhd")


def subjects():
    lhd = rk.datasets.load("lhd")
    maintained = rk.MixedModel(rk.Model(rk.PowerLaw(shape=2, scale=30), pm=rk.KijimaI(0.4)), {"level": 0.5})
    late = maintained.simulate(5, end=150, start=20, pm_times=[50, 100], seed=1)
    yield rk.fit_mixed(rk.datasets.load("valve_seats"))
    yield rk.fit_mixed(lhd, covariates="age_group")
    yield rk.fit_mixed(late, pm=rk.KijimaI)
    yield rk.fit_mixed_counts(lhd, form="linear")
    yield maintained


def test_every_picture_and_explorer_opens():
    for subject in subjects():
        for kind in rk.scenes.kinds(subject):
            scene = rk.scenes.scene_of(subject, kind)
            assert scene.title
            assert scene.sentence
            assert all(any(np.isfinite(mark.y).any() for mark, _ in panel._marks) for panel in scene.panels)
        for kind in rk.explorers.kinds(subject):
            assert rk.explore(subject, kind=kind).scene().sentence


def test_the_caterpillar_holds_the_estimates_in_order(lhd):
    fit = rk.fit_mixed(lhd)
    (panel,) = rk.scenes.scene_of(fit).panels
    levels = fit.by_system()["level"].sort_values(ascending=False)
    assert list(panel._axes[1].names) == list(levels.index)
    assert list(panel.layers[-1].x) == list(levels)
    assert "too close together" in rk.scenes.scene_of(rk.fit_mixed_counts(lhd)).sentence


def test_shrinkage_runs_from_the_pooled_fit_to_a_level_for_each(lhd):
    explorer = rk.explorers.shrinkage()
    pooled, separate = (explorer.scene(sd=sd).readouts for sd in (0.02, 3))
    assert pooled["Lowest system"] == pytest.approx(rk.fit(lhd).model.cumulative_intensity(3000), rel=0.01)
    own = rk.fit(lhd.with_columns(machine=lhd.names), covariates="machine")
    assert separate["Lowest system"] == pytest.approx(
        own.model_for("LHD9").cumulative_intensity(3000), rel=0.03
    )


def test_adapted_nodes_beat_fixed_ones():
    scene = rk.explorers.quadrature_nodes().scene()
    assert float(scene.readouts["Error, adapted"]) < 1e-3 * float(scene.readouts["Error, fixed"])
    assert [len(mark.x) for mark, _ in scene.panels[0]._marks[1:]] == [5, 5]


def test_the_machines_show_table_3():
    readouts = rk.explorers.lhd_machines().scene(machine="LHD11", model="Log-linear, alone").readouts
    assert readouts["Mean squared error"] == pytest.approx(4.2242, abs=1e-4)


def test_the_chapters_answers_hold():
    def fan(correlation):
        low, high = rk.explorers.random_effects().scene(correlation=correlation).readouts.values()
        return high / low

    assert fan(1) < fan(0) < fan(-1)
    nodes = rk.explorers.quadrature_nodes()
    opening, many, none = (
        [float(error) for error in nodes.scene(**setting).readouts.values()]
        for setting in ({}, {"failures": 60}, {"failures": 0, "sd": 3})
    )
    assert many[0] < opening[0] < none[0]
    assert many[1] > opening[1]
    machines = rk.explorers.lhd_machines()
    alone, counts, mixed = (
        np.ptp([float(end) for end in scene.readouts["Band at the last failure"].split(" to ")])
        for method in ("alone", "count regression", "mixed likelihood")
        for scene in [machines.scene(machine="LHD9", model=f"Power law, {method}")]
    )
    assert counts < alone / 5
    assert mixed == pytest.approx(alone, rel=0.2)
