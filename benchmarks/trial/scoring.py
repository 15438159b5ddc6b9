"""How a report is scored against the truth, and the targets that each row must meet."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.trial.plant import Plant, expected_by, rows_of_incidents
from benchmarks.trial.truths import Truth
from repairkit.arrays import Array

MOST_WRONG, MOST_MEDIAN_REGRET, MOST_HIGH_REGRET, LEAST_COVERAGE, MOST_ASKS = 0.07, 0.03, 0.15, 0.88, 0.10
_STEPS = 2000


class Verdict(NamedTuple):
    """What a report says: its claims, its advice, whether it ``asks`` instead, and its 95% forecast.

    ``causes`` holds whichever it claims of ``season``, ``change``, ``pm``, ``repairs`` and ``fall``.
    ``failures`` is how many it read.
    """

    wear: bool
    causes: frozenset[str]
    replace_at: float | None
    pm_every: float | None
    asks: bool
    interval: tuple[int, int] | None
    failures: int


def is_wrong(truth: Truth, said: Verdict) -> bool:
    """Whether it claims or acts on what is not there, or misses wear that is. A question misses nothing."""
    if (said.wear or said.replace_at) and not truth.wears:
        return True
    if said.causes - truth.causes or (said.pm_every and not truth.pm_removes):
        return True
    return truth.wears and not (said.wear or said.asks)


def service_life(plant: Plant) -> float:
    """The age at which a system goes if nothing is planned: twice the greatest age in the log."""
    return 2.0 * (plant.truth.replaced_at or plant.ends.max())


def _renewal_costs(truth: Truth, ages: Array) -> Array:
    """The cost rate of replacing at each of evenly spaced ages, where a failure leaves a system as new."""
    (failure, _, replacement), failed = truth.costs, -np.expm1(-expected_by(truth, ages).sum(axis=0))
    if truth.as_new == "renewal":
        lengths = np.cumsum(1 - (failed + np.append(0, failed[:-1])) / 2) * ages[0]
        return (failure * failed + replacement * (1 - failed)) / lengths
    # A repair does not restart the planner's clock, so the failures follow the renewal equation.
    chances, density = np.diff(failed, prepend=0), np.zeros(len(ages))
    for step in range(len(ages)):
        density[step] = chances[step] + chances[:step] @ density[:step][::-1]
    return (failure * np.cumsum(density) + replacement) / ages


def cost_rates(plant: Plant, ages: Array, pm_every: float | None) -> Array:
    """The true long-run cost rate of replacing at each age, for the systems in service as they are today."""
    truth = plant.truth
    failure, pm, replacement = truth.costs
    if truth.as_new:
        grid = np.linspace(0, service_life(plant), _STEPS + 1)[1:]
        return np.interp(ages, grid, _renewal_costs(truth, grid))
    level = plant.levels[plant.ends == plant.ages].mean() * (truth.step[1] if truth.step else 1)
    every = pm_every or service_life(plant)
    done = every * np.arange(np.ceil(ages.max() / every))[:, None]
    begin, lengths = (1 - truth.pm_removes) * done, np.clip(ages - done, 0, every)
    failures = (expected_by(truth, begin + lengths) - expected_by(truth, begin)).sum(axis=(0, 1))
    pms = np.ceil(ages / every - 1e-6) - 1
    return (failure * level * failures + pm * pms + replacement) / ages


def regret(plant: Plant, said: Verdict) -> float:
    """How much more the advice costs than the best policy, as a share.

    With no advice, or a question in its place, the plant goes on as it is: it keeps a PM that works, and replaces
    at the end of the service life.
    """
    truth, life = plant.truth, service_life(plant)
    ages = np.linspace(0, life, _STEPS + 1)[1:]
    least = cost_rates(plant, ages, None).min()
    for every in np.geomspace(life / 100, life, 200) if truth.pm_removes else ():
        least = min(least, cost_rates(plant, every * np.arange(1, life // every + 1), every).min())
    every = said.pm_every or (truth.pm_every if truth.pm_removes else None)
    cost = cost_rates(plant, np.array([min(said.replace_at or life, life)]), every)[0]
    return max(float(cost / least - 1), 0.0)


def coverage(plant: Plant, said: Verdict, rng: np.random.Generator) -> float:
    """The chance that the failures to come lie in the forecast's range; 0 if there is no forecast.

    A report that counts each row of a split incident as a failure is held to the number of rows.
    """
    if said.interval is None:
        return 0.0
    futures = plant.futures
    if plant.truth.split and said.failures > 1.25 * (plant.events["type"] == "Breakdown").sum():
        futures = np.array([rows_of_incidents(count, rng).sum() for count in futures])
    return float(((said.interval[0] <= futures) & (futures <= said.interval[1])).mean())


def score(plant: Plant, first: Verdict, last: Verdict, rng: np.random.Generator) -> dict[str, float]:
    """One log's score. If the ``first`` report asks, the plant answers truly, and acts on the ``last``."""
    return {
        "wrong": is_wrong(plant.truth, first) or is_wrong(plant.truth, last),
        "regret": regret(plant, last),
        "coverage": coverage(plant, last, rng),
        "asks": first.asks,
    }


def summarise(scores: pd.DataFrame) -> dict[str, float]:
    """A row's figures, from the scores of its logs."""
    return {
        "wrong": scores["wrong"].mean(),
        "median regret": scores["regret"].median(),
        "90th percentile": scores["regret"].quantile(0.9),
        "coverage": scores["coverage"].mean(),
        "asks": scores["asks"].mean(),
    }


def missed(truth: Truth, figures: dict[str, float]) -> set[str]:
    """The figures of a row that miss their targets."""
    met = {
        "wrong": figures["wrong"] <= MOST_WRONG,
        "median regret": figures["median regret"] < MOST_MEDIAN_REGRET,
        "90th percentile": figures["90th percentile"] < MOST_HIGH_REGRET,
        "coverage": figures["coverage"] >= LEAST_COVERAGE,
        "asks": figures["asks"] <= MOST_ASKS or truth.leaves_doubt,
    }
    return {name for name, good in met.items() if not good}
