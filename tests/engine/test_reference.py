import re

import pytest

import myoflow
from myoflow import Block, Input, Output, Param, State
from myoflow.cli.main import main
from myoflow.engine import reference, registry
from myoflow.engine.protocol.block import FAMILIES
from myoflow.gui.canvas.stencils import all_stencils
from myoflow.testing import run_block

LIBRARY = registry.block_types(shipped=True)


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_types", dict(registry._library))
    monkeypatch.setattr(registry, "_files", [])


def listed(capsys, *arguments):
    """Each block's family, in the order that `myoflow blocks` prints."""
    assert main(["blocks", *arguments]) == 0
    sections = re.findall(r"^(\S.*)\n((?:  .*\n)+)", capsys.readouterr().out, re.MULTILINE)
    return [(family, line.split()[0]) for family, lines in sections for line in lines.splitlines()]


def test_the_listing_the_reference_and_the_palette_agree(capsys):
    printed = listed(capsys)
    assert tuple(dict(printed)) == FAMILIES
    assert {("Control", "pid"), ("Control", "impedance"), ("Devices", "lsl_in")} <= set(printed)
    assert main(["blocks", "--markdown"]) == 0
    sections = (text.partition("\n") for text in capsys.readouterr().out.split("\n## ")[1:])
    assert printed == [
        (f, name) for f, _, text in sections for name in re.findall("### (.*)", text)
    ]
    blocks = [each for each in all_stencils() if each.title == each.kind != "subgraph"]
    assert printed == [(stencil.group, stencil.title) for stencil in blocks]


def test_a_users_blocks_stand_apart_unless_they_name_a_family():
    class Soft(LIBRARY["saturate"]): ...

    class Pedal(myoflow.Driver): ...

    class Motor(myoflow.Actuator, family="devices"): ...

    class Lab(Block, family="our lab"): ...

    class Treadmill(Lab): ...

    assert list(reference.by_family([Soft, Pedal, Treadmill, Motor]).items()) == [
        ("Devices", [Motor]),
        ("Our lab", [Treadmill]),
        ("Your blocks", [Pedal, Soft]),
    ]
    assert not reference.aliases_of(Soft)


def test_fields_may_be_called_family_and_aliases():
    class Scaled(Block, family="Maths", aliases="times"):
        u = Input()
        y = Output()
        family = Param("A factor")
        aliases = State(initial=1)

        def step(self):
            self.y = self.family * self.u + self.aliases

    assert run_block(Scaled, {"in": [2.0]}, rate=1, family=3)["out"] == [7]
    assert (reference.family_of(Scaled), reference.aliases_of(Scaled)) == ("Maths", ("times",))


@pytest.mark.parametrize("keywords", [{"family": ["Maths"]}, {"aliases": [1]}, {"aliases": None}])
def test_a_family_or_alias_that_is_no_text_is_refused(keywords):
    with pytest.raises(myoflow.Error, match="class Odd must be text"):
        type("Odd", (Block,), {}, **keywords)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("abs", "rectify"),
        ("Add", "sum"),
        ("clip", "saturate"),
        ("demux", "pick"),
        ("mux", "join"),
        ("multiply", "product"),
        ("filter", "butterworth"),
        ("low_pass", "butterworth"),
        ("ZeroOrderHold", "sample_hold"),
    ],
)
def test_another_tools_name_leads_to_ours(write, written, meant):
    file = write(f"blocks:\n  a: {{type: {written}}}\n")
    with pytest.raises(myoflow.Error, match=f"Did you mean '{meant}'"):
        myoflow.load(file)


def test_the_listing_marks_a_block_that_hides_the_librarys(tmp_path, capsys):
    file = tmp_path / "mine.py"
    file.write_text('from myoflow import Block\nclass Gain(Block):\n    "Mine."\n')
    entries = listed(capsys, "--blocks", str(file))
    assert [family for family, name in entries if name == "gain"] == ["Your blocks"]
    assert main(["blocks"]) == main(["blocks", "gain"]) == 0
    printed = capsys.readouterr().out
    assert "(in place of the library's) Mine" in printed and "This is your block." in printed
