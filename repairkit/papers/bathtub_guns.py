"""The eight guns of Mun, Bae and Kvam (2013): reconstructed parameters, and histories simulated from them."""

from functools import cache
from importlib.resources import files

import pandas as pd

from repairkit.arrays import Seed
from repairkit.data.fleet import Fleet
from repairkit.errors import DataError
from repairkit.models.bathtub import SuperposedLogLinear
from repairkit.models.model import Model
from repairkit.parallel import generator

GUNS = tuple(range(1, 9))
# The age of the first gun at its last failure, the only end of observation that Mun, Bae and Kvam print.
LAST_AGE = 1452.0


@cache
def _table(name: str) -> pd.DataFrame:
    with files("repairkit.papers").joinpath(f"artillery_{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def _row(number: int) -> pd.Series:
    if number not in GUNS:
        raise DataError(f"The guns are numbered 1 to 8, not {number!r}.")
    return _table("parameters").iloc[int(number) - 1]


def gun(number: int) -> SuperposedLogLinear:
    """The intensity of gun 1 to 8, in hours.

    The values are reconstructed: they round to their Table 2 and were fitted to the ρ = 1 rows of their
    Table 3.
    """
    return SuperposedLogLinear(**_row(number)[["alpha1", "beta1", "alpha2", "beta2"]])


def printed_tau(number: int) -> float:
    """The τ of a gun as their Table 3 prints it, which for some is not the age of least intensity."""
    return float(_row(number)["printed_tau"])


def printed_first_pms() -> pd.DataFrame:
    """Mun, Bae and Kvam's Table 3, in the columns ``system``, ``rho``, ``cost_ratio`` and ``first_pm``."""
    return _table("table3").copy()


def printed_schedules() -> pd.DataFrame:
    """Mun, Bae and Kvam's Table 4, for gun 1, in the columns ``rho``, ``cost_ratio``, ``pm`` and ``age``."""
    return _table("table4").copy()


def simulate_gun(number: int, *, seed: Seed = None) -> Fleet:
    """One simulated history, watched until it has as many failures as that gun expects by 1,452 hours."""
    baseline = gun(number)
    failures = round(float(baseline.cumulative_intensity(LAST_AGE)))
    return Model(baseline).simulate(failures=failures, unit="hours", seed=seed)


def simulated_log(*, seed: Seed = 2013) -> pd.DataFrame:
    """A simulated history of each gun, to 0.1 hours. The default seed gives ``artillery_simulated``."""
    rng = generator(seed)
    histories = [
        pd.DataFrame(
            {"system": f"Gun {number}", "time": simulate_gun(number, seed=rng).failure_times.round(1)}
        )
        for number in GUNS
    ]
    return pd.concat(histories, ignore_index=True).assign(event="failure")
