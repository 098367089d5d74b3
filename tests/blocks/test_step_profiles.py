import numpy as np
import pytest
from pytest import approx

from myoflow.testing import run_block

STEPPING = np.tile(np.arange(300) < 200, 8)


def steps_of(seed):
    signal = np.random.default_rng(seed).normal(size=(8, 300))
    return signal.ravel(), signal[:, :200]


def test_the_profile_is_the_mean_of_the_last_five_steps():
    signal, steps = steps_of(0)
    result = run_block("step_profile", {"in": signal, "stepping": STEPPING}, rate=200)
    assert list(np.flatnonzero(result["done"])) == list(range(200, 2400, 300))
    for k in range(8):
        assert result["out"][300 * k + 200] == approx(steps[max(k - 4, 0) : k + 1].mean(axis=0))
    assert list(result["count"][200::300]) == [1, 2, 3, 4, 5, 5, 5, 5]


def test_a_frozen_profile_holds_the_first_five_sound_steps():
    signal, steps = steps_of(1)
    signal[350], keep = np.nan, np.arange(2400) != 799
    inputs = {"in": signal, "stepping": STEPPING, "keep": keep}
    result = run_block("step_profile", inputs, rate=200, freeze=True)
    assert result["out"][-1] == approx(steps[[0, 3, 4, 5, 6]].mean(axis=0))
    assert list(result["dropped"][200::300]) == [0, 1, 2, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("rate", [50, 200, 1000])
def test_a_short_step_is_padded_with_zeros_at_any_rate(rate):
    t = np.arange(2 * rate) / rate
    result = run_block("step_profile", {"in": 1 + t, "stepping": t < 1}, rate=rate, window=2)
    assert result["out"][-1, :99] == approx(1 + np.arange(99) / 100, abs=0.51 / rate)
    assert not result["out"][-1, 100:].any()
    assert result["length"][-1] == approx(1)


def test_the_features_are_those_of_the_highest_pulse_at_a_quarter_of_its_height():
    t = np.arange(200) / 200
    triangle = np.interp(t, [0, 0.1, 0.2, 0.3, 0.5, 0.9], [-3, 5, 0, 0, 8, 0])
    spoilt = np.where(t == 0.1, np.nan, triangle)
    result = run_block("pulse_features", {"in": [triangle, -1 - t, spoilt, 2 + 0 * t]}, rate=1)
    assert result["peak"] == approx([8, 0, 0, 2])
    assert result["onset"] == approx([0.35, 0, 0, 0])
    assert result["width"] == approx([0.45, 0, 0, 0.995])


def test_a_step_that_is_not_accepted_as_it_ends_is_left_out():
    ticks = np.arange(30)
    inputs = {"in": 1 + ticks // 10, "stepping": ticks % 10 < 5, "accept": ticks != 15}
    result = run_block("step_profile", inputs, rate=10, points=10)
    assert list(np.flatnonzero(result["done"])) == [5, 25]
    assert result["out"][-1, 0] == 2
