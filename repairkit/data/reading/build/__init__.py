"""The last step of reading: from sound rows to a fleet, with the doubts that show only in the whole of it."""

import os

import numpy as np

from repairkit.arrays import Array
from repairkit.data.building import build_history
from repairkit.data.fleet import Fleet, fleet_of
from repairkit.data.history import DETAILS, Calendar
from repairkit.data.reading.build.doubts import raise_doubts
from repairkit.data.reading.clean.log import Log
from repairkit.data.reading.load.gathering import Files
from repairkit.data.reading.options import UNKNOWN, Reading
from repairkit.data.reading.values.numbers import seconds_in


def build_fleet(log: Log, simulated: bool, files: Files, reading: Reading) -> Fleet:
    """The fleet of a clean log."""
    time, calendar, age_known = log.time, None, None
    if log.dated and len(time):
        origin, seconds = log.bounds["origin"], seconds_in(reading.unit)
        time, calendar = (time - origin[log.system]) / seconds, Calendar(_dates(origin), seconds)
        age_known = ~np.isnan(log.bounds["in_service"])
    elif reading.says("in_service", UNKNOWN):
        age_known = np.zeros(len(log.names), dtype=bool)
    details = {name: log.values[name] for name in DETAILS if name in log.values}
    if "date" in details:
        details["date"] = _dates(details["date"])
    history, notes = build_history(
        log.names,
        log.system,
        time,
        log.event,
        columns=log.columns,
        details=details,
        changing=log.changing,
        age_known=age_known,
        calendar=calendar,
        downtime_unit=reading.downtime_unit,
        logged_at="start" if "period start" in log.values else None,
        exact=reading.times == "exact",
        place=log.place,
    )
    reading.notes += notes
    raise_doubts(history, log, reading)
    confirmed = [doubt for doubt in reading.doubts if doubt.topic in reading.confirm]
    reading.notes += ["Confirmed: " + doubt.question + " " + doubt.assumed for doubt in confirmed]
    reading.doubts = [doubt for doubt in reading.doubts if doubt.topic not in reading.confirm]
    return fleet_of(
        history,
        unit=reading.unit,
        source=", ".join(map(os.path.basename, files.paths)),
        simulated=simulated,
        notes=reading.notes,
        doubts=reading.doubts,
        dropped=log.dropped,
        inputs=files.inputs,
    )


def _dates(seconds: Array) -> Array:
    return np.round(seconds).astype("datetime64[s]")
