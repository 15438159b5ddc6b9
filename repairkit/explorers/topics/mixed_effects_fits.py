"""Fleets whose systems differ: shrinkage, quadrature and covariates."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data import datasets
from repairkit.display import counted, number
from repairkit.explorers import Choice, Explorer, Slider
from repairkit.explorers.listing import catalogued, explores
from repairkit.explorers.topics.data import system_choice
from repairkit.inference.core.result import optimum_of
from repairkit.inference.counts.result import CountsFit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.inference.mixed.result import MixedFit
from repairkit.models.baseline import cumulative_of
from repairkit.models.model import unchecked_model
from repairkit.models.monotone import PowerLaw
from repairkit.numerics import quadrature
from repairkit.scenes import Axis, Handle, Line, Panel, Points, Rule, Scene, curves, intervals
from repairkit.scenes.labels import age_label, duration, titled
from repairkit.scenes.topics import mixed_effects as pictures
from repairkit.scenes.topics.fleets import by_age, histories, spread_out


def _shrinkage_scene(fit: MixedFit) -> Any:
    """The scene of a fit with a random level, as a function of the spread."""
    fleet, optimum = fit.fleet, optimum_of(fit)
    age = float(f"{np.median(by_age(fleet).end):.1g}")
    shown = np.argsort(fleet.failure_counts, kind="stable")[spread_out(len(fleet), 41)]

    @cache
    def held(sd: float) -> tuple[Array, float]:
        there = optimum.held("sd_level", sd)
        model = there.likelihood.model(there.own_values)
        expected = model.level * cumulative_of(model.baseline, np.array(age))
        return expected[shown], there.loglik - fit.loglik

    grid = np.geomspace(0.02, 3, 21)
    paths, drops = (np.array(column) for column in zip(*map(held, grid), strict=True))
    best, x = fit.params["sd_level"], Axis("Assumed spread σ of the level", (0.02, 3), log=True)
    estimate = Rule(x=best, label="Estimate of σ", colour="ink", dash="dotted")
    # These are the limits of conf_int. With few systems they differ on the two sides of the estimate.
    below, above = (-(optimum.critical_root("sd_level", way, 0.95) ** 2) / 2 for way in (-1, 1))
    ends = np.clip([0, best, best, np.inf], grid[0], grid[-1])
    limit = Line(
        ends, [below, below, above, above], label="95% limit", colour="grey", dash="dashed", width=1.2
    )

    def scene(sd: float) -> Scene:
        expected, drop = held(sd)
        kept = np.ptp(expected) / max(np.ptp(paths[-1]), 1e-12)
        own = [
            curves([(grid, path) for path in paths.T], label="One system", colour="blue", width=1.2),
            estimate,
            Points(sd, expected, label="At this σ", colour="orange"),
        ]
        support = [
            Line(grid, drops, colour="blue"),
            limit,
            estimate,
            Handle(sd, drop, across="sd"),
        ]
        verdict = (
            "The data allow this spread."
            if drop > (below if sd < best else above)
            else "The data reject this spread at the 5% level."
        )
        return Scene(
            [
                Panel(
                    own,
                    x,
                    f"Expected failures by {duration(age, fleet.unit)}",
                    title="From pooled to separate",
                ),
                Panel(
                    support, x, Axis("Log-likelihood below its peak", (-12, 0.5)), title="What the data say"
                ),
            ],
            readouts={
                "Lowest system": expected.min(),
                "Highest system": expected.max(),
                "Estimate of σ": best,
            },
            sentence=f"The estimates keep {kept:.0%} of the range that they have at the far right, where each "
            f"system has its own level. {verdict}",
        )

    return scene


def _spread_slider(value: float) -> Slider:
    return Slider("sd", "Assumed spread σ", 0.02, 3, float(np.clip(round(value, 2), 0.02, 3)), log=True)


@catalogued(covers=["fit_mixed"])
def shrinkage() -> Explorer:
    """Each system's estimate, from one pooled fit to a separate level for each, as the spread grows."""
    scenes = cache(lambda log: _shrinkage_scene(fit_mixed(datasets.load(log))))
    logs = Choice("log", "Log", {"Six LHD machines": "lhd", "41 diesel engines": "valve_seats"}, rescale=True)
    return Explorer(
        lambda log, sd: scenes(log)(sd),
        [logs, _spread_slider(0.17)],
        title="Shrinkage",
        presets={"Pooled": {"sd": 0.02}, "Separate": {"sd": 3}},
    )


@explores(MixedFit, "shrinkage", when=lambda fit: fit.random == ("level",))
def own_shrinkage(fit: MixedFit) -> Explorer:
    """The shrinkage of a fit's own systems."""
    slider = _spread_slider(fit.params["sd_level"])
    return Explorer(_shrinkage_scene(fit), [slider], title=titled(f"Shrinkage: {fit.name}", fit.fleet))


@explores(MixedFit, "systems", default=True)
@explores(CountsFit, "systems", default=True)
def own_systems(fit: MixedFit | CountsFit) -> Explorer:
    """The curves of the whole fleet or of any one system, with their bands."""
    quantities = {"Expected failures": "expected_failures", "Intensity": "intensity", "MTBF": "mtbf"}

    def scene(system: str | None, quantity: str) -> Scene:
        return replace(pictures.curve_scene(fit, quantity, 0.95, system), title="")

    controls = [*system_choice(fit.fleet), Choice("quantity", "Show", quantities, rescale=True)]
    return Explorer(scene, controls, title=titled(fit.name, fit.fleet))


@catalogued(covers=["fit_mixed"])
def quadrature_nodes() -> Explorer:
    """The error in one system's marginal likelihood against the number of nodes, adapted and not."""
    expected, counts, u = 10.0, np.arange(1, 26), np.linspace(-12, 12, 24_001)

    @cache
    def study(failures: int, sd: float) -> tuple[Any, quadrature.Modes, Array]:
        def integrand(standard: Array, rows: Any = None) -> Array:
            return failures * sd * standard[0] - expected * np.exp(sd * standard[0]) - standard[0] ** 2 / 2

        plain, heights = quadrature.Modes.standard(1, 1, 1), integrand(u[None])
        exact = heights.max() + np.log(
            np.exp(heights - heights.max()).sum() * (u[1] - u[0]) / np.sqrt(2 * np.pi)
        )
        with np.errstate(all="ignore"):
            modes = quadrature.find_modes(integrand, plain)
            sums = [
                [quadrature.integrate(integrand, at, int(n)).item() for n in counts] for at in (modes, plain)
            ]
        return integrand, modes, np.clip(np.abs(np.array(sums) - exact), 1e-10, 100)

    def scene(nodes: int, failures: int, sd: float) -> Scene:
        integrand, modes, (adapted, plain) = study(failures, sd)
        standard = quadrature.gauss_hermite(nodes, 1)[0]
        moved, grid = modes.place(standard).ravel(), np.linspace(-4, 4, 321)

        def height(at: Array) -> Array:
            return np.exp(integrand(at[None]) - integrand(modes.centre).item())

        where = [
            Line(grid, height(grid), colour="ink", width=1.6),
            Points(
                standard.ravel(),
                height(standard.ravel()),
                label="Fixed nodes",
                colour="orange",
                marker="square",
            ),
            Points(moved, height(moved), label="Adapted nodes", colour="blue"),
        ]
        errors = [
            Line(counts, plain, label="Fixed nodes", colour="orange", dash="dashed"),
            Line(counts, adapted, label="Adapted nodes", colour="blue"),
            Points(nodes, [adapted[nodes - 1], plain[nodes - 1]], colour="ink"),
        ]
        error = "under 1e-10" if adapted[nodes - 1] <= 1e-10 else number(adapted[nodes - 1], 2)
        return Scene(
            [
                Panel(where, Axis("Random effect b/σ", (-4, 4)), Axis("Integrand (peak = 1)", (0, 1.1))),
                Panel(
                    errors, Axis("Nodes", (0, 26), whole=True), Axis("Error in ln L", (1e-10, 100), log=True)
                ),
            ],
            readouts={"Error, adapted": error, "Error, fixed": number(plain[nodes - 1], 2)},
            sentence=f"This system had {counted(failures, 'failure')} where a typical one expects {expected:g}."
            + " One adapted node is Laplace's approximation." * (nodes == 1),
        )

    return Explorer(
        scene,
        [
            Slider("nodes", "Nodes", 1, 25, 5, whole=True, published=25),
            Slider("failures", "Failures seen", 0, 60, 25, whole=True, published=[0, 3, *range(5, 61, 5)]),
            Slider(
                "sd",
                "Spread σ of the level",
                0.1,
                3,
                0.5,
                log=True,
                published=[0.1, 0.2, 0.3, 0.7, 1, 1.5, 2, 3],
            ),
        ],
        together=[("nodes", "failures"), ("nodes", "sd"), ("failures", "sd")],
        title="Integrating out a random level",
        presets={"Laplace": {"nodes": 1}, "No failures, large spread": {"failures": 0, "sd": 3}},
    )


@catalogued(covers=["fit", "fit_mixed"])
def covariates() -> Explorer:
    """A site's effect on the intensity, estimated with and without allowance for hidden differences."""
    each, end, typical = 12, 1000, PowerLaw(shape=1.4, scale=140)
    sites = np.repeat(["north", "south"], each)

    def scene(ratio: float, sd: float, draw: int) -> Scene:
        rng = np.random.default_rng(draw)
        level = np.exp(sd * rng.standard_normal(2 * each)) * np.where(sites == "south", ratio, 1.0)
        fleet = unchecked_model(typical, level=level, speed=1.0).simulate(2 * each, end, seed=rng)
        mixed = fit_mixed(fleet.with_columns(site=sites), covariates="site", nodes=9)
        name, fits = "site[south]", (mixed.pooled, mixed)
        estimate, se = (np.array([getattr(fit, part)[name] for fit in fits]) for part in ("params", "se"))
        lower, upper = np.exp(estimate - 1.96 * se), np.exp(estimate + 1.96 * se)
        steps = histories(fleet)
        counts = [
            curves(steps[:each], step=True, label="North", colour="blue", width=1.2),
            curves(steps[each:], step=True, label="South", colour="orange", width=1.2),
        ]
        found = [
            Rule(x=ratio, label="True ratio", colour="ink", dash="dotted"),
            intervals([0, 1], lower, upper, horizontal=True, label="95% interval", colour="sky", width=3),
            Points(np.exp(estimate), [0, 1], label="Estimate", colour="blue"),
        ]
        plain, allowed = (
            "covers" if low <= ratio <= high else "misses" for low, high in zip(lower, upper, strict=True)
        )
        return Scene(
            [
                Panel(counts, Axis(age_label("hours"), (0, end)), Axis("Failures N(t)", (0, 80))),
                Panel(
                    found,
                    Axis("Intensity, south ÷ north", (0.3, 6), log=True),
                    Axis("Fit", names=["Plain", "Mixed"]),
                ),
            ],
            readouts={
                "Plain fit": f"{lower[0]:.2f} to {upper[0]:.2f}",
                "Mixed fit": f"{lower[1]:.2f} to {upper[1]:.2f}",
            },
            sentence=f"The plain interval {plain} the true ratio, and the mixed one {allowed} it. "
            f"The mixed one is {se[1] / se[0]:.1f} times as wide.",
        )

    return Explorer(
        scene,
        [
            Slider("ratio", "True ratio, south ÷ north", 1, 3, 1.5, step=0.1, published=9),
            Slider("sd", "Hidden spread σ", 0, 0.8, 0.4, step=0.05, published=9),
            Slider("draw", "Simulated fleet", 1, 30, 1, whole=True, published=range(1, 11)),
        ],
        together=[("ratio", "sd"), ("sd", "draw")],
        title="A covariate: two sites of twelve simulated systems",
        presets={"No hidden spread": {"sd": 0}, "No site effect": {"ratio": 1, "sd": 0.8}},
    )
