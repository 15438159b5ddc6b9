"""The one list of models that are tried on a log. ``compare``, ``select`` and the report each take from it."""

from dataclasses import dataclass
from typing import Any

from repairkit.data.history import History
from repairkit.data.lives import lives_of
from repairkit.inference.core.specification import Specification
from repairkit.models.bathtub import BathtubBounded, MusaOkumoto, SuperposedLogLinear, SuperposedPowerLaw
from repairkit.models.effects import BathtubAgeReduction, Canfield, KijimaI, KijimaII, Nakagawa, Nonlinear
from repairkit.models.monotone import Bounded, EngelhardtBain, Homogeneous, LogLinear, PowerLaw
from repairkit.models.reduction import ARI1, ARIInfinity

MONOTONE = (Homogeneous, PowerLaw, LogLinear, Bounded, EngelhardtBain)
BATHTUBS = (SuperposedLogLinear, SuperposedPowerLaw, BathtubBounded, MusaOkumoto)
_PM_EFFECTS = (KijimaI, KijimaII, Nakagawa, Nonlinear, Canfield)
_REPAIR_EFFECTS = (KijimaI, KijimaII)
# Fewer failures than this cannot pin down the four parameters of a bathtub.
_FEWEST_FOR_BATHTUB = 15
# The effect of a repair shows only in failures that follow another in the same life, and needs this many.
_FEWEST_REPEATS = 5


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
        return self.baseline in BATHTUBS


def has_pm(lives: History) -> bool:
    """Whether any PM has running time after it."""
    return bool((lives.pms.time < lives.end[lives.pms.system]).any())


def has_repeat_failures(lives: History) -> bool:
    """Whether enough exactly timed failures follow an earlier one to show what a repair does."""
    repeats = len(lives.failures.time) - int((lives.failure_counts > 0).sum())
    return lives.periods is None and repeats >= _FEWEST_REPEATS


def candidates_for(history: History, *, intensity_reduction: bool = False) -> list[Candidate]:
    """Every model that the log could support, simplest first.

    An ``intensity_reduction`` seldom fits differently from an age reduction, and a policy for it is slower to find.
    """
    lives, bathtubs = lives_of(history).history, len(history.failures.time) >= _FEWEST_FOR_BATHTUB
    found = [Candidate(each) for each in MONOTONE + BATHTUBS * bathtubs]
    if maintained := has_pm(lives):
        found += [Candidate(each, effect) for each in (PowerLaw, LogLinear) for effect in _PM_EFFECTS]
        found += [Candidate(SuperposedLogLinear, BathtubAgeReduction)] * bathtubs
    if has_repeat_failures(lives):
        # The power law cannot take a failure at age 0.
        baseline = PowerLaw if lives.failures.time.all() else LogLinear
        found += [Candidate(baseline, repair=effect) for effect in _REPAIR_EFFECTS]
        found += [Candidate(baseline, repair=effect) for effect in (ARI1, ARIInfinity) if intensity_reduction]
        found += [Candidate(baseline, effect, effect) for effect in _REPAIR_EFFECTS if maintained]
    return found
