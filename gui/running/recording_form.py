"""Choosing recordings, how to read them, and which of their channels feed which inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...engine.errors import Error
from ...engine.ports import Port
from ...io.options import InputOptions, parse_rate
from ...io.reading import open_recording
from ...io.recording import Recording
from .. import widgets
from .background import Job
from .mapping import MappingTable
from .sources import Playback

# Each is named after its flag on the command line, which is how messages refer to it.
_CHOICES = {
    "gaps": ("stop", "hold", "interpolate"),
    "align": ("clock", "start"),
    "time_unit": ("", "s", "ms", "us", "ns", "min"),
    "decimal": ("", "point", "comma"),
}
_TEXTS = ("input_rate", "time_column", "encoding", "sheet")
_NEED_NO_READING = ("gaps", "align")


class RecordingForm(QWidget):
    """With `trials`, files that hold the same channels are repeats, and share one mapping."""

    changed = Signal()

    def __init__(self, earlier: Playback, trials: bool = False) -> None:
        super().__init__()
        self.recordings: Sequence[Recording] = earlier.recordings
        self.paths = [recording.path for recording in earlier.recordings]
        self.problem = ""
        self._ports: Mapping[str, Port] = {}
        self._trials, self._job = trials, Job(self)
        self.files, self.table = QListWidget(), MappingTable(earlier.options)
        self.files.setFixedHeight(self.fontMetrics().height() * 5 + 8)
        self.fields: dict[str, QComboBox | QLineEdit] = {}
        options = self._option_fields(earlier.options)
        add, remove = QPushButton("Add files…"), QPushButton("Remove")
        more = QPushButton("Options", checkable=True)
        buttons, top, layout = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        for button in (add, remove, more):
            button.setAutoDefault(False)
            buttons.addWidget(button)
        top.addWidget(self.files, 1)
        top.addLayout(buttons)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(top)
        layout.addWidget(options)
        layout.addWidget(self.table, 1)
        options.hide()
        add.clicked.connect(self.browse)
        remove.clicked.connect(self._remove)
        more.toggled.connect(options.setVisible)
        self._more = more
        self.table.changed.connect(self.changed)

    def set_ports(self, ports: Mapping[str, Port]) -> None:
        self._ports = ports
        self._opened(self.recordings)

    def add(self, paths: Sequence[Path]) -> None:
        self.paths = list(dict.fromkeys([*self.paths, *paths]))
        self._open()

    def browse(self) -> None:
        folder = str(self.paths[-1].parent) if self.paths else ""
        if names := QFileDialog.getOpenFileNames(self, "Add recordings", folder)[0]:
            self.add([Path(name) for name in names])

    def playback(self) -> Playback:
        """What is chosen, or an `Error` that says what is still to do."""
        if self._job.busy:
            raise Error("Reading…")
        if self.problem or not self.recordings:
            raise Error(self.problem or "Add a recording.")
        if missing := self.table.missing():
            raise Error(f"Choose where these come from: {', '.join(missing)}.")
        options = replace(self._options(), maps=self.table.maps(), units=self.table.stated_units())
        return Playback(tuple(self.recordings), options)

    def point_out(self, message: str) -> None:
        """Unfold the options if a message speaks of one."""
        if any(_flag(name) in message for name in self.fields):
            self._more.setChecked(True)

    def _option_fields(self, options: InputOptions) -> QWidget:
        box = QWidget()
        grid = QGridLayout(box)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, name in enumerate((*_TEXTS, *_CHOICES)):
            value = str(getattr(options, name) or "")
            react = self.changed if name in _NEED_NO_READING else self._open
            if name in _CHOICES:
                field = QComboBox()
                field.addItems(_CHOICES[name])
                field.setCurrentText(value)
                field.activated.connect(react)
            else:
                field = QLineEdit(value, placeholderText="as in the file")
                field.editingFinished.connect(self._typed)
            self.fields[name] = field
            column, row = divmod(index, len(_TEXTS))
            grid.addWidget(widgets.label(_flag(name)), row, 2 * column)
            grid.addWidget(field, row, 2 * column + 1)
        return box

    def _options(self) -> InputOptions:
        texts = {
            name: (field.text() if isinstance(field, QLineEdit) else field.currentText()).strip()
            for name, field in self.fields.items()
        }
        rate = parse_rate(texts.pop("input_rate") or None)
        return replace(InputOptions(input_rate=rate), **{n: t for n, t in texts.items() if t})

    def _typed(self) -> None:
        entry = self.sender()
        if isinstance(entry, QLineEdit) and entry.isModified():
            entry.setModified(False)
            self._open()

    def _remove(self) -> None:
        if self.paths:
            del self.paths[self.files.currentRow()]
            self._open()

    def _open(self) -> None:
        try:
            options, paths = self._options(), list(self.paths)
        except Error as error:
            self._job.forget()
            return self._failed(str(error))
        self._job.start(
            lambda: [open_recording(path, options) for path in paths], self._opened, self._failed
        )
        self._list([path.name for path in paths])
        return self.changed.emit()

    def _opened(self, recordings: Sequence[Recording]) -> None:
        self.recordings, self.problem = recordings, ""
        self._list([_described(recording) for recording in recordings])
        if self._trials:
            recordings = list({frozenset(each): each for each in reversed(recordings)}.values())
        self.table.offer(self._ports, recordings)
        self.changed.emit()

    def _failed(self, problem: str) -> None:
        self.problem = problem
        self.changed.emit()

    def _list(self, texts: list[str]) -> None:
        self.files.clear()
        self.files.addItems(texts)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _described(recording: Recording) -> str:
    rates = sorted({round(channel.rate, 2) for channel in recording.values() if channel.rate})
    facts = [f"{len(recording)} channel{'s' * (len(recording) != 1)}"]
    facts += [f"{' and '.join(f'{rate:g}' for rate in rates[-3:])} Hz"] if rates else []
    facts += [f"{span[1] - span[0]:.4g} s"] if (span := recording.span) else []
    return f"{recording.path.name}   ({', '.join(facts)})"
