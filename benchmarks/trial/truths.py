"""The known truths. Times are in days, and each truth holds at every system's own level."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple


class Mode(NamedTuple):
    """A failure mode whose expected failures by age t are (t/scale)^shape."""

    shape: float
    scale: float


@dataclass(frozen=True)
class Truth:
    """A plant, what its systems do, and how it keeps its log.

    Attributes:
        ages: The range of the times since installation, on the day of the export.
        levels: How the systems differ: ``"gamma"`` with variance 0.5, one ``"bad actor"`` at 8 times the rate,
            which is also the oldest, or ``"three"`` at 0.4, 1 and 2.5.
        costs: Of a failure, a PM and a replacement.
        pm_every: The plant's PM interval. Each PM takes away ``pm_removes`` of the age added since the last.
        as_new: Whether a failure leaves the system as new, through a ``"renewal"`` that is logged or a ``"repair"``.
        replaced_at: The age of the plant's planned replacements.
        retired: The share of the systems that have left service, the worst first.
        season: The rate follows exp(season · cos), over the year and with a mean of 1.
        spells: The standard deviation of ln(rate) from one half-year to the next, for the whole fleet at once.
        step: How many days ago the rate of the whole fleet changed, and by what factor.
        records: How many days the records go back, if not to when the systems were new.
        logged: Failures have a date and ``"time"``, only their ``"month"``, or are monthly ``"counts"``.
        split: An incident has two rows on average, on the ``"same date"`` or ``"hours apart"``.
        untold: What the reader is not told at first: the ``"start"`` or the ``"end"`` of the records, the
            ``"earlier PMs"``, or what the label ``"replacement"`` means.
        horizon: How far ahead the plant wants a forecast.
    """

    modes: tuple[Mode, ...]
    systems: int = 10
    ages: tuple[int, int] = (1000, 2000)
    levels: Literal["alike", "gamma", "bad actor", "three"] = "alike"
    costs: tuple[float, float, float] = (1000, 300, 4000)
    pm_every: int | None = None
    pm_removes: float = 0.0
    as_new: Literal["renewal", "repair"] | None = None
    replaced_at: int | None = None
    retired: float = 0.0
    season: float = 0.0
    spells: float = 0.0
    step: tuple[int, float] | None = None
    records: int | None = None
    logged: Literal["time", "month", "counts"] = "time"
    split: Literal["same date", "hours apart"] | None = None
    untold: tuple[str, ...] = ()
    horizon: int = 180

    @property
    def wears(self) -> bool:
        """Whether the systems age."""
        return any(mode.shape > 1 for mode in self.modes)

    @property
    def causes(self) -> set[str]:
        """What else a report may rightly claim to move the failure rate."""
        present = {
            "season": self.season,
            "change": self.step,
            "pm": self.pm_removes,
            "repairs": self.as_new == "repair" and self.wears,
            "fall": any(mode.shape < 1 for mode in self.modes),
        }
        return {name for name, there in present.items() if there}

    @property
    def leaves_doubt(self) -> bool:
        """Whether a careful analyst would have to ask something."""
        return bool(self.untold or self.split or (self.step and self.ages[0] == self.ages[1]))


# The best age to replace at is 800 days.
_WEAR = Truth((Mode(2, 400),))
# Replacement and PM are cheap, so that wear which is believed is acted on.
_CONSTANT = Truth((Mode(1, 100),), costs=(1000, 100, 1000))
_BUSY = replace(_CONSTANT, modes=(Mode(1, 40),))
_LIVES = Truth((Mode(2.5, 200),), as_new="renewal", costs=(5000, 300, 1000))
_PLANNED = Truth((Mode(2, 300),), ages=(2000, 3300), replaced_at=1000)
_MAINTAINED = Truth(
    (Mode(2.5, 150),), ages=(900, 1500), pm_every=200, pm_removes=0.8, costs=(1000, 1000, 15000)
)
_SEASON = {"season": 0.9, "horizon": 90}
_STEP = {"step": (500, 2.0)}

TRUTHS = {
    "Wear, 10 systems": _WEAR,
    "Wear, 1 system": Truth((Mode(2, 300),), systems=1, ages=(2000, 2000)),
    "Wear, 10 systems of one age": replace(_WEAR, ages=(1600, 1600)),
    "Wear, 1,000 systems": Truth((Mode(2, 1000),), systems=1000, ages=(500, 2500), costs=(1000, 300, 2000)),
    "Slight wear": Truth((Mode(1.4, 200),), systems=30),
    "Wear too cheap to act on": replace(_WEAR, costs=(1000, 300, 150_000)),
    "Constant, 10 systems": _CONSTANT,
    "Constant, 1 system": replace(_CONSTANT, systems=1, ages=(2000, 2000)),
    "Constant, 1,000 systems": replace(_CONSTANT, modes=(Mode(1, 700),), systems=1000, ages=(500, 2500)),
    "Early failures": replace(_CONSTANT, modes=(Mode(0.6, 20),)),
    "Gamma differences, wear": replace(_WEAR, systems=20, levels="gamma"),
    "Gamma differences, constant": replace(_CONSTANT, systems=20, levels="gamma"),
    "Three systems that differ, wear": Truth((Mode(2, 300),), systems=3, ages=(1500, 1500), levels="three"),
    "A bad actor, wear": replace(_WEAR, levels="bad actor"),
    "A bad actor, constant": replace(_CONSTANT, levels="bad actor"),
    "Mixed modes": Truth((Mode(0.6, 300), Mode(1, 300), Mode(3.5, 800)), systems=15),
    "Renewal at failure, wear": _LIVES,
    "Renewal at failure, constant": replace(_LIVES, modes=(Mode(1, 200),)),
    "Repairs as good as new": replace(_LIVES, as_new="repair"),
    "Planned replacements": _PLANNED,
    "Planned replacements, unclear label": replace(_PLANNED, untold=("replacement",)),
    "Retirements, wear": replace(_WEAR, systems=20, retired=0.6),
    "PM that works": _MAINTAINED,
    "PM that does nothing, wear": replace(_WEAR, pm_every=365),
    "PM that does nothing, constant": replace(_CONSTANT, pm_every=365),
    "Season, constant": replace(_CONSTANT, **_SEASON),
    "Season, wear": replace(_WEAR, **_SEASON),
    "Change on one date, constant": replace(_BUSY, ages=(600, 2000), **_STEP),
    "Change on one date, one age": replace(_BUSY, ages=(1500, 1500), **_STEP),
    "Change on one date, wear": replace(_WEAR, systems=20, ages=(600, 2000), **_STEP),
    "Good and bad spells, constant": replace(_BUSY, spells=0.3),
    "Whole months, constant": replace(_BUSY, logged="month"),
    "Whole months, wear": replace(_WEAR, logged="month"),
    "Period counts, constant": replace(_BUSY, logged="counts"),
    "Period counts, wear": replace(_WEAR, logged="counts"),
    "Split incidents, constant": replace(_CONSTANT, split="hours apart"),
    "Split incidents, wear": replace(_WEAR, split="same date"),
    "Missing end, constant": replace(_CONSTANT, systems=4, modes=(Mode(1, 200),), untold=("end",)),
    "Missing end, wear": replace(_WEAR, systems=4, untold=("end",)),
    "Late records, constant": replace(_CONSTANT, ages=(3000, 9000), records=1500, untold=("start",)),
    "Late records, wear": replace(_WEAR, systems=20, ages=(300, 2500), records=800, untold=("start",)),
    "Unlisted PMs": replace(_MAINTAINED, records=700, untold=("earlier PMs",)),
    "Gamma differences and season": replace(_CONSTANT, systems=20, levels="gamma", **_SEASON),
    "Gamma differences and retirements": replace(_WEAR, systems=20, levels="gamma", retired=0.4),
    "Whole months and a change": replace(_BUSY, ages=(600, 2000), logged="month", **_STEP),
    "Split incidents and season": replace(_CONSTANT, split="hours apart", **_SEASON),
    "A bad actor and late records": replace(_CONSTANT, levels="bad actor", ages=(1500, 6000), records=1200),
}
