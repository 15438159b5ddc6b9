"""Pictures of a test of fit, a bootstrap, a selection and the selection study."""

from collections.abc import Sequence

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import history_of
from repairkit.display import number, percent
from repairkit.errors import require_choice
from repairkit.inference.checks.goodness import GoodnessOfFit, critical_distances, verdict_of
from repairkit.inference.selection.bayesian import Selection, conclusion_of
from repairkit.inference.uncertainty.bootstrap import Bootstrap
from repairkit.papers.model_selection_problems import SelectionStudy, method_in_words
from repairkit.scenes import Axis, Band, Bars, Line, Panel, Points, Rule, Scene, Span, Text, histogram
from repairkit.scenes.labels import titled
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture

_STYLES = (("solid", "ring"), ("dashed", "square"), ("dotted", "triangle"), ("dashdot", "diamond"))
_POOLS = {
    "gaps": ("Gaps between failures", "u = exp(−expected failures in the gap)"),
    "positions": ("Positions of the failures", "u = share of expected failures before it"),
}
STUDY_QUANTITIES = {
    "probability": "Mean probability",
    "p_value": "Mean p-value",
    "rejected": "Share rejected",
}
_MOST_STEPS = 400
_LONGEST_NAME = 14


def marked_line(x: Sequence[float] | Array, y: Array, label: str, index: int) -> list[Layer]:
    """A line with points, told from its neighbours by dash and marker as well as colour.

    Later markers are smaller, so that lines which coincide both show.
    """
    dash, marker = _STYLES[index % len(_STYLES)]
    return [
        Line(x, y, label=label, colour=index, dash=dash),
        Points(x, y, label=label, colour=index, marker=marker, size=12 - 2 * (index % len(_STYLES))),
    ]


def u_panel(u: Array, critical: float, pool: str) -> Panel:
    """The share of the sorted values below each u, against the diagonal and the limits of the test."""
    shares, diagonal = np.arange(1, len(u) + 1) / len(u), np.linspace(0, 1, 51)
    off = u - shares + 0.5 / len(u)
    worst = int(np.abs(off).argmax())
    height = shares[worst] - (off[worst] > 0) / len(u)
    shown = slice(None, None, len(u) // _MOST_STEPS + 1)
    bounds = np.clip(diagonal - critical, 0, 1), np.clip(diagonal + critical, 0, 1)
    layers = [
        Band(diagonal, *bounds, label="95% limits", colour="grey"),
        Line([0, 1], [0, 1], colour="grey", dash="dashed", width=1.3),
        Line(np.r_[0, u[shown], 1], np.r_[0, shares[shown], 1], step=True, label="Observed", colour="blue"),
        Line([u[worst]] * 2, [u[worst], height], label="Distance D", colour="orange", width=3.5),
    ]
    title, label = _POOLS[pool]
    return Panel(layers, Axis(label, (0, 1)), Axis("Share at or below u", (0, 1)), title=title)


@picture(GoodnessOfFit, "u", default=True)
def u_values(test: GoodnessOfFit) -> Scene:
    """The pooled u values, which follow the diagonal if the model is right."""
    pools = {"gaps": test.u, "positions": test.positions}
    counted = " Counted failures are placed at random within their periods." * (
        history_of(test.fit.fleet).periods is not None
    )
    return Scene(
        [u_panel(u, critical_distances(test)[pool], pool) for pool, u in pools.items() if len(u)],
        readouts={"p-value": number(test.p_value, 2)},
        sentence=f"If the model is right, the steps follow the diagonal. {verdict_of(test)}{counted}",
        title=titled(
            f"Test of fit{', as printed' * (test.method == 'paper')}: {test.fit.name}", test.fit.fleet
        ),
    )


def estimates_panel(resampled: Bootstrap, name: str, level: float, edges: Array | None = None) -> Panel:
    """One parameter's bootstrap estimates, with the fit's own and the interval."""
    values, estimate = resampled.estimates[name].to_numpy(), resampled.fit.params[name]
    if edges is None:
        low, first, third, high = np.quantile(values, [0.002, 0.25, 0.75, 0.998])
        if third > first:
            low, high = max(low, first - 5 * (third - first)), min(high, third + 5 * (third - first))
        edges = np.linspace(low, high, 31) if high > low else low + np.linspace(-0.5, 0.5, 32)
    lower, upper = np.clip(resampled.conf_int(level).loc[name], edges[0], edges[-1])
    counts = histogram(values, edges)
    layers = [
        Span(x=(lower, upper), label="Interval"),
        Bars(counts.at, np.asarray(counts.height) / len(values), counts.width, colour="blue"),
        Rule(x=estimate, label="Estimate", colour="ink"),
    ]
    return Panel(layers, f"Estimate of {name}", Axis("Share of resamples", (0, None), percent=True))


@picture(Bootstrap, "estimates", default=True)
def bootstrap_estimates(resampled: Bootstrap, *, level: float = 0.95) -> Scene:
    """How each estimate varies over the resamples."""
    bounds = resampled.conf_int(level)
    return Scene(
        [estimates_panel(resampled, name, level) for name in bounds.index],
        readouts={name: f"{number(low, 3)} to {number(high, 3)}" for name, (low, high) in bounds.iterrows()},
        sentence=f"Each of {len(resampled.estimates):,} resamples gives one estimate. The shaded ranges are "
        f"{percent(level)} intervals.",
        title=titled(f"Bootstrap of {resampled.fit.name}", resampled.fit.fleet),
    )


def probability_panel(names: Sequence[str], priors: Array, probabilities: Array) -> Panel:
    """A bar for each model, with a mark at its prior."""
    # A phone has no room beside the axis for long names, so they go above their bars.
    above = max(map(len, names)) > _LONGEST_NAME
    rows = np.arange(len(names)) + 0.25 * above
    layers: list[Layer] = [
        Bars(
            rows, probabilities, 0.32 if above else 0.6, horizontal=True, label="Given the log", colour="blue"
        ),
        Points(priors, rows, marker="diamond", label="Prior", colour="orange", size=9),
    ]
    if above:
        layers += [Text(0.003, row - 0.12, name, align="left") for row, name in zip(rows, names, strict=True)]
    x = Axis("Probability", (0, 1 if max(probabilities.max(), priors.max()) > 0.25 else 0.3), percent=True)
    y = Axis(names=[str(row + 1) for row in range(len(names))] if above else names)
    return Panel(
        layers, x, y, title="Before and after the log", height=max(1.0, len(names) / (6 if above else 10))
    )


def verdict_names(selection: Selection) -> list[str]:
    """The candidates' names, marked if they are out of the running."""
    verdicts = selection.table["verdict"].items()
    return [name if word in ("passes", "untested") else f"{name} ({word})" for name, word in verdicts]


@picture(Selection, "probabilities", default=True)
def probabilities(selection: Selection) -> Scene:
    """Each candidate's probability, before and after the log."""
    table = selection.table.assign(label=verdict_names(selection)).query(
        "verdict != 'no maximum' or probability > 0"
    )
    table = table.loc[table["probability"].round(4).sort_values(ascending=False, kind="stable").index]
    return Scene(
        [probability_panel(list(table["label"]), table["prior"].to_numpy(), table["probability"].to_numpy())],
        sentence=conclusion_of(selection),
        title=titled("Which model?", selection.fleet),
    )


@picture(SelectionStudy, "study", default=True)
def study_lines(study: SelectionStudy, *, quantity: str = "probability", effect: str | None = None) -> Scene:
    """Figures 6 to 9 of Liu, Huang and Zhang: a panel for each true model and a line for each candidate."""
    label = STUDY_QUANTITIES[require_choice(quantity, "quantity", STUDY_QUANTITIES)]
    effects = list(study.table.index.unique("effect"))
    effect = require_choice(effect or effects[0], "effect", effects)
    panels, readouts = [], {}
    for truth, rows in study.table.xs(effect).reset_index().groupby("truth", sort=False):
        layers: list[Layer] = []
        for index, (candidate, own) in enumerate(rows.groupby("candidate", sort=False)):
            layers += marked_line(own["systems"].to_numpy(), own[quantity].to_numpy(), candidate, index)
            if candidate == truth:
                readouts[f"True {truth}"] = number(round(own[quantity].iloc[-1], 2))
        y = Axis(label, (-0.03, 1.03), percent=quantity != "p_value")
        panels.append(
            Panel(layers, Axis("Systems in the fleet", whole=True), y, title=f"The truth is {truth}")
        )
    largest = study.table.index.unique("systems")[-1]
    return Scene(
        panels,
        readouts=readouts,
        sentence=f"Each point is from {study.trials} simulated fleets with the {effect} effect, by the "
        f"{method_in_words(study.method)} method. The readouts give the true model's own figure with {largest} "
        "systems. Kijima I and Nakagawa fit these logs equally well, so their lines may coincide.",
        title="Does selection find the true model? (simulated data)",
    )
