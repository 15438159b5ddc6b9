"""Looking at the data: trend tests and the mean cumulative function."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from repairkit.data import datasets
from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.lives import ages_known
from repairkit.data.views import between
from repairkit.display import counted, number, p_value
from repairkit.errors import DataError
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.inference.checks.trend import trend_tests
from repairkit.inference.model_free.mean_cumulative import MeanCumulative, mcf
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw
from repairkit.scenes import Axis, Band, Bars, Handle, Line, Panel, Rule, Scene, curves
from repairkit.scenes.clock import clock_of
from repairkit.scenes.labels import titled
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics.fleets import (
    by_age,
    histories,
    lives_note,
    mcf_steps,
    spread_out,
    subset,
    trend_in_words,
    ttt_frame,
    ttt_panel,
)

_TESTS = {
    "laplace": "Laplace",
    "mil_hdbk": "MIL-HDBK",
    "lewis_robinson": "Lewis-Robinson",
    "anderson_darling": "Anderson-Darling",
    "vaurio": "Vaurio",
}
_MOST_OFFERED = 500
_MOST_PUBLISHED = 8


@catalogued(covers=["trend_tests"])
def trend_and_shape() -> Explorer:
    """The TTT plot and five trend tests, against the shape and the number of failures."""
    shares = np.linspace(0, 1, 61) ** 2

    def scene(shape: float, failures: int, sample: int) -> Scene:
        # Given their number, failures lie at uniform draws on the scale of Λ, whatever the shape.
        draws = Model(PowerLaw(1, 1)).simulate(failures=failures + 1, seed=sample).failure_times
        fleet = Fleet.from_times(1000 * (draws[:-1] / draws[-1]) ** (1 / shape), end=1000)
        tests = trend_tests(fleet).loc[list(_TESTS)]
        chances, rows = tests["p_value"].to_numpy(), np.arange(len(_TESTS))
        found, shown = chances < 0.05, np.maximum(chances, 1e-4)
        bars = [
            Bars(
                rows[found], shown[found] - 1, 0.6, base=1, horizontal=True, label="Trend found", colour="red"
            ),
            Bars(
                rows[~found],
                shown[~found] - 1,
                0.6,
                base=1,
                horizontal=True,
                label="None found",
                colour="sky",
            ),
            Rule(x=0.05, label="p = 0.05", colour="ink", dash="dotted"),
        ]
        truth = Line(shares, shares ** (1 / shape), label="True curve", colour="orange")
        if shape == 1:
            verdict = "There is no trend, so any test that finds one raises a false alarm."
        else:
            verdict = f"The system truly {'wears' if shape > 1 else 'improves'}"
            verdict += "." if found.any() else ", but this history is too short to show it."
        return Scene(
            [
                ttt_panel(fleet, truth, title="Total time on test"),
                Panel(
                    bars,
                    Axis("p-value (smaller to the right)", (1, 1e-4), log=True),
                    Axis(names=list(_TESTS.values())),
                    title="Evidence of a trend",
                ),
            ],
            readouts={"Laplace": f"{tests['statistic'].iloc[0]:.2f}, {p_value(chances[0])}"},
            sentence=f"{verdict} Tests that find a trend: {found.sum()} of {len(found)}.",
        )

    controls = [
        Slider("shape", "True shape β", 0.4, 2.5, 1.5, published=np.arange(4, 26) / 10),
        Slider(
            "failures",
            "Failures n",
            5,
            200,
            20,
            log=True,
            whole=True,
            published=[5, 10, 15, 30, 50, 100, 150, 200],
        ),
        Slider("sample", "Sample number", 1, 20, 1, whole=True, published=range(1, 6)),
    ]
    presets = {"No trend": {"shape": 1}, "Mild wear, long history": {"shape": 1.2, "failures": 200}}
    return Explorer(
        scene, controls, title="Can the tests see it? One simulated system", presets=presets, budget=1000
    )


def _until(fleet: Fleet, age: float) -> Fleet:
    """The log as it stood when no system was older than this."""
    return with_history(fleet, between(history_of(fleet), 0.0, age))


def system_choice(fleet: Fleet, offered: Callable[[str], bool] | None = None) -> list[Choice]:
    """A choice of the whole fleet (``None``) or one system; no control if there is only one."""
    if len(fleet) == 1:
        return []
    names = [fleet.names[position] for position in spread_out(len(fleet), _MOST_OFFERED)]
    names = list(filter(offered, names)) if offered else names
    options = {f"All {counted(len(fleet), 'system')}": None, **{name: name for name in names}}
    published = [names[position] for position in spread_out(len(names), _MOST_PUBLISHED)]
    return [Choice("system", "System", options, published=published, rescale=True)]


@explores(Fleet, "trend", default=True)
def fleet_trend(fleet: Fleet) -> Explorer:
    """The count, the TTT plot and the trend tests, for any system and as the log grew."""
    if not len(fleet.failure_times) or fleet.end.max() <= fleet.start.min():
        raise DataError(
            "This log has no failures over time to explore. rk.plot(fleet) shows what was watched."
        )
    lives, clock = by_age(fleet), clock_of(fleet)
    first, last = float(lives.start.min()), float(lives.end.max())

    def scene(age: float, system: str | None = None) -> Scene:
        whole = lives if system is None else by_age(fleet[system])
        each = histories(subset(whole, spread_out(len(whole), 40)))
        layers = [
            curves(each, step=True, label="Whole log", colour="grey", width=1, opacity=0.5),
            Handle(age, across="age", label="End of observation"),
        ]
        counts = Panel(layers, clock.axis((0, last)), Axis("Failures N(t)", (0, None)))
        if not (history_of(whole).failure_ends <= age).any():
            sentence = f"No failure had been seen by {clock.moment(age)}, so there is nothing to test."
            return Scene([counts, ttt_frame()], readouts={"Failures": 0}, sentence=sentence)
        seen = _until(whole, age)
        steps = mcf_steps(mcf(seen))
        mean = Line(steps["time"], steps["mcf"], step=True, label="Mean so far", colour="blue")
        readouts, sentence = trend_in_words(seen)
        return Scene(
            [replace(counts, layers=[*layers, mean]), ttt_panel(seen)],
            readouts={"Failures": len(seen.failure_times), **readouts},
            sentence=sentence + lives_note(fleet),
        )

    def comparable(system: str) -> bool:
        """Where only some ages are known, the other systems have no place on the axis."""
        return ages_known(history_of(fleet[system])) != "none"

    age = Slider(
        "age", f"Use the log up to {clock.noun}", first + (last - first) / 10, last, last, unit=fleet.unit
    )
    return Explorer(
        scene,
        [*system_choice(fleet, comparable if ages_known(history_of(fleet)) == "some" else None), age],
        title=titled("Is there a trend?", fleet),
        budget=250,
    )


@explores(MeanCumulative, "mcf", default=True, when=lambda result: result.of == "failures")
def _mcf_result(result: MeanCumulative) -> Explorer:
    return mean_cumulative(result.fleet)


@explores(Fleet, "mcf")
@catalogued(covers=["mcf"])
def mean_cumulative(fleet: Fleet | None = None) -> Explorer:
    """The mean cumulative function, beside the average that forgets when observation ended."""
    log = datasets.load("valve_seats") if fleet is None else fleet
    whole, clock = by_age(log), clock_of(log)
    top, last = 1.3 * float(mcf(whole).table["upper"].max()), float(whole.end.max())

    def scene(level: float, systems: int = 1) -> Scene:
        part = subset(whole, np.arange(systems))
        age, height = clock.axis((0, last)), Axis("Failures per system", (0, top))
        history = history_of(part)
        _, start, end = history.windows.joined()
        ages = np.union1d(start, end)
        ages = ages[spread_out(len(ages))]
        watched = np.searchsorted(np.sort(start), ages, "right") - np.searchsorted(
            np.sort(end), ages, "right"
        )
        at_risk = Panel(
            [Line(ages, watched, step=True, colour="ink")],
            age,
            Axis("Systems watched", (0, zoomed(1.05 * len(whole), 1.05 * systems)), whole=True),
        )
        if not len(part.failure_times):
            flat = Line([start.min(), end.max()], 0, label="MCF", colour="blue")
            sentence = "No system used so far has failed, so the MCF is 0 and has no bounds."
            return Scene([Panel([flat], age, height), at_risk], sentence=sentence)
        steps = mcf_steps(result := mcf(part, level=level))
        naive = np.searchsorted(np.sort(history.failure_ends), steps["time"], side="right") / systems
        layers = [
            Band(steps["time"], steps["lower"], steps["upper"], step=True, label="MCF", colour="blue"),
            Line(steps["time"], steps["mcf"], step=True, label="MCF", colour="blue"),
            Line(
                steps["time"], naive, step=True, label="Failures ÷ all systems", colour="red", dash="dashed"
            ),
        ]
        final = result.table["time"].iloc[-1]
        left = int(np.sum((start <= final) & (end >= final)))
        return Scene(
            [Panel(layers, age, height), at_risk],
            readouts={
                "MCF at the last failure": steps["mcf"][-1],
                "Bounds": f"{number(steps['lower'][-1], 3)} to {number(steps['upper'][-1], 3)}",
                "Failures ÷ all systems": naive[-1],
            },
            sentence=" ".join(
                [
                    f"The last failure came at {clock.moment(final).removeprefix('age ')}, with "
                    f"{left:,} of {counted(systems, 'system')} still watched.",
                    *result.notes,
                ]
            )
            + lives_note(log),
        )

    controls = [level_slider(few=True)]
    if len(whole) > 1:
        controls.insert(0, Slider("systems", "Systems used", 1, len(whole), len(whole), whole=True))
    return Explorer(
        scene,
        controls,
        title=titled("The mean cumulative function", whole),
        budget=600 if fleet is None else 200,
    )


def level_slider(*, few: bool = False) -> Slider:
    """The confidence level. With ``few``, a published page has nine levels, as each is costly to work out."""
    percents = [50, 60, 70, 75, 80, 85, 90, 99] if few else [*range(50, 80, 5), *range(80, 100)]
    stops = [each / 100 for each in percents]
    return Slider("level", "Confidence level", 0.5, 0.99, 0.95, step=0.01, percent=True, published=stops)
