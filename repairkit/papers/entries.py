"""A paper's ledger: each figure it prints, our value beside it, and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from repairkit.display import Result, Summary, number


@dataclass(frozen=True)
class Entry:
    """One printed figure. It reproduces if ``ours`` is within ``tolerance`` of it.

    The tolerance is the printed rounding, or the Monte Carlo error of a simulated figure. ``ours`` is None
    if the figure cannot be checked. ``reason`` is given when, and only when, it does not reproduce.
    ``digits`` is how many of our digits are worth showing. ``stored`` marks a figure that is read from the
    results of a long simulation, and is not worked out afresh.
    """

    item: str
    printed: float
    ours: float | None
    tolerance: float
    reason: str = ""
    digits: int = 5
    stored: bool = False

    @property
    def verdict(self) -> str:
        """``"reproduces"``, ``"differs"`` or ``"cannot be checked"``."""
        if self.ours is None:
            return "cannot be checked"
        return "reproduces" if abs(self.ours - self.printed) <= self.tolerance else "differs"


@dataclass(frozen=True, repr=False, eq=False)
class Ledger(Result):
    """The entries of one paper."""

    citation: str
    _entries: Sequence[Entry]

    @property
    def table(self) -> pd.DataFrame:
        """The columns ``printed``, ``ours``, ``verdict``, ``reason`` and ``stored``, indexed by item."""
        rows = [(each.printed, each.ours, each.verdict, each.reason, each.stored) for each in self._entries]
        items = pd.Index([each.item for each in self._entries], name="item")
        return pd.DataFrame(rows, index=items, columns=["printed", "ours", "verdict", "reason", "stored"])

    def _summary(self) -> Summary:
        reasons = list(dict.fromkeys(each.reason for each in self._entries if each.reason))
        shown = self.table.drop(columns=["reason", "stored"]).assign(
            printed=[f"{each.printed:.8g}" for each in self._entries],
            ours=[
                "–" if each.ours is None else number(each.ours, each.digits) + "*" * each.stored
                for each in self._entries
            ],
            verdict=[
                f"{each.verdict} [{reasons.index(each.reason) + 1}]" if each.reason else each.verdict
                for each in self._entries
            ],
        )
        sentences = [f"[{index}] {reason}" for index, reason in enumerate(reasons, 1)]
        if any(each.stored for each in self._entries):
            sentences.append("* From the stored results of a long simulation, and not worked out afresh.")
        return Summary(f"Ledger of {self.citation}", sentences, shown, most_rows=len(shown))
