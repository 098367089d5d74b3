"""What can be fed: a graph's inputs and their single channels, and what the flags say of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from ...engine import Error, Port, channel_titles, shown, suggest
from ..recordings.channels import folded
from ..recordings.options import InputOptions


class Targets:
    """`parts` holds each input's channels, if it has several or names them, as ports of their own.

    Such a port is called `emg.soleus`. It keeps `soleus` in its `names` unless another input, or a
    channel of one, has that name too.
    """

    def __init__(self, ports: Mapping[str, Port]) -> None:
        self.ports = {name: replace(port, name=name) for name, port in ports.items()}
        uses = Counter(folded(n) for name, port in ports.items() for n in (name, *port.names))
        self.parts: dict[str, list[Port]] = {}
        self._meant: dict[str, str] = {}
        for name, port in self.ports.items():
            self.parts[name] = []
            for index, title in enumerate(channel_titles(port)):
                if title != name:
                    short = tuple(n for n in port.names[index : index + 1] if uses[folded(n)] == 1)
                    self.parts[name].append(replace(port, name=title, channels=1, names=short))
                    spellings = (title, f"{name}.{index}", *short)
                    self._meant |= dict.fromkeys(map(folded, spellings), title)
        self._meant |= {folded(name): name for name in reversed(self.ports)}
        self._owners = {part.name: name for name, parts in self.parts.items() for part in parts}

    def meant(self, key: str) -> str | None:
        """The input or channel that a flag's `key` stands for, whatever its case."""
        return key if key in self.ports or key in self._owners else self._meant.get(folded(key))

    def input_of(self, key: str) -> str | None:
        name = self.meant(key)
        return name and self._owners.get(name, name)

    def apart(self, said: Mapping[str, str] = {}) -> dict[str, list[Port]]:
        """The ports to match for each input: its channels, if they go by name or are in `said`."""
        return {
            name: parts
            if name not in said and (port.names or any(part.name in said for part in parts))
            else [port]
            for (name, port), parts in zip(self.ports.items(), self.parts.values(), strict=True)
        }

    def said(self, options: InputOptions) -> dict[str, str]:
        """What --map and --events give to each input or channel."""
        said: dict[str, str] = {}
        for flag, pairs in (("--map", options.maps), ("--events", options.events)):
            for key, text in pairs.items():
                name, owner = self.meant(key), self.input_of(key)
                if name is None or owner is None:
                    raise Error(f"{flag}: the graph has no input {self._cure(flag, key, text)}")
                if flag == "--events" and not self.ports[owner].is_event:
                    raise Error(f"--events: the input '{name}' takes a signal. Use --map for it.")
                if said.setdefault(name, text) != text:
                    raise Error(f"the input '{name}' is bound twice. Keep one --map or --events.")
        for name in said:
            if self._owners.get(name) in said:
                raise Error(
                    f"'{name}' is bound twice: alone, and with all of '{self._owners[name]}'. "
                    "Keep one --map or --events."
                )
        return said

    def _cure(self, flag: str, key: str, text: str) -> str:
        named = [part.name for ports in self.apart().values() for part in ports]
        known = list(dict.fromkeys([*self.ports, *named]))
        if text in known:
            return f"{shown(key)}. The input comes first: {flag} {text}={key}"
        return f"{shown(key)}. {suggest(key, known, 'Its inputs are')}"
