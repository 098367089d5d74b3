"""`myoflow run --live`."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..engine.errors import Error, listing
from ..engine.graph import Graph
from ..io.options import InputOptions
from .console import say, warn
from .terminal import Controls, Keys, StatusLine, keyboard, timing_text

if TYPE_CHECKING:
    from ..live.session import LiveSession

_FAULT = 3
_REFRESH_SECONDS = 0.1

LiveFlag = Annotated[
    bool, typer.Option("--live", help="Run in real time, on streams (lsl:NAME) and devices.")
]
ArmFlag = Annotated[bool, typer.Option("--arm", help="Live: ramp the devices in from the start.")]
UnfittedFlag = Annotated[
    bool, typer.Option("--unfitted", help="Live: allow arming a graph that still needs fitting.")
]
RecordOption = Annotated[
    Path | None,
    typer.Option("--record", metavar="FILE.xdf", help="Live: record the run, for `replay`."),
]
StaleOption = Annotated[
    str | None,
    typer.Option("--stale", metavar="TIME", help="Live: how long a source may be silent (100ms)."),
]
OverrunOption = Annotated[
    str | None,
    typer.Option("--overrun", metavar="TIME", help="Live: how far the loop may lag (200ms)."),
]


def run_live(
    graph: Graph,
    inputs: list[str],
    options: InputOptions,
    *,
    out: str | None = None,
    arm: bool = False,
    unfitted: bool = False,
    record: Path | None = None,
    stale: str | None = None,
    overrun: str | None = None,
    lab_network: bool = False,
) -> None:
    from ..engine import recipes
    from ..io.lsl.streams import PREFIX
    from ..io.record import read_record
    from ..live.session import LiveSession

    bound = InputOptions(options.maps, options.events, options.units, duration=options.duration)
    if options != bound:
        raise Error("--input-rate, --gaps, --align and the flags for files do not apply to --live.")
    file = out if out and not out.startswith(PREFIX) else None
    session = LiveSession(
        graph,
        inputs,
        out=None if file else out,
        record=record,
        maps=options.maps,
        events=options.events,
        units=options.units,
        duration=options.duration,
        stale=stale or "100 ms",
        overrun=overrun or "200 ms",
        lab_network=lab_network,
    )
    if arm:
        session.arm(unfitted=unfitted)
    for lacking in recipes.unfitted(graph):
        warn(lacking)
    with _saving(session, graph, file) as save, _stopping_on_signals(session), keyboard() as keys:
        say(f"Starting {graph.title}" + f", and looking for {listing(inputs)}" * bool(inputs) + ".")
        if session.devices and not (keys or arm):
            say(f"Disarmed: {listing(session.devices)}. With no terminal, only --arm arms.")
        with session:
            _attend(session, keys, unfitted, save)
    status = session.status
    say(f"Ran {status.ticks:,} ticks ({status.time:.6g} s): {timing_text(status)}")
    if record and record.exists():
        say(f"Wrote {record}" + ", but it was cut short." * (not read_record(record).complete))
    if file:
        say(f"Wrote {file}")
    if status.fault:
        say(f"FAULT at {status.time:.6g} s: {status.fault}.")
        raise typer.Exit(_FAULT)


def _attend(
    session: LiveSession, keys: Keys | None, unfitted: bool, save: Callable[[], None]
) -> None:
    """Keys, messages and the status line, until the session is over."""
    line, told = StatusLine(bool(session.devices)), {"notes": 0, "warnings": 0}
    controls = Controls(session, unfitted, line)
    if keys:
        # What was typed while the graph compiled may stop it, but must not arm it.
        controls.stop_if_asked(keys(0))
        say(controls.help)
    if not session.status.realtime and not session.wait(0):
        say("The system gives no real-time priority, so ticks may be late when it is busy.")
    while True:
        over = session.wait(0 if keys else _REFRESH_SECONDS)
        if keys and not over:
            controls.press(keys(_REFRESH_SECONDS))
        status = session.status
        for kind, tell in (("notes", say), ("warnings", warn)):
            for text in getattr(status, kind)[told[kind] :]:
                line.clear()
                tell(text)
                told[kind] += 1
        save()
        if over:
            return line.clear()
        if status.state != "fault":
            line.show(status, controls.typed)


@contextmanager
def _stopping_on_signals(session: LiveSession) -> Iterator[None]:
    """Ctrl-Z stops the run too: suspended, this process could no longer take the stop key."""
    from ..live.board import Halt
    from ..live.children import on_stop_signals

    before = {}
    if threading.current_thread() is threading.main_thread():
        before = on_stop_signals(lambda: session._board.halt(Halt.SIGNALLED), "SIGTSTP")
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _saving(session: LiveSession, graph: Graph, file: str | None) -> Iterator[Callable[[], None]]:
    """Yield `save()`, which adds the new rows to `file`, if there is one."""
    from ..io.writing import open_writer

    ports = {name: graph._plan.port(name) for name in graph.outputs}
    with ExitStack() as stack:
        writer = file and stack.enter_context(open_writer(file, ports, graph.rate))

        saved = 0

        def save() -> None:
            nonlocal saved
            if writer and len((rows := session.read()).time):
                if rows._ticks.start > saved:
                    warn(f"{file} lacks ticks {saved} to {rows._ticks.start - 1}: it fell behind.")
                writer.write(rows.time, rows)
                saved = rows._ticks.stop

        yield save
