import numpy as np
from pytest import approx

from myoflow.testing import run_block

RATE = 2000
T = np.arange(2 * RATE) / RATE


def slope(x):
    return np.gradient(x, 1 / RATE, axis=0)


def test_inverse_dynamics_agrees_with_newton_and_euler():
    q = np.stack([0.5 + np.sin(3 * T), 1 + np.cos(5 * T)], axis=1)
    upper, lower = q[:, 0], q.sum(axis=1)
    # Points in the plane are complex numbers, and gravity points along -i.
    elbow, forearm = -0.31j * np.exp(1j * upper), -0.33j * np.exp(1j * lower)

    def moment(mass, place, about):
        return (np.conj(place - about) * mass * (slope(slope(place)) + 9.81j)).imag

    def farther(about):
        spin = 1.65 * (0.33 * 0.33) ** 2 * slope(slope(lower))
        return (
            spin + moment(1.65, elbow + 0.47 * forearm, about) + moment(3, elbow + forearm, about)
        )

    nearer = 2.1 * (0.33 * 0.31) ** 2 * slope(slope(upper)) + moment(2.1, 0.47 * elbow, 0)
    expected = np.stack([nearer + farther(0), farther(elbow)], axis=1)
    inputs = {
        "angle": q,
        "velocity": slope(q),
        "acceleration": slope(slope(q)),
        "payload": 3 + 0 * T,
    }
    found = run_block("two_link_inverse_dynamics", inputs, rate=RATE)["out"]
    assert found[2:-2] == approx(expected[2:-2], abs=0.002)
