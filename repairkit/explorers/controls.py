"""The controls, described without any widget."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from repairkit.display import listed, number, percent
from repairkit.errors import DataError, require_count, require_positive
from repairkit.explorers.stops import round_values

Condition = Callable[[Mapping[str, Any]], bool]
_LIVE_STOPS = 120


@dataclass(frozen=True, eq=False)
class Slider:
    """A number from ``low`` to ``high`` that starts at ``value``, passed to the function as ``name``.

    ``label`` gives the words and the symbol, as in "Shape β". Use ``log`` for ratios and scales, ``whole``
    for counts and ``percent`` for shares. ``published`` is the number of stops in a published page, or the
    stops themselves. With ``rescale`` the axes are worked out afresh for each value.
    """

    name: str
    label: str
    low: float
    high: float
    value: float
    _: KW_ONLY
    unit: str = ""
    step: float | None = None
    log: bool = False
    whole: bool = False
    percent: bool = False
    published: int | Collection[float] | None = None
    rescale: bool = False
    enabled: Condition | None = None

    def __post_init__(self) -> None:
        ends = (self.low, self.high)
        if not all(isinstance(end, Real) and math.isfinite(end) for end in ends) or self.low >= self.high:
            raise DataError(f"Slider {self.name!r} needs finite ends with low below high, not {ends}.")
        if self.log:
            require_positive(self.low, f"The low end of the log slider {self.name!r}")
        if self.step is not None:
            require_positive(self.step, "step")
        if isinstance(self.published, int):
            require_count(self.published, "published", 2)
        object.__setattr__(self, "value", self._checked(self.value))

    @property
    def _caption(self) -> str:
        """The label with its unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def _checked(self, value: Any) -> Any:
        """The value as the function receives it, or an error if the slider cannot take it."""
        inside = isinstance(value, Real) and self.low <= float(value) <= self.high
        if not inside or (self.whole and value != int(value)):
            raise DataError(
                f"{self.name} must be a {'whole ' * self.whole}number from {number(self.low)} to "
                f"{number(self.high)}, not {value!r}."
            )
        return int(value) if self.whole else float(value)

    def _text(self, value: float) -> str:
        """A value as the reader sees it."""
        return percent(value) if self.percent else number(value, 4)

    def _position(self, value: Any) -> Any:
        """A measure that is even along the slider."""
        return np.log(value) if self.log else np.asarray(value, dtype=float)

    @cached_property
    def _stops(self) -> list[Any]:
        """The values of the live slider: round numbers, both ends and the starting value."""
        if self.log and self.step is None:
            digits = 2 if self.high / self.low > 3 else 3
            inner = [float(f"{value:.{digits}g}") for value in np.geomspace(self.low, self.high, 81)]
        else:
            rough = (self.high - self.low) / _LIVE_STOPS
            decade = 10.0 ** math.floor(math.log10(rough))
            step = self.step or next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
            origin = self.low if self.step else math.ceil(self.low / step) * step
            counts = range(int((self.high - origin) / step + 1e-9) + 1)
            inner = [
                float(f"{round(origin + count * step, 14 - int(math.log10(step))):.12g}") for count in counts
            ]
        values = [round(value) if self.whole else value for value in inner]
        # Stops that would read the same are one stop; the ends and the starting value take precedence.
        usable = [value for value in values if self.low < value < self.high]
        by_text = {self._text(value): value for value in map(self._checked, [*usable, self.low, self.high])}
        by_text.pop(self._text(self.value), None)
        return sorted({*by_text.values(), *map(self._checked, (self.low, self.high, self.value))})

    def _round_stops(self, wanted: Sequence[float]) -> list[list[Any]]:
        """Lists of round stops, ever finer, each with both ends, the starting value and those ``wanted``."""
        kept = sorted(set(map(self._checked, (self.low, self.high, self.value, *wanted))))
        step = self.step or (1 if self.whole and not self.log else None)
        lists = []
        for inner in round_values(self.low, self.high, log=self.log, step=step):
            values = sorted({round(value) if self.whole else value for value in inner})
            room = np.ptp(self._position(kept)) / (len(values) + 1) / 3
            # A round value gives way to one that must be kept and is very near, unless it is much the rounder.
            apart = [
                value
                for value in values
                if np.abs(self._position(kept) - self._position(value)).min() > room or value in (0, 1)
            ]
            lists.append(
                sorted({self._text(value): value for value in map(self._checked, apart + kept)}.values())
            )
        return lists

    def _thinned(self, count: int) -> list[Any]:
        """About ``count`` evenly spread stops, with both ends and the starting value among them."""
        if self.published is not None and not isinstance(self.published, int):
            return sorted({self.value, *map(self._checked, self.published)})
        if count >= len(self._stops):
            return self._stops
        places = self._position(self._stops)
        home = self._stops.index(self.value)
        left = round((count - 1) * float((places[home] - places[0]) / (places[-1] - places[0])))
        left = max(min(left, count - 1 - (home < len(places) - 1)), home > 0)
        right = max(count - 1 - left, home < len(places) - 1)
        targets = [
            *np.linspace(places[0], places[home], left + 1),
            *np.linspace(places[home], places[-1], right + 1),
        ]
        return sorted({self._stops[int(np.abs(places - target).argmin())] for target in targets})


@dataclass(frozen=True, eq=False)
class Choice:
    """One of a few options, passed to the function as ``name``. It starts at ``value``, or at the first.

    ``options`` is a list, or a mapping from the words shown to the values passed. ``published`` lists the
    options kept in a published page, if not all. With ``rescale`` each option gets axes of its own.
    """

    name: str
    label: str
    options: Sequence[Any] | Mapping[str, Any]
    value: Any = None
    _: KW_ONLY
    published: Sequence[Any] | None = None
    rescale: bool = False
    enabled: Condition | None = None

    def __post_init__(self) -> None:
        if not self._by_text:
            raise DataError(f"Choice {self.name!r} needs one or more options.")
        object.__setattr__(self, "value", self._stops[0] if self.value is None else self._checked(self.value))

    @cached_property
    def _by_text(self) -> dict[str, Any]:
        if isinstance(self.options, Mapping):
            return {str(text): value for text, value in self.options.items()}
        return {str(value): value for value in self.options}

    @property
    def _caption(self) -> str:
        """The label."""
        return self.label

    @property
    def _stops(self) -> list[Any]:
        """The values of the options."""
        return list(self._by_text.values())

    def _text(self, value: Any) -> str:
        """The words for an option, which may be given by its value or by those words."""
        for text, option in self._by_text.items():
            if option is value:
                return text
        for text, option in self._by_text.items():
            if (
                isinstance(value, str | Real | tuple)
                and isinstance(option, str | Real | tuple)
                and option == value
            ):
                return text
        if isinstance(value, str) and value in self._by_text:
            return value
        raise DataError(f"{self.name} cannot be {value!r}. Choose from {listed(list(self._by_text), 12)}.")

    def _checked(self, value: Any) -> Any:
        """The value as the function receives it, or an error if it is not an option."""
        return self._by_text[self._text(value)]

    def _thinned(self, count: int) -> list[Any]:
        """The options of a published page. Their number does not depend on ``count``."""
        if self.published is None:
            return self._stops
        kept = {self._text(value) for value in (self.value, *self.published)}
        return [value for text, value in self._by_text.items() if text in kept]


class Reveal(Choice):
    """A button that shows an answer, passed to the function as ``name``: false, or true once it is pressed.

    Args:
        name: The function's argument.
        label: The words on the button.
        reset_by: The controls that pose a new problem. When the reader moves one, the answer is hidden again.

    Example:
        >>> rk.explorers.Reveal("reveal", "Show the best interval").value
        False
    """

    reset_by: tuple[str, ...]

    def __init__(self, name: str, label: str, *, reset_by: Sequence[str] = ()) -> None:
        super().__init__(name, label, {"no": False, "yes": True})
        object.__setattr__(self, "reset_by", (reset_by,) if isinstance(reset_by, str) else tuple(reset_by))


Control = Slider | Choice


def is_enabled(control: Control, values: Mapping[str, Any]) -> bool:
    """Whether a control has an effect at a setting."""
    return control.enabled is None or bool(control.enabled(values))


def effective(controls: Sequence[Control], values: Mapping[str, Any]) -> dict[str, Any]:
    """A setting with each disabled control at its starting value, so that equal scenes are worked out once."""
    return {each.name: values[each.name] if is_enabled(each, values) else each.value for each in controls}


def key_of(control: Control, value: Any) -> Any:
    """A hashable stand-in for a control's value."""
    return control._text(value) if isinstance(control, Choice) else value
