"""What the log itself says, before any model: its span, its totals, its bad rows and its open questions."""

import re
from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known
from repairkit.data.views import comparable_lives
from repairkit.display import counted, date_text, joined, number, percent
from repairkit.reporting import blocks
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.words import Words, for_readers, named_options, quoted, span
from repairkit.scenes import scene_of

_MOST_MODES = 3


def _amounts(history: History, kind: str, name: str) -> pd.Series:
    """The costs or the downtimes of one kind of event, where they are known."""
    return pd.Series(history.details.get(kind, {}).get(name, []), dtype=float).dropna()


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else number(value, 4)


def _downtime_unit(fleet: Fleet) -> str:
    """The unit of downtime, which only the reader's note gives."""
    found = (re.fullmatch(r"Downtime is in (.+)\.", note) for note in fleet.notes)
    return next((each[1] for each in found if each), "")


def modes(history: History) -> pd.DataFrame:
    """The ``failures`` of each mode, commonest first, with their ``cost`` and ``downtime`` where known."""
    details = pd.DataFrame(dict(history.details.get("failure", {})))
    if "mode" not in details:
        return pd.DataFrame()
    groups = details.groupby(details["mode"].dropna().map(str))
    sums = {
        name: groups[name].sum() for name in ("cost", "downtime") if len(_amounts(history, "failure", name))
    }
    return pd.DataFrame({"failures": groups.size(), **sums}).sort_values(
        "failures", ascending=False, kind="stable"
    )


def totals(fleet: Fleet) -> Words | None:
    """The cost and the downtime of the failures, and their commonest modes."""
    history, failures, unit = history_of(fleet), len(fleet.failure_times), _downtime_unit(fleet)
    claims, parts = [], []
    if len(costs := _amounts(history, "failure", "cost")):
        claims.append(f"cost {_amount(costs.sum())}")
    if len(downtimes := _amounts(history, "failure", "downtime")):
        total = _amount(downtimes.sum())
        claims.append(f"caused {total} {unit} of downtime" if unit else f"caused downtime of {total}")
    for name, known in (("cost", costs), ("downtime", downtimes)):
        if 0 < len(known) < failures:
            parts.append(f"The {name} of {failures - len(known):,} of them is not known.")
    for kind, noun in (("pm", "PM"), ("renewal", "Renewals")):
        if len(others := _amounts(history, kind, "cost")):
            parts.append(f"{noun} cost {_amount(others.sum())}.")
    if len(table := modes(history)) > 1:
        named = [
            f"{quoted(str(mode))} ({count:,}, or {percent(round(count / failures, 2))})"
            for mode, count in table["failures"].head(_MOST_MODES).items()
        ]
        parts.insert(0, f"The commonest modes are {joined(named)}.")
    if claims:
        parts.insert(0, f"The {counted(failures, 'failure')} {joined(claims)} in all.")
    return (parts[0], " ".join(parts[1:])) if parts else None


def questions(fleet: Fleet) -> str:
    """Each doubt about the reading as a question, with what was assumed and how to say otherwise."""
    items = []
    for doubt in fleet.doubts:
        remedy = f" If so, read the log again with {named_options(doubt.options)}." if doubt.options else ""
        items.append(
            f"<li><strong>{escape(for_readers(doubt.question))}</strong>"
            f"<br><em>Assumed:</em> {escape(for_readers(doubt.assumed))}"
            f"<br><em>Or else:</em> {escape(for_readers(doubt.other) + remedy)}</li>"
        )
    heading = "<p><strong>Questions for whoever keeps the log</strong></p>"
    return f'<div class="questions" id="questions">{heading}<ol>{"".join(items)}</ol></div>' if items else ""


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
    if len(dropped := fleet.dropped):
        causes = dropped["cause"].value_counts()
        yield blocks.table({"Why rows were set aside": causes.index, "Rows": map(number, causes)})
    rows = np.arange(len(fleet))
    if len(fleet) > most:
        rows = np.argsort(-fleet.failure_counts, kind="stable")[:most]
        yield blocks.paragraph(f"These {most} of the {len(fleet):,} systems have the most failures.")
    yield _system_table(history, rows, stress.condition if stress else None)
    yield scene_of(fleet, "events").to_html()
    if history.calendar:
        yield scene_of(fleet, "calendar").to_html()
    if len(table := modes(history)) > 1:
        yield blocks.paragraph(
            f"These are the commonest {most} of {len(table):,} modes." * (len(table) > most)
        )
        shown = table.head(most)
        figures = {str(name).capitalize(): map(_amount, values) for name, values in shown.items()}
        yield blocks.table({"Mode": shown.index, **figures})
