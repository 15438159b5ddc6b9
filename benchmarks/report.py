"""How long a report takes: the whole command beside the time to import pandas and SciPy, and on large fleets.

python -m benchmarks.report [--runs 3] [command] [large]

Each is a process of its own, timed by its CPU. The quality of the advice is measured by benchmarks.trial.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import repairkit as rk

_FLOOR = ["-c", "import pandas, scipy.special"]
_COSTS = ["--repair-cost", "1000", "--pm-cost", "300", "--replacement-cost", "8000"]
_FAILURES_EACH = 20


def _measured(arguments: list[str]) -> tuple[float, float, str]:
    """The CPU seconds, the peak megabytes and the output of a Python process."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: python {' '.join(arguments)}")
    return (
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        output,
    )


def _commands(runs: int, own: list[str]) -> None:
    logs = {"LHD": ["--dataset", "lhd"], "Pumps, with costs": ["--dataset", "pumps_simulated", *_COSTS]}
    logs |= {f"{Path(path).name}, with costs": [path, *_COSTS] for path in own}
    with tempfile.TemporaryDirectory() as folder:
        for name, log in logs.items():
            command = ["-m", "repairkit", "report", *log, "--quiet", "-o", f"{folder}/report.html"]
            # Each run has a floor of its own, so that a busy machine slows both alike.
            floor, whole = np.median(
                [[_measured(each)[0] for each in (_FLOOR, command)] for _ in range(runs)], axis=0
            )
            print(
                f"{name}: {whole:.1f} s, or {whole / floor:.1f} times the {floor:.2f} s of the imports",
                flush=True,
            )


def one_large_fleet(systems: int) -> None:
    """Write the page for a fleet that wears, and print the longest CPU time between two steps of the progress bar."""
    fleet, steps = rk.Model(rk.PowerLaw(2, 100)).simulate(systems, end=100 * _FAILURES_EACH**0.5, seed=1), []

    def step(share: float) -> None:
        steps.append(time.process_time())

    step(0.0)
    rk.report(fleet, costs=rk.Costs(1, 1, 8), progress=step).html(progress=step)
    print(
        f"{len(fleet.failure_times):,} failures, at most {np.diff(steps).max():.1f} s between steps of the bar"
    )


def _large() -> None:
    for systems in (1_000, 10_000):
        code = f"from benchmarks.report import one_large_fleet; one_large_fleet({systems})"
        seconds, megabytes, output = _measured(["-c", code])
        print(f"{systems:,} systems: {seconds:.1f} s, {megabytes:.0f} MB; {output.strip()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["command", "large"])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--log", action="append", default=[], help="a log of your own to time too")
    arguments = parser.parse_args()
    if "command" in arguments.parts:
        _commands(arguments.runs, arguments.log)
    if "large" in arguments.parts:
        _large()


if __name__ == "__main__":
    main()
