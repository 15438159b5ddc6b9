"""Choosing a model: the bootstrap and model probabilities."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import softmax

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet
from repairkit.display import number, percent
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.explorers.topics.data import level_slider
from repairkit.explorers.topics.goodness import first_fits
from repairkit.inference.fits.plain import Fit
from repairkit.inference.selection.bayesian import Selection, select
from repairkit.inference.uncertainty.bootstrap import Bootstrap, bootstrap
from repairkit.models.effects import KijimaI
from repairkit.papers import model_selection_problems as problems
from repairkit.scenes import Axis, Panel, Rule, Scene
from repairkit.scenes.topics import selection as pictures
from repairkit.scenes.topics.fleets import subset

_GROWING = (3, 5, 10, 20, 40, 80, 160)


@cache
def _growing_fleet(systems: int) -> Fleet:
    """The first systems of one simulated fleet, so that a larger fleet holds the smaller ones."""
    return subset(problems.simulate(KijimaI(a=0.5), max(_GROWING), seed=1), np.arange(systems))


@cache
def _fits(systems: int) -> dict[str, Fit]:
    return problems.four_fits(_growing_fleet(systems))


@catalogued(covers=["bootstrap"])
def bootstrap_spread() -> Explorer:
    """The bootstrap distribution of a maintenance effect, by model, fleet size and kind of resample."""

    def scene(model: str, systems: int, method: str) -> Scene:
        fit = (_fits(systems) if systems else first_fits())[model]
        resampled, bounded = bootstrap(fit, samples=500, method=method, seed=1), model.startswith("Kijima")
        edges = np.linspace(0.1, 0.9, 49) if bounded else np.linspace(1.1, 2.2, 49)
        panel = pictures.estimates_panel(resampled, "pm_a", 0.95, edges)
        lower, upper = resampled.conf_int().iloc[0]
        source = (
            "draws whole systems from the log" if method == "systems" else "simulates a new log from the fit"
        )
        return Scene(
            [replace(panel, x=Axis("Estimate of a", (edges[0], edges[-1])))],
            readouts={
                "Estimate": fit.params["pm_a"],
                "Standard error": number(resampled.se.iloc[0], 2),
                "95% interval": f"{lower:.2f} to {upper:.2f}",
            },
            sentence=f"Each of 500 resamples {source}. The data come from Kijima I with a = 0.5.",
        )

    fleets = {"The paper's 5 systems": 0, "Another 5": 5, "20 systems": 20, "40 systems": 40}
    return Explorer(
        scene,
        [
            Choice("model", "Model", list(problems.MODELS), rescale=True),
            Choice("systems", "Fleet", fleets),
            Choice("method", "Resample", {"Systems": "systems", "Parametric": "parametric"}),
        ],
        title="Bootstrap distributions (simulated data)",
    )


@explores(Bootstrap, "estimates", default=True)
def own_intervals(resampled: Bootstrap) -> Explorer:
    """The bootstrap intervals at any level."""
    return Explorer(
        lambda level: pictures.bootstrap_estimates(resampled, level=level),
        [level_slider()],
        title=f"Bootstrap of {resampled.fit.name}",
    )


@cache
def _log_evidences(evidence: str) -> Array:
    selections = [select(_fits(size), evidence=evidence, test=None, seed=1) for size in _GROWING]
    return np.array([each.table["log_evidence"] for each in selections])


@catalogued(covers=["select"])
def prior_and_data() -> Explorer:
    """Model probabilities against the prior and the amount of data, which wins except in a tie."""
    names = list(problems.MODELS)

    def scene(favourite: str, prior: float, systems: int, evidence: str) -> Scene:
        priors = np.where(np.array(names) == favourite, prior, (1 - prior) / 3)
        path = softmax(_log_evidences(evidence) + np.log(priors), axis=1)
        now = path[_GROWING.index(systems)]
        lines = [
            layer
            for i, name in enumerate(names)
            for layer in pictures.marked_line(_GROWING, path[:, i], name, i)
        ]
        y = Axis("Probability", (-0.03, 1.03), percent=True)
        return Scene(
            [
                pictures.probability_panel(names, priors, now),
                Panel(
                    [Rule(x=systems, dash="dotted"), *lines],
                    Axis("Systems in the fleet", log=True),
                    y,
                    title="As the fleet grows",
                ),
            ],
            readouts={name: f"{share:.0%}" for name, share in zip(names, now, strict=True)},
            sentence="The truth is Kijima I. Nakagawa's model coincides with it here, so more systems "
            f"cannot move the odds between them, now {number(now[0] / now[2], 2)} to 1.",
        )

    kinds = {"Marginal likelihood": "marginal", "Bootstrap, as in the paper": "bootstrap", "AIC": "aic"}
    return Explorer(
        scene,
        [
            Choice("favourite", "Your favourite", names[1:3]),
            Slider(
                "prior",
                "Its prior",
                0.01,
                0.99,
                0.25,
                step=0.01,
                percent=True,
                published=[0.01, *np.arange(1, 20) / 20, 0.99],
            ),
            Choice("systems", "Systems", list(_GROWING), 20),
            Choice("evidence", "Evidence", kinds),
        ],
        title="Prior against data (simulated data)",
        budget=900,
    )


@explores(Selection, "priors", default=True)
def own_priors(selection: Selection) -> Explorer:
    """Multiply one candidate's prior odds."""
    table = selection.table
    running = table.sort_values("probability", ascending=False, kind="stable").query("probability > 0").index

    def scene(model: str, factor: float) -> Scene:
        scale = np.where(table.index == model, factor, 1.0)
        priors, after = (table[name] * scale / (table[name] @ scale) for name in ("prior", "probability"))
        return Scene(
            [
                pictures.probability_panel(
                    pictures.verdict_names(selection), priors.to_numpy(), after.to_numpy()
                )
            ],
            readouts={"Its prior": percent(priors[model]), "Its probability": percent(after[model])},
            sentence=f"With this prior, the most probable model is {after.round(4).idxmax()}.",
        )

    factor = Slider("factor", "Multiply its prior odds by", 0.01, 100, 1.0, log=True)
    return Explorer(
        scene, [Choice("model", "Model", list(running[:8])), factor], title="How much do priors matter?"
    )


@catalogued(covers=["select"])
def selection_study() -> Explorer:
    """The third designed problem: how often each model is rejected or chosen, as the fleet grows."""

    def scene(quantity: str, effect: str, method: str) -> Scene:
        drawn = pictures.study_lines(problems.stored_study(method), quantity=quantity, effect=effect)
        # One axis serves all three quantities, so that changing the one shown repaints only the lines.
        y = Axis("Mean over the fleets", (-0.03, 1.03), percent=True)
        return replace(drawn, panels=[replace(panel, y=y) for panel in drawn.panels], title="")

    return Explorer(
        scene,
        [
            Choice("quantity", "Show", {words: name for name, words in pictures.STUDY_QUANTITIES.items()}),
            Choice("effect", "Effect of PM", {"Low": "low", "High": "high"}),
            Choice("method", "Method", {"The paper's": "paper", "Corrected": "corrected"}),
        ],
        title="Does selection find the true model? (simulated data)",
        presets={
            "Figure 6": {"quantity": "p_value"},
            "Figure 7": {"quantity": "probability"},
            "Figure 8": {"quantity": "p_value", "effect": "high"},
            "Figure 9": {"effect": "high"},
        },
    )
