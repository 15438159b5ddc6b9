"""Which systems were watched at each failure age, and the running sums that the MCF needs."""

from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array, offsets
from repairkit.data.history import History


def running_total(step: Array, amounts: Array | None, steps: int) -> Array:
    """The total of the amounts, or their number, that belong to each step or an earlier one."""
    return np.cumsum(np.bincount(step, amounts, steps + 1)[:steps])


class RiskSets(NamedTuple):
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

    def sums(self, amounts: Array | None) -> Array:
        """The total amount at each step, or the number of failures."""
        return np.bincount(self.step, amounts, len(self.ages))

    def watched_among(self, windows: Array | slice) -> Array:
        """How many of these windows were open at each step."""
        steps = len(self.ages)
        return running_total(self.enters[windows], None, steps) - running_total(
            self.leaves[windows], None, steps
        )

    def poisson_variance(self, amounts: Array | None) -> Array:
        """Σ amount²/watched², which is the variance of the MCF if failures come independently."""
        return np.cumsum(self.sums(None if amounts is None else amounts**2) / self.watched**2)

    def robust_variance(self, amounts: Array | None) -> Array:
        """Σᵢ rᵢ², where rᵢ sums (own amount − the mean)/watched over the ages at which system i is watched.

        This is Eq. 2.3 of Lawless and Nadeau (1995). In a window, rᵢ = ownᵢ − shared, and ownᵢ changes only at the
        system's failures; between windows rᵢ stands still. Expanding the square leaves running sums, so the work
        grows with the failures, and not with failures × systems.
        """
        history, _, step, enters, leaves, watched = self
        shared = np.cumsum(self.sums(amounts) / watched**2)
        steps, window = len(shared), history.failure_window
        bounds = offsets(np.bincount(window, minlength=len(enters)))
        jump = (1 if amounts is None else amounts) / watched[step]
        running = np.concatenate([[0.0], np.cumsum(jump)])
        earlier = np.concatenate([[0.0], shared])
        gained = running[bounds[1:]] - running[bounds[:-1]]
        net = gained - (earlier[leaves] - earlier[enters])
        carried = np.cumsum(net) - net
        carried -= carried[history.window_bounds[history.windows.system]]
        first = earlier[enters] + carried
        own = running[1:] + (first - running[bounds[:-1]])[window]
        last = first + gained
        where = np.concatenate([step, enters, leaves])
        total = running_total(where, np.concatenate([jump, first, -last]), steps)
        changes = [jump * (2 * own - jump), first**2 - carried**2, (last - earlier[leaves]) ** 2 - last**2]
        squares = running_total(where, np.concatenate(changes), steps)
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
    watched = running_total(enters, None, len(ages)) - running_total(leaves, None, len(ages))
    return RiskSets(history, ages, step, enters, leaves, watched)
