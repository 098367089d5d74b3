"""Noise as filled bands in one image, which is several times quicker than stroking it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

MOST_BANDS = 255
Band = tuple[np.ndarray, np.ndarray, QColor]
"""A line in pixels, whose x never falls, and its colour."""


def draw_bands(painter: QPainter, area: QRectF, bands: Sequence[Band]) -> None:
    """Later bands cover earlier ones."""
    scale = abs(painter.deviceTransform().m11()) or 1.0
    width, height = math.ceil(area.width() * scale), math.ceil(area.height() * scale)
    pixels = np.zeros((height, -(-width // 4) * 4), np.uint8)  # Qt aligns rows to four bytes.
    rows = np.arange(height, dtype=np.int16)[:, None]
    for number, (x, y, _) in enumerate(bands, 1):
        top, bottom = _columns(x * scale, y * scale, pixels.shape[1], height)
        first, stop = max(top.min(), 0), bottom.max() + 1
        inside = rows[first:stop] >= top
        inside &= rows[first:stop] <= bottom
        ink = inside.view(np.uint8)
        ink *= np.uint8(number)
        np.maximum(pixels[first:stop], ink, out=pixels[first:stop])
    image = QImage(pixels.data, width, height, pixels.shape[1], QImage.Format.Format_Indexed8)
    image.setColorTable([0, *(colour.rgba() for _, _, colour in bands)])
    image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(scale)
    painter.drawImage(area.topLeft(), image)


def _columns(x: np.ndarray, y: np.ndarray, width: int, height: int) -> tuple[np.ndarray, ...]:
    """The first and last row that the line covers in each column; none where it has a hole."""
    edges = np.interp(np.arange(width + 1), x, y, left=np.nan, right=np.nan)
    top, bottom = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    first, stop = np.searchsorted(x, [0, width])
    columns, y = x[first:stop].astype(np.intp), y[first:stop]
    np.fmin.at(top, columns, y)
    np.fmax.at(bottom, columns, y)
    # fmin and fmax turn a hole's NaN into the bound, which leaves its column empty.
    top, bottom = np.fmin(top, height).clip(min=-1), np.fmax(bottom, -1).clip(max=height)
    return np.floor(top).astype(np.int16), np.floor(bottom).astype(np.int16)
