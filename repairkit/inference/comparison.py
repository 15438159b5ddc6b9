"""Several fits side by side: rankings, likelihood-ratio tests and one fit for each system."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from repairkit.data.fleet import Fleet
from repairkit.display import Result, Summary, counted, number, p_value
from repairkit.errors import DataError, FitError
from repairkit.inference.diagnosis import require_fleet
from repairkit.inference.fitting import fit
from repairkit.inference.result import Fit
from repairkit.inference.specification import Specification
from repairkit.models.baseline import Baseline
from repairkit.models.bathtub import BathtubBounded, MusaOkumoto, SuperposedLogLinear, SuperposedPowerLaw
from repairkit.models.effects import Canfield, Effect, KijimaI, KijimaII, Nakagawa, Nonlinear
from repairkit.models.monotone import Bounded, EngelhardtBain, Homogeneous, LogLinear, PowerLaw

# Fewer failures than this cannot pin down the four parameters of a bathtub.
_BATHTUB_FROM = 15


def default_candidates(fleet: Fleet) -> list[dict[str, Any]]:
    """The arguments of :func:`fit` for each model that is worth trying on a log."""
    baselines: list[Any] = [Homogeneous, PowerLaw, LogLinear, Bounded, EngelhardtBain]
    if len(fleet.failure_times) >= _BATHTUB_FROM:
        baselines += [SuperposedLogLinear, SuperposedPowerLaw, BathtubBounded, MusaOkumoto]
    candidates = [{"baseline": baseline} for baseline in baselines]
    if (fleet.pm_times < fleet.end[fleet.pm_system]).any():
        effects = (KijimaI, KijimaII, Nakagawa, Nonlinear, Canfield)
        candidates += [
            {"baseline": each, "pm": effect} for each in (PowerLaw, LogLinear) for effect in effects
        ]
    return candidates


def fit_candidates(fleet: Fleet, candidates: Iterable[Any] | None = None) -> list[tuple[str, Any]]:
    """Each candidate's name with its fit, or with the :class:`FitError` that says why there is none."""
    require_fleet(fleet)
    if isinstance(candidates, Mapping) or not isinstance(candidates, Iterable | None):
        candidates = [candidates]
    outcomes: list[tuple[str, Any]] = []
    for candidate in default_candidates(fleet) if candidates is None else candidates:
        options = dict(candidate) if isinstance(candidate, Mapping) else {"baseline": candidate}
        try:
            result: Any = candidate if hasattr(candidate, "loglik") else fit(fleet, **options)
            outcomes.append((result.name, result))
        except FitError as error:
            outcomes.append((_name(options), error))
    return outcomes


def _name(options: Mapping[str, Any]) -> str:
    return Specification(options.get("baseline", PowerLaw), options.get("pm"), options.get("repair")).name


def _require_comparable(fits: list[Any]) -> None:
    for each in fits:
        if not (isinstance(each, Fit) or getattr(each, "_point_process", False)):
            raise DataError(
                f"A {type(each).__name__} has no likelihood of the failure times, so it cannot be set against "
                "one that has. Pass results of rk.fit or rk.fit_mixed."
            )
        if not each.fleet._same_events(fits[0].fleet):
            raise DataError("These fits are of different logs, so their likelihoods cannot be compared.")


def compare(subject: Fleet | Iterable[Any], candidates: Iterable[Any] | None = None) -> pd.DataFrame:
    """Rank models by AIC, best first.

    Pass a list of fits, a dictionary of them by name, or a fleet. For a fleet, ``candidates`` lists
    baselines, or dictionaries of arguments for :func:`fit`. By default it is every baseline (the bathtubs from
    15 failures up) and, if the log has PMs, the one-parameter PM effects on
    ``PowerLaw`` and ``LogLinear``.

    The columns are ``parameters``, ``loglik``, ``aic``, ``bic``, ``delta_aic``, Akaike's ``weight``, and a
    ``note``. A model with no maximum comes last, has no weight, and its note says why.
    """
    if isinstance(subject, Fleet):
        return ranking(fit_candidates(subject, candidates))
    if isinstance(subject, Mapping):
        return ranking([(str(name), each) for name, each in subject.items()])
    if isinstance(subject, str | pd.DataFrame) or not isinstance(subject, Iterable):
        raise DataError("Pass a Fleet, which rk.read(...) makes, or a list of fits.")
    return ranking([(getattr(each, "name", ""), each) for each in subject])


def ranking(outcomes: list[tuple[str, Any]]) -> pd.DataFrame:
    """The table of :func:`compare`, from the outcomes of :func:`fit_candidates`."""
    fits = [each for _, each in outcomes if not isinstance(each, FitError)]
    if not fits:
        raise outcomes[0][1] if outcomes else DataError("There are no candidates. List at least one.")
    _require_comparable(fits)
    rows: dict[str, dict[str, Any]] = {}
    for name, each in outcomes:
        label, copy = name, 1
        while label in rows:
            copy += 1
            label = f"{name} ({copy})"
        if isinstance(each, FitError):
            rows[label] = {"note": str(each)}
        else:
            rows[label] = {
                "parameters": each.parameter_count,
                "loglik": each.loglik,
                "aic": each.aic,
                "bic": each.bic,
                "ranked": each.aic if each.converged else math.nan,
                "note": " ".join(each.notes),
            }
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="model"))
    # Rounding keeps models that coincide in the order given, on every machine.
    table = table.sort_values(["ranked", "aic"], key=lambda column: column.round(5), kind="stable")
    table["delta_aic"] = (table["ranked"] - table["ranked"].min()).round(8)
    odds = np.exp(-table["delta_aic"] / 2)
    table["weight"], table["parameters"] = odds / odds.sum(), table["parameters"].astype("Int64")
    return table[["parameters", "loglik", "aic", "bic", "delta_aic", "weight", "note"]]


@dataclass(frozen=True, repr=False)
class LikelihoodRatio(Result):
    """``statistic`` = 2(ℓ_full − ℓ_reduced) on ``df`` degrees of freedom, and its ``p_value``."""

    reduced: str
    full: str
    statistic: float
    df: int
    p_value: float
    notes: tuple[str, ...] = ()

    def _summary(self) -> Summary:
        verdict = (
            "The larger model fits better" if self.p_value < 0.05 else "The simpler model is not rejected"
        )
        return Summary(
            f"Likelihood-ratio test of {self.reduced} against {self.full}",
            [
                f"Statistic {number(self.statistic)} on {counted(self.df, 'degree')} of freedom, "
                f"{p_value(self.p_value)}. {verdict} at the 5% level."
            ],
            notes=self.notes,
        )


def chi_bar_tail(statistic: float, df: int, on_boundary: bool) -> float:
    """The chi-squared tail or, on a boundary, the mean of those on df and df − 1 (Self and Liang, 1987)."""
    if statistic <= 1e-6:
        return 1.0
    tail = float(chdtrc(df, statistic))
    return (tail + (float(chdtrc(df - 1, statistic)) if df > 1 else 0.0)) / 2 if on_boundary else tail


def likelihood_ratio(reduced: Any, full: Any) -> LikelihoodRatio:
    """Test a fit against a larger one that contains it; the two may be given in either order.

    Where the simpler model sits on the edge of the larger one's range, as "no effect" and "no variance" do,
    the p-value allows for that.
    """
    _require_comparable([reduced, full])
    reduced, full = sorted([reduced, full], key=lambda each: each.parameter_count)
    df, statistic = full.parameter_count - reduced.parameter_count, 2 * (full.loglik - reduced.loglik)
    nesting = _nesting(reduced, full) if isinstance(full, Fit) else full._nesting(reduced)
    if not df or nesting is None or statistic < -1e-3:
        raise DataError(
            f"{reduced.name} is not a special case of {full.name}, so a likelihood-ratio test does not "
            "apply. Rank them with rk.compare."
        )
    on_boundary, notes = nesting
    if on_boundary:
        notes = [
            "The simpler model is on the edge of the larger one's range; the p-value allows for it.",
            *notes,
        ]
    statistic = max(statistic, 0.0)
    tail = chi_bar_tail(statistic, df, on_boundary)
    return LikelihoodRatio(reduced.name, full.name, statistic, df, tail, tuple(notes))


def _nesting(reduced: Any, full: Fit) -> tuple[bool, list[str]] | None:
    """Whether the reduced fit lies on a boundary of the full one, with any notes; None if not nested."""
    if not isinstance(reduced, Fit):
        return None
    small, large = reduced._specification, full._specification
    irregular = ["Some parameters have no meaning under the simpler model, so the p-value is only a guide."]
    edge, notes = False, []
    inner, outer = type(reduced.model.baseline), type(full.model.baseline)
    if inner is not outer:
        parts = {type(part) for part in full.model.baseline.components}
        if inner is not Homogeneous and inner not in parts:
            return None
        notes = [] if outer in (PowerLaw, LogLinear) else irregular
    elif any(
        small.fixed.get(name) != value for name, value in large.fixed.items() if name in small.parameters
    ):
        return None
    for name in ("pm", "repair"):
        absent, present = getattr(reduced.model, name), getattr(full.model, name)
        if not _contains(present, absent):
            return None
        if type(absent) is not type(present):
            edge, notes = True, irregular if inner is Homogeneous else notes
    if not {term.name for term in small.terms} <= set(large.parameters):
        return None
    for name in set(small.fixed) & set(large.free):
        parameter = large.parameters[name]
        edge |= parameter.closed and small.fixed[name] in (parameter.lower, parameter.upper)
    return edge, notes


def _contains(larger: Effect | None, smaller: Effect | None) -> bool:
    if type(larger) is type(smaller) or larger is None:
        return type(larger) is type(smaller)
    names = type(smaller).__name__, type(larger).__name__
    if smaller is None:
        # These reset the age at every value of their parameter, so none of them means "no effect".
        return names[1] not in ("Nakagawa", "Nonlinear", "BathtubAgeReduction")
    return names in (("KijimaI", "Hybrid"), ("Malik", "Hybrid"), ("Nakagawa", "Hybrid"))


def fit_each(fleet: Fleet, baseline: type[Baseline] = PowerLaw, **options: Any) -> pd.DataFrame:
    """Fit every system on its own: a row of estimates, standard errors (``shape_se`` and so on) and ``loglik``.

    A system that cannot be fitted has NaN and the reason in ``note``. ``options`` go to :func:`fit`.
    """
    require_fleet(fleet)
    rows = []
    for system in fleet:
        row: dict[str, Any] = {"failures": len(system.failure_times)}
        try:
            result = fit(system, baseline, **options)
        except FitError as error:
            rows.append({**row, "note": str(error)})
            continue
        for name, estimate, se in zip(result.params.index, result.params, result.se, strict=True):
            row.update({name: estimate, f"{name}_se": se})
        rows.append({**row, "loglik": result.loglik, "note": " ".join(result.notes)})
    table = pd.DataFrame(rows, index=pd.Index(fleet.names, name="system"))
    return table[[*table.columns.drop("note"), "note"]]
