import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import myoflow
from myoflow.testing import run_block

SHARES = np.linspace(0, 1, 11)


def run(block, settings=None, **inputs):
    arrays = np.broadcast_arrays(*map(np.atleast_1d, inputs.values()))
    ports = ["in" if name == "u" else name for name in inputs]
    return run_block(block, dict(zip(ports, arrays, strict=True)), rate=100, **settings or {})


@pytest.mark.parametrize("base", [0.05, 1 - 1e-7, 8])
def test_activation_is_equation_2(base):
    found = run("activation", {"nonlinearity": base}, u=SHARES)["out"]
    assert found == approx((base**SHARES - 1) / (base - 1))


def test_linear_activation_is_the_clipped_envelope():
    assert run("activation", u=[-0.1, 0.3, 2, np.nan, np.inf])["out"].tolist() == [0, 0.3, 1, 0, 0]


@pytest.mark.parametrize("k3", [0, 0.7])
def test_the_gain_is_equation_17(k3):
    found = run("activation_gain", {"k0": 0.3, "k1": -1, "k2": 0.5, "k3": k3}, u=SHARES)["out"]
    assert found == approx(SHARES**k3 * np.exp(0.5 - SHARES) + 0.3)


def test_the_hill_muscle_follows_the_papers_seven_steps():
    def spring(stretch, force, shape, reach):
        return force / (np.exp(shape) - 1) * (np.exp(shape * max(stretch, 0) / reach) - 1)

    def force(a, length, velocity):
        by_length = np.exp(-0.5 * (((length - 0.12) / 0.12 - 0.05) / 0.4) ** 2)
        fastest = 0.5 * (a + 1) * 2 * 0.12 * (1 + 4 * 0.5)
        by_velocity = 0.1433 / (0.1074 + np.exp(-1.3 * np.sinh(2.8 * velocity / fastest + 1.64)))
        active = a * by_length * by_velocity * 1000
        series = brentq(lambda x: spring(x, 1300, 3, 0.03 * 0.23) - active, 0, 0.1)
        return active + spring(length - 0.12 + series, 50, 6, 0.42 - 0.12 - 0.23)

    points = np.random.default_rng(0).uniform([0, 0.07, -0.5], [1, 0.18, 0.5], (200, 3))
    a, length, velocity = points.T
    found = run(
        "hill_muscle", {"peak_stretch": 0.05}, activation=a, length=length, velocity=velocity
    )
    assert found["force"] == approx([force(*point) for point in points], abs=1e-6)


def test_shortening_weakens_a_muscle_and_lengthening_strengthens_it():
    active = run("hill_muscle", activation=1, length=0.12, velocity=[-1e6, -0.1, 0, 1e6])["active"]
    assert active[[0, 2, 3]] == approx([0, 974, 1334], abs=1)
    assert 0 < active[1] < active[2]


def test_a_resting_muscle_pulls_only_when_stretched_and_never_explodes():
    force = run("hill_muscle", activation=0, length=[0.05, 0.12, 0.19, 0.26, 0.33])["force"]
    assert force[:3] == approx([0, 0, 50])
    assert force[4] - force[3] == approx(force[3] - force[2])


def test_lengths_that_leave_no_room_to_stretch_are_refused():
    with pytest.raises(myoflow.Error, match="max_length"):
        run("hill_muscle", {"max_length": 0.3}, activation=0, length=0.1)


def test_the_cubic_holds_its_end_values_outside_the_range():
    settings = {"c0": 1, "c1": 2, "c2": 3, "c3": 4, "low": 1, "high": 5}
    found = run("cubic", settings, u=[-9, 1, 2, 4.5, 99])["out"]
    assert found == approx(np.polyval([4, 3, 2, 1], [-1, -1, -0.5, 0.75, 1]))
    assert run("cubic", settings | {"high": 1}, u=[0, 2])["out"] == approx([1, 1])


def test_the_pneumatic_muscle_is_equation_1_and_cannot_push():
    found = run("pneumatic_muscle", pressure=[6, 1, 6, 6], contraction=[0.044, 0.1, -0.156, 0])
    pull = (-0.031 * 6 + 0.4502) * np.exp(5) + (-257.81 * 0.044 + 89.5) * 6 - 304.88
    assert found["force"][:2] == approx([pull, 0])
    assert found["force"][2] == found["force"][3]


def test_pneumatic_force_and_its_inverse_agree():
    pressure, contraction = np.random.default_rng(0).uniform([0, -0.05], [8, 0.25], (2000, 2)).T
    force = run("pneumatic_muscle", pressure=pressure, contraction=contraction)["force"]
    back = run("pneumatic_muscle_inverse", force=force, contraction=contraction)["pressure"]
    assert (force > 0).sum() > 500
    assert back[force > 0] == approx(pressure[force > 0])
    again = run("pneumatic_muscle", pressure=back, contraction=contraction)["force"]
    assert again == approx(force, abs=1e-9)


def test_the_inverse_stays_within_its_limits_and_vents_on_nonsense():
    force, contraction = [1e9, np.nan, np.inf, 100, 100], [0.1, 0.1, 0.1, np.nan, np.inf]
    found = run("pneumatic_muscle_inverse", force=force, contraction=contraction)
    assert found["pressure"].tolist() == [8, 0, 0, 0, 0]
    assert run("pneumatic_muscle_inverse", {"e": 0}, force=1, contraction=0.1)["pressure"] == 0
