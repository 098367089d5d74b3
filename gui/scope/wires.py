"""The signals of a graph that the scope can show, and the names that each goes by."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...blocks.state_machine import StateMachine
from ...engine import Error, Pass, Plan, Port, Signal


class Trace(NamedTuple):
    """One channel of a wire."""

    wire: str
    channel: int = 0


@dataclass(frozen=True)
class Wires:
    """Each signal once in `ports`, and in `names` every name that it answers to.

    `states` holds, for a state machine's `state`, the names that its numbers stand for.
    """

    ports: dict[str, Port]
    names: dict[str, str]
    states: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan) -> Wires:
        """All that can be watched, as far as the plan's faults allow."""
        ports, names, states, first = {}, {}, {}, {}
        for name in (*plan.outputs, *plan.taps, *sorted(plan.wires, key=len)):
            try:
                signal, port = _origin(plan, plan.signal(name)), plan.port(name)
            except (Error, KeyError):
                continue
            names[name] = first.setdefault(signal, name)
            ports.setdefault(names[name], port)
            block = node.designed.block if (node := plan.nodes.get(signal.block)) else None
            if isinstance(block, StateMachine) and signal.port == "state":
                states[names[name]] = tuple(block.program().chart.states)
        return cls(ports, names, states)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def plus(self, ports: Mapping[str, Port]) -> Wires:
        names = {name: name for name in ports}
        return replace(self, ports={**self.ports, **ports}, names=self.names | names)

    def port(self, name: str) -> Port:
        return self.ports[self.names[name]]

    def traces(self, name: str) -> list[Trace]:
        return [Trace(name, channel) for channel in range(self.port(name).channels)]

    def label(self, trace: Trace) -> str:
        return trace.wire if self.port(trace.wire).channels == 1 else "{}.{}".format(*trace)

    def unit(self, trace: Trace) -> str:
        port = self.port(trace.wire)
        return "" if port.is_event or port.symbol in (None, "1") else port.symbol or ""

    def state_names(self, trace: Trace) -> tuple[str, ...]:
        return self.states.get(self.names[trace.wire], ())


def _origin(plan: Plan, signal: Signal) -> Signal:
    """Back through the ports of graphs and subgraphs, for as long as they change nothing."""
    while (node := plan.nodes.get(signal.block)) and isinstance(node.designed.block, Pass):
        if node.every != 1 or node.enables or node.resets or not node.sources:
            break
        (source,) = node.sources.values()
        before, after = plan.ports[source], plan.ports[signal]
        if (before.symbol, before.channels) != (after.symbol, after.channels):
            break
        signal = source
    return signal
