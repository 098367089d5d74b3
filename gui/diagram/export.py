"""A diagram as an SVG, PNG or PDF file, drawn by Matplotlib so that no display is needed."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...engine.errors import Error, listing
from ...engine.files import replacing
from ...engine.graph import Graph
from ...study.plotting import new_figure, styled
from .colours import LIGHT, Colours
from .layers import feedback_wires
from .layout import arrange
from .lettering import FAMILY, text_width
from .model import NOTE_SIZE, Diagram, Point, Wire, diagram_of, stored_positions
from .routing import Route, Router, junctions
from .shapes import Box, Label, Line, Shape, node_shapes, wire_shapes

SUFFIXES = (".svg", ".png", ".pdf")
_MARGIN = 20
_POINTS = 72
_MOST_PIXELS = 8000
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "myoflow",
    "font.family": "sans-serif",
    "font.sans-serif": [FAMILY, "Verdana"],
    "lines.scale_dashes": False,
    "path.snap": False,
    "text.hinting": "none",
}
_DATELESS = {".svg": {"Date": None, "Creator": None}, ".pdf": {"CreationDate": None}}


def draw_graph(graph: Graph, path: str | os.PathLike[str], colours: Colours = LIGHT) -> None:
    document = graph._document
    diagram = diagram_of(document, graph._draft, problems=graph.check())
    positions = arrange(diagram, stored_positions(document.get("layout")))
    export(diagram, positions, Router().route_all(diagram, positions), path, colours)


def export(
    diagram: Diagram,
    positions: Mapping[str, Point],
    routes: Mapping[Wire, Route],
    path: str | os.PathLike[str],
    colours: Colours = LIGHT,
) -> None:
    import matplotlib

    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise Error(f"{path}: a diagram cannot be saved as that. Use {listing(SUFFIXES)}.")
    xs, ys = zip(*(list(_extremes(diagram, positions, routes)) or [(0, 0)]), strict=True)
    left, right, top, bottom = min(xs), max(xs), min(ys), max(ys)
    width, height = right - left + 2 * _MARGIN, bottom - top + 2 * _MARGIN
    with styled(), matplotlib.rc_context(_STYLE):
        figure = new_figure(width / _POINTS, height / _POINTS)
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(left - _MARGIN, right + _MARGIN), ylim=(bottom + _MARGIN, top - _MARGIN))
        axes.set_axis_off()
        dots, feedback = junctions(routes), feedback_wires(diagram)
        for wire, route in routes.items():
            colour = colours.feedback if wire in feedback else colours.wire
            for shape in wire_shapes(wire, route, dots.get(wire, ()), colour):
                _draw(axes, shape, 0, 0)
        for key, node in diagram.nodes.items():
            for shape in node_shapes(node, colours):
                _draw(axes, shape, *positions[key])
        dpi = _POINTS * min(2, _MOST_PIXELS / max(width, height))
        with replacing(path) as file:
            figure.savefig(file, dpi=dpi, facecolor=colours.panel, metadata=_DATELESS.get(suffix))


def _extremes(
    diagram: Diagram, positions: Mapping[str, Point], routes: Mapping[Wire, Route]
) -> Iterator[tuple[float, float]]:
    for key, node in diagram.nodes.items():
        x, y = positions[key]
        tag = max((text_width(p.tag, NOTE_SIZE) for p in node.outputs if p.is_wired), default=0)
        yield from ((x, y), (x + node.width + tag, y + node.height))
    for route in routes.values():
        yield from route


def _draw(axes: Any, shape: Shape, dx: float, dy: float) -> None:
    from matplotlib.patches import BoxStyle, FancyBboxPatch, Polygon

    common: Any = {"clip_on": False, "zorder": 1}
    if isinstance(shape, Label):
        font = {"size": shape.size, "weight": "bold" if shape.is_bold else "normal"}
        side = ("left", "center", "right")[round(2 * shape.anchor)]
        place = (shape.x + dx, shape.y + dy)
        axes.text(*place, shape.text, color=shape.colour, ha=side, **font, **common)
        return
    common |= {
        "facecolor": shape.fill or "none",
        "edgecolor": shape.stroke or "none",
        "linewidth": shape.weight,
        "linestyle": (0, (4, 3)) if shape.is_dashed else "-",
    }
    if isinstance(shape, Box):
        style: Any = BoxStyle("round", pad=0, rounding_size=shape.radius or 1e-3)
        corner = (shape.x + dx, shape.y + dy)
        axes.add_artist(FancyBboxPatch(corner, shape.width, shape.height, style, **common))
    elif isinstance(shape, Line):
        points = [(x + dx, y + dy) for x, y in shape.points]
        axes.add_artist(Polygon(points, closed=shape.fill is not None, **common))
