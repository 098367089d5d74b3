import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from pytest import approx

from myoflow.testing import run_block


@pytest.mark.parametrize("threshold", [0, 0.8])
def test_each_feature_is_that_of_the_window_alone(threshold):
    x = np.random.default_rng(0).normal(size=1000)
    ours = run_block("emg_features", {"in": x}, rate=1000, time="50 ms", threshold=threshold)
    windows = sliding_window_view(np.r_[np.zeros(49), x], 50)
    steps = np.diff(windows)
    large = np.abs(steps) >= threshold
    crossed = (windows[:, 1:] * windows[:, :-1] < 0) & large
    turned = (steps[:, 1:] * steps[:, :-1] < 0) & (large[:, 1:] | large[:, :-1])
    assert ours["mav"] == approx(np.abs(windows).mean(axis=1))
    assert ours["length"] == approx(np.abs(steps).sum(axis=1))
    assert np.array_equal(ours["crossings"], crossed.sum(axis=1))
    assert np.array_equal(ours["slope_changes"], turned.sum(axis=1))


def test_a_sine_crosses_and_turns_twice_a_cycle():
    x = np.sin(2 * np.pi * 20 * np.arange(2000) / 1000 + 0.3)
    ours = run_block("emg_features", {"in": x}, rate=1000, time="500 ms")
    last = [ours[name][-1] for name in ("mav", "length", "crossings", "slope_changes")]
    assert last == approx([2 / np.pi, 40, 20, 20], rel=0.01)
