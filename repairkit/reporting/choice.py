"""Choosing the model to act on: the simplest, unless the evidence for a larger one is clear."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.lives import lives_of
from repairkit.data.tallies import failed_by, watched_by
from repairkit.errors import FitError
from repairkit.inference.checks.ratio import chi_bar_tail
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.fits.fitting import fit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.inference.selection.candidates import Candidate
from repairkit.reporting.attempts import reason
from repairkit.reporting.candidates import TREND, candidates, hurdle_of
from repairkit.reporting.clusters import BATCHED, batching, dispersion
from repairkit.reporting.dated import spell_dispersion

# Differences between systems are allowed for on less evidence than is needed to report them.
_MAY_DIFFER = 0.1
# A model this far behind has a twentieth of the likelihood, after its hurdle.
_CLOSE = 6.0
# Bathtubs are slow to fit. The first is tried if the score for a dip is this many standard errors, and the rest,
# which fit much alike, if the first comes within this of the lead.
_SIGN_OF_DIP, _WORTH_TRYING, _AGE_BANDS = 1.0, 5.0, 200
# Records that cover less than this share of the systems' lives may be too short to show a trend within them.
_WHOLE_LIVES = 0.8


@dataclass(frozen=True)
class Terms:
    """What every model holds beside age: these ``columns``, and a ``season`` with this many harmonics.

    A season that the models leave out is given by its ``index`` for each month, so that it does not count as scatter.
    """

    columns: tuple[str, ...] = ()
    season: int = 0
    index: tuple[float, ...] = ()

    def with_column(self, name: str) -> "Terms":
        """These terms and one more column."""
        return replace(self, columns=tuple(dict.fromkeys([*self.columns, name])))

    def fit(self, fleet: Fleet, candidate: Candidate, random_level: bool) -> Any:
        """A candidate's fit, with a random level for each system if asked, or the reason that there is none."""
        try:
            found = (fit_mixed if random_level else fit)(
                fleet,
                candidate.baseline,
                pm=candidate.pm,
                repair=candidate.repair,
                covariates=self.columns or None,
                season=self.season,
            )
        except Exception as error:
            return reason(error)
        return found if found.converged else found.notes[0]


class Scatter(NamedTuple):
    """The variance of the counts as a multiple of a Poisson variance, by its cause.

    ``clusters`` are failures of one system close together. ``spells`` touch the whole fleet at once.
    """

    clusters: float
    spells: float

    @property
    def greatest(self) -> float:
        """What likelihood ratios are divided by, as in quasi-likelihood (Wedderburn, 1974)."""
        return max(self)


def scatter_of(fitted: Any, terms: Terms) -> Scatter:
    """How far a log's failures scatter about a fit."""
    batch = batching(fitted.fleet)
    return Scatter(
        max(dispersion(fitted), batch if batch > BATCHED else 1.0), spell_dispersion(fitted, terms.index)
    )


@dataclass(frozen=True)
class Trial:
    """A candidate's fits, with all systems alike and with a level for each, and its gain over a constant."""

    candidate: Candidate
    pooled: Any
    mixed: Any
    gain: float

    @property
    def compared(self) -> Any:
        """The fit that the gain comes from."""
        return self.pooled if self.mixed is None else self.mixed

    @property
    def margin(self) -> float:
        """The gain beyond the hurdle."""
        return self.gain - hurdle_of(self.candidate)


@dataclass(frozen=True)
class ModelChoice:
    """The ``trials``, best first, and the candidates that have no fit.

    Every gain has been divided by the greatest ``scatter``.
    ``spread_p`` tests that the systems are alike under the best model; it is NaN if that cannot be tested.
    ``between_only`` says that a trend shows between systems, but not within their own histories.
    ``mixed`` is the best model with a random level. If that fit failed, ``mixed_refused`` says why.
    """

    trials: list[Trial]
    terms: Terms
    refused: dict[str, str]
    scatter: Scatter
    levels_allowed_for: bool
    spread_p: float
    between_only: bool
    mixed: Any
    mixed_refused: str

    @property
    def best(self) -> Trial:
        """The trial with the greatest margin."""
        return self.trials[0]

    @property
    def scale(self) -> float:
        """What every gain has been divided by."""
        return self.scatter.greatest

    @cached_property
    def scatter_ahead(self) -> float:
        """The scatter about the chosen model, which is more than ``scale`` if a fuller model was passed over."""
        return max(scatter_of(self.fit_of(self.best), self.terms).greatest, self.scale)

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
            shown = each.compared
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


def mostly_late(fleet: Fleet) -> bool:
    """Whether the log misses much of the systems' lives, so that a trend must show between them."""
    lives = lives_of(history_of(fleet)).history
    return bool(lives.age_known.any() and lives.exposure.sum() < _WHOLE_LIVES * lives.end.sum())


def _seen_within_systems(fleet: Fleet) -> bool:
    """Whether the tests that compare each system only with itself find a trend, or cannot be run.

    A random level does not guard against a fleet whose worse systems are the ones watched to greater ages.
    """
    try:
        tails = trend_tests(fleet)["p_value"]
    except FitError:
        return True
    return bool(min(tails["laplace"], tails["mil_hdbk"]) < 0.025 or tails["vaurio"] < 0.01)


def _dip_score(fitted: Any) -> float:
    """How far the failures crowd into the least and greatest ages beyond what a fit expects, in standard errors.

    It is the score for the quadratic term of Neyman's (1937) smooth test.
    """
    lives = lives_of(history_of(fitted.fleet)).history
    ages = np.linspace(lives.start.min(), lives.end.max(), _AGE_BANDS + 1)
    seen = np.diff(np.append(0, failed_by(lives, ages[1:])))
    expected = np.diff(watched_by(lives, ages)) * np.diff(fitted.model.baseline.cumulative_intensity(ages))
    shares = expected / expected.sum()
    term = (np.cumsum(shares) - shares / 2 - 0.5) ** 2
    term -= shares @ term
    return float(seen @ term / np.sqrt(seen.sum() * shares @ term**2))


def _rises(fitted: Any) -> bool:
    young, old = fitted.model.baseline.intensity(np.array([0.5, 1.0]) * history_of(fitted.fleet).oldest_age)
    return bool(old > young)


class _Fits:
    """The fits of one log so far, with all systems alike and with a level for each."""

    def __init__(self, fleet: Fleet, terms: Terms, comparable: bool) -> None:
        self._fleet, self._terms, self._comparable = fleet, terms, comparable
        self.pooled: dict[Candidate, Any] = {}
        self.mixed: dict[Candidate, Any] = {}
        self.refused: dict[str, str] = {}
        self.mixed_refused: dict[Candidate, str] = {}

    def add(self, candidate: Candidate, random_level: bool = False) -> None:
        # A mixed fit holds the pooled one.
        mixed = self.with_levels(candidate) if random_level else None
        outcome = self._terms.fit(self._fleet, candidate, False) if mixed is None else mixed.pooled
        if isinstance(outcome, str) or not outcome.converged:
            self.refused[candidate.name] = outcome if isinstance(outcome, str) else outcome.notes[0]
        elif candidate.repair and not _rises(outcome):
            # An incident in two rows looks the same as a repair that does not cure. Either counts as a cluster.
            self.refused[candidate.name] = "It fits only as failures that come in clusters."
        else:
            self.pooled[candidate] = outcome

    def with_levels(self, candidate: Candidate) -> Any:
        if candidate not in self.mixed:
            outcome = self._terms.fit(self._fleet, candidate, True) if self._comparable else ""
            self.mixed[candidate] = None if isinstance(outcome, str) else outcome
            self.mixed_refused[candidate] = outcome if isinstance(outcome, str) else ""
        return self.mixed[candidate]

    def spread_p(self, candidate: Candidate, scale: float = 1.0) -> float:
        if (found := self.with_levels(candidate)) is None:
            return math.nan
        return chi_bar_tail(2 * (found.loglik - self.pooled[candidate].loglik) / scale, 1, True)

    def compared(self, candidate: Candidate) -> Any:
        return self.mixed.get(candidate) or self.pooled[candidate]

    def score(self, candidate: Candidate) -> float:
        return 2 * self.compared(candidate).loglik - hurdle_of(candidate)

    def leader(self, effects: bool = True) -> Candidate:
        return max((each for each in self.pooled if effects or not (each.pm or each.repair)), key=self.score)


def _fit_all(fits: _Fits, wanted: list[Candidate], advance: Callable[[float], None]) -> bool:
    """Fit the candidates, and say whether their gains should allow for differences between systems."""
    simple, bathtubs = ([each for each in wanted if each.superposed == kind] for kind in (False, True))
    for done, candidate in enumerate(simple, 1):
        fits.add(candidate)
        advance(0.3 * done / len(simple))
    if (constant := wanted[0]) not in fits.pooled:
        raise FitError(fits.refused[constant.name])

    # Systems that differ in level can mimic a trend, or an effect of repair, when they are pooled.
    tails = [fits.spread_p(each) for each in (constant, fits.leader())]
    if allowed_for := any(tail < _MAY_DIFFER for tail in tails):
        for candidate in [each for each in fits.pooled if hurdle_of(each) == TREND]:
            fits.with_levels(candidate)
    else:
        fits.mixed.clear()
    differ = allowed_for and fits.spread_p(fits.leader()) < _MAY_DIFFER
    for done, candidate in enumerate(fits.pooled if differ else (), 1):
        fits.with_levels(candidate)
        advance(0.3 + 0.3 * done / len(fits.pooled))

    if bathtubs and _dip_score(fits.pooled[fits.leader(effects=False)]) < _SIGN_OF_DIP:
        return allowed_for
    for done, candidate in enumerate(bathtubs, 1):
        if bathtubs[0] in fits.pooled and (
            fits.score(bathtubs[0]) < fits.score(fits.leader(effects=False)) - _WORTH_TRYING
        ):
            break
        fits.add(candidate, differ)
        advance(0.6 + 0.4 * done / len(bathtubs))
    return allowed_for


def _may_stand(fleet: Fleet, fits: _Fits) -> bool:
    """Whether a trend that shows only between systems can be believed.

    It can if the records are too short to show one within a system, and age leaves no difference unexplained.
    """
    if not mostly_late(fleet):
        return False
    still_differ = fits.spread_p(fits.leader()) < 0.05
    return not still_differ


def choose(
    fleet: Fleet,
    terms: Terms = Terms(),
    *,
    accelerated: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> ModelChoice:
    """Fit the candidates, and rank them by 2·(gain in log-likelihood) less their hurdles."""
    wanted = candidates(fleet, accelerated, bool(terms.season or terms.index))
    comparable = (fleet.end > fleet.start).sum() > 1 + accelerated and len(fleet.failure_times) > 3
    fits = _Fits(fleet, terms, comparable)
    allowed_for = _fit_all(fits, wanted, advance)

    scatter = scatter_of(min(map(fits.compared, fits.pooled), key=lambda each: each.bic), terms)
    reference, weight = fits.compared(wanted[0]).loglik, 2 / scatter.greatest
    trials = [
        Trial(each, pooled, fits.mixed.get(each), weight * (fits.compared(each).loglik - reference))
        for each, pooled in fits.pooled.items()
    ]
    trend_margin = max(each.margin for each in trials if not (each.candidate.pm or each.candidate.repair))
    between_only = allowed_for and trend_margin > 0 and not _seen_within_systems(fleet)
    if between_only and not _may_stand(fleet, fits):
        # Every gain is lowered until the best trend misses its hurdle by 1, so that it is reported only as a sign.
        # A model of PM or repair can then win only by what it adds to that trend.
        trials = [replace(each, gain=max(each.gain - trend_margin - 1, 0.0)) for each in trials]
    # Rounding keeps models that coincide in the order tried, on every machine.
    trials.sort(key=lambda each: -np.round(each.margin, 3))
    best = trials[0].candidate
    spread_p, mixed = fits.spread_p(best, scatter.clusters), fits.with_levels(best)
    return ModelChoice(
        trials,
        terms,
        fits.refused,
        scatter,
        allowed_for,
        spread_p,
        between_only,
        mixed,
        fits.mixed_refused[best],
    )
