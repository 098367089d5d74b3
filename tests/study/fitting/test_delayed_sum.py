import numpy as np
import pytest
from pytest import approx
from scipy import optimize, signal

import myoflow
from myoflow import fit
from myoflow.study.fitting.delayed_sum import bounded_least_squares

MUSCLES = ("vasti", "rectus", "gastrocnemius", "hamstrings")


def knee(gains, delays, seed=0, ticks=12_000):
    """Envelopes that share a rhythm, as in walking, and their exact torque."""
    random, time = np.random.default_rng(seed), np.arange(ticks) / 1000
    wander = signal.sosfilt(
        signal.butter(2, 3, fs=1000, output="sos"), random.normal(size=(4, ticks))
    )
    peaks = np.array([[0.1], [0.15], [0.4], [0.9]])
    envelopes = 40 * np.exp(3 * np.cos(2 * np.pi * (time - peaks)) - 3 + 3 * wander)
    late = [np.r_[np.zeros(d), x[: ticks - d]] for d, x in zip(delays, envelopes, strict=True)]
    return dict(zip(MUSCLES, envelopes, strict=True)) | {
        "velocity": 3 * np.sin(2 * np.pi * time) + 2 * np.cos(4 * np.pi * time),
        "measured_torque": np.dot(gains, late),
        "heel_strike": np.arange(ticks) % 1000 == 0,
    }


def found(result, kind):
    return [float(result.params[f"{muscle}_{kind}"].split()[0]) for muscle in MUSCLES]


@pytest.mark.parametrize(("recipe", "seed"), [("power", 0), ("power", 1), ("torque", 2)])
def test_known_gains_and_delays_are_recovered(recipe, seed):
    random = np.random.default_rng(seed)
    gains, delays = random.uniform(0.1, 2, 4) * [1, 1, -1, -1], random.integers(1, 100, 4)
    data = knee(gains, delays, seed)
    if recipe == "torque":
        del data["velocity"], data["heel_strike"]
    result = fit("parts/knee_torque", data, recipe=recipe)
    assert found(result, "gain") == approx(gains, rel=1e-4)
    assert found(result, "delay") == list(delays)
    assert result.quality[f"{recipe}_r2"] == approx(1) and not result.warnings


def test_noise_and_several_trials_change_little():
    gains, delays = [1.2, 0.5, -0.4, -0.7], [40, 20, 70, 55]
    trials = [knee(gains, delays, seed) for seed in (3, 4)]
    for seed, trial in enumerate(trials):
        trial["measured_torque"] += np.random.default_rng(seed).normal(0, 2, 12_000)
    result = fit("parts/knee_torque", trials)
    assert found(result, "gain") == approx(gains, rel=0.05)
    assert found(result, "delay") == approx(delays, abs=3)


def test_a_muscle_that_pulls_the_wrong_way_gets_no_gain_and_a_warning():
    result = fit("parts/knee_torque", knee([1, 0.5, 0.3, -0.5], [30, 30, 30, 30]))
    assert (found(result, "gain")[2], found(result, "delay")[2]) == (0, 0)
    assert any("gastrocnemius_gain is at its upper bound" in text for text in result.warnings)


def test_torque_that_counts_flexion_as_positive_is_pointed_out():
    result = fit("parts/knee_torque", knee([-1, -0.5, 0.3, 0.5], [30, 30, 30, 30]))
    assert "'measured_torque' would fit better with its sign reversed" in result.warnings[0]


def test_a_delay_on_the_last_tick_before_its_bound_is_reported():
    data = knee([1, 0.5, -0.3, -0.5], [120, 30, 30, 30])
    result = fit(myoflow.load("parts/knee_torque", rate=1005), data)
    assert any("vasti_delay is at its upper bound" in text for text in result.warnings)


def test_a_gait_cycle_can_stand_in_for_measured_torque(tmp_path):
    gains, delays = [1.2, 0.5, -0.4, -0.7], [40, 20, 70, 55]
    data = knee(gains, delays, ticks=30_001)
    at = np.arange(1, 29)[:, None] * 1000 + np.arange(0, 1001, 5)
    torque, velocity = (data.pop(name)[at].mean(axis=0) for name in ("measured_torque", "velocity"))
    cycle, header = tmp_path / "cycle.csv", "measured_torque [N·m],velocity [deg/s]"
    rows = np.c_[torque, np.degrees(velocity)]
    np.savetxt(cycle, rows, delimiter=",", header=header, comments="", encoding="utf-8")
    result = fit("parts/knee_torque", data, recipe="normative", profile=cycle)
    assert result.quality["power_stride_r2"] > 0.98
    ours = result.graph.run({name: data[name] for name in MUSCLES} | {"velocity": np.ones(30_001)})
    assert ours["torque"][at].mean(axis=0) == approx(torque, abs=0.03 * np.ptp(torque))
    with pytest.raises(myoflow.Error, match="needs --profile"):
        fit("parts/knee_torque", data, recipe="normative")
    with pytest.raises(myoflow.Error, match="too few strides"):
        short = {name: values[:4000] for name, values in data.items()}
        fit("parts/knee_torque", short, recipe="normative", profile=cycle)


def test_a_recipe_that_does_not_describe_its_graph_is_refused():
    text = myoflow.load("parts/knee_torque").text
    text = text.replace("vasti_gain: vasti_delay", "vasti_gain: hamstrings_delay")
    text = text.replace("hamstrings_gain: hamstrings_delay", "hamstrings_gain: vasti_delay")
    with pytest.raises(myoflow.Error, match="is not a sum of these gains"):
        fit(myoflow.Graph(text), knee([1, 1, -1, -1], [90, 0, 0, 10]))


def test_bounded_least_squares_agrees_with_scipy():
    random = np.random.default_rng(0)
    tables = random.normal(size=(300, 12, 5)) + 3 * random.normal(size=(300, 12, 1))
    targets = 3 * random.normal(size=(300, 12))
    low, high = np.array([0, 0, -np.inf, -0.2, -np.inf]), np.array([np.inf, 0.5, 0, 0.2, np.inf])
    vectors = np.einsum("nri,nr->ni", tables, targets)
    ours, _ = bounded_least_squares(tables.mT @ tables, vectors, low, high)
    for x, table, target in zip(ours, tables, targets, strict=True):
        assert x == approx(optimize.lsq_linear(table, target, (low, high), "bvls").x, abs=1e-6)
