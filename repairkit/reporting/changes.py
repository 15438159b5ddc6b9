"""Whether the whole fleet's rate changed on one date, which passes for a trend with age if it is left out.

``rk.change_point`` tests a step beside a power law. Here the step must stand beside whichever model is chosen, with its
PM, season and columns, and stay in it for the forecast and the policy. So it is fitted as a changing covariate.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import xlogy

from repairkit.data.fleet import Fleet, history_of, with_history
from repairkit.data.history import taken
from repairkit.data.spans import Events
from repairkit.reporting.candidates import hurdle_of
from repairkit.reporting.choice import ModelChoice, Terms, Trial, scatter_of
from repairkit.reporting.dated import tally, times_at

AFTER = "after the change"
"""The changing column that is 0 before the date and 1 from then on."""

HURDLE, _TRIMMED = 12.35, 0.15
"""The 1% point of the greatest likelihood ratio over the middle 70% of a log (Andrews, 1993, Table I)."""

# A smaller factor than this changes no decision, though a very large log can prove it.
_LEAST_FACTOR = 1.15
# Between these margins over a model with no change, the log does not say which is right.
_UNSETTLED = (-2.0, 4.0)


@dataclass(frozen=True)
class Change:
    """A change of the whole fleet's rate from the first day of a ``month``.

    Attributes:
        fleet: The log with the column :data:`AFTER`.
        factor: The rate after the change, as a multiple of that before.
        lead: The margin of the best model with the change over that of the best without.
        explains_trend: Whether that model is otherwise a constant rate, and the one without a change is not.
    """

    month: np.datetime64
    fleet: Fleet
    factor: float
    lead: float
    explains_trend: bool

    @property
    def rivals_trend(self) -> bool:
        """Whether the log cannot tell the change from a trend with age."""
        return self.explains_trend and _UNSETTLED[0] < self.lead < _UNSETTLED[1]


def _likeliest_month(fitted: Any, terms: Terms) -> np.datetime64 | None:
    """The month at which a step in the ratio of seen to expected failures gains most likelihood."""
    if (counts := tally(fitted, terms.index)) is None or len(counts.seen) < 2:
        return None
    seen, expected = (np.cumsum(each) / each.sum() for each in counts[1:])
    allowed = (np.abs(expected - 0.5) <= 0.5 - _TRIMMED) & (seen > 0) & (seen < 1)
    gains = xlogy(seen, seen / expected) + xlogy(1 - seen, (1 - seen) / (1 - expected))
    return counts.dates[1 + np.where(allowed, gains, -np.inf).argmax()] if allowed.any() else None


def with_change(fleet: Fleet, month: np.datetime64) -> Fleet:
    """The fleet with its windows cut on a date, or at the end of the counting period that holds it."""
    history, everyone = history_of(fleet), np.arange(len(fleet))
    cuts = times_at(history, np.array([month]))[:, 0]
    if (periods := history.periods) is not None:
        row = periods.holding(everyone, cuts)
        cuts = np.where(
            cuts - periods.start[row] < periods.length[row] / 2, periods.start[row], periods.end[row]
        ).clip(min=np.where(cuts < history.start, -np.inf, history.start))
    windows, parent, _ = history.windows.cut(Events(everyone, cuts))
    after = (windows.start >= cuts[windows.system]).astype(float)
    changing = {**taken(history.changing, parent), AFTER: after}
    return with_history(fleet, replace(history, windows=windows, changing=changing))


def _beside(trial: Trial, fleet: Fleet, choice: ModelChoice, terms: Terms) -> Change | None:
    """The best change beside one model."""
    if (month := _likeliest_month(trial.compared, terms)) is None:
        return None
    stepped = with_change(fleet, month)
    fitted = terms.with_column(AFTER).fit(stepped, trial.candidate, choice.levels_allowed_for)
    if isinstance(fitted, str) or abs(fitted.params[AFTER]) < np.log(_LEAST_FACTOR):
        return None
    best = choice.best
    gain = 2 * (fitted.loglik - best.compared.loglik)
    hurdle = HURDLE + hurdle_of(trial.candidate) - hurdle_of(best.candidate)
    # Scatter is measured about the model that fits better, or the change would count as scatter itself.
    scale = scatter_of(fitted, terms).greatest if gain > hurdle + _UNSETTLED[0] else choice.scale
    explains_trend = trial.candidate.constant and not best.candidate.constant
    return Change(month, stepped, float(np.exp(fitted.params[AFTER])), gain / scale - hurdle, explains_trend)


def change_of(fleet: Fleet, choice: ModelChoice, terms: Terms) -> Change | None:
    """The likeliest change of a dated log, beside a constant rate or the chosen model, if it wins or comes close."""
    trials = [each for each in choice.trials if each is choice.best or each.candidate.constant]
    found = [change for each in trials if (change := _beside(each, fleet, choice, terms))]
    best = max(found, key=lambda each: each.lead, default=None)
    return best if best and (best.lead > 0 or best.rivals_trend) else None
