"""The opening summary: what the log shows, and no more."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from repairkit.data.fleet import history_of
from repairkit.display import counted, joined, number, p_value
from repairkit.reporting import prospects, records
from repairkit.reporting.advice import advice
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.candidates import FEWEST_FOR_EFFECT, FEWEST_FOR_TREND, has_pm
from repairkit.reporting.cautions import cautions
from repairkit.reporting.pattern import SIGN_OF_PM, Pattern, pattern_of, pm_gain, pm_helps
from repairkit.reporting.words import Words, quoted, rough, span

_SLIGHT = 1.15


@dataclass(frozen=True)
class Finding:
    """One point of the summary: its ``topic``, a ``headline`` sentence and the ``detail`` behind it."""

    topic: str
    headline: str
    detail: str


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
    if failures < FEWEST_FOR_TREND:
        return f"With only {counted(failures, 'failure')}, no trend can be shown.", pace
    if assessment.hint:
        signs = _signs(assessment.hint, assessment.scope.ages_known)
        return (
            f"No trend is established, though there are signs of {signs}.",
            f"{pace} Chance alone gives such signs too often to act on them. Look again when there are more "
            "failures.",
        )
    limits = ""
    if doubling:
        lower, upper = (rough(each) for each in doubling)
        limits = (
            f" A trend may be hiding: at twice the age, the rate could be {lower} to {upper} times as high."
        )
    if not assessment.scope.ages_known:
        return (
            "The log shows no steady rise or fall in the failure rate over the records.",
            f"{pace} With no ages, it cannot show whether systems wear.",
        )
    under = " under the present PM" * has_pm(assessment.scope.lives)
    return f"The log shows no trend in the failure rate{under}.", pace + limits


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
    if clock.origin is not None:
        ends = [f"around {clock.moment(time)}" for time in (pattern.young, pattern.old)]
    return (
        f"The failure rate {'rose' if last < first else 'fell'}{slightly} over the records.",
        f"{_who(assessment)} failed about once every {span(first, unit, 3 if slightly else 2)} {ends[0]}, and "
        f"once every {rough(last, 3 if slightly else 2)} {ends[1]}. With no ages, the log cannot tell whether age, "
        "use or the recording is the cause.",
    )


def _lives_in_words(assessment: Assessment) -> str:
    """Where a failure ends a life, the ages by which a tenth and a half of the lives have ended."""
    model, ages = assessment.typical, np.linspace(0, assessment.oldest, 2001)
    hazard = model.level * model.baseline.cumulative_intensity(ages)
    tenth, half = np.interp(-np.log([0.9, 0.5]), hazard, ages, right=np.nan)
    if np.isnan(half):
        return f"Most systems last beyond age {span(assessment.oldest, assessment.scope.fleet.unit)}."
    return f"One system in ten fails by age {span(tenth, assessment.scope.fleet.unit)}, and half by {rough(half)}."


def trend(analysis: Analysis) -> Words:
    assessment = analysis.assessment
    pattern, unit, who = assessment.pattern, assessment.scope.fleet.unit, _who(assessment)
    if pattern.shape == "constant":
        return _no_trend(assessment, analysis.doubling)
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


def maintenance(assessment: Assessment) -> Words | None:
    fleet, model = assessment.scope.fleet, assessment.typical
    if model.pm:
        meaning = model.pm.meaning("PM").replace("intensity", "failure rate").replace("virtual", "effective")
        if assessment.pattern.wears and not pm_helps(assessment.fit):
            return "PM seems to do more harm than good.", meaning
        if not assessment.pattern.wears:
            return (
                "PM seems to bring early failures back.",
                f"{meaning} A younger system fails more often here.",
            )
        return "PM helps.", f"{meaning} That is the best estimate; other accounts of PM may fit as well."
    if not has_pm(assessment.scope.lives):
        return None
    pms, gain = counted(len(fleet.pm_times), "PM"), pm_gain(assessment.choice)
    if not assessment.scope.ages_known:
        return (
            "The effect of PM was not estimated.",
            f"Judging the log's {pms} needs the ages of the systems.",
        )
    if gain is None:
        why = (
            "Too few failures were seen"
            if len(fleet.failure_times) < FEWEST_FOR_EFFECT
            else "No model could be fitted"
        )
        return "The effect of PM was not estimated.", f"{why} to judge the log's {pms}."
    if gain[1] > SIGN_OF_PM and pattern_of(gain[0], fleet, strict=False).wears and pm_helps(gain[0].pooled):
        return "There are signs that PM helps, but they fall short of proof.", f"They rest on {pms}."
    return (
        "The log does not show whether PM helps.",
        f"Its {pms} made no clear difference. That is not proof that PM does nothing.",
    )


def systems(analysis: Analysis) -> Words | None:
    assessment, levels = analysis.assessment, analysis.levels
    choice, changing = assessment.choice, history_of(assessment.scope.fleet).changing
    linked = [quoted(each.name) for each in analysis.columns if each.linked and each.name not in changing]
    link = f"The failure rate goes with {joined(linked)}, which need not be the cause." if linked else ""
    if not choice.systems_differ:
        if linked:
            return "Some groups of systems fail more often than others.", link
        if math.isnan(choice.spread_p):
            return None
        alike = "at one stress " * bool(assessment.stress)
        return (
            f"No system {alike}clearly stands out.",
            f"Their differences are within what chance would give ({p_value(choice.spread_p)}).",
        )
    parts = []
    if levels is not None and len(worst := levels[levels["level_lower"] > 1]):
        names = [
            f"{quoted(str(name))} ({rough(level)} times the typical rate)"
            for name, level in worst["level"].head(3).items()
        ]
        more = f" {len(worst) - 3:,} more also lie above it." * (len(worst) > 3)
        parts.append(f"Look first at {joined(names)}.{more}")
    elif levels is not None:
        parts.append("No single one can be picked out as worse than typical.")
    parts += [link, "The other findings allow for these differences."]
    return "Some systems fail more often than others, beyond chance.", " ".join(filter(None, parts))


def conditions(analysis: Analysis) -> Words | None:
    """The finding on the columns that change with time."""
    assessment = analysis.assessment
    tests = [each for each in analysis.columns if each.name in history_of(assessment.scope.fleet).changing]
    if not tests:
        return None
    allowed = ""
    if assessment.covariate:
        allowed = f" The other findings allow for {quoted(assessment.covariate)}."
    if linked := [each for each in tests if each.linked]:
        names = joined([quoted(each.name) for each in linked])
        meanings = " ".join(each.meaning.replace("intensity", "failure rate") for each in linked)
        return f"The failure rate goes with {names}, which need not be the cause.", meanings + allowed
    if assessment.covariate:
        return (
            f"The log cannot tell the effect of {quoted(assessment.covariate)} from a trend.",
            allowed.strip(),
        )
    names = joined([quoted(each.name) for each in tests])
    return f"The failure rate shows no clear link with {names}.", "That is not proof that there is none."


def acceleration(assessment: Assessment) -> Words | None:
    if (stress := assessment.stress) is None:
        return None
    palt = stress.fit
    estimate, (lower, upper) = palt.params["acceleration"], palt.conf_int().loc["acceleration"]
    detail = f"The 95% interval is {rough(lower)} to {rough(upper)}."
    if stress.shape_test and stress.shape_test.p_value < 0.05:
        detail += (
            f" But the two groups seem to age in different ways ({p_value(stress.shape_test.p_value)}), "
            "so check for a new kind of failure under stress before relying on one factor."
        )
    if assessment.choice.systems_differ:
        detail += " The interval takes the systems to be alike, so it is too narrow."
    if upper < 1:
        return "The stressed systems failed less often: check that the labels are not swapped.", detail
    if lower <= 1:
        return (
            "The test does not show that stress speeds up failures.",
            f"The acceleration is estimated at {rough(estimate)}. {detail}",
        )
    return f"Stress makes a system age about {rough(estimate)} times as fast.", detail


def findings(analysis: Analysis, attempts: Attempts) -> tuple[Finding, ...]:
    """The summary, most important first."""
    assessment = analysis.assessment
    topics: dict[str, Callable[[], Words | None]] = {
        "Season": partial(prospects.season, assessment.season),
        "Trend": partial(trend, analysis),
        "Stress": partial(acceleration, assessment),
        "Action": partial(advice, assessment, analysis.plan),
        "Forecast": partial(prospects.forecast, analysis),
        "PM": partial(maintenance, assessment),
        "Systems": partial(systems, analysis),
        "Duty": partial(conditions, analysis),
        "Totals": partial(records.totals, assessment.scope.whole),
        "Caution": partial(cautions, analysis, attempts.problems),
    }
    found = {topic: attempts.run(f"finding on {topic.lower()}", write) for topic, write in topics.items()}
    return tuple(Finding(topic, *words) for topic, words in found.items() if words)
