"""A field for each option of :func:`repairkit.read`."""

import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets

from repairkit.data.reading.options import CHOICES, KEYWORDS, MEANINGS, NONE, Reading, line_numbers, several
from repairkit.data.reading.proposal import combined
from repairkit.data.reading.recipe import recipe_text
from repairkit.errors import DataError
from repairkit.workbench.parts import button, field, row, tag, text

_AUTOMATIC = "automatic"
_MOST_LABELS = 40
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
_FILES = ("register", "pm_log", "recipe")
_BOUNDS = {
    "start": "a column, an age or a date",
    "end": "a column, an age or a date",
    "in_service": "a column, a date or unknown",
}
_TYPED = {
    "unit": "such as hours",
    "header": "a line number, or 0",
    "skip": "such as 1,5-7",
    "where": "such as Status = Closed; Type = PM*",
    "merge": "such as 1h",
}
_GROUPS = {
    "Columns": {
        "system": "System names",
        "time": "Ages, gaps or dates",
        "event": "Event labels",
        "count": "Failures on each row",
        "mode": "Failure mode",
        "cost": "Cost",
        "downtime": "Downtime",
        "restored": "Back up at",
        "ignore": "Leave out",
    },
    "Rows": {
        "where": "Keep only rows with",
        "merge": "Join rows within",
        "bad_rows": "Bad rows",
        "fill_down": "A blank system is",
    },
    "Times": {
        "times": "The times are",
        "last": "A system's last time is",
        "unit": "Unit",
        "start": "The records begin",
        "end": "The records end",
        "in_service": "Systems were new",
        "dates": "Dates are",
        "decimal": "Decimal mark",
    },
    "The file": {
        "layout": "Layout",
        "sheet": "Sheet",
        "header": "Line of headings",
        "skip": "Lines to leave out",
        "separator": "Between cells",
        "encoding": "Text encoding",
    },
    "Other files": {"register": "Asset register", "pm_log": "PM log", "recipe": "Recipe"},
}


class Corrections(widgets.VBox):
    """Holds the options that the user has set, and calls ``changed`` after each change."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.options: dict[str, Any] = {}
        self.fields: dict[str, widgets.Widget] = {}
        self.labels: dict[str, widgets.Dropdown] = {}
        self._changed, self._quiet, self._sheet_was_read = changed, False, False
        self._label_box = widgets.VBox()
        children = [self._label_box]
        for title, captions in _GROUPS.items():
            fields = [field(caption, self._control(name), name) for name, caption in captions.items()]
            children += [text(f"<p>{tag('strong', title)}</p>"), row(*fields)]
        super().__init__([*children, row(button("Undo all corrections", self._undo))])

    def _control(self, name: str) -> widgets.Widget:
        if name in _FILES:
            self.fields[name] = _OtherFile(lambda source: self._set(name, source), sheets=name != "recipe")
            return self.fields[name]
        if name in _BOUNDS:
            control = widgets.Combobox(placeholder=_BOUNDS[name], continuous_update=False)
        elif name in _TYPED:
            control = widgets.Text(placeholder=_TYPED[name], continuous_update=False)
        else:
            control = widgets.Dropdown(options=[(_AUTOMATIC, None), *_LISTS.get(name, ())])
        control.observe(lambda change: self._set(name, change["new"]), "value")
        self.fields[name] = control
        return control

    def _set(self, name: str, value: Any) -> None:
        if self._quiet:
            return
        if name == "sheet" and self._sheet_was_read:
            # Another sheet has other columns.
            self.options.clear()
        self.options[name] = value.strip() if name in _BOUNDS | _TYPED else value
        if value is None or (isinstance(value, str) and not value.strip()):
            del self.options[name]
        self._changed()

    def _set_label(self, label: str, meaning: str | None) -> None:
        labels = {**self.options.get("labels", {}), label: meaning}
        self._set("labels", {label: meaning for label, meaning in labels.items() if meaning} or None)

    def adopt(self, options: Mapping[str, Any]) -> None:
        """Lay these options over those that are set."""
        self.options = combined(self._parsed(), options)
        self._changed()

    def _undo(self) -> None:
        self.options.clear()
        self._changed()

    def reading(self) -> Reading:
        """The options as :func:`repairkit.read` takes them."""
        options = self._parsed()
        for name in _FILES:
            # An open file is read again after each correction.
            if hasattr(options.get(name), "seek"):
                options[name].seek(0)
        return Reading(**options)

    def recipe(self) -> str:
        """The options as a recipe. An uploaded table goes by its name, so the recipe belongs beside that file."""
        options = self.reading().given()
        named = {
            name: str(options[name])
            for name in ("register", "pm_log")
            if isinstance(options.get(name), _Upload)
        }
        return recipe_text(options | named)

    def _parsed(self) -> dict[str, Any]:
        options = dict(self.options)
        if isinstance(options.get("where"), str):
            options["where"] = _filters(options["where"])
        if isinstance(options.get("skip"), str):
            options["skip"] = line_numbers(options["skip"])
        if isinstance(header := options.get("header"), str):
            if not header.isdecimal():
                raise DataError(f"The line of headings must be a number, not {header!r}.")
            options["header"] = int(header)
        return options

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False

    def show(self, reading: Reading) -> None:
        """Offer the columns, sheets and labels that a reading found, and show what it made of them."""
        headings = reading.headings[:200]
        self._sheet_was_read = bool(headings)
        with self._quietly():
            for name, control in self.fields.items():
                value = self.options.get(name)
                if isinstance(control, _OtherFile):
                    control.show(value, reading.sheets)
                    continue
                if isinstance(value, Mapping):
                    value = "; ".join(
                        f"{key} = {each}" for key, own in value.items() for each in several(own)
                    )
                elif isinstance(value, list | tuple):
                    value = ",".join(map(str, value))
                if name in _BOUNDS | _TYPED:
                    control.value = "" if value is None else str(value)
                    if name in _BOUNDS:
                        control.options = [*KEYWORDS[name], *headings]
                    continue
                found = (
                    [*reading.sheets, *["all"] * (len(reading.sheets) > 1)]
                    if name == "sheet"
                    else [*headings, *[NONE] * (name in _COLUMNS and name != "time")]
                )
                offered = _LISTS.get(name) or [(each[:60], each) for each in found]
                guess = reading.roles.get(name) if value is None else None
                _offer(control, f"{_AUTOMATIC}: {guess[:40]}" if guess else _AUTOMATIC, offered, value)
            self._show_labels(reading.meanings)

    def _show_labels(self, meanings: Mapping[str, str | None]) -> None:
        given = {str(label): meaning for label, meaning in self.options.get("labels", {}).items()}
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
            title = text(f"<p>{tag('strong', 'Labels')} <code>labels</code></p>")
            self._label_box.children = [title, row(*fields)] if fields else []
        for label, control in self.labels.items():
            guess = f"{_AUTOMATIC}: {meanings[label]}" if meanings[label] else "not known: choose"
            guess = _AUTOMATIC if label == "*" else guess
            offered = [(meaning, meaning) for meaning in MEANINGS]
            _offer(control, _AUTOMATIC if label in given else guess, offered, given.get(label))


class _OtherFile(widgets.VBox):
    """A field for a further table: an upload, or a sheet of the log's own workbook."""

    def __init__(self, changed: Callable[[Any], None], *, sheets: bool) -> None:
        self._changed, self._sheets = changed, sheets
        self.upload, self.choice = widgets.FileUpload(), widgets.Dropdown(layout={"width": "98%"})
        self.upload.observe(self._uploaded, "value")
        self.choice.observe(lambda change: changed(change["new"]), "value")
        super().__init__([self.choice, self.upload])

    def _uploaded(self, change: dict[str, Any]) -> None:
        if change["new"]:
            file = _Upload(bytes(change["new"][0]["content"]))
            file.title = os.path.basename(change["new"][0]["name"])
            # Or sending the same file again would not count as a change.
            self.upload.value = ()
            self._changed(file)

    def show(self, source: Any, sheets: list[str]) -> None:
        """Offer the sheets, and show the table that is in use."""
        offered = [(f"sheet {name}"[:60], name) for name in sheets if self._sheets and len(sheets) > 1]
        if source is not None and not isinstance(source, str | os.PathLike | _Upload):
            # A DataFrame that came from Python cannot be the value of a widget.
            _offer(self.choice, "as given in Python", offered, None)
        else:
            _offer(self.choice, NONE, offered, source)


class _Upload(io.BytesIO):
    title = ""

    def __str__(self) -> str:
        return self.title


def _filters(text: str) -> dict[str, list[str]]:
    """``Status = Closed; Status = Done`` gives ``{"Status": ["Closed", "Done"]}``."""
    where: dict[str, list[str]] = {}
    for part in filter(str.strip, text.split(";")):
        column, mark, value = part.partition("=")
        if not mark:
            raise DataError(
                f"Write the filter {part.strip()!r} as a column and a value, such as Status = Closed."
            )
        where.setdefault(column.strip(), []).append(value.strip())
    return where


def _offer(control: widgets.Dropdown, automatic: str, offered: list[Any], value: Any) -> None:
    options = [(automatic, None), *offered]
    if all(value != each for _, each in options):
        options.append((str(value), value))
    if list(control.options) != options:
        control.options = options
    control.index = [each for _, each in options].index(value)
