import shutil

import pytest

import myoflow
from myoflow.cli.main import main
from myoflow.engine.sources import SHIPPED, shipped_graphs


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", shipped_graphs())
def test_a_copy_is_the_same_graph_and_needs_no_shipped_file(name, tmp_path):
    (tmp_path / "first").mkdir()
    assert main(["new", name, "first/mine.yaml"]) == 0
    shutil.move(tmp_path / "first", tmp_path / "moved")
    original, copy = myoflow.Graph._open(name), myoflow.Graph._open("moved/mine.yaml")
    assert list(copy._draft.nodes) == list(original._draft.nodes)
    for part in copy._draft.subgraphs.values():
        assert not part.path.resolve().is_relative_to(SHIPPED)
    for old, new in zip(original.text.splitlines(), copy.text.splitlines(), strict=True):
        assert old == new or ".yaml" in new


def test_the_starter_runs():
    assert main(["new"]) == 0
    command = myoflow.load("my_controller.yaml").run(duration=2, interpret=True)["command"]
    assert command[500:1000].mean() > 5 * command[1500:].mean()
    assert 1 < command.max() < 10


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text("precious")
    assert main(["new", "ankle_both_legs", "mine"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]
    (tmp_path / "other_parts").mkdir()
    assert main(["new", "ankle_both_legs", "other"]) == 0
    assert list((tmp_path / "other_parts").iterdir()) == []


def test_a_missing_folder_leaves_nothing_behind(tmp_path, capsys):
    assert main(["new", "ankle_both_legs", "absent/mine.yaml"]) == 2
    assert "does not exist" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_file_named_by_a_parameter_is_copied_too(tmp_path):
    graph = myoflow.Graph()
    file = graph.add_param("part", "parts/envelope.yaml")
    graph.add("smooth", "subgraph", graph.add_input("emg"), file=file)
    assert main(["new", str(graph.save("top.yaml")), "mine.yaml"]) == 0
    assert myoflow.load("mine.yaml").params == {"part": "mine_parts/envelope.yaml"}
