"""Wrong yet finite signals on the ankle, knee, harvester, hip and arm controllers."""

import zlib

import numpy as np
import pytest
from pytest import approx

import myoflow

from .rehearsals import LASTS, STAGES, cases, rehearse, warned_after
from .spoiling import SENSOR_FAULTS, spoiled

# These can pass for a sound signal, as docs/signal-health.md says.
UNTOLD = {
    ("harvester", "velocity", "zero"),
    ("harvester", "velocity", "a 57th"),
    ("harvester", "velocity", "reversed"),
    ("knee", "hamstring", "a thousandth"),
    ("knee", "quadriceps", "a thousandth"),
    ("hip", "angle", "stuck"),
    ("hip", "angle", "zero"),
    ("hip", "angle", "a 57th"),
    ("hip", "angle", "reversed"),
}
# These do not show while the device is idle, so the controller tries again.
RETRIED = {
    *(("knee", "velocity", kind) for kind in ("stuck", "zero", "57 times", "a 57th")),
    *(("knee", "angle", "a 57th"), ("arm", "elbow_angle", "a 57th")),
}
# The limp knee hangs still, and has to be moved before it is trusted again.
LATCHED = {("knee", "velocity", "reversed")}
# The limit, or for the knee a fifth of it.
MOST = {"ankle": 10, "constant ankle": 10, "harvester": 11, "knee": 30, "hip": 5.01, "arm": 5}


@pytest.mark.parametrize("case", list(cases()), ids="-".join)
def test_a_bad_signal_is_mild_and_loud_and_the_command_returns(case):
    name, port, _ = case
    start, sound, bad = rehearse(*case, seed=zlib.crc32("".join(case).encode()))
    usual, command = (np.abs(run[STAGES[name].command]) for run in (sound, bad))
    lasting = (bad.time > start + 1) & (bad.time < start + LASTS)
    assert sound.warnings == []
    assert command.max() <= MOST[name.removeprefix("learning ")]
    if case not in UNTOLD:
        assert warned_after(bad, port, start) < 1.3
    if port == "elbow_pressure":
        assert bad["elbow_pressure"][lasting].mean() < 0.3 * sound["elbow_pressure"][lasting].mean()
    elif case in UNTOLD | RETRIED:
        assert command[lasting].max() <= 1.1 * usual.max()
    else:
        assert command[lasting].max() < 0.01 * usual.max()
    if case not in LATCHED:
        assert command[-3000:].max() > 0.5 * usual[-3000:].max()
    if name == "ankle":
        gain, first = bad["gain"], round(1000 * start)
        assert gain[first + 1000 * LASTS] in gain[first - 700 : first]
    if name == "learning hip":
        assert bad["profile"][-3000:].max() == approx(sound["profile"][-3000:].max(), rel=0.15)
    if name == "arm":
        assert bad["elbow_pressure"].max() < 5.3


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("ankle_adaptive_gain", {"peak": 10}),
        ("ankle_constant_gain", {"baseline": 0.08}),
        ("knee_harvester", {"k": 4}),
        ("knee_volitional", {"stiffness": 0.3}),
        ("hip_oscillator", {"frequency": 0.3}),
        ("hip_oscillator", {"frequency": 2}),
        ("arm_hill_pam", {"payload": 0}),
        ("arm_hill_pam", {"payload": 10}),
    ],
)
def test_no_simulation_raises_a_false_alarm(name, params):
    assert myoflow.load(f"sim/{name}").run().warnings == []
    assert myoflow.load(f"sim/{name}", params | {"seed": 7}).run().warnings == []


def run(graph, seconds, params=None, **inputs):
    graph = myoflow.load(graph, params)
    ticks = round(seconds * graph.rate)
    return graph.run({name: value + np.zeros(ticks) for name, value in inputs.items()})


def said(result, *words):
    return any(all(word in text for word in words) for text in result.warnings)


T = np.arange(90_000) / 1000
NOISE = np.random.default_rng(0).normal(size=(7, len(T)))
SOLEUS = (0.002 + 0.03 * np.sin(np.pi * T) ** 8) * NOISE[0]
STRIKES = np.arange(len(T)) % 1000 == 0


def walk(soleus=SOLEUS, strikes=STRIKES):
    return run("ankle_adaptive_gain", 90, soleus=soleus, heel_strike=strikes)


@pytest.mark.parametrize("start", [60, 60.3, 60.45, 60.9, 60.97])
@pytest.mark.parametrize("hum", [0, 0.1, 2])
def test_the_ankle_keeps_its_gain_through_a_loose_electrode(start, hum):
    loose = (start <= T) & (T < 80)
    result = walk(np.where(loose, hum * np.sin(120 * np.pi * T), SOLEUS))
    assert not result["command"][round(1000 * start) + 800 : 80_000].any()
    assert (result["gain"][62_000:82_000] == walk()["gain"][60_000]).all()
    assert result["command"][83_000:].max() > 7
    assert said(result, "'soleus'", "hum" if hum else "flat")


@pytest.mark.parametrize("size", [0.5, 2])
@pytest.mark.parametrize("stride", [1, 2, 3])
def test_a_knock_in_the_first_strides_does_not_cost_the_gain(stride, size):
    knock = size * np.sin(200 * np.pi * T) * (abs(T - stride + 0.7) < 0.01)
    assert walk(SOLEUS + knock)["gain"][-1] == approx(walk()["gain"][-1])


@pytest.mark.parametrize("offset", [0.5, 20, 1650])
def test_an_amplifiers_offset_commands_nothing(offset):
    assert run("ankle_constant_gain", 1, soleus=offset)["command"].max() <= 0.2 * (offset < 2)
    noisy = run("ankle_constant_gain", 1, soleus=offset + 0.002 * NOISE[0, :1000])
    assert noisy["command"].max() < 0.2
    assert noisy.warnings == []


def test_the_ankle_does_not_assist_standing_and_says_so_only_if_the_muscle_walks_on():
    standing = (T > 60) & (T < 70)
    still = walk(np.where(standing, 0.008 * NOISE[0], SOLEUS), STRIKES & ~standing)
    assert not still["command"][62_200:70_000].any()
    assert still["command"][70_000:71_000].max() > 6
    assert still.warnings == []
    for strikes in (STRIKES & ~standing, 0 * T):
        lost = walk(strikes=strikes)
        assert not lost["command"][62_200:70_000].any()
        assert said(lost, "heel_strike")


@pytest.mark.parametrize(
    "bad", [5 * SOLEUS, SOLEUS + 0.3 * np.sin(120 * np.pi * T) * (T % 1 < 0.1)], ids=["5x", "tugs"]
)
def test_bad_emg_that_comes_with_each_stride_is_not_learned(bad):
    result = walk(np.where(T > 60, bad, SOLEUS))
    assert not result["command"][61_500:].any()
    assert result["gain"][-1] == result["gain"][60_000]
    assert said(result, "soleus")


def test_a_chattering_heel_switch_is_no_walking():
    result = walk(np.where(T > 60, 0.008 * NOISE[0], SOLEUS), STRIKES | (T > 60) & (NOISE[1] > 2))
    assert not result["command"][61_300:].any()
    assert said(result, "heel_strike", "too often")


def test_steady_noise_that_looks_like_effort_is_caught_at_the_limit():
    result = walk(np.where(T > 60, 0.055 * NOISE[1], SOLEUS))
    assert not result["command"][61_000:].any()
    assert said(result, "sits at its limit")


@pytest.mark.parametrize("kind", SENSOR_FAULTS)
def test_a_bad_force_plate_stops_the_ankle_and_teaches_it_nothing(kind):
    force = np.where(T % 1 < 0.6, 700.0, 0)
    force = spoiled(force, SENSOR_FAULTS[kind], 700, 1000, 60.2, 70)
    result = run("ankle_from_force", 90, soleus=SOLEUS, force=force)
    assert result["gain"][69_999] == approx(result["gain"][60_100], rel=0.05)
    assert result["command"][73_000:].max() > 7
    if kind != "jumping":  # The debounce and the gate pass over a brief spike.
        assert not result["command"][62_400:70_000].any()
        assert said(result, "'force'") or said(result, "heel_strike")


@pytest.mark.parametrize("noise", [0.01, 0.1, 0.3])
def test_the_harvester_leaves_a_standing_wearer_alone(noise):
    emg = dict(zip(("vm", "vl", "rf", "bf", "st", "mg"), 15 * NOISE[:6, :20_000], strict=True))
    velocity = 0.05 * np.sin(2 * T[:20_000]) + noise * NOISE[6, :20_000]
    result = run("knee_harvester", 20, **emg, velocity=velocity)
    assert not result["resist"][500 * (noise > 0.01) :].any()
    assert result.warnings == []


@pytest.mark.parametrize(
    ("velocity", "told"),
    [
        (-1 + 0.001 * NOISE[6], True),
        (-0.25 + 0.01 * NOISE[6], True),
        (1.1 * np.sin(100 * np.pi * T), True),
        (np.convolve(NOISE[6], np.full(40, 0.15 / 40**0.5), "same"), False),
    ],
    ids=["stuck", "biased", "humming", "slow noise"],
)
def test_the_harvester_takes_no_bad_velocity_for_walking(velocity, told):
    emg = dict(zip(("vm", "vl", "rf", "bf", "st", "mg"), 15 * NOISE[:6, :20_000], strict=True))
    result = run("knee_harvester", 20, **emg, velocity=velocity[:20_000])
    assert not result["resist"][1000:].any()
    assert said(result, "velocity") == told


def test_a_muscle_that_the_harvester_does_not_use_needs_no_electrode():
    emg = dict(zip(("vm", "vl", "bf", "st", "mg"), 15 * NOISE[:5, :3000], strict=True))
    inputs = emg | {"rf": 0, "velocity": np.sin(6 * T[:3000])}
    assert run("knee_harvester", 3, **inputs).warnings == []
    assert said(run("knee_harvester", 3, "knee_harvester_left", **inputs), "'rf' is flat")


RESTING = {"hamstring": 0.003 * NOISE[0, :6000], "quadriceps": 0.003 * NOISE[1, :6000]}


@pytest.mark.parametrize(
    ("inputs", "most", "words"),
    [
        ({"angle": -90}, 0, "'angle' is out of its range"),
        ({"angle": np.r_[0, np.full(5999, 90)]}, 0, "'angle' jumped"),
        ({"angle": 0, "hamstring": 0.25 * NOISE[0, :6000]}, 26, "'angle' does not follow"),
        ({"angle": 20 + 1.5 * NOISE[2, :6000], "hamstring": 0.25 * NOISE[0, :6000]}, 35, "'angle'"),
        ({"quadriceps": 0.5 * np.sin(100 * np.pi * T[:6000])}, 8, "'quadriceps' is mostly mains"),
    ],
)
def test_a_knee_that_is_held_still_is_not_pushed(inputs, most, words):
    result = run("knee_volitional", 6, **RESTING | {"angle": 90, "velocity": 0} | inputs)
    assert np.abs(result["torque"]).max() <= most
    assert not result["torque"][1000:].any()
    assert said(result, words)


def test_with_one_flat_electrode_a_real_extension_is_not_taken_for_flexion(recordings):
    files = [recordings / "knee-flex-extend" / f"8N{task}.txt" for task in ("pie", "sen")]
    maps = {"hamstring": "BF", "quadriceps": "RF"}
    graph = myoflow.fit("knee_volitional", files, labels=["flex", "extend"], maps=maps).graph
    emg = {port: myoflow.read(files[1])[name].values[:24_000] for port, name in maps.items()}
    still = {"angle": np.full(24_000, 45), "velocity": np.zeros(24_000)}
    assert np.mean(graph.run(emg | still)["intent"] == -1) > 0.2
    flat = graph.run(emg | still | {"quadriceps": np.zeros(24_000)})
    assert not flat["intent"].any()
    assert said(flat, "'quadriceps' is flat")


def test_a_reversed_load_cell_does_not_pass_for_a_free_leg():
    inputs = RESTING | {"angle": 10, "velocity": 0, "volitional": 1, "other_torque": 12}
    result = run("knee_volitional_switched", 6, **inputs, load=-600)
    assert (result["torque"] == 12).all()
    assert said(result, "'load' is out of its range")


def hip(angle):
    emg = (0.01 + 0.2 * np.exp(3 * (np.sin(2 * np.pi * T) - 1))) * NOISE[0]
    return run("hip_oscillator", 90, angle=np.radians(angle), emg=emg, assist=T > 25)


@pytest.mark.parametrize(("degrees", "frequency"), [(2, 0.4), (3, 1), (5, 0.3)])
def test_the_hip_does_not_assist_sway(degrees, frequency):
    sway = degrees * np.sin(2 * np.pi * frequency * T)
    torque = hip(np.where(T < 30, 20 * np.sin(2 * np.pi * T), sway))["torque"]
    assert torque[28_000:30_000].max() > 4.9
    assert not torque[31_500:].any()


@pytest.mark.parametrize("stop", [30, 30.1, 30.25, 30.4, 30.6, 30.8])
def test_the_hip_lets_go_within_half_a_second_of_a_stop(stop):
    torque = hip(20 * np.sin(2 * np.pi * np.minimum(T, stop)) + 0.05 * NOISE[1])["torque"]
    assert not torque[round(1000 * stop) + 520 :].any()


@pytest.mark.parametrize("joint", ["hip_flexion_r", "knee_angle_r", "knee_angle_l"])
def test_the_pauses_within_real_strides_are_no_stops(recordings, joint):
    angle = myoflow.read(recordings / "gait-lab-walk" / "ik.sto")[joint]
    angle = np.radians(np.interp(T[:55_000], angle.time - angle.time[0], angle.values))
    result = myoflow.load("hip_oscillator").run({"angle": angle}, watch="leg.swinging")
    assert result["leg.swinging"][10_000:].all()


def test_a_relaxed_arm_whose_angle_sticks_at_140_degrees_is_vented():
    inputs = {"emg": 0.003 * NOISE[0, :4500], "angle": np.radians(140)}
    wanted = run("arm_hill_pam", 3, **inputs, measured_pressure=0)
    result = run("arm_hill_pam", 3, **inputs, measured_pressure=wanted["pressure"])
    assert not result["pressure"][1100:].any()
    assert said(result, "`angle`", "stuck")


@pytest.mark.parametrize("reading", ["0", "stuck", "a tenth"])
@pytest.mark.parametrize("noise", [0, 0.002, 0.08])
@pytest.mark.parametrize("effort", [0.002, 0.4])
def test_the_arms_pressure_keeps_to_its_limit_whatever_its_sensor_says(reading, noise, effort):
    graph = myoflow.Graph()
    graph.set("rate", "1500 Hz")
    graph.add("air", "air_valve")
    graph.add("held", "sample_hold", {"in": "air", "when": graph.add_input("works", "1")})
    wrong = {"0": "0 bar", "stuck": "held", "a tenth": "air / 10"}[reading]
    ports = {"air": "air", "held": "held", "works": "works", "noise": graph.add_input("n", "bar")}
    ports = {name: source for name, source in ports.items() if name in f"air works noise {wrong}"}
    graph.add("read", "expression", ports, formula=f"(air if works else {wrong}) + noise")
    ports = {"emg": graph.add_input("emg", "mV"), "angle": 0, "measured_pressure": "read"}
    graph.add("arm", "subgraph", ports, file="arm_hill_pam.yaml", max_pressure="3 bar")
    graph.connect("arm.valve", "air")
    graph.add_output("bar", "air")
    ticks = np.arange(22_500)
    for fails in (0, 150, 400, 520, 700, 900, 3000, 22_500):
        signals = {"emg": effort * NOISE[0, ticks], "n": noise * NOISE[1, ticks]}
        result = graph.run(signals | {"works": ticks < fails})
        assert result["bar"].max() < 3.4
        assert said(result, "'read'") != (fails == 22_500) or reading == "stuck"
