"""Layers for a function of two variables, such as a likelihood surface."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from repairkit.arrays import Array
from repairkit.display import number
from repairkit.errors import DataError
from repairkit.scenes.layers import Layer, columns, outlines
from repairkit.scenes.marks import Mark, Style


@dataclass(frozen=True, eq=False)
class _Surface(Layer):
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    levels: Sequence[float]
    _: KW_ONLY
    names: Sequence[str] = ()
    opacity: float = 0.75

    def _grid(self) -> tuple[Array, Array, Array]:
        (x,), (y,), z = columns(self.x), columns(self.y), np.asarray(self.z, dtype=float)
        if z.shape != (len(y), len(x)) or min(z.shape) < 2:
            raise DataError(
                f"z needs a row for each y and a column for each x, two or more of each: "
                f"{len(y)} by {len(x)}, not {z.shape}."
            )
        if not len(self.levels) or np.any(np.diff(self.levels) <= 0):
            raise DataError("The levels of a surface must rise. Give one or more, lowest first.")
        if self.names and len(self.names) != len(self.levels):
            raise DataError("Give one name for each level of the surface, or none.")
        return x, y, z

    def _shade(self, index: int, colour: str, x: Array, y: Array) -> Mark:
        automatic = self.label and f"{self.label} ≥ {number(float(self.levels[index]), 3)}"
        opacity = self.opacity * (index + 1) / len(self.levels)
        return Mark(Style("fill", colour, opacity), x, y, self.names[index] if self.names else automatic)


@dataclass(frozen=True, eq=False)
class Contours(_Surface):
    """Filled contours of ``z[row of y, column of x]``: one shade from each level up to the next.

    Below the first level nothing is drawn. ``names`` gives each shade its words in the legend.
    """

    def _marks(self, colour: str) -> list[Mark]:
        from contourpy import contour_generator

        x, y, z = self._grid()
        tracer = contour_generator(x, y, np.ma.masked_invalid(z), fill_type="ChunkCombinedOffset")
        marks = []
        for index, (low, high) in enumerate(zip(self.levels, [*self.levels[1:], np.inf], strict=True)):
            (points,), (starts,), *_ = tracer.filled(low, high)
            rings = np.empty((0, 2))
            if points is not None and starts is not None:
                rings = np.insert(points, starts[1:].astype(int), np.nan, axis=0)
            marks.append(self._shade(index, colour, rings[:, 0], rings[:, 1]))
        return marks


@dataclass(frozen=True, eq=False)
class Heatmap(_Surface):
    """Cells centred on ``x`` and ``y``, shaded by the highest level that ``z`` reaches in each."""

    def _marks(self, colour: str) -> list[Mark]:
        x, y, z = self._grid()
        across, up = _edges(x), _edges(y)
        reached = np.where(np.isnan(z), 0, np.searchsorted(self.levels, z, side="right"))
        marks = []
        for index in range(len(self.levels)):
            row, column = np.nonzero(reached == index + 1)
            left, right, bottom, top = across[column], across[column + 1], up[row], up[row + 1]
            cells = outlines(left, right, right, left), outlines(bottom, bottom, top, top)
            marks.append(self._shade(index, colour, *cells))
        return marks


def _edges(centres: Array) -> Array:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
