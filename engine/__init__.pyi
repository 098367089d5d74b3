from . import reference, registry
from .basics.errors import DataWarning, Error, GraphError, Place, Problem, listing, shown, suggest
from .basics.files import replacing
from .basics.ports import Port
from .basics.quantities import (
    REFERENCE,
    Quantity,
    looks_numeric,
    positive,
    sentence,
    to_quantity,
    with_unit,
)
from .basics.trails import Trail
from .basics.units import EVENT, ONE, Unit, conversion, parse_unit
from .compiler.interpreter import StepError
from .compiler.layout import lay_out
from .compiler.waiting import silently, while_compiling
from .fitted.parameter_file import (
    learned_values,
    learners,
    save_learned,
    shipped_parameters,
    values_from,
    write_parameters,
)
from .fitted.placement import outermost
from .fitted.recipes import Recipe, Unfitted, chain_of, documents_of, name_of, recipes_of, unfitted
from .fitted.saving import Saver
from .graph import Graph
from .graph_file.copying import (
    STARTER,
    UNTITLED,
    free_names,
    home_of,
    links,
    pointed_at,
    relocated,
    write_files,
)
from .graph_file.document import (
    FORMAT,
    Document,
    as_list,
    is_literal,
    read_document,
    settings_of,
    unknown_key,
    wires_of,
)
from .graph_file.editing import ORDER
from .graph_file.mentions import GATES, layout_key, readers, rename_mentions, users
from .graph_file.parts import Source
from .graph_file.variables import ReportedError, Variables, no_such_parameter
from .inside import (
    Machinery,
    add_entry,
    buffer_size,
    bundle_of,
    channel_titles,
    copy_to,
    document_of,
    draft_of,
    editing,
    file_label,
    learned_cells,
    lend_outline,
    open_unchecked,
    outline_of,
    overrides_of,
    plan_of,
    source_of,
    ticks_of,
    tuner_of,
    use_bundle,
)
from .loading import load
from .packing import changes_of_units, detached, pack_graph, plain, unpack_graph
from .planner.linking import Signal
from .planner.plan import Node, Plan
from .planner.plumbing import Pass
from .protocol.block import BLOCK_KEYS, Block, Boundary, SettingError, declared, doubt
from .protocol.fields import Alert, Derived, Input, Inputs, Output, Outputs, State
from .protocol.formula import Term, Translator, step_from
from .protocol.learned import Learned
from .protocol.params import (
    REQUIRED,
    Choice,
    Flag,
    Param,
    Setting,
    Spec,
    Table,
    Text,
    UnitName,
    Whole,
)
from .protocol.step_maths import is_on
from .registry import block_files, block_type, block_types, load_blocks, register
from .running.alerts import Raised
from .running.result import Result
from .running.runner import Runner
from .running.samples import input_arrays, tick_count
from .running.tuning import Patch, Tuner
from .sources import find_graph, is_shipped, label_of, shipped_graphs
from .testing.bench import run_block
from .testing.conformance import check_block
from .text.outline import Outline
from .text.parsing import Encoding, KeyPath, parse, parse_value, read_text
from .text.writing import as_data, inline

__all__ = [
    "BLOCK_KEYS",
    "EVENT",
    "FORMAT",
    "GATES",
    "ONE",
    "ORDER",
    "REFERENCE",
    "REQUIRED",
    "STARTER",
    "UNTITLED",
    "Alert",
    "Block",
    "Boundary",
    "Choice",
    "DataWarning",
    "Derived",
    "Document",
    "Encoding",
    "Error",
    "Flag",
    "Graph",
    "GraphError",
    "Input",
    "Inputs",
    "KeyPath",
    "Learned",
    "Machinery",
    "Node",
    "Outline",
    "Output",
    "Outputs",
    "Param",
    "Pass",
    "Patch",
    "Place",
    "Plan",
    "Port",
    "Problem",
    "Quantity",
    "Raised",
    "Recipe",
    "ReportedError",
    "Result",
    "Runner",
    "Saver",
    "Setting",
    "SettingError",
    "Signal",
    "Source",
    "Spec",
    "State",
    "StepError",
    "Table",
    "Term",
    "Text",
    "Trail",
    "Translator",
    "Tuner",
    "Unfitted",
    "Unit",
    "UnitName",
    "Variables",
    "Whole",
    "add_entry",
    "as_data",
    "as_list",
    "block_files",
    "block_type",
    "block_types",
    "buffer_size",
    "bundle_of",
    "chain_of",
    "channel_titles",
    "changes_of_units",
    "check_block",
    "conversion",
    "copy_to",
    "declared",
    "detached",
    "document_of",
    "documents_of",
    "doubt",
    "draft_of",
    "editing",
    "file_label",
    "find_graph",
    "free_names",
    "home_of",
    "inline",
    "input_arrays",
    "is_literal",
    "is_on",
    "is_shipped",
    "label_of",
    "lay_out",
    "layout_key",
    "learned_cells",
    "learned_values",
    "learners",
    "lend_outline",
    "links",
    "listing",
    "load",
    "load_blocks",
    "looks_numeric",
    "name_of",
    "no_such_parameter",
    "open_unchecked",
    "outermost",
    "outline_of",
    "overrides_of",
    "pack_graph",
    "parse",
    "parse_unit",
    "parse_value",
    "plain",
    "plan_of",
    "pointed_at",
    "positive",
    "read_document",
    "read_text",
    "readers",
    "recipes_of",
    "reference",
    "register",
    "registry",
    "relocated",
    "rename_mentions",
    "replacing",
    "run_block",
    "save_learned",
    "sentence",
    "settings_of",
    "shipped_graphs",
    "shipped_parameters",
    "shown",
    "silently",
    "source_of",
    "step_from",
    "suggest",
    "tick_count",
    "ticks_of",
    "to_quantity",
    "tuner_of",
    "unfitted",
    "unknown_key",
    "unpack_graph",
    "use_bundle",
    "users",
    "values_from",
    "while_compiling",
    "wires_of",
    "with_unit",
    "write_files",
    "write_parameters",
]
