"""Maximum-likelihood fitting of any baseline with any effects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from repairkit.data.fleet import Fleet, history_of
from repairkit.inference.bathtub.optimum import BathtubOptimum, BathtubProblem
from repairkit.inference.core.covariates import covariate_terms
from repairkit.inference.core.diagnosis import diagnose
from repairkit.inference.core.likelihood import Likelihood
from repairkit.inference.core.plain import PlainOptimum
from repairkit.inference.core.problem import Problem
from repairkit.inference.core.season import season_of
from repairkit.inference.core.specification import Specification, class_of
from repairkit.inference.core.support import refuse_unsupported, require_fleet
from repairkit.inference.fits.plain import Fit
from repairkit.models.baseline import Baseline
from repairkit.models.bathtub import Superposition
from repairkit.models.effects import Effect
from repairkit.models.monotone import PowerLaw


def fit(
    fleet: Fleet,
    baseline: type[Baseline] | Baseline = PowerLaw,
    *,
    pm: type[Effect] | Effect | None = None,
    repair: type[Effect] | Effect | None = None,
    fixed: Mapping[str, float] | None = None,
    covariates: str | Sequence[str] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    season: bool | int = False,
    nested: bool = False,
) -> Fit:
    """Maximise ℓ = Σ ln λ(failure ages) − Σ ∫ λ. No starting values and no rescaling are needed.

    That is the log-likelihood of a non-homogeneous Poisson process (NHPP) with intensity λ. It holds for imperfect
    repair too, where λ depends on the failures so far. A count of n for a period adds n · ln ∫ λ.

    Args:
        fleet: The log.
        baseline: A class such as ``rk.PowerLaw``. An instance means that its values are known.
        pm: The effect of each PM, as a class or a known instance. Its parameters are prefixed ``pm_``.
        repair: The effect of each repair, prefixed ``repair_``. Without it, repair is minimal.
        fixed: Values to hold, by name.
        covariates: Per-system columns that multiply the intensity by exp(coefficient · value).
            A column of text has one coefficient for each category after the first.
        bounds: A (lowest, highest) pair to search within, by name.
        season: True multiplies the intensity by a yearly wave, and a number up to 4 gives that many harmonics. It
            needs a dated log of a year or more.
        nested: With both ``pm`` and ``repair``, whether a PM acts on all the wear since the last PM. By default it
            acts only on the wear since the last failure or PM.

    Returns:
        The estimates, with methods for intervals, bands, forecasts and residuals.

    Raises:
        FitError: If the log cannot support the model or the likelihood has no maximum. A superposition
            whose likelihood only approaches its highest value is returned, with ``converged`` false
            and a note that names the simpler model.

    Example:
        >>> fit = rk.fit(rk.datasets.load("lhd"), rk.PowerLaw)
        >>> fit.params.round(2).to_dict()
        {'shape': 1.36, 'scale': 314.5}

    References:
        Rigdon and Basu (2000), Statistical Methods for the Reliability of Repairable Systems.
    """
    require_fleet(fleet)
    terms, wave = covariate_terms(fleet, covariates), season_of(season)
    specification = Specification(
        baseline, pm, repair, fixed or {}, bounds or {}, terms, season=wave, nested=nested
    )
    return fit_specification(fleet, specification)


def fit_specification(fleet: Fleet, specification: Specification) -> Fit:
    """:func:`fit`, for a model that is already specified."""
    optimum = plain_optimum(fleet, specification)
    return Fit(fleet, *diagnose(optimum), optimum)


def plain_optimum(fleet: Fleet, specification: Specification) -> PlainOptimum:
    """The maximum of the likelihood, with all systems alike but for their covariates."""
    refuse_unsupported(fleet, specification)
    likelihood = Likelihood(history_of(fleet), specification)
    if issubclass(class_of(specification.baseline), Superposition):
        return BathtubOptimum.find(BathtubProblem(likelihood))
    return PlainOptimum.find(Problem(likelihood))
