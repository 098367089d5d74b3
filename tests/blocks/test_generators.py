import numpy as np
import pytest
from pytest import approx

import myoflow
from myoflow.testing import run_block


def test_whatever_is_commanded_it_only_brakes_and_gives_less_than_it_takes():
    random = np.random.default_rng(0)
    velocity, command = random.normal(size=(2, 20_000)) * [[3], [5]]
    command[::50], velocity[7::500] = np.nan, 0
    result = run_block("generator", {"velocity": velocity, "command": command}, rate=1000)
    taken = -result["torque"] * velocity
    assert taken.min() == 0
    assert (result["power"] >= 0).all() and (result["power"] <= taken).all()
    assert result["power"].mean() > 1


def test_a_steady_current_gives_the_papers_constants():
    inputs = {"velocity": np.full(3, -3.3), "command": np.full(3, 2.0)}
    result = run_block("generator", inputs, rate=1000)
    last = [result[name][-1] for name in ("voltage", "torque", "power")]
    assert last == approx([10, 2 * 110 * 0.0336, 2 * (10 - 2)])


def test_perpetual_motion_is_refused():
    with pytest.raises(myoflow.Error, match="more power than it takes"):
        run_block("generator", {"velocity": [1], "command": [1]}, rate=1000, gear=50)


@pytest.mark.parametrize(("order", "direction"), [([0, 1, 2], 1), ([0, 2, 1], -1), ([1, 2, 0], 1)])
def test_the_order_of_the_phases_gives_the_direction(order, direction):
    angle = 2 * np.pi * 90 * np.arange(200)[:, None] / 1000
    phases = 4 * np.sin(angle - 2 * np.pi / 3 * np.array(order)) + 2.5
    result = run_block("three_phase_direction", {"in": phases}, rate=1000)
    assert (result["out"][1:] == direction).all()
    assert result["amplitude"] == approx(4)


def test_the_joints_velocity_comes_back_from_noisy_phases():
    velocity = 6 * np.sin(2 * np.pi * np.arange(4000) / 1000)
    phases = run_block("generator", {"velocity": velocity, "command": 0 * velocity}, rate=1000)
    noisy = phases["phases"] + np.random.default_rng(0).normal(0, 0.01, (4000, 3))
    sensed = myoflow.load("parts/generator_velocity").run({"phases": noisy})["velocity"]
    moving = np.abs(velocity) > 0.3
    assert sensed[moving] == approx(velocity[moving], abs=0.02)
    assert np.abs(sensed - velocity).max() < 0.3
