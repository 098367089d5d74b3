import numpy as np
import pytest
from pytest import approx

import myoflow
from myoflow.engine.basics.quantities import Quantity
from myoflow.engine.registry import lent
from myoflow.study.fitting import evaluating
from myoflow.study.fitting.model import Model

GRAPH = """
myoflow: 1
rate: 100 Hz
params: {k: {value: 1, max: 50}}
inputs: {x: {}}
blocks: {y: {type: gain, in: x, k: $k}}
outputs: {y: y}
"""
X = np.arange(5.0)
SETS = [{"k": Quantity(np.array(float(k)), None)} for k in range(60)]


class Halving(myoflow.Block):
    """Half of a gain."""

    u = myoflow.Input()
    y = myoflow.Output()
    k = myoflow.Param("The gain")

    def step(self):
        self.y = self.k * self.u / 2


@pytest.fixture(autouse=True)
def two_cores_from_the_start(monkeypatch):
    monkeypatch.setattr(evaluating, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(evaluating, "cores", lambda: 2)


def evaluator_of(text):
    return evaluating.Evaluator(Model(myoflow.Graph(text), [{"x": X}], "y"), SETS[1])


def gains(evaluator):
    return evaluator.map(SETS, lambda output: None if output is None else output[1])


def greeted_worker(evaluator):
    (worker,) = evaluator._workers
    worker._greeting.join()
    return worker


def test_the_results_are_the_same_before_a_worker_joins_with_it_and_after_it_dies():
    wanted = [*range(51), *[None] * 9]
    with evaluator_of(GRAPH) as evaluator:
        assert gains(evaluator) == wanted
        worker = greeted_worker(evaluator)
        evaluator.refusal = ""
        assert gains(evaluator) == wanted
        assert worker.ready and "over its max" in evaluator.refusal
        worker._process.kill()
        assert gains(evaluator) == wanted
        assert not worker.ready


def test_a_block_that_workers_cannot_import_is_run_here():
    with lent(Halving), evaluator_of(GRAPH.replace("gain", "halving")) as evaluator:
        gains(evaluator)
        assert not greeted_worker(evaluator).ready
        assert gains(evaluator)[:51] == approx(np.arange(51) / 2)


def test_no_worker_outlives_a_fit_that_ends_while_it_starts():
    with evaluator_of(GRAPH) as evaluator:
        gains(evaluator)
    assert evaluator._workers[0]._process.returncode is not None
