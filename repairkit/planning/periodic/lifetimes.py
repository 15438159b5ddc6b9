"""The expected failures in one life of a system, from new to replacement, with PM along the way."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.models.effects import rule_of
from repairkit.models.model import Model, with_parts
from repairkit.models.parameters import unchecked
from repairkit.models.stretch import Stretch
from repairkit.models.timeline import PM, REPAIR, Timeline
from repairkit.models.walk import Walk


def cycle_failures(model: Model, intervals: Iterable[Array]) -> Iterator[Array]:
    """The expected failures in each cycle in turn, with minimal repair. Everything broadcasts."""
    age: Any
    stretch, age, previous = Stretch(model.baseline, model.level, model.speed), 0.0, None
    for ordinal, interval in enumerate(intervals, -1):
        if previous is not None and model.pm is None:
            stretch = stretch._replace(age=model.speed * age)
        elif previous is not None and model.pm is not None:
            rule = rule_of(model.pm, model.baseline, np.asarray(age), np.array(ordinal))
            stretch = stretch.after(rule, previous)
        yield stretch.expected(0.0, interval)
        age, previous = age + interval, interval


def _flat(value: Any, draws: int, each: int) -> Any:
    """A parameter with shape (draws, 1) as one with a value for each history."""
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
    parts = {
        name: unchecked(part, {key: _flat(value, draws, each) for key, value in vars(part).items()})
        for name in ("baseline", "pm", "repair")
        if (part := getattr(model, name))
    }
    level, speed = (_flat(term, draws, each) for term in (model.level, model.speed))
    model = with_parts(model, **parts, level=level, speed=speed)
    rows = np.arange(draws * each)
    schedule, stream = rows // histories % schedules, rows // each * histories + rows % histories
    waits = rng.standard_exponential((draws * histories, most + 1))
    now, total, midway = np.zeros((3, len(rows)))
    failures, passed = np.zeros((2, len(rows)), dtype=np.intp)
    walk, left, found = (
        Walk(model, now, Timeline(len(rows))),
        waits[stream, 0],
        np.full((len(rows), length), np.nan),
    )
    while len(rows):
        stop = stops[schedule[rows], passed[rows]]
        ahead = walk.ahead(rows, stop)
        failed = walk.move(rows, ahead.wait_for(left[rows]), stop)
        used = np.where(
            failed, left[rows], np.fmin(ahead.stretch.expected(ahead.first, ahead.last), left[rows])
        )
        total[rows] += used
        left[rows] -= used
        broken, stopped = rows[failed], rows[~failed]
        failures[broken] += 1
        left[broken] = waits[stream[broken], failures[broken]]
        halfway = broken[failures[broken] == most // 2]
        midway[halfway] = now[halfway]
        found[stopped, passed[stopped]] = total[stopped]
        passed[stopped] += 1
        walk.intervene(REPAIR, broken)
        walk.intervene(PM, stopped[passed[stopped] < length])
        rows = rows[(passed[rows] < length) & (failures[rows] < most)]
    pace = (most - most // 2) / np.maximum(now - midway, 1e-30 * now)
    onward = total[:, None] + pace[:, None] * (stops[schedule] - now[:, None])
    return np.where(np.isnan(found), onward, found).reshape(draws, schedules, histories, length).mean(axis=2)
