"""The ways in which dates are written, and the numbers in them.

A million dates are written in a handful of forms, such as ``00/00/0000 00:00``. Each form is matched once,
and the digits of all its dates are then read together.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from repairkit.arrays import Array

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
"""Where the year, the month and the day stand."""

CLOCK = (
    r"(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9})\d*)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)"
)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<first>\d{4}|\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<middle>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[.,]?(?P=mark) ?(?P<last>\d{4}|\d\d?)"
    rf"(?:(?:t|,? +){CLOCK})?"
)
_COMPACT = re.compile(r"(?P<first>\d{4})(?P<middle>\d\d)(?P<last>\d\d)(?:\.\d)?")
_MONTH = re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d)|(?P<name>\d\d?(?=/)|[a-z]{3,9})[-/ ](?P<of>\d{4})")
_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october"]
_MONTHS += ["november", "december"]
_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST = 64
_DAY = 86400


def plain(text: str) -> str:
    """Text as the patterns expect it: in lower case, with ordinary digits and spaces."""
    return unicodedata.normalize("NFKC", text[: 2 * _LONGEST]).strip().lower()


def _month_number(name: str) -> int:
    return next((number for number, month in enumerate(_MONTHS, 1) if month.startswith(name)), 0)


def is_written_date(text: str) -> bool:
    """Whether text has the form of a date, or is a month of a year."""
    text = plain(text)
    if month := _MONTH.fullmatch(text):
        name, year = month["month"] or month["name"], int(month["year"] or month["of"])
        return 1 <= (int(name) if name.isdecimal() else _month_number(name)) <= 12 and 1900 <= year < 2100
    return bool(_DATE.fullmatch(text))


def days_since_1970(year: Array, month: Array, day: Array) -> Array:
    """NaN where the calendar has no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
    exists = (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(exists, first + day - 1, np.nan)


@dataclass(frozen=True)
class Form:
    """The texts that differ only in their digits. ``positions`` says which they are."""

    shape: str
    positions: Array
    characters: Array

    def number(self, match: re.Match[str], part: str) -> Array:
        """One part of every date: 0 if it is absent, and a month's number if it is a name."""
        if not match[part] or match[part].isalpha():
            return np.full(len(self.positions), _month_number(match[part]) if match[part] else 0)
        value = np.zeros(len(self.positions), dtype=np.int64)
        for place in range(*match.span(part)):
            value = 10 * value + (self.characters[:, place] - ord("0"))
        return value


def forms(texts: list[str]) -> Iterator[Form]:
    """The texts by form, leaving out those that are too long or too foreign to be dates."""
    joined = "\n".join(texts)
    if not joined.isascii() or joined.count("\n") >= len(texts):
        texts = [text if (text := plain(each)).isascii() and "\n" not in text else "?" for each in texts]
        joined = "\n".join(texts)
    codes, shapes = pd.factorize(np.array(joined.lower().translate(_ZEROS).split("\n"), dtype=object))
    characters = np.frombuffer(joined.encode(), dtype=np.uint8)
    lengths = np.array([len(shape) + 1 for shape in shapes])[codes]
    starts = np.cumsum(lengths) - lengths
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, positions in zip(shapes, groups, strict=True):
        if "0" in shape and len(bare := shape.strip()) <= _LONGEST:
            windows = np.lib.stride_tricks.sliding_window_view(characters, len(bare))
            yield Form(bare, positions, windows[starts[positions] + shape.index(bare)])


@dataclass(frozen=True)
class Dates:
    """Dates of one form, before the order of their three parts is known."""

    positions: Array
    parts: list[Array]
    widths: list[int]
    own_order: str | None
    """The order that the form alone shows, as ``2024-01-02`` and ``2 Jan 24`` do."""
    time_of_day: Array | float = 0.0
    offset: Array | float = np.nan
    """Seconds ahead of UTC; NaN if the dates do not say."""
    whole_months: bool = False

    def has_short_year(self, order: str) -> bool:
        """Whether the century is left out."""
        return self.widths[ORDERS[self.own_order or order][0]] == 2

    def days(self, order: str, century: int = 2000) -> Array:
        """Days since 1970, with NaN for a date that cannot be in this order."""
        at_year, at_month, at_day = ORDERS[self.own_order or order]
        if self.widths[at_year] not in (2, 4) or self.widths[at_day] > 2:
            return np.full(len(self.positions), np.nan)
        year = self.parts[at_year] + century * self.has_short_year(order)
        return days_since_1970(year, self.parts[at_month], self.parts[at_day])


def dates_of(form: Form) -> Dates | None:
    """The dates of a form; None if it is not a form of date."""
    if match := _MONTH.fullmatch(form.shape):
        year, month = (
            form.number(match, part) for part in (("of", "name"), ("year", "month"))[not match["of"]]
        )
        return Dates(
            form.positions, [year, month, np.ones_like(year)], [4, 2, 2], "year-first", whole_months=True
        )
    if not (match := _DATE.fullmatch(form.shape) or _COMPACT.fullmatch(form.shape)):
        return None
    names = ("first", "middle", "last")
    if match["first"].isalpha() and match["middle"].isalpha():
        return None
    parts, widths = [form.number(match, name) for name in names], [len(match[name]) for name in names]
    if match.re is _COMPACT:
        # Eight digits are a date only in these two centuries.
        parts[0] = np.where((parts[0] >= 1900) & (parts[0] < 2100), parts[0], 0)
    own_order = "day-first" if match["middle"].isalpha() else None
    own_order = "month-first" if match["first"].isalpha() else "year-first" if widths[0] == 4 else own_order
    if match.re is _COMPACT or not match["hour"]:
        return Dates(form.positions, parts, widths, own_order)
    return Dates(form.positions, parts, widths, own_order, time_of_day(form, match), _offset(form, match))


def time_of_day(form: Form, match: re.Match[str]) -> Array:
    """Seconds since midnight, with NaN for a time that no clock shows."""
    hour, minute, second, fraction = (
        form.number(match, part) for part in ("hour", "minute", "second", "fraction")
    )
    possible = (minute < 60) & (second <= 60)
    if match["half"]:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (match["half"] == "pm"))
    seconds = 3600 * hour + 60 * minute + second + fraction / 10 ** len(match["fraction"] or "")
    return np.where(possible & (seconds <= _DAY), seconds, np.nan)


def _offset(form: Form, match: re.Match[str]) -> Array | float:
    if not match["zone"]:
        return np.nan
    size = 3600 * form.number(match, "zone_hour") + 60 * form.number(match, "zone_minute")
    return -size if match["sign"] == "-" else size
