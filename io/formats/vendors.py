"""The headers that acquisition programs put above their tables.

Each function gives the layout of its own kind of file, and None for any other.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable

from ...engine.errors import Error
from .cells import any_number, is_text, is_value
from .layout import Column, Head, Layout, named_columns, stated_rate
from .names import is_time, name_and_unit, unit_symbol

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


def delsys_emgworks(head: Head) -> Layout | None:
    first = head.find("Label:.*Sampling frequency")
    names_at = head.find(r"X ?\[s\]", most=len(head))
    if first is None or names_at is None:
        return None
    described = {}
    for index in range(first, names_at):
        pattern = (
            r"Label: (.+) Sampling frequency: (\S+) Number of points: (\d+).*? Unit: (.*?) ?Domain"
        )
        if match := re.match(pattern, head.text(index)[:1000]):
            described[match[1]] = _rate(match[2]), int(match[3]), unit_symbol(match[4])
    names = head.cells(names_at)
    columns = named_columns(names, [], len(names))
    promised = 0
    for index, column in enumerate(columns):
        column.ragged = True
        if re.fullmatch(r"(?i)X ?\[s\]", names[index]):
            column.role = "time"
        elif facts := described.get(names[index]) or described.get(column.name):
            column.rate, column.unit = facts[0], facts[2] or column.unit
            column.aliases = (column.name.rpartition(": ")[2],)
            promised = max(promised, facts[1])
            if index and columns[index - 1].role == "time":
                columns[index - 1].rate = facts[0]
    return Layout(head.delimiter, names_at + 1, columns, "Delsys EMGworks", promised=promised)


def delsys_discover(head: Head) -> Layout | None:
    first = head.find("Application:.*Trigno Discover")
    rows = [head.cells(index) for index in range(first or 0, (first or 0) + 12)]
    rates_at = next((k for k, row in enumerate(rows) if any(c.endswith(" Hz") for c in row)), 0)
    if first is None or rates_at < 4:
        return None
    names, rates = rows[rates_at - 1], rows[rates_at]
    columns = named_columns(names, [], len(names))
    sensors = _carried_right(rows[3], len(names))
    for index, column in enumerate(columns):
        column.ragged = True
        if is_time(column.name):
            column.role = "time"
            continue
        column.rate = _rate(rates[index].removesuffix("Hz")) if index < len(rates) else None
        sensor = re.sub(r" ?\(\d+\)$", "", sensors[index])
        column.name, column.aliases = f"{sensor}: {column.name}", (column.name,)
        if index and columns[index - 1].role == "time":
            columns[index - 1].rate = column.rate
    skip = first + rates_at + 1
    skip += any(cell.endswith(" s") for cell in head.cells(skip))
    # Newer versions list markers in further columns, to the right of the signals.
    columns += [Column("", role="unused") for _ in head.cells(skip - 1)[len(columns) :]]
    return Layout(head.delimiter, skip, columns, "Delsys Trigno Discover")


def biometrics(head: Head) -> Layout | None:
    pattern = (
        r"(?:Channel \d+: '(.*)'|(Digitals) combined.*?:),? *(\d+) values(?:.*?units: ([^,]*))?"
    )
    if head.find(r"Channel \d+: '.*values") is None:
        return None
    columns, rates, last, promised = [], set(), 0, 0
    for index, line in enumerate(head.lines[:60]):
        text = re.sub(r'["\t;]+', " ", line[:1000]).strip()
        if match := re.match(pattern, text):
            columns.append(
                Column((match[1] or match[2] or "").strip(), unit_symbol(match[4]), ragged=True)
            )
            rates.update(re.findall(r"to (\d+) samples per second", text))
            last, promised = index, max(promised, int(match[3]))
    if not columns:
        return None
    rate = _rate(rates.pop()) if len(rates) == 1 else None
    skip = next(iter(head.filled(last + 1)), last + 1)
    return Layout(head.delimiter, skip, columns, "Biometrics DataLOG", rate, promised=promised)


def opensignals(head: Head) -> Layout | None:
    first, end = head.find("# OpenSignals"), head.find("# EndOfHeader")
    if first is None or end is None:
        return None
    line = head.lines[first + 1]
    line = head.text(first + 1) if line.startswith('"') else line
    try:
        devices = json.loads(line[line.index("{") : line.rindex("}") + 1])
        columns = []
        for address, device in sorted(devices.items(), key=lambda d: d[1].get("position", 0)):
            sensors = dict(zip(device.get("label", []), device.get("sensor", []), strict=False))
            for name in map(str, device["column"]):
                sensor = (str(sensors[name]),) if name in sensors else ()
                columns.append(Column(name, aliases=(f"{address}.{name}", *sensor)))
        rate = _rate(str(next(iter(devices.values()))["sampling rate"]))
        columns[0].role = "counter" if columns[0].name == "nSeq" else "signal"
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, RecursionError):
        raise Error(
            f"{head.path}: line {first + 2} should describe the OpenSignals channels, but is "
            "damaged. Export the recording again."
        ) from None
    return Layout(head.delimiter, end + 1, columns, "OpenSignals text", rate, metadata=devices)


def openbci(head: Head) -> Layout | None:
    if head.find("%OpenBCI") is None:
        return None
    skip = next((i for i in head.filled() if not head.lines[i].lstrip('" ').startswith("%")), 0)
    rate, names = stated_rate(head.lines[:skip]), head.cells(skip)
    if is_text(names[0]):
        skip += 1
    else:
        # Before version 5 there were no names: an index, the electrodes, three axes and times.
        electrodes = max(count for count in (0, 4, 8, 16) if count < max(len(names) - 3, 1))
        known = ["Sample Index", *(f"EXG Channel {k}" for k in range(electrodes))]
        known += [f"Accel Channel {k}" for k in range(3)]
        names = (known + [f"Timestamp {k}" for k in range(len(names))])[: len(names)]
    columns = [Column(name) for name in names]
    for column in columns:
        column.unit = {"EXG": "µV", "Accel": "G"}.get(column.name.split(" ")[0])
        # The time stamps are those of the radio packets' arrival; the index is the board's own.
        if column.name.startswith(("Timestamp", "Other", "Not Used")):
            column.role = "unused"
    columns[0].role = "counter"
    return Layout(head.delimiter, skip, columns, "OpenBCI text", rate)


def motion_analysis(head: Head) -> Layout | None:
    names_at, rates_at, ranges_at = (head.find(rf"{key}\b") for key in ("Name", "Rate", "Range"))
    if head.find("File_Type:.*Analog R/C ASCII") is None or not (
        names_at and rates_at and ranges_at
    ):
        return None
    header = " ".join(" ".join(head.cells(index)) for index in range(names_at))
    settings = dict(re.findall(r"(\S{1,40}):\s+(\S+)", header))
    names, ranges = head.cells(names_at)[1:], [any_number(c) for c in head.cells(ranges_at)[1:]]
    rate = _rate(settings.get("PreciseRate", "")) or _rate("".join(head.cells(rates_at)[1:2]))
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


def noraxon(head: Head) -> Layout | None:
    keys_at = head.find(r"type\W.*\bbegin_time\b")
    if keys_at is None or not head.filled(keys_at + 2):
        return None
    settings = dict(zip(head.cells(keys_at), head.cells(keys_at + 1), strict=False))
    names_at = head.filled(keys_at + 2)[0]
    names = head.cells(names_at)
    columns = named_columns(names, [], len(names))
    for column in columns:
        if column.name.lower() == "time":
            column.role, column.unit = "time", column.unit or settings.get("time_units") or "s"
        elif column.name in ("Activity", "Marker"):
            column.ragged = True
        elif column.name == "value":
            column.name = settings.get("name") or head.path.stem
            column.unit, column.aliases = unit_symbol(settings.get("units")), ("value",)
    layout = Layout(head.delimiter, names_at + 1, columns, "Noraxon", metadata=settings)
    layout.rate = _rate(settings.get("frequency", ""))
    layout.start = any_number(settings.get("begin_time", "")) or 0.0
    layout.promised = int(any_number(settings.get("count", "")) or 0)
    return layout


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
        column.rate, column.ragged = _rate(text), True
    rates = {column.rate for column in signals}
    layout.rate = _rate("".join(settings.get("FREQUENCY", [])[:1]))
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
    filled = head.filled()[:6]
    rows = [head.cells(index) for index in filled]
    names_at = next((k for k, row in enumerate(rows) if row[:2] == ["Frame", "Sub Frame"]), 0)
    if names_at < 2 or not VICON_SECTION.match(head.lines[filled[0]]):
        return None
    names = rows[names_at]
    has_units = names_at + 1 < len(rows) and not any(map(is_value, rows[names_at + 1]))
    columns = named_columns(names, rows[names_at + 1] if has_units else [], len(names))
    groups = _carried_right(rows[names_at - 1] if names_at > 2 else [], len(names))
    for column, group in zip(columns[2:], groups[2:], strict=True):
        short = group.rpartition(" - ")[2] if " - " in group else group.rpartition(":")[2]
        if not group:
            continue
        column.aliases = (f"{group}.{column.name}", f"{short}.{column.name}")
        if column.name.isdigit() or rows[0][0] != "Devices":
            column.name, column.aliases = column.aliases[1], (column.aliases[0], column.name)
    columns[0].role = columns[1].role = "counter"
    skip = filled[names_at + has_units] + 1
    return Layout(head.delimiter, skip, columns, "Vicon Nexus", _rate(rows[1][0]))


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


def _carried_right(cells: list[str], width: int) -> list[str]:
    """A row of headings that each stand over several columns."""
    carried = [""]
    for index in range(width):
        carried.append(cells[index] if index < len(cells) and cells[index] else carried[-1])
    return carried[1:]


def _rate(text: str) -> float | None:
    rate = any_number(text.strip())
    return rate if rate and 1e-6 < rate < 1e9 else None


VENDORS: list[Callable[[Head], Layout | None]] = [
    opensim,
    delsys_emgworks,
    delsys_discover,
    biometrics,
    opensignals,
    openbci,
    motion_analysis,
    noraxon,
    qualisys,
]
