"""Named channels from a stream's labels, through a live run, to its outlet and its record."""

import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_array_equal

import myoflow
from myoflow.cli.main import main
from myoflow.engine import plan_of
from myoflow.io.formats.live_record import read_record
from myoflow.live.job import check_safe_values

from .rigging import inlet, outlet, unique, until

BODY = """
params: {k: [1, 1]}
inputs:
  emg: {unit: mV, channels: [soleus, tibialis]}
  strike: {unit: event, channels: [left, right]}
blocks:
  size: {type: gain, in: emg, k: $k}
outputs: {size: size}
metrics:
  top: {max: size.tibialis}
"""
BLOCK = """
blocks:
  emg: {{type: lsl_in, stream: {}, channels: [soleus, tibialis]}}
outputs: {{y: emg}}
"""


def test_names_go_from_labels_to_the_outlet_and_the_record(lab, tmp_path):
    source, answer = outlet(["Tibialis", "left", "SOL"]), unique()
    marks, path = outlet(["mark"], rate=0, form="string"), tmp_path / "run.xdf"
    options = {"maps": {"emg.soleus": "SOL"}, "out": f"lsl:{answer}", "record": path}
    session = lab.process(lab.graph(BODY), source.address, marks.address, duration=0.1, **options)
    assert inlet(answer).info().get_channel_labels() == ["size.soleus", "size.tibialis"]
    source.push_chunk([[7.0, 0.0, 3.0]] * 20)
    assert session.wait(60)
    record = read_record(path)
    assert record.header["format"] == 1 and record.ports["size"].names == ("soleus", "tibialis")
    assert_array_equal(record.outputs["size"], [[3, 7]] * 20)
    (stream,) = (s for s in pyxdf.load_xdf(path)[0] if s["info"]["name"] == ["outputs"])
    channels = stream["info"]["desc"][0]["channels"][0]["channel"]
    assert [channel["label"] for channel in channels] == [["size.soleus"], ["size.tibialis"]]
    assert myoflow.replay(path).identical
    assert "'size.tibialis' was 7.0, and is now 14.0" in str(myoflow.replay(path, {"k": [1, 2]}))
    page = tmp_path / "page.html"
    assert main(["report", str(path), "--signal", "size.soleus", "--out", str(page)]) == 0
    text = page.read_text(encoding="utf-8")
    assert "size.soleus" in text and "was not recorded" not in text


def test_a_stream_block_takes_its_channels_by_label(lab):
    source = outlet(["tibialis", "knee", "soleus"])
    session = lab.session(lab.graph(BLOCK.format(source.address.removeprefix("lsl:"))))
    source.push_chunk([[1.0, 2.0, 3.0]] * 5)
    until(lambda: session.status.ticks >= 5)
    assert_array_equal(session.read()["y"], np.tile([3, 1], (5, 1)))


def test_a_stream_without_labels_is_not_taken_by_position(lab):
    body, source = "inputs: {emg: {channels: [a, b]}}\noutputs: {y: emg}\n", outlet(count=2)
    with pytest.raises(myoflow.Error, match=r"--map emg\.a="):
        lab.session(lab.graph(body), source.address)


def test_a_device_on_one_channel_of_a_held_output_must_state_its_safe_value(lab):
    body = """
blocks:
  goal: {type: join, in: {hip: 1 V, knee: 2 V}}
  drive: {type: udp_out, in: goal.knee, host: 127.0.0.1, port: 9, low: 0 V, high: 5 V}
outputs: {goal: {from: goal, safe: hold}}
"""
    with pytest.raises(myoflow.Error, match="Give the block a `safe` of its own"):
        check_safe_values(plan_of(lab.graph(body)))
