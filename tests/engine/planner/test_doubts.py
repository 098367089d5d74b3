from pathlib import Path

import pytest

import myoflow
from myoflow import Block, Input, Output, Param, doubt
from myoflow.cli.main import main
from myoflow.engine.registry import lent

WARY = """
    duration: 5 ms
    params: {size: 20}
    blocks:
      level: {type: constant, value: [1, 2]}
      big:
        type: wary
        in: level
        k: $size
    outputs: {y: big}
"""
TEXT = "graph.yaml:10: block 'big': k is large. Make it smaller."


class Wary(Block):
    u = Input()
    k = Param("The factor", default=1.0)
    y = Output(like=u)

    def design(self, rate):
        if self.k > 10:
            doubt(self, "k is large. Make it smaller", "k")

    def step(self):
        self.y = self.k * self.u


@pytest.fixture(autouse=True)
def wary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with lent(Wary):
        yield


def test_check_warns_with_the_line_and_succeeds(write, capsys):
    assert main(["check", write(WARY).name]) == 0
    assert capsys.readouterr().err.splitlines()[-1] == f"warning: {TEXT}"


def test_a_doubt_is_no_fault_and_is_told_once_for_all_channels(write):
    graph = myoflow.load(Path(write(WARY).name), params={"size": [20, 30]})
    assert graph.check() == []
    assert list(map(str, graph._plan.doubts)) == [TEXT]
    assert graph.run(interpret=True)["y"][-1].tolist() == [20, 60]


def test_a_sound_value_raises_no_doubt(build):
    assert build(WARY, params={"size": 2}).run(interpret=True).warnings == []


def test_a_run_tells_of_a_doubt_for_as_long_as_tuning_keeps_it(write):
    runner = myoflow.load(Path(write(WARY).name), params={"size": 2}).start(interpret=True)
    runner.run(ticks=1)
    sound = runner.snapshot()
    runner.set(size=20)
    assert runner.run(ticks=1).warnings == [TEXT]
    runner.restore(sound)
    assert runner.warnings() == []
    runner.set(size=20)
    runner.set(size=3)
    assert runner.warnings() == []
