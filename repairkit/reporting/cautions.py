"""The summary's last finding: the reasons to go carefully."""

import math
from collections.abc import Mapping

from repairkit.data.fleet import Fleet
from repairkit.display import counted, joined, p_value
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.choice import mostly_late
from repairkit.reporting.scope import Scope
from repairkit.reporting.words import Words, count, first_sentence, for_readers, rough

_FEW_FAILURES = 20
_CLUSTERED = 1.5
_NARROW_MARGIN = 2.0


def _rises_only_between(assessment: Assessment) -> bool:
    """Whether the model has wear, though within their own histories the systems fail less as they age."""
    candidate, tests = assessment.choice.best.candidate, assessment.tests
    if not assessment.wears or candidate.pm or candidate.repair or tests is None:
        return False
    return bool(tests["statistic"]["laplace"] < 0)


def _on_the_model(assessment: Assessment) -> list[str]:
    choice, parts = assessment.choice, []
    if assessment.pattern.shape != "constant" and choice.best.margin < _NARROW_MARGIN:
        parts.append("The evidence against a constant rate is only just strong enough.")
    if (choice.between_only or _rises_only_between(assessment)) and mostly_late(assessment.scope.fleet):
        parts.append("The trend comes from comparing older systems with younger ones.")
        parts.append("No system's own history shows it, so it could also be a difference in build or duty.")
    clusters, spells = choice.scatter
    wider = f"The forecast's range is {rough(math.sqrt(choice.scatter_ahead))} times as wide for that."
    if spells > max(clusters, _CLUSTERED):
        parts += ["The whole fleet has good and bad spells that no model here explains.", wider]
    elif clusters > _CLUSTERED:
        parts += [
            "Failures come in clusters.",
            wider,
            "Check whether one incident is logged more than once, or a repair often fails to cure.",
        ]
    return parts


def _on_the_scope(scope: Scope) -> list[str]:
    lives, failures, parts = scope.lives, len(scope.fleet.failure_times), []
    if scope.partly_known and scope.ages_known:
        total = len(scope.whole.failure_times)
        parts.append(f"The models use only the {failures:,} of {total:,} failures at which the age is known.")
    elif scope.partly_known:
        parts.append("The age is known at under half of the failures, so no ages are used.")
    repaired = (lives.failures.time < lives.end[lives.failures.system]).any()
    if len(scope.fleet) > 1 and not (repaired or scope.renews_at_failure or lives.periods):
        parts.append("No system was watched after a repair.")
        parts.append(
            "The findings assume that a repair leaves a system as it was, which the log cannot check."
        )
    if failures < _FEW_FAILURES:
        parts.append(f"The log has only {counted(failures, 'failure')}.")
    return parts


def _on_the_reading(fleet: Fleet) -> list[str]:
    parts = []
    if dropped := len(fleet.dropped):
        parts.append(f"{counted(dropped, 'bad row')} {'was' if dropped == 1 else 'were'} set aside.")
    return parts + [
        first_sentence(for_readers(note)) for note in fleet.notes if note.startswith("No end of observation")
    ]


def assumptions(analysis: Analysis) -> Words | None:
    """The doubts that leave the advice as it is, but move the forecast far."""
    lines = [
        f"{for_readers(doubt.question)} Assumed: {for_readers(doubt.assumed)} Otherwise the forecast is about "
        f"{count(expected)}."
        for doubt, expected in analysis.other_forecasts
        if doubt not in analysis.decision.questions
    ]
    headline = f"The figures, but not the advice, rest on {counted(len(lines), 'assumption')}."
    return (headline, "\n".join(lines)) if lines else None


def cautions(analysis: Analysis, problems: Mapping[str, str]) -> Words | None:
    assessment, goodness, parts = analysis.assessment, analysis.goodness, []
    if goodness and analysis.rejected:
        # With so few simulated logs, 0.05 is the least p-value that there can be.
        tail = p_value(goodness.p_value).replace("=", "≤" if goodness.samples < 20 else "=")
        parts.append(f"The chosen model fails its test of fit ({tail}), so its figures are a rough guide.")
        parts += ["It leaves out the season."] * bool(assessment.terms.index)
        if any(analysis.decision.action):
            parts.append("The advice stands because the log's own counts by age bear it out.")
    parts += _on_the_model(assessment) + _on_the_scope(assessment.scope)
    if problems:
        parts.append(f"The {joined(list(problems))} could not be worked out; “Methods” says why.")
    parts += _on_the_reading(assessment.scope.whole)
    return (parts[0], " ".join(parts[1:])) if parts else None
