"""A block's state must not outlive the setting that it was built up under."""

import numpy as np
import pytest
from pytest import approx

import myoflow


def start(kind, output="", **settings):
    graph = myoflow.Graph()
    graph.add_output("y", graph.add("c", kind, graph.add_input("x"), **settings) + output)
    return graph.start()


def hold(runner, value, ticks):
    return runner.run({"x": np.full(ticks, value)})["y"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("meanwhile", [0, 500])
def test_a_pid_leaves_a_tightened_limit_as_soon_as_the_error_turns(sign, meanwhile):
    runner = start("pid", kp=1, ki=2, low=-10, high=10)
    assert hold(runner, sign, 2000)[-1] == approx(5 * sign)
    runner.set({"c.high" if sign > 0 else "c.low": sign})
    assert (hold(runner, sign, meanwhile) == sign).all()
    falling = 1 - 0.1 - 0.2 * np.arange(1, 101) / 1000
    assert hold(runner, -0.1 * sign, 100) == approx(sign * falling)


def test_a_pid_takes_a_first_limit_while_running():
    runner = start("pid", kp=1, ki=2)
    hold(runner, 1, 2000)
    runner.set({"c.high": 1})
    assert hold(runner, -0.1, 1) == approx(0.8998)


def test_a_pid_makes_no_jump_for_a_new_ki_or_a_wider_limit_and_gives_0_with_no_gain():
    runner = start("pid", kp=1, ki=2, low=-10, high=10)
    hold(runner, 1, 2000)
    runner.set({"c.ki": 0.5, "c.high": 20})
    assert hold(runner, 0, 10) == approx(4)
    runner.set({"c.ki": 0, "c.kp": 0})
    assert not hold(runner, 1, 10).any()
    runner.set({"c.ki": 2})
    assert hold(runner, 1, 1) == approx(0.002)


@pytest.mark.parametrize(
    ("kind", "output", "settings"),
    [("integrator", "", {}), ("admittance", ".angle", {"inertia": 0.01, "damping": 1})],
)
def test_other_integrals_leave_a_tightened_limit_at_once(kind, output, settings):
    runner = start(kind, output, high=10, **settings)
    assert hold(runner, 2, 2000)[-1] > 3.9
    runner.set({"c.high": 1})
    assert (hold(runner, -0.1, 100)[1:] < 1).all()


def test_a_motor_is_as_hot_after_its_rating_is_lowered_as_its_past_makes_it():
    runner = start("thermal_limit", ".out", continuous=10, peak=20, peak_time=1)
    hold(runner, 6, 30_000)
    runner.set({"c.continuous": 5})
    assert hold(runner, 20, 100) == approx(5)


def test_a_debounce_that_is_corrected_ends_the_wait():
    runner = start("stride_detector", ".stance", threshold=0.5, debounce=150)
    hold(runner, 0, 10)
    assert hold(runner, 1, 500).all()
    runner.set({"c.debounce": 0.15})
    assert not hold(runner, 0, 200)[150:].any()
