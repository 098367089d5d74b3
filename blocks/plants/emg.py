"""Simulated EMG."""

import numpy as np

from ...engine.declare import (
    ONE,
    Block,
    Derived,
    Input,
    Output,
    Param,
    State,
    Unit,
    Whole,
    conversion,
    cos,
    doubt,
    sin,
)
from ..randomness import gaussian

# A broad band, as surface electrodes give.
_QUALITY = 1.0


class SyntheticEmg(Block, family="Simulation"):
    """Raw surface EMG: band-passed Gaussian noise whose RMS follows the effort.

    rms = amplitude·(effort + cocontraction·antagonist)·(1 + growth·fatigue)

    Fatigue rises from 0 towards 1 under effort and falls at rest, and as it rises the spectrum
    moves down. Amplifier noise and mains hum are added. Each channel has its own noise.
    """

    examples = ({"cocontraction": 0.3, "hum": "20 µV", "endurance": "5 s"},)
    effort = Input("The muscle's drive, 0 to 1")
    antagonist = Input("The opposing muscle's drive", default=0)
    y = Output("The raw signal", unit="mV")
    fatigue = Output("0 fresh, 1 spent", unit="1")
    amplitude = Param("The RMS at full effort", unit="mV", default=0.5, at_least=0)
    cocontraction = Param("The share of the antagonist's drive it joins", default=0, at_least=0)
    centre = Param("The spectrum's peak when fresh", unit="Hz", default=90, above=0, nyquist=True)
    noise = Param("The amplifier's RMS noise", unit="mV", default=0.002, at_least=0)
    hum = Param("The amplitude of mains hum", unit="mV", default=0, at_least=0)
    mains = Param("Its frequency", unit="Hz", default=50, above=0, nyquist=True)
    endurance = Param("Fatigue's time constant at full effort", unit="s", default=np.inf, above=0)
    recovery = Param("Its time constant at rest", unit="s", default=120, above=0)
    slowing = Param("The share of `centre` lost when spent", default=0.4, at_least=0, below=1)
    growth = Param("The share of amplitude gained when spent", default=0.3, at_least=0)
    seed = Whole("Which noise; give each muscle its own", default=0, tunable=True)
    per_effort = Derived()
    per_antagonist = Derived()
    tiredness = State()
    first = State()
    second = State()

    def design(self, rate: float) -> None:
        self.per_effort = self.plain_factor(self.effort.unit)
        self.per_antagonist = self.plain_factor(self.antagonist.unit)
        if self.antagonist.default is None and self.quantity("cocontraction").span == (0, 0):
            text = "its input 'antagonist' has no effect, as cocontraction is 0. Give it a share"
            doubt(self, text, "in", "antagonist")
        if self.quantity("hum").span == (0, 0):
            self.doubt_idle("hum", "there is no hum", "mains")
        if self.quantity("endurance").span[0] == np.inf:
            self.doubt_idle("endurance", "it never tires", "recovery", "slowing", "growth")

    def plain_factor(self, unit: Unit | None) -> float:
        """A drive may be in any unit, but 50 % is half."""
        return conversion(unit, ONE) if unit and unit.is_ratio and not self._old_units else 1.0

    def doubt_idle(self, missing: str, cause: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) != getattr(type(self), name).default:
                doubt(self, f"{name} has no effect, as {cause}. Give `{missing}`", name)

    def step(self, t: float, dt: float, tick: int, channel: int) -> None:
        effort, antagonist = self.effort * self.per_effort, self.antagonist * self.per_antagonist
        drive = min(max(effort, 0.0) + self.cocontraction * max(antagonist, 0.0), 1.0)
        tiring = drive * (1 - self.tiredness) / self.endurance
        resting = (1 - drive) * self.tiredness / self.recovery
        self.tiredness = min(max(self.tiredness + (tiring - resting) * dt, 0.0), 1.0)

        # A resonator passes the share `gain` of white noise's variance.
        angle = 2 * np.pi * self.centre * (1 - self.slowing * self.tiredness) * dt
        damping = sin(angle) / (2 * _QUALITY)
        gain = damping / (1 + damping)
        white = np.sqrt(gain) * gaussian(self.seed, 2 * channel, tick)
        carrier = white + self.first
        self.first = self.second + 2 * cos(angle) * (1 - gain) * carrier
        self.second = -white - (1 - 2 * gain) * carrier

        self.y = (
            self.amplitude * drive * (1 + self.growth * self.tiredness) * carrier
            + self.noise * gaussian(self.seed, 2 * channel + 1, tick)
            + (self.hum * np.sin(2 * np.pi * self.mains * t) if self.hum else 0.0)
        )
        self.fatigue = self.tiredness
