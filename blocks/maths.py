"""Arithmetic on signals."""

import numpy as np

from ..engine.declare import (
    ANY,
    Block,
    Derived,
    Input,
    Inputs,
    Output,
    Param,
    SettingError,
    Spec,
    Text,
    UnitName,
)
from ..engine.errors import Error
from ..engine.formula import Term, Translator, step_from
from ..engine.units import Unit


class Gain(Block):
    """Multiply by `k`. A unit on `k` carries into the output: mV times V/mV gives V.

    y = k·u
    """

    examples = ({"k": 2.5},)
    u = Input()
    k = Param("The factor", unit=ANY)
    y = Output(unit=u * k)

    def step(self) -> None:
        self.y = self.k * self.u


class Sum(Block):
    """Add and subtract signals, in the unit of the first that has one.

    y = ±u₁ ± u₂ ...
    """

    examples = ({"in": ["a", "b"], "signs": "+-"},)
    u = Inputs("The terms", same_unit=True)
    y = Output(like=u)
    signs = Text("A + or - for each input; all + if left out", default=None)
    weights = Derived()

    def design(self, rate: float) -> None:
        signs = "+" * len(self.u) if self.signs is None else self.signs.replace(" ", "")
        if len(signs) != len(self.u) or set(signs) - set("+-"):
            raise SettingError(
                f"signs needs one + or - for each of its {len(self.u)} inputs, in quotes", "signs"
            )
        self.weights = np.array([1.0 if sign == "+" else -1.0 for sign in signs])

    def step(self) -> None:
        total = self.weights[0] * self.u[0]
        for i in range(1, len(self.u)):
            total += self.weights[i] * self.u[i]
        self.y = total


class Expression(Block):
    """Compute a formula of named inputs, `$parameters` and numbers, with units checked.

    It may hold + - * / ** %, comparisons, `and`, `or`, `not`, `a if test else b`, `pi`, numbers
    with units such as `2 mV`, and abs, acos, asin, atan, atan2, ceil, clip, cos, cosh, exp, floor,
    hypot, log, log10, max, min, round, sign, sin, sinh, sqrt, tan and tanh.
    """

    examples = ({"in": {"x": "a", "y": "b"}, "formula": "x * sin(y) + 2"},)
    u = Inputs("The names that the formula uses", at_least=0)
    formula = Spec("The formula, in quotes", tunable=True)
    unit = UnitName("The unit to give the result in", default=None)
    y = Output(unit=lambda block: block.result_unit())
    numbers = Derived()

    def translated(self) -> tuple[Term, list[float]]:
        translator = Translator.over(self.u)
        try:
            term = translator.convert(translator.translate(self.formula), self.unit)
        except Error as error:
            raise SettingError(str(error), "formula") from None
        return term, translator.numbers

    def result_unit(self) -> Unit | None:
        return self.translated()[0].unit

    def design(self, rate: float) -> None:
        term, numbers = self.translated()
        self.numbers = np.array(numbers)
        self.step = step_from(f"self.y = {term.source}")
