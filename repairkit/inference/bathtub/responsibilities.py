"""Component responsibilities: each failure's chance of having come from each component of a superposition."""

from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.specification import Values
from repairkit.models.baseline import cumulative_of, intensity_of
from repairkit.models.bathtub import modes_of

# A component that accounts for fewer failures than this is not there.
_NOTHING = 1e-4
# t · λ(t)/Λ(t) above this puts most of a component's failures in the last tenth of its age.
_NARROW = 10.0
_MOST_NUMBERS = 500_000


class Responsibilities(NamedTuple):
    """Arrays (components, ...) over parameter sets.

    ``failures`` adds up each failure's chance of having come from the component. ``spike`` marks a component
    that rises steeply and owes over half of that sum to one failure.
    """

    failures: Array
    spike: Array

    @property
    def vanished(self) -> Array:
        """Where a component accounts for no failures at all."""
        return self.failures < _NOTHING


def responsibilities(likelihood: Likelihood, values: Values) -> Responsibilities:
    """The responsibilities at values of a superposition, each a float or (sets, 1), at any overall rate."""
    specification = likelihood.specification
    sets = max(np.size(value) for value in values.values())
    if sets > 1 and sets * likelihood.size > _MOST_NUMBERS:
        varied = {name: each for name, each in values.items() if np.size(each) > 1}
        halves = [
            responsibilities(likelihood, {**values, **{name: each[rows] for name, each in varied.items()}})
            for rows in (slice(sets // 2), slice(sets // 2, None))
        ]
        return Responsibilities(*(np.concatenate(pair, axis=1) for pair in zip(*halves, strict=True)))
    with np.errstate(all="ignore"):
        stretch, elapsed = likelihood.at_failures(values)
        age, parts = stretch.virtual_age(elapsed), stretch.baseline.components
        intensities = np.array(np.broadcast_arrays(*(intensity_of(part, age) for part in parts)))
        counts = np.array(np.broadcast_arrays(*(cumulative_of(part, age) for part in parts)))
        chances = intensities / intensities.sum(axis=0)
        failures = chances.sum(axis=-1)
        alone = (2 * chances > failures[..., None]) & (age * intensities > _NARROW * counts)
    spike = alone.any(axis=-1) & (failures >= _NOTHING)
    for index, mode in enumerate(modes_of(specification.baseline)):
        # A component whose steepness the user has set is what was asked for.
        if all(
            name in specification.fixed
            for name in mode.parameters
            if not specification.parameters[name].level
        ):
            spike[index] = False
    return Responsibilities(failures, spike)
