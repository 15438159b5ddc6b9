"""Partially accelerated life tests (Srivastava and Jain)."""

import math
from collections.abc import Mapping, Sequence

from repairkit.classroom.draws import Draws
from repairkit.classroom.sheets.common import FORGOT_END, Data, apart, cheapest, power_law
from repairkit.classroom.tasks import Formula, Number, Option, Task
from repairkit.data.fleet import Fleet
from repairkit.inference.palt.fitting import fit_palt

TITLE = "Accelerated tests"
_AT_USE, _ACCELERATED = 5, 3
_OFFERS = {"small": 4, "large": 12}
Histories = Mapping[str, Sequence[float]]


def _acceleration(
    use_count: int, use_systems: int, fast_count: int, fast_systems: int, shape: float
) -> float:
    return (fast_count / fast_systems / (use_count / use_systems)) ** (1 / shape)


def _shape(histories: Sequence[Sequence[float]], end: float | None) -> float:
    """The estimate when all stop at ``end``; with none, Crow's for systems that stop at their last failure."""
    logs = [math.log((end or ages[-1]) / age) for ages in histories for age in ages]
    return len(logs) / math.fsum(logs)


def _shape_statistic(histories: Histories, end: float) -> float:
    """Twice the gain in log-likelihood from giving each stress its own shape."""
    every = list(histories.values())
    groups = every[:_AT_USE], every[_AT_USE:]
    return 2 * sum(sum(map(len, each)) * math.log(_shape(each, end) / _shape(every, end)) for each in groups)


def _test(draws: Draws, name: str, shapes: tuple[float, float], ratio: float, end: int) -> Histories:
    expected = draws.whole(7, 10)
    use, fast = power_law(shapes[0], end, expected), power_law(shapes[1], end, expected * ratio)
    groups = [use] * _AT_USE + [fast] * _ACCELERATED
    return {f"{name} {number}": draws.failures(each, end) for number, each in enumerate(groups, 1)}


def _fleet(histories: Histories, end: float | None) -> Fleet:
    ends = end or {name: ages[-1] for name, ages in histories.items()}
    return Draws.fleet(histories, end=ends).with_columns(
        condition=["use"] * _AT_USE + ["accelerated"] * _ACCELERATED
    )


def _estimates(histories: Histories, end: float) -> tuple[float, float, int, int]:
    """The shape, the acceleration, and the failures at each stress."""
    every = list(histories.values())
    shape, use, fast = _shape(every, end), sum(map(len, every[:_AT_USE])), sum(map(len, every[_AT_USE:]))
    return shape, _acceleration(use, _AT_USE, fast, _ACCELERATED, shape), use, fast


def _needed(shape: float, systems: int, target: float) -> float:
    """The failures a system at which an even split gives ln A the standard error ``target``."""
    return 4 / (shape * target) ** 2 / systems


def draw(draws: Draws) -> Data:
    given = {
        "guess_shape": draws.uniform(1.3, 1.9),
        "guess_acceleration": draws.uniform(2.5, 4.5, decimals=1),
    }
    while True:
        end, true_shape = draws.whole(800, 1400, step=50), draws.uniform(1.4, 1.8)
        motors = _test(draws, "Motor", (true_shape, true_shape), draws.uniform(3, 5), end)
        if not all(motors.values()):
            continue
        shape, acceleration, *_ = _estimates(motors, end)
        quiet = apart(shape, _shape(list(motors.values()), None), by=0.06)
        if quiet and shape > 1.25 and acceleration > 1.8 and _shape_statistic(motors, end) < 2:
            break
    changed = draws.whole(0, 1)
    while True:
        hot = _test(draws, "Hot-test motor", (true_shape, true_shape * (1 + changed)), 7, end)
        if all(hot.values()):
            statistic = _shape_statistic(hot, end)
            if (7 < statistic < 25) if changed else (0.2 < statistic < 2):
                break
    while True:
        target = draws.uniform(0.045, 0.075, decimals=3)
        # Rounding up must not hang on the last digits.
        if 0.15 < _needed(given["guess_shape"], _OFFERS["small"], target) % 1 < 0.85:
            break
    return {
        **given,
        "motors": _fleet(motors, end),
        "hot_test": _fleet(hot, end),
        "warranty": draws.whole(1500, 2500, step=100),
        "guess_scale": draws.whole(200, 320, step=10),
        "target_se": target,
        "motor_cost": draws.whole(1000, 3000, step=100),
        "hour_cost": draws.whole(4, 12),
    }


def _log_se(shape: float, systems: int, failures: int, use_systems: int) -> float:
    return math.sqrt((1 / use_systems + 1 / (systems - use_systems)) / failures) / shape


def _model_tasks(data: Data) -> dict[str, Task]:
    shape, acceleration = data["guess_shape"], data["guess_acceleration"]
    return {
        "failure_ratio": Number(
            acceleration**shape,
            "Divide the accelerated Λ(t) by the one at use stress.",
            mistakes={
                "A speeds up the clock. The count follows the clock only if the shape is 1.": acceleration,
                "Check the exponent.": acceleration ** (1 / shape),
            },
        ),
        "time_ratio": Number(
            1 / acceleration,
            "Solve Λ(t) = 10 at each stress, and divide.",
            mistakes={
                "The ratio is upside down. Which motor gets there first?": acceleration,
                "The shape changes the count at an age. Does it change the age at a count?": acceleration
                ** -shape,
            },
        ),
        "acceleration_estimate": Formula(
            _acceleration,
            [(40, 5, 90, 3, shape), (12, 2, 70, 6, 0.7)],
            "Each group's fitted Λ at the end of the test equals its mean count. Divide the two.",
            mistakes={
                "This is the ratio of the counts, which is not A.": lambda a, b, c, d, s: c * b / (d * a),
                "The groups are of different sizes.": lambda a, b, c, d, s: (c / a) ** (1 / s),
                "Check the exponent.": lambda a, b, c, d, s: _acceleration(a, b, c, d, 1 / s),
                "The ratio is upside down.": lambda a, b, c, d, s: _acceleration(c, d, a, b, s),
            },
        ),
        "log_se": Formula(
            _log_se,
            [(shape, 6, 35, 3), (0.6, 10, 8, 7)],
            "Add the variances of the two groups' log levels, and remember that they differ by β·ln A.",
            mistakes={
                "This is the variance.": lambda s, k, n, u: _log_se(s, k, n, u) ** 2,
                "This is the standard error of β·ln A.": lambda s, k, n, u: _log_se(1, k, n, u),
                "This holds only for an even split.": lambda s, k, n, u: 2 / (s * math.sqrt(k * n)),
            },
        ),
    }


def _decision_tasks(data: Data) -> dict[str, Task]:
    shape, target = data["guess_shape"], data["target_se"]
    needed = {offer: _needed(shape, systems, target) for offer, systems in _OFFERS.items()}
    hours = {offer: data["guess_scale"] * math.ceil(count) ** (1 / shape) for offer, count in needed.items()}
    costs = {offer: data["motor_cost"] * k + data["hour_cost"] * hours[offer] for offer, k in _OFFERS.items()}
    return {
        "failures_needed": Number(
            math.ceil(needed["small"]),
            "With two motors at each stress, raise the failures until log_se reaches the target.",
            mistakes={
                "Rounding down just misses the target.": math.floor(needed["small"]),
                "This is the total for all the motors.": math.ceil(4 * needed["small"]),
            },
            tolerance=0,
        ),
        "small_cost": Number(
            costs["small"],
            "Add the cost of the motors to that of the laboratory's hours.",
            mistakes={
                "The test lasts until the slower group has finished.": (
                    costs["small"] - data["hour_cost"] * hours["small"] * (1 - 1 / data["guess_acceleration"])
                ),
                "The motors run side by side, so the laboratory's hours count once.": (
                    costs["small"] + 3 * data["hour_cost"] * hours["small"]
                ),
                "The motors cost money too.": data["hour_cost"] * hours["small"],
            },
        ),
        "offer": Option(cheapest(costs), list(_OFFERS), "Size and cost the large test in the same way."),
    }


def _histories(fleet: Fleet) -> Histories:
    return {one.names[0]: list(one.failure_times) for one in fleet}


def tasks(data: Data) -> dict[str, Task]:
    motors, end = _histories(data["motors"]), float(data["motors"].end[0])
    shape, acceleration, use, fast = _estimates(motors, end)
    growth = (data["warranty"] / end) ** shape
    statistic = _shape_statistic(_histories(data["hot_test"]), end)
    return {
        **_model_tasks(data),
        "shape": Number(
            shape,
            "Use rk.fit_palt on the motors, with the end of the test as it is.",
            mistakes={FORGOT_END: fit_palt(_fleet(motors, None)).params["shape"]},
        ),
        "acceleration": Number(
            acceleration,
            "Read it from the same fit, or use your function.",
            mistakes={"This is the ratio of the counts, which is not A.": acceleration**shape},
        ),
        "warranty_failures": Number(
            use / _AT_USE * growth,
            "Evaluate the fitted Λ at use stress, for one motor.",
            mistakes={
                "Customers do not run their motors at the accelerated stress.": fast / _ACCELERATED * growth,
                "This pools the two stresses.": (use + fast) / (_AT_USE + _ACCELERATED) * growth,
                "This carries the test's average forward, as if the gaps were all alike.": (
                    use / _AT_USE * data["warranty"] / end
                ),
            },
        ),
        "statistic": Number(
            statistic,
            "Fit the hot test, and ask the fit for its shape_test().",
            mistakes={"The statistic is twice the gain in log-likelihood.": statistic / 2},
        ),
        "one_shape": Option(
            "rejected" if statistic > 3.84 else "kept",
            ["kept", "rejected"],
            "A small p-value speaks against one shape for both stresses.",
        ),
        **_decision_tasks(data),
    }
