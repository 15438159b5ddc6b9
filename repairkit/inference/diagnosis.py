"""What a log cannot support, and what a maximum amounts to, in words."""

import math

import numpy as np

from repairkit.arrays import repeats
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.display import counted, listed, number
from repairkit.errors import FitError
from repairkit.inference.likelihood import Likelihood
from repairkit.inference.modes import shares
from repairkit.inference.problem import Problem
from repairkit.inference.solution import Solution
from repairkit.inference.specification import Specification, class_of
from repairkit.messages import Name, option
from repairkit.models.effects import Canfield
from repairkit.models.monotone import Homogeneous
from repairkit.models.unwatched import has_imputed_repairs

# A component of a superposition needs about this many failures before its shape means anything.
_THIN = 5
# With t · λ(t)/Λ(t) above this, most of a component's failures fall in the last 2% of the ages seen.
_STEEP = 50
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


def require_plain_watch(fleet: Fleet, method: str, remedy: str) -> None:
    """Refuse a log that a method for exact times in one unbroken life of each system cannot use."""
    history = history_of(fleet)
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
    if _depends_on_age(specification) and ages_known(history) == "some":
        raise FitError(
            f"{name} depends on age, which is known for only part of this log. Fit it to "
            "fleet.of_known_age(), or fit the whole with " + option(baseline=Name("Homogeneous")) + "."
        )
    if history.periods is not None:
        _refuse_too_few_periods(history, specification)
    if specification.repair is not None:
        _refuse_unknown_repairs(history)
    if history.periods is None and not fleet.failure_times.all():
        _refuse_failure_when_new(fleet, specification)


def _depends_on_age(specification: Specification) -> bool:
    return class_of(specification.baseline) is not Homogeneous or bool(specification.effects)


def _refuse_too_few_periods(history: History, specification: Specification) -> None:
    periods = lives_of(history).history.periods
    assert periods is not None
    own = [each.name for each in specification.baseline._parameters() if each.name in specification.free]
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
    trial = dict.fromkeys(specification.parameters, 0.7)
    with np.errstate(all="ignore"):
        at_zero = specification.part("", trial)._log_intensity(np.zeros(1))
    if not np.isfinite(at_zero).all():
        names = [fleet.names[i] for i in np.unique(fleet.failure_system[fleet.failure_times == 0])]
        raise FitError(
            f"System {listed(names)} has a failure at age 0, where the intensity of {specification.name} is "
            "0 or infinite. Give the failure its true small age, remove it if the system never ran, "
            "or pass " + option(baseline=Name("LogLinear")) + "."
        )


def missing_maximum(solution: Solution) -> str | None:
    """Why the likelihood has no maximum, or None if it has one."""
    name = solution.problem.specification.name
    if _rises_in_vain(solution):
        return (
            f"{name} has no meaningful maximum: its intensity can only rise, these failures do not come more "
            "often with age, and so it collapses to a constant. Pass "
            + option(baseline=Name("Homogeneous"))
            + ", or "
            + option(baseline=Name("PowerLaw"))
            + ", which can also fall."
        )
    if solution.vanished is not None:
        return _one_component(solution, solution.vanished)
    if solution.runaway:
        # A level runs away only to make up for another parameter, and that one tells the story.
        index = max(solution.runaway, key=lambda each: (not _is_level(solution, each), each))
        return f"{name} has no maximum: " + _running_away(solution, index)
    if not solution.settled:
        return (
            f"The search for a maximum of {name} did not settle: the likelihood keeps creeping up along a "
            "ridge. Fit a simpler model, or hold a parameter with " + option(fixed=...) + "."
        )
    return None


def _is_level(solution: Solution, index: int) -> bool:
    searched = solution.problem.coordinates.searched
    return index >= len(searched) or bool(searched[index].level)


def _running_away(solution: Solution, index: int) -> str:
    coordinates, way = solution.problem.coordinates, solution.runaway[index]
    for lost in range(2 * solution.problem.superposed):
        if coordinates.level_coordinate(lost) == (index, way):
            modes = solution.problem.specification.baseline._modes
            return f"its {modes[lost].name} component fades away. Fit {modes[1 - lost].alone}."
    each = coordinates.searched[index]
    if each.name == coordinates.follower and (way < 0) == (each.name == coordinates.ordered[1]):
        alone = solution.problem.specification.baseline._modes[0].alone
        return f"its components coincide, as {' and '.join(coordinates.ordered)} meet. Fit {alone}."
    target = "infinity" if way > 0 else "minus infinity" if math.isinf(each.lower) else "0"
    limit = each.limits[way > 0]
    return (
        f"the likelihood keeps rising as {each.name} runs to {target}"
        + (f", toward {limit}" if limit else "")
        + f". Fit a simpler model, or hold {each.name} with "
        + option(fixed=...)
        + "."
    )


def _one_component(solution: Solution, lost: int) -> str:
    specification, coordinates = solution.problem.specification, solution.problem.coordinates
    gone, kept = specification.baseline._modes[lost], specification.baseline._modes[1 - lost]
    simpler = kept.alone
    if not all(_is_level(solution, index) for index in solution.runaway):
        # What is left has run to a limit of its own.
        part = specification.part("", solution.values).components[1 - lost]
        early, late = part._intensity(np.array([0.25, 0.5]) * coordinates.horizon)
        simpler = {1.0: "Homogeneous", 2.0: "PowerLaw with shape 2"}.get(round(late / early, 2), simpler)
    return (
        f"{specification.name} has no maximum: its {gone.name} component ({', '.join(gone.parameters)}) "
        f"vanishes. The data point to the simpler {simpler}."
    )


def _rises_in_vain(solution: Solution) -> bool:
    """A rising baseline always gains a little from the wait for the first failure; that is not a fit."""
    specification, fleet = solution.problem.specification, solution.problem.likelihood.fleet
    if not specification.baseline._only_rises or specification.fixed or specification.effects:
        return False
    likelihood, windows = solution.problem.likelihood, lives_of(history_of(fleet)).history.windows
    ages = likelihood.at_failures(solution.values)[1]
    if ages.mean() > np.average((windows.start + windows.end) / 2, weights=windows.length):
        return False
    steady = Likelihood(fleet, Specification(Homogeneous))
    constant = float(steady.loglik({"rate": len(ages) / windows.length.sum()}))
    return 2 * (solution.loglik - constant) < 3.84


def cautions(solution: Solution) -> list[str]:
    """Everything else that a reader of the estimates should know."""
    problem = solution.problem
    notes = [
        f"{problem.coordinates.searched[index].name} = {number(bound)} lies on the edge of its range, so it "
        "has no standard error and the other standard errors treat it as known. The profile intervals of "
        "conf_int() allow for it."
        for index, bound in solution.boundary.items()
    ]
    if solution.undetermined and not solution.runaway and solution.vanished is None:
        notes.append(
            f"These data do not determine {' and '.join(solution.undetermined)}: other values fit just as "
            "well, so those shown are arbitrary and have no standard error. "
            + (
                "A constant intensity does not depend on age, so making a system younger changes nothing."
                if problem.specification.baseline is Homogeneous and problem.specification.effects
                else "Hold one with " + option(fixed=...) + ", or fit a simpler model."
            )
        )
    at_limit = bool(solution.runaway) or solution.vanished is not None
    if solution.passed_over:
        notes.append(
            ("" if at_limit else "This is the best interior maximum. ")
            + "The likelihood rises higher only by piling the intensity onto single failures, which "
            "describes nothing."
        )
    if problem.superposed and at_limit:
        notes.append("Standard errors, bands and forecasts are those of the limit, taken as known to hold.")
    if problem.superposed and solution.vanished is None:
        notes += _thin_components(solution) + _late_cluster(solution)
    return notes + assumption_notes(problem, solution.values)


def _late_cluster(solution: Solution) -> list[str]:
    specification, end = solution.problem.specification, np.array(solution.problem.coordinates.span)
    late = specification.part("", solution.values).components[1]
    with np.errstate(all="ignore"):
        steep = end * late._intensity(end) > _STEEP * late._cumulative(end)
    caution = (
        f"The {specification.baseline._modes[1].name} component is a cluster in the last 2% of the ages seen, close "
        "to a spike. Do not forecast from it unless you know that wear sets in that suddenly."
    )
    return [caution] if steep else []


def _thin_components(solution: Solution) -> list[str]:
    specification = solution.problem.specification
    failures = shares(solution.problem.likelihood, solution.values).failures
    return [
        f"The {mode.name} component accounts for only {count:.1f} of the failures, so it may be chance. "
        "Check with rk.compare that it earns its two parameters."
        for mode, count in zip(specification.baseline._modes, failures, strict=True)
        if count < _THIN and not set(mode.parameters).isdisjoint(specification.free)
    ]


def assumption_notes(problem: Problem, values: dict[str, float]) -> list[str]:
    specification, fleet = problem.specification, problem.likelihood.fleet
    history, notes = history_of(fleet), []
    if history.periods is not None:
        notes.append("The failures are counted by period, so this is the likelihood of those counts.")
    if _depends_on_age(specification) and ages_known(history) == "none":
        notes.append(
            "Ages are not known, so time runs from the start of the records. The fit describes how the rate "
            "changed over the records, which need not be how a system ages."
        )
    if not specification.effects:
        return notes + ["The log has PMs, which this model takes to have no effect."] * bool(
            len(fleet.pm_times)
        )
    if specification.pm is not None and fleet.start.any():
        notes.append("Observation starts after age 0; the log is taken to list every PM before that too.")
    elif specification.pm is not None and len(history.windows.joined().system) > len(history):
        notes.append("The log is taken to list every PM in the breaks between its windows too.")
    if specification.repair is not None:
        if imputed := [history.names[i] for i in np.flatnonzero(has_imputed_repairs(history))]:
            notes.append(
                f"The repairs of {listed(imputed)} in the time that was not watched are taken to be evenly "
                "spaced, at each system's own rate. That approximation slightly understates wear."
            )
        tied = repeats(fleet.failure_system, fleet.failure_times)
        if tied.any():
            notes.append("Failures of one system at the same age are taken to share one repair.")
    model = specification.model(values)
    if isinstance(model.pm, Canfield) or isinstance(model.repair, Canfield):
        with np.errstate(all="ignore"):
            curve = model.baseline._intensity(np.linspace(0.01, 1, 50) * problem.coordinates.horizon)
        if (np.diff(curve) < 0).any():
            notes.append(
                "Canfield's model is meant for a rising intensity. This baseline falls, and where it does "
                "the effect is a plain age reduction, which keeps the intensity from turning negative."
            )
    return notes
