"""New, open, save and recent files, with a prompt before unsaved work is left."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData
from PySide6.QtWidgets import QMessageBox

from fracgui import _limits
from fracgui._errors import InputError
from fracgui._files import read_bytes
from fracgui._gui.context import Context
from fracgui._gui.dialogs.data_import import DataImport
from fracgui._gui.widgets import message_box
from fracgui._project.library import SUFFIX, blank_project
from fracgui._project.schema import Project
from fracgui._project.storage import IMPORTED_SUFFIXES, read_project, write_project

_RECENT = 8
_PROJECTS = f"Projects (*{SUFFIX} *.json)"
_TABLES = "Tables (*.csv *.tsv *.txt *.xlsx *.xls *.ods);;All files (*)"
_OPENABLE = (
    f"Projects, figures and XPPAUT files (*{SUFFIX} *.json *.png *.svg *.pdf *.ode);;All files (*)"
)


class Files:
    def __init__(self, context: Context, commit_typing: Callable[[], None]) -> None:
        self._context = context
        self._document = context.document
        self.commit_typing = commit_typing

    def recent(self) -> list[Path]:
        try:
            return [Path(name) for name in json.loads(self._context.preferences.get("recent"))]
        except (ValueError, TypeError):
            return []

    def new(self) -> None:
        self.open_project(blank_project())

    def open_project(self, project: Project) -> None:
        if self.may_leave():
            self._document.open(project)

    def try_example(self, example: Project) -> None:
        """Only one piece of unsaved work can be set aside, so a second is asked about."""
        self.commit_typing()
        if self._document.set_aside() is None or self._may_drop():
            self._document.try_out(example)

    def come_back(self) -> None:
        if self._may_drop():
            self._document.come_back()

    def open(self, path: Path | None = None) -> None:
        """A file that cannot be read leaves the open project as it was."""
        path = path or self._context.ask_open("Open a project", _OPENABLE)
        if path is None:
            return
        try:
            read_project(path)
            if not self.may_leave():
                return
            project = read_project(path)  # saving may just have changed this very file
        except InputError as error:
            self._context.complain(error)
            return
        is_imported = path.suffix.lower() in IMPORTED_SUFFIXES
        self._document.open(project, None if is_imported else path)
        self._remember(path)

    def import_data(self, path: Path | None = None) -> None:
        if path := path or self._context.ask_open("Import case data", _TABLES):
            content = partial(read_bytes, path, _limits.DATA_BYTES)
            DataImport(self._context, content, path.name).open()

    def import_cells(self, text: str) -> None:
        DataImport(self._context, partial(text.encode, errors="replace"), "pasted cells").open()

    def take_text(self, text: str) -> None:
        """Pasted or dropped text is a model or its values if it reads as one, and else cells."""
        from fracgui._gui.dialogs.paste_preview import offer_paste  # which loads every reader

        self.commit_typing()
        if not text.strip():
            self._document.refused.emit("There is no text to paste.")
        elif not offer_paste(self._context, text):
            self.import_cells(text)

    def take(self, dropped: QMimeData) -> None:
        """Open a project or figure, or import anything else."""
        paths = [Path(url.toLocalFile()) for url in dropped.urls() if url.isLocalFile()]
        if not paths:
            self.take_text(dropped.text())
        elif paths[0].suffix.lower() in (SUFFIX, ".json", *IMPORTED_SUFFIXES):
            self.open(paths[0])
        else:
            self.import_data(paths[0])

    def save(self) -> bool:
        return self._write(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        path = self._context.ask_save(
            "Save the project", self._document.name, SUFFIX[1:], _PROJECTS
        )
        return path is not None and self._write(path)

    def may_leave(self) -> bool:
        """Whether the open project, and any that is set aside, may be closed."""
        if not self._may_drop():
            return False
        if self._document.set_aside() is None:
            return True
        self._document.come_back()
        return self._may_drop()

    def _may_drop(self) -> bool:
        """Asks if the open project has unsaved changes."""
        self.commit_typing()
        if not self._document.is_modified:
            return True
        button = QMessageBox.StandardButton
        question = f"Save the changes to “{self._document.name}”?"
        box = message_box(QMessageBox.Icon.Question, question, self._context.window)
        box.setStandardButtons(button.Save | button.Discard | button.Cancel)
        box.setDefaultButton(button.Save)
        answer = box.exec()
        box.deleteLater()
        return answer == button.Discard or (answer == button.Save and self.save())

    def _write(self, path: Path) -> bool:
        self.commit_typing()
        try:
            write_project(self._document.project, path)
        except InputError as error:
            self._context.complain(error)
            return False
        self._document.mark_saved(path)
        self._remember(path)
        return True

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent()])
        self._context.preferences.set("recent", json.dumps([str(p) for p in paths][:_RECENT]))
