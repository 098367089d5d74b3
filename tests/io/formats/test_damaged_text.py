"""Seeded damage to tables saved in many dialects: the result is right, or it is a myoflow.Error."""

import numpy as np
import pytest

from myoflow.engine.basics.errors import Error
from myoflow.engine.basics.ports import Port
from myoflow.io.inputs.binding import InputOptions, bind

PORTS = {name: Port(name) for name in ("a", "b", "c")}
JUNK = ["", " ", "NaN", "x", "#REF!", '"', "1e", "--", "\0", "1.2.3", "é", "1e999", "0x1F", "1_0"]


def table(rng):
    """True values, the lines of a file that holds them, and its separator."""
    values = np.round(rng.normal(size=(rng.integers(25, 90), 3)) * 10.0 ** rng.integers(0, 3), 4)
    delimiter, mark = [(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")][
        rng.integers(5)
    ]
    rows = [[f"{k / 100:.2f}", *(f"{v:.4f}" for v in row)] for k, row in enumerate(values)]
    lines = [delimiter.join(row).replace(".", mark) for row in [["time", *PORTS], *rows]]
    return values, lines, delimiter


def damaged(rng, lines, delimiter):
    """The text with one fault, and the samples that the fault may touch."""
    at, kind = rng.choice([1, 2, 3, rng.integers(1, len(lines) - 1)]), rng.integers(10)
    cells, lines = lines[at].split(delimiter), list(lines)
    if kind == 0:
        text = "\n".join(lines)
        return text[: rng.integers(len(text) // 2, len(text))], set()
    if kind <= 2:
        cells[rng.integers(4)] = JUNK[rng.integers(len(JUNK))]
    elif kind == 3:
        del cells[rng.integers(1, 4)]
    elif kind == 4:
        cells.insert(rng.integers(1, 4), "7")
    lines[at : at + 2] = {
        5: [lines[at + 1]],
        6: [lines[at], lines[at], lines[at + 1]],
        7: [lines[at + 1], lines[at]],
        8: [lines[at] + lines[at + 1]],
        9: [lines[at], [lines[0], "power lost", ""][rng.integers(3)], lines[at + 1]],
    }.get(kind, [delimiter.join(cells), lines[at + 1]])
    return "\n".join(lines) + "\n", {at - 1, at}


@pytest.mark.parametrize("seed", range(6))
def test_damage_is_refused_or_confined_and_told_of(tmp_path, seed):
    rng, path, opened = np.random.default_rng(seed), tmp_path / "trial.csv", 0
    for _ in range(40):
        values, lines, delimiter = table(rng)
        text, touched = damaged(rng, lines, delimiter)
        path.write_bytes(text.replace("\n", rng.choice(["\n", "\r\n"])).encode())
        for gaps in ("stop", "hold"):
            try:
                feed = bind([path], PORTS, 100, InputOptions(gaps=gaps))
            except Error as error:
                assert error.__cause__ is None and "trial.csv" in str(error), text
                continue
            opened += 1
            got, first = np.column_stack(list(feed.arrays().values())), round(feed.start_time * 100)
            wrong = set(
                first + np.flatnonzero((got != values[first : first + len(got)]).any(axis=1))
            )
            assert wrong <= (touched if gaps == "hold" else set()), text
            assert feed.notes or not wrong, text
            assert len(got) >= min(text.count("\n") - 3, len(values) - 2), text
    assert opened >= 40


@pytest.mark.parametrize("seed", range(4))
def test_random_bytes_never_escape_as_another_exception(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "trial.csv"
    for _ in range(60):
        data = bytearray("\n".join(table(rng)[1]).encode())[: rng.choice([12, 40, 200, 9999])]
        for at in rng.integers(len(data), size=rng.choice([1, 5, 50])):
            data[at] = rng.choice([rng.integers(256), *b'\n\r,;"\t:#e-'])
        path.write_bytes(data)
        try:
            arrays = bind([path], PORTS, 100, InputOptions(gaps="interpolate", duration=5)).arrays()
        except Error as error:
            assert error.__cause__ is None, data
        else:
            assert all(np.isfinite(array).all() for array in arrays.values()), data
