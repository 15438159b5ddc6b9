"""The model-building table and the mean squared errors of Mun, Kvam and Bae (2021), for any fleet."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from repairkit.data.fleet import Fleet, headline, history_of
from repairkit.display import Result, Summary
from repairkit.errors import DataError, FitError, require_choice
from repairkit.inference.checks.ratio import chi_bar_tail
from repairkit.inference.core.small_samples import SMALL_SAMPLE
from repairkit.inference.core.support import require_plain_watch, require_systems
from repairkit.inference.counts.fitting import WARNING, fit_mixed_counts
from repairkit.inference.fits.fitting import fit
from repairkit.inference.mixed.fitting import fit_mixed
from repairkit.models.baseline import Baseline
from repairkit.models.monotone import EngelhardtBain, LogLinear, PowerLaw
from repairkit.models.parameters import parameters_of

BASELINES = (PowerLaw, LogLinear, EngelhardtBain)
_SIZE = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class MixedComparison(Result):
    """Which random effects each baseline needs; :func:`repairkit.compare_mixed` makes one.

    ``table`` has a numbered row for each model, and ``fits`` the fits by number. ``statistic`` and
    ``p_value`` test a model against the larger one numbered in ``against``. ``p_identical`` tests identical
    systems against the model. ``chosen`` holds, for each baseline, the fit at which the tests stop.

    Example:
        >>> rk.compare_mixed(rk.datasets.load("lhd"), [rk.PowerLaw], method="counts").table["random"].tolist()
        ['both', 'both, diagonal', 'scale', 'shape']
    """

    method: str
    subject: str
    table: pd.DataFrame
    fits: Mapping[int, Any]
    chosen: Mapping[str, Any]
    notes: tuple[str, ...] = field(default=())

    def _summary(self) -> Summary:
        def cell(value: float, form: str) -> str:
            return (
                "" if pd.isna(value) else "<0.0001" if form == ".4f" and value < 1e-4 else f"{value:{form}}"
            )

        forms = {"aic": ".2f", "bic": ".2f", "against": "d", "statistic": ".2f"}
        forms.update(p_value=".4f", p_identical=".4f")
        shown = self.table[["baseline", "random", "parameters"]].rename(columns={"parameters": "df"})
        shown = shown.assign(
            **{name: [cell(v, form) for v in self.table[name]] for name, form in forms.items()}
        )
        how = "the likelihood of the failure times" if self.method == "likelihood" else "regression on counts"
        chosen = "; ".join(
            each.name if each.random else f"{each.name} with no random effect"
            for each in self.chosen.values()
        )
        title = f"Random effects for {self.subject}, by {how}"
        return Summary(title, [f"The tests choose: {chosen}."], shown, self.notes, most_rows=len(shown))


def compare_mixed(
    fleet: Fleet, baselines: Iterable[type[Baseline]] = BASELINES, *, method: str = "likelihood"
) -> MixedComparison:
    """Drop random effects one step at a time, by likelihood-ratio tests at 5%: Table 2 of Mun, Kvam and Bae (2021).

    Each two-parameter baseline is fitted with both parameters random, correlated and then not, and with each
    alone. ``method="likelihood"`` uses :func:`fit_mixed`, and its p-values allow for a variance on its
    boundary. ``method="counts"`` uses :func:`fit_mixed_counts` with plain chi-squared tails, as they do.

    Args:
        fleet: The log, of two or more systems.
        baselines: The two-parameter baselines to try.
        method: ``"likelihood"`` or ``"counts"``.

    Returns:
        The table of models and tests, and the fit chosen for each baseline.

    Example:
        >>> len(rk.compare_mixed(rk.datasets.load("lhd"), [rk.PowerLaw], method="counts").fits)
        4

    References:
        Mun, Kvam and Bae (2021), IEEE Access, doi:10.1109/ACCESS.2021.3077605.
    """
    require_systems(fleet)
    counts = require_choice(method, "method", ("likelihood", "counts")) == "counts"
    kinds: list[Any] = list(dict.fromkeys(baselines)) if isinstance(baselines, Iterable) else [baselines]
    for kind in kinds or [None]:
        if not (isinstance(kind, type) and issubclass(kind, Baseline) and len(parameters_of(kind)) == 2):
            raise DataError(
                f"This table is for baselines of two parameters, such as rk.PowerLaw, not {kind!r}."
            )
    rows: dict[int, dict[str, Any]] = {}
    fits, chosen, notes = {}, {}, [WARNING] * counts
    for position, kind in enumerate(kinds):
        try:
            family, best = _family(fleet, kind, counts, first=4 * position + 1)
        except FitError as error:
            notes.append(f"{kind.__name__} is left out. {error}")
            continue
        chosen[kind.__name__] = best
        for number, (result, row) in family.items():
            fits[number], rows[number] = result, row
    if not rows:
        raise FitError(" ".join(notes[counts:]))
    if edge := [str(number) for number, each in fits.items() if getattr(each, "boundary", ())]:
        notes.append(f"A zero variance or a singular covariance: model {', '.join(edge)}.")
    if unsettled := [str(number) for number, each in fits.items() if not each.converged]:
        notes.append(f"The search did not settle: model {', '.join(unsettled)}.")
    if not counts and len(fleet) < SMALL_SAMPLE:
        notes.append(
            "These are large-sample p-values, which run high with so few systems. rk.likelihood_ratio(fit.pooled, fit) "
            "corrects the test of one random effect."
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model").astype({"against": "Int64"})
    return MixedComparison(method, headline(fleet), table, fits, chosen, tuple(notes))


def _family(
    fleet: Fleet, kind: type[Baseline], counts: bool, first: int
) -> tuple[dict[int, tuple[Any, dict[str, Any]]], Any]:
    """One baseline's four fits with their rows, and the fit at which the tests stop."""
    names = [each.name for each in sorted(parameters_of(kind), key=lambda each: not each.level)]
    fitter: Any = fit_mixed_counts if counts else fit_mixed
    designs = [(names, "general"), (names, "diagonal"), (names[:1], "general"), (names[1:], "general")]
    fits = [fitter(fleet, kind, random=random, covariance=covariance) for random, covariance in designs]
    pooled = fit_mixed_counts(fleet, kind, random=[]) if counts else fits[0].pooled

    def test(small: Any, large: Any) -> tuple[float, float]:
        statistic = max(2 * (large.loglik - small.loglik), 0.0)
        edge = not counts and len(small.random) < len(large.random)
        return statistic, chi_bar_tail(statistic, large.parameter_count - small.parameter_count, edge)

    larger = 1 if test(fits[1], fits[0])[1] >= _SIZE else 0
    family = {}
    for index, (each, against) in enumerate(zip(fits, (None, 0, larger, larger), strict=True)):
        statistic, p_value = (math.nan, math.nan) if against is None else test(each, fits[against])
        family[first + index] = each, {
            "baseline": kind.__name__,
            "random": ("both", "both, diagonal", *names)[index],
            "parameters": each.parameter_count,
            "loglik": each.loglik,
            "aic": each.aic,
            "bic": each.bic,
            "against": None if against is None else first + against,
            "statistic": statistic,
            "p_value": p_value,
            "p_identical": test(pooled, each)[1],
        }  # fmt: skip
    single = max(fits[2:], key=lambda each: each.loglik)
    if test(single, fits[larger])[1] < _SIZE:
        return family, fits[larger]
    return family, single if test(pooled, single)[1] < _SIZE else pooled


def mean_squared_errors(fleet: Fleet, fits: Iterable[Any] | None = None) -> pd.DataFrame:
    """The mean of (Λ(tⱼ) − j)² over each system's failures, a column for each fit.

    ``fits`` holds fits of this fleet, or baseline classes to fit to each system alone. By default they are
    those of Table 3 of Mun, Kvam and Bae (2021): three baselines alone and as chosen by
    ``compare_mixed(method="counts")``, and the log-log line.
    The last row weights the systems by their failures. A regression on counts minimises this very
    error, so its low score is no evidence that it predicts better.

    Args:
        fleet: The log.
        fits: The fits or baselines to judge.

    Returns:
        A table with a row a system, and a last row for the fleet.

    Example:
        >>> fleet = rk.datasets.load("lhd")
        >>> rk.mean_squared_errors(fleet, [rk.fit(fleet)]).iloc[-1].round(1).tolist()
        [26.0]

    References:
        Mun, Kvam and Bae (2021), IEEE Access, doi:10.1109/ACCESS.2021.3077605.
    """
    require_systems(fleet)
    require_plain_watch(
        history_of(fleet), "The error of the cumulative counts", "Rank the fits with rk.compare."
    )
    if fits is None:
        chosen, fits = compare_mixed(fleet, method="counts").chosen, []
        for kind in BASELINES:
            fits += [kind, chosen[kind.__name__]] if kind.__name__ in chosen else [kind]
        with suppress(FitError):
            fits.insert(2, fit_mixed_counts(fleet, form="linear"))
    columns = []
    for each in fits if isinstance(fits, Iterable) else [fits]:
        alone = isinstance(each, type) and issubclass(each, Baseline)
        if not (
            alone or (hasattr(each, "model_for") and history_of(each.fleet).same_events(history_of(fleet)))
        ):
            raise DataError("Each of fits must be a fit of this fleet, or a baseline such as rk.PowerLaw.")
        errors = np.array([_error(system, each, alone) for system in fleet])
        known = np.isfinite(errors)
        average = np.average(errors[known], weights=fleet.failure_counts[known]) if known.any() else math.nan
        columns.append(pd.Series([*errors, average], name=f"{each.__name__} alone" if alone else each.name))
    if not columns:
        raise DataError("There are no fits. List at least one, or leave out fits=.")
    return pd.concat(columns, axis=1).set_axis(pd.Index([*fleet.names, "Average"], name="system"))


def _error(system: Fleet, source: Any, alone: bool) -> float:
    """One system's mean squared error; NaN if it has no failures or cannot be fitted alone."""
    times = system.failure_times
    if not len(times):
        return math.nan
    try:
        model = fit(system, source).model if alone else source.model_for(system.names[0])
    except FitError:
        return math.nan
    fitted = model.cumulative_intensity(np.append(system.start, times), system.pm_times, failures=times)
    return float(np.mean((fitted[1:] - fitted[0] - np.arange(1, len(times) + 1)) ** 2))
