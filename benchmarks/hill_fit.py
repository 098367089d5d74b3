"""Time the two fits of the Hill model, on a minute of real walking.

    python benchmarks/hill_fit.py RECORDINGS

Each time covers reading the files, the fit on three quarters of the data and the refit on all of
it, and starting the worker processes. The kernel is compiled beforehand.
"""

import sys
import time
from pathlib import Path

from controllers.arm_hill_pam import fit_ankle

import myoflow

RECIPES = {"full": (23, "30 s"), "session": (4, "3 s")}


def main(recordings: Path) -> None:
    graph = myoflow.load("parts/hill_torque")
    fit_ankle(graph, recordings, "session")
    print("| Recipe | Free values | Time | Target | Held-out R² |")
    print("|---|--:|--:|--:|--:|")
    for recipe, (free, target) in RECIPES.items():
        began = time.perf_counter()
        fit = fit_ankle(graph, recordings, recipe)
        wall = time.perf_counter() - began
        r2, graph = fit.quality["torque_r2"], fit.graph
        print(f"| `{recipe}` | {free} | {wall:.1f} s | {target} | {r2:.2f} |")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_dir():
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
