"""Array types, and helpers for many systems' events held in one flat array."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def offsets(counts: Array) -> Array:
    """Where each run begins when runs of these lengths are laid end to end, then the total."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)


def ranks(counts: Array) -> Array:
    """Each element's position within its run: ``[2, 3]`` gives ``[0, 1, 0, 1, 2]``."""
    bounds = offsets(counts)
    return np.arange(bounds[-1]) - np.repeat(bounds[:-1], counts)


def run_sums(values: Array, bounds: Array) -> Array:
    """Sum each run along the last axis. Runs may be empty."""
    filled = bounds[1:] > bounds[:-1]
    if filled.all():
        return np.add.reduceat(values, bounds[:-1], axis=-1)
    sums = np.zeros((*values.shape[:-1], len(filled)))
    if filled.any():
        sums[..., filled] = np.add.reduceat(values, bounds[:-1][filled], axis=-1)
    return sums


def linear_recurrence(added: Any, kept: Array, longest: int) -> Array:
    """Solve y[k] = kept[k] · y[k − 1] + added[k] along the last axis, in log₂(longest) passes.

    ``kept`` is 0 where a run begins, and no run is longer than ``longest``.
    """
    kept = np.array(kept, dtype=float)
    total = np.array(np.broadcast_to(added, np.broadcast_shapes(np.shape(added), kept.shape)), float)
    step = 1
    while step < longest:
        total[..., step:] += kept[..., step:] * total[..., :-step]
        kept[..., step:] = kept[..., step:] * kept[..., :-step]
        step *= 2
    return total


def running_sums(values: Array, bounds: Array) -> Array:
    """Cumulative sums along the last axis that start afresh in each run, so that an overflow stays in its own."""
    total, lengths, step = np.array(values, dtype=float), np.diff(bounds), 1
    rank = ranks(lengths)
    while step < lengths.max():
        total[..., step:] += np.where(rank[step:] >= step, total[..., :-step], 0.0)
        step *= 2
    return total


def sorting_order(system: Array, time: Array) -> Array | slice:
    """An index that sorts by system and then time; free when they are in order already."""
    step = system[1:] - system[:-1]
    if ((step > 0) | ((step == 0) & (time[1:] >= time[:-1]))).all():
        return slice(None)
    # Most callers join tables that are each in order, and a stable sort merges such runs in one pass.
    return np.argsort(pair_keys(system, time), kind="stable")


def repeats(system: Array, time: Array) -> Array:
    """For each sorted event after the first, whether it has the system and time of the one before."""
    return (time[1:] == time[:-1]) & (system[1:] == system[:-1])


def pair_keys(system: Array, time: Array) -> Array:
    """Keys that sort and search by system and then time, as numpy orders complex numbers."""
    keys = np.empty(len(time), dtype=complex)
    keys.real, keys.imag = system, time
    return keys


def gather(value: Any, index: Array) -> Any:
    """Pick along the last axis, leaving alone a value that is shared along it."""
    if isinstance(value, np.ndarray) and value.ndim and value.shape[-1] > 1:
        return value.take(index, axis=-1)
    return value
