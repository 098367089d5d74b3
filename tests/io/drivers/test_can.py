"""Simulated drives on python-can's virtual bus, which works within one process."""

import math
import pickle
import struct
import time

import can
import pytest
from pytest import approx

import myoflow
from myoflow.live.rescue import Rescue

from ...live.rigging import Background, fault_of, outlet, unique, until

NEUTRAL = bytes.fromhex("7FFF7FF0000007FF")
ENABLE, DISABLE = bytes.fromhex("FFFFFFFFFFFFFFFC"), bytes.fromhex("FFFFFFFFFFFFFFFD")
BUS = "interface: virtual, bus: PORT, ramp: 20 ms"
RANGES = "id: 1, angle_range: 12.5, velocity_range: 50, torque_range: 18"
AK = f"blocks:\n  motor: {{type: cubemars_ak, {BUS}, {RANGES}, in: 3, low: -5, high: 5}}\n"
AK_POSITION = AK.replace("cubemars_ak", "cubemars_ak_position").replace(
    "in: 3", "in: 2, kp: 100, kd: 1, kp_range: 500, kd_range: 5, overload: 10"
)
ODRIVE = f"blocks:\n  motor: {{type: odrive, {BUS}, node: 3, gear: 4, in: 2, low: -5, high: 5}}\n"


class Node(Background):
    def __init__(self):
        self.port, self.frames = unique("bus"), []
        self.bus = can.Bus(self.port, "virtual")
        self.begin()

    def step(self):
        if (message := self.bus.recv(0.005)) is not None:
            self.take(message.arbitration_id, bytes(message.data))
            self.frames.append((message.arbitration_id, bytes(message.data)))

    def take(self, identifier, data):
        pass

    def send(self, identifier, data, extended=False):
        self.bus.send(can.Message(arbitration_id=identifier, data=data, is_extended_id=extended))

    def drained(self):
        until(self.bus.queue.empty)
        time.sleep(0.03)
        return self

    def close(self):
        super().close()
        self.bus.shutdown()


class AkMotor(Node):
    """An AK80-9 in MIT mode, which answers each frame."""

    enabled, torque, target, kp = False, 0.0, 0.0, 0.0
    angle, error, measured, glitches = 1.0, 0, None, ()

    def take(self, identifier, d):
        assert identifier == 1
        if d in (ENABLE, DISABLE):
            self.enabled = d == ENABLE
        else:
            self.target = (d[0] << 8 | d[1]) * 25 / 65535 - 12.5
            self.kp = ((d[3] & 15) << 8 | d[4]) * 500 / 4095
            self.torque = ((d[6] & 15) << 8 | d[7]) * 36 / 4095 - 18
        angle = self.glitches.pop() if self.glitches else self.angle
        p = round((angle + 12.5) * 65535 / 25)
        v, t = 0x900, round(((self.measured or self.torque) + 18) * 4095 / 36)
        reply = [1, p >> 8, p & 255, v >> 4, (v & 15) << 4 | t >> 8, t & 255, 70, self.error]
        self.send(0, bytes(reply))


class ODrive(Node):
    """Node 3, which sends its heartbeat and its estimates unasked."""

    state, errors, torque, target, mode, turns, beating = 1, 0, 0.0, None, None, 0.5, True

    def step(self):
        super().step()
        if self.beating:
            self.send(0x61, struct.pack("<IBBBB", self.errors, self.state, 0, 0, 0))
        self.send(0x69, struct.pack("<ff", self.turns, -2))
        self.send(0x81, struct.pack("<IBBBB", 1, 1, 0, 0, 0))

    def take(self, identifier, data):
        if identifier == 0x67:
            (self.state,) = struct.unpack("<I", data)
        elif identifier == 0x6B:
            self.mode = struct.unpack("<II", data)
        elif identifier == 0x6C:
            self.target = struct.unpack("<fhh", data)[0]
        elif identifier == 0x6E:
            (self.torque,) = struct.unpack("<f", data)
        elif identifier == 0x78:
            self.errors = 0


def driving(lab, kind, body, torque):
    drive = lab.keep(kind())
    session = lab.session(lab.graph(body, drive), arm=True)
    until(lambda: drive.torque == approx(torque, abs=0.005))
    return drive, session


def test_a_cubemars_motor_gets_neutral_before_and_after_it_is_switched(lab):
    motor, session = driving(lab, AkMotor, AK, 3)
    assert motor.enabled
    until(lambda: session.read()["motor.torque"].max(initial=0) > 2.99)
    rows = until(lambda: len((rows := session.read()).time) and [rows])[0]
    assert rows["motor.angle"][-1] == approx(1, abs=1e-3)
    assert rows["motor.velocity"][-1] == approx(0x900 * 100 / 4095 - 50)
    session.stop()
    frames = [data for _, data in motor.drained().frames]
    at = frames.index(ENABLE)
    assert set(frames[:at]) == {NEUTRAL} == {frames[at + 1]}
    assert frames[-3:] == [NEUTRAL, DISABLE, NEUTRAL]


def test_a_saturated_command_is_never_a_special_frame(lab):
    body = AK_POSITION.replace("kp: 100, kd: 1", "kp: 500, kd: 5").replace("in: 2", "in: 99")
    motor = lab.keep(AkMotor())
    lab.session(lab.graph(body.replace("high: 5", "high: 12.5"), motor), arm=True)
    until(lambda: motor.target == 12.5)
    assert [data for _, data in motor.frames if data[:7] == ENABLE[:7]] == [ENABLE]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"error": 2}, "over-current (code 2)"), ({"measured": 9}, "overload: its torque")],
)
def test_a_cubemars_fault_is_named_and_ends_at_neutral(lab, change, cause):
    motor, session = driving(lab, AkMotor, AK, 3)
    vars(motor).update(change)
    assert cause in fault_of(session)
    assert (motor.drained().frames[-1][1], motor.enabled) == (NEUTRAL, False)


def test_one_corrupt_reply_is_passed_over(lab):
    motor, session = driving(lab, AkMotor, AK, 3)
    motor.glitches = [-12.5]
    assert "1 unreadable" in until(lambda: session.status.warnings)[0]
    assert session.read()["motor.angle"] == approx(1, abs=1e-3)
    assert session.status.fault is None


def test_a_cubemars_position_ramps_from_where_the_motor_is_and_holds(lab):
    motor = lab.keep(AkMotor())
    session = lab.session(lab.graph(AK_POSITION, motor), arm=True)
    until(lambda: motor.target == approx(2, abs=1e-3))
    session.emergency_stop()
    session.wait()
    stiff = [data for _, data in motor.drained().frames if data not in (NEUTRAL, ENABLE)]
    assert int.from_bytes(stiff[0][:2]) * 25 / 65535 - 12.5 == approx(1, abs=1e-3)
    assert (motor.enabled, motor.target, motor.kp) == (True, approx(2, abs=1e-3), approx(100, 0.01))


def test_a_position_outside_the_limits_is_not_armed(lab):
    motor = lab.keep(AkMotor())
    motor.angle = 7
    session = lab.session(lab.graph(AK_POSITION, motor), arm=True)
    assert (
        "'motor' is at [7.0] rad, outside its limits" in until(lambda: session.status.warnings)[0]
    )
    assert {data for _, data in motor.frames} == {NEUTRAL}


def test_an_odrive_takes_motor_torque_and_tells_the_joints_angle(lab):
    drive, session = driving(lab, ODrive, ODRIVE, 0.5)
    assert (drive.state, drive.mode) == (8, (1, 1))
    session.stop()
    rows = session.read()
    assert (rows["motor.angle"][-1], rows["motor.velocity"][-1]) == (math.pi / 4, -math.pi)
    assert (drive.drained().state, drive.torque) == (1, 0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"errors": 0x01002000}, "MOTOR_OVER_TEMP, WATCHDOG_TIMER_EXPIRED"),
        ({"state": 1}, "not in closed-loop control"),
        ({"beating": False}, "heartbeat has stopped"),
        ({"turns": math.nan}, "not finite"),
    ],
)
def test_an_odrives_fault_is_named_and_ends_at_no_torque(lab, change, cause):
    drive, session = driving(lab, ODrive, ODRIVE, 0.5)
    vars(drive).update(change)
    assert cause in fault_of(session)
    assert (drive.drained().state, drive.torque) == (1, 0)


def test_an_odrives_old_errors_stop_the_start_unless_they_are_cleared(lab):
    drive = lab.keep(ODrive())
    drive.errors = 1 << 24
    assert "WATCHDOG" in fault_of(lab.session(lab.graph(ODRIVE, drive), arm=True))
    assert drive.mode is None
    lab.session(lab.graph(ODRIVE.replace("node", "clear_errors: true, node"), drive), arm=True)
    until(lambda: drive.torque == 0.5)


def test_an_odrive_position_ramps_from_its_encoder_and_holds(lab):
    drive = lab.keep(ODrive())
    session = lab.session(lab.graph(ODRIVE.replace("odrive", "odrive_position"), drive), arm=True)
    until(lambda: drive.target == approx(8 / math.tau))
    session.stop()
    targets = [struct.unpack("<fhh", d)[0] for i, d in drive.drained().frames if i == 0x6C]
    assert (targets[0], drive.target, drive.state) == (0.5, approx(8 / math.tau), 8)
    assert drive.mode == (3, 1)


def test_a_watchdog_is_fed_by_ticks_alone(lab):
    drive, source = lab.keep(ODrive()), outlet(["x"])
    session = lab.session(lab.graph("inputs: {x: {}}\n" + ODRIVE, drive), source.address, arm=True)
    until(lambda: source.push_sample([0]) or drive.torque == 0.5)
    assert not session.wait(0.3)
    count = len(drive.drained().frames)
    assert not session.wait(0.2)
    assert len(drive.frames) == count


@pytest.mark.parametrize(("kind", "body"), [(AkMotor, AK), (ODrive, ODRIVE)])
def test_a_rescue_switches_a_drive_off(lab, kind, body):
    drive = lab.keep(kind())
    drive.torque, drive.enabled, drive.state = 3, True, 8
    session = myoflow.LiveSession(lab.graph(body, drive))
    Rescue(pickle.loads(pickle.dumps(session._job)), session._board).run()
    assert drive.drained().torque == approx(0, abs=0.005)
    assert not drive.enabled or drive.state == 1


def test_plain_frames_in_and_out_share_a_bus(lab):
    node = lab.keep(Node())
    body = f"""
    blocks:
      sensor:
        {{type: can_in, interface: virtual, bus: PORT, id: 0x120, format: int16, channels: 2}}
      out:
        {{type: can_out, {BUS}, in: sensor, id: 0x200, format: int16, byte_order: big, scale: 0.5,
         low: -300, high: 300}}
    """
    session = lab.session(lab.graph(body, node), arm=True)
    node.send(0x120, struct.pack("<hhI", 7, -200, 99))
    node.send(0x120, bytes(8), extended=True)
    node.send(0x121, bytes(8))
    until(lambda: (0x200, struct.pack(">hh", 14, -400)) in node.frames)
    session.stop()
    assert node.drained().frames[-1] == (0x200, bytes(4))


@pytest.mark.parametrize(
    ("rig", "kind", "labels", "settings"),
    [
        ("hip_cubemars", AkMotor, ["emg"], {}),
        ("knee_odrive", ODrive, ["hamstring", "quadriceps"], {"drive.node": 3}),
    ],
)
def test_the_rigs_run_against_their_drives(lab, rig, kind, labels, settings):
    drive, source = lab.keep(kind()), outlet(labels, rate=1000)
    graph = myoflow.load(f"rigs/{rig}", {"interface": "virtual", "bus": drive.port, **settings})
    session = lab.session(graph, source.address)
    session.arm(unfitted=True)
    lab.every(0.01, lambda: source.push_chunk([[0.0] * len(labels)] * 10))
    until(lambda: session.status.level > 0.05)
    session.stop()
    assert (session.status.fault, session.read()["angle"][-1] > 0) == (None, True)
    assert drive.drained().torque == approx(0, abs=0.005)
