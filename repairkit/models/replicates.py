"""Simulated histories: of a design, or watched and maintained just as a real fleet was."""

from dataclasses import replace
from typing import Any

import numpy as np

from repairkit.arrays import Array, running_sums
from repairkit.data.history import History, taken
from repairkit.data.lives import lives_of
from repairkit.data.spans import Events, Spans
from repairkit.models.simulation import Design, draw_failures
from repairkit.models.timeline import Parts, parts_at

# A key that no user's column can have, as theirs are all text.
_MULTIPLIER: Any = None


def simulated_history(design: Design, failures: Events, like: History | None = None) -> History:
    """The history that a design and its simulated failures make, with the names and columns of ``like``."""
    counts = np.bincount(failures.system, minlength=len(design.end))
    end, stopped = design.end.copy(), counts >= design.quota
    end[stopped] = failures.time[np.cumsum(counts)[stopped] - 1]
    system, start, close = design.watched
    kept = np.flatnonzero(start <= end[system])
    tables: dict[str, Any] = {
        "windows": Spans(system[kept], start[kept], np.minimum(close, end[system])[kept]),
        "failures": failures,
        "pms": design.pm.take(design.pm.time <= end[design.pm.system]),
    }
    if like is None:
        return History(names=tuple(map(str, range(1, len(end) + 1))), **tables)
    return replace(like, **tables, changing=taken(like.changing, kept), details={})


def replicate(
    model: Parts, history: History, rng: np.random.Generator, multiplier: Any = 1.0, most: float = np.inf
) -> History:
    """New failures for the same systems, windows and PMs, logged as coarsely as the real ones were.

    Each life between renewals is drawn on its own, so one that ended at a failure does so again.

    Args:
        multiplier: What the changing covariates multiply the intensity by in each window.
        most: A system stops at this many failures.
    """
    if len(history.renewals.time):
        return _replicate_lives(model, history, rng, multiplier, most)
    design = Design.like(history, model, multiplier)
    design = replace(design, quota=np.minimum(design.quota, most))
    drawn = simulated_history(design, draw_failures(model, design, rng), history)
    if (periods := history.periods) is None:
        return drawn
    row = periods.holding(*drawn.failures)
    logged = (periods.start if history.logged_at == "start" else periods.end)[row]
    return replace(drawn, failures=Events(drawn.failures.system, logged))


def _replicate_lives(
    model: Parts, history: History, rng: np.random.Generator, multiplier: Any, most: float
) -> History:
    each_window = np.broadcast_to(multiplier, history.windows.system.shape)
    lives = lives_of(replace(history, changing={**history.changing, _MULTIPLIER: each_window}))
    changing = dict(lives.history.changing)
    by_life = changing.pop(_MULTIPLIER)
    real, owner = replace(lives.history, changing=changing), lives.system
    drawn = replicate(parts_at(model, owner), real, rng, by_life if np.ndim(multiplier) else 1.0, most)

    # A life that comes out longer or shorter moves everything after it by as much.
    bounds, gained = np.searchsorted(owner, np.arange(len(history) + 1)), drawn.end - real.end
    follows = np.append(False, owner[1:] == owner[:-1])
    birth = lives.birth + np.where(follows, np.roll(running_sums(gained, bounds), 1), 0.0)
    touches = follows & np.isclose(lives.birth, np.roll(lives.birth + real.end, 1), rtol=1e-12, atol=0)

    def timed(life: Array, age: Array) -> Array:
        # The end of a life is exactly the birth of the next, whatever the rounding in the sum.
        ends_life = np.roll(touches, -1)[life] & (age == drawn.end[life])
        return np.where(ends_life, np.roll(birth, -1)[life], birth[life] + age)

    def stitched(table: Any) -> Any:
        return type(table)(owner[table.system], *(timed(table.system, ages) for ages in table[1:]))

    return replace(
        history,
        windows=stitched(drawn.windows),
        failures=stitched(drawn.failures),
        pms=stitched(drawn.pms),
        renewals=Events(owner, birth).take((birth > 0) | (real.age_known > history.age_known[owner])),
        periods=drawn.periods and stitched(drawn.periods),
        changing=drawn.changing,
        details={},
    )
