import math
import time

import pytest
from pytest import approx

import myoflow

from ...live.rigging import fault_of, outlet, until
from .simulated import CALIBRATING, CLOSED_LOOP, IDLE, ODrive
from .using import ODRIVE, ODRIVE_POSITION, doubts, driving, given, newest, warned

LIMITED = given(ODRIVE, "speed_limit: 900 deg/s, current_limit: 7 A")
AT_60_DEGREES = 60 / 360 * 4


def test_it_takes_motor_torque_and_tells_the_joints_angle(lab):
    drive, session = driving(lab, ODrive(speed=-2), LIMITED, 0.5)
    assert (drive.state, drive.mode, drive.applied) == (CLOSED_LOOP, (1, 1), 0.5)
    assert (drive.vel_limit, drive.current_lim) == (approx(10), 7)
    session.stop()
    rows = session.read()
    assert (set(rows["motor.angle"]), set(rows["motor.velocity"])) == ({math.pi / 4}, {-math.pi})
    assert (drive.drained().state, drive.torque, session.status.warnings) == (IDLE, 0, ())


@pytest.mark.parametrize("safe", ["hold", "0 deg"])
def test_a_joint_that_is_commanded_to_where_it_is_does_not_move(lab, safe):
    drive = lab.keep(ODrive(turns=AT_60_DEGREES))
    body = given(ODRIVE_POSITION, f"safe: {safe}").replace("in: 2", "in: 60 deg")
    session = lab.session(lab.graph(body, drive), arm=True)
    until(lambda: len(drive.joint_degrees(4)) > 10)
    assert (targets := drive.joint_degrees(4)) == approx([60] * len(targets))
    assert session.status.fault is None


@pytest.mark.parametrize("turns", [0.5, 0])
def test_a_disarmed_run_gets_the_true_angle_with_no_torque_and_leaves_the_drive_off(lab, turns):
    drive = lab.keep(ODrive(turns=turns, torque=0.3))
    session = lab.session(lab.graph(given(ODRIVE, "safe: 1"), drive))
    until(lambda: session.status.ticks > 60)
    assert set(session.read()["motor.angle"]) == {turns * math.tau / 4}
    assert (drive.state, {(mode, torque) for mode, _, torque in drive.driven}) == (IDLE, {(1, 0)})
    assert [data[0] for identifier, data in drive.frames if identifier == 0x67].count(8) == 1


def test_a_drive_that_may_not_be_woken_is_never_read_as_zero(lab):
    drive = lab.keep(ODrive())
    session = lab.session(lab.graph(given(ODRIVE, "wake: false"), drive))
    assert "tells no angle until" in fault_of(session)
    assert (session.status.ticks, drive.driven) == (0, [])


def test_a_calibration_is_left_to_finish(lab):
    drive = lab.keep(ODrive(state=CALIBRATING))
    session = lab.session(lab.graph(ODRIVE, drive))
    assert not session.wait(0.3)
    assert (drive.state, session.status.ticks) == (CALIBRATING, 0)
    drive.state = IDLE
    assert newest(session, "motor.angle") == math.pi / 4


def test_a_drive_that_restarts_while_disarmed_is_not_read_as_zero(lab):
    drive = lab.keep(ODrive())
    session = lab.session(lab.graph(LIMITED, drive))
    until(lambda: session.status.ticks > 50)
    drive.restart()
    until(lambda: drive.connected and drive.state == IDLE)
    assert set(session.read()["motor.angle"]) == {math.pi / 4}
    assert drive.vel_limit == approx(10)


def test_a_position_ramps_from_its_encoder_and_holds_until_the_next_run(lab):
    drive = lab.keep(ODrive())
    session = lab.session(lab.graph(ODRIVE_POSITION, drive), arm=True)
    until(lambda: drive.target == approx(8 / math.tau))
    session.stop()
    assert (drive.drained().joint_degrees(4)[0], drive.target) == (45, approx(8 / math.tau))
    assert (drive.state, drive.mode) == (CLOSED_LOOP, (3, 1))
    for body in (ODRIVE_POSITION, given(ODRIVE_POSITION, "safe: 0"), ODRIVE):
        drive.state = CLOSED_LOOP
        session = lab.session(lab.graph(body, drive))
        until(lambda: drive.state == IDLE, 10)
        session.stop()
        assert drive.drained().turns == approx(8 / math.tau)


def test_a_hold_outlasts_reopening(lab):
    drive = lab.keep(ODrive(connected=True))
    driver = lab.graph(ODRIVE_POSITION, drive)._plan.devices["motor"].designed.block
    driver.open()
    driver.enable()
    driver.close()
    driver.close()
    until(lambda: drive.state == CLOSED_LOOP)
    driver.open()
    lab.callback(driver.close)
    until(driver.read)
    assert drive.drained().state == CLOSED_LOOP


def test_a_held_joint_that_lost_power_and_fell_ramps_from_where_it_lies(lab):
    drive = lab.keep(ODrive())
    session = lab.session(lab.graph(ODRIVE_POSITION, drive), arm=True, reconnect=True, stale=0.6)
    until(lambda: drive.target == approx(8 / math.tau))
    drive.silent = True
    until(lambda: session.status.pause)
    drive.restart()
    drive.turns, drive.driven, drive.silent = 0.25, [], False
    warned(session, "no longer holds its position")
    until(lambda: not session.status.pause)
    assert drive.state == IDLE
    session.arm()
    until(lambda: len(drive.joint_degrees(4)) > 10)
    assert drive.joint_degrees(4)[:2] == approx([22.5, 22.5])
    assert min(session.read()["motor.angle"]) > 0.39


def test_a_blocked_joint_is_told_of(lab):
    session = lab.session(lab.graph(ODRIVE_POSITION, lab.keep(ODrive(blocked=True))), arm=True)
    assert "it was sent 2 rad, and is at 0.785 rad" in warned(session, "does not follow")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"errors": 0x01002000}, "MOTOR_OVER_TEMP, WATCHDOG_TIMER_EXPIRED"),
        ({"state": IDLE}, "not in closed-loop control"),
        ({"beating": False}, "heartbeat has stopped"),
        ({"turns": math.nan}, "not finite"),
        ({"speed": 2.5}, "CONTROLLER_FAILED if it is an ODrive 3 (`board: v3`). The joint may"),
    ],
)
def test_a_fault_is_named_and_ends_at_no_torque(lab, change, cause):
    drive, session = driving(lab, ODrive(), ODRIVE, 0.5)
    vars(drive).update(change)
    assert cause in fault_of(session)
    assert (drive.drained().state, drive.torque) == (IDLE, 0)


def test_old_errors_stop_the_start_unless_they_are_cleared(lab):
    drive = lab.keep(ODrive(errors=1 << 11))
    assert "WATCHDOG" in fault_of(lab.session(lab.graph(ODRIVE, drive), arm=True))
    assert not drive.driven
    lab.session(lab.graph(given(ODRIVE, "clear_errors: true"), drive), arm=True)
    until(lambda: drive.torque == 0.5)


def test_an_uncalibrated_drive_is_named(lab):
    session = lab.session(lab.graph(given(ODRIVE, "board: v3"), lab.keep(ODrive(calibrated=False))))
    assert "INVALID_STATE (0x1). Check that its motor and encoder" in fault_of(session)


def test_the_factorys_speed_limit_and_bit_rate_are_doubted(lab):
    assert "above 14.4 deg/s" in doubts(lab.graph(ODRIVE.replace("gear: 4", "gear: -50")))
    assert not doubts(lab.graph(LIMITED))
    on_pcan = LIMITED.replace("virtual", "pcan")
    assert "ODrive 3 leaves the factory at 250000" in doubts(lab.graph(on_pcan))
    assert not doubts(lab.graph(given(on_pcan, "bitrate: 1000000")))
    with pytest.raises(myoflow.Error, match="Give both"):
        lab.graph(given(ODRIVE, "speed_limit: 5"))


def test_the_knee_rig_is_not_braked_in_a_swing_and_tells_when_it_would_be(lab):
    drive, source = lab.keep(ODrive(node=0)), outlet(["hamstring", "quadriceps"], rate=1000)
    graph = myoflow.load("rigs/knee_odrive", {"interface": "virtual", "bus": drive.port})
    session = lab.session(graph, source.address)
    session.arm(unfitted=True)
    lab.every(0.01, lambda: source.push_chunk([[0.0, 0.0]] * 10))
    until(lambda: session.status.level > 0.02)
    drive.speed = 300 / 360 * 50
    until(lambda: newest(session, "drive.velocity") > 5)
    assert (drive.vel_limit - drive.speed) / 6 > 20 / 50
    assert (drive.state, doubts(graph)) == (CLOSED_LOOP, "")
    drive.speed = 390 / 360 * 50
    warned(session, "moved at 390 deg/s, and the drive brakes it near 400 deg/s")
    session.stop()
    assert (session.status.fault, drive.drained().torque) == (None, 0)


def test_a_watchdog_is_fed_by_ticks_alone(lab):
    drive, source = lab.keep(ODrive()), outlet(["x"])
    session = lab.session(lab.graph("inputs: {x: {}}\n" + ODRIVE, drive), source.address, arm=True)
    until(lambda: source.push_sample([0]) or drive.torque == 0.5)
    assert not session.wait(0.3)
    count = len(drive.drained().frames)
    time.sleep(0.2)
    assert len(drive.frames) == count
