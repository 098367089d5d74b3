"""`myoflow fit`."""

from pathlib import Path
from typing import Annotated

import typer

from ..engine import Error, plan_of, shown
from ..io.formats.writing import check_target
from ..io.recordings.options import InputOptions
from . import console
from .graph_options import (
    BlocksOption,
    GraphArgument,
    ParamsOption,
    RateOption,
    SetOption,
    open_graph,
)
from .input_options import Inputs, with_input_options


@with_input_options
def fit(
    graph: GraphArgument,
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The parameter file to write, as YAML.")
    ],
    more: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]...", help="More recordings, as after --input *.csv."),
    ] = None,
    inputs: Inputs = None,
    recipe: Annotated[
        str | None,
        typer.Option("--recipe", metavar="NAME", help="Which recipe. Default: the graph's first."),
    ] = None,
    labels: Annotated[
        list[str] | None,
        typer.Option("--label", metavar="CLASS", help="A whole trial's class; one for each trial."),
    ] = None,
    profile: Annotated[
        Path | None,
        typer.Option("--profile", metavar="FILE", help="A gait cycle, if the recipe takes one."),
    ] = None,
    loss: Annotated[
        str | None,
        typer.Option("--loss", metavar="squared|relative", help="The error that a search lowers."),
    ] = None,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="The search's seed.")] = 0,
    plot: Annotated[
        Path | None,
        typer.Option(
            "--plot", metavar="FILE", help="The plot. Default: beside --out, as .fit.png."
        ),
    ] = None,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Draw no plot.")] = False,
    sets: SetOption = None,
    params: ParamsOption = None,
    rate: RateOption = None,
    blocks: BlocksOption = None,
    *,
    options: InputOptions,
) -> None:
    """Fit a graph's parameters to recordings, and write them to a parameter file."""
    from ..study import plotting
    from ..study.fitting.fit import fit as fit_graph

    if plot and no_plot:
        raise Error("--plot and --no-plot disagree. Keep one.")
    inputs = _recordings(inputs or [], more or [], labelled=bool(labels))
    opened = open_graph(graph, sets, params, rate, blocks)
    graphs = [opened.path, *(source.path for source in plan_of(opened).subgraphs.values())]
    kept = [path for path in (*inputs, profile, *graphs, *(blocks or ())) if path]
    check_target(out, kept, None)
    plot = None if no_plot else plot or out.with_suffix(".fit.png")
    if plot:
        check_target(plot, kept, plotting.SUFFIXES)
        if plot.resolve() == out.resolve():
            raise Error("--out and --plot name the same file. Choose another name for one.")
    with console.progress("Fitting", 1) as advance:
        done = 0.0

        def progress(fraction: float) -> None:
            nonlocal done
            advance(fraction - done)
            done = fraction

        result = fit_graph(
            opened,
            inputs,
            recipe=recipe,
            options=options,
            labels=labels,
            profile=profile,
            loss=loss,
            seed=seed,
            progress=progress,
        )
    result.save(out)
    for note in result.notes:
        console.say(note)
    print(result.summary(), flush=True)
    for warning in result.warnings:
        console.warn(warning)
    if plot:
        result.plot(plot)
    console.say(f"Wrote {out}{f' and {plot}' if plot else ''}. Use it with --params {out}.")


def _recordings(inputs: list[str], more: list[str], *, labelled: bool) -> list[str]:
    """The files of `--input A B`. Their order pairs them into trials and with labels."""
    for word in more:
        if not Path(word).exists():
            raise Error(
                f"{shown(word)} is no file and belongs to no option. Put a value with a space in "
                'quotes, as in --set "peak=6 V".'
            )
    # The parser does not say where the loose files stood among the others.
    if more and (len(inputs) > 1 or labelled):
        raise Error(f"The order of the files is unclear. Put --input before {shown(more[0])} too.")
    return [*inputs, *more]
