"""`myoflow report`."""

from pathlib import Path
from typing import Annotated

import typer

from ..engine import Error
from ..io.recordings.options import InputOptions
from .console import progress, say, warn
from .graph_options import BlocksOption, ParamsOption, RateOption, SetOption, open_graph, use_blocks
from .input_options import Inputs, with_input_options
from .sweep import MetricOption, VaryOption, WindowOption


@with_input_options
def report(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="A recording, a run's output, a live record, or a graph to run. Several are "
            "compared; write LABEL=FILE to name one.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    inputs: Inputs = None,
    signals: Annotated[
        list[str] | None,
        typer.Option("--signal", metavar="NAME", help="Show this channel or wire, or EMG*."),
    ] = None,
    strides: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The events, switch or force that starts each stride."),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="LEVEL", help="The level of --strides at which the foot is down."),
    ] = None,
    windows: WindowOption = None,
    vary: VaryOption = None,
    metrics: MetricOption = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    sets: SetOption = None,
    params: ParamsOption = None,
    rate: RateOption = None,
    blocks: BlocksOption = None,
    *,
    options: InputOptions,
) -> None:
    """Turn runs or recordings into one self-contained HTML page."""
    from ..study.conditions import metric_entries, named_windows, varied
    from ..study.report.reporting import sources_of, write_report
    from ..study.report.trial import Request

    use_blocks(blocks)
    sources = sources_of(
        names, inputs or (), varied(vary or ()), lambda name: open_graph(name, sets, params, rate)
    )
    if (sets or params or rate or vary) and not any(source.graph for source in sources):
        raise Error("--set, --params, --rate and --vary need a graph: report GRAPH --input FILE.")
    if threshold is not None and strides is None:
        raise Error("--threshold is a level of the channel that --strides names. Give that too.")
    chosen = named_windows(windows or ()), metric_entries(metrics or ())
    request = Request(options, signals or (), strides, threshold, *chosen)
    for warning in write_report(sources, request, out, title, progress):
        warn(warning)
    say(f"Wrote {out}.")
