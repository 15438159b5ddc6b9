"""Short cuts to layers that are often wanted."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from repairkit.scenes.layers import Bars, Line, columns, outlines


def curves(pairs: Iterable[tuple[ArrayLike, ArrayLike]], **options: Any) -> Line:
    """Many ``(x, y)`` curves as one line, which is far quicker to draw than a line each."""
    parts = [part for x, y in pairs for part in (np.array(columns(x, y)), np.full((2, 1), np.nan))]
    x, y = np.concatenate(parts, axis=1) if parts else np.empty((2, 0))
    return Line(x, y, **options)


def intervals(
    at: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, horizontal: bool = False, **options: Any
) -> Line:
    """A stroke from ``lower`` to ``upper`` at each position: error bars, stems or the rows of a chart."""
    at, lower, upper = columns(at, lower, upper)
    place, reach = outlines(at, at), outlines(lower, upper)
    return Line(reach, place, **options) if horizontal else Line(place, reach, **options)


def histogram(values: ArrayLike, bins: Any = 20, *, density: bool = False, **options: Any) -> Bars:
    """Bars that count the finite values. In an explorer, give the edges as ``bins`` so that they stay put."""
    (sample,) = columns(values)
    sample = sample[np.isfinite(sample)]
    counts, edges = np.histogram(sample, bins)
    widths = np.diff(edges)
    heights = counts / (max(len(sample), 1) * widths) if density else counts
    return Bars(edges[:-1] + widths / 2, heights, 0.94 * widths, **options)


def grouped_bars(groups: Mapping[str, ArrayLike], **options: Any) -> list[Bars]:
    """Bars side by side at 0, 1, 2, …, one colour a label. Name the positions with ``Axis(names=...)``."""
    width = 0.8 / max(len(groups), 1)
    return [
        Bars(np.arange(np.size(heights)) - 0.4 + (index + 0.5) * width, heights, 0.92 * width, **options,
             label=label)
        for index, (label, heights) in enumerate(groups.items())
    ]  # fmt: skip
