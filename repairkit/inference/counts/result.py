"""The result of a regression on cumulative counts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, headline, history_of, positions_of
from repairkit.display import Summary
from repairkit.errors import DataError, require_choice, require_level
from repairkit.inference.checks.residuals import residual_table
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.result import ScoredFit
from repairkit.inference.core.specification import Specification
from repairkit.inference.counts.regression import Regression, curve_jacobian
from repairkit.inference.mixed.structure import LEVEL, spread_names
from repairkit.inference.uncertainty.intervals import wald_table
from repairkit.models.baseline import Baseline, as_ages, cumulative_of, intensity_of
from repairkit.models.model import Model
from repairkit.models.parameters import parameters_of, unchecked
from repairkit.numerics.wald import critical_value, wald_interval


@dataclass(frozen=True)
class Coefficients:
    """How a regression's coefficients stand for a baseline: its parameters in ``units``, or a log-log line."""

    kind: type[Baseline]
    units: Array
    linear: bool = False

    @property
    def names(self) -> list[str]:
        return ["intercept", "shape"] if self.linear else [each.name for each in parameters_of(self.kind)]

    @property
    def positive(self) -> Array:
        return np.array(
            [False, True] if self.linear else [each.lower >= 0 for each in parameters_of(self.kind)]
        )

    def baseline(self, coefficients: Array) -> Baseline:
        """The baseline at coefficients that run along the last axis."""
        values = dict(zip(self.names, np.moveaxis(coefficients * self.units, -1, 0), strict=True))
        if self.linear:
            values = {"shape": values["shape"], "scale": np.exp(-values["intercept"] / values["shape"])}
        return unchecked(self.kind, values)


@dataclass(frozen=True, repr=False, eq=False)
class CountsFit(ScoredFit):
    """A Gaussian mixed regression on cumulative counts; :func:`repairkit.fit_mixed_counts` makes one.

    Its standard errors and intervals are the regression's own, and are too small. Its likelihood is not one
    of the failure times, so ``rk.compare`` and ``rk.likelihood_ratio`` refuse it.

    Example:
        >>> len(rk.fit_mixed_counts(rk.datasets.load("lhd"), random="scale").by_system())
        6
    """

    fleet: Fleet
    random: tuple[str, ...]
    converged: bool
    notes: tuple[str, ...]
    _correlated: bool
    _coefficients: Coefficients
    _regression: Regression

    @property
    def name(self) -> str:
        """Such as ``PowerLaw counts + random scale``."""
        kind = "log-log counts" if self._coefficients.linear else "counts"
        effects = f" + random {', '.join(self.random)}" if self.random else ""
        diagonal = " (diagonal)" if len(self.random) > 1 and not self._correlated else ""
        return f"{self._coefficients.kind.__name__} {kind}{effects}{diagonal}"

    @property
    def _positions(self) -> list[int]:
        return [0 if name == LEVEL else self._coefficients.names.index(name) for name in self.random]

    @property
    def random_cov(self) -> pd.DataFrame:
        """The covariance of the random effects, in the parameters' own units."""
        units, names = self._coefficients.units[self._positions], list(self.random)
        return pd.DataFrame(self._regression.random_covariance * np.outer(units, units), names, names)

    @property
    def params(self) -> pd.Series:
        """The fixed effects, each ``sd_…`` and ``corr_…_…``, and the noise's ``sd_residual``."""
        covariance = self.random_cov.to_numpy()
        sd, pairs = np.sqrt(np.diag(covariance)), combinations(range(len(covariance)), 2)
        with np.errstate(all="ignore"):
            correlations = [covariance[i, j] / (sd[i] * sd[j]) for i, j in pairs if self._correlated]
        fixed = self._regression.coefficients * self._coefficients.units
        names = [*self._coefficients.names, *spread_names(self.random, self._correlated), "sd_residual"]
        values = [*fixed, *sd, *correlations, math.sqrt(self._regression.variance)]
        return pd.Series(values, index=names, name="estimate")

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance of the fixed effects, as the regression reckons it."""
        units, names = self._coefficients.units, self._coefficients.names
        return pd.DataFrame(self._regression.covariance * np.outer(units, units), names, names)

    @property
    def se(self) -> pd.Series:
        """Standard errors of the fixed effects; NaN for the spreads."""
        return pd.Series(np.sqrt(np.diag(self.cov)), self.cov.index, name="se").reindex(self.params.index)

    @property
    def loglik(self) -> float:
        """The Gaussian log-likelihood of the counts; for the log-log line, the restricted one of ln j."""
        return self._regression.loglik

    @property
    def parameter_count(self) -> int:
        """How many parameters were estimated, the noise variance included."""
        return len(self.params)

    @property
    def _own(self) -> Array:
        return self._regression.coefficients + self._regression.effects

    def _model(self, coefficients: Array) -> Model:
        values = self._coefficients.baseline(coefficients).params
        return Model(self._coefficients.kind(**{name: float(value) for name, value in values.items()}))

    @property
    def model(self) -> Model:
        """The curve of a typical system, whose effects are 0."""
        return self._model(self._regression.coefficients)

    def model_for(self, system: str) -> Model:
        """The curve of a named system."""
        return self._model(self._own[positions_of(self.fleet, system)[0]])

    @property
    def random_effects(self) -> pd.DataFrame:
        """Each system's best linear unbiased prediction of b."""
        effects = (self._regression.effects * self._coefficients.units)[:, self._positions]
        return pd.DataFrame(effects, pd.Index(self.fleet.names, name="system"), list(self.random))

    def by_system(self, level: float = 0.95) -> pd.DataFrame:
        """One row a system: its ``failures``, and each random parameter with its ``_lower`` and ``_upper``."""
        z, coefficients = critical_value(require_level(level)), self._coefficients
        table = {"failures": self.fleet.failure_counts}
        for index in self._positions:
            name, unit = coefficients.names[index], coefficients.units[index]
            own, se = (
                self._own[:, index] * unit,
                np.sqrt(self._regression.own_covariance[:, index, index]) * unit,
            )
            lower, upper = wald_interval(own, se, z, coefficients.positive[index])
            table.update({name: own, f"{name}_lower": lower, f"{name}_upper": upper})
        return pd.DataFrame(table, index=pd.Index(self.fleet.names, name="system"))

    def conf_int(self, level: float = 0.95, method: str = "t") -> pd.DataFrame:
        """Wald intervals for the fixed effects: ``"t"`` on systems − 1 degrees, ``"normal"``, ``"lognormal"``."""
        require_choice(method, "method", ("t", "normal", "lognormal"))
        names, df = self._coefficients.names, int((self.fleet.failure_counts > 0).sum()) - 1
        positive = self._coefficients.positive
        return wald_table(self.params[names], self.se[names], positive, require_level(level), method, df)

    def band(
        self,
        quantity: str = "expected_failures",
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        system: str | None = None,
        new: bool = False,
    ) -> pd.DataFrame:
        """Log-normal delta-method bounds for a named ``system``, a ``new`` one, or else the typical curve."""
        require_choice(quantity, "quantity", ("expected_failures", "intensity", "mtbf"))
        z, found = critical_value(require_level(level)), self._regression
        centre, covariance, last = found.coefficients, found.covariance.copy(), self.fleet.end.max()
        if system is not None and new:
            raise DataError("Pass system= for a system in the log or new= for one that is not, but not both.")
        if system is not None:
            position = positions_of(self.fleet, system)[0]
            centre, covariance = self._own[position], found.own_covariance[position]
            last = self.fleet.end[position]
        elif new:
            covariance[np.ix_(self._positions, self._positions)] += found.random_covariance
        ages = np.linspace(0, last, 201)[1:] if times is None else as_ages(times).ravel()

        def curve(own: Array) -> Array:
            baseline = self._coefficients.baseline(own)
            if quantity == "expected_failures":
                return cumulative_of(baseline, ages)
            return intensity_of(baseline, ages) ** (-1 if quantity == "mtbf" else 1)

        with np.errstate(all="ignore"):
            estimate, slopes = curve(centre[None]), curve_jacobian(curve, centre[None])
            se = np.sqrt(((slopes @ covariance) * slopes).sum(axis=1))
        lower, upper = wald_interval(estimate, se, z, True)
        return pd.DataFrame({"time": ages, "estimate": estimate, "se": se, "lower": lower, "upper": upper})

    def residuals(self) -> pd.DataFrame:
        """Each system's own fitted Λ between successive failures, laid out as by ``Fit.residuals``."""
        likelihood = Likelihood(history_of(self.fleet), Specification(self._coefficients.kind))
        return residual_table(likelihood, self._coefficients.baseline(self._own).params)

    def _summary(self) -> Summary:
        unit = f", in {self.fleet.unit}" if self.fleet.unit else ""
        kind = "Restricted log-likelihood" if self._coefficients.linear else "Log-likelihood"
        return Summary(
            f"{self.name} fitted to {headline(self.fleet)}{unit}",
            [f"{kind} of the regression {self.loglik:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}."],
            pd.concat([self.params, self.se], axis=1),
            self.notes,
        )
