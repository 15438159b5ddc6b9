"""Which model is to be fitted: its parts, its parameters, and which of them are held fixed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.history import History
from repairkit.errors import DataError
from repairkit.inference.core.covariates import Term
from repairkit.inference.core.season import Season
from repairkit.models.baseline import Baseline
from repairkit.models.effects import Effect
from repairkit.models.model import Model, unchecked_model
from repairkit.models.parameters import Parameter, parameters_of, unchecked
from repairkit.models.reduction import require_compatible

Values = dict[str, Any]
"""Parameter values by name: floats, or arrays whose last axis has length 1 or runs over systems."""

_ACCELERATION = Parameter("acceleration", "A", starts=(0.5, 2.0, 10.0))


def some_sets(values: Values, rows: Array | slice) -> Values:
    """Some of the parameter sets in values of shape (sets, 1) or (sets, systems)."""
    return {name: value[rows] if np.ndim(value) == 2 else value for name, value in values.items()}


def class_of(part: Any) -> Any:
    """The class of a baseline or an effect, given the class or an instance."""
    return part if isinstance(part, type) else type(part)


@dataclass(frozen=True)
class Specification:
    """A model without its values. Each part is a class, or an instance whose values are all known.

    ``accelerated`` is (column, label): the systems with that label have c = s = ``acceleration``.
    """

    baseline: Any
    pm: Any = None
    repair: Any = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    terms: tuple[Term, ...] = ()
    accelerated: tuple[str, Any] | None = None
    season: Season | None = None
    nested: bool = False

    def __post_init__(self) -> None:
        if not issubclass(class_of(self.baseline), Baseline):
            raise DataError(f"Pass a baseline such as rk.PowerLaw, not {self.baseline!r}.")
        for name, effect in self.effects.items():
            if not issubclass(class_of(effect), Effect):
                raise DataError(f"{name}= takes an effect such as rk.KijimaI, not {effect!r}.")
        require_compatible(self.pm, self.repair, self.nested)
        known = {
            prefix + name: value
            for prefix, part in self._parts.items()
            if not isinstance(part, type)
            for name, value in part.params.items()
        }
        fixed = {**known, **self.fixed}
        names = [each.name for each in self.declared]
        if len(set(names)) < len(names):
            raise DataError("A covariate has the name of one of the model's parameters. Rename the column.")
        for name in (*fixed, *self.bounds):
            if name not in names:
                raise DataError(f"{self.name} has no parameter {name!r}. It has {', '.join(names)}.")
        checked = {
            each.name: each.check(fixed[each.name], "fixed") for each in self.declared if each.name in fixed
        }
        vars(self)["fixed"] = checked

    @property
    def effects(self) -> dict[str, Any]:
        """The effects that are present, under ``pm`` and ``repair``."""
        return {name: part for name, part in (("pm", self.pm), ("repair", self.repair)) if part is not None}

    @cached_property
    def _parts(self) -> dict[str, Any]:
        return {"": self.baseline, **{f"{name}_": part for name, part in self.effects.items()}}

    @cached_property
    def declared(self) -> list[Parameter]:
        """Every parameter as its own class declares it."""
        declared = [
            replace(each, name=prefix + each.name) if prefix else each
            for prefix, part in self._parts.items()
            for each in parameters_of(part)
        ]
        declared += [term.parameter() for term in self.terms] + [_ACCELERATION] * bool(self.accelerated)
        return declared + (self.season.parameters() if self.season else [])

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter by name, with the user's bounds in place of its own."""
        parameters = {each.name: each for each in self.declared}
        for name, given in self.bounds.items():
            if np.shape(given) != (2,):
                raise DataError(f"The bounds of {name} must be a pair (lowest, highest), not {given!r}.")
            lower, upper = (parameters[name].check(bound, "bounds") for bound in given)
            if lower >= upper:
                raise DataError(f"The bounds of {name} must be in the order (lowest, highest).")
            parameters[name] = replace(parameters[name], lower=lower, upper=upper, closed=True)
        return parameters

    @cached_property
    def free(self) -> list[str]:
        """The names of the parameters to estimate."""
        return [name for name in self.parameters if name not in self.fixed]

    @property
    def name(self) -> str:
        """Such as ``PowerLaw + Canfield PM``."""
        labels = {"pm": "PM", "repair": "repair"}
        parts = [f"{class_of(part).__name__} {labels[name]}" for name, part in self.effects.items()]
        if self.nested:
            parts[-1] += " (nested)"
        parts += dict.fromkeys(term.column for term in self.terms)
        parts += ["season"] * bool(self.season) + ["acceleration"] * bool(self.accelerated)
        return " + ".join([class_of(self.baseline).__name__, *parts])

    @property
    def system_terms(self) -> int:
        """How many coefficients belong to columns with one value a system."""
        return sum(not term.changes for term in self.terms)

    def fixing(self, values: Mapping[str, float]) -> "Specification":
        """The same model with more parameters held fixed."""
        return replace(self, fixed={**self.fixed, **values})

    def design(self, columns: Mapping[str, Any], *, changing: bool = True) -> dict[str, Array]:
        """What each coefficient, and the acceleration, multiplies for the systems with these columns.

        Without ``changing``, the columns that change with time are left to :meth:`window_design`.
        """
        design = {term.name: term.values(columns) for term in self.terms if changing or not term.changes}
        if self.accelerated:
            column, label = self.accelerated
            if column not in columns:
                raise DataError(f"This fit depends on {column!r}. Give its value too.")
            design["acceleration"] = np.atleast_1d(columns[column]) == label
        return design

    def window_design(self, history: History) -> dict[str, Array]:
        """What the coefficient of each changing column multiplies, window by window."""
        return {term.name: term.values(history.changing) for term in self.terms if term.changes}

    def part(self, prefix: str, values: Values) -> Any:
        """The baseline (prefix ``""``) or an effect with these values, or None if the model has none."""
        if (part := self._parts.get(prefix)) is None:
            return None
        settings = {} if isinstance(part, type) else vars(part)
        given = {each.name: values[prefix + each.name] for each in parameters_of(part)}
        return unchecked(part, {**settings, **given})

    def model(self, values: Values, design: Mapping[str, Array] | None = None) -> Model:
        """The model with these values: for the systems of a ``design``, or else for the reference system."""
        level: Any = 1.0
        speed: Any = 1.0
        if design and self.terms:
            level = np.exp(
                sum(values[term.name] * design[term.name] for term in self.terms if term.name in design)
            )
        if design and self.accelerated:
            speed = np.where(design["acceleration"], values["acceleration"], 1.0)
            level = level * speed
        baseline, pm, repair = (self.part(prefix, values) for prefix in ("", "pm_", "repair_"))
        return unchecked_model(baseline, pm, repair, level, speed, self.nested)
