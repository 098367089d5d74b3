"""Errors and warnings that a user can cause, each with a place, a cause and a cure."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


class Error(Exception):
    """Something the user can mend: a bad graph, file, value or command."""


class DataWarning(UserWarning):
    """The work went on, but the user should know what was wrong with the data."""


@dataclass(frozen=True, order=True)
class Place:
    """A line of a graph file; line 0 stands for the whole file."""

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@dataclass(frozen=True, order=True)
class Problem:
    """A fault in a graph, or a doubt. `block` is the dotted path of its block, if it has one."""

    place: Place
    message: str
    block: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


def in_file_order(problems: Iterable[Problem]) -> list[Problem]:
    # A part that is used twice would otherwise report each of its problems twice.
    return sorted({str(problem): problem for problem in problems}.values())


class GraphError(Error):
    """Every fault found in a graph, in file order."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = in_file_order(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(name: object, known: Iterable[str], label: str = "The choices are") -> str:
    """The cure for a name that does not exist: the nearest one, or else a list."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"{label}: {listing(by_lower.values())}."


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names joined by commas, cut short when there are many."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + more


def shown(value: object) -> str:
    """A user's value, quoted and short enough for one line of a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
