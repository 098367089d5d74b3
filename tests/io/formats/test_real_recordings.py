"""Other labs' files, each checked against its format's own library or a direct parse."""

import csv

import edfio
import ezc3d
import h5py
import numpy as np
import pandas as pd
import pytest
import pyxdf
import scipy.io
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from myoflow.engine.basics.errors import DataWarning
from myoflow.engine.basics.ports import Port
from myoflow.engine.basics.units import EVENT, parse_unit
from myoflow.io.formats.reading import open_recording, read
from myoflow.io.inputs.binding import InputOptions, bind
from myoflow.io.recordings.damage import damage
from myoflow.io.recordings.quality import concerns

pytestmark = pytest.mark.filterwarnings("error::myoflow.DataWarning")
ANKLE = {"soleus": Port("soleus", parse_unit("mV")), "heel_strike": Port("heel_strike", EVENT)}


def test_a_matlab_struct_with_heel_strikes(recordings):
    path = recordings / "gastrocnemius-walk/walk.mat"
    trial = scipy.io.loadmat(path, simplify_cells=True)["trial_data"]
    recording = read(path)
    assert list(recording) == ["emg"]
    assert (recording["emg"].rate, recording["emg"].unit) == (2000, None)
    assert_array_equal(recording["trial_data.emg"].values, trial["emg"])
    assert_array_equal(recording.events["heelStrikes"], trial["heelStrikes"])

    options = InputOptions({"soleus": "emg"}, {"heel_strike": "heelStrikes"}, {"emg": "V"})
    same = bind([path], ANKLE, 2000, options)
    assert same.notes == []
    assert_array_equal(same.arrays()["soleus"], trial["emg"] * 1000)
    for rate in (2000, 1000):
        strikes = bind([path], ANKLE, rate, options).arrays()["heel_strike"]
        assert_array_equal(np.flatnonzero(strikes), np.round(trial["heelStrikes"] * rate))


def test_events_in_a_second_file_count_from_the_first_sample(recordings):
    files = [recordings / "leg-muscles-walk" / name for name in ("emg.csv", "events.csv")]
    emg, events = (pd.read_csv(file) for file in files)
    recording = read(files[0])
    assert list(recording) == list(emg)[1:]
    assert (recording["SO"].rate, recording["SO"].time[0]) == (1000, 0.014)
    options = InputOptions({"soleus": "so"}, {"heel_strike": "touchdown"}, {"SO": "uV"})
    arrays = bind(files, ANKLE, 1000, options).arrays()
    assert_allclose(arrays["soleus"], emg["SO"] / 1000, rtol=1e-14)
    expected = np.round((events["touchdown"] - 0.014) * 1000)
    assert_array_equal(np.flatnonzero(arrays["heel_strike"]), expected)


@pytest.mark.parametrize(
    ("name", "skip"), [("emgFilt.sto", 5), ("ik.sto", 10), ("id.sto", 6), ("XLD.mot", 6)]
)
def test_opensim(recordings, name, skip):
    path = recordings / "gait-lab-walk" / name
    recording = read(path)
    assert list(recording) == path.read_text().splitlines()[skip].split()[1:]
    assert_array_equal(
        [c.values for c in recording.values()], np.loadtxt(path, skiprows=skip + 1).T[1:]
    )
    assert {channel.rate for channel in recording.values()} == {100}
    units = {channel.unit for channel in recording.values()}
    assert units == ({"deg", "m"} if name == "ik.sto" else {None})


@pytest.mark.parametrize("name", ["1Npie", "1Nsen", "8Npie", "8Nsen"])
def test_biometrics(recordings, name):
    path = recordings / f"knee-flex-extend/{name}.txt"
    table = pd.read_csv(path, sep="\t", skiprows=7, header=None)
    recording = read(path)
    assert [(c.name, c.unit, c.rate) for c in recording.values()] == [
        *((muscle, "mV", 1000) for muscle in ("RF", "BF", "VM", "ST")),
        ("FX", "deg", 1000),
    ]
    for index, channel in enumerate(recording.values()):
        assert_allclose(channel.values, table[index].dropna(), rtol=1e-14)
    feed = bind([path], {"RF": Port("RF"), "FX": Port("FX", parse_unit("rad"))}, 1000)
    assert_allclose(feed.arrays()["FX"], np.radians(table[4].dropna()))


def test_opensignals_text(recordings):
    recording = read(recordings / "plux/1_1.txt")
    assert_array_equal(recording["CH2"].values, np.loadtxt(recordings / "plux/1_1.txt")[:, 3])
    assert recording["CH2"].rate == 1000


@pytest.mark.parametrize(("name", "key"), [("bursts", "channel_3"), ("fatigue", "channel_2")])
def test_opensignals_hdf5(recordings, name, key):
    path = recordings / f"plux/emg_{name}.h5"
    with h5py.File(path) as file:
        counts = next(iter(file.values()))["raw"][key][:, 0]
    channel = read(path)[key]
    assert_array_equal(channel.values, counts)
    assert channel.rate == 1000


def test_the_fatigue_trial_slows_from_73_to_56_hz(recordings):
    channel = read(recordings / "plux/emg_fatigue.h5")["CH2"]
    medians = []
    for eighth in np.array_split(channel.values, 8)[::7]:
        frequency, power = scipy.signal.welch(eighth, channel.rate, nperseg=1024)
        medians.append(np.interp(0.5, np.cumsum(power) / power.sum(), frequency))
    assert medians == approx([73, 56], abs=2)


def test_vicon_text_and_c3d(recordings):
    path = recordings / "shoulder/analogs.csv"
    text = read(path)
    table = np.loadtxt(path, delimiter=",", skiprows=5)
    assert_array_equal([channel.values for channel in text.values()], table.T[2:])
    assert {(c.rate, c.unit, c.time[0]) for c in text.values()} == {(2000, "V", 0)}
    assert "flat channels" in concerns(text)[0]

    path = recordings / "shoulder/markers_analogs.c3d"
    c3d = ezc3d.c3d(str(path))
    with pytest.warns(DataWarning):
        binary = read(path)
    for label, row in zip(
        c3d["parameters"]["ANALOG"]["LABELS"]["value"], c3d["data"]["analogs"][0], strict=True
    ):
        assert_array_equal(binary[label].values, row)
    assert (binary["Biceps"].rate, binary["Biceps"].unit) == (2000, "V")
    assert_array_equal(binary["Daphnee:ASISr.z"].values, c3d["data"]["points"][2, 8])
    assert (binary["ASISr.z"].rate, binary["ASISr.z"].unit) == (100, "mm")


def test_delsys(recordings):
    path = recordings / "delsys/truncated_trigno_sample.csv"
    names, *rows = list(csv.reader(path.read_text("utf-8").splitlines()))[17:]
    with pytest.warns(DataWarning, match="promises 81141 rows"):
        recording = read(path)
    assert list(recording) == names[1::2]
    for index, channel in enumerate(recording.values()):
        assert_array_equal(channel.time, [float(r[2 * index]) for r in rows if r[2 * index]])
        assert_array_equal(channel.values, [float(r[2 * index + 1]) for r in rows if r[2 * index]])
    assert (recording["EMG 10"].rate, recording["EMG 10"].unit) == (approx(1259.26, abs=0.01), "V")
    assert recording["GYRO.X 10"].rate == approx(148.15, abs=0.01)
    ports = {"a": Port("a", parse_unit("m/s^2")), "e": Port("e", parse_unit("mV"))}
    feed = bind([recording], ports, 1000, InputOptions({"a": "ACC.Z 10", "e": "EMG 10"}))
    assert feed.ticks == 2000
    assert feed.arrays()["a"][-500:].mean() == approx(
        9.80665 * recording["ACC.Z 10"].values[-74:].mean(), rel=0.02
    )


def test_spike2(recordings):
    path = recordings / "spike2/max_push1.mat"
    structs, recording = scipy.io.loadmat(path, simplify_cells=True), read(path)
    assert {name: channel.rate for name, channel in recording.items()} == {
        "EMG": 2000,
        "signal": 100,
    }
    for name, channel in recording.items():
        assert_array_equal(channel.values, structs[name]["values"])
        assert_array_equal(channel.time, structs[name]["times"])
    assert_array_equal(recording.events["trig"], structs["trig"]["times"])


@pytest.mark.parametrize("name", ["minimal", "empty_streams", "clock_resets"])
def test_xdf(recordings, name):
    path = recordings / f"xdf/{name}.xdf"
    recording = open_recording(path)
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    assert [s["name"] for s in recording.metadata["streams"]] == [
        s["info"]["name"][0] for s in streams
    ]
    for stream in streams:
        title, stamps = stream["info"]["name"][0], stream["time_stamps"]
        if stream["info"]["channel_format"] == ["string"]:
            assert_array_equal(recording.events[title], stamps)
        elif len(stamps):
            width = stream["time_series"].shape[1]
            channel = recording[f"{title}.{width - 1}" if width > 1 else title]
            assert_array_equal(channel.values, stream["time_series"][:, -1])
            assert_array_equal(channel.time, stamps)
            assert channel.rate == float(stream["info"]["nominal_srate"][0])


def test_the_break_at_a_clock_reset_is_one_gap(recordings):
    recording = open_recording(recordings / "xdf/clock_resets.xdf")
    assert 12876 in recording["BioSemi.0"]._timing.gaps
    assert "stated rate is 100 Hz" in " ".join(damage(recording))
    ports = {"BioSemi": Port("BioSemi", channels=8), "Blah": Port("Blah", EVENT)}
    feed = bind([recording], ports, 100, InputOptions(gaps="hold"))
    assert feed.ticks == approx(57300, abs=5)
    assert feed.arrays()["Blah"].sum() == 25


def test_edf(recordings):
    edf, recording = edfio.read_edf(recordings / "edf/test.edf"), read(recordings / "edf/test.edf")
    assert len(recording) == 139
    for signal in edf.signals:
        channel = recording[signal.label]
        assert_array_equal(channel.values, signal.data)
        assert (channel.rate, channel.unit) == (
            signal.sampling_frequency,
            signal.physical_dimension,
        )
    assert_array_equal(recording.events["type A"], [0.1344, 0.3904, 2.5])
