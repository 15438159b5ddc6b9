"""The models that the report tries, and how much better than a constant rate each must fit."""

from dataclasses import dataclass
from typing import Any

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.inference.specification import Specification
from repairkit.models.bathtub import BathtubBounded, MusaOkumoto, SuperposedLogLinear, SuperposedPowerLaw
from repairkit.models.effects import BathtubAgeReduction, Canfield, KijimaI, KijimaII, Nakagawa, Nonlinear
from repairkit.models.monotone import Bounded, EngelhardtBain, Homogeneous, LogLinear, PowerLaw
from repairkit.reporting.clusters import BATCHED, batching

# Hurdles in twice the log-likelihood. One parameter passes 5.4 by chance 2% of the time; that leaves room
# for the many models tried within an overall 5%, which benchmarks/report.py measures.
TREND, LEVELLING, BATHTUB, EFFECT = 5.4, 7.4, 12.5, 5.4
FEWEST_FOR_TREND, FEWEST_FOR_EFFECT, FEWEST_FOR_BATHTUB = 4, 10, 20
_FEWEST_REPEATS = 5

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


def has_pm(lives: History) -> bool:
    """Whether any PM has running time after it."""
    return bool((lives.pms.time < lives.end[lives.pms.system]).any())


def shows_repairs(fleet: Fleet) -> bool:
    """Whether imperfect repair is worth trying: it needs exact times, with repeats in a life but few ties."""
    lives = lives_of(history_of(fleet)).history
    failures = len(lives.failures.time)
    if lives.periods is not None or batching(fleet) > BATCHED or failures < FEWEST_FOR_EFFECT:
        return False
    return bool(failures - (lives.failure_counts > 0).sum() >= _FEWEST_REPEATS)


def candidates(fleet: Fleet, accelerated: bool, seasonal: bool) -> list[Candidate]:
    """Every model that the log can support, simplest first."""
    history, failures = history_of(fleet), len(fleet.failure_times)
    if failures < FEWEST_FOR_TREND:
        return [Candidate(Homogeneous)]
    if ages_known(history) == "none":
        # Only the log-linear trend is the same model whatever the ages were when the records began.
        return [Candidate(Homogeneous), Candidate(LogLinear)]
    if accelerated:
        # Only under these two is a faster clock the same as a higher level.
        return [Candidate(Homogeneous), Candidate(PowerLaw)]
    found = [
        each for each in map(Candidate, _BASELINES) if failures >= FEWEST_FOR_BATHTUB or not each.superposed
    ]
    maintained = has_pm(lives_of(history).history) and failures >= FEWEST_FOR_EFFECT
    if maintained:
        effects = (KijimaI, KijimaII, Nakagawa, Nonlinear, Canfield)
        found += [Candidate(each, effect) for each in (PowerLaw, LogLinear) for effect in effects]
        found += [Candidate(SuperposedLogLinear, BathtubAgeReduction)] * (failures >= FEWEST_FOR_BATHTUB)
    # A season crowds failures together, which passes for bad repairs.
    if shows_repairs(fleet) and not seasonal:
        # The power law cannot take a failure at age 0.
        baseline = PowerLaw if fleet.failure_times.all() else LogLinear
        found += [Candidate(baseline, repair=effect) for effect in (KijimaI, KijimaII)]
        found += [Candidate(baseline, effect, effect) for effect in (KijimaI, KijimaII) if maintained]
    return found
