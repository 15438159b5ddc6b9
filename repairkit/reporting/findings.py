"""The opening summary: what the log shows, and no more."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from repairkit.data.doubts import Doubt
from repairkit.data.fleet import history_of
from repairkit.display import counted, joined, p_value
from repairkit.inference.selection.candidates import has_pm
from repairkit.reporting import prospects, records
from repairkit.reporting.advice import advice
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.candidates import FEWEST_FOR_EFFECT
from repairkit.reporting.cautions import assumptions, cautions
from repairkit.reporting.pattern import SIGN_OF_PM, pattern_of, pm_gain, pm_helps
from repairkit.reporting.plans import Plan
from repairkit.reporting.questions import causes_of
from repairkit.reporting.trends import trend
from repairkit.reporting.words import Words, count, for_readers, month_text, named_options, quoted, rough


@dataclass(frozen=True)
class Finding:
    """One point of the summary: its ``topic``, a ``headline`` sentence and the ``detail`` behind it."""

    topic: str
    headline: str
    detail: str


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
        aged = " for its age" * (assessment.scope.ages_known and assessment.pattern.shape != "constant")
        return (
            f"No system {alike}clearly stands out{aged}.",
            "Their differences are within what chance would give.",
        )
    parts = []
    if levels is not None and len(worst := levels[levels["level_lower"] > 1]):
        names = [
            f"{quoted(str(name))} ({rough(level)} times the typical rate)"
            for name, level in worst["level"].head(3).items()
        ]
        more = f" {len(worst) - 3:,} more also {'lies' if len(worst) == 4 else 'lie'} above it." * (
            len(worst) > 3
        )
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


def _outcome(assessment: Assessment | None, plan: Plan) -> str:
    """What a reading of the log would lead to, in a sentence or two."""
    if assessment is None:
        return "That reading could not be tried, so the findings may not hold."
    if assessment.wears and plan.costs:
        return advice(assessment, plan)[0]
    if not assessment.scope.ages_known and not assessment.change:
        return "Wear cannot then be judged."
    causes = causes_of(assessment)
    found = ["wear"] * ("wear" in causes)
    if assessment.change and "change" in causes:
        found.append(f"a change around {month_text(assessment.change.month)}")
    return f"The log then shows {joined(found) if found else 'no wear and no sudden change'}."


def question(analysis: Analysis, doubt: Doubt) -> Words:
    """A doubt on which the advice turns, with what each answer would mean."""
    decision = analysis.decision
    reading = next((each for each in decision.readings if each.doubt is doubt), None)
    if reading is None:
        return doubt.question, f"Assumed: {doubt.assumed}\nOr else: {doubt.other}"
    parts = [
        f"Assumed: {for_readers(doubt.assumed)} {_outcome(decision.assessment, decision.plan)}",
        f"Or else: {for_readers(doubt.other)} {_outcome(reading.assessment, reading.plan)}",
        *(
            f"The forecast would be about {count(each)}."
            for asked, each in analysis.other_forecasts
            if asked is doubt
        ),
    ]
    if doubt.options:
        parts.append(f"For that, read the log again with {named_options(doubt.options)}.")
    asked, mark, why = for_readers(doubt.question).partition("?")
    return asked + mark, "\n".join([why, parts[0], " ".join(parts[1:])]).strip()


def action(analysis: Analysis) -> Words:
    if not (asked := analysis.decision.questions):
        return advice(analysis.assessment, analysis.plan)
    those = "that question" if len(asked) == 1 else "those questions"
    return f"Settle {those} before you plan.", "The findings below take the log as it was read."


def findings(analysis: Analysis, attempts: Attempts) -> tuple[Finding, ...]:
    """The summary, most important first."""
    assessment = analysis.assessment
    topics: dict[str, Callable[[], Words | None]] = {
        "Season": partial(prospects.season, assessment.season),
        "Change": partial(prospects.change, analysis),
        "Trend": partial(trend, analysis),
        "Stress": partial(acceleration, assessment),
        "Action": partial(action, analysis),
        "Forecast": partial(prospects.forecast, analysis),
        "PM": partial(maintenance, assessment),
        "Systems": partial(systems, analysis),
        "Duty": partial(conditions, analysis),
        "Totals": partial(records.totals, assessment.scope.whole),
        "Reading": partial(assumptions, analysis),
        "Caution": partial(cautions, analysis, attempts.problems),
    }
    found = {topic: attempts.run(f"finding on {topic.lower()}", write) for topic, write in topics.items()}
    asked = [
        Finding(
            "Question",
            *(attempts.run("answers to a question", question, analysis, doubt) or (doubt.question, "")),
        )
        for doubt in analysis.decision.questions
    ]
    order = dict.fromkeys(["Action"] * bool(asked) + list(found))
    return (*asked, *(Finding(topic, *words) for topic in order if (words := found[topic])))
