import numpy as np
import pytest
from pytest import approx
from scipy import signal

import myoflow
from myoflow.testing import run_block

T = np.arange(8000) / 1000
BAD = (T >= 3) & (T < 5)
NOISE = np.random.default_rng(0).normal(size=len(T))
EMG = NOISE * (0.003 + 0.1 * np.sin(np.pi * T) ** 4)


def sine(frequency):
    return np.sin(2 * np.pi * frequency * T)


def span(fault):
    """When a fault first came on and when it last was."""
    return tuple(T[np.flatnonzero(fault)[[0, -1]]])


def check(kind, inputs, **settings):
    return run_block(kind, inputs, rate=1000, **settings)


@pytest.mark.parametrize(
    ("bad", "words", "within"),
    [
        (2 * sine(60), "mains hum", 0.01),
        (0.05 * sine(50), "mains hum", 0.3),
        (EMG + 0.2 * sine(49.7), "mains hum", 0.3),
        (0.3 * sine(180), "mains hum", 0.3),
        (5 + 0 * T, "flat", 0.001),
        (0 * T, "flat", 0.61),
        (EMG / 1000, "flat", 0.61),
        (EMG * 1000, "too large", 0.01),
        (np.clip(50 * EMG, -1.5, 1.5), "clipped", 0.4),
        (0.5 * np.sign(sine(3)), "clipped", 0.4),
    ],
)
def test_a_bad_electrode_is_named_soon_and_trusted_again_afterwards(bad, words, within):
    result = check("emg_check", {"in": np.where(BAD, bad, EMG)})
    first, last = span(result["fault"])
    assert 3 <= first <= 3 + within
    assert result["fault"][round(1000 * (3 + within)) : 5500].all()
    assert last < 6.3
    assert any(words in text for text in result.warnings)


@pytest.mark.parametrize(
    "knock",
    [2 * sine(100) * (T % 2 < 0.02), 3 * sine(10) * (T % 2 < 0.05), 1e9 * (T % 2 == 0)],
    ids=["ring", "bump", "wild sample"],
)
def test_every_knock_is_caught_at_once_and_none_becomes_usual(knock):
    result = check("emg_check", {"in": EMG + knock * (T > 1)})
    assert result["fault"][[2010, 4010, 6010]].all()
    assert not result["fault"][[1990, 3990, 5990]].any()
    assert "in 3 spells" in result.warnings[0]


@pytest.mark.parametrize("size", [0.25, 0.5, 1])
def test_a_sudden_great_effort_is_no_knock(size):
    result = check("emg_check", {"in": NOISE * np.where(T > 1, size, 0.002)})
    assert result.warnings == []
    assert not result["fault"][1300:].any()


def test_ten_minutes_of_tired_muscle_near_the_mains_frequency_is_no_hum():
    noise = np.random.default_rng(1).normal(size=600_000)
    emg = signal.sosfilt(signal.butter(2, [30, 90], "bandpass", fs=1000, output="sos"), noise)
    assert not check("emg_check", {"in": 0.3 * emg})["fault"].any()


def test_only_an_evident_offset_is_subtracted_and_an_unneeded_channel_is_not_reported():
    assert np.array_equal(check("emg_check", {"in": EMG})["out"], EMG)
    offset = check("emg_check", {"in": EMG + 1650})
    assert offset["out"] == approx(EMG - EMG[0], abs=1e-9)
    assert offset.warnings == []
    assert check("emg_check", {"in": 0 * T, "needed": 0 * T}).warnings == []


@pytest.mark.filterwarnings("ignore:.*header promises")
def test_real_emg_passes_and_a_real_loose_electrode_does_not(recordings):
    def faults(file, names, to_millivolts):
        read = myoflow.read(recordings / file)
        for channel in (read[name] for name in names or read):
            emg = to_millivolts * channel.values[np.isfinite(channel.values)]
            yield run_block("emg_check", {"in": emg}, rate=channel.rate)["fault"]

    thigh = ["RF", "BF", "VM", "ST"]
    sound = [
        *faults("gastrocnemius-walk/walk.mat", ["emg"], 1000),
        *faults("leg-muscles-walk/emg.csv", None, 0.001),
        *faults("shoulder/analogs.csv", [f"EMG{n}" for n in range(1, 12)], 1000),
        *(f for n in ("1Nsen", "8Npie") for f in faults(f"knee-flex-extend/{n}.txt", thigh, 1)),
    ]
    assert not np.concatenate(sound).any()
    (loose,) = faults("delsys/truncated_trigno_sample.csv", ["Mini sensor 10: EMG 10"], 1000)
    assert (loose[500:] == 2).all()


ANGLE = 0.5 * sine(1)


@pytest.mark.parametrize(
    ("bad", "reason", "within"),
    [(ANGLE + 3, 1, 0), (ANGLE + 0.1 * sine(50), 2, 0.2), (ANGLE - 0.45, 3, 0), (0 * T, 4, 0.31)],
)
def test_a_bad_sensor_is_told_apart(bad, reason, within):
    limits = {"low": -1, "high": 1, "jump": 0.4, "noise": 0.02, "stuck": 0.3}
    fault = check("sensor_check", {"in": np.where(BAD, bad, ANGLE)}, **limits)["fault"]
    first, last = span(fault)
    assert 3 <= first <= 3 + within
    assert fault[round(1000 * first)] == reason
    assert 5.9 < last < 6.3


def test_a_sensor_at_rest_is_stuck_only_if_it_should_move_or_got_there_by_a_jump():
    def ever(reading, moving):
        inputs = {"in": reading, "moving": moving}
        return check("sensor_check", inputs, jump=0.4, stuck=0.3)["fault"][-1] != 0

    assert not ever(0 * T, 0 * T)
    assert ever(0 * T, BAD)
    assert ever(1.0 * (T > 1), 0 * T)
    assert not ever(1.0 * (T == 1), 0 * T)


def test_a_change_of_sensor_is_no_jump():
    inputs = {"in": ANGLE + (T >= 3), "afresh": T == 3}
    assert not check("sensor_check", inputs, jump=0.4, noise=0.02)["fault"].any()


def test_a_check_of_nothing_is_refused():
    with pytest.raises(myoflow.Error, match="checks nothing"):
        check("sensor_check", {"in": T})


SPEED = np.pi * np.cos(2 * np.pi * T)


@pytest.mark.parametrize(
    ("angle", "velocity", "reason"),
    [(ANGLE, -SPEED, 1), (0 * T, SPEED, 2), (ANGLE, np.degrees(SPEED), 2), (ANGLE, 0 * T, 3)],
)
def test_an_angle_and_a_velocity_that_disagree(angle, velocity, reason):
    inputs = {"angle": np.where(BAD, angle, ANGLE), "velocity": np.where(BAD, velocity, SPEED)}
    fault = check("motion_check", inputs)["fault"]
    first, last = span(fault)
    assert 3 < first < 3.5
    assert fault[4900] == reason
    assert last < 7.9


def test_a_late_noisy_and_biased_velocity_agrees_and_a_reversal_outlasts_a_rest():
    late = np.roll(SPEED, 30) + 0.3 * NOISE + 0.05
    assert not check("motion_check", {"angle": ANGLE, "velocity": late})["fault"].any()
    resting = {"angle": ANGLE * (T < 2), "velocity": -SPEED * (T < 2)}
    assert check("motion_check", resting)["fault"][-1] == 1


FOLLOWING = {"tolerance": 0.1, "progress": 0.05, "time": 0.2}


def test_a_slow_device_follows_and_a_stuck_or_reversed_one_does_not():
    command = 5.0 * (T >= 1)
    slow = np.clip(T - 1, 0, 5)
    assert check("follow_check", {"command": command, "measured": slow}, **FOLLOWING).warnings == []
    for measured in (0.005 * NOISE, -slow):
        fault = check("follow_check", {"command": command, "measured": measured}, **FOLLOWING)
        assert span(fault["fault"])[0] == approx(1.2, abs=0.003)


def test_a_fault_waits_for_movement_and_noise_is_none():
    inputs = {"command": 1.0 * (T < 1), "measured": 1.0 * (T >= 4) + 0.05 * NOISE, "retry": 0 * T}
    fault = check("follow_check", inputs, **FOLLOWING)["fault"]
    assert fault[500:5000].all()
    assert not fault[5050:5200].any()


def test_a_command_may_touch_its_limit_but_not_sit_there():
    command = np.where(BAD, -12 + NOISE, 12 * sine(1))
    fault = check("limit_check", {"in": command, "limit": 10 + 0 * T}, time=0.5)["fault"]
    assert span(fault) == approx((3.55, 6), abs=0.06)


def test_a_fade_ignores_the_input_and_the_ramp_back_is_straight():
    command = np.where(BAD, 1e6, 4)
    out = check("fail_safe", {"in": command, "sound": ~BAD}, safe=1, fall=0.2, rise=2)["out"]
    assert out == approx(np.interp(T + 0.001, [3, 3.2, 5, 7], [4, 1, 1, 4]), abs=1e-9)


def test_short_faults_make_no_step_and_nan_is_one():
    command = np.where(NOISE > 2.5, np.nan, 4)
    out = check("fail_safe", {"in": command, "sound": T >= 0}, fall=0.2)["out"]
    assert np.abs(np.diff(out)).max() <= 4 / 200 + 1e-9
    assert out.min() < 1


def test_any_fault_or_doubt_in_any_channel_is_unsound():
    faults = np.array([[0, 0], [0, 3], [-1, 0], [np.nan, 0]])
    assert list(check("all_sound", {"a": faults, "b": np.zeros(4)})["out"]) == [1, 0, 0, 0]
    assert check("all_sound", {"a": faults}, act=False)["out"].all()


def test_an_off_delay_stretches_its_input():
    assert span(check("off_delay", {"in": BAD}, time=0.25)["out"]) == (3, 5.249)
