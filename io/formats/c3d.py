"""C3D: analog channels, the three coordinates of each point, and events."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.errors import Error
from ..options import InputOptions
from ..recording import Channel, Recording, assemble
from ..timing import Timing
from .columns import Contents
from .names import unit_symbol
from .vendors import event_name

_INTEL, _DEC, _MIPS = 84, 85, 86
_POINT_KINDS = {"ANGLES": "ANGLE", "FORCES": "FORCE", "MOMENTS": "MOMENT", "POWERS": "POWER"}


def read_c3d(path: Path, options: InputOptions) -> Recording:
    import ezc3d

    promised, present = _frames(path)
    c3d: Any = ezc3d.c3d(str(path))
    parameters, header = c3d["parameters"], c3d["header"]

    def listed(group: str, name: str) -> list[Any]:
        """A parameter, with the parts that continue it beyond 255 entries."""
        found = parameters[group] if group in parameters else {}  # noqa: SIM401
        parts = [name, *(f"{name}{number}" for number in range(2, 10))]
        return [item for part in parts if part in found for item in found[part]["value"]]

    contents = Contents()
    points, analogs = c3d["data"]["points"], c3d["data"]["analogs"][0]
    frame_rate = _rate(header["points"]["frame_rate"])
    start = header["points"]["first_frame"] / frame_rate
    analog_rate = _rate(header["analogs"]["frame_rate"]) if len(analogs) else frame_rate
    if present < promised:
        contents.warnings.append(f"the file is cut off after {present} of its {promised} frames")
        points, analogs = (
            points[..., :present],
            analogs[:, : round(present * analog_rate / frame_rate)],
        )

    timing, units = Timing(analogs.shape[1], analog_rate, start), listed("ANALOG", "UNITS")
    labels = listed("ANALOG", "LABELS")
    for index, samples in enumerate(analogs):
        name = "".join(labels[index : index + 1]).strip() or f"analog{index + 1}"
        unit = unit_symbol("".join(units[index : index + 1]))
        # Nexus joins the names of a device and its output with a dot.
        aliases = (name, *name.split(".")) if name.count(".") == 1 else ()
        contents.channels.append(Channel(name, np.array(samples, float), timing, unit, aliases))

    timing = Timing(points.shape[2], frame_rate, start)
    point_units = {
        label: listed("POINT", f"{kind}_UNITS")[:1]
        for group, kind in _POINT_KINDS.items()
        for label in listed("POINT", group)
    }
    for label, coordinates in zip(listed("POINT", "LABELS"), points.swapaxes(0, 1), strict=False):
        unit = unit_symbol("".join(point_units.get(label, listed("POINT", "UNITS")[:1])))
        for axis, samples in zip("xyz", coordinates, strict=False):
            name = f"{label.strip()}.{axis}"
            aliases = (name, name.rpartition(":")[2])
            contents.channels.append(Channel(name, np.array(samples, float), timing, unit, aliases))

    minutes_and_seconds = listed("EVENT", "TIMES")
    if len(minutes_and_seconds) == 2:
        contexts = listed("EVENT", "CONTEXTS")
        times = np.atleast_1d(60 * minutes_and_seconds[0] + minutes_and_seconds[1])
        for index, (label, time) in enumerate(zip(listed("EVENT", "LABELS"), times, strict=False)):
            name = event_name("".join(contexts[index : index + 1]), label)
            contents.add_events(name, [_single(time)])
    if not contents.events:
        old = header["events"]
        for label, time in zip(old["events_label"], old["events_time"], strict=True):
            if label.strip("\0 "):
                contents.add_events(label.strip("\0 "), [_single(time)])
    return assemble(path, "C3D", contents.channels, contents.events, {}, contents.warnings)


def _single(value: float) -> float:
    """The decimal that a 32-bit number stood for."""
    return float(str(np.float32(value)))


def _rate(value: float) -> float:
    if not 1e-3 < value < 1e9:
        raise ValueError(f"its rate is {value:g} Hz")
    return _single(value)


def _frames(path: Path) -> tuple[int, int]:
    """How many frames the header promises, and how many the file has room for.

    ezc3d trusts the file: past its end it makes up samples, or never returns.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(512)
        file.seek(max(header[0] - 1, 0) * 512)
        _, _, _, processor = file.read(4)
    order = ">" if processor == _MIPS else "<"
    points, analogs, first, last, _, scale, data_block = struct.unpack(
        f"{order}5H4sH", header[2:18]
    )
    negative = scale[{_DEC: 1, _MIPS: 0}.get(processor, 3)] & 0x80
    frame_bytes = (4 * points + analogs) * (4 if negative else 2)
    room = size - (data_block - 1) * 512
    if processor not in (_INTEL, _DEC, _MIPS) or not frame_bytes or room < frame_bytes:
        raise Error(f"{path} is cut off or damaged before its first frame. Export it again.")
    return last - first + 1, room // frame_bytes
