"""The models that the report tries, and how much better than a constant rate each must fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from repairkit.arrays import pair_keys
from repairkit.data.fleet import Fleet
from repairkit.inference.specification import Specification
from repairkit.models.bathtub import BathtubBounded, MusaOkumoto, SuperposedLogLinear, SuperposedPowerLaw
from repairkit.models.effects import BathtubAgeReduction, Canfield, KijimaI, KijimaII, Nakagawa, Nonlinear
from repairkit.models.monotone import Bounded, EngelhardtBain, Homogeneous, LogLinear, PowerLaw

# Hurdles in twice the log-likelihood. One parameter passes 5.4 by chance 2% of the time; that leaves room
# for the many models tried within an overall 5%, which benchmarks/report.py measures.
TREND, LEVELLING, BATHTUB, EFFECT = 5.4, 7.4, 12.5, 5.4
FEWEST_FOR_TREND, FEWEST_FOR_EFFECT, FEWEST_FOR_BATHTUB = 4, 10, 20
BATCHED = 1.25

_BASELINES = {
    Homogeneous: 0.0,
    PowerLaw: TREND,
    LogLinear: TREND,
    Bounded: LEVELLING,
    EngelhardtBain: LEVELLING,
    SuperposedLogLinear: BATHTUB,
    SuperposedPowerLaw: BATHTUB + 1,
    BathtubBounded: BATHTUB + 1,
    MusaOkumoto: BATHTUB + 1,
}


@dataclass(frozen=True)
class Candidate:
    """A baseline with its effects."""

    baseline: Any
    pm: Any = None
    repair: Any = None

    @property
    def name(self) -> str:
        """Such as ``PowerLaw + KijimaI PM``."""
        return Specification(self.baseline, self.pm, self.repair).name

    @property
    def constant(self) -> bool:
        """Whether this is the constant rate."""
        return self.baseline is Homogeneous

    @property
    def superposed(self) -> bool:
        """Whether the baseline can be a bathtub."""
        return _BASELINES[self.baseline] >= BATHTUB

    @property
    def hurdle(self) -> float:
        """The gain over a constant rate that this model needs before it is believed."""
        return _BASELINES[self.baseline] + EFFECT * (bool(self.pm) + bool(self.repair))


def has_pm(fleet: Fleet) -> bool:
    """Whether any PM has running time after it."""
    return bool((fleet.pm_times < fleet.end[fleet.pm_system]).any())


def batching(fleet: Fleet) -> float:
    """How many failures share a typical failure's system and age, less those that rounding would put there."""
    _, sizes = np.unique(pair_keys(fleet.failure_system, fleet.failure_times), return_counts=True)
    ages = np.unique(np.concatenate([fleet.failure_times, fleet.start, fleet.end]))
    step = np.diff(ages).min()
    rates = fleet.failure_counts / np.maximum(fleet.end - fleet.start, step)
    return max(float(sizes @ sizes / sizes.sum() - step * rates[fleet.failure_system].mean()), 1.0)


def shows_repairs(fleet: Fleet) -> bool:
    """Whether the effect of a repair can be estimated: it needs whole histories, with repeats but few ties."""
    if batching(fleet) > BATCHED:
        return False
    repeats = len(fleet.failure_times) - (fleet.failure_counts > 0).sum()
    return not fleet.start.any() and len(fleet.failure_times) >= FEWEST_FOR_EFFECT and repeats >= 5


def candidates(fleet: Fleet, accelerated: bool) -> list[Candidate]:
    """Every model that the log can support, simplest first."""
    failures = len(fleet.failure_times)
    if failures < FEWEST_FOR_TREND:
        return [Candidate(Homogeneous)]
    if accelerated:
        # Only under these two is a faster clock the same as a higher level.
        return [Candidate(Homogeneous), Candidate(PowerLaw)]
    found = [
        each for each in map(Candidate, _BASELINES) if failures >= FEWEST_FOR_BATHTUB or not each.superposed
    ]
    maintained = has_pm(fleet) and failures >= FEWEST_FOR_EFFECT
    if maintained:
        effects = (KijimaI, KijimaII, Nakagawa, Nonlinear, Canfield)
        found += [Candidate(each, effect) for each in (PowerLaw, LogLinear) for effect in effects]
        found += [Candidate(SuperposedLogLinear, BathtubAgeReduction)] * (failures >= FEWEST_FOR_BATHTUB)
    if shows_repairs(fleet):
        # The power law cannot take a failure at age 0.
        baseline = PowerLaw if fleet.failure_times.all() else LogLinear
        found += [Candidate(baseline, repair=effect) for effect in (KijimaI, KijimaII)]
        found += [Candidate(baseline, effect, effect) for effect in (KijimaI, KijimaII) if maintained]
    return found
