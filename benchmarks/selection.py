"""Speed, size and power of the test of fit and of selection: ``python -m benchmarks.selection [PART ...]``.

``--store`` runs the third designed problem by both methods and rewrites the results that the book shows.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np

import repairkit as rk
from repairkit.papers import model_selection_problems as problems
from repairkit.parallel import repeat


def selection(_: int) -> None:
    fleet, timings = rk.datasets.load("five_systems"), []
    for seed in range(6):
        began = time.perf_counter()
        rk.select(problems.four_fits(fleet), evidence="bootstrap", test="paper", samples=500, seed=seed)
        timings.append(time.perf_counter() - began)
    print(
        f"The paper's selection, 4 fits x 500 resamples: {np.median(timings[1:]):.3f} s, "
        f"or {timings[0]:.2f} s with the imports (target: under 1 s)"
    )


def study(workers: int) -> None:
    began = time.perf_counter()
    found = problems.third_problem(workers=workers)
    print(
        f"The third problem on {workers} workers: {time.perf_counter() - began:.0f} s (target: under 120 s)"
    )
    print(found)


def _p_values(effect: type, systems: int, _: int, rng: np.random.Generator) -> list[float]:
    fit = rk.fit(problems.simulate(rk.KijimaI(a=0.5), systems, seed=rng), problems.BASELINE, pm=effect)
    return [rk.goodness_of_fit(fit, seed=rng).p_value, rk.goodness_of_fit(fit, method="paper").p_value]


def _rejections(effect: type, runs: int, target: str, workers: int) -> None:
    for systems in (5, 20, 60):
        tails = np.array(repeat(partial(_p_values, effect, systems), runs, seed=systems, workers=workers))
        default, printed = (tails <= 0.05).mean(axis=0)
        print(
            f"{effect.__name__} fitted to {runs} Kijima I fleets of {systems}: the default test rejects "
            f"{default:.1%} ({target}), the printed test {printed:.1%}",
            flush=True,
        )


def size(workers: int) -> None:
    _rejections(rk.KijimaI, 1000, "target: 3-7%", workers)


def power(workers: int) -> None:
    _rejections(rk.Nonlinear, 200, "the model is wrong, so more is better", workers)


def policy(_: int) -> None:
    costs, lives = problems.COSTS, 200_000
    imperfect = rk.Model(problems.BASELINE, pm=rk.Nakagawa(a=1.3), repair=rk.KijimaI(a=0.8))
    for model in (problems.FIRST_TRUTH, problems.SECOND_TRUTH, imperfect):
        best = rk.periodic_policy(model, costs)
        pm_times = best.interval * np.arange(1, best.cycles)
        counts = model.simulate(lives, best.replacement_age, pm_times=pm_times, seed=1).failure_counts
        rates = (costs.repair * counts + costs.pm * len(pm_times) + costs.replacement) / best.replacement_age
        print(
            f"{best.advice} Cost rate {best.cost_rate:.5f}; "
            f"{lives:,} simulated lives give {rates.mean():.5f} ± {rates.std() / lives**0.5:.5f}"
        )


def store(workers: int) -> None:
    for method in problems.METHODS:
        table = problems.third_problem(method=method, workers=workers).table
        table.round(4).to_csv(Path(problems.__file__).with_name(f"model_selection_{method}.csv"))


def main() -> None:
    parts = {part.__name__: part for part in (selection, study, policy, size, power)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--store", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    for part in [store] if arguments.store else [parts[name] for name in arguments.parts or parts]:
        part(arguments.workers)


if __name__ == "__main__":
    main()
