"""What a fitted model says of age: the shape of its intensity, reduced to one word."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.lives import lives_of
from repairkit.inference.bathtub.turning import TurningPoint
from repairkit.models.model import Model
from repairkit.reporting.candidates import BATHTUB, EFFECT, LEVELLING, TREND, hurdle_of
from repairkit.reporting.choice import ModelChoice, Trial

Shape = Literal["constant", "rising", "falling", "bathtub"]

# A model that misses its hurdle is a sign if its gain exceeds these. For a trend and for a bathtub they are the 5%
# points of chi-squared on one and three parameters. A trend with an effect of maintenance needs more than the 6.0 of
# its two parameters, because the best of several such models is taken.
_LEAST_GAIN = {TREND: 3.84, EFFECT + TREND: 8.7}
_LEAST_BATHTUB_GAIN = 7.8
# The 5% point for one parameter. The best of the many PM models passes that about as often by chance.
SIGN_OF_PM = 3.84


@dataclass(frozen=True)
class Pattern:
    """The ``shape`` of a trial's baseline between the ages ``young`` and ``old``, which span most of the log."""

    trial: Trial
    shape: Shape
    young: float
    old: float
    turning: TurningPoint | None = None

    @property
    def wears(self) -> bool:
        """Whether the rate rises with time, which is wear if that time is age."""
        return self.shape in ("rising", "bathtub")


def pattern_of(trial: Trial, fleet: Fleet, *, strict: bool = True) -> Pattern:
    """A trial's pattern. If ``strict``, each side of a bathtub needs the interval for τ to show it."""
    lives = lives_of(history_of(fleet)).history
    young, old = float(lives.start.min()), float(lives.end.max())
    if lives.age_known.any():
        old = float(max(np.quantile(lives.end, 0.9), np.quantile(lives.failure_ends, 0.9)))
        young = float(np.clip(np.quantile(lives.failure_ends, 0.05), 0.02 * old, 0.7 * old))
        young, old = (float(f"{each:.2g}") for each in (young, old))
    if trial.candidate.constant:
        return Pattern(trial, "constant", young, old)
    first, last = (trial.mixed or trial.pooled).model.baseline.intensity(np.array([young, old]))
    shape: Shape = "rising" if last > first else "falling"
    if not trial.candidate.superposed:
        return Pattern(trial, shape, young, old)
    turning = trial.pooled.turning_point()
    lower, upper = (turning.lower, turning.upper) if strict else (turning.tau, turning.tau)
    falls, rises = lower > lives.start.min(), upper < lives.end.max()
    if falls or rises:
        shape = "bathtub" if falls and rises else "falling" if falls else "rising"
    return Pattern(trial, shape, young, old, turning)


def hint_of(choice: ModelChoice, tests: pd.DataFrame | None, fleet: Fleet) -> Pattern | None:
    """The pattern that nearly displaced a constant rate, or the bathtub that nearly displaced a trend."""
    best = choice.best
    if not best.candidate.constant:
        rival = choice.best_of(lambda each: each.superposed and not each.pm)
        if rival is None or hurdle_of(best.candidate) > LEVELLING or rival.margin < best.margin - 2:
            return None
        pattern = pattern_of(rival, fleet)
        return pattern if pattern.shape == "bathtub" else None
    for trial in choice.trials[1:]:
        candidate = trial.candidate
        hurdle = hurdle_of(candidate)
        least = (
            hurdle - BATHTUB + _LEAST_BATHTUB_GAIN
            if candidate.superposed
            else _LEAST_GAIN.get(hurdle, hurdle)
        )
        if trial.gain > least:
            return pattern_of(trial, fleet, strict=False)
    plain = choice.best_of(lambda each: hurdle_of(each) == TREND)
    if plain and tests is not None and (tests.loc[["laplace", "lewis_robinson"], "p_value"] < 0.05).all():
        pattern = pattern_of(plain, fleet)
        return pattern if pattern.wears == (tests.loc["laplace", "statistic"] > 0) else None
    return None


def pm_helps(fitted: Any) -> bool:
    """Whether the most maintained system is expected to fail less often with its PMs than without."""
    lives, model = lives_of(history_of(fitted.fleet)).history, Model(fitted.model.baseline, fitted.model.pm)
    life = int(lives.pm_counts.argmax())
    end, schedule = lives.end[life], lives.pms.time[lives.pms.system == life]
    return bool(model.cumulative_intensity(end, schedule) < model.cumulative_intensity(end))


def pm_gain(choice: ModelChoice) -> tuple[Trial, float] | None:
    """The best model with a PM effect, and what that effect adds to the best model without one."""
    with_pm, without = choice.best_of(lambda each: each.pm), choice.best_of(lambda each: not each.pm)
    if with_pm is None or without is None:
        return None
    return with_pm, with_pm.margin - without.margin + EFFECT
