"""Teaches numba the `self` of a step, whose attributes are cells of the kernel's memory."""

from typing import Any

from numba import types
from numba.core import errors
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)
from numba.np.arrayobj import populate_array

from .frames import BYTE_POINTER, Member, entry, frame_type


class SelfType(types.Type):
    def __init__(self, members: tuple[Member, ...]) -> None:
        self.members = members
        self.positions = {member.name: index for index, member in enumerate(members)}
        spelt = ",".join(f"{m.name}:{m.whole:d}{m.ndim}{m.writable:d}" for m in members)
        super().__init__(f"self({spelt})")

    def type_of(self, name: str) -> Any:
        member = self.members[self.positions[name]]
        cell = types.int64 if member.whole else types.float64
        if member.ndim:
            return types.Array(cell, member.ndim, "A", readonly=not member.writable)
        return cell

    def entry(self, builder: Any, frame: Any, name: str, position: int) -> Any:
        frame = builder.bitcast(frame, frame_type(self.members).as_pointer())
        return builder.load(entry(builder, frame, self.positions[name], position))


@register_model(SelfType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: SelfType) -> None:
        super().__init__(manager, front_type, BYTE_POINTER)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = SelfType

    def generic_resolve(self, self_type: SelfType, name: str) -> Any:
        if name not in self_type.positions:
            raise errors.TypingError(
                f"self.{name} is not available here. A step sees ports, numeric parameters, State "
                "and Derived; only `update` sees an input that does not feed through; and shared "
                "code goes in plain functions, not methods. Declare it as State() or Derived()"
            )
        return self_type.type_of(name)


@lower_getattr_generic(SelfType)
def _get(context: Any, builder: Any, self_type: SelfType, frame: Any, name: str) -> Any:
    address, found = self_type.entry(builder, frame, name, 0), self_type.type_of(name)
    if not isinstance(found, types.Array):
        return builder.load(address)
    sizes = [self_type.entry(builder, frame, name, 1 + i) for i in range(2 * found.ndim)]
    array = context.make_array(found)(context, builder)
    populate_array(array, address, sizes[: found.ndim], sizes[found.ndim :], 8, None)
    return array._getvalue()


@lower_setattr_generic(SelfType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (self_type, given), (frame, value) = signature.args, arguments
    member = self_type.members[self_type.positions[name]]
    if member.ndim or not member.writable:
        cure = "Set its elements" if member.writable else "Only outputs and state can be set"
        raise errors.TypingError(f"self.{name} cannot be assigned. {cure}")
    value = context.cast(builder, value, given, self_type.type_of(name))
    builder.store(value, self_type.entry(builder, frame, name, 0))
