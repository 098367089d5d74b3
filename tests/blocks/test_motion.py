import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline

import myoflow
from myoflow import Error
from myoflow.testing import run_block


def test_a_smooth_curve_is_played_as_scipys_clamped_spline():
    values, ticks = 15 * np.cos(np.linspace(0, np.pi, 11)), np.arange(500)
    y = run_block("trajectory", {"go": ticks >= 100}, rate=200, values=values, duration=1)["out"]
    spline = CubicSpline(np.linspace(0, 1, 11), values, bc_type="clamped")
    assert y == approx(spline(np.clip((ticks - 100) / 200, 0, 1)))


def test_a_curve_stays_between_its_neighbouring_values():
    values = np.random.default_rng(0).choice([0, 0, 1, 2, 60], 21)
    y = run_block("trajectory", {"go": np.ones(1000)}, rate=1000, values=values, duration=1)["out"]
    ends = np.sort([values[:-1], values[1:]], axis=0).repeat(50, axis=1)
    assert (ends[0] - 1e-9 <= y).all()
    assert (y <= ends[1] + 1e-9).all()


def test_curves_that_interrupt_each_other_never_jump():
    random = np.random.default_rng(1)
    triggers = {name: random.random(5000) < 0.003 for name in "ab"}
    y = run_block("trajectory", triggers, rate=200, values=[[0, 10], [20, 30]], duration=1)["out"]
    assert np.ptp(y) > 20
    assert abs(np.diff(y)).max() <= 1.5 * 30 / 200


def test_a_trajectory_needs_a_row_for_each_input():
    with pytest.raises(Error, match="2 input.* and 1 row"):
        run_block("trajectory", {"a": [0], "b": [0]}, rate=200, values=[0, 1], duration=1)


def test_a_bumpless_switch_starts_from_the_last_output_and_ends_on_the_new_input():
    ticks = np.arange(2000)
    when = (ticks >= 100) & (ticks < 1000) | (ticks >= 1100)
    inputs = {"when": when, "on": np.full(2000, 8), "off": np.full(2000, -2)}
    y = run_block("bumpless_switch", inputs, rate=1000)["out"]
    assert y[[0, 100, 350, 600, 1000, 1600]] == approx([-2, -2, 3, 8, 8, 8])
    assert abs(np.diff(y)).max() <= 1.5 * 10 / 500


def limited(torque):
    return run_block("thermal_limit", {"in": torque}, rate=200, continuous=20, peak=80)


def test_a_cold_motor_holds_its_peak_for_three_seconds_and_then_its_continuous_torque():
    y = limited(np.full(2000, -500))["out"]
    assert y[:600] == approx(-80)
    assert y[601:] == approx(-20)


def test_a_motor_cools_and_is_never_cut_at_its_continuous_torque():
    torque = np.repeat([80, 19.9, 0, 80], [600, 20_000, 100_000, 590])
    assert limited(torque)["out"] == approx(torque)


def test_no_input_overheats_a_motor():
    torque = np.random.default_rng(0).choice([np.nan, np.inf, -1e300, 60, 0, -30], 20_000)
    result = limited(torque)
    assert result["heat"].max() == approx(1)
    assert abs(result["out"]).max() == 80
    assert not result["out"][~np.isfinite(torque)].any()


def test_a_thermal_limit_says_when_it_cuts_and_not_for_the_peak_alone():
    settings = {"rate": 1000, "continuous": 5, "peak": 20, "peak_time": 1}
    hot = run_block("thermal_limit", {"in": np.full(3000, -20)}, **settings)
    (warning,) = hot.warnings
    assert "thermal limit" in warning
    assert np.flatnonzero(hot["fault"])[0] == approx(1000, abs=1)
    for sound in (np.full(900, 50), np.full(200_000, 5)):
        assert not run_block("thermal_limit", {"in": sound}, **settings).warnings


def test_unwrapping_equals_numpys_on_each_channel_with_its_own_period():
    periods = np.array([360, 4096, 1])
    angle = np.cumsum(np.random.default_rng(0).uniform(-0.4, 0.49, (3000, 3)), axis=0) * periods
    y = run_block("unwrap", {"in": angle % periods}, rate=1000, period=periods.tolist())["out"]
    for channel, period in enumerate(periods):
        assert y[:, channel] == approx(np.unwrap(angle[:, channel] % period, period=float(period)))


@pytest.mark.parametrize(("unit", "turn"), [("deg", 360), ("rad", 2 * np.pi), ("turn", 1)])
def test_the_speed_of_an_encoder_is_steady_through_its_wrap(unit, turn):
    graph = myoflow.Graph()
    graph.add("speed", "derivative", graph.add("angle", "unwrap", graph.add_input("x", unit)))
    graph.add_output("speed", "speed", unit="deg/s")
    degrees = (350 + 100 * np.arange(200) / 1000) % 360
    assert graph.run({"x": degrees * turn / 360})["speed"][1:] == approx(100)


def test_unwrapping_keeps_its_count_through_broken_samples():
    x = [np.nan, 0.8, 0.1, 0.5, 0.9, np.nan, np.inf, 1e300, 0.1]
    y = run_block("unwrap", {"in": x}, rate=1000, period=1)["out"]
    assert y == approx([np.nan, 0.8, 1.1, 1.5, 1.9, np.nan, np.nan, np.nan, 2.1], nan_ok=True)


@pytest.mark.parametrize("unit", [None, "V", "%", "1"])
def test_unwrapping_what_is_no_angle_needs_a_period(unit):
    graph = myoflow.Graph()
    graph.add("angle", "unwrap", graph.add_input("x", unit))
    assert "Say what it wraps by" in graph.check()[0].message
