import numpy as np
import pytest
from pytest import approx

from ...live.rigging import fault_of, until
from .simulated import DISABLE, ENABLE, NEUTRAL, AkMotor
from .using import AK, AK_POSITION, doubts, driving, given, newest, warned


def test_a_motor_gets_neutral_before_and_after_it_is_switched(lab):
    motor, session = driving(lab, AkMotor(), AK, 3)
    assert motor.enabled
    until(lambda: newest(session, "motor.torque") > 2.99)
    assert newest(session, "motor.angle") == approx(1, abs=1e-3)
    assert newest(session, "motor.velocity") == approx(6.25, abs=0.02)
    session.stop()
    frames = [data for _, data in motor.drained().frames]
    at = frames.index(ENABLE)
    assert frames[:3] == frames[-3:] == [NEUTRAL, DISABLE, NEUTRAL]
    assert set(frames[3:at]) == {NEUTRAL} == {frames[at + 1]}


@pytest.mark.parametrize("body", [AK, AK_POSITION], ids=["torque", "position"])
def test_a_motor_that_was_left_on_is_off_in_a_disarmed_run(lab, body):
    motor = lab.keep(AkMotor(enabled=True, kp=100))
    session = lab.session(lab.graph(body, motor))
    until(lambda: session.status.ticks > 3)
    assert (motor.enabled, motor.kp) == (False, 0)


def test_a_saturated_command_is_never_a_special_frame(lab):
    body = AK_POSITION.replace("kp: 100, kd: 1", "kp: 500, kd: 5").replace("in: 2", "in: 99")
    motor = lab.keep(AkMotor())
    lab.session(lab.graph(body.replace("high: 5", "high: 12.5"), motor), arm=True)
    until(lambda: motor.target == 12.5)
    assert [data for _, data in motor.frames if data[:7] == ENABLE[:7]] == [DISABLE, ENABLE]


@pytest.mark.parametrize(
    ("body", "change", "cause"),
    [
        (AK, {"error": 2}, "over-current (code 2)"),
        (AK, {"measured": 9}, "overload: its torque"),
        (given(AK, "overload: 25"), {"measured": 30}, "over 17.64 N·m"),
        (AK.replace("high: 5", "high: 15"), {"measured": -30}, "over 17.64 N·m"),
    ],
    ids=["code", "overload", "stated past the range", "default past the range"],
)
def test_a_fault_is_named_and_ends_at_neutral(lab, body, change, cause):
    motor, session = driving(lab, AkMotor(), body, 3)
    vars(motor).update(change)
    assert cause in fault_of(session)
    assert (motor.drained().frames[-1][1], motor.enabled) == (NEUTRAL, False)


def test_an_overload_that_no_reading_can_reach_is_doubted(lab):
    assert not doubts(lab.graph(AK))
    assert "25 N·m is taken as 17.6" in doubts(lab.graph(given(AK, "overload: 25")))
    assert "taken as" in doubts(lab.graph(AK_POSITION.replace("overload: 10", "overload: 18")))
    assert "no overload can be seen" in doubts(lab.graph(AK.replace("high: 5", "high: 18")))


def test_one_corrupt_reply_is_passed_over(lab):
    motor, session = driving(lab, AkMotor(), AK.replace("_range: 50", "_range: 1"), 3)
    motor.glitches = [-11]
    warned(session, "1 unreadable")
    assert session.read()["motor.angle"] == approx(1, abs=1e-3)
    assert session.status.fault is None


@pytest.mark.parametrize("sign", [1, -1])
def test_the_angle_counts_on_and_the_velocity_keeps_its_sign_past_their_ranges(lab, sign):
    motor, session = driving(lab, AkMotor(angle=12.3 * sign, velocity=49 * sign), AK, 3)
    motor.angle, motor.velocity = 12.7 * sign, 51 * sign
    until(lambda: newest(session, "motor.angle") == approx(12.7 * sign, abs=1e-3))
    until(lambda: newest(session, "motor.velocity") == 50 * sign)
    motor.angle, motor.velocity = 12.3 * sign, 10 * sign
    until(lambda: newest(session, "motor.angle") == approx(12.3 * sign, abs=1e-3))
    until(lambda: newest(session, "motor.velocity") == approx(10 * sign, abs=0.02))
    assert not session.status.warnings


def test_a_measured_factor_makes_commands_and_readings_true(lab):
    _, session = driving(lab, AkMotor(), given(AK, "torque_factor: 0.75"), 4)
    until(lambda: newest(session, "motor.torque") == approx(3, abs=0.01))
    motor = lab.keep(AkMotor())
    lab.session(lab.graph(given(AK_POSITION, "torque_factor: 0.5"), motor), arm=True)
    until(lambda: motor.kp == approx(200, abs=0.1))


def test_a_motor_that_gives_no_torque_is_told_of_only_while_armed(lab):
    body = AK.replace("in: 3", "in: swing") + "  swing: {type: sine, frequency: 2, amplitude: 3}\n"
    sound, dead = lab.keep(AkMotor()), lab.keep(AkMotor(measured=0))
    sessions = [lab.session(lab.graph(body, sound), arm=True), lab.session(lab.graph(body, dead))]
    until(lambda: sessions[1].status.ticks > 200)
    assert not sessions[1].status.warnings
    sessions[1].arm()
    warned(sessions[1], "'motor' does not follow its command")
    assert not sessions[0].status.warnings


def test_a_position_ramps_from_where_the_motor_is_and_holds(lab):
    motor = lab.keep(AkMotor())
    session = lab.session(lab.graph(AK_POSITION, motor), arm=True)
    until(lambda: motor.target == approx(2, abs=1e-3))
    session.emergency_stop()
    session.wait()
    stiff = [data for _, data in motor.drained().frames if data not in (NEUTRAL, ENABLE, DISABLE)]
    targets = np.array([int.from_bytes(data[:2]) for data in stiff]) * 25 / 65535 - 12.5
    assert targets[:3] == approx([1, 1, 1.25], abs=1e-3)
    assert (motor.enabled, motor.target, motor.kp) == (True, approx(2, abs=1e-3), approx(100, 0.01))


def test_a_position_outside_the_limits_is_not_armed(lab):
    motor = lab.keep(AkMotor(angle=7))
    session = lab.session(lab.graph(AK_POSITION, motor), arm=True)
    warned(session, "'motor' is at [7.0] rad, outside its limits")
    assert {data for _, data in motor.frames} == {NEUTRAL, DISABLE}
