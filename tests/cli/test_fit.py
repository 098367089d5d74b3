from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import myoflow
from myoflow.cli.main import main

GRAPH = """
myoflow: 1
rate: 100 Hz
params: {k: 1, bias: 0 V}
inputs: {x: V, spare: V}
blocks:
  y: {type: expression, in: {x: x}, formula: "$k * x + $bias"}
outputs: {y: y, other: spare}
fit:
  gain: {method: least_squares, output: y, target: measured, free: [k]}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.yaml").write_text(GRAPH, "utf-8")
    time = np.arange(300) / 100
    for trial in (1, 2):
        x = np.sin(trial * 5 * time)
        table(f"emg{trial}.csv", "time,sensor [mV]", time, x * 1000)
        table(f"force{trial}.csv", "time,measured [V]", time, 4 * x + 1)


def table(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")


def fit(files, *more):
    inputs = [word for name in files.split() for word in ("--input", f"{name}.csv")]
    return main(["fit", "g.yaml", *inputs, "--map", "x=sensor", "--map", "spare=sensor", *more])


def test_files_are_grouped_into_trials_and_the_result_runs(capsys):
    assert fit("emg1 force1 emg2 force2", "--set", "bias=1V", "--out", "p.yaml") == 0
    assert "y R²" in capsys.readouterr().out
    assert Path("p.fit.png").read_bytes().startswith(b"\x89PNG")
    text = Path("p.yaml").read_text("utf-8")
    assert "emg1.csv + force1.csv (3 s)" in text and "emg2.csv + force2.csv (3 s)" in text
    run = ["run", "g.yaml", "--input", "emg2.csv", "--map", "x=sensor", "--map", "spare=sensor"]
    assert main([*run, "--params", "p.yaml", "--out", "y.csv"]) == 0
    assert "unfitted" not in capsys.readouterr().err
    wanted = myoflow.read("force2.csv")["measured"].values
    assert myoflow.read("y.csv")["y"].values == approx(wanted, abs=1e-5)
    assert main(run) == 0
    assert "unfitted" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("files", "more", "message"),
    [
        ("emg1", "--out p.yaml", "'measured' matches nothing"),
        ("emg1 emg2 force1 force2", "--out p.yaml", "'measured' matches nothing in emg1.csv"),
        ("emg1 force1 emg1 force1", "--out p.yaml", "emg1.csv is given twice"),
        ("emg1 force1", "--out g.yaml", "never overwritten"),
        ("emg1 force1", "--out emg1.csv", "never overwritten"),
        ("emg1 force1", "--out nowhere/p.yaml", "does not exist"),
        ("emg1 force1", "--out p.yaml --plot p.txt", "must end in"),
        ("emg1 force1", "--out p.yaml --duration 0.05s", "too few rows"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(capsys, files, more, message):
    Path("p.yaml").write_text("yesterday", "utf-8")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert fit(files, *more.split()) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_graph_with_no_recipe_says_so(capsys):
    assert main(["fit", "ankle_adaptive_gain", "--input", "emg1.csv", "--out", "p.yaml"]) == 2
    assert "declares nothing to fit" in capsys.readouterr().err


def test_several_files_may_follow_one_input(capsys):
    files = ["force1.csv", "emg2.csv", "force2.csv"]
    assert fit("emg1", *files, "--no-plot", "--out", "p.yaml") == 0
    text = Path("p.yaml").read_text("utf-8")
    assert "emg1.csv + force1.csv (3 s)" in text and "emg2.csv + force2.csv (3 s)" in text
    assert fit("emg1", *files, "--out", "force2.csv") == 2
    assert fit("emg1 force1", "emg2.csv", "--out", "q.yaml") == 2
    assert "Put --input before 'emg2.csv'" in capsys.readouterr().err
    assert fit("emg1", "--set", "bias=1", "V", "--out", "q.yaml") == 2
    assert "in quotes" in capsys.readouterr().err


def test_a_missing_channel_is_not_cured_with_another_inputs(capsys):
    run = ["run", "g.yaml", "--input", "emg1.csv", "--map", "x=sensor"]
    assert main(run) == 2
    assert "Add an --input that has it" in capsys.readouterr().err
    assert main([*run, "--input", "force1.csv"]) == 2
    assert "--map spare=measured" in capsys.readouterr().err
