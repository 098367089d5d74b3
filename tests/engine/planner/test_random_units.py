"""Random products, gains and formulas against SI arithmetic that shares no code with the engine."""

import json
import math
import random
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

import myoflow

# Each symbol's size in SI, and its powers of metre, kilogram, second, ampere and radian.
VOLT, NEWTON, NONE = (2, 1, -3, -1, 0), (1, 1, -2, 0, 0), (0, 0, 0, 0, 0)
SYMBOLS = {
    "1": (1, NONE),
    "%": (0.01, NONE),
    "V": (1, VOLT),
    "mV": (1e-3, VOLT),
    "µV": (1e-6, VOLT),
    "N": (1, NEWTON),
    "kN": (1e3, NEWTON),
    "m": (1, (1, 0, 0, 0, 0)),
    "mm": (1e-3, (1, 0, 0, 0, 0)),
    "kg": (1, (0, 1, 0, 0, 0)),
    "s": (1, (0, 0, 1, 0, 0)),
    "ms": (1e-3, (0, 0, 1, 0, 0)),
    "min": (60, (0, 0, 1, 0, 0)),
    "Hz": (1, (0, 0, -1, 0, 0)),
    "A": (1, (0, 0, 0, 1, 0)),
    "rad": (1, (0, 0, 0, 0, 1)),
    "deg": (math.pi / 180, (0, 0, 0, 0, 1)),
}
UNITS = [None] * 7 + ["%"] * 7 + ["mV/V", "mV/V", "deg/rad", "mm/m", "V/mV", "%/s", "N·m/kg", "N·m"]
UNITS += ["V", "mV", "µV", "kN", "mm", "kg", "s", "ms", "min", "Hz", "deg"]
# A signal with no unit is by rule in the unit that a gain cancels, which SI cannot know.
GAINS = [unit for unit in UNITS if unit not in ("mV/V", "deg/rad", "mm/m", "V/mV", "N·m/kg")]


def measure(unit):
    size, powers = 1.0, np.zeros(5, int)
    spelt = (unit or "1").replace("²", "^2").replace("³", "^3")
    for sign, symbol, power in re.findall(r"(/?)([^·/^]+)(?:\^(\d+))?", spelt):
        power = int(power or 1) * (-1 if sign else 1)
        size *= SYMBOLS[symbol][0] ** power
        powers += power * np.array(SYMBOLS[symbol][1])
    return size, powers


@dataclass
class Value:
    """A source or a piece of formula, and what it comes to in SI."""

    text: str
    si: float
    powers: np.ndarray


class Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.params, self.inputs, self.blocks = {}, {}, {}

    def name(self, table, entry):
        name = f"n{len(self.params) + len(self.inputs) + len(self.blocks)}"
        table[name] = entry
        return name

    def factor(self, forms, units=UNITS):
        unit, number = self.random.choice(units), round(10 ** self.random.uniform(-1, 2), 3)
        size, powers = measure(unit)
        text = f"{number} {unit}" if unit else str(number)
        match self.random.choice(forms):
            case "param":
                text = "$" + self.name(self.params, text)
            case "input":
                text = self.name(
                    self.inputs, {"default": number} | ({"unit": unit} if unit else {})
                )
            case "block":
                text = self.name(self.blocks, {"type": "constant", "value": text})
        return Value(text, number * size, powers)

    def wire(self, depth):
        if depth == 0:
            return self.factor(["param", "input", "block", "number"])
        entry, value = self.random.choice([self.gain, self.product, self.expression])(depth - 1)
        return Value(self.name(self.blocks, entry), value.si, value.powers)

    def gain(self, depth):
        u, k = self.wire(depth), self.factor(["param", "number"], GAINS)
        return {"type": "gain", "in": u.text, "k": k.text}, self.times(u, "*", k)

    def product(self, depth):
        count = self.random.randint(2, 4)
        factors = [self.wire(self.random.randint(0, depth)) for _ in range(count)]
        signs, total = self.random.choices("***/", k=count), Value("1", 1.0, np.zeros(5, int))
        for sign, factor in zip(signs, factors, strict=True):
            total = self.times(total, sign, factor)
        return {"type": "product", "in": [f.text for f in factors], "signs": "".join(signs)}, total

    def expression(self, depth):
        wires = {}
        value = self.term(self.random.randint(1, 3), depth, wires)
        return {"type": "expression", "in": wires, "formula": value.text}, value

    def term(self, size, depth, wires):
        if size == 0:
            if self.random.random() < 0.5:
                return self.factor(["param", "number"])
            wire = self.wire(self.random.randint(0, depth))
            wires[name := f"x{len(wires)}"] = wire.text
            return Value(name, wire.si, wire.powers)
        a, kind = self.term(size - 1, depth, wires), self.random.random()
        if kind < 0.1:
            return Value(f"({a.text})**2", a.si**2, 2 * a.powers)
        if kind < 0.25 and not a.powers.any():
            name = self.random.choice(["sqrt", "tanh", "abs"])
            function = {"sqrt": math.sqrt, "tanh": math.tanh, "abs": abs}[name]
            return Value(f"{name}({a.text})", function(a.si), a.powers)
        b = self.term(self.random.randrange(size), depth, wires)
        if kind < 0.55 and (a.powers == b.powers).all():
            return Value(f"({a.text} + {b.text})", a.si + b.si, a.powers)
        return self.times(a, self.random.choice("**/"), b)

    def times(self, a, sign, b):
        power = 1 if sign == "*" else -1
        text = f"({a.text}) {sign} ({b.text})"
        return Value(text, a.si * b.si**power, a.powers + power * b.powers)

    def graph(self):
        value = self.wire(self.random.randint(1, 2))
        output, last, kind = {"from": value.text}, self.blocks[value.text], self.random.random()
        parts = zip(("m", "kg", "s", "A", "rad"), value.powers, strict=True)
        coherent = "·".join(f"{symbol}^{power}" for symbol, power in parts if power) or "1"
        kind = kind if np.abs(value.powers).max() < 10 else 1  # A unit's power has one digit.
        if kind < 0.5:
            (output if kind < 0.25 or last["type"] == "gain" else last)["unit"] = coherent
        elif kind < 0.7 and last["type"] == "product" and not value.powers[4]:
            # A current that does not say so, anywhere among the factors.
            at = self.random.randint(0, len(last["in"]))
            last["in"].insert(at, 7)
            last["signs"] = last["signs"][:at] + "*" + last["signs"][at:]
            last["unit"], value = f"{coherent}·A", Value("", 7 * value.si, value.powers)
        sections = {"params": self.params, "inputs": self.inputs, "blocks": self.blocks}
        body = {"myoflow": 1, "rate": 1, **sections, "outputs": {"y": output}}
        return json.dumps(body, ensure_ascii=False, indent=1), value.si


def outcome(seed):
    text, expected = Maker(seed).graph()
    graph = myoflow.Graph(text)
    if graph.check():
        return "refused"
    result = graph.run(ticks=1, interpret=True)
    if result.warnings:
        return "warned"
    found = result["y"][0] * measure(result.units["y"])[0]
    assert math.isclose(found, expected, rel_tol=1e-9), f"{found} is not {expected}:\n{text}"
    return "right"


def test_each_agrees_with_si_or_says_so_and_most_agree():
    counts = Counter(map(outcome, range(400)))
    print(dict(counts))
    assert counts["right"] >= 320
