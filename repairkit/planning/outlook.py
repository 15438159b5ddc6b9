"""The models that a decision must allow for: one that is known, or many draws of what is uncertain."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.lives import ages_known
from repairkit.errors import DataError, FitError
from repairkit.inference.bootstrap import Bootstrap
from repairkit.inference.evidence import posterior, systematic
from repairkit.inference.result import Fit
from repairkit.inference.selection import Selection
from repairkit.models.baseline import Baseline
from repairkit.models.model import Model

# With imperfect repair each draw needs histories of its own.
_MOST_SIMULATED_DRAWS = 150


class Share(NamedTuple):
    """A model whose parameters have shape (draws, 1), and its weight in a weighted average."""

    model: Model
    draws: int
    weight: float = 1.0
    name: str = ""
    place: int = 0


@dataclass(frozen=True)
class Outlook:
    """Draws from one or more models: side by side as a mixture or, if ``averaged``, added with weights."""

    name: str
    shares: list[Share]
    averaged: bool = False
    fleet: Fleet | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def draws(self) -> int:
        """How many values an uncertain quantity has; 1 for a known model."""
        return self.shares[0].draws if self.averaged else sum(share.draws for share in self.shares)

    @property
    def oldest_age(self) -> float | None:
        """The greatest age in the log, if there is a log."""
        return None if self.fleet is None else history_of(self.fleet).oldest_age

    @property
    def has_pm(self) -> bool:
        """Whether PM does anything in any of the models."""
        return any(share.model.pm for share in self.shares)

    @property
    def simulated(self) -> bool:
        """Whether any model has imperfect repair."""
        return any(share.model.repair for share in self.shares)

    def combined(self, parts: list[Array]) -> Array:
        """One array with the draws first, from such an array for each model."""
        if self.averaged:
            return np.sum(
                [share.weight * part for share, part in zip(self.shares, parts, strict=True)], axis=0
            )
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _drawn(fit: Fit, source: Any, count: int, system: Any, rng: np.random.Generator) -> Model:
    specification = fit._specification
    values = (source or posterior(fit, rng))._draws(count, rng)
    if system is not None:
        columns = system if isinstance(system, Mapping) else history_of(fit.fleet[system]).current_columns
        return specification.model(values, specification.design(columns))
    model = specification.model(values)
    if not specification.terms:
        return model
    columns = history_of(fit.fleet).current_columns
    exponent = sum(values[term.name] * term.values(columns) for term in specification.terms)
    level = np.exp(exponent).mean(axis=-1, keepdims=True)
    return Model._unchecked(model.baseline, model.pm, model.repair, level=level, speed=1.0)


def require_known_ages(fleet: Fleet) -> None:
    """A policy says at what age to act, which a log cannot do unless it gives the ages."""
    if (known := ages_known(history_of(fleet))) != "all":
        raise FitError(
            "A policy says at what age to act, and this log gives "
            + (
                "no ages. Give each system's in-service date when reading it."
                if known == "none"
                else "the ages of only some systems. Fit the model to fleet.of_known_age()."
            )
        )


def outlook_of(subject: Any, draws: int, averaged: bool, system: Any, rng: np.random.Generator) -> Outlook:
    """The outlook of a baseline, model, fit, bootstrap, selection or mixed-effects fit."""
    if isinstance(subject, Baseline | Model):
        if system is not None:
            raise DataError("A known model has no named systems. Leave out system=, or pass a fit.")
        model = subject if isinstance(subject, Model) else Model(subject)
        return Outlook(model._summary().title, [Share(model, 1)])
    if hasattr(subject, "_policy_draws"):
        require_known_ages(subject.fleet)
        name = f"{getattr(subject, 'name', 'the mixed fit')}, "
        name += "any system of the fleet" if system is None else f"system {system}"
        model = subject._policy_draws(draws, rng, system=system)
        return Outlook(name, [Share(model, draws)], False, subject.fleet, list(subject.notes))

    sources: list[Any]
    if isinstance(subject, Selection):
        names = [name for name, share in subject.probabilities.items() if share >= 0.001]
        fits, sources = [subject.fits[name] for name in names], [subject._uncertainty[name] for name in names]
        weights = subject.probabilities[names].to_numpy()
        kind = "a weighted average" if averaged else "a mixture"
        name = names[0] if len(names) == 1 else f"{kind} of {len(names)} models"
    elif isinstance(subject, Fit | Bootstrap):
        fits, sources = ([subject], [None]) if isinstance(subject, Fit) else ([subject.fit], [subject])
        weights, name, names = np.ones(1), fits[0].name, [fits[0].name]
    else:
        raise DataError(
            "A policy needs a model with its values, a fit, a bootstrap or a selection, not "
            f"{subject!r:.60}. Try rk.periodic_policy(rk.fit(fleet), costs)."
        )
    require_known_ages(fits[0].fleet)
    if any(fit.model.repair for fit in fits):
        draws = min(draws, _MOST_SIMULATED_DRAWS)
    if not any(fit.parameter_count for fit in fits) and (averaged or len(fits) == 1):
        draws = 1
    order = list(subject.fits) if isinstance(subject, Selection) else names
    counts = np.bincount(systematic(weights, draws, rng), minlength=len(fits))
    shares = [
        Share(
            _drawn(fit, source, count, system, rng), count, weight / weights.sum(), label, order.index(label)
        )
        for label, fit, source, weight, count in zip(
            names, fits, sources, weights, [draws] * len(fits) if averaged else counts.tolist(), strict=True
        )
        if count
    ]
    notes = []
    if averaged and len(fits) > 1:
        notes.append("Averaging the models' costs hides their disagreement, so the bounds are too narrow.")
    if any(fit._specification.terms for fit in fits):
        if system is None:
            notes.append(
                "This is for the fleet's average system. Pass system= for one with its own covariates."
            )
    elif system is not None and not any(fit._specification.accelerated for fit in fits):
        notes.append("This model treats all systems alike, so the policy is the same for each.")
    if (
        isinstance(subject, Selection)
        and subject.table["unscreened"][subject.table["verdict"] == "rejected"].sum() > 0.5
    ):
        notes.append(
            "The test of fit rejects the models with most evidence, so the policy is only a rough guide."
        )
    return Outlook(
        name if system is None else f"{name}, system {system}", shares, averaged, fits[0].fleet, notes
    )
