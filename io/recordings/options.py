"""What a user can say about recordings that the files themselves leave open."""

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

from ...engine import Error, shown, suggest

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
_RATE_UNITS = {"hz": 1.0, "khz": 1e3}
_DURATION_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}


@dataclass(frozen=True)
class InputOptions:
    """How recordings are read, and how they meet a graph's inputs. Rates are in Hz, times in s."""

    maps: Mapping[str, str] = field(default_factory=dict)
    events: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    input_rate: float | None = None
    duration: float | None = None
    gaps: str = "stop"
    align: str = "clock"
    time_column: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        _choose("--gaps", self.gaps, ["stop", "hold", "interpolate"])
        _choose("--align", self.align, ["clock", "start"])
        _choose("--time-unit", self.time_unit, list(TICKS_PER_SECOND))
        _choose("--decimal", self.decimal, ["point", "comma"])
        parse_rate(self.input_rate)
        parse_duration(self.duration)
        if self.encoding is not None:
            try:
                b"0".decode(codecs.lookup(self.encoding).name, "replace")
            except (LookupError, ValueError):
                raise Error(
                    f"--encoding {shown(self.encoding)} is not a text encoding. "
                    "Give one such as utf-8, cp1252 or shift_jis."
                ) from None


def parse_rate(value: str | float | None) -> float | None:
    """A rate in Hz from `2000`, `"2000 Hz"` or `"2kHz"`."""
    return _positive(value, _RATE_UNITS, "--input-rate", "2000Hz")


def parse_duration(value: str | float | None) -> float | None:
    """A time in seconds from `30`, `"500 ms"` or `"2min"`."""
    return _positive(value, _DURATION_UNITS, "--duration", "30s")


def _positive(value: object, units: dict[str, float], flag: str, example: str) -> float | None:
    if value is None:
        return None
    number = float(value) if isinstance(value, Real) else math.nan
    match = re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*([a-z]*)", str(value).strip().lower())
    if isinstance(value, str) and match and (not match[3] or match[3] in units):
        number = float(match[1] + (match[2] or "")) * units.get(match[3], 1.0)
    if not 1e-9 <= number <= 1e9:
        raise Error(f"{flag} {shown(value)} must be a positive amount, such as {example}.")
    return number


def _choose(flag: str, value: str | None, choices: list[str]) -> None:
    if value is not None and value not in choices:
        raise Error(f"{flag} cannot be {shown(value)}. {suggest(value, choices)}")
