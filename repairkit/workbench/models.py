"""The third step: the report's findings and its ranking, and a look at any of the models."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as widgets

from repairkit.data.fleet import Fleet
from repairkit.display import summary_of
from repairkit.reporting.analysis import Analysis, analyse
from repairkit.reporting.blocks import lead
from repairkit.reporting.result import report_on
from repairkit.scenes import kinds, scene_of
from repairkit.workbench.parts import Status, button, field, page, picture, row, set_visible, tag, text
from repairkit.workbench.wording import in_words

# Past this, the analysis takes long enough to get in the way of correcting the reading.
_UNASKED_FAILURES = 2000
_VIEWS = {
    "fit": "Fit to the failures",
    "intensity": "Intensity",
    "mtbf": "Mean time between failures",
    "residuals": "Residuals",
    "systems": "Differences between systems",
    "components": "Early and late failures",
}


class ModelStep(widgets.VBox):
    """Calls ``changed`` with the analysis of each fleet, and with ``None`` while there is none."""

    def __init__(self, changed: Callable[[Analysis | None], None]) -> None:
        self.analysis: Analysis | None = None
        self._changed = changed
        self._fleet: Fleet | None = None
        self._fits: dict[str, Any] = {}
        self.status, self.findings = Status(), widgets.HTML()
        self.compare = button("Compare models", self._analyse, button_style="primary")
        self.model, self.view = widgets.Dropdown(), widgets.Dropdown()
        self.model.observe(self._chosen, "value")
        self.view.observe(self._draw, "value")
        self.detail, self._body = widgets.VBox(), widgets.VBox()
        self._choices = row(field("Look at a model", self.model), field("Picture", self.view))
        super().__init__([text(tag("h2", "3. Compare models")), self.status, self._body])

    def show(self, fleet: Fleet | None) -> None:
        """Start afresh with this fleet."""
        self._fleet, self.analysis, self._fits = fleet, None, {}
        self.status.value, self._body.children = "", []
        set_visible(self, fleet is not None)
        self._changed(None)
        if fleet is not None and len(fleet.failure_times) > _UNASKED_FAILURES:
            warning = text(tag("p", "This log is large, so comparing may take minutes."))
            self._body.children = [warning, row(self.compare)]
        elif fleet is not None and fleet.doubts:
            advice = text(
                tag("p", "Answer the questions above if you can. The report weighs any that stay open.")
            )
            self._body.children = [advice, row(self.compare)]
        elif fleet is not None:
            self._analyse()

    def _analyse(self) -> None:
        if self._fleet is None or self.analysis is not None:
            return
        self._body.children = []
        with self.status.doing(message := "Fitting and testing the models…"):
            analysis = analyse(self._fleet, advance=self.status.progress(message))
            found = report_on(analysis)
            said = "".join(
                lead(each.headline, each.detail) for each in found.findings if each.topic != "Action"
            )
            # This page has steps where the report has sections.
            said = said.replace("“Methods” says", "the report says")
            self.findings.value = page(said, found.section("models").body)
            self.analysis = analysis
        if self.analysis is None:
            return
        choice = self.analysis.assessment.choice
        fits = {trial.candidate.name: choice.fit_of(trial) for trial in choice.trials}
        fits[choice.best.candidate.name] = self.analysis.assessment.fit
        self.model.options = list(fits)
        self.model.index = 0
        self._fits = fits
        self._body.children = [self.findings, self._choices, self.detail]
        self._chosen()
        self._changed(self.analysis)

    def _chosen(self, _: Any = None) -> None:
        if (fit := self._fits.get(self.model.value)) is None:
            return
        offered, before = [kind for kind in _VIEWS if kind in kinds(fit)], self.view.value
        if [kind for _, kind in self.view.options] != offered:
            self.view.options = [(_VIEWS[kind], kind) for kind in offered]
            self.view.value = before if before in offered else offered[0]
        if self.view.value == before:
            self._draw()

    def _draw(self, _: Any = None) -> None:
        if (fit := self._fits.get(self.model.value)) is not None and self.view.value:
            summary = summary_of(fit)
            self.detail.children = [text(replace(summary, notes=[*map(in_words, summary.notes)]).html())]
            with self.status.doing("Drawing…"):
                self.detail.children = [*picture(scene_of(fit, self.view.value)), *self.detail.children]
