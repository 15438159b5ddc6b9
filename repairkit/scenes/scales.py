"""Limits and ticks, worked out once here so that every renderer shows the same axes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from repairkit.arrays import Array
from repairkit.scenes.dates import DateAxis
from repairkit.scenes.description import Axis, Panel

Extent = tuple[float, float]

_MOST_NAMES = 24
_LONGEST_NAME = 26
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Marks are cut off this many panel widths away: far enough to keep slopes, near enough to draw quickly.
_REACH = 20
_ZOOMS = [factor * 10.0**power for power in range(-4, 5) for factor in (1, 3)]


def shortened(text: str, most: int) -> str:
    """Text on one line, with its middle left out if it is too long."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def zoomed(top: float, needed: float, most: float = 10.0) -> float:
    """The least of …, 0.1, 0.3, 1, 3, 10, … times ``top`` that reaches ``needed``, up to ``most`` times it.

    An axis that ends there holds still over most moves of a slider, yet its curve fills 30% of it or more.
    """
    factors = [factor for factor in _ZOOMS if factor <= most]
    return top * next((factor for factor in factors if top * factor >= needed), factors[-1])


def straightened(axis: Axis, values: Array | float) -> Array:
    """Values on the scale on which the axis is even: their logarithms, for a log axis."""
    if not axis.log:
        return np.asarray(values, dtype=float)
    with np.errstate(divide="ignore"):
        return np.log10(np.maximum(values, 0.0))


def _given(axis: Axis) -> list[float | None]:
    ends = (math.nan if end is None else float(straightened(axis, end)) for end in axis.limits)
    return [end if math.isfinite(end) else None for end in ends]


def is_open(axis: Axis) -> bool:
    """Whether a limit of the axis is left to be worked out."""
    return not axis.names and None in _given(axis)


def coordinates(panel: Panel, side: int) -> Array:
    """The straightened, finite values along one axis, of whatever lies within the other's given limits."""
    marks = [(mark.x, mark.y) for mark, counts in panel._marks if counts]
    if not marks:
        return np.empty(0)
    along, other = (
        straightened(panel._axes[index], np.concatenate([mark[index] for mark in marks]))
        for index in (side, 1 - side)
    )
    low, high = _given(panel._axes[1 - side])
    hidden = (other < (-np.inf if low is None else low)) | (other > (np.inf if high is None else high))
    seen = along[np.isfinite(along) & ~(hidden & np.isfinite(other))]
    return np.clip(seen if len(seen) else along[np.isfinite(along)], -1e150, 1e150)


def extent(panel: Panel, side: int) -> Extent | None:
    """The least and greatest of :func:`coordinates`."""
    values = coordinates(panel, side)
    return (float(values.min()), float(values.max())) if len(values) else None


@dataclass(frozen=True)
class Scale:
    """An axis with its limits settled. ``start`` and ``stop`` are straightened."""

    axis: Axis
    start: float
    stop: float

    @classmethod
    def covering(cls, axis: Axis, reach: Extent | None, *, upright: bool) -> "Scale":
        """The scale that keeps the given limits, and otherwise shows ``reach`` with a margin."""
        if axis.names:
            ends = (-0.6, len(axis.names) - 0.4)
            return cls(axis, *(ends[::-1] if upright else ends))
        first, last = _given(axis)
        low, high = reach or (0.0, 1.0)
        low, high = low if first is None else first, high if last is None else last
        if first is not None and last is not None and first != last:
            return cls(axis, first, last)
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            centre = high if first is None else low
            room = 0.5 if axis.log else abs(centre) / 2 or 1.0
            return cls(axis, centre - room * (first is None), centre + room)
        margin = (0.05 if upright else 0.025) * (high - low)
        if first is None:
            low = 0.0 if not axis.log and 0 <= low <= 0.15 * high else low - margin
        return cls(axis, low, high + margin if last is None else high)

    def _value(self, position: float) -> float:
        return 10.0 ** min(max(position, -300), 300) if self.axis.log else position

    @property
    def limits(self) -> Extent:
        """The two ends, in the units of the data."""
        return self._value(self.start), self._value(self.stop)

    def share(self, values: Array) -> Array:
        """How far along the axis each value lies, from 0 to 1."""
        return (straightened(self.axis, values) - self.start) / (self.stop - self.start)

    @cached_property
    def _reach(self) -> Extent:
        low, high = sorted((self.start, self.stop))
        room = _REACH * (high - low)
        return self._value(low - room), self._value(high + room)

    def within_reach(self, values: Array) -> Array:
        """The values, with infinite and very distant ones brought in to where they can be drawn."""
        return np.minimum(np.maximum(values, self._reach[0]), self._reach[1])

    @cached_property
    def ticks(self) -> list[tuple[float, str]]:
        """Round values along the axis, each with its label."""
        if names := self.axis.names:
            stride = math.ceil(len(names) / _MOST_NAMES)
            return [(place, shortened(names[place], _LONGEST_NAME)) for place in range(0, len(names), stride)]
        low, high = sorted(self.limits)
        if isinstance(self.axis, DateAxis):
            return self.axis.ticks(low, high)
        wide = self.axis.log and high / low > 4
        values = _log_ticks(low, high) if wide else _even_ticks(low, high, self.axis.whole)
        if self.axis.percent:
            return [(value, f"{100 * value:.6g}%".replace("-", "−")) for value in values]
        sizes = [abs(value) for value in values if value] or [1.0]
        powers = max(sizes) >= 1e7 or min(sizes) < 1e-4
        return [(value, _tick_label(value, powers)) for value in values]


def _even_ticks(low: float, high: float, whole: bool) -> list[float]:
    rough = (high - low) / 6.5
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    step = max(step, 1) if whole else step
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{count * step:.12g}") for count in counts]


def _log_ticks(low: float, high: float) -> list[float]:
    decades = math.log10(high) - math.log10(low)
    factors = (1, 2, 5) if decades <= 2.4 else (1, 3) if decades <= 3.2 else (1,)
    stride = math.ceil(decades / 7)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = (float(f"{factor}e{power}") for power in powers if power % stride == 0 for factor in factors)
    return [value for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]


def _tick_label(value: float, powers: bool) -> str:
    if not powers or value == 0:
        return f"{value:,.12g}".replace("-", "−")
    digits, power = f"{value:.8e}".split("e")
    factor = f"{float(digits):.9g}×".replace("-", "−")
    return f"{'' if factor == '1×' else factor}10{str(int(power)).translate(_SUPERSCRIPTS)}"
