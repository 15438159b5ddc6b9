"""How often the report claims what is not there, how often it finds what is, and how long it takes.

python -m benchmarks.report [--runs 200] [--workers 1] [false] [true] [speed]
"""

import argparse
import time
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import repairkit as rk
from repairkit.parallel import repeat
from repairkit.reporting.advice import advice
from repairkit.reporting.assessment import assess
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.plans import plan_for

Maker = Callable[[np.random.Generator], rk.Fleet]

# Replacement and PM are cheap, so that any wear that is believed leads to a recommendation.
COSTS = rk.Costs(repair=1, pm=0.1, replacement=1)
CONSTANT = rk.Model(rk.Homogeneous(1))
WEARING = rk.PowerLaw(shape=2.5, scale=2)


def poisson_fleet(
    rates: np.ndarray, ends: np.ndarray, rng: np.random.Generator, batches: bool = False
) -> rk.Fleet:
    times = {
        str(i): rng.uniform(0, end, rng.poisson(rate * end))
        for i, (rate, end) in enumerate(zip(rates, ends, strict=True))
    }
    if batches:
        times = {name: np.repeat(ages, rng.geometric(0.6, len(ages))) for name, ages in times.items()}
    return rk.Fleet.from_times(times, end=dict(zip(times, ends, strict=True)))


def differing(rng: np.random.Generator) -> rk.Fleet:
    """The worse systems are watched for longer, so the pooled rate rises with age."""
    rates = np.sort(np.exp(0.7 * rng.standard_normal(15)))
    return poisson_fleet(rates, np.linspace(2, 10, 15), rng)


NO_TREND: dict[str, Maker] = {
    "1 system, to failure 10": lambda rng: CONSTANT.simulate(failures=10, seed=rng),
    "1 system, to failure 40": lambda rng: CONSTANT.simulate(failures=40, seed=rng),
    "6 systems, about 25 failures each": lambda rng: CONSTANT.simulate(6, end=25, seed=rng),
    "50 systems, about 1 failure each": lambda rng: CONSTANT.simulate(
        50, end=rng.uniform(0.5, 1.5, 50), seed=rng
    ),
    "5 systems with a PM that does nothing": lambda rng: CONSTANT.simulate(
        5, end=12, pm_times=[3, 6, 9], seed=rng
    ),
    "15 systems that differ, the worse watched longer": differing,
    "15 systems that differ, watched alike": lambda rng: poisson_fleet(
        np.exp(0.7 * rng.standard_normal(15)), np.full(15, 5.0), rng
    ),
    "5 systems whose failures come in batches": lambda rng: poisson_fleet(
        np.ones(5), np.full(5, 10.0), rng, True
    ),
}
WEAR: dict[str, Maker] = {
    "1 system, shape 2, to failure 20": lambda rng: rk.Model(rk.PowerLaw(2, 1)).simulate(
        failures=20, seed=rng
    ),
    "6 systems, shape 1.4, to failure 25": lambda rng: rk.Model(rk.PowerLaw(1.4, 1)).simulate(
        6, failures=25, seed=rng
    ),
    "5 systems, wear hidden by perfect PM": lambda rng: rk.Model(WEARING, pm=rk.KijimaI(0)).simulate(
        5, end=12, pm_times=[3, 6, 9], seed=rng
    ),
    "3 systems, wear hidden by good repairs": lambda rng: rk.Model(WEARING, repair=rk.KijimaII(0.3)).simulate(
        3, end=25, seed=rng
    ),
}


def verdicts(make: Maker, _: int, rng: np.random.Generator) -> dict[str, bool]:
    attempts = Attempts()
    assessment = assess(make(rng), attempts)
    plan = plan_for(assessment, COSTS, 0, attempts)
    return {
        "trend or wear": assessment.pattern.shape != "constant",
        "PM or replacement": advice(assessment, plan)[0].startswith(("Do PM", "Move PM", "Replace")),
        "signs only": assessment.pattern.shape == "constant" and assessment.hint is not None,
        "systems differ": assessment.choice.systems_differ,
        "analysis failed": bool(attempts.problems),
    }


def rates(make: Maker, runs: int, seed: int, workers: int | None = None) -> pd.Series:
    """The share of simulated logs that get each verdict."""
    return pd.DataFrame(repeat(partial(verdicts, make), runs, seed=seed, workers=workers)).mean()


def _table(heading: str, settings: dict[str, Maker], runs: int, workers: int) -> None:
    print(f"{heading}; {runs} logs each")
    for name, make in settings.items():
        shares = rates(make, runs, zlib.crc32(name.encode()), workers)
        print(
            f"  {name}: " + ", ".join(f"{verdict} {share:.1%}" for verdict, share in shares.items()),
            flush=True,
        )


def _speed() -> None:
    logs = {
        "LHD (target: under 15 s)": rk.datasets.load("lhd"),
        "1,000 systems, 10 failures each": rk.Model(rk.PowerLaw(1.5, 20)).simulate(1000, end=93, seed=1),
        "1,000 systems, 100 failures each": rk.Model(rk.PowerLaw(1.5, 20)).simulate(1000, end=431, seed=1),
    }
    for name, fleet in logs.items():
        began, cpu = time.perf_counter(), time.process_time()
        size = len(rk.report(fleet, costs=rk.Costs(1, 2, 10)).html()) // 1000
        print(
            f"{name}: {time.perf_counter() - began:.1f} s ({time.process_time() - cpu:.1f} s of CPU), {size:,} kB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["speed", "false", "true"])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    if "speed" in arguments.parts:
        _speed()
    if "false" in arguments.parts:
        _table("Constant rate (target: a trend in 5% or fewer)", NO_TREND, arguments.runs, arguments.workers)
    if "true" in arguments.parts:
        _table("Real wear", WEAR, arguments.runs // 4, arguments.workers)


if __name__ == "__main__":
    main()
