"""Which systems were watched at each failure age, and the running sums that the MCF needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from repairkit.arrays import Array, offsets
from repairkit.data.history import History


def _open_windows(enters: Array, leaves: Array, steps: int) -> Array:
    """How many windows are open at each step. The number changes only at their edges."""
    edges = np.append(enters, leaves)
    order = np.argsort(edges, kind="stable")
    counts = np.cumsum(np.where(order < len(enters), 1.0, -1.0))
    return np.repeat(np.append(0.0, counts), np.diff(edges[order], prepend=0, append=steps))


@dataclass(frozen=True)
class RiskSets:
    """The steps of an MCF, which are the distinct failure ``ages``.

    Attributes:
        step: The step of each failure.
        enters: The first step of each window.
        leaves: The first step after each window.
        watched: How many systems were watched at each step.
    """

    history: History
    ages: Array
    step: Array
    enters: Array
    leaves: Array
    watched: Array

    @cached_property
    def counts(self) -> Array:
        """The number of failures at each step."""
        return np.ones(len(self.ages)) if len(self.ages) == len(self.step) else np.bincount(self.step)

    def sums(self, amounts: Array | None) -> Array:
        """The total amount at each step, or the number of failures."""
        return self.counts if amounts is None else np.bincount(self.step, amounts, len(self.ages))

    def watched_among(self, windows: Array | slice) -> Array:
        """How many of these windows were open at each step."""
        return _open_windows(self.enters[windows], self.leaves[windows], len(self.ages))

    @cached_property
    def _count_variance(self) -> Array:
        return np.cumsum(self.counts / self.watched**2)

    def poisson_variance(self, amounts: Array | None) -> Array:
        """Σ amount²/watched², which is the variance of the MCF if failures come independently."""
        return self._count_variance if amounts is None else np.cumsum(self.sums(amounts**2) / self.watched**2)

    def robust_variance(self, amounts: Array | None) -> Array:
        """Σᵢ rᵢ², where rᵢ sums (own amount − the mean)/watched over the ages at which system i is watched.

        This is Eq. 2.3 of Lawless and Nadeau (1995). In a window, rᵢ = ownᵢ − shared, and ownᵢ changes only at the
        system's failures; between windows rᵢ stands still. Expanding the square leaves running sums, so the work
        grows with the failures, and not with failures × systems.
        """
        history, enters, leaves, watched = self.history, self.enters, self.leaves, self.watched
        shared = self._count_variance if amounts is None else np.cumsum(self.sums(amounts) / watched**2)
        steps, window = len(shared), history.failure_window
        bounds = (
            history.failure_bounds
            if history.one_window_each
            else offsets(np.bincount(window, minlength=len(enters)))
        )
        jump = (1 if amounts is None else amounts) / watched[self.step]
        running = np.concatenate([[0.0], np.cumsum(jump)])
        at_entry, at_exit = (np.where(edge > 0, shared[edge - 1], 0.0) for edge in (enters, leaves))
        gained = running[bounds[1:]] - running[bounds[:-1]]
        net = gained - (at_exit - at_entry)
        carried = np.cumsum(net) - net
        carried -= carried[history.window_bounds[history.windows.system]]
        first, last = at_entry + carried, at_entry + carried + gained
        own = running[1:] + np.repeat(first - running[bounds[:-1]], np.diff(bounds))

        def running_sum(by_step: Array, on_entering: Array, on_leaving: Array) -> Array:
            changes = np.append(by_step, 0.0)
            np.add.at(changes, np.append(enters, leaves), np.append(on_entering, on_leaving))
            return np.cumsum(changes[:steps])

        total = running_sum(self.sums(amounts) / watched, first, -last)
        squares = running_sum(
            self.sums(jump * (2 * own - jump)), first**2 - carried**2, (last - at_exit) ** 2 - last**2
        )
        return np.maximum(squares - shared * (2 * total - watched * shared), 0.0)


def risk_sets(history: History) -> RiskSets:
    """The risk sets of a history in which time is age."""
    ages, step = np.unique(history.failure_ends, return_inverse=True)
    windows, window = history.windows, history.failure_window
    enters, leaves = (np.searchsorted(ages, edge, side="right") for edge in windows[1:])
    # A system is watched at the very age it starts only if it fails then.
    enters[window[history.failure_ends == windows.start[window]]] -= 1
    if len(ages) and not ages[0]:
        enters[history.window_bounds[:-1][history.start == 0]] = 0
    return RiskSets(history, ages, step, enters, leaves, _open_windows(enters, leaves, len(ages)))
