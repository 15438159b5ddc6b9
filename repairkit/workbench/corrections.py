"""The options that the user has set. Every control of the first two steps reads and changes these."""

import io
import os
from collections.abc import Callable, Mapping
from typing import Any

from repairkit.data.reading.options import Reading, line_numbers, several
from repairkit.data.reading.proposal import combined
from repairkit.data.reading.recipe import recipe_text, saved_options
from repairkit.errors import DataError

TABLES = ("register", "pm_log")


class Upload(io.BytesIO):
    """An uploaded file, which prints as its name."""

    def __init__(self, file: Mapping[str, Any]) -> None:
        super().__init__(bytes(file["content"]))
        self.title = os.path.basename(file["name"])

    def __str__(self) -> str:
        return self.title


class Corrections:
    """Holds the options and their earlier states, and calls ``changed`` after each change."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.options: dict[str, Any] = {}
        self._changed = changed
        self._earlier: list[dict[str, Any]] = []
        self._from_recipe: dict[str, Any] = {}

    def start(self, options: Mapping[str, Any]) -> None:
        """Begin again, for a new log."""
        self.options, self._earlier, self._from_recipe = dict(options), [], {}

    def change(self, **changes: Any) -> None:
        """Set some options. ``None``, or an empty value, takes an option away."""
        options = self.options | changes
        self.replace({name: value for name, value in options.items() if not _is_empty(value)})

    def replace(self, options: dict[str, Any]) -> None:
        """Take these options in place of all that are set."""
        self._earlier.append(self.options)
        self.options = options
        self._changed()

    def adopt(self, options: Mapping[str, Any]) -> None:
        """Lay these options over those that are set."""
        self.replace(combined(self.parsed(), options))

    def confirm(self, topic: str) -> None:
        """Say that the assumed reading is right, on this topic of doubt."""
        self.change(confirm=[*several(self.parsed().get("confirm")), topic])

    def undo(self) -> None:
        """Take back the latest change."""
        if self._earlier:
            self.options = self._earlier.pop()
            self._changed()

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def parsed(self) -> dict[str, Any]:
        """The options, with what was typed into fields turned into values."""
        options = dict(self.options)
        for name, parse in _PARSERS.items():
            if isinstance(options.get(name), str):
                options[name] = parse(options[name])
        return options

    def reading(self) -> Reading:
        """The options as :func:`repairkit.read` takes them."""
        if (recipe := self.options.get("recipe")) is not None:
            self._unpack(recipe)
        options = self.parsed()
        for name in TABLES:
            _rewind(options.get(name))
        reading = Reading(**options)
        reading.from_recipe = frozenset(
            name for name, value in self._from_recipe.items() if options.get(name) is value
        )
        return reading

    def _unpack(self, recipe: Any) -> None:
        """Put a recipe's options in its place, so that the fields show them and each can be changed."""
        _rewind(recipe)
        saved = saved_options(recipe)[0]
        given = {name: value for name, value in self.parsed().items() if name != "recipe"}
        self.options = combined(Reading(**saved).given(), given)
        self._from_recipe = {name: value for name, value in self.options.items() if name not in given}

    def missing_table(self, sheets: list[str]) -> str:
        """The option, if any, for which a recipe names a table that has yet to be uploaded."""
        for name in TABLES:
            source = self.options.get(name)
            if isinstance(source, str) and source not in sheets and not os.path.isfile(source):
                return name
        return ""

    def recipe(self) -> str:
        """The options as a recipe. An uploaded table goes by its name, so the recipe belongs beside that file."""
        options = self.reading().given()
        named = {name: str(options[name]) for name in TABLES if isinstance(options.get(name), Upload)}
        return recipe_text(options | named)


def sorted_uploads(files: list[Upload]) -> tuple[list[Upload], dict[str, Any]]:
    """Of files that came together: the log's own, and the options for a recipe and the tables that it names."""
    recipe = next((file for file in files if file.title.lower().endswith(".toml")), None)
    if recipe is None:
        return files, {}
    saved, options = saved_options(recipe)[0], {"recipe": recipe}
    for name in TABLES:
        wanted = os.path.basename(str(saved.get(name, "")))
        if named := [file for file in files if file.title == wanted]:
            options[name] = named[0]
    return [file for file in files if file not in options.values()], options


def _rewind(source: Any) -> None:
    """An open file is read again after each correction."""
    if hasattr(source, "seek"):
        source.seek(0)


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str | list | dict) and not value)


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


def _line(text: str) -> int:
    if not text.isdecimal():
        raise DataError(f"The line of headings must be a number, not {text!r}.")
    return int(text)


_PARSERS: dict[str, Callable[[str], Any]] = {
    "where": _filters,
    "skip": line_numbers,
    "header": _line,
    "confirm": lambda text: text.replace(",", " ").split(),
}
