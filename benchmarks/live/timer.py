"""How late ticks begin on the timer: the simulated ankle against an empty loop that sleeps.

The two take turns in several rounds, at the same priority. The simulation is recorded meanwhile.
"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import myoflow
from myoflow.io.formats.live_record import read_record
from myoflow.live import priority

ROUNDS = 3


def empty_loop(rate: int, seconds: float) -> np.ndarray:
    priority.raise_priority(priority.LOOP)
    lateness, began = [], time.perf_counter()
    for tick in range(1, round(seconds * rate)):
        due = began + tick / rate
        if (left := due - time.perf_counter()) > 0:
            time.sleep(left)
        lateness.append(time.perf_counter() - due)
    return np.array(lateness)


def live_run(rate: int, seconds: float) -> dict[str, np.ndarray]:
    graph = myoflow.load("sim/ankle_adaptive_gain", rate=rate)
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "run.xdf")
        with myoflow.LiveSession(graph, duration=seconds, record=record, overrun="2 s") as session:
            session.wait()
        if session.status.fault:
            raise SystemExit(session.status.fault)
        return read_record(record).timing


def table(seconds: int = 15) -> str:
    lines = ["| Lateness | Rate | myoflow, µs | Empty loop, µs | Ratio | A tick's work, µs |"]
    lines.append("|---|--:|--:|--:|--:|--:|")
    for rate in (1000, 5000):
        ours, work, empty = [], [], []
        for _ in range(ROUNDS):
            timing = live_run(rate, seconds / ROUNDS)
            ours.append(timing["lateness"][1:])
            work.append(timing["duration"][1:])
            # In a thread of its own, whose priority ends with it.
            with ThreadPoolExecutor(1) as thread:
                empty.append(thread.submit(empty_loop, rate, seconds / ROUNDS).result())
        for name, percentile in (("Median", 50), ("99th percentile", 99)):
            a, b, c = (np.percentile(np.hstack(x), percentile) * 1e6 for x in (ours, empty, work))
            lines.append(f"| {name} | {rate} Hz | {a:.1f} | {b:.1f} | {a / b:.2f} | {c:.1f} |")
    return "\n".join(lines)
