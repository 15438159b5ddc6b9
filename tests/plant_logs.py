"""Simulated fleets of each kind that a plant keeps, for the tests of pictures, explorers and the report."""

from dataclasses import replace

import numpy as np

import repairkit as rk
from repairkit.data.building import END, FAILURE, START, build_history
from repairkit.data.fleet import fleet_of, history_of, with_history
from repairkit.data.history import Calendar

DAY = 86_400


def wearing(rng, end, scale=100, shape=2, level=1):
    return np.sort(end * rng.random(rng.poisson(level * (end / scale) ** shape)) ** (1 / shape))


def changed(fleet, **parts):
    return with_history(fleet, replace(history_of(fleet), **parts))


def dated(fleet, first_day="2020-01-01"):
    origin = np.full(len(fleet), np.datetime64(first_day, "s"))
    return replace(changed(fleet, calendar=Calendar(origin, DAY)), unit="days")


def plain(systems=6, end=400, seed=1, **shape):
    rng = np.random.default_rng(seed)
    return rk.Fleet.from_times({f"s{i}": wearing(rng, end, **shape) for i in range(systems)}, end=end)


def in_windows():
    """Watched from 0 to 150 and from 250 to 400."""
    ages = {one.names[0]: one.failure_times[abs(one.failure_times - 200) > 50] for one in plain()}
    return rk.Fleet.from_times(ages, start=[0, 250], end=[150, 400])


def counted(step=40, **design):
    fleet = plain(**design)
    ages = {one.names[0]: step * np.ceil(one.failure_times / step) for one in fleet}
    return rk.Fleet.from_times(ages, end=fleet.end[0])


def renewed_on_plan(systems=5):
    """Replaced at 300 and 600, and watched to 750."""
    rng = np.random.default_rng(3)
    lives = ((0, 300), (300, 300), (600, 150))
    ages = {
        f"s{i}": np.concatenate([born + wearing(rng, life) for born, life in lives]) for i in range(systems)
    }
    return rk.Fleet.from_times(ages, end=750, renewals=[300, 600])


def weibull_gaps(systems=6, end=900):
    ages = np.cumsum(100 * np.random.default_rng(4).weibull(2.5, (systems, 30)), axis=1)
    return {f"s{i}": each[each < end] for i, each in enumerate(ages)}


def renewed_at_failure():
    return rk.Fleet.from_times(weibull_gaps(), end=900, renewals=weibull_gaps())


def partly_retired():
    """Four systems retired at 600, and two in service at 200."""
    rng, ends = np.random.default_rng(5), {f"s{i}": 600 if i < 4 else 200 for i in range(6)}
    ages = {name: wearing(rng, end) for name, end in ends.items()}
    return rk.Fleet.from_times(ages, end=200, retired=dict.fromkeys(list(ends)[:4], 600))


def of_unknown_age(unknown=6):
    return changed(plain(), age_known=np.arange(6) >= unknown)


def with_load(loads, seed=6):
    """No wear: a rate of 0.05 · exp(0.7 · load), with ``loads`` a row for each system and a value for each 50."""
    rng, rows = np.random.default_rng(seed), []
    for system, own in enumerate(loads):
        for start, load in zip(range(0, 1000, 50), own, strict=False):
            ages = start + 50 * rng.random(rng.poisson(2.5 * np.exp(0.7 * load)))
            rows += [(system, start, START, load), (system, start + 50, END, load)]
            rows += [(system, age, FAILURE, load) for age in ages]
    system, time, event, load = np.array(rows).T
    names = [f"s{i}" for i in range(len(loads))]
    return fleet_of(build_history(names, system.astype(int), time, event, changing={"load": load})[0])


def summer_only(seed=7):
    """Fifteen failures in each July and August from 2020 to 2022, watched to the end of June 2023."""
    rng = np.random.default_rng(seed)
    ages = {
        f"s{i}": (182 + 365.25 * np.arange(3)[:, None] + 61 * rng.random((3, 5))).ravel() for i in range(3)
    }
    return dated(rk.Fleet.from_times({name: np.sort(each) for name, each in ages.items()}, end=1277))


KINDS = {
    "windows": in_windows,
    "counts": counted,
    "planned renewals": renewed_on_plan,
    "renewal at failure": renewed_at_failure,
    "retirement": partly_retired,
    "unknown ages": of_unknown_age,
    "dates and unknown ages": lambda: dated(of_unknown_age()),
    "partly known ages": lambda: dated(of_unknown_age(2)),
    "changing load": lambda: with_load(np.random.default_rng(0).integers(3, size=(5, 4))),
}
