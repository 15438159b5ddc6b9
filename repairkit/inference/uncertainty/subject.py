"""Whom a band, a forecast or a policy is for: some systems of the log, or one that is not in it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of, positions_of
from repairkit.data.history import History
from repairkit.data.spans import Spans, no_events
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.inference.core.specification import Values, some_sets

System: TypeAlias = str | Iterable[str] | Mapping[str, Any] | None
"""A system's name, a list of names, the covariate values of a new system, or None for the whole fleet."""
New: TypeAlias = bool | Mapping[str, Any]
# Draws are evaluated in batches of about this many numbers.
_BATCH = 400_000
_NEGLIGIBLE_WEIGHT = 1e-12


@dataclass(frozen=True)
class Subject:
    """The ``history`` of the systems in question, and their ``positions`` in the fitted ``fleet``.

    A new system has no position, and a history in which nothing has happened yet.
    """

    fleet: Fleet
    history: History
    positions: Array | None
    description: str

    @property
    def whole(self) -> History:
        """The history of the whole fitted fleet."""
        return history_of(self.fleet)

    @property
    def is_one(self) -> bool:
        """Whether it is a single system, whose curve follows its own time through its renewals."""
        return len(self.history) == 1


@dataclass(frozen=True)
class SystemValues:
    """The parameters of the systems in question, with what is not known of them.

    Attributes:
        best: At the estimates, with any random effects at their empirical Bayes estimates.
        nodes: At the estimates, with any random effects at quadrature nodes that have probabilities ``weights``.
        drawn: At each of ``count`` plausible draws of everything.
    """

    best: Values
    nodes: Values
    weights: Array
    drawn: Values
    count: int

    def mean(self, each: Array, systems: Array | slice = slice(None)) -> Array:
        """The mean over the nodes, which run along the first axis, with these systems on the second."""
        weights = self.weights[:, systems]
        weights = weights.reshape(weights.shape + (1,) * (each.ndim - 2))
        return np.nansum(np.where(weights > _NEGLIGIBLE_WEIGHT, each, 0.0) * weights, axis=0)

    def batches(self, count: int, size: int) -> list[Values]:
        """The first ``count`` draws, in batches that suit a calculation of this size."""
        batch = max(_BATCH // size, 1)
        return [
            some_sets(self.drawn, slice(first, min(first + batch, count))) for first in range(0, count, batch)
        ]


def subject_of(fleet: Fleet, system: System = None, new: New = False, *, in_service: bool = False) -> Subject:
    """Read a user's ``system=`` and ``new=``. With ``in_service``, retired systems are left out or refused."""
    whole = history_of(fleet)
    if (isinstance(new, Mapping) or new) and system is not None:
        raise DataError("Pass system= for a system in the log or new= for one that is not, but not both.")
    for given in (system, new):
        if isinstance(given, Mapping):
            return Subject(fleet, _new_system(given), None, "a new system")
    if new:
        return Subject(fleet, _new_system({}), None, "a new system")
    positions = np.arange(len(whole)) if system is None else positions_of(fleet, system)
    retired = whole.retired[positions] & in_service
    if retired.all() or (retired.any() and system is not None):
        who = (
            "Every system"
            if system is None
            else f"System {listed([whole.names[i] for i in positions[retired]])}"
        )
        raise DataError(
            f"{who} has been retired, so there is nothing to forecast. For a new system, pass new=True."
        )
    positions = positions[~retired]
    if len(positions) == 1:
        description = f"system {whole.names[positions[0]]!r}"
    elif system is not None:
        description = f"systems {listed([whole.names[i] for i in positions])}"
    else:
        count = f"{len(positions):,} systems"
        description = f"the {count} still in service" if retired.any() else f"all {count}"
    everyone = system is None and not retired.any()
    return Subject(fleet, whole if everyone else whole.take(positions), positions, description)


def _new_system(covariates: Mapping[str, Any]) -> History:
    values = {name: np.array(value).ravel() for name, value in covariates.items()}
    if several := [name for name, value in values.items() if len(value) != 1]:
        raise DataError(f"Give one value of {listed(several)}, which is that of the one system in question.")
    unwatched = Spans(np.zeros(1, dtype=np.intp), np.zeros(1), np.zeros(1))
    return History(names=("new",), windows=unwatched, failures=no_events(), columns=values, changing=values)
