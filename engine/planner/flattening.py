"""From a graph file and its subgraphs to one flat list of blocks."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ..basics import limits
from ..basics.errors import Error, GraphError, Problem, listing, shown, suggest
from ..basics.ports import Port
from ..basics.quantities import positive
from ..graph_file.document import Document, is_literal, settings_of, unknown_key, wires_of
from ..graph_file.parts import Parts, Source
from ..graph_file.variables import ReportedError, Variable, Variables
from ..protocol.block import BLOCK_KEYS, Block, Boundary, declared, usual_name
from ..protocol.fields import Input, Inputs
from ..protocol.params import Channels, Flag, Param, Setting, UnitName
from ..registry import block_types
from ..text.parsing import KeyPath
from .instances import Flat, Instance, Notice, Reference, Timing, output_name
from .plumbing import Alarm, Literal, Pass


def flatten(top: Source, parts: Parts, overrides: Mapping[str, Any], rate: Any) -> Flat:
    flat = Flat(math.inf, Variables({}, overrides))
    _Flattener(flat, parts).top(top, rate)
    return flat


class _TooLargeError(Exception):
    pass


@dataclass(frozen=True)
class _Scope:
    """The file being expanded: its prefix in names, when it runs, and the files around it."""

    source: Source
    prefix: str = ""
    timing: Timing = Timing()
    ancestors: tuple[Source, ...] = ()

    @property
    def document(self) -> Document:
        return self.source.document


class _Flattener:
    def __init__(self, flat: Flat, parts: Parts) -> None:
        self.flat = flat
        self.parts = parts
        self.table = flat.variables.table
        self.types = {shipped: block_types(shipped) for shipped in (False, True)}

    def top(self, source: Source, rate: Any) -> None:
        scope, document = _Scope(source), source.document
        self.parameters(scope, None, {}, ())
        with self.flat.reporting(document.place("rate"), ""):
            rate = self.flat.fixed(document.get("rate"), "") if rate is None else rate
            if rate is None:
                raise Error("the graph has no rate. Add a line like `rate: 1000 Hz`")
            if (hertz := positive(rate, "Hz", "the rate")) > limits.RATE_HZ:
                raise Error(f"the rate is over the limit of {limits.RATE_HZ:,.0f} Hz. Lower it")
            self.flat.rate = hertz
        for name in document.inputs:
            self.flat.inputs[name] = self.input_port(scope, name)
        try:
            self.contents(scope)
        except _TooLargeError:
            message = (
                f"with its subgraphs the graph is over the limit of {limits.BLOCKS:,} blocks. "
                "Use channels in place of copies."
            )
            raise GraphError([Problem(document.place("blocks"), message)]) from None

    def parameters(
        self, scope: _Scope, parent: _Scope | None, given: Mapping[str, Any], path: KeyPath
    ) -> None:
        self.flat.problems += scope.document.problems
        for name, entry in scope.document.params.items():
            declared_at = scope.document.place("params", name)
            place = parent.document.place(*path, name) if parent else declared_at
            self.table[scope.prefix + name] = Variable(
                given.get(name), parent.prefix if parent else "", place, entry, declared_at
            )
        for name in scope.document.params:
            with suppress(ReportedError):
                self.flat.variables.value(scope.prefix + name)

    def input_port(self, scope: _Scope, name: str) -> Port:
        entry, port = scope.document.inputs[name], Port(name)
        for key, setting in (
            ("unit", UnitName("")),
            ("channels", Channels("")),
            ("discrete", Flag("")),
            ("default", Param("")),
        ):
            if entry.get(key) is None:
                continue
            place = scope.document.place("inputs", name, key)
            with self.flat.reporting(place, f"input '{name}': {key} "):
                value = setting.read(self.flat.fixed(entry[key], scope.prefix))
                if key == "default":
                    if value.value.ndim:
                        raise Error("must be one number")
                    value = float(value.to(port.unit).value)
                elif key == "channels":
                    port, value = replace(port, names=value.names), value.channels
                port = replace(port, **{key: value})
        return replace(port, doc=str(entry.get("doc") or ""))

    def contents(self, scope: _Scope) -> None:
        document, prefix = scope.document, scope.prefix
        for name, entry in document.blocks.items():
            path = ("blocks", name)
            label, owner = f"block '{prefix}{name}'", prefix + name
            shell = Instance(owner, None, {}, scope.timing, label, owner, document, path)
            shell = replace(shell, timing=self.timing(scope, shell, entry))
            if entry["type"] == "subgraph":
                self.subgraph(scope, shell, entry)
            else:
                self.block(scope, shell, entry)
        for name, entry in document.outputs.items():
            shell = self.hidden(scope, output_name(prefix, name), Pass, "outputs", name)
            self.add(shell, scope, {"in": entry.get("from")}, {"unit": entry.get("unit")})
        for name, entry in document.warnings.items():
            shell = self.hidden(scope, f"{prefix}!{name}", Alarm, "warnings", name)
            self.add(replace(shell, timing=Timing()), scope, {"in": entry.get("when")}, {})
            where = f"{prefix[:-1]}: " if prefix else ""
            text = where + str(entry.get("say") or name).strip()
            self.flat.warnings[shell.name] = Notice((text,))

    def hidden(self, scope: _Scope, name: str, cls: type[Block], *path: str) -> Instance:
        label = f"{path[0][:-1]} '{scope.prefix}{path[1]}'"
        return Instance(name, cls, {}, scope.timing, label, scope.prefix[:-1], scope.document, path)

    def timing(self, scope: _Scope, shell: Instance, entry: Mapping[str, Any]) -> Timing:
        timing = scope.timing
        if entry.get("rate") is not None:
            place, label = scope.document.place(*shell.path, "rate"), shell.label
            # Blocks that share a rate share its fault, which is then listed once.
            if (name := scope.prefix + str(entry["rate"]).removeprefix("$")) in self.table:
                place, label = self.table[name].place, f"parameter '{name}'"
            with self.flat.reporting(place, f"{label}: ", shell.owner):
                rate = positive(self.flat.fixed(entry["rate"], scope.prefix), "Hz", "rate")
                every = _divisor(self.flat.rate / timing.every, rate)
                timing = replace(timing, every=timing.every * every)
        if entry.get("disabled", "zero") not in ("zero", "hold"):
            self.flat.problems.append(shell.problem(": disabled must be zero or hold.", "disabled"))
        if "enable" in entry and (on := self.reference(shell, scope, entry["enable"], "enable")):
            holds = entry.get("disabled") == "hold"
            timing = replace(timing, enables=(*timing.enables, (on, holds)))
        if "reset" in entry and (on := self.reference(shell, scope, entry["reset"], "reset")):
            timing = replace(timing, resets=(*timing.resets, on))
        return timing

    def block(self, scope: _Scope, shell: Instance, entry: Mapping[str, Any]) -> None:
        types = self.types[scope.source.is_shipped]
        cls, wires, settings = types.get(entry["type"]), wires_of(dict(entry)), {}
        if cls is None and entry["type"] is not None:
            usual = usual_name(entry["type"], types)
            cure = suggest(usual, [*types, "subgraph"], "")
            if not cure.startswith("Did"):
                cure = "`myoflow blocks` lists the types; load your own with --blocks FILE.py."
            message = f" has the unknown type {shown(entry['type'])}. {cure}"
            self.flat.problems.append(shell.problem(message, "type"))
        if cls is not None:
            names = [setting.name for setting in declared(cls, Setting)]
            fixed = {p.name: p.default for p in declared(cls, Input) if not isinstance(p, Inputs)}
            settings = self.known_settings(shell, settings_of(dict(entry)), names, fixed)
            wires = self.match_ports(shell, entry, fixed, next(iter(declared(cls, Inputs)), None))
            if issubclass(cls, Boundary) and (shell.timing.enables or shell.timing.resets):
                message = " talks to the outside and cannot be enabled or reset. Gate its signal."
                self.flat.problems.append(shell.problem(message))
            elif cls.finishing and (shell.timing.enables or shell.timing.resets):
                message = " must finish each pulse, so cannot be enabled or reset. Gate its input."
                self.flat.problems.append(shell.problem(message))
        self.add(replace(shell, cls=cls), scope, wires, settings)

    def subgraph(self, scope: _Scope, shell: Instance, entry: Mapping[str, Any]) -> None:
        source, given = None, settings_of(dict(entry))
        place = scope.document.place(*shell.path, "file")
        with self.flat.reporting(place, f"{shell.label}: ", shell.owner):
            source = self.open(scope, self.flat.fixed(given.pop("file", None), scope.prefix))
        if source is None:
            self.add(shell, scope, wires_of(dict(entry)), {})
            return
        self.count()
        self.flat.subgraphs[shell.name] = source
        inner = _Scope(source, f"{shell.name}.", shell.timing, (*scope.ancestors, scope.source))
        names = list(source.document.params)
        given = self.known_settings(shell, given, names, source.document.inputs)
        for key in entry.keys() & names & set(BLOCK_KEYS):
            message = f": `{key}` is a key of every block. Rename that parameter of the subgraph."
            self.flat.problems.append(shell.problem(message, key))
        self.parameters(inner, scope, given, shell.path)
        ports = {name: self.input_port(inner, name) for name in source.document.inputs}
        wires = self.match_ports(shell, entry, {n: port.default for n, port in ports.items()}, None)
        for name, port in ports.items():
            stated = source.document.inputs[name].get("channels") is not None
            channels = list(port.names) or port.channels
            settings = {"unit": port.unit, "channels": channels if stated else None}
            label = f"{shell.label}, input '{name}'"
            instance = replace(shell, name=inner.prefix + name, cls=Pass, label=label)
            self.add(instance, scope, {"in": wires[name]}, settings)
        self.contents(inner)

    def open(self, scope: _Scope, file: Any) -> Source:
        if not isinstance(file, str) or "\0" in file:
            raise Error("a subgraph needs a file, as in `file: parts/envelope.yaml`")
        source = self.parts.open(file, scope.source)
        chain = (*scope.ancestors, scope.source)
        for outer in chain:
            if source.text == outer.text and _same_file(source, outer):
                route = " > ".join(item.document.tree.file for item in (*chain, source))
                raise Error(f"'{file}' includes itself ({route}). Move the shared blocks to a part")
        if len(chain) > limits.NESTING:
            raise Error(f"subgraphs nest over the limit of {limits.NESTING} deep. Flatten some")
        return source

    def known_settings(
        self, shell: Instance, given: Mapping[str, Any], names: list[str], inputs: Container[str]
    ) -> dict[str, Any]:
        for key, value in given.items():
            if key not in names and key in inputs:
                message = f": '{key}' is an input. Wire it as `in: {{{key}: SOURCE}}`."
                self.flat.problems.append(shell.problem(message, key))
            elif key not in names:
                message = unknown_key(key, value, names, "parameter")
                self.flat.problems.append(shell.problem(f" {message}", key))
            elif value is None:
                message = f": {key} is empty. Give it a value, or remove it."
                self.flat.problems.append(shell.problem(message, key))
        return {name: given.get(name) for name in names}

    def match_ports(
        self,
        shell: Instance,
        entry: Mapping[str, Any],
        defaults: Mapping[str, float | None],
        many: Inputs | None,
    ) -> dict[str, Any]:
        """Each port's source. A fault gives `ReportedError` in its place."""
        given = dict(wires_of(dict(entry)))
        required = [name for name, default in defaults.items() if default is None]
        form = "in: {" + ", ".join(f"{name}: ..." for name in required or defaults) + "}"

        def report(message: str, *path: str) -> None:
            self.flat.problems.append(shell.problem(message, "in", *path))

        if given and not isinstance(entry["in"], dict):
            if many:
                given = {port or "0": source for port, source in given.items()}
            elif len(given) == 1 and len(required or defaults) == 1:
                given = {next(iter(required or defaults)): next(iter(given.values()))}
            else:
                many_for_one = " takes one source. Combine several with a join or a sum."
                named = f" has the inputs {listing(defaults)}. Name them: {form}."
                report(
                    {0: " has no input. Remove `in`.", 1: many_for_one}.get(len(defaults), named)
                )
                return dict.fromkeys(defaults, ReportedError)
        extra = {port: source for port, source in given.items() if port not in defaults}
        if many and len(extra) < many.at_least:
            report(f" needs {many.at_least} or more inputs. Wire them, as in `in: [a, b]`.")
            extra["?"] = ReportedError
        for port, source in () if many else extra.items():
            report(f" {unknown_key(port, source, list(defaults), 'input')}", port)
        wires = {port: given.get(port, default) for port, default in defaults.items()}
        for port in required:
            if port not in given:
                cure = "in: SOURCE" if len(required) == 1 and not many else form
                if many or not extra:
                    report(f": its input '{port}' is not wired. Add `{cure}`.")
                wires[port] = ReportedError
        return wires | extra if many else wires

    def add(
        self, shell: Instance, scope: _Scope, wires: Mapping[str, Any], settings: Mapping[str, Any]
    ) -> None:
        self.count()
        for name, raw in settings.items():
            place = shell.document.place(*shell.path, name)
            self.table[f"{shell.name}.{name}"] = Variable(raw, scope.prefix, place)
        references = {
            port: self.reference(shell, scope, raw, "in", port) for port, raw in wires.items()
        }
        self.flat.instances[shell.name] = replace(shell, wires=references)

    def reference(self, shell: Instance, scope: _Scope, raw: Any, *path: str) -> Reference | None:
        if raw is ReportedError:
            return None
        raw = int(raw) if isinstance(raw, bool) else raw
        if is_literal(raw):
            name = f"{shell.name}={'='.join(path)}"
            literal = replace(shell, name=name, cls=Literal, timing=Timing())
            self.add(literal, scope, {}, {"value": raw})
            raw = f"={name}"
        elif not isinstance(raw, str) or raw.startswith("="):
            message = f" needs a source, not {'nothing' if raw is None else shown(raw)}."
            self.flat.problems.append(shell.problem(f"{message} Name an input or a block.", *path))
            return None
        place = shell.document.place(*shell.path, *path)
        return Reference(raw, scope.prefix, place, shell.label, shell.owner)

    def count(self) -> None:
        if len(self.flat.instances) + len(self.flat.subgraphs) >= limits.BLOCKS:
            raise _TooLargeError


def _same_file(one: Source, other: Source) -> bool:
    return one.path is None or other.path is None or one.path.resolve() == other.path.resolve()


def _divisor(outer: float, rate: float) -> int:
    if math.isinf(outer):  # The graph's own rate is at fault, and has been reported.
        return 1
    ratio = outer / rate
    if ratio > 1e12:
        raise Error(f"rate {rate:g} Hz is too slow ever to tick. Raise it")
    # Six digits are enough to mean a seventh of 1000 Hz.
    if round(ratio) < 1 or not math.isclose(ratio, round(ratio), rel_tol=1e-5):
        near = {outer / max(1, math.floor(ratio)), outer / math.ceil(ratio)}
        options = " or ".join(f"{option:g} Hz" for option in sorted(near))
        raise Error(f"rate {rate:g} Hz must divide the graph's {outer:g} Hz. Try {options}")
    return round(ratio)
