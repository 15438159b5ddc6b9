"""Maximum-likelihood fitting of a fleet whose systems differ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from repairkit.data.fleet import Fleet
from repairkit.errors import DataError, require_count
from repairkit.inference.core.covariates import covariate_terms
from repairkit.inference.core.diagnosis import diagnose
from repairkit.inference.core.result import optimum_of
from repairkit.inference.core.season import season_of
from repairkit.inference.core.specification import Specification
from repairkit.inference.core.support import require_systems
from repairkit.inference.fits.fitting import fit_specification
from repairkit.inference.mixed.marginal import marginal_for
from repairkit.inference.mixed.optimum import MixedOptimum
from repairkit.inference.mixed.result import MixedFit
from repairkit.inference.mixed.structure import Structure, effect_names
from repairkit.models.baseline import Baseline
from repairkit.models.effects import Effect
from repairkit.models.monotone import PowerLaw

_MOST_NODES = 200
_MOST_POINTS = 20_000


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
    bounds: Mapping[str, tuple[float, float]] | None = None,
    distribution: str = "lognormal",
    season: bool | int = False,
    nested: bool = False,
) -> MixedFit:
    """Maximise Σᵢ ln ∫ Lᵢ(b) φ(b) db: each system's likelihood, averaged over its normal random effects b.

    This is Eq. 6 of Mun, Kvam and Bae (2021), by adaptive Gauss-Hermite quadrature.

    Args:
        fleet: The log, of two or more systems.
        baseline: Any baseline, as for :func:`repairkit.fit`.
        random: What differs between systems. ``"level"`` is a frailty, exp(b), on the whole intensity. A positive
            parameter is multiplied by exp(b), and one that may be negative has b added.
        covariance: ``"general"`` lets the effects be correlated; ``"diagonal"`` keeps them independent.
        form: ``"linear"`` is their Eq. 7-8 for a power law, ln Λ(t) = (β₁ + b₁) + (β₂ + b₂) ln t,
            where b₁ is ``"level"``, b₂ is ``"shape"``, β₂ = shape and β₁ = −shape · ln(scale).
        nodes: Quadrature nodes for each effect; 1 is Laplace's approximation. By default nodes are added
            until the log-likelihood changes by less than 0.00001 a system.
        pm: The effect of each PM, as for :func:`repairkit.fit`.
        repair: The effect of each repair.
        fixed: Values of a typical system to hold, by name.
        covariates: Per-system columns that multiply the intensity by exp(coefficient · value).
        bounds: A (lowest, highest) pair for a typical system's value, by name.
        distribution: ``"lognormal"``, or ``"gamma"`` for a frailty with mean 1, whose integral has a closed form.
            Gamma is for a random level only.
        season: A yearly wave, as for :func:`repairkit.fit`.
        nested: How the effects of PM and repair combine, as there.

    Returns:
        A fit with the methods of a plain one, and each system's own values.

    Raises:
        FitError: If there is only one system, or the likelihood has no maximum.

    Example:
        >>> fit = rk.fit_mixed(rk.datasets.load("valve_seats"), distribution="gamma")
        >>> round(float(fit.params["sd_level"]) ** 2, 3)
        0.436

    References:
        Mun, Kvam and Bae (2021), IEEE Access, doi:10.1109/ACCESS.2021.3077605. Lawless (1987), Journal of the
        American Statistical Association 82, 808-815.
    """
    require_systems(fleet)
    terms, wave = covariate_terms(fleet, covariates), season_of(season)
    specification = Specification(
        baseline, pm, repair, fixed or {}, bounds or {}, terms, season=wave, nested=nested
    )
    structure = Structure(specification, effect_names(random), covariance, form, distribution)
    if nodes is not None:
        nodes = require_count(nodes, "nodes")
        if nodes > _MOST_NODES or nodes ** len(structure.names) > _MOST_POINTS:
            raise DataError(f"{nodes:,} nodes for each effect is more than can be used. Leave out nodes=.")
    pooled = fit_specification(fleet, specification)
    plain = optimum_of(pooled)
    optimum = MixedOptimum.find(marginal_for(plain.objective.pooled, structure), plain.values, nodes)
    return MixedFit(fleet, *diagnose(optimum), optimum, pooled)
