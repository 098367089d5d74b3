"""From pushing a sample to pulling its answer: the ankle controller against a bare pylsl echo.

Both run at once, at 1 kHz and at the same priority, and take turns, so they meet the same noise.
The controller is recorded meanwhile. Run as a script, this file is the echo.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import client
import numpy as np

import myoflow
from myoflow.live import priority

RATE, WARM_UP = 1000, 500
LABELS = ("soleus", "heel_strike")


def echo(source: str, answer: str, realtime: str) -> None:
    if realtime == "True":
        priority.raise_priority(priority.LOOP)
    outlet, inlet = client.outlet(answer, LABELS, RATE), client.inlet(source)
    while True:
        outlet.push_sample(*inlet.pull_sample())


def measure(seconds: int, realtime: bool) -> tuple[np.ndarray, bool]:
    """Microseconds, as a row for myoflow and one for the echo; and whether it had priority."""
    sources, answers = ([client.unique(kind) for _ in range(2)] for kind in ("emg", "answer"))
    outlets = [client.outlet(name, LABELS, RATE) for name in sources]
    emg = np.random.default_rng(0).normal(0, 0.1, WARM_UP + seconds * RATE).tolist()
    trips = np.empty((2, len(emg)))
    with ExitStack() as stack:
        bare = subprocess.Popen([sys.executable, __file__, sources[1], answers[1], str(realtime)])
        stack.callback(bare.wait)
        stack.callback(bare.kill)
        session = myoflow.LiveSession(
            myoflow.load("ankle_adaptive_gain"),
            f"lsl:{sources[0]}",
            out=f"lsl:{answers[0]}",
            record=Path(stack.enter_context(tempfile.TemporaryDirectory()), "run.xdf"),
            stale="2 s",
            overrun="2 s",
            realtime=realtime,
        )
        stack.enter_context(session)
        inlets = [client.inlet(name) for name in answers]
        outlets[1].wait_for_consumers(30)
        began = time.perf_counter()
        for tick, value in enumerate(emg):
            sample = [value, float(tick % RATE == 0)]
            for side in (0, 1):
                client.sleep_until(began + (tick + side / 2) / RATE)
                sent = time.perf_counter()
                outlets[side].push_sample(sample)
                if inlets[side].pull_sample(5)[0] is None:
                    raise SystemExit(f"No answer came. {session.status.fault or ''}")
                trips[side, tick] = time.perf_counter() - sent
        return trips[:, WARM_UP:] * 1e6, session.status.realtime


def table(seconds: int = 20) -> str:
    lines = ["| Round trip | Priority | myoflow, µs | Bare echo, µs | Ratio | Target |"]
    lines.append("|---|---|--:|--:|--:|--:|")
    for asked in (True, False):
        trips, granted = measure(seconds, asked)
        for name, percentile, target in (("Median", 50, 1.5), ("99th percentile", 99, 2)):
            ours, bare = np.percentile(trips, percentile, axis=1)
            cells = f"{ours:.0f} | {bare:.0f} | {ours / bare:.2f} | {target}"
            lines.append(f"| {name} | {'real-time' if granted else 'ordinary'} | {cells} |")
        if not granted:
            break
    return "\n".join(lines)


if __name__ == "__main__":
    echo(*sys.argv[1:])
