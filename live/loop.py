"""The real-time loop. Run as a module, it is the process that a guardian starts."""

from __future__ import annotations

import gc
import os
import pickle
import struct
import time
import traceback
from collections.abc import Iterable
from contextlib import suppress
from math import inf, isfinite
from typing import Any

import numpy as np

from ..engine.errors import Error, listing
from ..engine.interpreter import StepError
from ..engine.tuning import Patch
from ..io.drivers.base import Actuator, Driver
from ..io.lsl.outlet import LINGER_SECONDS
from ..io.lsl.settings import library
from ..io.record import split, unpack_graph
from . import board as cell
from . import children, priority
from .alerting import Alerter
from .board import ARM, BEAT, HALT, PATCHES_SENT, ROWS, Board, Halt, Phase
from .easing import Easing
from .faults import Fault, cause_of
from .gates import DRAIN_SECONDS, Gate, import_drivers
from .inspection import Inspector
from .intake import Intake
from .job import TIMING, Job, finishing_wires, stream_blocks
from .learning import Keepsake
from .outputs import Outputs
from .pause import Pause, is_loss
from .timer import Timer

_HALT_FAULTS = {
    Halt.ORPHANED: "the program that started the run has ended",
    Halt.UNGUARDED: "the process that guards the loop has ended or frozen",
    Halt.EMERGENCY: "emergency stop",
}
_LASTED = "the run has lasted its duration"
_LONGEST_PULSE_SECONDS = 0.01
_INSPECTION_SECONDS = 0.25
_HEAD_START_SECONDS = 0.05
_MOST_DOUBTS = 100
_TIMING = struct.Struct(f"{len(TIMING)}d")


class _Stop(Exception):  # noqa: N818
    """An ordinary end."""


class Loop:
    """Inputs, kernel, outputs, once for each tick, until it is told to stop or finds a fault."""

    def __init__(self, job: Job, board: Board) -> None:
        self.job, self.board, self.control = job, board, board.control
        self.tell = board.loop_log.post
        self.drivers: dict[str, Driver] = {}
        self.values = np.zeros(job.layout.columns)
        self.row: Any = self.values.data
        self.outputs = Outputs(job.layout, self.row)
        self.outlets = self.outputs.outlets
        self.ticks, self.patches, self.permit, self.busy = 0, 0.0, 0.0, False
        self.inspected, self.paused_at = 0.0, None

    def run(self) -> None:
        ending, failure = ("stop", _LASTED), None
        try:
            self._compile()
            self._connect()
            self._run_through_pauses()
        except _Stop as stop:
            ending = "stop", str(stop)
        except BaseException as error:
            failure = error
            if self.control[cell.PHASE] >= Phase.WAITING:
                ending = "fault", cause_of(error)
            else:
                whole = isinstance(error, Error) and not isinstance(error, Fault)
                ending = "error", str(error) if whole else f"{cause_of(error)}."
        finally:
            self._shut_down(*ending)
        if failure and os.environ.get("MYOFLOW_TRACEBACK"):
            traceback.print_exception(failure)  # Only now, since a terminal can block.

    def _compile(self) -> None:
        layout = self.job.layout
        graph = unpack_graph(self.job.graph)
        self.plan, self.runner = graph._plan, graph.start(watch=layout.groups["watched"])
        shape = self.runner._program.cells, self.plan.inputs, self.runner._ports
        if shape != (self.job.buffer_cells, layout.groups["inputs"], layout.computed):
            raise Error("a file of blocks has changed since it was loaded. Start again.")
        self.values[layout.span("sent")] = np.nan
        views = layout.views(self.values, "inputs", "outputs", "watched")
        for view, port in zip(views, self.plan.inputs.values(), strict=False):
            view[:] = port.default or 0
        self.advance = self.runner._kernel.stepper(views)
        self.inputs, self.computed = (self.row[layout.span(g)] for g in ("inputs", "outputs"))
        self.timing_at = 8 * layout.span("timing").start
        self.pulses = [self.row[layout.span("watched", w)] for w in finishing_wires(self.plan)]
        self.events = [
            index
            for name, port in self.plan.inputs.items()
            for index in range(layout.columns)[layout.span("inputs", name)]
            if port.is_event
        ]
        # The first tick and the first lap of the ring would otherwise wait for their pages.
        with suppress(StepError):
            self.advance()
        self.runner.reset()
        self.board.ring[:] = 0
        self.easing = self.outputs.easing = Easing(self.runner, layout, self.values, self.board)
        self.alerter = Alerter(self.runner, self.board)
        self.keepsake = Keepsake(self.runner, self.board)
        self.doubts: set[str] = set()
        self._tell_doubts(map(str, self.plan.doubts))

    def _connect(self) -> None:
        job, offset = self.job, 0.0
        import_drivers(job)
        if job.streams or job.publications or stream_blocks(self.plan):
            offset = library(job.lab_network).local_clock() - time.perf_counter()
        self.offset = offset
        gc.collect()
        gc.freeze()
        # Before LSL starts its threads, which inherit the priority.
        self.control[cell.REALTIME] = job.realtime and priority.raise_priority(priority.LOOP)
        for publication in job.publications:
            self.outputs.add_stream(publication)
        self.intake = Intake(job, self.plan, self.row, offset, self.tell)
        self.intake.add_streams(self._check_halt)
        self.control[cell.PHASE] = Phase.OPENING
        for name, node in self.plan.devices.items():
            self._check_halt()
            if isinstance(driver := node.designed.block, Driver):
                self._open(name, driver)
                self.intake.add_driver(name, driver)
            if isinstance(driver, Actuator):
                gate = Gate(name, driver, self.plan.rate / node.every, self.tell)
                self.outputs.add_device(gate, node.every)
        # A stream's pauses would hold a pulse's current on, so pulses to a device keep to a timer.
        self.intake.arrange(on_timer=bool(self.pulses and self.outputs.gates))
        self.clock = self.intake.pacer or Timer(self.plan.rate, offset)
        self.inspector = Inspector(self.runner, self.intake, self.drivers, self.board)
        self.intake.connect()

    def _open(self, name: str, driver: Driver) -> None:
        try:
            driver.open()
        except Exception as error:
            message = f" could not be opened: {cause_of(error)}."
            raise Error(str(self.plan.nodes[name].instance.problem(message))) from error
        self.drivers[name] = driver

    def _run_through_pauses(self) -> None:
        self.control[cell.PHASE], loss = Phase.WAITING, None
        while True:
            try:
                if loss:
                    self._pause(loss)
                self._await_sources()
                return self._run_ticks()
            except Error as error:
                if not (self.job.reconnect and is_loss(error, self.drivers)):
                    raise
                loss = error

    def _pause(self, loss: Error) -> None:
        """Safe and disarmed, with no ticks, until every source flows again."""
        self.board.revoke_arming()
        self.control[cell.PHASE] = Phase.WAITING
        try:
            if failure := self._finish_pulse():
                raise failure
            self.busy = False
            if self.permit:
                self._disarm()
        except Fault as fault:
            raise Fault(f"{cause_of(loss)}, and then {fault}") from fault
        self.outputs.pause()
        if self.paused_at is None:
            self.paused_at, cause = time.perf_counter(), cause_of(loss)
            text = f"Paused and disarmed at {self.ticks / self.plan.rate:.6g} s: {cause}."
            self.tell("pause", text, cause=cause)
        if self.ticks >= self.job.ticks:
            raise _Stop(_LASTED)
        with Pause(self.intake, self.drivers, self.job.lab_network, self.tell) as pause:
            while not pause.all_are_back(self._idle()):
                time.sleep(0.002)
        self.outputs.moved |= {n for n in self.drivers if f"the device '{n}'" in pause.silent}
        self.values[self.events] = 0

    def _idle(self) -> float:
        """What must go on while there are no ticks. Returns the time."""
        self.control[BEAT] += 1
        self._obey(may_arm=False)
        self.outputs.rest(now := time.perf_counter())
        if now - self.inspected > _INSPECTION_SECONDS:
            self._inspect(now)
        return now

    def _inspect(self, now: float) -> None:
        self.inspected = now
        self.inspector.inspect(now)
        self.alerter.catch_up()
        self.keepsake.keep()

    def _await_sources(self) -> None:
        """Keep the devices at rest until every regular source has begun."""
        pacer, began, first_sample = self.intake.pacer, time.perf_counter(), 0.0
        while True:
            self._idle()
            if pacer and not first_sample and not (first_sample := pacer.wait()):
                pacer.check_silence(time.perf_counter())
            now = time.perf_counter()
            silent = [feed for feed in self.intake.feeds if not feed.settle(now)]
            if not silent and (first_sample or not pacer):
                return
            if pacer and first_sample and now - first_sample > _HEAD_START_SECONDS:
                pacer.discard()
                first_sample = 0.0
                self.values[self.events] = 0
            silent += [pacer] if pacer and pacer.heard == inf else []
            self.inspector.waiting(silent, now - began > self.job.limits.wait)
            if first_sample or not pacer:
                time.sleep(0.001)

    def _run_ticks(self) -> None:
        control, clock, feeds = self.control, self.clock, self.intake.feeds
        pacer, limit, overrun = self.intake.pacer, self.job.ticks, self.job.limits.overrun
        period, check_state = 1 / self.plan.rate, self.inspector.check_state
        watch_alerts = self.alerter.watch if self.plan.warnings else None
        self._tell_of_beginning()
        self.inspector.restart()
        control[cell.PHASE] = Phase.RUNNING
        clock.restart()
        now = self.inspected = time.perf_counter()
        clock.lateness = clock.behind = 0.0
        while True:
            if (
                control[HALT]
                or control[ARM] != self.permit
                or control[PATCHES_SENT] != self.patches
            ):
                self._obey(may_arm=now > 0)
            if clock.behind > overrun:
                raise Fault(
                    f"overrun: the loop fell {clock.behind * 1e3:.0f} ms behind. Lower the rate, "
                    "or close other programs"
                )
            if now:
                for feed in feeds:
                    feed.advance(clock.stamp, now, clock.caught_up)
                if not isfinite(sum(self.inputs)):
                    self._refuse_non_finite("inputs")
                self._tick(now, clock.stamp, clock.lateness)
                if watch_alerts:
                    watch_alerts()
                check_state()
                if clock.behind > period:
                    control[cell.MISSED] += 1
                if clock.lateness > control[cell.WORST]:
                    control[cell.WORST] = clock.lateness
                if self.ticks >= limit:
                    return
                if now - self.inspected > _INSPECTION_SECONDS:
                    self._inspect(now)
                    self.inspector.check_rate(now)
            else:
                now = time.perf_counter()
                if pacer:
                    pacer.check_silence(now)
                if now - self.inspected > 2 * _INSPECTION_SECONDS:
                    self._inspect(now)
            control[BEAT] += 1
            now = clock.wait()

    def _tell_of_beginning(self) -> None:
        if self.paused_at is not None:
            self.board.revoke_arming()
            seconds, self.paused_at = time.perf_counter() - self.paused_at, None
            text = f"Every source is back after {seconds:.1f} s. The run goes on, disarmed."
            self.tell("resume", text, seconds=seconds)
        if not self.ticks:
            self.tell("start", "the first tick")

    def _tick(self, now: float, stamp: float, lateness: float) -> None:
        """Run the kernel on the inputs as they stand, send its outputs, and publish the row."""
        try:
            self.advance()
        except StepError as error:
            self.busy = False
            raise self.runner._failure(error) from None
        tick, was_busy, level = self.ticks, self.busy, 0.0
        if self.pulses:
            self.busy = any(max(wire) >= 0.5 for wire in self.pulses)
        if self.easing.fades:
            self.easing.advance(hurried=self.clock.behind > self.job.limits.overrun / 2)
        sound = isfinite(sum(self.computed)) or np.isfinite(self.computed).all()
        try:
            if sound:
                level = self.outputs.send(tick, stamp, not was_busy)
            elif was_busy:
                level = self.outputs.send_finite(tick)
            else:
                self.busy = False
        finally:
            spent = time.perf_counter() - now
            timing = tick, lateness, spent, level, stamp, now + self.offset
            _TIMING.pack_into(self.row, self.timing_at, *timing)
            at = tick % len(self.board.ring) * len(self.row)
            self.board.cells[at : at + len(self.row)] = self.row
            self.control[ROWS] = self.ticks = tick + 1
        for index in self.events:
            self.row[index] = 0.0
        if not sound:
            self._refuse_non_finite("outputs")

    def _refuse_non_finite(self, group: str) -> None:
        layout = self.job.layout
        arrays = split(self.values[None, layout.span(group)], layout.groups[group])
        if names := [f"'{name}'" for name, a in arrays.items() if not np.isfinite(a).all()]:
            raise Fault(f"a value that is not finite (NaN or infinity) in {listing(names, 4)}")

    def _check_halt(self) -> None:
        if not (cause := int(self.control[HALT])):
            return
        if cause in _HALT_FAULTS:
            raise Fault(_HALT_FAULTS[Halt(cause)])
        raise _Stop("the run was stopped" + " by a signal" * (cause == Halt.SIGNALLED))

    def _obey(self, may_arm: bool) -> None:
        """What the owner has asked for, between two ticks."""
        self._check_halt()
        control = self.control
        if self.busy and self.permit:  # A pulse's two phases must see the same values.
            return
        if (sent := control[PATCHES_SENT]) != self.patches:
            self._answer(pickle.loads(self.board.mailbox[: int(control[cell.PATCH_BYTES])]))
            control[cell.PATCHES_DONE] = self.patches = sent
        if (permit := control[ARM]) != self.permit and not self.busy:
            if self.permit:
                self._disarm()
            elif permit != self.board.permit():
                control[ARM] = 0
            elif may_arm:
                self._arm(permit)

    def _answer(self, message: Any) -> None:
        """A change of parameters; or None, which asks for the present state."""
        if message is None:
            self.keepsake.keep()
            self.board.mailbox[: self.runner._buffer.nbytes] = self.runner._buffer.tobytes()
            return
        text, changes, constants, states, doubts = message
        if self.permit:
            self.easing.begin()
        self.runner._apply(Patch({}, constants, states))
        self.tell("set", text, changes=changes)
        self._tell_doubts(doubts)

    def _tell_doubts(self, doubts: Iterable[str]) -> None:
        for doubt in doubts:
            if doubt not in self.doubts and len(self.doubts) < _MOST_DOUBTS:
                self.doubts.add(doubt)
                self.tell("warning", doubt)

    def _arm(self, permit: float) -> None:
        if refusal := self.outputs.arm():
            self.control[ARM] = 0
            self.tell("warning", f"Not armed: {refusal}.")
            return
        self.control[cell.ARMED], self.permit = 1, permit
        self.tell("arm", "armed")

    def _disarm(self) -> None:
        self.outputs.disarm()
        self.control[cell.ARMED] = self.permit = 0.0
        self.tell("disarm", "disarmed")

    def _finish_pulse(self) -> Fault | None:
        """Tick on with the last sound inputs, since half a pulse leaves charge in the tissue.

        Returns the first fault on the way.
        """
        if not self.busy or (row := self.board.last_row()) is None:
            return None
        span, failure = self.job.layout.span("inputs"), None
        self.values[span] = row[span]
        self.values[self.events] = 0
        timer = Timer(self.plan.rate, self.offset)
        for _ in range(max(round(_LONGEST_PULSE_SECONDS * self.plan.rate), 2)):
            while not (now := timer.wait()):
                pass
            try:
                self._tick(now, timer.stamp, timer.lateness)
            except Fault as fault:
                failure = failure or fault
            if not self.busy:
                break
        return failure

    def _shut_down(self, kind: str, text: str) -> None:
        tick = self.ticks
        if self.control[cell.PHASE] >= Phase.WAITING:
            self.control[cell.PHASE] = Phase.STOPPING
        with suppress(Exception):
            self._finish_pulse()
        self.control[BEAT] += 1
        if kind == "fault":  # Before the devices are called, since one of them may hang.
            self.tell(kind, text, tick=tick)
        failures = self.outputs.make_safe()
        self.control[cell.ARMED] = 0
        if kind != "fault":
            self.tell(kind, text, tick=tick)
        if failures and kind == "stop":
            self.tell("fault", failures[0])
        with suppress(Exception):
            self.keepsake.keep()
            self.alerter.watch()
            self.alerter.catch_up(last=True)
            self.inspector.report()
        if not failures:
            self.control[cell.PHASE] = Phase.SAFE
        time.sleep(DRAIN_SECONDS * bool(self.outputs.gates))
        for driver in self.drivers.values():
            with suppress(Exception):
                driver.close()
        # After a failure the guardian tries again, as soon as this process is gone.
        if not failures and any(outlet.outlet.have_consumers() for outlet, *_ in self.outlets):
            time.sleep(LINGER_SECONDS)


def main() -> None:
    parcel = children.receive()
    board = children.board_of(parcel)
    board.control[cell.LOOP_PID] = os.getpid()
    children.on_stop_signals(lambda: board.halt(Halt.SIGNALLED))
    children.when_parent_ends(lambda: board.halt(Halt.UNGUARDED))
    np.seterr(all="ignore")
    try:
        loop = Loop(children.unpack_job(parcel), board)
    except Exception as error:
        board.loop_log.post("error", cause_of(error))
    else:
        while not board.control[cell.GUARD_BEAT] and not board.control[HALT]:
            time.sleep(0.005)
        loop.run()
    children.leave()


if __name__ == "__main__":
    main()
