"""With `reconnect`, a lost source leaves the run safe, disarmed and waiting."""

import os
import socket
import struct
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myoflow
from myoflow.io.formats.live_record import read_record

from .rigging import (
    MOTOR,
    SerialDevice,
    fault_of,
    inlet,
    outlet,
    posix_only,
    unique,
    until,
)

FOLLOWER = f"""
inputs:
  x: {{}}
blocks:
  total: {{type: integrator, in: x}}
  motor: {MOTOR}, in: x}}
outputs:
  y: {{from: x, safe: -3}}
  kept: {{from: total, safe: hold}}
"""
WAITS = {"reconnect": True, "stale": 0.5}
ADRIFT = """
from myoflow import Actuator, Input, Output

class Joint(Actuator):
    u = Input(unit="deg", vector=True, channels=1)
    angle = Output(unit="deg")
    rig = {"at": 10.0, "sent": []}

    def read(self):
        return self.rig["at"]

    def position(self):
        return [self.rig["at"]]

    def write(self, values):
        self.rig["sent"] += values
"""


def sending(lab, source, value):
    return lab.every(0.005, lambda: source.push_sample([value]))


def goes_on(session):
    ticks = session.status.ticks
    until(lambda: session.status.ticks > ticks + 10 or session.status.fault)
    assert (session.status.pause, session.status.fault, session.status.armed) == (None, None, False)


def test_a_stream_that_pauses_is_waited_for_and_only_a_person_arms_again(lab):
    motor, source, name, record = lab.motor(), outlet(["x"]), unique(), lab.folder / "run.xdf"
    graph = lab.graph(FOLLOWER, motor)
    session = lab.process(
        graph, source.address, arm=True, out=f"lsl:{name}", record=record, **WAITS
    )
    consumer, sender = inlet(name), sending(lab, source, 2.0)
    motor.reaches(2)
    sender.close()
    assert "is stale" in until(lambda: session.status.pause)
    assert (session.status.state, session.status.armed) == ("waiting", False)
    paused_at = session.status.ticks
    until(lambda: consumer.pull_sample(0.1)[0] == [-3, pytest.approx(paused_at / 100, abs=0.02)])
    with pytest.raises(myoflow.Error, match="paused"):
        session.arm()
    # The device's watchdog is fed meanwhile.
    motor.reaches(-1)
    motor.rows.clear()
    until(lambda: len(motor.rows) > 5)

    source.push_chunk([[4.0]] * 3000)
    sending(lab, source, 1.0)
    goes_on(session)
    assert set(motor.values) == {-1}
    assert {consumer.pull_sample(30)[0][0] for _ in range(10)} == {-3}

    session.arm()
    motor.reaches(1)
    assert list(dict.fromkeys(motor.values)) == [-1, -0.5, 0, 0.5, 1]
    heard = []
    until(lambda: heard.extend(row[0] for row in consumer.pull_chunk()[0]) or 1 in heard)
    assert heard == sorted(heard) and len(set(heard)) > 10
    session.stop()

    kept = read_record(record)
    assert_array_equal(kept.inputs["x"], [2] * paused_at + [1] * (kept.ticks - paused_at))
    assert kept.outputs["kept"][-1] == pytest.approx(kept.inputs["x"].sum() / 200, abs=0.02)
    story = [(e["kind"], e["tick"]) for e in kept.events if e["kind"] not in ("note", "warning")]
    assert story[2:5] == [("disarm", paused_at), ("pause", paused_at), ("resume", paused_at)]
    assert kept.complete and myoflow.replay(record).identical


def test_a_stream_that_comes_back_must_be_as_it_was(lab):
    motor, name = lab.motor(), unique()
    source = outlet(["x"], units=["mV"], name=name)
    session = lab.session(lab.graph(FOLLOWER, motor), source.address, arm=True, **WAITS)
    source.push_chunk([[2.0]] * 1100)
    until(lambda: session.status.ticks == 1100)
    del source
    until(lambda: session.status.pause)
    impostor = outlet(["z"], rate=100, units=["V"], name=name)
    complaint = until(lambda: [text for text in session.status.warnings if "is back, but" in text])
    for words in ("100 Hz in place of 200 Hz", "z in place of x", "V in place of mV"):
        assert words in complaint[0]
    assert not impostor.have_consumers()
    del impostor
    sending(lab, outlet(["x"], units=["mV"], name=name), 3.0)
    goes_on(session)
    assert (motor.values[-1], session.read()["x"][-1]) == (-1, 3)
    assert not any("nan" in text for text in session.status.warnings)


def test_an_arming_from_before_the_first_tick_does_not_outlive_a_pause(lab):
    motor, first, second = lab.motor(), outlet(["x"]), outlet(["z"], rate=50)
    graph = lab.graph(FOLLOWER.replace("inputs:", "inputs:\n  z: {}"), motor)
    session = lab.session(graph, first.address, second.address, arm=True, **WAITS)
    permit = session._board.permit()
    second.push_sample([1.0])
    until(lambda: session.status.pause)
    sending(lab, first, 2.0)
    lab.every(0.02, lambda: second.push_sample([5.0]))
    goes_on(session)
    # As if the owner had been held up in the middle of arm().
    session._board.control[myoflow.live.board.ARM] = permit
    goes_on(session)
    assert set(motor.values) == {-1} and set(session.read()["z"]) == {5}


def test_a_sensor_that_falls_silent_is_waited_for_but_a_nan_is_still_a_fault(lab):
    motor, line = lab.motor(), lab.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    sensor = f"{{type: udp_in, port: {address[1]}, format: float64}}"
    graph = lab.graph(f"blocks:\n  angle: {sensor}\n  motor: {MOTOR}, in: angle}}\n", motor)
    session, value = lab.session(graph, arm=True, **WAITS), [2.0]
    lab.every(0.005, lambda: value and line.sendto(struct.pack("<d", *value[:1] or [2]), address))
    motor.reaches(2)
    value.clear()
    assert "'angle' is stale" in until(lambda: session.status.pause)
    value.append(3.0)
    goes_on(session)
    assert motor.values[-1] == -1
    value[0] = np.nan
    assert "not finite" in fault_of(session)


@posix_only
def test_a_serial_sensor_is_opened_again_once_it_is_plugged_back_in(lab):
    motor, port = lab.motor(), lab.folder / "ttyACM0"

    def plug_in(text):
        device = SerialDevice()
        port.symlink_to(device.port)
        return device, lab.every(0.005, lambda: os.write(device.line, text))

    device, sender = plug_in(b"2\n")
    body = f"blocks:\n  angle: {{type: serial_in, port: '{port}'}}\n  motor: {MOTOR}, in: angle}}\n"
    session = lab.session(lab.graph(body, motor), arm=True, **WAITS)
    motor.reaches(2)
    sender.close()
    device.close()
    port.unlink()
    until(lambda: any("cannot be opened" in text for text in session.status.warnings))
    device, sender = plug_in(b"3\n")
    goes_on(session)
    session.arm()
    motor.reaches(3)
    session.stop()
    sender.close()
    device.close()


def test_a_position_is_held_meanwhile_and_ramps_from_where_it_is_found(lab):
    (joint,) = myoflow.load_blocks(lab.blocks(ADRIFT))
    rig = joint.rig
    body = "blocks:\n  joint: {type: joint, in: 40 deg, low: 0, high: 90, ramp: 20 ms}\n"
    session = lab.session(lab.graph(body), arm=True, reconnect=True, stale=0.1)
    until(lambda: 40 in rig["sent"])
    rig["at"] = None
    until(lambda: session.status.pause)
    rig["sent"].clear()
    time.sleep(0.05)
    rig["at"] = 60.0
    goes_on(session)
    assert set(rig["sent"]) == {40}
    session.arm()
    until(lambda: session.status.level == 1)
    assert list(dict.fromkeys(rig["sent"])) == [40, 60, 55, 50, 45]


def test_a_commanded_device_that_fails_is_still_a_fault(lab):
    motor, source = lab.motor(), outlet(["x"])
    session = lab.session(lab.graph(FOLLOWER, motor), source.address, arm=True, **WAITS)
    source.push_chunk([[2.0]] * 10)
    until(lambda: session.status.pause)
    motor.close()
    assert "the device 'motor' failed" in fault_of(session)


def test_a_pulse_under_way_finishes_before_a_pause(lab):
    electrodes, source = lab.motor(), outlet(["amplitude"], rate=100)
    # A pulse is under way most of the time.
    body = """
    inputs: {amplitude: mA}
    blocks:
      pulses: {type: pulse_train, in: amplitude, frequency: 250 Hz, width: 1 ms}
      electrodes: {type: udp_out, in: pulses.out, port: PORT, format: float64, low: -9, high: 9}
    """
    graph = lab.graph(body, electrodes, rate=4000)
    session = lab.session(graph, source.address, arm=True, **WAITS)
    source.push_sample([5.0])
    until(lambda: session.status.pause)
    session.stop()
    assert electrodes.final() == 0 and max(electrodes.values) > 0
    assert sum(electrodes.values) == pytest.approx(0, abs=1e-9)


def test_a_backlog_that_takes_a_while_to_arrive_is_passed_over_to_its_end(lab):
    motor, source = lab.motor(), outlet(["x"])
    session = lab.session(lab.graph(FOLLOWER, motor), source.address, **WAITS)
    source.push_sample([2.0])
    until(lambda: session.status.pause)
    for _ in range(50):
        source.push_chunk([[4.0]] * 200)
        time.sleep(0.02)
    sending(lab, source, 1.0)
    goes_on(session)
    assert set(session.read()["x"]) == {2, 1}
