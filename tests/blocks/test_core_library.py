import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import signal, stats

from myoflow.testing import run_block

X = np.random.default_rng(0).normal(size=2000)
T = np.arange(2000) / 1000


def out(block, inputs=X, port="out", **params):
    inputs = inputs if isinstance(inputs, dict | int) else {"in": inputs}
    return run_block(block, inputs, rate=1000, **params)[port]


@pytest.mark.parametrize(
    ("block", "params", "expected"),
    [
        ("constant", {"value": "3 V"}, 3 + 0 * T),
        (
            "step",
            {"time": "0.3 s", "before": "500 mV", "after": "2 V"},
            np.where(T < 0.2995, 0.5, 2),
        ),
        ("ramp", {"slope": "60 V/min", "start": 1, "initial": "5 mV"}, 5 + 1000 * (T - 1).clip(0)),
        ("sine", {"frequency": 3, "phase": "90 deg", "offset": 1}, 1 + np.cos(6 * np.pi * T)),
        ("chirp", {"start": 1, "stop": 40, "duration": 2}, signal.chirp(T, 1, 2, 40, phi=-90)),
        ("pulse", {"period": 0.1, "width": 0.03, "start": 0.01}, (np.arange(2000) - 10) % 100 < 30),
        ("table", {"times": [0.5, 1], "values": [1, 3]}, np.interp(T, [0.5, 1], [1, 3])),
        (
            "table",
            {"times": [0, 0.1, 0.3], "values": [1, 2, 9], "between": "hold", "repeat": True},
            1 + (np.arange(2000) % 300 >= 100),
        ),
    ],
)
def test_a_source_equals_its_closed_form(block, params, expected):
    assert_allclose(out(block, 2000, **params), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "law"),
    [("gaussian", stats.norm(1, 2)), ("uniform", stats.uniform(1 - 12**0.5, 48**0.5))],
)
def test_noise_has_its_distribution_and_is_white_and_independent(kind, law):
    a, b = (out("noise", 50_000, kind=kind, mean=1, std=2, channels=2, seed=s) for s in (0, 1))
    assert stats.kstest(a[:, 0], law.cdf).pvalue > 0.01
    series = [a[1:, 0], a[:-1, 0], a[1:, 1], b[1:, 0], b[1:, 1]]
    assert np.abs(np.corrcoef(series) - np.eye(5)).max() < 0.02


@pytest.mark.parametrize(
    ("block", "params", "expected"),
    [
        ("gain", {"k": [2, -3]}, X[:, None] * [2, -3]),
        ("lookup", {"at": [-1, 0, 2], "values": [4, 1, 2]}, np.interp(X, [-1, 0, 2], [4, 1, 2])),
        ("saturate", {"low": -0.2, "high": 1}, X.clip(-0.2, 1)),
        ("dead_zone", {"threshold": 0.5}, np.sign(X) * (np.abs(X) - 0.5).clip(0)),
        ("rectify", {}, np.abs(X)),
        ("half_rectify", {}, X.clip(0)),
        ("compare", {"op": "<=", "threshold": X[5]}, X[5] >= X),
        ("delay", {"time": "4.6 ms"}, np.pad(X, (5, 0))[:-5]),
        ("derivative", {}, np.diff(X, prepend=X[0]) * 1000),
        ("integrator", {"initial": 2}, 2 + (np.cumsum(X) - X) / 1000),
        ("fir", {"taps": [0.5, -0.2, 0.1]}, signal.lfilter([0.5, -0.2, 0.1], 1, X)),
        ("notch", {"frequency": 60}, signal.lfilter(*signal.iirnotch(60, 30, 1000), X)),
        (
            "pid",
            {"kp": 2, "ki": 30, "kd": 0.1},
            2 * X + 0.03 * np.cumsum(X) + 100 * np.diff(X, prepend=X[0]),
        ),
    ],
)
def test_a_block_equals_numpy_or_scipy(block, params, expected):
    assert_allclose(out(block, **params), expected, atol=1e-9)


def test_sums_products_and_routing():
    pair, ones = {"a": X, "b": X[::-1]}, np.ones((2000, 2))
    assert_array_equal(out("sum", pair, signs="-+"), X[::-1] - X)
    assert_allclose(out("product", pair, signs="/*"), X[::-1] / X)
    joined = out("join", {"a": X, "b": ones}, units={"a": "mV", "b": "V"})
    assert_array_equal(joined, np.column_stack([X, 1000 * ones]))
    assert_array_equal(out("pick", joined, index=[2, 0]), joined[:, [2, 0]])


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass", "bandstop"])
def test_butterworth_equals_scipy(kind, order):
    upper = {"upper": 200} if "band" in kind else {}
    sections = signal.butter(order, [20, 200] if upper else 20, kind, fs=1000, output="sos")
    y = out("butterworth", kind=kind, order=order, cutoff=20, **upper)
    assert_allclose(y, signal.sosfilt(sections, X), atol=1e-11)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_critically_damped_is_3_db_down_at_its_cutoff_and_never_overshoots(order):
    for kind in ("lowpass", "highpass"):
        y = out("critically_damped", np.sin(2 * np.pi * 10 * T), kind=kind, order=order, cutoff=10)
        assert y[1000:].std() == approx(0.5)
    rise = out("critically_damped", np.ones(2000), order=order, cutoff=10)
    assert np.diff(rise).min() > -1e-12
    assert rise[-1] == approx(1)


@pytest.mark.parametrize("length", [1, 4, 15])
def test_moving_windows_equal_numpy(length):
    x = X.round(1)
    windows = sliding_window_view(np.pad(x, (length - 1, 0)), length)
    assert_allclose(out("moving_mean", x, ticks=length), windows.mean(1), atol=1e-12)
    assert_allclose(out("moving_rms", x, ticks=length) ** 2, (windows**2).mean(1), atol=1e-12)
    assert_array_equal(out("moving_median", x, ticks=length), np.median(windows, 1))


@pytest.mark.parametrize("block", ["moving_mean", "moving_rms", "moving_median"])
@pytest.mark.parametrize("spike", [np.nan, np.inf, 1e18])
def test_a_window_forgets_a_wild_sample(block, spike):
    y = out(block, np.r_[1, 1, spike, np.ones(30)], ticks=5)
    assert_array_equal(y[12:], 1)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_nan_or_infinity_into_a_limiter_gives_the_safe_value(bad):
    assert out("saturate", [bad], low=-5, high=5)[0] == 0
    assert out("saturate", [bad], low=2, high=5)[0] == 2
    assert out("rate_limit", [1, 1, bad, bad, bad, 1], slope=100) == approx(
        [0.1, 0.2, 0.1, 0, 0, 0.1]
    )


def test_a_unit_step_arrives_after_one_over_slope():
    y = out("rate_limit", np.ones(600), slope=2)
    assert y[249] == approx(0.5)
    assert y[500:] == approx(1)


def test_limits_cause_no_wind_up():
    error = np.where(T < 1, 5.0, -0.1)
    assert out("integrator", error, high=1)[[1000, 1100]] == approx([1, 0.99])
    assert out("pid", error, kp=0.1, ki=10, high=1)[[999, 1000]] == approx([1, 0.489])


def test_linear_systems_equal_scipy():
    system = ([3, 400], [1, 8, 400])
    expected = signal.lsim(system, X, T, interp=False)[1]
    a, b, c, _ = signal.tf2ss(*system)
    assert_allclose(
        out("transfer_function", numerator=system[0], denominator=system[1]), expected, atol=1e-10
    )
    assert_allclose(out("state_space", a=a, b=b, c=c), expected, atol=1e-10)
    lead = {"numerator": [2, 10], "denominator": [1, 50]}
    expected = signal.lfilter(*signal.bilinear(*lead.values(), 1000), X)
    assert_allclose(out("transfer_function", method="bilinear", **lead), expected, atol=1e-10)
    y = out("transfer_function", numerator=[2], denominator=[4, -2], domain="discrete")
    assert_allclose(y, signal.lfilter([0, 0.5], [1, -0.5], X), atol=1e-12)
    assert_allclose(out("transfer_function", numerator=3, denominator=2), 1.5 * X)


def test_logic():
    level, other = [0, 1, 1, 1, 0, 0, 1], [0, 0, 1, 0, 0, 1, 0]
    assert out("edge", level).tolist() == [0, 1, 0, 0, 0, 0, 1]
    assert out("edge", level, kind="falling").tolist() == [0, 0, 0, 0, 1, 0, 0]
    assert out("timer", level).tolist() == [0, 0, 0.001, 0.002, 0, 0, 0]
    assert out("counter", level, wrap=3).tolist() == [0, 1, 2, 0, 0, 0, 1]
    assert out("latch", {"set": level, "clear": other}).tolist() == [0, 1, 0, 1, 1, 0, 1]
    assert out("switch", {"when": other, "on": range(7)}).tolist() == [0, 0, 2, 0, 0, 5, 0]
    assert out("sample_hold", {"in": range(7), "when": other}).tolist() == [0, 0, 2, 2, 2, 5, 5]
    assert out("hysteresis", [2, 4, 2, 0, 2, 4, np.nan], low=1, high=3).tolist() == [
        0,
        1,
        1,
        0,
        0,
        1,
        0,
    ]


def test_a_bouncing_contact_gives_one_strike_and_a_standing_start_none():
    force = np.zeros(3000)
    force[:300] = force[1000:1600] = force[2100:2700] = 700
    force[1010:1020] = force[2140:2150] = 0
    force[1620:1630] = 300
    result = run_block("stride_detector", {"in": force}, rate=1000, threshold=100)
    assert np.flatnonzero(result["strike"]).tolist() == [1000, 2100]
    assert np.flatnonzero(result["lift"]).tolist() == [300, 1600, 2700]


def test_a_stride_runs_to_the_tick_before_the_next_strike():
    inputs = {"in": [9, -3, -2, 7, 1, 8, 0], "strike": [0, 1, 0, 1, 0, 1, 0]}
    assert out("stride_peak", inputs, "peak").tolist() == [0, 0, 0, -2, -2, 7, 7]
    assert out("stride_peak", inputs, "done").tolist() == [0, 0, 0, 1, 0, 1, 0]


def test_synthetic_emg_has_the_stated_rms_and_slows_with_fatigue():
    def median_frequency(x):
        frequencies, power = signal.welch(x, 1000, nperseg=512)
        return frequencies[np.searchsorted(np.cumsum(power), power.sum() / 2)]

    inputs = {"effort": np.full(100_000, 0.4), "antagonist": np.full(100_000, 0.5)}
    fresh = out("synthetic_emg", inputs, amplitude=2, cocontraction=0.2)
    assert fresh.std() == approx(1, rel=0.02)
    tired = out("synthetic_emg", inputs, amplitude=2, cocontraction=0.2, endurance=2)[50_000:]
    assert median_frequency(tired) / median_frequency(fresh) == approx(0.6, abs=0.08)
    assert tired.std() == approx(1.3, rel=0.03)
