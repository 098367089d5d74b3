"""Draw every picture in docs/images again. No display is needed.

python benchmarks/pictures.py
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import myoflow
from myoflow.gui import theme
from myoflow.gui.diagram.export import draw_graph
from myoflow.gui.window import Window

DOCS = Path(__file__).resolve().parent.parent / "docs"
IMAGES = DOCS / "images"
SIMULATION = "sim/ankle_adaptive_gain"
# Seconds into the run: the power is on, and the device carries a share of the torque.
MOMENT = 100


def diagrams() -> None:
    for page in sorted((DOCS / "controllers").glob("*.md")):
        draw_graph(myoflow.load(page.stem), IMAGES / f"{page.stem}.svg")


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"{SIMULATION} did not run.")
        QApplication.processEvents()
        time.sleep(0.005)


def screenshot() -> None:
    theme.apply("light")
    window = Window()
    window.resize(1440, 1000)
    window.show()
    window.simulate(SIMULATION)
    controls, rate = window.controls, window.document.plan.rate
    window.resizeDocks([controls.scope_dock], [405], Qt.Orientation.Vertical)
    window.document.enter(("controller",))
    window.canvas.diagram_scene.select(["envelope"])
    for speed, until in (("10×", MOMENT - 4), ("1×", MOMENT)):
        controls.speed.setCurrentText(speed)
        wait_until(lambda until=until: controls.run.history.end >= until * rate)
    window.grab().save(str(IMAGES / "editor.png"), quality=0)  # For a PNG, the smallest file.
    window.close()


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    IMAGES.mkdir(exist_ok=True)
    diagrams()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME"), folder)
        application = QApplication([])
        screenshot()
    for file in sorted(IMAGES.iterdir()):
        print(f"{file.name}: {file.stat().st_size / 1000:.0f} kB")
