"""What every fit of the failure times has: estimates, their covariance, and information criteria."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.display import Result, Summary
from repairkit.errors import DataError
from repairkit.inference.core.covariates import Term
from repairkit.inference.core.optimum import Optimum, stacked
from repairkit.models.model import Model, meanings_of


class ScoredFit(Result):
    """A result with a maximised log-likelihood ℓ and p estimated parameters."""

    fleet: Fleet

    @property
    @abstractmethod
    def loglik(self) -> float: ...

    @property
    @abstractmethod
    def parameter_count(self) -> int: ...

    @property
    def aic(self) -> float:
        """−2ℓ + 2p. Lower is better, among fits with the same kind of likelihood."""
        return -2 * self.loglik + 2 * self.parameter_count

    @property
    def bic(self) -> float:
        """−2ℓ + p · ln(number of failures). Lower is better."""
        return -2 * self.loglik + self.parameter_count * math.log(len(self.fleet.failure_times))

    @property
    def _terms(self) -> tuple[Term, ...]:
        return ()


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodFit(ScoredFit):
    """A maximum of the likelihood of the failure times.

    Attributes:
        fleet: The log that was fitted.
        converged: False if the likelihood only approaches its highest value. The estimates then stand for
            that limit.
        notes: What a reader should know, such as that an estimate lies on a boundary or a ridge.
    """

    fleet: Fleet
    converged: bool
    notes: tuple[str, ...]
    _optimum: Optimum

    @property
    def name(self) -> str:
        """The model's name, such as ``PowerLaw + Canfield PM`` or ``PowerLaw + random level``."""
        return self._optimum.objective.name

    @property
    def random(self) -> tuple[str, ...]:
        """What differs between systems at random; nothing, in a plain fit."""
        return self._optimum.random

    @property
    def _terms(self) -> tuple[Term, ...]:
        return self._optimum.specification.terms

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(list(self._optimum.objective.parameters), dtype=object)

    @property
    def params(self) -> pd.Series:
        """A typical system's estimates and fixed values, then any ``sd_…`` and ``corr_…_…`` of random effects.

        A correlation is NaN if either variance is 0.
        """
        return pd.Series(np.array(list(self._optimum.estimates.values())), index=self._index, name="estimate")

    @property
    def boundary(self) -> tuple[str, ...]:
        """The parameters whose estimates lie on the edge of their range."""
        return self._optimum.boundary

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return dict(self._optimum.specification.fixed)

    @property
    def loglik(self) -> float:
        """The maximised log-likelihood. A mixed fit's is the marginal one, on the same scale."""
        return self._optimum.loglik

    @property
    def parameter_count(self) -> int:
        """How many parameters were estimated, any spreads and correlations included."""
        return len(self._optimum.objective.free)

    @cached_property
    def model(self) -> Model:
        """The fitted model of a typical system with the reference covariates; see ``model_for`` for any other."""
        return self._optimum.specification.model(self._optimum.values)

    @cached_property
    def _covariance(self) -> Array:
        optimum, names = self._optimum, list(self._index)
        jacobian = optimum.jacobian(lambda values: stacked(values, names))
        invalid = {*self.fixed, *self.boundary, *optimum.undetermined}
        mask = np.array(
            [np.nan if name in invalid or np.isnan(optimum.estimates[name]) else 1 for name in names]
        )
        with np.errstate(all="ignore"):
            return jacobian.T @ jacobian * np.outer(mask, mask)

    @property
    def cov(self) -> pd.DataFrame:
        """The inverse observed information of the estimated parameters; NaN where it is not valid."""
        free = self._optimum.objective.free
        return pd.DataFrame(self._covariance, self._index, self._index).loc[free, free]

    @property
    def se(self) -> pd.Series:
        """Standard errors; NaN for a parameter that is fixed, on a boundary or undetermined."""
        return pd.Series(np.sqrt(np.diag(self._covariance)), index=self._index, name="se")

    def _summary(self) -> Summary:
        optimum, unit = self._optimum, f", in {self.fleet.unit}" if self.fleet.unit else ""
        verb = "fitted to" if self.converged else "has no maximum; its limit for"
        table = pd.concat([self.params, self.se], axis=1).astype(object)
        table.loc[list(self.fixed), "se"] = "fixed"
        if not self.converged:
            table.loc[optimum.undetermined, "estimate"] = "undetermined"
        sentences = [
            f"Log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}.",
            *optimum.meanings(),
            *meanings_of(self.model),
            *(term.meaning(optimum.values[term.name]) for term in optimum.specification.terms),
        ]
        if season := optimum.specification.season:
            sentences.append(season.meaning(optimum.values))
        return Summary(f"{self.name} {verb} {headline(self.fleet)}{unit}", sentences, table, self.notes)


def terms_of(fit: ScoredFit) -> tuple[Term, ...]:
    """The coefficients of a fit's covariates, if it has any."""
    return fit._terms


def optimum_of(fit: Any) -> Optimum:
    """The maximum behind a plain or a mixed fit. Anything else is refused in words."""
    if not isinstance(fit, LikelihoodFit):
        raise DataError(
            f"Expected a result of rk.fit(...) or rk.fit_mixed(...), not a {type(fit).__name__}. Fit a model first."
        )
    return fit._optimum


def require_comparable(fits: Sequence[Any]) -> None:
    """Refuse fits whose likelihoods are not of the same failure times."""
    for each in fits:
        if not isinstance(each, LikelihoodFit):
            raise DataError(
                f"A {type(each).__name__} has no likelihood of the failure times, so it cannot be set against "
                "one that has. Pass results of rk.fit or rk.fit_mixed."
            )
        if not history_of(each.fleet).same_events(history_of(fits[0].fleet)):
            raise DataError("These fits are of different logs, so their likelihoods cannot be compared.")
