"""Time and memory of `myoflow sweep` on one core and on two: python benchmarks/sweep.py [RUNS]"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

GRAPH = "sim/knee_harvester"


def sweep(runs: int, workers: int, table: Path) -> tuple[float, float]:
    """The whole command's seconds, start-up and plot included, and its processes' peak in MB."""
    command = [sys.executable, "-m", "myoflow", "sweep", GRAPH, "--duration", "1min"]
    command += ["--vary", "k=0.4:4:0.4", "--seeds", str(runs // 10), "--workers", str(workers)]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([*command, "--out", str(table)], stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"The sweep failed: {' '.join(command)} --out table.csv")
    return time.perf_counter() - started, peak / 1e6


def main(runs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        one, two, other = (Path(folder, f"{name}.csv") for name in ("one", "two", "other"))
        sweep(10, 1, other)  # Fills the cache.
        cases = [(runs, 1, one), (runs, 2, two), (max(runs // 10, 10), 2, other)]
        measured = [sweep(*case) for case in cases]
        if one.read_bytes() != two.read_bytes():
            raise SystemExit("The tables of one and of two workers differ.")
    print("| One-minute runs | Workers | Time | Runs a second | Speed-up | Peak memory |")
    print("|--:|--:|--:|--:|--:|--:|")
    for (count, workers, _), (seconds, memory) in zip(cases, measured, strict=True):
        gain = f"{measured[0][0] / seconds:.2f}" if count == runs else ""
        cells = [f"{count:,}", workers, f"{seconds:.1f} s", f"{count / seconds:.0f}", gain]
        print("|", " | ".join(map(str, [*cells, f"{memory:.0f} MB"])), "|")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
