import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox
from pytest import approx

import myoflow
from myoflow.cli.main import main
from myoflow.engine.graph import Graph

GRAPH = """\
myoflow: 1
rate: 1000 Hz
params:
  boost: {value: 2 V/mV, min: 0 V/mV, max: 10 V/mV}
inputs:
  soleus: mV
blocks:
  scaled: {type: gain, in: soleus, k: $boost}
outputs:
  command: scaled
"""
RECIPE = "fit: {gain: {method: least_squares, output: command, target: wanted, free: [boost]}}\n"
EMG = np.random.default_rng(0).normal(size=3000)


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def open_dialog(bench, path):
    bench.qtbot.keyClick(bench.controls.toolbar.source, Qt.Key.Key_Down)
    dialog = bench.controls.dialog
    bench.answer_files_with(path)
    dialog.form.browse()
    return dialog


def reports(bench, dialog, text):
    bench.until(lambda: text in dialog.report.toPlainText())


def play(bench, dialog):
    bench.until(dialog.ok.isEnabled)
    bench.controls.speed.setCurrentText("Max")
    bench.click(dialog.ok)
    bench.until_over()
    return bench.controls.scope.history


def test_channels_are_mapped_in_the_dialog_and_never_guessed(bench, tmp_path):
    bench.open(GRAPH)
    path = write(tmp_path / "walk.csv", "time [s],TA,SOL", np.arange(3000) / 1000, -EMG, EMG)
    dialog = open_dialog(bench, path)
    reports(bench, dialog, "Choose where these come from: soleus")
    table = dialog.form.table
    assert not dialog.ok.isEnabled() and table.channels["soleus"].itemText(0) == "SOL"
    bench.qtbot.keyClick(table.channels["soleus"], Qt.Key.Key_Down)
    assert table.units["soleus"].placeholderText() == "not stated: taken as mV"
    bench.qtbot.keyClicks(table.units["soleus"], "deg")
    reports(bench, dialog, "deg")
    assert not dialog.ok.isEnabled()
    table.units["soleus"].selectAll()
    bench.qtbot.keyClicks(table.units["soleus"], "uV")
    reports(bench, dialog, "Ready")
    assert table.previews["soleus"].caption == f"{EMG.min() / 1e3:.3g} to {EMG.max() / 1e3:.3g} mV"
    assert play(bench, dialog).values("command") == approx(2e-3 * EMG)


def test_a_file_with_no_clock_asks_for_its_rate(bench, tmp_path):
    bench.open(GRAPH)
    dialog = open_dialog(bench, write(tmp_path / "bare.csv", "soleus [mV]", EMG))
    reports(bench, dialog, "“Input rate”")
    assert dialog.form.fields["input_rate"].isVisible()
    bench.type(dialog.form.fields["input_rate"], "1 kHz")
    assert play(bench, dialog).values("command") == approx(2 * EMG)


def test_a_file_that_cannot_be_read_says_so(bench, tmp_path):
    bench.open(GRAPH)
    (path := tmp_path / "walk.c3d").write_bytes(b"\0\1\2" * 50)
    dialog = open_dialog(bench, path)
    reports(bench, dialog, "walk.c3d")
    assert not dialog.ok.isEnabled()


def test_real_walking_gives_the_command_lines_numbers(bench, recordings, tmp_path):
    emg, events = sorted(
        (recordings / "leg-muscles-walk").glob("*.csv"), key=lambda p: -p.stat().st_size
    )
    bench.open(myoflow.load("ankle_adaptive_gain").text)
    dialog = open_dialog(bench, emg)
    dialog.form.add([events])
    reports(bench, dialog, "Choose where")
    table = dialog.form.table
    for box in ("soleus", "heel_strike"):
        bench.qtbot.keyClick(table.channels[box], Qt.Key.Key_Down)
    bench.qtbot.keyClicks(table.units["soleus"], "uV")
    flags = [f"--map={port}={text}" for port, text in table.maps().items()]
    found, out = play(bench, dialog).values("command"), tmp_path / "out.csv"
    inputs = [f"--input={emg}", f"--input={events}", "--unit=SO=uV"]
    assert main(["run", str(bench.path), *inputs, *flags, f"--out={out}"]) == 0
    np.testing.assert_array_equal(found, myoflow.read(out)["command"].values)
    assert found.max() > 0


@pytest.fixture
def fit_dialog(bench, tmp_path):
    bench.open(GRAPH + RECIPE)
    time = np.arange(3000) / 1000
    path = write(tmp_path / "trial.csv", "time [s],soleus [mV],wanted [V]", time, EMG, 7 * EMG)
    bench.controls.parameters.fit.trigger()
    dialog = bench.controls.parameters.dialog
    dialog.form.add([path])
    bench.until(dialog.go.isEnabled)
    return dialog


def test_a_fit_finds_the_gain_and_puts_it_to_use(bench, fit_dialog, tmp_path):
    bench.click(fit_dialog.go)
    bench.until(lambda: not fit_dialog.job.busy)
    assert fit_dialog.ok.isEnabled(), fit_dialog.report.toPlainText()
    bench.answer_files_with(saved := tmp_path / "fitted.yaml")
    bench.click(fit_dialog.save)
    bench.click(fit_dialog.ok)
    assert bench.controls.sliders.rows["boost"].dial.value == approx(7, rel=1e-4)
    in_use = bench.controls.parameters.graph_to_run().params
    assert myoflow.load(bench.path, params=saved).params == in_use


def test_a_fit_can_be_stopped(bench, fit_dialog):
    bench.click(fit_dialog.go)
    bench.click(fit_dialog.go)
    bench.until(lambda: not fit_dialog.job.busy)
    assert fit_dialog.fit is None and fit_dialog.go.text() == "Fit"


def test_values_of_a_fit_are_not_dropped_without_a_question(bench, fit_dialog, tmp_path):
    bench.click(fit_dialog.go)
    bench.until(fit_dialog.ok.isEnabled)
    assert not fit_dialog.picture.image.isNull()
    bench.click(fit_dialog.ok)
    bench.monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    assert not bench.controls.can_leave()
    bench.answer_files_with(tmp_path / "fitted.yaml")
    bench.click(bench.button("parameters", "Save…"))
    assert bench.controls.can_leave()


def open_fit(bench, graph, recipe, paths):
    bench.controls.set_graph(Graph._open(graph), fresh=True)
    bench.controls.parameters.fit.trigger()
    dialog = bench.controls.parameters.dialog
    bench.qtbot.keyClicks(dialog.recipe, recipe)
    dialog.form.add(paths)
    bench.until(lambda: len(dialog.form.recordings) == len(paths))
    return dialog


def choose_role(bench, dialog, path, steps):
    for _ in range(steps):
        bench.qtbot.keyClick(dialog.form.files.choosers[path], Qt.Key.Key_Down)
        bench.qtbot.wait(10)


def fitted(bench, dialog):
    bench.until(dialog.go.isEnabled)
    bench.click(dialog.go)
    bench.until(lambda: not dialog.job.busy)
    assert dialog.fit, dialog.report.toPlainText()
    return dialog.fit.params


def test_whole_files_stand_for_classes_as_in_a_script(bench, recordings):
    paths = [recordings / "knee-flex-extend" / name for name in ("1Npie.txt", "1Nsen.txt")]
    dialog, maps = (
        open_fit(bench, "knee_volitional", "intent", paths),
        {"hamstring": "BF", "quadriceps": "RF"},
    )
    for steps, path in enumerate(paths, 1):
        choose_role(bench, dialog, path, steps)
    for port, channel in maps.items():
        dialog.form.table.channels[port].setEditText(channel)
    expected = myoflow.fit(dialog.graph, paths, labels=["flex", "extend"], maps=maps)
    assert fitted(bench, dialog) == expected.params


def test_a_file_stands_for_the_gait_cycle(bench, tmp_path):
    time, percent = np.arange(12_000) / 1000, np.linspace(0, 100, 101)
    muscles = [30 + 20 * np.sin(2 * np.pi * n * time) for n in (1, 2, 3, 4)]
    names = "vasti [uV],rectus [uV],gastrocnemius [uV],hamstrings [uV]"
    trial = write(
        tmp_path / "walk.csv", f"time [s],{names},heel_strike", time, *muscles, time % 1 == 0
    )
    curves = 10 * np.sin(2 * np.pi * (percent / 100 - 0.05)), np.cos(2 * np.pi * percent / 100)
    cycle = write(tmp_path / "cycle.csv", "percent,moment [N*m],velocity [rad/s]", percent, *curves)
    dialog = open_fit(bench, "parts/knee_torque", "normative", [trial, cycle])
    dialog.form.table.channels["measured_torque"].setEditText("moment")
    reports(bench, dialog, "mark it as 'one gait cycle'")
    choose_role(bench, dialog, cycle, 1)
    maps = {"measured_torque": "moment"}
    expected = myoflow.fit(dialog.graph, [trial], recipe="normative", profile=cycle, maps=maps)
    assert fitted(bench, dialog) == expected.params


def test_each_named_channel_has_a_row_of_its_own(bench, tmp_path):
    bench.open(GRAPH.replace("soleus: mV", "soleus: {unit: mV, channels: [left, right]}"))
    path = write(tmp_path / "walk.csv", "time [s],RIGHT,L", np.arange(3000) / 1000, EMG, 3 * EMG)
    dialog = open_dialog(bench, path)
    reports(bench, dialog, "Choose where these come from: soleus.left")
    table = dialog.form.table
    assert table.maps() == {"soleus.right": "RIGHT"}
    table.channels["soleus.left"].setEditText("L")
    reports(bench, dialog, "Ready")
    assert table.previews["soleus.right"].caption == f"{EMG.min():.3g} to {EMG.max():.3g} mV"
    assert play(bench, dialog).values("command") == approx(np.column_stack([6 * EMG, 2 * EMG]))
