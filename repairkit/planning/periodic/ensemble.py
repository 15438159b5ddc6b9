"""The model ensemble that a decision must allow for: one that is known, or many draws of what is uncertain."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from repairkit.arrays import Array
from repairkit.data.fleet import Fleet, history_of
from repairkit.display import summary_of
from repairkit.errors import DataError
from repairkit.inference.core.result import optimum_of
from repairkit.inference.core.support import require_known_ages
from repairkit.inference.fits.result import FittedModel, plausible_models
from repairkit.inference.selection.bayesian import Selection, parameter_source
from repairkit.inference.uncertainty.bootstrap import Bootstrap, Resamples
from repairkit.inference.uncertainty.subject import System
from repairkit.models.baseline import Baseline
from repairkit.models.model import Model
from repairkit.numerics.sampling import systematic_resample

# With imperfect repair each draw needs histories of its own.
_MOST_SIMULATED_DRAWS = 150
# A candidate of a selection that is less probable than this is left out.
_LEAST_PROBABILITY = 0.001


class Member(NamedTuple):
    """A model whose parameters have shape (draws, 1), and its weight in a weighted average."""

    model: Model
    draws: int
    weight: float = 1.0
    name: str = ""
    place: int = 0


@dataclass(frozen=True)
class Ensemble:
    """Draws from one or more models: side by side as a mixture or, if ``averaged``, added with weights."""

    name: str
    members: list[Member]
    averaged: bool = False
    fleet: Fleet | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def draws(self) -> int:
        """How many values an uncertain quantity has; 1 for a known model."""
        return self.members[0].draws if self.averaged else sum(member.draws for member in self.members)

    @property
    def oldest_age(self) -> float | None:
        """The greatest age in the log, if there is a log."""
        return None if self.fleet is None else history_of(self.fleet).oldest_age

    @property
    def has_pm(self) -> bool:
        """Whether PM does anything in any of the models."""
        return any(member.model.pm for member in self.members)

    @property
    def simulated(self) -> bool:
        """Whether any model has imperfect repair."""
        return any(member.model.repair for member in self.members)

    def combined(self, parts: list[Array]) -> Array:
        """One array with the draws first, from such an array for each model."""
        if self.averaged:
            return np.sum(
                [member.weight * part for member, part in zip(self.members, parts, strict=True)], axis=0
            )
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def ensemble_of(
    subject: Any,
    draws: int,
    averaged: bool,
    system: System,
    rng: np.random.Generator,
    *,
    first_life: bool = False,
) -> Ensemble:
    """The ensemble of a baseline, a model, a fit of either kind, a bootstrap or a selection.

    With ``first_life``, the decision rests on the time to the first failure alone.
    """
    if isinstance(subject, Baseline | Model):
        if system is not None:
            raise DataError("A known model has no named systems. Leave out system=, or pass a fit.")
        model = subject if isinstance(subject, Model) else Model(subject)
        return Ensemble(summary_of(model).title, [Member(model, 1)])
    candidates, notes = _candidates(subject)
    fits, weights = [each.fit for each in candidates], np.array([each.weight for each in candidates])
    require_known_ages(fits[0].fleet)
    if not first_life and any(fit.model.repair for fit in fits):
        draws = min(draws, _MOST_SIMULATED_DRAWS)
    if not any(fit.parameter_count for fit in fits) and (averaged or len(fits) == 1):
        draws = 1
    counts = np.bincount(systematic_resample(weights, draws, rng), minlength=len(fits)).tolist()
    members = [
        Member(
            plausible_models(each.fit, count, rng, system, each.source, linear=not first_life),
            count,
            each.weight / weights.sum(),
            each.name,
            each.place,
        )
        for each, count in zip(candidates, [draws] * len(fits) if averaged else counts, strict=True)
        if count
    ]
    kind = "a weighted average" if averaged else "a mixture"
    name = candidates[0].name if len(fits) == 1 else f"{kind} of {len(fits)} models"
    if isinstance(system, Mapping):
        name += f", a new system{f' with {dict(system)}' if system else ''}"
    elif system is not None:
        name += f", system {system}"
    elif any(fit.random for fit in fits):
        name += ", over the fleet's own systems"
    hidden = ["Averaging the models' costs hides their disagreement, so the bounds are too narrow."]
    notes = [*hidden * (averaged and len(fits) > 1), *_about_the_systems(fits, system), *notes]
    return Ensemble(name, members, averaged, fits[0].fleet, notes)


class _Candidate(NamedTuple):
    name: str
    fit: FittedModel
    source: Any = None
    weight: float = 1.0
    place: int = 0


def _candidates(subject: Any) -> tuple[list[_Candidate], list[str]]:
    """The fits to draw from, and what a reader should know of them."""
    if isinstance(subject, Selection):
        rejected = subject.table["unscreened"][subject.table["verdict"] == "rejected"].sum()
        rough = [
            "The test of fit rejects the models with most evidence, so the policy is only a rough guide."
        ]
        return [
            _Candidate(name, subject.fits[name], parameter_source(subject, name), share, place)
            for place, (name, share) in enumerate(subject.probabilities.items())
            if share >= _LEAST_PROBABILITY
        ], rough * bool(rejected > 0.5)
    fit, source = (subject.fit, Resamples(subject)) if isinstance(subject, Bootstrap) else (subject, None)
    if not isinstance(fit, FittedModel):
        raise DataError(
            "A policy needs a model with its values, a fit, a bootstrap or a selection, not "
            f"{subject!r:.60}. Try rk.periodic_policy(rk.fit(fleet), costs)."
        )
    notes = list(fit.notes) if fit.random else []
    if fit.random and source:
        notes.append(
            "The resamples do not hold each system's effects, so the draws come from the fit's likelihood."
        )
    return [_Candidate(fit.name, fit, source)], notes


def _about_the_systems(fits: list[FittedModel], system: System) -> list[str]:
    specifications = [optimum_of(fit).specification for fit in fits]
    if any(fit.random for fit in fits):
        return []
    if any(each.accelerated for each in specifications):
        return ["This is for a system at use stress."] * (system is None)
    if any(each.terms for each in specifications):
        return ["This is for the fleet's average system. Pass system= for one with its own covariates."] * (
            system is None
        )
    return ["This model treats all systems alike, so the policy is the same for each."] * (system is not None)
