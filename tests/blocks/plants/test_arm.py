import numpy as np
from pytest import approx

from myoflow.testing import run_block

RATE = 5000
T = np.arange(2 * RATE) / RATE


def test_inverse_dynamics_recovers_the_torques_that_moved_the_arm():
    torque = np.stack([6 + 2 * np.sin(4 * T), 3 + np.cos(3 * T)], axis=1)
    payload = np.full_like(T, 2)
    free = {"damping": 0, "low": [-9, -9], "high": [9, 9]}
    arm = run_block("two_link_arm", {"in": torque, "payload": payload}, rate=RATE, **free)
    acceleration = np.diff(arm["velocity"], axis=0, append=0) * RATE
    inputs = {"angle": arm["angle"], "velocity": arm["velocity"], "acceleration": acceleration}
    found = run_block("two_link_inverse_dynamics", inputs | {"payload": payload}, rate=RATE)
    assert found["out"][:-1] == approx(torque[:-1], abs=1e-6)


def test_an_arm_held_straight_by_its_elbow_stop_balances_as_one_link():
    torque = np.tile([5, -10], (len(T), 1))
    angle = run_block("two_link_arm", {"in": torque}, rate=RATE / 10, damping=1)["angle"]
    weight = 9.81 * (2.1 * 0.47 * 0.31 + 1.65 * (0.31 + 0.47 * 0.33))
    assert angle[-1] == approx([np.arcsin(5 / weight), 0], abs=1e-4)


def test_the_valve_fills_at_the_choked_rate_holds_and_vents():
    opening = np.repeat([1.0, 0, -1], 3000)
    pressure = run_block("air_valve", {"in": opening}, rate=1000)["pressure"]
    assert pressure[100] == approx(0.1 * 9.013 * 1.013)
    assert pressure[[3000, 6000, -1]] == approx([8, 8, 0], abs=1e-6)
