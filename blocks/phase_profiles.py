"""Profiles over a phase."""

import math

import numpy as np

from ..engine.declare import (
    Block,
    Choice,
    Derived,
    Input,
    Output,
    Param,
    SettingError,
    State,
    Table,
    Whole,
    doubt,
    is_on,
)
from .limiters import WILD

_UNDO_SECONDS = 0.75
_TURN = 2 * math.pi
_WIDTH_PER_KERNEL = 2.5
_GRID_PER_KERNEL = 16


def _centres(kernels: int) -> np.ndarray:
    """The cosine and sine of each kernel's centre."""
    angles = _TURN * np.arange(kernels) / kernels
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def _kernel(centres: np.ndarray, i: int, sharpness: float, cosine: float, sine: float) -> float:
    return np.exp(sharpness * (cosine * centres[i, 0] + sine * centres[i, 1] - 1))


def _sharpness(given: float | None, kernels: int) -> float:
    if given is None:
        return _WIDTH_PER_KERNEL * kernels
    if given * (1 - math.cos(math.pi / kernels)) > 100:
        raise SettingError("the kernels are so sharp that they leave gaps. Lower it", "sharpness")
    return given


def _example_cycles(rate: float) -> np.ndarray:
    return _TURN * 1.1 * np.arange(round(6 * rate)) / rate % _TURN


class PeriodicRegression(Block, family="Classifiers and learning"):
    """Learn a signal's average shape over a phase, with periodic Gaussian kernels.

    y = Σ wᵢ·Ψᵢ / Σ Ψᵢ, where Ψᵢ = exp(sharpness·(cos(phase - 2πi / kernels) - 1))

    Each weight is fitted by its own recursive least squares, from P = 1:
    1/Pᵢ ← forgetting/Pᵢ + Ψᵢ, then wᵢ ← wᵢ + Ψᵢ·Pᵢ·(u - wᵢ). The output comes before this tick's
    update. Samples with NaN or infinity are not learned. A bad signal takes time to recognise, so
    `undo` forgets the last 0.75 to 1.5 s.
    """

    examples = ({"rate": 200}, {"kernels": 3, "weights": [1, 2, 0.5], "learned": "2 s"})
    learns = {"weights": "w", "learned": "seconds"}
    u = Input("The signal to learn")
    phase = Input("Where in the cycle it is", unit="rad")
    learn = Input("The weights are frozen while this is off", default=1)
    undo = Input("Takes back the latest learning", unit="event", default=0)
    kernels = Whole("How many kernels", default=24, at_least=2, at_most=256)
    sharpness = Param("h; 2.5 times `kernels` if left out", default=None, above=0, tunable=False)
    forgetting = Param("λ for each tick; 1 never forgets", default=1, above=0, at_most=1)
    weights = Table("The weights to start from", unit=u, default=None, tunable=False)
    learned = Param(
        "How much learning those weights stand for", unit="s", default=0, at_least=0, tunable=False
    )
    y = Output("The learned value at this phase", like=u)
    shape = Output("The weights, a channel each", unit=u, vector=True, channels=kernels)
    time = Output("How long it has learned for", unit="s")
    h = Derived()
    centres = Derived()
    w = State()
    evidence = State("1/P")
    seconds = State(initial=learned)
    past_w = State("Two earlier copies of what was learned, the newer first")
    past_evidence = State()
    past_seconds = State()
    age = State("Of the newer copy")

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        phase = _example_cycles(rate)
        return {
            "in": 1 + np.sin(phase),
            "phase": phase,
            "learn": np.ones_like(phase),
            "undo": 0 * phase,
        }

    def design(self, rate: float) -> None:
        if self.weights is not None and len(self.weights) != self.kernels:
            message = f"it has {self.kernels} kernels and {len(self.weights)} weights"
            raise SettingError(f"{message}. Set `kernels` as it was for learning", "weights")
        self.h, self.centres = _sharpness(self.sharpness, self.kernels), _centres(self.kernels)
        self.w = np.zeros(self.kernels) if self.weights is None else self.weights
        ticks = self.learned * rate
        if self.forgetting < 1:
            ticks = min(ticks, 1 / (1 - self.forgetting))
        mean_kernel = np.exp(self.h * (_centres(_GRID_PER_KERNEL * self.kernels)[:, 0] - 1)).mean()
        self.evidence = np.full(self.kernels, 1 + ticks * mean_kernel)
        self.past_w, self.past_evidence = np.array([self.w] * 2), np.array([self.evidence] * 2)
        self.past_seconds = np.full(2, self.learned)
        if self.weights is None and self.learned:
            text = "learned stands for weights that are not given, so zeros count as learned"
            doubt(self, f"{text}. Give `weights`, or remove it", "learned")

    def step(self, dt: float) -> None:
        _keep_copies(self, dt)
        learning = is_on(self.learn) and abs(self.u) < WILD and abs(self.phase) < WILD
        cosine, sine = np.cos(self.phase), np.sin(self.phase)
        total = weighted = 0.0
        for i in range(len(self.w)):
            psi = _kernel(self.centres, i, self.h, cosine, sine)
            total += psi
            weighted += psi * self.w[i]
            self.shape[i] = self.w[i]
            if learning and psi > 0:
                self.evidence[i] = self.forgetting * self.evidence[i] + psi
                self.w[i] += psi / self.evidence[i] * (self.u - self.w[i])
        self.y, self.time = weighted / total, self.seconds
        if learning:
            self.seconds += dt


def _keep_copies(self: PeriodicRegression, dt: float) -> None:
    self.age += dt
    if is_on(self.undo):
        for i in range(len(self.w)):
            self.w[i] = self.past_w[0, i] = self.past_w[1, i]
            self.evidence[i] = self.past_evidence[0, i] = self.past_evidence[1, i]
        self.seconds = self.past_seconds[0] = self.past_seconds[1]
    elif self.age >= _UNDO_SECONDS:
        for i in range(len(self.w)):
            self.past_w[1, i], self.past_evidence[1, i] = (
                self.past_w[0, i],
                self.past_evidence[0, i],
            )
            self.past_w[0, i], self.past_evidence[0, i] = self.w[i], self.evidence[i]
        self.past_seconds[1], self.past_seconds[0] = self.past_seconds[0], self.seconds
        self.age = 0.0


class ProfileTorque(Block, family="Gait"):
    """Turn a muscle's profile, as `periodic_regression` learns it, into a torque over the phase.

    x(φ) = (profile(φ) - its minimum) / its range
    g(φ) = 1 - exp(-steepness·x) to `lift` small values, or exp(steepness·x) - 1 to `lower` them
    y = K·(g(phase + lead) - mirror·g(phase + lead + π))

    K makes the largest torque `peak`. A profile with two like bursts half a cycle apart cancels
    itself, so K is at most twice what g alone would need. A flat profile is noise: it gives 0, as
    NaN does.
    """

    examples = ({"rate": 200, "lead": "20 deg"},)
    shape = Input("The profile's weights", vector=True)
    phase = Input("Where in the cycle it is", unit="rad")
    y = Output(unit="N·m")
    usable = Output("0 if the profile is flat", unit="1")
    peak = Param("The largest torque; negative reverses it", unit="N·m", default=5)
    lead = Param("How far ahead of the profile it acts", unit="rad", default=0)
    small_values = Choice("What becomes of them", "lift", "lower", default="lift")
    steepness = Param("How much", default=1, above=0, at_most=50, tunable=False)
    mirror = Param(
        "The share repeated in reverse half a cycle on, for the opposing muscles",
        default=1,
        at_least=0,
        at_most=1,
        tunable=False,
    )
    contrast = Param(
        "A range under this share of the maximum is flat", default=0.25, at_least=0, below=1
    )
    least = Param("So is a range under this", unit=shape, default=0, at_least=0)
    sharpness = Param("As in the regression", default=None, above=0, tunable=False)
    h = Derived()
    bend = Derived()
    centres = Derived()
    basis = Derived("The kernels' shares at each point of a grid over the cycle")
    known = State("The weights that the rest of the state was worked out for")
    grid = State()
    floor = State()
    span = State()
    largest = State()

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        phase = _example_cycles(rate)
        return {"shape": np.tile([1, 0.6, 0.2, 0.3], (len(phase), 1)), "phase": phase}

    def design(self, rate: float) -> None:
        kernels = self.shape.channels
        self.h, self.centres = _sharpness(self.sharpness, kernels), _centres(kernels)
        self.bend = -self.steepness if self.small_values == "lift" else self.steepness
        psi = np.exp(self.h * (_centres(_GRID_PER_KERNEL * kernels) @ self.centres.T - 1))
        self.basis = psi / psi.sum(axis=1, keepdims=True)
        self.known, self.grid = np.zeros(kernels), np.zeros(len(psi))

    def step(self) -> None:
        valid, changed = abs(self.phase) < WILD, False
        for i in range(len(self.known)):
            valid = valid and abs(self.shape[i]) < WILD
            changed = changed or self.shape[i] != self.known[i]
        if valid and changed:
            _survey(self)
        flat = self.span <= max(self.least, self.contrast * abs(self.floor + self.span))
        self.y, self.usable = 0.0, not flat
        if valid and not flat:
            cosine, sine = np.cos(self.phase + self.lead), np.sin(self.phase + self.lead)
            ahead = _bent(self, _profile(self, cosine, sine))
            opposite = _bent(self, _profile(self, -cosine, -sine))
            share = (ahead - self.mirror * opposite) / self.largest
            self.y = self.peak * min(max(share, -1.0), 1.0)


def _profile(self: ProfileTorque, cosine: float, sine: float) -> float:
    total = weighted = 0.0
    for i in range(len(self.known)):
        psi = _kernel(self.centres, i, self.h, cosine, sine)
        total += psi
        weighted += psi * self.known[i]
    return weighted / total


def _bent(self: ProfileTorque, value: float) -> float:
    """g, scaled to run from 0 to 1."""
    x = min(max((value - self.floor) / self.span, 0.0), 1.0)
    return np.expm1(self.bend * x) / np.expm1(self.bend)


def _survey(self: ProfileTorque) -> None:
    points = len(self.grid)
    for i in range(len(self.known)):
        self.known[i] = self.shape[i]
    low, high = np.inf, -np.inf
    for point in range(points):
        value = 0.0
        for i in range(len(self.known)):
            value += self.basis[point, i] * self.known[i]
        self.grid[point], low, high = value, min(low, value), max(high, value)
    self.floor, self.span, self.largest = low, high - low, 0.5
    if self.span > 0:
        for point in range(points):
            self.grid[point] = _bent(self, self.grid[point])
        for point in range(points):
            torque = self.grid[point] - self.mirror * self.grid[point - points // 2]
            self.largest = max(self.largest, abs(torque))
