"""The first two steps: choosing a log, and checking how it was read."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as widgets

from repairkit.data import datasets
from repairkit.data.fleet import Fleet, history_of
from repairkit.data.reading import read_with
from repairkit.data.reading.load.sources import content
from repairkit.data.reading.options import Question, Reading
from repairkit.data.reading.proposal import Proposal
from repairkit.display import counted, number, summary_of
from repairkit.errors import DataError
from repairkit.messages import option
from repairkit.reporting.blocks import table
from repairkit.scenes import scene_of
from repairkit.workbench.columns import Filters, Preview
from repairkit.workbench.corrections import Corrections, Upload, sorted_uploads
from repairkit.workbench.fields import Fields
from repairkit.workbench.parts import (
    Status,
    bullets,
    button,
    field,
    folded,
    page,
    picture,
    row,
    set_visible,
    tag,
    text,
)
from repairkit.workbench.questions import Questions, guess_card

_SHOWN, _DROPPED_SHOWN = 6, 20
_CHOOSE = (
    "An export of work orders, or any table with a row for each failure: CSV, text or a workbook. Several files "
    "are read as one. If you saved a recipe last time, upload it with them."
)


class LogSteps(widgets.VBox):
    """Calls ``changed`` with each fleet that is read, and with ``None`` as soon as there is none."""

    def __init__(self, changed: Callable[[Fleet | None], None]) -> None:
        self.fleet: Fleet | None = None
        self._source: Any = None
        self._changed, self._name = changed, ""
        self.upload = widgets.FileUpload(description="Upload a log", button_style="primary", multiple=True)
        self.upload.observe(self._uploaded, "value")
        options = [
            (f"{name}: {entry.content}{' (simulated)' * entry.simulated}", name)
            for name, entry in datasets.catalogue().iterrows()
        ]
        self.dataset = widgets.Dropdown(options=[("choose one", None), *options])
        self.dataset.observe(self._picked, "value")
        self.corrections = corrections = Corrections(self._read)
        self.fields, self.questions = Fields(corrections), Questions(corrections)
        self.preview, self.filters = Preview(corrections), Filters(corrections)
        self.status, self.summary, self.lines = Status(), widgets.HTML(), widgets.HTML()
        self.picture, self.guess = widgets.VBox(), widgets.VBox()
        self.further = widgets.Accordion(
            [widgets.VBox([self.lines, self.fields.further])], titles=["All other settings"]
        )
        self.undo = button("Undo the last change", corrections.undo)
        controls = [self.preview, self.fields.meanings, self.filters, self.fields.span, self.further]
        self._form = widgets.VBox(
            [*controls, row(self.undo, button("Undo all", lambda: corrections.replace({})))]
        )
        self.further.layout.margin = "12px 0 4px"
        top = [text(tag("h2", "2. Check how it was read")), self.status, self.guess]
        # What the controls lead to comes after them, so that they stay put while the log is read again.
        self._check = widgets.VBox([*top, self._form, self.summary, self.questions, self.picture])
        for hidden in (self._check, self.fields.files):
            set_visible(hidden, False)
        choices = row(field("Your own file", self.upload), field("Or a bundled set", self.dataset))
        super().__init__(
            [text(tag("h2", "1. Choose a log"), tag("p", _CHOOSE)), choices, self.fields.files, self._check]
        )

    def load(self, source: Any, options: dict[str, Any], name: str = "") -> None:
        """Read a new log. The corrections made for the last one are dropped."""
        if hasattr(source, "read"):
            # It will be read again after each correction.
            data = content(source).data
            source = data.encode() if isinstance(data, str) else data
        self._source, self._name = source, name
        self.dataset.index, self.further.selected_index = 0, None
        self.corrections.start(options)
        self._read()

    def _uploaded(self, change: dict[str, Any]) -> None:
        if not change["new"]:
            return
        self._clear(correctable=False)
        logs: list[Upload] = []
        with self.status.doing("Opening…"):
            logs, options = sorted_uploads([Upload(file) for file in change["new"]])
            if not logs:
                raise DataError("That is a recipe with no log. Choose the log and its recipe together.")
        if logs:
            files = [file.getvalue() for file in logs]
            self.load(files if len(files) > 1 else files[0], options, ", ".join(map(str, logs)))

    def _picked(self, change: dict[str, Any]) -> None:
        if change["new"] is not None:
            # Or sending the same file again would not count as a change.
            self.upload.value = ()
            self._clear(correctable=False)
            self.corrections.start({})
            self._show(datasets.load(change["new"]))

    def _clear(self, *, correctable: bool) -> None:
        self.fleet, self.summary.value = None, ""
        self.picture.children = self.guess.children = []
        self.questions.show([])
        set_visible(self._check, True)
        for controls in (self._form, self.fields.files):
            set_visible(controls, correctable)
        self._changed(None)

    def _read(self) -> None:
        self._clear(correctable=self._form.layout.display != "none" and bool(self.preview.roles))
        reading, fleet = Reading(), None
        with self.status.doing(f"Reading {self._name or 'the log'}…"):
            reading = self.corrections.reading()
            fleet = self._fleet_of(reading)
        for part in (self.fields, self.preview, self.filters):
            part.show(reading)
        self.lines.value, self.undo.disabled = page(_first_lines(reading)), not self.corrections.can_undo
        for controls in (self._form, self.fields.files):
            set_visible(controls, True)
        if fleet is not None:
            self._show(replace(fleet, source=self._name or fleet.source))
            return
        self.summary.value = page(tag("p", "The log cannot be read yet. The top of this step says why."))
        if not reading.columns and not self.guess.children:
            self.further.selected_index = 0

    def _fleet_of(self, reading: Reading) -> Fleet | None:
        try:
            return read_with(self._source, reading)
        except Question as question:
            if question.guess:
                self.guess.children = [guess_card(question, self.corrections)]
            if not isinstance(question, Proposal):
                raise
            return None
        except DataError:
            # The log's own table was found if there are headings, so it is the other one that failed.
            if reading.headings and (name := self.corrections.missing_table(reading.sheets)):
                wanted = f"The recipe also reads {getattr(reading, name)!r}. Upload it in "
                raise DataError(wanted + option(**{name: ...}) + ".") from None
            raise

    def _show(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.summary.value = page(_summary(fleet))
        self.questions.show(fleet.doubts)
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
    return tag("h3", "The top of the file") + table({"Line": lines, **columns}, words=list(columns))


def _short(cell: Any) -> str:
    return str(cell)[:60]


def _summary(fleet: Fleet) -> str:
    parts = [tag("h3", summary_of(fleet).title), tag("p", f"Source: {fleet.source}") if fleet.source else ""]
    if fleet.notes:
        parts += [bullets(fleet.notes)]
    if len(dropped := fleet.dropped):
        listed = {str(name): map(_short, cells) for name, cells in dropped.head(_DROPPED_SHOWN).items()}
        first = f": the first {_DROPPED_SHOWN}" * (len(dropped) > _DROPPED_SHOWN)
        parts += [
            folded(f"{counted(len(dropped), 'row')} set aside{first}", table(listed, words=list(listed)))
        ]
    return "".join([*parts, _systems(fleet)])


def _systems(fleet: Fleet) -> str:
    clock = ("age" if history_of(fleet).age_known.all() else "time") + f" ({fleet.unit})" * bool(fleet.unit)
    figures = {
        f"From {clock}": fleet.start,
        f"To {clock}": fleet.end,
        "Failures": fleet.failure_counts,
        "PMs": fleet.pm_counts,
    }
    columns = {heading: map(number, values[:_SHOWN].tolist()) for heading, values in figures.items()}
    more = len(fleet) - _SHOWN
    rest = tag("p", f"And {counted(more, 'more system')}.", "rk-caption") if more > 0 else ""
    return table({"System": map(_short, fleet.names[:_SHOWN]), **columns}) + rest
