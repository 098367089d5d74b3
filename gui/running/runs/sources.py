"""Where a run's inputs come from."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from ....engine import Graph, Plan, Port, draft_of
from ....io.recordings.channels import Recording
from ....io.recordings.options import InputOptions


@dataclass(frozen=True)
class Simulation:
    """Nothing from outside."""

    label = "Simulation"


@dataclass(frozen=True)
class Playback:
    """The files of one trial."""

    recordings: tuple[Recording, ...] = ()
    options: InputOptions = field(default_factory=InputOptions)

    @property
    def label(self) -> str:
        return ", ".join(recording.path.name for recording in self.recordings)


@dataclass(frozen=True)
class Rig:
    """LSL streams by name, and the graph's own devices. `out` names a stream of the outputs."""

    streams: tuple[str, ...] = ()
    options: InputOptions = field(default_factory=InputOptions)
    out: str = ""
    lab_network: bool = False
    stale: str = "100 ms"
    reconnect: bool = True

    @property
    def label(self) -> str:
        return f"Live: {', '.join(self.streams)}" if self.streams else "Live"


Source = Simulation | Playback | Rig


def open_inputs(plan: Plan) -> dict[str, Port]:
    """The inputs that no device of the graph supplies."""
    return {name: port for name, port in plan.inputs.items() if name in plan.document.inputs}


def graph_files(graph: Graph) -> list[Path]:
    paths = [graph.path, *(source.path for source in draft_of(graph).subgraphs.values())]
    return [path for path in paths if path is not None]
