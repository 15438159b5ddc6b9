"""The first page: key figures, the findings with one picture beside them, the worst systems and the modes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape

import numpy as np

from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.data.tallies import failed_by, watched_by
from repairkit.display import date_text, number, percent
from repairkit.reporting import blocks, records
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.findings import Finding
from repairkit.reporting.modes import MOST_MODES, directions, mode_table
from repairkit.reporting.money import amounts, bill_of
from repairkit.reporting.projection import forecast_dates, year_of
from repairkit.reporting.words import amount, count, rough, singular, span
from repairkit.reporting.worst import worst_systems
from repairkit.scenes import Axis, Bars, Panel, Rule, Scene, scene_of
from repairkit.scenes.labels import titled, with_unit
from repairkit.scenes.layers import Layer

_FEWEST_BARS, _MOST_BARS, _FAILURES_IN_A_BAR = 3, 10, 15
_DIRECTIONS = {1: "▲ growing", -1: "▼ falling", 0: ""}


def _rate_unit(analysis: Analysis) -> tuple[float, str]:
    """The time that rates are given for: a year if the log is dated, or else a power of ten of its unit."""
    scope = analysis.assessment.scope
    history = history_of(scope.whole)
    if history.calendar:
        return year_of(scope), "year"
    length = 10.0 ** max(np.ceil(np.log10(history.exposure.sum() / len(history.failures.time))), 0)
    return length, span(length, scope.whole.unit) if length > 1 else singular(scope.whole.unit)


def key_figures(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Each figure with its caption."""
    scope, action = analysis.assessment.scope, analysis.decision.action
    fleet, failures = scope.whole, len(scope.whole.failure_times)
    between = float(history_of(fleet).exposure.sum()) / failures
    yield span(between, fleet.unit), "between failures of a system, on average"
    if len(downtimes := amounts(fleet, "failure", "downtime")):
        yield f"{rough(downtimes.mean())} {fleet.downtime_unit}".strip(), "down for each failure, on average"
    if projection := analysis.projection:
        forecast = projection.forecast
        dates = forecast_dates(scope, forecast.horizon)
        when = (
            f"by {date_text(dates[1])}" if dates else f"in the next {span(forecast.horizon, fleet.unit, 6)}"
        )
        yield count(forecast.expected), f"failures expected {when} ({forecast.lower:,} to {forecast.upper:,})"
        if bill := bill_of(forecast, fleet, analysis.plan.costs):
            yield rough(bill.expected), f"their expected cost ({rough(bill.lower)} to {rough(bill.upper)})"
    if action.pm_every:
        yield span(action.pm_every, fleet.unit), "the best interval for PM"
    if action.replace_at:
        yield span(action.replace_at, fleet.unit), "the best age to replace"


def rate_by_age(analysis: Analysis) -> Scene:
    """The failures per unit of time watched, in a few bands of age. It needs no model."""
    scope, (length, per) = analysis.assessment.scope, _rate_unit(analysis)
    lives, failures = scope.lives, len(scope.lives.failures.time)
    bars = np.clip(failures // _FAILURES_IN_A_BAR, _FEWEST_BARS, _MOST_BARS)
    # The few oldest systems would give a last bar that is mostly luck.
    edges = np.linspace(lives.start.min(), np.quantile(lives.end, 0.95, method="higher"), bars + 1)
    watched, seen = np.diff(watched_by(lives, edges)), np.diff(np.append(0, failed_by(lives, edges[1:])))
    rates = length * seen / np.where(watched > 1e-9 * watched.max(), watched, np.nan)
    years = length if per == "year" and scope.ages_known and edges[-1] > 3 * length else 1.0
    middles, width = (edges[1:] + edges[:-1]) / 2 / years, 0.9 * (edges[1] - edges[0]) / years
    layers: list[Layer] = [
        Bars(middles, rates, width, colour="blue"),
        Rule(y=length * failures / lives.exposure.sum(), label="Average"),
    ]
    if age := analysis.decision.action.replace_at:
        layers.append(Rule(x=age / years, label="Best age to replace", colour="red", dash="solid", width=2))
    across = scope.clock.axis()
    if scope.ages_known:
        across = Axis(with_unit("Age", "years" if years > 1 else scope.whole.unit), (0, None))
    return Scene(
        [Panel(layers, across, Axis(f"Failures per system per {per}", (0, None)))],
        title=titled("Failure rate " + ("by age" if scope.ages_known else "over the records"), scope.whole),
    )


def failures_by_month(analysis: Analysis) -> Scene:
    """The kit's picture, with the date of any change."""
    assessment = analysis.assessment
    scene = scene_of(assessment.scope.whole, "calendar")
    (panel,), layers = scene.panels, []
    if assessment.change:
        day = assessment.change.month.astype("datetime64[D]").astype(float)
        label = "The change" if "change" in analysis.decision.causes else "A change?"
        layers.append(Rule(x=day, label=label, colour="red", dash="solid", width=2))
    return replace(scene, panels=[replace(panel, layers=[*panel.layers, *layers])], readouts={}, sentence="")


def _pictures(analysis: Analysis) -> list[Scene]:
    """The one that shows the main finding, then failures by month if that is another."""
    assessment, causes = analysis.assessment, analysis.decision.causes
    if history_of(assessment.scope.whole).calendar is None:
        return [rate_by_age(analysis)]
    months = failures_by_month(analysis)
    if assessment.scope.ages_known and causes & {"wear", "fall"}:
        return [rate_by_age(analysis), months]
    if assessment.season:
        return [replace(scene_of(assessment.scope.whole, "seasons"), sentence=""), months]
    return [months]


def _worst(analysis: Analysis) -> str:
    assessment, (length, per) = analysis.assessment, _rate_unit(analysis)
    fleet, parts, within_chance = assessment.scope.whole, [], []
    downtime = with_unit("Downtime", fleet.downtime_unit)
    for of, heading in (("failures", "Failures"), ("cost", "Cost"), ("downtime", downtime)):
        table = worst_systems(history_of(fleet), of, assessment.choice.scatter.clusters)
        if table is not None and len(table):
            columns = {
                "System": table.index,
                heading: map(amount, table["total"]),
                f"Per {per}": map(rough, length * table["rate"]),
                "× fleet": [f"{each:.1f}" for each in table["multiple"]],
            }
            parts.append(blocks.table(columns))
        elif table is not None:
            within_chance.append(of)
    # With no wear and no proven difference, a list of the worst would only name the unlucky.
    explained = (
        assessment.choice.systems_differ or assessment.pattern.shape != "constant" or assessment.terms.columns
    )
    if not parts or not (explained or len(parts) > 1 or within_chance == ["failures"]):
        return ""
    note = "Each rate is drawn toward the fleet's by as much as luck could explain."
    if assessment.scope.ages_known and assessment.pattern.shape != "constant":
        note += " It is not adjusted for age."
    if within_chance:
        note += f" No system stands out by {' or '.join(within_chance)}."
    return f'<h3>The worst systems</h3><div class="abreast">{"".join(parts)}</div>{blocks.aside(note)}'


def _modes(fleet: Fleet) -> str:
    if len(table := mode_table(fleet)) < 2:
        return ""
    shown, total = table.head(MOST_MODES), len(fleet.failure_times)
    shares, reached = shown["failures"] / total, shown["failures"].cumsum() / total
    columns = {
        "Mode": shown.index,
        "Failures": map(number, shown["failures"]),
        "Share": [blocks.Bar(each / shares.iloc[0], percent(round(each, 2))) for each in shares],
    }
    # A phone shows only the first columns, and what is growing matters most.
    if any(trends := directions(fleet, list(shown.index))):
        columns["Rate"] = [_DIRECTIONS[each] for each in trends]
    columns["Cumulative"] = [percent(round(each, 2)) for each in reached]
    for name, heading in (("cost", "Cost"), ("downtime", with_unit("Downtime", fleet.downtime_unit))):
        if name in shown:
            columns[heading] = map(amount, shown[name])
    note = f"These are the commonest {len(shown)} of {len(table):,} modes. " * (len(table) > len(shown))
    if unknown := total - int(table["failures"].sum()):
        note += f"No mode is given for {unknown:,} of the failures. "
    note += "The rate is per system, over the records." if any(trends) else "No mode is clearly growing."
    return f"<h3>Failure modes</h3>{blocks.table(columns, words=['Share', 'Rate'])}{blocks.aside(note)}"


def first_page(analysis: Analysis, findings: Sequence[Finding], title: str, attempts: Attempts) -> str:
    """The page as HTML. A part that cannot be worked out is left out, and noted in ``attempts``."""
    fleet = analysis.assessment.scope.whole
    dates = records.dates_covered(history_of(fleet))
    subtitle = (
        headline(fleet) + f", {dates}" * bool(dates) + "." + f" Source: {fleet.source}" * bool(fleet.source)
    )
    simulated = '<p class="simulated">These data are simulated. They describe no real system.</p>'
    figures = "".join(
        f"<div><b>{escape(figure)}</b> {escape(caption)}</div>"
        for figure, caption in attempts.run("key figures", lambda: list(key_figures(analysis))) or ()
    )
    items = "".join(
        f'<div class="finding {each.topic.lower()}"><dt>{each.topic}</dt>'
        f"<dd><strong>{escape(each.headline)}</strong> {escape(each.detail)}</dd></div>"
        for each in findings
    )
    pictures = attempts.run("first pictures", lambda: "".join(each.to_html() for each in _pictures(analysis)))
    return (
        f'<h1>{escape(title)}</h1><p class="subtitle">{escape(subtitle)}</p>{simulated * fleet.simulated}'
        f'<div class="key-figures">{figures}</div>'
        f'<div class="beside"><dl class="findings">{items}</dl><div>{pictures or ""}</div></div>'
        f"{attempts.run('list of the worst systems', _worst, analysis) or ''}"
        f"{attempts.run('table of modes', _modes, fleet) or ''}"
    )
