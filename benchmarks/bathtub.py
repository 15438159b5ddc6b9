"""The superposed log-linear fit: its speed, and its reliability against a slow search that shares no code with it.

python -m benchmarks.bathtub [histories], where 0 only times the fits
"""

import sys
import timeit
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import repairkit as rk
from repairkit.arrays import Array
from repairkit.papers.bathtub_guns import simulate_gun
from repairkit.parallel import repeat

# On a time axis from 0 to 1, the slow search takes β₂ up to here.
STEEPEST = 300.0


class Outcome(NamedTuple):
    """One history: how far the slow search beat the fit, β₂·tₙ, the rising part's failures, and the search's β₂·tₙ."""

    shortfall: float
    steepness: float
    rising: float
    converged: bool
    rival_steepness: float


def _objective(point: Array, ages: Array) -> tuple[float, Array]:
    """Minus the paper's Eq. 12, less constants, and its gradient in (ln β₁, ln β₂, logit of the rising share)."""
    rates, share = np.exp(point[:2, None]), 1 / (1 + np.exp(-point[2]))
    distances = np.array([ages, 1 - ages])
    parts = np.array([[1 - share], [share]]) * rates / -np.expm1(-rates) * np.exp(-rates * distances)
    total = parts.sum(axis=0) + 1e-300
    slopes = (parts / total * (1 - rates * distances - rates * np.exp(-rates) / -np.expm1(-rates))).sum(
        axis=1
    )
    return -np.log(total).sum(), -np.append(slopes, (parts[1] / total).sum() - share * len(ages))


def slow_search(times: Array, end: float, starts: int, rng: np.random.Generator) -> tuple[float, float]:
    """The highest log-likelihood that L-BFGS-B reaches from random starts, short of the steepest β₂; and its β₂·tₙ."""
    count, best = len(times), (-np.inf, 0.0)
    bounds = [(-15, 12), (-15, np.log(STEEPEST)), (-25, 25)]
    for start in rng.uniform([-2, -2, -4], [7, 5, 4], (starts, 3)):
        found = minimize(_objective, start, (times / end,), "L-BFGS-B", True, bounds=bounds, tol=1e-12)
        if found.x[1] < bounds[1][1] - 1e-3:
            best = max(best, (-found.fun, np.exp(found.x[1])))
    return best[0] + count * (np.log(count / end) - 1), best[1]


def check(index: int, rng: np.random.Generator, starts: int = 60) -> Outcome:
    """Fit one simulated history of one of the eight guns, both ways."""
    history = simulate_gun(index % 8 + 1, seed=rng)
    fit, end = rk.fit(history, rk.SuperposedLogLinear), history.end[0]
    rising = float(fit.model.baseline.components[1].cumulative_intensity(end))
    best, steepness = slow_search(history.failure_times, end, starts, rng)
    return Outcome(best - fit.loglik, fit.params["beta2"] * end, rising, fit.converged, steepness)


def milliseconds(history: rk.Fleet, baseline: type[rk.Baseline]) -> float:
    """The best of three fits."""
    return 1000 * min(timeit.repeat(lambda: rk.fit(history, baseline), number=1, repeat=3))


def main(histories: int = 500) -> None:
    guns = [simulate_gun(1, seed=seed) for seed in range(30)]
    for baseline in (rk.SuperposedLogLinear, rk.SuperposedPowerLaw, rk.BathtubBounded, rk.MusaOkumoto):
        times = [milliseconds(history, baseline) for history in guns]
        target = " (target: under 30 ms)" * (baseline is rk.SuperposedLogLinear)
        print(
            f"{baseline.__name__}, 62 failures: median {np.median(times):.1f} ms, most {max(times):.1f} ms{target}"
        )
    if not histories:
        return
    shortfall, steepness, rising, converged, rival = np.array(repeat(check, histories, seed=2013)).T
    print(f"{histories} simulated gun histories, none of which raised an error:")
    print(f"  as good as a 60-start search, to 0.0001: {np.mean(shortfall < 1e-4):.1%} (target: 99%)")
    print(f"  where the search is higher, its β₂·tₙ is {np.sort(rival[shortfall >= 1e-4]).round().tolist()}")
    print(
        f"  spikes (a steep rising part with under 2 failures): {np.sum((steepness > 10) & (rising < 2))} (target: 0)"
    )
    print(f"  steepest β₂·tₙ {steepness.max():.1f}")
    print(f"  a limit and not a maximum: {np.sum(converged == 0)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
