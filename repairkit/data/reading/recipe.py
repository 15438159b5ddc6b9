"""Recipes: the options of a reading, saved as TOML for the next export."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from repairkit.data.reading.load.sources import content
from repairkit.data.reading.options import OPTIONS, Reading, several, shown
from repairkit.errors import DataError
from repairkit.messages import option

_FILES = ("register", "pm_log")
_TABLES = ("labels", "where")


def saved_options(recipe: Any) -> tuple[dict[str, Any], str]:
    """The options in a recipe, and its path if it has one."""
    data, path = content(recipe)
    name = f"The recipe {shown(os.path.basename(path))}" if path else "The recipe"
    try:
        saved = tomllib.loads(data if isinstance(data, str) else data.decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise DataError(f"{name} is not TOML in UTF-8: {error}. Correct it, or save it again.") from None
    known = [each for each in OPTIONS if each != "recipe"]
    if unknown := [key for key in saved if key not in known]:
        raise DataError(
            f"{name} sets {shown(unknown[0])}, which is no option. Choose from: {', '.join(known)}."
        )
    for key in _FILES:
        # A name that is not a file beside the recipe may be a sheet.
        if path and isinstance(saved.get(key), str) and (beside := Path(path).parent / saved[key]).is_file():
            saved[key] = str(beside)
    return saved, path


def follow_recipe(reading: Reading) -> str:
    """Fill in the options that the reading lacks from its recipe, and return the recipe's path."""
    if reading.recipe is None:
        return ""
    saved, path = saved_options(reading.recipe)
    given = reading.given()
    for key, value in saved.items():
        if key not in given:
            setattr(reading, key, value)
        elif key in _TABLES and isinstance(value, Mapping):
            setattr(reading, key, {**value, **given[key]})
        elif key == "confirm":
            reading.confirm = [*dict.fromkeys([*several(value), *given[key]])]
    reading.from_recipe, reading.recipe = frozenset(saved.keys() - given.keys()), None
    reading.check()
    return path


def recipe_text(options: Mapping[str, Any], folder: str | os.PathLike[str] | None = None) -> str:
    """The options as a recipe that will be kept in ``folder``, from which it names its files."""
    reading = Reading(**options)
    follow_recipe(reading)
    saved = reading.given()
    for key in _FILES:
        if not isinstance(source := saved.get(key, ""), str | os.PathLike):
            raise DataError("A recipe can hold only the name of a file for " + option(**{key: ...}) + ".")
        if os.path.isfile(source):
            path = Path(source).resolve()
            # Windows has no relative path from one drive to another.
            if folder is not None and Path(folder).resolve().drive == path.drive:
                path = Path(os.path.relpath(path, Path(folder).resolve()))
            saved[key] = path.as_posix()
    for key in _TABLES:
        if key in saved:
            saved[key] = {str(name): value for name, value in saved[key].items()}
    return "# How to read this export: the options of repairkit.read.\n" + tomli_w.dumps(saved)
