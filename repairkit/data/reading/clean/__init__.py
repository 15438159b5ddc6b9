"""The fourth step of reading: from columns with roles to sound rows of events and the bounds of each system."""

import numpy as np

from repairkit.data.reading.clean import counts
from repairkit.data.reading.clean.events import read_events
from repairkit.data.reading.clean.faults import settle_faults
from repairkit.data.reading.clean.log import IGNORE, Log
from repairkit.data.reading.clean.merging import add_up_repeated_pms, merge_incidents
from repairkit.data.reading.clean.pm_log import join_pm_log
from repairkit.data.reading.clean.register import join_register
from repairkit.data.reading.clean.span import set_span
from repairkit.data.reading.clean.times import is_constant
from repairkit.data.reading.clean.wide import read_wide
from repairkit.data.reading.clean.windows import add_bounds, reject_unwatched
from repairkit.data.reading.load.gathering import Files
from repairkit.data.reading.options import KEYWORDS, Reading
from repairkit.data.reading.roles import Plan
from repairkit.display import listed
from repairkit.errors import DataError
from repairkit.messages import option


def clean(plan: Plan, files: Files, reading: Reading) -> Log:
    """Read the cells, join the other tables, settle the bad rows and join the rows of each incident."""
    log = (read_events if plan.layout == "events" else read_wide)(plan, files.register, reading)
    for_all = {
        role: float(log.bounds[role][0])
        for role in KEYWORDS
        if role in log.bounds and role not in reading.roles and is_constant(role, reading, files.register)
    }
    if files.register is not None:
        join_register(log, files.register, files.log, reading)
        log.bounds |= {role: np.full(len(log.names), value) for role, value in for_all.items()}
    if files.pm_log is not None:
        join_pm_log(log, files.pm_log, reading)
    if log.periods:
        counts.open_first_periods(log, reading)
    if log.dated:
        set_span(log, for_all, reading)
    elif "first period" in log.bounds:
        log.bounds["start"] = np.fmax(log.bound("start"), log.bounds.pop("first period"))
    add_bounds(log, for_all)
    if log.periods:
        counts.close_periods(log)
    reject_unwatched(log)
    needed = ", as the period of a row that is left out would be added to the next" if log.periods else ""
    log.dropped = settle_faults(log, reading, needed)
    if log.event.min(initial=0) == IGNORE:
        log.keep(log.event != IGNORE)
    merge_incidents(log, reading)
    add_up_repeated_pms(log)
    if "count" in log.values:
        counts.expand_counts(log)
    _leave_out_empty(log, reading)
    return log


def _leave_out_empty(log: Log, reading: Reading) -> None:
    """Leave out the rows with no system, and the systems of which it is not known how long they ran."""
    if "" in log.names:
        log.keep_systems(np.array([bool(name) for name in log.names]))
    seen = log.having(log.event > 0) if log.dated else np.bincount(log.system, minlength=len(log.names)) > 0
    if seen.all() or not seen.any():
        return
    if (listed_only := ~seen & ~np.isnan(log.bound("listed"))).any():
        raise DataError(
            f"The register has systems with no event, {listed(log.named(listed_only))}, and nothing says how "
            "long they ran. Name its column of current ages, or give one end for all, with "
            + option(end=...)
            + "."
        )
    reading.notes.append(
        f"Left out for having no event and no end: {listed(log.named(~seen))}. Give an end to a system that "
        "ran without failing: leaving it out makes things look worse than they are."
    )
    log.keep_systems(seen)
