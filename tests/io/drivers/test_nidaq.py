"""NI's runtime needs a board, so a stand-in takes the task's place, held to its real signatures."""

import inspect
from collections import deque
from types import SimpleNamespace

import nidaqmx
import numpy as np
import pytest
from nidaqmx.task import InStream, Timing
from nidaqmx.task.collections import AIChannelCollection, AOChannelCollection

import myoflow

from ...live.rigging import fault_of, until

REAL_TASK = nidaqmx.Task


class Board:
    def __init__(self):
        self.samples, self.written, self.calls = deque(), [], {}
        self.rate, self.unplugged = None, False

    def method(self, owner, name, action=lambda given: None):
        def call(*arguments, **named):
            given = (
                inspect.signature(getattr(owner, name)).bind(None, *arguments, **named).arguments
            )
            self.calls.setdefault(name, []).append(given)
            return action(given)

        return {name: call}

    @property
    def avail_samp_per_chan(self):
        assert hasattr(InStream, "avail_samp_per_chan")
        if self.unplugged:
            raise nidaqmx.DaqError("The device was removed.", -88709)
        return len(self.samples)

    def read(self, given):
        rows = [self.samples.popleft() for _ in range(given["number_of_samples_per_channel"])]
        return np.transpose(rows).tolist()

    def task(self):
        def clock(given):
            timing.samp_clk_rate = self.rate or given["rate"]

        timing = SimpleNamespace(**self.method(Timing, "cfg_samp_clk_timing", clock))
        return SimpleNamespace(
            ai_channels=SimpleNamespace(**self.method(AIChannelCollection, "add_ai_voltage_chan")),
            ao_channels=SimpleNamespace(**self.method(AOChannelCollection, "add_ao_voltage_chan")),
            timing=timing,
            in_stream=self,
            **self.method(REAL_TASK, "start"),
            **self.method(REAL_TASK, "close"),
            **self.method(REAL_TASK, "read", self.read),
            **self.method(REAL_TASK, "write", lambda given: self.written.append(given["data"])),
        )


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setattr(nidaqmx, "Task", (made := Board()).task)
    return made


def test_the_rig_gives_the_offline_numbers_and_ends_at_zero_when_unplugged(lab, board):
    emg, switch = np.random.default_rng(0).normal(0, 0.2, 5000), np.arange(5000) % 1000 > 500
    session = lab.session(myoflow.load("rigs/ankle_nidaq", {"valve.ramp": "50 ms"}), arm=True)
    board.samples.extend(np.column_stack([emg, 5 * switch]).tolist())
    until(lambda: session.status.ticks == 5000)
    board.unplugged = True
    assert "the device 'board' failed: DaqError: The device was removed" in fault_of(session)
    strikes = np.diff(switch.astype(int), prepend=0) > 0
    offline = myoflow.load("ankle_adaptive_gain").run({"soleus": emg, "heel_strike": strikes})
    assert offline["command"][-1] > 0.1
    assert board.written[-1002:] == pytest.approx([*offline["command"][-1000:], 0, 0])
    assert board.calls["add_ao_voltage_chan"][0]["min_val"] == 0
    assert len(board.calls["close"]) == 2


def test_a_board_that_takes_another_rate_is_refused(lab, board):
    board.rate = 1652
    with pytest.raises(myoflow.Error, match="samples at 1652 Hz"):
        lab.session(myoflow.load("rigs/ankle_nidaq"))
    assert len(board.calls["close"]) == 1


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"valve.high": "12 V"}, "within ±span"),
        ({"board.lines": "ai0"}, "like Dev1/ai0:3"),
        ({"board.lines": "Dev1/ai0, Dev1/ao1"}, "Dev1/ao1 is an output, which is for nidaq_out"),
        ({"valve.lines": "Dev1/ai2"}, "Dev1/ai2 is an input"),
    ],
)
def test_settings_that_the_board_cannot_take(settings, cure):
    with pytest.raises(myoflow.Error, match=cure):
        myoflow.load("rigs/ankle_nidaq", settings)
