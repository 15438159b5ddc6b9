"""What a log cannot support, and what a maximum amounts to, in words."""

import math

import numpy as np

from repairkit.arrays import repeats
from repairkit.data.fleet import Fleet
from repairkit.display import counted, listed, number
from repairkit.errors import DataError, FitError
from repairkit.inference.modes import shares
from repairkit.inference.problem import Problem
from repairkit.inference.solution import Solution
from repairkit.inference.specification import Specification
from repairkit.models.effects import Canfield
from repairkit.models.monotone import Homogeneous

# A component of a superposition needs about this many failures before its shape means anything.
_THIN = 5
# With t · λ(t)/Λ(t) above this, most of a component's failures fall in the last 2% of the ages seen.
_STEEP = 50


def require_fleet(fleet: Fleet) -> None:
    """Refuse anything but a fleet with at least one failure and some time observed."""
    if not isinstance(fleet, Fleet):
        raise DataError(f"Expected a Fleet, not {type(fleet).__name__}. Make one with rk.read(...) first.")
    if not len(fleet.failure_times):
        raise FitError(
            f"There are no failures in the log of {listed(fleet.names)}, so there is nothing to estimate. "
            "Check that the failures are labelled 'failure', or add systems that have failed."
        )
    if not (fleet.end > fleet.start).any():
        raise FitError("No time passes in this log. Give each system's age at the end of observation.")


def refuse_unsupported(fleet: Fleet, specification: Specification) -> None:
    """Raise if the log cannot identify the model, whatever its failure times."""
    require_fleet(fleet)
    name, free = specification.name, specification.free
    if len(fleet.failure_times) < len(free):
        raise FitError(
            f"{counted(len(fleet.failure_times), 'failure')} in {listed(fleet.names)}: too few for the "
            f"{len(free)} parameters of {name}. Add systems, pass fixed=, or fit rk.Homogeneous."
        )
    pm_is_free = any(each.startswith("pm_") for each in free)
    if pm_is_free and not (fleet.pm_times < fleet.end[fleet.pm_system]).any():
        raise FitError(
            "The log has no PM with any running time after it, so the effect of PM cannot be estimated. "
            "Add the PM rows, or leave out pm=."
        )
    if specification.repair is not None and fleet.start.any():
        late = [fleet.names[i] for i in np.flatnonzero(fleet.start)]
        raise FitError(
            f"Imperfect repair depends on every earlier failure, but observation of {listed(late)} starts "
            "after age 0. Leave out those systems, or repair=."
        )
    if not fleet.failure_times.all():
        _refuse_failure_when_new(fleet, specification)


def _refuse_failure_when_new(fleet: Fleet, specification: Specification) -> None:
    trial = dict.fromkeys(specification.parameters, 0.7)
    with np.errstate(all="ignore"):
        at_zero = specification.part("", trial)._log_intensity(np.zeros(1))
    if not np.isfinite(at_zero).all():
        names = [fleet.names[i] for i in np.unique(fleet.failure_system[fleet.failure_times == 0])]
        raise FitError(
            f"System {listed(names)} has a failure at age 0, where the intensity of {specification.name} is "
            "0 or infinite. Give the failure its true small age, remove it if the system never ran, "
            "or fit rk.LogLinear."
        )


def missing_maximum(solution: Solution) -> str | None:
    """Why the likelihood has no maximum, or None if it has one."""
    name = solution.problem.specification.name
    if _rises_in_vain(solution):
        return (
            f"{name} has no meaningful maximum: its intensity can only rise, these failures do not come more "
            "often with age, and so it collapses to a constant. Fit rk.Homogeneous, or rk.PowerLaw, which "
            "can also fall."
        )
    if solution.vanished is not None:
        return _one_component(solution, solution.vanished)
    if solution.runaway:
        # A level runs away only to make up for another parameter, and that one tells the story.
        index = max(solution.runaway, key=lambda each: (not _is_level(solution, each), each))
        return f"{name} has no maximum: {_running_away(solution, index)}"
    if not solution.settled:
        return (
            f"The search for a maximum of {name} did not settle: the likelihood keeps creeping up along a "
            "ridge. Fit a simpler model, or hold a parameter with fixed=."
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
        + f". Fit a simpler model, or hold {each.name} with fixed=."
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
    middles = (fleet.start + fleet.end) / 2
    if fleet.failure_times.mean() > np.average(middles, weights=fleet.end - fleet.start):
        return False
    failures = len(fleet.failure_times)
    constant = failures * (math.log(failures / (fleet.end - fleet.start).sum()) - 1)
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
                else "Hold one with fixed=, or fit a simpler model."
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
    if not specification.effects:
        return ["The log has PMs, which this model takes to have no effect."] if len(fleet.pm_times) else []
    notes = []
    if specification.pm is not None and fleet.start.any():
        notes.append("Observation starts after age 0; the log is taken to list every PM before that too.")
    if specification.repair is not None:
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
