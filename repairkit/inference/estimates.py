"""What plain and mixed fits of the failure times have in common: a table of estimates and their covariance."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.display import Summary
from repairkit.errors import DataError
from repairkit.inference.criteria import ScoredFit
from repairkit.inference.specification import Specification
from repairkit.models.model import Model


class LikelihoodFit(ScoredFit):
    """A maximum of the likelihood of the failure times."""

    converged: bool
    notes: tuple[str, ...]

    @property
    @abstractmethod
    def _specification(self) -> Specification: ...

    @property
    @abstractmethod
    def _values(self) -> dict[str, float]:
        """The estimates and the fixed values of the specification's parameters."""

    @property
    @abstractmethod
    def _free(self) -> list[str]:
        """The rows of ``params`` that were estimated."""

    @property
    @abstractmethod
    def _undetermined(self) -> list[str]:
        """The rows of ``params`` that other values would fit just as well."""

    @property
    @abstractmethod
    def _index(self) -> pd.Index:
        """The rows of ``params``."""

    @abstractmethod
    def _slopes(self) -> Array:
        """How the estimates change along each principal direction, one standard error long."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def params(self) -> pd.Series: ...

    @property
    @abstractmethod
    def boundary(self) -> tuple[str, ...]: ...

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return dict(self._specification.fixed)

    @property
    def parameter_count(self) -> int:
        """How many parameters were estimated, any spreads and correlations included."""
        return len(self._free)

    @cached_property
    def model(self) -> Model:
        """The fitted model; where systems differ, that of a typical one with the reference covariates."""
        return self._specification.model(self._values)

    @cached_property
    def _covariance(self) -> Array:
        slopes, params = self._slopes(), self.params
        invalid = {*self.fixed, *self.boundary, *self._undetermined}
        mask = np.where(
            [name in invalid for name in params.index] | np.isnan(params.to_numpy()), math.nan, 1.0
        )
        with np.errstate(all="ignore"):
            return slopes.T @ slopes * np.outer(mask, mask)

    @property
    def cov(self) -> pd.DataFrame:
        """The inverse observed information of the estimated parameters; NaN where it is not valid."""
        return pd.DataFrame(self._covariance, self._index, self._index).loc[self._free, self._free]

    @property
    def se(self) -> pd.Series:
        """Standard errors; NaN for a parameter that is fixed, on a boundary or undetermined."""
        return pd.Series(np.sqrt(np.diag(self._covariance)), index=self._index, name="se")

    def _spread_meanings(self) -> list[str]:
        return []

    def _summary(self) -> Summary:
        unit = f", in {self.fleet.unit}" if self.fleet.unit else ""
        verb = "fitted to" if self.converged else "has no maximum; its limit for"
        table = pd.concat([self.params, self.se], axis=1).astype(object)
        table.loc[list(self.fixed), "se"] = "fixed"
        if not self.converged:
            table.loc[self._undetermined, "estimate"] = "undetermined"
        sentences = [
            f"Log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}.",
            *self._spread_meanings(),
            *self.model._meanings(),
            *(term.meaning(self._values[term.name]) for term in self._specification.terms),
        ]
        return Summary(f"{self.name} {verb} {self.fleet._headline()}{unit}", sentences, table, self.notes)


def require_comparable(fits: list[Any]) -> None:
    """Refuse fits whose likelihoods are not of the same failure times."""
    for each in fits:
        if not isinstance(each, LikelihoodFit):
            raise DataError(
                f"A {type(each).__name__} has no likelihood of the failure times, so it cannot be set against "
                "one that has. Pass results of rk.fit or rk.fit_mixed."
            )
        if not each.fleet._same_events(fits[0].fleet):
            raise DataError("These fits are of different logs, so their likelihoods cannot be compared.")
