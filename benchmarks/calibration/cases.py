"""What a calibration case is. Each topic module beside this one lists its own in ``CASES``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

TITLES = {"profile": "Profile", "lognormal": "Log-normal", "normal": "Normal", "t": "Wald t"}


class Check(NamedTuple):
    """One row of the table: a 95% interval or a 5% test, and whether it is what a user gets by default."""

    label: str
    kind: Literal["interval", "test"]
    default: bool = True


@dataclass(frozen=True)
class Case:
    """One simulated setting, at a small and a moderate sample.

    ``trial(size, rng)`` simulates one data set and says, for each check, whether the interval covered the
    truth or the test rejected the true hypothesis, or else the share of several that did.
    A trial that raises ``FitError`` is counted and left out.
    ``sizes`` holds the two values of ``size``, and ``setting`` describes the design with ``{size}`` in it.
    ``runs`` may be a pair, for a case whose small samples are slow.
    """

    title: str
    setting: str
    sizes: tuple[int, int]
    trial: Callable[[int, np.random.Generator], Mapping[Check, float]]
    runs: int | tuple[int, int] = 2000
