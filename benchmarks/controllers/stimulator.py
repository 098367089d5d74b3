"""The stimulator's figures, beside the addendum to Ha (2015), chapter IV."""

from pathlib import Path

import numpy as np

import myoflow


def table(recordings: Path) -> str:
    seconds = 10
    result = myoflow.load("sim/stimulator").run(duration=seconds)
    current, relays = result["current"], result["relays"]
    pulses = (np.diff(relays, axis=0, prepend=0) == 1).sum(axis=0)
    phase = (current > 0).sum() / pulses.sum() * 1e6 / result.rate
    return f"""
| Figure | Paper | Simulated, {seconds} s |
|---|--:|--:|
| Pulse rates | 50 and 25 Hz | {", ".join(f"{count / seconds:g}" for count in pulses)} Hz |
| One phase | 200 µs | {phase:g} µs |
| The bridge's duty cycle | about 2 to 4% a channel | {current.any(axis=1).mean():.0%} in all |
| Ticks with two relays closed | | {(relays.sum(axis=1) > 1).sum()} |
| Most charge in a phase | | {result["charge"].max():.1f} µC |
| Most charge left between pulses | | {abs(result["charge"][relays == 0]).max():.0e} µC |
"""
