"""The opening summary: what the log shows, and no more."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from repairkit.display import counted, joined, p_value
from repairkit.reporting.advice import advice
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.candidates import FEWEST_FOR_EFFECT, FEWEST_FOR_TREND, has_pm
from repairkit.reporting.choice import mostly_late
from repairkit.reporting.pattern import SIGN_OF_PM, Pattern, pattern_of, pm_gain, pm_helps
from repairkit.reporting.words import count, first_sentence, quoted, rough, span

Words = tuple[str, str]

_FEW_FAILURES = 20
_SLIGHT = 1.15
_CLUSTERED = 1.5
_NARROW = 2.0


@dataclass(frozen=True)
class Finding:
    """One point of the summary: its ``topic``, a ``headline`` sentence and the ``detail`` behind it."""

    topic: str
    headline: str
    detail: str


def _between(analysis: Analysis, age: float) -> float:
    model = analysis.typical
    return float(1 / (model.level * model.baseline.intensity(age)))


def _who(analysis: Analysis) -> str:
    if len(analysis.fleet) == 1:
        return "The system"
    return "A system at use stress" if analysis.palt else "A typical system"


def _interventions(pattern: Pattern) -> str:
    candidate = pattern.trial.candidate
    return " or ".join(["repair"] * bool(candidate.repair) + ["PM"] * bool(candidate.pm))


def _signs(pattern: Pattern) -> str:
    if after := _interventions(pattern):
        return f"wear that each {after} undoes" if pattern.wears else f"extra failures just after a {after}"
    return {"rising": "a rise with age", "falling": "a fall with age"}.get(
        pattern.shape, "a bathtub: more failures when new and when old"
    )


def _no_trend(analysis: Analysis) -> Words:
    fleet, failures = analysis.fleet, len(analysis.fleet.failure_times)
    pace = f"{_who(analysis)} fails about once every {span(_between(analysis, 1.0), fleet.unit)}."
    if failures < FEWEST_FOR_TREND:
        return f"With only {counted(failures, 'failure')}, no trend can be shown.", pace
    if analysis.hint:
        return (
            f"No trend is established, though there are signs of {_signs(analysis.hint)}.",
            f"{pace} Chance alone gives such signs too often to act on them. Look again when there are more "
            "failures.",
        )
    limits = ""
    if analysis.doubling:
        lower, upper = (rough(each) for each in analysis.doubling)
        limits = (
            f" A trend may be hiding: at twice the age, the rate could be {lower} to {upper} times as high."
        )
    under = " under the present PM" * has_pm(fleet)
    return f"The log shows no trend in the failure rate{under}.", pace + limits


def _with_effects(analysis: Analysis) -> Words:
    """The failure rate over the ages is one matter, and what happens between interventions another."""
    pattern, tests = analysis.pattern, analysis.tests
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
    if pattern.trial.candidate.pm and not pm_helps(analysis.fit):
        return "The failure rate climbs with each PM.", overall
    subject = "The system wears" if len(analysis.fleet) == 1 else "The systems wear"
    return f"{subject}, and each {after} undoes some of that wear.", overall


def trend(analysis: Analysis) -> Words:
    pattern, unit, who = analysis.pattern, analysis.fleet.unit, _who(analysis)
    if pattern.shape == "constant":
        return _no_trend(analysis)
    if _interventions(pattern):
        return _with_effects(analysis)
    young, old = (_between(analysis, age) for age in (pattern.young, pattern.old))
    if pattern.shape == "bathtub" and pattern.turning:
        turning = pattern.turning
        return (
            "The failure rate follows a bathtub: it falls at first, and then rises with age.",
            f"It is least near age {span(turning.tau, unit)} (95% interval {rough(turning.lower)} to "
            f"{rough(turning.upper)}). {who} then fails about once every "
            f"{span(_between(analysis, turning.tau), unit)}, and by age {rough(pattern.old)} once every "
            f"{rough(old)}.",
        )
    slightly = " slightly" * (1 / _SLIGHT < young / old < _SLIGHT)
    digits = 3 if slightly else 2
    detail = (
        f"{who} fails about once every {span(young, unit, digits)} at age {rough(pattern.young)}, and once "
        f"every {rough(old, digits)} at age {rough(pattern.old)}."
    )
    if analysis.hint:
        detail += " There are also signs of a bathtub, with more failures both when new and when old."
    if pattern.shape == "falling":
        return f"Failures come{slightly} less often with age.", detail
    if not slightly and _between(analysis, pattern.old / 2) / old < _SLIGHT:
        return "Failures come more often with age, but the rise seems to level off.", detail
    return f"Failures come{slightly} more often with age.", detail


def forecast(analysis: Analysis) -> Words | None:
    fleet, found = analysis.fleet, analysis.forecast
    if found is None:
        return None
    window = span(found.horizon, fleet.unit, 6)
    who = "" if len(fleet) == 1 else f", if all {len(fleet):,} systems run that long"
    parts = [f"The 95% range is {found.lower:,} to {found.upper:,}."]
    if analysis.typical.pm and analysis.pm_every:
        parts.append(
            f"This assumes PM every {span(analysis.pm_every, fleet.unit, 3)}, as is usual in the log."
        )
    elif analysis.typical.pm:
        parts.append("This assumes no further PM, as the log shows no regular schedule.")
    if analysis.palt:
        parts.append("Each system is taken to stay at its own stress.")
    rivals = [each.expected for each in analysis.rival_forecasts.values()]
    furthest = max(rivals, key=lambda each: abs(each - found.expected), default=found.expected)
    if abs(furthest - found.expected) > max(0.25 * found.expected, (found.upper - found.lower) / 4):
        parts.append(f"Another model that the log does not rule out expects {count(furthest)}.")
    if found.horizon > 0.5 * fleet.end.max():
        parts.append(
            f"This is an extrapolation to age {rough(fleet.end.max() + found.horizon, 3)}: no system was "
            f"watched past {rough(fleet.end.max(), 3)}, so the range may be too narrow."
        )
    failures = "failure" if count(found.expected) == "1" else "failures"
    return f"Expect about {count(found.expected)} {failures} in the next {window}{who}.", " ".join(parts)


def maintenance(analysis: Analysis) -> Words | None:
    fleet, model = analysis.fleet, analysis.typical
    if model.pm:
        meaning = model.pm.meaning("PM").replace("intensity", "failure rate").replace("virtual", "effective")
        if analysis.pattern.wears and not pm_helps(analysis.fit):
            return "PM seems to do more harm than good.", meaning
        if not analysis.pattern.wears:
            return (
                "PM seems to bring early failures back.",
                f"{meaning} A younger system fails more often here.",
            )
        return "PM helps.", f"{meaning} That is the best estimate; other accounts of PM may fit as well."
    if not has_pm(fleet):
        return None
    pms, gain = counted(len(fleet.pm_times), "PM"), pm_gain(analysis.choice)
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
    choice, levels = analysis.choice, analysis.levels
    linked = [quoted(name) for name, (tail, _) in (analysis.columns or {}).items() if tail < 0.05]
    link = f"The failure rate goes with {joined(linked)}, which need not be the cause." if linked else ""
    if not choice.systems_differ:
        if linked:
            return "Some groups of systems fail more often than others.", link
        if math.isnan(choice.spread_p):
            return None
        alike = "at one stress " * bool(analysis.palt)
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


def acceleration(analysis: Analysis) -> Words | None:
    if (palt := analysis.palt) is None:
        return None
    estimate, (lower, upper) = palt.params["acceleration"], palt.conf_int().loc["acceleration"]
    detail = f"The 95% interval is {rough(lower)} to {rough(upper)}."
    if analysis.shape_test and analysis.shape_test.p_value < 0.05:
        detail += (
            f" But the two groups seem to age in different ways ({p_value(analysis.shape_test.p_value)}), "
            "so check for a new kind of failure under stress before relying on one factor."
        )
    if analysis.choice.systems_differ:
        detail += " The interval takes the systems to be alike, so it is too narrow."
    if upper < 1:
        return "The stressed systems failed less often: check that the labels are not swapped.", detail
    if lower <= 1:
        return (
            "The test does not show that stress speeds up failures.",
            f"The acceleration is estimated at {rough(estimate)}. {detail}",
        )
    return f"Stress makes a system age about {rough(estimate)} times as fast.", detail


def cautions(analysis: Analysis) -> Words | None:
    fleet, parts = analysis.fleet, []
    if analysis.fit_p is not None and analysis.fit_p <= 0.05:
        tail = p_value(analysis.fit_p)
        parts.append(f"The chosen model fails its test of fit ({tail}), so its figures are a rough guide.")
    if analysis.pattern.shape != "constant" and analysis.choice.best.margin < _NARROW:
        parts.append("The evidence against a constant rate is only just strong enough.")
    if analysis.choice.between_only and mostly_late(fleet):
        parts.append("The trend comes from comparing older systems with younger ones.")
        parts.append("No system's own history shows it, so it could also be a difference in build or duty.")
    if analysis.choice.dispersion > _CLUSTERED:
        wider = rough(math.sqrt(analysis.choice.dispersion))
        parts.append(f"Failures come in clusters, so the ranges should be about {wider} times as wide.")
        parts.append("Check whether one incident is logged more than once.")
    if len(fleet) > 1 and not (fleet.failure_times < fleet.end[fleet.failure_system]).any():
        parts.append("No system was watched after a repair.")
        parts.append(
            "The findings assume that a repair leaves a system as it was, which the log cannot check."
        )
    if (failures := len(fleet.failure_times)) < _FEW_FAILURES:
        parts.append(f"The log has only {counted(failures, 'failure')}.")
    if analysis.problems:
        parts.append(f"The {joined(list(analysis.problems))} could not be worked out; “Methods” says why.")
    if fleet.notes:
        parts.append(
            f"Check the {counted(len(fleet.notes), 'note')} on how the file was read, under “The log”.".replace(
                " 1 note", " note"
            )
        )
        parts += [first_sentence(note) for note in fleet.notes if note.startswith("No end of observation")]
    return (parts[0], " ".join(parts[1:])) if parts else None


_TOPICS: dict[str, Callable[[Analysis], Words | None]] = {
    "Trend": trend,
    "Stress": acceleration,
    "Action": advice,
    "Forecast": forecast,
    "PM": maintenance,
    "Systems": systems,
    "Caution": cautions,
}


def findings(analysis: Analysis) -> tuple[Finding, ...]:
    """The summary, most important first."""
    found = {
        topic: analysis.attempt(f"finding on {topic.lower()}", partial(words, analysis))
        for topic, words in _TOPICS.items()
    }
    return tuple(Finding(topic, *words) for topic, words in found.items() if words)
