import numpy as np
import pytest
from pytest import approx

import myoflow


def stretches(on):
    return np.flatnonzero(np.diff(on != 0, prepend=False, append=False)).reshape(-1, 2)


def test_the_default_pulses_are_the_papers():
    amplitude = [60, 45, 30, 20]
    current = myoflow.load("stimulator").run({"amplitude": np.tile(amplitude, (100_000, 1))})
    for channel, frequency in enumerate([50, 50, 25, 25]):
        wave = current["current"][:, channel]
        starts = stretches(wave)[:, 0]
        assert np.array_equal(starts, starts[0] + np.arange(frequency) * 100_000 // frequency)
        pulses = wave[starts[:, None] + np.arange(41)]
        assert (pulses == amplitude[channel] * np.repeat([1, -1, 0], [20, 20, 1])).all()


@pytest.mark.parametrize(
    ("frequency", "width", "gap"),
    [
        ([50, 50, 25, 25], [200, 200, 200, 200], 0),
        ([50, 30, 25, 20], [300, 100, 200, 450], 20),
        ([35, 35, 70, 17.5], [1000, 10, 250, 500], 10),
        ([400, 400, 400, 400], [250, 250, 250, 250], 0),
        ([300, 150, 150, 300], [400, 400, 400, 400], 50),
    ],
)
def test_for_any_input_pulses_are_limited_balanced_and_apart(frequency, width, gap):
    random, ticks = np.random.default_rng(len(set(width))), 200_000
    amplitude = random.uniform(-20, 120, (ticks, 4))
    broken = random.random((ticks, 4)) < 0.1
    amplitude[broken] = random.choice([np.nan, -np.inf, -1e308, 1e-9], broken.sum())
    graph = myoflow.load("stimulator", params={"frequency": frequency, "width": width, "gap": gap})
    result = graph.run({"amplitude": amplitude})
    current, relays = result["current"], result["relays"]
    assert abs(current).max() == 80
    assert relays.sum(axis=1).max() == 1
    assert not current[relays == 0].any()
    assert np.array_equal(result["busy"], relays.any(axis=1))
    for high, low, sign in (("h1", "l2", 1), ("h2", "l1", -1)):
        assert np.array_equal(result[high], sign * current.sum(axis=1) > 0)
        assert np.array_equal(result[high], result[low])
    assert not (result["h1"] * result["l1"] + result["h2"] * result["l2"]).any()
    for channel in range(4):
        phase = width[channel] // 10
        shape = np.repeat([0, 1, 0, -1, 0], [5, phase, gap // 10, phase, 5])
        for begin, end in stretches(relays[:, channel])[:-1]:
            height = min(amplitude[begin, channel], 80)
            assert np.array_equal(current[begin:end, channel], height * shape)
    assert len(stretches(result["busy"])) == sum(len(stretches(relay)) for relay in relays.T)


@pytest.mark.parametrize(
    ("wrong", "most", "silent_after", "words"),
    [
        (45_000, 0, 0, "beyond any stimulator's range"),
        (np.inf, 0, 0, "beyond any stimulator's range"),
        (-45, 0, 0, "negative"),
        (np.nan, 0, 0, "not a number"),
        (120, 80, 0.5, "has stayed over the limit"),
        (0.045, 0.045, 2, "in amperes"),
        (45, 45, 2, "stayed on with no change"),
    ],
)
def test_a_wrong_amplitude_is_mild_and_names_its_channel(wrong, most, silent_after, words):
    graph = myoflow.load("stimulator", params={"stuck": "2 s"}, rate="20 kHz")
    time = np.arange(140_000) / 20_000
    amplitude = np.outer(time % 1 < 0.5, [30.0, 30, 30, 30])
    amplitude[time < 3.5, 2] = wrong
    result = graph.run({"amplitude": amplitude})
    current = result["current"]
    assert current[time < 3.5, 2].max() == most
    assert not current[(time > silent_after + 0.01) & (time < 3.5), 2].any()
    assert any(words in warning for warning in result.warnings)
    assert all("'amplitude.2'" in warning for warning in result.warnings)
    assert set(abs(current[:, 0])) == {0, 30}
    assert current[time > 6, 2].max() == 30


def test_a_stopped_channel_ramps_back():
    time = np.arange(60_000) / 20_000
    amplitude = np.outer(np.where(time < 0.5, 1000, 1), [40, 40, 40, 40])
    current = myoflow.load("stimulator", rate="20 kHz").run({"amplitude": amplitude})["current"]
    pulses = stretches(current[:, 0] > 0)[:, 0]
    assert current[pulses, 0] == approx(40 * np.clip(time[pulses] - 1.5, 0, 1), abs=0.02)


def test_whatever_frequencies_are_accepted_are_kept_to_the_tick():
    random, accepted = np.random.default_rng(0), 0
    for _ in range(25):
        frequency = random.choice([10, 12.5, 15, 20, 24, 30, 35, 40, 60, 75, 90, 100], 4)
        params = {"frequency": frequency, "width": random.integers(5, 40, 4) * 10}
        try:
            runner = myoflow.load("stimulator", params=params).start(only="relays")
        except myoflow.Error as error:
            assert "cannot be staggered" in str(error)
            continue
        accepted += 1
        relays = runner.run({"amplitude": np.ones((200_000, 4))})["relays"]
        for relay, hertz in zip(relays.T, frequency, strict=True):
            starts = stretches(relay)[:, 0]
            assert starts - starts[0] == approx(np.arange(2 * hertz) * 1e5 / hertz, abs=0.51)
    assert 5 < accepted < 25


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"frequency": [50, 49, 25, 25]}, "cannot be staggered"),
        ({"frequency": 1000}, "cannot be staggered"),
        ({"frequency": [50, 25]}, "2 values for 4 channel"),
        ({"frequency": 0}, "at least 1 Hz"),
        ({"width": "205 µs"}, "whole number of ticks"),
        ({"width": "200 ms"}, "at most 1000 µs"),
    ],
)
def test_impossible_settings_are_refused(params, words):
    with pytest.raises(myoflow.Error, match=words):
        myoflow.load("stimulator", params=params).start()


def test_tuning_in_the_middle_of_a_pulse_cannot_unbalance_it():
    runner, steady = myoflow.load("stimulator").start(), {"amplitude": np.full((15, 4), 50)}
    charge = runner.run(steady)["current"].sum()
    assert charge > 0
    runner.set({"limit": 0})
    with pytest.raises(myoflow.Error, match="cannot change during a run"):
        runner.set({"width": 100})
    assert charge + sum(runner.run(steady)["current"].sum() for _ in range(200)) == 0


def test_the_simulated_electrodes_are_left_with_no_charge():
    result = myoflow.load("sim/stimulator", params={"wobble": 0}).run()
    assert not result.warnings
    assert result["charge"].max(axis=0) == approx([12, 9, 6, 4])
    assert result["charge"][result["relays"] == 0] == approx(0, abs=1e-9)
    assert result["voltage"][:, 0].max() == approx(30 + 60, rel=0.04)


@pytest.mark.parametrize("gate", ["enable", "reset"])
def test_nothing_may_cut_a_pulse_short(gate):
    graph = myoflow.Graph("myoflow: 1\nrate: 100 kHz\n")
    graph.add_input("amplitude", "mA", channels=4)
    graph.add_input("on")
    graph.add("stimulator", "subgraph", "amplitude", file="stimulator.yaml", **{gate: "on"})
    assert "must finish each pulse" in "\n".join(map(str, graph.check()))
