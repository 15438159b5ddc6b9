"""Several fits side by side: rankings, and one fit for each system."""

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
