"""Whether groups of systems, or failure modes, have the same mean cumulative function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.data.lives import lives_of
from repairkit.display import Result, Summary, listed, number, p_value
from repairkit.errors import DataError, FitError, require_level
from repairkit.inference.core.support import require_fleet
from repairkit.inference.model_free.grouping import (
    Groups,
    amounts_of,
    groups_of,
    part_of,
    quantity_label,
    require_few,
)
from repairkit.inference.model_free.mean_cumulative import (
    MOST_GROUPS,
    MeanCumulativeByGroup,
    mcf,
    of_comparable_age,
    robust_margin,
)
from repairkit.inference.model_free.risk_sets import RiskSets, risk_sets
from repairkit.numerics.wald import critical_value

# A group with fewer failures than this can show no spread by luck, so it gets at least the Poisson variance.
_FEW_FAILURES = 20
# A direction of the covariance with less than this share of the greatest variance carries no information.
_SINGULAR = 1e-9


@dataclass(frozen=True, repr=False, eq=False)
class McfComparison(Result):
    """The test that several mean cumulative functions are the same; :func:`compare_mcf` makes one.

    Attributes:
        statistic: U′V⁻¹U, where U is each group's observed less its expected total and V is their covariance.
        df: One less than the number of groups that can be compared.
        table: Each group's ``systems``, its ``observed`` total, the total ``expected`` if all groups were alike,
            and the ``ratio`` of the two.

    Example:
        >>> counts = {"A": [1, 2, 3], "B": [2, 4, 6, 8], "C": [5], "D": [3, 7]}
        >>> fleet = rk.Fleet.from_times(counts, end=10, times="exact").with_columns(site=list("NNSS"))
        >>> rk.compare_mcf(fleet, by="site").table["observed"].tolist()
        [7.0, 3.0]
    """

    fleet: Fleet
    by: str
    of: str
    level: float
    statistic: float
    df: int
    p_value: float
    table: pd.DataFrame
    notes: tuple[str, ...]
    _risk: RiskSets
    _groups: Groups
    _amounts: Array

    @cached_property
    def curves(self) -> MeanCumulativeByGroup:
        """The MCF of each group."""
        return mcf(self.fleet, of=self.of, by=self.by, level=self.level)

    def difference(self, first: object = None, second: object = None) -> pd.DataFrame:
        """The MCF of group ``first`` less that of ``second``, at the ages that both have reached.

        By default they are the first two groups of ``table``. The columns are ``time``, ``difference``, ``se``,
        ``lower`` and ``upper``. The bounds are pointwise, so they leave 0 somewhere more often than the test rejects.
        """
        names, risk, groups = self._groups.names, self._risk, self._groups
        if (first is None) != (second is None):
            raise DataError(f"Name both groups or neither. The groups are {listed(names, 12)}.")
        pair = names[:2] if first is None else [str(first), str(second)]
        if pair[0] == pair[1] or not set(pair) <= set(names):
            raise DataError(f"Name two different groups out of {listed(names, 12)}.")
        one, other = (names.index(name) for name in pair)
        signed = self._amounts * ((groups.of_failure == one) * 1.0 - (groups.of_failure == other))
        if groups.of_system is None:
            ages, variance = risk.ages, risk.robust_variance(signed)
            difference = np.cumsum(risk.sums(signed) / risk.watched)
            margin = robust_margin(variance, risk.poisson_variance(signed), len(risk.history), self.level)
        else:
            ages, difference, variance, margin = _independent_difference(
                risk, groups, signed, (one, other), self.level
            )
        rows = risk.sums(np.isin(groups.of_failure, (one, other)))[: len(ages)] > 0
        columns = [ages, difference, np.sqrt(variance), difference - margin, difference + margin]
        return pd.DataFrame(np.array(columns).T[rows], columns=["time", "difference", "se", "lower", "upper"])

    def _summary(self) -> Summary:
        verdict = (
            "differ by more than chance" if self.p_value < 1 - self.level else "could differ by chance alone"
        )
        return Summary(
            f"Mean cumulative {quantity_label(self.fleet, self.of)} by {self.by}, of {headline(self.fleet)}",
            [
                f"The curves {verdict}: {p_value(self.p_value)} (statistic {number(self.statistic, 3)}, {self.df} df)."
            ],
            self.table,
            self.notes,
        )


def _independent_difference(
    risk: RiskSets, groups: Groups, signed: Array, pair: tuple[int, int], level: float
) -> tuple[Array, Array, Array, Array]:
    """Ages, difference, variance and half-width. The variances add up (Doganaksoy and Nelson, 1998)."""
    parts = [part_of(risk.history, groups, group) for group in pair]
    ages = risk.ages[risk.ages <= min(part.end.max() for part in parts)]
    curves = []
    for group, part in zip(pair, parts, strict=True):
        own, amounts = risk_sets(part), signed[groups.of_failure == group]
        columns = [np.cumsum(own.sums(amounts) / own.watched), own.robust_variance(amounts)]
        curves.append(np.pad(columns, ((0, 0), (1, 0)))[:, np.searchsorted(own.ages, ages, "right")])
    (means, variances), sizes = np.swapaxes(curves, 0, 1), np.array([[len(part)] for part in parts])
    unbiased = variances * sizes / (sizes - 1)
    # Satterthwaite's degrees of freedom, from the end of the curve, where the spreads are best known.
    last = unbiased[:, -1:]
    freedom = last.sum() ** 2 / (last**2 / (sizes - 1)).sum() if last.any() else sizes.min() - 1
    return (
        ages,
        means.sum(axis=0),
        variances.sum(axis=0),
        critical_value(level, freedom) * np.sqrt(unbiased.sum(axis=0)),
    )


def compare_mcf(fleet: Fleet, *, by: str, of: str = "failures", level: float = 0.95) -> McfComparison:
    """Test whether groups of systems, or failure modes, have the same mean cumulative function.

    At each failure age, a group's share of the failures is set against its share of the systems watched, as in the
    log-rank test: U = Σ (observed − expected). The variance comes from the spread between systems, so no Poisson
    process is assumed. The p-value allows for small groups. If all systems are watched over the same ages, it is that
    of Welch's test on their totals, or of the paired test for modes. Curves that cross can escape the test, so look at
    :meth:`McfComparison.difference` too.

    Args:
        fleet: The log.
        by: A per-system column, or ``"mode"``.
        of: What is added up: ``"failures"``, or their ``"cost"`` or ``"downtime"``.
        level: The confidence level of the bounds.

    Returns:
        The test with its ``p_value``, each group's curve, and the difference of any two with its band.

    Example:
        >>> sizes = {"A": 9, "B": 12, "C": 10, "D": 21, "E": 25, "F": 22}
        >>> times = {name: np.linspace(1, 99, size) for name, size in sizes.items()}
        >>> fleet = rk.Fleet.from_times(times, end=100).with_columns(site=list("NNNSSS"))
        >>> round(rk.compare_mcf(fleet, by="site").p_value, 4)
        0.0017

    References:
        Cook, Lawless and Nadeau (1996), Biometrics 52, 557-571. Johansen (1980), Biometrika 67, 85-92.
    """
    require_fleet(fleet)
    level = require_level(level)
    known, notes = of_comparable_age(fleet)
    history = lives_of(history_of(known)).history
    groups = require_few(groups_of(history, by), by, MOST_GROUPS)
    if len(groups.names) < 2:
        raise DataError(f"{by!r} has the one value {listed(groups.names)}, so there is nothing to compare.")
    given, more = amounts_of(history, of)
    amounts, risk = np.ones(len(groups.of_failure)) if given is None else given, risk_sets(history)
    test = (
        _between_modes(risk, groups, amounts)
        if groups.of_system is None
        else _between_groups(risk, groups, amounts)
    )
    observed = np.bincount(groups.of_failure, amounts, len(groups.names)).astype(float)
    with np.errstate(all="ignore"):
        table = pd.DataFrame(
            {
                "systems": test.systems,
                "observed": observed,
                "expected": test.expected,
                "ratio": observed / test.expected,
            },
            pd.Index(groups.names, name=by),
        )
    notes += more
    if test.df < len(groups.names) - 1:
        notes.append(
            "Some groups share no ages with the others, or show no spread, and the test leaves them out."
        )
    if of != "failures":
        notes.append(
            f"A few very large amounts can hide a difference in {of}, or feign one in a small group."
        )
    return McfComparison(fleet, by, of, level, *test[:3], table, tuple(notes), risk, groups, amounts)


class _Test(NamedTuple):
    statistic: float
    df: int
    p_value: float
    systems: Array | int
    expected: Array | float


def _inverse(covariance: Array) -> tuple[Array, int]:
    """The generalised inverse and the rank. The excesses add up to 0, so one direction is always empty."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > _SINGULAR * max(variances[-1], 0.0)
    if not kept.any():
        raise FitError(
            "The groups cannot be compared: they were watched at different ages, or their systems show no spread. "
            "Look at rk.mcf(fleet, by=...), or fit a model with the column as a covariate."
        )
    return directions[:, kept] / variances[kept] @ directions[:, kept].T, int(kept.sum())


def _over_windows(risk: RiskSets, by_step: Array, windows: Array | slice) -> Array:
    """The sums (systems, columns) of a table with a row a step, over the steps at which each system was watched."""
    running = np.concatenate([np.zeros((1, by_step.shape[1])), np.cumsum(by_step, axis=0)])
    sums = np.zeros((len(risk.history), by_step.shape[1]))
    np.add.at(
        sums,
        risk.history.windows.system[windows],
        running[risk.leaves[windows]] - running[risk.enters[windows]],
    )
    return sums


def _between_groups(risk: RiskSets, groups: Groups, amounts: Array) -> _Test:
    assert groups.of_system is not None
    history, count = risk.history, len(groups.names)
    sizes = np.bincount(groups.of_system, minlength=count)
    if alone := [name for name, size in zip(groups.names, sizes, strict=True) if size < 2]:
        raise FitError(
            f"Group {listed(alone)} has only one system, so chance cannot be told from a real difference. "
            "Merge it with another group, or leave that system out."
        )
    windows = [groups.of_system[history.windows.system] == group for group in range(count)]
    watched = np.column_stack([risk.watched_among(each) for each in windows])
    shares, squares = watched / risk.watched[:, None], risk.sums(amounts**2)
    expected = risk.sums(amounts) @ shares
    covariances = np.zeros((count, count, count))
    for group in range(count):
        # What one more failure in this group, at each step, would add to each group's excess.
        effect, own = np.eye(count)[group] - shares, groups.of_failure == group
        mean = risk.sums(amounts * own) / np.maximum(watched[:, group], 1)
        residuals = -_over_windows(risk, effect * mean[:, None], windows[group])
        np.add.at(residuals, history.failures.system[own], effect[risk.step[own]] * amounts[own, None])
        covariances[group] = residuals.T @ residuals * sizes[group] / (sizes[group] - 1)
        poisson = effect.T * (shares[:, group] * squares) @ effect
        if own.sum() < _FEW_FAILURES and np.trace(poisson) > np.trace(covariances[group]):
            covariances[group] = poisson
    inverse, df = _inverse(covariances.sum(axis=0))
    excess = np.bincount(groups.of_failure, amounts, count) - expected
    statistic = float(excess @ inverse @ excess)
    # Johansen's F allows for each group's covariance being estimated from its few systems.
    parts = inverse @ covariances
    doubt = (
        (np.einsum("gij,gji->g", parts, parts) + np.einsum("gii->g", parts) ** 2) / (sizes - 1)
    ).sum() / 2
    scaled = statistic / (df + 2 * doubt - 6 * doubt / (df + 2))
    return _Test(statistic, df, float(fdtrc(df, df * (df + 2) / (3 * doubt), scaled)), sizes, expected)


def _between_modes(risk: RiskSets, groups: Groups, amounts: Array) -> _Test:
    """Hotelling's test, as each system gives a total for every mode."""
    history, count = risk.history, len(groups.names)
    if (systems := len(history)) <= count:
        raise FitError(
            f"Comparing {count} modes takes more than {count} systems, and there are {systems}. "
            "Keep fewer modes with fleet.of_mode(...), or see their shares in rk.pareto(fleet)."
        )
    by_step = np.column_stack([risk.sums(amounts * (groups.of_failure == mode)) for mode in range(count)])
    residuals = -_over_windows(risk, by_step / risk.watched[:, None], slice(None))
    np.add.at(residuals, (history.failures.system, groups.of_failure), amounts)
    residuals -= residuals.mean(axis=1, keepdims=True)
    inverse, df = _inverse(residuals.T @ residuals * systems / (systems - 1))
    expected = amounts.sum() / count
    excess = by_step.sum(axis=0) - expected
    statistic = float(excess @ inverse @ excess)
    scaled = statistic * (systems - df) / (df * (systems - 1))
    return _Test(statistic, df, float(fdtrc(df, systems - df, scaled)), systems, expected)
