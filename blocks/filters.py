"""Recursive filters."""

from typing import Any

import numpy as np

from ..engine.declare import Block, Choice, Derived, Error, Input, Output, Param, State, Whole


class _Sections(Block):
    """A filter whose `design` calls `use` with SciPy's second-order sections."""

    u = Input()
    y = Output(like=u)
    sections = Derived()
    memory = State()

    def use(self, sections: Any) -> None:
        self.sections = np.asarray(sections)
        self.memory = np.zeros((len(sections), 2))

    def frequency_response(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        """The complex gain at frequencies in Hz, once designed."""
        from scipy import signal

        return np.asarray(signal.sosfreqz(self.sections, frequencies, fs=rate)[1])

    def step(self) -> None:
        x, s, z = self.u, self.sections, self.memory
        for i in range(len(s)):
            y = s[i, 0] * x + z[i, 0]
            # Grouped so that only one product and one sum wait for y.
            z[i, 0] = (s[i, 1] * x + z[i, 1]) - s[i, 4] * y
            z[i, 1] = s[i, 2] * x - s[i, 5] * y
            x = y
        self.y = x


class Butterworth(_Sections):
    """A causal Butterworth filter, the same as SciPy's and MATLAB's `butter`."""

    examples = (
        {"kind": "lowpass", "order": 2, "cutoff": "40 Hz"},
        {"kind": "bandpass", "order": 2, "cutoff": "20 Hz", "upper": "200 Hz"},
    )
    kind = Choice("Which frequencies pass", "lowpass", "highpass", "bandpass", "bandstop")
    order = Whole("The order; a band filter has twice as many poles", at_least=1, at_most=32)
    cutoff = Param("The -3 dB frequency, or a band's lower edge", unit="Hz", above=0, nyquist=True)
    upper = Param("A band's upper edge", unit="Hz", above=0, nyquist=True, default=None)

    def design(self, rate: float) -> None:
        from scipy import signal

        band = self.kind.startswith("band")
        if band and (self.upper is None or self.upper <= self.cutoff):
            raise Error(f"a {self.kind} needs `upper`, above its lower edge `cutoff`")
        if not band and self.upper is not None:
            raise Error(f"a {self.kind} has no upper edge. Remove `upper`")
        edges = [self.cutoff, self.upper] if band else self.cutoff
        self.use(signal.butter(self.order, edges, self.kind, fs=rate, output="sos"))


class CriticallyDamped(_Sections):
    """A filter of equal real poles, which never overshoots a step. It is 3 dB down at `cutoff`."""

    kind = Choice("Which frequencies pass", "lowpass", "highpass", default="lowpass")
    order = Whole("The number of poles", default=2, at_least=1, at_most=32)
    cutoff = Param("The -3 dB frequency", unit="Hz", above=0, nyquist=True)

    def design(self, rate: float) -> None:
        from scipy import signal

        warped = 2 * rate * np.tan(np.pi * self.cutoff / rate)
        # Each pole takes its share of the 3 dB.
        share = np.sqrt(2 ** (1 / self.order) - 1)
        if self.kind == "lowpass":
            pole = warped / share
            zeros, gain = [], pole**self.order
        else:
            pole = warped * share
            zeros, gain = [0.0] * self.order, 1.0
        self.use(signal.zpk2sos(*signal.bilinear_zpk(zeros, [-pole] * self.order, gain, rate)))


class Notch(_Sections):
    """Remove one frequency, such as mains hum, and if asked its multiples."""

    examples = ({"frequency": "50 Hz"},)
    frequency = Param("The frequency to remove", unit="Hz", above=0, nyquist=True)
    q = Param("The frequency over the notch's -3 dB width", default=30, at_least=1)
    harmonics = Whole("How many multiples, itself included", default=1, at_least=1, at_most=32)

    def design(self, rate: float) -> None:
        from scipy import signal

        notches = self.frequency * np.arange(1, self.harmonics + 1)
        if notches[-1] >= rate / 2:
            raise Error(
                f"its last harmonic, {notches[-1]:g} Hz, must be under half the rate "
                f"({rate / 2:g} Hz). Lower `harmonics`"
            )
        self.use([np.concatenate(signal.iirnotch(notch, self.q, fs=rate)) for notch in notches])
