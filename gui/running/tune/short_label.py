"""A label that never widens its panel."""

from __future__ import annotations

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from ...theme import set_role


class ShortLabel(QLabel):
    """One line of plain text, cut in the middle to the room there is."""

    def __init__(self, text: str, role: str = "") -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        set_role(self, role)

    def minimumSizeHint(self) -> QSize:
        return QSize(30, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        middle = Qt.TextElideMode.ElideMiddle
        with QPainter(self) as painter:
            text = painter.fontMetrics().elidedText(self.text(), middle, self.width())
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)
