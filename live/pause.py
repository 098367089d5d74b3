"""Waiting for lost sources to come back, with the run's outputs safe and its state kept."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from ..engine import Error
from ..io.drivers.base import Actuator, Driver
from ..io.lsl.inlet import Disconnected, Inlet
from .faults import DeviceFault, Silence, cause_of
from .feeds import Feed, Pacer, Tell
from .intake import Intake

_STEADY_SECONDS = 0.5
_BACKLOG_PACE = 1.5
"""Samples that come this much faster than their rate are old ones."""
_RETRY_SECONDS = 0.5


def is_loss(error: BaseException, drivers: Mapping[str, Driver]) -> bool:
    """Whether a source has only gone away. A commanded device that fails may not be safe."""
    if isinstance(error, DeviceFault):
        return not isinstance(drivers[error.device], Actuator)
    return isinstance(error, Silence | Disconnected)


class _Over(Exception):  # noqa: N818
    """The pause has ended."""


class Pause:
    """Searching and opening take time, so threads do that while the loop tends its devices."""

    def __init__(
        self, intake: Intake, drivers: Mapping[str, Driver], lab_network: bool, tell: Tell
    ) -> None:
        self._drivers, self._lab_network, self._tell = drivers, lab_network, tell
        self._flows = [_Flow(feed) for feed in filter(None, [intake.pacer, *intake.feeds])]
        self._inlets = {inlet.label: inlet for inlet in intake.inlets}
        self._menders: dict[str, threading.Thread] = {}
        self._found: dict[str, Inlet] = {}
        self._told: set[str] = set()
        self._over = threading.Event()
        self.silent: set[str] = set()
        """The labels of the sources that have been missed."""

    def all_are_back(self, now: float) -> bool:
        """Pass over whatever has come. It does not wait."""
        return all([self._is_back(flow, now) for flow in self._flows])  # noqa: C419

    def __enter__(self) -> Pause:
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        for flow in self._flows:
            flow.feed.forget()

    def _is_back(self, flow: _Flow, now: float) -> bool:
        label = flow.feed.label
        inlet, mender = self._inlets.get(label), self._menders.get(label)
        if mender and not mender.is_alive():
            del self._menders[label]
            if inlet and label in self._found:
                inlet.take_over(self._found.pop(label))
            flow.begin_again()
        elif mender and not inlet:
            return False
        try:
            return flow.is_steady(now)
        except Error as error:
            if not is_loss(error, self._drivers):
                raise
            flow.interrupt()
            self.silent.add(label)
            if isinstance(error, DeviceFault):
                self._mend(label, self._reopen, self._drivers[error.device])
            elif inlet:
                self._mend(label, self._search, inlet)
            return False

    def _mend(self, label: str, attempt: Callable[..., bool], source: object) -> None:
        def work() -> None:
            with suppress(_Over):
                while True:
                    self._check()
                    try:
                        if attempt(source):
                            return
                    except _Over:
                        raise
                    except Exception as error:
                        self._complain(label, error)
                    self._over.wait(_RETRY_SECONDS)

        if label not in self._menders:
            self._menders[label] = threading.Thread(target=work, daemon=True)
            self._menders[label].start()

    def _search(self, inlet: Inlet) -> bool:
        if found := inlet.successor(self._lab_network, self._check):
            self._found[inlet.label] = found
        return found is not None

    def _reopen(self, driver: Driver) -> bool:
        with suppress(Exception):
            driver.close()
        self._over.wait(_RETRY_SECONDS)
        self._check()
        driver.open()
        return True

    def _check(self) -> None:
        if self._over.is_set():
            raise _Over

    def _complain(self, label: str, error: Exception) -> None:
        cause = cause_of(error)
        if label not in self._inlets:
            cause = f"{label} cannot be opened ({cause})"
        if cause not in self._told and not self._over.is_set():
            self._told.add(cause)
            self._tell("warning", f"Still waiting: {cause}.")


class _Flow:
    """Whether a source has sent for a while with no gap, and no faster than its rate."""

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self.interrupt()

    def interrupt(self) -> None:
        self._since, self._came = math.inf, 0.0

    def begin_again(self) -> None:
        """On a new connection, a signal that the graph needs must be heard again."""
        self.interrupt()
        self.feed.heard = math.inf

    def is_steady(self, now: float) -> bool:
        feed = self.feed
        self._came += feed.pass_over(now)
        feed.check_silence(now)
        if feed.heard == math.inf:
            return not isinstance(feed, Pacer) and feed.settle(now) and feed.heard == math.inf
        backlog = self._came > _BACKLOG_PACE * (now - self._since) + feed.stale
        if feed.heard == now and backlog:  # As it is at first, when `_since` is infinite.
            self._since, self._came = now, 0.0
        return feed.stale == math.inf or feed.heard - self._since >= _STEADY_SECONDS
