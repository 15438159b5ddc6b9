"""The finding on the trend: how the failure rate changes with age, or over the records."""

import numpy as np
import pandas as pd

from repairkit.data.fleet import history_of
from repairkit.data.tallies import by_month
from repairkit.display import counted, number
from repairkit.inference.change.point import age_is_date
from repairkit.inference.selection.candidates import has_pm
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.candidates import FEWEST_FOR_TREND
from repairkit.reporting.pattern import Pattern, pm_helps
from repairkit.reporting.projection import year_of
from repairkit.reporting.questions import causes_of
from repairkit.reporting.scope import Scope
from repairkit.reporting.seasons import YEAR
from repairkit.reporting.words import Words, month_text, quoted, rough, span

_SLIGHT = 1.15
_UNEVEN = 2.0
_MANY_YEARS = 5
_MANY_FAILURES = 500


def _between(assessment: Assessment, age: float) -> float:
    model = assessment.typical
    return float(1 / (model.level * model.baseline.intensity(age)))


def _who(assessment: Assessment) -> str:
    if len(assessment.scope.fleet) == 1 and not assessment.covariate:
        return "The system"
    if isinstance(assessment.subject, dict):
        ((name, value),) = assessment.subject.items()
        shown = number(value) if isinstance(value, float) else quoted(str(value))
        return f"A system with {quoted(name)} at {shown}"
    return "A system at use stress" if assessment.stress else "A typical system"


def _interventions(pattern: Pattern) -> str:
    candidate = pattern.trial.candidate
    return " or ".join(["repair"] * bool(candidate.repair) + ["PM"] * bool(candidate.pm))


def _signs(pattern: Pattern, ages_known: bool) -> str:
    if not ages_known:
        return f"a {'rise' if pattern.wears else 'fall'} over the records"
    if after := _interventions(pattern):
        return f"wear that each {after} undoes" if pattern.wears else f"extra failures just after a {after}"
    return {"rising": "a rise with age", "falling": "a fall with age"}.get(
        pattern.shape, "a bathtub: more failures when new and when old"
    )


def _no_trend(assessment: Assessment, doubling: tuple[float, float] | None) -> Words:
    fleet, failures = assessment.scope.fleet, len(assessment.scope.fleet.failure_times)
    pace = f"{_who(assessment)} fails about once every {span(_between(assessment, 1.0), fleet.unit)}."
    pace = pace.removesuffix(".") + ", on average over the year." if assessment.season else pace
    pace = f"Since the change, {pace[0].lower()}{pace[1:]}" if assessment.change else pace
    if failures < FEWEST_FOR_TREND:
        return f"With only {counted(failures, 'failure')}, no trend can be shown.", pace
    if assessment.hint:
        signs = _signs(assessment.hint, assessment.scope.ages_known)
        return (
            f"No trend is established, though there are signs of {signs}.",
            f"{pace} Chance alone gives such signs too often to act on them."
            + " Look again when there are more failures." * (failures < _MANY_FAILURES),
        )
    limits, shows = "", "Apart from that, the log shows" if assessment.change else "The log shows"
    if doubling:
        lower, upper = (rough(each) for each in doubling)
        limits = (
            f" A trend may be hiding: at twice the age, the rate could be {lower} to {upper} times as high."
        )
    if not assessment.scope.ages_known:
        return (
            f"{shows} no steady rise or fall in the failure rate over the records.",
            f"{pace} With no ages, it cannot show whether systems wear.",
        )
    under = " under the present PM" * has_pm(assessment.scope.lives)
    return f"{shows} no trend in the failure rate{under}.", pace + limits


def _with_effects(assessment: Assessment) -> Words:
    """The failure rate over the ages is one matter, and what happens between interventions another."""
    pattern, tests = assessment.pattern, assessment.tests
    # Lewis and Robinson's test is not fooled by gaps that are more or less regular than Poisson ones.
    rows = None if tests is None else tests.loc[["laplace", "lewis_robinson"]].dropna()
    way = 0 if rows is None or not (rows["p_value"] < 0.05).all() else np.sign(rows["statistic"].iloc[0])
    overall = {
        1: "Overall, more of the failures still fall late in life than early.",
        -1: "Overall, more of the failures fall early in life than late.",
        0: "Overall, the failure rate shows no clear trend with age.",
    }[int(way)]
    after = _interventions(pattern)
    if not pattern.wears:
        return f"Failures are most likely just after a {after}.", overall
    if pattern.trial.candidate.pm and not pm_helps(assessment.fit):
        return "The failure rate climbs with each PM.", overall
    subject = "The system wears" if len(assessment.scope.fleet) == 1 else "The systems wear"
    return f"{subject}, and each {after} undoes some of that wear.", overall


def _over_the_records(assessment: Assessment) -> Words:
    """With no ages, a trend says only how the rate has changed."""
    pattern, clock, unit = assessment.pattern, assessment.scope.clock, assessment.scope.fleet.unit
    first, last = (_between(assessment, time) for time in (pattern.young, pattern.old))
    slightly = " slightly" * (1 / _SLIGHT < first / last < _SLIGHT)
    ends = ["at their start", "at their end"]
    causes = "age, use or the recording"
    if clock.origin is not None:
        # A season cannot be tested in under two years.
        causes = "the season, " * (pattern.old * clock.seconds < 2 * YEAR) + causes
        ends = [f"around {clock.moment(time)}" for time in (pattern.young, pattern.old)]
    return (
        f"The failure rate {'rose' if last < first else 'fell'}{slightly} over the records.",
        f"{_who(assessment)} failed about once every {span(first, unit, 3 if slightly else 2)} {ends[0]}, and "
        f"once every {rough(last, 3 if slightly else 2)} {ends[1]}. With no ages, the log cannot tell whether "
        f"{causes} is the cause.",
    )


def _lives_in_words(assessment: Assessment) -> str:
    """Where a failure ends a life, the ages by which a tenth and a half of the lives have ended."""
    model, ages = assessment.typical, np.linspace(0, assessment.oldest, 2001)
    hazard = model.level * model.baseline.cumulative_intensity(ages)
    tenth, half = np.interp(-np.log([0.9, 0.5]), hazard, ages, right=np.nan)
    if np.isnan(half):
        return f"Most systems last beyond age {span(assessment.oldest, assessment.scope.fleet.unit)}."
    return f"One system in ten fails by age {span(tenth, assessment.scope.fleet.unit)}, and half by {rough(half)}."


def _uneven_years(scope: Scope) -> str:
    """The best and worst calendar years of a dated log, if they are far apart."""
    history = history_of(scope.fleet)
    if history.calendar is None:
        return ""
    months = by_month(history)
    years = pd.DataFrame({"failures": months.failures, "watched": months.watched}, months.month)
    years = years.groupby(months.month.astype("datetime64[Y]").astype(str)).sum()
    # A year in which little was watched says little.
    years = years[years["watched"] > 0.5 * years["watched"].max()]
    rates = years["failures"] / years["watched"]
    most, fewest = years["failures"][[rates.idxmax(), rates.idxmin()]]
    if rates.max() <= _UNEVEN * rates.min() or most <= _UNEVEN * fewest:
        return ""
    worst, best = f"{most:,.0f} in {rates.idxmax()}", f"{fewest:,.0f} in {rates.idxmin()}"
    return f" The years differ widely, with failures numbering {worst} and {best}."


def trend(analysis: Analysis) -> Words:
    """How the failure rate changes with age or, if no ages are known, over the records."""
    scope, pattern = analysis.assessment.scope, analysis.assessment.pattern
    if analysis.assessment.date_or_age and (change := analysis.assessment.change):
        return (
            f"Failures have become {'more' if change.factor > 1 else 'less'} frequent, but the log cannot say why.",
            f"One change around {month_text(change.month)} fits about as well as a trend with age.",
        )
    headline, detail = _trend(analysis.assessment, analysis.doubling)
    if analysis.rejected and not scope.ages_known:
        detail += _uneven_years(scope)
    if pattern.shape == "constant":
        return headline, detail
    if (
        scope.ages_known
        and history_of(scope.fleet).calendar
        and (years := pattern.old / year_of(scope)) > _MANY_YEARS
    ):
        detail += f" Age {span(pattern.old, scope.fleet.unit)} is {rough(years)} years."
    if analysis.assessment.wears and age_is_date(history_of(scope.fleet)):
        detail += (
            " The log has no old and young systems running side by side, so a change in duty, parts or recording "
            "would look much like wear. Check that nothing of the kind happened."
        )
    if causes_of(analysis.assessment) - {"change"} - analysis.decision.causes:
        headline = f"If the log was read rightly, {headline[0].lower()}{headline[1:]}"
    return headline, detail


def _trend(assessment: Assessment, doubling: tuple[float, float] | None) -> Words:
    pattern, unit, who = assessment.pattern, assessment.scope.fleet.unit, _who(assessment)
    if pattern.shape == "constant":
        return _no_trend(assessment, doubling)
    if not assessment.scope.ages_known:
        return _over_the_records(assessment)
    if _interventions(pattern):
        return _with_effects(assessment)
    young, old = (_between(assessment, age) for age in (pattern.young, pattern.old))
    if pattern.shape == "bathtub" and pattern.turning:
        turning = pattern.turning
        return (
            "The failure rate follows a bathtub: it falls at first, and then rises with age.",
            f"It is least near age {span(turning.tau, unit)} (95% interval {rough(turning.lower)} to "
            f"{rough(turning.upper)}). {who} then fails about once every "
            f"{span(_between(assessment, turning.tau), unit)}, and by age {rough(pattern.old)} once every "
            f"{rough(old)}.",
        )
    slightly = " slightly" * (1 / _SLIGHT < young / old < _SLIGHT)
    digits = 3 if slightly else 2
    detail = (
        f"{who} fails about once every {span(young, unit, digits)} at age {rough(pattern.young)}, and once "
        f"every {rough(old, digits)} at age {rough(pattern.old)}."
    )
    if assessment.scope.renews_at_failure:
        detail = _lives_in_words(assessment)
    if assessment.hint:
        detail += " There are also signs of a bathtub, with more failures both when new and when old."
    if pattern.shape == "falling":
        return f"Failures come{slightly} less often with age.", detail
    if not slightly and _between(assessment, pattern.old / 2) / old < _SLIGHT:
        return "Failures come more often with age, but the rise seems to level off.", detail
    return f"Failures come{slightly} more often with age.", detail
