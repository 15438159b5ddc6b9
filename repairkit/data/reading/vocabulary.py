"""The column headings, event labels and units that are understood without being told."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def _set(text: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in text.split(","))


UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s, sec, secs, second",
        "minutes": "min, mins, minute",
        "hours": "h, hr, hrs, hour",
        "days": "d, day",
        "weeks": "wk, wks, week",
        "months": "month",
        "years": "yr, yrs, year",
        "cycles": "cycle",
        "km": "kms, kilometres, kilometers",
        "miles": "mi, mile",
        "rounds": "round",
    }.items()
    for spelling in _set(spellings) | {unit}
}

LABELS = {
    label: event
    for event, labels in {
        "failure": "failure, failures, failed, fail, fault, breakdown, repair, repaired, cm, corrective, "
        "corrective maintenance, corrective repair, replacement, replaced, unplanned, unscheduled, "
        "unplanned maintenance, unscheduled maintenance",
        "pm": "pm, p m, preventive, preventative, preventive maintenance, preventative maintenance, "
        "overhaul, overhauled, planned maintenance, scheduled maintenance",
        "end": "end, ended, censored, censor, censoring, right censored, retired, retirement, suspended, "
        "suspension, end of observation, end of study, end of test, decommissioned, scrapped",
        "start": "start, begin, entry, start of observation, installed, commissioned",
    }.items()
    for label in _set(labels)
}
FLAGS = {"0": 0, "1": 1, "false": 0, "true": 1, "no": 0, "yes": 1, "n": 0, "y": 1}
FLAG_HEADINGS = {
    **dict.fromkeys(_set("censored, censor, censoring, is censored, suspended"), "end"),
    **dict.fromkeys(_set("failed, failure, is failure, fail"), "failure"),
    **dict.fromkeys(_set("pm, is pm, preventive"), "pm"),
}
"""Headings that say what a 1 in their column means."""

TOTALS = _set("total, totals, grand total, subtotal, sub total, sum, average, mean")

_THINGS = (
    "system|sys|unit|asset|machine|equipment|engine|truck|vehicle|computer|pump|device|item|aircraft|car|bus|"
    "turbine|compressor|transformer|generator|motor|locomotive|subject|serial|tag"
)
_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_RUNNING = "operating|operation|operational|running|run|engine|machine|system|unit|asset|service|flight"
_RUNNING += "|event|failure"
_AGE = "age|odometer|mileage|meter|hour meter|meter reading|odometer reading|smu"
_AMOUNT = (
    f"times?|ages?|runtime|hours|hrs|days|weeks|months|years|minutes|seconds|cycles|km|miles|rounds|{_AGE}"
)
_WHEN = "date|datetime|date time|timestamp"
_SERVICE = "in service|install|installed|installation|commissioned|commissioning|service entry|put in service"
_WATCH = "observation|obs|study|test"

_PATTERNS = {
    "system": f"({_THINGS})( ?(id|no|nr|num|number|name|code|tag))?",
    "identifier": "id|name|i|sn|s n",
    "gap": f"tbfs?|gaps?( times?)?|inter ?(arrival|failure|event)s?( times?)?|intervals?|"
    f"({_RUNNING} )?({_AMOUNT}) (between( \\w+)?|since (the )?(last|previous|prior)( \\w+)?)",
    "time": f"t|x|ttf|((cumulative|cum|total|accumulated) )?(({_RUNNING}) )?({_AMOUNT})"
    "( (at|to|of) (failure|event)| in service| since new| run)?",
    "in_service": f"(date (of )?)?({_SERVICE})( date| on| since)?",
    "date": f"((event|failure|repair|work|maintenance) )?({_WHEN})|date of (event|failure|repair)",
    "start": f"(({_WATCH}) )?(t ?start|start|begin|entry|from)( of ({_WATCH}))?( ({_AMOUNT}|{_WHEN}))?",
    "end": f"(({_WATCH}) )?(t ?stop|stop|end|exit|to|retired|retirement)( of ({_WATCH}))?"
    f"( ({_AMOUNT}|{_WHEN}))?|"
    f"(censoring|censor|current|final) ({_AMOUNT}|date)|censored at|observed (to|until)",
    "event": "((event|work|work order|wo|order|maintenance|action|record|job) )?"
    f"(events?|status|type|kind|action|state)|c|cens|delta|indicator|{'|'.join(FLAG_HEADINGS)}",
    "count": "counts?|frequency|((n|no|num|number)( of)? )?failures|(n|no|num|number)( of)? (events|repairs)|"
    "(failure|event) count",
    "remark": r"(\w+ )*(costs?|price|comments?|notes?|remarks?|description|details?|cause|mode|technician|"
    "operator|downtime|duration|part|component)|(repair|down|labour|labor) (time|hours)|"
    "(failure|event|row|record|work order|wo) (id|no|nr|number)|work order|row|no|index",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_TRAILING_UNIT = re.compile(f"(.+?) (?:in )?({_UNIT})")
_SURELY_AGES = re.compile(f"\\b(cumulative|cum|accumulated|since new|ages|{_AGE})\\b")
_JOB_DATE = re.compile(
    f"({_WHEN}) (completed|closed|finished|reported|raised|opened|logged|failed|occurred)|"
    f"(completion|completed|closed|reported|raised|breakdown|fault|job|work order|wo) ({_WHEN})"
)
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_NUMBERED = re.compile(f"(f|t|x|tbf|gap|failure|fail|event|repair|pm|(failure )?({_AMOUNT})) ?\\d+")


class Heading(NamedTuple):
    """What a column heading says: its role, if any, and the unit that it names."""

    role: str | None
    unit: str = ""


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Text reduced to its words: ``" Work_Type."`` gives ``"work type"``."""
    plain = unicodedata.normalize("NFKC", text[:200]).casefold()
    return " ".join(re.findall(r"[^\W_]+", plain))


def bracketed(text: str) -> str:
    """The words that a heading has in brackets, where it usually names its unit."""
    return words(" ".join(_BRACKETS.findall(text)))


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """The role and the unit that a heading stands for."""
    text = text[:200]
    bare, bracket = _BRACKETS.sub(" ", text), bracketed(text)
    for phrase in (words(text), words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)), words(bare)):
        suffixed = _TRAILING_UNIT.fullmatch(phrase)
        for role, pattern in _COMPILED.items():
            timed = role in ("gap", "time", "start", "end")
            if pattern.fullmatch(phrase) or (timed and suffixed and pattern.fullmatch(suffixed[1])):
                return Heading(role, _unit(phrase, bracket) if timed else "")
    return Heading(None)


def _unit(phrase: str, bracket: str) -> str:
    if bracket:
        # "Hours (thousands)" is not hours.
        return UNITS.get(bracket.removeprefix("in "), "")
    return next((UNITS[word] for word in phrase.split() if word in UNITS), "")


def says_ages(text: str) -> bool:
    """Whether a heading rules out times between failures."""
    return bool(_SURELY_AGES.search(words(text)))


def is_job_date(text: str) -> bool:
    """Whether a heading is a work order's date, which serves as the time only when nothing else does."""
    return bool(_JOB_DATE.fullmatch(words(text)))


def is_numbered(text: str) -> bool:
    """Whether a heading is one of a series, such as ``Failure 2`` or ``t2``."""
    phrase = words(_BRACKETS.sub(" ", text[:200]))
    return bool(_NUMBERED.fullmatch(phrase)) or phrase.isdecimal()
