"""Imperfect PM on an uneven schedule (Kim, Yum and Park)."""

import math
from collections.abc import Sequence
from itertools import pairwise

from repairkit.classroom.draws import Draws
from repairkit.classroom.sheets.common import Data, cheapest
from repairkit.classroom.tasks import Formula, Number, Option, Task
from repairkit.inference.fits.fitting import fit
from repairkit.models.effects import Canfield, KijimaII, Malik
from repairkit.models.monotone import PowerLaw

TITLE = "Imperfect maintenance"
_KEPT = "ρ is the share of age removed, and this uses the share kept."


def _rate(age: float, shape: float, scale: float) -> float:
    return shape / scale * (age / scale) ** (shape - 1)


def _canfield(age: float, pm_age: float, shape: float, scale: float, rho: float) -> float:
    if age <= pm_age:
        return _rate(age, shape, scale)
    climb = _rate(age - rho * pm_age, shape, scale) - _rate((1 - rho) * pm_age, shape, scale)
    return _rate(pm_age, shape, scale) + climb


def _malik_count(age: float, pms: Sequence[float], shape: float, scale: float, rho: float) -> float:
    edges = [0, *(pm for pm in pms if pm < age), age]
    terms = (
        (last - rho * first) ** shape - (first - rho * first) ** shape for first, last in pairwise(edges)
    )
    return math.fsum(terms) / scale**shape


def _cubic_canfield(age: float, pms: Sequence[float], rho: float) -> tuple[float, float]:
    """Canfield's λ and Λ for the baseline Λ(t) = t³."""
    rate = count = 0.0
    for first, last in pairwise([0, *(pm for pm in pms if pm < age), age]):
        young, old = first - rho * first, last - rho * first
        count += (rate - 3 * young**2) * (last - first) + old**3 - young**3
        rate += 3 * (old**2 - young**2)
    return rate, count


def _cubic_profile(ages: Sequence[float], pms: Sequence[float], end: float, rho: float) -> float:
    logs = math.fsum(math.log(_cubic_canfield(age, pms, rho)[0]) for age in ages)
    return logs - len(ages) * math.log(_cubic_canfield(end, pms, rho)[1])


def _chiller(draws: Draws) -> tuple[list[float], list[int], int]:
    """A history whose likelihood climbs all the way to ρ = 1, yet allows much less."""
    while True:
        pms = [draws.whole(130, 190), draws.whole(270, 350), draws.whole(450, 520)]
        end = draws.whole(640, 720, step=5)
        level = draws.whole(25, 40) / _cubic_canfield(end, pms, 1)[1]
        ages = draws.failures(lambda age: level * _cubic_canfield(age, pms, 1)[1], end)  # noqa: B023
        top, low, middle = (_cubic_profile(ages, pms, end, rho) for rho in (1, 0.15, 0.7))
        if len(ages) >= 15 and top - low > 2.1 and top - middle < 1.7:
            profile = [_cubic_profile(ages, pms, end, step / 20) for step in range(21)]
            rising = all(later - earlier > 0.01 for earlier, later in pairwise(profile))
            if rising and top - _cubic_profile(ages, pms, end, 0.999) > 0.001:
                return ages, pms, end


def draw(draws: Draws) -> Data:
    given = {
        "gear_shape": draws.uniform(2.3, 3.2, decimals=1),
        "gear_scale": draws.whole(80, 140, step=5),
        "gear_rho": draws.uniform(0.58, 0.85),
        "gear_pm_age": draws.whole(150, 260, step=5),
    }
    shape, rho, end = draws.uniform(2.5, 3.1), draws.uniform(0.68, 0.84), draws.whole(900, 1100, step=10)
    scale = round((_malik_count(end, [250, 500, 750], shape, 1, rho) / 45) ** (1 / shape))
    schedules = {
        f"Press {number}": [draws.whole(180, 320), draws.whole(430, 570), draws.whole(680, 820)]
        for number in range(1, 11)
    }
    histories = {
        name: draws.failures(lambda age: _malik_count(age, pms, shape, scale, rho), end)  # noqa: B023
        for name, pms in schedules.items()
    }
    ages, pms, last = _chiller(draws)
    return {
        **given,
        "presses": draws.fleet(histories, end=end, pm_times=schedules, unit="days"),
        "chiller": draws.fleet({"Chiller": ages}, end=last, pm_times=pms, unit="days"),
        "life": draws.whole(840, 1080, step=60),
        "repair_cost": draws.whole(200, 400, step=10),
        "pm_cost": draws.whole(1000, 2400, step=50),
    }


def _model_tasks(data: Data) -> dict[str, Task]:
    shape, scale, rho, age = (data[f"gear_{name}"] for name in ("shape", "scale", "rho", "pm_age"))
    before, after = _rate(age, shape, scale), _rate((1 - rho) * age, shape, scale)
    return {
        "after_malik": Number(
            after,
            "Find the virtual age just after the PM, and the baseline intensity at that age.",
            mistakes={
                _KEPT: _rate(rho * age, shape, scale),
                "The PM takes a share off the age, and not off the intensity.": (1 - rho) * before,
                "This is the intensity just before the PM.": before,
            },
        ),
        "after_canfield": Number(
            before,
            "Look at Canfield's curve in the explorer, at the moment of a PM.",
            mistakes={
                "This is Malik's model. What does Canfield's PM change, the level or the slope?": after
            },
        ),
        "canfield_intensity": Formula(
            _canfield,
            [(share * age, age, shape, scale, rho) for share in (0.9, 1.2, 2)] + [(50, 20, 3.5, 10, 0.3)],
            "After the PM, add the baseline's climb since the virtual age (1 − ρ)·pm_age to the level reached.",
            mistakes={
                "This lets the intensity drop at the PM, as Malik's model does.": (
                    lambda t, y, b, s, r: _rate(t - r * y * (t > y), b, s)
                ),
                _KEPT: lambda t, y, b, s, r: _canfield(t, y, b, s, 1 - r),
                "This jumps up at the PM. Add only the climb since then.": (
                    lambda t, y, b, s, r: _rate(y, b, s) + _rate(t - r * y, b, s) if t > y else _rate(t, b, s)
                ),
                "Before the PM, the intensity is the baseline's.": (
                    lambda t, y, b, s, r: _rate(y, b, s) + _rate(t - r * y, b, s) - _rate(y - r * y, b, s)
                ),
            },
        ),
    }


def tasks(data: Data) -> dict[str, Task]:
    presses, life = data["presses"], data["life"]
    plain, canfield, malik = (fit(presses, PowerLaw, pm=effect) for effect in (None, Canfield, Malik))
    shape, scale, rho = malik.params[["shape", "scale", "pm_rho"]]
    chiller = fit(data["chiller"], PowerLaw, pm=Canfield, fixed={"shape": 3})

    def failures(count: int, share: float = rho) -> float:
        return _malik_count(life, [life * (k + 1) / (count + 1) for k in range(count)], shape, scale, share)

    costs = {count: data["repair_cost"] * failures(count) + data["pm_cost"] * count for count in range(9)}
    return {
        **_model_tasks(data),
        "rho": Number(
            rho,
            "Fit a power law with pm=rk.Malik, and read pm_rho.",
            mistakes={
                "This is Kijima's a, the share kept.": 1 - rho,
                "This comes from Kijima II, which acts on all the age so far.": (
                    1 - fit(presses, PowerLaw, pm=KijimaII).params["pm_a"]
                ),
            },
        ),
        "shape": Number(
            shape,
            "Read the shape from the same fit as ρ.",
            mistakes={"This ignores the PMs, which hide much of the wear.": plain.params["shape"]},
        ),
        "aic_gap": Number(
            canfield.aic - malik.aic,
            "Fit both effects, and subtract Malik's AIC from Canfield's.",
            mistakes={
                "This is the gap in log-likelihood. How does AIC scale it?": malik.loglik - canfield.loglik
            },
        ),
        "lowest_rho": Number(
            chiller.conf_int().loc["pm_rho", "lower"],
            "Hold the shape at 3, and find where the profile lies 1.92 below its highest point.",
            mistakes={
                "This is the estimate. A missing standard error does not mean that it is certain.": 1,
                "This is the limit of the 90% interval.": chiller.conf_int(0.9).loc["pm_rho", "lower"],
            },
            margin=0.006,
        ),
        "claim": Option(
            "open",
            ["proved", "refuted", "open"],
            "To refute the claim, the interval would have to lie wholly below 0.9.",
            mistakes={"The estimate sits on a wall. Which other values does the interval allow?": "proved"},
        ),
        "failures_with_three": Number(
            failures(3),
            "Add up the expected failures of the four stretches, each from its own virtual age.",
            mistakes={
                "This leaves out the PMs.": failures(0),
                "This makes each PM perfect.": failures(3, 1),
                "Three PMs cut the life into four stretches, and not three.": failures(2),
            },
        ),
        "pm_count": Option(
            cheapest(costs),
            range(9),
            "For each count, add the cost of the PMs to that of the expected repairs.",
        ),
    }
