"""The report's forecast: how far ahead, under what PM, and what rival models say."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv

from repairkit.arrays import Array
from repairkit.data.fleet import history_of
from repairkit.data.history import History
from repairkit.errors import DataError, FitError
from repairkit.inference.selection.candidates import has_pm
from repairkit.inference.uncertainty.forecast import FAR_BEYOND, Forecast
from repairkit.inference.uncertainty.predictive import poisson_mixture
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.candidates import plain_name
from repairkit.reporting.choice import Trial
from repairkit.reporting.scope import Scope
from repairkit.reporting.seasons import YEAR
from repairkit.reporting.words import round_number

# A log keeps to its usual PM interval if it holds this share of the PMs that the interval would give.
_KEPT_TO = 0.6
# A rival model enters the forecast's range if it has this share of the chosen model's weight.
_LEAST_WEIGHT, _MOST_RIVALS = 0.1, 2
_QUANTILES = (np.arange(200) + 0.5) / 200
# Systems whose records end within this many seconds of each other share the dates of a forecast.
_SAME_END = 2 * 86_400


@dataclass(frozen=True)
class Projection:
    """The ``forecast`` to act on, and what each model expects on its own, by name and the chosen one first.

    It takes PM to go on at ``pm_every``, and planned replacement at ``planned_life``.
    """

    forecast: Forecast
    by_model: dict[str, Forecast]
    pm_every: float | None
    planned_life: float | None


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
    """A year if the log is dated and spans two or more, and otherwise about a fifth of the usual time watched."""
    scope = assessment.scope
    history = history_of(scope.fleet)
    if assessment.season or (history.calendar and history.exposure.max() >= 2 * year_of(scope)):
        return year_of(scope)
    watched = (history if scope.renews_at_failure else scope.lives).exposure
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


def reaches_far(scope: Scope, horizon: float) -> bool:
    """Whether a forecast runs far past the greatest age, or the length of the records."""
    reach = scope.present_ages.max() + horizon
    return bool(reach > FAR_BEYOND * scope.lives.end.max()) and not scope.renews_at_failure


def _weights(assessment: Assessment) -> list[tuple[Trial, float]]:
    """The chosen model and its closest rivals, weighted by exp(margin/2) as in Buckland et al. (1997)."""
    best, *rest = assessment.choice.trials
    # The ranges of systems that differ are wide already, and each takes long to draw.
    rest = [] if assessment.choice.systems_differ else rest
    weights = [(each, float(np.exp((each.margin - best.margin) / 2))) for each in rest[:_MOST_RIVALS]]
    return [(best, 1.0), *(each for each in weights if each[1] >= _LEAST_WEIGHT)]


def _planned_life(assessment: Assessment) -> float | None:
    model = assessment.typical
    matters = assessment.pattern.shape != "constant" and not (model.pm or model.repair)
    return assessment.scope.planned_life if matters and not assessment.scope.renews_at_failure else None


def _share_left(assessment: Assessment, horizon: float, life: float | None) -> float:
    """The share of the expected failures that remains if each system is replaced when it reaches its ``life``."""
    if life is None:
        return 1.0
    curve, ages = assessment.typical.baseline.cumulative_intensity, assessment.scope.present_ages
    # A system that is overdue is replaced at once.
    now = np.minimum(ages, life)
    lives, rest = np.divmod(now + horizon, life)
    return float(
        (lives * curve(life) + curve(rest) - curve(now)).sum() / (curve(ages + horizon) - curve(ages)).sum()
    )


def _seasonal_share(assessment: Assessment, horizon: float) -> float:
    """The mean over the horizon of a season that the model leaves out."""
    history, index = history_of(assessment.scope.fleet), np.array(assessment.terms.index)
    if not len(index) or history.calendar is None:
        return 1.0
    running = np.flatnonzero(~history.retired)
    ahead = np.round(_QUANTILES * horizon * history.calendar.seconds).astype("timedelta64[s]")
    dates = history.calendar.dates(running, history.end[running]).max() + ahead
    return float(index[dates.astype("datetime64[M]").astype(int) % 12].mean())


def _means(forecast: Forecast, share: float, scale: float) -> Array:
    """Quantiles of a gamma-distributed mean that gives a Poisson count ``scale`` times the forecast's variance."""
    counts, chances = (forecast.table[name].to_numpy() for name in ("failures", "probability"))
    mean = float(chances @ counts / chances.sum())
    beyond_poisson = max(float(chances @ (counts - mean) ** 2 / chances.sum()) - mean, 0.0)
    mean, beyond_poisson = max(share * mean, 1e-9), share**2 * beyond_poisson
    shape = mean**2 / max(scale * (mean + beyond_poisson) - mean, 1e-6 * mean**2)
    return gammaincinv(shape, _QUANTILES) * mean / shape


def project(assessment: Assessment, horizon: float, seed: int) -> Projection | None:
    """The forecast for the systems still in service; None if there are none.

    The chosen model gives the expected count. The range also takes in its close rivals, and widens with any scatter
    beyond a Poisson process's.
    """
    scope, choice = assessment.scope, assessment.choice
    if not len(scope.present_ages):
        return None
    pm_every, life = usual_pm_interval(scope.lives), _planned_life(assessment)
    share = _share_left(assessment, horizon, life) * _seasonal_share(assessment, horizon)
    by_model, weights = {}, []
    for trial, weight in _weights(assessment):
        fitted = assessment.fit if trial is choice.best else trial.pooled
        try:
            found = fitted.forecast(horizon, pm_every=pm_every if fitted.model.pm else None, seed=seed)
        except (DataError, FitError):
            if trial is choice.best:
                raise
            continue
        by_model[plain_name(trial.candidate)] = found
        weights.append(weight)
    forecast, scale = next(iter(by_model.values())), choice.scatter_ahead
    # Repairs that renew make counts more regular than Poisson ones, which no Poisson mixture can be.
    regular = assessment.typical.repair or scope.renews_at_failure
    if scale > 1 or share != 1 or (len(weights) > 1 and not regular):
        means = np.concatenate([_means(each, share, scale) for each in by_model.values()])
        chances = np.repeat(weights, len(_QUANTILES)) / (sum(weights) * len(_QUANTILES))
        mixed = poisson_mixture(share * forecast.expected, means, chances, forecast.level)
        notes = tuple(note for note in forecast.notes if not (life and "planned renewal" in note))
        forecast = replace(forecast, **mixed._asdict(), notes=notes)
    return Projection(forecast, by_model if share == 1 else {}, pm_every, life)
