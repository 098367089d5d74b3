"""The list of a graph's faults and warnings, under the canvas. Choosing one goes to it."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from ..engine import Problem
from . import theme
from .diagram.model import blamed
from .document import GraphDocument
from .icons import icon
from .scope.colours import Colours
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
        faults = self.document.problems
        fault_mark = icon("problem", theme.current().danger)
        doubt_mark = icon("warning", Colours.now().caution.name())
        self._listed = [*faults, *self.document.doubts][:_MOST_LISTED]
        for row, problem in enumerate(self._listed):
            mark, label = (fault_mark, "") if row < len(faults) else (doubt_mark, "warning: ")
            text = label + plain(problem.message)
            item = QListWidgetItem(mark, text[:1].upper() + text[1:], self)
            item.setToolTip(tooltip(str(problem)))
        self.setFixedHeight(max(self.sizeHintForRow(0), 0) * min(self.count(), _MOST_VISIBLE) + 4)
        self.setVisible(bool(self.count()))

    def _go(self, item: QListWidgetItem) -> None:
        document = self.document
        problem = self._listed[self.row(item)]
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
