"""Maximum-likelihood fitting of a fleet whose systems differ."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from repairkit.data.fleet import Fleet
from repairkit.display import counted, number, percent
from repairkit.errors import DataError, FitError, require_count
from repairkit.inference.covariates import covariate_terms
from repairkit.inference.diagnosis import assumption_notes, require_fleet
from repairkit.inference.fitting import fit_specification
from repairkit.inference.mixed.marginal import marginal_for
from repairkit.inference.mixed.result import MixedFit
from repairkit.inference.mixed.search import Peak, find_peak
from repairkit.inference.mixed.structure import Structure, effect_names
from repairkit.inference.specification import Specification
from repairkit.models.baseline import Baseline
from repairkit.models.effects import Effect
from repairkit.models.monotone import PowerLaw

_MOST_NODES = 200
_MOST_POINTS = 20_000
_FEW_SYSTEMS = 10
# A flat coordinate this far out stands for a factor of 400 or more.
_FAR = 6.0


def fit_mixed(
    fleet: Fleet,
    baseline: type[Baseline] | Baseline = PowerLaw,
    *,
    random: str | Sequence[str] = "level",
    covariance: str = "general",
    form: str = "log",
    nodes: int | None = None,
    pm: type[Effect] | Effect | None = None,
    repair: type[Effect] | Effect | None = None,
    fixed: Mapping[str, float] | None = None,
    covariates: str | Sequence[str] | None = None,
) -> MixedFit:
    """Maximise Σᵢ ln ∫ Lᵢ(b) φ(b) db: each system's likelihood, averaged over its normal random effects b.

    This is Eq. 6 of Mun, Kvam and Bae (2021), by adaptive Gauss-Hermite quadrature.

    Args:
        fleet: The log, of two or more systems.
        baseline: Any baseline, as for :func:`repairkit.fit`.
        random: What differs between systems. ``"level"`` multiplies the whole intensity by exp(b). A positive
            parameter is multiplied by exp(b), and one that may be negative has b added.
        covariance: ``"general"`` lets the effects be correlated; ``"diagonal"`` keeps them independent.
        form: ``"linear"`` is the paper's Eq. 7-8 for a power law, ln Λ(t) = (β₁ + b₁) + (β₂ + b₂) ln t,
            where b₁ is ``"level"``, b₂ is ``"shape"``, β₂ = shape and β₁ = −shape · ln(scale).
        nodes: Quadrature nodes for each effect; 1 is Laplace's approximation. By default nodes are added
            until the log-likelihood changes by less than 0.00001 a system.
        pm: The effect of each PM, as for :func:`repairkit.fit`.
        repair: The effect of each repair.
        fixed: Values of a typical system to hold, by name.
        covariates: Per-system columns that multiply the intensity by exp(coefficient · value).

    Raises:
        FitError: If there is only one system, or the likelihood has no maximum.
    """
    require_systems(fleet)
    specification = Specification(baseline, pm, repair, fixed or {}, {}, covariate_terms(fleet, covariates))
    structure = Structure(specification, effect_names(random), covariance, form)
    if nodes is not None:
        nodes = require_count(nodes, "nodes")
        if nodes > _MOST_NODES or nodes ** len(structure.names) > _MOST_POINTS:
            raise DataError(f"{nodes:,} nodes for each effect is more than can be used. Leave out nodes=.")
    return fit_structure(fleet, structure, nodes)


def fit_structure(fleet: Fleet, structure: Structure, nodes: int | None = None) -> MixedFit:
    """:func:`fit_mixed`, for a model that is already specified."""
    pooled = fit_specification(fleet, structure.specification)
    peak = find_peak(marginal_for(pooled._solution.problem, structure), pooled._solution.values, nodes)
    undetermined = _undetermined(peak)
    reason = _missing_maximum(peak, undetermined)
    if reason and len(structure.levels) < 2:
        raise FitError(reason)
    notes = (*([reason] if reason else []), *_cautions(peak, () if reason else undetermined))
    return MixedFit(fleet, reason is None, notes, pooled, peak, undetermined)


def require_systems(fleet: Fleet) -> None:
    """Refuse a log that cannot show how systems differ."""
    require_fleet(fleet)
    if (fleet.end > fleet.start).sum() < 2:
        raise FitError("One system cannot show how systems differ. Add more, or use rk.fit.")


def _undetermined(peak: Peak) -> tuple[str, ...]:
    """The parameters that move along a flat direction."""
    if not len(peak.flat):
        return ()
    marginal = peak.marginal
    parameters, units = marginal.structure.specification.parameters, marginal.problem.coordinates.units
    sizes = [
        peak.values[name] if each.lower == 0 and not each.closed else units[name]
        for name, each in parameters.items()
    ]
    with np.errstate(all="ignore"):
        moves = np.abs(peak.slopes(peak.flat) / [*sizes, *marginal.units, *[1.0] * len(marginal.pairs)])
    names = [*parameters, *marginal.structure.spreads]
    return tuple(name for name, move in zip(names, moves.max(axis=0), strict=True) if not move < 0.05)


def _missing_maximum(peak: Peak, undetermined: Sequence[str]) -> str | None:
    marginal = peak.marginal
    loose = np.abs(peak.flat).max(axis=0, initial=0.0) > 0.1
    loose[marginal.angles] = False
    if (np.abs(peak.point[loose]) > _FAR).any():
        return (
            f"{marginal.structure.name} has no maximum: the likelihood keeps rising toward extreme values of "
            f"{' and '.join(undetermined) or 'its parameters'}. Fit a simpler baseline or fewer random effects."
        )
    if not peak.settled:
        return (
            f"The search for a maximum of {marginal.structure.name} did not settle. "
            "Fit a simpler baseline or fewer random effects."
        )
    return None


def _cautions(peak: Peak, undetermined: Sequence[str]) -> list[str]:
    marginal, notes = peak.marginal, []
    structure, searched = marginal.structure, marginal.problem.coordinates.searched
    if zero := [
        name for name, index in zip(structure.names, marginal.sds, strict=True) if index in peak.edges
    ]:
        notes.append(
            f"The variance of {' and of '.join(zero)} is estimated as 0: the systems differ no more in "
            f"{'this' if len(zero) == 1 else 'these'} than chance would make them. That is the edge of its "
            "range, so there is no standard error; conf_int() shows how large it could still be."
        )
    if set(marginal.angles.tolist()) & set(peak.edges):
        notes.append(
            "The covariance is singular: the random effects are estimated to move in lockstep, so the data "
            "support fewer of them. A correlation of ±1 has no standard error. Try one effect less."
        )
    notes += [
        f"{searched[index].name} = {number(peak.values[searched[index].name])} lies on the edge of its range, "
        "so it has no standard error. The profile intervals of conf_int() allow for it."
        for index in peak.edges
        if index < len(searched)
    ]
    if undetermined:
        notes.append(
            f"These data do not determine {' and '.join(undetermined)}: other values fit just as well, so "
            "those shown are arbitrary and have no standard error. Fit a simpler model."
        )
    if peak.error > 1e-3 * len(marginal.fleet) or peak.error > 0.1:
        notes.append(
            f"With {peak.nodes} nodes for each effect, the log-likelihood is good to about {peak.error:.1g}."
        )
    if structure.linear and "shape" in structure.names:
        sd = peak.point[marginal.sds[structure.names.index("shape")]]
        if sd and (share := math.erfc(peak.values["shape"] / sd / math.sqrt(2)) / 2) > 0.001:
            notes.append(
                f"The linear form gives {percent(share)} of systems a negative shape, which is impossible; "
                "they are left out of the integral. form='log' keeps every shape positive."
            )
    if len(marginal.fleet) < _FEW_SYSTEMS:
        notes.append(
            f"With only {counted(len(marginal.fleet), 'system')}, the spread between them is poorly known, "
            "and its estimate tends to be too small."
        )
    return notes + assumption_notes(marginal.problem, peak.values)
