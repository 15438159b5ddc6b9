"""Assumptions made in reading a log that could be wrong, and would matter if they were."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from repairkit.messages import Message, option

TOPICS: tuple[str, ...] = (
    "start",
    "end",
    "ages",
    "renewal",
    "pm",
    "replacement",
    "gaps",
    "periods",
    "incidents",
)
TOPICS += ("cancelled", "retired", "blanks", "recording", "absent")


@dataclass(frozen=True)
class Doubt:
    """One question that the log does not answer.

    Attributes:
        topic: A short fixed name for the kind of doubt: ``start``, ``end``, ``ages``, ``gaps``, ``periods``,
            ``replacement``, ``renewal``, ``pm``, ``absent``, ``incidents``, ``cancelled``,
            ``retired``, ``blanks`` or ``recording``. ``confirm=topic`` says that the assumption is right.
        question: What to ask whoever keeps the log.
        assumed: The reading that was taken.
        other: The other plausible reading.
        options: The arguments of :func:`repairkit.read` that give the other reading, when laid over those
            that were used. Empty if it takes another file, as a register of absent systems does.

    Example:
        >>> log = pd.DataFrame({"pump": ["A", "B", "A"], "date": ["2024-01-11", "2024-02-10", "2024-03-01"]})
        >>> "end" in [doubt.topic for doubt in rk.read(log, in_service="2024-01-01").doubts]
        True
    """

    topic: str
    question: str
    assumed: str
    other: str
    options: Mapping[str, Any]


def described(doubt: Doubt) -> str:
    """A doubt in one paragraph, with the options that give its other reading."""
    text = Message(doubt.question, " Assumed: ", doubt.assumed, " Otherwise: ", doubt.other)
    if doubt.options:
        text += " For that, pass " + option(**doubt.options) + "."
    return text + " If the assumption is right, pass " + option(confirm=doubt.topic) + "."
