"""Following trails through one block's declaration, and raising the doubts met on the way."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..basics.ports import Port
from ..basics.quantities import Quantity
from ..basics.trails import Trail
from ..basics.units import ONE, Unit
from ..protocol.block import Block, declared, doubt_all
from ..protocol.fields import Field, Input, Inputs, Output, UnitRule
from ..protocol.params import Param, UnitName
from ..protocol.unit_doubts import Operand, UnitChecker
from ..text.parsing import KeyPath


class Tracer:
    """`unit_of` gives the unit that a field or a rule has so far."""

    def __init__(self, block: Block, label: str, unit_of: Callable[[Any], Unit | None]) -> None:
        self.block, self.label, self.unit_of = block, label, unit_of
        self.trails: dict[str, Trail] = {}
        # Values that are brought to one unit, under its spec, each with its place in the file.
        self.groups: dict[Any, list[tuple[Operand, KeyPath]]] = {}

    def param(self, field: Param, written: Quantity) -> None:
        named = field.attribute in self.block._settings_by_name
        trail = Trail.of_number(written.value, bare=written.unit is None, named=named)
        self.trails[field.attribute] = trail
        if written.unit or not np.array_equal(written.value, field.default):
            self.join(field.unit, Operand(written.unit, trail), field.name)

    def join(self, spec: Any, value: Operand, *path: str) -> None:
        """Note a value that takes the unit of another field."""
        if not isinstance(spec, Field | UnitRule):
            return
        if spec not in self.groups:
            unit = self.unit_of(spec)
            unit = unit.unscaled() if unit and isinstance(spec, UnitRule) else unit
            is_value = unit is not None or not isinstance(spec, Inputs | UnitName)
            self.groups[spec] = [(Operand(unit, self.trail_of(spec)), path)] * is_value
        self.groups[spec].append((value, path))

    def check_groups(self) -> None:
        for spec, members in self.groups.items():
            plain = [path for value, path in members if not value.unit and value.trail.constant]
            with self.checking(*(plain or [members[-1][1]])[0]) as checker:
                values = [value for value, _ in members]
                checker.alike(values, "add" if isinstance(spec, Inputs) else "compare")

    @contextlib.contextmanager
    def checking(self, *path: str | int) -> Iterator[UnitChecker]:
        checker = UnitChecker()
        yield checker
        doubt_all(self.block, checker.found, *path)

    def trail_of(self, spec: Any) -> Trail:
        """Of the one field that a unit follows from."""
        if isinstance(spec, Output):
            return self.trail_of(spec.unit)
        if isinstance(spec, UnitRule):
            fields = [factor for factor, _ in spec.factors if isinstance(factor, Field)]
            return self.trail_of(fields[0]) if len(fields) == 1 else Trail()
        return self.trails.get(spec.attribute, Trail()) if isinstance(spec, Field) else Trail()

    def output_trail(self, spec: Any, unit: Unit | None, inputs: Collection[Port]) -> Trail:
        params = declared(self.block, Param)
        with self.checking(*(param.name for param in params if len(params) == 1)) as checker:
            match spec:
                case Operand(trail=trail):
                    pass
                case UnitRule(((Input() as signal, 1), (Param() as gain, 1))):
                    u, k = (Operand(self.unit_of(f), self.trail_of(f)) for f in (signal, gain))
                    # One of several parameters is a controller's gain, and converts nothing.
                    k = k if params == [gain] else Operand(k.unit, Trail())
                    if k.unit and not unit:
                        checker.guessed(k.unit, ONE, u.trail)
                    trail = checker.multiplied(u, k, 1, unit)
                    trail = checker.product([(u, 1), (k, 1)], Operand(unit, trail))
                case Param():
                    trail = self.trail_of(spec) if params == [spec] else Trail()
                case Unit() if unit in (port.unit for port in inputs):
                    values = [Operand(port.unit, port._trail) for port in inputs]
                    checker.alike(values, "compare")
                    trail = Trail.shared([value.trail for value in values])
                case _:
                    trail = self.trail_of(spec)
                    if trail.constant is not None and len(self.groups.get(spec, ())) > 1:
                        trail = Trail.shared([value.trail for value, _ in self.groups[spec]])
                    if params or isinstance(spec, UnitRule):
                        trail = replace(trail, constant=None)
            return checker.leaving(Operand(unit, trail), self.label)
