"""One log of the trial: simulate the plant, export its files, read them, and score what the report decides."""

import tempfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

import repairkit as rk
from benchmarks.trial.plant import export, simulate
from benchmarks.trial.scoring import Verdict, score
from benchmarks.trial.truths import TRUTHS, Truth
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.projection import project
from repairkit.reporting.questions import decide


def verdict_on(fleet: rk.Fleet, truth: Truth) -> Verdict:
    """What ``rk.report`` would say. Only the steps that decide are run, as the words and pictures take longer."""
    attempts = Attempts()
    decision = decide(fleet, rk.Costs(*truth.costs), 0, attempts)
    projection = attempts.run("forecast", project, decision.assessment, truth.horizon, 0)
    return Verdict(
        "wear" in decision.causes,
        decision.causes - {"wear"},
        *decision.action,
        bool(decision.questions),
        projection and (projection.forecast.lower, projection.forecast.upper),
        len(fleet.failure_times),
    )


def run(name: str, seed: int, index: int) -> dict[str, Any]:
    """The score of one log of a truth."""
    truth, rng = TRUTHS[name], np.random.default_rng([seed, zlib.crc32(name.encode()), index])
    plant = simulate(truth, rng)
    with tempfile.TemporaryDirectory() as folder:
        told, answered = export(plant, Path(folder), rng)
        first = last = verdict_on(rk.read(**told), truth)
        if first.asks and answered != told:
            last = verdict_on(rk.read(**answered), truth)
    return {**score(plant, first, last, rng), "first": first, "last": last}
