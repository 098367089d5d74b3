"""People are shown channels' names, and scripts keep the numbers where a graph had them."""

import numpy as np
import pytest

import myoflow
from myoflow.analysis import metrics
from myoflow.cli.main import main

GRAPH = """\
myoflow: 1
rate: 100 Hz
duration: 1 s
params: {k: 1}
blocks:
  keyed: {type: join, in: {hip: $k, knee: 3}}
  listed: {type: join, in: [5, 7], names: [knee, hip]}
outputs: {keyed: keyed, listed: listed}
metrics:
  old: {mean: keyed}
  new: {mean: listed}
  one: {mean: listed, channel: hip}
  wire: {mean: keyed.knee}
  both: {formula: old.0 + old.knee * new.knee}
"""


@pytest.fixture
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "graph.yaml").write_text(GRAPH)
    return path


def test_metrics_take_names(graph):
    assert metrics(myoflow.load(graph)) == {
        **{"old.0": 1, "old.1": 3, "new.knee": 5, "new.hip": 7},
        **{"one": 7, "wire": 3, "both": 16},
    }


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{mean: listed, channel: hop}", "no channel 'hop'"),
        ("{mean: listed.kne}", "Did you mean 'listed.knee'"),
        ("{r2: [keyed, listed]}", "has them as knee, hip"),
    ],
)
def test_a_metric_of_the_wrong_channels_is_refused(graph, entry, message):
    graph.write_text(f"{GRAPH}  bad: {entry}\n")
    with pytest.raises(myoflow.Error, match=message):
        metrics(myoflow.load(graph))


def test_summaries_plots_and_reports_show_names(graph, capsys):
    assert main(["run", str(graph), "--plot", "plot.svg"]) == 0
    assert "old.knee" in capsys.readouterr().out
    assert main(["report", str(graph), "--out", "page.html"]) == 0
    for name in ("plot.svg", "page.html"):
        text = graph.with_name(name).read_text(encoding="utf-8")
        assert "keyed.knee" in text and "keyed.1" not in text and "old.1" not in text


def test_a_recipe_fits_one_channel_to_a_mapped_recording(graph):
    graph.write_text(
        "myoflow: 1\nrate: 100 Hz\nparams: {k: {value: 1, min: 0, max: 9}}\n"
        "inputs: {emg: {channels: [a, b]}}\nblocks: {y: {type: gain, in: emg, k: $k}}\n"
        "outputs: {y: y}\nfit: {k: {method: least_squares, output: y.b, target: t, free: [k]}}\n"
    )
    rows = (f"{n / 100},{n % 7},{n % 5},{3 * (n % 7)}\n" for n in range(600))
    for name in ("one.csv", "two.csv"):
        graph.with_name(name).write_text("time [s],B2,a,t\n" + "".join(rows))
        rows = (f"{n / 100},{n % 4},{n % 3},{3 * (n % 4)}\n" for n in range(600))
    flags = "--input one.csv --input two.csv --map emg.b=B2 --out fit.yaml"
    assert main(["fit", str(graph), *flags.split()]) == 0
    assert float(myoflow.load(graph, "fit.yaml").params["k"]) == pytest.approx(3)
    x = np.arange(600.0) % 7
    fitted = myoflow.fit(myoflow.load(graph), {"emg": {"b": x, "a": x % 3}, "t": 2 * x})
    assert float(fitted.params["k"]) == pytest.approx(2)
    with pytest.raises(myoflow.Error, match="lacks its channel a"):
        myoflow.fit(myoflow.load(graph), {"emg": {"b": x}, "t": x})
