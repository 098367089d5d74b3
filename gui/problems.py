"""The list of a graph's faults, under the canvas. Choosing one goes to it."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from ..engine.errors import Problem
from . import theme
from .diagram.model import blamed
from .document import GraphDocument
from .icons import icon
from .widgets import plain, tooltip

_MOST_LISTED, _MOST_VISIBLE = 200, 3


class Problems(QListWidget):
    chosen = Signal(object)
    """The section and name of the entry at fault, now in view; or None for the graph itself."""

    def __init__(self, document: GraphDocument) -> None:
        super().__init__()
        theme.set_role(self, "list")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setIconSize(QSize(16, 16))
        self.setAccessibleName("Problems")
        self.document = document
        for signal in (document.opened, document.changed, theme.events.changed):
            signal.connect(self._refill)
        self.itemClicked.connect(self._go)
        self.itemActivated.connect(self._go)
        self._refill()

    def _refill(self) -> None:
        self.clear()
        mark = icon("problem", theme.current().danger)
        for problem in self.document.problems[:_MOST_LISTED]:
            text = plain(problem.message)
            item = QListWidgetItem(mark, text[:1].upper() + text[1:], self)
            item.setToolTip(tooltip(str(problem)))
        self.setFixedHeight(max(self.sizeHintForRow(0), 0) * min(self.count(), _MOST_VISIBLE) + 4)
        self.setVisible(bool(self.count()))

    def _go(self, item: QListWidgetItem) -> None:
        document = self.document
        problem = document.problems[self.row(item)]
        document.enter(self._trail_to(problem))
        self.chosen.emit(blamed(problem, document.viewed, document.prefix))

    def _trail_to(self, problem: Problem) -> tuple[str, ...]:
        """To the deepest subgraph around the block whose file holds the faulty line."""
        subgraphs, path = self.document.plan.subgraphs, problem.block.split(".")
        for depth in range(len(path), 0, -1):
            part = subgraphs.get(".".join(path[:depth]))
            if part and part.document.tree.file == problem.place.file:
                return tuple(path[:depth])
        return ()
