"""The three designed test problems of Liu, Huang and Zhang (2012). All their data are simulated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import kolmogorov

from repairkit.arrays import Seed
from repairkit.data import datasets
from repairkit.data.fleet import Fleet
from repairkit.display import Result, Summary
from repairkit.errors import DataError, require_choice, require_count
from repairkit.inference.checks.edf import finished_gaps, pools
from repairkit.inference.checks.goodness import scaled_distances, tail_shares
from repairkit.inference.core.refits import of_replicates
from repairkit.inference.core.result import optimum_of
from repairkit.inference.fits.fitting import fit
from repairkit.inference.fits.plain import Fit
from repairkit.inference.selection.bayesian import select
from repairkit.models.effects import Effect, Hybrid, KijimaI, KijimaII, Nakagawa, Nonlinear
from repairkit.models.model import Model
from repairkit.models.monotone import LogLinear
from repairkit.parallel import Progress, generator, repeat
from repairkit.planning.costs import Costs

BASELINE = LogLinear(rate=math.exp(-4), growth=0.015)
MODELS: dict[str, Any] = {
    "Kijima I": KijimaI,
    "Kijima II": KijimaII,
    "Nakagawa": Nakagawa,
    "Nonlinear": Nonlinear,
}
"""Models I to IV of Liu, Huang and Zhang (2012)."""
COSTS = Costs(repair=2, pm=8, replacement=25)
FIRST_TRUTH = Model(BASELINE, pm=KijimaI(a=0.5))
SECOND_TRUTH = Model(BASELINE, pm=Hybrid(a=0.25, b=1.3))
EFFECTS = {"low": (0.8, 0.8, 1.1, 1.1), "high": (0.3, 0.3, 1.6, 1.6)}
"""Table III: the value of a in each model."""
SIZES = (10, 20, 40, 60)
METHODS: dict[str, dict[str, Any]] = {
    "paper": {"test": "paper", "evidence": "bootstrap", "samples": 500},
    # With 59 simulated logs the test still has a size of exactly 5%.
    "corrected": {"samples": 60},
}
_KEYS = ["effect", "truth", "systems", "candidate"]


def simulate(effect: Effect, systems: int, *, seed: Seed = None) -> Fleet:
    """A fleet of their design: PM at 70 and 140 hours, watched from 70 to 210."""
    return Model(BASELINE, pm=effect).simulate(
        systems, 210, pm_times=[70, 140], start=70, unit="hours", seed=seed
    )


def four_fits(fleet: Fleet) -> dict[str, Fit]:
    """Their four models fitted to a fleet, with the baseline known."""
    return {name: fit(fleet, BASELINE, pm=effect) for name, effect in MODELS.items()}


def first_problem() -> dict[str, Fit]:
    """The four fits to Table I, whose five systems follow ``FIRST_TRUTH``."""
    return four_fits(datasets.load("five_systems"))


def second_problem(*, seed: Seed = 1) -> dict[str, Fit]:
    """The four fits to ten systems drawn from ``SECOND_TRUTH``. They do not print their own draw."""
    assert SECOND_TRUTH.pm is not None
    return four_fits(simulate(SECOND_TRUTH.pm, 10, seed=seed))


def null_p_values(systems: int, *, fleets: int = 400, seed: Seed = 1) -> pd.DataFrame:
    """The Kolmogorov-Smirnov p-values of fleets drawn from ``FIRST_TRUTH`` and fitted with that very model.

    The columns are the test as ``printed``, the same with unfinished gaps ``carried``, and the ``corrected``
    default. For speed, each fleet simulates one log from its own fit, and all the fleets share those logs
    (Giacomini, Politis and White, 2013).
    """
    rng, fleets = generator(seed), require_count(fleets, "fleets", 20)
    pilot = fit(simulate(KijimaI(a=0.5), systems, seed=rng), BASELINE, pm=KijimaI)
    positions, values = np.tile(np.arange(systems), (fleets, 1)), {**pilot.fixed, "pm_a": 0.5}
    tails, statistics = {}, []
    for stage in ("observed", "simulated"):
        copies = of_replicates(optimum_of(pilot), positions, rng, values)
        values = {**copies.refits.values, **pilot.fixed}
        arguments = copies.likelihood, {**copies.own_values, **pilot.fixed}, systems
        statistics.append(scaled_distances(pools(*arguments), fleets)[:, :1])
        if stage == "observed":
            tails["printed"] = kolmogorov(scaled_distances({"": finished_gaps(*arguments)}, fleets)[0, 0])
    observed, null = statistics
    keys = [tail_shares(np.concatenate([observed[..., [i]], null], axis=-1))[1][0] for i in range(fleets)]
    corrected = [np.mean(each <= each[0]) for each in keys]
    return pd.DataFrame({**tails, "carried": kolmogorov(observed[0, 0]), "corrected": corrected})


def method_in_words(method: str) -> str:
    """How a study's method reads before the word "method"."""
    return "paper's" if method == "paper" else method


@dataclass(frozen=True, repr=False, eq=False)
class SelectionStudy(Result):
    """The third problem. ``table`` has a row for each effect, true model, fleet size and candidate.

    Its columns are means over the trials: the ``p_value``, the share ``rejected`` and the ``probability``. A
    hundred times the first and the last are the sums in their Figures 6 to 9.
    """

    method: str
    trials: int
    table: pd.DataFrame

    def of_truth(self, column: str = "probability") -> pd.DataFrame:
        """One column for the true model alone, with the fleet sizes across."""
        rows = self.table.reset_index().query("truth == candidate")
        chosen = require_choice(column, "column", list(self.table))
        return rows.pivot_table(chosen, ["effect", "truth"], "systems", sort=False)

    def _summary(self) -> Summary:
        shown = self.of_truth().round(2).rename(columns="{} systems".format).rename_axis(columns=None)
        return Summary(
            f"Mean probability given to the true model, by the {method_in_words(self.method)} method",
            [f"Each figure is from {self.trials:,} simulated fleets."],
            shown.reset_index(),
        )


def _cell(
    cells: list[tuple[str, str, int]], method: str, trials: int, seed: int, index: int, _: np.random.Generator
) -> pd.DataFrame:
    effect, truth, systems = cells[index]
    position = list(MODELS).index(truth)
    outcomes = []
    for trial in range(trials):
        # A fleet depends only on its own cell, so any part of the study can be run alone, by either method.
        rng = np.random.default_rng([seed, list(EFFECTS).index(effect), position, systems, trial])
        fleet = simulate(MODELS[truth](a=EFFECTS[effect][position]), systems, seed=rng)
        table = select(four_fits(fleet), seed=rng, **METHODS[method]).table
        outcomes.append([table["p_value"], table["verdict"] == "rejected", table["probability"]])
    rows = pd.MultiIndex.from_product([[effect], [truth], [systems], list(MODELS)], names=_KEYS)
    return pd.DataFrame(
        np.array(outcomes, float).mean(axis=0).T, rows, ["p_value", "rejected", "probability"]
    )


def third_problem(
    *,
    method: str = "paper",
    trials: int = 100,
    effects: Sequence[str] = tuple(EFFECTS),
    truths: Sequence[str] = tuple(MODELS),
    sizes: Sequence[int] = SIZES,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress = False,
) -> SelectionStudy:
    """Simulate fleets from each model in turn, and see which model selection favours.

    ``method`` is ``"paper"``, or ``"corrected"`` for the default test and the marginal likelihood. Where the
    test rejects every candidate, all four share the probability. The whole study takes minutes;
    :func:`stored_study` has its results.
    """
    cells = list(
        product(
            [require_choice(each, "An effect", EFFECTS) for each in effects],
            [require_choice(each, "A true model", MODELS) for each in truths],
            [require_count(each, "A fleet size", 2) for each in sizes],
        )
    )
    if not cells:
        raise DataError("The study is empty. Give at least one effect, true model and fleet size.")
    method, trials = require_choice(method, "method", METHODS), require_count(trials, "trials")
    task = partial(_cell, cells, method, trials, require_count(seed, "seed", 0))
    return SelectionStudy(
        method, trials, pd.concat(repeat(task, len(cells), workers=workers, progress=progress))
    )


@cache
def stored_study(method: str = "paper") -> SelectionStudy:
    """What :func:`third_problem` gives with its defaults. ``benchmarks.selection --store`` renews it."""
    name = f"model_selection_{require_choice(method, 'method', METHODS)}.csv"
    with files("repairkit.papers").joinpath(name).open(encoding="utf-8") as file:
        return SelectionStudy(method, 100, pd.read_csv(file, index_col=_KEYS))
