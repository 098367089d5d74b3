"""Motion."""

import math
from contextlib import suppress

import numpy as np

from ..engine.declare import (
    ANY,
    Alert,
    Block,
    Derived,
    Error,
    Input,
    Inputs,
    Output,
    Param,
    SettingError,
    State,
    Table,
    Unit,
    conversion,
    is_on,
    parse_unit,
)

_MOST_POINTS = 2000
# A wilder sample would round away the count of turns.
_MOST_TURNS = 1e12


class Trajectory(Block, family="Control"):
    """Play a stored curve when its input switches on, and then hold its last value.

    Each input has a row of `values`, evenly spaced over `duration`. A cubic spline joins them,
    at rest at both ends and never overshooting. Until the first start the output is the first
    value. It never jumps: a curve that starts from elsewhere is blended in over its length, and
    tuning takes effect at the next start.
    """

    examples = ({"in": ["up", "down"], "values": [[0, 3, 2], [2, 1, 0]], "duration": "300 ms"},)
    u = Inputs("A trigger for each row; the first wins a tie")
    values = Table("A row of values for each input", unit=ANY, ndim=2)
    duration = Param("How long a curve takes", unit="s", above=0)
    y = Output(unit=values)
    slopes = Derived()
    curve = State("The values and slopes being played")
    was_on = State()
    progress = State(initial=1)
    pace = State()
    offset = State()
    last = State()

    def design(self, rate: float) -> None:
        rows, points = self.values.shape
        if rows != len(self.u):
            message = (
                f"it has {len(self.u)} input(s) and {rows} row(s) of values. Give one for each"
            )
            raise SettingError(message, "values")
        if not 2 <= points <= _MOST_POINTS:
            raise SettingError(f"a row needs from 2 to {_MOST_POINTS} values", "values")
        self.slopes = np.array([_spline_slopes(row) for row in self.values])
        self.curve, self.was_on = np.zeros((2, points)), np.zeros(rows)
        self.last = self.values[0, 0]

    def step(self, dt: float) -> None:
        row = -1
        for i in range(len(self.was_on)):
            if row < 0 and is_on(self.u[i]) and self.was_on[i] == 0:
                row = i
            self.was_on[i] = is_on(self.u[i])
        if row >= 0:
            for point in range(self.curve.shape[1]):
                self.curve[0, point] = self.values[row, point]
                self.curve[1, point] = self.slopes[row, point]
            self.progress, self.pace = 0.0, dt / self.duration
            self.offset = self.last - self.values[row, 0]
        elif self.progress < 1:
            self.progress = min(self.progress + self.pace, 1.0)
            self.last = _along(self.curve, self.progress) + self.offset * _fading(self.progress)
        self.y = self.last


def _spline_slopes(values: np.ndarray) -> np.ndarray:
    """Per interval: a clamped spline's slopes, cut back wherever they would overshoot."""
    rises = np.diff(values)
    before, after, inner = rises[:-1], rises[1:], len(values) - 2
    coupling = 4 * np.eye(inner) + np.eye(inner, k=1) + np.eye(inner, k=-1)
    slopes = np.linalg.solve(coupling, 3 * (before + after))
    steepest = 3 * np.minimum(abs(before), abs(after)) * (before * after > 0)
    return np.pad(np.sign(after) * np.clip(np.sign(after) * slopes, 0, steepest), 1)


def _along(curve: np.ndarray, progress: float) -> float:
    position = progress * (curve.shape[1] - 1)
    i = min(int(position), curve.shape[1] - 2)
    s = position - i
    bend = s * (1 - s) * ((1 - s) * curve[1, i] - s * curve[1, i + 1])
    return curve[0, i + 1] + (curve[0, i] - curve[0, i + 1]) * _fading(s) + bend


def _fading(progress: float) -> float:
    """From 1 to 0, with no slope at either end."""
    return 1 - progress * progress * (3 - 2 * progress)


class BumplessSwitch(Block, family="Logic and routing"):
    """Pass `on` while `when` is on and `off` otherwise, with no jump at the change.

    The gap between the last output and the newly chosen input is added, and fades over `time`.
    """

    when = Input("The choice")
    on = Input("Passed while `when` is on")
    off = Input("Passed otherwise", unit=on, default=0)
    time = Param("How long the gap takes to fade", unit="s", default=0.5, above=0)
    back = Param("The same on switching off, if not `time`", unit="s", default=None, above=0)
    y = Output(like=on)
    back_time = Derived()
    was_on = State()
    progress = State(initial=1)
    gap = State()
    last = State()

    def design(self, rate: float) -> None:
        self.back_time = self.time if self.back is None else self.back

    def step(self, dt: float, tick: int) -> None:
        chosen, time = (self.on, self.time) if is_on(self.when) else (self.off, self.back_time)
        self.progress = min(self.progress + dt / time, 1.0)
        if tick > 0 and is_on(self.when) != is_on(self.was_on):
            self.progress = 0.0
            self.gap = self.last - chosen if abs(chosen) < math.inf else 0.0
        self.was_on = is_on(self.when)
        self.y = chosen + self.gap * _fading(self.progress)
        if abs(self.y) < math.inf:
            self.last = self.y


class Unwrap(Block, family="Maths"):
    """Count the turns of an angle that wraps, so that it runs on with no jump.

    y = u + turns·period, where `turns` keeps each tick's change within half a period

    It starts at the input. NaN or infinity gives NaN and is left out, so the count holds if the
    angle moves under half a period meanwhile. Put it ahead of any filter or derivative.
    """

    examples = ({"period": 1},)
    u = Input("The angle")
    y = Output(like=u)
    period = Param(
        "What it wraps by; one turn if left out", unit=u, above=0, default=None, tunable=False
    )
    span = Derived()
    turns = State()
    last = State()
    started = State()

    def design(self, rate: float) -> None:
        self.span = self.period or _one_turn(self.u.unit)

    def step(self) -> None:
        self.y = math.nan
        if abs(self.u) < _MOST_TURNS * self.span:
            if self.started:
                self.turns += np.rint((self.last - self.u) / self.span)
            self.last, self.started = self.u, 1
            self.y = self.u + self.turns * self.span


def _one_turn(unit: Unit | None) -> float:
    if unit is not None and unit.terms:
        with suppress(Error):
            return 360 * conversion(parse_unit("deg"), unit)
    raise SettingError(
        "its input is in no unit of angle. Say what it wraps by, as in `period: 4096`", "period"
    )


class ThermalLimit(Block, family="Control"):
    """Limit a motor's torque or current to `peak`, and to `continuous` once it has heated up.

    d heat/dt = ((y / continuous)² - heat) / T

    T is such that a cold motor holds `peak` for `peak_time`. The output is cut so that the heat
    never passes 1, and the run says when it is. Tuning `continuous` down raises the heat to match.
    NaN or infinity gives 0.
    """

    examples = ({"continuous": 0.2, "peak": 0.8, "peak_time": "1 s"},)
    u = Input()
    continuous = Param("What it can give for ever", unit=u, above=0)
    peak = Param("The most it can give", unit=u, above=0)
    peak_time = Param("How long it can give that from cold", unit="s", default=3, above=0)
    y = Output(like=u)
    heat = Output("0 cold, 1 at the limit", unit="1")
    fault = Alert(
        "1 while the heat cuts the output",
        "the motor is at its thermal limit, so the output is cut to `continuous`. Let it cool",
    )
    share = Derived()
    warmth = State()
    rating = State("The `continuous` that the warmth is relative to", initial=continuous)

    def design(self, rate: float) -> None:
        if self.peak <= self.continuous:
            raise Error(
                f"peak {self.quantity('peak')} must be above continuous "
                f"{self.quantity('continuous')}. For one fixed limit, use saturate"
            )
        log_cooling = math.log1p(-((self.continuous / self.peak) ** 2)) / self.peak_time
        self.share = -math.expm1(log_cooling / rate)

    def step(self) -> None:
        if self.continuous < self.rating:
            lowered = self.rating / self.continuous
            self.warmth = min(self.warmth * lowered * lowered, 1.0)
        self.rating = self.continuous
        room = 1 + max(1 - self.warmth, 0.0) * (1 - self.share) / self.share
        most = min(self.continuous * np.sqrt(room), self.peak)
        self.y = min(max(self.u, -most), most) if abs(self.u) < math.inf else 0.0
        self.fault = most < self.peak and most < abs(self.u) < math.inf
        load = self.y / self.continuous
        self.warmth += self.share * (load * load - self.warmth)
        self.heat = self.warmth
