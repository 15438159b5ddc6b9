"""Age replacement: renew a system when it fails or when it reaches an age, whichever comes first."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import history_of
from repairkit.display import Result, Summary, number, percent
from repairkit.errors import DataError, FitError, require_count, require_level
from repairkit.inference.uncertainty.subject import System
from repairkit.models.baseline import as_ages
from repairkit.models.stretch import Stretch
from repairkit.parallel import generator
from repairkit.planning.costs import Costs, per, require_costs
from repairkit.planning.periodic.ensemble import Ensemble, ensemble_of

# Ages are searched from where a typical system has this cumulative hazard to where even a long-lived one has that.
_YOUNGEST_HAZARD, _OLDEST_HAZARD = 1e-7, 30.0
_LONG_LIVED = 0.02
_AGES, _BETWEEN = 160, 12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# Replacing early must save this share of the cost of running to failure, or it is not worth the trouble.
_LEAST_SAVING = 0.001
# The range of ages that is reported as nearly as good costs at most this share more than the best.
_NEARLY_AS_GOOD = 0.02


@dataclass(frozen=True)
class _Lives:
    """The time to first failure in each draw of an ensemble. Arrays are (draws, ages)."""

    ensemble: Ensemble

    def hazard(self, ages: Array) -> Array:
        """Λ, the cumulative hazard."""
        with np.errstate(all="ignore"):
            parts = [
                np.broadcast_to(
                    Stretch(model.baseline, model.level, model.speed).expected(0.0, ages), (draws, len(ages))
                )
                for model, draws, *_ in self.ensemble.members
            ]
        return np.nan_to_num(self.ensemble.combined(parts), nan=np.inf)

    @cached_property
    def ages(self) -> Array:
        """Ages in equal ratios, over all that a life could last."""
        wide = np.geomspace(1e-30, 1e30, 121)
        for _ in range(2):
            typical, long_lived = np.quantile(self.hazard(wide).clip(max=1e300), [0.5, _LONG_LIVED], axis=0)
            if typical[-1] < _OLDEST_HAZARD:
                raise FitError(
                    "Under this model a system may never fail, so it has no mean life and no replacement age. "
                    "Its intensity dies away; fit a power law instead."
                )
            first, last = (
                np.searchsorted(typical, _YOUNGEST_HAZARD) - 1,
                np.searchsorted(long_lived, _OLDEST_HAZARD),
            )
            youngest, oldest = wide.take([first, last], mode="clip")
            wide = np.geomspace(youngest, oldest, _AGES)
        return wide

    def _survived(self, first: Array, last: Array) -> Array:
        """∫exp(−Λ) between pairs of ages, by Gauss-Legendre quadrature."""
        half = (last - first) / 2
        return half * sum(
            w * np.exp(-self.hazard(first + half * (1 + x))) for x, w in zip(_NODES, _WEIGHTS, strict=True)
        )

    @cached_property
    def _edges(self) -> Array:
        return np.append(0.0, self.ages)

    @cached_property
    def mean_lives(self) -> Array:
        """The mean length of a life that is cut off at 0 and at each of ``ages``."""
        return np.pad(np.cumsum(self._survived(self._edges[:-1], self.ages), axis=1), ((0, 0), (1, 0)))

    def rates(self, ages: Array, costs: Costs) -> Array:
        """C(T) = (replacement · R(T) + repair · (1 − R(T)))/∫R, for R = exp(−Λ)."""
        ages = np.minimum(ages, self.ages[-1])
        edge = np.searchsorted(self._edges, ages, "right") - 1
        lengths = self.mean_lives[:, edge]
        if (ages > self._edges[edge]).any():
            lengths = lengths + self._survived(self._edges[edge], ages)
        with np.errstate(divide="ignore"):
            return (costs.repair + (costs.replacement - costs.repair) * np.exp(-self.hazard(ages))) / lengths


@dataclass(frozen=True, repr=False, eq=False)
class AgeReplacement(Result):
    """Replace at failure or at ``age``; :func:`age_replacement` makes one.

    Attributes:
        age: The age with the least expected cost rate. It is infinite if it is best to run to failure.
        cost_rate: The long-run cost per unit of time at that age.
        run_to_failure: The cost rate with no planned replacement.
        failure_share: The share of the systems that fail before ``age``.
        age_range: The ages that cost at most 2% more than the best.
        chance_of_saving: The probability, over what is not known of the model, that ``age`` beats running to failure.

    Example:
        >>> policy = rk.age_replacement(rk.PowerLaw(shape=2.5, scale=1000), rk.Costs(5, 0, 1))
        >>> round(policy.saving, 2), round(policy.failure_share, 2)
        (0.39, 0.16)
    """

    age: float
    cost_rate: float
    run_to_failure: float
    failure_share: float
    age_range: tuple[float, float]
    chance_of_saving: float
    costs: Costs
    unit: str
    notes: tuple[str, ...]
    _lives: _Lives

    @property
    def finite(self) -> bool:
        """Whether planned replacement pays."""
        return math.isfinite(self.age)

    @property
    def simulated(self) -> bool:
        """Whether it rests on a simulated log."""
        return bool(self._lives.ensemble.fleet and self._lives.ensemble.fleet.simulated)

    @property
    def saving(self) -> float:
        """The share of the cost of running to failure that the policy saves."""
        return 1 - self.cost_rate / self.run_to_failure

    def reoptimise(self, costs: Costs) -> AgeReplacement:
        """The best age for other costs, with the same draws of the model."""
        return _best(self._lives, require_costs(costs), self.unit)

    def curve(self, ages: ArrayLike | None = None, *, level: float = 0.9) -> pd.DataFrame:
        """The cost rate against the replacement age: ``age``, ``cost_rate``, ``lower`` and ``upper``.

        The bounds hold the long-run cost rate with probability ``level``. They show what is not known of the model.
        """
        if ages is None:
            mean_life = float(np.median(self._lives.mean_lives[:, -1]))
            ages = np.linspace(0.02, 1, 99) * max(2 * mean_life, 1.5 * self.age if self.finite else 0.0)
        ages, tail = as_ages(ages).ravel(), (1 - require_level(level)) / 2
        if not ages.all():
            raise DataError("A replacement age must be above 0.")
        rates = self._lives.rates(ages, self.costs)
        lower, upper = np.quantile(rates, [tail, 1 - tail], axis=0)
        return pd.DataFrame({"age": ages, "cost_rate": rates.mean(axis=0), "lower": lower, "upper": upper})

    @property
    def advice(self) -> str:
        """The policy in one sentence."""
        if not self.finite:
            return "Run each system until it fails."
        return f"Replace each system when it fails or at age {number(self.age, 3)} {self.unit}".rstrip() + "."

    def _summary(self) -> Summary:
        sentences = [self.advice, f"That costs {number(self.cost_rate, 3)} {per(self.unit)}."]
        if self.finite:
            low, high = (number(age, 3) for age in self.age_range)
            sentences[1:] = [
                f"That costs {number(self.cost_rate, 3)} {per(self.unit)}, which is {percent(self.saving)} less than "
                f"running to failure, and {percent(self.failure_share)} of the systems still fail first.",
                f"Any age from {low} {'up' if math.isinf(self.age_range[1]) else f'to {high}'} costs at most 2% more.",
            ]
        if self.finite and self._lives.ensemble.draws > 1:
            sentences.append(f"The chance that it saves anything is {percent(self.chance_of_saving)}.")
        return Summary(f"Age replacement for {self._lives.ensemble.name}", sentences, notes=self.notes)


def age_replacement(
    subject: Any, costs: Costs, *, system: System = None, draws: int = 2000, seed: Seed = 0
) -> AgeReplacement:
    """Minimise C(T) = (replacement · R(T) + repair · (1 − R(T))) / ∫₀ᵀ R, where a failure also renews the system.

    R(t) = exp(−Λ(t)) is the chance that a new system lasts to age t, so ``rk.PowerLaw`` is the Weibull life with the
    same shape and scale. If a failure gets only a minimal repair, use :func:`periodic_policy` instead.

    Args:
        subject: A baseline or a model with known values; or a fit, a bootstrap or a selection, for which C is
            averaged over what is not known.
        costs: ``repair`` is the whole cost of a failure, the new system included, and ``replacement`` is that of
            a planned one. ``pm`` is not used.
        system: A system's name, a list of names, or the covariate values of a new one. By default the cost is
            averaged over the fleet's own systems.
        draws: How many parameter sets stand for the uncertainty.
        seed: For those draws.

    Returns:
        The best ``age`` and its ``cost_rate``, with the whole cost curve.

    Example:
        >>> policy = rk.age_replacement(rk.PowerLaw(shape=2.5, scale=1000), rk.Costs(5, 0, 1))
        >>> round(policy.age), round(policy.cost_rate, 6)
        (493, 0.003462)

    References:
        Barlow and Proschan (1965), Mathematical Theory of Reliability, Chapter 4.
    """
    costs, draws = require_costs(costs), require_count(draws, "draws", 10)
    ensemble = ensemble_of(subject, draws, False, system, generator(seed), first_life=True)
    return _best(_Lives(ensemble), costs, ensemble.fleet.unit if ensemble.fleet else "")


def _best(lives: _Lives, costs: Costs, unit: str) -> AgeReplacement:
    each = lives.rates(lives.ages, costs)
    mean = each.mean(axis=0)
    best, never = int(mean.argmin()), float(mean[-1])
    if mean[best] > (1 - _LEAST_SAVING) * never:
        notes = _notes(lives.ensemble, costs, math.inf)
        return AgeReplacement(
            math.inf, never, never, 1.0, (math.inf, math.inf), 0.0, costs, unit, notes, lives
        )
    log_age, width = math.log(lives.ages[best]), math.log(lives.ages[1] / lives.ages[0])
    for _ in range(3):
        # The lowest point of a parabola through three ages, which are drawn closer each time.
        left, middle, right = lives.rates(np.exp(log_age + np.array([-width, 0, width])), costs).mean(axis=0)
        if (bend := left - 2 * middle + right) > 0:
            log_age += width * float(np.clip((left - right) / (2 * bend), -1, 1))
        width /= 8
    age = np.array([math.exp(log_age)])
    rates = lives.rates(age, costs)[:, 0]

    def as_far_as(side: Array) -> float:
        """Going from the best age along these rows of the grid, where the cost is no longer nearly as good."""
        limit = (1 + _NEARLY_AS_GOOD) * rates.mean()
        if not len(dearer := side[mean[side] > limit]):
            return math.inf if len(side) and side[-1] else 0.0
        between = np.linspace(age[0], lives.ages[dearer[0]], _BETWEEN)
        return float(
            np.interp(limit, np.maximum.accumulate(lives.rates(between, costs).mean(axis=0)), between)
        )

    rows = np.arange(_AGES)
    return AgeReplacement(
        float(age[0]),
        float(rates.mean()),
        never,
        float(-np.expm1(-lives.hazard(age)).mean()),
        (as_far_as(rows[lives.ages < age][::-1]), as_far_as(rows[lives.ages > age])),
        float((rates < each[:, -1]).mean()),
        costs,
        unit,
        _notes(lives.ensemble, costs, float(age[0])),
        lives,
    )


def _notes(ensemble: Ensemble, costs: Costs, age: float) -> tuple[str, ...]:
    notes = list(ensemble.notes)
    if costs.repair <= costs.replacement:
        notes.append(
            "A failure costs no more than a planned replacement, so replacing early cannot pay. Here the cost of a "
            "repair must be the whole cost of a failure, with that of the new system."
        )
    elif math.isinf(age):
        notes.append(
            "The hazard does not rise enough with age for a planned replacement to pay at these costs."
        )
    if ensemble.oldest_age is not None and ensemble.oldest_age < age < math.inf:
        notes.append(
            f"No system in the log has lasted beyond age {number(ensemble.oldest_age, 3)}, so this is an extrapolation."
        )
    if (
        ensemble.fleet is not None
        and not ensemble.simulated
        and history_of(ensemble.fleet).renewal_share < 0.5
    ):
        notes.append(
            "In this log a failure is mostly repaired, and does not renew the system. If that is to go on, "
            "use rk.periodic_policy instead."
        )
    return (*notes, *["The policy has no PM, so the effect of PM is left out."] * ensemble.has_pm)
