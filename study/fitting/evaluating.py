"""Running a graph for many sets of values: on all cores, and no more of it than they reach."""

from __future__ import annotations

import os
import posixpath
import queue
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...engine.errors import Error
from ...engine.graph import Graph
from ...engine.plan import Plan
from ...engine.quantities import Quantity
from ...engine.runner import Runner
from .checking import wire_in
from .job import Job, run_trials

_T = TypeVar("_T")
# Setting values holds the interpreter's lock, so further threads would only wait.
_MOST_THREADS = 32


@dataclass(frozen=True)
class Model:
    """What a search runs. Its names lack `scope`, and it sees one in `every` of the ticks."""

    graph: Graph
    trials: list[dict[str, np.ndarray]]
    output: str
    scope: str = ""
    every: int = 1


def model_for(job: Job) -> Model:
    """The recipe's own graph alone and at its `rate`, if that gives the same; else the whole."""
    setup, plan = job.setup, job.graph._plan
    scope, trials = setup.recipe.core.scope, [trial.signals for trial in job.trials]
    whole = Model(job.graph, trials, setup.signals["output"])
    for every in dict.fromkeys((job.thinning, 1)):
        part = _alone(job.graph, scope, plan.rate / every)
        if part.check() or not _same_place(part._plan, scope, plan):
            continue
        if scope:
            needed = part._plan.reduced_to([setup.output_name]).inputs
            wires = {name: _input_wire(scope, name) for name in needed}
            if not set(wires.values()) <= set(plan.reduced_to(setup.wires).wires):
                continue
            runner = job.graph.start(only=wires.values())
            runs = [run_trials(runner, [signals], list(wires.values())) for signals in trials]
            inputs = [{name: run[wire] for name, wire in wires.items()} for run in runs]
        else:
            inputs = trials
        events = {name for name, port in part.inputs.items() if port.is_event}
        thinned = [{n: _thinned(x, every, n in events) for n, x in t.items()} for t in inputs]
        return Model(part, thinned, setup.output_name, scope, every) if all(thinned) else whole
    return whole


class Evaluator:
    """Gives a model's output for each set of values, or None where the graph refuses them."""

    def __init__(self, model: Model, start: Mapping[str, Quantity]) -> None:
        self.model = model
        delays = {n.removeprefix(model.scope): v for n, v in start.items() if v.high is not None}
        graph = model.graph.with_params(delays)
        self.refusal = ""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        threads = min(cores or 1, _MOST_THREADS)
        self._idle: queue.SimpleQueue[tuple[Runner, dict[str, Quantity]]] = queue.SimpleQueue()
        for _ in range(threads):
            self._idle.put((graph.start(only=[model.output]), {}))
        self._pool = ThreadPoolExecutor(threads, "myoflow-fit")

    def __enter__(self) -> Evaluator:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(
        self, sets: Sequence[Mapping[str, Quantity]], then: Callable[[np.ndarray | None], _T]
    ) -> list[_T]:
        if len(sets) == 1:
            return [then(self._output(sets[0]))]
        return list(self._pool.map(lambda values: then(self._output(values)), sets))

    def _output(self, values: Mapping[str, Quantity]) -> np.ndarray | None:
        runner, present = self._idle.get()
        try:
            # Only the blocks that a change reaches are designed again.
            changes = {
                name: value
                for name, value in values.items()
                if name not in present or not np.array_equal(present[name].value, value.value)
            }
            runner.reset()
            runner.set({n.removeprefix(self.model.scope): v for n, v in changes.items()})
            present.update(changes)
            return run_trials(runner, self.model.trials, [self.model.output])[self.model.output]
        except Error as error:
            self.refusal = str(error)
            return None
        finally:
            self._idle.put((runner, present))


def _alone(graph: Graph, scope: str, rate: float) -> Graph:
    """The subgraph at `scope` as a graph of its own, with the values that it has in place."""
    plan = graph._plan
    overrides = {
        n.removeprefix(scope): v for n, v in graph._overrides.items() if n.startswith(scope)
    }
    if not scope:
        return Graph(graph.text, path=graph.path, params=overrides, rate=rate, parts=plan.parts)
    source = plan.subgraphs[scope[:-1]]
    overrides |= {name: plan.variables.value(scope + name) for name in source.document.params}
    # Keys may climb out of the top file's folder, so they are compared under a deep root.
    root = "/_" * 64 + "/"
    folder = posixpath.normpath(posixpath.join(root, posixpath.dirname(source.key)))
    parts = {posixpath.relpath(posixpath.join(root, k), folder): v for k, v in plan.parts.items()}
    return Graph(source.text, path=source.path, params=overrides, rate=rate, parts=parts)


def _input_wire(scope: str, name: str) -> str:
    return scope.replace(".", "/") + name


def _same_place(part: Plan, scope: str, plan: Plan) -> bool:
    """Whether a part alone gets what it gets in place: no gating, no loop back, the same ports."""
    if not scope:
        return True
    wires = {name: _input_wire(scope, name) for name in part.inputs}
    if not all(wire_in("", wire, plan) for wire in wires.values()):
        return False
    entrances = {scope + name for name in part.inputs}
    upstream = plan.reduced_to(wires.values()).nodes.values()
    inner = [node.instance.name.partition(":")[0] for node in upstream]
    ports: list[Any] = [(plan.port(wires[name]), port) for name, port in part.inputs.items()]
    return (
        not any(name.startswith(scope) and name not in entrances for name in inner)
        and not any(plan.nodes[name].enables or plan.nodes[name].resets for name in entrances)
        and all(plan.nodes[name].every == 1 for name in entrances)
        and all((given.unit, given.channels) == (own.unit, own.channels) for given, own in ports)
    )


def _thinned(values: np.ndarray, every: int, event: bool) -> np.ndarray:
    if event and every > 1:
        return np.maximum.reduceat(values, np.arange(0, len(values), every))
    return np.ascontiguousarray(values[::every])
