import numpy as np
import pytest

import myoflow
from myoflow.testing import run_block

X, Y = np.random.default_rng(0).normal(size=(2, 40))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x * sin(y) - 2 / (1 + x**2)", X * np.sin(Y) - 2 / (1 + X**2)),
        ("-x**2 + abs(y)**0.5 + x % 0.3", -(X**2) + np.abs(Y) ** 0.5 + X % 0.3),
        ("x if 0 < y <= 1 else clip(y, -1, 0.5)", np.where((Y > 0) & (Y <= 1), X, Y.clip(-1, 0.5))),
        (
            "(x > 0) + (y > 0 and not x > 1 or y < -1)",
            1.0 * (X > 0) + ((Y > 0) & (X <= 1) | (Y < -1)),
        ),
        ("atan2(y, x) + hypot(x, y) * sign(x)", np.arctan2(Y, X) + np.hypot(X, Y) * np.sign(X)),
        (
            "max(x, y) - min(exp(x), floor(y))",
            np.maximum(X, Y) - np.minimum(np.exp(X), np.floor(Y)),
        ),
    ],
)
def test_a_formula_equals_numpy(formula, expected, interpret):
    result = run_block("expression", {"x": X, "y": Y}, rate=1, formula=formula, interpret=interpret)
    assert result["out"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "units", "value", "unit"),
    [
        ("sin(x)", {"x": "deg"}, 0.5, None),
        ("floor(x * y)", {"x": "ms", "y": "kHz"}, 60, None),
        ("x * y % 1", {"x": "ms", "y": "Hz"}, 0.06, None),
        ("x + y", {"x": "mV", "y": "V"}, 2030, "mV"),
        ("x > 1 V", {"x": "mV"}, 0, None),
        ("x * y", {"x": "µV", "y": "V/mV"}, 0.06, "V"),
        ("x / y", {"x": "V", "y": "mV"}, 15000, None),
        ("sqrt(x**2) + 1 m/s", {"x": "cm/s"}, 130, "cm/s"),
        ("cos(2 * pi * y * x)", {"x": "ms", "y": "Hz"}, np.cos(2 * np.pi * 0.06), None),
    ],
)
def test_units_are_followed_through_a_formula(formula, units, value, unit):
    result = run_block("expression", {"x": [30], "y": [2]}, rate=1, units=units, formula=formula)
    assert (result["out"][0], result.units["out"]) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x + 1 s", "has s where mV is needed"),
        ("x.real", "cannot hold"),
        ("[x][0]", "cannot hold"),
        ("'text'", "cannot hold"),
        ("x ^ 2", "power as **"),
        ("eval(x)", "cannot call 'eval'"),
        ("self", "not one of its inputs"),
        ("min(x)", "takes 2 values"),
        ("x = 1", "cannot be read"),
        ("x # + 1", "cannot be read"),
        ("-" * 500 + "x", "nests over"),
        ("9" * 400, "not a number"),
    ],
)
def test_anything_else_is_refused(formula, expected):
    with pytest.raises(myoflow.Error) as caught:
        run_block("expression", {"x": [1]}, rate=1, units={"x": "mV"}, formula=formula)
    assert expected in str(caught.value)


@pytest.mark.parametrize("formula", ["sin(x * pi / 180)", "x / 57.3", "(pi / 180) * x"])
def test_degrees_are_not_converted_twice(formula):
    with pytest.raises(myoflow.Error, match="converted for you"):
        run_block("expression", {"x": [30]}, rate=1, units={"x": "deg"}, formula=formula)


def test_names_that_the_generated_code_uses_are_free_for_inputs():
    inputs = {"self": [2], "np": [3], "µ": [4]}
    assert run_block("expression", inputs, rate=1, formula="self * np + µ")["out"][0] == 10


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine_are_right_to_the_last_digits(name):
    x = np.r_[np.random.default_rng(0).uniform(-1.5, 1.5, 100_000), 0, 1e-300, 1, -1, 1e9]
    y = run_block("expression", {"x": x}, rate=1, formula=f"{name}(x)")["out"]
    np.testing.assert_array_max_ulp(y, getattr(np, name)(x), 2)
