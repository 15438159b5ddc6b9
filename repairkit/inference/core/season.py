"""The seasonal term: c = exp(a·cos θ + b·sin θ)/m, where θ is the time of year as an angle.

The term is held at its mean over each calendar month, or over each counting period, so a season is a covariate that
changes with time. Dividing by m, its mean over the year, makes the baseline describe the year's average.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from repairkit.arrays import Array, gather, ranks
from repairkit.data.history import Calendar, History, taken
from repairkit.data.spans import Events, Spans
from repairkit.display import MONTHS, number
from repairkit.errors import DataError, FitError
from repairkit.messages import option
from repairkit.models.parameters import Parameter

_YEAR = 365.2425 * 86_400
_MOST_HARMONICS = 4
# The records must span this share of a year, so that every season has been seen.
_WHOLE_YEAR = 0.95
# With fewer years than this, a season is hard to tell from a trend or from one bad spell.
_FEW_YEARS = 2.0
# A forecast follows the season for this many years. Beyond them the year's average is as good.
_YEARS_FOLLOWED = 20
# The columns of a window that hold its edges in years since 1970. No user's column has such a name.
_OPENS, _CLOSES = "\0opens", "\0closes"
# The edges of the months of an average year.
_MONTH_EDGES = np.cumsum([0, 31, 28.2425, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / 365.2425


def _years(calendar: Calendar, system: Array, time: Array) -> Array:
    origin = calendar.origin.astype("datetime64[s]").astype(float)
    return (origin[system] + time * calendar.seconds) / _YEAR


def _month_starts(calendar: Calendar, start: Array, end: Array) -> Events:
    """The first instant of every month that begins between each system's start and end."""
    everyone = np.arange(len(start))
    first, last = (calendar.dates(everyone, edge).astype("datetime64[M]") for edge in (start, end))
    counts = (last - first).astype(np.intp)
    system = np.repeat(everyone, counts)
    dates = (first[system] + 1 + ranks(counts)).astype("datetime64[s]")
    return Events(system, (dates - calendar.origin[system]) / np.timedelta64(1, "s") / calendar.seconds)


def _edges(calendar: Calendar, spans: Spans) -> dict[str, Array]:
    return {
        _OPENS: _years(calendar, spans.system, spans.start),
        _CLOSES: _years(calendar, spans.system, spans.end),
    }


@dataclass(frozen=True)
class Season:
    """A yearly wave with this many ``harmonics``. One gives a single peak, and more can sharpen or split it."""

    harmonics: int

    @cached_property
    def names(self) -> list[str]:
        """``season_cos`` and ``season_sin``, then ``season_cos2`` and so on."""
        orders = ["", *range(2, self.harmonics + 1)]
        return [f"season_{wave}{order}" for order in orders for wave in ("cos", "sin")]

    def parameters(self) -> list[Parameter]:
        """The coefficients as parameters to fit."""
        limits = ("failures at only one time of year",) * 2
        return [
            Parameter(name, name, -np.inf, starts=(0.0,), reach=(-40, 40), limits=limits)
            for name in self.names
        ]

    def _waves(self, opens: Array, closes: Array) -> Array:
        """The mean of each cosine and sine between two times in years: (coefficients, spans)."""
        order = np.arange(1, self.harmonics + 1)[:, None]
        angle, damping = np.pi * order * (opens + closes), np.sinc(order * (closes - opens))
        return np.stack([np.cos(angle) * damping, np.sin(angle) * damping], axis=1).reshape(
            len(self.names), -1
        )

    def cut(self, history: History) -> History:
        """The history with a window for each month, or for each counting period."""
        if _OPENS in history.changing:
            return history
        assert history.calendar is not None
        if history.periods is None:
            cuts = _month_starts(history.calendar, history.start, history.end)
        else:
            cuts = Events(history.periods.system, history.periods.end)
        windows, parent, _ = history.windows.cut(cuts)
        changing = {**taken(history.changing, parent), **_edges(history.calendar, windows)}
        return replace(history, windows=windows, changing=changing)

    def design(self, columns: Mapping[str, Array]) -> Array | None:
        """The waves in each window of a history that :meth:`cut` made, with a last row for the divisor m."""
        if _OPENS not in columns:
            return None
        # Over more than a year the seasons cancel, and the multiplier is exactly 1.
        short = columns[_CLOSES] - columns[_OPENS] < 1
        return np.vstack([self._waves(columns[_OPENS], columns[_CLOSES]) * short, short])

    def ahead(self, calendar: Calendar, spans: Spans) -> tuple[Spans, Array | None]:
        """One future span a system, cut into months, and the design of those months."""
        followed = np.minimum(spans.end, spans.start + _YEARS_FOLLOWED * _YEAR / calendar.seconds)
        months = spans.cut(_month_starts(calendar, spans.start, followed))[0]
        return months, self.design(_edges(calendar, months))

    def _log_mean(self, values: Mapping[str, Any]) -> Array:
        waves = self._waves(_MONTH_EDGES[:-1], _MONTH_EDGES[1:])
        logs = sum(
            np.asarray(values[name])[..., None] * wave for name, wave in zip(self.names, waves, strict=True)
        )
        return np.log(np.exp(logs) @ np.diff(_MONTH_EDGES))

    def log_multiplier(self, values: Mapping[str, Any], design: Array, owner: Array) -> Array:
        """ln c in each window of a design, where ``owner`` says whose window it is."""
        coefficients = [*(values[name] for name in self.names), -self._log_mean(values)]
        if all(np.shape(each)[-1:] in ((), (1,)) for each in coefficients):
            return np.concatenate(np.broadcast_arrays(*map(np.atleast_1d, coefficients)), axis=-1) @ design
        terms = [gather(each, owner) * row for each, row in zip(coefficients, design, strict=True)]
        return sum(terms[1:], terms[0])

    def by_month(self, values: Mapping[str, Any]) -> Array:
        """c in each month from January: (..., 12)."""
        design = np.vstack([self._waves(_MONTH_EDGES[:-1], _MONTH_EDGES[1:]), np.ones(12)])
        return np.exp(self.log_multiplier(values, design, np.zeros(12, dtype=np.intp)))

    def meaning(self, values: Mapping[str, float]) -> str:
        """What the coefficients say, in words."""
        factors = self.by_month(values)
        high, low = int(factors.argmax()), int(factors.argmin())
        return (
            f"The intensity peaks in {MONTHS[high]}, at {number(factors[high], 3)} times the year's average, and is "
            f"least in {MONTHS[low]}, at {number(factors[low], 2)} times. Forecasts follow the season; the "
            "baseline, bands and policies are for the year's average."
        )

    def refuse_unsupported(self, history: History) -> None:
        """Raise if the log cannot show a season."""
        remedy = " Leave out " + option(season=...) + "."
        if history.calendar is None:
            raise FitError(
                "A season needs calendar dates, and this log has only ages or running time." + remedy
            )
        if (years := _years_spanned(history)) < _WHOLE_YEAR:
            raise FitError(
                f"The records span {number(12 * years, 2)} months, and a season needs at least a whole year."
                + remedy
            )
        periods = history.periods
        if periods is not None and np.median(periods.length) * history.calendar.seconds > _YEAR / (
            2 * self.harmonics + 0.5
        ):
            raise FitError("The failures are counted in periods too long to show that season." + remedy)

    def cautions(self, history: History) -> list[str]:
        """What a reader should know of a season that was fitted to this log."""
        note = "With under two years of records, a season cannot be told from a trend or from one bad spell."
        return [note] * (_years_spanned(history) < _FEW_YEARS * _WHOLE_YEAR)


def _years_spanned(history: History) -> float:
    assert history.calendar is not None
    edges = _edges(history.calendar, history.windows)
    return float(edges[_CLOSES].max() - edges[_OPENS].min())


def season_of(season: bool | int) -> Season | None:
    """Read a user's ``season=``."""
    if not isinstance(season, int | np.integer | np.bool_) or not 0 <= season <= _MOST_HARMONICS:
        raise DataError(
            f"season must be True, or a number of harmonics up to {_MOST_HARMONICS}, not {season!r}."
        )
    return Season(int(season)) if season else None


def without_months(history: History) -> History:
    """Undo :meth:`Season.cut`, for a history that a user will see."""
    if _OPENS not in history.changing:
        return history
    changing = {name: values for name, values in history.changing.items() if name not in (_OPENS, _CLOSES)}
    return replace(
        history, windows=history.windows if changing else history.windows.joined(), changing=changing
    )
