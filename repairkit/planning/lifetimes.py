"""The expected failures in one life of a system, from new to replacement, with PM along the way."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.models.model import Model
from repairkit.models.stretch import Stretch


def cycle_failures(model: Model, intervals: Iterable[Array]) -> Iterator[Array]:
    """The expected failures in each cycle in turn, with minimal repair. Everything broadcasts."""
    age: Any
    stretch, age, previous = Stretch(model.baseline, model.level, model.speed), 0.0, None
    for ordinal, interval in enumerate(intervals, -1):
        if previous is not None and model.pm is None:
            stretch = stretch._replace(age=model.speed * age)
        elif previous is not None and model.pm is not None:
            rule = model.pm._at(np.array(ordinal))._rule(model.baseline, np.asarray(age))
            stretch = stretch.after(rule, previous)
        yield stretch.expected(0.0, interval)
        age, previous = age + interval, interval


def _flat(value: Any, draws: int, each: int) -> Any:
    """A parameter with shape (draws, 1) as one with a value for each walker."""
    return (
        np.repeat(np.broadcast_to(value, (draws, 1))[:, 0], each) if isinstance(value, np.ndarray) else value
    )


def simulated_failures(
    model: Model, draws: int, stops: Array, histories: int, most: int, rng: np.random.Generator
) -> Array:
    """The expected failures (draws, schedules, stops) by each age in ``stops``, with imperfect repair.

    A model with a PM effect has a PM at every stop. The estimate is the mean integral of the intensity, which
    varies far less than the count, and all schedules share their random numbers, so that the result is
    smooth. After ``most`` failures a history carries on at the pace of its later half.
    """
    schedules, length = stops.shape
    each = schedules * histories
    baseline: Any
    baseline, pm, repair = (
        part and part._unchecked({name: _flat(value, draws, each) for name, value in vars(part).items()})
        for part in (model.baseline, model.pm, model.repair)
    )
    walkers = np.arange(draws * each)
    schedule, stream = walkers // histories % schedules, walkers // each * histories + walkers % histories
    waits = rng.standard_exponential((draws * histories, most + 1))
    terms = [np.full(len(walkers), _flat(term, draws, each)) for term in (model.level, model.speed, 0.0, 0.0)]
    now, begin, total, midway = np.zeros((4, len(walkers)))
    failures, passed = np.zeros((2, len(walkers)), dtype=np.intp)
    left, found = waits[stream, 0], np.full((len(walkers), length), np.nan)

    def stretch_of(rows: Array) -> Stretch:
        return Stretch(baseline._gathered(rows), *(term[rows] for term in terms))

    def intervene(effect: Any, rows: Array, ordinal: Array) -> None:
        if effect and len(rows):
            stretch = stretch_of(rows)
            rule = effect._gathered(rows)._at(ordinal[rows] - 1)._rule(stretch.baseline, now[rows])
            for term, value in zip(terms, stretch.after(rule, now[rows] - begin[rows])[1:], strict=True):
                term[rows] = value
            begin[rows] = now[rows]

    rows = walkers
    while len(rows):
        stretch, stop = stretch_of(rows), stops[schedule[rows], passed[rows]]
        first, last = now[rows] - begin[rows], stop - begin[rows]
        elapsed = stretch.reach(first, left[rows], last)
        failed = np.isfinite(elapsed)
        used = np.where(failed, left[rows], np.fmin(stretch.expected(first, last), left[rows]))
        now[rows] = np.where(failed, np.minimum(begin[rows] + elapsed, stop), stop)
        total[rows] += used
        left[rows] -= used
        broken, stopped = rows[failed], rows[~failed]
        failures[broken] += 1
        left[broken] = waits[stream[broken], failures[broken]]
        halfway = broken[failures[broken] == most // 2]
        midway[halfway] = now[halfway]
        found[stopped, passed[stopped]] = total[stopped]
        passed[stopped] += 1
        intervene(repair, broken, failures)
        intervene(pm, stopped[passed[stopped] < length], passed)
        rows = rows[(passed[rows] < length) & (failures[rows] < most)]
    pace = (most - most // 2) / np.maximum(now - midway, 1e-30 * now)
    onward = total[:, None] + pace[:, None] * (stops[schedule] - now[:, None])
    return np.where(np.isnan(found), onward, found).reshape(draws, schedules, histories, length).mean(axis=2)
