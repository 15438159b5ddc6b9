"""The flags that every command has for naming a log and saying how to read it."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import repairkit as rk
from repairkit.cli.spelling import flag_of, flags
from repairkit.data.reading.options import CHOICES, line_numbers
from repairkit.data.reading.recipe import recipe_text
from repairkit.data.writing import check_output, write_atomically
from repairkit.errors import DataError


def _label(text: str) -> tuple[str, str]:
    label, mark, meaning = text.rpartition("=")
    if not mark:
        raise argparse.ArgumentTypeError(f"write {text!r} as LABEL=MEANING, such as Action=failure")
    return label, meaning.strip().lower()


def _filter(text: str) -> tuple[str, str]:
    column, mark, value = text.partition("=")
    if not mark or not column.strip():
        raise argparse.ArgumentTypeError(f"write {text!r} as COLUMN=VALUE, such as Status=Closed")
    return column.strip(), value


def _lines(text: str) -> list[int]:
    try:
        return line_numbers(text)
    except DataError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None


_COLUMN, _WHEN, _FILE = ({"metavar": name} for name in ("COLUMN", "WHEN", "FILE"))
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "system": ("the column of system names, by heading or number; 'none' for one system", _COLUMN),
    "time": ("the column of ages, gaps or dates", _COLUMN),
    "event": ("the column of labels; 'none' if every row is a failure", _COLUMN),
    "count": ("the column with the number of failures on each row, or 'none'", _COLUMN),
    "mode": ("the column of failure modes, or 'none'", _COLUMN),
    "cost": ("the column with each event's cost, or 'none'", _COLUMN),
    "downtime": ("the column with each event's downtime, or 'none'", _COLUMN),
    "restored": ("the column that says when the system was back up, or 'none'", _COLUMN),
    "start": (
        "when the records begin: a column, one age or date, each system's 'first' row, or 'none'",
        _WHEN,
    ),
    "end": ("when they end: a column, one age or date, each system's 'last' row, or 'none'", _WHEN),
    "in_service": ("when systems were new: a column, one date, 'unknown', or 'first' row", _WHEN),
    "register": ("a file or a sheet that lists every system, also those that never failed", _FILE),
    "pm_log": ("a file or a sheet of preventive maintenance", _FILE),
    "where": (
        "keep the rows with this value, in which * stands for anything; may be repeated",
        {"metavar": "COLUMN=VALUE", "action": "append", "type": _filter},
    ),
    "ignore": ("a column to leave out; may be repeated", {**_COLUMN, "action": "append"}),
    "labels": (
        "what a label means: failure, pm, renewal, retired, start, end or ignore; * stands for anything; "
        "may be repeated",
        {"metavar": "LABEL=MEANING", "action": "append", "type": _label},
    ),
    "merge": ("join a system's rows that are this close, such as 1h; or 'none'", {"metavar": "TIME"}),
    "bad_rows": ("name the bad rows and stop (the default), or drop them", {}),
    "times": ("ages, gaps since the previous event, ends of counting periods, or exact however round", {}),
    "layout": ("a row for each event, or a column or a row for each system", {}),
    "last": ("what each system's last time is", {}),
    "fill_down": ("read a blank system as the one above it", {"action": "store_true", "default": None}),
    "dates": ("the order of day, month and year", {}),
    "decimal": ("the decimal mark: . or ,", {"metavar": "MARK"}),
    "separator": ("the character between cells, or tab, space or none", {"metavar": "MARK"}),
    "encoding": ("the text encoding, such as cp1251", {"metavar": "NAME"}),
    "sheet": ("the sheet of a workbook, by name or number, or 'all'", {"metavar": "NAME"}),
    "header": ("the line of the headings; 0 if there are none", {"metavar": "LINE", "type": int}),
    "skip": ("lines to leave out, such as 1,5-7", {"metavar": "LINES", "action": "extend", "type": _lines}),
    "unit": ("the unit of the times, such as hours", {}),
    "confirm": (
        "the topic of a question whose assumed answer is right; may be repeated",
        {"metavar": "TOPIC", "action": "append"},
    ),
    "recipe": ("a TOML file of these options, which any flag overrides", _FILE),
}


def add_reading_flags(parser: argparse.ArgumentParser, *, saving: bool = True) -> None:
    """Add FILE, ``--dataset`` and a flag for each option of :func:`repairkit.read`."""
    parser.add_argument(
        "file",
        nargs="*",
        metavar="FILE",
        help="the log, or several that are read as one; - for standard input",
    )
    parser.add_argument("--dataset", metavar="NAME", help="a bundled data set in place of FILE, such as lhd")
    group = parser.add_argument_group(
        "reading the log", "Most logs need none of these. A message says when one does."
    )
    for name, (words, settings) in _OPTIONS.items():
        choices: dict[str, Any] = {"choices": CHOICES[name]} if name in CHOICES else {}
        group.add_argument(flag_of(name), dest=name, help=words, **settings, **choices)
    if saving:
        group.add_argument(
            "--save-recipe", metavar="FILE", help="save these options as a recipe, if the log reads"
        )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options for :func:`repairkit.read` that the flags give."""
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if "labels" in options:
        options["labels"] = dict(options["labels"])
    if "where" in options:
        where: dict[str, list[str]] = {}
        for column, value in options["where"]:
            where.setdefault(column, []).append(value)
        options["where"] = {column: values if values[1:] else values[0] for column, values in where.items()}
    if arguments.dataset is not None and arguments.file:
        raise DataError("Give either a file or --dataset, not both.")
    if not arguments.file and options:
        raise DataError(f"{flags(options)} says how to read a file, but no file is given. Name one.")
    return options


def source_of(arguments: argparse.Namespace) -> Any:
    """The path or the stream that FILE names, or a list of them."""
    names = arguments.file
    for name in names:
        if name == "-" or os.path.exists(os.path.expanduser(name)):
            continue
        if name in rk.datasets.catalogue().index:
            raise DataError(f"There is no file {name!r}. For the bundled set, pass --dataset {name}.")
        if len(names) > 1:
            output = ", and -o before the file to write" * hasattr(arguments, "output")
            raise DataError(
                f"There is no file {name!r}. Put quotation marks round a name that has spaces{output}."
            )
    sources = [sys.stdin.buffer if name == "-" else name for name in names]
    return sources if len(sources) > 1 else sources[0]


def fleet_of(arguments: argparse.Namespace) -> "rk.Fleet":
    """The log that the command names."""
    options = reading_options(arguments)
    if arguments.dataset is None and not arguments.file:
        raise DataError("Name the file that holds the log, or try a bundled one with --dataset lhd.")
    fleet = (
        rk.read(source_of(arguments), **options) if arguments.file else rk.datasets.load(arguments.dataset)
    )
    _check_recipe_path(arguments, fleet)
    return fleet


def _check_recipe_path(arguments: argparse.Namespace, fleet: "rk.Fleet") -> None:
    """Refuse, before any long work, a path for ``--save-recipe`` that would cost the user a file."""
    if (path := getattr(arguments, "save_recipe", None)) is None:
        return
    if Path(path).suffix.lower() != ".toml" or path == getattr(arguments, "output", None):
        raise DataError(f"The recipe cannot go to {path!r}. Give it a name of its own that ends in .toml.")
    check_output(path, fleet=None if _renews_recipe(arguments) else fleet)


def _renews_recipe(arguments: argparse.Namespace) -> bool:
    return (
        arguments.recipe is not None
        and Path(arguments.recipe).resolve() == Path(arguments.save_recipe).resolve()
    )


def save_recipe(arguments: argparse.Namespace) -> None:
    """Write the recipe, if one is asked for."""
    if (path := arguments.save_recipe) is not None:
        write_atomically(path, recipe_text(reading_options(arguments), Path(path).parent))
