"""Columns of the systems or of their windows as terms of a proportional intensity: c = exp(Σ coefficient · term)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.history import taken
from repairkit.display import listed, number
from repairkit.errors import DataError, FitError
from repairkit.models.parameters import Parameter


@dataclass(frozen=True)
class Term:
    """One coefficient: of a numeric column measured from ``origin``, or of one ``category`` of a column."""

    column: str
    spread: float
    origin: float = 0.0
    category: str | None = None
    categories: tuple[str, ...] = ()
    changes: bool = False
    """Whether the column changes with time, and so has a value for each window."""

    @property
    def name(self) -> str:
        """The coefficient's name, such as ``load`` or ``site[north]``."""
        return self.column if self.category is None else f"{self.column}[{self.category}]"

    def parameter(self) -> Parameter:
        """The coefficient as a parameter to fit."""
        limits = ("a group of systems that never fails",) * 2
        return Parameter(self.name, self.name, lower=-np.inf, starts=(0.0,), reach=(-40, 40), limits=limits)

    def values(self, columns: Mapping[str, Any]) -> Array:
        """The term for each system or window, or for the one system that ``columns`` describes."""
        if self.column not in columns:
            raise DataError(f"This fit depends on {self.column!r}. Give its value too.")
        given = np.atleast_1d(columns[self.column])
        if self.category is None:
            numbers = pd.to_numeric(given, errors="coerce").astype(float)
            if not np.isfinite(numbers).all():
                raise DataError(f"{self.column!r} must be a number, not {given.tolist()[0]!r}.")
            return numbers - self.origin
        if unknown := sorted(set(given.astype(str)) - set(self.categories)):
            raise DataError(
                f"The fit has seen no {self.column} {listed(unknown)}. Choose from {listed(self.categories)}."
            )
        return (given.astype(str) == self.category).astype(float)

    def meaning(self, coefficient: float) -> str:
        """What a coefficient says, in words."""
        factor = number(float(np.exp(np.clip(coefficient, -700, 700))), 3)
        if self.category is not None:
            return (
                f"Systems with {self.column} {self.category!r} fail {factor} times as often as those with "
                f"{self.categories[0]!r}, which the baseline describes."
            )
        return (
            f"Each unit of {self.column} multiplies the intensity by {factor}; the baseline describes "
            f"{self.column} = {number(self.origin)}."
        )


def covariate_terms(fleet: Fleet, columns: str | Sequence[str] | None) -> tuple[Term, ...]:
    """The terms for these columns. Text is categorical, with the first category in sort order as reference."""
    terms: list[Term] = []
    history = history_of(fleet)
    available = {**history.columns, **history.changing}
    for column in dict.fromkeys([columns] if isinstance(columns, str) else columns or ()):
        if column not in available:
            have = f"It has {listed(list(available))}." if available else "It has none."
            raise DataError(f"The fleet has no per-system column {column!r}. {have}")
        values, changes = pd.Series(available[column]).infer_objects(), column in history.changing
        if (missing := np.flatnonzero(values.isna() | values.isin([np.inf, -np.inf]))).size:
            missing = np.unique(history.windows.system[missing]) if changes else missing
            raise DataError(
                f"{column!r} is missing for {listed([fleet.names[i] for i in missing])}. "
                "Fill it in, or leave those systems out."
            )
        if values.nunique() < 2:
            raise FitError(f"{column!r} is the same for every system, so it explains nothing. Leave it out.")
        if values.dtype.kind in "iuf":
            mean, spread = float(values.mean()), float(values.std())
            # A baseline for year 0 would overflow, and mean nothing.
            origin = float(values.min()) if abs(mean) > 10 * spread else 0.0
            terms.append(Term(column, spread, origin, changes=changes))
        else:
            categories = tuple(sorted(set(values.to_numpy().astype(str).tolist())))
            terms += [Term(column, 1.0, 0.0, each, categories, changes) for each in categories[1:]]
    if terms:
        by_window = {**taken(history.columns, history.windows.system), **history.changing}
        design = np.column_stack([term.values(by_window) / term.spread for term in terms])
        if np.linalg.matrix_rank(design - design.mean(axis=0)) < len(terms):
            raise FitError(
                "The covariates repeat each other, or there are too few systems to separate them. "
                "Leave one out."
            )
    return tuple(terms)
