import numpy as np
import pytest
from pytest import approx
from scipy import signal

import myoflow
from myoflow import fit
from myoflow.engine.fitted.recipes import unfitted

EMG = ("vm", "vl", "rf", "bf", "st", "mg")
LAB = {
    "vm": "vas_med_r",
    "vl": "vas_lat_r",
    "rf": "rect_fem_r",
    "bf": "bifemlh_r",
    "st": "semimem_r",
    "mg": "med_gas_r",
    "angle": "knee_angle_r",
    "force": "ground_force_vy",
    "measured_torque": "knee_angle_r_moment",
}


@pytest.fixture(scope="module")
def inputs():
    random, time = np.random.default_rng(0), np.arange(8000) / 1000
    sizes = 60 * (1.05 + np.sin(2 * np.pi * random.uniform(0.5, 2, (6, 1)) * time))
    emg = dict(zip(EMG, sizes * random.normal(size=(6, 8000)) + 30, strict=True))
    return emg | {"velocity": 4 * np.sin(2 * np.pi * 1.3 * time)}


def torque_by_scipy(inputs, gains, delays):
    def envelope(name):
        cleaned = signal.lfilter(*signal.butter(2, 20, "highpass", fs=1000), inputs[name])
        return signal.lfilter(*signal.butter(2, 3, fs=1000), np.abs(cleaned))

    groups = [sum(map(envelope, names.split())) for names in ("vm vl", "rf", "mg", "bf st")]
    late = [np.r_[np.zeros(d), x][: len(x)] for d, x in zip(delays, groups, strict=True)]
    return np.dot(gains, late)


@pytest.mark.parametrize(
    ("params", "gains", "delays"),
    [
        (None, [1.09, 0, -0.34, -0.39], [38, 0, 0, 31]),
        ("knee_harvester_left", [0.98, 0.32, -0.26, -0.39], [19, 67, 0, 23]),
    ],
)
def test_it_is_the_papers_equations(inputs, params, gains, delays):
    ours = myoflow.load("knee_harvester", params).run(inputs)
    torque = torque_by_scipy(inputs, gains, delays)
    power = torque * inputs["velocity"]
    started = np.maximum.accumulate(np.abs(inputs["velocity"]) > 0.22)
    resist = np.clip(0.5 * torque * (power < 0), -11, 11) * started
    assert ours["torque"] == approx(torque, abs=1e-6)
    assert ours["power"] == approx(power, abs=1e-5)
    assert ours["resist"] == approx(resist, abs=1e-6)
    assert ours["current"] == approx(resist / (110 * 0.0336), abs=1e-6)
    assert (ours["resist"] * inputs["velocity"] <= 0).all()


def test_the_controller_and_its_part_have_the_same_defaults():
    part = myoflow.load("parts/knee_torque").params
    assert part.items() <= myoflow.load("knee_harvester").params.items()


def test_the_literature_row_has_a_low_pass_that_never_undershoots():
    burst = dict.fromkeys([*EMG, "velocity"], np.zeros(1000)) | {"vm": np.r_[100, np.zeros(999)]}
    assert myoflow.load("knee_harvester").run(burst)["torque"].min() < -1e-3
    literature = myoflow.load("knee_harvester", "knee_harvester_literature")
    assert literature.run(burst)["torque"].min() >= 0
    assert literature.params["lowpass"] == "6 Hz"


def test_a_broken_sensor_gives_no_resistance(inputs):
    with pytest.warns(myoflow.DataWarning):
        result = myoflow.load("knee_harvester").run(inputs | {"bf": inputs["bf"] * np.nan})
    assert not result["resist"][100:].any() and not result["current"][100:].any()


def test_the_whole_controller_is_fitted_from_raw_emg(inputs, tmp_path):
    torque = torque_by_scipy(inputs, [0.7, 0.2, -0.5, -0.3], [12, 80, 45, 60])
    fit("knee_harvester", inputs | {"measured_torque": torque}).save(tmp_path / "p.yaml")
    graph = myoflow.load("knee_harvester", tmp_path / "p.yaml")
    assert graph.run(inputs)["torque"] == approx(torque, abs=1e-3)
    assert not unfitted(graph)


def test_stride_averaged_power_on_a_real_walk_is_as_good_as_the_papers(recordings):
    names = ("emgFilt.sto", "ik.sto", "id.sto", "XLD.mot")
    files = [recordings / "gait-lab-walk" / name for name in names]
    result = fit("parts/knee_torque_lab", files, maps=LAB)
    assert result.quality["power_stride_r2"] >= 0.79


def test_the_simulated_generator_never_adds_energy_and_follows_the_terrain():
    graph = myoflow.load("sim/knee_harvester")
    assert not unfitted(graph)
    result = graph.run()
    assert (result["device_torque"] * result["velocity"]).max() == 0
    assert np.abs(result["device_torque"]).max() == approx(11)
    usual, slow, brisk, fast, down, up, level, _ = result["harvested"].reshape(8, -1).mean(axis=1)
    assert slow < usual < brisk < fast and up < level < down
    # The lunge brakes harder than any level stride, with nothing retuned.
    assert result["power"][154_000:157_000].min() < 1.5 * result["power"][125_000:144_000].min()


@pytest.mark.parametrize("k", [0.25, 0.5, 1])
def test_unsaturated_the_device_carries_about_k_over_k_plus_one(k):
    # With real windings, a slow knee gives too little voltage for the current that is asked.
    graph = myoflow.load("sim/knee_harvester", {"k": k, "limit": 100, "generator.resistance": 0.01})
    result = graph.run(duration=20)
    device = result["device_torque"][10_000:]
    total = device + result["measured_torque"][10_000:]
    braking = total * result["velocity"][10_000:] < 0
    share = np.abs(device[braking]).sum() / np.abs(total[braking]).sum()
    assert share == approx(k / (k + 1), rel=0.1)
