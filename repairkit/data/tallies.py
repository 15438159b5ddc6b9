"""Failures and time watched, added up over all systems: by any time, and by calendar month."""

from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.data.spans import Spans
from repairkit.data.views import over_records


def _accumulated(spans: Spans, amounts: Array, times: Array) -> Array:
    """The total reached by each time, when each span's amount is spread evenly over it."""
    lasting = spans.length > 0
    if not lasting.any():
        return np.zeros(len(times))
    slopes = amounts[lasting] / spans.length[lasting]
    edges, place = np.unique(np.append(spans.start[lasting], spans.end[lasting]), return_inverse=True)
    slope = np.cumsum(np.bincount(place, np.append(slopes, -slopes))).clip(min=0)
    return np.interp(times, edges, np.append(0.0, np.cumsum(slope[:-1] * np.diff(edges))))


def watched_by(history: History, times: Array) -> Array:
    """How long all systems together had been watched by each time."""
    return _accumulated(history.windows, history.windows.length, times)


def failed_by(history: History, times: Array) -> Array:
    """How many failures there had been by each time. Counted ones are spread evenly over their periods."""
    if history.periods is None:
        return np.searchsorted(np.sort(history.failures.time), times, "right").astype(float)
    return _accumulated(history.periods, history.period_counts, times)


class Months(NamedTuple):
    """Each calendar ``month`` of the records, its ``failures``, and the time ``watched`` of all systems."""

    month: Array
    failures: Array
    watched: Array


def by_month(history: History) -> Months:
    """The failures and the time watched in each month of a dated log."""
    records = over_records(history)
    assert records.calendar is not None
    opening, seconds = records.calendar.origin[0], records.calendar.seconds
    closing = records.calendar.dates(np.zeros(1, dtype=int), records.end.max(keepdims=True))[0]
    months = np.arange(opening.astype("datetime64[M]"), closing.astype("datetime64[M]") + 2)
    edges = (months - opening) / np.timedelta64(1, "s") / seconds
    # A failure dated the first of a month belongs to that month.
    failures = np.diff(failed_by(records, edges - 0.5 / seconds * (records.periods is None)))
    watched = np.diff(watched_by(records, edges))
    if len(watched) > 1 and watched[-1] <= 0:
        failures[-2] += failures[-1]
        return Months(months[:-2], failures[:-1], watched[:-1])
    return Months(months[:-1], failures, watched)
