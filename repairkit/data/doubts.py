"""Assumptions made in reading a log that could be wrong, and would matter if they were."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Doubt:
    """One question that the log does not answer.

    Attributes:
        topic: A short fixed name for the kind of doubt, such as ``"end"``.
        question: What to ask whoever keeps the log.
        assumed: The reading that was taken.
        other: The other plausible reading.
        options: The arguments of :func:`repairkit.read` that give the other reading.
    """

    topic: str
    question: str
    assumed: str
    other: str
    options: Mapping[str, Any]
