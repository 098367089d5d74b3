import numpy as np
from pytest import approx

from myoflow.testing import run_block


def test_the_walkers_velocity_is_the_slope_of_its_angle_even_through_changes():
    time = np.arange(12_000) / 1000
    inputs = {"speed": 1 + (time > 3), "slope": -15.0 * (time > 6), "lunge": time == 8}
    knee = run_block("walking_knee", inputs, rate=1000)
    assert knee["velocity"][1:] == approx(np.diff(knee["angle"]) * 1000)
    assert np.abs(np.diff(knee["velocity"])).max() < 0.5
    assert -np.degrees(knee["angle"][:3000].min()) == approx(62, abs=4)


def test_the_walkers_muscles_learn_to_leave_out_what_a_device_gives():
    alone = run_block("walking_knee", {"device": np.zeros(30_000)}, rate=1000)["torque"]
    helped = run_block("walking_knee", {"device": alone / 3}, rate=1000)["torque"]
    assert helped[:1000] == approx(alone[:1000], abs=4)
    assert np.abs(helped[-5000:]).sum() / np.abs(alone[-5000:]).sum() == approx(2 / 3, abs=0.01)


def test_the_free_prosthesis_swings_at_a_pendulums_period():
    swing = run_block(
        "prosthetic_knee", {"in": np.zeros(20_000)}, rate=1000, friction=0, initial="88 deg"
    )
    rising = np.flatnonzero(np.diff(np.sign(swing["angle"] - np.pi / 2)) > 0)
    assert np.diff(rising).mean() / 1000 == approx(2 * np.pi * np.sqrt(0.35 / 8), rel=0.002)


def test_the_prosthesis_rests_on_its_stops():
    torque = np.repeat([50.0, -50.0], 1000)
    angle = np.degrees(run_block("prosthetic_knee", {"in": torque}, rate=1000)["angle"])
    assert [angle[999], angle[-1]] == approx([120, 0])


def test_the_user_reacts_late_with_the_effort_that_the_error_calls_for():
    inputs = {"target": np.repeat([20.0, -20.0, 1.0], 1500), "angle": np.zeros(4500)}
    user = run_block("tracking_user", inputs, rate=1000, waver=0)
    assert not user["flexors"][:201].any()
    effort = 0.2 + 0.8 * 1.5 * 20 / 50
    assert [user["flexors"][1499], user["extensors"][2999]] == approx([effort, effort])
    assert user["flexors"][-1] + user["extensors"][-1] == approx(0, abs=1e-6)
