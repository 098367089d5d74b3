import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myoflow

TUNED = """
params:
  k: {value: 2, min: 0, max: 10}
  lag: {value: 2 ms, min: 0 ms, max: 10 ms}
  slow: 500 Hz
inputs: {x: {channels: 2}, offset: {default: 100}}
blocks:
  late: {type: delay, in: x, time: $lag, initial: -1}
  scaled: {type: gain, in: late, k: $k}
  total: {type: sum, in: [scaled, offset]}
  fixed: {type: delay, in: offset, time: 4 ms, rate: $slow}
outputs: {y: total}
"""
RAMP = np.arange(40.0).reshape(20, 2)


def test_parameters_change_between_ticks_and_keep_the_state(build, interpret):
    runner = build(TUNED).start(interpret=interpret)
    assert runner.run({"x": RAMP[:10]})["y"][-1].tolist() == [128, 130]
    runner.set(k=1, lag="0.007 s")
    assert runner.step(x=RAMP[10])["y"].tolist() == [106, 107]
    runner.set(lag=0)
    assert runner.step(x=RAMP[11], offset=0)["y"].tolist() == [22, 23]
    assert runner.step(x=RAMP[12])["y"].tolist() == [124, 125]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"k": 11}, "over its max"),
        ({"k": float("nan")}, "NaN"),
        ({"scaled.k": -1}, "under its min"),
        ({"lag": "1 V"}, "cannot be converted"),
        ({"k": [1, 2]}, "change a size"),
        ({"fixed.time": "1 s"}, "change a size"),
        ({"slow": 250}, "cannot change during a run"),
        ({"late.initial": 3}, "cannot change during a run"),
        ({"kk": 1}, "Did you mean 'k'"),
    ],
)
def test_a_refused_change_changes_nothing(build, changes, expected):
    graph = build(TUNED)
    runner = graph.start()
    runner.run({"x": RAMP[:10]})
    with pytest.raises(myoflow.Error, match=expected):
        runner.set({"lag": "5 ms"} | changes)
    assert_array_equal(runner.run({"x": RAMP[10:]})["y"], graph.run({"x": RAMP})["y"][10:])


def test_setting_then_resetting_equals_loading_with_those_values(build):
    values = {"k": 3, "lag": "4 ms", "late.initial": 7}
    runner = build(TUNED).start()
    runner.run({"x": RAMP})
    runner.reset()
    runner.set(values)
    expected = build(TUNED, params=values).run({"x": RAMP})["y"]
    assert expected[0, 0] == 121
    assert_array_equal(runner.run({"x": RAMP})["y"], expected)


def test_a_snapshot_continues_in_another_runner(build):
    graph = build(TUNED)
    first, second = graph.start(), pickle.loads(pickle.dumps(graph)).start()
    first.run({"x": RAMP})
    first.set(k=5)
    second.restore(first.snapshot())
    assert second.tick == 20
    assert_array_equal(second.run({"x": RAMP})["y"], first.run({"x": RAMP})["y"])


def test_inner_wires_can_be_watched_or_computed_alone():
    graph = myoflow.load("ankle_both_legs")
    result = graph.start(only="left/rectified").run({"left_soleus": [-1.0]})
    assert list(result) == ["left/rectified"]
    assert result["left/rectified"][0] == pytest.approx(0.6998, abs=1e-4)  # SciPy's b[0]


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ({}, "needs values for its input: x"),
        ({"x": RAMP, "ofset": RAMP[:, 0]}, "Did you mean 'offset'"),
        ({"x": RAMP.T}, r"Give \(ticks, 2\)"),
        ({"x": RAMP[:, 0]}, r"Give \(ticks, 2\)"),
        ({"x": RAMP, "offset": [1, 2]}, "numbers of ticks differ"),
        ({"x": RAMP * 1j}, "real numbers"),
        ({"x": [["a", "b"]]}, "real numbers"),
        (RAMP, "by name"),
    ],
)
def test_wrong_arrays_are_refused(build, inputs, expected):
    with pytest.raises(myoflow.Error, match=expected):
        build(TUNED).run(inputs)


@pytest.mark.parametrize(
    "inputs",
    [
        {},
        {"x": 1.0},
        {"x": [1]},
        {"x": [1, 2], "ofset": 1},
        {"x": [1, 2], "offset": "3"},
        {"x": [1, None]},
    ],
)
def test_a_wrong_step_is_refused_and_takes_no_tick(build, inputs):
    runner = build(TUNED).start()
    with pytest.raises(myoflow.Error):
        runner.step(**inputs)
    assert runner.tick == 0


def test_arrays_of_any_layout_and_type_give_the_same(build):
    graph = build(TUNED)
    expected = graph.run({"x": RAMP})["y"]
    for x in (
        np.asfortranarray(RAMP),
        RAMP.astype(">f4"),
        RAMP.astype(int),
        RAMP[::-1].copy()[::-1],
    ):
        assert_array_equal(graph.run({"x": x})["y"], expected)


def tuned(build, block, changes, signal):
    """The output before and after a change in the middle of `signal`."""
    runner = build(f"inputs: {{x: mV}}\nblocks: {{b: {{{block}}}}}\noutputs: {{y: b}}").start()
    first, second = np.split(signal, 2)
    before = runner.run({"x": first})["y"]
    runner.set(changes)
    return before, runner.run({"x": second})["y"]


@pytest.mark.parametrize(
    ("block", "changes"),
    [
        ("butterworth, kind: lowpass, order: 4, cutoff: 10", {"b.cutoff": 2}),
        ("butterworth, kind: lowpass, order: 3, cutoff: 4", {"b.cutoff": 40}),
        ("butterworth, kind: highpass, order: 4, cutoff: 80", {"b.cutoff": 10}),
        ("butterworth, kind: bandstop, order: 2, cutoff: 45, upper: 55", {"b.cutoff": 20}),
        ("critically_damped, cutoff: 10", {"b.cutoff": 2}),
        ("notch, frequency: 50", {"b.frequency": 60}),
        ("transfer_function, numerator: 1, denominator: [0.1, 1]", {"b.denominator": [0.01, 1]}),
        (
            "transfer_function, numerator: 1, denominator: [0.001, 0.05, 1]",
            {"b.denominator": [0.02, 0.2, 1]},
        ),
    ],
)
def test_tuning_a_settled_filter_makes_no_bump(build, block, changes):
    before, after = tuned(build, f"type: {block}, in: x", changes, np.ones(10_000))
    assert after == pytest.approx(before[-1], abs=1e-9)


def test_tuning_a_moving_low_pass_stays_within_the_signals_range(build):
    signal = np.sin(2 * np.pi * 3 * np.arange(4130) / 1000)
    block = "type: butterworth, in: x, kind: lowpass, order: 4, cutoff: 20"
    assert np.abs(tuned(build, block, {"b.cutoff": 1}, signal)[1]).max() < 1.1


@pytest.mark.parametrize(
    ("block", "changes", "step"),
    [("sine, frequency: 1", {"b.frequency": 1.1}, 0.007), ("ramp", {"b.slope": 2}, 0.0021)],
)
def test_tuning_a_source_makes_no_jump(build, block, changes, step):
    joined = np.concatenate(tuned(build, f"type: {block}", changes, np.zeros(5000)))
    assert np.abs(np.diff(joined)).max() < step


def test_a_recordings_channel_brings_its_unit_and_rate(build, tmp_path):
    (tmp_path / "x.csv").write_text("time [s],x [V]\n0,1\n0.001,2\n0.002,3\n")
    body = "inputs: {x: mV}\noutputs: {y: x}"
    recording = myoflow.read(tmp_path / "x.csv")
    assert list(build(body).run(recording)["y"]) == [1000, 2000, 3000]
    with pytest.raises(myoflow.Error, match="rate=1000"):
        build(body, rate=500).run(recording)


def test_a_level_given_as_events_is_reported(build):
    with pytest.warns(myoflow.DataWarning, match="'x' stays on"):
        build("inputs: {x: event}\noutputs: {y: x}").run({"x": np.arange(100) > 50})


def test_a_copy_of_a_runner_goes_its_own_way(build):
    runner = build("blocks: {b: {type: clock}}\noutputs: {y: b}").start()
    runner.run(ticks=5)
    other = copy.copy(runner)
    other.run(ticks=5)
    assert (runner.tick, other.tick) == (5, 10)


def test_a_snapshot_at_another_rate_is_refused(build):
    body = "blocks: {b: {type: clock}}\noutputs: {y: b}"
    with pytest.raises(myoflow.Error, match="another graph or rate"):
        build(body).start().restore(build(body, rate=500).start().snapshot())
