"""Fitting a partially accelerated life test: some systems run at use stress, and the rest A times as fast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet, history_of, systems_at
from repairkit.display import Summary, counted, listed, number, p_value
from repairkit.errors import DataError, FitError, require_choice
from repairkit.inference.checks.ratio import LikelihoodRatio, chi_bar_tail, likelihood_ratio
from repairkit.inference.core.specification import Specification
from repairkit.inference.core.support import require_fleet, require_plain_watch
from repairkit.inference.fits.fitting import fit, fit_specification
from repairkit.inference.fits.plain import Fit
from repairkit.inference.palt.information import NAMES, log_information, moments_of_systems
from repairkit.inference.uncertainty.intervals import parameter_intervals
from repairkit.inference.uncertainty.subject import New, System
from repairkit.models.model import Model
from repairkit.models.monotone import PowerLaw

CONDITIONS = ("use", "accelerated")
_USE_LABELS = {"use", "usual", "normal", "nominal", "field"}
_ACCELERATED_LABELS = {"accelerated", "stressed"}
# An estimate this close to 1 is 1, to the accuracy of the search.
_NO_ACCELERATION = 1 + 1e-6


@dataclass(frozen=True, repr=False, eq=False)
class PaltFit(Fit):
    """The fit of a partially accelerated test; :func:`repairkit.fit_palt` makes one.

    It is a :class:`Fit` with the parameters ``shape``, ``scale`` and ``acceleration``. ``model`` describes
    a system at use stress, and ``cov`` and ``se`` come from the observed information.

    Example:
        >>> fit = rk.fit_palt(rk.datasets.load("palt"))
        >>> len(fit.group("use")), len(fit.group("accelerated"))
        (3, 3)
    """

    @cached_property
    def _accelerated(self) -> Array:
        return self._optimum.specification.design(history_of(self.fleet).columns)["acceleration"]

    def group(self, condition: str) -> Fleet:
        """The systems at ``"use"`` or at ``"accelerated"`` stress."""
        wanted = require_choice(condition, "condition", CONDITIONS) == "accelerated"
        return systems_at(self.fleet, np.flatnonzero(self._accelerated == wanted))

    @property
    def accelerated_model(self) -> Model:
        """The fitted model of a system at accelerated stress."""
        return self.model_for(self.group("accelerated").names[0])

    def information(self, kind: str = "expected") -> pd.DataFrame:
        """The ``"expected"`` or the ``"observed"`` information matrix, at the estimates.

        The expected information takes each system's own stopping rule: its number of failures if it stopped
        at one, and its age if not.
        """
        # In logarithms the matrix is well conditioned, whatever the time unit.
        estimates = self.params.to_numpy()
        sizes = np.outer(estimates, estimates)
        if require_choice(kind, "kind", ("expected", "observed")) == "observed":
            return pd.DataFrame(np.linalg.inv(self._covariance / sizes) / sizes, NAMES, NAMES)
        return pd.DataFrame(self._log_information / sizes, NAMES, NAMES)

    @cached_property
    def _log_information(self) -> Array:
        fleet, fast = self.fleet, self._accelerated
        require_plain_watch(history_of(fleet), "The expected information", "Use the observed information.")
        shape, scale, acceleration = self.params
        first, last = (
            np.where(fast, acceleration, 1.0) * np.array([fleet.start, fleet.end]) / scale
        ) ** shape
        moments = moments_of_systems(first, last, fleet.failure_counts, fleet.failure_truncated)
        return log_information(shape, moments[:, ~fast].sum(axis=1), moments[:, fast].sum(axis=1))

    @property
    def expected_cov(self) -> pd.DataFrame:
        """The inverse of the expected information, which is the covariance of Srivastava and Jain (Section 5)."""
        estimates = self.params.to_numpy()
        covariance = np.linalg.inv(self._log_information) * np.outer(estimates, estimates)
        return pd.DataFrame(covariance, NAMES, NAMES)

    def conf_int(
        self, level: float = 0.95, method: str = "profile", *, information: str = "observed"
    ) -> pd.DataFrame:
        """Confidence intervals by the ``"profile"``, ``"normal"`` or ``"lognormal"`` method.

        The last two take their standard errors from the ``"observed"`` or the ``"expected"`` information.
        As in Srivastava and Jain, their lower limits are raised to 0, and to 1 for the acceleration if its estimate
        is above 1. A profile interval is never clipped, so it shows whether 1 can be ruled out.
        """
        expected = require_choice(information, "information", ("observed", "expected")) == "expected"
        if expected and method == "profile":
            raise DataError(
                "A profile interval uses no information matrix. Pass method='normal' or method='lognormal'."
            )
        se = pd.Series(np.sqrt(np.diag(self.expected_cov)), NAMES) if expected else self.se
        table = parameter_intervals(self._optimum, se, level, method)
        return table if method == "profile" else clipped(table, self.params["acceleration"])

    def band(
        self,
        quantity: str = "expected_failures",
        times: ArrayLike | None = None,
        *,
        level: float = 0.95,
        method: str = "lognormal",
        system: System = None,
        new: New = False,
        pm_times: ArrayLike | None = None,
        seed: Seed = 0,
        condition: str | None = None,
    ) -> pd.DataFrame:
        """As :meth:`Fit.band`. With ``condition``, the curve at ``"use"`` or at ``"accelerated"`` stress."""
        if condition is not None:
            if system is not None:
                raise DataError("A system has its own condition. Pass system= or condition=, not both.")
            group = self.group(condition)
            system = group.names[int(group.end.argmax())]
        return super().band(
            quantity, times, level=level, method=method, system=system, new=new, pm_times=pm_times, seed=seed
        )

    def shape_test(self) -> LikelihoodRatio:
        """Test that both groups share one shape, as they must if stress only speeds up the clock."""
        try:
            apart = [fit(self.group(condition)) for condition in CONDITIONS]
        except FitError as error:
            raise FitError(f"One of the groups cannot be given a shape of its own. {error}") from error
        statistic = max(2 * (sum(each.loglik for each in apart) - self.loglik), 0.0)
        use, accelerated = (number(each.params["shape"], 3) for each in apart)
        note = f"Fitted apart, the shape is {use} at use stress and {accelerated} at accelerated stress."
        tail = chi_bar_tail(statistic, 1, False)
        return LikelihoodRatio("one shape", "a shape for each stress", statistic, 1, tail, (note,))

    def acceleration_test(self) -> LikelihoodRatio:
        """Test that the stress makes no difference, A = 1."""
        return likelihood_ratio(fit(self.fleet), self)

    def _summary(self) -> Summary:
        summary = super()._summary()
        use, accelerated = (len(self.group(condition)) for condition in CONDITIONS)
        shape, _, acceleration = self.params
        sentences = [
            f"{counted(use, 'system')} ran at use stress and {accelerated:,} at accelerated stress. Stress "
            f"makes a system age {number(acceleration, 3)} times as fast, so by any one age it has "
            f"{number(acceleration**shape, 3)} times as many failures."
        ]
        return replace(summary, sentences=[*summary.sentences, *sentences])


def clipped(intervals: pd.DataFrame, acceleration: float) -> pd.DataFrame:
    """Intervals for the three parameters with the lower limits that Srivastava and Jain allow."""
    floors = [0.0, 0.0, 1.0 if acceleration > _NO_ACCELERATION else 0.0]
    return intervals.assign(lower=np.maximum(intervals["lower"], floors))


def fit_palt(fleet: Fleet, *, condition: str = "condition", use: Any = None) -> PaltFit:
    """Fit Λ(t) = (t/θ)^β at use stress and Λ(t) = (A·t/θ)^β at accelerated stress (Srivastava and Jain).

    Each system may stop at a failure or at a set age, with any number of failures.

    Args:
        fleet: The log of the test.
        condition: The per-system column that says at which of the two stresses each system ran.
        use: That column's value for use stress. It is not needed for labels such as ``use``, ``normal``
            and ``accelerated``.

    Returns:
        A fit with the parameters ``shape``, ``scale`` and ``acceleration``.

    Raises:
        DataError: If the column is absent, or does not divide the systems into two groups.
        FitError: If a group has no failures. An estimate of A at or below 1 is returned, with a note.

    Example:
        >>> rk.fit_palt(rk.datasets.load("palt")).params.round(2).to_dict()
        {'shape': 0.62, 'scale': 0.23, 'acceleration': 2.45}

    References:
        Srivastava and Jain, Optimum constant-stress partially accelerated life test for k identical repairable
        systems.
    """
    require_fleet(fleet)
    fleet, label = _two_groups(fleet, condition, use)
    accelerated = history_of(fleet).columns[condition] == label
    for name, members in zip(CONDITIONS, (~accelerated, accelerated), strict=True):
        if not fleet.failure_counts[members].any():
            raise FitError(
                f"No system failed at {name} stress, so the acceleration cannot be estimated. "
                "Run those systems for longer, or fit the other group alone with rk.fit."
            )
    found = fit_specification(fleet, Specification(PowerLaw, accelerated=(condition, label)))
    result = PaltFit(fleet, found.converged, found.notes, found._optimum)
    return replace(result, notes=(*found.notes, *_doubts(result)))


def _doubts(result: PaltFit) -> list[str]:
    acceleration = result.params["acceleration"]
    if acceleration <= _NO_ACCELERATION:
        return [
            f"The acceleration is estimated at {number(acceleration, 3)}, which is not above 1: the stressed "
            "systems did not fail sooner. Check that the two labels are not swapped. If they are right, the "
            "stress was too mild or the test too small."
        ]
    if (tail := result.acceleration_test().p_value) >= 0.05:
        return [f"This test does not show that the stress has any effect: A = 1 fits too ({p_value(tail)})."]
    return []


def _key(label: Any) -> str:
    """A label without its case and spaces, and with 40 and 40.0 the same."""
    text = str(label).strip().casefold()
    try:
        return f"{float(text):.12g}"
    except ValueError:
        return text


def _two_groups(fleet: Fleet, column: str, use: Any) -> tuple[Fleet, Any]:
    """The fleet with one spelling for each condition, and the label of the accelerated one."""
    if not isinstance(column, str) or column not in history_of(fleet).columns:
        have = (
            f" It has {listed(list(history_of(fleet).columns))}: name one with condition=."
            if history_of(fleet).columns
            else ""
        )
        raise DataError(
            f"The fleet has no per-system column {column!r} to say which systems ran at 'use' and which at "
            f"'accelerated' stress.{have or ' Add one to the file, or with fleet.with_columns.'}"
        )
    values = history_of(fleet).columns[column]
    keys = [_key(value) for value in values]
    if missing := [
        name for name, v, key in zip(fleet.names, values, keys, strict=True) if pd.isna(v) or not key
    ]:
        raise DataError(
            f"{column!r} is missing for {listed(missing)}. Fill it in, or leave those systems out."
        )
    labels = dict(zip(keys[::-1], values[::-1], strict=True))
    shown = listed(sorted(map(str, labels.values())))
    if len(labels) == 1:
        raise DataError(
            f"Every system has the {column} {shown}, so one group is missing. The acceleration needs systems "
            "at both use and accelerated stress. Fit a single group with rk.fit."
        )
    if len(labels) > 2:
        raise DataError(
            f"{column!r} has {len(labels)} values, {shown}, but the test has only two stresses. "
            "Pick the systems of two of them, as in fleet[names]."
        )
    if use is not None:
        fast = set(labels) - {_key(use)}
    else:
        fast = set(labels) & _ACCELERATED_LABELS or set(labels) - _USE_LABELS
    if len(fast) != 1:
        raise DataError(f"{column!r} has the values {shown}. Pass the one that means use stress as use=.")
    if len(set(values.tolist())) > 2:
        fleet = fleet.with_columns(**{column: [labels[key] for key in keys]})
    return fleet, labels[fast.pop()]
