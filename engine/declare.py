"""All that a file of blocks needs, from one place."""

from .block import Block, SettingError, doubt
from .errors import Error
from .fields import Alert, Derived, Input, Inputs, Output, Outputs, State
from .learned import Learned
from .params import ANY, Choice, Flag, Param, Spec, Table, Text, UnitName, Whole
from .plumbing import is_on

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
