"""Everything that can be placed, and the search among it."""

import functools
from pathlib import Path

from ...engine import block_types, parse, read_text, reference, shipped_graphs
from ..diagram.model import family_of
from ..widgets import plain
from .edits import Stencil

_PORTS = "Ports and subgraphs"
# The palette's groups, with the most used first, and the families of blocks in each.
_GROUPS = {
    "Sources": "sources",
    "Maths": "maths rectifiers limiters",
    "Filters": "filters windows",
    "Dynamics": "delays calculus linear",
    "Logic": "logic state_machine",
    "Routing": "routing selection",
    "EMG and muscles": "features muscles classifiers",
    "Gait": "strides walking oscillators swings step_profiles",
    "Control": "impedance regulators motion learning phase_profiles two_link generators",
    "Stimulation": "stimulation pulses",
    "Simulated bodies": "plants",
    "Devices": "drivers",
}
_FILTERS = {
    "lowpass": {"cutoff": "4 Hz"},
    "highpass": {"cutoff": "20 Hz"},
    "bandpass": {"cutoff": "20 Hz", "upper": "400 Hz"},
}
# What people who come from other tools type.
_ALIASES = {
    "input": "inport in1 from workspace",
    "output": "outport out1 to workspace",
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
    "butterworth": "bandstop",
    "lowpass": "low pass smooth",
    "highpass": "high pass",
    "bandpass": "band pass",
    "rate_limit": "rate limiter slew",
    "sample_hold": "zero order hold",
    "transfer_function": "transfer fcn",
    "sine": "sine wave",
    "noise": "random",
    "lookup": "lookup table",
    "pid": "pid controller",
    "pulse": "pulse generator",
}


def all_stencils() -> list[Stencil]:
    def terminal(section: str, help: str, **settings: str) -> Stencil:
        return Stencil(section[:-1], section, _PORTS, section, help, settings)

    stencils = [
        terminal("inputs", "A signal that comes from a recording, a stream or an outer graph."),
        terminal("outputs", "A signal that the graph gives out."),
        terminal("warnings", "A message that is shown once a signal comes on.", say="Check this"),
        Stencil(
            "subgraph", "subgraph", _PORTS, "subgraph", "A graph file as a block.", {"file": ""}
        ),
    ]
    groups = {family: group for group, names in _GROUPS.items() for family in names.split()}
    order = {family: index for index, family in enumerate(groups)}
    for cls in sorted(block_types().values(), key=lambda c: order.get(family_of(c), len(order))):
        kind, family = cls.type_name, family_of(cls)
        group = groups.get(family) or reference.family_of(cls)
        for name, edges in _FILTERS.items() if kind == "butterworth" else ():
            settings = {"kind": name, "order": 2, **edges}
            help = f"A Butterworth {name} filter"
            stencils.append(Stencil(name, kind, group, family, help, settings))
        stencils.append(Stencil(kind, kind, group, family, plain(reference.summary_of(cls))))
    for name, path in shipped_graphs().items():
        if not name.startswith(("sim/", "rigs/")):
            file, help = {"file": f"{name}.yaml"}, heading_of(path)[1]
            folder, _, stem = name.rpartition("/")
            group = "Shipped parts" if folder else "Shipped controllers"
            stencils.append(Stencil(stem, "subgraph", group, "subgraph", help, file))
    return stencils


@functools.cache
def heading_of(path: Path) -> tuple[str, str]:
    """A shipped graph's title and doc, without the time it takes to parse the rest."""
    head = read_text(path)[0].partition("\nrate:")[0]
    data = parse(head, path.name).data or {}
    return str(data.get("title") or path.stem), plain(str(data.get("doc") or ""))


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
        return (
            name != phrase,
            not name.startswith(phrase),
            not is_known_as,
            phrase not in name,
            is_file,
        )

    ranked = [(found, index) for index, each in enumerate(stencils) if (found := rank(each))]
    return [stencils[index] for _, index in sorted(ranked)] if words else stencils
