"""Pictures of a baseline or a model whose parameters are known."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.display import number, summary_of
from repairkit.errors import DataError, require_positive
from repairkit.models.baseline import Baseline, as_ages, settled_age
from repairkit.models.model import Model, meanings_of
from repairkit.scenes import Axis, Line, Panel, Rule, Scene, curves
from repairkit.scenes.labels import age_label, duration, intensity_label, with_unit
from repairkit.scenes.layers import Layer
from repairkit.scenes.pictures import picture
from repairkit.scenes.scales import zoomed
from repairkit.scenes.topics.fleets import histories

FAILURES_SHOWN = 20
_HISTORIES = 5
_MOST_FAILURES = 150
_WIDEST = 3
"""An axis grows to at most this many times its usual limit. Beyond that a curve may run off the top."""


def ages_around(end: float, jumps: ArrayLike = ()) -> Array:
    """Ages from 0 to ``end``, close together near 0 and on both sides of each jump."""
    at = np.asarray(jumps, dtype=float)
    at = at[at < end]
    return np.unique(np.concatenate([end * np.linspace(0, 1, 121) ** 1.3, at, at + 1e-7 * end]))


def natural_end(model: Model) -> float:
    """A round age by which about twenty failures are expected, or nearly all there will ever be."""
    ages = np.geomspace(1e-12, 1e15, 1081)
    with np.errstate(all="ignore"):
        expected = replace(model, pm=None, repair=None).cumulative_intensity(ages)
        turning = float(settled_age(model.baseline))
    reached = ages[np.argmax(expected >= min(FAILURES_SHOWN, 0.95 * np.nanmax(expected)))]
    return float(f"{max(reached, 2 * turning if np.isfinite(turning) else 0):.2g}")


def default_pm_times(model: Model, end: float) -> Array:
    """Evenly spaced PMs to show a PM effect by: three, or one for each value that the effect lists."""
    if model.pm is None:
        return np.empty(0)
    count = min((len(value) for value in model.pm.params.values() if isinstance(value, tuple)), default=3)
    return np.linspace(0, end, count + 2)[1:-1]


def _course(ages: Array, intensity: Array) -> str:
    """How the intensity goes with age, in words."""
    later = intensity[(ages > 0) & np.isfinite(intensity)]
    if not len(later) or np.ptp(later) <= 1e-9 * later.max():
        return "The intensity is constant: an old system fails as often as a new one."
    least = int(later.argmin())
    if later[least] < 0.98 * min(later[0], later[-1]):
        return "The intensity falls and then rises: early faults are cleared, and later wear sets in."
    if later[-1] < later[0]:
        return "The intensity falls: the system improves, and the gaps lengthen."
    if later[-1] < 1.05 * later[len(later) * 2 // 3] and later[-1] > 2 * later[0]:
        return "The intensity rises and levels off: the gaps shorten, then settle."
    return "The intensity rises: the system wears, and the gaps shorten."


def model_scene(
    model: Model,
    end: float,
    pm_times: Array,
    unit: str,
    tops: tuple[float | None, float | None] = (None, None),
) -> Scene:
    """The intensity, and simulated histories. ``tops`` are the usual upper limits of the two upright axes.

    An axis leaves its usual limit, in a few large steps, where the curves would overflow it or shrink to nothing.
    """
    # A seed to each system keeps its luck the same as the parameters change. Repair is stepped through one
    # event at a time, which is quicker for all systems at once.
    sizes = [_HISTORIES] if model.repair else [1] * _HISTORIES
    listed = [
        len(value) for value in (model.repair.params.values() if model.repair else ()) if np.ndim(value)
    ]
    most = (
        min([_MOST_FAILURES, *listed]) if model.repair else int(min(_WIDEST * (tops[1] or np.inf), 5000)) + 1
    )
    fleets = [
        model.simulate(size, end, failures=most, pm_times=pm_times, seed=seed)
        for seed, size in enumerate(sizes)
    ]
    steps = [history for fleet in fleets for history in histories(fleet)]
    failures = steps[0][0][1:-1] if model.repair else None
    ages = ages_around(
        steps[0][0][-1] if model.repair else end, np.append(pm_times, [] if failures is None else failures)
    )
    intensity = model.intensity(ages, pm_times, failures=failures)

    rules: list[Layer] = [Rule(x=pm_times, label="PM", dash="dotted")] if len(pm_times) else []
    rates, counts = list(rules), list(rules)
    if model.pm or model.repair:
        untouched = replace(model, pm=None, repair=None).intensity(ages)
        rates.append(
            Line(ages, untouched, label="Minimal repair only", colour="grey", dash="dashed", width=1.4)
        )
    counts.append(
        curves(steps, step=True, label="Simulated systems", colour="orange", width=1.2, opacity=0.8)
    )
    readouts: dict[str, float | str] = {}
    if model.repair:
        rates.append(Line(ages, intensity, label="One of the systems", colour="blue"))
        counts.append(Line(*steps[0], step=True, label="One of the systems", colour="blue"))
        stopped = " or more" if any(history[0][-1] < end for history in steps) else ""
        readouts["Mean failures of these systems"] = number(np.mean([n[-1] for _, n in steps]), 3) + stopped
    else:
        expected = model.cumulative_intensity(ages, pm_times)
        if not np.isfinite(expected[-1]):
            raise DataError("With these values the intensity grows beyond all bounds. Choose milder ones.")
        rates.append(Line(ages, intensity, label="Model", colour="blue"))
        counts.append(Line(ages, expected, label="Model", colour="blue"))
        readouts[f"Expected failures by {duration(end, unit)}"] = expected[-1]
        readouts[with_unit("MTBF at that age", unit)] = 1 / intensity[-1] if intensity[-1] > 0 else np.inf

    later = intensity[ages >= 0.03 * ages[-1]]
    highest = float(later[np.isfinite(later)].max(initial=0))
    top = zoomed(tops[0], 1.05 * highest, _WIDEST) if tops[0] else 1.3 * highest
    tallest = max(*(counted[-1] for _, counted in steps), 0 if model.repair else expected[-1], 1)
    ceiling = tops[1] and zoomed(tops[1], 1.02 * tallest, _WIDEST)
    age = Axis(age_label(unit), (0, end))
    return Scene(
        [
            Panel(rates, age, Axis(intensity_label(unit), (0, top))),
            Panel(
                counts,
                age,
                Axis(
                    "Failures N(t) and their mean Λ(t)" if failures is None else "Failures N(t)", (0, ceiling)
                ),
            ),
        ],
        readouts=readouts,
        sentence=" ".join(meanings_of(model)) or _course(ages, intensity),
    )


@picture(Model, "model", default=True)
@picture(Baseline, "model", default=True)
def known_model(
    subject: Model | Baseline, *, end: float | None = None, pm_times: ArrayLike | None = None, unit: str = ""
) -> Scene:
    """The intensity and five simulated histories, up to age ``end``."""
    model = subject if isinstance(subject, Model) else Model(subject)
    schedule = None if pm_times is None else as_ages(pm_times, "PM times").ravel()
    if end is None and schedule is not None and schedule.any():
        end = float(schedule.max() * (1 + 1 / len(schedule)))
    end = natural_end(model) if end is None else require_positive(end, "end")
    scene = model_scene(model, end, default_pm_times(model, end) if schedule is None else schedule, unit)
    return replace(scene, title=summary_of(model).title if subject is model else repr(subject))
