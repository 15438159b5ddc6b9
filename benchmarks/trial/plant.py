"""What happens at a plant, simulated without the kit, and the files that it would export."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.trial.truths import Truth
from repairkit.arrays import Array

TODAY = pd.Timestamp("2025-01-01")
_FUTURES, _SPELL = 1000, 182


@dataclass(frozen=True)
class Plant:
    """One run of a truth.

    Attributes:
        ages: Each system's days since installation, today.
        ends: The same, or its age at retirement.
        events: One row a failure, PM or replacement: ``system``, ``day`` from today, ``type`` and ``mode``.
        futures: Draws of the number of incidents within the horizon, if the plant goes on as it has.
    """

    truth: Truth
    ages: Array
    ends: Array
    levels: Array
    events: pd.DataFrame
    futures: Array


def expected_by(truth: Truth, ages: Array) -> Array:
    """Each mode's expected failures by each age, with no maintenance."""
    return np.array([(ages / mode.scale) ** mode.shape for mode in truth.modes])


def _levels(truth: Truth, rng: np.random.Generator) -> Array:
    if truth.levels == "gamma":
        return rng.gamma(2, 0.5, truth.systems)
    if truth.levels == "three":
        return np.array([0.4, 1, 2.5])
    return np.append(np.ones(truth.systems - 1), 8 if truth.levels == "bad actor" else 1)


def _calendar(truth: Truth, oldest: int, rng: np.random.Generator) -> Array:
    """What multiplies the whole fleet's rate on each day, up to the end of the horizon."""
    days = np.arange(-oldest, truth.horizon)
    factor = np.exp(truth.season * np.cos(2 * np.pi * (days / 365.25 - rng.random()))) / np.i0(truth.season)
    if truth.step:
        factor *= np.where(days >= -truth.step[0], truth.step[1], 1)
    if truth.spells:
        spell = (days + oldest + rng.integers(_SPELL)) // _SPELL
        factor *= rng.lognormal(-(truth.spells**2) / 2, truth.spells, spell[-1] + 1)[spell]
    return factor


def _daily(truth: Truth, age: int, calendar: Array) -> Array:
    """A system's expected failures (modes, days), from its installation to the end of the horizon."""
    days = np.arange(age + truth.horizon, dtype=float)
    wear = days % truth.replaced_at if truth.replaced_at else days
    if truth.pm_every:
        wear = wear - truth.pm_removes * truth.pm_every * (wear // truth.pm_every)
    return (expected_by(truth, wear + 1) - expected_by(truth, wear)) * calendar[-len(days) :]


def _repaired(
    truth: Truth, age: int, level: float, calendar: Array, rng: np.random.Generator
) -> tuple[Array, ...]:
    """One system's failure times and modes under minimal repair, and draws of its failures to come."""
    daily = level * _daily(truth, age, calendar)
    counts = rng.poisson(daily[:, :age])
    modes, days = (np.repeat(each, counts[counts > 0]) for each in np.nonzero(counts))
    return days + rng.random(len(days)), modes, rng.poisson(daily[:, age:].sum(), _FUTURES)


def _renewed(truth: Truth, age: int, rng: np.random.Generator) -> tuple[Array, ...]:
    """The same, where each failure leaves the system as new."""
    ((shape, scale),) = truth.modes
    times = np.cumsum(scale * rng.weibull(shape, 100))
    times = times[times < age]
    now = age - times.max(initial=0)
    hazards = rng.exponential(size=(_FUTURES, 20))
    hazards[:, 0] += (now / scale) ** shape
    ahead = np.cumsum(scale * hazards ** (1 / shape), axis=1) - now
    return times, np.zeros(len(times), dtype=int), (ahead < truth.horizon).sum(axis=1)


def simulate(truth: Truth, rng: np.random.Generator) -> Plant:
    """One plant. The season peaks at a random time of year."""
    ages = np.sort(rng.integers(truth.ages[0], truth.ages[1] + 1, truth.systems))
    if truth.logged != "time":
        # A plant that logs by the month dates its installations so too.
        ages = (TODAY - (TODAY - pd.to_timedelta(ages, "D")).to_period("M").to_timestamp()).days.to_numpy()
    levels, calendar, ends = _levels(truth, rng), _calendar(truth, ages.max(), rng), ages.copy()
    gone = np.argsort(-levels * rng.lognormal(0, 0.5, truth.systems))[: round(truth.retired * truth.systems)]
    ends[gone] = ages[gone] * rng.uniform(0.6, 0.95, len(gone))
    rows, futures = [], np.zeros(_FUTURES, dtype=int)
    for system, (age, end) in enumerate(zip(ages, ends, strict=True)):
        times, modes, ahead = (
            _renewed(truth, age, rng)
            if truth.as_new
            else _repaired(truth, age, levels[system], calendar, rng)
        )
        futures += ahead * (end == age)
        own = [(time, "Breakdown", f"F{mode + 1}") for time, mode in zip(times, modes, strict=True)]
        own += [(time, "Replacement", "") for time in times if truth.as_new == "renewal"]
        for every, kind in ((truth.pm_every, "PM"), (truth.replaced_at, "Replacement")):
            own += [(time, kind, "") for time in (range(every, end, every) if every else ())]
        rows += [(system, time - age, kind, mode) for time, kind, mode in own if time < end]
    events = pd.DataFrame(rows, columns=["system", "day", "type", "mode"])
    return Plant(truth, ages, ends, levels, events.sort_values("day", kind="stable"), futures)


def rows_of_incidents(count: int, rng: np.random.Generator) -> Array:
    """How many rows each of some split incidents has."""
    return rng.geometric(0.5, count)


def _dates(days: Any) -> Any:
    return TODAY + pd.to_timedelta(np.asarray(days, dtype=float), "D")


def _names(systems: Any) -> list[str]:
    return [f"P-{101 + each}" for each in systems]


def _orders(events: pd.DataFrame, truth: Truth, rng: np.random.Generator) -> pd.DataFrame:
    if truth.split:
        events = events.loc[events.index.repeat(rows_of_incidents(len(events), rng))]
        if truth.split == "hours apart":
            later = events.index.duplicated() * rng.uniform(0.02, 0.3, len(events))
            events = events.assign(day=np.minimum(events["day"] + later, -0.001)).sort_values("day")
    form = "%Y-%m-01" if truth.logged == "month" else "%Y-%m-%d %H:%M"
    return pd.DataFrame(
        {
            "Asset": _names(events["system"]),
            "Date": _dates(events["day"]).strftime("%Y-%m-%d" if truth.split == "same date" else form),
            "Order type": events["type"].to_numpy(),
            "Fault code": events["mode"].to_numpy(),
        }
    )


def _counts(plant: Plant) -> pd.DataFrame:
    tables = []
    for system, age in enumerate(plant.ages):
        months = pd.date_range(_dates([-age])[0], TODAY, freq="MS")
        days = plant.events.loc[plant.events["system"] == system, "day"]
        counts = np.histogram(days, (months - TODAY).days)[0]
        tables.append(pd.DataFrame({"Asset": _names([system])[0], "Month": months[:-1], "Failures": counts}))
    return pd.concat(tables)


def export(plant: Plant, folder: Path, rng: np.random.Generator) -> tuple[dict[str, Any], dict[str, Any]]:
    """Write the files. Returns the arguments of ``rk.read`` at first, and once every question is answered."""
    truth, log, register = plant.truth, folder / "orders.csv", folder / "assets.csv"
    assets = {"Asset": _names(range(truth.systems)), "Installed": _dates(-plant.ages)}
    if truth.retired:
        assets["Retired"] = _dates(plant.ends - plant.ages).where(plant.ends < plant.ages)
    pd.DataFrame(assets).to_csv(register, index=False)
    first = -(truth.records or plant.ages.max())
    recorded = plant.events[plant.events["day"] >= first]
    (_counts(plant) if truth.logged == "counts" else _orders(recorded, truth, rng)).to_csv(log, index=False)

    told: dict[str, Any] = {"source": log, "register": register}
    if truth.logged != "counts":
        told |= {"start": f"{_dates([first])[0]:%Y-%m-%d}", "end": f"{TODAY:%Y-%m-%d}"}
    if truth.replaced_at or truth.as_new == "renewal":
        told["labels"] = {"Replacement": "renewal"}
    answers: dict[str, Any] = {"merge": "12h"} if truth.split else {}
    if "earlier PMs" in truth.untold:
        earlier = plant.events[(plant.events["day"] < first) & (plant.events["type"] == "PM")]
        _orders(earlier, truth, rng)[["Asset", "Date"]].to_csv(folder / "pms.csv", index=False)
        answers["pm_log"] = folder / "pms.csv"
    held_back = {"labels" if name == "replacement" else name for name in truth.untold}
    return {name: value for name, value in told.items() if name not in held_back}, told | answers
