"""Mixed-effects fits of a large simulated fleet: their speed, what they recover, and false alarms."""

import time
import timeit
from functools import partial

import pandas as pd

import repairkit as rk
from repairkit.papers.mixed_effects import false_alarms

TYPICAL = rk.PowerLaw(shape=1.5, scale=100)
# The spreads, their correlation, and the time allowed in seconds.
CASES = [
    ({"level": 0.4}, 0.0, 0.03),
    ({"scale": 0.3}, 0.0, 0.03),
    ({"scale": 0.3, "shape": 0.1}, 0.5, 2.0),
]


def with_errors(fleet: rk.Fleet, random: list[str]) -> pd.DataFrame:
    fit = rk.fit_mixed(fleet, rk.PowerLaw, random=random)
    return pd.concat([fit.params, fit.se], axis=1)


def main() -> None:
    for spreads, correlation, allowed in CASES:
        fleet = rk.MixedModel(TYPICAL, spreads, correlation=correlation).simulate(1000, failures=100, seed=1)
        run = partial(with_errors, fleet, list(spreads))
        table = run()
        seconds = min(timeit.repeat(run, number=1, repeat=9 if allowed < 1 else 3, timer=time.process_time))
        print(
            f"1,000 systems × 100 failures, random {' and '.join(spreads)}, with standard errors: "
            f"{1000 * seconds:,.0f} ms (target {1000 * allowed:,.0f} ms)"
        )
        table.insert(0, "truth", [*TYPICAL.params.values(), *spreads.values(), correlation][: len(table)])
        print(table.assign(z=(table["estimate"] - table["truth"]) / table["se"]).round(3), end="\n\n")
    print("Six identical machines, tested for a random scale (target 5%):")
    print(false_alarms(500, seed=1))


if __name__ == "__main__":
    main()
