import csv
import os

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from myoflow.engine.basics.errors import Error
from myoflow.engine.basics.ports import Port
from myoflow.engine.basics.units import EVENT, parse_unit
from myoflow.io.formats.reading import read
from myoflow.io.formats.writing import SUFFIXES, check_target, open_writer, write_table
from myoflow.io.inputs.binding import bind
from myoflow.io.recordings import spill

PORTS = {
    "torque": Port("torque", parse_unit("N·m")),
    "emg": Port("emg", parse_unit("uV"), channels=2),
    "strike": Port("strike", EVENT),
}
TIME = np.arange(3000) / 2000
VALUES = {
    "torque": np.random.default_rng(0).normal(size=3000) * np.logspace(-300, 300, 3000),
    "emg": np.random.default_rng(1).normal(size=(3000, 2)),
    "strike": (np.arange(3000) % 700 == 0) * 1.0,
}


def write(path, ports=PORTS, values=VALUES):
    with open_writer(path, ports, 2000) as out:
        for rows in np.split(np.arange(3000), [0, 1, 1000]):
            out.write(TIME[rows], {name: array[rows] for name, array in values.items()})
    return path


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_written_feeds_a_graph_again_exactly(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(spill, "MEMORY_BYTES", 1000)
    path = write(tmp_path / f"run{suffix}")
    assert [(c.name, c.unit, c.rate) for c in read(path).values()] == [
        ("torque", "N·m", 2000),
        ("emg.0", "µV", 2000),
        ("emg.1", "µV", 2000),
        ("strike", None, 2000),
    ]
    feed = bind([path], PORTS, 2000)
    assert feed.notes == []
    for name, values in feed.arrays().items():
        assert_array_equal(values, VALUES[name])


def test_other_programs_read_what_is_written(tmp_path):
    table = pd.read_csv(write(tmp_path / "run.csv"))
    assert list(table) == ["time [s]", "torque [N·m]", "emg.0 [µV]", "emg.1 [µV]", "strike"]
    rows = np.column_stack([TIME, *VALUES.values()])
    assert_array_equal(np.loadtxt(tmp_path / "run.csv", delimiter=",", skiprows=1), rows)
    mat = scipy.io.loadmat(write(tmp_path / "run.mat"), squeeze_me=True)
    with np.load(write(tmp_path / "run.npz")) as npz:
        for name, values in {"time": TIME, **VALUES}.items():
            assert_array_equal(mat[name], values)
            assert_array_equal(npz[name], values)
    header, body = write(tmp_path / "run.sto").read_text("utf-8").split("endheader\n")
    assert "nRows=3000\nnColumns=5\n" in header
    assert_array_equal(np.loadtxt(body.splitlines()[1:]), rows)


@pytest.mark.parametrize("suffix", [".csv", ".mat", ".npz"])
@pytest.mark.parametrize(
    "name", ["=SUM(A1)", "-x", 'a,"b"', "myoflow", "größe", "2 b", "fs", "t", "time"]
)
def test_awkward_names_come_back(tmp_path, suffix, name):
    path = write(tmp_path / f"run{suffix}", {name: Port(name)}, {name: VALUES["emg"][:, 0]})
    assert_array_equal(read(path)[name].values, VALUES["emg"][:, 0])


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(
        tmp_path / "t.csv", ["=a", "b"], [["@x", -1.5], ["-2 mV", None], ["a;=b", np.float64(0.1)]]
    )
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["'=a", "b"], ["'@x", "-1.5"], ["-2 mV", ""], ["a;'=b", "0.1"]]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failure_leaves_the_old_file_alone(tmp_path, suffix):
    path = tmp_path / f"run{suffix}"
    path.write_text("precious")
    with pytest.raises(KeyboardInterrupt), open_writer(path, PORTS, 2000) as out:
        out.write(TIME, VALUES)
        raise KeyboardInterrupt
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


def test_bad_targets_are_refused_beforehand(tmp_path):
    source = tmp_path / "walk.csv"
    source.write_text("1")
    os.link(source, tmp_path / "alias.csv")
    for target, message in [
        (tmp_path / "." / "walk.csv", "one of the inputs"),
        (tmp_path / "alias.csv", "one of the inputs"),
        (tmp_path / "run.doc", "must end in"),
        (tmp_path / "nowhere/run.csv", "does not exist"),
        (tmp_path, "is a folder"),
    ]:
        with pytest.raises(Error, match=message):
            check_target(target, [source, "lsl:EMG"])


def test_a_newer_file_is_refused(tmp_path):
    np.savez(tmp_path / "new.npz", myoflow='{"version": 2}')
    with pytest.raises(Error, match="Upgrade"):
        read(tmp_path / "new.npz")
