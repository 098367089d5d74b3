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
        ({"k": [1, 2]}, "changes a size"),
        ({"fixed.time": "1 s"}, "changes a size"),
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
