import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from myoflow.testing import run_block

G = 9.81


def fires(angle, velocity, **settings):
    inputs = {"angle": angle, "velocity": velocity}
    return run_block("step_trigger", inputs, rate=200, **settings)["out"] == 1


@pytest.mark.parametrize("length", [0.8, 1])
def test_the_dynamic_trigger_fires_just_when_a_free_pendulum_would_get_over(length):
    random = np.random.default_rng(0)
    angle, velocity = random.uniform(0.01, 0.3, 60), random.uniform(-1, 1, 60)

    def gets_over(start):
        def upright(t, y):
            return y[0]

        def swing(t, y):
            return y[1], G / length * np.sin(y[0])

        path = solve_ivp(swing, (0, 2), start, events=upright, rtol=1e-8)
        return len(path.t_events[0]) > 0

    wanted = [gets_over(start) for start in zip(angle, velocity, strict=True)]
    assert 10 < sum(wanted) < 30
    assert list(fires(angle, velocity, length=length)) == wanted


def test_the_static_trigger_waits_for_the_body_to_pass_the_foot():
    assert list(fires([0.01, 0, -0.1], [-5, 0, -0.1], kind="static")) == [False, True, True]


@pytest.mark.parametrize("kind", ["static", "dynamic"])
def test_no_trigger_fires_backward_or_on_a_broken_sensor(kind):
    angle = [-0.1, 0, 0.1, np.nan, -0.1, -np.inf, 0.1, 2 * np.pi]
    velocity = [1e-9, 1, 5, -5, np.nan, -1, -np.inf, -0.1]
    assert not fires(angle, velocity, kind=kind).any()


def test_the_margin_asks_for_a_least_forward_speed():
    assert list(fires([-0.1, -0.1], np.radians([-0.4, -0.6]), margin="0.5 deg/s")) == [False, True]


def swaying(seconds):
    t = np.arange(200 * seconds) / 200
    angle, surge = 0.1 + 0.25 * np.sin(3 * t), 1.5 * np.cos(6 * t)
    return angle, {
        "forward": G * np.sin(angle) + surge * np.cos(angle),
        "along": G * np.cos(angle) - surge * np.sin(angle),
        "gyro": 0.75 * np.cos(3 * t),
    }


def test_tilt_sees_through_surges_and_learns_the_gyroscopes_bias():
    angle, imu = swaying(120)
    result = run_block("imu_tilt", imu | {"gyro": imu["gyro"] + 0.02}, rate=200)
    assert result["angle"][-2000:] == approx(angle[-2000:], abs=0.01)
    assert result["velocity"][-2000:] == approx(imu["gyro"][-2000:], abs=0.001)


def test_tilt_starts_from_gravity_and_outlives_a_broken_sample():
    still = {"forward": G * np.sin(0.3), "along": G * np.cos(0.3), "gyro": 0.0}
    imu = {port: np.full(10, value) for port, value in still.items()}
    imu["gyro"][0] = imu["along"][5] = np.nan
    angle = run_block("imu_tilt", imu, rate=200)["angle"]
    assert list(np.flatnonzero(np.isnan(angle))) == [0, 5]
    assert np.delete(angle, [0, 5]) == approx(0.3)
