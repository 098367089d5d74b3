"""A graph's own inputs and outputs, as its file declares them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..basics.errors import Error
from ..basics.ports import Port
from ..basics.quantities import to_quantity
from ..graph_file.document import Document
from ..protocol.params import Channels, Flag, Param, UnitName
from .instances import Flat, Problems, output_name
from .linking import Signal


def input_port(flat: Flat, document: Document, prefix: str, name: str, problems: Problems) -> Port:
    entry, port = document.inputs[name], Port(name)
    for key, setting in (
        ("unit", UnitName("")),
        ("channels", Channels("")),
        ("discrete", Flag("")),
        ("default", Param("")),
    ):
        if entry.get(key) is None:
            continue
        place = document.place("inputs", name, key)
        with problems.reporting(place, f"input '{name}': {key} "):
            value = setting.read(flat.fixed(entry[key], prefix))
            if key == "default":
                if value.value.ndim:
                    raise Error("must be one number")
                value = float(value.to(port.unit).value)
            elif key == "channels":
                port, value = replace(port, names=value.names), value.channels
            port = replace(port, **{key: value})
    return replace(port, doc=str(entry.get("doc") or ""))


def output_ports(
    document: Document, ports: Mapping[Signal, Port], problems: Problems
) -> dict[str, Port]:
    outputs = {}
    for name, entry in document.outputs.items():
        port = ports.get(Signal(output_name("", name), "out"), Port(name))
        if (numbered := entry.get("numbered")) is not None:
            place = document.place("outputs", name, "numbered")
            with problems.reporting(place, f"output '{name}': numbered "):
                port = replace(port, numbered=Flag("").read(numbered) and bool(port.names))
        discrete, doc = entry.get("discrete") is True, str(entry.get("doc") or "")
        outputs[name] = replace(port, name=name, discrete=discrete, doc=doc)
    return outputs


def safe_values(
    flat: Flat, document: Document, outputs: Mapping[str, Port], problems: Problems
) -> dict[str, np.ndarray | None]:
    """Each output's safe value by channel, or None to hold the last."""
    safe = {}
    for name, raw in flat.safe.items():
        port, place = outputs[name], document.place("outputs", name, "safe")
        if isinstance(raw, str) and raw == "hold":
            safe[name] = None
            continue
        with problems.reporting(place, f"output '{name}': safe value: "):
            value = to_quantity(raw).to(port.unit).value
            if value.shape not in ((), (port.channels,)) or not np.isfinite(value).all():
                raise Error("write `hold`, one finite number, or one for each channel")
            safe[name] = np.full(port.channels, value)
    return safe
