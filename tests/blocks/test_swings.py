import numpy as np
import pytest
from pytest import approx

from myoflow.testing import run_block

RATE = 200
T = np.arange(30 * RATE) / RATE


def scale(angle):
    return run_block("swing_scaler", {"in": angle}, rate=RATE, amplitude=0.5, least=0.02)


@pytest.mark.parametrize(("size", "frequency"), [(0.05, 0.4), (1, 0.9), (40, 2)])
def test_the_scaler_centres_scales_and_times_a_swing(size, frequency):
    wave = np.sin(2 * np.pi * frequency * T)
    result = scale(3 + size * wave)
    assert result["out"][-1000:] == approx(0.5 * wave[-1000:], abs=0.02)
    assert result["frequency"][-1] == approx(frequency, rel=0.01)
    assert result["moving"][-1000:].all()


def test_a_second_smaller_peak_is_not_timed_as_a_cycle():
    phase = 2 * np.pi * 0.8 * T
    knee = np.exp(4 * (np.cos(phase) - 1)) + 0.35 * np.exp(6 * (-np.cos(phase) - 1))
    assert scale(knee)["frequency"][-1] == approx(0.8, rel=0.01)


def test_sway_and_sensor_noise_are_not_movement():
    noise = np.random.default_rng(0).normal(0, 0.005, len(T))
    assert not scale(1 + 0.008 * np.sin(2 * T) + noise)["moving"].any()


def test_period_rms_is_the_rms_of_the_last_two_periods():
    x = np.random.default_rng(0).normal(size=len(T))
    frequency = np.where(T < 12, 0.8, 2.0)
    y = run_block("period_rms", {"in": x, "frequency": frequency}, rate=RATE)["out"]
    for tick in (600, 2000, 2001, 2002, 2399, 2400, 4100, 5999):
        window = round(2 * RATE / frequency[tick])
        assert y[tick] == approx(np.sqrt(np.mean(x[tick - window + 1 : tick + 1] ** 2)))
