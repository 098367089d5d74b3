"""The toolbar's icons, drawn so that they are sharp at any scale."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap

_POLYGONS = {
    "run": [[(4, 2), (14, 8), (4, 14)]],
    "pause": [[(x, 3), (x + 3, 3), (x + 3, 13), (x, 13)] for x in (3, 9)],
    "stop": [[(3, 3), (13, 3), (13, 13), (3, 13)]],
    "restart": [[(2, 3), (4, 3), (4, 13), (2, 13)], [(14, 2.5), (14, 13.5), (5, 8)]],
    "arm": [[(9.5, 1), (3, 9.2), (7.2, 9.2), (6.3, 15), (13, 6.6), (8.6, 6.6)]],
}


def symbol(name: str, colour: QColor, greys: bool = True) -> QIcon:
    icon = QIcon()
    for scale in (1, 2, 3):
        pixmap = QPixmap(16 * scale, 16 * scale)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            if name == "record":
                painter.drawEllipse(QRectF(3, 3, 10, 10))
            for corners in _POLYGONS.get(name, ()):
                painter.drawPolygon([QPointF(*corner) for corner in corners])
        icon.addPixmap(pixmap)
        if not greys:
            icon.addPixmap(pixmap, QIcon.Mode.Disabled)
    return icon
