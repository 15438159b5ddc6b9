"""The result of a mixed-effects fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet, history_of, simulated_like
from repairkit.display import number
from repairkit.errors import require_choice, require_count, require_level
from repairkit.inference.estimates import LikelihoodFit
from repairkit.inference.forecast import Forecast
from repairkit.inference.intervals import wald_table
from repairkit.inference.mixed import prediction
from repairkit.inference.mixed.population import MixedModel, draw_effects
from repairkit.inference.mixed.profile import profile_table
from repairkit.inference.mixed.sampling import Draws
from repairkit.inference.mixed.search import Peak
from repairkit.inference.mixed.structure import LEVEL, Structure
from repairkit.inference.ratio import plain_nesting
from repairkit.inference.residuals import residual_table
from repairkit.inference.result import Fit
from repairkit.inference.specification import Specification, Values
from repairkit.models.model import Model
from repairkit.models.replicates import replicate
from repairkit.parallel import generator


@dataclass(frozen=True, repr=False, eq=False)
class MixedFit(LikelihoodFit):
    """A fleet of differing systems, fitted by maximum likelihood; :func:`repairkit.fit_mixed` makes one.

    ``pooled`` is the plain fit that takes all systems to be alike, so ``rk.likelihood_ratio(fit.pooled, fit)``
    tests whether they differ. ``notes`` says in words if a variance is 0 or the covariance is singular.

    Bands, forecasts and per-system intervals allow for the uncertainty of every parameter, the spreads
    included. They are quantiles of seeded draws.
    """

    fleet: Fleet
    converged: bool
    notes: tuple[str, ...]
    pooled: Fit
    _peak: Peak
    _loose: tuple[str, ...]

    @property
    def _structure(self) -> Structure:
        return self._peak.marginal.structure

    @property
    def _specification(self) -> Specification:
        return self._structure.specification

    @property
    def name(self) -> str:
        """The model's name, such as ``PowerLaw + random level``."""
        return self._structure.name

    @property
    def random(self) -> tuple[str, ...]:
        """What differs between systems."""
        return self._structure.names

    @property
    def nodes(self) -> int:
        """The number of quadrature nodes used for each effect."""
        return self._peak.nodes

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index([*self._specification.parameters, *self._structure.spreads], dtype=object)

    @property
    def _free(self) -> list[str]:
        return [*self._specification.free, *self._structure.spreads]

    @property
    def params(self) -> pd.Series:
        """A typical system's values, then each effect's ``sd_…`` and each pair's ``corr_…_…``.

        A correlation is NaN if either variance is 0.
        """
        estimates, marginal = self._peak.estimates.copy(), self._peak.marginal
        estimates[[index - marginal.size for index in self._peak.idle]] = math.nan
        return pd.Series(estimates, index=self._index, name="estimate")

    @property
    def boundary(self) -> tuple[str, ...]:
        """The parameters whose estimates lie on the edge of their range."""
        marginal = self._peak.marginal
        searched = marginal.problem.coordinates.searched
        return tuple(
            searched[i].name if i < len(searched) else self._index[i - marginal.size]
            for i in self._peak.edges
        )

    @property
    def _values(self) -> dict[str, float]:
        return self._peak.values

    @property
    def _undetermined(self) -> list[str]:
        return list(self._loose)

    def _slopes(self) -> Array:
        return self._peak.slopes(self._peak.axes)

    @cached_property
    def _factor(self) -> Array:
        return self._peak.marginal.factor(self._peak.point[None])[:, :, 0, 0]

    @property
    def random_cov(self) -> pd.DataFrame:
        """The covariance of the random effects."""
        return pd.DataFrame(self._factor @ self._factor.T, list(self.random), list(self.random))

    @property
    def loglik(self) -> float:
        """The maximised marginal log-likelihood, on the same scale as that of a plain fit."""
        return self._peak.loglik

    @property
    def population(self) -> MixedModel:
        """The typical model with its spreads, from which other fleets can be simulated."""
        sd = np.linalg.norm(self._factor, axis=1)
        rows = self._factor / np.where(sd > 0, sd, 1.0)[:, None]
        correlation = np.where(np.eye(len(sd)), 1.0, rows @ rows.T)
        spreads = dict(zip(self.random, sd.tolist(), strict=True))
        return MixedModel(self.model, spreads, correlation=correlation, form=self._structure.form)

    @property
    def random_effects(self) -> pd.DataFrame:
        """Each system's empirical Bayes estimate of b: its mean, given that system's failures."""
        return pd.DataFrame(
            self._peak.effects.T, pd.Index(self.fleet.names, name="system"), list(self.random)
        )

    @cached_property
    def _own(self) -> Values:
        return self._structure.apply(self._peak.values, self._peak.effects)

    def model_for(self, system: str | Mapping[str, Any]) -> Model:
        """The model of a named system at its estimated effects, or of a typical one with these covariates."""
        values: Values = self._peak.values
        if not isinstance(system, Mapping):
            own = self._structure.apply(values, self._peak.effects[:, self.fleet._position(system)])
            values, system = (
                {name: float(each) for name, each in own.items()},
                history_of(self.fleet[system]).current_columns,
            )
        model = self._specification.model(values, self._specification.design(system))
        return Model(model.baseline, model.pm, model.repair, level=np.asarray(model.level).item())

    def _draws(self, seed: Seed) -> Draws:
        if not isinstance(seed, int):
            return Draws(self._peak, seed)
        if vars(self).get("_latest", (None,))[0] != seed:
            vars(self)["_latest"] = seed, Draws(self._peak, seed)
        return vars(self)["_latest"][1]

    def by_system(self, level: float = 0.95, *, seed: Seed = 0) -> pd.DataFrame:
        """One row a system: its ``failures``, and its own value of each random parameter with an interval.

        The columns are named like ``scale``, ``scale_lower`` and ``scale_upper``. A ``level`` is the system's
        intensity as a multiple of a typical system's with the same covariates.
        """
        level, draws = require_level(level), self._draws(seed)
        best = self._structure.shown(self._peak.values, self._peak.effects)
        table = {"failures": self.fleet.failure_counts}
        with np.errstate(all="ignore"):
            for name, drawn in self._structure.shown(draws.values, draws.known).items():
                lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0)
                table.update({name: best[name], f"{name}_lower": lower, f"{name}_upper": upper})
        return pd.DataFrame(table, index=pd.Index(self.fleet.names, name="system"))

    def conf_int(self, level: float = 0.95, method: str = "profile") -> pd.DataFrame:
        """Confidence intervals for the estimated parameters, in columns ``lower`` and ``upper``.

        ``"profile"`` keeps the values that a likelihood-ratio test does not reject, and works at a zero
        variance; for a correlation the test allows for the number of systems. The Wald intervals are
        ``"normal"``, estimate ± z·se; ``"t"``, the same with Student's t on systems − 1 − covariate
        coefficients degrees of freedom; and ``"lognormal"``, estimate · exp(± z·se/estimate).
        """
        level, names = require_level(level), self._free
        if require_choice(method, "method", ("profile", "normal", "t", "lognormal")) == "profile":
            return profile_table(self._peak, names, level)
        ranges = {name: (0.0, math.inf) if name.startswith("sd_") else (-1.0, 1.0) for name in names}
        ranges.update(
            {name: (each.lower, each.upper) for name, each in self._specification.parameters.items()}
        )
        lowest, highest = np.array([ranges[name] for name in names]).T
        df = max(len(self.fleet) - 1 - len(self._specification.terms), 1)
        table = wald_table(self.params[names], self.se[names], lowest >= 0, level, method, df)
        return table.clip(lowest, highest, axis=0)

    def band(
        self,
        quantity: str = "expected_failures",
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        system: str | None = None,
        new: bool | Mapping[str, Any] = False,
        pm_times: ArrayLike | None = None,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """Pointwise bounds for ``"expected_failures"``, ``"intensity"`` or ``"mtbf"``.

        The columns are ``time``, ``estimate``, ``se``, ``lower`` and ``upper``. The curve is that of a named
        ``system``, or with ``new=True`` of one not yet seen; if the fit has covariates, pass their values as
        ``new={...}``. With neither, it is the average over the systems under observation at each age.
        """
        subject = prediction.Subject(self._draws(seed), system, new)
        return prediction.band(subject, quantity, times, level, pm_times)

    def forecast(
        self,
        horizon: float,
        *,
        level: float = 0.95,
        system: str | None = None,
        new: bool | Mapping[str, Any] = False,
        pm_times: ArrayLike | Mapping[str, Sequence[float]] | None = None,
        pm_every: float | None = None,
        seed: Seed = 0,
    ) -> Forecast:
        """The number of failures in the next ``horizon``, for the fleet, one ``system`` or a ``new`` one.

        A system of the log carries on from the end of its observation, and a new one starts at age 0.
        """
        subject = prediction.Subject(self._draws(seed), system, new, in_service=True)
        return prediction.forecast(subject, horizon, level, pm_times, pm_every, seed)

    def residuals(self) -> pd.DataFrame:
        """Each system's own fitted Λ between successive failures, laid out as by ``Fit.residuals``."""
        return residual_table(self._peak.marginal.likelihood, self._own)

    def sample_params(self, count: int = 1000, *, seed: Seed = None) -> pd.DataFrame:
        """Parameter sets in proportion to their likelihood, resampled from a pool of several hundred."""
        rng = generator(seed)
        points = rng.choice(Draws(self._peak, rng).points, require_count(count, "count"))
        with np.errstate(all="ignore"):
            return pd.DataFrame(self._peak.marginal.reported(points), columns=self._index)

    def simulate(self, *, seed: Seed = None) -> Fleet:
        """A fleet of fresh systems from the fitted population, watched and maintained as the real one was."""
        rng, values = generator(seed), self._peak.values
        effects = draw_effects(self._structure, values, self._factor, len(self.fleet), rng)
        likelihood, own = self._peak.marginal.likelihood, self._structure.apply(values, effects)
        drawn = replicate(likelihood.model(own), likelihood.history, rng, likelihood.multiplier(own))
        return simulated_like(self.fleet, drawn)

    def _policy_draws(
        self, count: int, rng: np.random.Generator, system: str | Mapping[str, Any] | None = None
    ) -> Model:
        """Models with parameters (count, 1), of a named system or else of a new one.

        A new one has the covariates given, or those of a system picked from the fleet.
        """
        draws, design = self._draws(0), self._specification.design(history_of(self.fleet).current_columns)
        rows = np.resize(rng.permutation(draws.count), count)
        if system is None:
            effects, like = draws.newcomers(rows, rng), rng.integers(len(self.fleet), size=(count, 1))
        elif isinstance(system, Mapping):
            effects, like = draws.newcomers(rows, rng), np.zeros((count, 1), dtype=int)
            design = self._specification.design(system)
        else:
            like = np.full((count, 1), self.fleet._position(system))
            effects = draws.known[:, rows, like[0, 0], None]
        values = {name: np.full((count, 1), each) for name, each in draws.own(effects, rows).items()}
        return self._specification.model(values, {name: column[like] for name, column in design.items()})

    def _nesting(self, reduced: Any) -> tuple[bool, list[str]] | None:
        """Whether a smaller fit lies on this one's boundary, with any notes; None if it is not inside it."""
        mixed = isinstance(reduced, MixedFit)
        inner = plain_nesting(reduced.pooled if mixed else reduced, self.pooled)
        if inner is None or (mixed and not self._structure.contains(reduced._structure)):
            return None
        added = len(self.random) - (len(reduced.random) if mixed else 0)
        cautious = ["Several parameters are on an edge at once, so the true p-value is somewhat smaller."]
        return inner[0] or added > 0, inner[1] + cautious * (added + inner[0] > 1)

    def _spread_meanings(self) -> list[str]:
        params, values, sentences = self.params, {**self._values, LEVEL: 1.0}, []
        if self._structure.linear:
            intercept = -values["shape"] * math.log(values["scale"])
            sentences.append(
                f"A typical system has ln Λ = {number(intercept)} + {number(values['shape'])} ln t."
            )
        spreads = {name: params[f"sd_{name}"] for name in self.random}
        return sentences + [
            self._structure.meaning(name, values[name], sd) for name, sd in spreads.items() if sd
        ]
