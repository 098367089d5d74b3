"""The diagram's typeface. It comes with Matplotlib, so a layout is the same on every machine."""

import functools
from pathlib import Path
from typing import Any

FAMILY = "DejaVu Sans"
_EM = 100


def font_file(bold: bool) -> Path:
    import matplotlib

    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return Path(matplotlib.get_data_path(), "fonts", "ttf", name)


def text_width(text: str, size: float, bold: bool = False) -> float:
    return size * sum(_advance(character, bold) for character in text)


def elided(text: str, size: float, room: float) -> str:
    """One line that fits."""
    text = " ".join(text[:400].split())
    if text_width(text, size) <= room:
        return text
    while text and text_width(text + "…", size) > room:
        text = text[:-1]
    return text.rstrip() + "…"


def wrapped(text: str, size: float, room: float, most: int) -> list[str]:
    """Lines that fit, broken at spaces. What is left after `most` of them is elided."""
    lines: list[str] = []
    for word in text[:1000].split():
        if lines and (len(lines) == most or text_width(f"{lines[-1]} {word}", size) <= room):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [elided(line, size, room) for line in lines]


@functools.cache
def _face(bold: bool) -> Any:
    from matplotlib.ft2font import FT2Font

    face = FT2Font(str(font_file(bold)))
    face.set_size(_EM, 72)
    return face


@functools.cache
def _advance(character: str, bold: bool) -> float:
    face = _face(bold)
    if not face.get_char_index(ord(character)):  # Another font will draw it, at most this wide.
        return 1.05
    return face.load_char(ord(character)).linearHoriAdvance / 65536 / _EM
