"""What a maximum amounts to, in words: why there is none, or what a reader of the estimates should know."""

import numpy as np

from repairkit.arrays import Array, repeats
from repairkit.data.lives import ages_known
from repairkit.display import listed
from repairkit.errors import FitError
from repairkit.inference.core.optimum import Optimum
from repairkit.inference.core.specification import class_of
from repairkit.inference.core.support import depends_on_age
from repairkit.messages import option
from repairkit.models.baseline import intensity_of
from repairkit.models.effects import Canfield, acts_on_latest_wear
from repairkit.models.monotone import Homogeneous
from repairkit.models.reduction import reduces_intensity
from repairkit.models.unwatched import has_imputed_repairs

# A baseline that rises by less than this factor over the ages seen is level.
_LEAST_RISE = 1.02


def diagnose(optimum: Optimum) -> tuple[bool, tuple[str, ...]]:
    """Whether the likelihood has a maximum, and the notes of the fit.

    Raises:
        FitError: If it has none, unless the limit that it approaches is itself a useful model.
    """
    _refuse_reduction_without_wear(optimum)
    reason = _missing_maximum(optimum)
    if reason and not optimum.objective.pooled.has_useful_limits:
        raise FitError(reason)
    notes = [reason] if reason else []
    notes += optimum.boundary_notes()
    if optimum.undetermined and not optimum.curvature.diverging and not optimum.degeneracy():
        notes.append(_ridge(optimum))
    return reason is None, (*notes, *optimum.cautions(), *_assumptions(optimum))


def _baseline_curve(optimum: Optimum) -> Array:
    baseline = optimum.specification.model(optimum.values).baseline
    with np.errstate(all="ignore"):
        return intensity_of(baseline, np.linspace(0.01, 1, 50) * optimum.likelihood.history.oldest_age)


def _refuse_reduction_without_wear(optimum: Optimum) -> None:
    specification = optimum.specification
    if class_of(specification.baseline) is Homogeneous or not any(
        map(reduces_intensity, specification.effects.values())
    ):
        return
    curve = _baseline_curve(optimum)
    if not curve[-1] > _LEAST_RISE * curve.min():
        raise FitError(
            f"{specification.name} is a model of wear that maintenance takes away, and this log shows no wear. "
            "Fit it without that effect."
        )


def _missing_maximum(optimum: Optimum) -> str | None:
    name, pooled, diverging = optimum.objective.name, optimum.objective.pooled, optimum.curvature.diverging
    if degeneracy := optimum.degeneracy():
        return degeneracy
    if own := [index for index in diverging if index < len(pooled.coordinates)]:
        # A level diverges only to make up for another parameter, and that one tells the story.
        shapes = [
            index
            for index in own
            if pooled.coordinates[index] not in ("", *pooled.transform.level_parameters)
        ]
        index = max(shapes or own)
        return f"{name} has no maximum: " + pooled.limit_in_words(index, diverging[index])
    if diverging:
        return (
            f"{name} has no maximum: the likelihood keeps rising toward extreme values of "
            f"{' and '.join(optimum.undetermined) or 'its parameters'}. Fit a simpler baseline or fewer random effects."
        )
    if not optimum.converged:
        return (
            f"The search for a maximum of {name} did not settle: the likelihood keeps creeping up along a "
            "ridge. Fit a simpler model, or hold a parameter with " + option(fixed=...) + "."
        )
    return None


def _ridge(optimum: Optimum) -> str:
    specification = optimum.specification
    return (
        f"These data do not determine {' and '.join(optimum.undetermined)}: other values fit just as "
        "well, so those shown are arbitrary and have no standard error. "
        + (
            "A constant intensity does not depend on age, so making a system younger changes nothing."
            if specification.baseline is Homogeneous and specification.effects
            else "Hold one with " + option(fixed=...) + ", or fit a simpler model."
        )
    )


def _assumptions(optimum: Optimum) -> list[str]:
    specification, history, notes = optimum.specification, optimum.likelihood.history, []
    if history.periods is not None:
        notes.append("The failures are counted by period, so this is the likelihood of those counts.")
    if depends_on_age(specification) and ages_known(history) == "none":
        notes.append(
            "Ages are not known, so time runs from the start of the records. The fit describes how the rate "
            "changed over the records, which need not be how a system ages."
        )
    if specification.season:
        notes += specification.season.cautions(history)
    if not specification.effects:
        return notes + ["The log has PMs, which this model takes to have no effect."] * bool(
            len(history.pms.time)
        )
    if specification.pm is not None and history.start.any():
        notes.append("Observation starts after age 0; the log is taken to list every PM before that too.")
    elif specification.pm is not None and len(history.windows.joined().system) > len(history):
        notes.append("The log is taken to list every PM in the breaks between its windows too.")
    if specification.repair is not None:
        if imputed := [history.names[i] for i in np.flatnonzero(has_imputed_repairs(history))]:
            notes.append(
                f"The repairs of {listed(imputed)} in the time that was not watched are taken to be evenly "
                "spaced, at each system's own rate. That approximation slightly understates wear."
            )
        if repeats(*history.failures).any():
            notes.append("Failures of one system at the same age are taken to share one repair.")
        if (
            specification.pm is not None
            and acts_on_latest_wear(specification.pm)
            and not specification.nested
        ):
            notes.append(
                "Here a PM acts only on the wear since the last failure or PM, even if repair is minimal. For a PM "
                "that acts on all the wear since the last PM, pass " + option(nested=True) + "."
            )
    canfield = any(issubclass(class_of(each), Canfield) for each in specification.effects.values())
    if canfield and (np.diff(_baseline_curve(optimum)) < 0).any():
        notes.append(
            "Canfield's model is meant for a rising intensity. This baseline falls, and where it does "
            "the effect is a plain age reduction, which keeps the intensity from turning negative."
        )
    return notes
