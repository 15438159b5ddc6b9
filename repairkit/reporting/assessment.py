"""From a log to the model to act on, and what that model says of age."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, history_of
from repairkit.errors import FitError
from repairkit.inference.checks.goodness import GoodnessOfFit, goodness_of_fit
from repairkit.inference.checks.ratio import LikelihoodRatio
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.palt.fitting import PaltFit, fit_palt
from repairkit.inference.selection.candidates import Candidate
from repairkit.models.model import Model
from repairkit.models.monotone import Homogeneous
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.changes import AFTER, Change, change_of
from repairkit.reporting.choice import ModelChoice, Terms, choose
from repairkit.reporting.columns import changing_covariate, usual_value
from repairkit.reporting.pattern import Pattern, hint_of, pattern_of
from repairkit.reporting.scope import Scope, scope_of
from repairkit.reporting.seasons import YEAR, Season, season_of

FEWEST_FOR_TEST = 5
# A seasonal fit works through each month of each system, which takes too long beyond this many.
_MOST_SYSTEM_MONTHS = 5_000
# No month is taken to be free of failures.
_LEAST_INDEX = 0.02
_SIMULATED_LOGS, _SIMULATED_SLOW_LOGS = 199, 99
# 19 simulated logs are the fewest that can give p = 0.05. The test stops there if p exceeds 0.25, as in Besag and
# Clifford (1991). It also stops there if the systems differ and the log is large, because each mixed refit is slow.
_FIRST_LOGS, _CLEARLY_PASSES, _LARGE = 19, 0.25, 1_000


@dataclass(frozen=True)
class Stress:
    """An accelerated test: its ``fit``, the ``condition`` column and the system that stands for use stress."""

    fit: PaltFit
    condition: str
    use_system: str
    shape_test: LikelihoodRatio | None


@dataclass(frozen=True)
class Assessment:
    """What the log shows of age.

    Attributes:
        tests: The trend tests, if they can be run.
        covariate: The column that changes with time and is part of every model, if there is one.
        change: A change of the whole fleet's rate on one date, if the models hold one.
        terms: All that the models hold beside age.
        fit: The model to act on.
        subject: Whom the advice is for, if not any system: one at use stress, or the covariate's usual value.
        typical: The model of that system, or of a typical one.
        oldest: The greatest age seen in use.
        hint: A pattern that falls just short of being established.
    """

    scope: Scope
    season: Season | None
    stress: Stress | None
    tests: pd.DataFrame | None
    covariate: str | None
    change: Change | None
    terms: Terms
    choice: ModelChoice
    fit: Any
    subject: str | dict[str, Any] | None
    typical: Model
    oldest: float
    pattern: Pattern
    hint: Pattern | None

    @property
    def wears(self) -> bool:
        """Whether it is established that systems fail more often as they age."""
        return self.scope.ages_known and self.pattern.wears and not self.date_or_age

    @property
    def date_or_age(self) -> bool:
        """Whether the change could as well be a trend with age."""
        return bool(self.scope.ages_known and self.change and self.change.rivals_trend)

    @cached_property
    def goodness(self) -> GoodnessOfFit | None:
        """The chosen model's test of fit. It has a seed of its own, as the advice can turn on its verdict."""
        failures, slow = len(self.fit.fleet.failure_times), self.choice.systems_differ
        if failures < FEWEST_FOR_TEST:
            return None
        first = goodness_of_fit(self.fit, samples=_FIRST_LOGS, seed=0)
        if first.p_value > _CLEARLY_PASSES or (slow and failures > _LARGE):
            return first
        return goodness_of_fit(self.fit, samples=_SIMULATED_SLOW_LOGS if slow else _SIMULATED_LOGS, seed=0)


def rejects(test: GoodnessOfFit | None) -> bool:
    """Whether a model fails its test of fit. A p-value of 0.05 fails, as 19 simulated logs can give no less."""
    return test is not None and test.p_value <= 0.05


def _stress(fleet: Fleet, attempts: Attempts) -> Stress | None:
    """The accelerated test, if a column marks the log as one."""
    for column, values in history_of(fleet).columns.items():
        if any(str(value).strip().casefold() == "accelerated" for value in values):
            fitted = fit_palt(fleet, condition=column)
            use = fitted.group("use")
            shape_test = attempts.run("test of one shape", fitted.shape_test)
            return Stress(fitted, column, use.names[int(use.end.argmax())], shape_test)
    return None


def _trend_tests(fleet: Fleet) -> pd.DataFrame | None:
    try:
        return trend_tests(fleet)
    except FitError:
        return None


def _seasonal_terms(fleet: Fleet, season: Season | None) -> Terms:
    """The season's harmonics, or fewer if that many have no maximum. In a large log its index stands for them."""
    if season is None:
        return Terms()
    history = history_of(fleet)
    assert history.calendar is not None
    if 12 * history.exposure.sum() * history.calendar.seconds / YEAR <= _MOST_SYSTEM_MONTHS:
        for harmonics in range(season.harmonics, 0, -1):
            if not isinstance(Terms(season=harmonics).fit(fleet, Candidate(Homogeneous), False), str):
                return Terms(season=harmonics)
    return Terms(index=tuple(season.index.clip(min=_LEAST_INDEX).tolist()))


@np.errstate(all="ignore")
def assess(
    whole: Fleet, attempts: Attempts, advance: Callable[[float], None] = lambda share: None
) -> Assessment:
    """Choose the model to act on. ``advance`` is told the share done."""
    scope = scope_of(whole)
    season = attempts.run("search for a season", season_of, history_of(whole))
    stress = attempts.run("accelerated test", _stress, scope.fleet, attempts) if scope.ages_known else None
    fleet = stress.fit.fleet if stress else scope.fleet
    terms = Terms((stress.condition,)) if stress else _seasonal_terms(fleet, season)
    tests, covariate, change = _trend_tests(fleet), None, None
    choice = choose(fleet, terms, accelerated=bool(stress), advance=lambda share: advance(0.7 * share))
    if not stress:
        covariate = attempts.run("test of the changing columns", changing_covariate, fleet, choice, terms)
        if covariate:
            choice = choose(fleet, terms := terms.with_column(covariate))
        change = attempts.run("search for a change", change_of, fleet, choice, terms)
        advance(0.8)
    if change:
        fleet, terms = change.fleet, terms.with_column(AFTER)
        choice = choose(fleet, terms, advance=lambda share: advance(0.8 + 0.2 * share))

    fit, in_use = choice.fit_of(choice.best), fleet
    subject: str | dict[str, Any] | None = None
    if stress:
        fit = fit if choice.best.candidate.constant or choice.systems_differ else stress.fit
        subject, in_use = stress.use_system, stress.fit.group("use")
        typical = fit.model_for(history_of(fleet[stress.use_system]).columns)
    elif terms.columns:
        usual = {name: 1.0 if name == AFTER else usual_value(fleet, name) for name in terms.columns}
        subject, typical = usual if covariate else None, fit.model_for(usual)
    else:
        typical = fit.model

    pattern = pattern_of(choice.best, in_use)
    # The trend tests know nothing of a season, a change or a covariate, so they then give no hint.
    usable = None if season or (terms.columns and not stress) else tests
    hint = attempts.run("search for weaker signs", hint_of, choice, usable, fleet)
    return Assessment(
        scope=scope,
        season=season,
        stress=stress,
        tests=tests,
        covariate=covariate,
        change=change,
        terms=terms,
        choice=choice,
        fit=fit,
        subject=subject,
        typical=typical,
        oldest=history_of(in_use).oldest_age,
        pattern=pattern,
        hint=hint,
    )
