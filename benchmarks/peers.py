"""repairkit beside SurPyval, from the same table to estimates, after checking that the two agree.

repairkit starts from the DataFrame and always gives standard errors. SurPyval starts from that table's
columns as arrays, and gives standard errors for the plain fits only, as its others need a slow extra step.
"""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import surpyval
from surpyval import recurrent

import repairkit as rk

# A case that has taken this long gets no further rounds of timing.
_SECONDS_FOR_A_CASE = 20


class Case(NamedTuple):
    """Both functions give the same quantities, which must agree to the relative ``tolerance``."""

    name: str
    fleet: rk.Fleet
    ours: Callable[[rk.Fleet], Any]
    theirs: Callable[..., Any]
    tolerance: float = 1e-3


def plain(kind: Any) -> Callable[[rk.Fleet], Any]:
    def run(fleet: rk.Fleet) -> Any:
        fit = rk.fit(fleet, kind)
        trend = "shape" if kind is rk.PowerLaw else "growth"
        return fit.params[trend], fit.se[trend], fit.loglik

    return run


def their_plain(process: Any) -> Callable[..., Any]:
    def run(*columns: Any) -> Any:
        fit = process.fit(*columns)
        return fit.params[1], fit.standard_errors()[1], fit.log_likelihood

    return run


def renewal(effect: Any) -> Callable[[rk.Fleet], Any]:
    def run(fleet: rk.Fleet) -> Any:
        fit = rk.fit(fleet, rk.PowerLaw, repair=effect)
        assert fit.se.notna().all()
        return *fit.params, fit.loglik

    return run


def their_renewal(kijima: str) -> Callable[..., Any]:
    def run(*columns: Any) -> Any:
        fit = recurrent.GeneralizedRenewal.fit(*columns, kijima=kijima)
        return *fit.params[::-1], fit.log_likelihood

    return run


def mean_cumulative(fleet: rk.Fleet) -> Any:
    return rk.mcf(fleet).table.iloc[-1][["mcf", "lower", "upper"]]


def their_mean_cumulative(*columns: Any) -> Any:
    fit = recurrent.NonParametricCounting.fit(*columns)
    return fit.mcf_hat[-1], *np.sort(fit.mcf_cb(fit.x)[-1])


def random_level(fleet: rk.Fleet) -> Any:
    fit = rk.fit_mixed(fleet, rk.PowerLaw, random=["level"])
    assert fit.se.notna().all()
    return fit.params["shape"], fit.loglik


def their_random_level(*columns: Any) -> Any:
    fit = recurrent.CrowAMSAA.fit(*columns, frailty="lognormal")
    return fit.params[1], fit.log_likelihood


def cases() -> Iterator[Case]:
    wearing = rk.PowerLaw(shape=1.5, scale=46.4)
    for name, baseline, process in (
        ("Power law", wearing, recurrent.CrowAMSAA),
        ("Log-linear", rk.LogLinear(rate=0.058, growth=0.001), recurrent.CoxLewis),
    ):
        for systems, failures in ((1, 60), (1000, 100)):
            fleet = rk.Model(baseline).simulate(systems, failures=failures, seed=1)
            yield Case(
                f"{name}, {systems:,} × {failures}", fleet, plain(type(baseline)), their_plain(process)
            )
    for kijima, effect in (("i", rk.KijimaI(0.3)), ("ii", rk.KijimaII(0.6))):
        for systems, failures in ((10, 30), (100, 100)):
            fleet = rk.Model(rk.PowerLaw(2, 100), repair=effect).simulate(systems, failures=failures, seed=1)
            name = f"Kijima {kijima.upper()} repair, {systems} × {failures}"
            yield Case(name, fleet, renewal(type(effect)), their_renewal(kijima))
    fleet = rk.Model(wearing).simulate(1000, end=1000, seed=1)
    yield Case("MCF with bounds, 1,000 × 100", fleet, mean_cumulative, their_mean_cumulative)
    fleet = rk.MixedModel(wearing, {"level": 0.3}).simulate(1000, end=1000, seed=1)
    yield Case("Log-normal random level, 1,000 × 100", fleet, random_level, their_random_level)


def reduction(effect: Any) -> Callable[[rk.Fleet], Any]:
    def run(fleet: rk.Fleet) -> Any:
        fit = rk.fit(fleet, repair=effect)
        assert fit.se.notna().all()
        return fit.params["shape"], fit.params["repair_rho"], fit.loglik

    return run


def their_reduction(memory: float) -> Callable[..., Any]:
    def run(*columns: Any) -> Any:
        fit = recurrent.ARI.fit(*columns, m=memory)
        return fit.model.params[1], fit.rho, fit.log_likelihood

    return run


def gamma_frailty(fleet: rk.Fleet) -> Any:
    fit = rk.fit_mixed(fleet, distribution="gamma")
    assert fit.se.notna().all()
    return fit.params["shape"], fit.loglik


def their_gamma_frailty(*columns: Any) -> Any:
    fit = recurrent.CrowAMSAA.fit(*columns, frailty="gamma")
    return fit.params[1], fit.log_likelihood


def odd(fleet: rk.Fleet) -> rk.Fleet:
    return fleet.with_columns(odd=np.array(fleet.names, dtype=int) % 2)


def two_groups(fleet: rk.Fleet) -> Any:
    result = rk.compare_mcf(odd(fleet), by="odd")
    return result.statistic, result.difference()["difference"].iloc[-1]


def their_two_groups(time: Any, system: Any, censored: Any) -> Any:
    groups = (system % 2 == 0, system % 2 == 1)
    result = recurrent.mcf_diff(
        *(recurrent.NonParametricCounting.fit(time[g], system[g], censored[g]) for g in groups)
    )
    return result.statistic, result.difference[-1]


def robust_covariate(fleet: rk.Fleet) -> Any:
    fit = rk.fit(odd(fleet), covariates="odd")
    return fit.params["odd"], np.ptp(fit.conf_int(method="robust").loc["odd"]) / (2 * 1.96)


def their_robust_covariate(time: Any, system: Any, censored: Any) -> Any:
    # Only its Andersen-Gill model has a sandwich. With equal windows, the baseline does not move the coefficient.
    fit = recurrent.AndersenGill.fit(time, system[:, None] % 2, system, censored)
    return fit.params[0], fit.standard_errors()[0]


def change_in_age(fleet: rk.Fleet) -> Any:
    change = rk.change_point(fleet)
    return change.at, change.p_value < 0.02


def their_change_in_age(*columns: Any) -> Any:
    fit = recurrent.ChangePoint(recurrent.HPP).fit(*columns)
    return fit.change_point["tau"], recurrent.change_point_test(fit, random_state=1)["p_value"] < 0.02


def growth(fleet: rk.Fleet) -> Any:
    result = rk.fit(fleet).growth_mtbf()
    return result.lower, result.upper


def their_growth(time: Any, *others: Any) -> Any:
    return np.ravel(recurrent.CrowAMSAA.fit(time, *others).mtbf_cb([time.max()], method="crow"))


def fleet_cases() -> Iterator[Case]:
    """The methods for real fleets. Our small-sample corrections move some results by a fraction of 1%."""
    for effect, memory in ((rk.ARI1(0.6), 1), (rk.ARIInfinity(0.3), np.inf)):
        fleet = rk.Model(rk.PowerLaw(2.5, 100), repair=effect).simulate(10, failures=30, seed=1)
        yield Case(
            f"{type(effect).__name__} repair, 10 × 30",
            fleet,
            reduction(type(effect)),
            their_reduction(memory),
        )
    population = rk.MixedModel(rk.PowerLaw(shape=1.5, scale=46.4), {"level": 0.3}, distribution="gamma")
    fleet = population.simulate(1000, end=1000, seed=1)
    yield Case("Gamma frailty, 1,000 × 100", fleet, gamma_frailty, their_gamma_frailty)
    yield Case("Difference of two MCFs with its test, 1,000 × 100", fleet, two_groups, their_two_groups, 1e-2)
    yield Case(
        "Covariate with a robust interval, 1,000 × 100", fleet, robust_covariate, their_robust_covariate, 1e-2
    )
    times = np.interp(np.sort(np.random.default_rng(1).uniform(0, 200, 100)), [0, 50, 200], [0, 50, 100])
    yield Case(
        "Change point with its p-value, 1 × 100",
        rk.Fleet.from_times(times, end=100),
        change_in_age,
        their_change_in_age,
    )
    fleet = rk.Model(rk.PowerLaw(0.6, 1)).simulate(end=900, seed=1)
    yield Case("Crow's bounds on the MTBF, 1 × 60", fleet, growth, their_growth)


def seconds(*functions: Callable[[], Any]) -> list[float]:
    """Median times, taken in turns so that a passing load falls on all alike."""
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(5):
        for function, taken in zip(functions, times, strict=True):
            deadline = time.perf_counter() + 0.1
            while (began := time.perf_counter()) < deadline:
                function()
                taken.append(time.perf_counter() - began)
        if sum(map(sum, times)) > _SECONDS_FOR_A_CASE:
            break
    return [statistics.median(taken) for taken in times]


def measure(case: Case) -> tuple[float, float]:
    table: pd.DataFrame = case.fleet.to_frame().astype({"system": int})

    def ours() -> Any:
        return case.ours(rk.read(table))

    def theirs() -> Any:
        censored = (table["event"] == "end").to_numpy(dtype=int)
        return case.theirs(table["time"].to_numpy(), table["system"].to_numpy(), censored)

    np.testing.assert_allclose(
        np.array(ours(), float), np.array(theirs(), float), case.tolerance, err_msg=case.name
    )
    first, second = seconds(ours, theirs)
    return first, second


def main() -> None:
    for listed, target in ((cases, " (target 25)"), (fleet_cases, "")):
        print(f"| Case | repairkit | SurPyval {surpyval.__version__} | Ratio |\n| --- | --: | --: | --: |")
        ratios = []
        for case in listed():
            ours, theirs = measure(case)
            ratios.append(theirs / ours)
            print(
                f"| {case.name} | {ours * 1e3:.1f} ms | {theirs * 1e3:,.0f} ms | {ratios[-1]:.1f} |",
                flush=True,
            )
        print(
            f"Geometric mean {statistics.geometric_mean(ratios):.1f}{target}, least {min(ratios):.1f} (target 8)\n"
        )


if __name__ == "__main__":
    main()
