import numpy as np
import pytest
from pytest import approx
from scipy import signal

import myoflow
from myoflow.testing import run_block

NOISE = np.random.default_rng(0).normal(size=1000)
MASS = {"a": [[0, 1], [0, 0]], "b": [[0], [1]], "q": [1, 0], "r": 1}


def gains(rate=100, **settings):
    return run_block("lq_regulator", {"in": np.eye(2)}, rate=rate, **MASS | settings)["out"]


def test_the_impedance_pulls_towards_the_set_point_within_its_limit_and_fails_to_zero():
    inputs = {
        "set_angle": [30, 30, 30, 130, 30],
        "angle": [20, 40, 30, 30, np.nan],
        "velocity": [0, 0, 100, 0, 0],
    }
    units = {"set_angle": "deg", "angle": "deg", "velocity": "deg/s"}
    settings = {"stiffness": "2 N·m/deg", "damping": "0.01 N·m·s/deg", "limit": 50}
    torque = run_block("impedance", inputs, rate=1000, units=units, **settings)["out"]
    assert torque == approx([20, -20, -1, 50, 0])


def test_the_admittance_moves_as_its_transfer_function():
    model = {"inertia": 0.1, "damping": 0.05, "stiffness": 0.1}
    result = run_block("admittance", {"in": NOISE}, rate=200, **model)
    for port, numerator in (("angle", [1]), ("velocity", [1, 0])):
        system = (numerator, list(model.values()))
        expected = signal.lsim(system, NOISE, np.arange(1000) / 200, interp=False)[1]
        assert result[port][:-1] == approx(expected[1:], abs=1e-9)


def test_the_admittance_starts_where_the_joint_is_and_leaves_a_stop_at_once():
    inputs = {"in": np.repeat([1.0, -1.0], 500), "start": np.full(1000, 0.4)}
    angle = run_block("admittance", inputs, rate=100, inertia=1, high=1)["angle"]
    assert angle[0] == approx(0.4, abs=1e-3)
    assert angle[499] == 1
    assert angle[599] == approx(0.5)


def test_the_lead_compensator_is_scipys_bilinear_one():
    x = np.append(0, NOISE)
    b, a = signal.bilinear([1 / (2 * np.pi * 5), 1], [1 / (2 * np.pi * 40), 1], 1000)
    y = run_block("lead_compensator", {"in": x + 7}, rate=1000, zero=5, pole=40)["out"]
    assert y == approx(7 + signal.lfilter(b, a, x))


def test_a_fast_regulator_of_a_mass_has_the_textbook_gains():
    assert gains(rate=10_000) == approx([1, np.sqrt(2)], rel=1e-3)


def test_a_slow_regulator_has_the_gains_that_dynamic_programming_finds():
    f, g, q = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]]), np.array([[9, 1], [1, 2]])
    p = np.zeros((2, 2))
    for _ in range(500):
        k = g.T @ p @ f / (0.1 + g.T @ p @ g)
        p = q + f.T @ p @ (f - g @ k)
    assert gains(rate=10, q=q.tolist(), r=0.1) == approx(k[0])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"b": [[1], [0]]}, "no gain makes this plant settle"),
        ({"q": [0, 1]}, "no gain makes this plant settle"),
        ({"b": [[0, 1]]}, "a row for each"),
        ({"q": [1, 2, 3]}, "q must be a list of 2"),
        ({"q": [1, -1]}, "no negative cost"),
        ({"r": 0}, "cost above zero"),
    ],
)
def test_a_regulator_that_cannot_be_designed_says_why(settings, words):
    with pytest.raises(myoflow.Error, match=words):
        gains(**settings)
