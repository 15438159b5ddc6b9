"""Pictures of the failures to come."""

import numpy as np

from repairkit.data.fleet import history_of
from repairkit.display import number, percent
from repairkit.errors import require_positive
from repairkit.inference.fits.result import FittedModel
from repairkit.inference.uncertainty.forecast import Forecast
from repairkit.scenes import Axis, Band, Bars, Line, Panel, Scene
from repairkit.scenes.labels import duration, fit_title, with_unit
from repairkit.scenes.pictures import picture

_MOST_BARS = 80


def distribution_panel(forecast: Forecast) -> Panel:
    """The chance of each count, with the prediction interval picked out."""
    table = forecast.table
    likely = np.flatnonzero(table[["probability", "plug_in"]].max(axis=1) > 1e-3 * table["probability"].max())
    # A long thin tail would squeeze the rest of the picture into a corner.
    last = min(likely[-1], np.searchsorted(table["failures"], 2 * forecast.upper + 5))
    counts, chances, plug_in = table.iloc[likely[0] : last + 1].to_numpy(dtype=float).T
    widths = np.diff(table["failures"], prepend=table["failures"].iloc[0] - 1)[likely[0] : last + 1]
    chances, plug_in = chances / widths, plug_in / widths
    inside = (counts >= forecast.lower) & (counts <= forecast.upper)
    gap = 0.85 if len(counts) <= _MOST_BARS else 1.0
    layers = [
        Bars(
            counts[inside],
            chances[inside],
            gap * widths[inside],
            label="Prediction interval",
            colour="orange",
        ),
        Bars(
            counts[~inside],
            chances[~inside],
            gap * widths[~inside],
            label="Outside it",
            colour="grey",
            opacity=0.45,
        ),
        Line(counts, plug_in, label="If the estimates were exact", colour="ink", dash="dashed", width=1.3),
    ]
    return Panel(layers, Axis("Failures to come", whole=True), Axis("Probability", (0, None), percent=True))


def forecast_in_words(forecast: Forecast) -> str:
    """The forecast as a sentence, with its notes."""
    window = duration(forecast.horizon, forecast.unit or "units of time")
    sentence = (
        f"In the next {window}, expect {number(forecast.expected, 3)} "
        f"failures of {forecast.subject}. The {percent(forecast.level)} prediction interval is "
        f"{forecast.lower:,} to {forecast.upper:,}."
    )
    # A picture has no arguments to pass, so the advice on them is left out.
    return " ".join([sentence, *(note.partition(" Pass ")[0] for note in forecast.notes)])


@picture(Forecast, "forecast", default=True)
def forecast_distribution(forecast: Forecast) -> Scene:
    """The distribution of the number of failures to come."""
    return Scene([distribution_panel(forecast)], title="Forecast", sentence=forecast_in_words(forecast))


@picture(FittedModel, "forecast")
def forecast_fan(
    fit: FittedModel,
    *,
    horizon: float | None = None,
    level: float = 0.95,
    system: str | None = None,
    pm_every: float | None = None,
) -> Scene:
    """The failures to come as the horizon lengthens, and their distribution at its end.

    The horizon is a quarter of the greatest age, unless one is given.
    """
    horizon = require_positive(
        float(f"{history_of(fit.fleet).oldest_age / 4:.2g}") if horizon is None else horizon, "horizon"
    )
    # Under imperfect repair or renewal a forecast may be a simulation, so there are fewer of them.
    simulated = fit.model.repair or len(history_of(fit.fleet).renewals.time)
    ahead = horizon * np.linspace(0, 1, 5 if simulated else 13) ** 1.5
    steps = [fit.forecast(float(each), level=level, system=system, pm_every=pm_every) for each in ahead[1:]]
    expected, lower, upper = np.array(
        [(0, 0, 0), *((step.expected, step.lower, step.upper) for step in steps)]
    ).T
    fan = [
        Band(ahead, lower, upper, label="Prediction interval", colour="orange"),
        Line(ahead, expected, label="Expected", colour="blue"),
    ]
    return Scene(
        [
            Panel(fan, with_unit("Time ahead", fit.fleet.unit), Axis("Failures to come", (0, None))),
            distribution_panel(steps[-1]),
        ],
        title=fit_title("Forecast", fit, system),
        sentence=forecast_in_words(steps[-1]),
    )
