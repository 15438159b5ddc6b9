"""The change point: one date, or one age, at which the intensity steps up or down."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known
from repairkit.display import Result, Summary, date_text, number, p_value, percent
from repairkit.errors import DataError, FitError, require_choice, require_level
from repairkit.inference.change.search import FEWEST_FAILURES, Step, dispersion, likeliest_step, scan
from repairkit.inference.change.step import REACH, StepLikelihood, step_likelihood
from repairkit.inference.core.support import require_fleet
from repairkit.messages import option
from repairkit.numerics.newton import maximise
from repairkit.numerics.wald import critical_value

# Systems are of one age if their lives began within about this share of the span of the records.
_SAME_AGE = 0.05
# If more failures than this share end a life, a system's own level cannot be told from the effect of age.
_MANY_RENEWALS = 0.1
_CURVE_POINTS = 200


@dataclass(frozen=True, repr=False, eq=False)
class ChangePoint(Result):
    """The likeliest step in the intensity; :func:`change_point` makes one.

    Attributes:
        at: Where the step is: a ``pandas.Timestamp`` on the calendar, or an age.
        interval: The earliest and the latest place that the log leaves plausible, at ``level``.
        ratio: The intensity after the step over that before it.
        ratio_interval: Its profile-likelihood interval, which takes the place of the step as known.
        p_value: For the hypothesis of no step. It allows for the search over all places.
        trend: Whether a smooth trend was allowed for, so that wear does not pass for a step.
        confounded: Whether all systems are of one age, so that a date cannot be told from an age.
        profile: The ``drop`` of the log-likelihood below its greatest value, with the step ``at`` each place.
        curve: The fleet's ``observed`` failures up to each place ``at``, and those expected with ``no_step``
            and with the ``step``.

    Example:
        >>> times = np.concatenate([np.arange(5, 500, 25), np.arange(502, 1000, 5)])
        >>> change = rk.change_point(rk.Fleet.from_times(times, end=1000, times="exact"), clock="age")
        >>> round(change.at), round(change.ratio)
        (502, 5)
    """

    fleet: Fleet
    clock: str
    at: Any
    interval: tuple[Any, Any]
    ratio: float
    ratio_interval: tuple[float, float]
    p_value: float
    level: float
    trend: bool
    confounded: bool
    profile: pd.DataFrame
    curve: pd.DataFrame
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        def place(at: Any) -> str:
            return date_text(at.to_datetime64()) if self.clock == "calendar" else number(at, 3)

        where = (
            f"on {place(self.at)}"
            if self.clock == "calendar"
            else f"at age {place(self.at)} {self.fleet.unit}".rstrip()
        )
        tested = f"{p_value(self.p_value)}, allowing for the search" + " and for a smooth trend" * self.trend
        if self.p_value >= 1 - self.level:
            sentences = [f"The log gives no clear sign of a step ({tested}). The likeliest would be {where}."]
        else:
            low, high = (number(each, 3) for each in self.ratio_interval)
            sentences = [
                f"The intensity steps to {number(self.ratio, 3)} times what it was, {where} ({tested}).",
                f"{percent(self.level)} intervals: {low} to {high} times, and from {place(self.interval[0])} to "
                f"{place(self.interval[1])}.",
            ]
        clock = "on the calendar" if self.clock == "calendar" else "in age"
        return Summary(f"Change point {clock}, of {headline(self.fleet)}", sentences, notes=self.notes)


def change_point(
    fleet: Fleet, *, clock: str | None = None, trend: bool | None = None, level: float = 0.95
) -> ChangePoint:
    """Find the date, or the age, at which the intensity of every system steps by a common ratio.

    System i has the intensity levelᵢ · w(age) before the step and ratio times that after it. Each system has a level
    of its own, so new systems that are worse do not pass for a change. The test is the greatest score statistic
    over the middle 80% of the log, and the p-value is the chance of so great a maximum with no step. If the counts
    scatter more than a Poisson process allows, the p-value and the intervals are widened to match.

    Args:
        fleet: The log.
        clock: ``"calendar"`` or ``"age"``. By default it is the calendar, if the log has dates.
        trend: Whether w is a power of age, or is 1. By default the trend is allowed for on the calendar, if the
            systems differ in age. Otherwise a note says when a smooth trend explains the log as well as a step.
        level: The confidence level of the intervals.

    Returns:
        The place ``at``, the ``ratio`` and the ``p_value``, with intervals and notes.

    Example:
        >>> steady = rk.Model(rk.Homogeneous(rate=0.1)).simulate(10, end=200, seed=1)
        >>> rk.change_point(steady, clock="age").p_value > 0.05
        True

    References:
        Akman and Raftery (1986), Annals of Statistics 14, 1583-1590. Davies (1987), Biometrika 74, 33-43.
        Siegmund (1988), International Statistical Review 56, 31-48, for the interval of the place.
    """
    require_fleet(fleet)
    level, history = require_level(level), history_of(fleet)
    clock = ("calendar" if history.calendar else "age") if clock is None else clock
    on_calendar = require_choice(clock, "clock", ("calendar", "age")) == "calendar"
    if trend not in (None, True, False):
        raise DataError(f"trend must be True, False or None, not {trend!r}.")
    history, notes = _with_clock(fleet, on_calendar)
    pooled = not on_calendar and history.renewal_share > _MANY_RENEWALS
    likelihood, unit = step_likelihood(history, _births(history) if on_calendar else None, pooled)
    if likelihood is None or likelihood.counts.sum() < FEWEST_FAILURES:
        raise FitError(
            f"A change point needs at least {FEWEST_FAILURES} failures before the end of observation. "
            "Use rk.trend_tests(fleet) on a log this small."
        )
    known = ages_known(history) == "all"
    confounded = age_is_date(history)
    trend = (on_calendar and known and not confounded) if trend is None else bool(trend)
    fitted = likelihood.best_trend()
    if (tests := scan(likelihood, fitted if trend else None)) is None:
        raise FitError(
            "No system was watched both before and after any place where a step could be, with enough failures on "
            "each side. Use rk.mcf(fleet) to look at the log."
        )
    step = likeliest_step(likelihood, tests.steps, fitted[0] if trend else None)
    scatter = dispersion(likelihood, step)
    chance = tests.p_value(scatter)
    if chance < 1 - level:
        smooth = None if trend else scan(likelihood, fitted)
        if smooth is not None and (beside := smooth.p_value(scatter)) >= 1 - level:
            notes.append(
                f"A smooth trend, such as wear, explains the log as well as this step does ({p_value(beside)} for a "
                "step beside the trend). Do not act on the place of the step alone."
            )
        if step.at <= tests.steps[0] or step.at >= tests.steps[-1]:
            notes.append("The step lies at the edge of the range that can be searched, and may be beyond it.")
    if confounded:
        notes.append(
            "All systems are about the same age, so age and date cannot be told apart. A change on a date and a change "
            "at an age would look the same."
        )
    if scatter > 1:
        notes.append(
            f"The counts scatter {number(scatter, 2)} times as much as a Poisson process would, as they do with "
            "seasons, clusters or a second change. The p-value and the intervals allow for that."
        )
    if pooled:
        notes.append("Failures renew these systems, so they are taken to share one level.")

    def places(readings: Any) -> Any:
        if not on_calendar:
            return readings * unit
        assert history.calendar is not None
        seconds = np.round(np.asarray(readings) * unit * history.calendar.seconds).astype("timedelta64[s]")
        return pd.to_datetime(history.calendar.origin.min() + seconds)

    drop = step.heights.max() - step.heights
    earliest, latest = _plausible_places(step.places, drop, -scatter * math.log(1 - math.sqrt(level)))
    curve = _curve(likelihood, step, fitted[0] if trend else None)
    return ChangePoint(
        fleet,
        clock,
        places(step.at),
        (places(earliest), places(latest)),
        math.exp(step.log_ratio) if abs(step.log_ratio) < REACH[0] else max(step.log_ratio * math.inf, 0.0),
        _ratio_interval(likelihood, step, scatter, level),
        chance,
        level,
        trend,
        confounded,
        pd.DataFrame({"at": places(step.places), "drop": drop}),
        pd.DataFrame({**curve, "at": places(curve["at"])}),
        tuple(notes),
    )


def _with_clock(fleet: Fleet, on_calendar: bool) -> tuple[History, list[str]]:
    """The part of a log in which the clock can be read."""
    history = history_of(fleet)
    if on_calendar:
        if history.calendar is None:
            raise FitError(
                "This log has ages or running time, and no dates. Pass " + option(clock="age") + "."
            )
        return history, []
    if (known := ages_known(history)) == "none":
        remedy = "Pass " + option(clock="calendar") + ", or give" if history.calendar else "Give"
        raise FitError(
            "This log gives no ages. " + remedy + " each system's in-service date when reading it."
        )
    return history_of(fleet.of_known_age()), ["Only systems of known age are counted."] * (known == "some")


def _births(history: History) -> Array:
    """When each system's time 0 was, in the log's unit since the earliest."""
    assert history.calendar is not None
    origin, seconds = history.calendar
    return (origin - origin.min()) / np.timedelta64(1, "s") / seconds


def age_is_date(history: History) -> bool:
    """Whether all systems of a dated log were new at about one date, so that age and date cannot be told apart."""
    if history.calendar is None or ages_known(history) != "all":
        return False
    births = _births(history)
    span = (births + history.end).max() - (births + history.start).min()
    renewed = births[history.renewals.system] + history.renewals.time
    return bool(np.concatenate([births, renewed]).std() < _SAME_AGE * span)


def _plausible_places(places: Array, drop: Array, most: float) -> tuple[float, float]:
    """The first and the last place at which the profile is no more than ``most`` below its top."""

    def crossing(inside: int, outside: int) -> float:
        pair = [inside, int(np.clip(outside, 0, len(places) - 1))]
        return float(np.interp(most, drop[pair], places[pair]))

    first, last = np.flatnonzero(drop <= most)[[0, -1]]
    return crossing(first, first - 1), crossing(last, last + 1)


def _ratio_interval(
    likelihood: StepLikelihood, step: Step, scatter: float, level: float
) -> tuple[float, float]:
    """The values of the ratio that a likelihood-ratio test keeps, with the step held at its place."""
    logs, at = step.log_ratio + np.sinh(np.linspace(-1, 1, 81) * 7) / 50, np.array([step.at])
    if step.trend is None:
        heights = likelihood.loglik(at, logs, None)
    else:
        starts = np.full((len(logs), 1), step.trend)
        heights = maximise(
            lambda points, rows: likelihood.loglik(at, logs[rows], points[..., 0]),
            starts,
            -REACH[1:],
            REACH[1:],
        ).value
    z = np.sign(logs - step.log_ratio) * np.sqrt(2 * (np.nanmax(heights) - heights) / scatter)
    limits = np.interp(critical_value(level) * np.array([-1, 1]), z, logs, -np.inf, np.inf)
    return math.exp(limits[0]), math.exp(limits[1])


def _curve(likelihood: StepLikelihood, step: Step, trend: float | None) -> dict[str, Array]:
    first, last, shift = likelihood.watched
    at = np.union1d(np.linspace((first + shift).min(), (last + shift).max(), _CURVE_POINTS), step.at)
    total = likelihood.counts.sum()
    return {
        "at": at,
        "observed": total - likelihood.observed_after(at),
        "no_step": total - likelihood.expected_after(at, trend),
        "step": total - likelihood.expected_after(at, step.trend, math.exp(step.log_ratio), step.at),
    }
