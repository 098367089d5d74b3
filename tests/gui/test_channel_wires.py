"""Wires that read one channel are drawn, survive edits, and show in the scope by name."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

import myoflow
from myoflow.engine import draft_of, plan_of
from myoflow.gui.scope.arrangement import Arrangement
from myoflow.gui.scope.history import History
from myoflow.gui.scope.picker import SignalPicker
from myoflow.gui.scope.wires import Trace, Wires

GRAPH = """\
myoflow: 1
rate: 100 Hz
inputs:
  emg: {unit: mV, channels: [soleus, tibialis]}
blocks:
  size: {type: rectify, in: emg}
  net: {type: sum, in: [size.soleus, size.tibialis], signs: "+-"}
  spare: {type: gain, in: emg.0, k: 2}
outputs:
  net: net
  shin: size.tibialis
"""
EMG = {"emg": np.array([[-1.0, 5.0]])}


@pytest.fixture
def opened(editor):
    return editor.open(GRAPH)


def test_a_channel_is_a_thin_wire_with_its_name_where_it_ends(opened):
    diagram = opened.scene.diagram
    drawn = {(wire.watch, wire.target.node, wire.is_bundle) for wire in opened.scene.wires}
    assert {("emg", "size", True), ("size.soleus", "net", False), ("emg.0", "spare", False)} < drawn
    assert [pin.label for pin in diagram.nodes["net"].inputs] == ["+ [soleus]", "− [tibialis]"]
    assert "shin [tibialis]" in [node.title for node in diagram.nodes.values()]


def test_a_wire_keeps_its_channel_when_its_end_is_moved(opened):
    opened.drag(opened.at("net", "1"), opened.at("spare", "in"))
    assert opened.blocks["spare"]["in"] == "size.tibialis"


@pytest.mark.parametrize("blocks", [["net"], ["size"], ["size", "spare"]])
def test_a_new_subgraph_keeps_the_channels_apart(opened, blocks):
    opened.click(blocks[0])
    for block in blocks[1:]:
        opened.click(block, Qt.KeyboardModifier.ShiftModifier)
    opened.press("Ctrl+G", "Ctrl+S")
    assert "subgraph" in opened.blocks
    result = myoflow.load(opened.path).run(EMG)
    assert (result["net"][0], result["shin"][0]) == (-4, 5)


def test_the_inspector_names_an_inputs_channels(opened):
    opened.click("emg")
    opened.fill("channels", "[soleus, shin]")
    assert draft_of(opened.document.graph).inputs["emg"].names == ("soleus", "shin")
    assert "no channel 'tibialis'" in opened.scene.diagram.nodes["net"].problems[0]


def test_the_scope_labels_finds_and_shows_single_channels(opened):
    graph = myoflow.load(opened.path)
    wires = Wires.of(plan_of(graph))
    assert list(map(wires.label, wires.traces("size"))) == ["size.soleus", "size.tibialis"]
    history = History(wires, 100)
    history.append(graph.start(watch=list(wires.ports)).run(EMG))
    assert [history.values(name)[0] for name in ("emg.0", "size.tibialis")] == [-1, 5]
    assert "size.knee" not in wires and wires.unit(Trace("size.soleus")) == "mV"
    shown = Arrangement(wires)
    shown.add("size.1")
    assert shown.shows("size.tibialis") and not shown.shows("size.soleus")
    picker = SignalPicker(shown, opened.window)
    picker.search.setText("sol")
    rows = [picker.list.item(row).text() for row in range(picker.list.count())]
    assert rows == ["emg.soleus   [mV]", "size.soleus   [mV]"]


def test_a_clicked_channel_is_described_and_coloured_alone(opened):
    opened.click(opened.wire_to("spare"))
    texts = [label.text() for label in opened.window.inspector.findChildren(QLabel)]
    assert "From emg.0 to spare." in texts
    scope = opened.window.controls.scope
    scope.arrangement.wires, scope.arrangement.groups = Wires.of(opened.document.plan), []
    scope.arrangement.add("size.soleus")
    assert list(scope.colours()) == ["size.soleus", "size.out.soleus"]
