import numpy as np
import pytest

import myoflow
from myoflow.engine.declare import Alert, Block, Input

pytestmark = pytest.mark.usefixtures("sign_check")


class SignCheck(Block):
    """Object to any input that is not 0."""

    u = Input(unit="V")
    fault = Alert("Why", "{in} is positive", "the level is negative")

    def step(self):
        self.fault = 1 if self.u > 0 else 2 if self.u < 0 else 0


@pytest.fixture
def sign_check(monkeypatch):
    from myoflow.engine import registry

    types = {**registry.block_types(), "sign_check": SignCheck}
    monkeypatch.setattr("myoflow.engine.planner.flattening.block_types", lambda shipped: types)


def graph_in(folder, blocks, inputs="{left: mV, right: mV}"):
    head = "myoflow: 1\nrate: 100 Hz\n"
    (folder / "part.yaml").write_text(
        head + "inputs: {x: {}}\nblocks: {check: {type: sign_check, in: x}}\noutputs: {y: x}\n"
    )
    (folder / "top.yaml").write_text(
        f"{head}inputs: {inputs}\nblocks: {blocks}\noutputs: {{same: left}}\n"
    )
    return myoflow.load(folder / "top.yaml")


def spells(*spans):
    signal = np.zeros(100)
    for start, stop, level in spans:
        signal[start:stop] = level
    return signal


def test_an_alert_names_the_graphs_input_through_joins_conversions_and_subgraphs(tmp_path):
    blocks = (
        "{both: {type: join, in: [left, right]}, p: {type: subgraph, file: part.yaml, in: both}}"
    )
    result = graph_in(tmp_path, blocks).run(
        {"left": spells((50, 52, -1)), "right": spells((10, 20, 1), (30, 35, 1))}
    )
    assert result.warnings == [
        "p.check: 'right' is positive (from 0.1 s, for 0.15 s, in 2 spells)",
        "p.check, channel 0: the level is negative (from 0.5 s, for 0.02 s)",
    ]


def test_a_subgraphs_output_is_named_as_it_is_wired(tmp_path):
    blocks = "{p: {type: subgraph, file: part.yaml, in: 0 V}, c: {type: sign_check, in: q.y}, "
    blocks += "q: {type: subgraph, file: part.yaml, in: left}}"
    result = graph_in(tmp_path, blocks, "{left: mV}").run({"left": spells((0, 1, 1))})
    assert sorted(text.partition(" is")[0] for text in result.warnings) == [
        "c: 'q.y'",
        "q.check: 'left'",
    ]


def test_what_is_on_now_follows_the_signal_and_a_reset_forgets_it(tmp_path):
    runner = graph_in(tmp_path, "{c: {type: sign_check, in: left}}", "{left: mV}").start()
    runner.run({"left": spells((90, 100, 1))})
    assert [(alert.active, alert.latest) for alert in runner._alerts.raised()] == [(True, 0.9)]
    runner.run({"left": spells((20, 30, 1))})
    assert [(alert.active, alert.latest) for alert in runner._alerts.raised()] == [(False, 1.2)]
    runner.reset()
    assert runner.warnings() == []


def test_many_bad_channels_share_one_sentence(tmp_path):
    inputs = "{left: {unit: mV, channels: 64}}"
    graph = graph_in(tmp_path, "{c: {type: sign_check, in: left}}", inputs)
    (text,) = graph.run({"left": np.ones((10, 64))}).warnings
    assert text.startswith("c: 'left.0', 'left.1'")
    assert "and 52 more" in text
