"""What ends a run."""

from __future__ import annotations

from ..engine.errors import Error


class Fault(Error):
    """A cause for making every output safe, in words that follow "stopped:"."""


def cause_of(error: BaseException) -> str:
    text = str(error).strip().rstrip(".")
    return text if isinstance(error, Error) else f"{type(error).__name__}: {text}".rstrip(": ")


def device_fault(name: str, error: BaseException) -> Fault:
    return Fault(f"the device '{name}' failed: {cause_of(error)}")
