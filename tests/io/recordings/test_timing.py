import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from myoflow.io.recordings.clocks import from_counter, from_stamps


def steady(timing):
    return timing.rate is not None and not len(timing.gaps) and not len(timing.backward)


@pytest.mark.parametrize("count", [200, 3000, 40_000])
@pytest.mark.parametrize(
    ("rate", "decimals"),
    [(2000, 3), (2000, 4), (1000, 2), (2048, 4), (1024, 3), (960, 3), (1500, 3), (60, 2), (120, 3)],
)
def test_rounded_times_give_the_true_rate(rate, decimals, count):
    timing = from_stamps(np.round(np.arange(count) / rate, decimals))
    assert steady(timing)
    assert timing.rate == (rate if count > 200 else approx(rate, rel=0.01))
    assert abs(timing.start) <= 10.0**-decimals


@pytest.mark.parametrize("jitter", [0.05, 0.2, 0.45, 2])
@pytest.mark.parametrize("seed", range(3))
def test_jitter_is_not_damage(jitter, seed):
    noise = np.random.default_rng(seed).uniform(-jitter, jitter, 5000)
    timing = from_stamps(1.7e9 + (np.arange(5000) + noise) / 1000)
    assert steady(timing) and timing.rate == 1000


@pytest.mark.parametrize("packet", [4, 10, 32])
def test_samples_stamped_by_the_packet_are_steady(packet):
    arrival = np.random.default_rng(0).exponential(0.001, 9600 // packet)
    stamps = np.repeat(np.arange(len(arrival)) * packet / 500 + arrival, packet)
    timing = from_stamps(stamps)
    assert steady(timing) and timing.rate == 500


@pytest.mark.parametrize("count", [12, 100, 5000])
def test_one_lost_sample_is_found(count):
    timing = from_stamps(np.round(np.delete(np.arange(count), 5) / 1000, 3))
    assert (timing.rate, timing.gaps.tolist(), timing.missing.tolist()) == (1000, [5], [1])


@pytest.mark.parametrize("loss", [0.002, 0.02, 0.2])
def test_many_lost_samples_do_not_pass_for_a_slower_rate(loss):
    slots = np.flatnonzero(np.random.default_rng(1).random(8000) > loss)
    timing = from_stamps(np.round(slots / 1000, 3))
    assert timing.rate == 1000
    assert_array_equal(timing.slot_of_sample(np.arange(len(slots))), slots - slots[0])


@pytest.mark.parametrize(("jitter", "lost"), [(0.1, 1), (0.3, 5), (2, 50)])
def test_a_gap_shows_through_jitter(jitter, lost):
    slots = np.delete(np.arange(6000), np.s_[2500 : 2500 + lost])
    noise = np.random.default_rng(2).uniform(-jitter, jitter, len(slots))
    timing = from_stamps((slots + noise) / 1000)
    assert (timing.gaps.tolist(), timing.missing.tolist()) == ([2500], [lost])


def test_a_gap_shows_through_rounding():
    slots = np.delete(np.arange(6000), np.s_[2500:2540])
    timing = from_stamps(np.round(slots / 2000, 3))
    assert (timing.rate, timing.gaps.tolist(), timing.missing.tolist()) == (2000, [2500], [40])


@pytest.mark.parametrize("count", [10, 2000])
def test_repeated_swapped_and_restarted_times_are_found(count):
    times = np.arange(count) / 1000
    assert from_stamps(np.insert(times, 5, times[4])).backward.tolist() == [5]
    assert from_stamps(times[[0, 1, 2, 4, 3, *range(5, count)]]).backward.tolist() == [4]
    assert from_stamps(np.tile(times, 2)).backward.tolist() == [count]


def test_a_drifting_clock_is_followed():
    slots = np.arange(200_000)
    true = 50 + slots / 1000.1 + 0.003 * np.sin(slots / 30_000)
    timing = from_stamps(true + np.random.default_rng(0).normal(0, 3e-4, len(slots)), 1000)
    assert steady(timing) and timing.rate == 1000
    assert_allclose(timing.time_of(slots), true, atol=2e-4, rtol=0)


@pytest.mark.parametrize("count", [8, 30, 300, 5000])
def test_a_variable_step_has_no_rate(count):
    assert from_stamps(np.cumsum(np.random.default_rng(3).uniform(0.001, 0.02, count))).rate is None


def test_a_counter_that_sticks_at_its_top_is_no_damage():
    assert steady(from_counter(np.minimum(np.arange(70_000.0), 65535), 1000))


def test_a_wrapping_counter_shows_lost_samples():
    timing = from_counter(np.delete(np.arange(1000), [255, 256, 700]) % 256.0, 250)
    assert (timing.gaps.tolist(), timing.missing.tolist()) == ([255, 698], [2, 1])
    assert timing.end == 999 / 250
