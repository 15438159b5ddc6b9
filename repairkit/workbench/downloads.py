"""The last step: the report, and the log as it was understood."""

import tempfile
from base64 import b64encode
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path, PurePath
from typing import Any

import ipywidgets as widgets

from repairkit.data.fleet import Fleet
from repairkit.data.writing import tidy_csv
from repairkit.errors import DataError
from repairkit.planning.costs import Costs
from repairkit.reporting.analysis import Analysis, analyse, with_costs
from repairkit.reporting.result import report_on
from repairkit.workbench.parts import Status, button, field, page, row, set_visible, tag, text

_KINDS = {
    "report.html": ("Make the report", "text/html"),
    "report.ipynb": ("Make it as a notebook", "application/x-ipynb+json"),
    "tidy.csv": ("Make the tidy log", "text/csv"),
    "recipe.toml": ("Save the corrections as a recipe", "application/toml"),
}


class DownloadStep(widgets.VBox):
    """Makes each file on request, and offers it as a link that needs no server."""

    def __init__(
        self,
        costs: Callable[[], Costs | None],
        analysed: Callable[[], Analysis | None],
        recipe: Callable[[], str],
    ) -> None:
        self._costs, self._analysed, self._recipe = costs, analysed, recipe
        self._fleet: Fleet | None = None
        self.title = widgets.Text(placeholder="automatic")
        self.horizon = widgets.Text(placeholder="automatic")
        for control in (self.title, self.horizon):
            control.observe(self.withdraw, "value")
        self.buttons = {kind: button(words, partial(self._make, kind)) for kind, (words, _) in _KINDS.items()}
        self.buttons["report.html"].button_style = "primary"
        self.status, self.link = Status(), widgets.HTML()
        fields = row(field("Title", self.title), field("Forecast how far, in the log's unit", self.horizon))
        super().__init__(
            [
                text(tag("h2", "5. Download the report")),
                fields,
                row(*self.buttons.values()),
                self.status,
                self.link,
            ]
        )
        self.layout.margin = "0 0 80px"

    def show(self, fleet: Fleet | None) -> None:
        """Start afresh with this fleet."""
        self._fleet = fleet
        set_visible(self, fleet is not None)
        self.withdraw()

    def withdraw(self, _: Any = None) -> None:
        """Take away a link whose file no longer matches the page."""
        self.link.value = self.status.value = ""

    def _make(self, kind: str) -> None:
        if (fleet := self._fleet) is None:
            return
        self.withdraw()
        with self.status.doing("Writing…"):
            if kind.startswith("report"):
                data = self._report(fleet, kind)
            else:
                data = (tidy_csv(fleet) if kind == "tidy.csv" else self._recipe()).encode()
            # A bundled set's source is its citation, which makes no file name.
            named = 0 < len(fleet.source) < 80 and not fleet.source.endswith(".")
            name = escape(f"{PurePath(fleet.source).stem}-{kind}" if named else kind)
            address = f"data:{_KINDS[kind][1]};base64,{b64encode(data).decode()}"
            size = f"{len(data) / 1e6:.1f} MB" if len(data) > 1e6 else f"{len(data) // 1000 + 1} kB"
            self.link.value = page(
                f'<p><a download="{name}" href="{address}">Download {name}</a> ({size})</p>'
            )

    def _report(self, fleet: Fleet, kind: str) -> bytes:
        try:
            horizon = float(self.horizon.value) if self.horizon.value.strip() else None
        except ValueError:
            raise DataError(
                f"How far to forecast must be a plain number, such as 1000, not {self.horizon.value!r}."
            ) from None
        costs, known = self._costs(), self._analysed()
        if known and horizon is None:
            analysis = with_costs(known, costs)
        else:
            analysis = analyse(fleet, costs, horizon, advance=self.status.progress("Analysing…"))
        made = report_on(analysis, self.title.value.strip())
        if kind == "report.html":
            return made.html(progress=self.status.progress("Drawing…")).encode()
        with tempfile.TemporaryDirectory() as folder:
            made.save(path := Path(folder) / kind)
            return path.read_bytes()
