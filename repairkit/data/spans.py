"""Events and spans of many systems in flat arrays, sorted by system and then by time."""

from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array, offsets, pair_keys, ranks


class Events(NamedTuple):
    """Moments in the lives of systems. ``system`` holds positions in a fleet."""

    system: Array
    time: Array

    def take(self, rows: Array | slice) -> "Events":
        """The events in these rows."""
        return Events(self.system[rows], self.time[rows])

    def count_before(self, system: Array, time: Array, *, inclusive: bool = False) -> Array:
        """How many of the events, counting those of earlier systems, come before each (system, time)."""
        if not len(self.time):
            return np.zeros(len(time), dtype=np.intp)
        return np.searchsorted(pair_keys(*self), pair_keys(system, time), "right" if inclusive else "left")


def no_events() -> Events:
    """An empty list of events."""
    return Events(np.empty(0, dtype=np.intp), np.empty(0))


class Spans(NamedTuple):
    """Intervals (start, end] of the systems' time. Those of one system may touch, but do not overlap."""

    system: Array
    start: Array
    end: Array

    @property
    def length(self) -> Array:
        """How long each span lasts."""
        return self.end - self.start

    def take(self, rows: Array | slice) -> "Spans":
        """The spans in these rows."""
        return Spans(self.system[rows], self.start[rows], self.end[rows])

    def bounds(self, systems: int) -> Array:
        """The row at which each system's spans begin, then the number of rows."""
        return offsets(np.bincount(self.system, minlength=systems))

    def holding(self, system: Array, time: Array) -> Array:
        """The first of its system's spans that ends at or after each time, or else the system's last span."""
        row = Events(self.system, self.end).count_before(system, time)
        return np.minimum(row, np.searchsorted(self.system, system, "right") - 1)

    def cut(self, cuts: Events) -> tuple["Spans", Array, Array]:
        """Cut the spans at every event inside them.

        Returns the pieces, the span that each came from, and how many of the cuts come before each piece.
        """
        first = cuts.count_before(self.system, self.start, inclusive=True)
        counts = np.maximum(cuts.count_before(self.system, self.end) - first, 0) + 1
        parent, rank = np.repeat(np.arange(len(counts)), counts), ranks(counts)
        passed, times = first[parent] + rank, np.append(cuts.time, np.nan)
        start = np.where(rank == 0, self.start[parent], times[passed - 1])
        end = np.where(rank == counts[parent] - 1, self.end[parent], times[passed])
        return Spans(self.system[parent], start, end), parent, passed

    def joined(self) -> "Spans":
        """The same time, with spans that touch made one."""
        opens = np.append(True, (self.system[1:] != self.system[:-1]) | (self.start[1:] > self.end[:-1]))
        return Spans(self.system[opens], self.start[opens], self.end[np.append(opens[1:], True)])


def rows_of(system: Array, chosen: Array, systems: int) -> tuple[Array, Array]:
    """The rows of a sorted table that belong to the chosen systems, and each row's position in ``chosen``."""
    if len(chosen) * 8 < systems:
        # Searching is quicker than counting when a large fleet is taken one system at a time.
        first = np.searchsorted(system, chosen)
        counts = np.searchsorted(system, chosen, "right") - first
    else:
        bounds = offsets(np.bincount(system, minlength=systems))
        first, counts = bounds[chosen], np.diff(bounds)[chosen]
    owner = np.repeat(np.arange(len(chosen)), counts)
    return first[owner] + ranks(counts), owner
