"""A long recording from CSV, through a graph, to CSV: `myoflow run` beside pandas.

    python benchmarks/long_recording.py [--minutes 15 60] [--folder DIR]

Each is a process of its own, timed from start to exit. pandas only reads the file and writes it
again; myoflow also filters all 16 channels. An hour needs about 6 GB of disk.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv

RATE, CHANNELS = 2000, 16
GRAPH = f"""\
myoflow: 1
rate: {RATE} Hz
inputs:
  emg: {{unit: mV, channels: {CHANNELS}}}
blocks:
  highpass: {{type: butterworth, in: emg, kind: highpass, order: 2, cutoff: 80 Hz}}
  rectified: {{type: rectify, in: highpass}}
  smooth: {{type: butterworth, in: rectified, kind: lowpass, order: 2, cutoff: 4 Hz}}
outputs:
  envelope: smooth
"""
MYOFLOW = "import sys; from myoflow.cli.main import main; sys.exit(main(sys.argv[1:]))"
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2], index=False)"


def make_recording(path: Path, seconds: int) -> None:
    rng = np.random.default_rng(0)
    names = ["time [s]", *(f"emg.{k} [mV]" for k in range(CHANNELS))]
    with path.open("wb") as file:
        file.write((",".join(names) + "\n").encode())
        for second in range(seconds):
            times = (second * RATE + np.arange(RATE)) / RATE
            table = pa.table([times, *rng.normal(0, 0.2, (CHANNELS, RATE)).round(6)], names=names)
            csv.write_csv(table, file, csv.WriteOptions(include_header=False))


def measure(*arguments: object) -> tuple[float, float]:
    """The seconds that a Python process takes, and its greatest resident memory in MB."""
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-c", *map(str, arguments)]
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(command, stdout=log, stderr=log)
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.Error:
                break
            time.sleep(0.01)
        if process.wait():
            log.seek(0)
            sys.exit(log.read().decode(errors="replace"))
    return time.perf_counter() - started, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, nargs="+", default=[15, 60])
    parser.add_argument("--folder", help="where to keep the files meanwhile")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        graph, source, out = (Path(folder, name) for name in ("graph.yaml", "in.csv", "out.csv"))
        graph.write_text(GRAPH, encoding="utf-8")
        run = (MYOFLOW, "run", graph, "--input", source, "--out", out)
        make_recording(source, 1)
        measure(*run)  # The kernel is compiled once, and is not what is measured.
        print("| Recording | File | myoflow | Its memory | pandas | Its memory |")
        print("|---|--:|--:|--:|--:|--:|")
        for minutes in options.minutes:
            make_recording(source, round(minutes * 60))
            cells = [f"{minutes:g} min", f"{source.stat().st_size / 1e6:.0f} MB"]
            for command in (run, (PANDAS, source, out)):
                out.unlink()
                seconds, megabytes = measure(*command)
                cells += [f"{seconds:.1f} s", f"{megabytes:.0f} MB"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
