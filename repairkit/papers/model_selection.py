"""The ledger of Liu, Huang and Zhang (2012)."""

from collections.abc import Iterator

import numpy as np

from repairkit.inference.checks.goodness import goodness_of_fit
from repairkit.inference.selection.bayesian import select
from repairkit.papers.entries import Entry
from repairkit.papers.model_selection_problems import (
    COSTS,
    SECOND_TRUTH,
    first_problem,
    second_problem,
    stored_study,
)
from repairkit.planning.periodic.policy import periodic_policy

CITATION = "Liu, Huang and Zhang (2012)"

_ONE_P = "Models I and III coincide here and so have one p-value, which is printed as both 0.72 and 0.71."
_SWAPPED = (
    "Models I and III coincide on this design, so Eq. 12-13 must give them equal probabilities, and Model II "
    "fits best. The printed figures match if I and II were swapped, which is a guess."
)
_COSTS = (
    "The stated costs do not give these. A replacement cost of 30 in place of 25 comes close to them all, so "
    "that may be the cost that was used."
)
_AT_LEAST_ONE = (
    "Eq. 17 is a weighted mean of two ratios to their own least values, so it cannot be below 1; ours is "
    "for a weight of 1. The authors do not give their weight."
)
_OWN_DRAW = "The data of the second problem are not printed, and this figure varies widely from draw to draw."
_COINCIDE = (
    "Printed as 79% against 1%. The two models coincide on this design, so by the authors' method "
    "the odds are even in any draw."
)
_UNFINISHED = (
    "This is for Models I and II when each is true; the text says that most such sums exceed 50. "
    "The test as printed drops each cycle's unfinished gap, "
    "and rejects even the true model in a large fleet."
)


def entries() -> Iterator[Entry]:
    """Figure 2, the probabilities of the first two problems, Table II and Figure 6."""
    fits, numerals = first_problem(), ("I", "II", "III", "IV")
    for numeral, fit, printed in zip(numerals, fits.values(), (0.49, 0.59, 1.67, 1.53), strict=True):
        yield Entry(f"Figure 2: a, Model {numeral}", printed, fit.params["pm_a"], 0.005, digits=4)
    for numeral, fit, printed in zip(numerals, fits.values(), (0.72, 0.70, 0.71, 0.03), strict=True):
        tail, reason = goodness_of_fit(fit, method="paper").p_value, _ONE_P if numeral == "I" else ""
        yield Entry(f"Figure 2: p, Model {numeral}", printed, tail, 0.005, reason, 3)

    selection = select(fits, evidence="bootstrap", test="paper", samples=2000, seed=1)
    printed_shares = (39.5, 30.0, 30.5)
    for numeral, share, printed in zip(numerals, selection.probabilities, printed_shares, strict=False):
        reason = "" if numeral == "III" else _SWAPPED
        yield Entry(f"Probability of Model {numeral} (%)", printed, 100 * share, 1.0, reason, 3)

    expectation = periodic_policy(selection, COSTS, combine="average", draws=1000)
    confidence = expectation.reoptimise(criterion="confidence")
    for name, policy, interval, cost in (
        ("expectation", expectation, 102, 0.3210),
        ("confidence", confidence, 100, 0.3259),
    ):
        yield Entry(f"Table II, {name}: N", 2, policy.cycles, 0)
        yield Entry(f"Table II, {name}: T", interval, policy.interval, 1.0, _COSTS, 3)
        yield Entry(f"Table II, {name}: cost", cost, policy.score, 0.002, _COSTS, 3)
    least = expectation.reoptimise(criterion="robustness", weight=1).score
    yield Entry("Table II, robustness: value", 0.5316, least, 0.002, _AT_LEAST_ONE)

    hybrid = periodic_policy(SECOND_TRUTH, COSTS)
    yield Entry("Problem II: N", 2, hybrid.cycles, 0)
    yield Entry("Problem II: T", 107, hybrid.interval, 0.5, _COSTS, 4)
    second = select(second_problem(), evidence="bootstrap", test=None, seed=1).probabilities
    yield Entry(
        "Problem II: odds of III to I", 79, second["Nakagawa"] / second["Kijima I"], 1.0, _COINCIDE, 3
    )
    yield Entry("Problem II: Model II (%)", 20, None, 0, _OWN_DRAW)

    sums = 100 * stored_study("paper").of_truth("p_value").loc["low"].loc[["Kijima I", "Kijima II"]]
    yield Entry("Figure 6: median sum of p", 50, float(np.median(sums)), 6, _UNFINISHED, 2, stored=True)
