import csv
from pathlib import Path

import numpy as np
import pytest

from myoflow.cli.main import main
from myoflow.study.sweep import sweeping

NOISY = """\
myoflow: 1
rate: 200 Hz
duration: 5 s
params: {k: {value: 1, max: 100}, cutoff: 4 Hz, order: 2, seed: 0, settle: 1 s}
blocks:
  noise: {type: noise, seed: $seed}
  smooth: {type: butterworth, in: noise, kind: lowpass, order: $order, cutoff: $cutoff}
  scaled: {type: gain, in: smooth, k: $k}
outputs: {y: scaled}
metrics:
  level: {rms: y, from: $settle}
"""
SCALING = """\
myoflow: 1
rate: 200 Hz
params: {k: 1}
inputs: {emg: mV}
blocks:
  inner: {type: subgraph, file: inner.yaml, in: emg, k: $k}
outputs: {y: inner}
"""
INNER = """\
myoflow: 1
params: {k: 1}
inputs: {x: mV}
blocks: {scaled: {type: gain, in: x, k: $k}}
outputs: {y: scaled}
"""
# Its design runs once for each run, in the worker. That lets a test stop or end it there.
BLOCKS = """\
import os
import time
from pathlib import Path

import myoflow
from halving_helper import half


class Halving(myoflow.Block):
    "Half of `level`."

    y = myoflow.Output()
    level = myoflow.Param("The level")

    def design(self, rate):
        folder = Path(os.environ["SWEEP_SIGNALS"])
        with (folder / "seen").open("a") as seen:
            seen.write(f"{self.level:g}\\n")
        if self.level == 666:
            os._exit(1)
        if self.level == 13:
            raise RuntimeError("unlucky")
        if self.level == 7 and (folder / "hold").exists():
            (folder / "pid.new").write_text(str(os.getpid()))
            (folder / "pid.new").replace(folder / "pid")
            while (folder / "hold").exists():
                time.sleep(0.02)

    def step(self):
        self.y = half(self.level)
"""
HALVING = """\
myoflow: 1
rate: 200 Hz
duration: 1 s
params: {level: 0}
blocks: {own: {type: halving, level: $level}}
outputs: {y: own}
metrics: {y: {mean: y}}
"""


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Starting processes costs seconds, so only the tests that ask for --workers do it."""
    monkeypatch.setattr(sweeping, "cores", lambda: 1)


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A folder of graphs and recordings, which is also the working one."""
    folder = tmp_path / "study"
    folder.mkdir()
    monkeypatch.chdir(folder)
    texts = {"noisy.yaml": NOISY, "scaling.yaml": SCALING, "inner.yaml": INNER}
    texts |= {"halving.yaml": HALVING, "own.py": BLOCKS, "broken.csv": "\0\1\2"}
    texts["halving_helper.py"] = "def half(x):\n    return x / 2\n"
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    time = np.arange(400) / 200
    for size in (1, 2, 10):
        table = np.column_stack([time, size * np.sin(2 * np.pi * time)])
        np.savetxt(f"s{size}.csv", table, delimiter=",", header="time [s],emg [mV]", comments="")
    return folder


@pytest.fixture
def sweep(study):
    """Run the command and give its table's rows."""

    def run(line, *more, status=0):
        assert main(["sweep", *line.split(), *more, "--out", "out.csv"]) == status
        if Path("out.csv").exists():
            with Path("out.csv").open(encoding="utf-8", newline="") as file:
                return list(csv.DictReader(file))
        return None

    return run
