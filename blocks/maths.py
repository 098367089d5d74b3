"""Maths."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.declare import (
    ANY,
    Block,
    Choice,
    Derived,
    Error,
    Input,
    Inputs,
    Output,
    Param,
    Port,
    SettingError,
    Spec,
    Table,
    Term,
    Text,
    Translator,
    UnitName,
    doubt_all,
    doubt_unused,
    step_from,
)
from .interpolation import check_table, interpolate


class Gain(Block, family="Maths"):
    """Multiply by `k`. A unit on `k` carries into the output: mV times V/mV gives V.

    y = k·u
    """

    examples = ({"k": 2.5},)
    u = Input()
    k = Param("The factor", unit=ANY)
    y = Output(unit=u * k)

    def step(self) -> None:
        self.y = self.k * self.u


class Sum(Block, family="Maths", aliases=["add", "subtract"]):
    """Add and subtract signals, in the unit of the first that has one.

    y = ±u₁ ± u₂ ...
    """

    examples = ({"in": ["a", "b"], "signs": "+-"},)
    u = Inputs("The terms", same_unit=True)
    y = Output(like=u)
    signs = Text("A + or - for each input; all + if left out", default=None)
    weights = Derived()

    def design(self, rate: float) -> None:
        signs = _signs(self.signs, "+-", len(self.u))
        self.weights = np.array([1.0 if sign == "+" else -1.0 for sign in signs])

    def step(self) -> None:
        total = self.weights[0] * self.u[0]
        for i in range(1, len(self.u)):
            total += self.weights[i] * self.u[i]
        self.y = total


class _Formula(Block):
    """A block whose step is the formula that `formula_over` gives."""

    u: Any
    unit: Any
    y = Output(unit=lambda block: block.translated()[0].operand)
    numbers = Derived()

    def formula_over(self, ports: Mapping[str, Port]) -> tuple[Translator, Any]:
        raise NotImplementedError

    def translated(self) -> tuple[Term, Translator]:
        try:
            return self._translated(self.u)
        except Error:
            if self.unit is None:
                raise
        # An input with no unit may be what makes the result's stated unit come out.
        return self._translated({n: replace(port, _bare=False) for n, port in self.u.items()})

    def _translated(self, ports: Mapping[str, Port]) -> tuple[Term, Translator]:
        translator, formula = self.formula_over(ports)
        try:
            return translator.translate(formula, self.unit), translator
        except Error as error:
            raise SettingError(str(error), "formula") from None

    def design(self, rate: float) -> None:
        term, translator = self.translated()
        doubt_all(self, translator.checker.found, "formula")
        doubt_unused(self, self.u, translator)
        self.numbers = np.array(translator.numbers)
        self.step = step_from(f"self.y = {term.source}")


class Product(_Formula, family="Maths", aliases=["multiply", "divide"]):
    """Multiply and divide signals. Their units multiply too.

    y = u₁·u₂ ...

    With `unit` the result is converted, and angles count as radians: N·m times deg/s can be W.
    """

    examples = ({"in": ["a", "b"]}, {"in": ["a", "b"], "signs": "*/", "unit": "W"})
    u = Inputs("The factors")
    signs = Text("A * or / for each input; all * if left out", default=None)
    unit = UnitName("The unit to give the result in", default=None)

    def formula_over(self, ports: Mapping[str, Port]) -> tuple[Translator, Any]:
        signs = _signs(self.signs, "*/", len(ports))
        translator = Translator.over(self, {f"u{i}": port for i, port in enumerate(ports.values())})
        text = "".join(f" {sign} u{i}" for i, sign in enumerate(signs))
        return translator, text[3:] if signs[0] == "*" else "1" + text


class Rectify(Block, family="Maths", aliases=["abs", "absolute"]):
    """Full-wave rectifier.

    y = |u|
    """

    u = Input()
    y = Output(like=u)

    def step(self) -> None:
        self.y = abs(self.u)


class HalfRectify(Block, family="Maths"):
    """Half-wave rectifier.

    y = max(u, 0)
    """

    u = Input()
    y = Output(like=u)

    def step(self) -> None:
        self.y = max(self.u, 0.0)


class Lookup(Block, family="Maths", aliases=["lookup table"]):
    """Read a value from a table. The end values hold outside it."""

    examples = ({"at": [-1, 0, 1], "values": [4, 1, 2]},)
    u = Input()
    at = Table("Rising input values", unit=u)
    values = Table("The output at each", unit=ANY)
    between = Choice("How to get from one row to the next", "linear", "hold", default="linear")
    y = Output(unit=values)
    linear = Derived(whole=True)

    def design(self, rate: float) -> None:
        check_table(self.at, self.values, "at")
        self.linear = self.between == "linear"

    def step(self) -> None:
        self.y = interpolate(self.u, self.at, self.values, self.linear != 0)


class Expression(_Formula, family="Maths", aliases=["fcn", "function", "formula", "math"]):
    """Compute a formula of named inputs, `$parameters` and numbers, with units checked.

    It may hold + - * / ** %, comparisons, `and`, `or`, `not`, `a if test else b`, `pi`, numbers
    with units such as `2 mV`, and abs, acos, asin, atan, atan2, ceil, clip, cos, cosh, exp, floor,
    hypot, log, log10, max, min, round, sign, sin, sinh, sqrt, tan and tanh.
    """

    examples = ({"in": {"x": "a", "y": "b"}, "formula": "x * sin(y) + 2"},)
    u = Inputs("The names that the formula uses", at_least=0)
    formula = Spec("The formula, in quotes", tunable=True)
    unit = UnitName("The unit to give the result in", default=None)

    def formula_over(self, ports: Mapping[str, Port]) -> tuple[Translator, Any]:
        return Translator.over(self, ports), self.formula


def _signs(text: str | None, allowed: str, count: int) -> str:
    signs = allowed[0] * count if text is None else text.replace(" ", "")
    if len(signs) != count or set(signs) - set(allowed):
        message = (
            f"signs needs one {' or '.join(allowed)} for each of its {count} inputs, in quotes"
        )
        raise SettingError(message, "signs")
    return signs
