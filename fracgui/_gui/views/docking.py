"""An arrangement as pyqtgraph's docks, which the user can resize, move and stack as tabs."""

from collections.abc import Collection, Mapping
from typing import Any

from pyqtgraph import dockarea
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QLabel, QSizePolicy, QSplitter, QWidget

from fracgui._gui.layouts import discard
from fracgui._gui.views.arrangement import Cell, Split, Tree, split
from fracgui._gui.widgets import mark

_GAP = 6


class Handle(QLabel):
    """A title by which its view can be dragged."""

    sigClicked = Signal(object, object)
    drag_begun = Signal()
    double_clicked = Signal()

    def __init__(self, role: str) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setObjectName(role)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setMinimumWidth(30)
        self._pressed_at: QPoint | None = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at = event.position().toPoint()
            self.sigClicked.emit(self, event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is not None:
            moved = event.position().toPoint() - self._pressed_at
            if moved.manhattanLength() > QApplication.startDragDistance():
                self._pressed_at = None
                self.drag_begun.emit()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.double_clicked.emit()


class _Tab(Handle):
    """What pyqtgraph expects of a dock's label."""

    def __init__(self) -> None:
        super().__init__("tab")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def isClosable(self) -> bool:
        return False

    def setDim(self, dimmed: bool) -> None:
        mark(self, "chosen", not dimmed)


class Dock(dockarea.Dock):
    """Holds a card, which has its own title. The dock's label shows only as a tab."""

    def __init__(self, card: QWidget | None = None) -> None:
        super().__init__("", widget=card, label=_Tab(), autoOrientation=False)
        self.dragStyle = ""
        self.label.drag_begun.connect(self.startDrag)
        self.detach()
        self.updateStyle()

    def name(self) -> str:
        return str(self.label.text())

    def detach(self) -> None:
        """Leave the container without the tidying up that would move other docks."""
        self._container = None
        self.label.setParent(self)
        self.label.hide()

    def setOrientation(self, *_: Any, **__: Any) -> None:
        container = self.container()
        self.label.setVisible(container is not None and container.type() == "tab")

    def updateStyle(self) -> None:
        if self.widgetArea.styleSheet():
            self.widgetArea.setStyleSheet("")


class Area(dockarea.DockArea):
    """Shows a tree, and reports what the user makes of it."""

    topContainer: Any
    moved = Signal(str)
    resized = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.is_touched = False  # whether the user has changed it since it was built
        self._blanks: list[Dock] = []

    def show_tree(self, tree: Tree, docks: Mapping[str, Dock]) -> None:
        """A tree of another shape than the last needs `clear` first."""
        if self.topContainer is None:
            is_single = isinstance(tree, Cell) and len(tree.names) < 2
            self._build(tree, docks, self._container_in(self, "vertical") if is_single else self)
        self._share(tree, self.topContainer)

    def clear(self, keeper: QWidget, shown_next: Collection[str]) -> None:
        """Take out every dock. They are the hidden children of `keeper` until shown again.

        A change of parent is slow, so those that are about to be shown go there directly.
        """
        for dock in self.findChildren(Dock):
            dock.detach()
            is_discarded = dock.signalsBlocked()
            if not (is_discarded or dock.name() in shown_next):
                dock.setParent(keeper)
        for widget in filter(None, (*self._blanks, self.topContainer)):
            discard(widget)
        if self.topContainer:
            self.layout.removeWidget(self.topContainer)
        self.topContainer = None
        self._blanks = []
        self.is_touched = False

    def tree(self) -> Tree:
        """The arrangement as it is on screen."""
        return _tree_of(self.topContainer) if self.topContainer else Cell()

    def moveDock(self, dock: Dock, position: str, neighbor: Any) -> None:
        if dock is not neighbor:
            super().moveDock(dock, position, neighbor)
            self.is_touched = True
            self.moved.emit(dock.name())

    def makeContainer(self, typ: str) -> Any:
        container = super().makeContainer(typ)
        if isinstance(container, QSplitter):
            container.setChildrenCollapsible(False)
            container.setHandleWidth(_GAP)
            container.splitterMoved.connect(self._resize)
        return container

    def _resize(self) -> None:
        self.is_touched = True
        self.resized.emit()

    def _container_in(self, parent: Any, kind: str) -> Any:
        container = self.makeContainer(kind)
        parent.insert(container, "after")
        return container

    def _build(self, tree: Tree, docks: Mapping[str, Dock], parent: Any) -> None:
        if isinstance(tree, Split):
            container = self._container_in(parent, "horizontal" if tree.across else "vertical")
            for part in tree.parts:
                self._build(part, docks, container)
        elif len(tree.names) > 1:
            container = self._container_in(parent, "tab")
            container.insert([docks[name] for name in tree.names], "after")
            container.raiseDock(docks[tree.names[0]])
        elif tree.names:
            parent.insert(docks[tree.names[0]], "after")
        else:
            self._blanks.append(Dock())
            parent.insert(self._blanks[-1], "after")

    def _share(self, tree: Tree, container: Any) -> None:
        if isinstance(tree, Split):
            container.setSizes([round(100_000 * share) for share in tree.shares])
            for i, part in enumerate(tree.parts):
                self._share(part, container.widget(i))


def _tree_of(widget: Any) -> Tree:
    if isinstance(widget, Dock):
        return Cell((widget.name(),) if widget.name() else ())
    parts = [_tree_of(widget.widget(i)) for i in range(widget.count())]
    if isinstance(widget, QSplitter):
        return split(widget.orientation() == Qt.Orientation.Horizontal, parts, widget.sizes())
    return Cell(tuple(name for part in parts if isinstance(part, Cell) for name in part.names))
