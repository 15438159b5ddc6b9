"""The fourth step: costs, and the policy that they lead to."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from repairkit.errors import FitError
from repairkit.explorers.explorer import inputs_of
from repairkit.planning.costs import Costs
from repairkit.reporting.advice import advice
from repairkit.reporting.analysis import Analysis, with_costs
from repairkit.reporting.blocks import lead
from repairkit.reporting.plans import example_costs
from repairkit.reporting.sliders import cost_explorer
from repairkit.workbench.parts import Status, field, page, row, set_visible, tag, text

_EXAMPLE_REPAIR = 1000
_CAPTIONS = {"repair": "Cost of one repair", "pm": "Cost of one PM", "replacement": "Cost of a replacement"}


class CostStep(widgets.VBox):
    """Calls ``changed`` whenever the costs meant for the report change."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed, self._setting = changed, False
        self._analysis: Analysis | None = None
        self.prices = {name: widgets.FloatText() for name in _CAPTIONS}
        for price in self.prices.values():
            price.observe(self._typed, "value")
        self.wanted = widgets.Checkbox(description="Use these costs in the report", indent=False)
        self.wanted.observe(lambda _: changed(), "value")
        self.sliders: dict[str, widgets.Widget] = {}
        self.status, self.advice, self._policy = Status(), widgets.HTML(), widgets.VBox()
        words = (
            "The costs start as an example. Type your own, in any one currency and with the cost of "
            "downtime, or move the sliders."
        )
        fields = row(*(field(caption, self.prices[name]) for name, caption in _CAPTIONS.items()))
        self._form = widgets.VBox([text(tag("p", words)), fields, self.wanted])
        super().__init__(
            [text(tag("h2", "4. Set the costs")), self.advice, self._form, self.status, self._policy]
        )

    @property
    def costs(self) -> Costs | None:
        """The costs that are meant for the report."""
        return self._entered() if self.wanted.value else None

    def _entered(self) -> Costs:
        return Costs(**{name: price.value for name, price in self.prices.items()})

    def show(self, analysis: Analysis | None) -> None:
        """Show the policy of this analysis. Costs that the user has set are kept from one log to the next."""
        self._analysis = analysis
        if not self.wanted.value:
            example = (
                example_costs(analysis.assessment) if analysis and analysis.plan.policy else Costs(1, 0.5, 10)
            )
            self._set({name: getattr(example, name) * _EXAMPLE_REPAIR for name in _CAPTIONS})
        # Without established wear no cost can make PM pay, and sliders would suggest otherwise.
        self.advice.value = (
            page(lead(*advice(analysis.assessment, analysis.plan)))
            if analysis and not analysis.plan.policy
            else ""
        )
        set_visible(self._form, not self.advice.value)
        self._plan()

    def _set(self, prices: dict[str, float]) -> None:
        self._setting = True
        try:
            for name, price in prices.items():
                self.prices[name].value = float(f"{price:.10g}")
        finally:
            self._setting = False

    def _touched(self) -> None:
        # Example costs must not reach a report, but costs that the user has changed are meant for it.
        self.wanted.value = True
        self._changed()

    def _typed(self, _: Any) -> None:
        if not self._setting:
            self._touched()
            self._plan()

    def _plan(self) -> None:
        self.sliders, self._policy.children, self.status.value = {}, [], ""
        if self._analysis is None or self._analysis.plan.policy is None:
            return
        with self.status.doing("Working out the policy…"):
            priced = with_costs(self._analysis, self._entered())
            if priced.plan.policy is None:
                raise FitError(f"No policy could be worked out. {priced.problems.get('policy', '')}")
            explorer = cost_explorer(priced, priced.plan.policy, "What is best at these costs?")
            self._policy.children = [explorer.widget()]
            self.sliders = inputs_of(explorer)
            for name, slider in self.sliders.items():
                slider.observe(partial(self._slid, name), "value")

    def _slid(self, name: str, change: dict[str, Any]) -> None:
        self._set({name: change["new"] * self.prices["repair"].value})
        self._touched()
