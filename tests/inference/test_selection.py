import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from scipy import integrate, special, stats

import repairkit as rk
from repairkit.papers import model_selection_problems as problems

FITS = problems.first_problem()
FIVE = rk.datasets.load("five_systems")


def test_the_papers_method_gives_the_known_probabilities():
    selection = rk.select(FITS, evidence="bootstrap", test="paper", samples=2000, seed=1)
    assert list(selection.probabilities) == pytest.approx([0.304, 0.393, 0.304, 0], abs=0.003)
    assert selection.table["verdict"].tolist() == ["passes"] * 3 + ["rejected"]
    assert selection.best is FITS["Kijima II"]
    assert "cannot choose" in repr(selection)


def test_models_that_coincide_are_named():
    selection = rk.select(FITS, seed=1)
    assert selection.ties == (("Kijima I", "Nakagawa"),)
    assert "Kijima I and Nakagawa cannot be told apart" in selection.notes[0]
    assert FITS["Nakagawa"].params["pm_a"] == pytest.approx(
        math.exp(0.015 * 70 * FITS["Kijima I"].params["pm_a"])
    )
    uneven = problems.FIRST_TRUTH.simulate(30, 210, pm_times=[40, 150], seed=1)
    assert rk.select(problems.four_fits(uneven), test=None, seed=1).ties == ()


def likelihood_of(a, b):
    """The hybrid model's likelihood of the five systems, written out."""
    cycle = FIVE.failure_times // 70
    ages = FIVE.failure_times - 70 * cycle
    rise = 5 * math.exp(-4) * math.expm1(1.05) / 0.015
    factor = b * np.exp(1.05 * a)
    return np.exp(
        (-4 + 0.015 * ages).sum() + cycle.sum() * np.log(factor) - rise * (factor + factor**2) + 185
    )


def test_marginal_likelihoods_agree_with_numerical_integration():
    def density(b):
        return stats.expon.pdf(math.log(b), scale=math.log(2)) / b

    kijima = integrate.quad(lambda a: likelihood_of(a, 1), 0, 1)[0]
    nakagawa = integrate.quad(lambda b: likelihood_of(0, b) * density(b), 1, 4)[0]
    shares = (np.arange(400) + 0.5) / 400
    hybrid = integrate.quad(lambda b: likelihood_of(shares, b).mean() * density(b), 1, 4)[0]
    fits = [FITS["Kijima I"], FITS["Nakagawa"], rk.fit(FIVE, problems.BASELINE, pm=rk.Hybrid)]
    selection = rk.select(fits, test=None, seed=1)
    found = selection.table["log_evidence"] + 185
    assert list(found[:2]) == pytest.approx(np.log([kijima, nakagawa]), abs=0.002)
    # The hybrid's ridge is harder, and the sampler must be within three times the error that it reports.
    error = selection._uncertainty[fits[2].name].error
    assert abs(found.iloc[2] - np.log(hybrid)) < 3 * error
    assert not any("simulation error" in note for note in selection.notes)


def test_an_unknown_baseline_is_integrated_over_its_stated_prior():
    fleet = rk.datasets.load("cooler")
    ages, end, count = fleet.failure_times, fleet.end[0], len(fleet.failure_times)
    # The expected total integrates out to Γ(n), over the width of its log-uniform prior.
    level = special.gammaln(count) - math.log(2 * math.log(100))
    prior = stats.logistic(math.log(1.6), 0.75 / math.log(3))

    def integrand(log_shape):
        shape = math.exp(log_shape)
        return prior.pdf(log_shape) * np.prod(shape * (ages / end) ** (shape - 1))

    steady = level - count * math.log(end)
    wearing = steady + math.log(integrate.quad(integrand, -3, 4)[0])
    selection = rk.select([rk.fit(fleet, rk.Homogeneous), rk.fit(fleet)], test=None, seed=1)
    assert list(selection.table["log_evidence"]) == pytest.approx([steady, wearing], abs=0.02)
    lower, upper = np.exp(prior.ppf([0.25, 0.75]))
    assert f"quartiles {lower:.3g} and {upper:.3g}" in selection.parameter_priors["PowerLaw"]


def test_aic_weights_are_those_of_compare():
    fleet = rk.datasets.load("lhd")
    ours = rk.select(fleet, evidence="aic", test=None)
    theirs = rk.compare(fleet)["weight"].fillna(0)
    assert ours.probabilities.to_dict() == pytest.approx(theirs[ours.probabilities.index].to_dict())
    assert "no maximum" in set(ours.table["verdict"])


@given(st.lists(st.floats(0.01, 100), min_size=4, max_size=4))
def test_priors_multiply_the_odds(priors):
    expected = np.array(priors) * np.exp([fit.loglik + 185 for fit in FITS.values()])
    by_name = dict(reversed(list(zip(FITS, priors, strict=True))))
    for given_priors in (priors, by_name):
        found = rk.select(FITS, priors=given_priors, evidence="aic", test=None).probabilities
        assert list(found) == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize("evidence", ["marginal", "bootstrap", "aic"])
def test_the_hybrid_is_found_with_an_unknown_baseline(evidence):
    truth = rk.Model(rk.PowerLaw(3, 45), pm=rk.Hybrid(a=0.3, b=1.6))
    fleet = truth.simulate(40, 200, pm_times=[60, 100, 170], seed=1)
    fits = [rk.fit(fleet, pm=effect) for effect in (rk.KijimaI, rk.Nakagawa, rk.Hybrid)]
    selection = rk.select(fits, evidence=evidence, test=None, samples=50, seed=1)
    assert selection.probabilities.iloc[2] > 0.99


def test_the_time_unit_and_the_workers_do_not_matter():
    def chosen(factor, workers):
        cooler = rk.datasets.load("cooler")
        fleet = rk.Fleet.from_times(
            cooler.failure_times * factor, end=cooler.end[0] * factor, pm_times=cooler.pm_times * factor
        )
        fits = [rk.fit(fleet, baseline, pm=rk.KijimaI) for baseline in (rk.PowerLaw, rk.LogLinear)]
        with parallel_config("threading"):
            return list(rk.select([*fits, rk.fit(fleet)], seed=1, workers=workers).probabilities)

    assert chosen(86_400, 2) == pytest.approx(chosen(1, 1), abs=1e-4)


def test_a_screen_that_leaves_nothing_or_only_the_weak_says_so():
    large = problems.four_fits(problems.simulate(rk.KijimaI(0.3), 60, seed=1))
    selection = rk.select(large, test="paper", seed=1)
    assert selection.probabilities.sum() == pytest.approx(1)
    assert "rejects every candidate" in selection.notes[0]
    lhd = rk.datasets.load("lhd")
    fits = [rk.fit(lhd, rk.Homogeneous), rk.fit(lhd)]
    tails = [rk.goodness_of_fit(fit, method="paper").p_value for fit in fits]
    strong = int(np.argmin(tails))
    priors = np.where(np.arange(2) == strong, 1e9, 1)
    screened = rk.select(fits, test="paper", significance=np.mean(tails), priors=priors, seed=1)
    assert screened.probabilities.iloc[strong] == 0
    assert "rejected candidates would hold" in screened.notes[0]


@pytest.mark.parametrize(
    ("candidates", "options", "words"),
    [
        ([], {}, "list of fits"),
        ([rk.PowerLaw], {}, "result of rk.fit"),
        ([FITS["Nakagawa"], rk.fit(rk.datasets.load("cooler"))], {}, "different logs"),
        (FITS, {"priors": [1, 2]}, "4 numbers"),
        (FITS, {"priors": [1, 1, -1, 1]}, "from 0 up"),
        (FITS, {"priors": [0, 0, 0, 0]}, "not all 0"),
        (FITS, {"priors": {"Kijima I": 1}}, "every candidate"),
        (FITS, {"evidence": "bic"}, "marginal"),
        (FITS, {"significance": 5}, "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(candidates, options, words):
    with pytest.raises(rk.DataError, match=words):
        rk.select(candidates, **options)
