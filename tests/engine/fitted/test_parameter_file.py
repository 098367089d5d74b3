import pickle

import numpy as np
import pytest
from pytest import approx
from ruamel.yaml import YAML

import myoflow
from myoflow.engine.declare import Block, Input, Output, Param, State
from myoflow.engine.fitted.parameter_file import (
    read_parameters,
    save_learned,
    shipped_parameters,
    values_from,
    write_parameters,
)
from myoflow.engine.fitted.recipes import unfitted
from myoflow.engine.registry import lent

PART = """
myoflow: 1
rate: 100 Hz
params: {k: {value: 1, min: 0, max: 10}, bias: 0 V}
inputs: {x: V}
blocks:
  scaled: {type: gain, in: x, k: $k}
  shifted: {type: sum, in: [scaled, $bias]}
outputs: {y: shifted}
fit:
  line: {method: least_squares, output: y, target: measured, free: [k, bias]}
"""
HOLDER = """
myoflow: 1
rate: 100 Hz
params: {left_k: 2}
inputs: {x: V}
blocks:
  left: {type: subgraph, file: part.yaml, in: x, k: $left_k}
  right: {type: subgraph, file: part.yaml, in: x}
outputs: {left: left, right: right}
"""
GOOD = "myoflow_params: 1\ngraph: part\nparams:\n  k: 3\n  bias: 500 mV\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"part": PART, "holder": HOLDER, "good": GOOD}.items():
        (tmp_path / f"{name}.yaml").write_text(text, "utf-8")
    return tmp_path


def at_one(graph):
    return {name: y[0] for name, y in graph.run({"x": np.ones(1)}, interpret=True).items()}


def test_a_file_applies_to_its_graph_and_later_values_win():
    assert at_one(myoflow.load("part.yaml", "good.yaml")) == {"y": 3.5}
    assert at_one(myoflow.load("part.yaml", ["good.yaml", {"k": 5}])) == {"y": 5.5}


def test_a_parts_file_applies_to_every_copy_and_says_so():
    with pytest.warns(myoflow.DataWarning, match="each of left, right"):
        graph = myoflow.load("holder.yaml", "good.yaml")
    assert at_one(graph) == {"left": 3.5, "right": 3.5}


def test_it_sets_the_holders_parameter_so_that_a_later_set_still_acts():
    with pytest.warns(myoflow.DataWarning):
        graph = myoflow.load("holder.yaml", ["good.yaml", {"left_k": 7}])
    assert at_one(graph) == {"left": 7.5, "right": 3.5}


def test_it_can_be_given_to_one_copy():
    assert at_one(myoflow.load("holder.yaml", "right=good.yaml")) == {"left": 2, "right": 3.5}
    with pytest.raises(myoflow.Error, match="no subgraph 'rigth'. Did you mean 'right'"):
        myoflow.load("holder.yaml", "rigth=good.yaml")


def test_a_holders_file_applies_to_the_part_alone(folder):
    write_parameters("held.yaml", myoflow.load("holder.yaml"), {"right.k": 4})
    assert at_one(myoflow.load("part.yaml", "held.yaml")) == {"y": 4}


def test_a_renamed_copy_of_the_graph_takes_it_with_a_warning(folder):
    (folder / "mine.yaml").write_text(PART, "utf-8")
    with pytest.warns(myoflow.DataWarning, match="made for part, not mine"):
        assert at_one(myoflow.load("mine.yaml", "good.yaml")) == {"y": 3.5}


def test_a_controllers_file_reaches_the_controller_inside_its_simulation():
    write_parameters("knee.yaml", myoflow.load("knee_harvester"), {"vasti_gain": 2, "k": 1})
    values = values_from("knee.yaml", myoflow.load("sim/knee_harvester"))
    assert values == {"controller.vasti_gain": 2, "k": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD.replace("params: 1", "params: 2"), "bad.yaml:1: .*format 2.*Upgrade"),
        ("k: 3\n", "not a parameter file"),
        ("", "not a parameter file"),
        (PART, "is a graph, not a parameter file"),
        (GOOD.replace("k: 3", "kk: 3"), "bad.yaml:4: .*'kk'.*Did you mean 'k'"),
        (GOOD.replace("k: 3", "k: 30"), "bad.yaml:4: .*over its max"),
        (GOOD.replace("500 mV", "5 Hz"), "bad.yaml:5: .*bias"),
        (GOOD.replace("k: 3", "k:"), "bad.yaml:4: 'k' has no value"),
        (GOOD.replace("k: 3", "k: 3,5"), "bad.yaml:4: .*comma"),
        (GOOD.replace("k: 3", "k: .nan"), "bad.yaml:4: "),
        (GOOD + "  k: 4\n", "bad.yaml:6: 'k' is given twice"),
        (GOOD + "parms: {}\n", "bad.yaml:6: .*Did you mean 'params'"),
        (GOOD.replace("k: 3", "k: !!python/name:os.system"), "tags are not allowed"),
        ("myoflow_params: 1\ngraph: hip\nparams: {w: 1}\n", "bad.yaml:2: this file is for hip"),
    ],
)
def test_a_bad_file_is_refused_at_its_own_line(folder, text, message):
    (folder / "bad.yaml").write_text(text, "utf-8")
    with pytest.raises(myoflow.Error, match=message):
        myoflow.load("part.yaml", "bad.yaml")
    with pytest.raises(myoflow.Error, match=message):
        values_from("bad.yaml", myoflow.load("part.yaml"))


def test_a_missing_file_suggests_a_shipped_one():
    with pytest.raises(myoflow.Error, match="Did you mean 'knee_harvester_left'"):
        myoflow.load("knee_harvester", "knee_harvester_lft")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_is_read_as_windows_editors_save_it(folder, encoding):
    text = GOOD.replace("500 mV", "500000 µV").replace("\n", "\r\n")
    (folder / "saved.yaml").write_bytes(text.encode(encoding))
    assert at_one(myoflow.load("part.yaml", "saved.yaml"))["y"] == approx(3.5)


def test_what_is_written_reads_back_exactly_here_and_in_another_parser(folder):
    random = np.random.default_rng(0)
    values = {
        "row": (random.normal(size=40) * 10.0 ** random.integers(-30, 30, 40)).tolist(),
        "volts": [f"{x} N·m/µV" for x in random.normal(size=20)],
        "table": random.normal(size=(6, 4)).tolist(),
        "words": ["true", "4", "a: b # c", " x", "é\n\x85", "", "-", "null", "$k"] * 3,
        "limit": -np.inf,
        "on": False,
    }
    write_parameters("out.yaml", myoflow.load("part.yaml"), values, fitted={"on": ["a: 'b'.csv"]})
    assert read_parameters("out.yaml").params == values
    assert YAML(typ="safe", pure=True).load(folder / "out.yaml")["params"] == values


@pytest.mark.parametrize("name", shipped_parameters())
def test_shipped_files_apply_by_name(name):
    graph = read_parameters(name).graph
    assert myoflow.load(graph, name).params != myoflow.load(graph).params


def test_a_graph_is_unfitted_until_every_value_of_a_recipe_is_given():
    (found,) = unfitted(myoflow.load("part.yaml"))
    assert (found.recipe, found.params) == ("line", ("k", "bias"))
    assert "part is unfitted" in str(found)
    assert unfitted(myoflow.load("part.yaml", {"k": 2}))[0].params == ("bias",)
    fitted = myoflow.load("part.yaml", "good.yaml")
    assert not unfitted(pickle.loads(pickle.dumps(fitted)).with_params({"k": 1}))


def test_each_copy_of_a_part_is_unfitted_on_its_own():
    (found,) = unfitted(myoflow.load("holder.yaml", "right=good.yaml"))
    assert (found.recipe, found.params) == ("left.line", ("left_k", "left.bias"))


class Tally(Block):
    """Sum the input."""

    learns = {"start": "total"}
    u = Input()
    y = Output(like=u)
    start = Param("The sum so far", unit=u, default=0)
    total = State(initial=start)

    def step(self):
        self.total += self.u
        self.y = self.total


TALLY = """
myoflow: 1
rate: 10 Hz
params: {so_far: 0 V, k: 1}
inputs: {x: {unit: mV, channels: 2}}
blocks:
  tally: {type: tally, in: x, start: $so_far}
  out: {type: gain, in: tally, k: $k}
outputs: {y: out}
"""


def test_a_run_goes_on_another_day_from_what_was_saved(folder):
    (folder / "tally.yaml").write_text(TALLY, "utf-8")
    x = np.tile([1.0, 10.0], (5, 1))
    with lent(Tally):
        runner = myoflow.load("tally.yaml").start(interpret=True)
        runner.run({"x": x})
        runner.set(k=2)
        save_learned(runner, "day.yaml")
        later = myoflow.load("tally.yaml", "day.yaml").run({"x": x}, interpret=True)
        assert later["y"] == approx(runner.run({"x": x})["y"])
        with pytest.warns(myoflow.DataWarning):
            runner.run({"x": x * np.nan})
        before = (folder / "day.yaml").read_bytes()
        with pytest.raises(myoflow.Error, match="'tally' learned is NaN"):
            save_learned(runner, "day.yaml")
        assert (folder / "day.yaml").read_bytes() == before


def test_saving_nothing_is_refused():
    with pytest.raises(myoflow.Error, match="no block of part learns"):
        save_learned(myoflow.load("part.yaml").start(interpret=True), "day.yaml")
