"""Mun, Kvam and Bae (2021): mixed-effects models for the LHD machines."""

import math
from collections.abc import Iterator

from repairkit.data import datasets
from repairkit.inference.checks.ratio import likelihood_ratio
from repairkit.inference.counts.fitting import fit_mixed_counts
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.inference.selection.comparison import fit_each
from repairkit.inference.selection.random_effects import compare_mixed, mean_squared_errors
from repairkit.models.monotone import EngelhardtBain, LogLinear, PowerLaw
from repairkit.papers.entries import Entry
from repairkit.papers.mixed_effects_study import false_alarms

__all__ = ["CITATION", "entries", "false_alarms"]

CITATION = "Mun, Kvam and Bae (2021)"

TABLE_2_AIC = (
    *(606.040, 610.270, 612.688, 643.217),
    *(611.047, 611.882, 617.288, 686.611),
    *(602.282, 600.316, 612.494, 603.280),
)

_MISPRINT = "A misprint by a factor of ten: the printed standard error and Table 3 agree with our value."
_OTHER_METHOD = (
    "The authors describe the likelihood of Eq. 6, but their figures come from a Gaussian regression on the "
    "cumulative counts. Eq. 6 itself gives our value, and finds at most a hint that machines differ."
)
_INTERVALS = (
    "The printed intervals take the spread between machines as the standard error of one machine's estimate. "
    "Ours is the regression's own interval, which is too short for another reason: its errors are dependent."
)


def entries() -> Iterator[Entry]:
    """Figures found by iteration are allowed the stopping error of that iteration, not only their rounding."""
    fleet = datasets.load("lhd")
    power, linear, bounded = (fit_each(fleet, each) for each in (PowerLaw, LogLinear, EngelhardtBain))
    yield Entry("Table 1, LHD1, power-law scale", 363.81, power.at["LHD1", "scale"], 0.005)
    yield Entry("Table 1, LHD1, its standard error", 153.34, power.at["LHD1", "scale_se"], 0.005)
    yield Entry("Table 1, LHD9, power-law shape", 1.6539, power.at["LHD9", "shape"], 0.00005)
    yield Entry(
        "Table 1, LHD11, Engelhardt-Bain limit", 0.0135, bounded.at["LHD11", "limit"], 0.00005, digits=3
    )
    yield Entry(
        "Table 1, LHD20, growth × 10⁴", 9.941, 1e4 * linear.at["LHD20", "growth"], 0.0005, _MISPRINT, 3
    )

    table = compare_mixed(fleet, method="counts")
    for number, printed in enumerate(TABLE_2_AIC, 1):
        yield Entry(f"Table 2, AIC of Model {number}", printed, table.fits[number].aic, 0.05)
    first = table.fits[1]
    yield Entry("Model 1, scale", 294.923, first.params["scale"], 0.1, digits=4)
    yield Entry("Model 1, shape", 1.3174, first.params["shape"], 0.0005, digits=4)
    line = fit_mixed_counts(fleet, form="linear")
    yield Entry("Log-log line, intercept", -7.6470, line.params["intercept"], 0.0001, digits=4)
    yield Entry("Log-log line, slope", 1.3454, line.params["shape"], 0.00005)

    errors = mean_squared_errors(fleet, [PowerLaw, first, line]).loc["Average"]
    for name, printed, ours in zip(
        ("alone", "Model 1", "log-log"), (3.8641, 2.0946, 3.8504), errors, strict=True
    ):
        yield Entry(f"Table 3, average, power law {name}", printed, ours, 0.001, digits=4)
    own = first.by_system().loc["LHD11"]
    yield Entry("Table 4, LHD11, mixed scale", 160.4545, own["scale"], 0.1, digits=4)
    yield Entry("Table 4, LHD11, its upper limit", 646.3305, own["scale_upper"], 0.5, _INTERVALS, 4)
    from_spread = own["scale"] * math.exp(1.96 * first.params["sd_scale"] / own["scale"])
    yield Entry("The same, from the spread between machines", 646.3305, from_spread, 0.5, digits=4)

    both, shape = (fit_mixed(fleet, random=names) for names in (["scale", "shape"], ["shape"]))
    yield Entry("Model 1 by Eq. 6, scale", 294.923, both.params["scale"], 0.1, _OTHER_METHOD, 4)
    ratio = likelihood_ratio(shape, both).statistic
    yield Entry("Model 1 against 4 by Eq. 6, statistic", 41.176, ratio, 0.05, _OTHER_METHOD, 2)
