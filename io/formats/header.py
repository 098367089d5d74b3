"""Telling a plain table's titles, names and units from its samples."""

from __future__ import annotations

import re
import statistics
from collections.abc import Callable
from dataclasses import dataclass

from ...engine import Error, shown
from ..recordings.channels import counted
from .cells import WHITESPACE, is_text, is_value, split
from .layout import HEAD_LINES, Head, Layout, is_comment, named_columns
from .names import is_time, looks_like_unit, name_and_unit, unit_symbol
from .rates import names_a_rate, stated_rate


def find_layout(head: Head) -> Layout:
    """The layout of a table that follows no vendor's rules."""
    start, shape = _first_data_row(head)
    body = head.rows(start)
    width = statistics.median_high(len(row) for row in body)
    warnings: list[str] = []
    names, units = _header(head, start, width, warnings)
    if width > max(3 * len(body), 3) and len(head) < HEAD_LINES and all(map(is_value, names[1:])):
        raise Error(
            f"{head.path} has {width} columns but only {counted(len(body), 'row')} of numbers. "
            "A recording has a row for each sample, and a list a row for each event: transpose it."
        )
    if len(names) == width - 1 and [row[0] for row in body[:3]] == ["1", "2", "3"]:
        names = ["", *names]  # R leaves its row numbers without a heading.
    elif 0 < len(names) < width and any(j >= len(names) for j in shape.values):
        if head.delimiter == "," and not any("." in cell for row in body for cell in row):
            raise Error(
                f"{head.path}: line {start + 1} has {width} cells under {len(names)} names, as if "
                "commas were both separator and decimal mark. Export it with tabs or ; instead."
            )
        warnings.append(f"the header names {len(names)} columns, but line {start + 1} has {width}")
    columns = named_columns(names, units, max(width, len(names)))
    skipped = [i for i in head.filled() if i < start and _fits(head.cells(i), shape)]
    if skipped:
        warnings.append(
            f"line {skipped[0] + 1} looks like samples, but was taken as part of the header"
        )
    preamble = [line for line in head.lines[:start] if line.strip()]
    metadata = {"header": preamble}
    rate = stated_rate(preamble)
    return Layout(head.delimiter, start, columns, rate=rate, metadata=metadata, warnings=warnings)


@dataclass(frozen=True)
class _Shape:
    """What the rows of samples are like: how wide, and which columns hold numbers or times."""

    width: int
    values: set[int]

    @classmethod
    def of(cls, rows: list[list[str]]) -> _Shape:
        values = {
            j
            for j in range(max(map(len, rows)))
            if sum(is_value(row[j]) - is_text(row[j]) for row in rows if j < len(row)) > 0
        }
        values = values or {j for j, cell in enumerate(rows[-1]) if is_value(cell)}
        return cls(statistics.median_low(map(len, rows)), values)

    def count(self, test: Callable[[str], bool], row: list[str]) -> int:
        return sum(test(row[j]) for j in self.values if j < len(row))

    def is_data(self, row: list[str]) -> bool:
        return not self.count(is_text, row) and self.count(is_value, row) > 0

    def is_sample(self, row: list[str], above: list[str]) -> bool:
        """Whether a row is a sample, if a damaged one, rather than a title or a header."""
        texts, numbers = self.count(is_text, row), self.count(is_value, row)
        if not texts:
            return numbers > 0 and len(row) >= self.width
        under_names = len(above) == len(row) and all(map(is_text, above))
        fractions = any(
            re.search(r"\d[.,:]\d", cell) for cell in row if numbers == 0 or is_value(cell)
        )
        if not numbers:
            return under_names and len(row) == 1 and fractions and bool(re.match(r"\W*\d", row[0]))
        return is_value(row[0]) or fractions and (numbers > texts or under_names)


def _first_data_row(head: Head) -> tuple[int, _Shape]:
    """The line at which samples begin."""
    filled = [index for index in head.filled() if not is_comment(head.lines[index])]
    late = map(head.cells, filled[len(filled) // 2 :][-40:])
    late = [row for row in late if any(map(is_value, row))]
    if not late:
        within = f" in its first {len(head)} lines" if len(head) >= HEAD_LINES else ""
        raise Error(
            f"{head.path} has no rows of numbers{within}. "
            "A recording has a row for each sample and a column for each channel."
        )
    shape, rows, run = _Shape.of(late), [], 0
    while run < 5 and len(rows) < len(filled):
        rows.append(head.cells(filled[len(rows)]))
        run = run + 1 if shape.is_data(rows[-1]) else 0
    start = _step_back(rows, len(rows) - run, shape)
    if start >= len(rows):
        raise Error(f"{head.path}: no row holds numbers in the same columns as the others.")
    is_title = not start and len(rows[0]) == 1 < shape.width - 1
    if start + 1 < len(rows) and (is_title or _is_numbered_header(rows[start], late)):
        start += 1
    while start and all(cell.lower() in ("nan", "na") for cell in rows[start - 1]):
        start -= 1
    return filled[start], shape


def _step_back(rows: list[list[str]], start: int, shape: _Shape) -> int:
    """From the first run of sound rows to the header, so that early damage is not taken for it."""
    for index in range(start - 1, -1, -1):
        row, numbers = rows[index], shape.count(is_value, rows[index])
        wordy = shape.count(is_text, row) > len(shape.values) / 2
        if not numbers and row in rows[:index]:
            continue  # The header again, as when a logger restarts.
        if shape.is_sample(row, rows[index - 1] if index else []):
            start = index
        elif numbers or wordy and (len(shape.values) > 1 or not index):
            break
    return start


def _is_numbered_header(row: list[str], body: list[list[str]]) -> bool:
    """Whether a row is the `0,1,2` or `1,2,3` that some programs write in place of names."""
    names = row[1:] if not row[0] else row
    first = 1 if names[:1] == ["1"] else 0
    counts = len(names) > 1 and names == [str(first + n) for n in range(len(names))]
    return counts and (not row[0] or all("." in cell for other in body for cell in other))


def _fits(row: list[str], shape: _Shape) -> bool:
    fractions = any("." in cell or "," in cell for cell in row)
    return fractions and len(row) >= shape.width and shape.is_data(row)


def _header(head: Head, start: int, width: int, warnings: list[str]) -> tuple[list[str], list[str]]:
    """The rows of names and of units above the samples. Either may be empty."""
    above = [line for line in _rejoined(head.lines[:start]) if re.search(r'[^\s,;|"#%=*_+-]', line)]
    above = above[-12:]
    rows = [_header_cells(line, head.delimiter, width) for line in above]
    wide = [
        k
        for k, row in enumerate(rows)
        if (len(row) > 1 or width == 1)
        and len(row) >= (width if is_comment(above[k]) else width / 2)
        and not names_a_rate(above[k])
    ]
    if not wide:
        if rows and head.delimiter == WHITESPACE and not is_comment(above[-1]):
            warnings.append(
                f"the line {shown(above[-1])} does not part into "
                f"{width} names, so the columns are numbered"
            )
        return [], []
    timed = [k for k in wide if any(is_time(name_and_unit(cell)[0]) for cell in rows[k])]
    candidates = [k for k in wide if k == wide[0] or not _is_units(rows[k])]
    chosen = next((k for k in reversed(timed) if k in candidates), candidates[-1])
    units = next((row for row in rows[chosen + 1 :] if _is_units(row)), [])
    return rows[chosen], units


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if unit_symbol(cell) and not re.fullmatch(r"(?i)units?:?", cell)]
    if any(cell.lower() in ("t", "time") for cell in cells):
        return False
    known = sum(looks_like_unit(cell) or cell[0] + cell[-1] in ("[]", "()") for cell in cells)
    return bool(cells) and known >= len(cells) / 2


def _rejoined(lines: list[str]) -> list[str]:
    """With a line break inside a quoted heading, as spreadsheets allow, made a space."""
    joined: list[str] = []
    for line in lines:
        if joined and joined[-1].count('"') % 2 and '"' in line:
            joined[-1] += f" {line}"
        else:
            joined.append(line)
    return joined


def _header_cells(text: str, delimiter: str, width: int) -> list[str]:
    line = re.sub(r"^\s*(?:#+|%+|//)(?![,;\t\])])\s*", "", text)
    cells = split(line, delimiter)
    if delimiter == WHITESPACE:
        ways = [
            split(line, ","),
            re.split(r"\s{2,}|\t", line.strip()),
            re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?", line[:20_000])
            if '"' not in line
            else [],
            cells,
        ]
        # R writes one name too few, in quotes.
        fallback = cells if len(cells) == width - 1 and '"' in line else []
        return next((way for way in ways if len(way) == width), fallback)
    if len(cells) == 1 < width and line != text:
        cells = next((way for d in ", " if len(way := split(line, d)) == width), cells)
    while cells and not cells[-1]:
        cells.pop()
    return cells
