"""The advice under each reading of the log, and the doubts on which it turns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from repairkit.data.doubts import Doubt
from repairkit.data.fleet import Fleet, history_of, other_reading, with_history
from repairkit.data.reading.build.doubts import earlier_pm_doubt, unseen_systems
from repairkit.data.views import over_records
from repairkit.planning.costs import Costs
from repairkit.reporting.assessment import Assessment, assess
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.changes import Change
from repairkit.reporting.plans import Action, Plan, plan_for
from repairkit.reporting.words import month_text

# Near the best policy the cost is flat: under a power law of shape 2, an age this many times off costs 2.5% more.
_SAME_ADVICE = 1.25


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
        # Wear, or a change on one date, is what there is to act on.
        if (causes_of(ours) ^ causes_of(theirs)) & {"wear", "change"}:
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


def _doubts(fleet: Fleet) -> list[Doubt]:
    """The reader's doubts, and the one that a fleet built from lists of times can hold too."""
    unlisted = earlier_pm_doubt(history_of(fleet))
    if unlisted is None or any(each.topic == "pm" for each in fleet.doubts):
        return list(fleet.doubts)
    return [*fleet.doubts, unlisted]


def _other_assessment(fleet: Fleet, doubt: Doubt) -> Assessment | None:
    other: Fleet | None
    if doubt.topic == "absent":
        other = _with_absent_systems(fleet)
    elif doubt.topic == "pm":
        other = with_history(fleet, over_records(history_of(fleet)))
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
