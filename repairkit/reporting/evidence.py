"""The sections that set out the evidence: the season, the trend, the models, the fit and its checks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from repairkit.display import counted, joined, number, p_value
from repairkit.inference.checks.goodness import verdict_of
from repairkit.models.model import meanings_of
from repairkit.reporting import blocks, prospects, trends
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.assessment import FEWEST_FOR_TEST
from repairkit.reporting.blocks import MOST_ROWS
from repairkit.reporting.candidates import FEWEST_FOR_BATHTUB, FEWEST_FOR_TREND, plain_name, shows_repairs
from repairkit.reporting.choice import mostly_late
from repairkit.reporting.words import first_sentence, plain, quoted, rough, span
from repairkit.scenes import Scene, scene_of
from repairkit.scenes.topics import fits
from repairkit.scenes.topics.counts import counts

_TESTS = {
    "laplace": ("Laplace", "A steady rise or fall"),
    "mil_hdbk": ("MIL-HDBK-189", "A rise or fall, mostly when young"),
    "lewis_robinson": ("Lewis-Robinson", "A rise or fall, allowing for regular or clustered gaps"),
    "anderson_darling": ("Anderson-Darling", "Any uneven spread"),
    "vaurio": ("Vaurio", "A bathtub or a hump"),
    "generalised_laplace": ("Generalised Laplace", "A rise or fall that the systems agree on"),
}
_BASELINES = {
    "Homogeneous": "a constant rate",
    "PowerLaw": "a rate that is a power of age",
    "LogLinear": "a rate that changes by a fixed share per unit of age",
    "Bounded": "a rate that rises toward a limit",
    "EngelhardtBain": "a rate that rises slowly toward a limit",
}


def p_cell(value: float) -> str:
    """A p-value in a table."""
    return "–" if np.isnan(value) else "< 0.001" if value < 0.001 else f"{value:.2g}"


def picture(scene: Scene, fitted: Any) -> str:
    """A fit's scene as HTML, without the kit's own name for the model in its title."""
    return replace(scene, title=scene.title.replace(f": {fitted.name}", "")).to_html()


def season(analysis: Analysis) -> Iterator[str]:
    if words := prospects.season(analysis.assessment.season):
        yield blocks.lead(*words)
        yield scene_of(analysis.assessment.scope.whole, "seasons").to_html()
        yield blocks.paragraph(
            (
                "The models follow the season as a wave over the year, and so does the forecast."
                if analysis.assessment.terms.season
                else "The models leave the season out, and the forecast is scaled by each month's usual share."
            )
            + " Rates by age are averages over the year. A season would pass for an effect of repair, so none is tried."
        )


def trend(analysis: Analysis) -> Iterator[str]:
    assessment, scope = analysis.assessment, analysis.assessment.scope
    fleet, tests = scope.fleet, assessment.tests
    yield blocks.lead(*trends.trend(analysis))
    yield scene_of(fleet, "cumulative" if len(scope.lives) <= 6 or assessment.stress else "mcf").to_html()
    if tests is None:
        why = "No failure falls before the end of its system's observation"
        if scope.lives.periods is not None:
            why = "No system that failed has two periods"
        elif scope.renews_at_failure:
            why = "Each life ends at its first failure"
        yield blocks.paragraph(f"{why}, so the trend tests cannot be run.")
        return
    by_period = scope.lives.periods is not None
    tests = tests.dropna(subset="p_value") if by_period else tests
    yield blocks.paragraph(
        "These tests need no model. Each compares a system only with itself, so systems that differ in "
        "level do not pass for a trend. A p-value is the chance of so uneven a log if the rate were "
        "constant. With several tests, one of them often falls below 0.05 by chance."
        + " Those that need exact times are left out."
        * by_period
    )
    names, aims = zip(*(_TESTS[name] for name in tests.index), strict=True)
    statistics = ["–" if np.isnan(each) else f"{each:,.2f}" for each in tests["statistic"]]
    columns = {
        "Test": names,
        "Looks for": aims
        if scope.ages_known
        else [each.replace("when young", "early on").replace("bathtub", "dip") for each in aims],
        "Statistic": statistics,
        "p-value": map(p_cell, tests["p_value"]),
    }
    yield blocks.table(columns, words=["Looks for"])
    causes = ["the season"] * bool(assessment.season) + ["the change on one date"] * bool(assessment.change)
    causes += [quoted(assessment.covariate)] if assessment.covariate else []
    if causes:
        yield blocks.paragraph(f"The tests do not allow for {joined(causes)}, which can pass for a trend.")
    if assessment.pattern.trial.candidate.pm or assessment.pattern.trial.candidate.repair:
        yield blocks.paragraph(
            "The tests cannot see wear that each PM or repair undoes. The models below can."
        )


def models(analysis: Analysis) -> Iterator[str]:
    assessment = analysis.assessment
    choice, fleet = assessment.choice, assessment.scope.fleet
    table, failures = choice.table.dropna(), len(fleet.failure_times)
    best, tried = choice.best.candidate, len(table)
    table = table[(np.arange(tried) < MOST_ROWS) | (table["hurdle"] == 0)]
    kind = _BASELINES.get(best.baseline.__name__, "the sum of an early and a late rate")
    kind = kind.replace("of age", f"of {assessment.scope.clock.noun}")
    yield blocks.lead(
        f"The report uses {kind}{', with the effect of maintenance' * bool(best.pm or best.repair)}.",
        "Some model will always beat a constant rate by luck. So each one's gain in fit must exceed a "
        "hurdle, which is higher for a more elaborate model, and the greatest margin wins.",
    )
    names = {each.candidate.name: plain_name(each.candidate) for each in choice.trials}
    columns: dict[str, Any] = {
        "Model": map(names.get, table.index),
        "AIC": table["aic"].map("{:,.1f}".format),
    }
    for name in ("gain", "hurdle", "margin"):
        columns[name.capitalize()] = [f"{round(each, 1) + 0.0:,.1f}" for each in table[name]]
    yield blocks.table(columns, chosen=0)
    remarks = [f"{counted(tried - len(table), 'more model')} did less well."] * (tried > len(table))
    if len(choice.close) > 1:
        remarks.append("A model whose margin is within 6 of the best is not ruled out.")
    if choice.levels_allowed_for:
        remarks.append(
            "The constant rate and the simple trends give each system a level of its own, so that their differences "
            "cannot pass for a trend. The other models do so too if differences remain once age is allowed for."
        )
    if choice.between_only and not mostly_late(fleet):
        remarks.append(
            "A trend shows between systems, but not within their own histories. The gains have been cut back, "
            "as the systems watched longest may just be different."
        )
    if assessment.covariate:
        remarks.append(f"Every model lets the rate depend on {quoted(assessment.covariate)}.")
    if assessment.terms.season or assessment.change:
        held = ["the season"] * bool(assessment.terms.season) + ["the change on one date"] * bool(
            assessment.change
        )
        remarks.append(f"Every model holds {joined(held)}.")
    if choice.scale > 1:
        remarks.append(
            f"Failures scatter more than chance explains, so every gain was divided by {rough(choice.scale)}."
        )
    # Where much was not watched, the models of imperfect repair are refused before any search.
    unseen = assessment.scope.lives.windows.start.any() and not choice.best_of(lambda each: each.repair)
    if refused := [name for name in choice.refused if not (unseen and name.endswith(" repair"))]:
        remarks.append(f"{counted(len(refused), 'other model')} had no best fit to this log.")
    if assessment.stress:
        remarks.append(
            "Both models give each stress its own level. Other models are not tried on an accelerated test."
        )
    elif failures < FEWEST_FOR_TREND:
        remarks.append(f"A trend is not fitted to fewer than {FEWEST_FOR_TREND} failures.")
    elif not assessment.scope.ages_known:
        remarks.append("Other models need the ages of the systems.")
    else:
        if failures < FEWEST_FOR_BATHTUB:
            remarks.append(f"Bathtub models are not fitted to fewer than {FEWEST_FOR_BATHTUB} failures.")
        elif not choice.best_of(lambda each: each.superposed):
            remarks.append("No bathtub is listed, as the log shows no sign of a dip in the rate.")
        if assessment.scope.lives.periods is not None:
            remarks.append("Imperfect repair was not tried. It needs exact failure times.")
        elif unseen or not shows_repairs(fleet):
            remarks.append(
                "Imperfect repair was not tried. It needs histories from age 0, with repeated failures and few ties."
            )
    yield blocks.notes(remarks)


def estimates(fitted: Any) -> str:
    """A fit's parameters with their profile intervals."""
    bounds = fitted.conf_int()
    return blocks.table(
        {
            "Parameter": bounds.index,
            "Estimate": [number(fitted.params[name], 4) for name in bounds.index],
            "95% interval": [
                f"{number(lower, 3)} to {number(upper, 3)}" for lower, upper in bounds.to_numpy()
            ],
        }
    )


def fit(analysis: Analysis) -> Iterator[str]:
    assessment, stress = analysis.assessment, analysis.assessment.stress
    fitted, fleet, model = assessment.fit, assessment.scope.fleet, assessment.typical
    if stress and fitted is stress.fit:
        yield picture(scene_of(fitted, "fit"), fitted)
        yield picture(scene_of(fitted, "intensity"), fitted)
    else:
        yield picture(fits.fitted(fitted), fitted)
        # Averaged over systems, the drops at each one's own PMs and repairs would blur away.
        busiest = fleet.names[int((fleet.failure_counts + fleet.pm_counts).argmax())]
        system = (
            busiest
            if (model.pm or model.repair) and len(fleet) > 1
            else stress.use_system
            if stress
            else None
        )
        if system is None and assessment.choice.systems_differ:
            system = fleet.names[int(fleet.end.argmax())]
        if assessment.pattern.shape != "constant":
            yield picture(fits.intensity(fitted, system=system), fitted)
    # Each baseline's docstring opens with its formula.
    formula = " ".join((type(model.baseline).__doc__ or "").split("\n\n")[0].replace("`", "").split())
    formula = formula if assessment.scope.ages_known else first_sentence(formula)
    yield blocks.paragraph(
        f"The model's intensity at {assessment.scope.clock.noun} t is {formula}"
        if formula.startswith("λ")
        else ""
    )
    yield estimates(fitted)
    if assessment.choice.scale > 1:
        wider = rough(np.sqrt(assessment.choice.scale))
        yield blocks.paragraph(
            f"For the scatter beyond chance, read these intervals as {wider} times as wide."
        )
    # A model explains its parameters in terms of age.
    meanings = meanings_of(model) if assessment.scope.ages_known else []
    yield blocks.notes([*meanings, *plain(fitted.notes)])


def bathtub(analysis: Analysis) -> Iterator[str]:
    assessment = analysis.assessment
    pattern, unit = assessment.hint or assessment.pattern, assessment.scope.fleet.unit
    if pattern.shape != "bathtub" or (turning := pattern.turning) is None:
        return
    where = f"age {span(turning.tau, unit, 3)} (95% interval {rough(turning.lower, 3)} to {rough(turning.upper, 3)})"
    if assessment.hint:
        yield blocks.paragraph(
            "A bathtub is not established, but the log does not rule one out. If it is real, the rate is "
            f"least at {where}."
        )
    else:
        yield blocks.paragraph(f"The rate is least at {where}. PM before that age would do harm, not good.")
    yield picture(scene_of(pattern.trial.pooled, "components"), pattern.trial.pooled)


def checks(analysis: Analysis) -> Iterator[str]:
    assessment, test = analysis.assessment, analysis.goodness
    if test is not None:
        basis = f"It was tested against {test.samples} logs simulated from it: {p_value(test.p_value)}."
        yield blocks.lead(
            verdict_of(test), basis + " Passing does not prove it right." * (test.p_value > 0.05)
        )
        yield blocks.notes(plain(test.notes))
    elif len(assessment.scope.fleet.failure_times) < FEWEST_FOR_TEST:
        yield blocks.paragraph("There are too few failures to check the model.")
        return
    if assessment.scope.lives.periods is not None:
        yield picture(counts(assessment.fit), assessment.fit)
        return
    yield picture(fits.residuals(assessment.fit), assessment.fit)
    if assessment.choice.systems_differ:
        yield blocks.notes(
            ["Each system's level is fitted to its own failures, which trims the largest residuals."]
        )
