"""Every analysis of a report, each worked out once. One that fails leaves a note and gives None."""

import copy
import math
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet
from repairkit.errors import DataError, FitError, require_positive
from repairkit.inference.diagnosis import require_fleet
from repairkit.inference.forecast import Forecast
from repairkit.inference.goodness import goodness_of_fit
from repairkit.inference.mixed import MixedFit, fit_mixed
from repairkit.inference.palt import PaltFit, fit_palt
from repairkit.inference.pooling import distances, pools, table_p_values
from repairkit.inference.ratio import LikelihoodRatio, chi_bar_tail
from repairkit.inference.selection import Selection, select
from repairkit.inference.trend import trend_tests
from repairkit.models.model import Model
from repairkit.planning.costs import Costs
from repairkit.planning.periodic import PeriodicPolicy, periodic_policy
from repairkit.reporting.candidates import has_pm
from repairkit.reporting.choice import ModelChoice, choose, reason
from repairkit.reporting.pattern import SIGN_OF_PM, Pattern, hint_of, pattern_of, pm_gain

Outcome = TypeVar("Outcome")

_SIMULATED_LOGS = 199
_MOST_COLUMNS = 6
_MOST_CATEGORIES = 8
_MOST_MIXED = 5
_STEPS = (
    *("pattern", "hint", "shape_test", "fit_p", "levels", "columns"),
    *("forecast", "rival_forecasts", "pm_selection", "policy", "pm_policy"),
)


def guarded(name: str) -> Callable[[Callable[[Any], Outcome]], "cached_property[Outcome | None]"]:
    """A cached property of an analysis whose failure is recorded under ``name``."""

    def decorate(method: Callable[[Any], Outcome]) -> "cached_property[Outcome | None]":
        return cached_property(wraps(method)(lambda self: self.attempt(name, lambda: method(self))))

    return decorate


def round_number(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    nearest = min((1, 2, 5, 10), key=lambda step: abs(math.log(step * decade / value)))
    return float(f"{nearest * decade:.1g}")


class Analysis:
    """A log, the reader's settings, and whatever has been worked out from them so far."""

    def __init__(
        self, fleet: Fleet, costs: Costs | None = None, horizon: float | None = None, seed: int = 0
    ) -> None:
        require_fleet(fleet)
        self.fleet, self.costs, self.seed = fleet, costs, seed
        watched = fleet.end - fleet.start
        usual = float(np.median(watched[watched > 0]))
        self.horizon = round_number(usual / 5) if horizon is None else require_positive(horizon, "horizon")
        self.problems: dict[str, str] = {}
        self._advance: Callable[[float], None] = lambda share: None
        self._forecasts: dict[float, Forecast] = {}

    def complete(self, advance: Callable[[float], None]) -> None:
        """Work out all that a report needs, and tell ``advance`` the share done."""
        self._advance = lambda share: advance(0.4 * share)
        for done, step in enumerate(_STEPS, 1):
            getattr(self, step)
            advance(0.4 + 0.6 * done / len(_STEPS))
        self._advance = lambda share: None

    def with_costs(self, costs: Costs | None) -> "Analysis":
        """The same analysis for other costs."""
        other = copy.copy(self)
        other.costs, other.problems = costs, dict(self.problems)
        for name in ("policy", "pm_policy"):
            vars(other).pop(name, None)
        if costs and (policy := self.policy):
            vars(other)["policy"] = other.attempt("policy", lambda: policy.reoptimise(costs))
        return other

    def attempt(self, name: str, work: Callable[[], Outcome]) -> Outcome | None:
        """The outcome of some work, or None with a note."""
        try:
            with np.errstate(all="ignore"):
                return work()
        except Exception as error:
            self.problems[name] = reason(error)
            return None

    @guarded("accelerated test")
    def palt(self) -> PaltFit | None:
        """The fit of an accelerated test, if a column marks the log as one."""
        for column, values in self.fleet._columns.items():
            if any(str(value).strip().casefold() == "accelerated" for value in values):
                return fit_palt(self.fleet, condition=column)
        return None

    @guarded("test of one shape")
    def shape_test(self) -> LikelihoodRatio | None:
        return self.palt.shape_test() if self.palt else None

    @property
    def condition(self) -> str | None:
        """The column that gives each system's stress."""
        accelerated = self.palt and self.palt._specification.accelerated
        return accelerated[0] if accelerated else None

    @cached_property
    def use_system(self) -> str | None:
        """In an accelerated test, the system that stands for use stress."""
        if not self.palt:
            return None
        group = self.palt.group("use")
        return group.names[int(group.end.argmax())]

    @cached_property
    def oldest(self) -> float:
        """The greatest age seen in use."""
        return float((self.palt.group("use") if self.palt else self.fleet).end.max())

    @cached_property
    def tests(self) -> pd.DataFrame | None:
        try:
            return trend_tests(self.fleet)
        except FitError:
            return None

    @cached_property
    def choice(self) -> ModelChoice:
        fleet = self.palt.fleet if self.palt else self.fleet
        with np.errstate(all="ignore"):
            return choose(fleet, condition=self.condition, advance=self._advance)

    @cached_property
    def fit(self) -> Any:
        """The model to act on."""
        if self.palt and not self.choice.best.candidate.constant and not self.choice.systems_differ:
            return self.palt
        return self.choice.fit_of(self.choice.best)

    @cached_property
    def typical(self) -> Model:
        """The model of a typical system in use."""
        if self.use_system is None:
            return self.fit.model
        return self.fit.model_for(self.fit.fleet[self.use_system]._columns)

    @cached_property
    def pattern(self) -> Pattern:
        return pattern_of(self.choice.best, self.palt.group("use") if self.palt else self.fleet)

    @guarded("search for weaker signs")
    def hint(self) -> Pattern | None:
        return hint_of(self.choice, self.tests, self.fleet)

    @guarded("bounds on a trend")
    def doubling(self) -> tuple[float, float] | None:
        """The 95% interval for what doubling the age does to the intensity, under the power law."""
        trial = self.choice.best_of(lambda each: each.name == "PowerLaw")
        if trial is None:
            return None
        lower, upper = self.choice.fit_of(trial).conf_int().loc["shape"]
        return 2 ** (lower - 1), 2 ** min(upper - 1, 100)

    @cached_property
    def pm_intervals(self) -> Array:
        """The time to each PM from the one before, or from new."""
        fleet = self.fleet
        first = np.diff(fleet.pm_system, prepend=-1) > 0
        gaps = np.where(first, fleet.pm_times, np.diff(fleet.pm_times, prepend=0.0))
        return gaps[gaps > 0]

    @property
    def pm_every(self) -> float | None:
        """The usual time between PMs; None if the log is far from keeping to it."""
        if not (has_pm(self.fleet) and len(self.pm_intervals)):
            return None
        usual = float(f"{np.median(self.pm_intervals):.3g}")
        return (
            usual if len(self.fleet.pm_times) >= 0.6 * np.floor(0.99 * self.fleet.end / usual).sum() else None
        )

    @guarded("test of fit")
    def goodness(self) -> Any:
        if isinstance(self.fit, MixedFit) or len(self.fleet.failure_times) < 5:
            return None
        return goodness_of_fit(self.fit, samples=_SIMULATED_LOGS, seed=self.seed)

    @guarded("test of fit")
    def fit_p(self) -> float | None:
        """The p-value of the test of fit. For differing systems it is that of the failures' positions."""
        if not isinstance(self.fit, MixedFit):
            return self.goodness.p_value if self.goodness else None
        pool = pools(self.fit._peak.marginal.likelihood, self.fit._own, len(self.fleet))["positions"]
        if self.fit.model.repair or len(pool[0]) < 5:
            return None
        return float(table_p_values(distances(pool, 1)[0][:, 0], len(pool[0]))[0])

    @guarded("comparison of systems")
    def levels(self) -> pd.DataFrame | None:
        """Each system's level, highest first, if they differ."""
        if not self.choice.systems_differ:
            return None
        return self.fit.by_system(seed=self.seed).sort_values("level", ascending=False, kind="stable")

    @guarded("test of the log's columns")
    def columns(self) -> dict[str, tuple[float, Any]]:
        """For each usable column, its p-value after allowing for how many there are, and its fit."""
        fleet, candidate, found = self.fit.fleet, self.choice.best.candidate, {}
        # A column belongs to a system, so it is judged against the scatter between systems.
        without = self.choice.mixed
        usable = [
            name for name, values in fleet._columns.items() if name != self.condition and _usable(values)
        ]
        for name in usable[:_MOST_COLUMNS] if without else ():
            options = {"pm": candidate.pm, "repair": candidate.repair}
            covariates = [name, *filter(None, [self.condition])]
            try:
                fitted = fit_mixed(fleet, candidate.baseline, covariates=covariates, **options)
            except (DataError, FitError):
                continue
            df = fitted.parameter_count - without.parameter_count
            # With few systems the ratio runs high, as it does in a linear model.
            statistic = 2 * (fitted.loglik - without.loglik) * max(1 - (df + 3) / 2 / len(fleet), 0.1)
            found[name] = chi_bar_tail(statistic / self.choice.dispersion, df, False), fitted
        return {name: (min(tail * len(found), 1.0), fitted) for name, (tail, fitted) in found.items()}

    def forecast_of(self, fitted: Any, horizon: float) -> Forecast:
        """A fit's forecast, with PM carrying on as it has."""
        return fitted.forecast(horizon, pm_every=self.pm_every if fitted.model.pm else None, seed=self.seed)

    def forecast_at(self, horizon: float) -> Forecast:
        if horizon not in self._forecasts:
            self._forecasts[horizon] = self.forecast_of(self.fit, horizon)
        return self._forecasts[horizon]

    @guarded("forecast")
    def forecast(self) -> Forecast:
        return self.forecast_at(self.horizon)

    @cached_property
    def rival_forecasts(self) -> dict[str, Forecast]:
        """The forecasts of the hinted model, and of close models that are about as simple as the chosen one."""
        most = self.choice.best.candidate.hurdle + 2
        simple = [each for each in self.choice.close[1:] if each.candidate.hurdle <= most]
        rivals = [*([self.hint.trial] if self.hint else []), *simple[:3]]
        found = {}
        for trial in {each.candidate: each for each in rivals}.values() if self.forecast else ():
            try:
                with np.errstate(all="ignore"):
                    found[trial.candidate.name] = self.forecast_of(self.choice.fit_of(trial), self.horizon)
            except (DataError, FitError):
                continue
        return found

    @guarded("selection among PM models")
    def pm_selection(self) -> Selection | None:
        """The probabilities of the PM models and of the best model without PM, all systems taken as alike."""
        trials = [each for each in self.choice.trials if each.candidate.pm][:_MOST_MIXED]
        without = self.choice.best_of(lambda each: not each.pm)
        if not trials or without is None or self.choice.systems_differ:
            return None
        # Before the data, "PM does nothing" is as likely as all the PM models together.
        priors = [len(trials)] + [1] * len(trials)
        return select([each.pooled for each in (without, *trials)], priors=priors, test=None, seed=self.seed)

    @cached_property
    def policy_subject(self) -> Any:
        """The chosen fit or, if others with the same kinds of effect are close, a mixture of them."""
        best = self.choice.best.candidate
        alike = [
            each.pooled
            for each in self.choice.close
            if (bool(each.candidate.pm), bool(each.candidate.repair)) == (bool(best.pm), bool(best.repair))
            and not each.candidate.constant
        ]
        if len(alike) < 2 or self.choice.systems_differ or self.palt:
            return self.fit
        return select(alike[:_MOST_MIXED], test=None, seed=self.seed)

    @property
    def example_costs(self) -> Costs:
        """Costs, in repairs, at which the best age to replace lies near the ages seen."""
        if self.costs:
            return self.costs
        age, model = 0.7 * self.pattern.old, self.typical
        balance = float(
            model.level * (age * model.baseline.intensity(age) - model.baseline._cumulative(np.array(age)))
        )
        replacement = round_number(
            float(np.clip(balance, 0.5 if model.repair else 2, 2 if model.repair else 500))
        )
        return Costs(1, round_number(replacement / 10), replacement)

    @guarded("policy")
    def policy(self) -> PeriodicPolicy | None:
        """The best policy, for example costs if none were given. There is none unless wear is established."""
        if not self.pattern.wears:
            return None
        return periodic_policy(
            self.policy_subject, self.example_costs, system=self.use_system, seed=self.seed
        )

    @guarded("policy if PM works")
    def pm_policy(self) -> PeriodicPolicy | None:
        """The policy under the best PM model, when there are signs that PM helps but no proof."""
        gain = pm_gain(self.choice)
        if not (self.costs and self.pattern.wears and gain and gain[1] > SIGN_OF_PM) or self.typical.pm:
            return None
        return periodic_policy(self.choice.fit_of(gain[0]), self.costs, seed=self.seed)


def _usable(values: Array) -> bool:
    """Whether a column could explain differences: complete, varying, and not a label for each system."""
    column = pd.Series(values).infer_objects()
    most = len(column) if column.dtype.kind in "iuf" else min(_MOST_CATEGORIES, len(column) // 2)
    return len(column) >= 4 and not column.isna().any() and 1 < column.nunique() <= most
