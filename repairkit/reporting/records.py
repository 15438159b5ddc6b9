"""What the log itself says, before any model: its span, its totals, its bad rows and its open questions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known
from repairkit.data.views import comparable_lives
from repairkit.display import counted, date_text, joined, number, percent
from repairkit.reporting import blocks
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.modes import mode_table
from repairkit.reporting.money import amounts
from repairkit.reporting.words import Words, amount, for_readers, named_options, quoted, span
from repairkit.scenes import scene_of

_MOST_MODES = 3


def totals(fleet: Fleet) -> Words | None:
    """The cost and the downtime of the failures, and their commonest modes."""
    failures, unit = len(fleet.failure_times), fleet.downtime_unit
    claims, parts = [], []
    if len(costs := amounts(fleet, "failure", "cost")):
        claims.append(f"cost {amount(costs.sum())}")
    if len(downtimes := amounts(fleet, "failure", "downtime")):
        total = amount(downtimes.sum())
        claims.append(f"caused {total} {unit} of downtime" if unit else f"caused downtime of {total}")
    for name, known in (("cost", costs), ("downtime", downtimes)):
        if 0 < len(known) < failures:
            parts.append(f"The {name} of {failures - len(known):,} of them is not known.")
    for kind, noun in (("pm", "PM"), ("renewal", "Renewals")):
        if len(others := amounts(fleet, kind, "cost")):
            parts.append(f"{noun} cost {amount(others.sum())}.")
    if len(table := mode_table(fleet)) > 1:
        named = [
            f"{quoted(str(mode))} ({count:,}, or {percent(round(count / failures, 2))})"
            for mode, count in table["failures"].head(_MOST_MODES).items()
        ]
        parts.insert(0, f"The commonest modes are {joined(named)}.")
    if claims:
        parts.insert(0, f"The {counted(failures, 'failure')} {joined(claims)} in all.")
    return (parts[0], " ".join(parts[1:])) if parts else None


def _assumptions(analysis: Analysis) -> Iterator[str]:
    """Each doubt about the reading, with what was assumed, whether it matters and how to say otherwise."""
    for reading in analysis.decision.readings:
        doubt, matters = reading.doubt, analysis.decision.turns_on(reading)
        remedy = f" If so, read the log again with {named_options(doubt.options)}." if doubt.options else ""
        verdict = "The advice depends on this." if matters else "The advice is the same either way."
        yield blocks.lead(
            for_readers(doubt.question),
            f"Assumed: {for_readers(doubt.assumed)} Or else: {for_readers(doubt.other)}{remedy} {verdict}",
        )


def dates_covered(history: History) -> str:
    """Such as ``1 Jan 2020 to 30 Jun 2024``, or ``""`` if the log has no dates."""
    if history.calendar:
        dates = history.calendar.dates(
            np.tile(np.arange(len(history)), 2), np.append(history.start, history.end)
        )
    else:
        dates = np.array(history.details.get("failure", {}).get("date", []), dtype="datetime64[s]")
        dates = dates[~np.isnat(dates)]
    return f"{date_text(dates.min())} to {date_text(dates.max())}" if len(dates) else ""


def _facts(fleet: Fleet) -> list[str]:
    history = history_of(fleet)
    known, lives = ages_known(history), comparable_lives(history).history
    ages = f", at ages {number(lives.start.min())} to {number(lives.end.max())}" * (known != "none")
    facts = [
        f"The log holds {headline(fleet)}, over {span(float(history.exposure.sum()), fleet.unit, 3)} of running "
        f"in all{ages}."
    ]
    if dates := dates_covered(history):
        facts.append(f"It runs from {dates}.")
    if known != "all":
        facts.append("It gives no ages." if known == "none" else "Some of the ages are not known.")
    if not fleet.unit:
        facts.append("It names no time unit, so “time units” stands for whichever it uses.")
    if (windows := len(history.windows.joined().system)) > len(history):
        facts.append(
            f"It was kept in {windows:,} separate windows, and the time between them is not counted."
        )
    if history.periods is not None:
        usual = span(float(np.median(history.periods.length)), fleet.unit, 3)
        facts.append(f"Failures are counted in periods of about {usual}, so their exact times are not known.")
    if stopped := int(history.failure_truncated.sum()):
        facts.append(f"Observation of {counted(stopped, 'system')} stops at a failure.")
    if retired := int(history.retired.sum()):
        facts.append(f"{counted(retired, 'system')} left service.")
    if sound := int((history.failure_counts == 0).sum()):
        facts.append(f"{counted(sound, 'system')} never failed.")
    return facts


def _system_table(history: History, rows: np.ndarray, condition: str | None) -> str:
    columns: dict[str, Any] = {"System": [history.names[row] for row in rows]}
    for heading, times in (("From", history.start[rows]), ("To", history.end[rows])):
        if history.calendar:
            columns[heading] = map(date_text, history.calendar.dates(rows, times))
        else:
            columns[heading] = map(number, times)
    if len(history.windows.joined().system) > len(history):
        columns["Watched"] = map(number, history.exposure[rows])
    for heading, events in (
        ("Failures", history.failures),
        ("PMs", history.pms),
        ("Renewals", history.renewals),
    ):
        if len(events.time):
            columns[heading] = map(number, np.bincount(events.system, minlength=len(history))[rows])
    if condition:
        columns["Stress"] = history.columns[condition][rows]
    return blocks.table(columns)


def log(analysis: Analysis) -> Iterator[str]:
    fleet, stress = analysis.assessment.scope.whole, analysis.assessment.stress
    history, most = history_of(fleet), blocks.MOST_ROWS
    yield blocks.paragraph(" ".join(_facts(fleet)) + " Check that this is what you expect.")
    yield blocks.notes(map(for_readers, fleet.notes))
    yield from _assumptions(analysis)
    if len(dropped := fleet.dropped):
        causes = dropped["cause"].value_counts()
        yield blocks.table({"Why rows were set aside": causes.index, "Rows": map(number, causes)})
    rows = np.arange(len(fleet))
    if len(fleet) > most:
        rows = np.argsort(-fleet.failure_counts, kind="stable")[:most]
        yield blocks.paragraph(f"These {most} of the {len(fleet):,} systems have the most failures.")
    yield _system_table(history, rows, stress.condition if stress else None)
    yield scene_of(fleet, "events").to_html()
