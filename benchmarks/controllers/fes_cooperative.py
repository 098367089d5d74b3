"""The cooperative controller's figures, beside Ha (2015), chapter IV."""

from pathlib import Path

import numpy as np

import myoflow

MUSCLES = {"Weak": (4, 10), "Usual": (25, 50), "Strong": (75, 150)}
LATENCIES = (75, 200)


def measured(**params: float) -> dict:
    return myoflow.analysis.metrics(myoflow.load("sim/fes_cooperative", params=params))


def power_saving() -> np.ndarray:
    """Of the right knee's and hip's mean positive motor power, each over its muscle's step."""
    powers = []
    for stimulate in (0, 1):
        graph = myoflow.load("sim/fes_cooperative", params={"stimulate": stimulate})
        result = graph.run(watch=["wearer/right/knee.velocity", "wearer/right/hip.velocity"])
        late = result.time > 120
        flexing = np.c_[result["wearer/right/knee.velocity"], result["wearer/right/hip.velocity"]]
        power = np.maximum(-result["motor_torque"][:, ::2] * flexing, 0)
        powers.append([power[late & (result["state"] == 1 + 2 * i), i].mean() for i in (0, 1)])
    return 100 * (1 - np.divide(powers[1], powers[0]))


def sweep_row(label: str, latency: int, plain: dict) -> str:
    quadriceps, hamstrings = MUSCLES[label]
    got = measured(latency=latency, quadriceps=quadriceps, hamstrings=hamstrings)
    error = [got[f"tracking_error.{i}"] / plain[f"tracking_error.{i}"] for i in (0, 2)]
    return (
        f"| {label}: {quadriceps}, {hamstrings} N·m | {latency} ms "
        f"| {got['knee_rms_saving']:.0f}%, {got['hip_rms_saving']:.0f}% "
        f"| {got['amplitude.0']:g}, {got['amplitude.2']:g} mA | {got['start_wander.0']:.0f} ms "
        f"| {error[0]:.2f}, {error[1]:.2f} |"
    )


def table(recordings: Path) -> str:
    usual, weak = measured(), measured(hamstrings=MUSCLES["Weak"][1])
    plain, (knee_power, hip_power) = measured(stimulate=0), power_saving()
    sweep = "\n".join(sweep_row(label, lag, plain) for label in MUSCLES for lag in LATENCIES)
    return f"""
| Reduction with stimulation | Paper, three people | Simulated |
|---|--:|--:|
| Knee motor torque over the swing | 21% | {usual["knee_saving"]:.0f}% |
| Knee motor torque while extending | 79% | {usual["extension_saving"]:.0f}% |
| Hip motor torque over the stance | 18% | {usual["hip_saving"]:.0f}% |
| The same with weak hamstrings | | {weak["hip_saving"]:.0f}% |
| Positive motor power, knee and hip | 20%, 20% | {knee_power:.0f}%, {hip_power:.0f}% |

| Muscles | Latency | RMS motor torque saved | Amplitude | Knee start's wander | Tracking error |
|---|--:|--:|--:|--:|--:|
{sweep}
"""
