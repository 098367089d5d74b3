import json

import numpy as np
import pytest

import myoflow
from myoflow.cli.main import main
from myoflow.engine import detached, pack_graph, registry, unpack_graph

NEGATING = """
from myoflow import Block, Input, Output

class Rectify(Block):
    u = Input()
    y = Output(like=u)

    def step(self):
        self.y = -self.u
"""
BOTH = """
inputs: {x: {default: 1}}
duration: 1 s
blocks:
  mine: {type: rectify, in: x}
  shipped: {type: subgraph, file: parts/envelope.yaml, in: x}
outputs: {mine: mine, shipped: shipped}
"""
X = {"x": np.random.default_rng(0).normal(size=500)}


@pytest.fixture
def blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_types", dict(registry.block_types()))
    monkeypatch.setattr(registry, "_files", [])
    (tmp_path / "negating.py").write_text(NEGATING)
    return tmp_path / "negating.py"


def test_a_users_block_wins_in_their_graph_and_shipped_parts_keep_the_librarys(blocks, write):
    file = write(BOTH)
    envelope = myoflow.load(file).run(X)["shipped"]
    myoflow.load_blocks(blocks)
    graph = myoflow.load(file)
    recorded = unpack_graph(json.loads(json.dumps(pack_graph(graph))))
    for each in (graph, recorded, detached(graph)):
        assert np.array_equal(each.run(X)["mine"], -X["x"])
        assert np.array_equal(each.run(X)["shipped"], envelope)
    top = unpack_graph(json.loads(json.dumps(pack_graph(myoflow.load("parts/envelope")))))
    assert np.array_equal(top.run({"emg": X["x"]})["envelope"], envelope)


def test_a_command_says_that_the_users_block_is_used(blocks, write, capsys):
    assert main(["check", str(write(BOTH)), "--blocks", str(blocks)]) == 0
    assert "Your block 'rectify' is used in place of the library's" in capsys.readouterr().err


def test_two_of_a_users_blocks_cannot_share_a_name(blocks):
    myoflow.load_blocks(blocks)
    with pytest.raises(myoflow.Error, match="exists already"):
        myoflow.register(type("Rectify", (myoflow.Block,), {}))
