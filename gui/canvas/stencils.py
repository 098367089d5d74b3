"""Everything that can be placed, and the search among it."""

import functools
from pathlib import Path

from ...engine import reference
from ...engine.registry import block_types
from ...engine.sources import shipped_graphs
from ...engine.yaml_text import parse, read_text
from ..diagram.model import family_of
from .edits import Stencil

_PORTS = "Inputs and outputs"
# What people who come from other tools type.
_ALIASES = {
    "input": "inport in1",
    "output": "outport out1",
    "subgraph": "subsystem model reference",
    "saturate": "saturation clamp clip limit",
    "rectify": "abs absolute",
    "join": "mux concatenate",
    "pick": "demux selector",
    "delay": "unit delay memory transport",
    "sum": "add subtract",
    "product": "multiply divide",
    "expression": "fcn function formula math",
    "compare": "relational operator threshold",
    "hysteresis": "relay schmitt",
    "state_machine": "stateflow chart",
    "butterworth": "lowpass highpass bandpass bandstop",
    "rate_limit": "rate limiter slew",
    "sample_hold": "zero order hold",
    "transfer_function": "transfer fcn",
    "sine": "sine wave",
    "noise": "random",
}


def all_stencils() -> list[Stencil]:
    def terminal(section: str, help: str, **settings: str) -> Stencil:
        return Stencil(section[:-1], section, _PORTS, section, help, settings)

    stencils = [
        terminal("inputs", "A signal that comes from a recording, a stream or an outer graph."),
        terminal("outputs", "A signal that the graph gives out."),
        terminal("warnings", "A message that is shown once a signal comes on.", say="Check this"),
    ]
    for group, members in reference.by_family(list(block_types().values())).items():
        stencils += [
            Stencil(cls.type_name, cls.type_name, group, family_of(cls), reference.summary_of(cls))
            for cls in members
        ]
    help = "Another graph file, used as one block."
    stencils.append(Stencil("subgraph", "subgraph", "Subgraphs", "subgraph", help, {"file": ""}))
    for name, path in shipped_graphs().items():
        if not name.startswith(("sim/", "rigs/")):
            file, help = {"file": f"{name}.yaml"}, heading_of(path)[1]
            stencils.append(Stencil(name, "subgraph", "Subgraphs", "subgraph", help, file))
    return stencils


@functools.cache
def heading_of(path: Path) -> tuple[str, str]:
    """A shipped graph's title and doc, without the time it takes to parse the rest."""
    head = read_text(path)[0].partition("\nrate:")[0]
    data = parse(head, path.name).data or {}
    return str(data.get("title") or path.stem), str(data.get("doc") or "").strip()


def search(stencils: list[Stencil], text: str) -> list[Stencil]:
    """Those that match every word, the best first."""
    words = text.lower().replace("_", " ").split()
    phrase = " ".join(words)

    def rank(stencil: Stencil) -> tuple[bool, ...] | None:
        name = stencil.title.lower().replace("_", " ")
        aliases = _ALIASES.get(stencil.title, "")
        if not all(w in f"{name} {aliases} {stencil.group} {stencil.help}".lower() for w in words):
            return None
        is_known_as = f" {phrase}" in f" {aliases}"
        is_file = stencil.kind == "subgraph"
        return name != phrase, not name.startswith(phrase), not is_known_as, phrase not in name, is_file

    ranked = [(found, index) for index, each in enumerate(stencils) if (found := rank(each))]
    return [stencils[index] for _, index in sorted(ranked)] if words else stencils
