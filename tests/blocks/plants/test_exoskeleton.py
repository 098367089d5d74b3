import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from myoflow.testing import run_block


def test_a_joint_swings_as_a_damped_pendulum_and_its_brake_holds_it():
    t = np.arange(4000) / 1000
    result = run_block("exo_joint", {"motor": 0 * t - 3, "brake": t >= 3}, rate=1000, initial=1)

    def swing(t, y):
        return y[1], (3 - 2 * y[1] - 12 * np.sin(y[0])) / 0.45

    wanted = solve_ivp(swing, (0, 3), [1, 0], t_eval=t[:3001], rtol=1e-8).y[0]
    assert result["angle"][:3001] == approx(wanted, abs=0.005)
    assert np.ptp(result["angle"][3000:]) == 0


def standing(seconds, shove=0, **settings):
    level = np.ones(200 * seconds)
    hip = np.radians(15) * level
    inputs = {"state": 4 * level, "right_hip": -hip, "left_hip": hip, "shove": shove * level}
    return run_block("pendulum_walker", inputs, rate=200, **settings)


def test_a_walker_lifts_off_the_rear_foot_only_with_more_push_than_gravity_takes():
    needed = np.sin(np.radians(15))
    assert np.ptp(standing(5, push=0.98 * needed)["angle"]) == 0
    assert np.ptp(standing(5, shove=900)["angle"]) == 0
    result = standing(5, push=1.02 * needed)
    assert result["angle"][-1] < 0
    assert result["distance"] == approx(needed - np.sin(result["angle"]))


@pytest.mark.parametrize("latency", [0.075, 0.2])
def test_a_muscle_answers_after_its_latency_between_threshold_and_saturation(latency):
    current = np.tile([10, 20, 55, 90, 200, np.nan], (400, 1))
    settings = {"latency": latency, "endurance": 1e9}
    torque = run_block("stimulated_muscle", {"in": current}, rate=200, **settings)["torque"]
    assert np.argmax(torque[:, 2] > 0) / 200 == approx(latency)
    assert torque[-1] == approx([0, 0, 12.5, 25, 25, 0])


def test_a_muscle_tires_and_recovers_with_its_time_constants():
    current = np.repeat([90, 0], 12_000)
    result = run_block("stimulated_muscle", {"in": current}, rate=200, endurance=30)
    assert result["fitness"][12_000] == approx(np.exp(-2), rel=0.01)
    assert 1 - result["fitness"][-1] == approx((1 - np.exp(-2)) / np.e, rel=0.01)
