"""All that a file of blocks needs, from one place."""

from .basics.errors import Error
from .protocol.block import Block, SettingError, doubt
from .protocol.fields import Alert, Derived, Input, Inputs, Output, Outputs, State
from .protocol.learned import Learned
from .protocol.params import ANY, Choice, Flag, Param, Spec, Table, Text, UnitName, Whole
from .protocol.step_maths import is_on

__all__ = [
    "ANY",
    "Alert",
    "Block",
    "Choice",
    "Derived",
    "Error",
    "Flag",
    "Input",
    "Inputs",
    "Learned",
    "Output",
    "Outputs",
    "Param",
    "SettingError",
    "Spec",
    "State",
    "Table",
    "Text",
    "UnitName",
    "Whole",
    "doubt",
    "is_on",
]
