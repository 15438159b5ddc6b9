"""Counts, trend and the power law."""

import math
from collections.abc import Sequence

import numpy as np

from repairkit.classroom.draws import Draws
from repairkit.classroom.sheets.common import FORGOT_END, Data, apart, power_law
from repairkit.classroom.tasks import Formula, Number, Task

TITLE = "Foundations"


def _shape(ages: Sequence[float], end: float) -> float:
    return len(ages) / math.fsum(math.log(end / age) for age in ages)


def _expected(ages: Sequence[float], end: float, horizon: float) -> float:
    return len(ages) * ((1 + horizon / end) ** _shape(ages, end) - 1)


def _stock(mean: float) -> int:
    """The least count that a Poisson count stays within 95 times in 100."""
    count, term = 0, math.exp(-mean)
    total = term
    while total < 0.95:
        count += 1
        term *= mean / count
        total += term
    return count


def _mean_count(histories: Sequence[Sequence[float]], ends: Sequence[float], age: float) -> float:
    return math.fsum(1 / sum(end >= t for end in ends) for ages in histories for t in ages if t <= age)


def draw(draws: Draws) -> Data:
    while True:
        given = {
            "fan_shape": draws.uniform(1.3, 1.85),
            "fan_scale": draws.whole(150, 300, step=10),
            "fan_age": draws.whole(600, 900, step=10),
        }
        fan = power_law(given["fan_shape"], given["fan_scale"])
        # Near ln 2, the chance of no failure could not be told from the chance of some.
        if fan(given["fan_age"] + 100) - fan(given["fan_age"]) > 0.8:
            break
    while True:
        end, horizon = draws.whole(4000, 6000, step=100), draws.whole(800, 1400, step=50)
        ages = draws.failures(power_law(draws.uniform(1.7, 2.6), end, draws.whole(24, 40)), end)
        if len(ages) < 20 or not 1.6 < _shape(ages, end) < 3:
            continue
        shape, mean = _shape(ages, end), _expected(ages, end, horizon)
        # The quiet spell at the end must matter, and the stock must not hang on the rounding of the mean.
        if apart(shape, _shape(ages, ages[-1]), by=0.05) and _stock(0.994 * mean) == _stock(1.006 * mean):
            break
    while True:
        ends = {
            f"Van {number}": draws.whole(300 * number, 300 * number + 250, step=10) for number in range(1, 7)
        }
        histories = {name: draws.failures(power_law(1.4, 320), last) for name, last in ends.items()}
        review = draws.whole(1460, 1740, step=20)
        counts = [sum(age <= review for age in each) for each in histories.values()]
        watched = [count for count, last in zip(counts, ends.values(), strict=True) if last >= review]
        right = _mean_count(list(histories.values()), list(ends.values()), review)
        if right > 3 and apart(
            right, sum(counts) / 6, sum(watched) / len(watched), sum(counts) / len(watched)
        ):
            break
    return {
        **given,
        "pump": draws.fleet({"Pump": ages}, end=end),
        "vans": draws.fleet(histories, end=ends, unit="days"),
        "review_age": review,
        "horizon": horizon,
    }


def _model_tasks(data: Data) -> dict[str, Task]:
    shape, age = data["fan_shape"], data["fan_age"]
    expected = power_law(shape, data["fan_scale"])
    mean = expected(age + 100) - expected(age)
    return {
        "factor": Number(
            2**shape,
            "Write down Λ(t) with θ/2 in the place of θ, and divide by Λ(t).",
            mistakes={
                "That would hold only for a constant intensity. Where does the shape come in?": 2,
                "A smaller scale means that failures come sooner. Should there be fewer?": 2**-shape,
                "The scale appears twice in the intensity. Work from Λ(t) instead.": 2 ** (shape - 1),
            },
        ),
        "quiet_chance": Number(
            math.exp(-mean),
            "The count in a window is Poisson. Find its mean first.",
            mistakes={
                "This treats the fan as new. Repair is minimal, so it keeps its age.": math.exp(
                    -expected(100)
                ),
                "This is the chance of at least one failure.": -math.expm1(-mean),
                "This is an expected count. Turn it into a probability.": mean,
            },
        ),
    }


def tasks(data: Data) -> dict[str, Task]:
    pump, vans, horizon, review = data["pump"], data["vans"], data["horizon"], data["review_age"]
    ages, end = pump.failure_times, float(pump.end[0])
    count, shape, short = len(ages), _shape(ages, end), _shape(ages, ages[-1])
    mean = _expected(ages, end, horizon)
    by_review = np.array([np.sum(van.failure_times <= review) for van in vans])
    return {
        **_model_tasks(data),
        "shape_estimate": Formula(
            _shape,
            [(ages, end), (ages[:9], float(ages[12])), (np.array([3.0, 8.0, 9.5]), 20.0)],
            "Solve for θ first, put it back into ℓ, and then differentiate in β.",
            mistakes={
                FORGOT_END: lambda t, end: _shape(t, t[-1]),
                "That is the estimate with its bias removed. Give the one that maximises ℓ.": (
                    lambda t, end: _shape(t, end) * (1 - 1 / len(t))
                ),
                "The fraction is upside down.": lambda t, end: 1 / _shape(t, end),
                "Use natural logarithms.": lambda t, end: _shape(t, end) * math.log(10),
                "The shape cannot be negative. Look at the ratio in the logarithm.": lambda t, end: (
                    -_shape(t, end)
                ),
            },
        ),
        "shape": Number(
            shape,
            "Use the failure ages and the end of observation, pump.end[0].",
            mistakes={
                FORGOT_END: short,
                "This uses the gaps where ages belong.": _shape(list(np.diff([0, *ages])), end),
            },
        ),
        "mtbf_now": Number(
            end / (count * shape),
            "The MTBF at an age is the reciprocal of the fitted intensity there.",
            mistakes={
                "This is the average over the whole past, when the pump was healthier.": end / count,
                "The mean gap treats the gaps as alike, but they shorten with age.": ages[-1] / count,
                "This is the intensity. The MTBF is a time.": count * shape / end,
                FORGOT_END: ages[-1] / (count * short),
            },
        ),
        "reversed_shape": Number(
            _shape(end - ages, end),
            "A failure at age t moves to the age end − t. The end of observation stays where it is.",
            mistakes={
                "These are the same ages, listed backwards. It is the gaps that must change places.": shape
            },
        ),
        "mean_count": Number(
            _mean_count([van.failure_times for van in vans], vans.end, review),
            "At each failure, add one over the number of vans still being watched.",
            mistakes={
                "This counts a van that is no longer watched as one that never fails.": by_review.mean(),
                "This throws away the vans that left early, though they tell us about the early ages.": (
                    by_review[vans.end >= review].mean()
                ),
                "This charges every van's failures to the few that are left.": (
                    by_review.sum() / np.sum(vans.end >= review)
                ),
            },
        ),
        "expected": Number(
            mean,
            "Take the difference of the fitted Λ over the coming hours.",
            mistakes={
                "This carries the past average forward, as if the gaps were all alike.": count
                * horizon
                / end,
                "This holds the intensity at today's value, but it goes on rising.": count
                * shape
                * horizon
                / end,
                "This includes the failures that have already happened.": mean + count,
                "This treats the pump as new.": count * (horizon / end) ** shape,
            },
        ),
        "spares": Number(
            _stock(mean),
            "Find the least whole number at which the Poisson distribution function reaches 0.95.",
            mistakes={
                "A stock equal to the mean runs out about half the time.": round(mean),
                "This follows from the past average, and the pump is wearing.": _stock(count * horizon / end),
            },
            tolerance=0,
        ),
    }
