"""A field for each option of :func:`repairkit.read`."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import ipywidgets as widgets

from repairkit.data.reading.options import CHOICES, KEYWORDS, MEANINGS, NONE, Reading
from repairkit.workbench.corrections import TABLES, Corrections, Upload
from repairkit.workbench.parts import field, row, set_visible, tag, text
from repairkit.workbench.wording import CAPTIONS, typed

_AUTOMATIC = "automatic"
_MOST_LABELS, _MOST_HEADINGS = 40, 200
_ENCODINGS = {
    "Unicode": "utf-8",
    "Western European": "cp1252",
    "Central European": "cp1250",
    "Cyrillic": "cp1251",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Hebrew": "cp1255",
    "Arabic": "cp1256",
    "Baltic": "cp1257",
    "Thai": "cp874",
    "Japanese": "cp932",
    "Simplified Chinese": "gbk",
    "Traditional Chinese": "cp950",
    "Korean": "cp949",
}
_LISTS: dict[str, list[Any]] = {
    **{name: [(choice, choice) for choice in choices] for name, choices in CHOICES.items()},
    "decimal": [("point: 12.5", "."), ("comma: 12,5", ",")],
    "layout": [("events: a row an event", "events")]
    + [(f"{kind}s: a {kind} a system", f"{kind}s") for kind in ("column", "row")],
    "fill_down": [("the system above", True)],
    "separator": [(name, name) for name in ("comma", "semicolon", "tab", "space", "|", NONE)],
    "encoding": [(f"{code}: {name}", code) for name, code in _ENCODINGS.items()],
}
_COLUMNS = ("system", "time", "event", "count", "mode", "cost", "downtime", "restored")
_BOUNDS = {
    "start": "a date, an age or a column",
    "end": "a date, an age or a column",
    "in_service": "a date, a column or unknown",
}
_TYPED = {
    "unit": "such as hours",
    "header": "a line number, or 0",
    "skip": "such as 1,5-7",
    "where": "such as Status = Closed; Type = PM*",
    "merge": "such as 1h",
    "confirm": "none",
}
_FURTHER = {
    "Columns": (*_COLUMNS, "ignore"),
    "Rows": ("where", "merge", "bad_rows", "fill_down", "confirm"),
    "Times": ("times", "last", "unit", "dates", "decimal"),
    "The file": ("layout", "sheet", "header", "skip", "separator", "encoding"),
}


class Fields:
    """The controls by option, laid out in four boxes: ``files``, ``meanings``, ``span`` and ``further``."""

    def __init__(self, corrections: Corrections) -> None:
        self.controls: dict[str, widgets.Widget] = {}
        self.labels: dict[str, widgets.Dropdown] = {}
        self._corrections, self._quiet, self._sheet_was_read = corrections, False, False
        self.files, self.meanings = self._row(*TABLES, "recipe"), widgets.VBox()
        self.files.layout.align_items = "flex-start"
        words = "An export lists work, and not the time without any. Give these if you know them."
        self.span = widgets.VBox(
            [text(tag("h3", "The span of the records"), tag("p", words)), self._row(*_BOUNDS)]
        )
        self.further = widgets.VBox(
            [
                part
                for title, names in _FURTHER.items()
                for part in (text(tag("h3", title)), self._row(*names))
            ]
        )

    def _row(self, *names: str) -> widgets.Box:
        self.controls |= {name: self._control(name) for name in names}
        return row(*(field(CAPTIONS[name], self.controls[name]) for name in names))

    def _control(self, name: str) -> widgets.Widget:
        if name in (*TABLES, "recipe"):
            return _OtherFile(name, partial(self._set, name))
        if name in _BOUNDS:
            control = widgets.Combobox(placeholder=_BOUNDS[name], continuous_update=False)
        elif name in _TYPED:
            control = widgets.Text(placeholder=_TYPED[name], continuous_update=False)
        else:
            control = widgets.Dropdown(options=[(_AUTOMATIC, None), *_LISTS.get(name, ())])
        control.observe(lambda change: self._set(name, change["new"]), "value")
        return control

    def _set(self, name: str, value: Any) -> None:
        if self._quiet:
            return
        options = self._corrections.options
        if name == "recipe":
            # It takes the place of the corrections so far, but cannot bring tables with it.
            self._corrections.replace({name: value} | {key: options[key] for key in TABLES if key in options})
        elif name == "sheet" and self._sheet_was_read:
            # Another sheet has other columns.
            self._corrections.replace({} if value is None else {name: value})
        else:
            self._corrections.change(**{name: value.strip() if name in _BOUNDS | _TYPED else value})

    def _set_label(self, label: str, meaning: str | None) -> None:
        labels = {**self._corrections.options.get("labels", {}), label: meaning}
        self._set("labels", {label: meaning for label, meaning in labels.items() if meaning})

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False

    def show(self, reading: Reading) -> None:
        """Offer the columns, sheets and labels that a reading found, and show what it made of them."""
        self._sheet_was_read = bool(reading.headings)
        with self._quietly():
            for name, control in self.controls.items():
                self._show(name, control, self._corrections.options.get(name), reading)
            self._show_labels(reading.meanings)

    def _show(self, name: str, control: widgets.Widget, value: Any, reading: Reading) -> None:
        headings = reading.headings[:_MOST_HEADINGS]
        if isinstance(control, _OtherFile):
            control.show(value, reading.sheets)
        elif name in _BOUNDS | _TYPED:
            control.value = "" if value is None else typed(value)
            if name in _BOUNDS:
                control.options = [*KEYWORDS[name], *headings]
                control.placeholder = reading.roles.get(name, _BOUNDS[name])
        else:
            if name == "sheet":
                found = [*reading.sheets, *["all"] * (len(reading.sheets) > 1)]
            else:
                found = [*headings, *[NONE] * (name in _COLUMNS and name != "time")]
            offered = _LISTS.get(name) or [(each[:60], each) for each in found]
            guess = reading.roles.get(name) if value is None else None
            value = typed(value) if isinstance(value, list | tuple) else value
            _offer(control, f"{_AUTOMATIC}: {guess[:40]}" if guess else _AUTOMATIC, offered, value)

    def _show_labels(self, meanings: Mapping[str, str | None]) -> None:
        given = {
            str(label): meaning for label, meaning in self._corrections.options.get("labels", {}).items()
        }
        # Unknown labels first, so that a long list can be worked through.
        meanings = {**meanings, **({"*": None} if len(meanings) > 2 or "*" in given else {})}
        labels = sorted(meanings, key=lambda label: meanings[label] is not None)[:_MOST_LABELS]
        if set(labels) != set(self.labels):
            self.labels = {label: widgets.Dropdown() for label in labels}
            for label, control in self.labels.items():
                control.observe(lambda change, label=label: self._set_label(label, change["new"]), "value")
            fields = [
                field(
                    {"": "A blank means", "*": "Any other label means"}.get(label, f"“{label[:60]}” means"),
                    control,
                )
                for label, control in self.labels.items()
            ]
            title = text(tag("h3", CAPTIONS["labels"]))
            self.meanings.children = [title, row(*fields)] if fields else []
        for label, control in self.labels.items():
            guess = f"{_AUTOMATIC}: {meanings[label]}" if meanings[label] else "not known: choose"
            guess = _AUTOMATIC if label == "*" else guess
            offered = [(meaning, meaning) for meaning in MEANINGS]
            _offer(control, _AUTOMATIC if label in given else guess, offered, given.get(label))


class _OtherFile(widgets.VBox):
    """A field for a further file. A table may also be a sheet of the log's own workbook."""

    def __init__(self, name: str, changed: Callable[[Any], None]) -> None:
        self._changed, self._is_table = changed, name in TABLES
        words = {"register": "Add a register", "pm_log": "Add a PM log", "recipe": "Load a recipe"}[name]
        self.upload = widgets.FileUpload(description=words, layout={"width": "98%"})
        self.choice = widgets.Dropdown(layout={"width": "98%"})
        self.upload.observe(self._uploaded, "value")
        self.choice.observe(lambda change: changed(change["new"]), "value")
        super().__init__([self.upload, self.choice])

    def _uploaded(self, change: dict[str, Any]) -> None:
        if change["new"]:
            file = Upload(change["new"][0])
            # Or sending the same file again would not count as a change.
            self.upload.value = ()
            self._changed(file)

    def show(self, source: Any, sheets: list[str]) -> None:
        """Offer the sheets, and show the table that is in use."""
        offered = [(f"sheet {name}"[:60], name) for name in sheets if len(sheets) > 1]
        set_visible(self.choice, self._is_table and (bool(offered) or source is not None))
        if source is not None and not isinstance(source, str | os.PathLike | Upload):
            # A DataFrame that came from Python cannot be the value of a widget.
            _offer(self.choice, "as it was given", offered, None)
        else:
            _offer(self.choice, NONE, offered, source)


def _offer(control: widgets.Dropdown, automatic: str, offered: list[Any], value: Any) -> None:
    options = [(automatic, None), *offered]
    if all(value != each for _, each in options):
        options.append((str(value), value))
    if list(control.options) != options:
        control.options = options
    control.index = [each for _, each in options].index(value)
