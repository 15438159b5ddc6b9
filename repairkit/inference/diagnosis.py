"""What a log cannot support, and what a maximum amounts to, in words."""

import math

import numpy as np

from repairkit.data.fleet import Fleet
from repairkit.display import counted, listed, number
from repairkit.errors import DataError, FitError
from repairkit.inference.problem import Problem
from repairkit.inference.solution import Solution
from repairkit.inference.specification import Specification
from repairkit.models.effects import Canfield
from repairkit.models.monotone import Homogeneous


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
    trial = {name: 0.7 for name in specification.parameters}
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
    coordinates, name = solution.problem.coordinates, solution.problem.specification.name
    if _rises_in_vain(solution):
        return (
            f"{name} has no meaningful maximum: its intensity can only rise, these failures do not come more "
            "often with age, and so it collapses to a constant. Fit rk.Homogeneous, or rk.PowerLaw, which "
            "can also fall."
        )
    for index, way in sorted(solution.runaway.items(), reverse=True):
        if index >= len(coordinates.searched):
            parts = solution.problem.specification.part("", solution.values).components
            lost = index - len(coordinates.searched) if way < 0 else len(parts) - 1
            left = " + ".join(type(part).__name__ for i, part in enumerate(parts) if i != lost)
            return (
                f"{name} has no maximum: the component with {coordinates.levels[lost]} vanishes. "
                f"The data point to the simpler {left}."
            )
        each = coordinates.searched[index]
        target = "infinity" if way > 0 else "minus infinity" if math.isinf(each.lower) else "0"
        limit = each.limits[way > 0]
        return (
            f"{name} has no maximum: the likelihood keeps rising as {each.name} runs to {target}"
            + (f", toward {limit}" if limit else "")
            + f". Fit a simpler model, or hold {each.name} with fixed=."
        )
    if not solution.settled:
        return (
            f"The search for a maximum of {name} did not settle: the likelihood keeps creeping up along a "
            "ridge. Fit a simpler model, or hold a parameter with fixed=."
        )
    return None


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
    if solution.undetermined and not solution.runaway:
        notes.append(
            f"These data do not determine {' and '.join(solution.undetermined)}: other values fit just as "
            "well, so those shown are arbitrary and have no standard error. "
            + (
                "A constant intensity does not depend on age, so making a system younger changes nothing."
                if problem.specification.baseline is Homogeneous and problem.specification.effects
                else "Hold one with fixed=, or fit a simpler model."
            )
        )
    if solution.passed_over:
        notes.append(
            "This is the best interior maximum. The likelihood rises higher only by piling the intensity "
            "onto single failures, which describes nothing."
        )
    return notes + _assumptions(problem, solution.values)


def _assumptions(problem: Problem, values: dict[str, float]) -> list[str]:
    specification, fleet = problem.specification, problem.likelihood.fleet
    if not specification.effects:
        return ["The log has PMs, which this model takes to have no effect."] if len(fleet.pm_times) else []
    notes = []
    if specification.pm is not None and fleet.start.any():
        notes.append("Observation starts after age 0; the log is taken to list every PM before that too.")
    if specification.repair is not None:
        tied = (np.diff(fleet.failure_times) == 0) & (np.diff(fleet.failure_system) == 0)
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
