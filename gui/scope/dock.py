"""The scope's place in the window."""

from __future__ import annotations

from PySide6.QtWidgets import QDockWidget, QWidget

from .widget import Scope


class ScopeDock(QDockWidget):
    """Docked, it has no title bar, since the plots need that height."""

    def __init__(self, scope: Scope, window: QWidget) -> None:
        super().__init__("Scope", window, objectName="scope")
        self._bar, self._no_title = scope.bar, QWidget(self)
        self.setWidget(scope)
        self._bar.pop_out.triggered.connect(lambda: self.setFloating(not self.isFloating()))
        self._bar.close_scope.triggered.connect(self.close)
        self.topLevelChanged.connect(self._show_place)
        self._show_place(False)

    def _show_place(self, floating: bool) -> None:
        self._no_title.setVisible(not floating)
        self.setTitleBarWidget(None if floating else self._no_title)  # type: ignore[arg-type]
        self._bar.pop_out.setText("Put back" if floating else "Pop out")
        self._bar.close_scope.setVisible(not floating)
