"""A small plot of a filter's gain. The pointer reads off gain and phase."""

import math

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from .. import theme
from .rows import Response

_SPAN_DB = 80
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class ResponsePlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(150)
        self.setMouseTracking(True)
        self.frequencies = self.decibels = self.degrees = np.ones(2)
        self._pointer: float | None = None

    def show_response(self, response: Response) -> None:
        self.frequencies = response.frequencies
        gain = np.nan_to_num(np.abs(response.gain), nan=1e9, posinf=1e9)
        self.decibels = 20 * np.log10(np.maximum(gain, 1e-15))
        self.degrees = np.degrees(np.angle(response.gain))
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position().x()
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, area = theme.current(), QRectF(self.rect()).adjusted(30, 20, -8, -18)
        top = 20 * math.ceil((self.decibels.max() - 0.1) / 20)
        decades = np.log10(self.frequencies)
        xs = np.interp(decades, decades[[0, -1]], [area.left(), area.right()])
        ys = area.top() + area.height() * (top - self.decibels) / _SPAN_DB
        with QPainter(self) as painter:
            font = painter.font()
            font.setPointSizeF(max(font.pointSizeF() * 0.85, 6))
            painter.setFont(font)
            self._draw_axes(painter, area, top, decades)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colours.accent), 2))
            painter.setClipRect(area.adjusted(-2, -2, 2, 0))
            painter.drawPolyline(QPolygonF(list(map(QPointF, xs.tolist(), ys.tolist()))))
            painter.setClipping(False)
            caption = "Gain [dB] against frequency [Hz]"
            if self._pointer is not None:
                at = int(np.abs(xs - self._pointer).argmin())
                painter.drawEllipse(QPointF(xs[at], ys[at]), 3, 3)
                gain, phase = self.decibels[at], self.degrees[at]
                caption = f"{self.frequencies[at]:.3g} Hz: {gain:.1f} dB, {phase:.0f}°"
            painter.setPen(QColor(colours.muted))
            painter.drawText(QPointF(area.left(), 12), caption)

    def _draw_axes(self, painter: QPainter, area: QRectF, top: int, decades: np.ndarray) -> None:
        lines, words = QColor(theme.current().border), QColor(theme.current().muted)
        for drop in range(0, _SPAN_DB + 1, 20):
            y = area.top() + area.height() * drop / _SPAN_DB
            painter.setPen(lines)
            painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
            painter.setPen(words)
            painter.drawText(QRectF(0, y - 8, area.left() - 4, 16), _RIGHT, str(top - drop))
        for decade in range(math.ceil(decades[0]), math.floor(decades[-1]) + 1):
            x = float(np.interp(decade, decades[[0, -1]], [area.left(), area.right()]))
            painter.setPen(lines)
            painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
            painter.setPen(words)
            below = QRectF(x - 25, area.bottom() + 2, 50, 16)
            painter.drawText(below, Qt.AlignmentFlag.AlignCenter, f"{10.0**decade:g}")
