"""Fixed arrays for running one tick at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..basics.ports import Port


class Row:
    """Fixed arrays for one tick: fill `inputs`, call `advance`, read `outputs`."""

    def __init__(
        self, inputs: Mapping[str, Port], outputs: Mapping[str, Port], kernel: Any
    ) -> None:
        self.inputs = {name: np.zeros(port.channels) for name, port in inputs.items()}
        self.outputs = {name: np.zeros(port.channels) for name, port in outputs.items()}
        self.defaults = {
            name: port.default if port.channels == 1 else np.full(port.channels, port.default)
            for name, port in inputs.items()
            if port.default is not None
        }
        for name, default in self.defaults.items():
            self.inputs[name][:] = default
        arrays = [array[None] for array in (*self.inputs.values(), *self.outputs.values())]
        self.advance = kernel.stepper(arrays)
        # A memoryview reads and writes one float several times faster than an array does.
        self.setters: list[tuple[str, Any, Any]] = [
            (name, array.data, 0) if len(array) == 1 else (name, _Channels(array), inputs[name])
            for name, array in self.inputs.items()
        ]
        self.numbers = [(n, a.data) for n, a in self.outputs.items() if len(a) == 1]
        self.vectors = [(n, a) for n, a in self.outputs.items() if len(a) > 1]


class _Channels:
    """Takes one value for each channel, where an array would spread a single one over all."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __setitem__(self, port: Port, values: Any) -> None:
        if len(values) != len(self.array) or (port.names and hasattr(values, "keys")):
            raise ValueError
        np.copyto(self.array, values)
