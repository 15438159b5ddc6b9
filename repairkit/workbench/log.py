"""The first two steps: choosing a log, and checking how it was read."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from repairkit.data import datasets
from repairkit.data.doubts import described
from repairkit.data.fleet import Fleet
from repairkit.data.reading import read_with
from repairkit.data.reading.load.sources import content
from repairkit.data.reading.options import Reading
from repairkit.data.reading.proposal import Proposal
from repairkit.display import counted, number, summary_of
from repairkit.reporting.blocks import table
from repairkit.scenes import scene_of
from repairkit.workbench.corrections import Corrections
from repairkit.workbench.parts import Status, bullets, button, field, page, picture, row, tag, text

_SHOWN = 6


class LogSteps(widgets.VBox):
    """Calls ``changed`` with each fleet that is read, and with ``None`` as soon as there is none."""

    def __init__(self, changed: Callable[[Fleet | None], None]) -> None:
        self.fleet: Fleet | None = None
        self._source: Any = None
        self._changed, self._name = changed, ""
        self.upload = widgets.FileUpload(description="Upload a log", button_style="primary", multiple=True)
        self.upload.observe(self._uploaded, "value")
        sets = datasets.catalogue()
        options = [
            (f"{name}: {entry.content}{' (simulated)' * entry.simulated}", name)
            for name, entry in sets.iterrows()
        ]
        self.dataset = widgets.Dropdown(options=[("choose one", None), *options])
        self.dataset.observe(self._picked, "value")
        self.status, self.summary, self.lines = Status(), widgets.HTML(), widgets.HTML()
        self.picture, self.suggestion = widgets.VBox(), widgets.VBox()
        self.corrections = Corrections(self._read)
        self.form = widgets.Accordion(
            [widgets.VBox([self.lines, self.corrections])], titles=["Correct the reading"]
        )
        self._check = widgets.VBox(
            [
                text(tag("h2", "2. Check how it was read")),
                self.status,
                self.suggestion,
                self.summary,
                self.picture,
                self.form,
            ],
            layout={"display": "none"},
        )
        choose = text(
            tag("h2", "1. Choose a log"),
            tag(
                "p",
                "CSV, text or a workbook, ideally with a row for each failure: the system, and its age or the "
                "date. Several files are read as one.",
            ),
        )
        super().__init__(
            [
                choose,
                row(field("Your own file", self.upload), field("Or a bundled set", self.dataset)),
                self._check,
            ]
        )

    def load(self, source: Any, options: dict[str, Any], name: str = "") -> None:
        """Read a new log. The corrections made for the last one are dropped."""
        if hasattr(source, "read"):
            # It will be read again after each correction.
            data = content(source).data
            source = data.encode() if isinstance(data, str) else data
        self._source, self._name = source, name
        self.dataset.value = None
        self.corrections.options = dict(options)
        self.form.selected_index = None
        self._read()

    def _uploaded(self, change: dict[str, Any]) -> None:
        if change["new"]:
            files = [bytes(file["content"]) for file in change["new"]]
            names = ", ".join(os.path.basename(file["name"]) for file in change["new"])
            self.load(files if len(files) > 1 else files[0], {}, names)

    def _picked(self, change: dict[str, Any]) -> None:
        if change["new"] is not None:
            # Or sending the same file again would not count as a change.
            self.upload.value = ()
            self._clear()
            self.corrections.options = {}
            self.form.layout.display = "none"
            self._show(datasets.load(change["new"]))

    def _clear(self) -> None:
        self.fleet, self.summary.value, self.picture.children = None, "", []
        self.suggestion.children = []
        self._check.layout.display = None
        self._changed(None)

    def _read(self) -> None:
        self._clear()
        reading, fleet = Reading(), None
        with self.status.doing(f"Reading {self._name or 'the log'}…"):
            reading = self.corrections.reading()
            try:
                fleet = read_with(self._source, reading)
            except Proposal as proposal:
                adopt = partial(self.corrections.adopt, proposal.guess)
                self.suggestion.children = [row(button("Try these settings", adopt, button_style="primary"))]
                raise
        self.corrections.show(reading)
        self.lines.value = page(_first_lines(reading))
        self.form.layout.display = None
        if fleet is None:
            self.form.selected_index = 0
            self.summary.value = page(
                tag("p", "Each option has a field below. Or correct the file, and upload it again.")
            )
        else:
            self._show(replace(fleet, source=self._name or fleet.source))

    def _show(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.summary.value = page(_summary(fleet))
        with self.status.doing("Drawing…"):
            self.picture.children = picture(scene_of(fleet))
        self._changed(fleet)


def _first_lines(reading: Reading) -> str:
    if not reading.preview:
        return ""
    width = min(max(len(cells) for _, cells in reading.preview), 12)
    rows = [[*cells, *[""] * width] for _, cells in reading.preview]
    columns = {str(place + 1): [_short(cells[place]) for cells in rows] for place in range(width)}
    lines = [line for line, _ in reading.preview]
    return f"<p>{tag('strong', 'The top of the file')}</p>" + table(
        {"Line": lines, **columns}, words=list(columns)
    )


def _short(cell: Any) -> str:
    return str(cell)[:60]


def _summary(fleet: Fleet) -> str:
    unit = f" ({fleet.unit})" if fleet.unit else ""
    figures = {
        f"From age{unit}": fleet.start,
        f"To age{unit}": fleet.end,
        "Failures": fleet.failure_counts,
        "PMs": fleet.pm_counts,
    }
    columns = {heading: map(number, values[:_SHOWN].tolist()) for heading, values in figures.items()}
    more = len(fleet) - _SHOWN
    return "".join(
        [
            f"<p>{tag('strong', summary_of(fleet).title)}</p>",
            tag("p", f"Source: {fleet.source}") if fleet.source else "",
            bullets(fleet.notes),
            f"<p>{tag('strong', 'Open questions')}</p>{bullets(map(described, fleet.doubts))}"
            if fleet.doubts
            else "",
            table({"System": map(_short, fleet.names[:_SHOWN]), **columns}),
            tag("p", f"And {counted(more, 'more system')}.", "rk-caption") if more > 0 else "",
        ]
    )
