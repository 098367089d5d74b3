"""Muscles, living and pneumatic."""

import math

import numpy as np

from ..engine.declare import ANY, Block, Derived, Error, Input, Output, Param

# As shares of the maximum force and the tendon's slack length (Ramos and Meggiolaro).
_PARALLEL_FORCE, _SERIES_FORCE, _SERIES_STRETCH = 0.05, 1.3, 0.03


def _share(value: float) -> float:
    """Within 0 to 1. NaN or infinity gives 0."""
    return min(value, 1.0) if 0 < value < math.inf else 0.0


class Activation(Block, family="EMG and muscles"):
    """Neural activation from a normalised EMG envelope, which is first clipped to 0 to 1.

    y = (A^u - 1) / (A - 1)

    `nonlinearity` is A. At 1 the output is the input; under 1 small inputs are lifted. NaN or
    infinity gives 0.
    """

    examples = ({"nonlinearity": 0.2}, {})
    u = Input("The envelope", unit="1")
    y = Output(unit="1")
    nonlinearity = Param("A", default=1, above=0)
    exponent = Derived()
    full = Derived()

    def design(self, rate: float) -> None:
        self.exponent = math.log(self.nonlinearity)
        self.full = math.expm1(self.exponent)

    def step(self) -> None:
        u = _share(self.u)
        self.y = np.expm1(self.exponent * u) / self.full if self.full else u


class ActivationGain(Block, family="EMG and muscles"):
    """A gain that depends on activation, by which one muscle stands for all those at a joint.

    y = u^k3·exp(k2 + k1·u) + k0

    The defaults give 1. The activation is clipped to 0 to 1.
    """

    u = Input("The activation", unit="1")
    y = Output(unit="1")
    k0 = Param("The constant", default=0)
    k1 = Param("The exponent's slope", default=0)
    k2 = Param("The exponent's offset", default=0)
    k3 = Param("The power", default=0, at_least=0)

    def step(self) -> None:
        u = _share(self.u)
        if u > 0:
            self.y = np.exp(self.k3 * np.log(u) + self.k2 + self.k1 * u) + self.k0
        else:
            self.y = self.k0 + (0.0 if self.k3 else np.exp(self.k2))


class HillMuscle(Block, family="EMG and muscles"):
    """A three-element Hill muscle: contractile (CE), series (SE) and parallel (PE).

    active = activation·fl·fv·max_force, with Δ = length - optimal_length
    fl = exp(-½·((Δ / optimal_length - peak_stretch) / width)²)
    fv = 0.1433 / (0.1074 + exp(-1.3·sinh(2.8·velocity / V + 1.64)))
    V = (activation + 1)·optimal_length·(1 + 4·fast_fibres) per second

    SE and PE pull with F·(exp(S·x / X) - 1) / (exp(S) - 1) when stretched by x, and not when slack.
    SE bears the active force, with F = 1.3·max_force and X = 0.03·slack_length. PE is stretched
    by Δ and SE's stretch, with F = 0.05·max_force and X = max_length - optimal_length -
    slack_length. Past X its stiffness stays constant. The defaults are of the order of a biceps.
    """

    activation = Input("0 to 1", unit="1")
    length = Input("Of the contractile element", unit="m")
    velocity = Input("Negative while it shortens", unit="m/s", default=0)
    force = Output("Active and passive", unit="N")
    active = Output(unit="N")
    passive = Output(unit="N")
    max_force = Param("The largest isometric force", unit="N", default=1000, above=0)
    optimal_length = Param("Of the fibres", unit="m", default=0.12, above=0)
    slack_length = Param("Of the tendon", unit="m", default=0.23, above=0)
    max_length = Param("Of muscle and tendon together", unit="m", default=0.42, above=0)
    peak_stretch = Param("φm: the strain at which it is strongest", default=0)
    width = Param("φv: the spread of the force-length curve", default=0.4, above=0)
    fast_fibres = Param(
        "α: their share; it acts through `velocity`", default=0.5, at_least=0, at_most=1
    )
    series_shape = Param("S of the series element", default=3, above=0, at_most=50)
    parallel_shape = Param("S of the parallel element", default=6, above=0, at_most=50)
    reach = Derived()
    series_growth = Derived()
    parallel_growth = Derived()

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        t = np.arange(round(2 * rate)) / rate
        length, velocity = 0.13 + 0.03 * np.sin(5 * t), 0.15 * np.cos(5 * t)
        return {"activation": t / 2, "length": length, "velocity": velocity}

    def design(self, rate: float) -> None:
        self.reach = self.max_length - self.optimal_length - self.slack_length
        if self.reach <= 0:
            raise Error(
                f"max_length {self.quantity('max_length')} must be over optimal_length and "
                "slack_length together"
            )
        self.series_growth = math.expm1(self.series_shape)
        self.parallel_growth = math.expm1(self.parallel_shape)

    def step(self) -> None:
        activation, stretch = _share(self.activation), self.length - self.optimal_length
        strain = (stretch / self.optimal_length - self.peak_stretch) / self.width
        fastest = (activation + 1) * self.optimal_length * (1 + 4 * self.fast_fibres)
        # Beyond these bounds fv is at its limits to the last digit.
        rising = np.exp(np.minimum(np.maximum(2.8 * self.velocity / fastest + 1.64, -6.0), 6.0))
        by_velocity = 0.1433 / (0.1074 + np.exp(-0.65 * (rising - 1 / rising)))
        share = activation * np.exp(-0.5 * strain * strain) * by_velocity
        series = np.log(1 + share / _SERIES_FORCE * self.series_growth) / self.series_shape
        parallel = (stretch + series * _SERIES_STRETCH * self.slack_length) / self.reach
        growth = 0.0
        if parallel > 1:
            beyond = (self.parallel_growth + 1) * self.parallel_shape * (parallel - 1)
            growth = self.parallel_growth + beyond
        elif parallel > 0:
            growth = np.exp(self.parallel_shape * parallel) - 1
        self.active = self.max_force * share
        self.passive = self.max_force * _PARALLEL_FORCE * growth / self.parallel_growth
        self.force = self.active + self.passive


class Cubic(Block, family="Maths"):
    """A cubic in an angle, written about the middle of its range, such as a muscle's length.

    y = c0 + c1·x + c2·x² + c3·x³, where x runs from -1 at `low` to 1 at `high`

    The end values hold outside the range, where a fitted cubic means nothing. A range under 20°
    fills only its share of -1 to 1, so that sensor noise is never taken for movement.
    """

    examples = ({"c0": "0.1 m", "c1": 0.02, "c2": 0.01, "c3": 0.01, "low": -1, "high": 0.8},)
    u = Input("The angle", unit="rad")
    c0 = Param("The value in the middle", unit=ANY)
    c1 = Param("The linear term", unit=c0, default=0)
    c2 = Param("The square's", unit=c0, default=0)
    c3 = Param("The cube's", unit=c0, default=0)
    low = Param("The least angle", unit="rad")
    high = Param("The greatest angle", unit="rad")
    y = Output(unit=c0)
    middle = Derived()
    per_radian = Derived()

    def design(self, rate: float) -> None:
        if self.low > self.high:
            raise Error(f"low {self.quantity('low')} must not be over high {self.quantity('high')}")
        self.middle = (self.low + self.high) / 2
        self.per_radian = 2 / max(self.high - self.low, math.radians(20))

    def step(self) -> None:
        x = (np.minimum(np.maximum(self.u, self.low), self.high) - self.middle) * self.per_radian
        self.y = self.c0 + x * (self.c1 + x * (self.c2 + x * self.c3))


class _Pneumatic(Block):
    """Force as a function of pressure and contraction, for a 10 mm Festo muscle by default."""

    a = Param("Of P in the exponential's factor, in N/bar", default=-0.031)
    b = Param("The rest of that factor, in N", default=0.4502)
    c = Param("Added to the contraction in the exponent", default=0.156, at_least=0.01)
    d = Param("Of h·P, in N/bar", default=-257.81)
    e = Param("Of P, in N/bar", default=89.50)
    f = Param("The constant, in N", default=-304.88)
    max_contraction = Param("The contraction is clipped to 0 and this", default=0.2, above=0)


def _line(self: _Pneumatic, contraction: float) -> tuple[float, float]:
    """At one contraction force is linear in pressure: its value at 0 bar, and its slope."""
    h = np.minimum(np.maximum(contraction, 0.0), self.max_contraction)
    exponential = np.exp(1 / (h + self.c))
    return self.b * exponential + self.f, self.a * exponential + self.d * h + self.e


def _example_contractions(rate: float) -> np.ndarray:
    return 0.1 + 0.15 * np.sin(np.arange(round(rate)) * 20 / rate)


class PneumaticMuscle(_Pneumatic, family="EMG and muscles"):
    """The pull of a pneumatic artificial muscle. It cannot push.

    force = max((a·P + b)·exp(1 / (h + c)) + (d·h + e)·P + f, 0)

    P is the pressure in bar and h the contraction. The defaults are for a 10 mm Festo muscle.
    """

    pressure = Input("Above the atmosphere's", unit="bar")
    contraction = Input("As a share of the resting length", unit="1")
    force = Output(unit="N")

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        contraction = _example_contractions(rate)
        return {"pressure": np.full_like(contraction, 9), "contraction": contraction}

    def step(self) -> None:
        empty, slope = _line(self, self.contraction)
        self.force = np.maximum(empty + slope * self.pressure, 0.0)


class PneumaticMuscleInverse(_Pneumatic, family="EMG and muscles"):
    """The pressure at which a `pneumatic_muscle` pulls with a force, from 0 to `max_pressure`.

    A force of 0 or less gives the pressure that just takes up the slack. NaN or infinity gives
    0 bar, as do coefficients by which more pressure would give less force.
    """

    force = Input("The pull wanted", unit="N")
    contraction = Input("As a share of the resting length", unit="1")
    pressure = Output(unit="bar")
    max_pressure = Param("The greatest pressure", unit="bar", default=8, at_least=0)

    @staticmethod
    def example_inputs(rate: float) -> dict[str, np.ndarray]:
        contraction = _example_contractions(rate)
        return {"force": np.full_like(contraction, 50), "contraction": contraction}

    def step(self) -> None:
        empty, slope = _line(self, self.contraction)
        self.pressure = 0.0
        if abs(self.force) < math.inf and abs(self.contraction) < math.inf and slope > 0:
            wanted = (max(self.force, 0.0) - empty) / slope
            self.pressure = min(max(wanted, 0.0), self.max_pressure)
