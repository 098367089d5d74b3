"""Finding conversions that are made twice, and numbers whose unit is a guess."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

from ..basics.errors import Error
from ..basics.trails import Conversion, Factor, Trail
from ..basics.units import ONE, PERCENT, Unit, conversion, parse_unit

Use = Literal["add", "choose", "compare"]

_TURN = 2 * math.pi
# A factor that repeats one of these is no coincidence.
_WELL_KNOWN = (100, 1e4, 1000, 1e6, 60, 3600, 6e4, 360, _TURN, 360 / _TURN, 60 / _TURN)
# What a conversion in several steps is written with, as in 2 * pi / 60.
_PIECES = (2, math.pi, 30, 180, *_WELL_KNOWN)
_OF_PERCENTAGE = "a percentage to its plain value"
_TURN_CURE = "Write a whole turn as 1 rev or 360 deg in its place"
# Beside a percentage, a smaller number may well be a fraction.
_LEAST_PERCENT = 2
# Over or under a percentage, a larger number may well be one too.
_MOST_PLAIN = 10


class Operand(NamedTuple):
    unit: Unit | None
    trail: Trail


class UnitChecker:
    """Follows one calculation. `found` maps each doubt to whether it is certainly a mistake."""

    def __init__(self) -> None:
        self.found: dict[str, bool] = {}

    def doubt(self, text: str, certain: bool = False) -> None:
        self.found[text] = certain or self.found.get(text, False)

    def multiplied(self, left: Operand, right: Operand, power: int, unit: Unit | None) -> Trail:
        """The trail of a product. The scale of its `unit` is applied for the user."""
        trail = left.trail.times(right.trail, power)
        if unit is None:
            return trail
        first, second = left.unit or ONE, right.unit or ONE
        made = list(_of_percentages(first.percents + power * second.percents - unit.percents))
        if unit.scale != 1:
            made.append(Conversion(unit.scale, f"between {first} and {second}"))
        return self._matched(replace(trail, unstated="", fraction=False), made)

    def product(self, factors: Sequence[tuple[Operand, int]], result: Operand) -> Trail:
        """The trail of a whole product, given each factor and its power."""
        percents = sum(power * factor.unit.percents for factor, power in factors if factor.unit)
        signals = [(f.trail.unstated, power) for f, power in factors if f.trail.unstated]
        unstated = sum(power for _, power in signals)
        if percents * unstated < 0:
            name = next(name for name, power in signals if power * percents < 0)
            self.doubt(
                f"'{name}' has no unit, and meets a percentage in a quotient: 50 / 50 % is 100. "
                'Give it the unit "%" if it counts in percent, or else its own unit or "1"'
            )
        self.quotient(factors)
        trail = result.trail
        if result.unit is None and signals and not unstated:
            return replace(trail, unstated="", fraction=True)
        is_percentage = result.unit is not None and result.unit.percents > 0
        # 20 % of a bare 30 may be meant as 6, and not as 600 %.
        sizes = (f.trail.constant or 0 for f, power in factors if power > 0 and not f.unit)
        is_amount = unstated > 0 or max(sizes, default=0) > _LEAST_PERCENT
        return replace(trail, vague=is_percentage and (trail.vague or is_amount))

    def quotient(self, factors: Sequence[tuple[Operand, int]]) -> None:
        """All the factors of a product, or those between a pair of brackets."""
        if len(factors) != 2 or factors[0][1] == factors[1][1]:
            return
        for (number, _), (other, _) in (factors, factors[::-1]):
            size = 0 if number.unit else number.trail.constant or 0
            if other.unit == PERCENT and size > _MOST_PLAIN and size != 100:
                self.doubt(
                    f"{size:g} has no unit, so against a percentage it counts as "
                    f"{100 * size:g} %. Write {size:g} %, or {size:g} V/V for a plain number"
                )

    def converted(self, value: Operand, unit: Unit, size: float, *, asked: bool) -> Trail:
        """The trail of a value that is multiplied by `size` to be in `unit`."""
        source, trail = value
        if source is None:
            if asked and unit == PERCENT and trail.fraction and trail.gain < _LEAST_PERCENT:
                self.doubt(
                    "a result with no unit is only labelled %, so 0.5 becomes 0.5 %. "
                    "Multiply it by 100 % for 50 %, or by 1 % to keep its number"
                )
            return Trail(constant=trail.constant)
        made = [replace(each, asked=asked) for each in _conversions(source, unit, size)]
        if asked and source == unit == PERCENT:
            fresh = Trail(tuple(factor for factor in trail.factors if not factor.applied))
            self._matched(fresh, [replace(next(_of_percentages(-1)), faint=True)])
        trail = self._matched(trail, made)
        if not asked:
            return trail
        self._check_radians(source, unit, trail)
        stated = tuple(replace(each, asked=True) for each in trail.conversions)
        return replace(trail, conversions=stated, vague=False)

    def alike(self, values: Sequence[Operand], use: Use) -> None:
        """Values that are brought to the first unit among them."""
        units = list(dict.fromkeys(value.unit for value in values if value.unit))
        for value, unit in itertools.product(values, units):
            if value.unit and value.unit != unit:
                with suppress(Error):
                    self.converted(value, unit, conversion(value.unit, unit), asked=False)
        plain = [value.trail for value in values if not value.unit and value.trail.constant != 0]
        self._check_former_percentage(values)
        if not (units and plain):
            return
        unit, vague = units[0], any(value.trail.vague for value in values)
        if unit.scale != 1:
            self.doubt(
                f"a number with no unit counts here in steps of {_amount(unit.scale, unit)}. "
                f"Give it its unit, as in {_amount(1, unit)}"
            )
        elif unit.percents > 0 or (unit.is_ratio and use != "compare"):
            self._check_beside_ratio(plain, unit, is_unclear=vague or use == "add")

    def rounded(self, function: str, unit: Unit | None) -> None:
        if unit and unit.is_ratio:
            whole = _amount(conversion(ONE, unit), unit)
            self.doubt(
                f"{function} gives a whole number of {unit}. Say which is meant: divide its value "
                f"by {whole} to count in wholes, or by 1 {unit} to count in {unit}"
            )

    def guessed(self, known: Unit, unit: Unit, trail: Trail) -> None:
        """A product of `known` and of something with no unit is taken to be in `unit`."""
        rest = known.beyond(unit)
        # With nothing else missing, the unit is the one that a gain cancels.
        is_gain = not unit.beyond(known).terms and all(power < 0 for _, power in rest.terms)
        rest = rest.without_ratios().unscaled()
        is_radians = unit.radians != 1 and not known.angles and _match(trail.factors, _TURN)
        if is_radians or not (is_gain or rest.is_coherent):
            missing = Unit((*unit.beyond(known).terms, *(rest**-1).terms))
            self.doubt(
                f"to give {unit.symbol or 'a pure number'}, the factor with no unit is taken to be "
                f"in {missing}. Give it that unit, or the one that is meant"
            )

    def leaving(self, value: Operand, block: str) -> Trail:
        """What goes down the wire from a block, which messages call `block`."""
        unit, trail = value
        is_signal = trail.constant is None
        fresh = [factor for factor in trail.factors if not factor.applied]
        for made in _lookalikes(unit) if unit and fresh else ():
            if match := _match(fresh, made.size):
                self.doubt(
                    f"{_named(match)} seems to convert {made.what}, but the result still counts "
                    f"as {unit}. {made.cure}; {_intent(match)}"
                )
                break
        # Volts are never made a percentage by a factor alone, so that one is an amplifier's.
        amplified = unit is not None and unit.is_like(parse_unit("V"))
        factors = tuple(
            replace(factor, origin=factor.origin or block, applied=is_signal)
            for factor in trail.factors
            if not (amplified and _is_one_of(factor.size, [100]))
        )
        made = (c for c in trail.conversions if c.what == _OF_PERCENTAGE)
        return replace(
            trail, factors=factors, conversions=tuple(replace(c, faint=True) for c in made)
        )

    def _matched(self, trail: Trail, more: Iterable[Conversion]) -> Trail:
        """Report the factors that repeat a conversion, and forget them."""
        factors, conversions = list(trail.factors), (*trail.conversions, *more)
        for made in conversions:
            if match := _match(factors, made.size):
                text = f"{_named(match)} converts {made.what} by hand, but that is done for you"
                self.doubt(f"{text}. {made.cure}; {_intent(match)}", _is_certain(match, made))
                factors = [factor for factor in factors if factor not in match]
        return replace(trail, factors=tuple(factors), conversions=conversions)

    def _check_former_percentage(self, values: Sequence[Operand]) -> None:
        """`100 % * emg / mvc` comes out as a plain 0.25, which is under a bare 20."""
        size = max((value.trail.constant or 0 for value in values if not value.unit), default=0)
        plain = (value.trail for value in values if value.unit in (None, ONE))
        made = (each for trail in plain for each in trail.conversions)
        if size >= _MOST_PLAIN and any(c.what == _OF_PERCENTAGE and not c.asked for c in made):
            self.doubt(
                f"{size:g} has no unit, and meets the plain value of a percentage, where 50 % is "
                f"0.5. Write {size:g} % or {size:g} V/V, whichever is meant"
            )

    def _check_beside_ratio(self, plain: list[Trail], unit: Unit, is_unclear: bool) -> None:
        signals = [t for t in plain if t.constant is None and not _match(t.factors, 100)]
        size = max((trail.constant or 0 for trail in plain), default=0)
        if signals:
            name = f"'{signals[0].unstated}'" if signals[0].unstated else "a value"
            self.doubt(
                f"{name} has no unit, and is taken to be in {unit}: 0.5 counts as 0.5 {unit}. "
                f'Give it the unit "{unit}", or "{unit.without_ratios()}" if it is a plain value'
            )
        elif size and (is_unclear or size < _LEAST_PERCENT):
            whole = _amount(size / unit.without_ratios().scale, unit)
            self.doubt(
                f"{size:g} has no unit, and counts here as {_amount(size, unit)}. "
                f"Write {_amount(size, unit)} or {whole}, whichever is meant"
                + "; or give the product before it its `unit`"
                * (is_unclear and size > 1)
            )

    def _check_radians(self, source: Unit, target: Unit, trail: Trail) -> None:
        """`90 * x` in deg, and `angle / 90` as a pure number, both count in radians."""
        added = target.angles - source.angles
        other, angle = (source, target) if added > 0 else (target, source)
        is_large = trail.gain**added > 1.01 * _TURN and not _match(trail.factors, math.pi)
        if added and is_large and other.is_like(ONE) and angle.radians != 1:
            self.doubt(
                f"from {source} to {target}, the angle counts in radians. Give the number "
                f"{trail.gain**added:g} its unit: {angle} or rad"
            )


def is_by_turns(trail: Trail, power: int) -> bool:
    """Whether a formula itself multiplies by 2π, or with a `power` of -1 divides by it."""
    return bool(_match([factor for factor in trail.factors if not factor.origin], _TURN**power))


def _of_percentages(dropped: int) -> Iterator[Conversion]:
    if dropped > 0:
        yield Conversion(0.01, _OF_PERCENTAGE)
    elif dropped < 0:
        yield Conversion(100, "a plain value to a percentage")


def _conversions(source: Unit, target: Unit, size: float) -> Iterator[Conversion]:
    """The one that is made, and what someone may have written for it or for a part of it."""
    if size == 1:
        return
    yield from _of_percentages(source.percents - target.percents)
    what = f"{source} to {target}"
    yield Conversion(size, what)
    if size == 60:  # As in 120 / stride, for steps a minute.
        yield Conversion(2 * size, what, faint=True)
    for step in source.steps_to(target):
        yield Conversion(step, what)
    added = target.angles - source.angles
    if added and (radians := source.radians / target.radians) != 1:
        yield Conversion(radians, what)
        yield Conversion(radians * _TURN**added, what, _TURN_CURE)
        yield Conversion(size * _TURN**added, what, _TURN_CURE)


def _lookalikes(unit: Unit) -> Iterator[Conversion]:
    """Conversions out of a unit by factors that are seldom anything else."""
    cure = "Leave the factor out and state the unit that you want"
    if unit.percents > 0:
        yield Conversion(0.01, _OF_PERCENTAGE, cure)
    for other in map(parse_unit, ("rad", "deg", "rev") if unit.angles == 1 else ()):
        yield Conversion(unit.radians / other.radians, f"an angle to {other}", cure)
    for other in map(parse_unit, ("rad/s", "rpm")):
        if unit.is_like(other) and _is_one_of(size := conversion(unit, other), [60 / _TURN]):
            yield Conversion(size, f"{unit} to {other}", cure)


def _match(factors: Sequence[Factor], size: float) -> tuple[Factor, ...]:
    """The fewest factors that together come to `size`."""
    if _is_near(1, size):
        return ()
    pieces = [factor for factor in factors if _is_one_of(factor.number, _PIECES)]
    groups = itertools.chain(
        ((factor,) for factor in factors),
        *(itertools.combinations(pieces, count) for count in (2, 3, 4)),
    )
    return next((g for g in groups if _is_near(math.prod(f.size for f in g), size)), ())


def _is_round(size: float) -> bool:
    return math.isclose(size, float(f"{size:.2g}"))


def _is_near(number: float, size: float) -> bool:
    """57.3 and even 57 stand for 180/π, and 0.017 for π/180, but only 100 for 100."""
    if number == float(f"{size:.2g}") != float(f"{size:.1g}") and _is_one_of_angles(size):
        return True
    return math.isclose(number, size, rel_tol=1e-9 if _is_round(size) else 0.006)


def _is_one_of_angles(size: float) -> bool:
    return any(math.isclose(size, each) for each in (_TURN / 360, 360 / _TURN, _TURN))


def _is_one_of(number: float, sizes: Iterable[float]) -> bool:
    return any(_is_near(number, size) or _is_near(number, 1 / size) for size in sizes)


def _is_certain(match: Sequence[Factor], made: Conversion) -> bool:
    if made.faint or not _is_one_of(made.size, _WELL_KNOWN):
        return False
    # An amplified signal may meet a level in another prefix.
    if _is_one_of(made.size, (1000, 1e6)) and not made.asked and any(f.applied for f in match):
        return False
    if not any(factor.named for factor in match):
        return True
    # A sweep or a fit may give a parameter a round value, or one near any other.
    exact = math.isclose(math.prod(factor.size for factor in match), made.size, rel_tol=6e-4)
    return exact and not (_is_round(made.size) or _is_round(1 / made.size))


def _named(match: Sequence[Factor]) -> str:
    text = "".join(f"{'·' if factor.power > 0 else '/'}{factor.number:g}" for factor in match)
    origin = match[0].origin and f" of {match[0].origin}"
    return f"the factor {text[1:] if match[0].power > 0 else '1' + text}{origin}"


def _intent(match: Sequence[Factor]) -> str:
    power = match[0].power
    number = math.prod(factor.size for factor in match) ** power
    return f"if it is a true {'factor' if power > 0 else 'divisor'}, write it as {number:g} V/V"


def _amount(number: float, unit: Unit) -> str:
    return f"{number:g} {unit.symbol or 'V/V'}"
