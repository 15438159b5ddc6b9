"""How the components of a superposition share the failures: which have vanished, and which are spikes."""

from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.inference.likelihood import Likelihood
from repairkit.inference.specification import Values

# A component that accounts for fewer failures than this is not there.
_NOTHING = 1e-4
# t · λ(t)/Λ(t) above this puts most of a component's failures in the last tenth of its age.
_NARROW = 10.0
_MOST_NUMBERS = 500_000


class Shares(NamedTuple):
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


def shares(likelihood: Likelihood, values: Values) -> Shares:
    """The shares at values of a superposition, each a float or (sets, 1). The overall level does not matter."""
    specification = likelihood.specification
    sets = max(np.size(value) for value in values.values())
    if sets > 1 and sets * likelihood.size > _MOST_NUMBERS:
        varied = {name: each for name, each in values.items() if np.size(each) > 1}
        halves = [
            shares(likelihood, {**values, **{name: each[rows] for name, each in varied.items()}})
            for rows in (slice(sets // 2), slice(sets // 2, None))
        ]
        return Shares(*(np.concatenate(pair, axis=1) for pair in zip(*halves, strict=True)))
    with np.errstate(all="ignore"):
        stretch, elapsed = likelihood.at_failures(values)
        age, parts = stretch.virtual_age(elapsed), stretch.baseline.components
        intensities = np.array(np.broadcast_arrays(*(part._intensity(age) for part in parts)))
        counts = np.array(np.broadcast_arrays(*(part._cumulative(age) for part in parts)))
        chances = intensities / intensities.sum(axis=0)
        failures = chances.sum(axis=-1)
        alone = (2 * chances > failures[..., None]) & (age * intensities > _NARROW * counts)
    spike = alone.any(axis=-1) & (failures >= _NOTHING)
    for index, mode in enumerate(specification.baseline._modes):
        # A component whose steepness the user has set is what was asked for.
        if all(
            name in specification.fixed
            for name in mode.parameters
            if not specification.parameters[name].level
        ):
            spike[index] = False
    return Shares(failures, spike)
