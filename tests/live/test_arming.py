import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

import myoflow

from .rigging import MOTOR, STEADY, outlet, until

JOINT = """
params:
  target: 40 deg
blocks:
  joint:
    {type: udp_out, in: $target, port: PORT, format: float64, low: 0, high: 90, ramp: 50 ms, MORE}
"""


def test_a_device_starts_disarmed_ramps_in_and_ends_safe(lab):
    motor = lab.motor()
    session = lab.session(lab.graph(STEADY, motor))
    until(lambda: session.status.ticks > 10)
    assert set(motor.values) == {-1}
    assert (session.devices, session.status.armed) == (["motor"], False)
    for _ in range(2):
        motor.rows.clear()
        session.arm()
        motor.reaches(2)
        # 20 ms is four ticks.
        assert list(dict.fromkeys([-1, *motor.values])) == [-1, -0.25, 0.5, 1.25, 2]
        session.disarm()
        motor.reaches(-1)
    session.arm()
    motor.reaches(2)
    session.stop()
    assert (motor.final(), session.status.state) == (-1, "stopped")


def test_a_command_is_clipped_to_the_limit_and_the_user_is_told(lab):
    motor = lab.motor()
    session = lab.session(lab.graph(STEADY, motor), arm=True)
    session.set(level=8)
    motor.reaches(5)
    assert max(motor.values) == 5
    assert session.status.warnings == ("The command for 'motor' was clipped to its limits.",)
    until(lambda: session.status.level == 1)
    rows = session.read()
    assert (rows["motor.in"][-1], rows["motor.sent"][-1]) == (8, 5)


def test_a_position_ramps_from_its_start_and_holds_where_it_was(lab):
    joint = lab.motor()
    session = lab.session(lab.graph(JOINT.replace("MORE", "start: 10 deg"), joint))
    until(lambda: session.status.ticks > 5)
    assert joint.values == []
    session.arm()
    joint.reaches(40)
    assert_allclose(list(dict.fromkeys(joint.values)), np.linspace(10, 40, 11))
    session.emergency_stop()
    session.wait()
    assert joint.final() == 40


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ("in: 1, high: 5", "low is missing"),
        ("in: 1, low: -5", "high is missing"),
        ("in: 1, low: 5, high: -5", "low must be under high"),
        ("in: 1, low: -5, high: .inf", "finite"),
        ("in: 1, low: 1, high: 5", "safe value must lie from low to high"),
        ("in: 1, low: 0, high: 5, ramp: 0", "ramp"),
        ("in: 1 deg, low: 0, high: 5", "Give `start`"),
        ("in: 1, low: 0, high: 5, enable: 1", "Gate its signal"),
    ],
)
def test_a_graph_cannot_leave_out_a_safeguard(lab, settings, cure):
    with pytest.raises(myoflow.Error, match=cure):
        lab.graph(f"blocks:\n  motor: {{type: udp_out, port: 5006, {settings}}}\n")


def test_a_device_does_not_ignore_the_safe_value_of_the_output_that_feeds_it(lab):
    body = """
    blocks:
      arm: {type: subgraph, file: arm_hill_pam.yaml, in: {emg: 0, angle: 0, measured_pressure: 0}}
      valve: {type: udp_out, in: arm.valve, port: 5006, low: -1, high: 1}
    """
    with pytest.raises(myoflow.Error, match=r"'valve' would take 0 .* `safe: -1`"):
        myoflow.LiveSession(lab.graph(body, rate=1500))
    stated = body.replace("high: 1", "high: 1, safe: -1")
    assert myoflow.LiveSession(lab.graph(stated, rate=1500)).devices == ["valve"]


def test_an_unfitted_graph_arms_only_with_the_override(lab):
    motor = lab.motor()
    body = f"""
    blocks:
      knee:
        type: subgraph
        file: knee_volitional.yaml
        in: {{hamstring: 0, quadriceps: 0, angle: 0, velocity: 0}}
      motor: {MOTOR}, in: knee.torque}}
    """
    session = lab.session(lab.graph(body, motor, rate=1000))
    with pytest.raises(myoflow.Error, match="not armed: .*myoflow fit.*--unfitted"):
        session.arm()
    assert not session.status.armed
    session.arm(unfitted=True)
    motor.reaches(0)


def test_a_refused_change_leaves_the_run_as_it_was(lab):
    motor = lab.motor()
    session = lab.session(lab.graph(STEADY, motor), arm=True)
    for changes in ({"level": 10}, {"level": np.nan}, {"levle": 1}, {"level": 1, "motor.high": 50}):
        with pytest.raises(myoflow.Error):
            session.set(changes)
    motor.reaches(2)
    assert set(session.read()["motor.in"]) == {2}
    session.set(level=3)
    motor.reaches(3)


def test_the_timer_runs_the_ticks_of_the_offline_run(lab):
    graph = myoflow.load("sim/ankle_adaptive_gain")
    session = lab.session(graph, duration="300 ms")
    session.wait()
    live, offline = session.read(), graph.run(duration=0.3)
    assert all(np.array_equal(live[name], offline[name]) for name in graph.outputs)
    stamps = session._board.rows(0, session._job.layout.span("timing", "stamp"))[1]
    assert_allclose(np.diff(stamps[:, 0]), 1 / graph.rate, atol=1e-8)


def test_a_backlog_of_samples_does_not_hurry_the_ramp(lab):
    motor, source = lab.motor(), outlet(["x"])
    block = MOTOR.replace("20 ms", "10 s")
    graph = lab.graph(f"inputs: {{x: {{}}}}\nblocks:\n  motor: {block}, in: x}}\n", motor)
    session, began = lab.session(graph, source.address, arm=True), time.monotonic()
    source.push_chunk([[4]] * 2000)
    until(lambda: session.status.ticks == 2000)
    sent = session.read()["motor.sent"]
    assert -1 < sent.max() <= -1 + 5 * (time.monotonic() - began + 0.1) / 10
