"""C3D: analog channels, the three coordinates of each point, and events."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Error
from ..recordings.channels import Channel, Recording, assemble
from ..recordings.options import InputOptions
from ..recordings.timing import Timing
from .columns import Contents
from .isolated import parse_apart
from .motion_capture import event_name
from .names import unit_symbol

_INTEL, _DEC, _MIPS = 84, 85, 86
_MOST_COUNTED = 0xFFFF
_PARSE = """
import ezc3d
c3d = ezc3d.c3d(path)
rotations = c3d["parameters"].get("ROTATION", {}).get("USED", {}).get("value", [1])
if c3d["header"]["points"]["last_frame"] == 0xFFFE and not any(rotations):
    # ezc3d reads on past the header's 16-bit count only if there is no such group, even unused.
    data = open(path, "rb").read()
    open("long.c3d", "wb").write(data.replace(b"ROTATION", b"UNUSED__", 1))
    c3d = ezc3d.c3d("long.c3d")
header = {name: dict(part) for name, part in c3d["header"].items()}
parameters = {
    (group, name): parameter["value"]
    for group, members in c3d["parameters"].items()
    for name, parameter in members.items()
    if "value" in parameter
}
parsed = header, parameters, c3d["data"]["points"], c3d["data"]["analogs"][0]
"""


def read_c3d(path: Path, options: InputOptions) -> Recording:
    promised, present, padding = _frames(path)
    c3d, contents = _Parsed(*parse_apart(_PARSE, path)), Contents()
    if present < promised:
        contents.warnings.append(f"the file is cut off after {present} of its {promised} frames")
    frames = present if present < promised else c3d.points.shape[2]
    if present > max(frames + padding, _MOST_COUNTED):
        contents.warnings.append(
            f"only {frames} frames could be read, though the file has room for {present}. "
            "Export the trial in parts, or as CSV"
        )
    if frames > _MOST_COUNTED:
        frames -= _padded(c3d, padding)
    frame_rate = _rate(c3d.header["points"]["frame_rate"])
    timing = Timing(frames, frame_rate, c3d.header["points"]["first_frame"] / frame_rate)
    channels = [*_analogs(c3d, timing), *_points(c3d, timing)]
    for name, time in _events(c3d):
        contents.add_events(name, [_single(time)])
    return assemble(path, "C3D", channels, contents.events, {}, contents.warnings)


@dataclass(frozen=True)
class _Parsed:
    header: dict[str, Any]
    parameters: dict[tuple[str, str], Any]
    points: np.ndarray
    analogs: np.ndarray

    def listed(self, group: str, name: str) -> list[Any]:
        """A parameter, with the parts that continue it beyond 255 entries."""
        parts = [name, *(f"{name}{number}" for number in range(2, 10))]
        return [item for part in parts for item in self.parameters.get((group, part), [])]

    def text(self, group: str, name: str, index: int = 0) -> str:
        return "".join(self.listed(group, name)[index : index + 1]).strip()


def _padded(c3d: _Parsed, most: int) -> int:
    """How many frames at the end are only the zeros that fill the file's last block."""
    frames = c3d.points.shape[2]
    used = np.abs(np.nan_to_num(c3d.points[:3, :, -most:])).sum(axis=(0, 1)) > 0
    if c3d.analogs.size:
        used |= c3d.analogs.reshape(len(c3d.analogs), frames, -1)[:, -most:].any(axis=(0, 2))
    return int(used[::-1].argmax())


def _analogs(c3d: _Parsed, frames: Timing) -> Iterator[Channel]:
    if not len(c3d.analogs):
        return
    rate = _rate(c3d.header["analogs"]["frame_rate"])
    count = c3d.analogs.shape[1] * frames.count // max(c3d.points.shape[2], 1)
    timing = Timing(count, rate, frames.start)
    for index, samples in enumerate(c3d.analogs[:, :count]):
        name = c3d.text("ANALOG", "LABELS", index) or f"analog{index + 1}"
        unit = unit_symbol(c3d.text("ANALOG", "UNITS", index))
        # Nexus joins the names of a device and its output with a dot.
        aliases = (name, *name.split(".")) if name.count(".") == 1 else ()
        yield Channel(name, np.array(samples, float), timing, unit, aliases)


def _points(c3d: _Parsed, timing: Timing) -> Iterator[Channel]:
    """Markers, and the angles, forces, moments and powers that models store as if they were."""
    units = {
        label.strip(): c3d.text("POINT", f"{kind}_UNITS")
        for kind in ("ANGLE", "FORCE", "MOMENT", "POWER", "SCALAR")
        for label in c3d.listed("POINT", f"{kind}S")
    }
    for index in range(c3d.points.shape[1]):
        label = c3d.text("POINT", "LABELS", index) or f"point{index + 1}"
        unit = unit_symbol(units.get(label, c3d.text("POINT", "UNITS")))
        for axis, samples in zip("xyz", c3d.points[:3, index, : timing.count], strict=True):
            name = f"{label}.{axis}"
            aliases = (name, name.rpartition(":")[2])
            yield Channel(name, np.array(samples, float), timing, unit, aliases)


def _events(c3d: _Parsed) -> list[tuple[str, float]]:
    """From the parameters, or else from the header, where old files keep them."""
    times, found = c3d.listed("EVENT", "TIMES"), []
    for index, time in enumerate(np.ravel(60 * times[0] + times[1]) if len(times) == 2 else []):
        context, label = (c3d.text("EVENT", name, index) for name in ("CONTEXTS", "LABELS"))
        if label:
            found.append((event_name(context, label), time))
    old = c3d.header["events"]
    labels = (label.strip("\0 ") for label in old["events_label"])
    return found or [pair for pair in zip(labels, old["events_time"], strict=True) if pair[0]]


def _single(value: float) -> float:
    """The decimal that a 32-bit number stood for."""
    return float(str(np.float32(value)))


def _rate(value: float) -> float:
    if not 1e-3 < value < 1e9:
        raise ValueError(f"its rate is {value:g} Hz")
    return _single(value)


def _frames(path: Path) -> tuple[int, int, int]:
    """How many frames the header promises, the file has room for, and its padding may pass for.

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
    return last - first + 1, room // frame_bytes, 1024 // frame_bytes + 1
