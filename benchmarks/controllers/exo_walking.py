"""The walking controller's figures, beside Ha (2015), chapter III."""

from pathlib import Path

import numpy as np

import myoflow

SEEDS = range(10)


def trials(trigger: str, shove: float) -> dict[str, np.ndarray]:
    params = {"trigger": trigger, "shove": shove}
    runs = [
        myoflow.analysis.metrics(myoflow.load("sim/exo_walking", params=params | {"seed": seed}))
        for seed in SEEDS
    ]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def column(trigger: str) -> list[str]:
    calm, shoved = trials(trigger, 0), trials(trigger, 600)
    return [
        f"{calm['speed'].mean():.3f} ± {calm['speed'].std(ddof=1):.3f} m/s",
        f"{calm['double_support'].mean():.0%}",
        f"{calm['backward_steps'].sum():.0f} of {calm['steps'].sum():.0f}",
        f"{shoved['backward_steps'].sum():.0f} of {shoved['steps'].sum():.0f}",
        f"{calm['tilt_error'].mean():.2f}°",
        f"{calm['tracking_error.0'].mean():.2f}°, {calm['tracking_error.2'].mean():.2f}°",
    ]


def table(recordings: Path) -> str:
    rows = {
        "Speed over the middle 10 m of 14": "0.17 and 0.37 m/s",
        "Time in double support": "",
        "Steps begun while falling backward": "",
        "The same, shoved with 600 N every 3.7 s": "",
        "Stance angle from the IMUs, RMS error": "",
        "Knee and hip tracking, RMS error": "",
    }
    cells = zip(rows, rows.values(), column("static"), column("dynamic"), strict=True)
    return "\n".join(
        [
            "| Figure | Paper, one person | Simulated, static | Simulated, dynamic |",
            "|---|--:|--:|--:|",
            *(f"| {' | '.join(row)} |" for row in cells),
        ]
    )
