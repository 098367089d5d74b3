"""The checks that every block must pass. They need only its declaration."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from ..basics.errors import DataWarning, Error
from ..compiler.program import UNSET
from ..fitted.parameter_file import learned_values
from ..planner.plan import Node
from ..protocol.block import Block, Boundary, declared, repeats_per_channel
from ..protocol.learned import Learned
from ..protocol.params import Choice, Flag, Param, Setting, Whole
from ..registry import block_type
from .trials import Signals, Trial, length_of, part, trials_of, variations

_INTERPRETED_TICKS = 2500
_CHANNELS = 9  # One more than a vector register holds.

Outputs = Mapping[str, np.ndarray]


def check_block(block: str | type[Block], *checks: str) -> None:
    """Raise `AssertionError` unless a block passes the named checks, or else all of `CHECKS`."""
    cls = block_type(block)
    if issubclass(cls, Boundary):
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        for name in checks or CHECKS:
            try:
                CHECKS[name](trials_of(cls))
            except (AssertionError, Error) as error:
                raise AssertionError(f"block '{cls.type_name}' fails '{name}': {error}") from error


def _expect_same(got: Outputs, wanted: Outputs, cause: str, tolerance: float = 0) -> None:
    for name, values in wanted.items():
        same = np.isclose(got[name], values, rtol=tolerance, atol=tolerance, equal_nan=True)
        if not same.all():
            at = tuple(np.argwhere(~same)[0])
            raise AssertionError(
                f"{cause}: at tick {at[0]}, '{name}' is {got[name][at]} and not {values[at]}."
            )


def _node(trial: Trial) -> Node:
    nodes = trial.graph()._plan.nodes.values()
    return next(node for node in nodes if node.instance.cls is trial.cls)


def _any_chunking(trials: list[Trial]) -> None:
    for trial in trials:
        signals, runner = trial.stimuli()[0], trial.graph().start()
        ticks = length_of(signals)
        cuts = sorted([0, 0, 1, 2, 2, *np.random.default_rng(1).integers(0, ticks, 20), ticks])
        chunks = [runner.run(part(signals, a, b), ticks=b - a) for a, b in pairwise(cuts)]
        joined = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
        _expect_same(joined, trial.run(signals), "running in chunks changes the result")


def _compiled_equals_uncompiled(trials: list[Trial]) -> None:
    cause = "plain Python differs from the kernel"
    for trial in trials:
        for signals in trial.stimuli()[:2]:
            plain = trial.run(signals, _INTERPRETED_TICKS, interpret=True)
            _expect_same(plain, trial.run(signals, _INTERPRETED_TICKS), cause, 1e-8)


def _sets_every_output(trials: list[Trial]) -> None:
    for trial in trials:
        for name, values in trial.run(trial.stimuli()[0]).items():
            if len(unset := np.argwhere(values.view(np.int64) == UNSET)):
                raise AssertionError(
                    f"at tick {unset[0][0]} its step does not set '{name}'. To hold a value, "
                    "keep it in a State."
                )


def _reset(trials: list[Trial]) -> None:
    for trial in trials:
        signals, runner = trial.stimuli()[0], trial.graph().start()
        ticks = length_of(signals)
        runner.run(part(signals, 0, ticks), ticks=ticks)
        runner.reset()
        again = runner.run(part(signals, 0, ticks), ticks=ticks)
        _expect_same(again, trial.run(signals), "a run after a reset is not like a fresh one")


def _feedthrough(trials: list[Trial]) -> None:
    for trial in trials:
        for port in _node(trial).designed.delayed:
            signals = trial.stimuli()[0]
            for tick in (0, 1, 7, length_of(signals) // 3):
                changed = signals[port].astype(float)
                changed[tick] = np.where(changed[tick] > 0.5, -3, 3)
                _expect_same(
                    trial.run(signals | {port: changed}, tick + 1),
                    trial.run(signals, tick + 1),
                    f"'{port}' is declared not to feed through, but it does",
                )


def _each_parameter_matters(trials: list[Trial]) -> None:
    for setting in declared(trials[0].cls, Setting):
        others = [(trial, other) for trial in trials for other in variations(trial, setting)]
        # Free text can be varied only by a second example.
        if (others or isinstance(setting, Param | Whole | Flag | Choice)) and not any(
            _differs(trial, other, setting) for trial, other in others
        ):
            raise AssertionError(
                f"changing '{setting.name}' changed no output. Use it in the step, or add "
                "`examples` or `example_inputs` in which it shows."
            )


def _differs(trial: Trial, other: Trial, setting: Setting) -> bool:
    try:
        changed = other.graph()
    except Error:
        return False
    graph = trial.graph()
    if changed.outputs != graph.outputs:
        return True
    # A flag may do no more than settle a doubt.
    if isinstance(setting, Flag) and changed._plan.doubts != graph._plan.doubts:
        return True
    for signals in trial.stimuli():
        ticks = length_of(signals)
        before, after = (g.run(part(signals, 0, ticks), ticks=ticks) for g in (graph, changed))
        if not all(np.array_equal(before[n], after[n], equal_nan=True) for n in before):
            return True
    # A parameter may do no more than reserve memory.
    sizes = [[a.shape for a in _node(each).designed.states.values()] for each in (trial, other)]
    return sizes[0] != sizes[1]


def _several_channels(trials: list[Trial]) -> None:
    for trial in trials:
        node = _node(trial)
        by_channel = any("channel" in code.arguments for code in node.designed.phases.values())
        if not trial.widths or not repeats_per_channel(trial.cls) or node.shaped.lanes > 1:
            continue
        wide = replace(trial, widths=dict.fromkeys(trial.widths, _CHANNELS))
        for signals in wide.stimuli()[:2]:
            together = wide.run(signals)
            for channel in (0,) if by_channel else (0, 3, _CHANNELS - 1):
                alone = trial.run({port: x[:, channel] for port, x in signals.items()})
                among = {name: values[:, channel] for name, values in together.items()}
                _expect_same(among, alone, f"channel {channel} differs from a run of its own")


def _non_finite_inputs(trials: list[Trial]) -> None:
    """Compiled code does not check indices, so a wild one must show in plain Python."""
    for trial in trials:
        signals = trial.stimuli()[0]
        for port in signals:
            for value in (np.nan, np.inf, -1e300):
                spoilt = signals | {port: signals[port].astype(float)}
                spoilt[port][40:43] = value
                plain = trial.run(spoilt, 80, interpret=True)
                if np.isnan(value):
                    cause = f"with NaN in '{port}', plain Python differs from the kernel"
                    _expect_same(plain, trial.run(spoilt, 80), cause, 1e-8)


def _resumes(trials: list[Trial]) -> None:
    for trial in trials:
        for field in declared(trial.cls, Learned):
            signals, runner = trial.stimuli()[0], trial.graph().start()
            ticks, name = length_of(signals), f"{_node(trial).instance.name}.{field.name}"
            runner.run(part(signals, 0, ticks), ticks=ticks)
            saved = learned_values(runner)[name]
            replace(trial, settings=trial.settings | {field.name: saved}).run(signals)
            for state, wild in product(field.states, (-(2**40), 2**40)):
                if state.whole:
                    edited = saved | {state.name: np.full_like(saved[state.name], wild).tolist()}
                    other = replace(trial, settings=trial.settings | {field.name: edited})
                    _refused_or_runs(other, signals, f"'{state.name}' at {wild}")


def _refused_or_runs(trial: Trial, signals: Signals, resumed_with: str) -> None:
    try:
        trial.graph()
    except Error:
        return
    try:
        trial.run(signals, _INTERPRETED_TICKS, interpret=True)
    except Error as error:
        raise AssertionError(
            f"it resumes with {resumed_with}, and then fails. Refuse that in `resumed`.\n{error}"
        ) from error


CHECKS: dict[str, Callable[[list[Trial]], None]] = {
    "sets every output": _sets_every_output,
    "compiled equals uncompiled": _compiled_equals_uncompiled,
    "non-finite inputs": _non_finite_inputs,
    "any chunking": _any_chunking,
    "reset": _reset,
    "feedthrough": _feedthrough,
    "each parameter matters": _each_parameter_matters,
    "several channels": _several_channels,
    "resumes": _resumes,
}
