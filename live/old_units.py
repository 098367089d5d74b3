"""Records from before ratios counted as their plain values.

Such a record replays under the rules that it ran by, since it stands for what a device was sent:
nothing in it is refused, 1 % is on, and a ratio sticks to a result's unit or is dropped with it.
"""

from collections.abc import Iterator

import numpy as np

from ..engine.basics.errors import listing
from ..engine.graph import Graph
from ..engine.planner.plan import Node


def changes_of_units(graph: Graph) -> Iterator[str]:
    """What today's rules make of a graph that has `_old_units`; nothing if they agree."""
    if not graph._old_units:
        return
    today = graph.with_params({})
    today._old_units = False
    old, new = graph._plan.nodes, today._draft.nodes
    lead = "It is replayed by the earlier rules for units that it ran by. Today"
    nodes = [(old.get(name), node) for name, node in new.items()]
    if changed := dict.fromkeys(now.instance.label for then, now in nodes if _differs(then, now)):
        yield (
            f"{lead} a ratio counts as its plain value, 50 % as 0.5, which may change the numbers "
            f"or units of {listing(changed, 6)}. Run the graph again to see them."
        )
    yield from (f"{lead} its graph is refused: {problem}" for problem in today.check())


def _differs(then: Node | None, now: Node) -> bool:
    if then is None or then.shaped.outputs != now.shaped.outputs:
        return True
    before, after = then.designed.constants, now.designed.constants
    return then.designed.phases != now.designed.phases or any(
        not np.array_equal(values, before[name], equal_nan=True) for name, values in after.items()
    )
