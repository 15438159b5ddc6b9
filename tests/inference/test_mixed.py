"""The marginal likelihood and its maximum, against brute-force integration and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from scipy.special import logsumexp

import repairkit as rk
from repairkit.models.model import unchecked_model

TYPICAL = rk.PowerLaw(shape=1.5, scale=20)


@pytest.fixture(scope="module")
def lhd():
    return rk.datasets.load("lhd")


@pytest.fixture(scope="module")
def varied():
    population = rk.MixedModel(
        rk.PowerLaw(shape=1.5, scale=10), {"scale": 0.6, "shape": 0.25}, correlation=0.5
    )
    return population.simulate(12, end=80, seed=3)


def power_law_loglik(system, shape, scale):
    times = system.failure_times
    logs = len(times) * np.log(shape / scale**shape) + (shape - 1) * np.log(times).sum()
    return logs - (system.end[0] / scale) ** shape + (system.start[0] / scale) ** shape


def level_loglik(fleet, shape, scale, sd):
    """The trapezoid rule on a fine grid."""
    u = np.linspace(-9, 9, 3601)
    terms = [power_law_loglik(each, shape, scale * np.exp(-sd * u / shape)) for each in fleet]
    return logsumexp(terms + stats.norm.logpdf(u), axis=1, b=u[1] - u[0]).sum()


def plane_loglik(fleet, covariance, given_effects):
    u = np.linspace(-7, 7, 281)
    plane = np.array(np.meshgrid(u, u)).reshape(2, -1)
    effects, weight = np.linalg.cholesky(covariance) @ plane, stats.norm.logpdf(plane).sum(axis=0)
    with np.errstate(all="ignore"):
        terms = np.nan_to_num([given_effects(each, *effects) for each in fleet], nan=-np.inf)
    return logsumexp(terms + weight, axis=1, b=(u[1] - u[0]) ** 2).sum()


def test_random_level_agrees_with_a_brute_force_maximum_and_its_curvature():
    fleet = rk.MixedModel(TYPICAL, {"level": 0.6}).simulate(8, end=90, start=10, seed=2)
    fit, systems = rk.fit_mixed(fleet), list(fleet)
    best = optimize.minimize(lambda x: -level_loglik(systems, *np.exp(x)), np.log([1.5, 20, 0.6]), tol=1e-6)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert fit.params.to_numpy() == pytest.approx(np.exp(best.x), rel=1e-3)
    steps, at = np.diag(1e-3 * fit.params), fit.params.to_numpy()
    hessian = [
        [
            sum(i * j * level_loglik(systems, *(at + i * a + j * b)) for i in (1, -1) for j in (1, -1))
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    assert fit.cov.to_numpy() == pytest.approx(np.linalg.inv(-np.array(hessian)), rel=0.01, abs=1e-6)


def test_systems_with_no_failures_under_a_large_variance():
    fleet = rk.MixedModel(rk.PowerLaw(shape=1.2, scale=150), {"level": 3.0}).simulate(30, end=100, seed=5)
    fit = rk.fit_mixed(fleet)
    shape, scale, sd = fit.params
    assert sd > 2.5
    assert (fleet.failure_counts == 0).sum() >= 8
    exact = level_loglik(fleet, shape, scale, sd)
    assert fit.loglik == pytest.approx(exact, abs=5e-4)
    laplace = rk.fit_mixed(fleet, nodes=1)
    assert abs(laplace.loglik - level_loglik(fleet, *laplace.params)) > 0.05

    def moment(power):
        def density(b):
            return b**power * np.exp(-((100 / scale) ** shape) * np.exp(b)) * stats.norm.pdf(b, 0, sd)

        return integrate.quad(density, -40, 15)[0]

    quiet = fleet.names[fleet.failure_counts.argmin()]
    assert fit.random_effects.loc[quiet, "level"] == pytest.approx(moment(1) / moment(0), abs=1e-3)


def test_one_node_is_laplaces_approximation(lhd):
    fit, total = rk.fit_mixed(lhd, nodes=1), 0.0
    shape, scale, sd = fit.params
    for each in lhd:
        count, expected = len(each.failure_times), (each.end[0] / scale) ** shape
        b = optimize.brentq(lambda b, n=count, e=expected: n - e * np.exp(b) - b / sd**2, -5, 5)
        total += power_law_loglik(each, shape, scale * np.exp(-b / shape)) - b**2 / (2 * sd**2)
        total -= np.log(1 + sd**2 * expected * np.exp(b)) / 2
    assert fit.loglik == pytest.approx(total, abs=1e-7)


@pytest.mark.parametrize("covariance", ["general", "diagonal"])
def test_two_effects_agree_with_brute_force(varied, covariance):
    fit = rk.fit_mixed(varied, random=["scale", "shape"], covariance=covariance)
    shape, scale = fit.params[["shape", "scale"]]
    assert not fit.boundary
    exact = plane_loglik(
        varied,
        fit.random_cov,
        lambda each, a, b: power_law_loglik(each, shape * np.exp(b), scale * np.exp(a)),
    )
    assert fit.loglik == pytest.approx(exact, abs=3e-4)
    assert rk.fit_mixed(varied, random=["shape", "scale"], covariance=covariance).loglik == pytest.approx(
        fit.loglik, abs=3e-4
    )


def test_linear_form_agrees_with_brute_force(varied):
    fit = rk.fit_mixed(varied, random=["level", "shape"], form="linear")
    shape, scale = fit.params[["shape", "scale"]]

    def given_effects(each, first, second):
        intercept, slope, times = first - shape * np.log(scale), shape + second, each.failure_times
        logs = len(times) * (intercept + np.log(slope)) + (slope - 1) * np.log(times).sum()
        return logs - np.exp(intercept) * each.end[0] ** slope

    assert fit.loglik == pytest.approx(plane_loglik(varied, fit.random_cov, given_effects), abs=3e-4)


def test_an_added_effect_and_systems_with_no_failures_agree_with_brute_force():
    population = rk.MixedModel(rk.LogLinear(rate=0.01, growth=0.01), {"rate": 2.0, "growth": 0.015})
    fleet = population.simulate(25, end=100, seed=2)
    fit = rk.fit_mixed(fleet, rk.LogLinear, random=["rate", "growth"], covariance="diagonal")
    assert (fleet.failure_counts == 0).sum() >= 4

    def given_effects(each, first, second):
        rate, growth = fit.params["rate"] * np.exp(first), fit.params["growth"] + second
        times = each.failure_times
        return len(times) * np.log(rate) + growth * times.sum() - rate * np.expm1(100 * growth) / growth

    assert fit.loglik == pytest.approx(plane_loglik(fleet, fit.random_cov, given_effects), abs=1e-3)


@pytest.mark.parametrize(
    ("baseline", "spreads", "correlation"),
    [
        (TYPICAL, {"level": 0.5}, None),
        (TYPICAL, {"scale": 0.4, "shape": 0.15}, 0.6),
        (rk.SuperposedLogLinear(0.5, 0.1, 0.02, 0.03), {"level": 0.4}, None),
    ],
)
def test_known_variances_are_recovered(baseline, spreads, correlation):
    fleet = rk.MixedModel(baseline, spreads, correlation=correlation or 0).simulate(600, end=120, seed=1)
    fit = rk.fit_mixed(fleet, type(baseline), random=list(spreads))
    truth = [*baseline.params.values(), *spreads.values(), *([correlation] if correlation else [])]
    assert (np.abs(fit.params - truth) < 3 * fit.se).all()
    assert (fit.se < 0.15 * np.array(truth)).all()


def test_a_random_scale_is_a_random_level(lhd):
    level, scale = rk.fit_mixed(lhd), rk.fit_mixed(lhd, random="scale")
    assert scale.loglik == pytest.approx(level.loglik, abs=1e-8)
    assert scale.params["sd_scale"] * scale.params["shape"] == pytest.approx(
        level.params["sd_level"], rel=1e-4
    )
    for name in ("LHD1", "LHD9"):
        assert scale.model_for(name).baseline.scale == pytest.approx(
            level.model_for(name).baseline.scale, 1e-4
        )


@given(st.floats(-6, 8), st.integers(0, 1000))
def test_the_time_unit_changes_nothing_and_mixing_never_fits_worse(power, seed):
    fleet, factor = rk.MixedModel(TYPICAL, {"level": 0.3}).simulate(6, end=100, seed=seed), 10.0**power
    other = replace(fleet, end=fleet.end * factor, failure_times=fleet.failure_times * factor)
    first, second = rk.fit_mixed(fleet), rk.fit_mixed(other)
    assert first.loglik >= first.pooled.loglik - 1e-6
    assert second.loglik + len(fleet.failure_times) * np.log(factor) == pytest.approx(first.loglik, abs=1e-5)
    assert second.params["sd_level"] == pytest.approx(first.params["sd_level"], abs=2e-3)


def test_profile_limits_lie_where_brute_force_drops_by_the_critical_value():
    fleet = list(whole := rk.MixedModel(TYPICAL, {"level": 0.6}).simulate(7, end=90, seed=2))
    fit = rk.fit_mixed(whole)
    # With few systems, the spread has the critical values of a chi-squared variable on 7 − 1 degrees of freedom.
    scatter = stats.chi2.ppf([0.95, 0.05], 6)
    critical = {"sd_level": scatter - 7 - 7 * np.log(scatter / 7)}
    for index, (name, limits) in enumerate(fit.conf_int(0.9).iterrows()):
        for limit, expected in zip(limits, critical.get(name, [stats.chi2.ppf(0.9, 1)] * 2), strict=True):
            held = optimize.minimize(
                lambda x, i=index, at=limit: -level_loglik(fleet, *np.insert(np.exp(x), i, at)),
                np.log(np.delete(fit.params.to_numpy(), index)),
            )
            assert 2 * (fit.loglik + held.fun) == pytest.approx(expected, abs=0.01)


def correlated_fleet(systems, seed):
    population = rk.MixedModel(
        rk.PowerLaw(shape=1.5, scale=10), {"scale": 0.5, "shape": 0.2}, correlation=0.5
    )
    return population.simulate(systems, end=100, seed=seed)


def two_effect_loglik(fleet, shape, scale, sd_scale, sd_shape, correlation):
    """The trapezoid rule over each system's ln(shape) and ln Λ(end), in which its likelihood is compact."""
    count, end = fleet.failure_counts[:, None, None], fleet.end[0]
    logs = np.bincount(fleet.failure_system, np.log(end / fleet.failure_times))[:, None, None]
    steps = np.linspace(-6, 6, 61) / np.sqrt(count)
    own, total = count / logs * np.exp(steps), np.log(count) + steps.transpose(0, 2, 1)
    first = (np.log(end / scale) - total / own) / sd_scale
    second = np.log(own / shape) / sd_shape
    density = stats.norm.logpdf(first) + stats.norm.logpdf(
        second, correlation * first, np.sqrt(1 - correlation**2)
    )
    given = count * (total + np.log(own / end)) - (own - 1) * logs - np.exp(total)
    return logsumexp(given + density - np.log(own * sd_scale * sd_shape * count / 0.2**2), axis=(1, 2)).sum()


@pytest.mark.parametrize("seed", [10063, 10203])
def test_a_correlations_limit_is_not_caught_at_a_zero_variance(seed):
    fleet = correlated_fleet(50, seed)
    fit = rk.fit_mixed(fleet, random=["scale", "shape"])
    upper = fit.conf_int().loc["corr_scale_shape", "upper"]
    held = optimize.minimize(
        lambda x: -two_effect_loglik(fleet, *np.exp(x), upper), np.log([1.5, 10, 0.5, 0.2])
    )
    # The exact 5% point of this ratio for a sample of 50 normal pairs, from the distribution of their r².
    critical = -50 * np.log1p(-stats.beta.ppf(0.95, 0.5, 24))
    assert 2 * (fit.loglik + held.fun) == pytest.approx(critical, abs=0.1)


def test_a_limit_may_lie_on_the_ridge_of_the_opposite_correlation():
    fleet = correlated_fleet(6, 10012)
    fit = rk.fit_mixed(fleet, random=["scale", "shape"])
    widest = fit.conf_int().loc["sd_shape", "upper"]
    held = [
        optimize.minimize(
            lambda x, r=correlation: -two_effect_loglik(fleet, *np.exp(x), widest, r), np.log([1.5, 10, 0.5])
        )
        for correlation in (-0.9, 0.9)
    ]
    # The best correlation is beyond these, which is as far as the trapezoid rule can go.
    assert stats.chi2.ppf(0.95, 1) < 2 * (fit.loglik + min(each.fun for each in held)) < 6


def test_profile_intervals_approach_walds_in_a_large_fleet():
    population = rk.MixedModel(
        rk.PowerLaw(shape=1.5, scale=10), {"scale": 0.5, "shape": 0.2}, correlation=0.5
    )
    fit = rk.fit_mixed(population.simulate(150, end=150, seed=1), random=["scale", "shape"], nodes=3)
    gaps = (fit.conf_int() - fit.conf_int(method="lognormal")).abs().div(fit.se, axis=0)
    assert gaps.to_numpy().max() < 0.35


def test_wald_intervals(lhd):
    fit = rk.fit_mixed(lhd)
    shape, se = fit.params["shape"], fit.se["shape"]
    for method, critical in (("normal", stats.norm.ppf(0.975)), ("t", stats.t.ppf(0.975, 5))):
        table = fit.conf_int(method=method)
        assert list(table.loc["shape"]) == pytest.approx([shape - critical * se, shape + critical * se])
        assert table.loc["sd_level", "lower"] == 0
    assert fit.aic == pytest.approx(-2 * fit.loglik + 6)
    assert fit.bic == pytest.approx(-2 * fit.loglik + 3 * np.log(152))


@pytest.mark.parametrize("random", [["level"], ["scale", "shape"]])
def test_a_zero_variance_is_said_in_words(random):
    fleet = rk.Fleet.from_times(dict.fromkeys("abcde", (20, 45, 60, 75, 90)), end=100)
    fit = rk.fit_mixed(fleet, random=random)
    spreads = [f"sd_{name}" for name in random]
    assert fit.boundary == tuple(spreads)
    assert (fit.params[spreads] == 0).all()
    assert fit.se[2:].isna().all()
    assert fit.se[:2].to_numpy() == pytest.approx(fit.pooled.se.to_numpy(), rel=1e-3)
    assert "estimated as 0" in repr(fit)
    assert rk.likelihood_ratio(fit.pooled, fit).p_value == 1
    intervals = fit.conf_int()
    assert intervals.filter(like="corr_", axis=0).to_numpy().tolist() == [[-1, 1]] * (len(random) - 1)
    limits = intervals.loc[spreads]
    assert (limits["lower"] == 0).all()
    assert (limits["upper"] > 0.1).all()
    own = fit.by_system().iloc[0]
    assert own[f"{random[0]}_upper"] > 1.3 * own[f"{random[0]}_lower"]


def test_likelihood_ratios_allow_for_the_boundary(varied):
    one, apart, both = (
        rk.fit_mixed(varied, random=random, covariance=covariance)
        for random, covariance in [
            ("level", "general"),
            (["scale", "shape"], "diagonal"),
            (["scale", "shape"], "general"),
        ]
    )
    for small, large, degrees in [
        (one.pooled, one, [0, 1]),
        (one, apart, [0, 1]),
        (one, both, [1, 2]),
        (apart, both, [1]),
    ]:
        test = rk.likelihood_ratio(small, large)
        tails = [stats.chi2.sf(test.statistic, df) if df else 0 for df in degrees]
        assert test.p_value == pytest.approx(np.mean(tails), rel=1e-6, abs=0)
    with pytest.raises(rk.DataError, match="not a special case"):
        rk.likelihood_ratio(rk.fit_mixed(varied, rk.LogLinear), both)
    assert rk.compare([one.pooled, one, both]).index[-1] == "PowerLaw"


def test_covariates_and_pm_are_recovered_with_a_random_level():
    rng, load = np.random.default_rng(1), np.linspace(0, 2, 200)
    site = np.resize(["north", "south"], 200)
    level = np.exp(0.5 * load - 0.7 * (site == "south") + 0.3 * rng.standard_normal(200))
    model = unchecked_model(rk.PowerLaw(shape=2, scale=30), rk.KijimaI(0.4), level=level, speed=1.0)
    fleet = model.simulate(200, end=150, pm_times=[50, 100], seed=rng).with_columns(load=load, site=site)
    fit = rk.fit_mixed(fleet, pm=rk.KijimaI, covariates=["load", "site"])
    assert list(fit.params.index) == ["shape", "scale", "pm_a", "load", "site[south]", "sd_level"]
    assert (np.abs(fit.params - [2, 30, 0.4, 0.5, -0.7, 0.3]) < 3 * fit.se).all()
    assert fit.se["load"] > 1.3 * fit.pooled.se["load"]
    assert fit.model_for({"load": 1, "site": "north"}).level == pytest.approx(np.exp(fit.params["load"]))


def test_fixed_values_and_a_known_baseline(lhd):
    free = rk.fit_mixed(lhd)
    for options in ({"fixed": {"shape": free.params["shape"]}}, {"baseline": free.model.baseline}):
        fit = rk.fit_mixed(lhd, **options)
        assert fit.loglik == pytest.approx(free.loglik, abs=1e-6)
        assert np.isnan(fit.se["shape"])
        assert "shape" not in fit.conf_int().index


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"random": []}, "must name what differs"),
        ({"random": None}, "must name what differs"),
        ({"random": "rate"}, "Choose from level, shape, scale"),
        ({"random": ["level", "scale"]}, "same thing"),
        ({"covariance": "full"}, "general, diagonal"),
        ({"form": "linear", "random": "scale"}, "form='linear' is for"),
        ({"nodes": 0}, "whole number"),
        ({"nodes": 5000}, "more than can be used"),
        ({"pm": rk.KijimaI, "random": "pm_a"}, "cannot have a normal random effect"),
    ],
)
def test_bad_options_are_refused(lhd, options, words):
    with pytest.raises(rk.DataError, match=words):
        rk.fit_mixed(lhd, **options)


def test_one_system_is_refused(lhd):
    with pytest.raises(rk.FitError, match="One system"):
        rk.fit_mixed(lhd["LHD1"])
