"""Plain pylsl senders of every ordinary kind, into the real loop."""

import threading

import numpy as np
import pylsl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myoflow
from myoflow.io.lsl import streams

from ...live.rigging import fault_of, inlet, outlet, pull, unique, until

THROUGH = "inputs: {x: mV}\noutputs: {y: x}\n"
STEPS = "inputs: {x: mV, strike: event, toe_off: event}\noutputs: {y: x}\n"


def rows_of(session, ticks):
    until(lambda: session.status.ticks >= ticks or session.status.fault)
    assert session.status.fault is None
    return session.read()


@pytest.mark.parametrize(
    ("stream", "options", "factor"),
    [
        ({"labels": ["z", "X"], "units": ["V", "microvolts"], "form": "float32"}, {}, 1e-3),
        ({"labels": ["x"], "units": ["-6"], "form": "int16"}, {}, 1e-3),
        ({"form": "int32", "name": unique('Ann\'s "EMG" µ')}, {}, 1),
        ({"count": 3}, {"maps": {"x": "2"}, "units": {"2": "V"}}, 1e3),
    ],
    ids=["label and unit", "power of ten", "no labels and an odd name", "by number"],
)
def test_each_sample_is_taken_once_in_the_ports_unit(lab, stream, options, factor):
    source = outlet(**stream)
    session = lab.session(lab.graph(THROUGH), source.address, **options)
    samples = np.zeros((500, source.channel_count), int)
    samples[:, -1] = np.arange(500) - 250
    for burst in np.split(samples, [1, 2, 40, 300]):
        source.push_chunk(burst.tolist())
    assert_allclose(rows_of(session, 500)["y"], samples[:, -1] * factor, rtol=1e-15)


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        ({"labels": ["soleus", "tibialis"]}, "soleus, tibialis"),
        ({"count": 2}, "--map"),
        ({"labels": ["x"], "units": ["deg"]}, "deg"),
    ],
)
def test_a_stream_that_does_not_fit_is_refused(lab, stream, message):
    source = outlet(**stream)
    with pytest.raises(myoflow.Error, match=message):
        lab.session(lab.graph(THROUGH), source.address)


def test_two_streams_of_one_name_are_refused_and_a_missing_one_is_named(lab, monkeypatch):
    monkeypatch.setattr(streams, "_SEARCH_SECONDS", 1.5)
    name = unique()
    twins = [outlet(["x"], name=name) for _ in range(2)]
    with pytest.raises(myoflow.Error, match=f"2 streams are named '{name}'"):
        lab.session(lab.graph(THROUGH), twins[0].address)
    with pytest.raises(myoflow.Error, match=f"no LSL stream .* Did you mean '{name}'"):
        lab.session(lab.graph(THROUGH), f"lsl:{name}x", wait=0.1)


def test_a_sender_may_start_late_and_a_consumer_join_late(lab):
    name, answer, made = unique(), unique("it's"), []
    threading.Timer(1, lambda: made.append(outlet(["x"], name=name))).start()
    body = "inputs: {x: mV}\noutputs: {y: {from: x, unit: V, safe: 7 V}}\n"
    session = lab.session(lab.graph(body), f"lsl:{name}", out=f"lsl:{answer}", duration=0.02)
    made[0].push_chunk([[1.0], [2.0]])
    rows_of(session, 2)
    consumer = pylsl.StreamInlet(pylsl.resolve_bypred(f'name="{answer}"', timeout=30)[0])
    consumer.open_stream(30)
    info = consumer.info(30)
    assert (info.get_channel_labels(), info.get_channel_units()) == (["y"], ["V"])
    assert (info.nominal_srate(), bool(info.source_id())) == (200, True)
    made[0].push_chunk([[3000.0], [4000.0]], [50.0, 50.005])
    values, stamps = pull(consumer, 3)
    assert values[:, 0].tolist() == [3, 4, 7]
    assert_allclose(stamps, [50, 50.005, 50.01])


@pytest.mark.parametrize(
    ("form", "texts", "events"),
    [
        ("string", ["Strike", b"\xff other", "Toe Off"], {}),
        ("int32", [1, 7, 2], {"strike": "1", "toe_off": "2"}),
    ],
)
def test_markers_fire_on_the_tick_of_their_stamp(lab, form, texts, events):
    source, markers = outlet(["x"]), outlet(rate=0, form=form)
    session = lab.session(lab.graph(STEPS), source.address, markers.address, events=events)
    stamps = pylsl.local_clock() + 60 + np.arange(100) / 200
    for text, tick in zip(texts, (10, 20, 57), strict=True):
        markers.push_sample([text], stamps[tick] + 0.001)
    until(lambda: any(note.startswith("No input takes") for note in session.status.notes))
    assert not session.wait(0.2)
    source.push_chunk(np.zeros((100, 1)), stamps.tolist())
    rows = rows_of(session, 100)
    assert [np.flatnonzero(rows[name]).tolist() for name in ("strike", "toe_off")] == [[10], [57]]


def test_each_event_may_have_a_marker_stream_of_its_own(lab):
    source, markers = outlet(["x"]), [outlet(rate=0, form="string") for _ in range(2)]
    events = {"strike": markers[0].name, "toe_off": markers[1].name}
    body = STEPS.replace("x: mV", "x: mV, spare: {unit: event, default: 0}")
    addresses = [stream.address for stream in (source, *markers)]
    session = lab.session(lab.graph(body), *addresses, events=events)
    lab.every(0.005, lambda: source.push_sample([0]))
    until(lambda: session.status.ticks)
    markers[1].push_sample(["left"])
    rows = until(lambda: (rows := session.read())["toe_off"].any() and rows)
    assert not rows["strike"].any()


def test_a_late_marker_fires_at_once_and_a_switch_on_its_rising_edge(lab):
    source, markers = outlet(["x", "toe_off"]), outlet(rate=0, form="string")
    events = {"strike": markers.name}
    session = lab.session(lab.graph(STEPS), source.address, markers.address, events=events)
    source.push_chunk([[0, level] for level in (1, 1, 0, 5, 5, 0)])
    assert np.flatnonzero(rows_of(session, 6)["toe_off"]).tolist() == [3]
    markers.push_sample(["anything"], pylsl.local_clock() - 5)
    until(lambda: source.push_sample([0, 0]) or session.read()["strike"].any())


@pytest.mark.parametrize("rate", [2000, 1926, 500])
def test_another_rate_is_resampled_with_the_delay_that_it_reports(lab, rate):
    source = outlet(["x"], rate=rate)
    session = lab.session(lab.graph(THROUGH, rate=1000), source.address)
    time = np.arange(rate) / rate
    aliasing = np.sin(2 * np.pi * 800 * time) * (rate > 1600)
    source.push_chunk((np.sin(2 * np.pi * 60 * time) + aliasing)[:, None])
    rows = rows_of(session, 999)
    note = next(note for note in session.status.notes if note.startswith("Resampling"))
    delay = float(note.split("delays it by ")[1].split()[0]) / 1000
    assert_allclose(rows["y"][50:], np.sin(2 * np.pi * 60 * (rows.time[50:] - delay)), atol=0.01)


def test_several_streams_at_different_rates_keep_in_step(lab):
    first, second, slow = outlet(["x"]), outlet(["z"]), outlet(["angle"], rate=20, units=["deg"])
    body = "inputs: {x: {}, z: {}, angle: rad}\noutputs: {y: x}\n"
    session = lab.session(lab.graph(body), slow.address, first.address, second.address)
    stamps, ramp = pylsl.local_clock() + np.arange(40) / 200, np.arange(40.0)
    slow.push_chunk(np.degrees(ramp[::10, None]), stamps[::10].tolist())
    second.push_chunk(-ramp[:, None], stamps.tolist())
    assert not session.wait(0.1)
    first.push_chunk(ramp[:, None], stamps.tolist())
    rows = rows_of(session, 40)
    assert_array_equal(rows["x"], ramp)
    # On a busy machine the others may come a little late, but never out of order.
    assert set(np.diff(rows["z"])) <= {0, -1}
    assert set(np.round(np.diff(rows["angle"]), 9)) <= {0, 10, 20, 30}
    assert rows["z"][-1] < 0 < rows["angle"][-1]


def test_an_irregular_signal_is_awaited_and_then_held(lab):
    source = outlet(["x"], rate=0)
    session = lab.session(lab.graph(THROUGH), source.address, stale=0.05)
    assert not session.wait(0.1)
    assert session.status.state == "waiting"
    source.push_sample([3.0])
    assert set(rows_of(session, 40)["y"]) == {3}
    assert "silence is no fault" in session.status.warnings[0]


def test_a_gap_in_the_stamps_is_reported(lab):
    source = outlet(["x"])
    session = lab.session(lab.graph(THROUGH), source.address)
    source.push_chunk(np.zeros((4, 1)), [10, 10.005, 10.51, 10.515])
    rows_of(session, 4)
    assert "jump by 500 ms. Samples may have been lost" in session.status.warnings[0]


def test_streams_as_blocks(lab):
    source = outlet(["a", "b", "c"], units=["uV"] * 3)
    markers, signal, events = outlet(rate=0, form="string"), unique(), unique()
    body = f"""
    blocks:
      emg: {{type: lsl_in, stream: {source.name}, labels: "c,a", channels: 2, unit: mV, stale: 2 s}}
      go: {{type: lsl_marker, stream: {markers.name}, marker: go}}
      signal: {{type: lsl_out, in: emg, stream: {signal}, safe: [8, 9]}}
      events: {{type: lsl_out, in: go, stream: {events}}}
    """
    session = lab.session(lab.graph(body))
    consumers = inlet(signal), inlet(events)
    markers.push_sample(["go"])
    sending = lab.every(0.005, lambda: source.push_sample([1000, 2000, 3000]))
    assert consumers[1].pull_sample(30)[0] == ["go"]
    sending.close()
    assert consumers[0].pull_sample(30)[0] == [3, 1]
    until(lambda: [8, 9] in consumers[0].pull_chunk()[0])
    assert "nothing came for 2000 ms" in fault_of(session)
