"""Formulas from graph files, turned into step code without any of their text.

Inputs become positions in `self.u` and numbers become cells of `self.numbers`, so the code holds
only operators and listed functions, and changing a number compiles nothing.
"""

from __future__ import annotations

import ast
import functools
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import limits, step_maths
from .errors import Error, listing, shown, suggest
from .plumbing import is_on
from .quantities import Quantity, to_quantity
from .units import ONE, PERCENT, Unit, conversion, parse_unit
from .variables import REFERENCE

_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mod: "%"}
_COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_OF_ANGLES = {"sin": "maths.sin", "cos": "maths.cos", "tan": "np.tan"}
_TO_ANGLES = {"asin": "np.arcsin", "acos": "np.arccos", "atan": "np.arctan"}
_PURE = {name: f"np.{name}" for name in ("exp", "log", "log10", "sinh", "cosh", "tanh")}
_KEEPING = {"abs": "np.abs", "floor": "np.floor", "ceil": "np.ceil", "round": "np.rint"}
# These compare their arguments, which must share a unit: the code, and how many they take.
_MATCHING = {
    "min": ("np.minimum({}, {})", 2),
    "max": ("np.maximum({}, {})", 2),
    "hypot": ("np.hypot({}, {})", 2),
    "atan2": ("np.arctan2({}, {})", 2),
    "clip": ("np.minimum(np.maximum({}, {}), {})", 3),
}
FUNCTIONS = sorted([*_OF_ANGLES, *_TO_ANGLES, *_PURE, *_KEEPING, *_MATCHING, "sqrt", "sign"])
_PARAMETER = "_parameter_"
_WITH_UNIT = re.compile(
    r"(?<![\w.])((?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)) *"
    r"(?!(?:and|or|if|else|not)\b|_)((?:[^\W\d]|°)[\w·°]*(?:/[^\W\d][\w·]*)*)"
)


@dataclass(frozen=True)
class Term:
    """Python source for a float, and its unit. A `bare` number takes whichever unit it meets."""

    source: str
    unit: Unit | None = None
    bare: bool = False


class Translator:
    """Translates formulas over `names`. The numbers that their code reads gather in `numbers`."""

    def __init__(self, names: Mapping[str, Term]) -> None:
        self.names = {_normal(name): term for name, term in names.items()}
        self.numbers: list[float] = []
        self._values: dict[str, Any] = {}

    @classmethod
    def over(cls, ports: Mapping[str, Any], **more: Term) -> Translator:
        """For a block whose `u = Inputs()` has these ports."""
        terms = {
            name: Term(f"self.u[{index}]", ONE if port.is_event else port.unit, port._bare)
            for index, (name, port) in enumerate(ports.items())
        }
        return cls(terms | more)

    def translate(self, formula: Any) -> Term:
        """`formula` is text, a number, or the value of a `$parameter`."""
        if not isinstance(formula, str):
            return self.number(float(formula) if isinstance(formula, bool) else formula)
        if len(formula) > limits.FORMULA_CHARACTERS:
            raise Error(f"the formula is over {limits.FORMULA_CHARACTERS} characters. Split it")
        values = getattr(formula, "values", {})
        self._values = {_normal(name): value for name, value in values.items()}
        text = _WITH_UNIT.sub(self._name_quantity, " ".join(formula.split()))
        text = REFERENCE.sub(rf"{_PARAMETER}\1", text)
        try:
            if "#" in text:
                raise SyntaxError
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(text, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            cure = "Write it like x * sin(y) + 2, and == to compare"
            raise Error(f"the formula {shown(formula)} cannot be read. {cure}") from None
        if _depth(tree) > limits.FORMULA_DEPTH:
            raise Error(f"the formula nests over {limits.FORMULA_DEPTH} deep. Split it")
        return self._term(tree.body)

    def number(self, raw: Any) -> Term:
        quantity: Quantity = to_quantity(raw)
        if quantity.value.ndim:
            raise Error("a formula takes single numbers. Wire a list in as an input")
        self.numbers.append(float(quantity.value))
        source = f"self.numbers[{len(self.numbers) - 1}]"
        return Term(source, quantity.unit, bare=quantity.unit is None)

    def convert(self, term: Term, unit: Unit | None) -> Term:
        """In `unit`. Radians are dropped or added where that is all that differs."""
        try:
            factor = conversion(term.unit, unit)
        except Error as error:
            assert term.unit is not None and unit is not None
            try:
                # Hz is not rad/s, though both are one over a time once the angle is dropped.
                if "Hz" in f"{term.unit}{unit}":
                    raise error
                factor = conversion(term.unit.without_angles(), unit.without_angles())
            except Error:
                raise Error(f"the formula has {term.unit} where {unit} is needed") from None
        if factor == 1:
            return Term(term.source, unit or term.unit, term.bare and unit is None)
        return Term(f"({term.source} * {self.number(factor).source})", unit)

    def _name_quantity(self, match: re.Match[str]) -> str:
        """In `10 mV/h`, an input called h is that input and not an hour."""
        name, words = f"_{len(self._values)}", match[2].split("/")
        end = next((i for i, word in enumerate(words) if i and word in self.names), len(words))
        self._values[name] = to_quantity(f"{match[1]} {'/'.join(words[:end])}")
        return "/".join([_PARAMETER + name, *words[end:]])

    def _alike(
        self, nodes: list[ast.expr], adding: bool = False
    ) -> tuple[list[str], Unit | None, bool]:
        terms = [self._term(node) for node in nodes]
        unit = next((term.unit for term in terms if term.unit), None)
        for node in (node for node, term in zip(nodes, terms, strict=True) if term.bare):
            _refuse_unclear_number(node, unit, adding)
        sources = [self.convert(term, unit).source for term in terms]
        return sources, unit, all(term.bare for term in terms)

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=int() | float() as value):
                return self.number(float(value) if isinstance(value, bool) else value)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                term = self._term(operand)
                minus = "-" if isinstance(sign, ast.USub) else ""
                return Term(f"({minus}{term.source})", term.unit, term.bare)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _truth(f"not is_on({self._term(operand).source})")
            case ast.BoolOp(op=joint, values=values):
                word = " & " if isinstance(joint, ast.And) else " | "
                return _truth(word.join(f"is_on({self._term(v).source})" for v in values))
            case ast.Compare(left=left, ops=signs, comparators=rest) if all(
                type(sign) in _COMPARISONS for sign in signs
            ):
                sides = self._alike([left, *rest])[0]
                pairs = zip(sides, (_COMPARISONS[type(s)] for s in signs), sides[1:], strict=False)
                return _truth(" & ".join(f"({a} {sign} {b})" for a, sign, b in pairs))
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                (a, b), unit, bare = self._alike([body, otherwise])
                return Term(f"({a} if is_on({self._term(test).source}) else {b})", unit, bare)
            case ast.BinOp():
                return self._binary(node)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments)
        raise _not_allowed(node)

    def _name(self, name: str) -> Term:
        if name in self.names:
            return self.names[name]
        if name.startswith(_PARAMETER) and name[len(_PARAMETER) :] in self._values:
            value = self._values[name[len(_PARAMETER) :]]
            return self.number(float(value) if isinstance(value, bool) else value)
        if name in ("pi", "true", "false"):
            return self.number({"pi": math.pi, "true": 1, "false": 0}[name])
        cure = suggest(name, self.names, "Name inputs as `in: {x: ...}`; now there are")
        raise Error(f"the formula uses '{name}', which is not one of its inputs. {cure}")

    def _binary(self, node: ast.BinOp) -> Term:
        if type(node.op) in _ARITHMETIC:
            (a, b), unit, bare = self._alike([node.left, node.right], adding=True)
            return Term(f"({a} {_ARITHMETIC[type(node.op)]} {b})", unit, bare)
        if not isinstance(node.op, ast.Mult | ast.Div | ast.Pow):
            raise _not_allowed(node)
        left = self._term(node.left)
        if isinstance(node.op, ast.Pow):
            return self._power(left, node.right)
        right, dividing = self._term(node.right), isinstance(node.op, ast.Div)
        source = f"({left.source} {'/' if dividing else '*'} {right.source})"
        _refuse_manual_degrees(node, left.unit or right.unit)
        first, second = (term.unit or (ONE if term.bare else None) for term in (left, right))
        if first is None or second is None or (left.bare and right.bare):
            return Term(source, None, left.bare and right.bare)
        unit = first / second if dividing else first * second
        return self.convert(Term(source, unit), unit.unscaled())

    def _power(self, base: Term, exponent: ast.expr) -> Term:
        if isinstance(exponent, ast.Constant) and exponent.value in (2, 3, 4):
            count = int(ast.literal_eval(exponent))
            return Term(
                f"maths.power{count}({base.source})", base.unit and base.unit**count, base.bare
            )
        if isinstance(exponent, ast.Constant) and exponent.value == 0.5:
            return self._root(base)
        power, base = self._pure(self._term(exponent)), self._pure(base)
        unit = ONE if base.unit == ONE else None
        return Term(f"np.power({base.source}, {power.source})", unit, base.bare and power.bare)

    def _root(self, term: Term) -> Term:
        unit = term.unit
        even = unit is not None and all(power % 2 == 0 for _, power in unit.terms)
        root = Unit(tuple((s, p // 2) for s, p in unit.terms)) if unit and even else None
        return Term(f"np.sqrt({(term if even else self._pure(term)).source})", root, term.bare)

    def _pure(self, term: Term) -> Term:
        """A percentage as a fraction; anything with a dimension is taken as it stands."""
        try:
            conversion(term.unit, ONE)
        except Error:
            return term
        return self.convert(term, ONE) if term.unit else term

    def _call(self, name: str, arguments: list[ast.expr]) -> Term:
        if name not in FUNCTIONS:
            raise Error(f"a formula cannot call '{name}'. It has {listing(FUNCTIONS, 99)}")
        pattern, count = _MATCHING.get(name, ("", 1))
        if name in ("min", "max") and len(arguments) > count:
            pattern = functools.reduce(pattern.format, ["{}"] * len(arguments))
        elif len(arguments) != count:
            raise Error(f"{name} takes {count} value{'s' * (count > 1)}, not {len(arguments)}")
        radian = parse_unit("rad")
        if pattern:
            sources, unit, bare = self._alike(arguments)
            if name == "atan2":
                unit, bare = radian, False
            return Term(pattern.format(*sources), unit, bare)
        term = self._term(arguments[0])
        if name in _KEEPING:
            return Term(f"{_KEEPING[name]}({term.source})", term.unit, term.bare)
        if name in _OF_ANGLES:
            angle = term.unit and term.unit.without_angles()
            source = self._pure(Term(term.source, angle)).source
            if angle and angle.terms and angle.scale != 1 and source == term.source:
                source = f"{source} * {self.number(angle.scale).source}"
            return Term(f"{_OF_ANGLES[name]}({source})", None, bare=True)
        if name == "sqrt":
            return self._root(term)
        source = self._pure(term).source
        if name in _TO_ANGLES:
            return Term(f"{_TO_ANGLES[name]}({source})", radian)
        return Term(f"{_PURE.get(name, 'np.sign')}({source})", None, bare=True)


@functools.lru_cache(maxsize=1024)
def step_from(body: str, arguments: str = "") -> Callable[..., None]:
    """A step for `design` to assign to `self.step`. `body` must hold no text from a user."""
    scope: dict[str, Any] = {"np": np, "is_on": is_on, "maths": step_maths}
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    exec(compile(f"def step(self, {arguments}):\n{lines}", "<formula>", "exec"), scope)
    return scope["step"]


def _refuse_manual_degrees(node: ast.BinOp, unit: Unit | None) -> None:
    """`x * pi / 180` would still count as degrees, and be converted a second time."""
    if unit is None or unit.without_angles().terms == unit.terms:
        return
    for side in (node.left, node.right):
        parts = list(ast.walk(side))
        if all(part.id == "pi" for part in parts if isinstance(part, ast.Name)) and any(
            isinstance(part, ast.Constant)
            and isinstance(part.value, int | float)
            and any(math.isclose(part.value, f, rel_tol=0.004) for f in (180, 57.3, 0.01745))
            for part in parts
        ):
            raise Error(
                f"the formula converts {unit} by hand, but angles are converted for you. Leave the "
                "factor out and set `unit` if needed, or write 180 deg"
            )


def _refuse_unclear_number(node: ast.expr, unit: Unit | None, adding: bool) -> None:
    """A bare number takes the unit that it meets, which is rarely meant in these two cases."""
    if adding and unit == PERCENT and isinstance(node, ast.Constant):
        raise Error(
            f"the formula adds the plain number {ast.unparse(node)} and a percentage. "
            "Write the whole as 100 percent"
        )
    names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
    if names == {"pi"} and unit and unit.without_angles().scale != 1:
        raise Error(f"the formula has pi beside a signal in {unit}. Write pi as 180 deg")


def _truth(condition: str) -> Term:
    return Term(f"np.float64({condition})", None, bare=True)


def _normal(name: str) -> str:
    """Python's parser rewrites names in this way, µ among them."""
    return unicodedata.normalize("NFKC", name)


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level:
        level, depth = [child for node in level for child in ast.iter_child_nodes(node)], depth + 1
    return depth


def _not_allowed(node: ast.expr) -> Error:
    power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)
    cure = "Write a power as **" if power else "Use arithmetic, comparisons and listed functions"
    return Error(f"a formula cannot hold {shown(ast.unparse(node))}. {cure}")
