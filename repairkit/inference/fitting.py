"""Maximum-likelihood fitting of any baseline with any effects."""

from collections.abc import Mapping, Sequence

from repairkit.data.fleet import Fleet
from repairkit.errors import FitError
from repairkit.inference.covariates import covariate_terms
from repairkit.inference.diagnosis import cautions, missing_maximum, refuse_unsupported, require_fleet
from repairkit.inference.likelihood import Likelihood
from repairkit.inference.problem import Problem
from repairkit.inference.result import Fit
from repairkit.inference.solution import best_solution
from repairkit.inference.specification import Specification
from repairkit.models.baseline import Baseline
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
) -> Fit:
    """Maximise ℓ = Σ ln λ(failure ages) − Σ ∫ λ. No starting values and no rescaling are needed.

    Args:
        fleet: The log.
        baseline: A class such as ``rk.PowerLaw``. An instance means that its values are known.
        pm: The effect of each PM, as a class or a known instance. Its parameters are prefixed ``pm_``.
        repair: The effect of each repair, prefixed ``repair_``. Without it, repair is minimal.
        fixed: Values to hold, by name.
        covariates: Per-system columns that multiply the intensity by exp(coefficient · value).
            A column of text has one coefficient for each category after the first.
        bounds: A (lowest, highest) pair to search within, by name.

    Raises:
        FitError: If the log cannot support the model or the likelihood has no maximum. A superposition
            whose likelihood only approaches its highest value is returned, with ``converged`` false
            and a note that names the simpler model.
    """
    require_fleet(fleet)
    terms = covariate_terms(fleet, covariates)
    return fit_specification(fleet, Specification(baseline, pm, repair, fixed or {}, bounds or {}, terms))


def fit_specification(fleet: Fleet, specification: Specification) -> Fit:
    """:func:`fit`, for a model that is already specified."""
    refuse_unsupported(fleet, specification)
    problem = Problem(Likelihood(fleet, specification))
    solution = best_solution(problem, problem.search())
    reason = missing_maximum(solution)
    if reason and len(problem.coordinates.levels) < 2:
        raise FitError(reason)
    return Fit(fleet, reason is None, (*([reason] if reason else []), *cautions(solution)), solution)
