from pathlib import Path

import numpy as np
import pytest

from myoflow.io.recordings.channels import Channel, assemble
from myoflow.io.recordings.quality import concerns
from myoflow.io.recordings.timing import Timing

TIME = np.arange(10_000) / 1000
EMG = np.random.default_rng(0).normal(size=len(TIME))


def judged(values):
    channel = Channel("x", values, Timing(len(values), 1000))
    return " ".join(concerns(assemble(Path("a.csv"), "test", [channel])))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.full(100, 3.0), "flat channel"),
        (np.clip(EMG, -2, 2), "clipped"),
        (np.clip(EMG, None, 2.7), "clipped"),
        (np.clip(np.round(512 + 250 * EMG), 0, 1023), "clipped"),
        (np.clip(np.sin(6 * TIME), -0.9, 0.9), "clipped"),
        (np.where((TIME >= 4) & (TIME < 6), 0, EMG), "flat for 2 s from sample 4001"),
        (EMG + np.sin(2 * np.pi * 50 * TIME), "at 50 Hz"),
        (EMG + 0.5 * np.sin(2 * np.pi * 59.9 * TIME), "at 60 Hz"),
    ],
)
def test_bad_signals_are_named(values, message):
    assert message in judged(values)


@pytest.mark.parametrize(
    "values",
    [
        EMG,
        np.round(3 * EMG),
        np.maximum(700 * np.sin(6 * TIME) + 5 * EMG, 0),
        np.sin(2 * np.pi * 10 * TIME),
        np.round(40 * np.sin(2 * TIME), 1),
        (TIME % 1 < 0.3) * 5.0,
    ],
    ids=["emg", "coarse counts", "force plate", "sine", "rounded angle", "switch"],
)
def test_healthy_signals_pass(values):
    assert judged(values) == ""
