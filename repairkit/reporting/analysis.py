"""The steps of a report, in order. A step that fails leaves a note, and its result is None."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from repairkit.data.fleet import Fleet
from repairkit.errors import require_positive
from repairkit.inference.checks.goodness import GoodnessOfFit, goodness_of_fit
from repairkit.inference.selection.bayesian import Selection, select
from repairkit.planning.costs import Costs
from repairkit.reporting.assessment import Assessment, assess
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.choice import ModelChoice
from repairkit.reporting.columns import ColumnTest, column_tests
from repairkit.reporting.plans import MOST_MIXED, Plan, plan_for
from repairkit.reporting.projection import Projection, default_horizon, project

FEWEST_FOR_TEST = 5
_SIMULATED_LOGS, _SIMULATED_MIXED_LOGS = 199, 99
# Mixed fits are refitted one at a time, so the test stops at the fewest logs that can give p = 0.05 if the
# model is clearly not rejected, as in Besag and Clifford (1991), or if the log is large.
_FIRST_LOGS, _CLEARLY_PASSES, _LARGE = 19, 0.25, 1_000


@dataclass(frozen=True)
class Analysis:
    """All that a report says, before it is put into words.

    Attributes:
        doubling: The 95% interval for what doubling the age does to the intensity, if no trend is established.
        levels: Each system's level, highest first, if they differ.
        pm_selection: The probabilities of the PM models, and of the best model without PM.
        problems: Each step that failed, with the reason.
    """

    assessment: Assessment
    doubling: tuple[float, float] | None
    goodness: GoodnessOfFit | None
    levels: pd.DataFrame | None
    columns: list[ColumnTest]
    horizon: float
    projection: Projection | None
    pm_selection: Selection | None
    plan: Plan
    seed: int
    problems: Mapping[str, str]

    @property
    def rejected(self) -> bool:
        """Whether the chosen model fails its test of fit."""
        return self.goodness is not None and self.goodness.p_value <= 0.05


def _doubling(choice: ModelChoice) -> tuple[float, float] | None:
    trial = choice.best_of(lambda each: each.name == "PowerLaw")
    if trial is None or not choice.best.candidate.constant:
        return None
    lower, upper = choice.fit_of(trial).conf_int().loc["shape"]
    return 2 ** (lower - 1), 2 ** min(upper - 1, 100)


def _test_of_fit(assessment: Assessment, seed: int) -> GoodnessOfFit | None:
    failures = len(assessment.scope.fleet.failure_times)
    if failures < FEWEST_FOR_TEST:
        return None
    if not assessment.choice.systems_differ:
        return goodness_of_fit(assessment.fit, samples=_SIMULATED_LOGS, seed=seed)
    first = goodness_of_fit(assessment.fit, samples=_FIRST_LOGS, seed=seed)
    if first.p_value > _CLEARLY_PASSES or failures > _LARGE:
        return first
    return goodness_of_fit(assessment.fit, samples=_SIMULATED_MIXED_LOGS, seed=seed)


def _levels(assessment: Assessment, seed: int) -> pd.DataFrame | None:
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


def analyse(
    fleet: Fleet,
    costs: Costs | None = None,
    horizon: float | None = None,
    seed: int = 0,
    advance: Callable[[float], None] = lambda share: None,
) -> Analysis:
    """Work out all that a report needs, and tell ``advance`` the share done."""
    attempts, horizon = Attempts(), None if horizon is None else require_positive(horizon, "horizon")
    assessment = assess(fleet, attempts, lambda share: advance(0.4 * share))
    choice, condition = assessment.choice, assessment.stress.condition if assessment.stress else None
    doubling = attempts.run("bounds on a trend", _doubling, choice)
    goodness = attempts.run("test of fit", _test_of_fit, assessment, seed)
    advance(0.6)
    levels = attempts.run("comparison of systems", _levels, assessment, seed)
    columns = attempts.run(
        "test of the log's columns",
        column_tests,
        assessment.fit.fleet,
        choice,
        condition,
        assessment.covariate,
    )
    advance(0.75)
    horizon = horizon or default_horizon(assessment)
    projection = attempts.run("forecast", project, assessment, horizon, seed)
    pm_selection = attempts.run("selection among PM models", _pm_selection, choice, seed)
    advance(0.9)
    plan = plan_for(assessment, costs, seed, attempts)
    advance(1.0)
    return Analysis(
        assessment=assessment,
        doubling=doubling,
        goodness=goodness,
        levels=levels,
        columns=columns or [],
        horizon=horizon,
        projection=projection,
        pm_selection=pm_selection,
        plan=plan,
        seed=seed,
        problems=attempts.problems,
    )


def with_costs(analysis: Analysis, costs: Costs | None) -> Analysis:
    """The same analysis for other costs."""
    attempts = Attempts(
        {name: why for name, why in analysis.problems.items() if not name.startswith("policy")}
    )
    plan = plan_for(analysis.assessment, costs, analysis.seed, attempts, analysis.plan)
    return replace(analysis, plan=plan, problems=attempts.problems)
