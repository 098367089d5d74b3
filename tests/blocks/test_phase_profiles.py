import numpy as np
import pytest
from pytest import approx

import myoflow
from myoflow.testing import run_block

CENTRES = 2 * np.pi * np.arange(24) / 24
CYCLE = np.linspace(0, 2 * np.pi, 720, endpoint=False)
BURST = 0.02 + 0.1 * np.exp(2 * (np.cos(CENTRES - 1) - 1))


def kernels(phase):
    return np.exp(60 * (np.cos(np.subtract.outer(phase, CENTRES)) - 1))


def profile(weights, phase):
    return kernels(phase) @ weights / kernels(phase).sum(axis=-1)


def samples(ticks=2000):
    phase = np.arange(ticks) * 0.037 % (2 * np.pi)
    return {"in": 2 + np.sin(phase) + np.random.default_rng(0).normal(size=ticks), "phase": phase}


def learn(inputs, **settings):
    return run_block("periodic_regression", inputs, rate=200, **settings)


def torque(weights, **settings):
    inputs = {"shape": np.tile(weights, (len(CYCLE), 1)), "phase": CYCLE}
    return run_block("profile_torque", inputs, rate=200, **settings)["out"]


@pytest.mark.parametrize("forgetting", [1, 0.995])
def test_the_regression_follows_the_papers_recursion(forgetting):
    inputs, w, p, expected = samples(), np.zeros(24), np.ones(24), []
    for u, phase in zip(inputs["in"], inputs["phase"], strict=True):
        expected.append(profile(w, phase))
        psi = kernels(phase)
        p = (p - p**2 / (forgetting / psi + p)) / forgetting
        w = w + psi * p * (u - w)
    assert learn(inputs, forgetting=forgetting)["out"] == approx(expected)


def test_nothing_is_learned_while_frozen_or_from_a_bad_sample():
    inputs = samples() | {"learn": np.arange(2000) < 1500}
    inputs["in"][1000:1500] = np.nan
    result = learn(inputs)
    assert result["shape"][-1] == approx(result["shape"][1000], abs=0)
    assert result["time"][-1] == approx(5)


def test_learning_goes_on_from_saved_weights_as_if_unbroken():
    inputs = samples(4000)
    whole = learn(inputs)
    later = {name: values[3000:] for name, values in inputs.items()}
    resumed = learn(later, weights=whole["shape"][3000].tolist(), learned=15)
    assert resumed["shape"][-1] == approx(whole["shape"][-1], abs=0.005)


def test_weights_for_another_number_of_kernels_are_refused():
    with pytest.raises(myoflow.Error, match="24 kernels and 2 weights"):
        learn(samples(), weights=[1, 2])


def test_the_torque_follows_equations_12_to_14():
    lifted = profile(BURST, CYCLE) - profile(BURST, CYCLE).min()
    half = 1 - np.exp(-lifted / lifted.max())
    expected = np.roll(half, -60) - np.roll(half, -60 - 360)
    assert torque(BURST, lead="30 deg") == approx(5 * expected / expected.max(), abs=0.002)


def test_small_values_are_lifted_or_lowered():
    plain = (
        5 * (profile(BURST, CYCLE) - profile(BURST, CYCLE).min()) / np.ptp(profile(BURST, CYCLE))
    )
    middling = (plain > 0.5) & (plain < 4.5)
    assert (torque(BURST, mirror=0) > plain)[middling].all()
    assert (torque(BURST, mirror=0, small_values="lower") < plain)[middling].all()


def test_noise_is_never_scaled_up_to_the_peak():
    noise = np.random.default_rng(0).normal(0, 0.02, 24)
    assert not torque(np.zeros(24)).any()
    assert not torque(1 + noise).any()
    assert np.abs(torque(1.2 + np.cos(2 * CENTRES) + noise)).max() < 1
