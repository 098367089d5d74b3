"""Where a graph file mentions its blocks, inputs, outputs and parameters by name."""

import re
from collections.abc import Iterator

from .outline import Outline
from .yaml_text import KeyPath

GATES = ("enable", "reset")
_PROSE = ("doc", "say", "title", "paper")
# Under `fit:` and `metrics:`, these hold words that are not names from the graph.
_WORDS = (
    *_PROSE,
    *("type", "kind", "recipe", "method", "unit", "labels", "classes", "formula"),
    *("during", "ratio_to", "change_from", "reduction_from"),
)
# And these hold parameters, written without `$`.
_PARAMETERS = ("param", "params", "sets", "set", "into")


def layout_key(section: str, name: str) -> str:
    """An output may share its name with a block, so it is told apart."""
    return name if section in ("blocks", "inputs") else f"{section}.{name}"


def readers(outline: Outline, name: str) -> list[KeyPath]:
    """The paths of the sources that name a block or an input."""
    return [
        path
        for section in ("blocks", "outputs", "warnings")
        for path, text in outline.mentions(section, name)
        if _is_source(path) and isinstance(text, str) and text.partition(".")[0] == name
    ]


def users(outline: Outline, parameter: str) -> list[KeyPath]:
    """The paths of the values that hold `$parameter`."""
    pattern = re.compile(rf"\${re.escape(parameter)}(?!\w)")
    return [
        path
        for section in outline.names()
        for path, text in outline.mentions(section, parameter)
        if isinstance(text, str) and path[-1] not in _PROSE and pattern.search(text)
    ]


def plotted(outline: Outline, section: str, name: str) -> list[KeyPath]:
    """The paths under `scope:` that show a block, an input or an output."""
    pattern = _signal_pattern(outline, section, name)
    found = outline.mentions("scope", name)
    return [path for path, text in found if isinstance(text, str) and pattern.match(text)]


def renamed(outline: Outline, section: str, old: str, new: str) -> Iterator[tuple[KeyPath, str]]:
    """Each value that a new name changes, and what it becomes."""
    if section == "params":
        for path in users(outline, old):
            yield path, re.sub(rf"(?<=\$){re.escape(old)}(?!\w)", new, outline.get(*path))
    else:
        wired = [] if section == "outputs" else readers(outline, old)
        for path in (*wired, *plotted(outline, section, old)):
            yield path, new + outline.get(*path)[len(old) :]
    signal, dotted = _signal_pattern(outline, section, old), new.replace("/", ".")
    parameter = re.compile(rf"^{re.escape(old)}" + ("$" if section == "params" else r"(?=\.)"))
    for other in ("fit", "metrics"):
        for path, text in outline.mentions(other, old):
            keys = [key for key in path[2:] or path[1:] if isinstance(key, str)]
            if not isinstance(text, str) or (keys and keys[-1] in _WORDS and len(path) > 2):
                continue
            if any(key in _PARAMETERS for key in keys):
                changed = parameter.sub(dotted, text) if section in ("params", "blocks") else text
            else:
                changed = text if section == "params" else signal.sub(new, text)
            if changed != text:
                yield path, changed


def _is_source(path: KeyPath) -> bool:
    if path[0] == "blocks":
        return len(path) > 2 and path[2] in ("in", *GATES)
    return len(path) == 2 or path[-1] in ("from", "when")


def _signal_pattern(outline: Outline, section: str, name: str) -> re.Pattern[str]:
    """Finds a name among signals to watch, where an output hides a block of the same name."""
    if section == "outputs":
        following = r"(?![\w./(])"
    else:
        following = r"(?=[./][^\W\d])" if outline.has("outputs", name) else r"(?![\w(])"
    return re.compile(rf"(?<![\w.$])(?<!\w/)(?<!\d ){re.escape(name)}{following}")
