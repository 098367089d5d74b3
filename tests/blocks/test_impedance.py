import numpy as np
from pytest import approx

from myoflow.testing import run_block


def test_it_pulls_towards_the_set_point_within_its_limit_and_fails_to_zero():
    inputs = {
        "set_angle": [30, 30, 30, 130, 30],
        "angle": [20, 40, 30, 30, np.nan],
        "velocity": [0, 0, 100, 0, 0],
    }
    units = {"set_angle": "deg", "angle": "deg", "velocity": "deg/s"}
    settings = {"stiffness": "2 N·m/deg", "damping": "0.01 N·m·s/deg", "limit": 50}
    torque = run_block("impedance", inputs, rate=1000, units=units, **settings)["out"]
    assert torque == approx([20, -20, -1, 50, 0])
