import numpy as np
import pytest
from pytest import approx

import myoflow

JOINTS = ("right_hip", "right_knee", "left_hip", "left_knee")


@pytest.fixture(scope="module")
def walk():
    runners = {
        trigger: myoflow.load("sim/exo_walking", params={"trigger": trigger}).start()
        for trigger in ("static", "dynamic")
    }

    def run(trigger, **params):
        runners[trigger].set({"pace": 0.5, "shove": 0, "seed": 0} | params)
        runners[trigger].reset()
        return runners[trigger].run(duration=120)

    return run


def leaning(ticks, **more):
    """With the guard off, so that a held lean shows the paper's machine alone."""
    inputs = {"stance_angle": np.where(ticks >= 50, -0.1, 0.2), "stance_velocity": 0 * ticks}
    return myoflow.load("exo_walking", params={"believed.act": False}).run(inputs | more)


def test_the_states_go_round_from_four_and_a_step_lasts_a_second():
    state = leaning(np.arange(652))["state"]
    assert np.array_equal(state, np.repeat([4, 1, 2, 3, 4, 1], [50, 200, 1, 200, 1, 200]))


def test_the_references_are_smooth_and_the_legs_mirror_each_other():
    result = leaning(np.arange(1000))
    for joint in ("hip", "knee"):
        assert result[f"left_{joint}"][251:] == approx(result[f"right_{joint}"][50:-201])
    assert max(abs(np.diff(result[joint], 2)).max() for joint in JOINTS) * 200**2 < 1500
    assert not result["right_knee"][result["state"] != 1].round(9).any()
    assert (result["right_knee"].min(), result["right_knee"].max()) == approx((0, 60))


def test_switching_walk_off_finishes_the_step_and_stands():
    ticks = np.arange(600)
    result = leaning(ticks, walk=ticks < 60)
    assert np.array_equal(result["state"], np.repeat([4, 1, 2], [50, 200, 350]))


@pytest.mark.parametrize("trigger", ["static", "dynamic"])
def test_no_input_starts_a_step_backward_or_makes_a_reference_jump(trigger):
    random = np.random.default_rng(0)
    angle, velocity = random.normal(0.3, 0.2, (2, 40_000))
    for signal in (angle, velocity):
        signal[random.integers(0, 40_000, 4000)] = random.choice([np.nan, np.inf, -np.inf], 4000)
    graph = myoflow.load("exo_walking", params={"trigger": trigger, "believed.act": False})
    result = graph.run({"stance_angle": angle, "stance_velocity": velocity})
    starts = np.diff(result["state"] % 2, prepend=0) == 1
    assert starts.sum() > 50
    assert (velocity[starts] <= 0).all()
    assert max(abs(np.diff(result[joint])).max() for joint in JOINTS) < 1


@pytest.mark.parametrize(("seed", "pace"), [(0, 0.5), (1, 0.3), (2, 0.9)])
def test_the_same_user_walks_faster_with_the_dynamic_trigger(walk, seed, pace):
    static, dynamic = (walk(kind, seed=seed, pace=pace) for kind in ("static", "dynamic"))
    assert not static.warnings + dynamic.warnings
    assert static["distance"][-1] > 14
    assert dynamic["speed"][-1] > 1.1 * static["speed"][-1]
    step_length = np.diff(dynamic["distance"][dynamic["step"] == 1]).mean()
    assert step_length == approx(2 * np.sin(np.radians(15)), rel=0.03)
    assert abs(dynamic["error"]).max() < 3
    assert np.degrees(abs(dynamic["sensed_angle"] - dynamic["stance_angle"]).max()) < 1.5


@pytest.mark.parametrize("trigger", ["static", "dynamic"])
def test_no_step_starts_while_a_shoved_user_falls_backward(walk, trigger):
    as_printed = 0
    for seed in range(12):
        result = walk(trigger, shove=600, seed=seed)
        angle, velocity = result["stance_angle"], result["stance_velocity"]
        assert result["step"].sum() > 15
        assert not result.warnings
        assert (velocity[result["step"] == 1] <= 0).all()
        falling = (result["state"] % 2 == 0) & (velocity > 0)
        as_printed += (velocity**2 >= 2 * 9.81 * (1 - np.cos(angle)))[falling].sum()
    assert as_printed > 0
