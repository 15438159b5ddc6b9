"""Pictures and explorers of windows, renewals, retirement, counts, changing columns and unknown ages."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.fleet import history_of
from repairkit.data.tallies import by_month
from repairkit.data.views import between
from repairkit.scenes import kinds, scene_of
from repairkit.scenes.description import axes_of
from repairkit.scenes.drawing import lay_out
from repairkit.scenes.topics.counts import counts_against_fit
from repairkit.scenes.topics.fleets import total_time_on_test
from tests import plant_logs as logs
from tests.explorers.test_explore import assert_responds
from tests.scenes.test_pictures import assert_drawable, layer

REFUSED = {
    "windows": {"duane"},
    "partly known ages": {"bathtubs"},
    "unknown ages": {"duane", "bathtubs"},
    "dates and unknown ages": {"duane", "bathtubs"},
}


def subjects(kind):
    fleet = logs.KINDS[kind]()
    options = {"changing load": {"covariates": "load"}, "partly known ages": {"baseline": rk.Homogeneous}}
    fit, mixed = (fitter(fleet, **options.get(kind, {})) for fitter in (rk.fit, rk.fit_mixed))
    found = [fleet, rk.mcf(fleet), fit, mixed, fit.forecast(30), rk.goodness_of_fit(fit, samples=19, seed=0)]
    found.append(
        rk.select(
            [fit, rk.fit(fleet, rk.Homogeneous)][: 2 - (kind == "partly known ages")], test=None, seed=0
        )
    )
    return found + ([] if "ages" in kind else [rk.periodic_policy(fit, rk.Costs(1, 1, 3), seed=0)])


@pytest.mark.parametrize("log", logs.KINDS)
def test_every_picture_and_explorer_is_drawn_or_refused_in_words(log):
    refused = set()
    for subject in subjects(log):
        for kind in kinds(subject):
            try:
                scene = scene_of(subject, kind)
            except rk.DataError:
                refused.add(kind)
                continue
            assert_drawable(scene)
            if "unknown" in log:
                words = " ".join([scene.sentence, *(axes_of(each)[0].label for each in scene.panels)])
                assert not {"age", "wear", "bathtub"} & set(words.lower().replace(".", " ").split())
        for kind in rk.explorers.kinds(subject):
            try:
                assert_responds(rk.explore(subject, kind))
            except (rk.DataError, rk.FitError):
                refused.add(kind)
    assert refused == REFUSED.get(log, set())


def test_breaks_are_drawn_as_breaks():
    fleet = logs.in_windows()
    assert np.reshape(layer(scene_of(fleet), "Watched").x, (-1, 3))[:2, :2].tolist() == [[0, 150], [250, 400]]
    fit = rk.fit(fleet)
    for line in (
        layer(scene_of(fleet, "cumulative"), "s0"),
        layer(scene_of(fleet, "mcf"), "Mean cumulative function"),
        observed := layer(scene_of(fit), "Observed mean"),
    ):
        (gap,) = np.flatnonzero(np.isnan(line.y))
        assert list(line.x[gap : gap + 2]) == [150, 250]
    assert observed.y[-1] == pytest.approx(fit.model.cumulative_intensity(400))


def test_time_on_test_counts_only_the_time_watched():
    fleet = rk.Fleet.from_times([5, 95], start=[0, 90], end=[10, 100])
    assert total_time_on_test(fleet)[1] == pytest.approx([0.25, 0.75])


def test_renewals_and_retirement_are_marked_and_curves_run_over_lives():
    fleet = logs.renewed_on_plan()
    assert set(layer(scene_of(fleet), "Renewal").x) == {300, 600}
    for subject, kind in (
        (fleet, "cumulative"),
        (fleet, "mcf"),
        (rk.fit(fleet), "residuals"),
        (rk.fit_mixed(fleet), "fit"),
    ):
        assert 250 < lay_out(scene_of(subject, kind)).frames[-1].x.limits[1] < 320
    for fit in (rk.fit(fleet), rk.fit_mixed(fleet)):
        own = scene_of(fit, "fit", system="s0")
        assert axes_of(own.panels[0])[0].label == "Time in service"
        assert layer(own, "Observed").y[-1] == fleet.failure_counts[0]
    assert list(layer(scene_of(logs.partly_retired()), "Retired").x) == [600] * 4


def test_counts_are_set_against_the_fit_period_by_period():
    fleet = logs.counted()
    fit = rk.fit(fleet)
    edges, seen, expected = counts_against_fit(fit)
    assert seen == pytest.approx(fleet.periods.groupby("end")["failures"].sum().to_numpy())
    assert expected == pytest.approx(6 * np.diff(fit.model.cumulative_intensity(edges)))
    assert scene_of(fit, "residuals").title.startswith("Counts")


def test_unknown_ages_are_drawn_against_dates():
    frame = lay_out(scene_of(logs.dated(logs.of_unknown_age()), "mcf")).frames[0]
    assert frame.x.ticks[:2] == [(0, "Jan 2020"), (91, "Apr 2020")]


def test_failures_by_month_agree_with_their_dates():
    fleet = logs.summer_only()
    months = by_month(history_of(fleet))
    by_date = fleet.events["date"].dt.strftime("%Y-%m").value_counts().to_dict()
    assert {
        str(month): count for month, count in zip(months.month, months.failures, strict=True) if count
    } == by_date
    assert months.watched[:2] == pytest.approx([3 * 31, 3 * 29])


@given(st.floats(1, 399), st.sampled_from(["windows", "planned renewals", "changing load"]))
def test_a_log_cut_in_two_loses_nothing(time, kind):
    history = history_of(logs.KINDS[kind]())
    parts = between(history, 0, time), between(history, time, np.inf)
    assert sum(part.exposure.sum() for part in parts) == pytest.approx(history.exposure.sum())
    assert sum(len(part.failures.time) for part in parts) == len(history.failures.time)
