"""Pictures as data: a scene holds panels of layers, a few readouts and a sentence.

A scene knows nothing of how it is drawn. ``scene.figure()`` gives a matplotlib figure, ``scene.to_html()``
a fragment for a web page, and an explorer redraws one as its controls move.
"""

from repairkit.scenes.builders import curves, grouped_bars, histogram, intervals
from repairkit.scenes.description import Axis, Panel
from repairkit.scenes.layers import Band, Bars, Handle, Line, Points, Rule, Span, Text
from repairkit.scenes.output import set_display
from repairkit.scenes.pictures import kinds, plot, scene_of
from repairkit.scenes.scene import Scene
from repairkit.scenes.surfaces import Contours, Heatmap

__all__ = [
    "Axis",
    "Band",
    "Bars",
    "Contours",
    "Handle",
    "Heatmap",
    "Line",
    "Panel",
    "Points",
    "Rule",
    "Scene",
    "Span",
    "Text",
    "curves",
    "grouped_bars",
    "histogram",
    "intervals",
    "kinds",
    "plot",
    "scene_of",
    "set_display",
]
