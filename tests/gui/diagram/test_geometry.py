import itertools

import pytest

from myoflow.engine.graph import Graph
from myoflow.engine.sources import shipped_graphs
from myoflow.gui.diagram.colours import LIGHT
from myoflow.gui.diagram.layers import feedback_wires
from myoflow.gui.diagram.layout import arrange
from myoflow.gui.diagram.lettering import text_width
from myoflow.gui.diagram.model import diagram_of, stored_positions
from myoflow.gui.diagram.routing import Router
from myoflow.gui.diagram.shapes import Label, node_shapes

LOOP = """\
myoflow: 1
rate: 100 Hz
inputs: {target: {}}
blocks:
  error: {type: sum, in: [target, plant], signs: "+-"}
  control: {type: gain, in: error, k: 3}
  plant: {type: integrator, in: control}
outputs: {position: plant}
"""


def drawn(graph):
    diagram = diagram_of(graph._document, graph._draft)
    positions = arrange(diagram, stored_positions(graph._document.get("layout")))
    return diagram, positions, Router().route_all(diagram, positions)


def meet(one, other):
    """Whether two boxes, as left, top, right and bottom, share more than an edge."""
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def segments(route):
    for (x0, y0), (x1, y1) in itertools.pairwise(route):
        assert x0 == x1 or y0 == y1
        yield min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


def labels(node, x, y):
    for label in node_shapes(node, LIGHT):
        if isinstance(label, Label):
            width = text_width(label.text, label.size, label.is_bold)
            left, base = x + label.x - label.anchor * width, y + label.y
            yield label.text, (left, base - 0.75 * label.size, left + width, base + 1)


@pytest.mark.parametrize("name", shipped_graphs())
def test_nothing_covers_anything_else_in_a_shipped_graph(name):
    diagram, positions, routes = drawn(Graph._open(name))
    boxes = {
        key: (x, y, x + diagram.nodes[key].width, y + diagram.nodes[key].height)
        for key, (x, y) in positions.items()
    }
    assert not [(a, b) for a, b in itertools.combinations(boxes, 2) if meet(boxes[a], boxes[b])]

    assert routes.keys() == set(diagram.wires)
    pieces = [
        (wire.source.pin, piece) for wire, route in routes.items() for piece in segments(route)
    ]
    assert not [(net, key) for net, piece in pieces for key in boxes if meet(piece, boxes[key])]
    for (net, a), (other, b) in itertools.combinations(pieces, 2):
        across = a[1] == a[3] == b[1] == b[3] and a[0] < b[2] and b[0] < a[2]
        down = a[0] == a[2] == b[0] == b[2] and a[1] < b[3] and b[1] < a[3]
        assert net == other or not (across or down), "two signals share a line"

    texts = [
        (k, *each) for k, node in diagram.nodes.items() for each in labels(node, *positions[k])
    ]
    assert not [text for _, text, _ in texts if text.endswith("…")]
    assert not [(a, b) for a, b in itertools.combinations(texts, 2) if meet(a[2], b[2])]
    for key, text, area in texts:
        assert not [net for net, piece in pieces if meet(piece, area)], f"{key}: {text}"
        assert not [k for k in boxes if k != key and meet(boxes[k], area)], f"{key}: {text}"


def test_a_loop_reads_from_left_to_right_with_one_wire_back():
    diagram, positions, routes = drawn(Graph(LOOP))
    order = sorted(positions, key=lambda key: positions[key][0])
    assert order == ["target", "error", "control", "plant", "outputs.position"]
    (back,) = feedback_wires(diagram)
    assert (back.source.node, back.target.node) == ("plant", "error")
    assert all(len(route) == 2 for wire, route in routes.items() if wire != back)


def test_blocks_with_a_position_keep_it_and_the_others_find_room():
    diagram, positions, _ = drawn(Graph(LOOP + "layout: {error: [300, 200], plant: [x, 1]}\n"))
    assert positions["error"] == (300, 200)
    assert len(set(positions.values())) == len(diagram.nodes)
