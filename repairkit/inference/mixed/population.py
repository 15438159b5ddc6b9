"""A population of systems that differ, with known values: for simulating fleets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from repairkit.arrays import Array, Seed
from repairkit.data.fleet import Fleet
from repairkit.display import Result, Summary, number
from repairkit.errors import DataError, require_count
from repairkit.inference.core.specification import Specification, Values
from repairkit.inference.mixed.structure import LEVEL, Structure, effect_names, gamma_quantile
from repairkit.models.baseline import Baseline
from repairkit.models.model import Model, with_parts
from repairkit.models.parameters import Parameter
from repairkit.parallel import generator

_SPREAD = Parameter("each sd", "σ", closed=True)


def draw_effects(
    structure: Structure, values: Values, factor: Array, systems: int, rng: np.random.Generator
) -> Array:
    """Effects (effects, systems). In the linear form, a system with a negative shape is drawn again."""
    if structure.gamma:
        return np.log(gamma_quantile(factor[0, 0], rng.standard_normal((1, systems))))
    effects = factor @ rng.standard_normal((systems, len(factor))).T
    while structure.linear and np.any(wrong := structure.shown(values, effects).get("shape", 1.0) <= 0):
        effects[:, wrong] = factor @ rng.standard_normal((np.sum(wrong), len(factor))).T
    return effects


@dataclass(frozen=True, repr=False, eq=False)
class MixedModel(Result):
    """Systems scattered about a typical ``model`` by normal random effects b with standard deviations ``sd``.

    ``rk.MixedModel(rk.PowerLaw(shape=1.5, scale=100), {"level": 0.4})`` multiplies each system's intensity by
    its own exp(b). The effects mean what they do in :func:`repairkit.fit_mixed`. ``correlation`` is one
    number for every pair of effects, or a matrix in the order of ``sd``.

    Args:
        model: A typical system's model or baseline.
        sd: The standard deviation of each random effect, by name.
        correlation: That between the effects.
        form: ``"log"`` or ``"linear"``, as in :func:`repairkit.fit_mixed`.
        distribution: ``"lognormal"``, or ``"gamma"`` for a random level.

    Example:
        >>> population = rk.MixedModel(rk.PowerLaw(shape=1.5, scale=100), {"level": 0.4})
        >>> len(population.simulate(20, end=500, seed=1))
        20

    References:
        Mun, Kvam and Bae (2021), IEEE Access, doi:10.1109/ACCESS.2021.3077605.
    """

    model: Model | Baseline
    sd: Mapping[str, float]
    _: KW_ONLY
    correlation: ArrayLike = 0.0
    form: str = "log"
    distribution: str = "lognormal"

    def __post_init__(self) -> None:
        if not isinstance(self.sd, Mapping) or not self.sd:
            raise DataError(f"sd must map names to spreads, such as {{'level': 0.4}}, not {self.sd!r}.")
        vars(self)["model"] = self._typical
        vars(self)["sd"] = {
            name: _SPREAD.check(self.sd[name], "MixedModel") for name in self._structure.names
        }
        vars(self)["_root"] = self._checked_root()

    @cached_property
    def _typical(self) -> Model:
        return self.model if isinstance(self.model, Model) else Model(self.model)

    @cached_property
    def _structure(self) -> Structure:
        parts = Specification(
            self._typical.baseline, self._typical.pm, self._typical.repair, nested=self._typical.nested
        )
        return Structure(parts, effect_names(self.sd), form=self.form, distribution=self.distribution)

    def _checked_root(self) -> Array:
        size = len(self.sd)
        try:
            matrix = np.asarray(self.correlation, dtype=float)
        except (TypeError, ValueError):
            matrix = np.array(np.nan)
        if not matrix.ndim and abs(matrix) <= 1:
            matrix = np.where(np.eye(size), 1.0, matrix)
        if matrix.shape == (size, size) and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1):
            variances, vectors = np.linalg.eigh(matrix)
            if variances.min() > -1e-9:
                return vectors * np.sqrt(np.maximum(variances, 0)) @ vectors.T
        raise DataError(
            f"correlation must be a number from -1 to 1, or a {size} × {size} matrix, that these effects "
            f"can have together, not {self.correlation!r}."
        )

    def _effects(self, systems: int, rng: np.random.Generator) -> Array:
        factor = np.array(list(self.sd.values()))[:, None] * vars(self)["_root"]
        values = dict(self._structure.specification.fixed)
        return draw_effects(self._structure, values, factor, require_count(systems, "systems"), rng)

    def draw(self, systems: int, *, seed: Seed = None) -> pd.DataFrame:
        """Each system's own values: the truth behind :meth:`simulate` with the same number and seed."""
        effects = self._effects(systems, generator(seed))
        names = pd.Index([str(each + 1) for each in range(effects.shape[1])], name="system")
        return pd.DataFrame(self._structure.shown(dict(self._structure.specification.fixed), effects), names)

    def simulate(
        self,
        systems: int = 1,
        end: float | Sequence[float] | Array | None = None,
        *,
        failures: int | None = None,
        pm_times: Any = None,
        start: float | Sequence[float] | Array = 0.0,
        unit: str = "",
        seed: Seed = None,
    ) -> Fleet:
        """Draw each system's effects and then its failures; the arguments are those of ``Model.simulate``."""
        rng = generator(seed)
        return drawn_systems(self, systems, rng).simulate(
            systems, end, failures=failures, pm_times=pm_times, start=start, unit=unit, seed=rng
        )

    def _summary(self) -> Summary:
        values = {**self._structure.specification.fixed, LEVEL: 1.0}
        spreads = ", ".join(f"{name} (sd {number(sd)})" for name, sd in self.sd.items())
        sentences = [self._structure.meaning(name, values[name], sd) for name, sd in self.sd.items() if sd]
        if len(self.sd) == 2:
            root = vars(self)["_root"]
            sentences.append(f"The correlation of the two effects is {number(round(root[0] @ root[1], 6))}.")
        return Summary(f"{self._typical._summary().title} with random {spreads}", sentences)


def drawn_systems(
    population: MixedModel, count: int, rng: np.random.Generator, *, as_sets: bool = False
) -> Model:
    """One model whose parameters run over new systems or, ``as_sets``, have shape (count, 1)."""
    structure, typical, effects = population._structure, population._typical, population._effects(count, rng)
    values = structure.apply(dict(structure.specification.fixed), effects[..., None] if as_sets else effects)
    own = structure.specification.model(values)
    return with_parts(own, level=typical.level, speed=typical.speed)


def typical_model(population: MixedModel) -> Model:
    """The model of a system whose effects are 0."""
    return population._typical
