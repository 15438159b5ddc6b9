"""A periodic policy in words: the advice, the notes and the summary."""

import math

import numpy as np

from repairkit.display import Summary, counted, number, percent
from repairkit.planning.costs import per
from repairkit.planning.periodic.solution import Solution


def _digits(policy: Solution) -> int:
    return 4 if policy.ensemble.draws == 1 and not policy.ensemble.simulated else 3


def _age(policy: Solution, age: float) -> str:
    return f"{number(age, _digits(policy))} {policy.unit}".rstrip()


def advice(policy: Solution) -> str:
    """The policy in one sentence."""
    if math.isinf(policy.interval):
        return "There is no finite optimum: keep repairing, with no PM and no planned replacement."
    if not policy.interval:
        return "There is no best interval: the shorter it is, the lower the cost."
    interval = _age(policy, policy.interval)
    if policy.cycles == 1:
        return f"Do no PM, and replace at age {interval}."
    if math.isinf(policy.cycles):
        return f"Do PM every {interval}, and plan no replacement."
    return (
        f"Do PM every {interval}, and replace at age {_age(policy, policy.replacement_age)}: "
        f"{policy.cycles:,} cycles, with {counted(int(policy.cycles) - 1, 'PM')}."
    )


def all_notes(policy: Solution) -> tuple[str, ...]:
    """What a reader of the policy should know."""
    return (*_about_the_optimum(policy), *_about_the_evidence(policy), *policy.ensemble.notes)


def _about_the_optimum(policy: Solution) -> list[str]:
    grid, ensemble, notes = policy.best.grid, policy.ensemble, []
    if not ensemble.has_pm:
        repair = "imperfect" if ensemble.simulated else "minimal"
        notes.append(f"The model has no PM effect, so this is plain replacement with {repair} repair.")
    if math.isinf(policy.interval):
        notes.append(
            f"{'The' if ensemble.draws == 1 else 'For most plausible parameter values the'} cost rate "
            "keeps falling as the interval grows: the intensity does not rise enough for PM or "
            "replacement to pay. The cost rate given is that of repairs alone, in the very long run."
        )
    elif not policy.interval:
        notes.append(
            "PM or replacement costs next to nothing beside a repair, so more is always better. Give its "
            "full cost, with the downtime. The cost rate given is that of a very short interval."
        )
    elif policy.fixed_cycles is None and policy.cycles == 1 and ensemble.has_pm:
        notes.append(
            "PM never pays at these costs: the failures it prevents are worth less than it costs."
            if policy.best.criterion.name == "expectation"
            else "PM never pays by this criterion, which counts the doubt about its effect against it."
        )
    elif math.isinf(policy.cycles) and not policy.best.cut_short:
        notes.append("Replacement never pays: PM alone holds the system in a steady state.")
    if policy.best.cut_short and policy.finite:
        reason = "the effect lists no more values" if grid.listed else "no more were tried"
        notes.append(
            f"The cost rate is still falling at {grid.most:,} cycles, and {reason}. No best number of "
            f"cycles was found; the interval and cost rate are those for {grid.most:,}."
        )
    return notes


def _about_the_evidence(policy: Solution) -> list[str]:
    grid, oldest, notes = policy.best.grid, policy.ensemble.oldest_age, []
    if policy.ensemble.simulated:
        notes.append(
            "With imperfect repair the expected failures are simulated, to within about 1%. A life of "
            f"more than {grid.most_failures:,} failures is taken to carry on at its latest pace."
        )
    if oldest is None:
        return notes
    if policy.finite and policy.replacement_age > 1.1 * oldest:
        life = (
            "without end" if math.isinf(policy.cycles) else f"to age {_age(policy, policy.replacement_age)}"
        )
        notes.append(
            f"The policy runs {life}, but no system was watched past {_age(policy, oldest)}. "
            "It rests on the model holding beyond the data."
        )
    plain = policy.best.criterion.rate(grid.table[0], 1, grid.intervals[:, None])
    share = float(np.mean(plain.argmin(axis=0) == len(plain) - 1))
    if 0.05 <= share <= 0.95:
        stance = "The policy guards against" if policy.finite else "This advice sets aside"
        notes.append(
            f"There is a {percent(round(share, 2))} chance that the intensity does not rise enough for "
            f"plain replacement ever to pay. {stance} the other case."
            + (" It is a close call, which more data on old systems would settle." * (0.35 < share < 0.65))
        )
    return notes


def summary(policy: Solution, notes: tuple[str, ...]) -> Summary:
    """What the policy shows in a notebook or when printed."""
    rate = f"{number(policy.cost_rate, _digits(policy))} {per(policy.unit)}"
    cost = f"The expected cost rate is {rate}" if policy.finite else f"The cost rate tends to {rate}"
    if policy.finite and policy.ensemble.draws > 1:
        row = policy.curve([policy.interval]).iloc[0]
        cost += f", with 90% bounds {number(row['lower'], 3)} and {number(row['upper'], 3)}"
    sentences, criterion = [advice(policy), cost + "."], policy.best.criterion
    if policy.finite and policy.best.criterion.name == "confidence":
        sentences.append(
            f"It has the least {percent(criterion.level)} upper bound, {number(policy.score, 3)}."
        )
    if policy.finite and policy.best.criterion.name == "robustness":
        sentences.append(f"It is the best compromise with weight {criterion.weight:g} on the mean cost.")
    if policy.finite and policy.cycles > 1:
        plain = float(policy.by_cycles(1)["cost_rate"].iloc[0])
        change = "saves" if plain >= policy.cost_rate else "adds"
        sentences.append(f"Against doing no PM, that {change} {percent(abs(1 - policy.cost_rate / plain))}.")
    costs = ", ".join(f"{name} {number(value)}" for name, value in vars(criterion.costs).items())
    fleet = policy.ensemble.fleet
    origin = " (simulated data)" if fleet is not None and fleet.simulated else ""
    return Summary(
        f"Periodic policy for {policy.ensemble.name}{origin}; costs: {costs}", sentences, notes=notes
    )
