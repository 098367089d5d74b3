from pathlib import Path

import numpy as np
import pytest

import myoflow
from myoflow.cli.main import main
from myoflow.engine.sources import shipped_graphs

SINE = """myoflow: 1
title: '$\\frac{ $k_1_2 $ <b>[bold]'
rate: 1000 Hz
duration: 1 s
params: {size: 2 V}
blocks:
  wave: {type: sine, frequency: 3 Hz, amplitude: $size}
outputs: {wave: wave}
"""
FAILING = """
from myoflow import Block, Output

class Fuse(Block):
    y = Output()

    def step(self, t):
        if t > 500:
            raise ValueError("blown")
        self.y = t
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sine.yaml").write_text(SINE)


@pytest.mark.parametrize("flags", [[], ["--interpret"]])
def test_the_written_table_reads_back_exactly(flags, capsys):
    command = ["run", "sine.yaml", "--set", "size=500mV", "--out", "o.csv", "--plot", "o.svg"]
    assert main([*command, *flags]) == 0
    assert Path("o.csv").read_text().startswith("time [s],wave [V]\n")
    expected = myoflow.load("sine.yaml", {"size": 0.5}).run(interpret=bool(flags))
    table = np.loadtxt("o.csv", delimiter=",", skiprows=1)
    assert np.array_equal(table, np.column_stack([expected.time, expected["wave"]]))
    printed = capsys.readouterr().out
    assert "$\\frac{ $k_1_2 $ <b>[bold]: 1 s, 1,000 ticks" in printed
    assert "0.3536" in printed


def test_the_demo_writes_its_plot(capsys):
    assert main(["demo"]) == 0
    assert Path("myoflow_demo.png").stat().st_size > 50_000
    assert "beta" in capsys.readouterr().out


def test_a_run_that_fails_midway_leaves_the_old_output(capsys, monkeypatch):
    from myoflow.engine import registry

    monkeypatch.setattr(registry, "_types", dict(registry.block_types()))
    monkeypatch.setattr(registry, "_files", [])
    Path("fuse.py").write_text(FAILING)
    Path("g.yaml").write_text("myoflow: 1\nrate: 1000\nblocks: {f: {type: fuse}}\noutputs: {y: f}")
    Path("o.csv").write_text("precious")
    assert (
        main(["run", "g.yaml", "--blocks", "fuse.py", "--duration", "600s", "--out", "o.csv"]) == 2
    )
    assert "g.yaml:3: block 'f' raised" in capsys.readouterr().err
    assert Path("o.csv").read_text() == "precious"
    assert [path.name for path in Path().glob("*.csv")] == ["o.csv"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("ankle_adaptive_gian", "Did you mean 'ankle_adaptive_gain'?"),
        ("ankle_adaptive_gain", "--input FILE"),
        ("sine.yaml --set size", "write NAME=VALUE"),
        ("sine.yaml --set sise=1", "Did you mean 'size'?"),
        ("sine.yaml --set size=1kg", "kg cannot be converted to V"),
        ("sine.yaml --rate 0", "above zero"),
        ("sine.yaml --rate 5Hz", "under half the rate"),
        ("sine.yaml --duration 1e9s", "limit"),
        ("sine.yaml --out nowhere/o.csv", "does not exist"),
        ("sine.yaml --out sine.yaml", "never overwritten"),
        ("sine.yaml --plot o.doc", "must end in"),
        ("sine.yaml --map a=b", "--input"),
        ("sine.yaml --save-params p.yaml", "nothing in sine.yaml learns"),
        ("sine.yaml --blocks none.py", "does not exist"),
        ("sine.yaml --set size=1 V", "in quotes"),
        ("sine.yaml --wrong", "No such option"),
    ],
)
def test_bad_usage_exits_2_with_a_message(arguments, expected, capsys):
    assert main(["run", *arguments.split()]) == 2
    printed = capsys.readouterr()
    assert expected in printed.err
    assert not printed.out


def test_an_output_that_is_not_finite_is_reported(capsys):
    graph = myoflow.load("sine.yaml")
    graph.add("root", "expression", {"x": "wave"}, formula="sqrt(x)")
    graph.add_output("root", "root")
    graph.save("root.yaml")
    assert main(["run", "root.yaml", "--plot", "o.png"]) == 0
    assert "'root' is NaN or infinite, first at 0.167 s" in capsys.readouterr().err


def test_check_lists_the_faults_of_all_sections_at_once(capsys):
    faults = (
        "  bad: {type: gain, in: wav, k: 1}\nscope: {plots: [nothing]}\nmetrics: {m: {rsm: wave}}\n"
    )
    Path("bad.yaml").write_text(SINE.replace("outputs:", faults + "outputs:"))
    assert main(["check", "bad.yaml"]) == 2
    places = [line.split(" ")[0] for line in capsys.readouterr().err.splitlines()]
    assert places == ["bad.yaml:8:", "bad.yaml:9:", "bad.yaml:10:"]


@pytest.mark.parametrize("name", shipped_graphs())
def test_every_shipped_graph_passes_check_and_is_described(name, capsys):
    assert main(["check", name]) == 0, capsys.readouterr().err
    document = myoflow.load(name)._document
    assert document.title
    assert document.get("doc")


def test_the_listings_name_blocks_and_graphs(capsys):
    assert [main(["blocks"]), main(["blocks", "notch"]), main(["graphs"])] == [0, 0, 0]
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("rate_limit", "harmonics", "sim/ankle_adaptive_gain"))
