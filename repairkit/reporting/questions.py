"""The advice under each reading of the log, and the doubts on which it turns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from repairkit.arrays import ranks, sorting_order
from repairkit.data.doubts import Doubt
from repairkit.data.fleet import Fleet, history_of, other_reading, with_history
from repairkit.data.lives import lives_of
from repairkit.data.reading.build.doubts import earlier_pm_doubt, unseen_systems
from repairkit.data.spans import Events
from repairkit.planning.costs import Costs
from repairkit.reporting.assessment import Assessment, assess
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.changes import Change
from repairkit.reporting.plans import Action, Plan, plan_for
from repairkit.reporting.projection import pm_intervals
from repairkit.reporting.words import month_text, span

# Near the best policy the cost is flat: under a power law of shape 2, an age this many times off costs 2.5% more.
_SAME_ADVICE = 1.25
# PMs further back than this many have little say in a system's condition.
_MOST_EARLIER_PMS = 100


class Reading(NamedTuple):
    """What the log shows under a ``doubt``'s other answer. The ``assessment`` is None if that could not be tried."""

    doubt: Doubt
    assessment: Assessment | None
    plan: Plan


def causes_of(assessment: Assessment) -> frozenset[str]:
    """All that a model claims to move the failure rate. ``fall`` is a rate that falls, at least at first."""
    claims = {
        "wear": assessment.wears,
        "season": assessment.season,
        "change": assessment.change and not assessment.date_or_age,
        "pm": assessment.typical.pm,
        "repairs": assessment.typical.repair,
        "fall": assessment.pattern.shape in ("falling", "bathtub") and not assessment.date_or_age,
    }
    return frozenset(name for name, claimed in claims.items() if claimed)


def _alike(ours: float | None, theirs: float | None) -> bool:
    if ours is None or theirs is None:
        return ours is theirs
    return max(ours, theirs) <= _SAME_ADVICE * min(ours, theirs)


@dataclass(frozen=True)
class Decision:
    """The ``assessment`` and the ``plan`` of the log as it was read, and the other ``readings``."""

    assessment: Assessment
    plan: Plan
    readings: tuple[Reading, ...]

    def turns_on(self, reading: Reading) -> bool:
        """Whether that reading would change the advice. One that could not be tried might undo any claim."""
        ours, theirs = self.assessment, reading.assessment
        if theirs is None:
            return bool(causes_of(ours) - {"season"})
        # Wear matters whichever reading shows it. A change on one date matters if it is claimed, and could be undone.
        if ours.wears != theirs.wears or "change" in causes_of(ours) - causes_of(theirs):
            return True
        return not all(map(_alike, self.plan.action, reading.plan.action))

    @property
    def open_readings(self) -> list[Reading]:
        """The readings that would change the advice."""
        return [each for each in self.readings if self.turns_on(each)]

    @property
    def questions(self) -> tuple[Doubt, ...]:
        """The doubts that stand in the way of advice."""
        doubts = [each.doubt for each in self.open_readings]
        change = self.assessment.change
        # A fall calls for no action, whatever its cause.
        if change and change.factor > 1 and self.assessment.date_or_age:
            doubts.append(_date_or_age(change))
        return tuple(doubts)

    @property
    def causes(self) -> frozenset[str]:
        """The claims that hold whatever the answers to the questions."""
        others = (
            causes_of(each.assessment) if each.assessment else {"season"} for each in self.open_readings
        )
        return causes_of(self.assessment).intersection(*others)

    @property
    def action(self) -> Action:
        """What is recommended."""
        return Action() if self.questions else self.plan.action


def _date_or_age(change: Change) -> Doubt:
    return Doubt(
        "change",
        f"Did duty, parts, staff or the logging change around {month_text(change.month)}?",
        "Something did, and it explains the rise. Replacing systems would not help.",
        "Nothing did, so the rise is wear, and planned replacement may pay.",
        {},
    )


def _with_absent_systems(fleet: Fleet) -> Fleet:
    """The fleet with the fewest systems that never failed, watched as an even spread of the others were."""
    history, known = history_of(fleet), len(fleet)
    copies = np.linspace(0, known - 1, round(unseen_systems(history.failure_counts))).astype(int)
    larger = history.take(np.append(np.arange(known), copies))
    names = (*history.names, *(f"absent {count}" for count in range(len(copies))))
    larger = replace(larger, names=names).with_failures(np.flatnonzero(larger.failures.system < known))
    return with_history(fleet, larger)


def _usual_pm_interval(fleet: Fleet) -> float:
    return float(np.median(pm_intervals(lives_of(history_of(fleet)).history)))


def _with_earlier_pms(fleet: Fleet) -> Fleet:
    """The fleet with its PMs carried back, at the usual interval, to when each system was new."""
    history, every = history_of(fleet), _usual_pm_interval(fleet)
    first = history.start + every
    np.minimum.at(first, *history.pms)
    counts = np.where(history.age_known & (first > history.start), np.ceil(first / every - 1.5), 0)
    counts = counts.clip(0, _MOST_EARLIER_PMS).astype(np.intp)
    system = np.repeat(np.arange(len(history)), counts)
    pms = Events(*map(np.append, history.pms, (system, first[system] - every * (ranks(counts) + 1))))
    details = {kind: table for kind, table in history.details.items() if kind != "pm"}
    return with_history(fleet, replace(history, pms=pms.take(sorting_order(*pms)), details=details))


def _doubts(fleet: Fleet) -> list[Doubt]:
    """The reader's doubts. That about earlier PMs holds for a fleet built from lists of times too."""
    doubts = [each for each in fleet.doubts if each.topic != "pm"]
    if unlisted := earlier_pm_doubt(history_of(fleet)):
        other = f"There was, about every {span(_usual_pm_interval(fleet), fleet.unit)} as in the records."
        doubts.append(replace(unlisted, other=other, options={}))
    return doubts


def _other_assessment(fleet: Fleet, doubt: Doubt) -> Assessment | None:
    other: Fleet | None
    if doubt.topic == "absent":
        other = _with_absent_systems(fleet)
    elif doubt.topic == "pm":
        other = _with_earlier_pms(fleet)
    else:
        other = other_reading(fleet, doubt)
    return None if other is None else assess(other, Attempts())


def _priced(reading: Reading, costs: Costs | None, seed: int) -> Reading:
    if reading.assessment is None or costs is None:
        return reading._replace(plan=Plan(costs))
    return reading._replace(plan=plan_for(reading.assessment, costs, seed, Attempts(), reading.plan))


def decide(
    fleet: Fleet,
    costs: Costs | None,
    seed: int,
    attempts: Attempts,
    advance: Callable[[float], None] = lambda share: None,
) -> Decision:
    """Assess the log as it was read, and again under the other answer to each doubt."""
    passes = 1 + len(doubts := _doubts(fleet))
    assessment = assess(fleet, attempts, lambda share: advance(0.9 * share / passes))
    plan, readings = plan_for(assessment, costs, seed, attempts), []
    for done, doubt in enumerate(doubts, 1):
        advance(done / passes)
        other = Attempts().run("other reading", _other_assessment, fleet, doubt)
        readings.append(_priced(Reading(doubt, other, Plan(costs)), costs, seed))
    return Decision(assessment, plan, tuple(readings))


def repriced(decision: Decision, costs: Costs | None, seed: int, attempts: Attempts) -> Decision:
    """The same decision for other costs."""
    plan = plan_for(decision.assessment, costs, seed, attempts, decision.plan)
    return Decision(
        decision.assessment, plan, tuple(_priced(each, costs, seed) for each in decision.readings)
    )
