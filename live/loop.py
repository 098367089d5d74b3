"""The real-time loop. Run as a module, it is the process that a guardian starts."""

from __future__ import annotations

import gc
import os
import pickle
import struct
import time
import traceback
from array import array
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
from .board import ARM, BEAT, HALT, PATCHES_SENT, ROWS, Board, Halt, Phase
from .faults import Fault, cause_of
from .gates import DRAIN_SECONDS, Gate, Outlet, import_drivers, make_safe
from .inspection import Inspector
from .intake import Intake
from .job import TIMING, Job, finishing_wires, stream_blocks
from .timer import Timer

_HALT_FAULTS = {
    Halt.ORPHANED: "the program that started the run has ended",
    Halt.UNGUARDED: "the process that guards the loop has ended or frozen",
    Halt.EMERGENCY: "emergency stop",
}
_LONGEST_PULSE_SECONDS = 0.01
_INSPECTION_SECONDS = 0.25
_REST_SECONDS = 0.01
_HEAD_START_SECONDS = 0.05
_TIMING = struct.Struct(f"{len(TIMING)}d")
_Wired = tuple[Gate, int, Any, Any]
"""A gate, its period in ticks, and the row's cells for its command and for what it was sent."""


class _Stop(Exception):  # noqa: N818
    """An ordinary end."""


class Loop:
    """Inputs, kernel, outputs, once for each tick, until it is told to stop or finds a fault."""

    def __init__(self, job: Job, board: Board) -> None:
        self.job, self.board, self.control = job, board, board.control
        self.tell = board.loop_log.post
        self.drivers: dict[str, Driver] = {}
        self.gates: list[_Wired] = []
        self.outlets: list[tuple[Outlet, int, Any]] = []
        self.ticks, self.patches, self.armed, self.busy = 0, 0.0, 0.0, False

    def run(self) -> None:
        ending = "stop", "the run has lasted its duration"
        try:
            self._compile()
            self._connect()
            self._await_sources()
            self._run_ticks()
        except _Stop as stop:
            ending = "stop", str(stop)
        except BaseException as error:
            if os.environ.get("MYOFLOW_TRACEBACK"):
                traceback.print_exc()
            if self.control[cell.PHASE] >= Phase.WAITING:
                ending = "fault", cause_of(error)
            else:
                whole = isinstance(error, Error) and not isinstance(error, Fault)
                ending = "error", str(error) if whole else f"{cause_of(error)}."
        finally:
            self._shut_down(*ending)

    def _compile(self) -> None:
        layout = self.job.layout
        graph = unpack_graph(self.job.graph)
        self.plan, self.runner = graph._plan, graph.start(watch=layout.groups["watched"])
        shape = self.runner._program.cells, self.plan.inputs, self.runner._ports
        if shape != (self.job.buffer_cells, layout.groups["inputs"], layout.computed):
            raise Error("a file of blocks has changed since it was loaded. Start again.")
        self.values = np.zeros(layout.columns)
        self.row: Any = self.values.data
        self.values[layout.span("sent")] = np.nan
        views = {
            group: [self.values[None, layout.span(group, name)] for name in layout.groups[group]]
            for group in ("inputs", "outputs", "watched")
        }
        for view, port in zip(views["inputs"], self.plan.inputs.values(), strict=True):
            view[:] = port.default or 0
        self.advance = self.runner._kernel.stepper([v for group in views.values() for v in group])
        self.inputs, self.outputs = (self.row[layout.span(g)] for g in ("inputs", "outputs"))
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

    def _connect(self) -> None:
        job, layout, offset = self.job, self.job.layout, 0.0
        import_drivers(job)
        if job.streams or job.publications or stream_blocks(self.plan):
            offset = library(job.lab_network).local_clock() - time.perf_counter()
        self.offset = offset
        gc.collect()
        gc.freeze()
        # Before LSL starts its threads, which inherit the priority.
        self.control[cell.REALTIME] = job.realtime and priority.raise_priority(priority.LOOP)
        self.outlets = [(Outlet(p), p.every, self.row[p.columns]) for p in job.publications]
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
                command = self.row[layout.span("outputs", f"{name}.in")]
                sent = self.row[layout.span("sent", f"{name}.sent")]
                self.gates.append((gate, node.every, command, sent))
                gate.send_safe()
        # A stream's pauses would hold a pulse's current on, so pulses to a device keep to a timer.
        self.intake.arrange(on_timer=bool(self.pulses and self.gates))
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

    def _await_sources(self) -> None:
        """Keep the devices at rest until every regular source has begun."""
        self.control[cell.PHASE] = Phase.WAITING
        pacer, began, first_sample = self.intake.pacer, time.perf_counter(), 0.0
        rested = dict.fromkeys((gate for gate, *_ in self.gates), began)
        while True:
            self.control[BEAT] += 1
            self._obey(may_arm=False)
            if pacer and not first_sample and not (first_sample := pacer.wait()):
                pacer.check_silence(time.perf_counter())
            now = time.perf_counter()
            silent = [feed for feed in self.intake.feeds if not feed.settle(now)]
            if not silent and (first_sample or not pacer):
                return
            if pacer and first_sample and now - first_sample > _HEAD_START_SECONDS:
                pacer.discard()
                first_sample = 0.0
                for index in self.events:
                    self.row[index] = 0.0
            for gate, last in rested.items():
                if now - last > max(gate.period, _REST_SECONDS):
                    rested[gate] = now
                    gate.send_safe()
            silent += [pacer] if pacer and pacer.heard == inf else []
            self.inspector.waiting(silent, now - began > self.job.limits.wait)
            if first_sample or not pacer:
                time.sleep(0.001)

    def _run_ticks(self) -> None:
        control, clock, feeds = self.control, self.clock, self.intake.feeds
        pacer, limit, overrun = self.intake.pacer, self.job.ticks, self.job.limits.overrun
        period, check_state = 1 / self.plan.rate, self.inspector.check_state
        self.tell("start", "the first tick")
        control[cell.PHASE] = Phase.RUNNING
        clock.restart()
        now = inspected = time.perf_counter()
        clock.lateness = clock.behind = 0.0
        while True:
            if control[HALT] or control[ARM] != self.armed or control[PATCHES_SENT] != self.patches:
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
                check_state()
                if clock.behind > period:
                    control[cell.MISSED] += 1
                if clock.lateness > control[cell.WORST]:
                    control[cell.WORST] = clock.lateness
                if self.ticks >= limit:
                    return
                if now - inspected > _INSPECTION_SECONDS:
                    inspected = now
                    self.inspector.inspect(now)
            elif pacer:
                pacer.check_silence(time.perf_counter())
            control[BEAT] += 1
            now = clock.wait()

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
        sound = isfinite(sum(self.outputs)) or np.isfinite(self.outputs).all()
        try:
            if sound:
                level = self._drive(self.gates, tick, not was_busy) if self.gates else 0.0
                for outlet, every, values in self.outlets:
                    if not tick % every:
                        outlet.send(values.tolist(), stamp)
            elif was_busy:
                level = self._drive([g for g in self.gates if np.isfinite(g[2]).all()], tick, False)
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
        if not sound and self.control[cell.PHASE] == Phase.RUNNING:
            self._refuse_non_finite("outputs")

    def _drive(self, gates: list[_Wired], tick: int, may_ramp: bool) -> float:
        """One device's failure does not cost another its command, which may be part of a pulse."""
        level, failure = 1.0, None
        for gate, every, command, sent in gates:
            if not (tick % every or gate.failed):
                try:
                    gate.send(command, may_ramp)
                except Fault as fault:
                    failure = failure or fault
                if gate.last is not None:
                    sent[:] = array("d", gate.last)
            level = min(level, gate.level)
        if failure:
            raise failure
        return level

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
        if (sent := control[PATCHES_SENT]) != self.patches:
            message = self.board.mailbox[: int(control[cell.PATCH_BYTES])]
            text, changes, constants, states = pickle.loads(message)
            self.runner._apply(Patch({}, constants, states))
            self.tell("set", text, changes=changes)
            control[cell.PATCHES_DONE] = self.patches = sent
        if control[ARM] != self.armed and not self.busy:
            if self.armed:
                self._disarm()
            elif may_arm:
                self._arm()

    def _arm(self) -> None:
        origins = {gate: gate.origin() for gate, *_ in self.gates}
        if refusals := [origin for origin in origins.values() if isinstance(origin, str)]:
            self.control[ARM] = 0
            self.tell("warning", f"Not armed: {refusals[0]}.")
            return
        for gate, origin in origins.items():
            assert isinstance(origin, list)
            gate.arm(origin)
        self.control[cell.ARMED] = self.armed = 1.0
        self.tell("arm", "armed")

    def _disarm(self) -> None:
        if failures := make_safe([gate for gate, *_ in self.gates]):
            raise Fault(failures[0])
        self.control[cell.ARMED] = self.armed = 0.0
        self.tell("disarm", "disarmed")

    def _finish_pulse(self) -> None:
        """Tick on with the last sound inputs, since half a pulse leaves charge in the tissue."""
        if not self.busy or (row := self.board.last_row()) is None:
            return
        span = self.job.layout.span("inputs")
        self.values[span] = row[span]
        self.values[self.events] = 0
        timer = Timer(self.plan.rate, self.offset)
        for _ in range(max(round(_LONGEST_PULSE_SECONDS * self.plan.rate), 2)):
            while not (now := timer.wait()):
                pass
            with suppress(Fault):
                self._tick(now, timer.stamp, timer.lateness)
            if not self.busy:
                return

    def _shut_down(self, kind: str, text: str) -> None:
        opened, tick = self.control[cell.PHASE] >= Phase.OPENING, self.ticks
        if self.control[cell.PHASE] >= Phase.WAITING:
            self.control[cell.PHASE] = Phase.STOPPING
        with suppress(Exception):
            self._finish_pulse()
        self.control[BEAT] += 1
        failures = make_safe([gate for gate, *_ in self.gates])
        for outlet, *_ in self.outlets if opened else ():
            with suppress(Exception):
                outlet.send_safe()
        self.control[cell.ARMED] = 0
        self.tell(kind, text, tick=tick)
        if failures and kind == "stop":
            self.tell("fault", failures[0])
        if not failures:
            self.control[cell.PHASE] = Phase.SAFE
        with suppress(Exception):
            self.inspector.report()
        time.sleep(DRAIN_SECONDS * bool(self.gates))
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
