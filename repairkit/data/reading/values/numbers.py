"""Numbers as people write them: decimal commas, thousands separators and units."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from numbers import Number
from typing import Any

import numpy as np

from repairkit.arrays import Array
from repairkit.data.reading.options import Reading
from repairkit.data.reading.table.cells import Column, Fault, is_blank
from repairkit.data.reading.vocabulary import UNITS
from repairkit.errors import DataError
from repairkit.messages import option

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
SECONDS |= {"months": 2629800, "years": 31557600}

_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[{other} "
        rf"'’])(?:\d{{2,3}}(?P=group))*\d{{3}})(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = re.compile(r"(.*\d) ?([A-Za-z]+)\.?")
_SAMPLE = 50
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")


def parse_numbers(
    columns: Sequence[Column], separator: str, reading: Reading, *, faults: list[Fault] | None = None
) -> list[Array]:
    """The columns as floats, with NaN for a blank. They share one decimal mark and one unit.

    If ``faults`` is given, bad cells are added to it and read as NaN. Otherwise the first is refused.
    """
    written = [column for column in columns if column.values.dtype.kind not in "fiu"]
    if not written:
        return [column.values.astype(float) for column in columns]
    if separator and (plain := _plain_numbers(columns, separator, reading)) is not None:
        return plain
    if any(
        isinstance(cell, datetime.timedelta | np.timedelta64)
        for column in written
        for cell in column.sample()[:1]
    ):
        reading.unit = reading.unit or "hours"
    texts = {column: _texts(column, reading, faults) for column in written}
    mark = reading.decimal or _decimal_mark(texts, separator, reading)
    return [
        _convert(column, texts[column], mark, reading, faults)
        if column in texts
        else column.values.astype(float)
        for column in columns
    ]


def _plain_numbers(columns: Sequence[Column], separator: str, reading: Reading) -> list[Array] | None:
    """The columns if every cell is a plain number, which saves finding the distinct cells of a long log."""
    try:
        first = columns[0].values[:_SAMPLE].tolist()
        mark = reading.decimal or next(filter(None, map(_proved_mark, first)), "." * (separator == ","))
        texts = ["\n".join(column.values.tolist()) for column in columns]
        if not mark or any(_OTHER[mark] in text for text in texts):
            return None
        texts = [text.replace(mark, ".") for text in texts]
        if any(map(_NOT_PLAIN.search, texts)):
            return None
        numbers = [np.array(list(map(float, text.split("\n")))) for text in texts]
    except (TypeError, ValueError):
        return None  # A cell is blank or is no number, and will be named.
    return numbers if all(len(each) == len(columns[0].values) for each in numbers) else None


def _proved_mark(text: str) -> str:
    """The decimal mark of a number that can be read only one way; otherwise empty."""
    fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
    return fitting[0] if len(fitting) == 1 and not _EITHER.fullmatch(text) else ""


def seconds_in(unit: str) -> int:
    """The length of a unit that dates and durations can be counted in."""
    if (seconds := SECONDS.get(UNITS.get(unit.strip().lower(), ""))) is None:
        raise DataError(
            f"Dates and durations cannot be counted in {unit!r}. Choose from {', '.join(SECONDS)}, as in "
            + option(unit="days")
            + "."
        )
    return seconds


def _texts(column: Column, reading: Reading, faults: list[Fault] | None) -> list[str]:
    """Each distinct cell's text without its unit; empty for a cell that is not text."""
    texts = [cell if isinstance(cell, str) else "" for cell in column.distinct()[1]]
    if not _NOT_PLAIN.search("\n".join(texts)):
        return texts
    found = ""
    strays: dict[str, list[int]] = {}
    for code, text in enumerate(texts):
        text = (
            text.strip() if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-").strip()
        )
        if (
            text[-1:].isalpha()
            and (match := _WITH_UNIT.fullmatch(text))
            and (unit := UNITS.get(match[2].lower()))
        ):
            expected = found or UNITS.get(reading.unit.lower(), unit)
            if unit != expected:
                strays.setdefault(f"is in {unit}, but the times are in {expected}", []).append(code)
            text, found = match[1] if unit == expected else "", expected
        texts[code] = text
    for cause, codes in strays.items():
        column.report(np.array(codes), cause, "Use one unit.", faults)
    reading.unit = reading.unit or found
    return texts


def _decimal_mark(texts: dict[Column, list[str]], separator: str, reading: Reading) -> str:
    """Settle the mark from any cell that can be read only one way."""
    unclear: tuple[Column, int] | None = None
    small = ungrouped = False
    for column, cells in texts.items():
        for code, text in enumerate(cells):
            if text.isdecimal():
                small, ungrouped = small or (len(text) < 4 and int(text) > 0), ungrouped or len(text) > 3
            elif _EITHER.fullmatch(text):
                unclear = unclear or (column, code)
            elif proved := _proved_mark(text):
                return proved
    if unclear is None:
        return "."
    column, code = unclear
    text = texts[column][code]
    mark = text[-4]
    if mark == "." and (separator == "," or ungrouped):
        return "."
    # Where commas part the cells, the decimal mark is a point. Elsewhere 850 beside 1.250 could be either.
    if (separator == "," and not ungrouped) or (mark == "." and separator != ";" and not small):
        value = text.replace(",", "")
        reading.notes.append(
            f"Numbers such as {text!r} were read as {value}. If not, pass " + option(decimal=",") + "."
        )
        return "."
    raise column.refuse(
        code,
        f"could be {text.replace(mark, '')} or {text.replace(',', '.')}, and no other time settles it. Pass "
        + option(decimal=_OTHER[mark])
        + " for the first or "
        + option(decimal=mark)
        + " for the second.",
    )


def _convert(
    column: Column, texts: list[str], mark: str, reading: Reading, faults: list[Fault] | None
) -> Array:
    codes, cells = column.distinct()
    if mark == "." and not _NOT_PLAIN.search("\n".join(texts)):
        try:
            plain = [
                float(text) if text else _typed(cell, reading)
                for text, cell in zip(texts, cells, strict=True)
            ]
            return np.array(plain)[codes]
        except (ValueError, OverflowError):
            pass  # The loop below names the cell.
    values = np.full(len(cells), np.nan)
    bad: dict[tuple[str, str], list[int]] = {}
    table = str.maketrans({mark: ".", _OTHER[mark]: None, " ": None, "'": None, "’": None})
    for code, text in enumerate(texts):
        try:
            if text and not _FORMS[mark].fullmatch(text):
                raise ValueError(text)
            values[code] = float(text.translate(table)) if text else _typed(cells[code], reading)
        except DataError:
            raise
        except (ValueError, OverflowError):
            if _FORMS[_OTHER[mark]].fullmatch(text):
                problem = (
                    f"does not go with the decimal {_NAMES[mark]} used here",
                    "Write all numbers one way.",
                )
            else:
                problem = ("is not a number", "Correct the cell, or leave its row out.")
            bad.setdefault(problem, []).append(code)
    for problem, found in bad.items():
        column.report(np.array(found), *problem, faults)
    return values[codes]


def _typed(cell: Any, reading: Reading) -> float:
    # Text comes here only if it is blank, or has been reported already.
    if isinstance(cell, str) or is_blank(cell):
        return np.nan
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / seconds_in(reading.unit or "hours")
    if isinstance(cell, bool | complex) or not isinstance(cell, Number):
        raise ValueError(cell)
    return float(cell)  # type: ignore[arg-type]
