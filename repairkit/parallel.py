"""Seeds, and repetitions through joblib, with the same results whatever the number of workers."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from repairkit.arrays import Seed
from repairkit.errors import DataError

Outcome = TypeVar("Outcome")
Progress = bool | Callable[[float], None]


def generator(seed: Seed) -> np.random.Generator:
    """The random stream of a user's seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(f"seed must be a whole number, 0 or more, not {seed!r}. Try seed=1.") from None


def repeat(
    task: Callable[[int, np.random.Generator], Outcome],
    count: int,
    *,
    seed: Seed = None,
    workers: int | None = None,
    progress: Progress = False,
) -> list[Outcome]:
    """Call ``task(index, generator)`` for each index below ``count``, each with a random stream of its own.

    ``workers=None`` follows an enclosing ``joblib.parallel_config``, which is how a Dask cluster is used;
    with none, everything runs in this process. ``progress`` is a flag for a bar, or a function that is
    given the share done.
    """
    from joblib import Parallel, delayed
    from tqdm import tqdm

    root = generator(seed).integers(2**63, size=2).tolist()
    jobs = (delayed(task)(index, np.random.default_rng([*root, index])) for index in range(count))
    running = Parallel(n_jobs=workers, return_as="generator")(jobs)
    outcomes = []
    for outcome in tqdm(running, total=count, leave=False) if progress is True else running:
        outcomes.append(outcome)
        if callable(progress):
            progress(len(outcomes) / count)
    return outcomes
