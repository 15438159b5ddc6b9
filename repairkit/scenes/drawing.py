"""A scene made ready to draw: limits settled, marks listed and legends gathered."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from repairkit.scenes.description import Description, Panel
from repairkit.scenes.marks import Mark, Style
from repairkit.scenes.scales import Extent, Scale, extent, is_open, shortened

Legend = tuple[tuple[str, tuple[Style, ...]], ...]
"""Each label with the styles that share it, such as a line and its band."""

_MOST_ENTRIES = 16
_LONGEST_LABEL = 48


@dataclass(frozen=True)
class Frame:
    """The part of a panel that stays still while its marks move."""

    x: Scale
    y: Scale
    title: str
    height: float
    legend: Legend


@dataclass(frozen=True, eq=False)
class Drawing:
    """What the renderers are given: a frame and a list of marks for each panel."""

    scene: Description
    frames: tuple[Frame, ...]
    marks: tuple[list[Mark], ...]
    legend: Legend

    @property
    def columns(self) -> int:
        return min(self.scene.columns, len(self.frames))


def _own_extent(_index: int, panel: Panel, side: int) -> Extent | None:
    return extent(panel, side)


def lay_out(scene: Description, reach: Callable[[int, Panel, int], Extent | None] = _own_extent) -> Drawing:
    """Settle a scene. ``reach(index, panel, side)`` gives the range that an open axis has to show."""
    shared = _legend(mark for panel in scene.panels for mark, _ in panel._marks)
    looks = [look for _, styles in shared for look in {_look(style) for style in styles}]
    # One legend serves all panels unless a look means different things in different panels.
    one_legend = len(scene.panels) == 1 or len(looks) == len(set(looks))
    frames, marks = [], []
    for index, panel in enumerate(scene.panels):
        x, y = (
            Scale.covering(axis, reach(index, panel, side) if is_open(axis) else None, upright=bool(side))
            for side, axis in enumerate(panel._axes)
        )
        own = [replace(mark, x=x.within_reach(mark.x), y=y.within_reach(mark.y)) for mark, _ in panel._marks]
        frames.append(Frame(x, y, panel.title, panel.height, () if one_legend else _legend(own)))
        marks.append(own)
    return Drawing(scene, tuple(frames), tuple(marks), shared if one_legend else ())


def _look(style: Style) -> tuple[object, ...]:
    return style.kind, style.colour, style.shape.replace("band", ""), round(style.opacity, 1)


def _legend(marks: Iterable[Mark]) -> Legend:
    entries: dict[str, dict[Style, None]] = {}
    for mark in marks:
        if mark.label:
            entries.setdefault(str(mark.label), {})[mark.style] = None
    legend = [(shortened(label, _LONGEST_LABEL), tuple(styles)) for label, styles in entries.items()]
    if len(legend) > _MOST_ENTRIES:
        legend[_MOST_ENTRIES - 1 :] = [(f"and {len(legend) - _MOST_ENTRIES + 1:,} more", ())]
    return tuple(legend)
