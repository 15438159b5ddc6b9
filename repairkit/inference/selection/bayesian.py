"""Choosing among models: screen by the test of fit, then share out the probability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet, headline
from repairkit.display import Result, Summary, distinct, joined, number, percent
from repairkit.errors import DataError, require_choice, require_count, require_level
from repairkit.inference.checks.goodness import goodness_of_fit
from repairkit.inference.checks.residuals import residual_gaps
from repairkit.inference.core.result import optimum_of, require_comparable
from repairkit.inference.fits.result import FittedModel
from repairkit.inference.selection.comparison import fit_candidates
from repairkit.inference.uncertainty.bootstrap import Resamples, bootstrap
from repairkit.inference.uncertainty.posterior import Posterior, posterior
from repairkit.inference.uncertainty.priors import priors_in_words
from repairkit.parallel import Progress, generator, repeat

_EVIDENCE = {
    "marginal": "marginal likelihood",
    "bootstrap": "bootstrap evidence",
    "aic": "AIC weights",
}
# By the usual scale for Bayes factors, odds under 3 to 1 are no evidence to speak of.
_TELLING_ODDS = 3.0
# The test of fit begins with this many simulations, and goes on only if the p-value is this near the line.
_FIRST_LOOK, _NEAR_THE_LINE = 59, 0.15
# A model this far behind in AIC has no probability to speak of, whatever the test says.
_HOPELESS_AIC = 20


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Result):
    """Candidate models with their probabilities. One that the test rejects has probability 0.

    ``table`` has each one's ``parameters``, ``loglik``, ``p_value``, ``log_evidence``, ``prior``,
    ``probability``, ``unscreened`` (the probability if none were rejected) and ``verdict``. ``ties`` lists
    the groups of models that coincide on this log.

    Example:
        >>> fleet = rk.datasets.load("lhd")
        >>> chosen = rk.select([rk.fit(fleet, rk.Homogeneous), rk.fit(fleet)], evidence="aic", test=None)
        >>> chosen.best.name
        'PowerLaw'
    """

    fits: dict[str, FittedModel]
    evidence: str
    table: pd.DataFrame
    ties: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...]
    _uncertainty: dict[str, Posterior | Resamples | None]

    @property
    def probabilities(self) -> pd.Series:
        """Each candidate's probability, in the order given."""
        return self.table["probability"].copy()

    @property
    def best(self) -> FittedModel:
        """The most probable fit; the first given, if several are equal."""
        return self.fits[self.table["probability"].round(4).idxmax()]

    @property
    def fleet(self) -> Fleet:
        """The log that all the candidates were fitted to."""
        return self.best.fleet

    @property
    def parameter_priors(self) -> dict[str, str]:
        """The priors that the marginal likelihood puts on each candidate's parameters, in words."""
        return {name: priors_in_words(optimum_of(fit)) for name, fit in self.fits.items()}

    def _summary(self) -> Summary:
        shown = pd.DataFrame(
            {
                "loglik": self.table["loglik"].map("{:.2f}".format),
                "p_value": self.table["p_value"].map(lambda value: number(value, 2)),
                "prior": self.table["prior"].map(percent),
                "probability": self.table["probability"].map(percent),
                "verdict": self.table["verdict"],
            }
        )
        title = f"Model selection by {_EVIDENCE[self.evidence]}, for {headline(self.fleet)}"
        return Summary(title, [conclusion_of(self, advise=True)], shown, self.notes)


def conclusion_of(selection: Selection, advise: bool = False) -> str:
    """Which model is the most probable, or that the data cannot choose."""
    ranked = selection.probabilities.round(4).sort_values(ascending=False, kind="stable")
    close = ranked[ranked * _TELLING_ODDS > ranked.iloc[0]]
    if len(close) == 1:
        return f"{ranked.index[0]} is the most probable of these candidates, at {percent(ranked.iloc[0])}."
    names = list(close.index) if len(close) <= 4 else [*close.index[:3], f"{len(close) - 3} others"]
    advice = " Pass the whole selection to rk.periodic_policy, which allows for that." * advise
    return f"These data cannot choose between {joined(names)}: the odds are under 3 to 1.{advice}"


def parameter_source(selection: Selection, name: str) -> Posterior | Resamples | None:
    """Where draws of a candidate's parameters can come from, if its evidence left any behind."""
    return selection._uncertainty[name]


class _Weighed(NamedTuple):
    p_value: float
    log_evidence: float
    uncertainty: Posterior | Resamples | None


def _weigh(
    fits: list[FittedModel | None],
    evidence: str,
    test: str | None,
    significance: float,
    samples: int,
    shared_seed: int,
    index: int,
    rng: np.random.Generator,
) -> _Weighed:
    if (fit := fits[index]) is None:
        return _Weighed(np.nan, np.nan, None)
    tail = np.nan
    if test is not None:
        # Only a model near the line needs the full number of simulations.
        tail = goodness_of_fit(fit, method=test, samples=_FIRST_LOOK, seed=shared_seed).p_value
        hopeless = significance >= 0.05 and fit.aic > min(each.aic for each in fits if each) + _HOPELESS_AIC
        if test == "bootstrap" and tail < significance + _NEAR_THE_LINE and not hopeless:
            tail = goodness_of_fit(fit, samples=max(samples - 1, _FIRST_LOOK), seed=shared_seed).p_value
    if evidence == "aic":
        return _Weighed(tail, -fit.aic / 2, None)
    if evidence == "bootstrap" and fit.parameter_count:
        # Every candidate sees the same resamples, so two that coincide get the same evidence.
        resamples = Resamples(bootstrap(fit, samples=samples, seed=shared_seed))
        return _Weighed(tail, resamples.log_evidence, resamples)
    found = posterior(optimum_of(fit), rng)
    return _Weighed(tail, found.log_evidence, found)


def _named(candidates: Any) -> dict[str, FittedModel]:
    if isinstance(candidates, Fleet):
        outcomes = fit_candidates(candidates)
        candidates = [each for _, each in outcomes if isinstance(each, FittedModel)]
        if not candidates:
            raise outcomes[0][1]
    if not isinstance(candidates, Mapping | list | tuple) or not candidates:
        raise DataError(
            "Pass a list of fits, a dictionary of them by name, or a Fleet to try the usual models."
        )
    fits = list(candidates.values()) if isinstance(candidates, Mapping) else list(candidates)
    for each in fits:
        if not isinstance(each, FittedModel):
            raise DataError(
                f"Every candidate must be a result of rk.fit or rk.fit_mixed, but one is a {type(each).__name__}. "
                "Fit it first."
            )
    require_comparable(fits)
    names = map(str, candidates) if isinstance(candidates, Mapping) else [each.name for each in fits]
    return dict(zip(distinct(names), fits, strict=True))


def _prior_weights(priors: Any, names: list[str]) -> Array:
    if priors is None:
        priors = np.ones(len(names))
    elif isinstance(priors, Mapping | pd.Series):
        if set(priors.keys()) != set(names):
            raise DataError(f"priors must name every candidate and no other: {', '.join(map(repr, names))}.")
        priors = [priors[name] for name in names]
    try:
        weights = np.array(priors, dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(0)
    if weights.shape != (len(names),) or not (weights >= 0).all() or not 0 < weights.sum() < np.inf:
        raise DataError(
            f"priors needs {len(names)} numbers from 0 up, one a candidate and not all 0, not {priors!r}."
        )
    return weights / weights.sum()


def _probabilities(weights: Array, evidences: Array, kept: Array) -> Array:
    odds = np.zeros(len(weights))
    odds[kept] = weights[kept] * np.exp(evidences[kept] - evidences[kept].max())
    return odds / odds.sum()


def _ties(fits: dict[str, FittedModel]) -> tuple[tuple[str, ...], ...]:
    """Groups of models with the same likelihood and the same expected failures in every gap."""

    def gaps(fit: FittedModel) -> Array:
        return residual_gaps(optimum_of(fit).likelihood, optimum_of(fit).own_values)[2]

    groups: list[list[str]] = []
    for name, fit in fits.items():
        for group in groups:
            first = fits[group[0]]
            if abs(first.loglik - fit.loglik) < 1e-4 and np.allclose(gaps(first), gaps(fit), 1e-3, 1e-6):
                group.append(name)
                break
        else:
            groups.append([name])
    return tuple(tuple(group) for group in groups if len(group) > 1)


def select(
    candidates: Sequence[FittedModel] | Mapping[str, FittedModel] | Fleet,
    *,
    priors: Sequence[float] | Mapping[str, float] | None = None,
    evidence: str = "marginal",
    test: str | None = "bootstrap",
    significance: float = 0.05,
    samples: int = 500,
    seed: Seed = None,
    workers: int | None = None,
    progress: Progress = False,
) -> Selection:
    """P(model | log) ∝ prior · evidence, among the models that pass the test of fit.

    This is Eq. 12 of Liu, Huang and Zhang (2012).

    Args:
        candidates: Fits of one log, as a list or by name. A fleet stands for the candidates of
            :func:`repairkit.compare`.
        priors: A weight for each candidate, in order or by name. They are equal by default.
        evidence: ``"marginal"`` averages the likelihood over the priors stated in ``parameter_priors``.
            ``"bootstrap"`` averages it over the bootstrap estimates, as in their Eq. 13, which uses
            the data twice. ``"aic"`` is exp(−AIC/2).
        test: The ``method`` of :func:`repairkit.goodness_of_fit`, or None to keep every candidate.
        significance: A candidate is rejected if its p-value is this or less.
        samples: The number of resamples. The test stops at 59 for a model that clearly passes, or that
            is more than 20 behind in AIC.
        seed: For the random draws.
        workers: How many processes share the work. A seed gives the same result with any number.
        progress: True for a progress bar, or a function that is given the share done.

    Returns:
        The candidates with their probabilities, which a policy can average over.

    Example:
        >>> fleet = rk.datasets.load("lhd")
        >>> fits = [rk.fit(fleet, rk.Homogeneous), rk.fit(fleet, rk.PowerLaw)]
        >>> rk.select(fits, evidence="aic", test=None).probabilities.round(2).to_dict()
        {'Homogeneous': 0.0, 'PowerLaw': 1.0}

    References:
        Liu, Huang and Zhang (2012), IEEE Transactions on Reliability, doi:10.1109/TR.2011.2170252.
    """
    fits = _named(candidates)
    weights = _prior_weights(priors, list(fits))
    require_choice(evidence, "evidence", _EVIDENCE)
    if test is not None:
        require_choice(test, "test", ("bootstrap", "paper"))
    significance, samples = require_level(significance, "significance"), require_count(samples, "samples", 20)
    usable = np.array([fit.converged for fit in fits.values()])
    if not weights[usable].any():
        usable[:] = True
    rng = generator(seed)
    chosen = [fit if use else None for fit, use in zip(fits.values(), usable, strict=True)]
    task = partial(_weigh, chosen, evidence, test, significance, samples, int(rng.integers(2**63)))
    weighed = repeat(task, len(fits), seed=rng, workers=workers, progress=progress)

    tails, evidences = (np.array([each[column] for each in weighed]) for column in (0, 1))
    rejected = tails <= significance
    kept = usable & ~rejected & (weights > 0)
    notes = []
    if not kept.any():
        kept = usable & (weights > 0)
        notes.append(
            "The test of fit rejects every candidate, so the probabilities only say which is least wrong. "
            "Look for what they all miss, such as differences between systems or failures in clusters."
        )
    unscreened = _probabilities(weights, evidences, usable & (weights > 0))
    if (lost := unscreened[~kept].sum()) > 0.5:
        notes.append(
            f"The rejected candidates would hold {percent(round(lost, 2))} of the probability, most of it "
            f"for {list(fits)[int(np.where(kept, 0, unscreened).argmax())]}. A model that passes with less "
            "evidence may only have been lucky, so compare the result with test=None."
        )
    table = pd.DataFrame(
        {
            "parameters": [fit.parameter_count for fit in fits.values()],
            "loglik": [fit.loglik for fit in fits.values()],
            "p_value": tails,
            "log_evidence": evidences,
            "prior": weights,
            "probability": _probabilities(weights, evidences, kept),
            "unscreened": unscreened,
            "verdict": np.select(
                [~usable, rejected], ["no maximum", "rejected"], "passes" if test else "untested"
            ),
        },
        index=pd.Index(list(fits), name="model"),
    )
    ties = _ties({name: fit for (name, fit), use in zip(fits.items(), usable, strict=True) if use})
    notes += _cautions(table, ties, evidence, test, weighed)
    uncertainty = {name: each.uncertainty for name, each in zip(fits, weighed, strict=True)}
    return Selection(fits, evidence, table, ties, tuple(notes), uncertainty)


def _cautions(
    table: pd.DataFrame,
    ties: Sequence[Sequence[str]],
    evidence: str,
    test: str | None,
    weighed: list[_Weighed],
) -> list[str]:
    notes = []
    if groups := [joined(group) for group in ties if table["probability"][list(group)].sum() > 0.01]:
        others = f" Nor can {'; nor '.join(groups[1:])}." if groups[1:] else ""
        notes.append(
            f"{groups[0]} cannot be told apart: they give the same fitted intensity throughout this "
            f"log.{others} Only priors and the number of parameters separate their probabilities. They may "
            "still predict differently, as at another PM interval."
        )
    rough = [
        name
        for (name, share), each in zip(table["probability"].items(), weighed, strict=True)
        if share > 0.01 and isinstance(each.uncertainty, Posterior) and each.uncertainty.error > 0.1
    ]
    if rough:
        notes.append(f"The evidence for {joined(rough)} has a simulation error of over 10%.")
    if evidence == "bootstrap":
        notes.append(
            "The bootstrap evidence uses the data twice: once as the prior and once as the likelihood."
        )
    if test == "paper":
        notes.append("The screen is the test as printed, which rejects true models in large fleets.")
    return notes
