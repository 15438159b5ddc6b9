"""The flags that every command has for naming a log and saying how to read it."""

import argparse
import os
import sys
from typing import Any

import repairkit as rk
from repairkit.data.reading.options import CHOICES, flags, line_numbers
from repairkit.errors import DataError


def _label(text: str) -> tuple[str, str]:
    label, mark, meaning = text.rpartition("=")
    if not mark:
        raise argparse.ArgumentTypeError(f"write {text!r} as LABEL=MEANING, such as Action=failure")
    return label, meaning.strip().lower()


def _lines(text: str) -> list[int]:
    try:
        return line_numbers(text)
    except DataError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None


_COLUMN = {"metavar": "COLUMN"}
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "system": ("the column of system names, by heading or number; 'none' for one system", _COLUMN),
    "time": ("the column of ages, gaps or dates", _COLUMN),
    "event": ("the column of labels; 'none' if every row is a failure", _COLUMN),
    "count": ("the column with the number of failures on each row, or 'none'", _COLUMN),
    "start": ("when observation starts: a column, one age or date, or 'none'", {"metavar": "WHEN"}),
    "end": ("when observation ends, in the same forms", {"metavar": "WHEN"}),
    "in_service": ("when systems were new: a column, one date, or 'first' row", {"metavar": "WHEN"}),
    "ignore": ("a column to leave out; may be repeated", {**_COLUMN, "action": "append"}),
    "labels": (
        "what a label means: failure, pm, start, end or ignore; may be repeated",
        {"metavar": "LABEL=MEANING", "action": "append", "type": _label},
    ),
    "times": ("whether the times are ages, or gaps since the previous event", {}),
    "layout": ("a row for each event, or a column or a row for each system", {}),
    "last": ("what each system's last time is", {}),
    "fill_down": ("read a blank system as the one above it", {"action": "store_true", "default": None}),
    "dates": ("the order of day, month and year", {}),
    "decimal": ("the decimal mark: . or ,", {"metavar": "MARK"}),
    "separator": ("the character between cells, or tab, space or none", {"metavar": "MARK"}),
    "encoding": ("the text encoding, such as cp1251", {"metavar": "NAME"}),
    "sheet": ("the sheet of a workbook, by name or number", {"metavar": "NAME"}),
    "header": ("the line of the headings; 0 if there are none", {"metavar": "LINE", "type": int}),
    "skip": ("lines to leave out, such as 1,5-7", {"metavar": "LINES", "action": "extend", "type": _lines}),
    "unit": ("the unit of the times, such as hours", {}),
}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add FILE, ``--dataset`` and a flag for each option of :func:`repairkit.read`."""
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="CSV, TSV, text or .xlsx; - for standard input"
    )
    parser.add_argument("--dataset", metavar="NAME", help="a bundled data set in place of FILE, such as lhd")
    group = parser.add_argument_group(
        "reading the log", "Most logs need none of these. A message says when one does."
    )
    for name, (words, settings) in _OPTIONS.items():
        flag = "--label" if name == "labels" else "--" + name.replace("_", "-")
        choices: dict[str, Any] = {"choices": CHOICES[name]} if name in CHOICES else {}
        group.add_argument(flag, dest=name, help=words, **settings, **choices)


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options for :func:`repairkit.read` that the flags give."""
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if "labels" in options:
        options["labels"] = dict(options["labels"])
    if arguments.dataset is not None and arguments.file is not None:
        raise DataError("Give either a file or --dataset, not both.")
    if arguments.file is None and options:
        raise DataError(f"{flags(options)} says how to read a file, but no file is given. Name one.")
    return options


def source_of(arguments: argparse.Namespace) -> Any:
    """The path or the stream that FILE names."""
    if arguments.file in rk.datasets.catalogue().index and not os.path.exists(arguments.file):
        raise DataError(
            f"There is no file {arguments.file!r}. For the bundled set, pass --dataset {arguments.file}."
        )
    return sys.stdin.buffer if arguments.file == "-" else arguments.file


def fleet_of(arguments: argparse.Namespace) -> "rk.Fleet":
    """The log that the command names."""
    options = reading_options(arguments)
    if arguments.dataset is not None:
        return rk.datasets.load(arguments.dataset)
    if arguments.file is None:
        raise DataError("Name the file that holds the log, or try a bundled one with --dataset lhd.")
    return rk.read(source_of(arguments), **options)
