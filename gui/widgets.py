"""Small widgets that the editor's panels share. Users' text is never taken for markup."""

import html
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDockWidget,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QToolButton,
    QWidget,
)

from .icons import icon
from .theme import set_role


def label(text: str = "", role: str = "", *, wraps: bool = True) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wraps)
    set_role(made, role)
    return made


def plain(doc: str) -> str:
    """Documentation, without its marks for code."""
    return doc.replace("`", "").strip()


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is markup, so it is always given markup."""
    return "<p>" + html.escape(text).replace("\n", "<br>") + "</p>" if text else ""


def button(text: str, action: Callable[[], object], role: str = "plain") -> QPushButton:
    made = QPushButton(text.replace("&", "&&"))
    set_role(made, role)
    made.clicked.connect(lambda: action())
    return made


def icon_button(name: str, tip: str, action: Callable[[], object]) -> QToolButton:
    made = QToolButton()
    made.setIcon(icon(name))
    made.setToolTip(tooltip(tip))
    made.setAccessibleName(tip)
    made.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
    set_role(made, "flat")
    made.clicked.connect(lambda: action())
    return made


def give_title_bar(dock: QDockWidget) -> None:
    """In place of Qt's own, whose buttons cannot be seen in the dark."""
    bar, close = QWidget(), QToolButton()
    close.setText("✕")
    close.setAccessibleName(f"Close {dock.windowTitle()}")
    close.setToolTip("Close. The View menu brings it back.")
    close.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    close.clicked.connect(dock.close)
    set_role(close, "flat")
    row = QHBoxLayout(bar)
    row.setContentsMargins(10, 3, 2, 3)
    row.addWidget(label(dock.windowTitle(), "muted", wraps=False), 1)
    row.addWidget(close)
    dock.setTitleBarWidget(bar)


def discard(widget: QWidget) -> None:
    """Remove a widget, even from inside its own signal."""
    widget.hide()
    widget.setObjectName("")
    widget.deleteLater()


class Notice(QFrame):
    """A strip above the canvas that says something, and offers choices, without blocking."""

    def __init__(self) -> None:
        super().__init__()
        set_role(self, "notice")
        self.text = label()
        self.buttons: dict[str, QPushButton] = {}
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(10, 5, 6, 5)
        self._row.addWidget(self.text, 1)
        self.hide()

    def say(self, text: str, choices: dict[str, Callable[[], object]] | None = None) -> None:
        for old in self.buttons.values():
            discard(old)
        self.text.setText(text)
        self.buttons = {}
        for name, action in (choices or {"Dismiss": lambda: None}).items():
            self.buttons[name] = button(name, lambda action=action: (self.hide(), action()))
            self._row.addWidget(self.buttons[name])
        self.show()
