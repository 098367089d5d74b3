import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from pytest import approx

import myoflow
from myoflow.engine.graph import Graph
from myoflow.gui.running.runs.base import State

GRAPH = """\
myoflow: 1
rate: 1000 Hz
params:
  boost: {value: 2 V/mV, min: 0 V/mV, max: 10 V/mV}  # the gain
  order: 2
inputs:
  again: {unit: event, default: 0}
blocks:
  level: {type: constant, value: 3 mV}
  scaled: {type: gain, in: level, k: $boost}
  smooth: {type: butterworth, in: scaled, kind: lowpass, order: $order, cutoff: 40 Hz}
  presses: {type: counter, in: again}
outputs:
  command: smooth
"""
TIMED = GRAPH + "duration: 2 s\n"


@pytest.fixture
def running(bench):
    bench.open(GRAPH)
    bench.click("run")
    bench.until_running()
    return bench


def run_to_the_end(bench):
    bench.controls.speed.setCurrentText("Max")
    bench.qtbot.keyClick(bench.window, Qt.Key.Key_F5)
    bench.until_over()


def test_a_run_gives_the_numbers_of_a_script_and_records_them(bench, tmp_path):
    bench.open(TIMED)
    bench.answer_files_with(tmp_path / "trial")
    bench.click("record")
    run_to_the_end(bench)
    expected = myoflow.load(bench.path).run()["command"]
    assert bench.run.state is State.FINISHED
    np.testing.assert_array_equal(bench.controls.scope.history.values("command"), expected)
    np.testing.assert_array_equal(myoflow.read(tmp_path / "trial.csv")["command"].values, expected)
    run_to_the_end(bench)
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["trial.csv", "trial_2.csv"]


def test_any_wire_shows_with_its_past_and_no_restart(running):
    run = running.run
    running.controls.show_wire("scaled.out")
    lane = running.controls.scope.time_view.lanes[-1]
    assert running.run is run and lane.legend.entries[0].value == "6 V"
    assert lane.field.lines[0].x[0] < 0.02


def test_pause_step_resume_and_stop(running):
    running.click("run")
    running.until(lambda: running.run.state is State.PAUSED)
    tick = running.run.history.end
    running.qtbot.keyClick(running.window, Qt.Key.Key_F9)
    running.until(lambda: running.run.history.end > tick)
    running.qtbot.wait(60)
    assert running.run.history.end == tick + 1
    running.click("run")
    running.until(lambda: running.run.history.end > tick + 10)
    running.click("stop")
    running.until_over()
    assert running.run.state is State.STOPPED


def test_the_window_works_while_the_graph_compiles(bench, monkeypatch):
    start, go = Graph.start, threading.Event()
    monkeypatch.setattr(Graph, "start", lambda *a, **k: go.wait(60) and start(*a, **k))
    bench.open(GRAPH)
    bench.click("run")
    assert "Compiling" in bench.controls.toolbar.status.text()
    bench.type(bench.controls.sliders.rows["boost"].entry, "5")
    go.set()
    bench.until_running()
    assert bench.latest("scaled") == 15


def test_a_dragged_slider_tunes_the_run_and_writes_back_one_line(running):
    slider, qtbot = running.controls.sliders.rows["boost"].slider, running.qtbot
    grip = QPoint(round(8 + (slider.width() - 16) * 0.2), slider.height() // 2)
    qtbot.mousePress(slider, Qt.MouseButton.LeftButton, pos=grip)
    qtbot.mouseMove(slider, QPoint(slider.width() + 50, grip.y()))
    running.until(lambda: running.latest("scaled") == 30)
    qtbot.mouseRelease(slider, Qt.MouseButton.LeftButton)
    running.click(running.controls.sliders.write_back)
    assert running.controls.graph.text == GRAPH.replace("value: 2 V/mV", "value: 10 V/mV")
    assert not running.controls.sliders.write_back.isEnabled() and not running.says("restart")
    running.edit(GRAPH)
    assert running.latest("scaled") == 6
    assert running.controls.sliders.rows["boost"].entry.text() == "2 V/mV"


@pytest.mark.parametrize(
    ("name", "typed", "complaint"),
    [
        ("boost", "11", "over its max"),
        ("boost", "3 deg", "deg"),
        ("boost", "1,5", "comma"),
        ("boost", "lots", "not a number"),
        ("boost", ".nan", "not a number"),
        ("smooth.cutoff", "600", "half the rate"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(running, name, typed, complaint):
    entry = running.controls.sliders.rows[name].entry
    before = entry.text()
    running.type(entry, typed)
    assert complaint in running.says("parameters")
    assert entry.text() == before and not running.says("restart")
    assert running.latest("scaled") == 6


def test_an_edited_value_applies_at_once_and_wins_over_its_slider(running):
    running.type(running.controls.sliders.rows["boost"].entry, "4000 mV/mV")
    assert running.latest("scaled") == approx(12)
    running.change("value: 3 mV", "value: 1 mV")
    assert running.latest("scaled") == approx(4)
    running.change("value: 2 V/mV", "value: 7 V/mV")
    assert running.latest("scaled") == 7
    running.change("outputs:", "title: New\nlayout: {level: [1, 2]}\noutputs:")
    assert not running.says("restart")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("order: 2", "order: 4"),
        ("in: scaled", "in: level"),
        ("rate: 1000 Hz", "rate: 500 Hz"),
        ("k: $boost", "k: 2 V/mV"),
        ("kind: lowpass", "kind: highpass"),
        ("cutoff: 40 Hz", "cutoff: 40"),
    ],
)
def test_a_structural_edit_asks_for_a_restart_until_it_is_undone(running, old, new):
    running.change(old, new)
    assert "restart" in running.says("restart")
    running.edit(GRAPH)
    assert not running.says("restart")


def test_restart_takes_the_edit_and_keeps_the_sliders(running):
    first = running.run
    running.change("order: 2", "order: 1")
    running.type(running.controls.sliders.rows["boost"].entry, "5")
    assert running.latest("scaled") == 15
    running.click(running.button("restart", "Restart"))
    running.until(lambda: running.run is not first)
    running.until_running()
    assert running.run.graph.params == {"boost": "5 V/mV", "order": 1}
    assert not running.says("restart")


def test_an_event_input_is_fired_from_its_button(running):
    running.click(running.controls.sliders.triggers["again"])
    assert running.latest("presses") == 1


def test_parameter_files_are_saved_and_loaded_whole(running, tmp_path):
    parameters = running.controls.parameters
    running.type(running.controls.sliders.rows["boost"].entry, "5")
    running.answer_files_with(path := tmp_path / "person.yaml")
    parameters.save.trigger()
    assert myoflow.load(running.path, params=path).params["boost"] == "5 V/mV"
    running.click(running.controls.sliders.reset)
    assert running.latest("scaled") == 6
    parameters.load.trigger()
    assert running.latest("scaled") == 15
    path.write_text(path.read_text().replace("5 V/mV", "1 V/mV\n  order: 3"))
    parameters.load.trigger()
    assert running.latest("scaled") == 15 and running.says("restart")


def test_the_graph_file_is_not_taken_for_a_parameter_file(running):
    running.answer_files_with(running.path)
    running.controls.parameters.save.trigger()
    assert "never overwritten" in running.says("parameters") and running.path.read_text() == GRAPH
    running.controls.parameters.load.trigger()
    assert "parameter file" in running.says("parameters")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPH.replace("in: scaled", "in: scald"), "Did you mean 'scaled'?"),
        (GRAPH.replace(", default: 0", ""), "reads again"),
        ("myoflow: 1\nrate: 10 Hz\n", "empty"),
        ("[not a graph", "graph.yaml"),
    ],
)
def test_a_graph_that_cannot_run_says_why(bench, text, message):
    bench.open(text)
    bench.click("run")
    assert bench.run is None and message in bench.says("run")
    assert bench.controls.banner.isVisible()


def test_the_graphs_own_warnings_show(bench):
    bench.open(TIMED + "warnings: {high: {when: scaled, say: <b>Too high</b>}}\n")
    run_to_the_end(bench)
    assert bench.says("warnings").startswith("<b>Too high</b>")
    assert bench.controls.banner.notices["warnings"].label.textFormat() == Qt.TextFormat.PlainText


def test_the_scopes_layout_is_saved_in_the_graph_and_comes_back(bench):
    bench.open(GRAPH)
    bench.controls.show_wire("scaled")
    bench.controls.scope.layout_save_requested.emit()
    assert bench.controls.graph.text.startswith(GRAPH)
    bench.open(bench.controls.graph.text)
    assert bench.controls.scope.panels().plots == (("command",), ("scaled",))


def test_opening_another_graph_ends_the_run(running):
    run = running.run
    running.type(running.controls.sliders.rows["boost"].entry, "5")
    running.open(GRAPH)
    running.until(lambda: not run.active)
    assert running.run is None and running.controls.parameters.tuning.overrides == {}


def test_a_click_on_a_wire_opens_the_scope_only_once_there_is_a_run(bench):
    bench.open(TIMED)
    dock = bench.controls.scope_dock
    dock.hide()
    bench.controls.show_wire("scaled")
    assert dock.isHidden()
    run_to_the_end(bench)
    assert dock.isVisible() and "scaled" in bench.controls.scope.panels().wires


def test_no_key_throws_a_slider_to_its_end(running):
    slider = running.controls.sliders.rows["boost"].slider
    for key in (Qt.Key.Key_End, Qt.Key.Key_Right):
        running.qtbot.keyClick(slider, key)
    assert running.latest("scaled") == approx(3 * 2.05)
