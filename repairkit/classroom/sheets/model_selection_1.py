"""Choosing a maintenance model, and a policy (Liu, Huang and Zhang, 2012)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from repairkit.classroom.draws import Draws
from repairkit.classroom.sheets.common import FORGOT_END, Data, cheapest
from repairkit.classroom.tasks import Formula, Number, Option, Task
from repairkit.inference.fits.fitting import fit
from repairkit.models.effects import KijimaI, KijimaII, Nakagawa, Nonlinear
from repairkit.models.monotone import LogLinear

TITLE = "Choosing a model"
_EFFECTS = (KijimaI, KijimaII, Nakagawa, Nonlinear)
_CYCLES = 3


def _count(age: float, rate: float, growth: float, interval: float, factor: float) -> float:
    """Λ when each PM makes the system new, but multiplies its intensity by ``factor``."""
    done = int(age // interval)
    whole = math.fsum(factor**cycle for cycle in range(done)) * math.expm1(growth * interval)
    return rate / growth * (whole + factor**done * math.expm1(growth * (age - done * interval)))


def _cost(data: Data, interval: float, cycles: int, factor: float) -> float:
    repairs = data["repair_cost"] * _count(cycles * interval, data["rate"], data["growth"], interval, factor)
    return (repairs + data["pm_cost"] * (cycles - 1) + data["replacement_cost"]) / (cycles * interval)


def _kijima_cost(data: Data, interval: float, cycles: int, kept: float) -> float:
    return _cost(data, interval, cycles, math.exp(data["growth"] * interval * kept))


def draw(draws: Draws) -> Data:
    while True:
        rate, growth = draws.uniform(0.014, 0.02, decimals=4), draws.uniform(0.015, 0.019, decimals=4)
        interval, kept, prior = (
            draws.whole(96, 116, step=2),
            draws.uniform(0.25, 0.42),
            draws.uniform(0.1, 0.3),
        )
        data: Data = {
            "share_kept": draws.uniform(0.55, 0.85),
            "interval": interval,
            "rate": rate,
            "growth": growth,
            "priors": (prior, 0.2, round(0.7 - prior, 2), 0.1),
            "repair_cost": draws.whole(180, 260, step=10),
            "pm_cost": draws.whole(500, 1300, step=50),
            "replacement_cost": draws.whole(2500, 4500, step=100),
        }
        # The best interval must lie well short of the log's, at which the tied models agree.
        shorter, longer = (_kijima_cost(data, share * interval, _CYCLES, kept) for share in (0.77, 0.78))
        if shorter < longer:
            break
    factor, end = math.exp(growth * interval * kept), 4 * interval
    histories = {
        f"Lathe {number}": draws.failures(lambda age: _count(age, rate, growth, interval, factor), end)
        for number in range(1, 11)
    }
    watched = draws.whole(60, 80, step=5)
    young = {
        f"New lathe {number}": draws.failures(lambda age: _count(age, rate, growth, interval, 1), watched)
        for number in range(1, 201)
    }
    return {
        "lathes": draws.fleet(histories, end=end, pm_times=[interval, 2 * interval, 3 * interval]),
        "new_lathes": draws.fleet(young, end=watched),
        **data,
    }


def _posterior(log_evidence: Sequence[float], priors: Sequence[float]) -> np.ndarray:
    return softmax(np.add(log_evidence, np.log(priors)))


def _model_tasks(data: Data) -> dict[str, Task]:
    kept, interval = data["share_kept"], data["interval"]
    first, second = 3 * kept * interval, (kept + kept**2 + kept**3) * interval
    removed = "Kijima's a is the share kept, and this uses the share removed."
    return {
        "age_kijima_1": Number(
            first,
            "Start from v = 0, and apply v ← v + a·x three times.",
            mistakes={
                removed: 3 * (1 - kept) * interval,
                "This also shrinks the wear left by earlier PMs, which is Kijima II.": second,
                "This is the virtual age just before the third PM.": (2 * kept + 1) * interval,
            },
        ),
        "age_kijima_2": Number(
            second,
            "Start from v = 0, and apply v ← a·(v + x) three times.",
            mistakes={
                removed: sum((1 - kept) ** power for power in (1, 2, 3)) * interval,
                "The PM acts on the virtual age, and not on the real one.": first,
                "This is the virtual age just before the third PM.": second / kept,
            },
        ),
        "equivalent_factor": Formula(
            lambda growth, interval, a: math.exp(growth * interval * a),
            [(data["growth"], interval, kept), (0.004, 250, 0.1), (0.1, 7, 0.9)],
            "Put the virtual age k·a·T + x into the baseline, and take out all that depends on k.",
            mistakes={
                removed: lambda growth, interval, a: math.exp(growth * interval * (1 - a)),
                "This is the logarithm of the factor.": lambda growth, interval, a: growth * interval * a,
            },
        ),
        "posterior": Formula(
            _posterior,
            [
                (np.array([-12.0, -10.5, -13.0]), np.array([0.5, 0.2, 0.3])),
                (np.array([-1500.0, -1501.0]), np.array([0.1, 0.9])),
            ],
            "Each probability is prior × evidence, divided by the sum of them all.",
            mistakes={
                "The priors play no part in this.": lambda logs, priors: softmax(logs),
                "The formula is right, but the exponential of a large negative number is 0 in a computer. "
                "What can you subtract from every logarithm first?": (
                    lambda logs, priors: priors * np.exp(logs) / np.sum(priors * np.exp(logs))
                ),
                "These do not add up to 1.": lambda logs, priors: priors * np.exp(logs - max(logs)),
                "The arguments are logarithms of the evidence.": (
                    lambda logs, priors: priors * logs / np.sum(priors * logs)
                ),
            },
        ),
    }


def _decision_tasks(data: Data, kept: float, factor: float) -> dict[str, Task]:
    def least(cycles: int) -> tuple[float, float]:
        found = minimize_scalar(lambda interval: _kijima_cost(data, interval, cycles, kept), bounds=(10, 400))
        return found.x, found.fun

    (interval, kijima), (plain_interval, plain) = least(_CYCLES), least(1)
    nakagawa = _cost(data, interval, _CYCLES, factor)
    return {
        "best_interval": Number(
            interval,
            "Minimise the cost rate of the fitted Kijima I model, with three cycles.",
            mistakes={
                "This is the age at replacement, and not the interval.": _CYCLES * interval,
                "This is the best interval for plain replacement. Hold the cycles at three.": plain_interval,
            },
            tolerance=0.01,
        ),
        "cost_if_nakagawa": Number(
            nakagawa,
            "Keep the interval that you chose, and change only the model.",
            mistakes={
                "This is Kijima I's cost. The two models agree only at the interval in the log.": kijima,
                "Three cycles hold two PMs. The third ends in replacement.": (
                    nakagawa + data["pm_cost"] / (_CYCLES * interval)
                ),
            },
            tolerance=0.01,
        ),
        "plan": Option(
            cheapest({"pm": max(kijima, nakagawa), "replace": plain}),
            ["pm", "replace"],
            "Take each plan's cost under the model that is worse for it, and compare those two.",
        ),
    }


def tasks(data: Data) -> dict[str, Task]:
    lathes, baseline = data["lathes"], LogLinear(rate=data["rate"], growth=data["growth"])
    fits = [fit(lathes, baseline, pm=effect) for effect in _EFFECTS]
    kept, other, factor = (each.params["pm_a"] for each in fits[:3])
    residuals = fit(data["new_lathes"], baseline).residuals()
    finished = residuals["residual"][residuals["finished"]]
    full = residuals["residual"].sum() / len(finished)
    return {
        **_model_tasks(data),
        "a": Number(
            kept,
            "Pass the known baseline, with its values, and pm=rk.KijimaI.",
            mistakes={"This is the share removed.": 1 - kept, "This is the estimate for Kijima II.": other},
        ),
        "twin": Option(
            "Nakagawa",
            ["KijimaII", "Nakagawa", "Nonlinear"],
            "Compare the log-likelihoods to four decimals, and think back to Task 2.",
        ),
        "twin_probability": Number(
            _posterior([each.loglik for each in fits], data["priors"])[2],
            "Give your function the four log-likelihoods and the priors, in the same order.",
            margin=0.001,
        ),
        "finished_mean": Number(
            finished.mean(),
            "Average the residual over the rows whose gap is finished.",
        ),
        "full_mean": Number(
            full,
            "All the time that was watched goes on top, and only the failures go below.",
            mistakes={
                FORGOT_END: finished.mean(),
                "This counts the end of observation as a failure.": residuals["residual"].mean(),
            },
        ),
        **_decision_tasks(data, kept, factor),
    }
