"""Round values for a slider to stop at."""

import math

import numpy as np

_DECADES = (
    (1,),
    (1, 3),
    (1, 2, 5),
    (1, 2, 3, 5),
    (1, 1.5, 2, 3, 5, 7),
    (1, 1.5, 2, 2.5, 3, 4, 5, 7),
    (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8),
    (1, 1.2, 1.5, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8),
    (1, 1.1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9),
    (
        1,
        1.1,
        1.2,
        1.3,
        1.4,
        1.5,
        1.6,
        1.8,
        2,
        2.2,
        2.5,
        2.7,
        3,
        3.3,
        3.6,
        4,
        4.5,
        5,
        5.5,
        6,
        6.5,
        7,
        7.5,
        8,
        9,
    ),
    tuple(np.r_[10:30:1, 30:50:2, 50:100:5] / 10),
)
"""Ever finer ways to divide a factor of ten about evenly on a logarithmic scale."""
_FINEST = 60


def _logarithmic(low: float, high: float) -> list[list[float]]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [[float(f"{factor}e{power}") for power in powers for factor in factors] for factors in _DECADES]


def _even(low: float, high: float, step: float | None) -> list[list[float]]:
    if step is None:
        power = math.floor(math.log10((high - low) / _FINEST))
        sizes = [factor * 10.0**size for size in range(power, power + 3) for factor in (1, 2, 2.5, 4, 5)]
    else:
        decades = range(math.ceil(math.log10((high - low) / step + 1)) + 1)
        sizes = [step * factor * 10**size for size in decades for factor in (1, 2, 4, 5)]
    # With a step, the values count from the low end, which need not be a multiple of it.
    origin = 0.0 if step is None or abs(math.remainder(low, step)) < 1e-9 * step else low
    return [
        [
            float(f"{origin + count * size:.12g}")
            for count in range(math.ceil((low - origin) / size), math.floor((high - origin) / size) + 1)
        ]
        for size in reversed(sizes)
        if (high - low) / size <= _FINEST
    ]


def round_values(low: float, high: float, *, log: bool, step: float | None) -> list[list[float]]:
    """Lists of round values strictly between two ends, from the coarsest to the finest."""
    wide = log and step is None and high / low > 2
    lists = _logarithmic(low, high) if wide else _even(low, high, step)
    return [[value for value in values if low < value < high] for values in lists]
