"""The light and dark look of the application, and where it keeps its preferences."""

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from .diagram.colours import DARK, LIGHT, Colours, mix

NAMES = ("system", "light", "dark")


class _Events(QObject):
    changed = Signal()


events = _Events()
_current = LIGHT


def current() -> Colours:
    return _current


def preferences() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "myoflow", "editor")


def chosen() -> str:
    return str(preferences().value("theme") or "system")


def apply(name: str) -> None:
    global _current
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _current = DARK if name == "dark" or (name != "light" and system_is_dark) else LIGHT
    if application.styleSheet() != (sheet := _style_sheet(_current)):
        if not application.styleSheet():
            application.setStyle("Fusion")
        application.setPalette(_palette(_current))
        application.setStyleSheet(sheet)
        events.changed.emit()


def set_role(widget: QWidget, role: str) -> None:
    """Give a widget one of the looks in the style sheet."""
    if (widget.property("role") or "") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def _palette(c: Colours) -> QPalette:
    role, palette = QPalette.ColorRole, QPalette(QColor(c.window))
    button = c.window if c.is_dark else mix(c.window, "#ffffff", 0.6)
    for roles, colour in (
        ((role.Window, role.AlternateBase), c.window),
        ((role.Base, role.ToolTipBase, role.HighlightedText), c.panel),
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), c.text),
        ((role.Highlight, role.Link, role.Accent), c.accent),
        ((role.PlaceholderText,), mix(c.muted, c.panel, 0.2)),
        ((role.Mid,), c.border),
        ((role.Button,), button),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(mix(c.muted, c.window, 0.4)))
    return palette


def _style_sheet(c: Colours) -> str:
    hover, chosen = mix(c.window, c.text, 0.09), mix(c.panel, c.accent, 0.18)
    return f"""
    QMainWindow::separator {{ background: {c.border}; width: 1px; height: 1px; }}
    QToolBar {{ border: none; border-bottom: 1px solid {c.border}; padding: 3px; spacing: 2px; }}
    QStatusBar {{ border-top: 1px solid {c.border}; color: {c.muted}; }}
    QStatusBar::item {{ border: none; }}
    QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
    QMenu {{ background: {c.panel}; border: 1px solid {c.border}; padding: 4px 0; }}
    QMenu::item {{ padding: 4px 20px 4px 12px; }}
    QMenu::item:selected {{ background: {chosen}; }}
    QMenu::item:disabled {{ color: {mix(c.muted, c.panel, 0.4)}; }}
    QMenu::icon, QMenu::indicator {{ left: 8px; }}
    QMenu::separator {{ height: 1px; background: {c.border}; margin: 4px 0; }}
    QToolTip {{ background: {c.panel}; color: {c.text}; border: 1px solid {c.border}; }}
    QLineEdit, QPlainTextEdit {{
        background: {c.panel}; border: 1px solid {c.border}; border-radius: 4px; padding: 2px 4px;
    }}
    QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {c.accent}; }}
    QLineEdit[role=error], QPlainTextEdit[role=error] {{ border-color: {c.danger}; }}
    QComboBox QLineEdit, QAbstractSpinBox QLineEdit {{ border: none; padding: 0; }}
    QScrollBar {{ background: transparent; border: none; }}
    QScrollBar:vertical {{ width: 10px; }}
    QScrollBar:horizontal {{ height: 10px; }}
    QScrollBar::handle {{
        background: {mix(c.border, c.muted, 0.25)}; border-radius: 3px; margin: 2px;
        min-height: 24px; min-width: 6px;
    }}
    QScrollBar::handle:horizontal {{ min-width: 24px; min-height: 6px; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
    [role=list] {{ background: {c.panel}; border: none; outline: none; }}
    [role=list]::item {{ padding: 2px; }}
    [role=list]::item:hover {{ background: {hover}; }}
    [role=list]::item:selected {{ background: {chosen}; color: {c.text}; }}
    [role=sheet] {{ background: {c.panel}; border: none; }}
    [role=bar] {{ background: {c.panel}; border-bottom: 1px solid {c.border}; }}
    [role=notice] {{ background: {chosen}; border-bottom: 1px solid {c.border}; }}
    [role=card] {{ background: {c.panel}; border: 1px solid {c.border}; border-radius: 8px; }}
    QLabel[role=muted] {{ color: {c.muted}; }}
    QLabel[role=error] {{ color: {c.danger}; }}
    QLabel[role=heading] {{ font-weight: bold; }}
    QLabel[role=title] {{ font-weight: bold; font-size: 20pt; }}
    QToolButton[role=flat] {{ border: none; border-radius: 4px; padding: 2px 4px; }}
    QToolButton[role=flat]:hover {{ background: {hover}; }}
    QPushButton[role=primary], QPushButton[role=plain] {{
        border: 1px solid {c.border}; border-radius: 5px; padding: 5px 12px; background: {c.panel};
    }}
    QPushButton[role=plain]:hover, QPushButton[role=plain]:focus {{ border-color: {c.accent}; }}
    QPushButton[role=primary] {{
        background: {c.accent}; border-color: {c.accent}; color: {c.panel};
    }}
    QPushButton[role=primary]:hover, QPushButton[role=primary]:focus {{
        background: {mix(c.accent, c.text, 0.25)};
    }}
    """
