"""The gallery and the lessons: thumbnails to search, each a project that opens in one click."""

from dataclasses import dataclass

from PySide6.QtCore import QSize, Signal
from PySide6.QtGui import QIcon, QImage, QPixmap
from PySide6.QtWidgets import QLineEdit, QListView, QListWidget, QListWidgetItem

from fracgui._gui.context import Context
from fracgui._gui.layouts import Dialog, column, row
from fracgui._gui.widgets import Choice, named, text_label, tip
from fracgui._project.library import builtin_paths, thumbnail_path
from fracgui._project.schema import Project
from fracgui._project.storage import read_project
from fracgui._watch import Watch

LESSONS = "Lessons"
_ALL = "Everything"
_CLASSICS = "Classics"
_THUMBNAIL = QSize(210, 140)


@dataclass(frozen=True)
class _Entry:
    project: Project
    group: str
    image: QImage

    def matches(self, group: str, words: list[str]) -> bool:
        text = f"{self.project.title} {self.project.citation} {self.project.notes}".casefold()
        return group in (_ALL, self.group) and all(word in text for word in words)


def _read_entries(watch: Watch) -> list[_Entry]:
    entries = []
    for folder in ("gallery", "lessons"):
        for name, path in builtin_paths(folder).items():
            watch(0.0)
            project = read_project(path)
            paper, _, rest = project.title.partition(", ")
            is_figure = project.citation and rest.startswith(("Fig", "Table", "Theorem", "Section"))
            group = LESSONS if folder == "lessons" else paper if is_figure else _CLASSICS
            entries.append(_Entry(project, group, QImage(str(thumbnail_path(name)))))
    return entries


class Gallery(Dialog):
    chosen = Signal(object)

    def __init__(self, context: Context, group: str = _ALL) -> None:
        super().__init__(context.window, "Gallery")
        self._entries: list[_Entry] = []
        self._first_group = group
        self.search = named(QLineEdit(clearButtonEnabled=True), "Search the gallery")
        self.search.setPlaceholderText("Search: Lorenz, bifurcation, Italy…")
        self.group = Choice("Group", lambda _: self._filter())
        self.list = named(QListWidget(), "Projects")
        self.group.setMinimumWidth(220)
        self.count = text_label("Loading…", "muted")
        self.list.setViewMode(QListView.ViewMode.IconMode)
        self.list.setMovement(QListView.Movement.Static)
        self.list.setResizeMode(QListView.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.list.verticalScrollBar().setSingleStep(30)
        self.list.setIconSize(_THUMBNAIL)
        self.list.setWordWrap(True)
        self.list.setGridSize(_THUMBNAIL + QSize(40, 4 * self.fontMetrics().height()))
        top = row(self.search, self.group, grow=0)
        self.fill(column(top, self.list, self.count, spacing=8), 1070, 640)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._open_first)
        self.list.itemClicked.connect(self._open)
        self.list.itemActivated.connect(self._open)
        job = context.pool.task(_read_entries, self._fill, context.complain, quiet=True)
        self.finished.connect(lambda _: job.cancel())

    def shown(self) -> list[QListWidgetItem]:
        return [
            item for item in map(self.list.item, range(self.list.count())) if not item.isHidden()
        ]

    def _fill(self, entries: list[_Entry]) -> None:
        self._entries = entries
        groups = dict.fromkeys([_ALL, *(entry.group for entry in entries)])
        self.group.offer(groups, self._first_group)
        for entry in entries:
            item = QListWidgetItem(
                QIcon(QPixmap.fromImage(entry.image)), entry.project.title, self.list
            )
            item.setToolTip(tip(entry.project.citation))
            item.setSizeHint(self.list.gridSize() - QSize(8, 8))
        self._filter()

    def _filter(self) -> None:
        words = self.search.text().casefold().split()
        for i, entry in enumerate(self._entries):
            self.list.item(i).setHidden(not entry.matches(self.group.currentData(), words))
        self.count.setText(
            f"{len(self.shown())} of {len(self._entries)} projects. Click one to open it."
        )

    def _open_first(self) -> None:
        for item in self.shown()[:1]:
            self._open(item)

    def _open(self, item: QListWidgetItem) -> None:
        if self.isVisible():
            project = self._entries[self.list.row(item)].project
            self.hide()
            self.chosen.emit(project)
            self.accept()
