"""The sections that bear on decisions: the forecast, the policy, PM, the systems and stress."""

import math
import platform
from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

import repairkit
from repairkit.display import joined, number, p_value, percent
from repairkit.errors import DataError, FitError
from repairkit.inference.selection.bayesian import Selection
from repairkit.inference.selection.candidates import has_pm
from repairkit.planning.threshold import threshold_policy
from repairkit.reporting import blocks, findings, prospects, sliders
from repairkit.reporting.advice import policy_in_words
from repairkit.reporting.analysis import Analysis
from repairkit.reporting.assessment import Assessment
from repairkit.reporting.blocks import MOST_ROWS
from repairkit.reporting.candidates import EFFECT, plain_name
from repairkit.reporting.columns import ColumnTest
from repairkit.reporting.evidence import estimates, p_cell, picture
from repairkit.reporting.money import logged_cost
from repairkit.reporting.pattern import pm_gain
from repairkit.reporting.words import count, first_sentence, quoted, rough, span
from repairkit.scenes import scene_of


def forecast(analysis: Analysis) -> Iterator[str]:
    projection = analysis.projection
    if words := prospects.forecast(analysis):
        yield blocks.lead(*words)
    if projection is None:
        return
    yield blocks.paragraph(
        "Each system carries on from the end of its observation. The range allows for chance and for the "
        "doubt about the model's parameters, for the models that come closest, and for any scatter beyond chance. "
        "It cannot allow for a change that has yet to come."
    )
    yield sliders.forecast_explorer(analysis, projection).to_html()
    if len(rows := projection.by_model) > 1:
        yield blocks.paragraph("The chosen model and those that come closest say this, each on its own.")
        yield blocks.table(
            {
                "Model": rows,
                "Expected": [count(each.expected) for each in rows.values()],
                "95% range": [f"{rough(each.lower, 7)} to {rough(each.upper, 7)}" for each in rows.values()],
            },
            chosen=0,
        )


def policy(analysis: Analysis) -> Iterator[str]:
    assessment, plan = analysis.assessment, analysis.plan
    found, costs = plan.policy, plan.costs
    if found is None:
        yield blocks.lead(*findings.action(analysis))
        if not assessment.wears:
            yield blocks.paragraph("No costs would change this, so there are no cost sliders.")
        return
    models = "the chosen model" + " and those close to it" * isinstance(plan.models, Selection)
    logged = logged_cost(assessment.scope.whole)
    if costs:
        yield blocks.lead(*findings.action(analysis))
        repair, pm, replacement = map(number, (costs.repair, costs.pm, costs.replacement))
        prices = f"A repair costs {repair}, a PM {pm} and a replacement {replacement}."
    else:
        prices = "No costs were given, so the sliders open at an example. It is not a recommendation."
    if logged:
        prices += f" The log's mean cost of a failure is {rough(logged, 3)}" + (
            "." if costs else ", which the example takes as the cost of a repair."
        )
    yield blocks.paragraph(
        f"{prices} The policy has the least expected cost in the long run, under {models}. Count downtime "
        "in the cost of a repair."
    )
    title = "What is best at your costs?" if costs else "What would be best at these example costs?"
    yield sliders.cost_explorer(analysis, found, title).to_html()
    remarks = []
    if assessment.scope.renews_at_failure:
        remarks.append(
            "A failure brings a new system here, so the cost of a repair must include that system."
        )
    elif not has_pm(assessment.scope.lives):
        remarks.append(
            "The log has no PM, so it cannot say what one would do. An overhaul that leaves a system as "
            "good as new counts as a replacement."
        )
    if assessment.choice.systems_differ:
        remarks.append(
            "The policy is one rule for the fleet's own systems. The worse ones would pay to replace sooner, if "
            "their successors were to be as bad."
        )
    if plan.if_pm_works:
        remarks.append(
            "If PM does work as the best PM model says: "
            + " ".join(policy_in_words(assessment, plan.if_pm_works))
        )
    if costs:
        remarks += [
            first_sentence(note) for note in found.notes if "chance that" in note or "simulated" in note
        ]
    yield blocks.notes(remarks)
    if (
        costs
        and costs.pm
        and assessment.pattern.shape == "bathtub"
        and not (assessment.typical.pm or assessment.terms.columns or assessment.scope.renews_at_failure)
    ):
        yield from _bathtub_pm(assessment, costs.pm / costs.repair)


def _bathtub_pm(assessment: Assessment, cost_ratio: float) -> Iterator[str]:
    rows = {}
    for rho in (1.0, 0.9, 0.75):
        try:
            found = threshold_policy(
                assessment.choice.best.pooled, rho=rho, cost_ratio=cost_ratio, pm_count=3
            )
        except (DataError, FitError):
            continue
        beyond = " (beyond the ages seen)" * bool(found.times[-1] > assessment.oldest)
        rows[percent(rho)] = "; ".join(rough(each, 3) for each in found.times) + beyond
    if rows:
        yield blocks.paragraph(
            "A PM that removes wear without bringing back the early failures could do better than "
            "replacement. The log does not show how much wear a PM removes, so these schedules are only "
            "what-ifs."
        )
        yield blocks.table({"Share of age removed": rows, "Ages of the first three PMs": rows.values()},
                           words=["Ages of the first three PMs"])  # fmt: skip


def maintenance(analysis: Analysis) -> Iterator[str]:
    assessment = analysis.assessment
    if (words := findings.maintenance(assessment)) is None:
        return
    yield blocks.lead(*words)
    if gain := pm_gain(assessment.choice):
        yield blocks.paragraph(
            f"The best model with a PM effect is “{plain_name(gain[0].candidate)}”. Its margin over the best one "
            f"without is {gain[1] - EFFECT:.1f}, and the effect counts as shown if that is above 0."
        )
    if selection := analysis.pm_selection:
        fits = selection.fits.values()
        names = {each.pooled.name: plain_name(each.candidate) for each in assessment.choice.trials}
        yield blocks.paragraph(
            "These probabilities start from even odds that PM does anything, and weigh each model by its "
            "marginal likelihood. Models that fit alike may still disagree about another PM interval."
        )
        yield blocks.table(
            {
                "Model": [names[each.name] for each in fits],
                "Probability": [
                    percent(round(each, 2) if 0.01 < each < 0.99 else each)
                    for each in selection.probabilities
                ],
                "What it says": [
                    each.model.pm.meaning() if each.model.pm else "PM changes nothing." for each in fits
                ],
            },
            words=["What it says"],
        )
        yield blocks.notes(
            f"{joined([quoted(names[selection.fits[each].name]) for each in group])} cannot be told apart on this log."
            for group in selection.ties
        )


def systems(analysis: Analysis) -> Iterator[str]:
    yield from _levels(analysis)
    yield from _columns(analysis.columns)


def _levels(analysis: Analysis) -> Iterator[str]:
    assessment, levels = analysis.assessment, analysis.levels
    choice = assessment.choice
    if math.isnan(choice.spread_p) or (words := findings.systems(analysis)) is None:
        return
    yield blocks.lead(*words)
    factor = math.exp(choice.mixed.params["sd_level"])
    if levels is None:
        upper = math.exp(min(choice.mixed.conf_int().loc["sd_level", "upper"], 20))
        yield blocks.paragraph(
            "That does not make them identical: their rates could typically differ from the fleet's by a "
            f"factor of up to {rough(upper, 3)}. Some system always has the most failures, so do not single "
            "it out on that alone."
        )
    else:
        yield blocks.paragraph(
            f"Two systems in three lie within a factor of {rough(factor, 3)} of the typical rate "
            f"({p_value(choice.spread_p)} against no difference). Each estimate is drawn toward the typical "
            "rate, the more so the fewer failures it rests on."
        )
        yield picture(scene_of(assessment.fit, "systems"), assessment.fit)
        shown = levels.head(MOST_ROWS)
        yield blocks.table(
            {
                "System": shown.index,
                "Failures": map(number, shown["failures"]),
                "Rate ÷ typical": map(rough, shown["level"]),
                "95% interval": [
                    f"{rough(a)} to {rough(b)}"
                    for a, b in zip(shown["level_lower"], shown["level_upper"], strict=True)
                ],
            }
        )


def _columns(tests: list[ColumnTest]) -> Iterator[str]:
    if tests:
        yield blocks.paragraph(
            "Each of the log's columns was tried on its own. The p-values allow for how many there are."
        )
        meanings = [each.meaning if each.linked else "No clear link with the failure rate." for each in tests]
        columns, tails = [each.name for each in tests], [p_cell(each.p_value) for each in tests]
        yield blocks.table({"Column": columns, "p-value": tails, "Finding": meanings}, words=["Finding"])


def stress(analysis: Analysis) -> Iterator[str]:
    assessment = analysis.assessment
    if (test := assessment.stress) is None or (words := findings.acceleration(assessment)) is None:
        return
    palt = test.fit
    yield blocks.lead(*words)
    age = float(f"{assessment.oldest:.2g}")
    use = palt.band(times=[age], condition="use").iloc[0]
    yield blocks.paragraph(
        f"By age {span(age, palt.fleet.unit)}, a system at use stress is expected to fail "
        f"{count(use['estimate'])} times (95% interval {count(use['lower'])} to {count(use['upper'])})."
    )
    if palt is not assessment.fit:
        yield picture(scene_of(palt, "fit"), palt)
        yield estimates(palt)
    yield blocks.notes(test.shape_test.notes if test.shape_test else ())


def methods(analysis: Analysis) -> Iterator[str]:
    clock = (
        "each system's age" if analysis.assessment.scope.ages_known else "the time since the records begin"
    )
    yield blocks.notes(
        f"The {name} could not be worked out. {why}" for name, why in analysis.problems.items()
    )
    yield blocks.paragraph(
        f"Failures are modelled as a point process in {clock}, and every model is fitted by "
        "maximum likelihood. Unless a model says otherwise, a repair leaves the system as it was just "
        "before it failed. PM is preventive maintenance, and the intensity is the failure rate at a given "
        "age."
    )
    yield blocks.paragraph(
        "A model's gain is twice its log-likelihood above that of a constant rate, divided by any scatter beyond "
        "chance. A season and a change on one date are tried before wear is claimed. The "
        "hurdles are set so that about one constant-rate log in twenty, or fewer, is "
        "given a trend. Differences between systems are a log-normal factor on the intensity, tested at 5%."
    )
    yield blocks.paragraph(
        "Parameters have profile-likelihood intervals, and bands hold at each age separately. All of them "
        "take the chosen model as given. A policy minimises the long-run cost of repairs, PM and "
        "replacement per unit of age, without discounting, averaged over the plausible parameters and the "
        "closest models."
    )
    yield blocks.paragraph(
        "The worst systems are ranked by credibility estimates (Bühlmann and Straub, 1970). In the kit's own terms, "
        f"the chosen model is {analysis.assessment.fit.name}."
    )
    libraries = f"NumPy {np.__version__}, SciPy {scipy.__version__}, pandas {pd.__version__}"
    yield blocks.paragraph(
        f"Made with repairkit {repairkit.__version__} on Python {platform.python_version()} ({libraries}). "
        f"Seed {analysis.seed}. The same log, settings and versions give the same report."
    )
