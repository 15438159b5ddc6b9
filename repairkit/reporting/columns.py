"""The log's own columns, tried as covariates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.inference.checks.ratio import chi_bar_tail
from repairkit.inference.core.result import optimum_of
from repairkit.inference.selection.candidates import Candidate
from repairkit.reporting.choice import ModelChoice, Terms

_MOST_COLUMNS = 6
_MOST_CATEGORIES = 8
_FEWEST_VALUES = 4


@dataclass(frozen=True)
class ColumnTest:
    """A column's ``p_value``, after allowing for how many were tried, and the ``meaning`` of its effect."""

    name: str
    p_value: float
    meaning: str

    @property
    def linked(self) -> bool:
        """Whether the failure rate goes with the column."""
        return self.p_value < 0.05


def _usable(values: Array) -> bool:
    """Whether a column could explain differences: complete, varying, and not a label for each row."""
    column = pd.Series(values).infer_objects()
    most = len(column) if column.dtype.kind in "iuf" else min(_MOST_CATEGORIES, len(column) // 2)
    return len(column) >= _FEWEST_VALUES and not column.isna().any() and 1 < column.nunique() <= most


def _meaning(fitted: Any, column: str) -> str:
    return " ".join(
        term.meaning(fitted.params[term.name]).replace(", which the baseline describes", "")
        for term in optimum_of(fitted).specification.terms
        if term.column == column
    )


def _tested(fleet: Fleet, choice: ModelChoice, candidate: Candidate, name: str, terms: Terms) -> Any:
    """A column's own p-value and fit, beside the other ``terms``; None if it cannot be tested."""
    # A system's own column is judged against the scatter between systems.
    between = name not in history_of(fleet).changing
    levels = between or choice.levels_allowed_for
    if between and choice.mixed is None:
        return None
    held = replace(terms, columns=tuple(each for each in terms.columns if each != name))
    fitted = held.with_column(name).fit(fleet, candidate, levels)
    without = choice.mixed if between else held.fit(fleet, candidate, levels)
    if isinstance(fitted, str) or isinstance(without, str):
        return None
    df = fitted.parameter_count - without.parameter_count
    # With few systems the ratio runs high, as it does in a linear model.
    correction = max(1 - (df + 3) / 2 / len(fleet), 0.1) if between else 1.0
    statistic = (
        2
        * (fitted.loglik - without.loglik)
        * correction
        / (choice.scatter.clusters if between else choice.scale)
    )
    return chi_bar_tail(statistic, df, False), fitted


def _with_bonferroni(results: dict[str, Any]) -> list[ColumnTest]:
    found = {name: result for name, result in results.items() if result}
    return [
        ColumnTest(name, min(tail * len(found), 1.0), _meaning(fitted, name))
        for name, (tail, fitted) in found.items()
    ]


def column_tests(fleet: Fleet, choice: ModelChoice, terms: Terms, skipped: set[str]) -> list[ColumnTest]:
    """Each usable column that is not ``skipped``, tried on its own in the chosen model."""
    history = history_of(fleet)
    columns = {**history.changing, **history.columns}
    usable = [name for name, values in columns.items() if name not in skipped and _usable(values)]
    return _with_bonferroni(
        {name: _tested(fleet, choice, choice.best.candidate, name, terms) for name in usable[:_MOST_COLUMNS]}
    )


def changing_covariate(fleet: Fleet, choice: ModelChoice, terms: Terms) -> str | None:
    """The column that changes with time and goes best with the failure rate, if any does.

    A load that grows over the years passes for wear, and a trend would hide it. So each column is tried beside a
    constant rate as well as in the chosen model.
    """
    usable = [name for name, values in history_of(fleet).changing.items() if _usable(values)][:_MOST_COLUMNS]
    candidates = [each.candidate for each in choice.trials if each is choice.best or each.candidate.constant]
    linked = [
        test
        for candidate in candidates
        for test in _with_bonferroni(
            {name: _tested(fleet, choice, candidate, name, terms) for name in usable}
        )
        if test.linked
    ]
    return min(linked, key=lambda test: test.p_value).name if linked else None


def usual_value(fleet: Fleet, column: str) -> Any:
    """A changing column's median over the time watched, or its commonest value if it holds no numbers."""
    history = history_of(fleet)
    values = pd.Series(history.changing[column]).infer_objects()
    time = pd.Series(history.windows.length).groupby(values).sum()
    if values.dtype.kind not in "iuf":
        return time.idxmax()
    return float(time.index[np.searchsorted(time.cumsum(), time.sum() / 2)])
