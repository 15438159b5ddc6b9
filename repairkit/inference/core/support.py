"""What a log cannot support, whatever its failure times, refused in words before any search."""

import numpy as np

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.display import counted, listed
from repairkit.errors import FitError
from repairkit.inference.core.specification import Specification, class_of
from repairkit.messages import Name, option
from repairkit.models.baseline import log_intensity_of
from repairkit.models.monotone import Homogeneous
from repairkit.models.parameters import parameters_of
from repairkit.models.unwatched import has_imputed_repairs

# Imperfect repair is refused if more than this share of the systems that failed need imputed repairs.
_MOST_IMPUTED = 0.5


def require_fleet(fleet: Fleet) -> None:
    """Refuse anything but a fleet with at least one failure and some time observed."""
    if not len(history_of(fleet).failures.time):
        raise FitError(
            f"There are no failures in the log of {listed(fleet.names)}, so there is nothing to estimate. "
            "Check that the failures are labelled 'failure', or add systems that have failed."
        )
    if not (fleet.end > fleet.start).any():
        raise FitError("No time passes in this log. Give each system's age at the end of observation.")


def require_plain_watch(history: History, method: str, remedy: str) -> None:
    """Refuse a log that a method for exact times in one unbroken life of each system cannot use."""
    found = {
        "counts its failures by period": history.periods is not None,
        "has breaks in its observation": len(history.windows.joined().system) > len(history),
        "has renewals": len(history.renewals.time) > 0,
    }
    for feature, present in found.items():
        if present:
            raise FitError(
                f"{method} needs exact failure times in one unbroken life of each system, and this log "
                f"{feature}. {remedy}"
            )


def require_known_ages(fleet: Fleet) -> None:
    """A policy says at what age to act, which a log cannot do unless it gives the ages."""
    if (known := ages_known(history_of(fleet))) != "all":
        raise FitError(
            "A policy says at what age to act, and this log gives "
            + (
                "no ages. Give each system's in-service date when reading it."
                if known == "none"
                else "the ages of only some systems. Fit the model to fleet.of_known_age()."
            )
        )


def require_systems(fleet: Fleet) -> None:
    """Refuse a log that cannot show how systems differ."""
    require_fleet(fleet)
    if (fleet.end > fleet.start).sum() < 2:
        raise FitError("One system cannot show how systems differ. Add more, or use rk.fit.")


def refuse_unsupported(fleet: Fleet, specification: Specification) -> None:
    """Raise if the log cannot identify the model, whatever its failure times."""
    require_fleet(fleet)
    name, free = specification.name, specification.free
    if len(fleet.failure_times) < len(free):
        raise FitError(
            f"{counted(len(fleet.failure_times), 'failure')} in {listed(fleet.names)}: too few for the "
            f"{len(free)} parameters of {name}. Add systems, or pass "
            + option(fixed=...)
            + " or "
            + option(baseline=Name("Homogeneous"))
            + "."
        )
    pm_is_free = any(each.startswith("pm_") for each in free)
    if pm_is_free and not (fleet.pm_times < fleet.end[fleet.pm_system]).any():
        raise FitError(
            "The log has no PM with any running time after it, so the effect of PM cannot be estimated. "
            "Add the PM rows, or leave out " + option(pm=...) + "."
        )
    history = history_of(fleet)
    if depends_on_age(specification) and ages_known(history) == "some":
        raise FitError(
            f"{name} depends on age, which is known for only part of this log. Fit it to "
            "fleet.of_known_age(), or fit the whole with " + option(baseline=Name("Homogeneous")) + "."
        )
    if specification.season:
        specification.season.refuse_unsupported(history)
    if history.periods is not None:
        _refuse_too_few_periods(history, specification)
    if specification.repair is not None:
        _refuse_unknown_repairs(history)
    if history.periods is None and not fleet.failure_times.all():
        _refuse_failure_when_new(fleet, specification)


def depends_on_age(specification: Specification) -> bool:
    """Whether the intensity of a model can change with age."""
    return class_of(specification.baseline) is not Homogeneous or bool(specification.effects)


def _refuse_too_few_periods(history: History, specification: Specification) -> None:
    periods = lives_of(history).history.periods
    assert periods is not None
    own = [each.name for each in parameters_of(specification.baseline) if each.name in specification.free]
    if (spans := len(np.unique(periods.start + 1j * periods.end))) < len(own):
        raise FitError(
            f"The failures are counted in only {counted(spans, 'period')} of age: too few for the {len(own)} "
            f"parameters of {specification.name}. Use shorter periods, or pass "
            + option(baseline=Name("Homogeneous"))
            + "."
        )


def _refuse_unknown_repairs(history: History) -> None:
    if history.periods is not None:
        raise FitError(
            "Imperfect repair depends on the time since each failure, and this log only counts its failures by "
            "period. Leave out " + option(repair=...) + ", or give finer times."
        )
    if (imputed := has_imputed_repairs(history)).sum() > _MOST_IMPUTED * (history.failure_counts > 0).sum():
        raise FitError(
            "Imperfect repair depends on every earlier failure, but observation of "
            f"{listed([history.names[i] for i in np.flatnonzero(imputed)])} starts after age 0 or has breaks, and "
            "too few systems have a whole history. Leave out those systems, or " + option(repair=...) + "."
        )


def _refuse_failure_when_new(fleet: Fleet, specification: Specification) -> None:
    # Any values will do that are not a special case, such as a shape of 1.
    trial = dict.fromkeys(specification.parameters, 0.7)
    with np.errstate(all="ignore"):
        at_zero = log_intensity_of(specification.part("", trial), np.zeros(1))
    if not np.isfinite(at_zero).all():
        names = [fleet.names[i] for i in np.unique(fleet.failure_system[fleet.failure_times == 0])]
        raise FitError(
            f"System {listed(names)} has a failure at age 0, where the intensity of {specification.name} is "
            "0 or infinite. Give the failure its true small age, remove it if the system never ran, "
            "or pass " + option(baseline=Name("LogLinear")) + "."
        )
