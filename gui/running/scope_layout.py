"""The scope's layout and the graph file's `scope:` section, kept in step."""

from __future__ import annotations

from dataclasses import replace

from ...engine import Graph, Plan, draft_of
from ...study.panels import Panels, panels_of
from ..scope.widget import Scope
from ..scope.wires import Wires

_MOST_INPUTS = 3


class Layouts:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._default: Panels | None = None

    def forget(self) -> None:
        self._default = None

    def follow(self, plan: Plan, wires: Wires) -> None:
        """The file's layout replaces the scope's when it is edited; else it only adds its news."""
        before, self._default = self._default, (panels := default_panels(plan, wires))
        if before is None or (panels != before and plan.document.get("scope")):
            self.scope.set_panels(panels)
        elif news := [name for name in panels.wires if name not in before.wires]:
            for name in news:
                self.scope.arrangement.add(name)
            self.scope.rebuild()

    def saved_in(self, graph: Graph) -> str:
        """The graph's text with the scope's layout, less what only a live run has."""
        panels, wires, graph = self.scope.panels(), Wires.of(draft_of(graph)), graph.with_params({})
        plots = ([name for name in plot if name in wires] for plot in panels.plots)
        graph.set("scope.plots", [plot if len(plot) > 1 else plot[0] for plot in plots if plot])
        graph.set("scope.events", [name for name in panels.events if name in wires] or None)
        if not self._default or panels.window != self._default.window:
            graph.set("scope.window", f"{float(f'{panels.window:.3g}'):g} s")
        return graph.text


def default_panels(plan: Plan, wires: Wires) -> Panels:
    """The file's plots or, where it names none, the first inputs, the outputs and the commands."""
    panels, section = panels_of(plan), plan.document.get("scope")
    if isinstance(section, dict) and section.get("plots"):
        return panels
    inputs = [name for name, port in plan.inputs.items() if not port.is_event][:_MOST_INPUTS]
    names: dict[str, str] = {}
    for name in (*inputs, *(plot[0] for plot in panels.plots), *plan.taps):
        names.setdefault(wires.names.get(name, name), name)
    return replace(panels, plots=tuple((name,) for name in names.values()))
