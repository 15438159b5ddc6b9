"""PM whenever the intensity climbs back to a threshold (Mun, Bae and Kvam, 2013, Section 3)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.display import Result, Summary, counted, number
from repairkit.errors import DataError, FitError, require_choice, require_count, require_positive
from repairkit.inference.bathtub.turning import turning_age
from repairkit.inference.core.result import optimum_of
from repairkit.inference.core.support import require_known_ages
from repairkit.inference.fits.result import FittedModel, representative_model
from repairkit.inference.uncertainty.subject import System, subject_of
from repairkit.models.baseline import Baseline, as_ages, intensity_of
from repairkit.models.bathtub import Superposition
from repairkit.models.effects import BathtubAgeReduction
from repairkit.models.model import Model, meanings_of
from repairkit.models.stretch import Stretch
from repairkit.planning.costs import per

OBJECTIVES = {
    "tau_to_last_pm": "from τ to the last PM",
    "zero_to_next_pm": "from age 0 until one more PM would be due",
}
_MOST_PMS = 10_000
# A gap below this share of what a perfect PM would buy counts as crowded.
_CROWDED = 0.2
# Spans wide enough for any time unit.
_SPANS = np.geomspace(1e-15, 1e18, 661)
# The best of them is refined to this share of itself, which is as far as a flat minimum can be located.
_SPAN_TOLERANCE = 1e-8


@dataclass(frozen=True)
class _Plan:
    """Everything about a policy but its first PM, which may be an array."""

    model: Model
    rho: float
    tau: float
    cost_ratio: float
    pm_count: int
    objective: str

    @property
    def earliest(self) -> float:
        """Before τ/ρ a PM would leave the intensity higher than it found it."""
        return self.tau / self.rho

    def times(self, first: Array) -> Array:
        """ξ₁ to ξₘ₊₁ on a last axis. ξᵢ = ξ₁ − τ + ρ·ξᵢ₋₁, so each gap is ρ times the one before."""
        growth = np.concatenate([[0.0], np.cumsum(self.rho ** np.arange(self.pm_count))])
        return first[..., None] + self.rho * (first[..., None] - self.earliest) * growth

    def failures(self, first: Array) -> Array:
        """The expected failures that the objective counts before each of :meth:`times`."""
        whole = self.objective == "zero_to_next_pm"
        ages = self.tau + (1 - self.rho) * self.times(first)[..., :-1]
        ages = np.insert(np.minimum(ages, first[..., None]), 0, 0.0 if whole else self.tau, axis=-1)
        counts = self.model.level * Stretch(self.model.baseline).expected(ages, first[..., None])
        return counts if whole else counts[..., :-1]

    def cost_rate(self, first: Array) -> Array:
        with np.errstate(all="ignore"):
            times = self.times(first)
            span = times[..., -1] if self.objective == "zero_to_next_pm" else times[..., -2] - self.tau
            rate = (self.failures(first).sum(axis=-1) + self.pm_count * self.cost_ratio) / span
        return np.where(np.isnan(rate), np.inf, rate)

    def best(self) -> float:
        firsts = self.earliest + np.concatenate([[0.0], _SPANS])
        rates = self.cost_rate(firsts)
        if not rates.min() < rates[-1] * (1 - 1e-9):
            raise FitError(
                f"PM never pays at cost_ratio={self.cost_ratio:g}: the intensity levels off, so the later "
                "the first PM, the lower the cost. Do no PM, or pass first_pm= to cost your own schedule."
            )
        if rates[0] <= rates.min() * (1 + 1e-12):
            return self.earliest
        from scipy.optimize import minimize_scalar

        span = firsts[rates.argmin()] - self.earliest
        found = minimize_scalar(
            lambda factor: float(self.cost_rate(np.array(self.earliest + span * factor))),
            bounds=(0.8, 1.25),
            options={"xatol": _SPAN_TOLERANCE},
        )
        return float(self.earliest + span * found.x)


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdPolicy(Result):
    """PM at the ages ``times``, each when the intensity reaches ``threshold``.

    ``cost_rate`` is in repairs per unit of time, over the span that ``objective`` names. ``model`` has the
    PM effect in it, so ``model.simulate(pm_times=policy.times, end=...)`` plays the policy out.

    Example:
        >>> bathtub = rk.SuperposedLogLinear(0.2, 0.01, 0.01, 0.002)
        >>> len(rk.threshold_policy(bathtub, rho=0.8, cost_ratio=5, pm_count=3).times)
        3
    """

    times: Array
    cost_rate: float
    threshold: float
    tau: float
    rho: float
    cost_ratio: float
    objective: str
    model: Model
    unit: str
    notes: tuple[str, ...]
    _plan: _Plan
    _simulated: bool = False

    @property
    def first_pm(self) -> float:
        """ξ₁, which sets the threshold and every later PM."""
        return float(self.times[0])

    @property
    def next_due(self) -> float:
        """The age at which the intensity reaches the threshold again after the last PM."""
        return float(self._plan.times(np.array(self.first_pm))[-1])

    @property
    def limit(self) -> float:
        """(ξ₁ − τ)/(1 − ρ): the age that no number of PMs can carry the system past. Infinite if ρ = 1."""
        return (self.first_pm - self.tau) / (1 - self.rho) if self.rho < 1 else math.inf

    @property
    def table(self) -> pd.DataFrame:
        """Each PM's ``age``, the ``gap`` since the one before, and the ``intensity_after`` it."""
        after = self.model.level * self.model.baseline.intensity(self.tau + (1 - self.rho) * self.times)
        columns = {"age": self.times, "gap": np.diff(self.times, prepend=0.0), "intensity_after": after}
        return pd.DataFrame(columns, index=pd.Index(np.arange(1, len(self.times) + 1), name="pm"))

    def cost_rates(self, first_pm: ArrayLike) -> Array:
        """The cost rate with the first PM at other ages; NaN before τ/ρ, where there is no policy."""
        firsts = as_ages(first_pm, "Values of first_pm")
        return np.where(firsts >= self._plan.earliest, self._plan.cost_rate(firsts), np.nan)[()]

    def _summary(self) -> Summary:
        unit = f" {self.unit}".rstrip()
        pms = counted(len(self.times), "PM")
        return Summary(
            f"Threshold policy: {pms}, the first at age {number(self.first_pm)}{unit}",
            [
                f"PM is due whenever the intensity reaches {number(self.threshold, 3)} {per(self.unit)}. "
                f"τ = {number(self.tau)}{unit}.",
                f"With a PM at {number(self.cost_ratio)} times the cost of a repair, the cost "
                f"{OBJECTIVES[self.objective]} is that of {number(self.cost_rate)} repairs {per(self.unit)}.",
                *meanings_of(self.model),
            ],
            self.table,
            self.notes,
        )


def threshold_policy(
    bathtub: Baseline | Model | FittedModel,
    *,
    rho: float | None = None,
    cost_ratio: float,
    pm_count: int = 5,
    tau: float | None = None,
    objective: str = "tau_to_last_pm",
    first_pm: float | None = None,
    unit: str = "",
    system: System = None,
) -> ThresholdPolicy:
    """ξᵢ = ξ₁ − τ + ρ·ξᵢ₋₁: PM each time the intensity regains its value at ξ₁, chosen for least cost.

    Each PM acts as :class:`BathtubAgeReduction`, and repair is minimal (Mun, Bae and Kvam, 2013).

    Args:
        bathtub: A baseline, a model or a fit. One that only rises has τ = 0.
        rho: The share of age that a PM removes, above 0. A model with ``BathtubAgeReduction``
            supplies its own.
        cost_ratio: The cost of a PM over that of a repair.
        pm_count: How many PMs to plan.
        tau: The age to which a perfect PM returns the system, in place of the age of least intensity.
        objective: The span over which cost per unit of time is counted. ``"tau_to_last_pm"`` gives
            their Tables 3 and 4. ``"zero_to_next_pm"`` is their Eq. 8, which counts the early failures too
            and runs until one more PM would be due.
        first_pm: Cost the policy with this ξ₁, instead of finding the best.
        unit: The name of the time unit, for labels. A fit supplies its own.
        system: For a fit, a name, a list of names or covariate values. By default the policy is for the
            fleet's average system.

    Returns:
        The ages of the PMs, with the threshold and the cost rate.

    Raises:
        DataError: If ``rho`` is 0 or the intensity never rises.
        FitError: If the intensity levels off so low that PM never pays.

    Example:
        >>> bathtub = rk.SuperposedLogLinear(0.2, 0.01, 0.01, 0.002)
        >>> round(float(rk.threshold_policy(bathtub, rho=0.8, cost_ratio=5).first_pm), -1)
        830.0

    References:
        Mun, Bae and Kvam (2013), Journal of Quality Technology 45, 100-115.
    """
    model, least, fleet, notes = _unpack(bathtub, system)
    unit = (fleet and fleet.unit) or str(unit)
    if isinstance(model.pm, BathtubAgeReduction):
        rho, tau = model.pm.rho if rho is None else rho, model.pm.tau if tau is None else tau
    elif model.pm is not None:
        notes.append(f"The model's {type(model.pm).__name__} PM is set aside for BathtubAgeReduction.")
    if not isinstance(rho, Real) or not 0 < rho <= 1:
        raise DataError(
            "With rho = 0 a PM removes no age, so the intensity never drops below the threshold. "
            "Pass a rho above 0."
            if isinstance(rho, Real) and rho == 0
            else f"rho is the share of age that each PM removes: one number above 0 and up to 1, not {rho!r}."
        )
    if not (least < math.inf and _rises(model.baseline, least)):
        raise DataError(
            f"The intensity of this {type(model.baseline).__name__} never rises, so no PM can lower it. "
            "Do no PM, or use a baseline with wear."
        )
    if tau is not None and (not isinstance(tau, Real) or not 0 <= tau < math.inf):
        raise DataError(f"tau must be a finite age from 0 up, not {tau!r}.")
    if require_count(pm_count, "pm_count") > _MOST_PMS:
        raise DataError(f"pm_count is {pm_count:,}. Plan {_MOST_PMS:,} PMs at most.")
    tau = least if tau is None else float(tau)
    model = Model(model.baseline, BathtubAgeReduction(rho, tau), level=model.level)
    ratio, objective = (
        require_positive(cost_ratio, "cost_ratio"),
        require_choice(objective, "objective", OBJECTIVES),
    )
    plan = _Plan(model, float(rho), tau, ratio, int(pm_count), objective)
    if first_pm is not None and require_positive(first_pm, "first_pm") <= plan.earliest:
        raise DataError(
            f"A PM at age {number(first_pm)} would not lower the intensity. first_pm must be above "
            f"τ/ρ = {number(plan.earliest)}."
        )
    first = np.array(plan.best() if first_pm is None else float(first_pm))
    times, threshold = plan.times(first)[:-1], float(model.level * model.baseline.intensity(first))
    policy = ThresholdPolicy(
        times, float(plan.cost_rate(first)), threshold, tau, plan.rho, ratio, objective, model, unit, (), plan
    )
    if fleet and first > history_of(fleet).oldest_age:
        notes.append("The first PM lies beyond the oldest age seen, so it rests on extrapolation.")
    simulated = bool(fleet and fleet.simulated)
    notes += ["The fit is to simulated data."] * simulated
    return replace(policy, notes=(*_crowding(policy), *notes), _simulated=simulated)


def _unpack(subject: Any, system: System) -> tuple[Model, float, Fleet | None, list[str]]:
    """The model, its age of least intensity, the log it was fitted to and any notes."""
    if isinstance(subject, FittedModel):
        model, least, notes = _of_a_fit(subject, system)
    elif isinstance(subject, Baseline | Model):
        if system is not None:
            raise DataError("A known model has no named systems. Leave out system=, or pass a fit.")
        model, notes = subject if isinstance(subject, Model) else Model(subject), []
        least = model.baseline.tau if isinstance(model.baseline, Superposition) else 0.0
    else:
        given = f"the class {subject.__name__}" if isinstance(subject, type) else type(subject).__name__
        raise DataError(
            "threshold_policy needs a baseline with its values, a model or a fit, such as "
            f"rk.fit(fleet, rk.SuperposedLogLinear), not {given}."
        )
    if model.repair is not None or model.speed != 1:
        raise DataError("This policy takes repair to be minimal and speed to be 1. Pass the baseline alone.")
    return model, least, subject.fleet if isinstance(subject, FittedModel) else None, notes


def _of_a_fit(fit: FittedModel, system: System) -> tuple[Model, float, list[str]]:
    require_known_ages(fit.fleet)
    optimum, subject = optimum_of(fit), subject_of(fit.fleet, system)
    notes = [] if fit.converged else [fit.notes[0]]
    if optimum.specification.accelerated and system is None:
        return fit.model, 0.0, [*notes, "This is for a system at use stress."]
    differ = bool(optimum.specification.terms or fit.random or optimum.specification.accelerated)
    model = representative_model(optimum, subject) if differ else fit.model
    if differ and not subject.is_one:
        notes.append(f"This is for the average of {subject.description}. Pass system= for one of them.")
    if not isinstance(model.baseline, Superposition):
        return model, 0.0, notes
    return model, model.baseline.tau if fit.converged else turning_age(optimum), notes


def _rises(baseline: Baseline, age: float) -> bool:
    with np.errstate(all="ignore"):
        curve = intensity_of(baseline, age + _SPANS)
        return bool((curve > np.fmin.accumulate(curve) * (1 + 1e-9)).any())


def is_crowded(policy: ThresholdPolicy) -> bool:
    """Whether some PM buys under a fifth of the running time that a perfect one would."""
    gaps = np.diff(policy.times) if len(policy.times) > 1 else np.array([policy.next_due - policy.first_pm])
    return bool(gaps.min() < _CROWDED * (policy.first_pm - policy.tau))


def from_simulated_data(policy: ThresholdPolicy) -> bool:
    """Whether the policy rests on a fit to simulated data."""
    return policy._simulated


def _crowding(policy: ThresholdPolicy) -> list[str]:
    if policy.first_pm == policy._plan.earliest:
        return [
            "The PM times crowd together into one, at τ/ρ, where a PM changes nothing. The cost is least "
            "only because the count stops there. This is no schedule to follow: PM must remove more age, "
            "or start later."
        ]
    if not is_crowded(policy):
        return []
    return [
        f"The PM times crowd together: after the last, the threshold is reached again in "
        f"{number(policy.next_due - policy.times[-1], 3)} {policy.unit or 'units of time'}, and no number "
        f"of PMs gets past age {number(policy.limit)}. Plan fewer PMs, or a replacement."
    ]
