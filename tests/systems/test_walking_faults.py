import numpy as np
import pytest
from pytest import approx

import myoflow
from myoflow.engine.graph import Graph

from .spoiling import SENSOR_FAULTS, spoiled

RATE = 200
TIME = np.arange(30 * RATE) / RATE


@pytest.fixture(scope="module")
def exo():
    runner = myoflow.load("exo_walking").start(watch="healthy")

    def run(angle, velocity, **more):
        runner.reset()
        inputs = {"stance_angle": angle, "stance_velocity": velocity, "walk": 1} | more
        return runner.run({port: values + 0 * TIME for port, values in inputs.items()})

    return run


def starts(result):
    return TIME[np.diff(result["state"] % 2, prepend=0) == 1]


def noise(seed, size=0.005):
    return np.random.default_rng(seed).normal(0, size, len(TIME))


def walking(seed=0, period=2.5):
    """Each stance stands for 0.5 s, and goes from 15° behind the foot to 15° ahead."""
    turn = np.pi * np.maximum(TIME % period - 0.5, 0) / (period - 0.5)
    angle, speed = 0.26 * np.cos(turn), -0.26 * np.pi / (period - 0.5) * np.sin(turn)
    return {"angle": angle + noise(seed, 0.001), "velocity": speed + noise(seed + 1)}


@pytest.mark.parametrize("period", [2, 2.5, 3])
def test_a_sound_recording_steps_once_a_stance_with_no_alarm(exo, period):
    result = exo(**walking(period=period))
    assert np.diff(starts(result)) == approx([period] * (int(30 / period) - 1), abs=0.05)
    assert not result.warnings
    assert result["healthy"].all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("degrees", "words"),
    [(-15, "its sign"), (-3, "its sign"), (0, "its sign"), (-80, "fallen"), (75, "fallen")],
)
def test_a_held_lean_a_reversed_sensor_or_a_fall_starts_no_step(exo, degrees, words, seed):
    result = exo(np.radians(degrees), noise(seed))
    assert not len(starts(result))
    assert ["'stance_angle'" in text and words in text for text in result.warnings] == [True]
    assert not result["healthy"][RATE:].any()


@pytest.mark.parametrize("degrees", [1, 3, 6, 15])
@pytest.mark.parametrize("size", [0.1, 0.2, 0.35, 1, 50])
def test_one_wild_gyroscope_sample_starts_no_step(exo, degrees, size):
    result = exo(np.radians(degrees), noise(0) - size * (TIME == 2.5))
    assert not len(starts(result))
    assert any("'stance_velocity'" in text for text in result.warnings) == (size > 0.15)


def test_a_wild_sample_in_the_middle_of_a_lean_does_not_start_its_step_early(exo):
    sound = walking()
    result = exo(sound["angle"], sound["velocity"] - 0.6 * (TIME == 1))
    assert starts(result) == approx(starts(exo(**sound))[1:])


@pytest.mark.parametrize("degrees", [-1, 0, 1, 7, 15])
def test_a_wearer_who_stands_and_sways_takes_no_step(exo, degrees):
    sway = np.radians(2)
    angle = np.radians(degrees) + sway * np.sin(2.5 * TIME)
    result = exo(angle, 2.5 * sway * np.cos(2.5 * TIME) + noise(0))
    assert not len(starts(result))
    assert degrees < 5 or not result.warnings


def test_an_angle_that_drifts_while_the_wearer_stands_starts_no_step(exo):
    assert not len(starts(exo(np.radians(15 - TIME), noise(0))))


def test_a_lean_that_is_held_gives_one_step(exo):
    angle = np.maximum(0.26 - 0.2 * TIME, -0.1)
    result = exo(angle, np.gradient(angle, TIME) + noise(0))
    assert len(starts(result)) == 1
    assert "lean back" in result.warnings[0]


def test_both_sensors_frozen_are_reported(exo):
    assert "'stance_velocity' has stopped changing" in exo(0.26, 0).warnings[0]


@pytest.mark.parametrize("kind", SENSOR_FAULTS)
@pytest.mark.parametrize("ports", [["angle"], ["velocity"], ["angle", "velocity"]])
def test_a_bad_stance_signal_stops_the_walk_until_it_is_sound(exo, ports, kind):
    for seed in range(4):
        signals = walking(seed)
        # In a step, or before the lean has begun; one that is well under way may still finish.
        begins = 5 + np.random.default_rng(seed).uniform(1.6, 3)
        for port in ports:
            size = {"angle": 0.26, "velocity": 0.6}[port]
            signals[port] = spoiled(
                signals[port], SENSOR_FAULTS[kind], size, RATE, begins, 20, seed
            )
        result = exo(**signals)
        steps = starts(result)
        assert not ((steps > begins) & (steps < 20)).any()
        assert (result["state"] % 2).sum() == approx(len(steps) * RATE, abs=1)
        assert any(
            f"'stance_{ports[-1]}'" in text or "'stance_angle'" in text for text in result.warnings
        )
        assert not result["healthy"][round(begins * RATE) :][: 3 * RATE].all()
        assert (steps > 24).sum() == 2
        assert result["healthy"][TIME > 26].all()


JOINT = """myoflow: 1
rate: 200 Hz
inputs: {reference: deg, gain: {}, offset: deg}
blocks:
  read: {type: expression, in: {a: knee.angle, k: gain, b: offset}, formula: k * a + b}
  control: {type: subgraph, file: parts/joint_control.yaml, in: {reference: reference, angle: read}}
  knee: {type: exo_joint, in: {motor: control.torque, brake: at_stop}}
  at_stop: {type: expression, in: {a: knee.angle}, formula: abs(a) > 120 deg}
outputs: {torque: control.torque, angle: {from: knee.angle, unit: deg}}
"""


@pytest.mark.parametrize(
    ("reference", "gain", "offset"), [(40, 0, 0), (40, -1, 0), (40, 1, 900), (2300, 1, 0)]
)
def test_a_joint_with_a_wrong_angle_or_reference_is_let_go_within_a_second(reference, gain, offset):
    inputs = {"reference": reference, "gain": gain, "offset": offset}
    result = Graph(JOINT).run({port: np.full(2000, value) for port, value in inputs.items()})
    assert not result["torque"][RATE:].any()
    assert result.warnings


def test_a_sound_joint_may_strain_to_follow_a_large_step():
    inputs = {"reference": 60, "gain": 1, "offset": 0}
    result = Graph(JOINT).run({port: np.full(2000, value) for port, value in inputs.items()})
    assert abs(result["torque"]).max() == 80
    assert result["angle"][-1] == approx(60, abs=2)
    assert not result.warnings


@pytest.mark.parametrize(
    ("gravity", "turn", "words"),
    [
        (9.81, 1, None),
        (1, 1, "'left_forward' and 'left_along' do not add up to gravity"),
        (0, 1, "do not add up to gravity"),
        (9.81, -1, "'left_gyro' and the accelerometer disagree"),
        (9.81, 57.3, "'left_gyro' and the accelerometer disagree"),
    ],
)
def test_a_thigh_sensor_that_contradicts_itself_gives_no_angle(gravity, turn, words):
    time = TIME[: 4 * RATE]
    angle = 0.26 * np.cos(np.minimum(2 * time, np.pi))
    imu = {"forward": np.sin(angle), "along": np.cos(angle), "gyro": np.gradient(angle, time)}
    inputs = {f"right_{port}": (1 if port == "gyro" else 9.81) * x for port, x in imu.items()}
    inputs |= {f"left_{port}": (turn if port == "gyro" else gravity) * x for port, x in imu.items()}
    result = myoflow.load("parts/stance_angle").run(inputs | {"state": 4 + 0 * time})
    if words:
        assert any(words in text for text in result.warnings)
        assert np.isnan(result["angle"][3 * RATE])
    else:
        assert not result.warnings
        assert result["angle"] == approx(angle, abs=0.01)
