import numpy as np
import pytest
import scipy.io
from scipy import signal

import myoflow
from myoflow.cli.main import main


def reference(emg, strikes, rate):
    """The controller from its description, in SciPy: the gain and the command."""
    cleaned = signal.lfilter(*signal.butter(2, 80, "high", fs=rate), emg)
    envelope = signal.lfilter(*signal.butter(2, 4, fs=rate), np.abs(cleaned))
    gain, peaks = np.zeros(len(emg)), []
    for start, end in zip(strikes, strikes[1:], strict=False):
        peak = envelope[start:end].max()
        least = max(0.002, np.median(peaks[-50:]) / 4 if peaks else 0)
        if peak >= least and 0.3 <= (end - start) / rate <= 3:
            peaks.append(peak)
            gain[end:] = min(sum(8 / x for x in peaks[-50:]) / 50, 1000)
    return gain, np.clip(gain * envelope, 0, 10)


def walk(strides=120, seed=0):
    """A stride a second, each with a burst of its own size."""
    random = np.random.default_rng(seed)
    bursts = np.outer(random.uniform(0.2, 0.4, strides), signal.windows.gaussian(1000, 100)).ravel()
    return (bursts + 0.002) * random.normal(size=len(bursts)), np.arange(0, len(bursts), 1000)


def control(emg, strikes, params=None, **more):
    marks = np.isin(np.arange(len(emg)), strikes)
    graph = myoflow.load("ankle_adaptive_gain", params)
    return graph.run({"soleus": emg, "heel_strike": marks, **more})


def run_to_table(tmp_path, *arguments):
    out = tmp_path / "run.csv"
    assert main(["run", "ankle_adaptive_gain", *map(str, arguments), "--out", str(out)]) == 0
    assert out.read_text().partition("\n")[0] == "time [s],envelope [mV],gain [V/mV],command [V]"
    return np.loadtxt(out, delimiter=",", skiprows=1)


def test_real_emg_from_the_command_line_equals_scipy(recordings, tmp_path, capsys):
    path = recordings / "gastrocnemius-walk" / "walk.mat"
    trial = scipy.io.loadmat(path, simplify_cells=True)["trial_data"]
    options = ["--input", path, "--map", "soleus=emg", "--unit", "emg=V"]
    options += ["--events", "heel_strike=heelStrikes"]
    table = run_to_table(tmp_path, *options, "--rate", "2000Hz", "--plot", tmp_path / "run.png")
    strikes = np.round(trial["heelStrikes"] * 2000).astype(int)
    gain, command = reference(trial["emg"] * 1000, strikes, 2000)
    assert command.max() > 5
    assert np.abs(table[:, 3] - command).max() < 1e-9
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")

    resampled = run_to_table(tmp_path, *options)
    assert "Resampled" in capsys.readouterr().err
    assert len(resampled) == 60_500
    assert resampled[-1, 2] == pytest.approx(gain[-1], rel=0.1)


def test_real_soleus_with_its_events_in_a_second_file(recordings, tmp_path):
    emg, events = (recordings / "leg-muscles-walk" / name for name in ("emg.csv", "events.csv"))
    options = ["--map", "soleus=SO", "--unit", "SO=uV", "--events", "heel_strike=touchdown"]
    table = run_to_table(tmp_path, "--input", emg, "--input", events, *options)
    signals, times = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (emg, events))
    strikes = np.round((times[:, 0] - signals[0, 0]) * 1000).astype(int)
    command = reference(signals[:, -1] / 1000, strikes, 1000)[1]
    assert command.max() > 0.5
    assert np.abs(table[:, 3] - command).max() < 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_erratic_strides_are_skipped_as_described(seed):
    random = np.random.default_rng(seed)
    emg = walk(300, seed)[0] * np.repeat(random.lognormal(-1, 1.5, 300), 1000)
    strikes = np.cumsum(random.choice([20, 299, 300, 1000, 1000, 1000, 3000, 3001], 200))
    strikes = strikes[strikes < len(emg)]
    # Sizes as wild as these would be taken for knocks, and the gate would not see them.
    plain = {"healthy.act": False, "gate.ceiling": np.inf, "gate.settle": 0}
    gain = control(emg, strikes, plain)["gain"]
    assert gain == pytest.approx(reference(emg, strikes, 1000)[0])


@pytest.mark.parametrize("residue", [0, 0.001, 0.02])
def test_a_loose_electrode_freezes_the_gain_and_is_reported(residue):
    emg, strikes = walk()
    emg[60_000:] = residue * np.random.default_rng(1).normal(size=60_000)
    result = control(emg, strikes)
    assert np.ptp(result["gain"][60_000:]) == 0
    assert "not adapting" in result.warnings[0]
    assert "from 70 s" in result.warnings[0]


def test_a_bouncing_heel_switch_leaves_the_gain_as_it_would_be():
    emg, strikes = walk()
    bouncing = control(emg, np.concatenate([strikes + lag for lag in (0, 8, 25, 750)]))
    assert bouncing["gain"][119_100] == pytest.approx(control(emg, strikes)["gain"][119_100])
    assert not bouncing.warnings


@pytest.mark.parametrize("lag", [320, 350])
def test_a_switch_that_fires_again_in_mid_stride_does_not_raise_the_gain(lag):
    emg, strikes = walk()
    twice = control(emg, np.concatenate([strikes, strikes + lag]))["gain"]
    assert twice[119_100] == pytest.approx(control(emg, strikes)["gain"][119_100])


def test_a_pause_in_walking_leaves_the_gain_alone():
    emg, strikes = walk()
    emg[60_000:90_000] *= 0.3
    gain = control(emg, strikes[(strikes <= 60_000) | (strikes >= 90_000)])["gain"]
    assert np.ptp(gain[60_000:91_000]) == 0


def test_a_weak_signal_stops_at_the_cap_and_relearning_starts_from_zero():
    emg, strikes = walk()
    gain = control(emg / 40, strikes, relearn=np.arange(len(emg)) == 100_500)["gain"]
    assert gain[100_499] == 1000
    assert not gain[100_500:102_000].any()
    assert 0 < gain[102_000] < 60


def test_the_simulated_walker_gives_way_and_the_gain_follows():
    result = myoflow.load("sim/ankle_adaptive_gain").run()
    strikes = np.flatnonzero(result["heel_strike"])
    envelope, command = (
        np.maximum.reduceat(result[n], strikes)[:-1] for n in ("envelope", "command")
    )
    assert not command[:25].any()
    assert command[-50:].mean() == pytest.approx(8, rel=0.1)
    assert envelope[-25:].mean() < 0.8 * envelope[:25].mean()
    stubborn = myoflow.load("sim/ankle_adaptive_gain", params={"learning": 0}).run()
    assert stubborn["gain"][-1] < 0.8 * result["gain"][-1]


def test_the_session_is_powered_only_in_its_middle_and_ramps_in():
    emg, strikes = walk()
    graph = myoflow.load("ankle_protocol", params={"before": "60.5 s", "during": "30 s"})
    result = graph.run({"soleus": emg, "heel_strike": np.isin(np.arange(len(emg)), strikes)})
    assert np.flatnonzero(result["gain"])[[0, -1]].tolist() == [62_000, 90_499]
    assert result["command"][62_000:63_000].max() < 0.5


def test_the_variants_agree_with_the_plain_controller():
    emg, strikes = walk(20)
    expected, ticks = control(emg, strikes[1:])["command"], np.arange(len(emg))
    force = np.where(ticks % 1000 < 600, 700, 0)
    from_force = myoflow.load("ankle_from_force").run({"soleus": emg, "force": force})
    assert from_force["command"] == pytest.approx(expected)
    marks = np.isin(ticks, strikes[1:])
    both = myoflow.load("ankle_both_legs").run(
        {
            "left_soleus": emg,
            "left_heel_strike": marks,
            "right_soleus": emg / 2,
            "right_heel_strike": marks,
        }
    )
    assert both["left_command"] == pytest.approx(expected)
    assert both["right_gain"] == pytest.approx(2 * both["left_gain"])
    constant = myoflow.load("ankle_constant_gain").run({"soleus": emg})
    assert constant["command"] == pytest.approx((80 * constant["envelope"]).clip(0, 10))
