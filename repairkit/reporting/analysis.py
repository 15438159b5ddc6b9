"""The steps of a report, in order. A step that fails leaves a note, and its result is None."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from repairkit.data.doubts import Doubt
from repairkit.data.fleet import Fleet
from repairkit.errors import FitError, require_positive
from repairkit.inference.checks.goodness import GoodnessOfFit
from repairkit.inference.core.support import require_fleet
from repairkit.inference.selection.bayesian import Selection, select
from repairkit.inference.uncertainty.forecast import Forecast
from repairkit.planning.costs import Costs
from repairkit.reporting.assessment import Assessment, rejects
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.changes import AFTER
from repairkit.reporting.choice import ModelChoice
from repairkit.reporting.columns import ColumnTest, column_tests
from repairkit.reporting.plans import MOST_MIXED, Plan
from repairkit.reporting.projection import Projection, default_horizon, project
from repairkit.reporting.questions import Decision, decide, repriced

# Another reading's forecast is pointed out if it lies outside the range, or this many times above or below.
_FAR = 1.3


@dataclass(frozen=True)
class Analysis:
    """All that a report says, before it is put into words.

    Attributes:
        doubling: The 95% interval for what doubling the age does to the intensity, if no trend is established.
        levels: Each system's level, highest first, if they differ.
        other_forecasts: What each doubt's other answer would have the forecast expect, if that is far from it.
        pm_selection: The probabilities of the PM models, and of the best model without PM.
        problems: Each step that failed, with the reason.
    """

    decision: Decision
    doubling: tuple[float, float] | None
    goodness: GoodnessOfFit | None
    levels: pd.DataFrame | None
    columns: list[ColumnTest]
    horizon: float
    projection: Projection | None
    other_forecasts: list[tuple[Doubt, float]]
    pm_selection: Selection | None
    seed: int
    problems: Mapping[str, str]

    @property
    def assessment(self) -> Assessment:
        """What the log shows, as it was read."""
        return self.decision.assessment

    @property
    def plan(self) -> Plan:
        """What would cost least, if it was read rightly."""
        return self.decision.plan

    @property
    def rejected(self) -> bool:
        """Whether the chosen model fails its test of fit."""
        return rejects(self.goodness)


def _doubling(choice: ModelChoice) -> tuple[float, float] | None:
    trial = choice.best_of(lambda each: each.name == "PowerLaw")
    if trial is None or not choice.best.candidate.constant:
        return None
    lower, upper = choice.fit_of(trial).conf_int().loc["shape"]
    return 2 ** (lower - 1), 2 ** min(upper - 1, 100)


def _levels(assessment: Assessment, seed: int) -> pd.DataFrame | None:
    if assessment.choice.mixed_refused:
        raise FitError(assessment.choice.mixed_refused)
    if not assessment.choice.systems_differ:
        return None
    return assessment.fit.by_system(seed=seed).sort_values("level", ascending=False, kind="stable")


def _pm_selection(choice: ModelChoice, seed: int) -> Selection | None:
    trials = [each for each in choice.trials if each.candidate.pm][:MOST_MIXED]
    without = choice.best_of(lambda each: not each.pm)
    if not trials or without is None or choice.systems_differ:
        return None
    # Before the data, "PM does nothing" is as likely as all the PM models together.
    priors = [len(trials)] + [1] * len(trials)
    return select([each.pooled for each in (without, *trials)], priors=priors, test=None, seed=seed)


def _other_forecasts(decision: Decision, forecast: Forecast, seed: int) -> list[tuple[Doubt, float]]:
    found = []
    for doubt, assessment, _ in decision.readings:
        other = assessment and Attempts().run("forecast", project, assessment, forecast.horizon, seed)
        lowest, highest = (
            max(forecast.lower, forecast.expected / _FAR),
            min(forecast.upper, forecast.expected * _FAR),
        )
        if other and not min(lowest, forecast.expected) <= other.forecast.expected <= max(
            highest, forecast.expected
        ):
            found.append((doubt, other.forecast.expected))
    return found


def analyse(
    fleet: Fleet,
    costs: Costs | None = None,
    horizon: float | None = None,
    seed: int = 0,
    advance: Callable[[float], None] = lambda share: None,
) -> Analysis:
    """Work out all that a report needs, and tell ``advance`` the share done."""
    require_fleet(fleet)
    attempts, horizon = Attempts(), None if horizon is None else require_positive(horizon, "horizon")
    decision = decide(fleet, costs, seed, attempts, lambda share: advance(0.6 * share))
    assessment, choice = decision.assessment, decision.assessment.choice
    doubling = attempts.run("bounds on a trend", _doubling, choice)
    goodness = attempts.run("test of fit", lambda: assessment.goodness)
    advance(0.7)
    levels = attempts.run("comparison of systems", _levels, assessment, seed)
    advance(0.8)
    skipped = {AFTER, assessment.stress.condition} if assessment.stress else {AFTER}
    columns = attempts.run(
        "test of the log's columns", column_tests, assessment.fit.fleet, choice, assessment.terms, skipped
    )
    advance(0.9)
    horizon = horizon or default_horizon(assessment)
    projection = attempts.run("forecast", project, assessment, horizon, seed)
    pm_selection = attempts.run("selection among PM models", _pm_selection, choice, seed)
    advance(1.0)
    return Analysis(
        decision=decision,
        doubling=doubling,
        goodness=goodness,
        levels=levels,
        columns=columns or [],
        horizon=horizon,
        projection=projection,
        other_forecasts=_other_forecasts(decision, projection.forecast, seed) if projection else [],
        pm_selection=pm_selection,
        seed=seed,
        problems=attempts.problems,
    )


def with_costs(analysis: Analysis, costs: Costs | None) -> Analysis:
    """The same analysis for other costs."""
    attempts = Attempts(
        {name: why for name, why in analysis.problems.items() if not name.startswith("policy")}
    )
    decision = repriced(analysis.decision, costs, analysis.seed, attempts)
    return replace(analysis, decision=decision, problems=attempts.problems)
