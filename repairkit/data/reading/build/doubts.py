"""Doubts that show in the pattern of a whole fleet's failures."""

import numpy as np
from scipy.special import gammaincc

from repairkit.arrays import Array, repeats
from repairkit.data.building import END, START
from repairkit.data.doubts import Doubt
from repairkit.data.history import History
from repairkit.data.reading.build.recording import recording_doubt
from repairkit.data.reading.clean.log import Log
from repairkit.data.reading.clean.times import DAY
from repairkit.data.reading.options import UNKNOWN, Reading, shown
from repairkit.data.reading.vocabulary import hinted
from repairkit.display import counted, number
from repairkit.messages import option

_FEWEST_SYSTEMS = 3
_PLAUSIBLE = 0.05
"""A reading under which the log has at least this p-value is plausible."""

_MATERIAL = 0.05
"""Absent systems, repeated rows or lost time below this share change no advice."""

_INCIDENT_HOURS, _FEWEST_SPLIT = (1, 12, 24), 5
_BEYOND_CHANCE = 4
"""Wear or a season can double the number of short gaps, but not multiply it by this."""


def raise_doubts(history: History, log: Log, reading: Reading) -> None:
    """Add the doubts to those that cleaning found."""
    if not len(history.failures.time):
        return
    checks = [_absent_systems, lambda history, log, reading: earlier_pm_doubt(history)]
    checks += [_split_incidents, recording_doubt] if log.dated else [_late_start, _entry_column, _common_end]
    reading.doubts += [doubt for check in checks if (doubt := check(history, log, reading))]


def _has_own(log: Log, kind: int) -> bool:
    """Whether the log itself has rows of this kind, as that of a planned study does."""
    return bool(((log.event == kind) & log.from_main_table()).any())


def unseen_systems(counts: Array) -> float:
    """A lower bound on the systems that never failed, from the failures of the rest (Chao, 1987, less its bias)."""
    once, twice = int((counts == 1).sum()), int((counts == 2).sum())
    return once * (once - 1) / (2 * (twice + 1))


def _absent_systems(history: History, log: Log, reading: Reading) -> Doubt | None:
    counts = history.failure_counts
    if len(counts) < _FEWEST_SYSTEMS or counts.min() != 1 or "listed" in log.bounds:
        return None
    if (
        _has_own(log, END)
        or "end" in reading.roles
        or reading.layout
        or not ("end" in log.bounds or log.dated)
    ):
        return None
    once, unseen = int((counts == 1).sum()), unseen_systems(counts)
    if unseen < max(1, _MATERIAL * len(counts)):
        return None
    return Doubt(
        "absent",
        f"Are there systems that never failed? Every one in the log did, {once:,} of them only once.",
        f"The fleet has these {len(counts):,} systems and no others.",
        f"About {unseen:,.0f} more, at the least, never failed, so the rates are too high. List every system with "
        + option(register=...)
        + ".",
        {},
    )


def earlier_pm_doubt(history: History) -> Doubt | None:
    """The doubt about PMs before the records, which needs only the history."""
    system, time = history.pms
    if not len(time) or not history.start.any():
        return None
    watched = time > history.start[system]
    inside, before = (np.bincount(system[rows], minlength=len(history)) for rows in (watched, ~watched))
    # At the rate seen in the records, a system this old would have had a PM before them.
    lacking = history.age_known & (before == 0) & (inside * history.start > history.exposure)
    if not lacking.any():
        return None
    return Doubt(
        "pm",
        f"Was there PM before the records begin? {counted(int(lacking.sum()), 'system')} had none until then. "
        "Earlier PMs can be given with " + option(pm_log=...) + ".",
        "There was none, so the systems came into the records with their full age.",
        "There was, so their condition then is not known.",
        {"in_service": UNKNOWN},
    )


def _repeated_rows(history: History, log: Log, reading: Reading) -> Doubt | None:
    if reading.merge is not None or "count" in reading.roles or history.calendar is None:
        return None
    tied, total = int(repeats(*history.failures).sum()), len(history.failures.time)
    # Failures that share a bare date by chance are no sign of anything.
    counts, days = history.failure_counts, np.maximum(history.exposure * history.calendar.seconds / DAY, 1)
    by_chance = (counts - days * -np.expm1(-counts / days)).sum() if not (log.time % DAY).any() else 0
    if tied - by_chance < max(3 * np.sqrt(by_chance), _MATERIAL * total, 2) or _coarser_than_days(history):
        return None
    return Doubt(
        "incidents",
        f"Are a system's rows with the same date one incident? {tied:,} of {total:,} repeat an earlier one's.",
        "Each row is a failure of its own.",
        f"Such rows are one incident, which leaves {total - tied:,}.",
        {"merge": "0h"},
    )


def _split_incidents(history: History, log: Log, reading: Reading) -> Doubt | None:
    """Rows that share a date, or that follow each other within hours far more often than chance explains."""
    if tied := _repeated_rows(history, log, reading):
        return tied
    if reading.merge is not None or "count" in reading.roles or history.periods is not None:
        return None
    assert history.calendar is not None
    (system, time), counts, hour = history.failures, history.failure_counts, 3600 / history.calendar.seconds
    gaps = np.diff(time)[np.diff(system) == 0] / hour
    rates = counts / np.maximum(history.exposure / hour, 1)
    close = np.array([(gaps <= hours).sum() for hours in _INCIDENT_HOURS])
    by_chance = np.array([counts @ -np.expm1(-rates * hours) for hours in _INCIDENT_HOURS])
    excess = np.where(close > _BEYOND_CHANCE * by_chance, close - by_chance, 0)
    if excess.max() < max(2 * _MATERIAL * len(time), _FEWEST_SPLIT):
        return None
    shortest = int((excess >= (1 - 2 * _MATERIAL) * excess.max()).argmax())
    hours, later = _INCIDENT_HOURS[shortest], int(close[shortest])
    return Doubt(
        "incidents",
        f"Are a system's rows within {counted(hours, 'hour')} of each other one incident? {later:,} of "
        f"{len(time):,} follow another so soon.",
        "Each row is a failure of its own.",
        f"Such rows are one incident, which leaves {len(time) - later:,}.",
        {"merge": f"{hours}h"},
    )


def _coarser_than_days(history: History) -> bool:
    periods, calendar = history.periods, history.calendar
    return periods is not None and calendar is not None and np.median(periods.length) * calendar.seconds > DAY


def _late_start(history: History, log: Log, reading: Reading) -> Doubt | None:
    """Meter readings and calendar numbers look like ages with a long spell of no failures first."""
    times = history.failures.time
    if (
        len(times) < 5
        or times.min() <= 0.75 * history.end.max()
        or history.start.any()
        or reading.start is not None
    ):
        return None
    first = float(f"{times.min():.12g}")
    start = int(0.99 * first) or 0.99 * first
    reading.notes.append(
        f"No failure comes before {first:.12g}, yet the systems are taken as watched from age 0. If the log "
        "begins later, give the age at which it does, as in " + option(start=start) + "."
    )
    return Doubt(
        "start",
        f"Do the records go back to age 0? No failure comes before {number(first)}.",
        "The systems ran without failing until then.",
        "The records begin shortly before that.",
        {"start": start},
    )


def _entry_column(history: History, log: Log, reading: Reading) -> Doubt | None:
    """A per-system column that could be the age at which each system came under observation."""
    if not history.columns or reading.start is not None or history.start.any():
        return None
    first = log.earliest(log.event > START)
    for name, values in history.columns.items():
        if (
            values.dtype.kind not in "fiu"
            or name not in reading.headings
            or not ((values >= 0) & (values <= first)).all()
        ):
            continue
        close = (
            len(np.unique(values)) >= _FEWEST_SYSTEMS and np.median(values / np.maximum(first, 1e-300)) > 0.5
        )
        if values.any() and (hinted(name) == "start" or close):
            return Doubt(
                "start",
                f"Is {shown(name)} the age at which the records of each system begin?",
                "It only describes the systems, which were watched from age 0.",
                "Failures before that age were not recorded.",
                {"start": name},
            )
    return None


def _common_end(history: History, log: Log, reading: Reading) -> Doubt | None:
    """With no ends, last failures that crowd just below one age suggest that all were watched to it."""
    if (
        len(history) < _FEWEST_SYSTEMS
        or not history.failure_truncated.all()
        or reading.last
        or reading.end is not None
    ):
        return None
    latest, spans = history.end.max(), history.exposure
    if history.periods is not None or not (spans > 0).all() or _has_own(log, END):
        return None
    if "end" in log.bounds or (latest - history.end).sum() < _MATERIAL * spans.sum():
        return None
    # At constant rates each term is exponential with mean 1, apart from that of the system which sets the end.
    silence = (history.failure_counts * np.log1p((latest - history.end) / spans)).sum()
    if gammaincc(len(history) - 1, silence) < _PLAUSIBLE:
        return None
    return Doubt(
        "end",
        "Was each system watched only until its last failure?",
        "It was.",
        f"All were watched until age {number(latest)} at least.",
        {"end": float(latest)},
    )
