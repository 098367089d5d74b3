"""The engine's problems, with cures for someone at the canvas in place of those for a text."""

import re
from dataclasses import replace

from ..engine import Problem

_CURES = {
    r"(is not wired\.) Add `in: .*`\.": r"\1 Drag a wire to it.",
    r" needs a source, not nothing\..*": ": an input is not wired. Drag a wire to it.",
    r"is missing \(.*\)\. Add `\w+: VALUE`\.": "needs a value.",
    r"the file '' is not in .*": "file needs a value. Choose a graph file.",
}


def for_canvas(problem: Problem) -> Problem:
    message = problem.message
    for pattern, cure in _CURES.items():
        message = re.sub(pattern, cure, message)
    return replace(problem, message=message)
