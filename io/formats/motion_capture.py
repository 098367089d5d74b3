"""The headers that motion capture and modelling programs put above their tables.

Each function gives the layout of its own kind of file, and None for any other.
"""

from __future__ import annotations

import re
from pathlib import PureWindowsPath

from ...engine import Error
from .cells import any_number, is_value
from .layout import Column, Head, Layout, carried_right, is_comment, named_columns
from .names import is_time, name_and_unit, unit_symbol
from .rates import rate_in

_ANGLE = re.compile(
    r"angle|flexion|extension|a[bd]duction|rotation|tilt|_list|bending|pro_sup"
    r"|(?:arm|elbow|wrist|hip)_(?:flex|add|rot|dev)"
)
_NOT_A_POSITION = re.compile(r"moment|force|torque|power|activation|_u$|vel|acc|reserve")


def opensim(head: Head) -> Layout | None:
    end = head.find(r"endheader\b", most=200)
    if end is None or not head.filled(end + 1):
        return None
    names_at = head.filled(end + 1)[0]
    header = [head.text(index) for index in range(end)]
    settings = {k.strip(): v.strip() for k, _, v in (text.partition("=") for text in header) if v}
    names = head.cells(names_at)
    if len(names) == 1:
        names = head.lines[names_at].split()
    columns = named_columns(names, [], len(names))
    angle = {"yes": "deg", "no": "rad"}.get(settings.get("inDegrees", "").lower())
    angle = angle or ("deg" if "Angles are in degrees." in header else None)
    for column in columns:
        name = column.name.lower()
        if column.unit or _NOT_A_POSITION.search(name.replace("pelvis", "")):
            continue
        per = "/s" if name.endswith("/speed") else ""
        if re.search(r"_t[xyz]\b", name):
            column.unit = "m" + per if any("S.I. units" in text for text in header) else None
        elif angle and (_ANGLE.search(name) or header[:1] == ["Coordinates"]):
            column.unit = angle + per
    if "units" in settings and len(units := settings["units"].split("|")) == len(columns):
        for column, unit in zip(columns, units, strict=True):
            column.unit = unit_symbol(unit)
    if is_time(columns[0].name):
        columns[0].role, columns[0].unit = "time", "s"
    layout = Layout(head.delimiter, names_at + 1, columns, "OpenSim storage", metadata=settings)
    layout.promised = int(any_number(settings.get("nRows", "")) or 0)
    return layout


def motion_analysis(head: Head) -> Layout | None:
    names_at, rates_at, ranges_at = (head.find(rf"{key}\b") for key in ("Name", "Rate", "Range"))
    if head.find("File_Type:.*Analog R/C ASCII") is None or not (
        names_at and rates_at and ranges_at
    ):
        return None
    header = " ".join(" ".join(head.cells(index)) for index in range(names_at))
    settings = dict(re.findall(r"(\S{1,40}):\s+(\S+)", header))
    names, ranges = head.cells(names_at)[1:], [any_number(c) for c in head.cells(ranges_at)[1:]]
    rate = rate_in(settings.get("PreciseRate", "")) or rate_in("".join(head.cells(rates_at)[1:2]))
    bits = any_number(settings.get("BitDepth", ""))
    columns = [Column("time", "s", "time"), *map(Column, names)]
    layout = Layout(head.delimiter, ranges_at + 1, columns, "Motion Analysis ANC", rate)
    layout.metadata = settings
    scalable = settings.get("Generation#") == "2" and settings.get("Polarity") == "Bipolar"
    if scalable and bits and 0 < bits <= 32 and len(ranges) == len(names) and all(ranges):
        for column, millivolts in zip(columns[1:], ranges, strict=True):
            column.unit, column.scale = "V", 2 * (millivolts or 0) / 1000 / 2**bits
    else:
        layout.warnings.append("the header does not give the volts per count, so values are counts")
    return layout


def marker_tracks(head: Head) -> Layout | None:
    """TRC, which names each marker once, above the first of its three columns."""
    if head.find("PathFileType", most=1) is None or head.find("Frame#") != 3:
        return None
    settings = dict(zip(head.cells(1), head.cells(2), strict=False))
    unit = unit_symbol(settings.get("Units"))
    columns = [Column("Frame", role="unused"), Column("time", "s", "time")]
    for marker in filter(None, head.cells(3)[2:]):
        columns += [Column(f"{marker}.{axis}", unit) for axis in "xyz"]
    rate = rate_in(settings.get("DataRate", ""))
    return Layout(head.delimiter, 5, columns, "TRC markers", rate, metadata=settings)


def visual3d(head: Head) -> Layout | None:
    """Rows of file, signal, type, folder and component. It states no rate."""
    if head.find(r"ITEM\b", most=5) != 4 or any(head.cells(i)[:1] != [""] for i in range(4)):
        return None
    columns = [Column("ITEM", role="unused")]
    for file, name, _, _, part in zip(*(head.cells(i)[1:] for i in range(5)), strict=False):
        name = f"{name}.{part.lower()}" if part in ("X", "Y", "Z") else name
        columns.append(Column(name, aliases=(f"{PureWindowsPath(file).stem}.{name}",), ragged=True))
    return Layout(head.delimiter, 5, columns, "Visual3D text")


def qualisys(head: Head) -> Layout | None:
    if head.find("NO_OF_(?:SAMPLES|FRAMES)|TOT_NO_OF_CHAN") is None:
        return None
    settings: dict[str, list[str]] = {}
    layout = Layout(head.delimiter, 0, [], "Qualisys TSV", metadata=settings)
    for layout.skip in head.filled():  # noqa: B020
        key, *values = head.cells(layout.skip) or [""]
        if not re.fullmatch(r"[A-Z][A-Z_0-9]+", key) or key in ("SAMPLE", "TIME"):
            break
        if key == "EVENT" and len(values) > 2 and (time := any_number(values[2])) is not None:
            layout.events.setdefault(values[0], []).append(time)
        settings[key] = values
    if "MARKER_NAMES" in settings:
        names = [f"{marker}.{axis}" for marker in settings["MARKER_NAMES"] for axis in "xyz"]
        signals = [Column(name, "mm") for name in names]
    else:
        names = settings.get("CHANNEL_NAMES", [])
        signals = named_columns(names, settings.get("CHANNEL_UNITS", []), len(names))
    headings = head.cells(layout.skip)
    if headings and not is_value(headings[0]):
        layout.skip += 1
        signals = signals or [
            Column(*name_and_unit(text))
            for text in headings
            if text.lower() not in ("sample", "frame", "time")
        ]
    for column, text in zip(signals, settings.get("CHANNEL_FREQUENCIES", []), strict=False):
        column.rate, column.ragged = rate_in(text), True
    rates = {column.rate for column in signals}
    layout.rate = rate_in("".join(settings.get("FREQUENCY", [])[:1]))
    layout.rate = layout.rate or (rates.pop() if len(rates) == 1 else None)
    width = max(map(len, head.rows(layout.skip)), default=0)
    timed = [Column("Sample", role="unused"), Column("Time", "s", "time", ragged=len(rates) > 1)]
    has_time = len(headings) > 1 and headings[1].lower() == "time"
    if width == 3 * len(signals):
        layout.columns = [
            part
            for column in signals
            for part in (timed[0], Column("Time", "s", "time", column.rate, ragged=True), column)
        ]
        if len(signals) > 1 or not has_time:
            return layout
    if not signals or width > len(signals) + 2 or width == len(signals) + 1 and not has_time:
        raise Error(
            f"{head.path}: line {layout.skip + 1} has {width} cells, but the Qualisys header names "
            f"{len(signals)} channels. Export it again with a column header."
        )
    layout.columns = timed + signals if has_time or width == len(signals) + 2 else signals
    first_sample = any_number("".join(settings.get("FIRST_SAMPLE", [])[:1])) or 0
    layout.start = max(first_sample - 1, 0) / (layout.rate or 1)
    return layout


VICON_SECTION = re.compile(
    r'(?m)^"?(Devices|Trajectories|Model Outputs|Joints|Segments|Events|Gait Cycle Parameters)'
    r'"?[,;\t "]*$'
)


def vicon_section(head: Head) -> Layout | None:
    """One section of a Nexus export: its title, its rate, and rows of devices, names and units."""
    filled = [index for index in head.filled()[:40] if not is_comment(head.lines[index])][:6]
    rows = [head.cells(index) for index in filled]
    names_at = next((k for k, row in enumerate(rows) if row[:2] == ["Frame", "Sub Frame"]), 0)
    if names_at < 2 or not VICON_SECTION.match(head.lines[filled[0]]):
        return None
    names = rows[names_at]
    has_units = names_at + 1 < len(rows) and not any(map(is_value, rows[names_at + 1]))
    columns = named_columns(names, rows[names_at + 1] if has_units else [], len(names))
    groups = carried_right(rows[names_at - 1] if names_at > 2 else [], len(names))
    for column, group in zip(columns[2:], groups[2:], strict=True):
        short = group.rpartition(" - ")[2] if " - " in group else group.rpartition(":")[2]
        if not group:
            continue
        column.aliases = (f"{group}.{column.name}", f"{short}.{column.name}")
        if column.name.isdigit() or rows[0][0] != "Devices":
            column.name, column.aliases = column.aliases[1], (column.aliases[0], column.name)
    columns[0].role = columns[1].role = "counter"
    skip = filled[names_at + has_units] + 1
    return Layout(head.delimiter, skip, columns, "Vicon Nexus", rate_in(rows[1][0]))


def vicon_events(head: Head) -> dict[str, list[float]]:
    events: dict[str, list[float]] = {}
    for index in head.filled()[1:]:
        if VICON_SECTION.match(head.lines[index]):
            break
        row = head.cells(index)
        if len(row) > 3 and (time := any_number(row[3])) is not None:
            events.setdefault(event_name(row[1], row[2]), []).append(time)
    return events


def event_name(context: str, label: str) -> str:
    """Gait events are a side and a label, such as `Left Foot Strike`."""
    return (label if context.strip() in ("", "General") else f"{context.strip()} {label}").strip()
