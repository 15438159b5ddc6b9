"""How often each kind of interval covers the truth, over thousands of simulated runs of one plan.

With the level of each group profiled out, the likelihood of a run is concave in the shape alone, so all
the runs are fitted at once.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet, history_of
from repairkit.inference.palt.information import log_variances
from repairkit.numerics.wald import critical_value
from repairkit.planning.palt.plan import PaltPlan


class Runs(NamedTuple):
    """For each parameter and run, (3, runs): the estimate, and whether each method's 95% interval covers."""

    estimates: Array
    covered: dict[str, Array]


def many_runs(plan: PaltPlan, runs: int, seed: Seed) -> Fleet:
    """One fleet that holds every run: system i belongs to run i mod ``runs``."""
    copies = replace(
        plan, use_systems=plan.use_systems * runs, accelerated_systems=plan.accelerated_systems * runs
    )
    return copies.simulate(seed=seed)


def fit_runs(plan: PaltPlan, fleet: Fleet) -> Runs:
    """Fit each run of a failure-truncated plan. The normal and log-normal intervals are Srivastava and Jain's."""
    assert plan.failures is not None
    runs, groups = len(fleet) // plan.systems, (slice(plan.use_systems), slice(plan.use_systems, None))
    speed = np.where(history_of(fleet).columns["condition"] == "use", 1.0, plan.acceleration) / plan.scale
    # Ages are on the scale of the true Λ, where the truth is shape = scale = acceleration = 1.
    ends = plan.shape * np.log(speed * fleet.end).reshape(plan.systems, runs).T
    logs = plan.shape * np.log(speed[fleet.failure_system] * fleet.failure_times)
    sums = np.bincount(fleet.failure_system, logs).reshape(plan.systems, runs).sum(axis=0)
    use, accelerated = plan.failures * plan.use_systems, plan.failures * plan.accelerated_systems

    def exposures(shape: Array) -> list[Array]:
        return [np.exp(shape[..., None] * ends[:, group]).sum(axis=-1) for group in groups]

    def free(count: int, exposure: Array) -> Array:
        return count * (np.log(count / exposure) - 1)

    def peak(levels: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        shapes = np.ones(runs)

        def loglik(shape: Array) -> Array:
            return (use + accelerated) * np.log(shape) + shape * sums + levels(*exposures(shape))

        for _ in range(12):
            below, here, above = (loglik(shapes * np.exp(step)) for step in (-1e-3, 0.0, 1e-3))
            curvature = np.maximum(2 * here - below - above, 1e-9)
            shapes = shapes * np.exp(np.clip(5e-4 * (above - below) / curvature, -0.7, 0.7))
        return shapes, loglik(shapes)

    shape, best = peak(lambda slow, fast: free(use, slow) + free(accelerated, fast))
    slow, fast = exposures(np.ones(runs))
    held = [
        sums + free(use, slow) + free(accelerated, fast),
        peak(lambda slow, fast: free(accelerated, fast) - slow)[1],
        peak(lambda slow, fast: free(use + accelerated, slow + fast))[1],
    ]
    slow, fast = exposures(shape)
    levels = np.log([slow / use, slow / use * accelerated / fast])
    errors = np.vstack([np.log(shape), levels / (shape * plan.shape)])
    # Under failure truncation the variances depend on the estimates only through the shape.
    spread = np.sqrt(log_variances(plan.shape, *plan._setting.moments(plan._design))[0])[:, None]
    z = critical_value(0.95)
    reach = z * spread / np.array([np.ones(runs), shape, shape])
    with np.errstate(over="ignore"):
        covered = {
            "profile": 2 * (best - np.array(held)) <= z * z,
            "lognormal": np.abs(errors) <= reach,
            "normal": np.abs(np.expm1(-errors)) <= reach,
        }
        return Runs(plan._setting.values[:, None] * np.exp(errors), covered)
