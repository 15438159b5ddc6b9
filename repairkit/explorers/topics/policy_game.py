"""You decide: a game in which the true model is hidden, and records cost money."""

from functools import cache

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.display import counted, number
from repairkit.explorers import Choice, Explorer, Reveal, Slider
from repairkit.explorers.listing import catalogued
from repairkit.explorers.topics.policy_decisions import best_marker, regret
from repairkit.inference.fits.fitting import fit
from repairkit.inference.fits.plain import Fit
from repairkit.models.baseline import Baseline
from repairkit.models.model import Model
from repairkit.models.monotone import Bounded, Homogeneous, LogLinear, PowerLaw
from repairkit.scenes import Axis, Band, Handle, Line, Panel, Points, Scene, Text
from repairkit.scenes.layers import Layer
from repairkit.scenes.topics.fits import observed
from repairkit.scenes.topics.fleets import subset

_MACHINES, _YEARS = 20, 10
_REPAIR, _REPLACEMENT, _RECORD = 5, 20, 15
_MOST_RECORDS = 20
_YOUNGEST = 1.0
_AGES = np.arange(1, 10 * _YEARS + 1) / 10
_ALLOWED = _AGES >= _YOUNGEST
_FIT = "Fit, with 95% band"
_TRUTHS: dict[str, tuple[Baseline, str]] = {
    "A": (PowerLaw(shape=2.6, scale=2.6), "These machines wear steadily, by a power law."),
    "B": (Homogeneous(1.1), "These machines do not wear at all, so a new one is no better than an old one."),
    "C": (
        LogLinear(rate=0.12, growth=0.42),
        "These machines wear late and then fast, by a log-linear intensity.",
    ),
    "D": (
        Bounded(limit=1.8, scale=1.5),
        "These machines wear at first, but their intensity soon levels off.",
    ),
}


def _bill(failures: Array | float, age: Array | float) -> Array:
    """What the fleet costs in ten years, if each machine has these failures and is replaced at this age."""
    return np.asarray(_MACHINES * _YEARS * (_REPAIR * failures + _REPLACEMENT) / age)


@cache
def _evidence(fleet: str, records: int) -> tuple[Fit, pd.DataFrame, Line]:
    """The fit with the lower AIC, its band and the mean count. More records include the earlier ones."""
    archive = Model(_TRUTHS[fleet][0]).simulate(_MOST_RECORDS, _YEARS, unit="years", seed=ord(fleet))
    bought = subset(archive, np.arange(records))
    best = min((fit(bought, baseline) for baseline in (PowerLaw, LogLinear)), key=lambda each: each.aic)
    return best, best.band(times=_AGES), observed(best)


def _scene(fleet: str, records: int, age: float, reveal: bool) -> Scene:
    truth, story = _TRUTHS[fleet]
    spent, ages = _RECORD * records, _AGES[_ALLOWED]
    counts: list[Layer] = []
    bills: list[Layer] = []
    readouts: dict[str, float | str] = {
        "Spent on records": spent,
        "Replacements": round(float(_bill(0, age))),
    }
    sentence = (
        f"You run {_MACHINES} machines for {_YEARS} years. A repair costs {_REPAIR}, a replacement "
        f"{_REPLACEMENT}, and the record of one old machine {_RECORD}. Buy as many records as you think "
        "worth it, choose the age at which to replace, and run the fleet."
    )
    if records:
        fitted, band, seen = _evidence(fleet, records)
        lower, expected, upper = (
            spent + _bill(band[column].to_numpy(), _AGES)[_ALLOWED]
            for column in ("lower", "estimate", "upper")
        )
        counts += [
            Band(_AGES, band["lower"], band["upper"], label=_FIT, colour="blue"),
            Line(_AGES, band["estimate"], label=_FIT, colour="blue"),
            Line(seen.x, seen.y, step=True, label="Your records", colour="grey", width=1.3),
        ]
        bills += [
            Band(ages, lower, upper, label=_FIT, colour="blue"),
            Line(ages, expected, label=_FIT, colour="blue"),
        ]
        readouts["Repairs, by the fit"] = round(
            float(_bill(fitted.model.expected_failures(age), age) - _bill(0, age))
        )
    if reveal:
        failures = truth.cumulative_intensity(_AGES)
        true = _bill(failures, _AGES)[_ALLOWED]
        chosen = float(_bill(truth.cumulative_intensity(age), age))
        # The reader's own age joins the candidates, so that a choice between two of them cannot beat the best.
        least, best = min((chosen, age), (float(true.min()), float(ages[true.argmin()])))
        counts.append(Line(_AGES, failures, label="The truth", colour="green", dash="dashed"))
        bills += [
            Line(ages, true, label="The truth", colour="green", dash="dashed"),
            best_marker(best, least),
            Points(age, spent + chosen, label="Your bill", colour="red", marker="square", size=10),
        ]
        readouts.pop("Repairs, by the fit", None)
        readouts |= {
            "Repairs": round(chosen - float(_bill(0, age))),
            "Your bill": round(spent + chosen),
            "The best bill": round(least),
            "Your regret": regret(spent + chosen, least),
        }
        advice = "keeps each as long as allowed" if best == _YEARS else f"replaces at {number(best, 2)} years"
        sentence = (
            f"{story} An owner who knows that {advice}. You paid {spent:,} for {counted(records, 'record')}, "
            f"and lost {chosen - least:,.0f} by your choice of age. Bills are averages over the luck of the ten years."
        )
    counts = counts or [Text(_YEARS / 2, 18, "Nothing yet: buy a record")]
    bills.append(Handle(age, across="age", label="Your choice"))
    if not records and not reveal:
        bills.append(Line(ages, _bill(0, ages), label="Replacements alone", colour="grey"))
    return Scene(
        [
            Panel(counts, Axis("Age t (years)", (0, _YEARS)), Axis("Failures of a machine", (0, 36)),
                  title="What you know"),
            Panel(bills, Axis("Replace at age (years)", (0, _YEARS + 0.3)), Axis("Bill for ten years", (0, 4500)),
                  title="What it will cost"),
        ],
        readouts=readouts,
        sentence=sentence,
    )  # fmt: skip


@catalogued(covers=["periodic_policy"])
def fleet_game() -> Explorer:
    """Run a simulated fleet for ten years: buy records, choose when to replace, and compare your bill with the best.

    The bill is the long-run cost rate of replacing at one age, with minimal repair in between, times the
    machine-years. So a machine that is part used at the end is charged only for the part.
    """
    controls: list[Slider | Choice] = [
        Choice("fleet", "Fleet", {f"Fleet {name}": name for name in _TRUTHS}),
        Slider(
            "records", "Records to buy", 0, _MOST_RECORDS, 1, whole=True, published=[0, 2, 3, 5, 8, 12, 20]
        ),
        Slider(
            "age",
            "Replace at age",
            _YOUNGEST,
            _YEARS,
            2,
            unit="years",
            step=0.1,
            published=np.arange(2, 21) / 2,
        ),
        Reveal("reveal", "Run the ten years", reset_by=["fleet", "records"]),
    ]
    return Explorer(_scene, controls, title="The fleet game (simulated)", budget=1300)
