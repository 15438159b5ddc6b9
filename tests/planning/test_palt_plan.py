import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gammainc, polygamma

import repairkit as rk
from repairkit.planning.palt.coverage import fit_runs, many_runs

TRUTH = {"shape": 0.6, "scale": 0.2, "acceleration": 3.0}
COSTS = {"system": 500, "failure": 20, "running": 5, "elapsed": 10}
values = st.fixed_dictionaries(
    {"shape": st.floats(0.3, 4), "scale": st.floats(1e-3, 1e4), "acceleration": st.floats(1, 20)}
)


def plan(**options):
    return rk.palt_plan(**{**TRUTH, "systems": 6, "failures": 35, **options})


@given(values, st.integers(2, 30), st.integers(1, 200))
def test_the_d_optimal_split_is_one_half_whatever_the_values(guess, systems, failures):
    best = plan(**guess, systems=systems, failures=failures)
    assert best.best_splits == tuple(sorted({systems // 2, (systems + 1) // 2}))
    assert any("tie" in note for note in best.notes) == bool(systems % 2)
    products = np.arange(1, systems) * np.arange(systems - 1, 0, -1)
    assert best.splits["efficiency"].to_numpy() == pytest.approx(np.cbrt(products / products.max()))


def test_other_criteria_choose_other_splits():
    assert plan(criterion="scale").use_systems == 5
    assert plan(criterion="acceleration").use_systems == 3
    assert plan(criterion="shape").best_splits == (1, 2, 3, 4, 5)
    assert [plan(criterion="A", scale=scale).use_systems for scale in (0.2, 200)] == [3, 5]
    # The relative variances add to 2/use + 1/accelerated and a constant, which ties 3 with 4.
    assert [plan(criterion="relative", scale=scale).best_splits for scale in (0.2, 200)] == [(3, 4)] * 2


def test_the_determinant_grows_with_the_failures():
    sizes = [np.linalg.det(plan(failures=n).information) for n in range(1, 60)]
    assert (np.diff(sizes) > 0).all()


@pytest.mark.parametrize("stop", [{"failures": 7}, {"failures": None, "duration": 20}])
def test_efficiencies_match_the_matrices(stop):
    measures = {
        "D": lambda cov: np.cbrt(np.linalg.det(cov)),
        "A": np.trace,
        "relative": lambda cov: np.diag(cov) @ np.array([0.6, 0.2, 3]) ** -2,
        **{name: lambda cov, i=i: cov[i, i] for i, name in enumerate(TRUTH)},
    }
    matrices = [np.linalg.inv(plan(use_systems=use, **stop).information) for use in range(1, 6)]
    for criterion, measure in measures.items():
        loss = np.array([measure(cov) for cov in matrices])
        assert plan(criterion=criterion, **stop).splits["efficiency"].to_numpy() == pytest.approx(
            loss.min() / loss
        )


@given(values, st.integers(1, 20), st.integers(1, 20), st.sampled_from([1, 2, 35, 400]))
def test_duration_is_the_integral_of_its_tail(guess, use, accelerated, n):
    shape, ratio = guess["shape"], guess["acceleration"] ** guess["shape"]

    def tail(u):
        return (
            (1 - gammainc(n, u) ** use * gammainc(n, ratio * u) ** accelerated) * u ** (1 / shape - 1) / shape
        )

    exact = guess["scale"] * (quad(tail, 0, n, points=[0.8 * n])[0] + quad(tail, n, 2 * n + 60)[0])
    ours = plan(**guess, systems=use + accelerated, use_systems=use, failures=n)
    assert ours.expected_duration == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("stop", [{"failures": 4}, {"failures": None, "duration": 3}])
def test_expected_cost_is_the_average_over_simulated_tests(stop):
    ours = plan(use_systems=2, costs={**COSTS, "system": 1}, **stop)
    fleet = many_runs(ours, 4000, seed=1)
    ends, counts = fleet.end.reshape(6, -1), fleet.failure_counts.reshape(6, -1)
    costs = 6 + 20 * counts.sum(axis=0) + 5 * ends.sum(axis=0) + 10 * ends.max(axis=0)
    assert ours.expected_cost == pytest.approx(costs.mean(), abs=4 * costs.std() / np.sqrt(4000))


def every_plan(**options):
    for systems, failures in itertools.product(range(2, 6), range(1, 61)):
        for use in range(1, systems):
            yield plan(systems=systems, use_systems=use, failures=failures, **options)


def test_the_searches_match_brute_force():
    plans = [(each, each.expected_cost) for each in every_plan(costs=COSTS)]
    cheap = [each for each, cost in plans if cost <= 4000]
    for criterion, loss in (
        ("D", lambda each: np.linalg.det(each.cov)),
        ("scale", lambda each: each.se["scale"]),
    ):
        best = plan(costs=COSTS, criterion=criterion).for_budget(4000, systems=range(2, 6))
        assert loss(best) == pytest.approx(min(map(loss, cheap)))
        assert best.expected_cost <= 4000
    least = min(cost for each, cost in plans if each.precision()["acceleration"] <= 1.0)
    assert plan(costs=COSTS).for_precision(1.0, systems=range(2, 6)).expected_cost == pytest.approx(least)


def test_the_smallest_test_by_formula():
    # The variance of ln A is 4/(β² n k) at an even split.
    needed = 4 / (0.6**2 * 6) / (np.log(1.25) / 1.959964) ** 2
    smallest = plan().for_precision(0.25)
    assert (smallest.systems, smallest.use_systems, smallest.failures) == (6, 3, np.ceil(needed))


def test_timed_searches_use_up_their_limit():
    timed = plan(failures=None, duration=10, costs=COSTS)
    assert timed.for_budget(9000).expected_cost == pytest.approx(9000, rel=1e-6)
    assert timed.for_precision(0.4, parameter="scale").precision()["scale"] == pytest.approx(0.4, rel=1e-6)


def test_a_search_that_ends_at_its_limit_says_so():
    assert "most systems" in plan(costs={"running": 1}).for_budget(5000).notes[0]


def test_simulation_is_seeded_and_recovers_the_values():
    large = plan(systems=400, failures=30)
    fleet = large.simulate(seed=2)
    assert fleet == large.simulate(seed=2) != large.simulate(seed=3)
    assert fleet.simulated
    assert (np.abs(rk.fit_palt(fleet).params - list(TRUTH.values())) < 3.5 * large.se).all()


def test_the_runs_fitted_at_once_match_fit_palt():
    small = plan(systems=3, failures=2)
    fleet = many_runs(small, 40, seed=4)
    runs = fit_runs(small, fleet)
    for run in range(40):
        fit = rk.fit_palt(fleet[fleet.names[run::40]])
        assert runs.estimates[:, run] == pytest.approx(fit.params.to_numpy(), rel=1e-3)
        drops = [fit.profile(name, [value])["drop"].iloc[0] for name, value in TRUTH.items()]
        assert runs.covered["profile"][:, run].tolist() == [2 * drop < 3.8415 for drop in drops]
        for method in ("normal", "lognormal"):
            lower, upper = fit.conf_int(method=method, information="expected").to_numpy().T
            truth = np.array(list(TRUTH.values()))
            assert (runs.covered[method][:, run] == ((lower <= truth) & (truth <= upper))).all()
    assert not any(covered.all() for covered in runs.covered.values())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plan(acceleration=0.5), "1 or more"),
        (lambda: plan(systems=1), "2 or more"),
        (lambda: plan(systems=10**9), "fewer systems"),
        (lambda: plan(duration=3), "not both"),
        (lambda: plan(failures=2.5), "whole number"),
        (lambda: plan(use_systems=6), "below systems"),
        (lambda: plan(criterion="E"), "Choose from"),
        (lambda: plan(failures=None, duration=1e300, shape=5), "time unit"),
        (lambda: plan(costs={"repair": 3}), "Choose from"),
        (lambda: plan(costs={"system": -1}), "from 0 up"),
        (lambda: plan().for_budget(100), "no costs"),
        (lambda: plan(costs={"system": 5}).for_budget(100), "nothing more"),
        (lambda: plan(costs=COSTS).for_budget(100), "smallest test costs 1"),
        (lambda: plan().for_precision(1e-5), "over a million"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rk.DataError, match=message):
        call()


def test_picture_and_explorer():
    assert "3 or 4 of the 7" in rk.scenes.scene_of(plan(systems=7)).sentence
    assert rk.plot(plan(systems=2)).axes
    assert "With 3, the efficiency" in rk.explore(plan()).scene(criterion="scale").sentence


def test_the_chapters_formula_for_the_determinant():
    formula = 0.6**2 * 210**3 / (0.2 * 3) ** 2 * (1 + polygamma(1, 36)) * (1 / 3) * (2 / 3)
    assert np.linalg.det(plan(use_systems=2).information) == pytest.approx(formula)
