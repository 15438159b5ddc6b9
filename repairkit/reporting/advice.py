"""What to do: the policy in words, held back to what the log can support."""

import math

import numpy as np

from repairkit.data.fleet import history_of
from repairkit.display import percent
from repairkit.inference.selection.candidates import has_pm
from repairkit.planning.age_replacement import AgeReplacement
from repairkit.planning.periodic.policy import PeriodicPolicy, solution_of
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.money import logged_cost
from repairkit.reporting.plans import NEARLY_AS_CHEAP, PAST_AGES, Plan, Policy, action_of, life_of
from repairkit.reporting.projection import pm_intervals, year_of
from repairkit.reporting.scope import Scope
from repairkit.reporting.words import Words, month_text, rough, singular, span

# A PM interval may lie this far outside those in the log before it counts as extrapolation.
_PAST_INTERVALS = 1.25


def advice(assessment: Assessment, plan: Plan) -> Words:
    """The headline and the detail of the action to take."""
    if not assessment.scope.ages_known:
        return _without_ages(assessment)
    if assessment.date_or_age and assessment.change and assessment.change.factor > 1:
        return "Find out whether the rise comes from age or from a change, before you plan.", ""
    if not assessment.wears:
        return _without_wear(assessment)
    if plan.costs is None:
        what = "PM or planned replacement" if assessment.typical.pm else "planned replacement"
        return (
            f"Whether {what} pays depends on the costs, and none were given.",
            _offer(assessment.scope)
            + (
                "Set your own with the sliders under “Policy”, or run the report again with costs."
                if plan.policy
                else "Run the report again with costs."
            ),
        )
    if plan.policy is None:
        return "No policy could be worked out.", "Keep the present practice meanwhile."
    headline, detail = policy_in_words(assessment, plan.policy)
    if plan.unsupported:
        return (
            "Keep the present practice for now: the model that favours a change fails its test of fit.",
            "Find out why it fits badly, under “Checks”, or try the change on a few systems first. Taken at its "
            f"word, the model says: {headline}",
        )
    return headline, detail


def _offer(scope: Scope) -> str:
    price = logged_cost(scope.whole)
    return (
        f"The log's mean cost of a failure, {rough(price, 3)}, can stand for the cost of a repair. "
        if price
        else ""
    )


def _renewed(scope: Scope) -> str:
    share = (
        "Every failure"
        if scope.renewed_share == 1
        else f"{percent(round(scope.renewed_share, 3))} of the failures"
    )
    return f"{share} in the log brought a new system"


def _without_ages(assessment: Assessment) -> Words:
    parts = [
        "That needs the date on which each system went into service, from an asset register or a column."
    ]
    if assessment.change:
        parts.append(f"Meanwhile, find out what changed around {month_text(assessment.change.month)}.")
    elif assessment.pattern.shape != "constant":
        parts.append("Meanwhile, find out what changed over the records.")
    if has_pm(assessment.scope.lives):
        parts.append("Nothing here is a reason to drop the present PM.")
    return "The log cannot say whether PM or planned replacement would pay.", " ".join(parts)


def _without_wear(assessment: Assessment) -> Words:
    candidate, constant = assessment.choice.best.candidate, assessment.pattern.shape == "constant"
    if candidate.pm:
        return (
            "No further PM is recommended; review how the present PM is done.",
            "Making a system younger does not help here.",
        )
    if constant and assessment.change and assessment.change.factor > 1:
        return (
            f"Find out what changed around {month_text(assessment.change.month)}.",
            "Look at duty, operators, parts, suppliers and the way failures are logged. Age does not explain the "
            "rise, so planned replacement and further PM are not recommended.",
        )
    if has_pm(assessment.scope.lives):
        return (
            "No further PM and no planned replacement are recommended.",
            "The present PM may be what keeps wear out of sight, so do not drop it on this evidence alone. "
            "To find out, lengthen the interval on a few systems.",
        )
    if assessment.scope.planned_renewals:
        return (
            "No PM and no earlier replacement are recommended.",
            f"The log shows no wear up to age {span(assessment.oldest, assessment.scope.fleet.unit)}. Systems are "
            "renewed, so it cannot show what happens later. To find out, keep a few for longer.",
        )
    if constant:
        why = "They pay only if failures come more often with age, and the log does not establish that."
    else:
        why = "A new system fails more often than an old one. Look instead for the causes of early failures."
    verb = "deal with" if assessment.scope.renews_at_failure else "repair"
    return f"No PM and no planned replacement are recommended: {verb} failures as they come.", why


def _nearly_as_cheap(policy: PeriodicPolicy) -> tuple[float, float, bool]:
    """The shortest and longest intervals within 5% of the least cost, and whether still longer ones may be."""
    curve = policy.curve()
    intervals = curve["interval"].to_numpy()
    near = np.flatnonzero(curve["cost_rate"] <= NEARLY_AS_CHEAP * curve["cost_rate"].min())
    return intervals[near[0]], intervals[near[-1]], bool(near[-1] == len(curve) - 1)


def _kept_on(policy: PeriodicPolicy, age: float) -> float:
    shortest, longest = solution_of(policy).best.grid.intervals[[0, -1]]
    return float(policy.curve([np.clip(age, shortest, longest)])["cost_rate"].iloc[0])


def _before_failure(assessment: Assessment, policy: AgeReplacement, money: bool) -> Words:
    unit, age = assessment.scope.fleet.unit, action_of(assessment, policy).replace_at
    renewed = (
        f"{_renewed(assessment.scope)}, so the cost of a repair is taken as the whole cost of a failure."
    )
    if age is None:
        why = (
            "The best age lies outside those seen."
            if policy.finite
            else "Replacing early does not pay at these costs."
        )
        return "Run each system until it fails.", f"{why} {renewed}"
    cost = f", or about {rough(policy.cost_rate, 3)} per system per {singular(unit)}" * money
    return (
        f"Replace at about age {span(age, unit)}{_in_years(assessment, age)}, or at failure if that comes first.",
        f"That costs {rough(100 * policy.saving)}% less than running to failure{cost}. {renewed}"
        + _overdue(assessment, age) * money,
    )


def policy_in_words(assessment: Assessment, policy: Policy, *, money: bool = True) -> Words:
    """A policy as a headline and its detail. Without ``money`` the cost is left out."""
    if isinstance(policy, AgeReplacement):
        return _before_failure(assessment, policy, money)
    modelled = solution_of(policy).ensemble.has_pm
    keep = " Keep the present PM: its cost is not counted here." * (
        has_pm(assessment.scope.lives) and not modelled
    )
    if math.isinf(policy.interval):
        what = "Neither PM nor planned replacement pays" if modelled else "Planned replacement does not pay"
        why = (
            "Repairs hold the wear in check."
            if assessment.typical.repair
            else "The wear is too mild to repay it."
        )
        return f"{what} at these costs: repair failures as they come.", why + keep
    if not policy.finite:
        why = "PM or replacement costs next to nothing beside a repair. Check them."
        return "These costs give no best interval.", why
    headline, detail = (_replacement if policy.cycles == 1 else _maintenance)(assessment, policy, money)
    if assessment.scope.renewed_share:
        keep += f" This takes each failure to be repaired, though {_renewed(assessment.scope)}."
    return headline, detail + keep


def _replacement(assessment: Assessment, policy: PeriodicPolicy, money: bool) -> Words:
    unit, oldest, age, modelled = (
        assessment.scope.fleet.unit,
        assessment.oldest,
        policy.interval,
        solution_of(policy).ensemble.has_pm,
    )
    wait = f"Plan no {'PM or ' * modelled}replacement before age {span(oldest, unit)}, and review it then."
    least = f"The least cost comes with replacement near age {rough(age)}, but that"
    if age > PAST_AGES * oldest:
        return wait, f"{least} is an extrapolation: no system was watched past {rough(oldest)}."
    if action_of(assessment, policy).replace_at is None:
        youngest = span(assessment.scope.lives.start.min(), unit)
        return (
            "The log cannot say at what age to replace.",
            f"{least} rests on how young systems fail, and none was watched before age {youngest}.",
        )
    # How much dearer it is to keep a system for as long as any has been seen to run.
    excess = _kept_on(policy, oldest) / policy.cost_rate - 1
    later = f"Running on to age {rough(oldest)} would cost about {rough(100 * excess)}% more."
    if age > oldest:
        later = f"No system was watched past {rough(oldest)}, so review this as the first ones near that age."
    elif excess < NEARLY_AS_CHEAP - 1:
        later = f"There is no hurry: running on to age {rough(oldest)} would cost under 5% more."
    *_, open_ended = _nearly_as_cheap(policy)
    close_call = ", though it saves little" * open_ended
    return (
        f"Replace at about age {span(age, unit)}{_in_years(assessment, age)}{', with no PM' * modelled}{close_call}.",
        f"{_cost(policy, unit, money)} {later}{_overdue(assessment, age) * money}",
    )


def _in_years(assessment: Assessment, age: float) -> str:
    dated = history_of(assessment.scope.fleet).calendar is not None
    years = age / year_of(assessment.scope) if dated else 0
    return f" ({rough(years)} years)" * bool(years >= 2 and assessment.scope.fleet.unit != "years")


def _overdue(assessment: Assessment, age: float) -> str:
    """How much of a fleet the advice to replace falls on at once."""
    ages = assessment.scope.present_ages
    systems, past = len(ages), int((ages > age).sum())
    if systems == 1 or not past or assessment.stress:
        return ""
    who = "Every system" if past == systems else f"{past:,} of the {systems:,} systems"
    who += " still in service" * (systems < len(assessment.scope.fleet))
    return f" {who} had passed age {rough(age)} by the end of the log."


def _maintenance(assessment: Assessment, policy: PeriodicPolicy, money: bool) -> Words:
    unit, seen, life = assessment.scope.fleet.unit, pm_intervals(assessment.scope.lives), life_of(policy)
    every, usual = span(policy.interval, unit), rough(np.median(seen))
    parts = [_cost(policy, unit, money)]
    if seen.min() / _PAST_INTERVALS <= policy.interval <= seen.max() * _PAST_INTERVALS:
        headline = f"Do PM about every {every}"
        parts.append(f"The usual interval in the log is {usual}.")
    else:
        headline = f"Move PM in steps toward every {every}"
        parts.append(
            f"This is an extrapolation: the usual interval in the log is {usual}, and none is near this one."
        )
    unseen = f"no system was watched past {rough(assessment.oldest)}"
    if math.isinf(policy.cycles):
        parts.append(f"No age of replacement is called for, though {unseen}.")
    elif action_of(assessment, policy).replace_at is None:
        parts.append(f"The cost counts on replacement near age {rough(life)}, which the log cannot confirm.")
    else:
        headline += f", and replace at about age {rough(life)}"
    return f"{headline}.", " ".join(parts)


def _cost(policy: PeriodicPolicy, unit: str, money: bool) -> str:
    low, high, open_ended = _nearly_as_cheap(policy)
    room = (
        f"Any {'age' if policy.cycles == 1 else 'interval'} from {rough(low)} to {rough(high)}"
        f"{' or more' * open_ended} costs within 5% of the least."
    )
    if not money:
        return room
    row = policy.curve([policy.interval]).iloc[0]
    # A few wild draws can lift the mean out of the range.
    rate = float(np.clip(policy.cost_rate, row["lower"], row["upper"]))
    return (
        f"That costs about {rough(rate, 3)} per system per {singular(unit)} (90% range "
        f"{rough(row['lower'], 3)} to {rough(row['upper'], 3)}). {room}"
    )
