"""Pictures of an intensity that changes with the calendar, or steps at an age."""

from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.display import MONTHS, date_text, number, p_value, percent, summary_of
from repairkit.inference.change.point import ChangePoint
from repairkit.inference.core.result import optimum_of
from repairkit.inference.fits.result import FittedModel
from repairkit.scenes import Axis, Band, Line, Panel, Rule, Scene, Span
from repairkit.scenes.dates import DateAxis
from repairkit.scenes.labels import age_label, duration, fit_title, titled
from repairkit.scenes.pictures import picture

_DAY = 86_400
_EPOCH = np.datetime64(0, "s")


def _positions(result: ChangePoint, places: Any) -> Array:
    """Ages as they are, and dates in days since 1970."""
    if result.clock == "age":
        return np.asarray(places, dtype=float)
    return (pd.to_datetime(places).to_numpy() - _EPOCH) / np.timedelta64(_DAY, "s")


@picture(ChangePoint, "step", default=True)
def step(result: ChangePoint) -> Scene:
    """The fleet's failures beyond those expected with no step, and the likelihood of each place for a step."""
    curve, profile, on_calendar = result.curve, result.profile, result.clock == "calendar"
    along, (at, first, last) = (
        _positions(result, curve["at"]),
        _positions(result, [result.at, *result.interval]),
    )
    limits = (along[0], along[-1])
    x = (
        DateAxis("Date", limits, origin=_EPOCH, seconds=_DAY)
        if on_calendar
        else Axis(age_label(result.fleet.unit), limits)
    )
    excess = [
        Rule(y=0, label="With no step"),
        Line(along, curve["step"] - curve["no_step"], label="With the step", colour="orange"),
        Line(along, curve["observed"] - curve["no_step"], label="Observed", colour="blue", width=1.6),
    ]
    likelihood = [
        Span(x=(first, last), label=f"{percent(result.level)} interval"),
        Line(_positions(result, profile["at"]), -profile["drop"], colour="blue", width=1.6),
        Rule(x=at, label="Likeliest step", colour="orange"),
    ]
    return Scene(
        [
            Panel(excess, x, "Failures so far, less those expected"),
            Panel(likelihood, x, Axis("Log-likelihood, below its greatest", (None, 1))),
        ],
        title=titled("Did the intensity step?", result.fleet),
        readouts={
            "Likeliest step": date_text(result.at.to_datetime64())
            if on_calendar
            else duration(result.at, result.fleet.unit),
            "Ratio": result.ratio,
            "Test": p_value(result.p_value),
        },
        sentence=" ".join([summary_of(result).sentences[0], *result.notes]),
    )


@picture(FittedModel, "season", when=lambda fit: optimum_of(fit).specification.season is not None)
def season(fit: FittedModel, *, level: float = 0.95) -> Scene:
    """The intensity in each month, as a multiple of the year's average."""
    table, months = fit.by_month(level), np.arange(12)
    layers = [
        Band(months, table["lower"], table["upper"], label=f"{percent(level)} bounds", colour="blue"),
        Rule(y=1, label="No season"),
        Line(months, table["factor"], label="Fitted", colour="blue"),
    ]
    x = Axis("Month of the year", names=[name[0] for name in MONTHS])
    return Scene(
        [Panel(layers, x, Axis("Intensity ÷ the year's average", (0, None)))],
        title=fit_title("The season", fit),
        sentence=f"The intensity peaks in {table['factor'].idxmax()}, at {number(table['factor'].max(), 3)} times the "
        "year's average.",
    )
