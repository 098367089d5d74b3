import numpy as np
from pytest import approx

import myoflow

T = np.arange(12_000) / 1000


def walking_then_standing():
    """Six strides of a second: stance to 60%, then the knee flexes, and from 72% extends."""
    random, cycle = np.random.default_rng(0), T % 1
    emg = {name: random.normal(0, 3, len(T)) for name in ("vm", "vl", "rf", "mg")}
    hamstrings = {name: random.normal(0, 30, len(T)) for name in ("bf", "st")}
    velocity = np.where((cycle > 0.5) & (cycle < 0.72), -3.0, 3.0)
    return emg | hamstrings | {"velocity": velocity}, (cycle < 0.6) | (T > 6)


def test_the_gated_harvester_resists_only_while_the_swinging_knee_extends():
    inputs, contact = walking_then_standing()
    plain = myoflow.load("knee_harvester").run(inputs)
    gated = myoflow.load("knee_harvester_gated").run(inputs | {"contact": contact})
    cycle = T % 1
    passing = (cycle > 0.775) & (T < 6)
    blocked = ((cycle > 0.055) & (cycle < 0.715)) | (T > 6.06)
    assert abs(plain["resist"][passing]).min() > 1
    assert abs(plain["resist"][blocked]).max() > 1
    for name in ("resist", "current"):
        assert gated[name][passing] == approx(plain[name][passing])
        assert not gated[name][blocked].any()
    assert list(gated["phase"][[300, 1300, 1650, 1900, 7900, 8100]]) == [1, 2, 3, 4, 2, 1]


def test_each_phases_share_is_a_parameter():
    inputs, contact = walking_then_standing()
    plain = myoflow.load("knee_harvester").run(inputs)["resist"]
    graph = myoflow.load("knee_harvester_gated", params={"stance": 0.25})
    gated = graph.run(inputs | {"contact": contact})["resist"]
    assert gated[[1300, 9000]] == approx([0.25 * plain[1300], 0])


def switching(**changes):
    quiet = np.zeros(len(T))
    inputs = {
        "hamstring": np.random.default_rng(0).normal(0, 0.003, len(T)),
        "quadriceps": np.random.default_rng(1).normal(0, 0.003, len(T)),
        "angle": np.interp(T, [0, 1, 3, 4, 6, 7], [5, 40, 40, 45, 45, 80]),
        "velocity": quiet,
        "other_torque": quiet + 12,
        "volitional": ((T >= 2) & (T < 5)) | (T >= 8),
    }
    return myoflow.load("knee_volitional_switched").run(inputs | changes, watch="knee.set_angle")


def test_the_prosthesis_changes_mode_with_no_jump_and_starts_from_the_knees_angle():
    result = switching()
    torque = result["torque"]
    assert list(np.flatnonzero(np.diff(result["active"])) + 1) == [2000, 5000, 8000]
    assert torque[[2000, 5000, 8000]] == approx(torque[[1999, 4999, 7999]])
    assert abs(np.diff(torque)).max() < 0.3
    assert result["knee.set_angle"][[2000, 8000]] == approx([40, 80])
    assert torque[[2600, 4500, 5101, 8600]] == approx([0, -5, 12, 0], abs=1e-6)


def test_a_leg_that_bears_weight_or_has_lost_its_load_cell_is_not_under_emg_control():
    load = np.select([T < 3, (T >= 4) & (T < 4.1), T >= 10], [600, 600, np.nan], 0)
    changes = np.flatnonzero(np.diff(switching(load=load)["active"])) + 1
    assert list(changes) == [3300, 4000, 4400, 5000, 8000, 10_000]
