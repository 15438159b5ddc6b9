"""The models that the report tries, and how much better than a constant rate each must fit."""

from repairkit.data.fleet import Fleet, history_of
from repairkit.data.lives import ages_known, lives_of
from repairkit.inference.selection.candidates import Candidate, candidates_for, has_repeat_failures
from repairkit.models.bathtub import BathtubBounded, MusaOkumoto, SuperposedLogLinear, SuperposedPowerLaw
from repairkit.models.effects import BathtubAgeReduction, Canfield, KijimaI, KijimaII, Nakagawa, Nonlinear
from repairkit.models.monotone import Bounded, EngelhardtBain, Homogeneous, LogLinear, PowerLaw
from repairkit.reporting.clusters import BATCHED, batching

# Hurdles in twice the log-likelihood. One parameter passes 5.4 by chance 2% of the time, and 6.6 1%.
# That leaves room for the many models tried within an overall 5%, which benchmarks/trial measures.
TREND, LEVELLING, BATHTUB, EFFECT = 5.4, 7.4, 12.5, 6.6
FEWEST_FOR_TREND, FEWEST_FOR_EFFECT, FEWEST_FOR_BATHTUB = 4, 10, 20

_BASELINES = {
    Homogeneous: 0.0,
    PowerLaw: TREND,
    LogLinear: TREND,
    Bounded: LEVELLING,
    EngelhardtBain: LEVELLING,
    SuperposedLogLinear: BATHTUB,
    SuperposedPowerLaw: BATHTUB + 1,
    BathtubBounded: BATHTUB + 1,
    MusaOkumoto: BATHTUB + 1,
}
_NAMES = {
    Homogeneous: "Constant rate",
    PowerLaw: "Power-law trend",
    LogLinear: "Exponential trend",
    Bounded: "Rise to a limit",
    EngelhardtBain: "Slow rise to a limit",
    SuperposedLogLinear: "Bathtub of two exponential trends",
    SuperposedPowerLaw: "Bathtub of two power laws",
    BathtubBounded: "Bathtub with a limit",
    MusaOkumoto: "Bathtub with a slow fall",
}
_EFFECTS = {
    KijimaI: "removes part of the latest wear",
    KijimaII: "removes part of all wear",
    Nakagawa: "renews but scales the rate",
    Nonlinear: "renews but changes the pace of wear",
    Canfield: "slows the rise",
    BathtubAgeReduction: "removes part of the wear",
}


def plain_name(candidate: Candidate) -> str:
    """Such as ``Power-law trend; PM removes part of all wear``."""
    acts = {"PM": candidate.pm, "repair": candidate.repair}
    if candidate.pm is candidate.repair:
        acts = {"each PM or repair": candidate.pm}
    effects = [f"{name} {_EFFECTS[effect]}" for name, effect in acts.items() if effect]
    return "; ".join([_NAMES[candidate.baseline], *effects])


def hurdle_of(candidate: Candidate) -> float:
    """The gain over a constant rate that a model needs before it is believed."""
    return _BASELINES[candidate.baseline] + EFFECT * (bool(candidate.pm) + bool(candidate.repair))


def shows_repairs(fleet: Fleet) -> bool:
    """Whether imperfect repair is worth trying: it needs exact times, with repeats in a life but few ties."""
    enough = len(fleet.failure_times) >= FEWEST_FOR_EFFECT
    return enough and has_repeat_failures(lives_of(history_of(fleet)).history) and batching(fleet) <= BATCHED


def candidates(fleet: Fleet, accelerated: bool, seasonal: bool) -> list[Candidate]:
    """The kit's candidates that the log can support well enough to act on, simplest first."""
    history, failures = history_of(fleet), len(fleet.failure_times)
    if failures < FEWEST_FOR_TREND:
        return [Candidate(Homogeneous)]
    if ages_known(history) == "none":
        # Only the log-linear trend is the same model whatever the ages were when the records began.
        return [Candidate(Homogeneous), Candidate(LogLinear)]
    if accelerated:
        # Only under these two is a faster clock the same as a higher level.
        return [Candidate(Homogeneous), Candidate(PowerLaw)]
    # What is left of a season would pass for an effect of repair.
    repairs = shows_repairs(fleet) and not seasonal
    return [
        each
        for each in candidates_for(history)
        if (failures >= FEWEST_FOR_BATHTUB or not each.superposed)
        and (failures >= FEWEST_FOR_EFFECT or not each.pm)
        and (repairs or not each.repair)
    ]
