"""Programs read the columns and LSL labels of shipped graphs, so those never change."""

from pathlib import Path

import pytest

import myoflow
from myoflow.engine import plan_of
from myoflow.io.formats.writing import open_writer
from myoflow.io.lsl.outlet import channels_of

LINES = Path(__file__).with_name("headers.txt").read_text(encoding="utf-8").splitlines()[1:]
HEADERS = dict(line.split(" = ") for line in LINES)


@pytest.mark.parametrize("name", HEADERS)
def test_a_released_graph_writes_the_columns_that_it_did(name, tmp_path):
    plan = plan_of(myoflow.load(name))
    ports = {wire: plan.port(wire) for wire in (*plan.outputs, *plan.taps)}
    with open_writer(tmp_path / "out.csv", ports, plan.rate):
        pass
    assert (tmp_path / "out.csv").read_text(encoding="utf-8").strip() == HEADERS[name]
    labels = [column.partition(" [")[0] for column in HEADERS[name].split(",")[1:]]
    assert [label for label, _ in channels_of(ports.values())] == labels


def test_a_graph_around_a_released_one_keeps_its_columns_and_may_watch_by_number(tmp_path):
    (path := tmp_path / "lab.yaml").write_text(
        "myoflow: 1\nrate: 200 Hz\nblocks:\n"
        "  sim: {type: subgraph, file: sim/fes_cooperative.yaml}\n"
        "  twice: {type: gain, in: sim.current, k: 2}\noutputs: {mine: twice}\n"
    )
    plan = plan_of(myoflow.load(path))
    assert plan.port("mine").columns == ("mine.0", "mine.1", "mine.2", "mine.3")
    assert plan.signal("sim.amplitude.1") == plan.signal("sim.amplitude.left_quadriceps")
