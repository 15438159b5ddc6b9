import numpy as np
import pytest
from scipy.optimize import minimize

import repairkit as rk
from repairkit.inference.core.result import optimum_of

COOLER = rk.datasets.load("cooler")
BASE = rk.PowerLaw(shape=2.5, scale=1)
EFFECTS = [
    rk.KijimaI(0.4), rk.KijimaII(0.6), rk.Malik(0.7), rk.Nakagawa(1.15), rk.Nonlinear(1.1), rk.Hybrid(0.3, 1.1),
    rk.Canfield(0.6),
]  # fmt: skip


def test_the_cooler_without_and_with_canfields_effect():
    plain, canfield = rk.fit(COOLER), rk.fit(COOLER, pm=rk.Canfield)
    assert plain.params.tolist() == pytest.approx([2.12811, 171.437], rel=3e-6)
    assert canfield.params.tolist() == pytest.approx([2.89336, 176.757, 1], rel=3e-6)
    assert canfield.loglik - plain.loglik == pytest.approx(0.31396, abs=1e-5)
    assert rk.fit(COOLER, pm=rk.Canfield, fixed={"pm_rho": 0}).loglik == pytest.approx(plain.loglik)


def test_a_boundary_estimate_is_flagged_and_has_only_a_profile_interval():
    fit = rk.fit(COOLER, pm=rk.Canfield)
    assert fit.boundary == ("pm_rho",) and "edge of its range" in fit.notes[0]
    assert np.isnan(fit.se["pm_rho"]) and fit.conf_int(method="normal").loc["pm_rho"].isna().all()
    assert fit.conf_int().loc["pm_rho"].tolist() == [0, 1]


def test_bands_on_a_boundary_are_wider_than_if_the_estimate_were_known():
    free, known = (rk.fit(COOLER, pm=each).band("intensity", [100]) for each in (rk.Canfield, rk.Canfield(1)))
    assert free["estimate"].item() == pytest.approx(known["estimate"].item(), rel=1e-5)
    assert free["upper"].item() > 1.2 * known["upper"].item()


def test_maliks_model_fits_the_cooler_better():
    fit = rk.fit(COOLER, pm=rk.Malik)
    assert fit.params.tolist() == pytest.approx([2.91322, 141.128, 0.77129], rel=1e-5)
    assert fit.loglik - rk.fit(COOLER).loglik == pytest.approx(2.46766, abs=1e-5)


def assert_recovered(model, fleet):
    fit = rk.fit(
        fleet,
        type(model.baseline),
        pm=model.pm and type(model.pm),
        repair=model.repair and type(model.repair),
    )
    truth = rk.fit(fleet, model.baseline, pm=model.pm, repair=model.repair).params
    assert not fit.notes
    assert (abs(fit.params - truth) < 3.5 * fit.se).all()
    assert (fit.se < 0.15 * truth).all()


@pytest.mark.parametrize("effect", EFFECTS, ids=repr)
@pytest.mark.parametrize("baseline", [BASE, rk.LogLinear(1, 0.7)], ids=repr)
def test_pm_effects_are_recovered_from_a_large_fleet(baseline, effect):
    schedules = np.sort(np.random.default_rng(1).uniform(0, 5, (800, 3)), axis=1)
    model = rk.Model(baseline, pm=effect)
    assert_recovered(model, model.simulate(800, end=5, pm_times=schedules, seed=2))


@pytest.mark.parametrize("effect", EFFECTS, ids=repr)
def test_repair_effects_are_recovered_from_a_large_fleet(effect):
    model = rk.Model(BASE, repair=effect)
    assert_recovered(model, model.simulate(1500, failures=6, seed=3))


def test_pm_and_repair_are_recovered_together():
    model = rk.Model(BASE, pm=rk.KijimaII(0.3), repair=rk.KijimaI(0.7))
    assert_recovered(model, model.simulate(500, end=6, pm_times=[2, 4], seed=4))


SCHEDULE = np.array([0, 0.8, 1.6, 2.4, 3.1, 3.8, 4.4, 5, 5.5, 5.75, 6])


def printed_loglik(times, shape, rho):
    """Eq. 3.7 of Kim, Yum and Park, with the scale of their Eq. 3.8."""
    y, cycle = SCHEDULE, np.searchsorted(SCHEDULE, times) - 1
    steps = (y[1:-1] - rho * y[:-2]) ** (shape - 1) - (y[1:-1] * (1 - rho)) ** (shape - 1)
    carried = np.concatenate([[0], np.cumsum(steps)])
    total = (
        shape * carried * np.diff(y) + (y[1:] - rho * y[:-1]) ** shape - (y[:-1] * (1 - rho)) ** shape
    ).sum()
    logs = np.log(shape * (carried[cycle] + (times - rho * y[cycle]) ** (shape - 1))).sum()
    return logs + len(times) * (np.log(len(times) / total) - 1)


@pytest.mark.parametrize("seed", range(12))
def test_the_global_peak_is_found_on_the_papers_ridge(seed):
    model = rk.Model(rk.PowerLaw(3, 1), pm=rk.Canfield(0.8))
    fleet = model.simulate(end=6, pm_times=SCHEDULE[1:-1], seed=seed)
    best = max(
        -minimize(
            lambda x: -printed_loglik(fleet.failure_times, *x), [shape, rho], bounds=[(1.1, 15), (0, 1)]
        ).fun
        for shape in (2, 5, 12)
        for rho in (0.05, 0.6, 0.95)
    )
    fit = rk.fit(fleet, pm=rk.Canfield, bounds={"shape": (1.1, 15)})
    assert fit.loglik == pytest.approx(printed_loglik(fleet.failure_times, *fit.params[["shape", "pm_rho"]]))
    assert fit.loglik > best - 1e-4


def test_what_the_log_cannot_identify_is_refused():
    with pytest.raises(rk.FitError, match="no PM with any running time after it"):
        rk.fit(rk.datasets.load("lhd"), pm=rk.KijimaI)
    with pytest.raises(rk.FitError, match="starts after age 0"):
        rk.fit(rk.datasets.load("five_systems"), repair=rk.KijimaI)


def test_a_ridge_is_flagged_and_has_no_standard_errors():
    fit = rk.fit(rk.datasets.load("five_systems"), rk.LogLinear(np.exp(-4), 0.015), pm=rk.Hybrid)
    assert "do not determine pm_a and pm_b" in fit.notes[0] and fit.se.isna().all()
    constant = rk.fit(COOLER, rk.Homogeneous, pm=rk.KijimaI)
    assert "does not depend on age" in constant.notes[0]
    assert constant.se.tolist() == pytest.approx([15**0.5 / 612, np.nan], nan_ok=True)


def test_tied_failures_do_not_make_the_repair_likelihood_infinite():
    fit = rk.fit(rk.datasets.load("valve_seats"), repair=rk.KijimaII)
    assert np.isfinite(fit.loglik) and any("share one repair" in note for note in fit.notes)


def test_a_study_matches_the_power_laws_exact_sampling_theory():
    study = rk.simulation_study(rk.PowerLaw(2, 1), runs=500, failures=12, seed=1)
    shape = study.table.loc["shape"]
    assert shape["mean"] == pytest.approx(2 * 12 / 10, abs=0.11)
    assert shape["sd"] == pytest.approx(2 * 12 / 10 / 3, rel=0.2)
    assert shape["cv"] == shape["sd"] / shape["mean"] and shape["bias"] == shape["mean"] - 2
    # The interval covers when chi-squared on 22 degrees of freedom lies within 24 exp(± 1.96/√12).
    assert shape["coverage"] == pytest.approx(0.909, abs=0.04)


def test_a_study_reports_progress_and_runs_without_a_maximum():
    shares = []
    study = rk.simulation_study(rk.PowerLaw(1, 1), runs=30, end=2, seed=1, progress=shares.append)
    assert shares[-1] == 1 and len(study.estimates) < 30
    assert f"{30 - len(study.estimates)} runs" in study.notes[0]


@pytest.mark.parametrize(
    "options",
    [{"pm": rk.Canfield}, {"pm": rk.Hybrid, "repair": rk.KijimaII}, {"pm": rk.Malik, "covariates": "site"}],
)
def test_a_fleet_taken_in_blocks_gives_the_same_fit(options, monkeypatch):
    model = rk.Model(rk.PowerLaw(shape=2.2, scale=30), pm=rk.Malik(0.6))
    ends, plans = [120] * 9 + [1], [[40, 80]] * 5 + [[]] * 5
    fleet = model.simulate(10, end=ends, pm_times=plans, seed=4).with_columns(site=list("aaabbbbccc"))
    whole = rk.fit(fleet, **options)
    monkeypatch.setattr("repairkit.inference.core.likelihood._BATCH", 8)
    parted = rk.fit(fleet, **options)
    assert len(optimum_of(parted).likelihood._blocks) > 5
    assert parted.loglik == pytest.approx(whole.loglik, abs=1e-8)
    assert parted.params.to_numpy() == pytest.approx(whole.params.to_numpy(), rel=1e-5)


def test_systems_keep_their_own_effects_when_taken_in_blocks(monkeypatch):
    fleet = rk.MixedModel(rk.Bounded(limit=1, scale=20), {"scale": 0.8}).simulate(6, end=60, seed=1)
    whole = rk.fit_mixed(fleet, rk.Bounded, random="scale")
    monkeypatch.setattr("repairkit.inference.core.likelihood._BATCH", 50)
    parted = rk.fit_mixed(fleet, rk.Bounded, random="scale")
    assert len(optimum_of(parted).likelihood._blocks) > 2
    assert parted.loglik == pytest.approx(whole.loglik, abs=1e-6)
