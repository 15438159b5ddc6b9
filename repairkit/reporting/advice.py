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


def nearly_as_cheap(policy: PeriodicPolicy) -> tuple[float, float, bool]:
    """The shortest and longest intervals within 5% of the least cost, and whether still longer ones may be."""
    curve = policy.curve()
    intervals = curve["interval"].to_numpy()
    near = np.flatnonzero(curve["cost_rate"] <= _NEARLY_AS_CHEAP * curve["cost_rate"].min())
    return intervals[near[0]], intervals[near[-1]], bool(near[-1] == len(curve) - 1)


def policy_in_words(analysis: Analysis, policy: PeriodicPolicy, *, money: bool = True) -> tuple[str, str]:
    """A policy as a headline and its detail. Without ``money`` the cost is left out."""
    fleet, unit = analysis.fleet, analysis.fleet.unit
    oldest = float((analysis.palt.group("use") if analysis.palt else fleet).end.max())
    modelled = policy._outlook.has_pm
    keep = " Keep the present PM: its cost is not counted here." * (has_pm(fleet) and not modelled)
    if math.isinf(policy.interval):
        what = "Neither PM nor planned replacement pays" if modelled else "Planned replacement does not pay"
        why = (
            "Repairs hold the wear in check."
            if analysis.typical.repair
            else "The wear is too mild to repay it."
        )
        return f"{what} at these costs: repair failures as they come.", why + keep
    if not policy.finite:
        return (
            "These costs give no best interval.",
            "PM or replacement costs next to nothing beside a repair. Check them.",
        )

    every, life = span(policy.interval, unit), life_of(policy)
    beyond = life > _PAST_AGES * oldest
    if policy.cycles == 1 and beyond:
        return (
            f"Plan no {'PM or ' * modelled}replacement before age {span(oldest, unit)}, and review it then.",
            f"The least cost comes with replacement near age {rough(life)}, but that is an extrapolation: no "
            f"system was watched past {rough(oldest)}.{keep}",
        )
    low, high, open_ended = nearly_as_cheap(policy)
    parts = [f"Any {'age' if policy.cycles == 1 else 'interval'} from {rough(low)} to {rough(high)}"
             f"{' or more' * open_ended} costs within 5% of the least."]  # fmt: skip
    if policy.cycles == 1:
        headline = f"Replace at about age {every}" + (", with no PM." if modelled else ".")
    else:
        replace = math.isfinite(policy.cycles) and not beyond
        headline = f"Do PM about every {every}" + (
            f", and replace at about age {rough(life)}." if replace else "."
        )
        if beyond and math.isfinite(policy.cycles):
            parts.append(
                f"Replacement near age {rough(life)} is an extrapolation, as no system was watched past "
                f"{rough(oldest)}."
            )
        elif not replace:
            parts.append(
                f"No replacement is called for, though no system was watched past age {rough(oldest)}."
            )
        parts.append(_against_practice(analysis, policy))
    if money:
        row = policy.curve([policy.interval]).iloc[0]
        parts.insert(
            0,
            f"That costs about {rough(policy.cost_rate, 3)} per system per {singular(unit)} (90% range "
            f"{rough(row['lower'], 3)} to {rough(row['upper'], 3)}).",
        )
    return headline, " ".join(filter(None, parts)) + keep


def _against_practice(analysis: Analysis, policy: PeriodicPolicy) -> str:
    seen = analysis.pm_intervals
    if not len(seen):
        return ""
    if seen.min() / _PAST_INTERVALS <= policy.interval <= seen.max() * _PAST_INTERVALS:
        return f"The usual interval in the log is {rough(np.median(seen))}."
    return (
        f"The log has no PM interval near this one (its usual is {rough(np.median(seen))}), so that is an "
        "extrapolation: change in steps."
    )
