import numpy as np

from myoflow.engine.graph import Graph
from myoflow.gui.scope.arrangement import Arrangement
from myoflow.gui.scope.wires import Trace, Wires

PART = """\
myoflow: 1
rate: 100 Hz
inputs: {x: {}}
outputs: {same: x, in_radians: {from: x, unit: rad}}
"""
GRAPH = """\
myoflow: 1
rate: 100 Hz
blocks:
  wave: {type: sine, frequency: 3 Hz, amplitude: 10 deg}
  fast: {type: subgraph, file: part.yaml, in: {x: wave}}
  slow: {type: subgraph, file: part.yaml, in: {x: wave}, rate: 20 Hz}
  gait: {type: state_machine, states: [stance, swing], transitions: [{from: stance, to: swing, after: 1 s}]}
  left: {type: noise, channels: 3}
  right: {type: noise, channels: 3}
outputs: {angle: fast.same, phase: gait.state}
"""  # noqa: E501


def opened(folder):
    (folder / "part.yaml").write_text(PART)
    (path := folder / "graph.yaml").write_text(GRAPH)
    graph = Graph._open(path)
    return graph, Wires.of(graph._plan)


def test_names_share_a_signal_only_where_their_samples_are_equal(tmp_path):
    graph, wires = opened(tmp_path)
    result = graph.start(watch=list(wires.names)).run({}, ticks=50)
    for name, first in wires.names.items():
        np.testing.assert_array_equal(result[name], result[first])
        assert graph._plan.port(name).symbol == wires.port(name).symbol
    assert wires.names["wave"] == wires.names["fast/x"] == "angle"
    assert "angle" not in (wires.names["slow.same"], wires.names["fast.in_radians"])


def test_a_state_has_its_names_beyond_the_machine(tmp_path):
    wires = opened(tmp_path)[1]
    assert wires.state_names(Trace("phase")) == ("stance", "swing")
    assert wires.state_names(Trace("angle")) == ()


def test_a_channel_has_one_colour_in_every_plot(tmp_path):
    shown = Arrangement(opened(tmp_path)[1])
    for name in ("angle", "wave", "left", "right"):
        shown.add(name)
    colours = shown.colours()
    assert [group.wires for group in shown.groups] == [["angle"], ["left"], ["right"]]
    assert [colours[Trace("left", n)] for n in range(3)] == [0, 1, 2]
    assert [colours[Trace("right", n)] for n in range(3)] == [0, 1, 2]
