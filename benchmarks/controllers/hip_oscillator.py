"""The hip controller's figures, beside Aguirre-Ollinger (2013)."""

from itertools import product
from pathlib import Path

import numpy as np

import myoflow
from myoflow.io.inputs.binding import InputOptions, bind

LEARNING = 20


def table(recordings: Path) -> str:
    graph = myoflow.load("hip_oscillator")
    full, fifth = (_walking(graph, recordings, size) for size in (1, 0.2))
    sim = myoflow.analysis.metrics(myoflow.load("sim/hip_oscillator"))
    rows = [
        ("C without assistance", "−0.71, −0.81", "", f"{sim['coordination_baseline']:.2f}"),
        ("C with assistance", "0.87, 0.87", "", f"{sim['coordination_assisted']:.2f}"),
        ("Spearman's ρ without assistance", "−0.06, −0.29", "", f"{sim['spearman_baseline']:.2f}"),
        ("Spearman's ρ with assistance", "0.75, 0.59", "", f"{sim['spearman_assisted']:.2f}"),
        ("Fall in flexor EMG", "", "", f"{sim['flexor_saving']:.0f}%"),
        *((name, "", f"{full[name]}, {fifth[name]}", "") for name in full),
        ("Slowest lock on sinusoids of 5° to 60°, 0.7 to 1.5 Hz", "", "", _slowest_lock(graph)),
    ]
    head = (
        "| Figure | Paper, two people | Ours, real walking at full and ⅕ size | Ours, simulated |"
    )
    lines = ("| " + " | ".join(row).replace("-", "−") + " |" for row in rows)
    return "\n".join([head, "|---|--:|--:|--:|", *lines])


def _walking(graph: myoflow.Graph, recordings: Path, size: float) -> dict[str, str]:
    files = [recordings / "gait-lab-walk" / name for name in ("ik.sto", "emgFilt.sto")]
    options = InputOptions(maps={"angle": "hip_flexion_r", "emg": "med_gas_r"})
    inputs = bind(files, graph.inputs, graph.rate, options).arrays()
    angle, envelope = inputs["angle"].ravel(), inputs["emg"].ravel()
    late = np.arange(len(angle)) >= LEARNING * graph.rate
    noise = np.random.default_rng(0).normal(size=len(angle))
    shared = {"angle": size * angle, "assist": late}
    results = {
        "envelope": graph.with_params({"raw": False}).run(shared | {"emg": envelope}),
        "noise": graph.run(shared | {"emg": envelope * noise}),
    }
    rises = np.flatnonzero(np.diff(np.sign(angle - angle.mean())) > 0)
    true = graph.rate / np.diff(rises[late[rises]]).mean()
    errors = 100 * (results["noise"]["frequency"][late] / true - 1)
    figures = {
        "Time to lock": f"{results['noise']['locked'].argmax() / graph.rate:.1f} s",
        "Frequency against the mean cadence, mean error": f"{abs(errors.mean()):.2f}%",
        "The same, largest error": f"{np.abs(errors).max():.1f}%",
    }
    for name, result in zip(("the envelope", "synthetic raw EMG"), results.values(), strict=True):
        r2 = myoflow.analysis.r_squared(result["envelope"][late], result["profile"][late])
        figures[f"Profile R² on later strides, from {name}"] = f"{r2:.2f}"
    return figures


def _slowest_lock(graph: myoflow.Graph) -> str:
    """When it is locked, and within 2% of the frequency, for good."""
    t, slowest = np.arange(round(30 * graph.rate)) / graph.rate, 0.0
    for degrees, frequency, start in product((5, 15, 30, 60), np.linspace(0.7, 1.5, 9), range(6)):
        result = graph.run(
            {"angle": np.radians(degrees) * np.sin(2 * np.pi * frequency * t + start)}
        )
        astray = (result["locked"] == 0) | (np.abs(result["frequency"] / frequency - 1) > 0.02)
        slowest = max(slowest, t[astray][-1])
    return f"{slowest:.1f} s"
