"""The ankle controller's figures, beside Koller et al. (2015)."""

from pathlib import Path

import numpy as np

import myoflow
from myoflow.io.inputs.binding import InputOptions, bind


def table(recordings: Path) -> str:
    adaptive, constant = (
        myoflow.analysis.metrics(myoflow.load(f"sim/ankle_{kind}_gain"))
        for kind in ("adaptive", "constant")
    )
    graph = myoflow.load("ankle_adaptive_gain", rate="2000 Hz")
    options = InputOptions(
        maps={"soleus": "emg"}, events={"heel_strike": "heelStrikes"}, units={"emg": "V"}
    )
    walk = recordings / "gastrocnemius-walk" / "walk.mat"
    inputs = bind([walk], graph.inputs, graph.rate, options).arrays()
    result = graph.run(inputs, watch=["gate.accepted"])
    strikes = np.flatnonzero(inputs["heel_strike"])
    peaks = np.maximum.reduceat(result["command"], strikes)[:-1]
    accepted = f"{result['gate.accepted'].sum():.0f} of {len(peaks)}"
    return f"""
| Figure | Paper, on people | Ours, real EMG | Ours, simulated |
|---|--:|--:|--:|
| Peak command after 50 strides, for a `peak` of 8 V | full output | {peaks[50:].mean():.1f} V \
| {adaptive["peak_command"]:.1f} V |
| Strides accepted | | {accepted} | |
| β, adaptive gain | 1.50 | | {adaptive["beta"]:.2f} |
| β, constant gain | 2 | | {constant["beta"]:.2f} |
"""
