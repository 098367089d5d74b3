import pytest

from myoflow import Error
from myoflow.engine import positive
from myoflow.io.recordings.options import parse_duration, parse_rate


@pytest.mark.parametrize(
    "text", ["2000", "2kHz", " +2 KHZ", "2E3hz", "２０００", "2000/s", "2 1/ms"]
)
def test_a_rate_is_spelt_alike_everywhere(text):
    assert parse_rate(text) == positive(text, "Hz", "the rate") == 2000


@pytest.mark.parametrize("text", ["1800", "1800S", "1.8e6 MS", "30 Min", ".5H", "1800 seconds"])
def test_a_duration_is_spelt_alike_everywhere(text):
    assert parse_duration(text) == positive(text, "s", "the duration") == 1800


@pytest.mark.parametrize("value", ["long", "0", "-1s", "5 m", "5 Hz", "1,5", "1e12", "inf", [1, 2]])
def test_a_bad_duration_names_its_flag(value):
    with pytest.raises(Error, match=r"^--duration"):
        parse_duration(value)
