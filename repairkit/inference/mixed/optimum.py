"""The maximum of the marginal likelihood, and each system's effects given it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.display import counted, number, percent
from repairkit.errors import DataError, FitError
from repairkit.inference.core.optimum import Optimum, stacked
from repairkit.inference.core.small_samples import SMALL_SAMPLE, covariate_factor, variance_root
from repairkit.inference.core.specification import Values
from repairkit.inference.mixed.marginal import GammaMarginal, Marginal, marginal_for
from repairkit.inference.mixed.population import draw_effects
from repairkit.inference.mixed.profile import marginal_limits
from repairkit.inference.mixed.starts import starting_points
from repairkit.inference.mixed.structure import LEVEL, Structure, gamma_quantile
from repairkit.numerics import quadrature
from repairkit.numerics.curvature import examine, off_the_folds
from repairkit.numerics.differences import hessian_at
from repairkit.numerics.newton import Maxima, maximise
from repairkit.numerics.wald import critical_value

_NODES = (5, 9, 15, 25, 41, 71, 121)
_MOST_POINTS = 2000
# Nodes are added until more would change the log-likelihood by less than this for each system.
_QUADRATURE_ERROR = 1e-5
# A larger error than this for each system, or than this in all, is pointed out.
_ROUGH_EACH, _ROUGH_IN_ALL = 1e-3, 0.1
# Each system's mode is found only so precisely, which roughens the log-likelihood by about this much.
_NOISE = 2e-10
# A spread that is held away from its estimate may be much wider, and needs at least this many nodes.
_NODES_WHEN_HELD = 15
_FEW_SYSTEMS = 10
# At a lower level, an equal-tailed interval for a variance could leave out its biased estimate.
_USUAL_LEVEL = 0.8
_NOTABLE_SHARE = 0.001


@dataclass(frozen=True, eq=False)
class MixedOptimum(Optimum):
    """``error`` is that of the quadrature, or NaN if the user chose the number of nodes."""

    objective: Marginal
    error: float

    @classmethod
    def find(cls, marginal: Marginal, near: Values, nodes: int | None) -> Self:
        """Search from the values of a plain fit. Without ``nodes``, add nodes until more would change nothing."""
        with np.errstate(all="ignore"):
            starts, marginal = starting_points(marginal, near), marginal.with_nodes(nodes or _NODES[0])
            while True:
                maxima = _search(marginal, starts, marginal.box)
                if not (maxima.value > -np.inf).any():
                    raise FitError(
                        f"The likelihood of {marginal.name} cannot be computed for this log. "
                        "Try fewer random effects, or random=['level']."
                    )
                best = int(maxima.value.argmax())
                found, value = maxima.point[best], float(maxima.value[best])
                needed, error = (nodes, math.nan) if nodes else _enough_nodes(marginal, found, value)
                if needed == marginal.nodes:
                    break
                starts, marginal = found[None], marginal.with_nodes(needed)
            point = marginal.unfolded(found)
            hessian = (
                maxima.hessian[best]
                if np.allclose(point, found, 0, 1e-12)
                else hessian_at(marginal.value, point)
            )
            value, box, folds = float(marginal.value(point)), marginal.box, marginal.folds
            curvature = examine(
                marginal.value, point, value, hessian, box, folds, noise=_NOISE, is_idle=marginal.is_idle
            )
        return cls(marginal, curvature, bool(maxima.converged[best]), error)

    @property
    def structure(self) -> Structure:
        """Which parameters vary, and how."""
        return self.objective.structure

    @property
    def random(self) -> tuple[str, ...]:
        return self.structure.names

    @property
    def differs_only_in_level(self) -> bool:
        return self.structure.canonical == {LEVEL}

    def contains_effects_of(self, other: Optimum) -> bool:
        return not isinstance(other, MixedOptimum) or self.structure.contains(other.structure)

    def shifted(self, shifts: Array) -> Values:
        return self.objective.estimates(self.curvature.point + shifts)

    @cached_property
    def factor(self) -> Array:
        """F, where F·Fᵀ is the covariance of the effects."""
        return self.objective.factor(self.curvature.point[None])[:, :, 0, 0]

    @cached_property
    def posterior(self) -> tuple[Array, Array]:
        """Given the estimates: effects (effects, nodes, systems) and their probabilities (nodes, systems)."""
        marginal, points = self.objective, self.curvature.point[None]
        if isinstance(marginal, GammaMarginal):
            # Each frailty is gamma, so quantiles that are rescaled to its mean stand for it.
            (shape, rate), (scores, logs) = marginal.frailties(points), quadrature.gauss_hermite(_NODES[1], 1)
            odds, spread = (
                np.exp(logs - scores[0] ** 2 / 2)[:, 0],
                gamma_quantile(shape**-0.5, scores[0, :, 0]),
            )
            frailties = spread * shape / rate / (odds * spread).sum(axis=0)
            return np.log(frailties)[None], np.broadcast_to(odds, frailties.shape)
        nodes, weights = quadrature.gauss_hermite(max(marginal.nodes, _NODES[0]), marginal.count)
        with np.errstate(all="ignore"):
            modes = marginal.modes(points)
            terms = (quadrature.log_terms(marginal.integrand(points), modes, nodes) + weights)[:, 0]
        odds = np.exp(terms - terms.max(axis=0))
        effects = np.array(marginal.effects(marginal.factor(points), modes.place(nodes)))
        return effects[:, :, 0], odds / odds.sum(axis=0)

    @cached_property
    def effects(self) -> Array:
        """The empirical Bayes estimates, which are the posterior means: (effects, systems)."""
        effects, weights = self.posterior
        if self.structure.gamma:
            return np.log((np.exp(effects) * weights).sum(axis=1))
        return (effects * weights).sum(axis=1)

    @cached_property
    def own_values(self) -> Values:
        return self.structure.apply(self.values, self.effects)

    def fresh_values(self, systems: int, rng: np.random.Generator) -> Values:
        return self.structure.apply(
            self.values, draw_effects(self.structure, self.values, self.factor, systems, rng)
        )

    def refit(self, history: History) -> Self:
        marginal = marginal_for(self.objective.pooled.on(history), self.structure)
        return self.find(marginal, self.values, self.objective.nodes)

    def _refit_holding(self, name: str, value: float, near: Sequence[Values]) -> Self:
        marginal, nodes = self.objective, self.objective.nodes
        if name in self.specification.parameters:
            pooled = marginal.pooled.holding(name, value)
            narrowed = marginal_for(pooled, replace(self.structure, specification=pooled.specification))
            return self.find(narrowed, {**near[-1], name: value}, nodes if math.isnan(self.error) else None)
        index, value = marginal.coordinates.index(name), marginal.parameters[name].check(value, "profile")
        if index not in marginal.direct_spreads:
            raise DataError(
                f"Only the first effect's correlations can be held. List {name[5:]}'s first effect first."
            )
        lower, upper = (edge.copy() for edge in marginal.box)
        lower[marginal.sds] = 0.0
        lower[index] = upper[index] = (
            value / marginal.units[name] if index in marginal.sds else math.acos(value)
        )
        marginal, start = (
            marginal.with_nodes(max(nodes, _NODES_WHEN_HELD)),
            off_the_folds(self.curvature.point, marginal.folds),
        )
        maxima = _search(marginal, start[None], (lower, upper))
        # Only the point and its likelihood are wanted of a profile, so the curvature is not worked out again.
        curvature = self.curvature._replace(
            point=maxima.point[0], value=float(maxima.value[0]), boundary=(), idle=()
        )
        return replace(self, objective=marginal, curvature=curvature)

    def profile_limits(self, names: Sequence[str], level: float) -> Array:
        roots = {name: [self.critical_root(name, way, level) for way in (-1, 1)] for name in names}
        return marginal_limits(
            self.objective, self.curvature, roots, may_add_nodes=not math.isnan(self.error)
        )

    def bartlett_factor(self, names: Sequence[str], statistic: float) -> float:
        own = {term.name for term in self.specification.terms if not term.changes}
        if not own.issuperset(names):
            return 1.0
        history, (effects, weights) = self.likelihood.history, self.posterior
        # What a system's own failures leave unknown of its effects, as a share of their variance in the fleet.
        means = (effects * weights).sum(axis=1, keepdims=True)
        unknown, variances = (
            ((effects - means) ** 2 * weights).sum(axis=1).mean(axis=1),
            (self.factor**2).sum(axis=1),
        )
        between = np.clip(1 - unknown[variances > 0] / variances[variances > 0], 0, 1).max(initial=0.0)
        return covariate_factor(len(history), 1 + len(own), len(names), float(between), statistic)

    def critical_root(self, name: str, way: int, level: float) -> float:
        systems, spreads = len(self.likelihood.history), self.structure.spreads
        if name in spreads[len(self.random) :]:
            # This root would be exact for a correlation, if the effects were seen.
            df = max(systems - 2, 1)
            return math.sqrt((df + 2) * math.log1p(critical_value(level, df) ** 2 / df))
        if list(spreads) == [name] and systems < SMALL_SAMPLE and level >= _USUAL_LEVEL:
            return variance_root(way, level, systems, 1 + self.specification.system_terms)
        return super().critical_root(name, way, level)

    def loglik_at(self, values: Values) -> Array:
        marginal, names, points = self.objective, self.structure.spreads, []
        for row in np.nan_to_num(stacked(values, list(marginal.parameters))):
            named, correlation = dict(zip(marginal.parameters, row, strict=True)), np.eye(marginal.count)
            for (i, j), name in zip(
                combinations(range(marginal.count), 2), names[marginal.count :], strict=False
            ):
                correlation[i, j] = correlation[j, i] = named[name]
            sd = np.array([named[name] for name in names[: marginal.count]])
            # A trace of variance keeps a singular covariance positive definite.
            covariance = correlation * np.outer(sd, sd) + np.diag(
                (1e-6 * np.maximum(sd, marginal.effect_units)) ** 2
            )
            points.append(marginal.point(named, covariance))
        with np.errstate(all="ignore"):
            return np.nan_to_num(marginal.value(np.array(points)), nan=-np.inf)

    def system_logliks(self, shifts: Array) -> Array:
        return self.objective.by_system(self.curvature.point + shifts, self.objective.nodes)

    def boundary_notes(self) -> list[str]:
        notes = []
        if zero := [name for name in self.random if f"sd_{name}" in self.boundary]:
            notes.append(
                f"The variance of {' and of '.join(zero)} is estimated as 0: the systems differ no more in "
                f"{'this' if len(zero) == 1 else 'these'} than chance would make them. That is the edge of its "
                "range, so there is no standard error; conf_int() shows how large it could still be."
            )
        if set(self.objective.angles.tolist()) & set(self.curvature.boundary):
            notes.append(
                "The covariance is singular: the random effects are estimated to move in lockstep, so the data "
                "support fewer of them. A correlation of ±1 has no standard error. Try one effect less."
            )
        return notes + super().boundary_notes()

    def cautions(self) -> list[str]:
        systems, notes = len(self.likelihood.history), []
        if self.error > min(_ROUGH_EACH * systems, _ROUGH_IN_ALL):
            notes.append(
                f"With {self.objective.nodes} nodes for each effect, the log-likelihood is good to about "
                f"{self.error:.1g}."
            )
        if self.structure.linear and (sd := self.estimates.get("sd_shape")):
            share = math.erfc(self.values["shape"] / sd / math.sqrt(2)) / 2
            notes += [
                f"The linear form gives {percent(share)} of systems a negative shape, which is impossible; "
                "they are left out of the integral. form='log' keeps every shape positive."
            ] * (share > _NOTABLE_SHARE)
        if systems < _FEW_SYSTEMS:
            notes.append(
                f"With only {counted(systems, 'system')}, the spread between them is poorly known, "
                "and its estimate tends to be too small."
                + " The intervals of each system's own values are a little too short."
                * (len(self.random) > 1)
            )
        return notes

    def meanings(self) -> list[str]:
        values, sentences = {**self.values, LEVEL: 1.0}, []
        if self.structure.linear:
            intercept = -values["shape"] * math.log(values["scale"])
            sentences.append(
                f"A typical system has ln Λ = {number(intercept)} + {number(values['shape'])} ln t."
            )
        spreads = {name: self.estimates[f"sd_{name}"] for name in self.random}
        return sentences + [
            self.structure.meaning(name, values[name], sd) for name, sd in spreads.items() if sd
        ]


def _search(marginal: Marginal, starts: Array, box: tuple[Array, Array]) -> Maxima:
    return maximise(lambda points, _: marginal.value(points), starts, *box, multistart=True)


def _enough_nodes(marginal: Marginal, point: Array, value: float) -> tuple[int, float]:
    """The first number of nodes, from the present one up, that agrees with the next, and their difference."""
    nodes, error = marginal.nodes, math.nan
    for more in (each for each in _NODES if each > marginal.nodes):
        finer = float(marginal.with_nodes(more).value(point))
        error = abs(finer - value)
        if error <= _QUADRATURE_ERROR * len(marginal.history) or more**marginal.count > _MOST_POINTS:
            break
        nodes, value = more, finer
    return nodes, error
