"""Training a graph's classifiers and projections on labelled data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...engine import Error, listing, plan_of, sentence
from ..plotting import COLOURS, axis_label
from .job import FOLDS, Job, Outcome, Score, contiguous_folds
from .setup import rounded

_ROWS_PER_FEATURE = 5
_FEWEST_ROWS = 25
_POOR_ACCURACY = 0.8
_MOST_DOTS = 3000


def fit_classifiers(job: Job) -> Outcome:
    setup, signals = job.setup, job.run()
    features = job.finite(signals, setup.signals["features"]).reshape(len(job.age), -1)
    labels = signals[setup.signals["label"]]
    ticks = _usable_ticks(job, features, labels)
    # Each class is cut into folds on its own, since one is often recorded after the other.
    folds = np.zeros(len(ticks), int)
    for number in setup.classes.values():
        among = labels[ticks] == number
        folds[among] = contiguous_folds(int(among.sum()))
    guesses = {name: np.zeros(len(ticks)) for name in setup.score}
    for fold in range(FOLDS):
        job.report((fold + 1) / (FOLDS + 2))
        outputs = job.run(_trained(job, signals, labels, ticks[folds != fold]))
        for name, wire in setup.score.items():
            guesses[name][folds == fold] = outputs[wire][ticks[folds == fold]]
    values = _trained(job, signals, labels, ticks, job.warnings)
    scores = [
        Score(f"{name}_accuracy", f"{name} accuracy", float(np.mean(guess == labels[ticks])))
        for name, guess in guesses.items()
    ]
    job.warnings += _doubts(job, labels[ticks], guesses)

    def draw(figure: Any) -> None:
        _draw(figure, job, features[ticks], labels[ticks], guesses)

    counts = (f"{np.sum(labels[ticks] == n):,} {name}" for name, n in setup.classes.items())
    return Outcome(values, scores, f"{FOLDS} contiguous folds; samples: {listing(counts)}", draw)


def _doubts(job: Job, labels: np.ndarray, guesses: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Each class counts alike here, or always guessing the commonest would pass."""
    classes = job.setup.classes
    for position, (rule, guess) in enumerate(guesses.items()):
        hits = {word: np.mean(guess[labels == n] == n) for word, n in classes.items()}
        mean, shares = np.mean([*hits.values()]), (f"{x:.0%} of {w}" for w, x in hits.items())
        if position == 0 and mean < _POOR_ACCURACY:
            yield (
                f"the classes overlap: on held-out data {rule} gets {listing(shares)} right. "
                "Check the electrodes and the labels before you rely on it."
            )
        elif mean < 0.5 / len(classes):
            yield (
                f"{rule} does far worse than chance, with {listing(shares)} right. Check that the "
                "labels, or the channels, are not swapped."
            )


def _usable_ticks(job: Job, features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The labelled ticks, at the recipe's rate, that are not at rest."""
    setup, name = job.setup, job.setup.signals["label"]
    known = listing(f"{number:g} ({word})" for word, number in setup.classes.items())
    labelled = np.isin(labels, list(setup.classes.values()))
    if len(others := np.unique(labels[~labelled & (labels != 0) & ~np.isnan(labels)])):
        raise Error(
            f"{job.names}: '{name}' holds {listing((f'{n:g}' for n in others[:99]), 4)}, but the "
            f"classes are {known}, and 0 is ignored. Relabel it."
        )
    if absent := [word for word, number in setup.classes.items() if number not in labels]:
        only = "only one class" if len(np.unique(labels[labelled])) == 1 else "too few classes"
        raise Error(
            f"{job.names}: '{name}' holds {only}: nothing is labelled {listing(absent)}. "
            f"Add a recording of that; the classes are {known}."
        )
    usable = labelled & job.settled & (job.age % job.thinning == 0)
    if setup.threshold is not None:
        usable &= (features >= setup.threshold).any(axis=1)
    needed = max(_FEWEST_ROWS, _ROWS_PER_FEATURE * features.shape[1])
    for word, number in setup.classes.items():
        if (count := np.sum(usable & (labels == number))) < needed:
            active = "" if setup.threshold is None else f" with a feature over {setup.threshold:g}"
            raise Error(
                f"{job.names}: too few rows of the class {word}: there are {count}{active}, at "
                f"{job.graph.rate / job.thinning:g} Hz, and it takes {needed} or more. "
                "Record it for longer."
            )
    return np.flatnonzero(usable)


def _trained(
    job: Job,
    signals: Mapping[str, np.ndarray],
    labels: np.ndarray,
    ticks: np.ndarray,
    warnings: list[str] | None = None,
) -> dict[str, Any]:
    """Train the blocks upstream first, each on what the graph then feeds it."""
    plan, values = plan_of(job.graph), {}
    for name in (name for name in plan.nodes if name in job.setup.train):
        wire, only = job.setup.train[name]
        if job.setup.train.keys() & plan.reduced_to([wire]).nodes.keys():
            signals = job.run(values)
        rows = ticks if only is None else ticks[labels[ticks] == only]
        features = job.finite(signals, wire).reshape(len(labels), -1)[rows]
        block: Any = plan.nodes[name].designed.block
        try:
            found = block.train(features, labels[rows])
        except Error as error:
            raise Error(f"{job.names}: block '{name}' cannot train: {sentence(error)}") from None
        if warnings is not None and hasattr(block, "doubt"):
            warnings += [f"block '{name}': {text}" for text in block.doubt(features, found)]
        values |= {f"{name}.{key}": rounded(value).tolist() for key, value in found.items()}
    return values


def _draw(
    figure: Any, job: Job, features: np.ndarray, labels: np.ndarray, guesses: dict[str, np.ndarray]
) -> None:
    """For each rule, the first two features by class, with its held-out mistakes marked."""
    setup, every = job.setup, max(len(labels) // _MOST_DOTS, 1)
    wire = setup.signals["features"]
    joined = setup.recipe.core.document.blocks.get(wire.rpartition("/")[2], {}).get("in")
    names = joined if isinstance(joined, list) and len(joined) == features.shape[1] else None
    names = names or [f"{wire} {channel}" for channel in range(features.shape[1])]
    unit = plan_of(job.graph).port(wire).symbol
    if features.shape[1] == 1:
        features, names = np.column_stack([features, np.arange(len(labels))]), [*names, "sample"]
    panels = figure.subplots(1, len(guesses), squeeze=False, sharex=True, sharey=True)[0]
    for axes, (rule, guess) in zip(panels, guesses.items(), strict=True):
        for index, (word, number) in enumerate(setup.classes.items()):
            colour, among = COLOURS[index % len(COLOURS)], labels == number
            right, wrong = (
                features[among & hit][::every] for hit in (guess == number, guess != number)
            )
            axes.plot(*right.T[:2], ".", color=colour, markersize=3, alpha=0.4, label=word)
            axes.plot(*wrong.T[:2], "x", color=colour, markersize=4, label=f"{word}, mistaken")
        axes.set(title=f"{rule}: {np.mean(guess == labels):.3f}", xlabel=axis_label(names[0], unit))
    panels[0].set_ylabel(axis_label(names[1], unit))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower left", ncols=6)
