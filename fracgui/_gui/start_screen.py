"""The first screen: recent files, templates, the lessons and the gallery."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon, QShowEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from fracgui._gui.commands import Commands
from fracgui._gui.layouts import clear, column, holding, row, scrolling
from fracgui._gui.widgets import literal, push_button, text_label, tip, tool_button
from fracgui._project.library import builtin_paths, thumbnail_path, title_of
from fracgui._project.storage import read_project

SKIPPED = "skip-start-screen"
_THUMBNAIL = QSize(180, 120)
_LONGEST_NAME = 56


class StartScreen(QWidget):
    """Its buttons are made when it is shown."""

    left = Signal()

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._commands = commands
        self._preferences = commands.context.preferences
        self._files = commands.files
        self._column = column()
        self.setLayout(self._column)

    def showEvent(self, event: QShowEvent) -> None:
        """Made anew each time, since the recent files change."""
        if event.spontaneous():
            return
        clear(self._column)
        content = holding(column(*self._top(), self._lists(), spacing=10))
        self._column.addWidget(scrolling(holding(column(None, row(None, content, None), None), 12)))

    def _top(self) -> list[QWidget]:
        templates = []
        for name, path in builtin_paths("templates").items():
            title = title_of(path)
            button = tool_button(
                literal(title), f"A new project: {title}", partial(self._new, path)
            )
            button.setIcon(QIcon(str(thumbnail_path(name))))
            button.setIconSize(_THUMBNAIL)
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            templates.append(button)
        again = QCheckBox("Show this screen at the start")
        again.setChecked(not self._preferences.get(SKIPPED))
        again.clicked.connect(lambda on: self._preferences.set(SKIPPED, "" if on else "yes"))
        onward = push_button("Continue →", self.left.emit)
        onward.setToolTip("To the project that is open")
        return [
            holding(row(text_label("fracgui", "banner"), None, again, onward, spacing=12)),
            text_label("Start from a template", "title"),
            holding(row(*templates, spacing=10)),
        ]

    def _lists(self) -> QGridLayout:
        files = self._files
        own = [self._link("Type a new model", files.new), self._link("Open a project…", files.open)]
        recent = [self._link(p.name, partial(files.open, p), str(p)) for p in files.recent()]
        lessons = [
            self._link(title_of(path), partial(self._try, path))
            for path in builtin_paths("lessons").values()
        ]
        more = [
            self._link("Gallery of published figures…", self._commands.show_gallery),
            self._link("User guide", self._commands.show_manual),
        ]
        columns = (
            [text_label("Your work", "title"), *own, text_label("Recent files", "title")],
            [text_label("Lessons", "title"), *lessons],
            [text_label("More", "title"), *more],
        )
        columns[0].extend(recent or [text_label("None yet", "muted")])
        grid = QGridLayout()
        grid.setHorizontalSpacing(24)
        for i, widgets in enumerate(columns):
            grid.addLayout(column(*widgets, None, spacing=3), 0, i)
        return grid

    def _link(self, text: str, action: Callable[[], object], about: str = "") -> QWidget:
        shown = text if len(text) <= _LONGEST_NAME else text[:_LONGEST_NAME] + "…"
        button = push_button(literal(shown), action)
        button.setObjectName("link")
        button.setToolTip(tip(about))
        button.setCursor(Qt.CursorShape.PointingHandCursor)
        return button

    def _new(self, path: Path) -> None:
        self._files.open_project(read_project(path))

    def _try(self, path: Path) -> None:
        self._files.try_example(read_project(path))
