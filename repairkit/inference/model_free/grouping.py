"""What each failure counts for, and which group it belongs to."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet
from repairkit.data.history import History
from repairkit.display import counted, listed
from repairkit.errors import DataError, require_choice
from repairkit.messages import option

QUANTITIES = ("failures", "cost", "downtime")
NOT_GIVEN = "(not given)"
"""The group of failures with no mode, or of systems with no value in a column."""


def recorded(history: History, detail: str) -> Array | None:
    """The mode, cost or downtime of each failure, or None if the log gives none."""
    values = history.details.get("failure", {}).get(detail)
    return None if values is None or pd.isna(values).all() else values


def require_recorded(history: History, detail: str) -> Array:
    """The same, refusing a log that gives none."""
    if (values := recorded(history, detail)) is None:
        raise DataError(
            f"The log gives no {detail} of its failures. Name that column with "
            + option(**{detail: ...})
            + " when reading it."
        )
    return values


def amounts_of(history: History, of: str) -> tuple[Array | None, list[str]]:
    """Each failure's cost or downtime, or None if failures are only counted, and notes on the amounts."""
    if require_choice(of, "of", QUANTITIES) == "failures":
        return None, []
    values, notes = np.asarray(require_recorded(history, of), dtype=float), []
    if missing := int(np.isnan(values).sum()):
        notes.append(
            f"No {of} is given for {missing:,} of the {len(values):,} failures, so totals are too low."
        )
    if negative := int((values < 0).sum()):
        notes.append(
            f"The {of} is negative for {counted(negative, 'failure')}, and is added up as it stands."
        )
    if any(np.nansum(history.details.get(kind, {}).get(of, 0.0)) for kind in ("pm", "renewal")):
        notes.append(f"Only the {of} of failures is counted, and not that of PMs or renewals.")
    return np.nan_to_num(values), notes


def quantity_label(fleet: Fleet, of: str) -> str:
    """``failures``, ``cost`` or ``downtime (hours)``."""
    return f"{of} ({fleet.downtime_unit})" if of == "downtime" and fleet.downtime_unit else of


class Groups(NamedTuple):
    """The ``names`` of some groups, and the position among them of each failure and each system.

    ``of_system`` is None for failure modes, since every system can fail in every mode.
    """

    names: list[str]
    of_failure: Array
    of_system: Array | None


def _coded(values: Array) -> tuple[list[str], Array]:
    try:
        codes, names = pd.factorize(values, sort=True)
    except TypeError:
        codes, names = pd.factorize(values)
    labels = [f"{name:.15g}" if isinstance(name, float) else str(name) for name in names]
    return labels + [NOT_GIVEN] * bool((codes < 0).any()), np.where(codes < 0, len(labels), codes)


def groups_of(history: History, by: str) -> Groups:
    """Read a user's ``by=``: ``"mode"``, ``"system"`` or a per-system column."""
    if by == "mode" and (by not in history.columns or recorded(history, by) is not None):
        return Groups(*_coded(require_recorded(history, by)), None)
    if by == "system":
        return Groups(list(history.names), history.failures.system, np.arange(len(history)))
    if isinstance(by, str) and by in history.changing:
        raise DataError(
            f"Column {by!r} changes with time, so it does not put each system in one group. "
            "Fit a model with " + option(covariates=by) + " instead."
        )
    if not isinstance(by, str) or by not in history.columns:
        choices = [*["mode"] * (recorded(history, "mode") is not None), "system", *history.columns]
        raise DataError(f"There is no column {by!r} to group by. Choose from {listed(choices, 12)}.")
    names, codes = _coded(history.columns[by])
    return Groups(names, codes[history.failures.system], codes)


def require_few(groups: Groups, by: str, most: int) -> Groups:
    """Refuse more groups than can be set side by side."""
    if len(groups.names) > most:
        raise DataError(
            f"{by!r} has {len(groups.names):,} values, and at most {most} groups can be set side by side. "
            + (
                "Keep the commonest modes with fleet.of_mode(...); rk.pareto(fleet) lists them."
                if groups.of_system is None
                else "Merge them into fewer with fleet.with_columns(...), or use the column as a covariate."
            )
        )
    return groups


def part_of(history: History, groups: Groups, group: int) -> History:
    """One group's systems, or every system with only its failures of one mode."""
    if groups.of_system is None:
        return history.with_failures(np.flatnonzero(groups.of_failure == group))
    return history.take(np.flatnonzero(groups.of_system == group))
