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
        "unplanned maintenance, unscheduled maintenance, corretiva, correctiva, correctivo, correctif",
        "pm": "pm, p m, preventive, preventative, preventive maintenance, preventative maintenance, "
        "overhaul, overhauled, planned maintenance, scheduled maintenance, preventiva, preventivo",
        "end": "end, ended, censored, censor, censoring, right censored, suspended, suspension, "
        "end of observation, end of study, end of test",
        "retired": "retired, retirement, decommissioned, scrapped",
        "renewal": "renewal, renewed",
        "start": "start, begin, entry, start of observation, installed, commissioned",
    }.items()
    for label in _set(labels)
}
INSTALLED = _set("installed, commissioned")
"""The labels of a start that is also the day on which the system was new."""

REPLACED = _set("replacement, replaced")
"""The labels of a failure that could also mean a whole new system."""

CANCELLED = _set(
    "cancelled, canceled, cancel, void, voided, rejected, deleted, duplicate, cancelado, storniert"
)
"""The statuses of an order for work that was never done."""

NAMELESS = _set("-, ?, n/a, #n/a, none, unknown, unk, tbd, tba, tbc, various")
"""What people type where they do not know the system."""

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
_ANY = r"(\w+ )*"
_MORE = r"( \w+)*"
# These count only where the cells agree, and never in a tidy file, whose own columns may have any heading.
_HINTS = {
    "retired": f"{_ANY}(retired|retirement|decommission\\w*|scrapped|disposed|disposal|removed){_MORE}",
    "in_service": f"{_ANY}(install\\w*|commission\\w*|in service|go ?live|built|build year){_MORE}",
    "restored": f"(({_WHEN}) )?(back (up|in service|on ?line)|restored|restoration|up again|down (to|until)|"
    f"return(ed)? to service|(outage|downtime|stoppage) end)( (at|on|time|{_WHEN}))?",
    "date": f"({_WHEN}) (completed|closed|finished|reported|raised|opened|logged|failed|occurred)|"
    "(completion|completed|closed|report|reported|raised|breakdown|fault|incident|job|work order|wo) "
    f"({_WHEN})|((ticket|order|case) )?(opened|reported|raised|occurred|failed)( (at|on))?|"
    "went down|down (from|at|since)|(outage|downtime|stoppage) start",
    "clock": f"{_ANY}(time|clock|time of day|hora|heure|uhrzeit)",
    "start": f"{_ANY}(entry|entered|truncation|first seen|(observed|watched|monitored) (from|since)){_MORE}",
    "count": "fc|n|qty|quantity|((n|no|num|number)( of)? )?(faults|breakdowns|breaks|incidents|repairs)",
    "cost": "((total|actual|repair|job|order|work order) )?(costs?|custo|costo|coste|kosten|coût)( \\w{3})?",
    "downtime": f"(({_UNIT}) )?(total )?(down ?time|delay|outage( duration| time)?|time down)( (in )?({_UNIT}))?|"
    f"({_UNIT}) (down|lost)",
    "mode": f"((failure|fault) )?mode|(failure|fault|problem|defect) (code|class|category)|{_ANY}cause|"
    "modo de (falha|fallo|falla)",
    "event": f"{_ANY}(type|kind|status|category|class)|incident|tipo{_MORE}",
    "system": "m[aá]quina|equipamento|equipo|[ée]quipement|maschine|anlage|ve[ií]culo|veh[ií]culo|"
    "functional location|(chiller|boiler|fan|crane|pipe|train|tram|ship|press|robot)( (id|no|number|name))?",
    "site": "(site|plant|farm|station)( (id|no|number|name|code))?",
    "coordinate": f"[xyz]|{_ANY}(lat|latitude|lon|long|lng|longitude|easting|northing|coord\\w*)",
}
_COMPILED_HINTS = {role: re.compile(pattern) for role, pattern in _HINTS.items()}
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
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


@lru_cache(maxsize=4096)
def hinted(text: str) -> str | None:
    """What a heading suggests, where :func:`heading` is not sure: ``"Min Delay"`` gives ``"downtime"``."""
    bare = _BRACKETS.sub(" ", text[:200])
    phrases = (words(bare), words(_CAMEL.sub(" ", bare)))
    return next((role for role, form in _COMPILED_HINTS.items() if any(map(form.fullmatch, phrases))), None)


def unit_in(text: str) -> str:
    """The unit that a heading names anywhere in it, or nothing."""
    return _unit(words(text), bracketed(text))


def is_numbered(text: str) -> bool:
    """Whether a heading is one of a series, such as ``Failure 2`` or ``t2``."""
    phrase = words(_BRACKETS.sub(" ", text[:200]))
    return bool(_NUMBERED.fullmatch(phrase)) or phrase.isdecimal()
