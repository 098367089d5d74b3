"""`myoflow check`."""

from ..engine import GraphError, file_label, listing, open_unchecked, plan_of
from .console import say, table, warn
from .graph_options import (
    BlocksOption,
    GraphArgument,
    ParamsOption,
    RateOption,
    SetOption,
    open_graph,
)


def check(
    graph: GraphArgument,
    sets: SetOption = None,
    params: ParamsOption = None,
    rate: RateOption = None,
    blocks: BlocksOption = None,
) -> None:
    """List every fault of a graph, or else its inputs, outputs, parameters and warnings."""
    from ..engine import unfitted
    from ..study.checking import problems_of

    try:
        opened = open_graph(graph, sets, params, rate, blocks)
    except GraphError as error:
        plain = problems_of(open_unchecked(graph, rate=rate))
        raise GraphError(error.problems + ([] if sets or params else plain)) from None
    if problems := problems_of(opened):
        raise GraphError(problems)
    plan = plan_of(opened)
    # Only the compiler can tell whether a user's own step is sound.
    if any(
        not type(n.designed.block).__module__.startswith("myoflow.") for n in plan.nodes.values()
    ):
        opened.start()
    count = sum(node.instance.name == node.instance.owner for node in plan.nodes.values())
    print(f"{file_label(opened)}: no faults. {opened.title}: {count} blocks at {plan.rate:g} Hz.\n")
    rows = []
    for role, ports in (("input", plan.inputs), ("output", plan.outputs)):
        for name, port in ports.items():
            facts = [
                "event" if port.is_event else port.symbol,
                f"{port.channels} channels" if port.channels > 1 else "",
                "optional" if port.default is not None else "",
            ]
            about = [port.doc, f"[{listing(port.names, 16)}]" * bool(port.names)]
            rows.append((role, name, ", ".join(filter(None, facts)), " ".join(about).strip()))
    for name, value in opened.params.items():
        text = str(value) if len(str(value)) <= 30 else str(value)[:27] + "..."
        rows.append(("parameter", name, text, plan.document.params[name].get("doc")))
    table((), rows)
    print(end="", flush=True)
    for doubt in plan.doubts:
        warn(doubt)
    for note in unfitted(opened):
        say(note)
