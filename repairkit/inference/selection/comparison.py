"""Several fits side by side: rankings, and one fit for each system."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, history_of
from repairkit.display import distinct
from repairkit.errors import DataError, FitError
from repairkit.inference.core.result import require_comparable
from repairkit.inference.core.season import season_of
from repairkit.inference.core.specification import Specification
from repairkit.inference.core.support import require_fleet
from repairkit.inference.fits.fitting import fit
from repairkit.inference.selection.candidates import candidates_for
from repairkit.models.baseline import Baseline
from repairkit.models.monotone import PowerLaw


def default_candidates(fleet: Fleet) -> list[dict[str, Any]]:
    """The arguments of :func:`fit` for each model that is worth trying on a log."""
    return [vars(each) for each in candidates_for(history_of(fleet), intensity_reduction=True)]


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
    baseline, season = options.get("baseline", PowerLaw), season_of(options.get("season", False))
    nested = options.get("nested", False)
    return Specification(
        baseline, options.get("pm"), options.get("repair"), season=season, nested=nested
    ).name


def compare(subject: Fleet | Iterable[Any], candidates: Iterable[Any] | None = None) -> pd.DataFrame:
    """Rank models by Akaike's information criterion, AIC = −2ℓ + 2 · parameters, best first.

    A model's weight is in proportion to exp(−AIC/2). A model with no maximum comes last, has no weight, and its
    note says why.

    Args:
        subject: A fleet, a list of fits, or a dictionary of them by name.
        candidates: For a fleet, a list of baselines or of dictionaries of arguments for :func:`fit`. By default it
            is every baseline (the bathtubs from 15 failures up), with the PM effects and the kinds of imperfect
            repair that the log allows.

    Returns:
        A table of ``parameters``, ``loglik``, ``aic``, ``bic``, ``delta_aic``, ``weight`` and ``note``.

    Example:
        >>> table = rk.compare(rk.datasets.load("lhd"), [rk.Homogeneous, rk.PowerLaw])
        >>> table["delta_aic"].round(1).to_dict()
        {'PowerLaw': 0.0, 'Homogeneous': 11.8}

    References:
        Akaike (1974), IEEE Transactions on Automatic Control 19, 716-723.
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
    require_comparable(fits)
    rows: dict[str, dict[str, Any]] = {}
    for label, (_, each) in zip(distinct(name for name, _ in outcomes), outcomes, strict=True):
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


def fit_each(fleet: Fleet, baseline: type[Baseline] = PowerLaw, **options: Any) -> pd.DataFrame:
    """Fit every system on its own: a row of estimates, standard errors (``shape_se`` and so on) and ``loglik``.

    A system that cannot be fitted has NaN and the reason in ``note``.

    Args:
        fleet: The log.
        baseline: The class of each system's intensity.
        options: Further arguments of :func:`fit`.

    Returns:
        A table with a row a system.

    Example:
        >>> rk.fit_each(rk.datasets.load("lhd"))["shape"].round(2).tolist()
        [1.63, 1.49, 1.65, 1.32, 1.53, 1.22]

    References:
        Rigdon and Basu (2000), Statistical Methods for the Reliability of Repairable Systems.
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
