"""The findings on the season and on the failures to come."""

import numpy as np

from repairkit.data.fleet import history_of
from repairkit.data.tallies import failed_by, watched_by
from repairkit.data.views import over_records
from repairkit.display import MONTHS, counted, date_text, joined, p_value, percent
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.changes import AFTER
from repairkit.reporting.money import bill_of
from repairkit.reporting.projection import Projection, forecast_dates, reaches_far
from repairkit.reporting.questions import causes_of
from repairkit.reporting.scope import Scope
from repairkit.reporting.seasons import Season
from repairkit.reporting.words import Words, count, month_text, quoted, rough, span

_MOST_SPANS = 3
_NEARLY_ALL = 0.9


def _month_names(months: list[int]) -> str:
    """Such as ``July and August`` or ``December to February``."""
    runs = []
    for first in (month for month in months if (month - 1) % 12 not in months):
        length = next(step for step in range(1, 13) if (first + step) % 12 not in months)
        names = [MONTHS[(first + step) % 12] for step in range(length)]
        runs += names if length < 3 else [f"{names[0]} to {names[-1]}"]
    return joined(runs)


def season(found: Season | None) -> Words | None:
    if found is None:
        return None
    inside, total = round(found.failures[found.busy].sum()), round(found.failures.sum())
    most, fewest = int(found.index.argmax()), int(found.index.argmin())
    share = f"All {total:,} failures fall in those months."
    if inside < total:
        share = (
            f"{inside:,} of the {total:,} failures fall then. Over all years, {MONTHS[most]} has "
            f"{found.failures[most]:,.0f} and {MONTHS[fewest]} {found.failures[fewest]:,.0f}."
        )
    return (
        f"Failures crowd into {_month_names(found.busy.tolist())}, year after year.",
        f"{share} That is beyond chance ({p_value(found.p_value)}). Look for a cause that follows the calendar, "
        "such as weather, load or inspections.",
    )


def change(analysis: Analysis) -> Words | None:
    """The finding on a change of the whole fleet's rate on one date."""
    assessment = analysis.assessment
    if assessment.change is None or "change" not in causes_of(assessment):
        return None
    factor, month = np.exp(assessment.fit.params[AFTER]), month_text(assessment.change.month)
    moved = (
        f"rose to {rough(factor)} times what it was"
        if factor > 1
        else f"fell by {rough(100 * (1 - factor))}%"
    )
    whose = "The" if len(assessment.scope.fleet) == 1 else "The whole fleet's"
    if "change" not in analysis.decision.causes:
        whose = f"If the log was read rightly, {whose.lower()}"
    why = "One step on that date fits better than a gradual trend."
    if assessment.pattern.shape != "constant":
        why = "That is on top of the trend."
    return (
        f"{whose} failure rate {moved} around {month}.",
        f"{why} The other findings take the new rate to last.",
    )


def _counts_before(scope: Scope, lag: float, length: float, most: int) -> str:
    """The failures of the running systems in spans of this ``length``, each ``lag`` before the next, in words.

    The last span opens ``lag`` before the end of the records. One in which they were not all running is left out.
    """
    history = history_of(scope.fleet)
    records = over_records(history.take(np.flatnonzero(~history.retired)))
    starts = records.end.max() - lag * np.arange(most, 0, -1)
    watched = watched_by(records, starts + length) - watched_by(records, starts)
    starts = starts[watched >= _NEARLY_ALL * length * len(records)]
    counts = failed_by(records, starts + length) - failed_by(records, starts)
    return joined([f"{each:,.0f}" for each in counts]) if len(counts) else ""


def _whom(scope: Scope) -> str:
    running, total = len(scope.present_ages), len(scope.whole)
    if running == total:
        return "" if total == 1 else f", if all {total:,} systems keep running"
    kinds = ["of known age"] * (len(scope.fleet) < total) + ["still in service"] * (
        running < len(scope.fleet)
    )
    return f" from the {counted(running, 'system')} {' '.join(kinds)}"


def _left_out(scope: Scope, horizon: float) -> str:
    """What the running systems of unknown age would add."""
    history = history_of(scope.whole)
    others = ~history.retired & ~np.isin(history.names, scope.fleet.names)
    if not history.exposure[others].any():
        return ""
    added = others.sum() * horizon * history.failure_counts[others].sum() / history.exposure[others].sum()
    return (
        f"The forecast leaves out {counted(int(others.sum()), 'system')} of unknown age, which at the "
        f"rate so far would add about {count(added)}."
    )


def _assumptions(assessment: Assessment, projection: Projection) -> list[str]:
    scope, parts = assessment.scope, []
    if assessment.typical.pm and projection.pm_every:
        parts.append(
            f"This assumes PM every {span(projection.pm_every, scope.fleet.unit, 3)}, as is usual in the log."
        )
    elif assessment.typical.pm:
        parts.append("This assumes no further PM, as the log shows no regular schedule.")
    if assessment.stress:
        parts.append("Each system is taken to stay at its own stress.")
    if assessment.covariate:
        parts.append(f"Each system is taken to keep its latest value of {quoted(assessment.covariate)}.")
    if assessment.pattern.shape == "constant":
        return parts
    if scope.renewed_share:
        parts.append(f"As in the log, {percent(round(scope.renewed_share, 3))} of failures end in a renewal.")
    if projection.planned_life:
        life = span(projection.planned_life, scope.fleet.unit)
        parts.append(f"This assumes that systems are still replaced at about age {life}.")
    elif scope.planned_renewals:
        parts.append("This assumes no further planned renewal.")
    if not scope.ages_known:
        parts.append("This assumes that the trend goes on, which the log cannot show.")
    return parts


def _warnings(analysis: Analysis, projection: Projection) -> list[str]:
    scope, found, parts = analysis.assessment.scope, projection.forecast, []
    rivals = [each.expected for each in projection.by_model.values()]
    furthest = max(rivals, key=lambda each: abs(each - found.expected), default=found.expected)
    if abs(furthest - found.expected) > max(0.25 * found.expected, (found.upper - found.lower) / 4):
        parts.append(f"Another model that the log does not rule out expects {count(furthest)}.")
    if reaches_far(scope, found.horizon):
        reach, seen = rough(scope.present_ages.max() + found.horizon, 3), float(scope.lives.end.max())
        limit = f" to age {reach}: no system was watched past {rough(seen, 3)}"
        if not scope.ages_known:
            limit = f": the records cover only {span(seen, scope.fleet.unit, 3)}"
        parts.append(f"This is an extrapolation{limit}, so the range may be too narrow.")
    if not scope.ages_known and analysis.assessment.pattern.shape != "constant":
        history = history_of(scope.fleet)
        rate = len(history.failures.time) / history.exposure.sum()
        parts.append(
            f"The average rate of the records would give {count(rate * found.horizon * len(scope.present_ages))}."
        )
    return parts


def _in_money(analysis: Analysis, projection: Projection) -> str:
    bill = bill_of(projection.forecast, analysis.assessment.scope.whole, analysis.plan.costs)
    if bill is None:
        return ""
    price = (
        f"the log's mean cost of {rough(bill.price, 3)}"
        if bill.logged
        else f"a cost of {rough(bill.price, 6)}"
    )
    return (
        f"At {price} each, they come to about {rough(bill.expected)} ({rough(bill.lower)} to "
        f"{rough(bill.upper)})."
    )


def forecast(analysis: Analysis) -> Words | None:
    scope, projection = analysis.assessment.scope, analysis.projection
    if projection is None:
        whose = "system of known age" if len(scope.fleet) < len(scope.whole) else "system"
        return (
            None
            if len(scope.present_ages)
            else (f"Every {whose} has left service, so there is no forecast.", "")
        )
    found = projection.forecast
    window = span(found.horizon, scope.fleet.unit, 6)
    if dates := forecast_dates(scope, found.horizon):
        window += f" ({date_text(dates[0])} to {date_text(dates[1])})"
    parts = [
        f"The 95% range is {found.lower:,} to {found.upper:,}.",
        _in_money(analysis, projection),
        _left_out(scope, found.horizon),
        *_assumptions(analysis.assessment, projection),
        *_warnings(analysis, projection),
    ]
    failures = "failure" if count(found.expected) == "1" else "failures"
    headline = f"Expect about {count(found.expected)} {failures} in the next {window}{_whom(scope)}."
    if analysis.rejected and dates:
        headline = f"As a rough guide, {headline[0].lower()}{headline[1:]}"
        parts[0] = (
            f"The model fits poorly, so its 95% range of {found.lower:,} to {found.upper:,} may be far off."
        )
        if counts := _counts_before(scope, found.horizon, found.horizon, _MOST_SPANS):
            parts[0] += f" The latest spans of this length had {counts} failures."
    return headline, " ".join(filter(None, parts))
