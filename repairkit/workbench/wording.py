"""The captions of the page's fields, and messages that name options by those captions."""

import re
from collections.abc import Mapping
from typing import Any

from repairkit.data.reading.options import several
from repairkit.messages import Options, worded

CAPTIONS = {
    "system": "System",
    "time": "Age or date",
    "event": "Kind of event",
    "count": "Failure count",
    "mode": "Failure mode",
    "cost": "Cost",
    "downtime": "Downtime",
    "restored": "Back up at",
    "in_service": "In service since",
    "start": "Records begin",
    "end": "Records end",
    "ignore": "Leave out",
    "labels": "Labels",
    "where": "Keep only rows with",
    "merge": "Join rows within",
    "bad_rows": "Bad rows",
    "fill_down": "A blank system is",
    "times": "The times are",
    "last": "A system's last time is",
    "unit": "Unit",
    "dates": "Dates are",
    "decimal": "Decimal mark",
    "layout": "Layout",
    "sheet": "Sheet",
    "header": "Line of headings",
    "skip": "Lines to leave out",
    "separator": "Between cells",
    "encoding": "Text encoding",
    "confirm": "Confirmed assumptions",
    "register": "Asset register",
    "pm_log": "PM log",
    "recipe": "Recipe",
}
_OPTION = "\ue000"
"""Marks where an option stands in a message. No text has this private-use character."""


def typed(value: Any) -> str:
    """An option's value as it is typed into its field."""
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {each}" for key, own in value.items() for each in several(own))
    if isinstance(value, bool):
        return "the system above" if value else "automatic"
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def settings(options: Options) -> list[str]:
    """Each option as its field's caption and the value to put there."""
    return [f"{_caption(name)}: {typed(value)}" for name, value in options.items()]


def _caption(name: str) -> str:
    return CAPTIONS.get(name, name.replace("_", " "))


def _in_fields(options: Options) -> str:
    return _OPTION + " and ".join(
        f"the field “{_caption(name)}”" if value is ... else f"“{settings({name: value})[0]}”"
        for name, value in options.items()
    )


def in_words(message: str | BaseException) -> str:
    """A message or an error for someone who has only this page."""
    text = re.sub(
        rf"\b([Pp])ass {_OPTION}",
        lambda found: "Choose " if found[1] == "P" else "choose ",
        worded(message, _in_fields),
    )
    return text.replace(_OPTION, "")
