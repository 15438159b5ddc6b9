"""The regression of cumulative counts on age that the tables of Mun, Kvam and Bae (2021) come from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairkit.arrays import Array, ranks
from repairkit.data.fleet import Fleet, history_of
from repairkit.display import listed
from repairkit.errors import DataError, FitError, require_choice
from repairkit.inference.core.support import require_plain_watch, require_systems
from repairkit.inference.counts.regression import LinearModel, NonlinearModel, Regression
from repairkit.inference.counts.result import Coefficients, CountsFit
from repairkit.inference.fits.fitting import fit
from repairkit.inference.mixed.structure import LEVEL, effect_names
from repairkit.models.baseline import Baseline, cumulative_of
from repairkit.models.monotone import PowerLaw
from repairkit.models.parameters import gathered, parameters_of

WARNING = (
    "This regression takes the cumulative counts of one system to have independent errors, but each count "
    "contains all the earlier ones. Its p-values are far too small and its intervals too short, and its AIC "
    "cannot be set against that of a point process. Use rk.fit_mixed for decisions."
)


def fit_mixed_counts(
    fleet: Fleet,
    baseline: type[Baseline] = PowerLaw,
    *,
    random: str | Sequence[str] | None = None,
    covariance: str = "general",
    form: str = "nonlinear",
) -> CountsFit:
    """Fit j = Λ(tᵢⱼ; β + bᵢ) + noise: a Gaussian regression of each failure's number j on its age.

    This is the method behind Tables 2 to 4 of Mun, Kvam and Bae (2021), by maximum likelihood with the
    Lindstrom-Bates linearisation. It finds differences between systems that are identical, so use it to
    reproduce or to teach, and :func:`fit_mixed` to decide.

    Args:
        fleet: The log, with failures in two or more systems.
        baseline: The class of the curve Λ.
        random: The parameters that have a normal effect added to them: by default all, and none for ``[]``.
        covariance: ``"general"`` or ``"diagonal"``.
        form: ``"linear"`` fits ln j = (intercept + b₁) + (shape + b₂) ln t + noise by REML, their
            "GLMM" for a power law. Its effects are called ``"level"`` and ``"shape"``.

    Returns:
        The regression, with each system's own curve.

    Example:
        >>> fit = rk.fit_mixed_counts(rk.datasets.load("lhd"), random="scale")
        >>> round(float(fit.params["shape"]), 2)
        1.28

    References:
        Mun, Kvam and Bae (2021), IEEE Access, doi:10.1109/ACCESS.2021.3077605.
    """
    require_systems(fleet)
    require_plain_watch(history_of(fleet), "A regression on cumulative counts", "Use rk.fit_mixed.")
    correlated = require_choice(covariance, "covariance", ("general", "diagonal")) == "general"
    linear = require_choice(form, "form", ("nonlinear", "linear")) == "linear"
    if not (isinstance(baseline, type) and issubclass(baseline, Baseline)):
        raise DataError(f"Pass the class of a baseline, such as rk.PowerLaw, not {baseline!r}.")
    if linear and baseline is not PowerLaw:
        raise DataError("form='linear' is for rk.PowerLaw, whose ln Λ is a straight line in ln t.")
    choices = [LEVEL, "shape"] if linear else [each.name for each in parameters_of(baseline)]
    none = isinstance(random, list | tuple) and not random
    names = () if none else effect_names(choices if random is None else random)
    if unknown := [name for name in names if name not in choices]:
        raise DataError(
            f"This regression has no parameter {listed(unknown)}. Choose from {', '.join(choices)}."
        )
    if (fleet.failure_counts > 0).sum() < 2 or len(fleet.failure_times) <= len(choices) + len(names) + 2:
        raise FitError(
            "A regression on counts needs several failures in two or more systems. Add systems, or use rk.fit."
        )
    positions = [choices.index(name) for name in names]
    try:
        with np.errstate(all="ignore"):
            coefficients, found = (_log_log if linear else _nonlinear)(fleet, baseline, positions, correlated)
        usable = np.isfinite(found.loglik) and found.variance > 0 and np.isfinite(found.covariance).all()
    except np.linalg.LinAlgError:
        usable = False
    if not usable:
        raise FitError(
            f"The counts do not determine this regression on {baseline.__name__}. "
            "Try fewer random effects or another baseline."
        )
    return CountsFit(
        fleet, names, found.converged, _notes(fleet, coefficients, found), correlated, coefficients, found
    )


def _log_log(
    fleet: Fleet, baseline: type[Baseline], random: list[int], correlated: bool
) -> tuple[Coefficients, Regression]:
    if fleet.start.any() or not fleet.failure_times.all():
        raise FitError(
            "A log-log line needs every system watched from age 0, and no failure at age 0. "
            "Leave out form='linear'."
        )
    design = np.column_stack([np.ones(len(fleet.failure_times)), np.log(fleet.failure_times)])
    model = LinearModel(
        design, np.log(ranks(fleet.failure_counts) + 1), history_of(fleet).failure_bounds, random, correlated
    )
    factor = model.best_factor(None, True) if random else np.zeros((2, 0))
    return Coefficients(baseline, np.ones(2), linear=True), model.estimates(factor, True)


def _nonlinear(
    fleet: Fleet, baseline: type[Baseline], random: list[int], correlated: bool
) -> tuple[Coefficients, Regression]:
    pooled, parameters = fit(fleet, baseline).params.to_numpy(), parameters_of(baseline)
    positive = np.array([each.lower >= 0 for each in parameters])
    units = np.where(positive, pooled, [fleet.end.max() ** each.time_power for each in parameters])
    coefficients, system = Coefficients(baseline, units), fleet.failure_system

    def curve(own: Array) -> Array:
        each = coefficients.baseline(np.where(positive & (own <= 0), np.nan, own))
        fitted = cumulative_of(gathered(each, system), fleet.failure_times)
        return fitted - cumulative_of(each, fleet.start)[..., system] if fleet.start.any() else fitted

    counts = ranks(fleet.failure_counts) + 1.0
    return coefficients, NonlinearModel(
        curve, counts, history_of(fleet).failure_bounds, random, correlated
    ).fit(pooled / units)


def _notes(fleet: Fleet, coefficients: Coefficients, found: Regression) -> tuple[str, ...]:
    notes = [WARNING]
    if not found.converged:
        notes.append("The Lindstrom-Bates steps did not settle, so these are the last values, not a maximum.")
    lowest = (found.coefficients + found.effects).min(axis=0)
    for index in np.flatnonzero(coefficients.positive & (lowest < 1e-4)):
        notes.append(
            f"The least squares push {coefficients.names[index]} to 0, the edge of its range, for at least one "
            "system. The standard errors do not hold there. Try another baseline."
        )
    sd = np.sqrt(np.diag(found.random_covariance))
    # A spread far below the standard error of the coefficient that is best known moves no curve.
    if (sd < 1e-3 * np.sqrt(np.diag(found.covariance)).min()).any():
        notes.append("A variance is estimated as 0, on the edge of its range. Try one effect less.")
    elif len(sd) > 1 and np.linalg.eigvalsh(found.random_covariance / np.outer(sd, sd))[0] < 1e-5:
        notes.append("The covariance is singular: the effects move in lockstep. Try one effect less.")
    if quiet := [name for name, count in zip(fleet.names, fleet.failure_counts, strict=True) if not count]:
        notes.append(f"Systems with no failures give this regression no points at all: {listed(quiet)}.")
    if len(fleet.pm_times):
        notes.append("The log has PMs, which this model takes to have no effect.")
    return tuple(notes)
