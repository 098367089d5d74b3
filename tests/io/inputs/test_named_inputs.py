"""An input's named channels meet a recording's by name, and never silently by position."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myoflow
from myoflow.engine import EVENT, Error, Port, parse_unit
from myoflow.io.formats.writing import SUFFIXES, open_writer
from myoflow.io.inputs.binding import InputOptions, bind

from .test_binding import made


def named(name="emg", **more):
    more = {"unit": parse_unit("mV"), "names": ("soleus", "tibialis")} | more
    return {name: Port(name, channels=len(more["names"]), **more)}


def fed(columns, ports=None, **options):
    """Column k of the recording holds the number k + 1."""
    signals = {name: [k + 1] * 5 for k, name in enumerate(columns.split())}
    return bind([made(100, unit="mV", **signals)], ports or named(), 100, InputOptions(**options))


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ("Tibialis knee SOLEUS", {}, [3, 1]),
        ("EMG.tibialis soleus emg.Soleus", {}, [3, 1]),
        ("tibialis SOL", {"maps": {"emg.soleus": "SOL"}}, [2, 1]),
        ("TA SOL", {"maps": {"Soleus": "-SOL", "emg.1": "TA"}}, [-2, 1]),
        ("soleus raw.tibialis raw.soleus", {"maps": {"emg": "raw"}}, [3, 2]),
        ("tibialis knee soleus", {"maps": {"emg": "*"}}, [3, 1]),
        ("tibialis soleus", {"maps": {"emg": "soleus,tibialis"}}, [2, 1]),
        ("tibialis SOL", {"maps": {"soleus": "SOL"}, "units": {"emg.soleus": "V"}}, [2000, 1]),
        ("tibialis soleus", {"units": {"emg": "V"}}, [2000, 1000]),
    ],
)
def test_channels_are_found_by_name(columns, options, expected):
    feed = fed(columns, **options)
    assert_allclose(feed.arrays()["emg"], [expected] * 5)
    assert not any("position" in note for note in feed.notes)


@pytest.mark.parametrize(
    ("columns", "text"),
    [("A B", "A,B"), ("A B", "*"), ("emg.0 emg.1", "emg"), ("tibialis soleus", "tibialis,soleus")],
)
def test_a_match_by_position_must_be_asked_for_and_is_told(columns, text):
    feed, (first, second) = fed(columns, maps={"emg": text}), columns.split()
    assert feed.arrays()["emg"][0].tolist() == [1, 2]
    assert f"by position: soleus from '{first}', tibialis from '{second}'." in feed.notes[0]


@pytest.mark.parametrize(
    ("columns", "maps", "message"),
    [
        ("SOL tibialis", {}, r"'emg.soleus' matches nothing .* --map emg.soleus=SOL"),
        ("emg.0 emg.1", {}, "are soleus, tibialis in turn, give --map emg=emg"),
        ("tibialis SOL", {"emg": "*"}, "no single one is soleus"),
        ("A B", {"emg.solues": "A"}, "no input 'emg.solues'. Did you mean 'emg.soleus'"),
        ("A B", {"emg": "A,B", "emg.soleus": "B"}, "bound twice"),
        ("A B tibialis", {"emg.soleus": "A,B"}, "finds 2"),
        ("A B C", {"emg": "A,B,C"}, "takes 2"),
    ],
)
def test_a_channel_that_is_not_found_is_refused_with_the_cure(columns, maps, message):
    with pytest.raises(Error, match=message):
        fed(columns, maps=maps)


def test_a_name_that_two_inputs_share_must_be_given_in_full():
    ports = named("left") | named("right")
    with pytest.raises(Error, match="bare name is not taken"):
        fed("soleus tibialis", ports)
    arrays = fed("right.soleus right.tibialis left.tibialis left.soleus", ports).arrays()
    assert (arrays["left"][0].tolist(), arrays["right"][0].tolist()) == ([4, 3], [1, 2])


def test_an_optional_input_has_all_its_channels_or_none():
    ports = named(default=0.0) | {"x": Port("x")}
    assert list(fed("x", ports).arrays()) == ["x"]
    with pytest.raises(Error, match=r"'emg\.tibialis' matches nothing"):
        fed("x soleus", ports)


def test_an_input_without_names_is_told_how_to_take_named_columns():
    ports = {"emg": Port("emg", channels=2)}
    with pytest.raises(Error, match=r'--map "emg=emg\.\*"'):
        fed("emg.b emg.a", ports)
    assert fed("emg.1 A", ports, maps={"emg.0": "A"}).arrays()["emg"][0].tolist() == [2, 1]


def test_named_events_meet_their_lists():
    recording = made(100, x=np.zeros(50), events={"right": np.array([0.1]), "L": np.array([0.3])})
    ports = named("strike", unit=EVENT, names=("left", "right")) | {"x": Port("x")}
    feed = bind([recording], ports, 100, InputOptions(events={"strike.left": "L"}))
    assert np.argwhere(feed.arrays()["strike"]).tolist() == [[10, 1], [30, 0]]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_written_file_reads_back_into_the_same_input_in_any_order(suffix, tmp_path):
    values, path = np.random.default_rng(0).normal(size=(20, 2)), tmp_path / f"out{suffix}"
    with open_writer(path, named(), 100) as writer:
        writer.write(np.arange(20) / 100, {"emg": values})
    assert list(myoflow.read(path)) == ["emg.soleus", "emg.tibialis"]
    turned = named(names=("tibialis", "soleus"))
    assert_array_equal(bind([path], turned, 100).arrays()["emg"], values[:, ::-1])
