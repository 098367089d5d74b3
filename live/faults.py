"""What ends a run."""

from __future__ import annotations

from ..engine import Error


class Fault(Error):
    """A cause for making every output safe, in words that follow "stopped:"."""


class Silence(Fault):
    """A source that had begun has paused."""


class DeviceFault(Fault):
    """The driver of the block `device` raised this fault's `__cause__`."""

    device: str


def cause_of(error: BaseException) -> str:
    text = str(error).strip().rstrip(".")
    return text if isinstance(error, Error) else f"{type(error).__name__}: {text}".rstrip(": ")


def device_fault(name: str, error: BaseException) -> Fault:
    fault = DeviceFault(f"the device '{name}' failed: {cause_of(error)}")
    fault.device = name
    return fault
