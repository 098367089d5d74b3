"""Linear systems."""

from typing import Any

import numpy as np

from ..engine.declare import (
    Block,
    Choice,
    Derived,
    Error,
    Flag,
    Input,
    Output,
    SettingError,
    State,
    Table,
    UnitName,
    doubt,
)

# Rounding splits a repeated pole by up to this share of its size.
_SPLIT = 5e-4


class _Linear(Block):
    """x[n+1] = F·x[n] + G·u[n] and y[n] = H·x[n] + J·u[n], once `use` has been given a system."""

    domain = Choice("Whether it is given in s or z", "continuous", "discrete", default="continuous")
    method = Choice(
        "How a continuous one is discretised; zoh is exact for held inputs",
        "zoh",
        "bilinear",
        default="zoh",
    )
    unit = UnitName("The unit of the output", default=None)
    unstable = Flag("It is meant to be, so give no warning", default=False)
    f = Derived()
    g = Derived()
    h = Derived()
    j = Derived()
    direct = Derived(whole=True)
    x = State()
    next_x = State()

    def use(self, system: Any, rate: float, poles_from: str) -> None:
        from scipy import signal

        poles = np.linalg.eigvals(system[0])
        if self.domain == "continuous":
            discretised: Any = signal.cont2discrete(system, 1 / rate, self.method)
            system = discretised[:4]
        elif self.method != "zoh":
            text = "method has no effect on a discrete system. Remove it, or `domain` if it is in s"
            doubt(self, text, "method")
        if not all(np.isfinite(matrix).all() for matrix in system):
            raise Error("the system grows too fast to be discretised. Check its signs")
        if not self.unstable and _grows(poles, self.domain):
            doubt(self, _why_unstable(poles, self.domain), poles_from)
        self.f, self.g, self.h, self.j = system
        self.direct = self.j.any()
        self.x, self.next_x = np.zeros((2, len(self.f)))


def _why_unstable(poles: np.ndarray, domain: str) -> str:
    other = _other_than(domain)
    cure = f"As a {other} one it is stable: if that is what it is, write `domain: {other}`"
    if _grows(poles, other):
        cure = "Check the signs, and `domain`, and paste every digit of the coefficients"
    return (
        f"as a {domain} system it has unstable poles, so its output grows without bound. {cure}. "
        "If it is meant to be unstable, add `unstable: true`"
    )


def _dot(matrix: np.ndarray, row: int, vector: np.ndarray) -> float:
    total = 0.0
    for column in range(len(vector)):
        total += matrix[row, column] * vector[column]
    return total


class StateSpace(_Linear, family="Dynamics"):
    """A linear system with any number of inputs and outputs, as channels.

    dx/dt = a·x + b·u, y = c·x + d·u

    With `d` zero, and not discretised by `bilinear`, it breaks a loop.
    """

    examples = (
        {"a": [[0, 1], [-40, -3]], "b": [[0], [1]], "c": [[1, 0], [0, 1]]},
        {"a": 0.9, "b": [[1, 2]], "c": 1, "d": [[0, 1]], "domain": "discrete", "unit": "V"},
        {"a": 0.1, "b": 1, "c": 1, "unstable": True},
    )
    u = Input(
        vector=True,
        channels=lambda block: block.input_matrix().shape[1],
        feedthrough=lambda block: block.direct,
    )
    a = Table("States by states", ndim=2)
    b = Table("States by inputs", ndim=2)
    c = Table("Outputs by states", ndim=2)
    d = Table("Outputs by inputs; zeros if left out", ndim=2, default=None)
    initial = Table("The first state; zeros if left out", default=None, tunable=False)
    y = Output(vector=True, channels=c, unit=lambda block: block.unit)

    def input_matrix(self) -> np.ndarray:
        """A plain list for several states can only mean one input's column."""
        return self.b.T if self.b.shape == (1, len(self.a)) else self.b

    def design(self, rate: float) -> None:
        self.b = self.input_matrix()
        states, inputs, outputs = len(self.a), self.b.shape[1], len(self.c)
        shapes = {
            "a": (states, states),
            "b": (states, inputs),
            "c": (outputs, states),
            "d": (outputs, inputs),
            "initial": (states,),
        }
        for name, shape in shapes.items():
            given = getattr(self, name)
            if given is not None and given.shape != shape:
                wanted, got = (" by ".join(map(str, each)) for each in (shape, given.shape))
                raise SettingError(f"{name} must have the size {wanted}, not {got}", name)
        d = np.zeros(shapes["d"]) if self.d is None else self.d
        self.use((self.a, self.b, self.c, d), rate, "a")
        if self.initial is not None:
            self.x = self.initial

    def step(self) -> None:
        for row in range(len(self.y)):
            through = _dot(self.j, row, self.u) if self.direct else 0.0
            self.y[row] = _dot(self.h, row, self.x) + through

    def update(self) -> None:
        for row in range(len(self.x)):
            self.next_x[row] = _dot(self.f, row, self.x) + _dot(self.g, row, self.u)
        for row in range(len(self.x)):
            self.x[row] = self.next_x[row]


def _state_scales(below: np.ndarray, domain: str) -> np.ndarray:
    """Factors that put the states in the signal's unit, so that tuning makes no bump."""
    order, lags = len(below) - 1, np.trim_zeros(below, "b")
    if domain == "discrete":
        return np.full(order, abs(below.sum()) if abs(below.sum()) > 1e-12 else 1.0)
    poles = len(lags) - 1
    speed = abs(lags[-1]) ** (1 / max(poles, 1))
    return speed ** np.minimum(np.arange(1, order + 1), poles)


class TransferFunction(_Linear, family="Dynamics", aliases=["transfer fcn"]):
    """A ratio of polynomials in s or z, highest power first, applied to each channel.

    The output keeps the input's unit unless `unit` says otherwise. With a numerator shorter than
    its denominator, and not discretised by `bilinear`, it breaks a loop.
    """

    examples = (
        {"numerator": [40], "denominator": [1, 3, 40]},
        {"numerator": [1, 0.5], "denominator": [1, -0.5], "domain": "discrete", "unit": "V"},
        {"numerator": [1], "denominator": [1, -0.1], "unstable": True},
    )
    u = Input(feedthrough=lambda block: block.direct)
    numerator = Table("Its coefficients")
    denominator = Table("Its coefficients")
    y = Output(unit=lambda block: block.unit or (None if block.u.is_event else block.u.unit))

    def design(self, rate: float) -> None:
        above, below = (np.trim_zeros(p, "f") for p in (self.numerator, self.denominator))
        if not len(below):
            raise SettingError("the denominator must not be zero", "denominator")
        if len(above) > len(below):
            raise Error(
                "the numerator is longer than the denominator. Add a pole to filter it. For a "
                "digital filter's b and a, end a with zeros and write `domain: discrete`"
            )
        if len(below) == 1:
            system = [np.zeros((1, 1))] * 3 + [np.array([[above.sum() / below[0]]])]
        else:
            # By hand, since SciPy's tf2ss drops small leading coefficients.
            above = np.pad(above, (len(below) - len(above), 0)) / below[0]
            below = below / below[0]
            order = len(below) - 1
            scales = _state_scales(below, self.domain)
            system = [
                np.vstack([-below[1:], np.eye(order - 1, order)]) * scales[:, None] / scales,
                np.eye(order, 1) * scales[0],
                (above[1:] - above[0] * below[1:])[None] / scales,
                above[:1][None],
            ]
        self.use(tuple(system), rate, "denominator")
        # Over a quarter of the rate, a digital filter's coefficients can be stable in s too.
        stable_in_s = self.domain == "continuous" and not _grows(np.roots(below), self.domain)
        if stable_in_s and _is_digital_filter(above, below):
            text = "these are a digital filter's coefficients, read in s. Write `domain: discrete`"
            doubt(self, text, "denominator")

    def frequency_response(self, frequencies: np.ndarray, rate: float) -> np.ndarray:
        z = np.exp(2j * np.pi * frequencies / rate)[:, None, None]
        return (self.h @ np.linalg.pinv(z * np.eye(len(self.f)) - self.f) @ self.g + self.j)[
            :, 0, 0
        ]

    def step(self) -> None:
        self.y = _dot(self.h, 0, self.x) + (self.j[0, 0] * self.u if self.direct else 0.0)

    def update(self) -> None:
        for row in range(len(self.x)):
            self.next_x[row] = _dot(self.f, row, self.x) + self.g[row, 0] * self.u
        for row in range(len(self.x)):
            self.x[row] = self.next_x[row]


def _grows(poles: np.ndarray, domain: str) -> bool:
    """Whether any pole is unstable. Integrators and undamped oscillators are not."""
    sizes = np.abs(poles)
    near = np.abs(poles[:, None] - poles) <= _SPLIT * sizes[:, None] + 1e-7 * sizes.max(initial=0)
    centres = near @ poles / near.sum(axis=1)
    if domain == "discrete":
        return bool((np.abs(centres) > 1 + 1e-9).any())
    return bool((centres.real > 1e-6 + 1e-9 * sizes).any())


def _other_than(domain: str) -> str:
    return "continuous" if domain == "discrete" else "discrete"


def _is_digital_filter(numerator: np.ndarray, denominator: np.ndarray) -> bool:
    """Whether these are the coefficients of a stable low-pass, high-pass or notch in z."""
    if not len(numerator) == len(denominator) > 2 or _grows(np.roots(denominator), "discrete"):
        return False
    mirrored = np.allclose(np.abs(numerator), np.abs(numerator[::-1]), rtol=1e-3)
    ends = [np.polyval(numerator, [1, -1]), np.polyval(denominator, [1, -1])]
    return mirrored and bool(np.isclose(*ends, rtol=0.01, atol=0).any())
