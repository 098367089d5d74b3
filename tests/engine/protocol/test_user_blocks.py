import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import myoflow
from myoflow import Block, Input, Output, Param, State
from myoflow.engine.compiler.waiting import while_compiling
from myoflow.engine.registry import lent
from myoflow.testing import check_block, run_block

OWN = """
from myoflow import Block, Input, Output
import shared_code

class Bend(Block):
    u = Input()
    y = Output(like=u)

    def step(self):
        self.y = shared_code.bend(self.u)
"""
SCRIPT = """
import myoflow
myoflow.load_blocks("own.py")
print(myoflow.testing.run_block("bend", {"in": [2.0]}, rate=1)["out"][0])
"""


@pytest.fixture
def python(tmp_path):
    """Start scripts in a folder that holds a block, its helper and a cache of its own."""
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "shared_code.py").write_text("FACTOR = 3\ndef bend(x): return FACTOR * x")

    def start(script=SCRIPT, cache="cache"):
        environment = {**os.environ, "MYOFLOW_CACHE": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", textwrap.dedent(script)]
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE)

    return start


def printed(process):
    return process.communicate()[0].decode().split()


def test_the_cache_is_used_and_survives_edits_damage_and_races(python, tmp_path):
    assert [printed(process) for process in [python(), python()]] == [["6.0"]] * 2
    entries = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()}
    assert printed(python()) == ["6.0"]
    assert entries == {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()}

    for path in entries:
        path.write_bytes(path.read_bytes()[:-200] + bytes(200))
    assert printed(python()) == ["6.0"]

    (tmp_path / "shared_code.py").write_text("FACTOR = 4\ndef bend(x): return FACTOR * x")
    assert printed(python()) == ["8.0"]
    (tmp_path / "shared_code.py").write_text("FACTOR = 4\ndef bend(x): return FACTOR - x")
    assert printed(python()) == ["2.0"]


def test_a_cache_that_cannot_be_written_does_no_harm(python):
    assert printed(python(cache="own.py/below_a_file")) == ["6.0"]


def test_an_installed_package_adds_blocks_through_its_entry_point(python, tmp_path):
    (info := tmp_path / "lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[myoflow.blocks]\nlab = own\n")
    script = SCRIPT.replace('myoflow.load_blocks("own.py")', "").replace("1)", "1, interpret=True)")
    assert printed(python(script)) == ["6.0"]


def test_changing_a_value_or_the_rate_compiles_nothing():
    myoflow.load("ankle_adaptive_gain").start()
    token = while_compiling.set(lambda: pytest.fail("compiled again"))
    try:
        values = {"peak": "6 V", "envelope.cutoff": 5, "min_peak": 3}
        assert myoflow.load("ankle_adaptive_gain", params=values, rate=2000).start().tick == 0
    finally:
        while_compiling.reset(token)


def block_with(step, **fields):
    return type("Mine", (Block,), {"u": Input(), "y": Output(), "step": step, **fields})


def test_one_badly_typed_block_among_200_is_named(build):
    def step(self):
        self.y = self.u + "text"

    lines = [f"  b{i}: {{type: gain, in: b{i - 1}, k: 1}}" for i in range(1, 201)]
    lines[116] = "  b117: {type: mine, in: b116}"
    with lent(block_with(step)):
        graph = build("inputs: {b0: {}}\noutputs: {y: b200}\nblocks:\n" + "\n".join(lines))
    with pytest.raises(myoflow.Error) as caught:
        graph.start()
    message = str(caught.value)
    assert "graph.yaml:122: block 'b117' (mine) cannot be compiled" in message
    assert f"test_user_blocks.py:{step.__code__.co_firstlineno + 1}" in message
    assert "\n" not in message


def allocating(self):
    self.y = np.ones(3).sum()


def printing(self):
    print(self.u)
    self.y = 0


def writing_an_input(self):
    self.y = self.u = 1


def misspelling(self):
    self.y = self.uu


def returning(self):
    self.y = 0
    return self.u


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (allocating, "makes a new array"),
        (printing, "calls on Python"),
        (writing_an_input, "self.u cannot be assigned"),
        (misspelling, "self.uu is not available"),
        (returning, "returns a value"),
    ],
)
def test_a_step_that_no_kernel_can_hold_is_explained(step, expected):
    with pytest.raises(myoflow.Error, match=expected):
        run_block(block_with(step), {"in": [1.0]}, rate=1)


def test_an_exception_in_a_step_names_the_block(interpret):
    def step(self):
        if self.u > 1:
            raise ValueError("too much")
        self.y = self.u

    with pytest.raises(myoflow.Error, match="block 'mine'.*(too much|--interpret)"):
        run_block(block_with(step), {"in": [0, 2]}, rate=1, interpret=interpret)


def test_a_broken_file_of_blocks_is_reported_at_its_line(tmp_path):
    (tmp_path / "bad.py").write_text("import myoflow\n\nmyoflow.Blok\n")
    with pytest.raises(myoflow.Error, match=r"bad.py:3: AttributeError"):
        myoflow.load_blocks(tmp_path / "bad.py")


def test_a_plain_block_passes_the_generic_checks_with_no_further_work():
    class Follower(Block):
        u = Input()
        y = Output(like=u)
        slope = Param("Largest change per second", unit=u / "s", above=0)
        last = State()

        def step(self, dt):
            self.last += min(max(self.u - self.last, -self.slope * dt), self.slope * dt)
            self.y = self.last

    check_block(Follower)
    assert run_block(Follower, {"in": np.ones(600)}, rate=1000, slope=2)["out"][
        249
    ] == pytest.approx(0.5)


def passing(self):
    self.y = self.u


def forgetting(self):
    if self.u > 0:
        self.y = self.u


def indexing(self):
    self.y = self.table[int(min(abs(self.u), 2))]


@pytest.mark.parametrize(
    ("cls", "check"),
    [
        (block_with(passing, k=Param("Unused")), "each parameter matters"),
        (block_with(passing, u=Input(feedthrough=lambda block: False)), "feedthrough"),
        (block_with(forgetting), "sets every output"),
        (block_with(indexing, table=myoflow.Table("Three values")), "non-finite inputs"),
    ],
)
def test_the_generic_checks_catch_a_faulty_block(cls, check):
    with pytest.raises(AssertionError, match=f"fails '{check}'"):
        check_block(cls)


def test_an_output_that_a_step_skips_is_nan(interpret):
    class Skipping(myoflow.Block):
        u = myoflow.Input()
        y = myoflow.Output()

        def step(self):
            if self.u < 2:
                self.y = self.u

    y = myoflow.testing.run_block(Skipping, {"in": [9, 1, 9]}, rate=1000, interpret=interpret)
    assert np.array_equal(y["out"], [np.nan, 1, np.nan], equal_nan=True)


def test_a_step_that_never_sets_its_output_is_refused():
    class Forgetful(myoflow.Block):
        y = myoflow.Output()

        def step(self):
            pass

    with pytest.raises(myoflow.Error, match=r"never sets self\.y"):
        myoflow.testing.run_block(Forgetful, 1, rate=1000)
