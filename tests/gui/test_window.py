import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication
from scipy import signal

import myoflow
from myoflow.cli.main import main
from myoflow.engine.sources import shipped_graphs
from myoflow.gui import theme
from myoflow.gui.diagram.colours import DARK, LIGHT
from myoflow.gui.start_page import controllers


def build_the_proportional_controller(editor):
    editor.push("New graph")
    editor.drag_from_palette("input", QPoint(40, 200))
    editor.fill("name", "soleus")
    editor.fill("unit", "mV")
    editor.click("soleus")
    editor.type("highpass")
    editor.fill("cutoff", "80")
    editor.click("highpass")
    editor.type("abs")
    editor.type("lowpass")
    editor.drag_from_palette("gain", QPoint(200, 480))
    editor.fill("k", "40 V/mV")
    editor.drag_from_palette("saturation", QPoint(420, 480))
    editor.fill("low", "0 V")
    editor.fill("high", "10 V")
    editor.double_click(QPoint(640, 480))
    editor.type("output")
    editor.press("F2")
    editor.type("command")
    assert len(editor.document.problems) == 3
    editor.wire("lowpass", "gain")
    editor.wire("gain", "saturate")
    editor.wire("saturate", "outputs.command")
    assert not editor.document.problems


def test_a_controller_is_built_run_tuned_and_saved_by_mouse_and_keys(editor, tmp_path):
    time = np.arange(1500) / 1000
    emg = np.random.default_rng(0).normal(size=time.size) * 0.5 * np.sin(3 * time) ** 2
    recording, header = tmp_path / "walk.csv", "time [s],soleus [mV]"
    np.savetxt(recording, np.c_[time, emg], delimiter=",", header=header, comments="")
    envelope = np.abs(signal.lfilter(*signal.butter(2, 80, "highpass", fs=1000), emg))
    envelope = signal.lfilter(*signal.butter(2, 4, fs=1000), envelope)
    controls = editor.window.controls

    def result_of(start):
        before = controls.run
        start()
        editor.until(lambda: controls.run is not before and not controls.running)
        return controls.run.history.values("command")

    build_the_proportional_controller(editor)
    controls.speed.setCurrentText("Max")
    editor.press("F5")
    editor.push("A recording…")
    controls.dialog.form.add([recording])
    editor.until(controls.dialog.ok.isEnabled)
    first = result_of(lambda: editor.push("Run", controls.dialog))
    np.testing.assert_allclose(first, np.clip(40 * envelope, 0, 10), atol=1e-8)
    assert first.max() == 10
    editor.activate()

    editor.click(editor.wire_to("lowpass"))
    assert "rectify" in controls.scope.colours()

    for gain in ("25", "5"):
        editor.fill(controls.sliders.rows["gain.k"].entry, gain)
        editor.click(controls.sliders.write_back)
        assert editor.blocks["gain"]["k"] == f"{gain} V/mV"
    editor.click("gain")
    editor.press("Ctrl+Z")
    tuned = result_of(lambda: editor.press("F5"))
    np.testing.assert_allclose(tuned, np.clip(25 * envelope, 0, 10), atol=1e-8)

    with editor.answering(tmp_path / "mine"):
        editor.press("Ctrl+S")
    assert not editor.window.isWindowModified()
    assert main(["run", "mine.yaml", "--input", "walk.csv", "--out", "out.csv"]) == 0
    np.testing.assert_array_equal(myoflow.read("out.csv")["command"].values, tuned)


def test_the_start_page_lists_every_controller_and_simulation():
    listed = {name for pair in controllers() for name in pair}
    assert {name for name in shipped_graphs() if not name.startswith("parts/")} <= listed


def test_one_click_on_the_start_page_runs_a_simulation(editor):
    controls = editor.window.controls
    editor.push("run ankle_constant_gain")
    editor.until(lambda: controls.run.history.end or not controls.running)
    assert controls.running and controls.scope_dock.isVisible()
    assert any(item.tint for item in editor.scene.wires.values())
    editor.press("Ctrl+N")
    assert not controls.running and not controls.scope_dock.isVisible()


def test_a_saved_file_is_offered_on_the_next_start(new_editor):
    new_editor().open()
    later = new_editor()
    later.push("graph.yaml")
    assert "smooth" in later.blocks


def test_the_canvas_follows_the_theme(editor):
    editor.open()
    for name, colours in (("Dark", DARK), ("Light", LIGHT)):
        editor.window.menus.actions[name].trigger()
        QApplication.processEvents()
        assert editor.view.grab().toImage().pixelColor(3, 3).name() == colours.canvas
        assert theme.chosen() == name.lower()
    QApplication.instance().setStyleSheet("")


@pytest.mark.parametrize("colours", [LIGHT, DARK])
def test_text_has_the_contrast_that_wcag_asks_for(colours):
    def luminance(colour):
        parts = np.array(list(bytes.fromhex(colour[1:]))) / 255
        linear = np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    for ink in (colours.text, colours.muted, colours.danger, colours.accent):
        for paper in (colours.window, colours.panel, colours.canvas):
            dark, light = sorted(map(luminance, (ink, paper)))
            assert light / dark >= 4.5, (ink, paper)
