"""τ, the age of least intensity, with its interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from repairkit.arrays import Array
from repairkit.display import Result, Summary, number, percent
from repairkit.errors import DataError, require_choice, require_level
from repairkit.inference.intervals import wald_interval
from repairkit.inference.modes import shares
from repairkit.inference.newton import maximise
from repairkit.inference.profile import critical_value
from repairkit.inference.solution import Solution
from repairkit.inference.specification import Values

# In units of the oldest age seen. A limit beyond these is reported as 0 or infinity.
_NEAREST, _FARTHEST = 1e-4, 5.0


@dataclass(frozen=True, repr=False, eq=False)
class TurningPoint(Result):
    """``tau``, the age of least intensity, between ``lower`` and ``upper``, and the ``intensity`` there.

    ``tau`` is 0 if the intensity is least when new, and infinite if it never rises. A ``lower`` of 0
    means that the data are consistent with no early fall, and an infinite ``upper`` with no wear.
    """

    tau: float
    se: float
    lower: float
    upper: float
    intensity: float
    level: float
    method: str
    subject: str
    unit: str = ""
    notes: tuple[str, ...] = ()

    @property
    def is_bathtub(self) -> bool:
        """Whether the fitted intensity falls to a least value and then rises."""
        return 0 < self.tau < math.inf

    def _summary(self) -> Summary:
        unit = f" {self.unit}".rstrip()
        if self.is_bathtub:
            title = f"Least intensity at age τ = {number(self.tau)}{unit}"
        else:
            title = "No bathtub: the intensity " + ("never rises" if self.tau else "is least when new")
        sentences = [f"From {self.subject}."]
        if not math.isnan(self.lower):
            bounds = f"{number(self.lower, 3)} to {number(self.upper, 3)}{unit}"
            sentences.insert(0, f"{percent(self.level)} {self.method} interval for τ: {bounds}.")
        return Summary(title, sentences, notes=self.notes)


def least_age(solution: Solution) -> float:
    """The fitted τ of a superposition. Where the likelihood has no maximum, it is that of the limit."""
    specification = solution.problem.specification
    baseline = specification.part("", solution.values)
    if solution.vanished is not None:
        with np.errstate(all="ignore"):
            ages = np.array([0.1, 1]) * solution.problem.coordinates.horizon
            early, late = baseline.components[1 - solution.vanished]._intensity(ages)
        return 0.0 if late > 1.001 * early else math.inf
    if baseline.is_bathtub and solution.runaway:
        # A component that has flattened to a constant leaves τ wherever the search happened to stop.
        age, horizon = np.array(baseline.tau), solution.problem.coordinates.horizon
        with np.errstate(all="ignore"):
            falls, rises = (
                abs(slope) * horizon > 0.01 * part._intensity(age)
                for slope, part in zip(baseline._slopes(age), baseline.components, strict=True)
            )
        if not (falls and rises):
            return 0.0 if rises else math.inf
    return float(baseline.tau)


def turning_point(solution: Solution, level: float = 0.95, method: str = "profile") -> TurningPoint:
    """The work behind :meth:`Fit.turning_point`."""
    problem, z = solution.problem, critical_value(require_level(level))
    specification, fleet = problem.specification, problem.likelihood.fleet
    require_choice(method, "method", ("profile", "normal", "lognormal"))
    if not problem.superposed:
        raise DataError(
            f"{specification.name} only rises or only falls, so it has no turning point. "
            "Fit a bathtub baseline such as rk.SuperposedLogLinear."
        )
    tau, se, intensity, notes = least_age(solution), math.nan, math.nan, []
    if 0 < tau < math.inf:
        se = solution.standard_error(
            lambda values: np.atleast_1d(specification.part("", values)._least())
        ).item()
    if tau < math.inf:
        intensity = float(specification.part("", solution.values).intensity(tau))
    component = next((each for each in (0, 1) if problem.coordinates.level_coordinate(each)), None)
    if method == "profile" and component is None:
        method = "lognormal"
        notes.append("Both levels are held, so the interval comes from the delta method.")
    if method == "profile" and component is not None:
        profile = _Profile(solution, component)
        lower, upper = (_limit(profile.root, tau, se, way, z, problem.coordinates.horizon) for way in (-1, 1))
    else:
        lower, upper = (max(float(end), 0.0) for end in wald_interval(tau, se, z, method == "lognormal"))
    if 0 < tau < math.inf:
        if tau > problem.coordinates.horizon:
            notes.append("τ lies beyond the oldest age seen, so the rise after it is not observed.")
        if lower == 0:
            notes.append("The interval reaches 0: these data do not establish an early fall.")
        if upper > problem.coordinates.horizon >= tau:
            notes.append("The interval passes the oldest age seen: these data do not establish wear.")
    if specification.effects:
        notes.append("τ is a virtual age: it is the real age only until maintenance first changes that.")
    subject = f"{specification.name} fitted to {fleet._headline()}"
    return TurningPoint(tau, se, lower, upper, intensity, level, method, subject, fleet.unit, tuple(notes))


class _Profile:
    """The likelihood with τ held. The slopes of the components cancel at τ, which fixes the weight of one."""

    def __init__(self, solution: Solution, component: int) -> None:
        self.solution, self.problem, self.component = solution, solution.problem, component
        coordinates = self.problem.coordinates
        self.index = coordinates.level_coordinate(component)[0]  # type: ignore[index]
        self.lower, self.upper = (
            np.delete(each, self.index) for each in (coordinates.lower, coordinates.upper)
        )
        with np.errstate(all="ignore"):
            grid = self.problem._grid().reshape(-1, coordinates.size)
        self.grid = np.unique(np.delete(grid, self.index, axis=1), axis=0)
        self.starts = np.tile(np.delete(solution.point, self.index), (2, 1))

    def _values(self, point: Array, tau: float) -> Values:
        coordinates, specification = self.problem.coordinates, self.problem.specification
        values = coordinates.values(np.insert(point, self.index, 0.0, axis=-1))
        slopes = specification.part("", values)._slopes(np.array(tau))
        factor = -slopes[1 - self.component] / slopes[self.component]
        return coordinates._multiplied(values, [1.0, factor] if self.component else [factor, 1.0])

    def _height(self, point: Array, tau: float) -> Array:
        values = self._values(point, tau)
        least = self.problem.specification.part("", values)._least()[..., 0]
        height = self.problem.combine(*self.problem._totals(values, None))
        return np.where((np.abs(least / tau - 1) < 1e-4) & np.isfinite(height), height, -np.inf)

    def root(self, tau: float) -> float:
        """√(2 · drop) at this τ."""
        with np.errstate(all="ignore"):
            starts = np.concatenate([self.starts, self.grid[np.argsort(-self._height(self.grid, tau))[:3]]])
            peaks = maximise(
                lambda point, _: self._height(point, tau), starts, self.lower, self.upper, rivals=True
            )
            spike = shares(self.problem.likelihood, self._values(peaks.point, tau)).spike.any(axis=0)
        heights = np.where(spike, -np.inf, peaks.value)
        self.starts[1] = peaks.point[heights.argmax()]
        return math.sqrt(2 * min(max(self.solution.loglik - heights.max(), 0.0), 1e6))


def _limit(
    root: Callable[[float], float], tau: float, se: float, way: int, z: float, horizon: float
) -> float:
    """The first τ, below or above the estimate, at which ``root`` reaches z."""
    from scipy.optimize import brentq

    nearest, farthest = math.log(_NEAREST * horizon), math.log(_FARTHEST * horizon)
    end, bound = (farthest, math.inf) if way > 0 else (nearest, 0.0)
    centre = inside = min(max(math.log(tau) if tau else -math.inf, nearest), farthest)
    step = min(1.1 * z * se / tau, 0.5) if se > 0 else 0.5

    def excess(logarithm: float) -> float:
        return -z if logarithm == centre else root(math.exp(logarithm)) - z

    while inside != end:
        outside = min(max(inside + way * step, nearest), farthest)
        if excess(outside) > 0:
            return math.exp(brentq(excess, inside, outside, xtol=1e-4 * min(step, 1.0)))
        inside, step = outside, min(1.5 * step, 1.5)
    return bound
