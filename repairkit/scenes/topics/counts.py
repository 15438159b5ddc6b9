"""The picture of a fit to failures that are counted by period, which have no gaps to give residuals."""

from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import history_of
from repairkit.data.history import History
from repairkit.data.tallies import failed_by, watched_by
from repairkit.data.views import comparable_lives
from repairkit.inference.fits.plain import Fit
from repairkit.inference.mixed.result import MixedFit
from repairkit.scenes import Axis, Band, Line, Panel, Points, Scene
from repairkit.scenes.clock import clock_of
from repairkit.scenes.labels import fit_title
from repairkit.scenes.pictures import picture

_MOST_BINS = 40
# The fitted curve is read at this many points in each bin, as systems may join or leave inside it.
_POINTS_IN_A_BIN = 4


def is_counted(fit: Any) -> bool:
    """Whether a fit's log counts its failures by period."""
    return history_of(fit.fleet).periods is not None


def _bin_edges(lives: History) -> Array:
    """The edges of the periods, thinned to about equal steps if they are many."""
    assert lives.periods is not None
    edges = np.unique(np.append(lives.periods.start, lives.periods.end))
    if len(edges) <= _MOST_BINS + 1:
        return edges
    even = np.linspace(edges[0], edges[-1], _MOST_BINS + 1)
    if np.ptp(np.diff(edges)[1:-1]) < 0.2 * np.median(np.diff(edges)):
        return np.union1d(edges[:: -(-len(edges) // _MOST_BINS)], edges[-1:])
    return even


def counts_against_fit(fit: Any) -> tuple[Array, Array, Array]:
    """The edges of bins of age, the failures in each, and those that the fit expects there."""
    lives = comparable_lives(history_of(fit.fleet)).history
    edges = _bin_edges(lives)
    places = np.arange((len(edges) - 1) * _POINTS_IN_A_BIN + 1) / _POINTS_IN_A_BIN
    ages = np.interp(places, np.arange(len(edges)), edges)
    systems = np.diff(watched_by(lives, ages)) / np.diff(ages)
    expected = systems * np.diff(fit.band(times=ages)["estimate"])
    return edges, np.diff(failed_by(lives, edges)), expected.reshape(-1, _POINTS_IN_A_BIN).sum(axis=1)


@picture(Fit, "counts", when=is_counted)
@picture(MixedFit, "counts", when=is_counted)
@picture(Fit, "residuals", when=is_counted)
@picture(MixedFit, "residuals", when=is_counted)
def counts(fit: Fit | MixedFit) -> Scene:
    """The failures of each period, beside those that the fit expects."""
    # Importing it takes seconds in a browser, and few logs need it.
    from scipy.stats import poisson

    edges, seen, expected = counts_against_fit(fit)
    watched = expected > 1e-9 * expected.max()
    expected = np.where(watched, expected, np.nan)
    lower, upper = poisson.interval(0.95, expected)
    outside = int(((seen.round() < lower) | (seen.round() > upper)).sum())
    lower, upper, expected = (np.append(each, each[-1]) for each in (lower, upper, expected))
    layers = [
        Band(edges, lower, upper, step=True, label="95% range by chance", colour="blue"),
        Line(edges, expected, step=True, label="Expected", colour="blue"),
        Points((edges[:-1] + edges[1:])[watched] / 2, seen[watched], label="Observed", colour="ink", size=6),
    ]
    return Scene(
        [Panel(layers, clock_of(fit.fleet).axis(), Axis("Failures of all systems", (0, None), whole=True))],
        title=fit_title("Counts", fit),
        readouts={"Outside the range": f"{outside} of {watched.sum()}"},
        sentence="Each point counts the failures of a period, or of several short ones together. If the model "
        "is right, about one in twenty lies outside the range.",
    )
