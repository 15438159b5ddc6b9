"""The part of a log that the report models, and what kind of log that is."""

from dataclasses import dataclass

import numpy as np

from repairkit.arrays import Array, pair_keys
from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.history import History
from repairkit.data.lives import ages_known, lives_of
from repairkit.data.views import ages_at, over_records, while_age_known
from repairkit.inference.core.support import require_fleet
from repairkit.scenes.clock import Clock, clock_of

# Ages are modelled if they are known for at least this share of the failures.
_ENOUGH_KNOWN = 0.5
# A log in which this share of the failures end in a renewal is one of replacements, not of repairs.
_MOSTLY_RENEWED = 0.5
# Replacement follows a plan if it was done this often, and at most this share of lives strayed by this factor.
_FEWEST_PLANNED, _MOST_STRAYS, _PLAN_TOLERANCE = 5, 0.25, 1.15


@dataclass(frozen=True)
class Scope:
    """What the models are fitted to.

    Attributes:
        whole: The log as it was given.
        fleet: The same, unless only some ages are known. It is then the time in which they are known or, if
            that holds few of the failures, the whole log with no ages.
        lives: The history of ``fleet`` by age, with each life between renewals as a system.
        clock: What time measures in ``lives``.
        renewed_share: The share of the failures that ended in a renewal.
    """

    whole: Fleet
    fleet: Fleet
    lives: History
    clock: Clock
    renewed_share: float

    @property
    def ages_known(self) -> bool:
        """Whether time is age, so that a trend can be wear."""
        return self.clock.kind == "age"

    @property
    def partly_known(self) -> bool:
        """Whether the whole log gives some ages and lacks others."""
        return self.fleet is not self.whole

    @property
    def renews_at_failure(self) -> bool:
        """Whether a failed system is usually replaced by a new one."""
        return self.renewed_share >= _MOSTLY_RENEWED

    @property
    def planned_renewals(self) -> int:
        """The number of renewals inside the records that came with no failure."""
        history = history_of(self.fleet)
        inside = history.renewals.time > history.start[history.renewals.system]
        return int((inside & ~_at_failures(history)).sum())

    @property
    def planned_life(self) -> float | None:
        """The age at which systems are replaced by plan, if the log keeps to one."""
        history, lives = history_of(self.fleet), self.lives
        planned = history.renewals.take(~_at_failures(history))
        if len(planned.time) < _FEWEST_PLANNED:
            return None
        ages = ages_at(history, *planned)
        usual = float(np.median(ages))
        strays = (ages < usual / _PLAN_TOLERANCE).sum() + (lives.end > _PLAN_TOLERANCE * usual).sum()
        return usual if usual > 0 and strays <= _MOST_STRAYS * len(ages) else None

    @property
    def present_ages(self) -> Array:
        """The age at the end of the log of each system that is still in service."""
        history = history_of(self.fleet)
        born = np.zeros(len(history))
        np.maximum.at(born, *history.renewals)
        return (history.end - born)[~history.retired]


def _at_failures(history: History) -> Array:
    """Whether each renewal came with a failure."""
    if not len(history.renewals.time):
        return np.zeros(0, dtype=bool)
    return np.isin(pair_keys(*history.renewals), pair_keys(history.failures.system, history.failure_ends))


def scope_of(whole: Fleet) -> Scope:
    """Settle what to model. A log with no failures is refused."""
    require_fleet(whole)
    fleet, history = whole, history_of(whole)
    if ages_known(history) == "some":
        known = while_age_known(history)
        enough = len(known.failures.time) >= _ENOUGH_KNOWN * len(history.failures.time)
        history = known if enough else over_records(history)
        fleet = with_history(whole, history)
    share = float(_at_failures(history).sum() / len(history.failures.time))
    return Scope(whole, fleet, lives_of(history).history, clock_of(fleet), share)
