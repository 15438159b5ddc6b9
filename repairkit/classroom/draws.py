"""Random numbers that belong to one student.

Saved sheets depend on every line of arithmetic here, so none of it may change. It uses no random number
library and none of the kit's models, since those may.
"""

import hashlib
import math
import unicodedata
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral

from repairkit.data.fleet import Fleet
from repairkit.errors import DataError, require_positive

EXAMPLE = "example"
"""The id of the worked solutions, and of a sheet on which no id has been typed."""

_MOST_FAILURES = 100_000


def tidy_id(student: str | int) -> str:
    """An id without its capitals and outer spaces, so that ``" AB12"`` and ``"ab12"`` are one student."""
    if not isinstance(student, str | Integral) or isinstance(student, bool):
        raise DataError(f'A student id is text in quotes, such as student_id = "ab123", not {student!r}.')
    return unicodedata.normalize("NFKC", str(student)).strip().casefold() or EXAMPLE


class Draws:
    """A stream of random numbers fixed by a ``label`` and a student's id, on any machine and in any release.

    Number k is made from the SHA-256 digest of the label, the id and k. Give each sheet its own label.
    """

    def __init__(self, label: str, student: str | int) -> None:
        self._key = f"{label}\n{tidy_id(student)}\n"
        self._count = 0

    def _share(self) -> float:
        digest = hashlib.sha256(f"{self._key}{self._count}".encode("utf-8", "surrogatepass")).digest()
        self._count += 1
        return (int.from_bytes(digest[:6], "big") + 0.5) / 2**48

    def uniform(self, low: float, high: float, *, decimals: int = 2) -> float:
        """A number between ``low`` and ``high``, rounded so that it can be printed in full."""
        return round(low + (high - low) * self._share(), decimals)

    def whole(self, low: int, high: int, *, step: int = 1) -> int:
        """One of ``low``, ``low + step``, … up to ``high``, each as likely."""
        return low + step * int(((high - low) // step + 1) * self._share())

    def normal(self) -> float:
        """A standard normal number, to six decimals."""
        radius = math.sqrt(-2 * math.log(self._share()))
        return round(radius * math.cos(2 * math.pi * self._share()), 6)

    def failures(self, expected: Callable[[float], float], end: float) -> list[float]:
        """The failure ages before ``end`` of a Poisson process whose Λ(t) is ``expected(t)``.

        Ages are rounded up to a tenth and no two are equal, so choose a unit in which gaps are well above that.
        """
        last = math.ceil(10 * require_positive(end, "end"))
        if not 0 <= expected(end) <= _MOST_FAILURES:
            raise DataError(f"expected(end) is {expected(end)!r}. It must lie from 0 to {_MOST_FAILURES:,}.")
        ages: list[float] = []
        tenths, total = 0, 0.0
        while True:
            total -= math.log(self._share())
            tenths = bisect_left(range(last), total, tenths + 1, key=lambda step: expected(step / 10))
            if tenths >= last:
                return ages
            ages.append(tenths / 10)

    @staticmethod
    def fleet(
        failures: Mapping[str, Sequence[float]],
        *,
        end: float | Mapping[str, float],
        pm_times: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
        unit: str = "hours",
    ) -> Fleet:
        """``Fleet.from_times``, with the fleet marked as simulated."""
        return replace(Fleet.from_times(failures, end=end, pm_times=pm_times, unit=unit), simulated=True)
