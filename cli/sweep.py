"""`myoflow sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from ..engine import Error, GraphError
from ..io.recordings.options import InputOptions
from .console import progress, say, warn
from .graph_options import (
    BlocksOption,
    GraphArgument,
    ParamsOption,
    RateOption,
    SetOption,
    assignments,
    open_graph,
)
from .input_options import with_input_options

VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        "--vary", metavar="NAME=V1,V2,...", help="A parameter's values, or START:STOP:STEP."
    ),
]
WindowOption = Annotated[
    list[str] | None,
    typer.Option(
        "--window",
        metavar="NAME=FROM..TO",
        help="A time window to compare, or the name of one in the graph file.",
    ),
]
MetricOption = Annotated[
    list[str] | None,
    typer.Option(
        "--metric",
        metavar="MEASURE:WIRE",
        help="Measure this in place of the graph's metrics; or NAME={...} as in a graph file.",
    ),
]


@with_input_options
def sweep(
    graph: GraphArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table: .csv or .tsv.")],
    more: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]...", help="More recordings, as after --input *.c3d."),
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input",
            metavar="FILE",
            help="A recording or a pattern; each is a trial. Join a trial's files with +.",
        ),
    ] = None,
    vary: VaryOption = None,
    seeds: Annotated[
        str | None,
        typer.Option(metavar="N", help="Repeat with seeds 1 to N, or with those listed."),
    ] = None,
    windows: WindowOption = None,
    metrics: MetricOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plot. Default: the table's name, .png.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Run on this Dask scheduler, or that of a .json file."
        ),
    ] = None,
    sets: SetOption = None,
    params: ParamsOption = None,
    rate: RateOption = None,
    blocks: BlocksOption = None,
    *,
    options: InputOptions,
) -> None:
    """Run a graph over values, seeds and recordings, and tabulate its metrics."""
    from ..study.conditions import metric_entries, named_windows, varied
    from ..study.sweep.sweeping import Sweep

    values = varied(vary or ())
    if both := values.keys() & assignments(sets).keys():
        raise Error(f"--set and --vary both give '{both.pop()}'. Keep one.")
    try:
        opened = open_graph(graph, sets, params, rate, blocks)
    except GraphError:
        # A parameter that is varied needs no value in the file.
        firsts = [f"{name}={listed[0]}" for name, listed in values.items()]
        opened = open_graph(graph, [*(sets or ()), *firsts], params, rate, blocks)
    job = Sweep(
        opened,
        out,
        inputs=[*(inputs or ()), *(more or ())],
        options=options,
        vary=values,
        seeds=seeds,
        windows=named_windows(windows or ()),
        entries=metric_entries(metrics or ()),
        plot=plot,
        protected=params or (),
    )
    runs = f"{len(job)} run{'s' * (len(job) != 1)}"
    try:
        with progress(runs, len(job)) as advance:
            summary = job.run(workers=workers, scheduler=scheduler, advance=advance, say=say)
    except KeyboardInterrupt:
        say("Interrupted. Finished runs are kept: the same command goes on from here.")
        raise
    for note in summary.notes:
        say(note)
    for error in summary.errors:
        warn(error)
    failures = f"; {summary.failed} failed, as the column `error` says" if summary.failed else ""
    say(f"Wrote {out} and {job.plot}: {runs}{failures}.")
    if summary.failed == len(job):
        raise Error("every run failed. Mend the cause above.")
