"""Profile-likelihood limits of one parameter, by refitting with it held."""

import math

import numpy as np

from repairkit.errors import FitError
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.core.transform import to_coordinate, to_value
from repairkit.numerics.profile import profile_limit

# A standard error outside this range, in a search coordinate, is no guide to where the limit lies.
_USEFUL_ERROR = (5e-8, 5.0)
# What stands in for it then, for a parameter with a closed bound and for one without.
_CLOSED_SCALE, _OPEN_SCALE = 0.05, 0.5


def parameter_limit(optimum: Optimum, name: str, way: int, z: float) -> float:
    """Where the profile log-likelihood has dropped by z²/2, below (``way`` −1) or above (+1) the estimate."""
    parameter, unit = optimum.objective.parameters[name], optimum.objective.units[name]

    def drop(value: float) -> float:
        try:
            return (
                optimum.loglik - optimum.held(name, min(max(value, parameter.lower), parameter.upper)).loglik
            )
        except FitError:
            return math.inf

    bound = parameter.upper if way > 0 else parameter.lower
    reachable = parameter.closed and math.isfinite(bound)
    # The bound is tried first, so that a second maximum there widens the interval and is not cut off.
    if reachable and 2 * drop(bound) <= z * z:
        return bound
    with np.errstate(all="ignore"):
        far = to_coordinate(parameter, unit, bound if reachable else unit * parameter.reach[way > 0])
        centre = float(to_coordinate(parameter, unit, optimum.values[name]))
    if not math.isfinite(centre):
        return bound
    scale = optimum.standard_error(
        lambda values: np.atleast_1d(to_coordinate(parameter, unit, values[name]))
    )[0]
    if not _USEFUL_ERROR[0] < scale < _USEFUL_ERROR[1]:
        scale = _CLOSED_SCALE if parameter.closed else _OPEN_SCALE

    def value_at(distance: float) -> float:
        return float(to_value(parameter, unit, centre + way * distance))

    distance = profile_limit(lambda each: drop(value_at(each)), z, scale, way * (far - centre))
    return bound if math.isinf(distance) else value_at(distance)
