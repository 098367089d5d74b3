"""What a block has learned, as the value of one parameter from which a later run goes on."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..basics.errors import Error, listing, shown, suggest
from ..basics.units import conversion, parse_unit
from ..text.writing import as_data
from .block import Block, SettingError, declared
from .fields import Input, State
from .params import Setting

# With a space, so that no state can have the name.
_UNITS = "input units"
_AFRESH = "or remove the block's `resume` from the parameter file to learn afresh"

States = dict[str, np.ndarray]


class Learned(Setting):
    """Names the states that `--save-params` writes and `--params` brings back.

    A parameter among `fields` must then be as it was. The block's optional method `resumed` sees
    the states of each channel, to check them (raise `Error`) and to rebuild what follows from them.
    A `reset` wire forgets them.
    """

    def __init__(self, *fields: State | Setting) -> None:
        super().__init__("What an earlier run learned, as `--save-params` writes it", default=None)
        self.states = [field for field in fields if isinstance(field, State)]
        self.settings = [field for field in fields if isinstance(field, Setting)]

    def read(self, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            raise Error(f"must be as --save-params writes it, not {shown(raw)}")
        known = [_UNITS, *(field.name for field in (*self.states, *self.settings))]
        for key in raw:
            if key not in known:
                raise Error(f"cannot hold {shown(key)}. {suggest(str(key), known)}")
        if lacking := [state.name for state in self.states if state.name not in raw]:
            raise Error(f"lacks {listing(lacking)}. Save it again, {_AFRESH}")
        return raw

    def written(self, block: Block, states: Mapping[str, np.ndarray]) -> dict[str, Any]:
        """The value for `states`, which have their channels last."""
        value = {field.name: _written_setting(block, field) for field in self.settings}
        if units := _free_units(block):
            value[_UNITS] = units
        for field in self.states:
            value[field.name] = channels_first(states[field.attribute]).tolist()
        return value


def resumed(blocks: Sequence[Block], fresh: States) -> States:
    """The first states of a designed block, given as one copy or one for each channel."""
    first = blocks[0]
    for field in declared(first, Learned):
        if (saved := getattr(first, field.attribute)) is None:
            continue
        try:
            _check_conditions(first, field, saved)
            given = {
                state.attribute: _read_state(state, saved[state.name], fresh[state.attribute])
                for state in field.states
            }
            fresh = _reviewed(blocks, fresh | given)
        except Error as error:
            raise SettingError(f"it cannot {field.name}: {error}", field.name) from None
    return fresh


def channels_first(state: np.ndarray) -> np.ndarray:
    return state[..., 0] if state.shape[-1] == 1 else np.moveaxis(state, -1, 0)


def _written_setting(block: Block, field: Setting) -> Any:
    return as_data(block._quantities.get(field.attribute, getattr(block, field.attribute)))


def _free_units(block: Block) -> dict[str, str]:
    """The units of the inputs that take whichever they are given, as the states then do too."""
    ports = {}
    for field in declared(block, Input):
        wired = getattr(block, field.attribute)
        if field.unit is None:
            ports |= wired if isinstance(wired, dict) else {field.name: wired}
    return {
        name: str(port.unit)
        for name, port in ports.items()
        if port.unit and port.unit.terms and not port.is_event
    }


def _check_conditions(block: Block, field: Learned, saved: Mapping[str, Any]) -> None:
    for setting in field.settings:
        now = _written_setting(block, setting)
        if (then := saved.get(setting.name, now)) != now:
            raise Error(
                f"it learned with {setting.name} {then}, which is now {now}. "
                f"Set it as it was, {_AFRESH}"
            )
    units = saved.get(_UNITS, {})
    if not isinstance(units, Mapping):
        raise Error(f"'{_UNITS}' must give the unit of each input. Save it again, {_AFRESH}")
    for port, now in _free_units(block).items():
        if not _same_unit(str(then := units.get(port, now)), now):
            raise Error(
                f"it learned with its input '{port}' in {then}, which is now in {now}. "
                f"Wire it as it was, {_AFRESH}"
            )


def _same_unit(one: str, other: str) -> bool:
    try:
        return one == other or conversion(parse_unit(one), parse_unit(other)) == 1
    except Error:
        return False


def _read_state(state: State, raw: Any, fresh: np.ndarray) -> np.ndarray:
    try:
        value = np.array(raw, dtype=float)
    except (OverflowError, TypeError, ValueError):
        value = np.array(np.nan)
    whole = np.array_equal(value, np.rint(value)) and (np.abs(value) <= 2**53).all()
    if not np.isfinite(value).all() or (state.whole and not whole):
        kind = "whole" if state.whole else "plain, finite"
        raise Error(f"{state.name} must hold {kind} numbers. Save it again, {_AFRESH}")
    if value.shape != (wanted := channels_first(fresh).shape):
        then, now = (" by ".join(map(str, shape or (1,))) for shape in (value.shape, wanted))
        raise Error(
            f"{state.name} was saved with the size {then}, and now has {now}. Set the block's "
            f"sizes and channels as they were, {_AFRESH}"
        )
    channels_last = value[..., None] if fresh.shape[-1] == 1 else np.moveaxis(value, 0, -1)
    return channels_last.astype(fresh.dtype)


def _reviewed(blocks: Sequence[Block], states: States) -> States:
    if (review := getattr(type(blocks[0]), "resumed", None)) is None:
        return states
    states = {name: array.copy() for name, array in states.items()}
    for channel in range(next(iter(states.values())).shape[-1]):
        block = copy.copy(blocks[channel % len(blocks)])
        for name, array in states.items():
            setattr(block, name, array[..., channel].copy()[()])
        review(block)
        for name, array in states.items():
            array[..., channel] = getattr(block, name)
    return states
