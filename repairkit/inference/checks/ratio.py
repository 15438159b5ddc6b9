"""The likelihood-ratio test, and which models contain which."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.special import chdtrc

from repairkit.display import Result, Summary, counted, number, p_value
from repairkit.errors import DataError
from repairkit.inference.core.result import LikelihoodFit, optimum_of, require_comparable
from repairkit.inference.core.small_samples import SMALL_SAMPLE, variance_tail
from repairkit.inference.core.specification import Specification
from repairkit.models.effects import Effect, acts_on_latest_wear
from repairkit.models.monotone import Homogeneous, LogLinear, PowerLaw

# A smaller statistic than this is 0, to the accuracy of the search.
_NO_GAIN = 1e-6
# If the larger model fits worse by more than this, it cannot contain the smaller.
_SEARCH_ERROR = 1e-3


@dataclass(frozen=True, repr=False)
class LikelihoodRatio(Result):
    """``statistic`` = 2(ℓ_full − ℓ_reduced) on ``df`` degrees of freedom, and its ``p_value``.

    Example:
        >>> fleet = rk.datasets.load("lhd")
        >>> rk.likelihood_ratio(rk.fit(fleet, rk.Homogeneous), rk.fit(fleet)).df
        1
    """

    reduced: str
    full: str
    statistic: float
    df: int
    p_value: float
    notes: tuple[str, ...] = ()

    def _summary(self) -> Summary:
        verdict = (
            "The larger model fits better" if self.p_value < 0.05 else "The simpler model is not rejected"
        )
        return Summary(
            f"Likelihood-ratio test of {self.reduced} against {self.full}",
            [
                f"Statistic {number(self.statistic)} on {counted(self.df, 'degree')} of freedom, "
                f"{p_value(self.p_value)}. {verdict} at the 5% level."
            ],
            notes=self.notes,
        )


def chi_bar_tail(statistic: float, df: int, on_boundary: bool) -> float:
    """The chi-squared tail or, on a boundary, the mean of those on df and df − 1 (Self and Liang, 1987)."""
    if statistic <= _NO_GAIN:
        return 1.0
    tail = float(chdtrc(df, statistic))
    return (tail + (float(chdtrc(df - 1, statistic)) if df > 1 else 0.0)) / 2 if on_boundary else tail


def likelihood_ratio(reduced: LikelihoodFit, full: LikelihoodFit) -> LikelihoodRatio:
    """Test a fit against a larger one that contains it; the two may be given in either order.

    Where the simpler model sits on the edge of the larger one's range, as "no effect" and "no variance" do,
    the p-value allows for that.

    The statistic, 2(ℓ_full − ℓ_reduced), is chi-squared on the number of parameters added. With under 40 failures
    or systems, the p-value is corrected where a correction is known, and a note says so.

    Args:
        reduced: The fit of the simpler model.
        full: The fit of the larger model, to the same log.

    Returns:
        The ``statistic``, its degrees of freedom and the ``p_value``.

    Example:
        >>> fleet = rk.datasets.load("lhd")
        >>> round(rk.likelihood_ratio(rk.fit(fleet, rk.Homogeneous), rk.fit(fleet)).p_value, 4)
        0.0002

    References:
        Self and Liang (1987), Journal of the American Statistical Association 82, 605-610.
    """
    require_comparable([reduced, full])
    reduced, full = sorted([reduced, full], key=lambda each: each.parameter_count)
    df, statistic = full.parameter_count - reduced.parameter_count, 2 * (full.loglik - reduced.loglik)
    nesting = _nesting(reduced, full)
    if not df or nesting is None or statistic < -_SEARCH_ERROR:
        raise DataError(
            f"{reduced.name} is not a special case of {full.name}, so a likelihood-ratio test does not "
            "apply. Rank them with rk.compare."
        )
    on_boundary, notes = nesting
    if on_boundary:
        notes = [
            "The simpler model is on the edge of the larger one's range; the p-value allows for it.",
            *notes,
        ]
    statistic = max(statistic, 0.0)
    small, large = optimum_of(reduced), optimum_of(full)
    added = [name for name in large.objective.free if name not in small.objective.free]
    plain = tail = chi_bar_tail(statistic, df, on_boundary)
    if (
        df == 1
        and full.random
        and not reduced.random
        and len(full.fleet) < SMALL_SAMPLE
        and statistic > _NO_GAIN
    ):
        tail = variance_tail(statistic, len(full.fleet), 1 + large.specification.system_terms)
    elif added:
        tail = chi_bar_tail(statistic / large.bartlett_factor(added, statistic), df, on_boundary)
    if tail != plain:
        notes = [*notes, f"The p-value is corrected for the small sample. Without that, {p_value(plain)}."]
    return LikelihoodRatio(reduced.name, full.name, statistic, df, tail, tuple(notes))


def _nesting(reduced: LikelihoodFit, full: LikelihoodFit) -> tuple[bool, list[str]] | None:
    """Whether the reduced fit lies on a boundary of the full one, with any notes; None if not nested."""
    if not optimum_of(full).contains_effects_of(optimum_of(reduced)):
        return None
    small, large = optimum_of(reduced).specification, optimum_of(full).specification
    irregular = ["Some parameters have no meaning under the simpler model, so the p-value is only a guide."]
    edge, notes = False, []
    inner, outer = type(reduced.model.baseline), type(full.model.baseline)
    if inner is not outer:
        parts = {type(part) for part in full.model.baseline.components}
        if inner is not Homogeneous and inner not in parts:
            return None
        notes = [] if outer in (PowerLaw, LogLinear) else irregular
    elif any(
        small.fixed.get(name) != value for name, value in large.fixed.items() if name in small.parameters
    ):
        return None
    for name in ("pm", "repair"):
        absent, present = getattr(reduced.model, name), getattr(full.model, name)
        if not _contains(present, absent):
            return None
        if type(absent) is not type(present):
            edge, notes = True, irregular if inner is Homogeneous else notes
    wanted = {term.name for term in small.terms} | set(small.season.names if small.season else ())
    if not wanted <= set(large.parameters) or not _effects_combine_alike(small, large):
        return None
    for name in set(small.fixed) & set(large.free):
        parameter = large.parameters[name]
        edge |= parameter.closed and small.fixed[name] in (parameter.lower, parameter.upper)
    added = len(full.random) - len(reduced.random)
    cautious = ["Several parameters are on an edge at once, so the true p-value is somewhat smaller."]
    return edge or added > 0, notes + cautious * (added + edge > 1)


def _effects_combine_alike(small: Specification, large: Specification) -> bool:
    """Whether switching one of the larger model's two effects off leaves the other as the smaller model has it."""
    if len(large.effects) < 2 or not small.effects:
        return True
    if len(small.effects) == 2:
        return small.nested == large.nested
    if small.pm is not None:
        # Without nesting, even a minimal repair hides the wear before it from such a PM.
        return large.nested or not acts_on_latest_wear(small.pm)
    # A PM hides the wear before it from a repair that is nested, or that reaches only the latest wear.
    return not large.nested and not acts_on_latest_wear(small.repair)


def _contains(larger: Effect | None, smaller: Effect | None) -> bool:
    if type(larger) is type(smaller) or larger is None:
        return type(larger) is type(smaller)
    names = type(smaller).__name__, type(larger).__name__
    if smaller is None:
        # These reset the age at every value of their parameter, so none of them means "no effect".
        return names[1] not in ("Nakagawa", "Nonlinear", "BathtubAgeReduction")
    return names in (("KijimaI", "Hybrid"), ("Malik", "Hybrid"), ("Nakagawa", "Hybrid"))
