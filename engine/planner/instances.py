"""A graph as one flat list of blocks, with its sources still as text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..basics.errors import Error, GraphError, Place, Problem
from ..basics.ports import Port
from ..basics.quantities import sentence
from ..graph_file.document import Document
from ..graph_file.parts import Source
from ..graph_file.variables import ReportedError, Variables
from ..protocol.block import Block
from ..text.parsing import KeyPath


@dataclass(frozen=True)
class Reference:
    """A source as written, to be looked up among the names of `scope`."""

    text: str
    scope: str
    place: Place
    reader: str
    block: str


@dataclass(frozen=True)
class Timing:
    """When a block runs. Each enable comes with whether its outputs hold while it is off."""

    every: int = 1
    enables: tuple[tuple[Reference, bool], ...] = ()
    resets: tuple[Reference, ...] = ()


@dataclass(frozen=True)
class Instance:
    """One use of a block. Its parameters are the variables `name.parameter`.

    Names are dotted paths; those of the planner's own blocks hold a character that users' cannot.
    `owner` is the path of the user's block that answers for it, and `label` how messages name it.
    """

    name: str
    cls: type[Block] | None
    wires: dict[str, Reference | None]
    timing: Timing
    label: str
    owner: str
    document: Document
    path: KeyPath
    old_units: bool = False

    def problem(self, message: str, *path: str | int) -> Problem:
        return Problem(self.document.place(*self.path, *path), self.label + message, self.owner)


@dataclass(frozen=True)
class Notice:
    """What an alarm says for each of its reasons. `block` raised it, unless the graph did."""

    reasons: tuple[str, ...]
    block: str = ""


@dataclass
class Flat:
    """Every block of a graph, with sources still as text."""

    rate: float
    variables: Variables
    inputs: dict[str, Port] = field(default_factory=dict)
    instances: dict[str, Instance] = field(default_factory=dict)
    subgraphs: dict[str, Source] = field(default_factory=dict)
    warnings: dict[str, Notice] = field(default_factory=dict)
    # Variables that shaped the graph itself, and so cannot be tuned.
    structural: set[str] = field(default_factory=set)
    problems: list[Problem] = field(default_factory=list)

    def fixed(self, raw: Any, scope: str) -> Any:
        self.structural |= self.variables.behind(raw, scope)
        return self.variables.resolve(raw, scope)

    @contextmanager
    def reporting(self, place: Place, label: str, block: str = "") -> Iterator[None]:
        try:
            yield
        except ReportedError:
            pass
        except GraphError as error:
            self.problems += error.problems
        except Error as error:
            self.problems.append(Problem(place, label + sentence(error), block))


def output_name(scope: str, output: str) -> str:
    return f"{scope}>{output}"
