"""From a log to the model to act on, and what that model says of age."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, history_of
from repairkit.errors import FitError
from repairkit.inference.checks.ratio import LikelihoodRatio
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.palt.fitting import PaltFit, fit_palt
from repairkit.models.model import Model
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.choice import ModelChoice, choose
from repairkit.reporting.columns import changing_covariate, usual_value
from repairkit.reporting.pattern import Pattern, hint_of, pattern_of
from repairkit.reporting.scope import Scope, scope_of
from repairkit.reporting.seasons import Season, season_of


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
        return self.scope.ages_known and self.pattern.wears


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


@np.errstate(all="ignore")
def assess(
    whole: Fleet, attempts: Attempts, advance: Callable[[float], None] = lambda share: None
) -> Assessment:
    """Choose the model to act on. ``advance`` is told the share done."""
    scope = scope_of(whole)
    season = attempts.run("search for a season", season_of, history_of(whole))
    stress = attempts.run("accelerated test", _stress, scope.fleet, attempts) if scope.ages_known else None
    fleet, condition = (stress.fit.fleet, stress.condition) if stress else (scope.fleet, None)
    tests = _trend_tests(fleet)
    choice = choose(fleet, condition=condition, season=season, advance=advance)
    covariate = (
        None if stress else attempts.run("test of the changing columns", changing_covariate, fleet, choice)
    )
    if covariate:
        choice = choose(fleet, covariate=covariate, season=season)

    fit, in_use = choice.fit_of(choice.best), fleet
    subject: str | dict[str, Any] | None = None
    if stress:
        fit = fit if choice.best.candidate.constant or choice.systems_differ else stress.fit
        subject, in_use = stress.use_system, stress.fit.group("use")
        typical = fit.model_for(history_of(fleet[stress.use_system]).columns)
    elif covariate:
        subject = {covariate: usual_value(fleet, covariate)}
        typical = fit.model_for(subject)
    else:
        typical = fit.model

    pattern = pattern_of(choice.best, in_use)
    # The trend tests know nothing of a season or a covariate, so they then give no hint.
    usable = None if season or covariate else tests
    hint = attempts.run("search for weaker signs", hint_of, choice, usable, fleet)
    oldest = history_of(in_use).oldest_age
    return Assessment(
        scope, season, stress, tests, covariate, choice, fit, subject, typical, oldest, pattern, hint
    )
