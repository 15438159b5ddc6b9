"""The policy of least cost under the chosen model, and how much of it the log supports."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from repairkit.errors import FitError
from repairkit.inference.model_free.mean_cumulative import mcf
from repairkit.inference.selection.bayesian import select
from repairkit.planning.age_replacement import AgeReplacement, age_replacement
from repairkit.planning.costs import Costs
from repairkit.planning.periodic.policy import PeriodicPolicy, periodic_policy
from repairkit.reporting.assessment import Assessment, rejects
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.money import logged_cost
from repairkit.reporting.pattern import SIGN_OF_PM, pm_gain, pm_helps
from repairkit.reporting.words import round_number

Policy = PeriodicPolicy | AgeReplacement
"""The second is for logs in which a failure brings a new system."""

MOST_MIXED = 5
NEARLY_AS_CHEAP = 1.05
PAST_AGES = 1.25
"""An age to replace at is given if it is at most this many times the greatest age seen."""

# Nor is one given if no system was watched in this first share of the life that it implies.
_UNSEEN_SHARE = 0.5
_STEPS = 200


class Action(NamedTuple):
    """The age at which to replace and the PM interval, each None if none is recommended."""

    replace_at: float | None = None
    pm_every: float | None = None


@dataclass(frozen=True)
class Plan:
    """What would cost least.

    Attributes:
        costs: The reader's costs, if any were given.
        policy: The best policy, for example costs if none were given. There is none unless wear is established.
        models: What the policy was worked out from: a fit, or a selection among close ones.
        if_pm_works: The policy under the best PM model, when there are signs that PM helps but no proof.
        action: What is recommended, unless a question about the log stands in the way.
        unsupported: Whether nothing is recommended because it would rest only on a model that fails its test of fit.
    """

    costs: Costs | None
    policy: Policy | None = None
    models: Any = None
    if_pm_works: PeriodicPolicy | None = None
    action: Action = Action()  # noqa: RUF009
    unsupported: bool = False


def example_costs(assessment: Assessment) -> Costs:
    """Costs, in repairs, at which the best age to replace lies near the ages seen."""
    if assessment.scope.renews_at_failure:
        return Costs(1, 0.02, 0.2)
    age, model = 0.7 * assessment.pattern.old, assessment.typical
    balance = float(
        model.level * (age * model.baseline.intensity(age) - model.baseline.cumulative_intensity(age))
    )
    replacement = round_number(float(np.clip(balance, *((0.5, 2) if model.repair else (2, 500)))))
    return Costs(1, round_number(replacement / 10), replacement)


def _models(assessment: Assessment, seed: int) -> Any:
    """The chosen fit or a mixture of close PM models, which can fit alike and yet disagree about other intervals."""
    choice, best = assessment.choice, assessment.choice.best.candidate
    alike = [
        each.pooled
        for each in choice.close
        if (bool(each.candidate.pm), bool(each.candidate.repair)) == (bool(best.pm), bool(best.repair))
        and not each.candidate.constant
    ]
    if len(alike) < 2 or not best.pm or choice.systems_differ:
        return assessment.fit
    return select(alike[:MOST_MIXED], test=None, seed=seed)


def _best(assessment: Assessment, costs: Costs | None, seed: int, earlier: Plan | None) -> Plan:
    example, price = example_costs(assessment), logged_cost(assessment.scope.whole) or 1.0
    prices = costs or Costs(price, price * example.pm, price * example.replacement)
    if earlier and earlier.policy:
        return Plan(costs, earlier.policy.reoptimise(prices), earlier.models)
    models = _models(assessment, seed)
    if assessment.scope.renews_at_failure:
        return Plan(costs, age_replacement(models, prices, system=assessment.subject, seed=seed), models)
    # PM that has done harm in the log is not recommended at some other interval, on a model's word.
    cycles = 1 if assessment.typical.pm and not pm_helps(assessment.fit) else None
    policy = periodic_policy(models, prices, cycles=cycles, system=assessment.subject, seed=seed)
    return Plan(costs, policy, models)


def _if_pm_works(assessment: Assessment, costs: Costs | None, seed: int) -> PeriodicPolicy | None:
    gain = pm_gain(assessment.choice)
    if (
        not (costs and gain and gain[1] > SIGN_OF_PM)
        or assessment.typical.pm
        or assessment.scope.renews_at_failure
    ):
        return None
    return periodic_policy(assessment.choice.fit_of(gain[0]), costs, system=assessment.subject, seed=seed)


def life_of(policy: PeriodicPolicy) -> float:
    """The oldest age that a policy depends on."""
    return policy.interval if math.isinf(policy.cycles) else policy.replacement_age


def action_of(assessment: Assessment, policy: Policy) -> Action:
    """The parts of a policy that lie among the ages seen."""
    if not policy.finite:
        return Action()
    if isinstance(policy, AgeReplacement):
        age, every = policy.age, None
    else:
        age, every = policy.replacement_age, policy.interval if policy.cycles > 1 else None
    seen = assessment.scope.lives.start.min() / _UNSEEN_SHARE <= age <= PAST_AGES * assessment.oldest
    return Action(age if seen else None, every)


def pays_without_a_model(assessment: Assessment, costs: Costs, action: Action) -> bool:
    """Whether the log's own mean cumulative function makes that age at least nearly as cheap as running on."""
    if action.replace_at is None or assessment.typical.pm or assessment.typical.repair or assessment.stress:
        return False
    ages, curve = np.array([action.replace_at, assessment.pattern.old]), mcf(assessment.scope.fleet)
    if assessment.scope.renews_at_failure:
        # With one failure to a life, the curve is the Nelson-Aalen estimate of the cumulative hazard.
        steps = np.linspace(0, ages, _STEPS)
        surviving = np.exp(-curve.at(steps.ravel())["mcf"].to_numpy()).reshape(steps.shape)
        spent = costs.repair + (costs.replacement - costs.repair) * surviving[-1]
        at_advice, running_on = spent / (ages * surviving.mean(axis=0))
    else:
        at_advice, running_on = (costs.repair * curve.at(ages)["mcf"].to_numpy() + costs.replacement) / ages
    return bool(ages[0] < ages[1] and at_advice < NEARLY_AS_CHEAP * running_on)


def _judged(assessment: Assessment, plan: Plan) -> Plan:
    if not (plan.costs and plan.policy and any(action := action_of(assessment, plan.policy))):
        return plan
    try:
        test = None if pays_without_a_model(assessment, plan.costs, action) else assessment.goodness
    except FitError:
        test = None
    return replace(plan, unsupported=True) if rejects(test) else replace(plan, action=action)


def plan_for(
    assessment: Assessment, costs: Costs | None, seed: int, attempts: Attempts, earlier: Plan | None = None
) -> Plan:
    """The plan at these costs. An ``earlier`` plan for other costs saves most of the work."""
    if not assessment.wears:
        return Plan(costs)
    plan = attempts.run("policy", _best, assessment, costs, seed, earlier) or Plan(costs)
    plan = attempts.run("policy's support", _judged, assessment, plan) or Plan(costs)
    return replace(
        plan, if_pm_works=attempts.run("policy if PM works", _if_pm_works, assessment, costs, seed)
    )
