"""The report's forecast: how far ahead, under what PM, and what rival models say."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import history_of
from repairkit.data.history import History
from repairkit.errors import DataError, FitError
from repairkit.inference.selection.candidates import has_pm
from repairkit.inference.uncertainty.forecast import Forecast
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.candidates import hurdle_of
from repairkit.reporting.scope import Scope
from repairkit.reporting.seasons import YEAR
from repairkit.reporting.words import round_number

# A log keeps to its usual PM interval if it holds this share of the PMs that the interval would give.
_KEPT_TO = 0.6
# A forecast that ignores the season is given only if the season moves it by less than this share.
_SEASON_TOLERANCE = 0.05
# Systems whose records end within this many seconds of each other share the dates of a forecast.
_SAME_END = 2 * 86_400
_PAST_AGES = 1.5


@dataclass(frozen=True)
class Projection:
    """The ``forecast`` of the chosen model, and those of its ``rivals`` by name.

    If the season matters over the horizon that was asked for, ``out_of_season`` is true and these forecasts
    are for one whole year.
    """

    forecast: Forecast
    rivals: dict[str, Forecast]
    pm_every: float | None
    out_of_season: bool


def pm_intervals(lives: History) -> Array:
    """The time to each PM from the one before, or from new if the records go back that far."""
    system, time = lives.pms
    first = np.diff(system, prepend=-1) > 0
    gaps = np.where(first, time, np.diff(time, prepend=0.0))
    known = ~first | (lives.start[system] == 0) | (time <= lives.start[system])
    return gaps[known & (gaps > 0)] if known.any() else gaps[gaps > 0]


def usual_pm_interval(lives: History) -> float | None:
    """The usual time between PMs; None if the log is far from keeping to it."""
    if not (has_pm(lives) and len(intervals := pm_intervals(lives))):
        return None
    usual = float(f"{np.median(intervals):.3g}")
    return usual if len(lives.pms.time) >= _KEPT_TO * np.floor(0.99 * lives.exposure / usual).sum() else None


def year_of(scope: Scope) -> float:
    """A year in the unit of a dated log."""
    calendar = history_of(scope.fleet).calendar
    assert calendar is not None
    return float(f"{YEAR / calendar.seconds:.3g}")


def default_horizon(assessment: Assessment) -> float:
    """A year if there is a season, and otherwise about a fifth of the usual time watched."""
    scope = assessment.scope
    if assessment.season:
        return year_of(scope)
    watched = (history_of(scope.fleet) if scope.renews_at_failure else scope.lives).exposure
    return round_number(float(np.median(watched[watched > 0])) / 5)


def forecast_dates(scope: Scope, horizon: float) -> tuple[np.datetime64, np.datetime64] | None:
    """The first and last dates of a forecast, if the log is dated and its running systems end together."""
    history = history_of(scope.fleet)
    running = np.flatnonzero(~history.retired)
    if history.calendar is None or not len(running):
        return None
    ends = history.calendar.dates(running, history.end[running])
    if np.ptp(ends) > np.timedelta64(_SAME_END, "s"):
        return None
    return ends.max(), ends.max() + np.timedelta64(round(horizon * history.calendar.seconds), "s")


def depends_on_season(assessment: Assessment, horizon: float) -> bool:
    """Whether a forecast this far ahead would be wrong for leaving out the season."""
    if assessment.season is None:
        return False
    years = horizon / year_of(assessment.scope)
    if abs(years - round(years)) < _SEASON_TOLERANCE * years / assessment.season.index.max():
        return False
    dates = forecast_dates(assessment.scope, horizon)
    return dates is None or abs(assessment.season.mean_index(*dates) - 1) > _SEASON_TOLERANCE


def reaches_far(scope: Scope, horizon: float) -> bool:
    """Whether a forecast runs far past the greatest age, or the length of the records."""
    reach = scope.present_ages.max() + horizon
    return bool(reach > _PAST_AGES * scope.lives.end.max()) and not scope.renews_at_failure


def forecast_of(fitted: Any, horizon: float, pm_every: float | None, seed: int) -> Forecast:
    """A fit's forecast, with PM carrying on as it has."""
    return fitted.forecast(horizon, pm_every=pm_every if fitted.model.pm else None, seed=seed)


def project(assessment: Assessment, horizon: float, seed: int) -> Projection | None:
    """The forecast for the systems still in service; None if there are none.

    Its rivals are the hinted model, and close models that are about as simple as the chosen one.
    """
    scope, choice = assessment.scope, assessment.choice
    if not len(scope.present_ages):
        return None
    pm_every, out_of_season = usual_pm_interval(scope.lives), depends_on_season(assessment, horizon)
    horizon = year_of(scope) if out_of_season else horizon
    forecast = forecast_of(assessment.fit, horizon, pm_every, seed)
    simple = [
        each for each in choice.close[1:] if hurdle_of(each.candidate) <= hurdle_of(choice.best.candidate) + 2
    ]
    trials, rivals = [*([assessment.hint.trial] if assessment.hint else []), *simple[:3]], {}
    for name, trial in {each.candidate.name: each for each in trials}.items():
        try:
            rivals[name] = forecast_of(choice.fit_of(trial), horizon, pm_every, seed)
        except (DataError, FitError):
            continue
    return Projection(forecast, rivals, pm_every, out_of_season)
