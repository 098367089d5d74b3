"""Which column each node stands in, and which wires run backwards."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from .model import Diagram, Wire


def feedback_wires(diagram: Diagram) -> set[Wire]:
    """The wires that close loops. A loop starts at whichever of its blocks is written first."""
    rank = {key: index for index, key in enumerate(_signal_order(diagram))}
    return {wire for wire in diagram.wires if rank[wire.source.node] >= rank[wire.target.node]}


def columns_of(keys: Iterable[str], forward: Iterable[Wire]) -> dict[str, int]:
    """Each node follows its sources, and then moves up to its readers if that shortens wires."""
    before, after = _neighbours(forward)
    order = _sorted(list(keys), before, after)
    column: dict[str, int] = {}
    for key in order:
        column[key] = max((column[source] + 1 for source in before[key]), default=0)
    for key in reversed(order):
        if after[key] and len(after[key]) >= len(before[key]):
            column[key] = min(column[reader] for reader in after[key]) - 1
    return column


def components(diagram: Diagram) -> list[list[str]]:
    """Groups of nodes that wires join, each in file order."""
    before, after = _neighbours(diagram.wires)
    both = {key: before[key] | after[key] for key in diagram.nodes}
    groups, seen = [], set()
    for key in diagram.nodes:
        if key not in seen:
            seen |= (group := _reachable(key, both) | {key})
            groups.append([member for member in diagram.nodes if member in group])
    return groups


def _signal_order(diagram: Diagram) -> list[str]:
    return _sorted(list(diagram.nodes), *_neighbours(diagram.wires))


def _neighbours(wires: Iterable[Wire]) -> tuple[dict[str, set[str]], dict[str, set[str]]]:
    before, after = defaultdict(set), defaultdict(set)
    for wire in wires:
        before[wire.target.node].add(wire.source.node)
        after[wire.source.node].add(wire.target.node)
    return before, after


def _sorted(
    keys: list[str], before: Mapping[str, set[str]], after: Mapping[str, set[str]]
) -> list[str]:
    waiting = {key: set(before[key]) for key in keys}
    ready, order = [key for key in keys if not waiting[key]], []
    while waiting:
        if not ready:
            ready.append(_loop_start(waiting, after))
        order.append(key := ready.pop())
        del waiting[key]
        for reader in sorted(after[key] & waiting.keys()):
            waiting[reader].discard(key)
            if not waiting[reader]:
                ready.append(reader)
    return order


def _loop_start(waiting: Mapping[str, set[str]], after: Mapping[str, set[str]]) -> str:
    """The first node that waits only for nodes that it feeds itself."""
    onward = {key: after[key] & waiting.keys() for key in waiting}
    return next(key for key, sources in waiting.items() if sources <= _reachable(key, onward))


def _reachable(start: str, onward: Mapping[str, set[str]]) -> set[str]:
    found, pending = set(), [start]
    while pending:
        fresh = onward[pending.pop()] - found
        found |= fresh
        pending += fresh
    return found
