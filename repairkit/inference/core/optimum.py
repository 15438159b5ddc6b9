"""The maximum of a likelihood, and all that follows from it. Plain, bathtub and mixed fits share this interface."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.display import number
from repairkit.errors import FitError
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.problem import Objective
from repairkit.inference.core.season import without_months
from repairkit.inference.core.small_samples import truncation_factor
from repairkit.inference.core.specification import Specification, Values
from repairkit.models.replicates import replicate
from repairkit.numerics.curvature import Curvature
from repairkit.numerics.differences import jacobian, small_shifts
from repairkit.numerics.wald import critical_value

# A flat direction has a standard error above 100, so a parameter that changes by this share of its size for
# each unit of that direction has a standard error above its size.
_MOVES = 0.01
# An estimate on a boundary is within this of the bound, and is then set to it exactly.
_ON_BOUND = 1e-9


class Refits(NamedTuple):
    """The estimates of many logs, each with shape (logs, 1).

    ``found`` is false where a log gave none, as one without failures does. ``regular`` is false where the
    likelihood was flat or kept rising, which leaves an arbitrary or an extreme estimate.
    """

    values: Values
    found: Array
    regular: Array


class Replicates(NamedTuple):
    """Simulated logs laid end to end in one ``likelihood``, their ``refits``, and each system's fitted values."""

    likelihood: Likelihood
    refits: Refits
    own_values: Values


@dataclass(frozen=True, eq=False)
class Optimum(ABC):
    """The best maximum that a search found. ``converged`` is false if the search was cut off."""

    objective: Objective
    curvature: Curvature
    converged: bool

    @abstractmethod
    def shifted(self, shifts: Array) -> Values:
        """Every parameter at shifts (..., n) from the maximum, in the coordinates of ``curvature.axes``."""

    @abstractmethod
    def _refit_holding(self, name: str, value: float, near: Sequence[Values]) -> Self: ...

    @abstractmethod
    def refit(self, history: History) -> Self:
        """The same model fitted to another log."""

    @abstractmethod
    def profile_limits(self, names: Sequence[str], level: float) -> Array:
        """The lower and upper limit (names, 2) of the values that a likelihood-ratio test does not reject."""

    @abstractmethod
    def loglik_at(self, values: Values) -> Array:
        """The log-likelihood at parameter sets (sets, 1)."""

    @abstractmethod
    def system_logliks(self, shifts: Array) -> Array:
        """Each system's term of the log-likelihood, at shifts (sets, n) from the maximum: (sets, systems)."""

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the log given each system's own values."""
        return self.objective.likelihood

    @property
    def specification(self) -> Specification:
        """The model of a typical system."""
        return self.objective.specification

    @property
    def random(self) -> tuple[str, ...]:
        """The names of the random effects."""
        return ()

    @property
    def differs_only_in_level(self) -> bool:
        """Whether the intensities of all systems are in proportion."""
        return True

    def bartlett_factor(self, names: Sequence[str], statistic: float) -> float:
        """What a likelihood-ratio statistic for these parameters is divided by, in a small sample."""
        return truncation_factor(self.likelihood.history)

    def critical_root(self, name: str, way: int, level: float) -> float:
        """The likelihood root, √(2 · drop), at a lower (``way`` −1) or upper profile limit: z, in a large sample."""
        z = critical_value(level)
        return z * math.sqrt(self.bartlett_factor([name], z * z))

    def contains_effects_of(self, other: "Optimum") -> bool:
        """Whether the other's random effects are these with some variances or correlations set to 0."""
        return not other.random

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimates."""
        return self.curvature.value

    @property
    def boundary(self) -> tuple[str, ...]:
        """The parameters whose estimates lie on the edge of their range."""
        return tuple(self.objective.coordinates[index] for index in self.curvature.boundary)

    @cached_property
    def estimates(self) -> dict[str, float]:
        """Every parameter, estimated or fixed. One that has no meaning here is NaN."""
        parameters, found = (
            self.objective.parameters,
            self.shifted(np.zeros((1, self.curvature.axes.shape[1]))),
        )
        estimates = {name: np.asarray(found[name]).item() for name in parameters}
        for name in self.boundary:
            for bound in (parameters[name].lower, parameters[name].upper):
                if abs(estimates[name] - bound) < _ON_BOUND * self.objective.units[name]:
                    estimates[name] = bound
        return estimates | {self.objective.coordinates[index]: np.nan for index in self.curvature.idle}

    @cached_property
    def values(self) -> dict[str, float]:
        """The parameters of a typical system."""
        return {name: self.estimates[name] for name in self.specification.parameters}

    @property
    def own_values(self) -> Values:
        """The parameters of each system of the log, as far as its own failures reveal them."""
        return self.values

    def fresh_values(self, systems: int, rng: np.random.Generator) -> Values:
        """The parameters of new systems from the fitted population."""
        return self.values

    @cached_property
    def _around(self) -> tuple[Values, Array]:
        shifts, widths = small_shifts(self.curvature.axes)
        return self.shifted(shifts), widths

    def jacobian(self, function: Callable[[Values], Array]) -> Array:
        """How a function of the parameters, with results (..., n), changes along each axis: (axes, n)."""
        values, widths = self._around
        with np.errstate(all="ignore"):
            return jacobian(function(values), widths)

    def standard_error(self, function: Callable[[Values], Array]) -> Array:
        """The delta method for a function of the parameters."""
        return np.sqrt((self.jacobian(function) ** 2).sum(axis=0))

    @cached_property
    def undetermined(self) -> list[str]:
        """The parameters that move along a flat direction, so that other values would fit just as well."""
        if not len(self.curvature.flat):
            return []
        objective, (shifts, widths) = self.objective, small_shifts(self.curvature.flat)
        logarithmic = {
            name for name, each in objective.parameters.items() if each.lower == 0 and not each.closed
        }
        sizes = [
            self.estimates[name] if name in logarithmic else objective.units[name] for name in objective.free
        ]
        with np.errstate(all="ignore"):
            slopes = jacobian(stacked(self.shifted(shifts), objective.free), widths)
            moves = ~(np.abs(slopes / sizes).max(axis=0) < _MOVES)
        unidentified = self._unidentified()
        return [
            name for name, moved in zip(objective.free, moves, strict=True) if moved or name in unidentified
        ]

    def _unidentified(self) -> set[str]:
        return {self.objective.coordinates[index] for index in self.curvature.unidentified}

    @cached_property
    def _held(self) -> dict[str, dict[float, Self]]:
        return {}

    def held(self, name: str, value: float) -> Self:
        """A point of the profile likelihood: the best fit with one parameter held at a value."""
        known = self._held.setdefault(name, {})
        if value not in known:
            nearest = [known[min(known, key=lambda other: abs(other - value))].values] if known else []
            known[value] = self._refit_holding(name, value, [self.values, *nearest])
        return known[value]

    def simulate(self, rng: np.random.Generator) -> History:
        """A log drawn from the fitted model, watched and maintained as the real one was."""
        likelihood = self.likelihood
        values = self.fresh_values(len(likelihood.history), rng)
        drawn = replicate(likelihood.model(values), likelihood.history, rng, likelihood.multiplier(values))
        return without_months(drawn)

    def batch_sizes(self, logs: int, *, resampled: bool, systems: int) -> list[int]:
        """How to share out the refits of this many logs, each of this many systems, among calls."""
        return [1] * logs

    def refit_resamples(self, weights: Array) -> Refits:
        """Refit with each system counted as often as a row of ``weights`` says."""
        history, everyone = self.likelihood.history, np.arange(weights.shape[1])
        return self._refits([self._tried(history.take(everyone.repeat(row.astype(int)))) for row in weights])

    def refit_replicates(self, positions: Array, rng: np.random.Generator) -> Iterator[Replicates]:
        """Simulate and refit a log for each row of ``positions``, whose systems are watched as those were."""
        for row in positions:
            like = Likelihood(self.likelihood.history.take(row), self.specification)
            values = self.fresh_values(len(row), rng)
            refit = self._tried(replicate(like.model(values), like.history, rng, like.multiplier(values)))
            if refit is not None:
                yield Replicates(refit.likelihood, self._refits([refit]), refit.own_values)

    def _tried(self, history: History) -> "Optimum | None":
        with suppress(FitError):
            return self.refit(history) if len(history.failures.time) else None
        return None

    def _refits(self, optima: Sequence["Optimum | None"]) -> Refits:
        values = {
            name: np.array([[each.estimates[name] if each else np.nan] for each in optima])
            for name in self.objective.parameters
        }
        regular = [bool(each and each.converged and not len(each.curvature.flat)) for each in optima]
        return Refits(values, np.array([each is not None for each in optima]), np.array(regular))

    def degeneracy(self) -> str | None:
        """In words, the simpler model that this one has collapsed to, if it has."""
        return None

    def boundary_notes(self) -> list[str]:
        """What it means that estimates lie on the edge of their range."""
        return [
            f"{name} = {number(self.estimates[name])} lies on the edge of its range, so it has no standard error "
            "and the other standard errors treat it as known. The profile intervals of conf_int() allow for it."
            for name in self.boundary
            if name in self.specification.parameters
        ]

    def cautions(self) -> list[str]:
        """What else a reader should know of this kind of fit."""
        return []

    def meanings(self) -> list[str]:
        """What the spreads between systems say, in words."""
        return []


def stacked(values: Values, names: Sequence[str]) -> Any:
    """The named values side by side on the last axis."""
    return np.concatenate(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in names)), axis=-1)
