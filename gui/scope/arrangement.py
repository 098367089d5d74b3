"""What the scope shows: which wires share a plot, in which colours, and over which time."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from ...study.panels import Panels
from .colours import LOOKALIKES, TRACE_COLOURS
from .history import History
from .wires import Trace, Wires

SHORTEST_TICKS = 8


@dataclass(eq=False)
class Group:
    """Wires that share a plot. A `passing` one came from a click, and gives way to later clicks."""

    wires: list[str]
    split: bool | None = None
    passing: bool = False


@dataclass
class Arrangement:
    """Names that the graph lacks at present are kept, and show again if it regains them."""

    wires: Wires = field(default_factory=lambda: Wires({}, {}))
    groups: list[Group] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    _colours: dict[Trace, int] = field(default_factory=dict)

    def take(self, panels: Panels) -> None:
        self.groups = [Group(list(plot)) for plot in panels.plots]
        self.events = list(panels.events)
        self._colours.clear()

    def panels(self, window: float) -> Panels:
        plots = tuple(tuple(w for w in g.wires if w in self.wires) for g in self.shown_groups())
        return Panels(plots, tuple(self.shown_events()), window)

    def shown_groups(self) -> list[Group]:
        return [group for group in self.groups if self.traces(group)]

    def shown_events(self) -> list[str]:
        return [name for name in self.events if name in self.wires]

    def traces(self, group: Group) -> list[Trace]:
        return [t for wire in group.wires if wire in self.wires for t in self.wires.traces(wire)]

    def is_split(self, group: Group) -> bool:
        """Unless told, a plot is split into lanes when its traces outnumber the colours."""
        return len(self.traces(group)) > TRACE_COLOURS if group.split is None else group.split

    def group_of(self, name: str) -> Group | None:
        return next((group for group in self.groups if self._among(name, group.wires)), None)

    def shows(self, name: str) -> bool:
        return bool(self.group_of(name) or self._among(name, self.events))

    def add(self, name: str, passing: bool = False) -> None:
        if self.shows(name):
            return
        if name in self.wires and self.wires.port(name).is_event:
            self.events.append(name)
        else:
            self.groups.append(Group([name], passing=passing))

    def add_beside(self, name: str, other: str) -> None:
        """Into the plot of `other`, if that has one."""
        if (group := self.group_of(other)) and not self.shows(name):
            group.wires.append(name)

    def make_room(self, most: int) -> None:
        """Drop the oldest passing plots while there are over `most`; the two newest always stay."""
        passing = [group for group in self.groups if group.passing][:-2]
        for group in passing[: max(0, len(self.shown_groups()) - most)]:
            self.groups.remove(group)

    def remove(self, name: str) -> None:
        for names in (self.events, *(group.wires for group in self.groups)):
            names[:] = [other for other in names if other not in self._among(name, names)]
        self.groups = [group for group in self.groups if group.wires]

    def move(self, group: Group, step: int) -> None:
        other = self.neighbour(group, step)
        if other is not None:
            a, b = self.groups.index(group), self.groups.index(other)
            self.groups[a], self.groups[b] = other, group

    def merge(self, group: Group, into: Group) -> None:
        for trace in self.traces(group):
            self._colours.pop(trace, None)
        into.wires += group.wires
        into.passing = False
        self.groups.remove(group)

    def neighbour(self, group: Group, step: int) -> Group | None:
        shown = self.shown_groups()
        index = shown.index(group) + step
        return shown[index] if 0 <= index < len(shown) else None

    def colours(self) -> dict[Trace, int]:
        """A trace keeps its colour. A new one takes the rarest in its plot, then in the scope.

        The channels of a wire that has a plot to itself go by their number, alike in every plot.
        """
        shown = [self.traces(group) for group in self.groups]
        kept = {t: self._colours[t] for traces in shown for t in traces if t in self._colours}
        for traces in shown:
            if len(traces) > 1 and len({trace.wire for trace in traces}) == 1:
                kept |= {trace: trace.channel % TRACE_COLOURS for trace in traces}
            for trace in (trace for trace in traces if trace not in kept):
                near, all_ = Counter(kept.get(other) for other in traces), Counter(kept.values())
                kept[trace] = min(
                    range(TRACE_COLOURS),
                    key=lambda c: (near[c], near[LOOKALIKES.get(c, c)], all_[c]),
                )
        self._colours = kept
        return kept

    def _among(self, name: str, names: list[str]) -> list[str]:
        identity = self.wires.identity
        return [other for other in names if identity(other) == identity(name)]


@dataclass
class Timeline:
    """The `span` of seconds on view. It ends at `right` or, if that is None, at the newest tick."""

    span: float = 10.0
    right: float | None = None
    cursors: list[float] = field(default_factory=list)

    def visible(self, history: History) -> tuple[float, float]:
        right = history.end / history.rate if self.right is None else self.right
        left = max(right - self.span, history.first / history.rate)
        return left, left + self.span

    def chosen_ticks(self, history: History) -> tuple[int, int]:
        """From cursor to cursor or, without them, all that is on view."""
        left, right = sorted(self.cursors) or self.visible(history)
        return round(left * history.rate), round(right * history.rate) + 1

    def place(self, left: float, history: History) -> None:
        """Start the view at `left`, or as near as there is anything to see."""
        oldest, newest = history.first / history.rate, history.end / history.rate
        self.right = max(oldest, min(left, newest - self.span)) + self.span

    def zoom(self, factor: float, about: float, history: History) -> None:
        left = self.visible(history)[0]
        longest = max((history.end - history.first) / history.rate, self.span, 10.0)
        span = min(max(self.span * factor, SHORTEST_TICKS / history.rate), longest)
        left, self.span = about - (about - left) * span / self.span, span
        if self.right is not None:
            self.place(left, history)
