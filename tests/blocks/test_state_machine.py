import numpy as np
import pytest
from pytest import approx

import myoflow
from myoflow.engine.graph import Graph
from myoflow.testing import run_block

FILE = """myoflow: 1
rate: 100 Hz
params: {hold: 0.3 s, stiff: 2 N·m/deg}
inputs: {angle: rad, halt: {default: 0}}
blocks:
  m:
    type: state_machine
    in: {angle: angle, halt: halt}
    outputs: {torque: 0 N·m}
    states:
      idle: {}
      push: {torque: "$stiff * angle"}
      ease: {torque: 500 mNm}
    transitions:
      - {to: idle, when: halt}
      - {from: idle, to: push, when: "angle > 10 deg"}
      - {from: push, to: ease, after: $hold}
      - {from: ease, to: idle, when: "angle < 0", after: 0.07 s}
outputs: {state: m.state, time: m.time, entered: m.entered, push: m.push, torque: m.torque}
"""


def plain_machine(angle, halt):
    """The file's machine, as one would write it by hand."""
    state, since, rows = "idle", 0, []
    for tick, (x, stop) in enumerate(zip(angle, halt, strict=True)):
        before = state
        if stop and state != "idle":
            state = "idle"
        elif state == "idle" and np.degrees(x) > 10:
            state = "push"
        elif state == "push" and tick - since >= 30:
            state = "ease"
        elif state == "ease" and x < 0 and tick - since >= 7:
            state = "idle"
        since = tick if state != before else since
        torque = {"idle": 0, "push": 2 * np.degrees(x), "ease": 0.5}[state]
        number = ["idle", "push", "ease"].index(state) + 1
        rows.append((number, (tick - since) / 100, state != before, state == "push", torque))
    return np.array(rows).T


def test_it_follows_a_machine_written_by_hand():
    random = np.random.default_rng(0)
    angle, halt = random.normal(0, 0.15, 5000), random.random(5000) < 0.01
    graph = Graph(FILE)
    result = graph.run({"angle": angle, "halt": halt})
    for name, wanted in zip(graph.outputs, plain_machine(angle, halt), strict=True):
        assert result[name] == approx(wanted), name
    assert graph.outputs["torque"].symbol == "N·m"


def test_a_time_can_be_tuned_during_a_run():
    runner = Graph(FILE).start()
    runner.run({"angle": np.ones(10)})
    runner.set({"hold": "150 ms"})
    assert runner.run({"angle": np.ones(10)})["push"].sum() == 5


def test_nan_passes_no_comparison():
    with np.errstate(invalid="ignore"):
        states = {"states": ["a", "b"], "transitions": [{"to": "b", "when": "x > 0 or x"}]}
        result = run_block("state_machine", {"x": [np.nan, 1]}, rate=10, interpret=True, **states)
    assert list(result["state"]) == [1, 2]


def test_a_transition_to_its_own_state_restarts_the_time_with_no_drift():
    again = [{"from": "a", "to": "a", "after": "0.07 s"}]
    result = run_block("state_machine", 700_001, rate=100, states=["a"], transitions=again)
    assert np.array_equal(np.flatnonzero(result["entered"]), np.arange(7, 700_001, 7))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("to: push", "to: psuh", 16, "no state 'psuh'. Did you mean 'push'?"),
        ("from: push", "from: [push, gone]", 17, "no state 'gone'"),
        ("to: ease", "to: idle", 13, "no transitions lead from 'idle' to 'ease'"),
        ("    outputs: {t", "    initial: nap\n    outputs: {t", 9, "no state 'nap'"),
        ("when: halt", "wen: halt", 15, "Did you mean 'when'?"),
        (", when: halt", "", 15, "has no condition"),
        ("to: idle, when: halt", "when: halt", 15, "leads nowhere"),
        ("when: halt", "when: angle", 15, "not true or false"),
        ("when: halt", "when: hlat", 15, "Did you mean 'halt'?"),
        ("when: halt", "when: \"__import__('os')\"", 15, "cannot call"),
        ("when: halt", "after: 50 ms", 18, "transition 4 can never be taken"),
        ("0.07 s", "-1 s", 18, "must not be negative"),
        ("0.07 s", "true", 18, "takes a time"),
        ("0.07 s", "1 V", 18, "V where s is needed"),
        ("0.07 s", "[1, 2]", 18, "single numbers"),
        ("500 mNm", "5 V", 13, "V where N·m is needed"),
        ("torque: 500", "torqe: 500", 13, "Did you mean 'torque'?"),
        ("    outputs: {torque: 0 N·m}\n", "", 11, "no value in 'idle'"),
        ("idle: {}", "idle: {push: 1}", 11, "both a state and an output"),
        ("idle: {}", "idle: {}\n      time: {}", 12, "own outputs"),
        ("idle: {}", "idle: 3", 11, "must hold outputs' values"),
        ("halt: halt}", "halt: halt, time: halt}", 8, "Rename that input"),
    ],
)
def test_a_fault_is_reported_at_its_line(old, new, line, words):
    assert old in FILE
    (problem,) = Graph(FILE.replace(old, new, 1)).check()
    assert words in problem.message
    assert problem.place.line == line


@pytest.mark.parametrize("lengths", [(10, 30, 10), (0, 2, 1), (1, 0, 2), (1, 2, 0), (0, 0, 0)])
def test_the_protocol_gives_each_part_its_length(lengths):
    params = dict(zip(("before", "during", "after"), lengths, strict=True))
    result = myoflow.load("parts/protocol", params=params, rate=10).run(duration="51 min")
    ticks = [600 * minutes for minutes in (*lengths, 51 - sum(lengths))]
    assert np.array_equal(result["phase"], np.repeat([1, 2, 3, 4], ticks))
    assert np.array_equal(result["on"], result["phase"] == 2)
