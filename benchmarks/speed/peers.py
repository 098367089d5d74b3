"""The same graphs from the stock blocks of bdsim, pathsim and ezmsg-sigproc."""

import numpy as np
from cases import DAMPING, DRIVE, GAIN, GRAVITY, HIGH, LIMIT, LOW, RATE, STIFFNESS, Work
from scipy import signal

DT = 1 / RATE


def in_pathsim(case: str) -> Work:
    """Under forward Euler, these continuous systems are exactly our discrete ones."""
    from pathsim import Connection, Simulation, blocks
    from pathsim.solvers import EUF

    def section(sos: np.ndarray) -> object:
        a, b, c, d = signal.tf2ss(sos[0, :3], sos[0, 3:])
        return blocks.StateSpace((a - np.eye(2)) / DT, b / DT, c, d)

    samples = np.zeros(1)
    chain = [
        blocks.Source(lambda t: samples[min(round(t * RATE), len(samples) - 1)]),
        section(HIGH),
        blocks.Abs(),
        section(LOW),
        blocks.Amplifier(GAIN),
        blocks.Clip(0, LIMIT),
    ]
    wires, others = [], []
    if case == "pendulum":
        push, speed, angle = blocks.Adder(), blocks.Integrator(), blocks.Integrator()
        chain += [blocks.Amplifier(DRIVE), push, speed, angle]
        spring, damper, weight = (blocks.Amplifier(-k) for k in (STIFFNESS, DAMPING, GRAVITY))
        others = [spring, damper, weight, sine := blocks.Sin()]
        wires = [
            Connection(angle, spring, sine),
            Connection(sine, weight),
            Connection(speed, damper),
        ]
        wires += [Connection(part, push[port]) for port, part in enumerate(others[:3], 1)]
    chain.append(scope := blocks.Scope())
    wires += [Connection(a, b) for a, b in zip(chain, chain[1:], strict=False)]
    simulation = Simulation(chain + others, wires, dt=DT, Solver=EUF, log=False)

    def work(x: np.ndarray) -> np.ndarray:
        nonlocal samples
        samples = x
        simulation.run(len(x) * DT, reset=True, adaptive=False)
        return scope.read()[1][0][: len(x)]

    return work


def in_bdsim(case: str) -> Work:
    import bdsim

    simulator = bdsim.BDSim(
        graphics=False, progress=False, banner=False, toolboxes=False, sysargs=False, quiet=True
    )
    diagram = simulator.blockdiagram()
    clock, samples = diagram.clock(RATE, "Hz"), np.zeros(1)

    def after(block: object, *sources: object) -> object:
        for port, source in enumerate(sources):
            diagram.connect(source, block[port])
        return block

    def section(sos: np.ndarray, source: object) -> object:
        # Its filter block must be strictly proper, so the direct term goes beside it.
        b, a = sos[0, :3], sos[0, 3:]
        delayed = after(diagram.LTI_SISO_S(clock, (b - b[0] * a)[1:], a), source)
        return after(diagram.SUM("++"), delayed, after(diagram.GAIN(b[0]), source))

    def sample(t: float) -> float:
        return samples[min(max(round(t * RATE) - 1, 0), len(samples) - 1)]

    source = after(diagram.FUNCTION(sample), diagram.TIME())
    smooth = section(LOW, after(diagram.ABS(), section(HIGH, source)))
    last = after(diagram.CLIP(0, LIMIT), after(diagram.GAIN(GAIN), smooth))
    if case == "pendulum":
        speed = diagram.INTEGRATOR_S(clock)
        angle = after(diagram.INTEGRATOR_S(clock), speed)
        sine = after(diagram.FUNCTION(lambda x: np.sin(x)), angle)
        terms = ((DRIVE, last), (STIFFNESS, angle), (DAMPING, speed), (GRAVITY, sine))
        after(speed, after(diagram.SUM("+---"), *(after(diagram.GAIN(k), s) for k, s in terms)))
        last = angle
    after(diagram.NULL(), last)
    diagram.compile(verbose=False)

    def work(x: np.ndarray) -> np.ndarray:
        nonlocal samples
        samples = x
        out = simulator.run(diagram, T=(len(x) + 0.5) * DT, watch=[last])
        return np.ravel(out.y)[np.asarray(out.t) > DT / 2][: len(x)]

    return work


def in_ezmsg(x: np.ndarray) -> np.ndarray:
    """The whole array as one message, which is its fastest way."""
    from ezmsg.sigproc.butterworthfilter import ButterworthFilterTransformer as Butterworth
    from ezmsg.sigproc.math.abs import AbsTransformer
    from ezmsg.sigproc.math.clip import ClipTransformer
    from ezmsg.sigproc.math.scale import ScaleTransformer
    from ezmsg.util.messages.axisarray import AxisArray

    axes = {"time": AxisArray.TimeAxis(fs=RATE)}
    message = AxisArray(x.reshape(len(x), -1), dims=["time", "ch"], axes=axes)
    for stage in (
        Butterworth(axis="time", order=2, cuton=80, coef_type="sos"),
        AbsTransformer(),
        Butterworth(axis="time", order=2, cutoff=4, coef_type="sos"),
        ScaleTransformer(scale=GAIN),
        ClipTransformer(min=0, max=LIMIT),
    ):
        message = stage(message)
    return message.data.reshape(x.shape)
