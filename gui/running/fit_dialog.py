"""Fitting a graph's parameters to recordings, without leaving the window."""

from __future__ import annotations

import threading
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QComboBox, QDialogButtonBox, QHBoxLayout, QProgressBar, QWidget

from ...engine.errors import Error
from ...engine.graph import Graph
from ...engine.recipes import recipes_of
from ...io.writing import check_target
from .. import widgets
from ..scope.file_names import PARAMETERS, ask_to_save
from .recording_form import RecordingForm
from .source_dialogs import FormDialog
from .sources import Playback, graph_files


class FitDialog(FormDialog):
    """Accepting it means: use `fit.params`."""

    def __init__(self, graph: Graph, earlier: Playback, parent: QWidget | None = None) -> None:
        super().__init__(f"Fit {graph.title}", "Use these values", parent)
        self.graph, self.recipes = graph, recipes_of(graph._draft)
        self.fit: Any = None
        self.saved_as = ""
        self.recipe, self.about = QComboBox(), widgets.label(role="muted")
        self.recipe.addItems(list(self.recipes))
        self.form = RecordingForm(earlier, trials=True)
        self.progress = QProgressBar(maximum=1000, textVisible=False, visible=False)
        role = QDialogButtonBox.ButtonRole.ActionRole
        self.go, self.save = (self.buttons.addButton(text, role) for text in ("Fit", "Save…"))
        self._cancelled, self._fraction = threading.Event(), [0.0]
        self._watch = QTimer(self, interval=100)
        row = QHBoxLayout()
        for widget in (widgets.label("Recipe"), self.recipe, self.about):
            row.addWidget(widget, int(widget is self.about))
        self.body.addLayout(row)
        self.body.addWidget(self.form)
        self.body.addWidget(self.progress)
        self.report.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.resize(760, 600)
        self.recipe.activated.connect(self._choose_recipe)
        self.form.changed.connect(self._changed)
        self.go.clicked.connect(lambda: self._cancelled.set() if self.job.busy else self._start())
        self.save.clicked.connect(self._save)
        self.finished.connect(lambda: self._cancelled.set())
        self._watch.timeout.connect(lambda: self.progress.setValue(int(self._fraction[0] * 1000)))
        self._choose_recipe()

    def _choose_recipe(self) -> None:
        from ...study.fitting.fit import needs

        self.about.setText(self.recipes[self.recipe.currentText()].doc)
        try:
            self.form.set_ports(needs(self.graph, self.recipe.currentText()))
        except Error as error:
            self._ended(None, str(error))
            self.go.setEnabled(False)

    def _changed(self) -> None:
        try:
            self.form.playback()
        except Error as error:
            self._ended(None, str(error))
            self.go.setEnabled(False)
        else:
            self._ended(None, "Ready to fit.")

    def _start(self) -> None:
        from ...study.fitting.fit import fit

        source, graph, recipe = self.form.playback(), self.graph, self.recipe.currentText()
        cancelled, fraction = self._cancelled, self._fraction
        cancelled.clear()

        def work() -> Any:
            return fit(
                graph,
                list(source.recordings),
                recipe=recipe,
                options=source.options,
                progress=lambda done: fraction.__setitem__(0, done),
                cancelled=lambda: cancelled.is_set() or not threading.main_thread().is_alive(),
            )

        self._ended(None, "Fitting…")
        self.job.start(work, self._fitted, lambda problem: self._ended(None, problem))
        self._show_busy(True)

    def _fitted(self, fit: Any) -> None:
        summary = fit.summary()
        remarks = [text for text in (*fit.warnings, *fit.notes) if text not in summary]
        self._ended(fit, "\n".join([summary, *remarks]))

    def _ended(self, fit: Any, text: str) -> None:
        self.fit, self.saved_as, self._fraction[0] = fit, "", 0.0
        self._show_busy(False)
        self.form.point_out(text)
        self.say(text, ready=fit is not None)
        self.save.setEnabled(fit is not None)
        self.go.setEnabled(True)

    def _show_busy(self, busy: bool) -> None:
        self.go.setText("Stop fitting" if busy else "Fit")
        self.progress.setVisible(busy)
        self._watch.start() if busy else self._watch.stop()
        for widget in (self.form, self.recipe):
            widget.setEnabled(not busy)

    def _save(self) -> None:
        try:
            if path := ask_to_save(self, "Save the fit", "fitted.yaml", PARAMETERS):
                check_target(path, [*self.form.paths, *graph_files(self.graph)], suffixes=None)
                self.fit.save(path)
                self.saved_as = path.name
                self.report.appendPlainText(f"Wrote {path}")
        except Error as error:
            self.report.appendPlainText(str(error))
