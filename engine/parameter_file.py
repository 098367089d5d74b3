"""Parameter files: values for a graph, or for a part wherever it is held."""

from __future__ import annotations

import json
import os
import re
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .document import Document, unknown_key
from .errors import DataWarning, Error, GraphError, Problem, listing, suggest
from .files import replacing
from .graph import Graph
from .params import Table
from .plan import Node, Plan, no_such_parameter
from .quantities import Quantity
from .recipes import chain_of, documents_of, name_of
from .runner import Runner
from .sources import SHIPPED, label_of
from .yaml_text import Tree, parse, plain_scalar, read_text

FORMAT = 1
_VERSION_KEY = "myoflow_params"
_KEYS = (_VERSION_KEY, "graph", "doc", "fitted", "params")
_PLAIN = re.compile(r"-?\w[\w ./·°%^+-]*(?<! )")
_WIDTH = 100

FileName = str | os.PathLike[str]


@dataclass(frozen=True)
class ParameterFile:
    """A file as read. With a `target` it is meant for that subgraph alone."""

    tree: Tree
    target: str = ""

    @property
    def graph(self) -> str:
        return str(self.tree.data.get("graph") or "")

    @property
    def params(self) -> dict[str, Any]:
        return self.tree.data["params"]

    def values_for(self, plan: Plan) -> dict[str, Any]:
        """The file's values under the names that they have in this graph."""
        values = {}
        for scope, outer in self._scopes(plan):
            values |= {scope + name.removeprefix(outer): v for name, v in self.params.items()}
        return outermost(values, plan, within=f"{self.target}." if self.target else "")

    def blame(self, without: list[Problem], with_it: list[Problem]) -> None:
        """Raise those of a graph's problems that this file brought, at its own lines."""
        found = []
        for problem in (problem for problem in with_it if problem not in without):
            words = set(re.findall(r"\w+", problem.message))
            named = [name for name in self.params if name.rpartition(".")[2] in words]
            found.append(Problem(self.tree.place("params", *named[:1]), problem.message))
        if found:
            raise GraphError(found)

    def _scopes(self, plan: Plan) -> list[tuple[str, str]]:
        """Each place that it applies to: the prefix to put on its names, and one to take off."""
        documents, file = documents_of(plan), self.tree.file
        stem = _stem(self.graph)
        if self.target and f"{self.target}." not in documents:
            cure = suggest(self.target, plan.subgraphs, "Its subgraphs are")
            raise Error(f"{file}: {name_of(plan.document)} has no subgraph '{self.target}'. {cure}")
        top = f"{self.target}." if self.target else ""
        alike = [s for s, d in documents.items() if s.startswith(top) and _stem(name_of(d)) == stem]
        inner = [scope for scope in alike if scope != top]
        # A simulation has the same stem as the controller that it holds.
        if not self._lacking(plan, top) and (not inner or _title(documents[top]) == self.graph):
            chosen = [(top, "")]
        elif inner and not self._lacking(plan, inner[0]):
            chosen = [(scope, "") for scope in inner]
        elif not inner and (outer := self._holder(plan, top)):
            return [(top, outer)]
        else:
            raise self._misfit(plan, (inner or [top])[0], bool(alike))
        if len(chosen) > 1:
            names = [scope[:-1] for scope, _ in chosen]
            _warn(
                f"{file} applies to each of {listing(names)}. For one alone, write "
                f"--params {names[0]}={file}."
            )
        elif self.graph and not alike:
            _warn(f"{file} was made for {self.graph}, not {name_of(documents[top])}.")
        return chosen

    def _lacking(self, plan: Plan, scope: str, outer: str = "") -> list[str]:
        table = plan.variables.table
        return [name for name in self.params if scope + name.removeprefix(outer) not in table]

    def _holder(self, plan: Plan, scope: str) -> str:
        """The prefix on all its names, if it was made for a graph that holds this one."""
        shared = os.path.commonprefix(list(self.params)).split(".")[:-1]
        prefixes = (".".join(shared[:count]) + "." for count in range(1, len(shared) + 1))
        return next((outer for outer in prefixes if not self._lacking(plan, scope, outer)), "")

    def _misfit(self, plan: Plan, scope: str, meant: bool) -> GraphError:
        lacking = self._lacking(plan, scope)
        if self.graph and not meant:
            message = (
                f"this file is for {self.graph}. {name_of(plan.document)} does not hold that "
                f"graph, and has no {listing(lacking, 3)}. Give a file made for this one."
            )
            return GraphError([Problem(self.tree.place("graph"), message)])
        return GraphError(
            Problem(self.tree.place("params", n), no_such_parameter(scope + n, plan.variables))
            for n in lacking
        )


def shipped_parameters() -> dict[str, Path]:
    return {path.stem: path for path in sorted((SHIPPED / "params").glob("*.yaml"))}


def locate(file: FileName) -> tuple[Path, str]:
    """The path behind `FILE`, a shipped name or `SUBGRAPH=FILE`, and that subgraph."""
    text, target = os.fspath(file), ""
    if not os.path.isfile(text) and (match := re.fullmatch(r"([\w.]+)=(.+)", text)):  # noqa: PTH113
        target, text = match.groups()
    if os.path.exists(text):  # noqa: PTH110 (Path.exists raises on over-long names)
        return Path(text), target
    shipped = shipped_parameters()
    name = text.replace("\\", "/").removeprefix("params/")
    if found := shipped.get(name.removesuffix(".yaml") if name != text else name):
        return found, target
    cure = suggest(name.removesuffix(".yaml"), shipped, "The shipped ones are")
    raise Error(f"'{text}' is neither a parameter file nor the name of a shipped one. {cure}")


def read_parameters(file: FileName) -> ParameterFile:
    path, target = locate(file)
    tree = parse(read_text(path)[0], label_of(path))
    if problems := [*tree.problems, *_faults(tree)]:
        raise GraphError(problems)
    return ParameterFile(tree, target)


def values_from(file: FileName, graph: Graph) -> dict[str, Any]:
    """A file's values, checked, and named as `with_params` and `Runner.set` take them."""
    read = read_parameters(file)
    values = read.values_for(graph._draft)
    read.blame(graph.check(), graph.with_params(values).check())
    return values


def outermost(values: Mapping[str, Any], plan: Plan, within: str = "") -> dict[str, Any]:
    """Set `x` itself where a holder passes `$x` on, so that it stays the one place to change.

    Parameters that share an `x` and are given different values keep their own names.
    """
    sharing = defaultdict(list)
    for name in values:
        chain = [link for link in chain_of(name, plan) if link.startswith(within)]
        sharing[chain[-1] if chain else name].append(name)
    found = {}
    for outer, names in sharing.items():
        agree = len({repr(as_written(values[name])) for name in names}) == 1
        found |= {outer if agree else name: values[name] for name in names}
    return found


def write_parameters(
    path: FileName,
    graph: Graph | Plan,
    values: Mapping[str, Any],
    doc: str = "",
    fitted: Mapping[str, Any] | None = None,
) -> None:
    """Write `values` for a graph. `fitted` says where they came from, for people to read."""
    document = graph._document if isinstance(graph, Graph) else graph.document
    content = {_VERSION_KEY: FORMAT, "graph": _title(document), "doc": doc, "fitted": fitted}
    content = {key: value for key, value in content.items() if value}
    content["params"] = {name: as_written(value) for name, value in values.items()}
    with replacing(path) as scratch:
        scratch.write_text("\n".join(_lines(content, "")) + "\n", encoding="utf-8")


def learners(plan: Plan) -> list[str]:
    """The blocks whose class says, in `learns`, which parameters their states can start from."""
    return [name for name, node in plan.nodes.items() if getattr(node.instance.cls, "learns", None)]


def save_learned(runner: Runner, path: FileName) -> dict[str, Any]:
    """Write what a runner's blocks have learned, and every value that was set on it."""
    plan, learned = runner._plan, {}
    for name in learners(plan):
        node = plan.nodes[name]
        for param, state in getattr(node.instance.cls, "learns", {}).items():
            field = node.designed.block._fields[param]
            learned[f"{name}.{field.name}"] = _as_parameter(node, param, runner._peek(name, state))
    values = {**runner._overrides, **outermost(learned, plan)}
    if not values:
        raise Error(
            f"{path} was not written: no block of {name_of(plan.document)} learns, and no "
            "parameter was set."
        )
    fitted = {"learned_over": f"{runner.time:.6g} s"} if learned else None
    write_parameters(path, plan, values, fitted=fitted)
    return values


def _as_parameter(node: Node, param: str, state: np.ndarray) -> Any:
    if not np.isfinite(state).all():
        raise Error(
            f"what block '{node.instance.name}' learned is NaN or infinite, so nothing was saved. "
            "Check its inputs."
        )
    block = node.designed.block
    value = state[..., 0] if state.shape[-1] == 1 else np.moveaxis(state, -1, 0)
    field = block._fields[param]
    if value.ndim > (field.ndim if isinstance(field, Table) else 1):
        raise Error(
            f"block '{node.instance.name}' learns on several channels, which its parameter "
            f"{field.name} cannot hold. Give each channel a block of its own."
        )
    # A parameter that was left out has no unit on record; bare numbers take the expected one.
    unit = block._quantities[param].unit if param in block._quantities else None
    return Quantity(np.array(value, float), unit).written()


def _faults(tree: Tree) -> Iterator[Problem]:
    data = tree.data if isinstance(tree.data, dict) else {}
    version, params = data.get(_VERSION_KEY), data.get("params")
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        kind = "is a graph, not" if "myoflow" in data and "blocks" in data else "is not"
        yield Problem(
            tree.place(_VERSION_KEY),
            f"this {kind} a parameter file, which holds the line `{_VERSION_KEY}: {FORMAT}` and "
            "its values under `params:`. `myoflow fit` writes one.",
        )
        return
    if version > FORMAT:
        yield Problem(
            tree.place(_VERSION_KEY),
            f"the file has format {version}, and this myoflow reads up to {FORMAT}. "
            "Upgrade myoflow to use it.",
        )
        return
    for key in data.keys() - set(_KEYS):
        yield Problem(tree.place(key), f"a parameter file {unknown_key(key, data[key], _KEYS)}")
    if not isinstance(params, dict):
        yield Problem(tree.place("params"), "`params` must hold lines of the form `name: value`.")
        return
    for name in (name for name, value in params.items() if value is None):
        yield Problem(tree.place("params", name), f"'{name}' has no value. Give one, or remove it.")


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=5)


def _stem(name: str) -> str:
    return name.rpartition("/")[2]


def _title(document: Document) -> str:
    """How a file names its graph: a shipped one in full, and a user's without its folder."""
    name = name_of(document)
    return name if not os.path.isabs(name) and _is_shipped(name) else _stem(name)  # noqa: PTH117


def _is_shipped(name: str) -> bool:
    return ".." not in name and (SHIPPED / f"{name}.yaml").is_file()


def as_written(value: Any) -> Any:
    """A value in the plain types that a file holds."""
    if isinstance(value, Quantity):
        return value.written()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [as_written(item) for item in value] if isinstance(value, list | tuple) else value


def _lines(content: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in content.items():
        start, flow = f"{indent}{_flow(key)}:", _flow(value)
        if isinstance(value, Mapping) and value:
            yield start
            yield from _lines(value, indent + "  ")
        elif not isinstance(value, list) or len(f"{start} {flow}") <= _WIDTH:
            yield f"{start} {flow}"
        elif isinstance(value[0], list | Mapping) or '"' in flow:
            yield start
            yield from (f"{indent}  - {_flow(item)}" for item in value)
        else:
            # Spaces within an item are hidden meanwhile, so that lines break between items only.
            whole = flow.replace(" ", "\0").replace(",\0", ", ")
            breaks = {"break_long_words": False, "break_on_hyphens": False}
            wrapper = textwrap.TextWrapper(_WIDTH, f"{start} ", indent + "  ", **breaks)
            yield from (line.replace("\0", " ") for line in wrapper.wrap(whole))


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return repr(float(value)).replace("inf", ".inf")
    if not isinstance(value, str):
        return json.dumps(value)
    if _PLAIN.fullmatch(value) and plain_scalar(value) == value:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())
