"""Reading a recipe against its graph, and listing its faults."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from ...engine.document import unknown_key
from ...engine.errors import Error, GraphError, Problem, listing, shown, suggest
from ...engine.params import Choice, Flag, Param, Setting, Spec, Whole
from ...engine.plan import Node, Plan, no_such_parameter
from ...engine.ports import Port
from ...engine.program import lay_out
from ...engine.quantities import Quantity, positive, sentence, to_quantity
from ...engine.recipes import Recipe, chain_of, documents_of, recipes_of
from ...engine.tuning import Tuner
from ...engine.units import EVENT, ONE, conversion, parse_unit
from ...engine.variables import ReportedError
from .setup import LOSSES, Free, Measure, Setup

STATISTICS = ("min", "max", "mean", "peak")
_ALWAYS = ("doc", "optional", "measure", "constant")
_CURVE = ("weight", "product", "strides")
_SEARCH = (*_CURVE, "loss", "pull", "static")
# For each method: the keys that it needs, and those that it may have.
_METHODS = {
    "evolve": (("output", "target", "free"), (*_SEARCH, "population", "generations")),
    "least_squares": (("output", "target", "free"), _SEARCH),
    "delayed_sum": (("output", "target", "terms"), (*_CURVE, "profile")),
    "classify": (("features", "label", "classes", "train"), ("score", "threshold")),
}


def recipe_problems(plan: Plan) -> list[Problem]:
    """The faults in the `fit:` sections of a graph and its parts."""
    problems = [
        Problem(document.place("fit"), "`fit` must hold recipes, as `name: {method: ...}`.")
        for document in documents_of(plan).values()
        if not isinstance(document.get("fit"), dict | None)
    ]
    for recipe in recipes_of(plan).values():
        try:
            read_recipe(recipe, plan)
        except GraphError as error:
            problems += error.problems
    return GraphError(problems).problems


def read_recipe(recipe: Recipe, plan: Plan) -> Setup:
    """Raise `GraphError` with every fault of the recipe."""
    reader = _Reader(recipe, plan)
    reader.read()
    if reader.problems:
        raise GraphError(reader.problems)
    return reader.setup


def wire_in(scope: str, name: Any, plan: Plan) -> str | None:
    """The top graph's name for an output, input or wire of the subgraph at `scope`."""
    if not isinstance(name, str):
        return None
    if not scope:
        return name if name in plan.outputs or name in plan.wires else None
    path = scope[:-1].replace(".", "/")
    return next((wire for wire in (f"{path}.{name}", f"{path}/{name}") if wire in plan.wires), None)


class _Reader:
    def __init__(self, recipe: Recipe, plan: Plan) -> None:
        self.recipe, self.plan = recipe, plan
        self.entry, self.scope = recipe.entry, recipe.scope
        self.setup = Setup(recipe)
        self.problems: list[Problem] = []

    def read(self) -> None:
        keys = self.used_keys() if "use" in self.entry else self.method_keys()
        for key in self.entry if keys else ():
            if key not in keys:
                message = f" {unknown_key(key, self.entry[key], keys)}"
                self.problems.append(self.recipe.problem(message, key))
        # In this order, since a target takes the output's unit and `train` names classes.
        for key in (key for key in keys if key in self.entry):
            with self.at(key):
                getattr(self, f"read_{key}", lambda _: None)(self.entry[key])
        if keys and "label" in keys and not self.setup.score:
            trained = self.setup.train.items()
            self.read_score([b.removeprefix(self.scope) for b, (_, on) in trained if on is None])

    def used_keys(self) -> list[str]:
        if self.recipe.used is None:
            names = (name.removeprefix(self.scope) for name in recipes_of(self.plan))
            cure = suggest(self.entry["use"], (n for n in names if "." in n), "Its parts have")
            message = f" uses {shown(self.entry['use'])}, which is no recipe of a part. {cure}"
            self.problems.append(self.recipe.problem(message, "use"))
            return []
        self.setup = read_recipe(self.recipe.used, self.plan)
        self.setup.recipe = self.recipe
        return ["use", *(["target"] if "target" in self.setup.signals else []), *_ALWAYS]

    def method_keys(self) -> list[str]:
        method = self.entry.get("method")
        if not isinstance(method, str) or method not in _METHODS:
            cause = " needs a method" if method is None else f" has no method {shown(method)}"
            self.problems.append(
                self.recipe.problem(f"{cause}. {suggest(method or '', _METHODS)}", "method")
            )
            return []
        needed, allowed = _METHODS[method]
        if missing := [key for key in needed if key not in self.entry]:
            self.problems.append(self.recipe.problem(f": {method} needs {listing(missing)}."))
        return ["method", *needed, *allowed, "rate", "settle", *_ALWAYS]

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        try:
            yield
        except ReportedError:
            pass
        except Error as error:
            self.problems.append(self.recipe.problem(f": {path[0]}: {sentence(error)}", *path))

    def wire(self, name: Any, *, single: bool = True) -> str:
        wire = wire_in(self.scope, name, self.plan)
        if wire is None:
            document = self.recipe.document
            cure = suggest(name, [*document.outputs, *document.inputs, *document.blocks])
            raise Error(f"there is no wire {shown(name)}. {cure}")
        if single and self.plan.port(wire).channels > 1:
            raise Error(f"'{name}' has several channels, and one is needed. Pick one")
        return wire

    def signal(self, role: str, name: Any, like: Port) -> None:
        """A wire of this graph or of one around it, or else a channel of the recordings."""
        if not isinstance(name, str) or not name:
            raise Error(f"{shown(name)} must be the name of a wire or a channel")
        self.setup.channels.pop(self.setup.signals.get(role, ""), None)
        steps = self.scope.split(".")[:-1]
        scopes = ["".join(f"{s}." for s in steps[:depth]) for depth in range(len(steps), -1, -1)]
        wire = next(filter(None, (wire_in(scope, name, self.plan) for scope in scopes)), None)
        if wire is None:
            self.setup.channels[name] = Port(name, like.unit, 1, like.default, like.discrete)
        elif self.plan.port(wire).channels > 1:
            raise Error(f"'{name}' has several channels, and one is needed. Pick one")
        elif role == "target":
            conversion(self.plan.port(wire).unit, like.unit)
        self.setup.signals[role] = wire or name

    def number(self, raw: Any, unit: str | Port = "1") -> float:
        value = to_quantity(self.plan.variables.resolve(raw, self.scope))
        value = value.to(unit.unit if isinstance(unit, Port) else parse_unit(unit)).value
        if value.ndim or not 0 <= value < math.inf:
            raise Error(f"{shown(raw)} must be one finite number, 0 or more")
        return float(value)

    def parameter(self, name: Any) -> str:
        if (full := f"{self.scope}{name}") not in self.plan.variables.table:
            raise Error(no_such_parameter(full, self.plan.variables))
        return full

    def free(self, name: Any, spec: Any = None) -> Free:
        full, variables = self.parameter(name), self.plan.variables
        if full in self.plan.structural or not all(
            isinstance(setting, Param | Spec) for _, setting in self.readers.get(full, ())
        ):
            raise Error(f"'{name}' sets a size, a choice or a rate, so it cannot be fitted")
        if variables.value(full) is None:
            raise Error(f"'{name}' has no value to start from. Give it one")
        if any(free.name == full for free in self.setup.free):
            raise Error(f"'{name}' is listed twice. Keep one")
        now = to_quantity(variables.value(full))
        if isinstance(spec, list) and len(spec) == 2:
            spec = {"min": spec[0], "max": spec[1]}
        if not isinstance(spec := spec or {}, dict) or spec.keys() - {"min", "max", "log", "soft"}:
            raise Error(f"write the bounds of '{name}' as [0, 1] or {{min: 1, max: 9, log: true}}")
        low = self.bound(spec.get("min"), now, _declared(now)[0])
        high = self.bound(spec.get("max"), now, _declared(now)[1])
        log, tick = Flag("").read(spec.get("log", False)), self.tick_of(full, now)
        if not (low < high).all():
            raise Error(f"the min of '{name}' must be under its max")
        if log and not (low > 0).all():
            raise Error(f"'{name}' has a log scale, so its min must be above 0")
        if (self.recipe.method == "evolve" or log or tick) and np.isinf(high - low).any():
            raise Error(f"'{name}' needs a min and a max, here or under `params`")
        *_, outermost = chain_of(full, self.plan)
        soft = Flag("").read(spec.get("soft", False))
        free = Free(full, outermost, now.value, low, high, now.unit, log and not tick, tick, soft)
        self.setup.free.append(free)
        return free

    def bound(self, raw: Any, now: Quantity, declared: float) -> np.ndarray:
        if raw is None:
            return np.full(now.value.shape, declared)
        value = to_quantity(self.plan.variables.resolve(raw, self.scope)).to(now.unit).value
        if value.shape not in ((), now.value.shape):
            raise Error(f"the bound {shown(raw)} must be one number, or one for each value")
        return np.full(now.value.shape, np.clip(value, *_declared(now)))

    @cached_property
    def readers(self) -> dict[str, list[tuple[Node, Setting]]]:
        return Tuner(self.plan, *lay_out(self.plan, [])).readers

    def tick_of(self, name: str, now: Quantity) -> float:
        """One tick in a parameter's unit if it is the time of a delay block, else 0."""
        for node, setting in self.readers.get(name, ()):
            if (node.designed.block.type_name, setting.name) == ("delay", "time"):
                return node.every / self.plan.rate / now.factor_to(parse_unit("s"))
        return 0.0

    def read_output(self, name: Any) -> None:
        self.setup.signals["output"], self.setup.output_name = self.wire(name), name

    def read_target(self, name: Any) -> None:
        output = self.setup.signals.get("output")
        self.signal("target", name, self.plan.port(output) if output else Port(""))

    def read_weight(self, name: Any) -> None:
        self.signal("weight", name, Port(""))
        self.setup.product = f"weighted {self.setup.output_name}"

    def read_product(self, name: Any) -> None:
        if "weight" not in self.entry:
            raise Error("it names the output times the weight. Add `weight`, or remove it")
        self.setup.product = str(name)

    def read_strides(self, name: Any) -> None:
        self.signal("strides", name, Port("", EVENT, 1, None if "profile" in self.entry else 0))

    def read_profile(self, names: Any) -> None:
        if "strides" not in self.entry:
            raise Error("a profile is laid over strides. Add `strides: EVENT`")
        for name in _listed(names):
            if name not in {*self.recipe.document.inputs, *self.setup.channels}:
                raise Error(f"{shown(name)} is neither an input nor the target")
            self.setup.profile.append(name)

    def read_free(self, entries: Any) -> None:
        for position, name in enumerate(_listed(entries)):
            with self.at("free", name if isinstance(entries, dict) else position):
                self.free(name, entries[name] if isinstance(entries, dict) else None)

    def read_terms(self, terms: Any) -> None:
        for gain, delay in _mapping(terms, "GAIN: DELAY").items():
            with self.at("terms", gain):
                pair = self.free(gain), None if delay is None else self.free(delay)
                if pair[1] and not pair[1].tick:
                    raise Error(f"'{delay}' is not the time of a delay block")
                if any(free.start.ndim for free in pair if free):
                    raise Error("a gain and its delay must each be one number")
                self.setup.terms.append(pair)

    def read_measure(self, entries: Any) -> None:
        measures = []
        for name, how in _mapping(entries, "PARAMETER: {max: WIRE}").items():
            with self.at("measure", name):
                if not isinstance(how, dict) or len(how) != 1 or how.keys() - set(STATISTICS):
                    raise Error(f"write {name}: {{max: WIRE}}, with one of {listing(STATISTICS)}")
                ((statistic, wire),) = how.items()
                param, wire = self.parameter(name), self.wire(wire, single=False)
                if isinstance(now := self.plan.variables.value(param), Quantity):
                    conversion(self.plan.port(wire).unit, now.unit)
                measures.append(Measure(param, statistic, wire))
        # A holder's come first, since they shape what its part is given.
        self.setup.measures[:0] = measures

    def read_constant(self, names: Any) -> None:
        for name in _listed(names):
            if name not in self.recipe.document.inputs:
                cure = suggest(name, self.recipe.document.inputs, "The inputs are")
                raise Error(f"there is no input {shown(name)}. {cure}")
            self.setup.constant += self.plan.reduced_to([self.wire(name, single=False)]).inputs

    def read_features(self, name: Any) -> None:
        self.setup.signals["features"] = self.wire(name, single=False)

    def read_label(self, name: Any) -> None:
        self.signal("label", name, Port("", discrete=True))

    def read_classes(self, classes: Any) -> None:
        named = _mapping(classes, "NAME: NUMBER").items()
        numbers = {name: to_quantity(raw).to(ONE).value for name, raw in named}
        distinct = {float(value) for value in numbers.values() if not value.ndim}
        if len(distinct) < max(len(numbers), 2):
            raise Error("give two or more classes, each with a number of its own")
        self.setup.classes = {name: float(value) for name, value in numbers.items()}

    def read_train(self, blocks: Any) -> None:
        for block in _listed(blocks):
            on = blocks[block] if isinstance(blocks, dict) else "all"
            node = self.plan.nodes.get(f"{self.scope}{block}")
            if node is None or not hasattr(node.designed.block, "train"):
                raise Error(f"{shown(block)} is not a block that trains, such as lda, qda or pca")
            Choice("", "all", *self.setup.classes).read(on)
            source = node.instance.wires["in"]
            assert source is not None
            wire = wire_in(source.scope, source.text, self.plan) or self.wire(source.text)
            self.setup.train[node.instance.name] = wire, self.setup.classes.get(on)

    def read_score(self, names: Any) -> None:
        self.setup.score = {name: self.wire(name) for name in names and _listed(names)}
        if not self.setup.score and not self.problems:
            self.problems.append(self.recipe.problem(" has nothing to score. Add `score: [WIRE]`."))

    def read_threshold(self, raw: Any) -> None:
        features = self.setup.signals.get("features")
        self.setup.threshold = self.number(raw, self.plan.port(features) if features else Port(""))

    def read_rate(self, raw: Any) -> None:
        self.setup.rate = positive(self.plan.variables.resolve(raw, self.scope), "Hz", "it")

    def read_settle(self, raw: Any) -> None:
        self.setup.settle = self.number(raw, "s")

    def read_pull(self, raw: Any) -> None:
        self.setup.pull = self.number(raw)

    def read_loss(self, raw: Any) -> None:
        self.setup.loss = Choice("", *LOSSES).read(raw)

    def read_static(self, raw: Any) -> None:
        self.setup.static = Flag("").read(raw)

    def read_optional(self, raw: Any) -> None:
        Flag("").read(raw)

    def read_population(self, raw: Any) -> None:
        self.setup.population = Whole("", at_least=5, at_most=10_000).read(raw)

    def read_generations(self, raw: Any) -> None:
        self.setup.generations = Whole("", at_least=1, at_most=100_000).read(raw)


def _declared(value: Quantity) -> tuple[float, float]:
    low, high = value.low, value.high
    return -math.inf if low is None else low, math.inf if high is None else high


def _listed(value: Any) -> list[Any]:
    items = list(value) if isinstance(value, list | dict) else [] if value is None else [value]
    if not items:
        raise Error("it is empty. List one or more names")
    if not all(isinstance(item, str) for item in items):
        raise Error("it must be a list of names")
    return items


def _mapping(value: Any, form: str) -> dict[str, Any]:
    if not isinstance(value, dict) or not value:
        raise Error(f"it must hold lines of the form `{form}`")
    return value
