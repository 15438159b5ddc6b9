"""The sections that set out the evidence: the log, the trend, the models, the fit and its checks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from repairkit.display import counted, joined, number, p_value
from repairkit.inference.mixed import MixedFit
from repairkit.reporting import blocks, findings
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.candidates import FEWEST_FOR_BATHTUB, FEWEST_FOR_TREND, shows_repairs
from repairkit.reporting.choice import mostly_late
from repairkit.reporting.words import plain, rough, span
from repairkit.scenes import scene_of
from repairkit.scenes.topics import fits

MOST_ROWS = 12
_TESTS = {
    "laplace": ("Laplace", "A steady rise or fall"),
    "mil_hdbk": ("MIL-HDBK-189", "A rise or fall, mostly when young"),
    "lewis_robinson": ("Lewis-Robinson", "A rise or fall, allowing for regular or clustered gaps"),
    "anderson_darling": ("Anderson-Darling", "Any uneven spread"),
    "vaurio": ("Vaurio", "A bathtub or a hump"),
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


def log(analysis: Analysis) -> Iterator[str]:
    fleet = analysis.fleet
    watched, stopped = float((fleet.end - fleet.start).sum()), int(fleet.failure_truncated.sum())
    facts = [
        f"The log holds {fleet._headline()}, over {span(watched, fleet.unit, 3)} of running in all, at ages "
        f"{number(fleet.start.min())} to {number(fleet.end.max())}."
    ]
    if not fleet.unit:
        facts.append("It names no time unit, so “time units” stands for whichever it uses.")
    if stopped:
        facts.append(f"Observation of {counted(stopped, 'system')} stops at a failure.")
    if sound := int((fleet.failure_counts == 0).sum()):
        facts.append(f"{counted(sound, 'system')} never failed.")
    yield blocks.paragraph(" ".join(facts) + " Check that this is what you expect.")
    yield blocks.notes(fleet.notes)
    rows = np.arange(len(fleet))
    if len(fleet) > MOST_ROWS:
        rows = np.argsort(-fleet.failure_counts, kind="stable")[:MOST_ROWS]
        yield blocks.paragraph(f"These {MOST_ROWS} of the {len(fleet):,} systems have the most failures.")
    columns: dict[str, Any] = {
        "System": [fleet.names[row] for row in rows],
        "From": map(number, fleet.start[rows]),
        "To": map(number, fleet.end[rows]),
        "Failures": map(number, fleet.failure_counts[rows]),
    }
    if len(fleet.pm_times):
        columns["PMs"] = map(number, fleet.pm_counts[rows])
    if analysis.condition:
        columns["Stress"] = fleet._columns[analysis.condition][rows]
    yield blocks.table(columns)
    yield scene_of(fleet, "events").to_html()


def trend(analysis: Analysis) -> Iterator[str]:
    fleet, tests = analysis.fleet, analysis.tests
    yield blocks.lead(*findings.trend(analysis))
    yield scene_of(fleet, "cumulative" if len(fleet) <= 6 or analysis.palt else "mcf").to_html()
    if tests is None:
        yield blocks.paragraph(
            "No failure falls before the end of its system's observation, so the trend tests cannot be run."
        )
        return
    yield blocks.paragraph(
        "These tests need no model. Each compares a system only with itself, so systems that differ in "
        "level do not pass for a trend. A p-value is the chance of so uneven a log if the rate were "
        "constant. With five tests, one of them often falls below 0.05 by chance."
    )
    names, aims = zip(*(_TESTS[name] for name in tests.index), strict=True)
    statistics = ["–" if np.isnan(each) else f"{each:,.2f}" for each in tests["statistic"]]
    columns = {
        "Test": names,
        "Looks for": aims,
        "Statistic": statistics,
        "p-value": map(p_cell, tests["p_value"]),
    }
    yield blocks.table(columns, words=["Looks for"])
    if analysis.pattern.trial.candidate.pm or analysis.pattern.trial.candidate.repair:
        yield blocks.paragraph(
            "The tests cannot see wear that each PM or repair undoes. The models below can."
        )


def models(analysis: Analysis) -> Iterator[str]:
    choice, fleet = analysis.choice, analysis.fleet
    table, failures = choice.table.dropna(), len(fleet.failure_times)
    best, tried = choice.best.candidate, len(table)
    table = table[(np.arange(tried) < MOST_ROWS) | (table["hurdle"] == 0)]
    kind = _BASELINES.get(best.baseline.__name__, "the sum of an early and a late rate")
    yield blocks.lead(
        f"The report uses {best.name}: "
        f"{kind}{', with the effect of maintenance' * bool(best.pm or best.repair)}.",
        "Some model will always beat a constant rate by luck. So each one's gain in fit must exceed a "
        "hurdle, which is higher for a more elaborate model, and the greatest margin wins.",
    )
    columns: dict[str, Any] = {"Model": table.index, "AIC": table["aic"].map("{:,.1f}".format)}
    for name in ("gain", "hurdle", "margin"):
        columns[name.capitalize()] = [f"{round(each, 1) + 0.0:,.1f}" for each in table[name]]
    yield blocks.table(columns, chosen=0)
    remarks = [f"{counted(tried - len(table), 'more model')} did less well."] * (tried > len(table))
    if rivals := [each.candidate.name for each in choice.close[1:]]:
        named = joined([*rivals[:4], counted(len(rivals) - 4, "other")] if len(rivals) > 5 else rivals)
        remarks.append(f"A margin within 6 of the best is not ruled out: {named}.")
    if choice.levels_allowed_for:
        remarks.append(
            "Every model gives each system a level of its own, so that their differences cannot pass for a "
            "trend."
        )
    if choice.between_only and not mostly_late(fleet):
        remarks.append(
            "A trend shows between systems, but not within their own histories. The gains have been cut back, "
            "as the systems watched longest may just be different."
        )
    if choice.dispersion > 1:
        remarks.append(f"Failures cluster, so every gain has been divided by {rough(choice.dispersion)}.")
    if choice.refused:
        remarks.append(
            f"These have no best fit to this log, and were left out: {joined(list(choice.refused))}."
        )
    if analysis.palt:
        remarks.append(
            "Both models give each stress its own level. Other models are not tried on an accelerated test."
        )
    elif failures < FEWEST_FOR_TREND:
        remarks.append(f"A trend is not fitted to fewer than {FEWEST_FOR_TREND} failures.")
    else:
        if failures < FEWEST_FOR_BATHTUB:
            remarks.append(f"Bathtub models are not fitted to fewer than {FEWEST_FOR_BATHTUB} failures.")
        if not shows_repairs(fleet):
            remarks.append(
                "Imperfect repair was not tried. It needs histories from age 0, with repeated failures and "
                "few ties."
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
    fitted, fleet, model = analysis.fit, analysis.fleet, analysis.typical
    if fitted is analysis.palt:
        yield scene_of(fitted, "fit").to_html()
        yield scene_of(fitted, "intensity").to_html()
    else:
        yield fits.fitted(fitted).to_html()
        # Averaged over systems, the drops at each one's own PMs and repairs would blur away.
        busiest = fleet.names[int((fleet.failure_counts + fleet.pm_counts).argmax())]
        system = busiest if (model.pm or model.repair) and len(fleet) > 1 else analysis.use_system
        if system is None and isinstance(fitted, MixedFit):
            system = fleet.names[int(fleet.end.argmax())]
        if analysis.pattern.shape != "constant":
            yield fits.intensity(fitted, system=system).to_html()
    # Each baseline's docstring opens with its formula.
    formula = " ".join((type(model.baseline).__doc__ or "").split("\n\n")[0].replace("`", "").split())
    yield blocks.paragraph(f"The model's intensity at age t is {formula}" if formula.startswith("λ") else "")
    yield estimates(fitted)
    yield blocks.notes([*model._meanings(), *plain(fitted.notes)])


def bathtub(analysis: Analysis) -> Iterator[str]:
    pattern, unit = analysis.hint or analysis.pattern, analysis.fleet.unit
    if pattern.shape != "bathtub" or (turning := pattern.turning) is None:
        return
    where = f"age {span(turning.tau, unit, 3)} (95% interval {rough(turning.lower, 3)} to {rough(turning.upper, 3)})"
    if analysis.hint:
        yield blocks.paragraph(
            "A bathtub is not established, but the log does not rule one out. If it is real, the rate is "
            f"least at {where}."
        )
    else:
        yield blocks.paragraph(f"The rate is least at {where}. PM before that age would do harm, not good.")
    yield scene_of(pattern.trial.pooled, "components").to_html()


def checks(analysis: Analysis) -> Iterator[str]:
    tail, test = analysis.fit_p, analysis.goodness
    if test is not None:
        basis = f"It was tested against {test.samples} logs simulated from it: {p_value(test.p_value)}."
        yield blocks.lead(
            test._verdict(), basis + " Passing does not prove it right." * (test.p_value > 0.05)
        )
        yield blocks.notes(plain(test.notes))
    elif tail is not None:
        verdict = "fall" if tail > 0.05 else "do not fall"
        yield blocks.lead(
            f"The failures {verdict} at the ages where the model expects them ({p_value(tail)}).",
            "This test takes the estimates as exact, so it is lenient.",
        )
    elif isinstance(analysis.fit, MixedFit):
        yield blocks.paragraph("There is no test of fit for this model. Judge it by the residuals.")
    elif len(analysis.fleet.failure_times) < 5:
        yield blocks.paragraph("There are too few failures to check the model.")
        return
    yield fits.residuals(analysis.fit).to_html()
    if isinstance(analysis.fit, MixedFit):
        yield blocks.notes(
            ["Each system's level is fitted to its own failures, which trims the largest residuals."]
        )
