"""Bands and forecasts of a mixed fit, from draws of its parameters and of its systems' effects."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from repairkit.arrays import Array, Seed, gather
from repairkit.inference.core.specification import Values
from repairkit.inference.mixed.sampling import PosteriorDraws
from repairkit.inference.uncertainty.bands import FleetCurve
from repairkit.inference.uncertainty.forecast import Future, simulated_futures
from repairkit.inference.uncertainty.predictive import (
    LARGEST,
    Predicted,
    poisson,
    poisson_mixture,
    simulated_count,
)
from repairkit.inference.uncertainty.subject import Subject, SystemValues
from repairkit.numerics import quadrature
from repairkit.numerics.wald import critical_value, wald_interval
from repairkit.parallel import generator

# The average curve of a large fleet is drawn from fewer parameter sets, to stay near this many numbers.
_BUDGET, _FEWEST_SETS = 2e7, 100
# The mean over a new system's effects uses this many nodes for each.
_NODES = 7
# Who is under observation is looked up in this many steps of age.
_STEPS = 40
_QUANTILES = 400


def values_from_draws(draws: PosteriorDraws, subject: Subject) -> SystemValues:
    """The parameters of the systems in question."""
    optimum = draws.optimum
    if subject.positions is None:
        places, logs = quadrature.gauss_hermite(_NODES, len(optimum.random))
        nodes = np.array(optimum.objective.effects(optimum.factor[..., None, None], places))[:, :, 0]
        weights = np.exp(logs - (places**2).sum(axis=0) / 2)[:, 0]
        best, drawn = np.zeros((len(nodes), 1)), draws.new
    else:
        chosen = slice(None) if subject.history is subject.whole else subject.positions
        best, nodes, weights, drawn = (
            each[..., chosen] for each in (optimum.effects, *optimum.posterior, draws.known)
        )
    with np.errstate(all="ignore"):
        at_best, at_nodes = (optimum.structure.apply(optimum.values, each) for each in (best, nodes))
    return SystemValues(at_best, at_nodes, weights, draws.own(drawn), draws.count)


def bounds_from_draws(draws: PosteriorDraws, curve: FleetCurve, level: float, method: str) -> pd.DataFrame:
    """A curve's estimate, with the quantiles of its draws as bounds."""
    systems, one = values_from_draws(draws, curve.subject), curve.subject.is_one
    average = curve.average(curve.subject.history, np.linspace(0, curve.last, 0 if one else _STEPS + 1))

    def steps(values: Values) -> Array:
        each = average.steps(values)
        return each.reshape(-1, *each.shape[-2:])

    size = max(len(average.age), len(average.timeline.begin), 1)
    batches = systems.batches(int(np.clip(_BUDGET // size, _FEWEST_SETS, draws.count)), size)
    with np.errstate(all="ignore"):
        central = steps(systems.best)[0] if one else systems.mean(steps(systems.nodes), average.owner)
        estimate = curve.shown(average.mean(central))
        drawn = np.concatenate([curve.shown(average.mean(steps(each))) for each in batches])
        drawn = np.where(np.isnan(drawn), np.inf, drawn)
        # Half the width of the central 68%, since a few wild draws would swamp a standard deviation.
        se = np.diff(np.quantile(drawn, ndtr([-1, 1]), axis=0), axis=0)[0] / 2
    if method == "normal":
        lower, upper = wald_interval(estimate, se, critical_value(level), False)
    else:
        lower, upper = np.quantile(
            drawn, [(1 - level) / 2, (1 + level) / 2], axis=0, method="closest_observation"
        )
    bounds = {"lower": np.maximum(np.fmin(lower, estimate), 0.0), "upper": np.fmax(upper, estimate)}
    return pd.DataFrame({"estimate": estimate, "se": se, **bounds})


def count_from_draws(draws: PosteriorDraws, future: Future, level: float, seed: Seed) -> Predicted:
    """The distribution of the future count."""
    systems = values_from_draws(draws, future.subject)
    if future.needs_simulation:
        rng, totals = generator(seed), np.zeros(draws.count, dtype=np.int64)
        for position in np.arange(len(future.history))[:, None]:
            own = {name: gather(value, position) for name, value in systems.drawn.items()}
            totals += simulated_futures(future.of(position), own, draws.count, rng)
        return simulated_count(
            float(totals.mean()), totals, poisson(float(totals.mean())), totals.max(), level
        )
    with np.errstate(all="ignore"):
        expected = float(systems.mean(future.expected(systems.nodes)).sum())
        batches = systems.batches(draws.count, len(future.exposure.span))
        means = np.concatenate([future.expected(each).sum(axis=-1) for each in batches])
    # Quantiles stand for the draws, since the few wildest would stretch the table to no purpose.
    outermost = min(0.5 / _QUANTILES, (1 - level) / 8)
    means = np.quantile(
        np.nan_to_num(means, nan=LARGEST, posinf=LARGEST), np.linspace(outermost, 1 - outermost, _QUANTILES)
    )
    return poisson_mixture(expected, means, np.full(_QUANTILES, 1 / _QUANTILES), level)
