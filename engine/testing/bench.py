"""One block alone in a graph, for tests."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..basics.errors import GraphError
from ..graph import Graph
from ..graph_file.document import FORMAT
from ..protocol.block import Block, declared
from ..protocol.fields import Input
from ..protocol.params import Setting
from ..registry import block_type, lent
from ..running.result import Result


def run_block(
    block: str | type[Block],
    inputs: Mapping[str, Any] | int | None = None,
    /,
    *,
    rate: float | str,
    units: Mapping[str, str] | None = None,
    interpret: bool = False,
    **params: Any,
) -> Result:
    """Run one block, by type name or class, through the real compiler and scheduler.

    `inputs` are arrays by port, in `units` if given; for a source, it is the number of ticks.
    """
    cls = block_type(block)
    own = {setting.name for setting in declared(cls, Setting)}
    length: dict[str, Any] = {
        key: params.pop(key) for key in ("ticks", "duration") if key in params.keys() - own
    }
    if isinstance(inputs, int):
        inputs, length = {}, {"ticks": inputs}
    inputs = inputs or {}
    widths = {name: [*np.shape(values), 1, 1][1] for name, values in inputs.items()}
    graph = graph_around(cls, widths, params, rate, units or {})
    named = {input_name(port): values for port, values in inputs.items()}
    return graph.run(named, interpret=interpret, **length)


def input_name(port: str) -> str:
    return f"_{port}"


def graph_around(
    cls: type[Block],
    widths: Mapping[str, int],
    params: Mapping[str, Any],
    rate: float | str,
    units: Mapping[str, str],
) -> Graph:
    """A checked graph with an input for each port in `widths`, and all the block's outputs."""
    name = cls.type_name if cls.type_name.isidentifier() else "block"
    events = {port.name: "event" for port in declared(cls, Input) if port.unit == "event"}
    content = {
        "myoflow": FORMAT,
        "inputs": {
            input_name(port): {"unit": units.get(port, events.get(port)), "channels": width}
            for port, width in widths.items()
        },
        "blocks": {name: {"type": cls.type_name, "in": {p: input_name(p) for p in widths}}},
    }
    overrides = {f"{name}.{key}": value for key, value in params.items()}
    with lent(cls):
        wires = Graph(
            json.dumps(content, ensure_ascii=False), params=overrides, rate=rate
        )._plan.wires
        content["outputs"] = {wire.partition(".")[2]: wire for wire in wires if "." in wire}
        graph = Graph(json.dumps(content, ensure_ascii=False), params=overrides, rate=rate)
        if problems := graph.check():
            raise GraphError(problems)
    return graph
