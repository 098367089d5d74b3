"""The headers that amplifiers' programs put above their tables.

Each function gives the layout of its own kind of file, and None for any other.
"""

from __future__ import annotations

import json
import re
from itertools import zip_longest
from statistics import median_low

from ...engine import Error
from ..recordings.channels import folded
from .cells import amount_and_unit, any_number, is_text, is_value
from .layout import Column, Head, Layout, carried_right, named_columns
from .names import is_time, unit_symbol
from .rates import rate_in, stated_rate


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
            described[folded(match[1])] = rate_in(match[2]), int(match[3]), unit_symbol(match[4])
    names = head.cells(names_at)
    columns = named_columns(names, [], len(names))
    promised = 0
    for index, column in enumerate(columns):
        column.ragged = True
        if re.fullmatch(r"(?i)X ?\[s\]", names[index]):
            column.role = "time"
        elif facts := described.get(folded(names[index])) or described.get(folded(column.name)):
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
    sensors = carried_right(rows[3], len(names))
    for index, column in enumerate(columns):
        column.ragged = True
        if is_time(column.name):
            column.role = "time"
            continue
        column.rate = rate_in(rates[index].removesuffix("Hz")) if index < len(rates) else None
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
    rate = rate_in(rates.pop()) if len(rates) == 1 else None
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
        rate = rate_in(str(next(iter(devices.values()))["sampling rate"]))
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
    layout.rate = rate_in(settings.get("frequency", ""))
    layout.start = any_number(settings.get("begin_time", "")) or 0.0
    layout.promised = int(any_number(settings.get("count", "")) or 0)
    return layout


def labchart(head: Head) -> Layout | None:
    first = head.find("Interval=", most=5)
    if first is None or head.find("ChannelTitle=") is None:
        return None
    settings: dict[str, list[str]] = {}
    skip = first
    while (row := head.cells(skip)) and row[0].endswith("="):
        settings[row[0][:-1]], skip = row[1:], skip + 1
    names = settings.get("ChannelTitle", [])
    ranges = [amount_and_unit(cell)[1] or "" for cell in settings.get("Range", [])]
    stated = settings.get("UnitName", [])
    # Under a range in mV, the header does not say whether the values are in mV or in V.
    units = [
        own if own not in ("", "*") else "V" * (span == "V")
        for own, span in zip_longest(stated, ranges, fillvalue="")
    ]
    columns = named_columns(names, units, len(names))
    widths = [sum(not cell.startswith("#") for cell in row) for row in head.rows(skip)]
    leading = median_low(widths or [0]) - len(names)
    times = [Column("time", "s", "time"), Column("date", role="unused")][: max(leading, 0)]
    if leading == 2 and not is_value(head.rows(skip)[0][0]):
        times.reverse()
    columns = [*times, *columns, Column("comment", role="comment", ragged=True)]
    rate = stated_rate([f"dt {text}" for text in settings.get("Interval", [])[:1]])
    return Layout(head.delimiter, skip, columns, "LabChart text", rate, metadata=settings)


def acqknowledge(head: Head) -> Layout | None:
    at = head.find(r"[\d.,]+ msec/sample", most=8)
    listed = re.fullmatch(r"(\d{1,3}) channels?", head.text(at + 1)) if at is not None else None
    if at is None or not listed:
        return None
    skip = at + 2 + 2 * int(listed[1])
    lines = range(at + 2, skip, 2)
    columns = [Column(head.text(i), unit_symbol(head.text(i + 1))) for i in lines]
    if any(re.fullmatch(r"CH\d+", cell) for cell in head.cells(skip)):
        numbers = [cell for cell in head.cells(skip) if cell.startswith("CH")]
        for column, number in zip(columns, numbers, strict=False):
            column.aliases = (number,)
        # The row after the headings gives each channel's number of samples.
        counts = [cell for cell in head.cells(skip + 1) if cell]
        is_count = len(counts) == len(columns) and all(
            re.fullmatch(r"\d+( samples)?", cell) for cell in counts
        )
        skip += 1 + is_count
    # The times, where there are any, are rounded minutes or seconds.
    if max(map(len, head.rows(skip)), default=0) > len(columns):
        columns.insert(0, Column("time", role="unused"))
    interval = head.lines[at].strip('" ').partition(" ")[0]
    rate = stated_rate([f"dt {interval} ms"])
    return Layout(head.delimiter, skip, columns, "BIOPAC AcqKnowledge text", rate)
