"""Bathtub intensities and the threshold policy (Mun, Bae and Kvam, 2013)."""

import math
from collections.abc import Sequence

from repairkit.classroom.draws import Draws
from repairkit.classroom.sheets.common import FORGOT_END, Data, cheapest, without_ends
from repairkit.classroom.tasks import Formula, Number, Option, Task
from repairkit.inference.fits.fitting import fit
from repairkit.models.bathtub import SuperposedLogLinear
from repairkit.models.monotone import PowerLaw
from repairkit.planning.threshold import threshold_policy

TITLE = "The bathtub"


def _turning(alpha1: float, beta1: float, alpha2: float, beta2: float) -> float:
    return math.log(alpha1 * beta1 / (alpha2 * beta2)) / (beta1 + beta2)


def _statistics(ages: Sequence[float], end: float) -> tuple[float, float]:
    """Laplace's and Vaurio's, for systems that are all watched until ``end``."""
    offsets = [age / end - 0.5 for age in ages]
    spread = math.fsum(abs(offset) - 0.25 for offset in offsets)
    return math.fsum(offsets) * math.sqrt(12 / len(ages)), spread * math.sqrt(48 / len(ages))


def draw(draws: Draws) -> Data:
    given = {
        "alpha1": draws.uniform(0.05, 0.12, decimals=3),
        "beta1": draws.uniform(0.006, 0.012, decimals=4),
        "alpha2": draws.uniform(0.002, 0.005, decimals=4),
        "beta2": draws.uniform(0.0015, 0.003, decimals=4),
    }
    while True:
        end = draws.whole(1400, 2200, step=50)
        fall, rise = draws.uniform(10, 14) / end, draws.uniform(3.2, 4.2) / end
        early, late = draws.whole(11, 15), draws.whole(17, 22) / math.expm1(rise * end)

        def expected(age: float) -> float:
            return late * math.expm1(rise * age) - early * math.expm1(-fall * age)  # noqa: B023

        histories = {f"Crane {number}": draws.failures(expected, end) for number in range(1, 6)}
        laplace, vaurio = _statistics([age for ages in histories.values() for age in ages], end)
        quiet = sum(end - max(ages, default=0) for ages in histories.values()) / (5 * end)
        if 0.3 < abs(laplace) < 1.5 and vaurio > 4 and quiet > 0.012:
            break
    quick = draws.uniform(1.5, 3, decimals=1)
    return {
        **given,
        "cranes": draws.fleet(histories, end=end),
        "thorough_rho": draws.uniform(0.92, 0.98),
        "thorough_ratio": round(quick + draws.uniform(1.5, 5.5), 1),
        "quick_rho": draws.uniform(0.65, 0.8),
        "quick_ratio": quick,
    }


def _times(first: float, tau: float, rho: float, count: int) -> list[float]:
    times = [first]
    while len(times) < count:
        times.append(first - tau + rho * times[-1])
    return times


def _model_tasks(data: Data) -> dict[str, Task]:
    values = tuple(data[name] for name in ("alpha1", "beta1", "alpha2", "beta2"))
    alpha1, beta1, alpha2, beta2 = values
    tau, doubled = _turning(*values), _turning(alpha1, beta1, 2 * alpha2, beta2)
    return {
        "direction": Option(
            "earlier",
            ["earlier", "later", "same"],
            "τ is where the fall of one mode and the rise of the other cancel. Which has become steeper?",
            mistakes={"Only one of the two modes was doubled, so the curve changes shape.": "same"},
        ),
        "shift": Number(
            doubled - tau,
            "Find τ for both curves, and subtract the old from the new.",
            mistakes={"This is the new τ, and not the change.": doubled},
            tolerance=0.015,
        ),
        "turning_age": Formula(
            lambda *values: max(_turning(*values), 0),
            [values, (2.0, 0.5, 0.1, 0.2), (0.01, 0.002, 0.02, 0.003)],
            "Set the derivative of the intensity to zero, and take logarithms.",
            mistakes={
                "This can return a negative age. Where is the least intensity if it only rises?": _turning,
                "This is where the two modes are equal. At τ it is their slopes that cancel.": (
                    lambda a1, b1, a2, b2: max(math.log(a1 / a2) / (b1 + b2), 0)
                ),
                "This is where the two modes cross. At τ it is their slopes that cancel.": (
                    lambda a1, b1, a2, b2: math.log(a1 / a2) / (b1 + b2)
                ),
                "Check the signs of the two exponents when you divide them.": (
                    lambda a1, b1, a2, b2: max(math.log(a1 * b1 / (a2 * b2)) / (b1 - b2), 0)
                ),
            },
        ),
        "pm_ages": Formula(
            _times,
            [(round(3 * tau), round(tau), data["quick_rho"], 4), (100.0, 30.0, 0.9, 6), (50.0, 10.0, 1.0, 1)],
            "After a PM at age ξ the virtual age is τ + (1 − ρ)·ξ. How long until it is back at the first PM's age?",
            mistakes={
                "This returns the system toward age 0. Its early failures do not come back.": (
                    lambda first, tau, rho, count: _times(first, 0, rho, count)
                ),
                "ρ is the share of age removed, and this uses the share kept.": (
                    lambda first, tau, rho, count: _times(first, tau, 1 - rho, count)
                ),
                "The list is one too long. The first PM counts too.": (
                    lambda first, tau, rho, count: _times(first, tau, rho, count + 1)
                ),
            },
        ),
    }


def tasks(data: Data) -> dict[str, Task]:
    cranes = data["cranes"]
    laplace, vaurio = _statistics(cranes.failure_times, float(cranes.end[0]))
    bathtub, power = fit(cranes, SuperposedLogLinear), fit(cranes, PowerLaw)
    alpha1, beta1, alpha2, beta2 = bathtub.params
    baseline, end = SuperposedLogLinear(alpha1, beta1, alpha2, beta2), cranes.end[0]
    policies = {
        crew: threshold_policy(
            baseline,
            rho=data[f"{crew}_rho"],
            cost_ratio=data[f"{crew}_ratio"],
            pm_count=3,
            objective="zero_to_next_pm",
        )
        for crew in ("thorough", "quick")
    }
    thorough = policies["thorough"]
    return {
        **_model_tasks(data),
        "laplace": Number(
            laplace,
            "Read the statistic of rk.trend_tests, and not the p-value.",
            mistakes={"This is the p-value.": math.erfc(abs(laplace) / math.sqrt(2))},
        ),
        "vaurio": Number(vaurio, "Read the statistic of rk.trend_tests, and not the p-value."),
        "pattern": Option(
            "bathtub",
            ["steady", "wearing", "improving", "bathtub"],
            "Look at where in life the failures gather, and at which test objects.",
            mistakes={
                "Laplace's test sees only where the failures balance. What can cancel in it?": "steady"
            },
        ),
        "tau": Number(
            _turning(alpha1, beta1, alpha2, beta2),
            "Fit rk.SuperposedLogLinear to all the cranes, and give the estimates to your function.",
            mistakes={
                "This is where the two modes are equal. At τ it is their slopes that cancel.": (
                    math.log(alpha1 / alpha2) / (beta1 + beta2)
                )
            },
        ),
        "intensity_now": Number(
            float(baseline.intensity(end)),
            "Evaluate the fitted bathtub's intensity at the end of observation.",
            mistakes={
                "This is the power law's value, and a power law cannot turn.": float(
                    power.model.intensity(end)
                ),
                "This is the average over the whole life.": cranes.failure_counts.mean() / end,
                FORGOT_END: float(fit(without_ends(cranes), SuperposedLogLinear).model.intensity(end)),
            },
        ),
        "first_pm": Number(thorough.first_pm, "Plan three PMs for the thorough crew, on the terms given."),
        "cost_rate": Number(
            thorough.cost_rate,
            "Read it from the same policy.",
            mistakes={
                "This leaves out the cost of the PMs.": thorough.cost_rate
                - 3 * thorough.cost_ratio / thorough.next_due
            },
        ),
        "crew": Option(
            cheapest({crew: policy.cost_rate for crew, policy in policies.items()}),
            list(policies),
            "Give each crew its own best schedule, and compare the cost rates.",
        ),
    }
