"""From text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from repairkit.data.reading.load.bulk import Delimited
from repairkit.data.reading.load.sources import Inputs
from repairkit.data.reading.options import NONE, Reading
from repairkit.data.reading.table.cells import is_value
from repairkit.data.reading.table.headers import SAMPLE, Row, filled, find_header, score
from repairkit.errors import DataError
from repairkit.messages import option

EMPTY = "The file is empty. Export the log again, and check that it has rows."
SPACE = " "
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";", NONE: NONE}
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_LOOSE_SPACE = re.compile(r"(?<!\d)\xa0|\xa0(?!\d{3}\b)")
_GROUPED = re.compile(r"[-+]?(\d+|\d{1,3}([ \xa0\u202f,.]\d{3})+)([.,]\d+)?")
# Cells parted by any space, and cells that may hold single spaces. A unit in brackets stays with its heading.
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [(\[][A-Za-z]+[)\]])?')
_PHRASE = re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*')


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _numbered(data: bytes, reading: Reading) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(_lines(data), 1):
        if line.strip() and number not in reading.skip:
            yield number, _LOOSE_SPACE.sub(" ", line).rstrip() if "\xa0" in line else line.rstrip()


def split(data: bytes, reading: Reading, inputs: Inputs) -> tuple[Iterator[Row], str]:
    """The rows of a text, and its separator."""
    inputs.check(max(data.count(b"\n"), data.count(b"\r")) - 1)
    sample = [(number, line[:20_000]) for number, line in islice(_numbered(data, reading), SAMPLE)]
    if not sample:
        raise DataError(EMPTY)
    separator = _NAMES.get(reading.separator or "", reading.separator)
    if declared := _DECLARATION.fullmatch(sample[0][1]):
        separator = separator or declared[1]
        reading.skip |= {sample.pop(0)[0]}
    separator = separator or _sniff([line for _, line in sample], reading)
    if separator == NONE:
        return ((number, [line.strip().strip('"')]) for number, line in _numbered(data, reading)), NONE
    if separator == SPACE:
        return _aligned(data, sample, reading), SPACE
    if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise DataError(f"separator must be one character, or tab, space or none, not {separator!r}.")
    rows = _delimited(data, separator, reading)
    return rows if reading.skip else Delimited(rows, data, separator), separator


def _sniff(lines: list[str], reading: Reading) -> str:
    body = [line for line in lines if re.search(r"\d", line)] or lines
    if _one_column(lines, reading):
        return NONE
    ranked = []
    for preference, separator in enumerate(",|;\t"):
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        named = max((score(row, reading) for row in rows if len(row) > 1), default=0)
        if named > 1 or 2 * sum(separator in line for line in body) >= len(body) > 0:
            ranked.append((named, preference, separator))
    if not ranked:
        numbers_only = all(re.fullmatch(r"[\d.,;+ ]+", line) for line in body)
        present = [mark for mark in ";," if numbers_only and any(mark in line for line in body)]
        if present:
            return present[0]
        return SPACE if any(len(_WORD.findall(line)) > 1 for line in body) else NONE
    named, _, separator = max(ranked)
    if not named and separator == ",":
        only_decimal = not any(re.search(r"(?<!\d),|,(?!\d)|,\d+,", line) for line in body)
        if only_decimal and max(score(_WORD.findall(line), reading) for line in lines) > 1:
            return SPACE
    # Hand-typed numbers, with tabs here and spaces there.
    if separator == "\t" and all(re.fullmatch(r"[\d.+\t ]+", line) for line in lines):
        return SPACE if any(re.search(r"\d +\d", line) for line in lines) else separator
    return separator


def _one_column(lines: list[str], reading: Reading) -> bool:
    """Whether any commas and spaces lie inside numbers, as in a list of ``12,5`` or ``1 250``."""
    cells = [line.strip().strip('"') for line in lines]
    first = next((row for row, cell in enumerate(cells) if is_value(cell)), len(cells))
    if first == len(cells) or not all(_GROUPED.fullmatch(cell) for cell in cells[first:]):
        return False
    if not first:
        return reading.decimal is not None and reading.layout is None and reading.system is None
    title = cells[first - 1]
    if re.search("[,;\t|]", title):
        return False
    return not any(" " in cell for cell in cells[first:]) or " " not in title or bool(score([title], reading))


def _delimited(data: bytes, separator: str, reading: Reading) -> Iterator[Row]:
    lines: Iterator[str] = _lines(data)
    if reading.skip:
        lines = ("\n" if number in reading.skip else line for number, line in enumerate(lines, 1))
    if b'" ' in data:
        mark = re.escape(separator)
        padded = re.compile(f'((?:^|{mark}) *"[^"]+") +(?={mark}|\\r?$)')
        lines = (padded.sub(r"\1", line) if '""' not in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"Line {line} has a quotation mark that is not closed where its cell ends, or a cell far too "
            "long. Correct it, or pass " + option(skip=line) + " to leave the line out."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines is really rows caught between two stray quotation marks."""
    return any(
        part.count(separator) >= max(len(cells) - 1, 1) and any(map(is_value, part.split(separator)))
        for cell in cells
        if not cell.startswith("'")
        for part in cell.splitlines()[1:]
    )


def _cells(pattern: re.Pattern[str], line: str) -> list[str]:
    cells = pattern.findall(line)
    return [cell.strip('"') for cell in cells] if '"' in line else cells


def _aligned(data: bytes, sample: list[tuple[int, str]], reading: Reading) -> Iterator[Row]:
    """Split at spaces. A line with too few cells is placed by where they stand under the headings."""
    pattern, header = max(
        (_alignment(each, sample, reading) for each in (_WORD, _PHRASE)), key=lambda fit: fit[0]
    )[1:]
    if header is None:
        yield from ((number, _cells(pattern, line)) for number, line in _numbered(data, reading))
        return
    top, titles = sample[header]
    spans = [match.span() for match in pattern.finditer(titles.expandtabs())]
    body = [line for _, line in sample[header + 1 :]]
    lined_up = all(_under(pattern, line, spans) for line in body if len(pattern.findall(line)) <= len(spans))
    if body and not lined_up and all(len(pattern.findall(line)) < len(spans) for line in body):
        raise DataError(
            f"Line {top} has more headings than any line has cells, so they cannot be matched. "
            "Join the words of each heading with underscores, or save the log as CSV."
        )
    # R writes a quoted name at the start of each row, with no heading over it.
    row_names = all(line[0] == '"' and len(pattern.findall(line)) == len(spans) + 1 for line in body)
    short = 0
    for number, line in _numbered(data, reading):
        cells = _cells(pattern, line)
        if number == top and row_names and titles[0] == '"':
            cells = ["row", *cells]
        if number > top and len(cells) < len(spans):
            placed = _under(pattern, line, spans) if lined_up else None
            cells, short = placed or cells, short or (0 if placed else number)
        yield number, cells
    if short:
        reading.notes.append(
            f"Lines with fewer cells than headings, first line {short}, were filled from the left. "
            "If an earlier cell is the empty one, save the log as CSV."
        )


def _alignment(
    pattern: re.Pattern[str], sample: list[tuple[int, str]], reading: Reading
) -> tuple[int, re.Pattern[str], int | None]:
    """How many lines agree with the headings when split this way, and where the headings are."""
    rows = [(number, _cells(pattern, line)) for number, line in sample]
    header = find_header(rows, reading)
    width = len(rows[header or 0][1])
    body = [cells for _, cells in rows[0 if header is None else header + 1 :]]
    merged = pattern is _PHRASE and header is None and any(re.search(r"\d [\d(]", line) for _, line in sample)
    agreeing = sum(len(filled(cells)) == width for cells in body) if width > 1 and not merged else 0
    return agreeing, pattern, header


def _under(pattern: re.Pattern[str], line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    cells = [""] * len(spans)
    for match in pattern.finditer(line.expandtabs()):
        over = [
            column
            for column, (left, right) in enumerate(spans)
            if left < match.end() and match.start() < right
        ]
        if len(over) != 1 or cells[over[0]]:
            return None
        cells[over[0]] = match[0].strip('"')
    return cells
