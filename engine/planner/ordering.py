"""Sorting blocks so that each comes after those it reads."""

from collections.abc import Iterable, Mapping


def sort(reads: Mapping[str, Iterable[str]]) -> tuple[list[str], list[list[str]]]:
    """An order that depends on names alone, and the loops met, each in the signal's direction."""
    order: list[str] = []
    loops: list[list[str]] = []
    done: set[str] = set()
    looped: set[str] = set()
    for root in sorted(reads):
        if root in done:
            continue
        # Our own stack, since a chain of blocks can be longer than Python's.
        trail = {root: iter(reads[root])}
        while trail:
            name = next(reversed(trail))
            source = next(trail[name], None)
            if source is None:
                del trail[name]
                done.add(name)
                order.append(name)
            elif source in trail:
                if name not in looped and source not in looped:
                    names = list(trail)
                    loops.append(names[names.index(source) :][::-1])
                    looped.update(loops[-1])
            elif source in reads and source not in done:
                trail[source] = iter(reads[source])
    return order, loops
