"""Changes of parameters while armed. A stream paces the ticks, so each command can be foretold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import myoflow

from .rigging import outlet, until

RIG = """
params:
  peak: {value: 2 V, min: -1000 V}
  limit: 9 V
  assist: {value: 1, min: 0, max: 1}
  threshold: 0.1
  extra: 0 V
  shape: [1, 1]
  unused: 3
inputs:
  x: {}
blocks:
  shaped: {type: lookup, in: x, at: [0, 1], values: $shape}
  wanted:
    type: expression
    in: {x: x, shaped: shaped}
    formula: "$assist * $peak * shaped * x * (abs(x) > $threshold) + $extra"
  limited: {type: saturate, in: wanted, low: -9 V, high: $limit}
  motor: {type: udp_out, in: limited, port: PORT, format: float64, low: -9, high: 9, ramp: 20 ms}
  joint: {type: udp_out, in: angle, port: PORT, format: float64, low: 0, high: 90, start: 30,
    ramp: 20 ms}
  angle: {type: constant, value: 30 deg}
"""


class Rig:
    """Armed and ramped in, with a ramp of four ticks."""

    def __init__(self, lab):
        self.source = outlet(["x"])
        self.session = lab.session(lab.graph(RIG, lab.motor()), self.source.address, arm=True)
        self.sent()

    def sent(self, inputs=(1,) * 5, device="motor"):
        ticks = self.session.status.ticks + len(inputs)
        self.source.push_chunk([[float(x)] for x in inputs])
        until(lambda: self.session.status.ticks == ticks)
        return self.session.read()[f"{device}.sent"].tolist()

    def after(self, **changes):
        self.session.set(changes)
        return self.sent()


@pytest.fixture
def rig(lab):
    return Rig(lab)


def test_what_a_change_adds_ramps_in_and_what_it_takes_away_goes_at_once(rig):
    assert rig.after(peak=4) == [2.5, 3, 3.5, 4, 4]
    assert rig.after(peak=6) == [4.5, 5, 5.5, 6, 6]
    assert rig.after(limit=2) == [2] * 5
    assert rig.after(limit=9) == [3, 4, 5, 6, 6]
    assert rig.after(peak=-4) == [-1, -2, -3, -4, -4]
    assert rig.after(assist=0) == [0] * 5
    assert rig.after(assist=0.125) == [-0.125, -0.25, -0.375, -0.5, -0.5]
    assert rig.after(assist=1, peak=2) == [0.5, 1, 1.5, 2, 2]
    assert rig.after(shape=[1, 3]) == [3, 4, 5, 6, 6]
    assert rig.after(shape=[1, 1]) == [2] * 5
    assert rig.after(extra=6) == [3.5, 5, 6.5, 8, 8]

    # A second change goes on from where the first had got to, and two at once are one.
    rig.after(extra=0)
    rig.session.set(peak=6)
    assert rig.sent([1, 1]) == [3, 4]
    rig.session.set(peak=7)
    assert_allclose(rig.after(peak=8), [5.375, 6.5, 7.375, 8, 8])

    # A change that shows only later ramps then, and one that never does distorts nothing.
    rig.after(peak=2)
    rig.session.set(peak=6)
    assert rig.sent([0] * 8 + [1] * 4) == [0] * 8 + [3, 4, 5, 6]
    rig.session.set(unused=4)
    assert rig.sent([0, 1, -1, 0.5]) == [0, 6, -6, 3]

    for target, steps in ((70, [40, 50, 60, 70, 70]), (30, [60, 50, 40, 30, 30])):
        rig.session.set({"angle.value": target})
        assert rig.sent(device="joint") == steps


def test_a_typo_is_refused_while_armed_unless_it_makes_the_commands_milder(rig):
    for changes in (
        {"peak": "600 V"},
        {"peak": -600},
        {"peak": "2 kV"},
        {"peak": 600, "assist": 0},
        {"limit": 90},
        {"limited.high": ".inf"},
        {"shape": [1, 100]},
        {"extra": 600},
        {"unused": 300},
    ):
        with pytest.raises(myoflow.Error, match="refused while armed. If you mean it, disarm"):
            rig.session.set(changes)
    assert rig.sent() == [2] * 5
    assert rig.after(threshold=50) == [0] * 5
    rig.after(threshold=0.1, peak=0)
    with pytest.raises(myoflow.Error, match="peak = 60 V is over 5 times the usual 2 V"):
        rig.session.set(peak=60)
    rig.session.disarm()
    assert rig.after(peak=600) == [0] * 5
    rig.session.arm()
    assert rig.sent() == [2.25, 4.5, 6.75, 9, 9]


def test_pulses_stay_balanced_while_a_new_amplitude_ramps_in(lab):
    body = """
    params: {amplitude: 2 mA}
    blocks:
      pulses: {type: pulse_train, in: $amplitude, frequency: 100 Hz, width: 1 ms}
      electrodes:
        {type: udp_out, in: pulses.out, port: PORT, format: float64, low: -9, high: 9, ramp: 0.2}
    """
    electrodes = lab.motor()
    session = lab.session(lab.graph(body, electrodes, rate=2000), arm=True)
    until(lambda: 2 in electrodes.values)
    session.set(amplitude=8)
    until(lambda: 8 in electrodes.values)
    session.stop()
    sent = session.read()["electrodes.sent"]
    phases = sent[sent != 0].reshape(-1, 2, 2)
    assert (phases[:, 0] == -phases[:, 1]).all()
    amplitudes = abs(phases[:, 0, 0])
    assert (np.diff(amplitudes) >= 0).all() and ((amplitudes > 2) & (amplitudes < 8)).sum() > 5
