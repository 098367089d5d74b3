import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from myoflow.cli.main import main

SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
NO_QT = """
class Missing:
    def find_spec(self, name, *_):
        if name.startswith("PySide6"):
            raise ImportError("libEGL.so.1: cannot open shared object file")
sys.meta_path.insert(0, Missing())
"""
QUIT_ONCE_OPEN = """
from PySide6.QtWidgets import QApplication
def report(*_):
    print(QApplication.platformName(), *(w.windowTitle() for w in QApplication.topLevelWidgets()))
QApplication.exec = report
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


def command(folder, *arguments, first="", **variables):
    environment = {key: value for key, value in os.environ.items() if key not in SCREENS}
    environment |= dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME"), str(folder)) | variables
    code = f"import sys\n{first}\nfrom myoflow.cli.main import main\nsys.exit(main(sys.argv[1:]))"
    return subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )


def texts_in(path):
    return {each.text for each in ElementTree.parse(path).iterfind(".//{*}text")}


def test_draw_needs_neither_a_display_nor_qt(tmp_path):
    done = command(tmp_path, "draw", "ankle_adaptive_gain", "--out", "a.svg", first=NO_QT)
    assert done.returncode == 0, done.stderr
    assert {"soleus", "highpass", "butterworth", "mV", "command"} <= texts_in(tmp_path / "a.svg")


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("SVG", b"<svg")]
)
def test_draw_writes_the_same_bytes_each_time(tmp_path, suffix, start):
    files = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for file in files:
        assert main(["draw", "parts/envelope", "--dark", "--out", str(file)]) == 0
    assert files[0].read_bytes() == files[1].read_bytes() and files[0].read_bytes().startswith(
        start
    )


def test_draw_shows_a_faulty_graph_and_takes_its_text_as_text(tmp_path, capsys):
    (graph := tmp_path / "g.yaml").write_text(
        "myoflow: 1\nrate: 1 Hz\nblocks:\n  a: {type: '<b>&', k: '$x_$ ^ $y'}\n"
    )
    assert main(["draw", str(graph), "--out", str(tmp_path / "g.svg")]) == 0
    assert {"<b>&", "$x_$ ^ $y"} <= texts_in(tmp_path / "g.svg")
    assert "g.yaml:4" in capsys.readouterr().err


@pytest.mark.parametrize(("out", "cure"), [("a.jpg", ".svg"), ("missing/a.svg", "missing")])
def test_draw_refuses_a_file_that_it_cannot_write(tmp_path, capsys, out, cure):
    assert main(["draw", "parts/envelope", "--out", str(tmp_path / out)]) == 2
    assert cure in capsys.readouterr().err and not list(tmp_path.iterdir())


@on_linux
@pytest.mark.parametrize(
    ("setting", "cure"),
    [
        ({}, "ssh -X"),
        ({"QT_QPA_PLATFORM": "nonesuch"}, "QT_QPA_PLATFORM=nonesuch. Unset it"),
        ({"QT_QPA_PLATFORM": "offscreen", "first": NO_QT}, "apt install libegl1"),
    ],
)
def test_gui_says_what_it_lacks(tmp_path, setting, cure):
    done = command(tmp_path, "gui", **setting)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert cure in " ".join(done.stderr.split()) and "myoflow draw" in " ".join(done.stderr.split())


@on_linux
def test_gui_honours_an_explicit_platform(tmp_path):
    done = command(
        tmp_path, "gui", "parts/envelope", first=QUIT_ONCE_OPEN, QT_QPA_PLATFORM="offscreen"
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("offscreen") and "parts/envelope" in done.stdout


def test_gui_names_a_wrong_graph_in_the_terminal(capsys):
    assert main(["gui", "ankle_adaptive_gian"]) == 2
    assert "ankle_adaptive_gain" in capsys.readouterr().err
