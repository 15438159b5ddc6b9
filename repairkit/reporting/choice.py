"""Choosing the model to act on: the simplest, unless the evidence for a larger one is clear."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.lives import lives_of
from repairkit.errors import FitError
from repairkit.inference.checks.ratio import chi_bar_tail
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.fits.fitting import fit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.inference.selection.candidates import Candidate
from repairkit.reporting.attempts import reason
from repairkit.reporting.candidates import candidates, hurdle_of
from repairkit.reporting.clusters import BATCHED, batching, dispersion
from repairkit.reporting.seasons import Season

# Differences between systems are allowed for on less evidence than is needed to report them.
_MAY_DIFFER = 0.1
# A model this far behind has a twentieth of the likelihood, after its hurdle.
_CLOSE = 6.0


@dataclass(frozen=True)
class Trial:
    """A candidate's fits, with all systems alike and with a level for each, and its gain over a constant."""

    candidate: Candidate
    pooled: Any
    mixed: Any
    gain: float

    @property
    def margin(self) -> float:
        """The gain beyond the hurdle."""
        return self.gain - hurdle_of(self.candidate)


@dataclass(frozen=True)
class ModelChoice:
    """The ``trials``, best first, and the candidates that have no fit.

    ``dispersion`` is above 1 if failures come in clusters, and every gain has been divided by it, or by
    the dispersion of a season if that is more.
    ``spread_p`` tests that the systems are alike under the best model; it is NaN if that cannot be tested.
    ``between_only`` says that a trend shows between systems, but not within their own histories.
    """

    trials: list[Trial]
    refused: dict[str, str]
    dispersion: float
    levels_allowed_for: bool
    spread_p: float
    between_only: bool
    mixed: Any

    @property
    def best(self) -> Trial:
        """The trial with the greatest margin."""
        return self.trials[0]

    @property
    def systems_differ(self) -> bool:
        """Whether the systems differ by more than chance."""
        return self.spread_p < 0.05

    def fit_of(self, trial: Trial) -> Any:
        """A trial's fit, with a level for each system if they differ."""
        mixed = self.mixed if trial is self.best else trial.mixed
        return mixed if self.systems_differ and mixed is not None else trial.pooled

    @property
    def close(self) -> list[Trial]:
        """The best trial and those that the log cannot tell from it."""
        return [each for each in self.trials if each.margin > self.best.margin - _CLOSE]

    def best_of(self, wanted: Callable[[Candidate], Any]) -> Trial | None:
        """The best trial of some kind."""
        return next((each for each in self.trials if wanted(each.candidate)), None)

    @property
    def table(self) -> pd.DataFrame:
        """One row a candidate."""
        rows: dict[str, dict[str, Any]] = {}
        for each in self.trials:
            shown = each.mixed if self.levels_allowed_for and each.mixed is not None else each.pooled
            rows[each.candidate.name] = {
                "parameters": shown.parameter_count,
                "loglik": shown.loglik,
                "aic": shown.aic,
                "gain": each.gain,
                "hurdle": hurdle_of(each.candidate),
                "margin": each.margin,
                "note": "",
            }
        rows |= {name: {"note": reason} for name, reason in self.refused.items()}
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"))
        return table.astype({"parameters": "Int64"})


def _fitted(fitter: Any, fleet: Fleet, candidate: Candidate, covariates: str | None) -> Any:
    """The fit, or the reason that there is none."""
    try:
        found = fitter(
            fleet, candidate.baseline, pm=candidate.pm, repair=candidate.repair, covariates=covariates
        )
    except Exception as error:
        return reason(error)
    return found if found.converged else found.notes[0]


def mostly_late(fleet: Fleet) -> bool:
    """Whether the log covers under half of the systems' lives, so that a trend must show between them."""
    lives = lives_of(history_of(fleet)).history
    return bool(lives.age_known.any() and lives.exposure.sum() < lives.end.sum() / 2)


def _seen_within_systems(fleet: Fleet) -> bool:
    """Whether the tests that compare each system only with itself find a trend, or cannot be run.

    A random level does not guard against a fleet whose worse systems are the ones watched to greater ages.
    """
    try:
        tails = trend_tests(fleet)["p_value"]
    except FitError:
        return True
    return bool(min(tails["laplace"], tails["mil_hdbk"]) < 0.025 or tails["vaurio"] < 0.01)


def choose(
    fleet: Fleet,
    *,
    condition: str | None = None,
    covariate: str | None = None,
    season: Season | None = None,
    advance: Callable[[float], None] = lambda share: None,
) -> ModelChoice:
    """Fit every candidate, and rank them by 2·(gain in log-likelihood) less their hurdles.

    Every model takes the column that gives an accelerated test's ``condition``, or else the ``covariate``.
    """
    wanted, pooled, refused = candidates(fleet, condition is not None, season is not None), {}, {}
    for done, candidate in enumerate(wanted, 1):
        outcome = _fitted(fit, fleet, candidate, condition or covariate)
        if isinstance(outcome, str):
            refused[candidate.name] = outcome
        else:
            pooled[candidate] = outcome
        advance(0.6 * done / len(wanted))
    constant = wanted[0]
    if constant not in pooled:
        raise FitError(refused[constant.name])

    mixed: dict[Candidate, Any] = {}
    comparable = (fleet.end > fleet.start).sum() > (2 if condition else 1) and len(fleet.failure_times) > 3

    def with_levels(candidate: Candidate) -> Any:
        if candidate not in mixed:
            outcome = _fitted(fit_mixed, fleet, candidate, condition or covariate) if comparable else ""
            mixed[candidate] = None if isinstance(outcome, str) else outcome
        return mixed[candidate]

    def spread_p(candidate: Candidate, scale: float = 1.0) -> float:
        if (found := with_levels(candidate)) is None:
            return math.nan
        return chi_bar_tail(2 * (found.loglik - pooled[candidate].loglik) / scale, 1, True)

    # Systems that differ in level can mimic a trend, or an effect of repair, when they are pooled.
    leader = max(pooled, key=lambda each: 2 * pooled[each].loglik - hurdle_of(each))
    allowed_for = spread_p(constant) < _MAY_DIFFER or spread_p(leader) < _MAY_DIFFER
    fits = dict(pooled)
    for done, candidate in enumerate(pooled if allowed_for else (), 1):
        fits[candidate] = with_levels(candidate) or pooled[candidate]
        advance(0.6 + 0.4 * done / len(pooled))

    scale, batch = dispersion(min(fits.values(), key=lambda each: each.bic)), batching(fleet)
    scale = max(scale, batch if batch > BATCHED else 1.0)
    # In a small log, likelihood ratios run higher than chi-squared says.
    weight = 2 / (max(scale, season.dispersion if season else 1.0) * (1 + 2 / len(fleet.failure_times)))
    trials = [
        Trial(each, pooled[each], mixed.get(each), weight * (fits[each].loglik - fits[constant].loglik))
        for each in pooled
    ]
    plain = max(each.margin for each in trials if not (each.candidate.pm or each.candidate.repair))
    between_only = allowed_for and plain > 0 and not _seen_within_systems(fleet)
    if between_only and not mostly_late(fleet):
        # Whole histories would have shown it. It is cut back to a sign, and an effect must earn its own way.
        trials = [replace(each, gain=max(each.gain - plain - 1, 0.0)) for each in trials]
    # Rounding keeps models that coincide in the order tried, on every machine.
    trials.sort(key=lambda each: -np.round(each.margin, 3))
    best = trials[0].candidate
    return ModelChoice(
        trials, refused, scale, allowed_for, spread_p(best, scale), between_only, with_levels(best)
    )
