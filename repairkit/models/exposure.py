"""Spans of time laid over a timeline: the pieces over which the intensity is integrated."""

from functools import cached_property
from typing import Any

import numpy as np

from repairkit.arrays import Array, gather, offsets, run_sums, running_sums
from repairkit.data.spans import Spans
from repairkit.models.stretch import Stretch, is_exactly
from repairkit.models.timeline import Timeline


class Exposure:
    """Spans, such as windows or counting periods, cut into pieces that each lie within one stretch.

    A piece belongs to ``span`` and ``stretch``, and runs from ``first`` to ``last`` in the time elapsed since
    its stretch began. A ``multiplier`` scales the intensity span by span, as a changing covariate does.
    """

    def __init__(self, timeline: Timeline, spans: Spans) -> None:
        self.timeline, self.spans, systems = timeline, spans, len(timeline.bounds) - 1
        self._one_each = len(spans.system) == systems and bool((spans.system == np.arange(systems)).all())
        if self._one_each:
            # Every stretch is a piece, though perhaps an empty one, so nothing needs to be looked up.
            self.span, self.stretch = timeline.system, np.arange(len(timeline.system))
            self.first, self.last = timeline.window(spans.start, spans.end)
            self.system, self._span_bounds, self.system_bounds = self.span, timeline.bounds, timeline.bounds
            return
        pieces, self.span, passed = spans.cut(timeline.interventions)
        self.system, self.stretch = pieces.system, passed + pieces.system
        self.first, self.last = (edge - timeline.begin[self.stretch] for edge in pieces[1:])
        self._span_bounds = offsets(np.bincount(self.span, minlength=len(spans.system)))
        self.system_bounds = pieces.bounds(systems)

    def pieces(self, stretches: Stretch, multiplier: Any = 1.0) -> Stretch:
        """The intensity on each piece."""
        pieces = stretches if self._one_each else stretches.take(self.stretch)
        return pieces if is_exactly(multiplier, 1) else pieces.scaled(gather(multiplier, self.span))

    def by_piece(self, stretches: Stretch, multiplier: Any = 1.0) -> Array:
        """The expected failures in each piece."""
        return self.pieces(stretches, multiplier).expected(self.first, self.last)

    def by_span(self, stretches: Stretch, multiplier: Any = 1.0) -> Array:
        """The expected failures in each span."""
        expected = self.by_piece(stretches, multiplier)
        return expected if len(self.span) == len(self.spans.system) else run_sums(expected, self._span_bounds)

    def by_system(self, stretches: Stretch, multiplier: Any = 1.0) -> Array:
        """The expected failures of each system. Every system must have a span."""
        expected = self.by_piece(stretches, multiplier)
        one_piece_each = len(self.span) == len(self.system_bounds) - 1
        return expected if one_piece_each else run_sums(expected, self.system_bounds)

    @cached_property
    def _piece_spans(self) -> Spans:
        begin = self.timeline.begin[self.stretch]
        return Spans(self.system, begin + self.first, begin + self.last)

    def cumulative(self, stretches: Stretch, multiplier: Any, system: Array, time: Array) -> Array:
        """The expected failures within the spans, up to each (system, time)."""
        pieces, first = self.pieces(stretches, multiplier), np.broadcast_to(self.first, self.last.shape)
        one_piece_each = len(self.span) == len(self.system_bounds) - 1
        row = system if one_piece_each else self._piece_spans.holding(system, time)
        elapsed = np.clip(time - self.timeline.begin[self.stretch[row]], first[row], self.last[row])
        partial = pieces.take(row).expected(gather(self.first, row), elapsed)
        if one_piece_each:
            return partial
        passed = running_sums(pieces.expected(self.first, self.last), self.system_bounds)
        return partial + np.where(row == self.system_bounds[system], 0.0, passed[..., row - 1])
