import math

import pytest

import myoflow
from myoflow.engine.basics.units import conversion, parse_unit


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("mV", "microvolts", 1000),
        ("uV", "μV", 1),
        ("°/s", "rad/s", math.pi / 180),
        ("rpm", "deg/s", 6),
        ("Nm", "N·m", 1),
        ("N-mm", "N*m", 0.001),
        ("N·m·s/deg", "N m s/rad", 180 / math.pi),
        ("kg m^2", "g·cm²", 1e7),
        ("W/(kg s)", "W/kg/min", 60),
        ("psi", "kPa", 6.894757293168361),
        ("%", "1", 0.01),
        ("kHz", "1/ms", 1),
    ],
)
def test_conversions(source, target, factor):
    assert conversion(parse_unit(source), parse_unit(target)) == pytest.approx(factor, rel=1e-14)


@pytest.mark.parametrize("pair", [("Hz", "rad/s"), ("rad", "1"), ("mV", "N·m"), ("degC", "K")])
def test_unlike_units_do_not_convert(pair):
    with pytest.raises(myoflow.Error):
        conversion(*map(parse_unit, pair))


@pytest.mark.parametrize("text", ["", "9**9**9", "Ns", "m/(s/kg)", "2 m", "__import__", "V" * 999])
def test_what_is_no_unit_is_refused(text):
    with pytest.raises(myoflow.Error, match="not a known unit"):
        parse_unit(text)
