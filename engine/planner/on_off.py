"""Which inputs a block takes only as on or off. Passing one to `is_on` is all that declares it."""

import dis
from collections.abc import Iterator
from types import CodeType

from ..protocol.block import declared
from ..protocol.fields import Input, Inputs
from ..protocol.step_maths import is_on
from .designing import Designed
from .plumbing import Alarm


def is_on_off(designed: Designed, port: str) -> bool:
    """Whether the step reads this input, and only ever as `is_on(self.port)`."""
    if isinstance(designed.block, Alarm):
        return True
    fields = declared(designed.block, Input)
    named = [field for field in fields if field.name == port and not isinstance(field, Inputs)]
    attribute = (named or declared(designed.block, Inputs))[0].attribute
    functions = [f for code in designed.phases.values() for f in (code.function, *code.helpers)]
    readings = [each for f in functions for each in _readings(f.__code__, attribute)]
    return bool(readings) and all(readings)


def _readings(code: CodeType, attribute: str) -> Iterator[bool]:
    """For each use of `self.attribute` or `self.attribute[i]`, whether `is_on` is called on it."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "PUSH_NULL"]
    for at, step in enumerate(steps):
        if step.opname == "LOAD_ATTR" and step.argval == attribute:
            is_indexed = steps[at + 1].opname.startswith("LOAD_FAST")
            is_called = steps[at + 1 + 2 * is_indexed].opname in ("PRECALL", "CALL")
            yield is_called and steps[at - 2].argval == is_on.__name__
