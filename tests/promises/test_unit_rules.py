"""A record replays by the rules for units that it ran by."""

from pathlib import Path

import pytest

import myoflow
from myoflow.cli.main import main
from myoflow.engine.packing import pack_graph, unpack_graph
from myoflow.io.formats.live_record import read_record

RECORD = Path(__file__).with_name("format1") / "percent.xdf"


def test_a_record_of_a_graph_that_is_now_refused_replays_and_says_so(tmp_path):
    # Its last tick had 45 % of 100 % of 30, and 60 over a second in 1/min.
    recorded = myoflow.read(RECORD)
    assert recorded["torque"].values[-1] == pytest.approx(135_000)
    assert recorded["cadence"].values[-1] == 3600
    replayed = myoflow.replay(RECORD)
    assert replayed.identical and replayed.ticks == 10
    assert "Today its graph is refused: percent.yaml:9: block 'cadence'" in replayed.notes[-1]
    assert main(["report", str(RECORD), "--out", str(tmp_path / "report.html")]) == 0


def test_a_new_record_keeps_todays_rules():
    graph = myoflow.Graph(read_record(RECORD).graph().text.replace("60 / T", "1 / T"))
    last = unpack_graph(pack_graph(graph)).run(interpret=True)
    names = ("torque", "onset", "cadence", "gated")
    assert [last[name][-1] for name in names] == pytest.approx([13.5, 0.5, 60, 0])
