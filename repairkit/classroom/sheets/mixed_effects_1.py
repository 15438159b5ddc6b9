"""Fleets whose systems differ (Mun, Kvam and Bae, 2021)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from repairkit.classroom.draws import Draws
from repairkit.classroom.sheets.common import Data, cheapest, power_law
from repairkit.classroom.tasks import RIGHT, Formula, Number, Option, Task, as_float
from repairkit.inference.fits.fitting import fit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.models.monotone import PowerLaw

TITLE = "Systems that differ"


@dataclass(frozen=True, repr=False)
class _SpreadLimit(Number):
    """The upper limit of a spread, which is also right with no correction for few systems.

    Textbooks end the interval where the profile drops by 1.92, and so do answers in saved sheets.
    """

    uncorrected: float = field(kw_only=True)

    def _judge(self, given: Any) -> tuple[str, str]:
        value = as_float(given)
        return (
            (RIGHT, "")
            if value is not None and self._near(value, self.uncorrected)
            else super()._judge(given)
        )


def _shrunken(failures: float, expected: float, spread: float) -> float:
    return (1 + spread**2 * failures) / (1 + spread**2 * expected)


def _tail(statistic: float) -> float:
    """The chance that chi-squared on one degree of freedom is greater."""
    return math.erfc(math.sqrt(statistic / 2))


def _clear_worst(counts: Mapping[str, int], exposures: Mapping[str, float]) -> bool:
    """Whether the trucks plainly differ, and the worst is plainly not the one with the most failures."""
    pace = sum(counts.values()) / math.fsum(exposures.values())
    means = {name: pace * exposure for name, exposure in exposures.items()}
    levels = {name: _shrunken(counts[name], means[name], 0.5) for name in counts}
    *_, second, worst = sorted(levels, key=levels.__getitem__)
    scatter = math.fsum((counts[name] - means[name]) ** 2 / means[name] for name in counts)
    return levels[worst] > 1.3 * levels[second] and counts[worst] < max(counts.values()) and scatter > 45


def draw(draws: Draws) -> Data:
    given = {"mean_failures": draws.whole(12, 30), "spread": draws.uniform(0.25, 0.5)}
    while True:
        shape, scale = draws.uniform(1.25, 1.6), draws.whole(280, 360, step=10)
        ends = {f"Truck {number}": draws.whole(1200, 4000, step=50) for number in range(1, 13)}
        histories = {
            name: draws.failures(power_law(shape, scale, math.exp(0.45 * draws.normal())), end)
            for name, end in ends.items()
        }
        counts = {name: len(ages) for name, ages in histories.items()}
        if min(counts.values()) and _clear_worst(counts, {name: end**shape for name, end in ends.items()}):
            break
    while True:
        end, expected = draws.whole(1800, 2400, step=100), draws.whole(12, 18)
        lifts = {
            f"Lift {number}": draws.failures(power_law(1.4, end, expected), end) for number in range(1, 6)
        }
        mean = sum(map(len, lifts.values())) / 5
        # Counts that vary less than Poisson's put the estimated spread at exactly 0.
        if 0.2 < math.fsum((len(ages) - mean) ** 2 for ages in lifts.values()) / (5 * mean) < 0.7:
            break
    return {
        **given,
        "trucks": draws.fleet(histories, end=ends),
        "lifts": draws.fleet(lifts, end=end),
        "horizon": draws.whole(1500, 2500, step=100),
        "repair_cost": draws.whole(300, 500, step=10),
        "rebuild_cost": draws.whole(8000, 22_000, step=500),
    }


def _model_tasks(data: Data) -> dict[str, Task]:
    mean, spread = data["mean_failures"], data["spread"]
    return {
        "count_sd": Number(
            math.sqrt(mean + (spread * mean) ** 2),
            "The variance is the mean of the Poisson variances, plus the variance of the Poisson means.",
            mistakes={
                "This is the luck of identical systems. Their levels vary too.": math.sqrt(mean),
                "This is the spread of the systems' means. Each count has its own luck too.": spread * mean,
                "Add variances, and not standard deviations.": math.sqrt(mean) + spread * mean,
                "This is the variance.": mean + (spread * mean) ** 2,
            },
        ),
        "shrunken_level": Formula(
            _shrunken,
            [(mean + 7, mean, spread), (0, 2.5, 0.8), (40, 55.0, 0.1)],
            "Multiply the gamma density of z by the Poisson chance of the count. Which distribution is that?",
            mistakes={
                "This is the system's own estimate. It takes nothing from the fleet.": lambda n, m, s: n / m,
                "The gamma's shape is one over the variance, and spread is a standard deviation.": (
                    lambda n, m, s: _shrunken(n, m, math.sqrt(s))
                ),
                "A smaller spread should pull harder toward 1. Yours pulls less.": (
                    lambda n, m, s: _shrunken(n, m, 1 / s)
                ),
            },
        ),
        "boundary_p": Formula(
            lambda statistic: _tail(statistic) / 2 if statistic > 0 else 1.0,
            [(0.0,), (0.4,), (mean / 10,), (6.0,)],
            "With identical systems, half of all fleets give a statistic of exactly 0.",
            mistakes={
                "This is the usual chi-squared tail, which takes no account of the boundary.": _tail,
                "What is the chance of a statistic of 0 or more?": lambda statistic: _tail(statistic) / 2,
            },
        ),
    }


def _lift_tasks(data: Data) -> dict[str, Task]:
    lifts = data["lifts"]
    mixed, honest = fit_mixed(lifts, PowerLaw), fit(lifts, PowerLaw).se["shape"]
    counts = np.concatenate([np.arange(1, count + 1) for count in lifts.failure_counts])
    naive = math.sqrt(np.polyfit(np.log(lifts.failure_times), np.log(counts), 1, cov=True)[1][0, 0])
    highest = mixed.conf_int().loc["sd_level", "upper"]
    textbook = brentq(
        lambda sd: mixed.profile("sd_level", [sd])["drop"].iloc[0] - chdtri(1, 0.05) / 2,
        mixed.params["sd_level"],
        highest,
        rtol=1e-4,
    )
    return {
        "naive_se": Number(
            naive,
            "Regress ln j on ln t over all the lifts' failures, with j starting from 1 for each lift.",
            mistakes={"This is the likelihood's standard error. Give the regression's here.": honest},
        ),
        "honest_se": Number(
            honest,
            "Fit one power law to all the lifts, and read the standard error of its shape.",
            mistakes={"This is the regression's, which treats the counts as independent.": naive},
        ),
        "highest_sd": _SpreadLimit(
            highest,
            "Read the upper end of the 95% profile interval for sd_level.",
            mistakes={"This is the estimate, on its boundary. How large a spread do the data allow?": 0},
            uncorrected=textbook,
        ),
    }


def tasks(data: Data) -> dict[str, Task]:
    trucks = data["trucks"]
    mixed = fit_mixed(trucks, PowerLaw)
    levels = np.exp(mixed.random_effects["level"].to_numpy())
    worst, busiest = int(levels.argmax()), int(trucks.failure_counts.argmax())
    spread, typical = mixed.params["sd_level"], power_law(mixed.params["shape"], mixed.params["scale"])
    end, horizon = trucks.end[worst], data["horizon"]
    own, ahead = trucks.failure_counts[worst] / typical(end), typical(end + horizon) - typical(end)
    saving = data["repair_cost"] * (levels[worst] - 1) * ahead
    return {
        **_model_tasks(data),
        "sd_level": Number(
            spread,
            "Use rk.fit_mixed with a power law and a random level.",
            mistakes={"This is the variance.": spread**2},
        ),
        "statistic": Number(
            2 * (mixed.loglik - mixed.pooled.loglik),
            "Compare the log-likelihood of the mixed fit with that of the pooled one.",
            mistakes={"The statistic is twice the gain.": mixed.loglik - mixed.pooled.loglik},
        ),
        "worst": Option(
            trucks.names[worst],
            trucks.names,
            "Compare the trucks' estimated levels.",
            mistakes={
                "This truck has the most failures. For how long was each one watched?": trucks.names[busiest]
            },
        ),
        **_lift_tasks(data),
        "saving": Number(
            saving,
            "Find a typical truck's expected failures over the worst truck's next hours, and scale them.",
            mistakes={
                "The rebuilt truck still fails, at the typical level.": data["repair_cost"]
                * levels[worst]
                * ahead,
                "This takes the truck's own record at face value. Part of it was bad luck.": (
                    data["repair_cost"] * (own - 1) * ahead
                ),
                "The rebuild changes the level, and not the age.": saving * typical(horizon) / ahead,
                "This is a number of failures. What do they cost?": saving / data["repair_cost"],
            },
            tolerance=0.01,
        ),
        "decision": Option(
            cheapest({"rebuild": data["rebuild_cost"], "leave": saving}),
            ["rebuild", "leave"],
            "Set the expected saving beside the cost of the rebuild.",
        ),
    }
