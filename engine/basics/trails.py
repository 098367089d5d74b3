"""What has been done to a value that its unit does not show. It never changes a number."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

# The search for a conversion tries combinations of these, so a long chain keeps its newest.
_MOST_KEPT = 8


@dataclass(frozen=True)
class Factor:
    """A number with no unit that multiplies a value, or with a `power` of -1 divides it.

    A `named` one is a parameter, and may be anything by chance. `origin` is the block that holds
    it, set as it leaves; an `applied` one has come down a wire as part of a signal.
    """

    number: float
    power: int = 1
    named: bool = False
    origin: str = ""
    applied: bool = False

    @property
    def size(self) -> float:
        return self.number**self.power


@dataclass(frozen=True)
class Conversion:
    """A factor that is applied for the user, or that someone might write in its place.

    It is `asked` for by a port or a `unit`. A match with a `faint` one is never certain.
    """

    size: float
    what: str
    cure: str = "Leave the factor out"
    asked: bool = False
    faint: bool = False


@dataclass(frozen=True)
class Trail:
    """`constant` is the size of a value that never changes, and `unstated` names a signal with no
    unit. A `fraction` has none either, but is a function's result or a quotient of two such
    signals. A `vague` value is in % only because such a signal was multiplied by a percentage.
    """

    factors: tuple[Factor, ...] = ()
    conversions: tuple[Conversion, ...] = ()
    constant: float | None = None
    unstated: str = ""
    fraction: bool = False
    vague: bool = False

    @classmethod
    def of_number(cls, value: np.ndarray, *, bare: bool, named: bool) -> Trail:
        sizes = np.abs(value[np.isfinite(value)])
        size = float(sizes.max(initial=0))
        is_factor = bare and 1e-30 < size < 1e30 and size != 1 and (sizes == size).all()
        return cls((Factor(size, named=named),) if is_factor else (), constant=size)

    @classmethod
    def shared(cls, trails: Sequence[Trail]) -> Trail:
        """Of a sum or a choice: what holds for each of its signals."""
        signals = [trail for trail in trails if trail.constant is None]
        if not signals:
            return cls(constant=max((trail.constant or 0 for trail in trails), default=None))
        factors = [{factor.size for factor in trail.factors} for trail in signals]
        conversions = [{made.size for made in trail.conversions} for trail in signals]
        return cls(
            tuple(f for f in signals[0].factors if all(f.size in each for each in factors)),
            tuple(c for c in signals[0].conversions if all(c.size in each for each in conversions)),
            unstated=next(filter(None, (trail.unstated for trail in signals)), ""),
            fraction=all(trail.fraction for trail in signals),
            vague=any(trail.vague for trail in signals),
        )

    @property
    def gain(self) -> float:
        return math.prod(factor.size for factor in self.factors)

    def times(self, other: Trail, power: int) -> Trail:
        factors = (replace(factor, power=factor.power * power) for factor in other.factors)
        made = (replace(each, size=each.size**power) for each in other.conversions)
        signals = [trail for trail in (self, other) if trail.constant is None]
        constant = None
        if self.constant is not None and other.constant is not None:
            divisor = other.constant or 1
            constant = self.constant * other.constant if power > 0 else self.constant / divisor
        return Trail(
            (*self.factors, *factors)[-_MOST_KEPT:],
            (*self.conversions, *made)[-_MOST_KEPT:],
            constant,
            self.unstated or other.unstated,
            bool(signals) and all(trail.fraction for trail in signals),
            self.vague or other.vague,
        )
