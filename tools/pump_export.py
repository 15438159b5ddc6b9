"""Write the simulated raw export that is bundled as ``pumps_simulated``: ``python -m tools.pump_export``.

The failures are drawn without the kit's own simulator, so that fitting them tests the kit against a known truth.
Only ``random.Random.random`` is used, the one method whose stream Python promises never to change.
"""

import csv
import io
import math
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist

FOLDER = Path(__file__).parents[1] / "repairkit" / "data" / "bundled" / "pumps_simulated"
SEED = 1
SHAPE, SCALE_DAYS = 2.0, 1500.0
"""Every pump fails as a power-law process of its age, with minimal repair. PM changes nothing."""

START, END = datetime(2016, 1, 1), datetime(2025, 1, 1)
PUMPS_A_SITE = 15
REPLACED = {
    "P-101": datetime(2019, 5, 14, 9),
    "P-103": datetime(2021, 9, 7, 9),
    "P-202": datetime(2020, 3, 17, 9),
}
RETIRED = {"P-102": datetime(2022, 6, 30), "P-203": datetime(2023, 10, 31)}
# Each mode's share of the failures, its median cost, its median hours down, and what the work order says.
MODES = {
    "Seal": (0.45, 1100, 5, "Mechanical seal leaking"),
    "Bearing": (0.30, 1900, 8, "High vibration, bearing hot"),
    "Impeller": (0.15, 3200, 14, "Low flow at full speed"),
    "Motor": (0.10, 4200, 20, "Motor tripped"),
}
SPREAD = 0.4
"""The standard deviation of the logarithm of a cost or a downtime."""

SPLIT_OUTAGES = 8
TITLE = "SIMULATED DATA made by repairkit. It describes no real plant."
ORDER_HEADINGS = [
    "Work order",
    "Asset",
    "Order type",
    "Status",
    "Description",
    "Fault code",
    "Down at",
    "Back up",
    "Cost",
]
RECIPE = """\
# How to read the SIMULATED export work_orders.csv: the options of repairkit.read.
system = "Asset"
time = "Down at"
event = "Order type"
mode = "Fault code"
cost = "Cost"
restored = "Back up"
register = "assets.csv"
start = "2016-01-01"
end = "2025-01-01"
ignore = ["Status"]
merge = "1h"
bad_rows = "drop"

[where]
Status = "Closed"

[labels]
BRK = "failure"
PM = "pm"
REPL = "renewal"
"*" = "ignore"
"""


@dataclass
class Order:
    """One work order, which may take two rows of the export."""

    pump: str
    kind: str
    text: str
    down: datetime
    hours: float
    cost: float
    mode: str = ""
    status: str = "Closed"


@dataclass
class Plant:
    """The truth behind the export: when each pump was installed, and every work order."""

    installed: dict[str, datetime] = field(default_factory=dict)
    orders: list[Order] = field(default_factory=list)


def _minute(moment: datetime) -> datetime:
    return moment.replace(second=0, microsecond=0)


def _about(median: float, draw: random.Random) -> float:
    return median * math.exp(SPREAD * NormalDist().inv_cdf(draw.random()))


def _failures(new: datetime, until: datetime, draw: random.Random) -> list[datetime]:
    """The failures of one life, by inverting Λ(t) = (t/θ)^β."""
    moments, expected = [], 0.0
    while True:
        expected -= math.log(1 - draw.random())
        moment = new + timedelta(days=SCALE_DAYS * expected ** (1 / SHAPE))
        if moment >= until:
            return moments
        moments.append(_minute(moment))


def _breakdown(pump: str, down: datetime, draw: random.Random) -> Order:
    chance = draw.random()
    mode = next(name for name, (share, *_) in MODES.items() if (chance := chance - share) < 0)
    _, cost, hours, text = MODES[mode]
    return Order(pump, "BRK", text, down, _about(hours, draw), _about(cost, draw), mode)


def _routine(pump: str, installed: datetime, until: datetime, draw: random.Random) -> list[Order]:
    """A PM about once a year, and the orders that are neither a failure nor a PM."""
    orders = []
    for year in range(1, until.year - installed.year + 1):
        due = installed + timedelta(days=365 * year + int(40 * draw.random()) - 20, hours=8)
        orders.append(Order(pump, "PM", "Annual service", due, _about(3, draw), _about(400, draw)))
        other, chance = due + timedelta(days=30 + int(300 * draw.random()), hours=2), draw.random()
        if chance < 0.25:
            orders.append(Order(pump, "INSP", "Vibration survey", other, 0.5, _about(90, draw)))
        elif chance < 0.30:
            orders.append(Order(pump, "MOD", "Fit new guard", other, 2, _about(600, draw)))
        elif chance < 0.36:
            orders.append(Order(pump, "BRK", "Raised in error", other, 0, 0, status="Cancelled"))
    return [order for order in orders if order.down < until]


def simulate(seed: int = SEED) -> Plant:
    """Thirty pumps on two sites, installed from 2006 to 2024."""
    draw, plant = random.Random(seed), Plant()
    for site in (1, 2):
        for number in range(PUMPS_A_SITE):
            pump = f"P-{site}{number + 1:02}"
            days = (number + draw.random()) / PUMPS_A_SITE * 18.5 * 365
            installed = plant.installed[pump] = datetime(2006, 1, 1) + timedelta(days=int(days))
            until = RETIRED.get(pump, END)
            edges = [installed, *([REPLACED[pump]] if pump in REPLACED else []), until]
            for new, old in pairwise(edges):
                plant.orders += [_breakdown(pump, down, draw) for down in _failures(new, old, draw)]
            if pump in REPLACED:
                plant.orders.append(
                    Order(pump, "REPL", "New pump fitted", REPLACED[pump], 30, _about(18000, draw))
                )
            plant.orders += _routine(pump, installed, until, draw)
    plant.orders = sorted(
        (order for order in plant.orders if order.down >= START), key=lambda order: order.down
    )
    return plant


def _order_rows(plant: Plant) -> list[list[str]]:
    def row(order: Order, text: str, down: datetime, up: datetime, cost: float) -> list[str]:
        times = [f"{moment:%d/%m/%Y %H:%M}" for moment in (down, up)]
        return [order.pump, order.kind, order.status, text, order.mode, *times, f"{cost:.2f}"]

    long = [order for order in plant.orders if order.mode and order.hours > 12]
    split = long[:: max(len(long) // SPLIT_OUTAGES, 1)][:SPLIT_OUTAGES]
    rows = []
    for order in plant.orders:
        up = _minute(order.down + timedelta(hours=order.hours))
        if order in split:
            change, first = order.down + timedelta(hours=8), round(0.4 * order.cost, 2)
            rows.append(row(order, order.text, order.down, change, first))
            rows.append(row(order, "Continued by next shift", change, up, round(order.cost, 2) - first))
        else:
            rows.append(row(order, order.text, order.down, up, order.cost))
    # Three rows that cannot be used, and stand for no failure of the truth.
    stray = ["BRK", "Closed", "Pump noisy", "Bearing"]
    rows.insert(len(rows) // 4, ["", *stray, "06/03/2019 10:15", "06/03/2019 12:00", "150.00"])
    rows.insert(len(rows) // 2, ["P-104", *stray, "TBC", "", "0.00"])
    rows.insert(3 * len(rows) // 4, ["P-205", *stray, "31/06/2023 07:40", "", "210.00"])
    return [[f"WO{41001 + number}", *cells] for number, cells in enumerate(rows)]


def _csv(rows: list[list[str]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()


def files(seed: int = SEED) -> dict[str, str]:
    """The text of the export, its register and its recipe, by file name."""
    plant = simulate(seed)
    register = [
        [
            pump,
            "North" if pump < "P-2" else "South",
            f"{installed:%Y-%m-%d}",
            f"{RETIRED[pump]:%Y-%m-%d}" if pump in RETIRED else "",
        ]
        for pump, installed in plant.installed.items()
    ]
    orders = [[*ORDER_HEADINGS, "simulated"], *([*row, "yes"] for row in _order_rows(plant))]
    return {
        "work_orders.csv": _csv([[TITLE], *orders]),
        "assets.csv": _csv([[TITLE], ["Asset", "Site", "Installed", "Retired"], *register]),
        "recipe.toml": RECIPE,
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in files().items():
        (FOLDER / name).write_bytes(text.encode())
