"""Running the steps of a report so that one which fails leaves a note, and the others go on."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from repairkit.errors import DataError, FitError
from repairkit.reporting.words import for_readers

Outcome = TypeVar("Outcome")


def reason(error: Exception) -> str:
    """Why a step failed, in words."""
    return (
        for_readers(error) if isinstance(error, DataError | FitError) else f"{type(error).__name__}: {error}"
    )


class Attempts:
    """``problems`` holds the name of each step that failed, with the reason."""

    def __init__(self, problems: Mapping[str, str] | None = None) -> None:
        self.problems = dict(problems or {})

    def run(self, name: str, step: Callable[..., Outcome], *arguments: Any) -> Outcome | None:
        """The outcome of a step, or None if it fails."""
        try:
            with np.errstate(all="ignore"):
                return step(*arguments)
        except Exception as error:
            self.problems[name] = reason(error)
            return None
