"""Measure live runs: `python benchmarks/live [PART] [SECONDS]`.

With no part it prints `round-trip` and `timer`. `soak` lasts ten minutes unless told otherwise.
"""

import sys

import round_trip
import soak
import timer

PARTS = {"round-trip": round_trip.table, "timer": timer.table, "soak": soak.table}

part, *seconds = sys.argv[1:] or [None]
if part not in (None, *PARTS) or seconds[1:] or not all(map(str.isdecimal, seconds)):
    sys.exit(f"{__doc__}\nThe parts are {', '.join(PARTS)}.")
for name in [part] if part else ["round-trip", "timer"]:
    print(PARTS[name](*map(int, seconds)), end="\n\n", flush=True)
