import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myoflow
from myoflow.cli.main import main
from myoflow.engine.declare import Block, Input, Output, Param, State
from myoflow.engine.fitted.parameter_file import read_parameters, save_learned
from myoflow.engine.protocol.learned import Learned
from myoflow.engine.registry import lent

MEAN = """
myoflow: 1
rate: 100 Hz
params: {count: 4, k: 1}
inputs: {x: {unit: mV, channels: 2}, forget: {unit: event, default: 0}}
blocks:
  take: {type: pulse, period: 20 ms}
  mean: {type: event_mean, in: {in: x, when: take}, count: $count, reset: forget}
  scaled: {type: gain, in: mean, k: $k}
outputs: {y: scaled}
"""
HOLDER = """
myoflow: 1
rate: 100 Hz
params: {strength: 1, OWN: 1}
inputs: {x: {unit: mV, channels: 2}}
blocks:
  NAME: {type: subgraph, file: FILE.yaml, in: {x: x}, PASSED: $strength}
outputs: {y: NAME}
"""
BOTH = """
myoflow: 1
rate: 100 Hz
inputs: {x: {unit: mV, channels: 2}}
blocks:
  negated: {type: gain, in: x, k: -1}
  left: {type: subgraph, file: mean.yaml, in: {x: x}}
  right: {type: subgraph, file: mean.yaml, in: {x: negated}}
outputs: {y: left, z: right}
"""
X = np.random.default_rng(0).normal(size=(40, 2))


def holder(**words):
    text = HOLDER
    for word, meaning in words.items():
        text = text.replace(word, meaning)
    return text


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "mean": MEAN,
        "sim": holder(NAME="controller", FILE="mean", PASSED="k", OWN="seed"),
        "rig": holder(NAME="device", FILE="mean", PASSED="k", OWN="baud"),
        "lab": holder(NAME="rig", FILE="rig", PASSED="strength", OWN="room"),
        "both": BOTH,
    }.items():
        (tmp_path / f"{name}.yaml").write_text(text, "utf-8")
    return tmp_path


def run(graph, params, x, save="saved.yaml"):
    runner = myoflow.load(f"{graph}.yaml", params).start(interpret=True)
    result = runner.run({"x": x})
    save_learned(runner, save)
    return result


def test_a_run_cut_in_three_equals_an_unbroken_one_on_every_channel():
    whole = run("mean", {"k": 3}, X)["y"]
    first = run("mean", {"k": 3}, X[:6])["y"]
    rest = [run("mean", "saved.yaml", x)["y"] for x in (X[6:16], X[16:])]
    assert_array_equal(np.vstack([first, *rest]), whole)
    assert whole[-1] == pytest.approx(3 * X[-8::2].mean(axis=0))


def test_a_reset_wire_forgets_what_was_resumed_and_a_runners_reset_does_not():
    run("mean", None, X)
    runner = myoflow.load("mean.yaml", "saved.yaml").start()
    inputs = {"x": np.zeros((4, 2)), "forget": [0, 0, 0, 1]}
    for _ in range(2):
        y = runner.run(inputs)["y"]
        assert y[0] == pytest.approx(X[-6::2].sum(axis=0) / 4)
        assert not y[3].any()
        runner.set(k=1)
        runner.reset()


@pytest.mark.filterwarnings("ignore::myoflow.DataWarning")
@pytest.mark.parametrize("source", ["mean", "sim", "rig", "lab"])
@pytest.mark.parametrize("target", ["mean", "sim", "rig", "lab"])
def test_a_file_goes_between_a_graph_and_any_that_hold_it(source, target):
    own = {"mean": {}, "sim": {"seed": 2}, "rig": {"baud": 2}, "lab": {"room": 2}}[source]
    run(source, own | {"k" if source == "mean" else "strength": 3}, X[:10])
    assert_array_equal(run(target, "saved.yaml", X[10:])["y"], run("mean", {"k": 3}, X)["y"][10:])


def test_values_that_have_no_place_in_the_other_graph_are_named():
    run("sim", {"seed": 2, "strength": 3}, X)
    with pytest.warns(myoflow.DataWarning, match="made for sim. Its values for seed belong"):
        assert myoflow.load("rig.yaml", "saved.yaml").params == {"strength": 3, "baud": 1}


@pytest.mark.parametrize(("source", "target"), [("mean", "rig"), ("sim", "sim"), ("sim", "mean")])
def test_the_state_of_a_block_that_has_gone_is_left_out(folder, source, target):
    spare = "  spare: {type: event_mean, in: {in: x, when: take}, count: 2}\n  scaled:"
    (folder / "mean.yaml").write_text(MEAN.replace("  scaled:", spare), "utf-8")
    run(source, None, X[:10])
    (folder / "mean.yaml").write_text(MEAN, "utf-8")
    with pytest.warns(myoflow.DataWarning, match="spare learned is left out"):
        resumed = run(target, "saved.yaml", X[10:], save="later.yaml")["y"]
    assert_array_equal(resumed, run("mean", None, X, save="later.yaml")["y"][10:])
    with (folder / "saved.yaml").open("a") as file:
        file.write("  kk: 2\n" if source == "mean" else "  controller.kk: 2\n")
    with pytest.raises(myoflow.Error, match=r"^saved.yaml:\d+: there is no parameter '.*kk'.*$"):
        myoflow.load(f"{target}.yaml", "saved.yaml")


def test_two_copies_keep_their_own_and_neither_is_guessed_for_one(folder):
    whole = run("both", None, X)
    run("both", None, X[:10])
    assert_array_equal(run("both", "saved.yaml", X[10:])["z"], whole["z"][10:])
    with pytest.raises(myoflow.Error, match="for each of left, right. To use one alone"):
        myoflow.load("mean.yaml", "saved.yaml")
    text = (folder / "saved.yaml").read_text("utf-8")
    (folder / "one.yaml").write_text(text.replace("  left:\n    file: mean\n", ""), "utf-8")
    with pytest.warns(myoflow.DataWarning, match="left.mean.resume"):
        right = run("mean", "one.yaml", -X[:1])["y"]
    assert right[0] == pytest.approx(-X[[34, 36, 38, 0]].mean(axis=0))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("mean", "count: 4", "count: 5", "ring was saved with the size 2 by 4, and now has 2 by 5"),
        ("mean", "channels: 2", "channels: 1", "size 2 by 4, and now has 4"),
        ("mean", "unit: mV", "unit: V", "input 'in' in mV, which is now in V"),
        ("saved", "head: [0, 0]", "head: [0, 4]", "head must be from 0 to 3"),
        ("saved", "head: [0, 0]", "head: [0, 0.5]", "head must hold whole numbers"),
        ("saved", "head: [0, 0]", "head: [0, .inf]", "head must hold whole numbers"),
        ("saved", "head: [0, 0]", "head: {a: b}", "head must hold whole numbers"),
        ("saved", "    head: [0, 0]\n", "", "resume lacks head"),
        ("saved", "head:", "haed:", "Did you mean 'head'"),
    ],
)
def test_a_state_that_does_not_fit_is_refused_at_its_line(folder, file, old, new, message):
    run("mean", None, X)
    path = folder / f"{file}.yaml"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(myoflow.Error, match=f"saved.yaml:6: block 'mean'.*{message}"):
        myoflow.load("mean.yaml", "saved.yaml")


class Histogram(Block):
    """Count the samples in each of three bins."""

    u = Input()
    y = Output(unit="1")
    width = Param("Of a bin", unit=u, default=1, above=0, tunable=False)
    counts = State(whole=True)
    last = State(whole=True)
    resume = Learned(counts, last, width)

    def design(self, rate):
        self.counts = np.zeros(3)

    def step(self):
        self.y = self.counts[self.last]
        self.last = int(min(abs(self.u) / self.width, 2)) if abs(self.u) < np.inf else 0
        self.counts[self.last] += 1


def test_a_parameter_that_gives_the_state_its_meaning_must_be_as_it_was(folder):
    text = MEAN.replace("event_mean, in: {in: x, when: take}, count: $count", "histogram, in: x")
    (folder / "mean.yaml").write_text(text, "utf-8")
    with lent(Histogram):
        run("mean", None, X)
        counts = read_parameters("saved.yaml").params["mean.resume"]["counts"]
        assert counts[1] == np.histogram(abs(X[:, 1]), [0, 1, 2, 99])[0].tolist()
        with pytest.raises(myoflow.Error, match="with width 1 mV, which is now 2 mV"):
            myoflow.load("mean.yaml", ["saved.yaml", {"mean.width": 2}])


def test_the_generic_check_finds_a_resumed_index_that_nothing_checks():
    with pytest.raises(AssertionError, match="resumes with 'last' at .*Refuse that in `resumed`"):
        myoflow.testing.check_block(Histogram, "resumes")


def spoilt_at_a_quarter_second(folder):
    text = MEAN.partition("inputs")[0] + (
        "duration: 0.5 s\nblocks:\n  t: {type: clock}\n  take: {type: pulse, period: 20 ms}\n"
        "  x: {type: expression, in: {t: t}, formula: 'sqrt(0.25 - t / (1 s))'}\n"
        "  mean: {type: event_mean, in: {in: x, when: take}, count: $count}\noutputs: {y: mean}\n"
    )
    (folder / "spoilt.yaml").write_text(text, "utf-8")
    return np.sqrt(0.25 - np.array([0.24, 0.18, 0.20, 0.22]))


def test_a_run_that_ends_in_nan_saves_the_last_sound_state(folder, capsys):
    ring = spoilt_at_a_quarter_second(folder)
    main(["run", "spoilt.yaml", "--save-params", "saved.yaml", "--out", "out.csv"])
    assert "learned by 0.26 s" in " ".join(capsys.readouterr().err.split())
    assert read_parameters("saved.yaml").params["mean.resume"]["ring"] == pytest.approx(ring)
    assert len((folder / "out.csv").read_text().splitlines()) == 51


def test_so_does_the_record_of_one(folder):
    ring = spoilt_at_a_quarter_second(folder)
    assert main(["run", "spoilt.yaml", "--live", "--overrun", "5s", "--record", "run.xdf"]) == 3
    replayed = myoflow.replay("run.xdf", save_params="saved.yaml")
    assert replayed.identical
    assert any("learned by 0.26 s" in note for note in replayed.notes)
    assert read_parameters("saved.yaml").params["mean.resume"]["ring"] == pytest.approx(ring)
