"""The search for profile-likelihood limits (Venzon and Moolgavkar, 1988).

A limit lies where the likelihood root, √(2 · drop in log-likelihood), reaches a critical value. The root is
nearly linear in a good coordinate, so the secant method needs three or four refits; it is kept inside a bracket,
and falls back on bisection (Dekker, 1969). Many limits are sought at once, so that their refits can share each
numpy call, and a refit may land beside the distance it was asked for. SciPy's root finders allow neither.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array

# Enough rounds for bisection alone to close in on a jump in the profile.
_MOST_ROUNDS = 60
# Each step outward goes at most this many times as far, so that the first crossing is not stepped over.
_GROWTH = 4.0
# Within a bracket this many tolerances wide, a rough profile may miss the critical value by this many.
_NARROW, _ROUGH = 5, 15
# The root of a refit that failed. It is finite, so that the secant stays so.
_FAILED = 1e3
# The tolerance for a profile without noise. The secant step that follows it gives about eight digits.
_EXACT_ROOT = 1e-4


class Refit(NamedTuple):
    """How far from the estimate some refits really are, their likelihood roots, and which may be too high."""

    distance: Array
    root: Array
    doubtful: Array | bool = False


def likelihood_root(drop: Array | float) -> Array:
    """√(2 · drop), for a drop in log-likelihood that may be slightly negative, infinite or NaN."""
    return np.sqrt(2 * np.where(drop < _FAILED**2 / 2, np.maximum(drop, 0.0), _FAILED**2 / 2))


class LimitSearch:
    """Several limits, each a distance from the estimate along its own parameter.

    Args:
        critical: The likelihood root at each limit.
        scale: Roughly each standard error.
        room: How far each search may go. A limit is ``open_ended`` if the root stays low that far.
        tolerance: How close a root must come to the critical value.
        local: Whether a refit may end on a lesser maximum. A point that seemed outside is then tried again
            if the profile beside it says that it cannot be.

    ``inner`` is the farthest distance found inside each limit, and ``outer`` the nearest found outside.
    """

    def __init__(
        self, critical: Array, scale: Array, room: Array, tolerance: float, *, local: bool = False
    ) -> None:
        self.critical, self.scale, self.room = critical, scale, room
        self.tolerance, self.local = tolerance, local
        self.guess = np.minimum(critical * scale, room)
        self.inner, self.outer = np.zeros(len(room)), np.full(len(room), np.inf)
        self.open_ended = self.guess <= 0
        self._last_distance, self._last_root = np.zeros((2, len(room)))

    @property
    def distance(self) -> Array:
        """The limits as far as they are known."""
        return np.where(self.open_ended, self.room, np.minimum(self.guess, self.room))

    def run(
        self, refit: Callable[[Array, Array], Refit], rows: Array | None = None, rounds: int = _MOST_ROUNDS
    ) -> "LimitSearch":
        """Close in on the limits in ``rows``, by default all, calling ``refit(rows, distances)`` each round."""
        rows = np.flatnonzero(~self.open_ended) if rows is None else rows
        shortfall = np.zeros(len(self.room))
        for _ in range(rounds):
            if not len(rows):
                break
            aim, critical = np.minimum(self.guess + shortfall, self.room)[rows], self.critical[rows]
            found = refit(rows, aim)
            self._record(rows, found)
            shortfall[rows] = aim - found.distance
            self.open_ended[rows] = (found.root < critical) & (aim >= self.room[rows])
            width = (self.outer - self.inner)[rows] / (self.tolerance * self.scale[rows])
            missed = np.abs(found.root - critical) > self.tolerance * np.where(width < _NARROW, _ROUGH, 1)
            missed &= self.local | (width > 1)
            rows = rows[~self.open_ended[rows] & (missed | found.doubtful)]
        self.open_ended[rows] |= np.isinf(self.outer[rows])
        return self

    def restart(self, rows: Array, found: Refit) -> None:
        """Begin again from refits that lie on a higher ridge than the one followed so far."""
        self.outer[rows], self._last_distance[rows], self._last_root[rows] = np.inf, 0.0, 0.0
        self._record(rows, found)

    def _record(self, rows: Array, found: Refit) -> None:
        distance, root, critical = found.distance, found.root, self.critical[rows]
        inside, trusted = root < critical, ~np.broadcast_to(found.doubtful, root.shape)
        self.inner[rows[inside]], self.outer[rows[~inside]] = distance[inside], distance[~inside]
        with np.errstate(all="ignore"):
            per_root = (distance - self._last_distance[rows]) / (root - self._last_root[rows])
            secant = distance + (critical - root) * per_root
        self._last_distance[rows[trusted]], self._last_root[rows[trusted]] = distance[trusted], root[trusted]
        inner, outer = self.inner[rows], self.outer[rows]
        if self.local:
            outer[inside & (secant - inner > 2 * (outer - inner))] = np.inf
            self.outer[rows] = outer
        farthest = np.minimum(outer, _GROWTH * distance)
        fallback = np.where(np.isinf(outer), farthest, (inner + outer) / 2)
        self.guess[rows] = np.where((secant >= inner) & (secant <= farthest) & trusted, secant, fallback)


def profile_limit(drop: Callable[[float], float], critical: float, scale: float, room: float) -> float:
    """One limit, given the ``drop`` in log-likelihood at any distance; infinite if there is none within ``room``."""

    def refit(_: Array, distance: Array) -> Refit:
        return Refit(distance, likelihood_root(np.array([drop(float(distance[0]))])))

    search = LimitSearch(np.array([critical]), np.array([scale]), np.array([room]), _EXACT_ROOT).run(refit)
    return np.inf if search.open_ended[0] else float(search.distance[0])
