"""What to do: the policy in words, held back to what the log can support."""

import math

import numpy as np

from repairkit.planning.periodic import PeriodicPolicy
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.candidates import has_pm
from repairkit.reporting.words import rough, singular, span

_NEARLY_AS_CHEAP = 1.05
# A policy may reach this far past the ages or the PM intervals seen before it counts as extrapolation.
_PAST_AGES, _PAST_INTERVALS = 1.1, 1.25


def advice(analysis: Analysis) -> tuple[str, str]:
    """The headline and the detail of the action to take."""
    if not analysis.pattern.wears:
        return _without_wear(analysis)
    if analysis.costs is None:
        what = "PM or planned replacement" if analysis.typical.pm else "planned replacement"
        return (
            f"Whether {what} pays depends on the costs, and none were given.",
            "Set your own with the sliders under “Policy”, or run the report again with costs."
            if analysis.policy
            else "Run the report again with costs.",
        )
    if analysis.policy is None:
        return "No policy could be worked out.", "Keep the present practice meanwhile."
    return policy_in_words(analysis, analysis.policy)


def _without_wear(analysis: Analysis) -> tuple[str, str]:
    candidate, constant = analysis.choice.best.candidate, analysis.pattern.shape == "constant"
    if candidate.pm:
        return (
            "No further PM is recommended; review how the present PM is done.",
            "Making a system younger does not help here.",
        )
    if has_pm(analysis.fleet):
        return (
            "No further PM and no planned replacement are recommended.",
            "The present PM may be what keeps wear out of sight, so do not drop it on this evidence alone. "
            "To find out, lengthen the interval on a few systems.",
        )
    if candidate.repair:
        why = "Look instead at the quality of repairs, and at whether one fault is logged twice."
    elif constant:
        why = "They pay only if failures come more often with age, and the log does not establish that."
    else:
        why = "A new system fails more often than an old one. Look instead for the causes of early failures."
    return "No PM and no planned replacement are recommended: repair failures as they come.", why


def life_of(policy: PeriodicPolicy) -> float:
    """The oldest age that a policy depends on."""
    return policy.interval if math.isinf(policy.cycles) else policy.replacement_age


def _nearly_as_cheap(policy: PeriodicPolicy) -> tuple[float, float, bool]:
    """The shortest and longest intervals within 5% of the least cost, and whether still longer ones may be."""
    curve = policy.curve()
    intervals = curve["interval"].to_numpy()
    near = np.flatnonzero(curve["cost_rate"] <= _NEARLY_AS_CHEAP * curve["cost_rate"].min())
    return intervals[near[0]], intervals[near[-1]], bool(near[-1] == len(curve) - 1)


def _kept_on(policy: PeriodicPolicy, age: float) -> float:
    shortest, longest = policy._best.surface.intervals[[0, -1]]
    return float(policy.curve([np.clip(age, shortest, longest)])["cost_rate"].iloc[0])


def policy_in_words(analysis: Analysis, policy: PeriodicPolicy, *, money: bool = True) -> tuple[str, str]:
    """A policy as a headline and its detail. Without ``money`` the cost is left out."""
    modelled = policy._outlook.has_pm
    keep = " Keep the present PM: its cost is not counted here." * (has_pm(analysis.fleet) and not modelled)
    if math.isinf(policy.interval):
        what = "Neither PM nor planned replacement pays" if modelled else "Planned replacement does not pay"
        why = (
            "Repairs hold the wear in check."
            if analysis.typical.repair
            else "The wear is too mild to repay it."
        )
        return f"{what} at these costs: repair failures as they come.", why + keep
    if not policy.finite:
        why = "PM or replacement costs next to nothing beside a repair. Check them."
        return "These costs give no best interval.", why
    headline, detail = (_replacement if policy.cycles == 1 else _maintenance)(analysis, policy, money)
    return headline, detail + keep


def _replacement(analysis: Analysis, policy: PeriodicPolicy, money: bool) -> tuple[str, str]:
    unit, oldest, age, modelled = (
        analysis.fleet.unit,
        analysis.oldest,
        policy.interval,
        policy._outlook.has_pm,
    )
    wait = f"Plan no {'PM or ' * modelled}replacement before age {span(oldest, unit)}, and review it then."
    least = f"The least cost comes with replacement near age {rough(age)}, but that"
    if age > _PAST_AGES * oldest:
        return wait, f"{least} is an extrapolation: no system was watched past {rough(oldest)}."
    # How much dearer it is to keep a system for as long as any has been seen to run.
    excess = _kept_on(policy, oldest) / policy.cost_rate - 1
    if excess < _NEARLY_AS_CHEAP - 1:
        return wait, f"{least} saves under 5%."
    return (
        f"Replace at about age {span(age, unit)}{', with no PM' * modelled}.",
        f"{_cost(policy, unit, money)} Running on to age {rough(oldest)} would cost about "
        f"{rough(100 * excess)}% more.{_overdue(analysis, age) * money}",
    )


def _overdue(analysis: Analysis, age: float) -> str:
    """How much of a fleet the advice to replace falls on at once."""
    systems, past = len(analysis.fleet), int((analysis.fleet.end > age).sum())
    if systems == 1 or not past or analysis.palt:
        return ""
    who = "Every system" if past == systems else f"{past:,} of the {systems:,} systems"
    return f" {who} had passed age {rough(age)} by the end of the log."


def _maintenance(analysis: Analysis, policy: PeriodicPolicy, money: bool) -> tuple[str, str]:
    unit, seen, life = analysis.fleet.unit, analysis.pm_intervals, life_of(policy)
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
    unseen = f"no system was watched past {rough(analysis.oldest)}"
    if math.isinf(policy.cycles):
        parts.append(f"No age of replacement is called for, though {unseen}.")
    elif life > _PAST_AGES * analysis.oldest:
        parts.append(f"The cost counts on replacement near age {rough(life)}, but {unseen}.")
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
    return (
        f"That costs about {rough(policy.cost_rate, 3)} per system per {singular(unit)} (90% range "
        f"{rough(row['lower'], 3)} to {rough(row['upper'], 3)}). {room}"
    )
