"""A long run at 16 channels and 2 kHz, in and out over LSL, recorded: is anything lost or leaked?

The first channel counts the samples and comes back beside the envelopes.
"""

import tempfile
import time
from pathlib import Path

import client
import numpy as np
import psutil

import myoflow

RATE, CHANNELS, BURST = 2000, 16, 10
GRAPH = f"""myoflow: 1
rate: {RATE} Hz
inputs:
  emg: {{unit: mV, channels: {CHANNELS}}}
blocks:
  envelope: {{type: subgraph, file: parts/envelope.yaml, in: emg}}
  count: {{type: pick, in: emg, index: 0}}
outputs:
  count: count
  envelope: envelope
"""


def megabytes(processes: list[psutil.Process]) -> np.ndarray:
    return np.array([process.memory_info().rss / 1e6 for process in processes])


def table(seconds: int = 600) -> str:
    source, answer, total = client.unique("emg"), client.unique("envelope"), seconds * RATE
    outlet = client.outlet(source, [f"emg.{index}" for index in range(CHANNELS)], RATE)
    random, counts, received = np.random.default_rng(0), np.full(total, np.nan), 0
    # Memory is compared from when the shared ring has been filled once, after about 25 s.
    settled = min(60, seconds // 2) * RATE
    with tempfile.TemporaryDirectory() as folder:
        graph, record = Path(folder, "soak.yaml"), Path(folder, "soak.xdf")
        graph.write_text(GRAPH)
        options = {"out": f"lsl:{answer}", "record": record, "duration": seconds}
        with myoflow.LiveSession(myoflow.load(graph), f"lsl:{source}", **options) as session:
            inlet, processes = client.inlet(answer), psutil.Process().children(recursive=True)
            began, early, late = time.perf_counter(), 0.0, 0.0
            for sent in range(0, total, BURST):
                if session.wait(0):
                    raise SystemExit(f"After {sent / RATE:g} s: {session.status.fault}")
                if sent == settled:
                    early = megabytes(processes)
                if sent == total - BURST:
                    late = megabytes(processes)
                burst = random.normal(0, 0.1, (BURST, CHANNELS))
                burst[:, 0] = np.arange(sent, sent + BURST)
                client.sleep_until(began + sent / RATE)
                outlet.push_chunk(burst)
                while received < total:
                    sample = inlet.pull_sample(2.0 if sent == total - BURST else 0.0)[0]
                    if sample is None:
                        break
                    counts[received], received = sample[0], received + 1
            session.wait(10)
        status, replayed = session.status, myoflow.replay(record)
        rows = {
            "Samples sent": f"{total:,}",
            "Answered, in order": f"{np.sum(counts == np.arange(total)):,}",
            "Recorded": f"{replayed.ticks:,}",
            "Replay": "identical" if replayed.identical else str(replayed),
            "Missed ticks, all made up": f"{status.missed:,}",
            "Worst lateness": f"{status.worst_lateness * 1e3:.1f} ms",
            "Fault": status.fault or "none",
        }
    span = f"at {settled // RATE} s and at the end"
    for name, before, after in zip(("guardian and recorder", "loop"), early, late, strict=True):
        rows[f"Memory of the {name}, {span}"] = f"{before:.1f} MB, {after:.1f} MB"
    lines = [f"| Soak of {seconds} s | |", "|---|--:|"]
    return "\n".join(lines + [f"| {name} | {value} |" for name, value in rows.items()])
