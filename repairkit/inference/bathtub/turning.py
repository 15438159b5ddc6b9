"""τ, the age of least intensity, with its interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, headline
from repairkit.display import Result, Summary, number, percent
from repairkit.errors import DataError, require_choice, require_level
from repairkit.inference.bathtub.optimum import BathtubProblem
from repairkit.inference.bathtub.responsibilities import responsibilities
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.core.specification import Values
from repairkit.models.baseline import intensity_of
from repairkit.models.bathtub import component_slopes, tau_of
from repairkit.numerics.newton import maximise
from repairkit.numerics.profile import profile_limit
from repairkit.numerics.wald import critical_value, wald_interval

# In units of the oldest age seen. A limit beyond these is reported as 0 or infinity.
_NEAREST, _FARTHEST = 1e-4, 5.0
# An intensity that gains less than this share over the ages seen does not rise.
_LEAST_RISE = 0.001
# A component whose slope at τ would change it by less than this share over the ages seen is a constant.
_FLATTENED = 0.01
# A stationary point is the least one if it is within this share of τ.
_SAME_AGE = 1e-4
_GRID_STARTS = 3
# The first step toward a limit takes the standard error of ln τ as at most this.
_WIDEST_ERROR = 0.25


@dataclass(frozen=True, repr=False, eq=False)
class TurningPoint(Result):
    """``tau``, the age of least intensity, between ``lower`` and ``upper``, and the ``intensity`` there.

    ``tau`` is 0 if the intensity is least when new, and infinite if it never rises. A ``lower`` of 0
    means that the data are consistent with no early fall, and an infinite ``upper`` with no wear.

    Example:
        >>> fit = rk.fit(rk.datasets.load("lhd_a"), rk.SuperposedLogLinear)
        >>> point = fit.turning_point(method="lognormal")
        >>> point.lower < point.tau < point.upper
        True

    References:
        Mun, Bae and Kvam (2013), Journal of Quality Technology 45, 100-115.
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


def _problem(optimum: Optimum) -> BathtubProblem:
    problem = optimum.objective.pooled
    if not isinstance(problem, BathtubProblem):
        raise DataError(
            f"{problem.name} only rises or only falls, so it has no turning point. "
            "Fit a bathtub baseline such as rk.SuperposedLogLinear."
        )
    return problem


def turning_age(optimum: Optimum) -> float:
    """The fitted τ of a superposition. Where the likelihood has no maximum, it is that of the limit."""
    oldest, baseline = _problem(optimum).transform.oldest_age, optimum.specification.part("", optimum.values)
    if not optimum.curvature.diverging and not optimum.degeneracy():
        return float(baseline.tau)
    with np.errstate(all="ignore"):
        if (vanished := responsibilities(optimum.likelihood, optimum.values).vanished).any():
            early, late = intensity_of(baseline.components[vanished.argmin()], np.array([0.1, 1]) * oldest)
            return 0.0 if late > (1 + _LEAST_RISE) * early else math.inf
        if not baseline.is_bathtub:
            return float(baseline.tau)
        # A component that has flattened to a constant leaves τ wherever the search happened to stop.
        age = np.array(baseline.tau)
        falls, rises = (
            abs(slope) * oldest > _FLATTENED * intensity_of(part, age)
            for slope, part in zip(component_slopes(baseline, age), baseline.components, strict=True)
        )
    return float(baseline.tau) if falls and rises else 0.0 if rises else math.inf


def turning_point(optimum: Optimum, fleet: Fleet, level: float, method: str) -> TurningPoint:
    """τ with its interval, by profile likelihood or by the delta method of Mun, Bae and Kvam (2013, Appendix B)."""
    z, specification = critical_value(require_level(level)), optimum.specification
    require_choice(method, "method", ("profile", "normal", "lognormal"))
    transform = _problem(optimum).transform
    tau, se, intensity, notes = turning_age(optimum), math.nan, math.nan, []
    if 0 < tau < math.inf:
        se = optimum.standard_error(
            lambda values: np.atleast_1d(tau_of(specification.part("", values)))
        ).item()
    if tau < math.inf:
        intensity = float(specification.part("", optimum.values).intensity(tau))
    if method == "profile" and not (transform.weight_coordinate(0) or transform.weight_coordinate(1)):
        method = "lognormal"
        notes.append("Both levels are held, so the interval comes from the delta method.")
    if method == "profile":
        profile = _HeldTau(optimum)
        lower, upper = (profile.limit(tau, se, way, z) for way in (-1, 1))
    else:
        lower, upper = (max(float(end), 0.0) for end in wald_interval(tau, se, z, method == "lognormal"))
    if 0 < tau < math.inf:
        if tau > transform.oldest_age:
            notes.append("τ lies beyond the oldest age seen, so the rise after it is not observed.")
        if lower == 0:
            notes.append("The interval reaches 0: these data do not establish an early fall.")
        if upper > transform.oldest_age >= tau:
            notes.append("The interval passes the oldest age seen: these data do not establish wear.")
    if specification.effects:
        notes.append("τ is a virtual age: it is the real age only until maintenance first changes that.")
    subject = f"{optimum.objective.name} fitted to {headline(fleet)}"
    return TurningPoint(tau, se, lower, upper, intensity, level, method, subject, fleet.unit, tuple(notes))


class _HeldTau:
    """The likelihood with τ held. The slopes of the components cancel at τ, which fixes the weight of one."""

    def __init__(self, optimum: Optimum) -> None:
        self.optimum, self.transform = optimum, _problem(optimum).transform
        weights = [(each, self.transform.weight_coordinate(each)) for each in (0, 1)]
        self.component, self.index = next((each, weight[0]) for each, weight in weights if weight)
        self.box = [np.delete(edge, self.index) for edge in optimum.objective.box]
        point, size = optimum.curvature.point, self.transform.size
        with np.errstate(all="ignore"):
            grid = np.unique(
                np.delete(optimum.objective.pooled.grid().reshape(-1, size), self.index, axis=1), axis=0
            )
        self.grid = np.hstack([grid, np.tile(point[size:], (len(grid), 1))])
        # Each refit starts from the estimate, and from the refit before it.
        self.starts = np.tile(np.delete(point, self.index), (2, 1))

    def _completed(self, point: Array, tau: float) -> tuple[Array, Values]:
        """The search points, and the baseline's values, with the weight that makes τ a stationary point."""
        transform, point = self.transform, np.insert(point, self.index, 0.0, axis=-1)
        values = transform.values(point[..., : transform.size])
        slopes = component_slopes(self.optimum.specification.part("", values), np.array(tau))
        factor = -slopes[1 - self.component] / slopes[self.component]
        point[..., self.index] = np.log(factor[..., 0])
        return point, transform.scaled(values, *([1.0, factor] if self.component else [factor, 1.0]))

    def _loglik(self, point: Array, tau: float) -> Array:
        point, values = self._completed(point, tau)
        least, height = (
            tau_of(self.optimum.specification.part("", values))[..., 0],
            self.optimum.objective.value(point),
        )
        return np.where((np.abs(least / tau - 1) < _SAME_AGE) & np.isfinite(height), height, -np.inf)

    def _drop(self, tau: float) -> float:
        with np.errstate(all="ignore"):
            starts = np.vstack(
                [self.starts, self.grid[np.argsort(-self._loglik(self.grid, tau))[:_GRID_STARTS]]]
            )
            maxima = maximise(lambda point, _: self._loglik(point, tau), starts, *self.box, multistart=True)
            spike = responsibilities(
                self.optimum.likelihood, self._completed(maxima.point, tau)[1]
            ).spike.any(axis=0)
        heights = np.where(spike, -np.inf, maxima.value)
        self.starts[1] = maxima.point[heights.argmax()]
        return self.optimum.loglik - heights.max()

    def limit(self, tau: float, se: float, way: int, z: float) -> float:
        """The first τ, below or above the estimate, at which the profile has dropped by z²/2."""
        nearest, farthest = (math.log(each * self.transform.oldest_age) for each in (_NEAREST, _FARTHEST))
        centre = min(max(math.log(tau) if tau else -math.inf, nearest), farthest)
        room, scale = farthest - centre if way > 0 else centre - nearest, _WIDEST_ERROR
        if se > 0:
            scale = min(se / tau, scale)
        distance = profile_limit(lambda each: self._drop(math.exp(centre + way * each)), z, scale, room)
        return math.exp(centre + way * distance)
