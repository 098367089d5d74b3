"""How a kernel hands a step its `self`: a frame of pointers, shapes and strides.

Once the step is inlined, LLVM dissolves the frame, and sizes become constants. So a block is
compiled by numba only once, whatever its sizes and channels.
"""

from typing import NamedTuple

from llvmlite import ir

from .program import Call

BYTE_POINTER = ir.IntType(8).as_pointer()
INT32 = ir.IntType(32)
INT = ir.IntType(64)
FLOAT = ir.DoubleType()


class Member(NamedTuple):
    name: str
    whole: bool
    ndim: int
    writable: bool


def members_of(call: Call) -> tuple[Member, ...]:
    return tuple(Member(a.name, a.slot.whole, len(a.slot.shape), a.writable) for a in call.accesses)


def cell_type(whole: bool) -> ir.Type:
    return INT if whole else FLOAT


def argument_type(name: str) -> ir.Type:
    return cell_type(name in ("tick", "channel"))


def frame_type(members: tuple[Member, ...]) -> ir.Type:
    """For each member: its address, then its shape, then its strides in bytes."""
    return ir.LiteralStructType(
        ir.LiteralStructType([cell_type(member.whole).as_pointer(), *[INT] * (2 * member.ndim)])
        for member in members
    )


def entry(builder: ir.IRBuilder, frame: ir.Value, member: int, position: int) -> ir.Value:
    return builder.gep(frame, [INT32(0), INT32(member), INT32(position)], inbounds=True)
