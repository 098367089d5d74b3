import numpy as np
import pytest

from myoflow.testing import run_block

# Here every tick stands for a whole step.
pytestmark = pytest.mark.filterwarnings("ignore:.*stays on")


def tired_at(peak, amplitude=50, needed=10, **more):
    inputs = {"peak": peak, "amplitude": amplitude, "reference_peak": needed, "done": 1} | more
    inputs = {port: np.broadcast_to(values, len(peak)) for port, values in inputs.items()}
    return list(np.flatnonzero(run_block("fatigue_detector", inputs, rate=1)["tired"]))


def test_only_five_steps_in_a_row_under_a_third_of_the_best_are_fatigue():
    assert tired_at([6, 9] + [2.9] * 4 + [3.1] * 6 + [2.9] * 5) == [16]


def test_keeping_the_torque_up_with_three_times_the_current_is_fatigue():
    assert tired_at([10] * 12, amplitude=[25, 74] + [74] * 5 + [76] * 5) == [11]


def test_a_strong_muscle_eased_down_to_its_threshold_is_not_tired():
    amplitude = np.r_[45:22:-2.5, [22.5] * 10]
    assert tired_at(4 * (amplitude - 20), amplitude) == []


def test_a_silent_or_unmeasurable_muscle_is_tired():
    assert tired_at([0.3] * 5, responding=0) == tired_at([np.nan] * 5) == tired_at([0] * 5) == [4]


def test_the_envelope_keeps_the_settings_that_its_step_began_with():
    ticks = np.arange(1200)
    inputs = {
        "stepping": ticks % 300 < 200,
        "allow": (ticks != 350) & (ticks != 600),
        "start": 0.1 + 0 * ticks,
        "duration": np.where(ticks < 900, 0.3, 5),
        "amplitude": 10 + ticks,
    }
    wanted = np.zeros(1200)
    wanted[20:80], wanted[320:350], wanted[920:1100] = 10, 80, 80
    assert np.array_equal(run_block("stimulation_envelope", inputs, rate=200)["current"], wanted)
