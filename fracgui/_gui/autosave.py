"""Unsaved work, kept on disk until it is saved or given up, and offered again after a crash."""

import contextlib
import logging
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject
from PySide6.QtWidgets import QMessageBox

from fracgui._errors import InputError
from fracgui._files import remove_orphans
from fracgui._folders import state_folder
from fracgui._gui.context import Context
from fracgui._gui.document import Work
from fracgui._gui.timers import after
from fracgui._gui.widgets import message_box
from fracgui._project.library import SUFFIX
from fracgui._project.schema import Project
from fracgui._project.storage import read_project, write_project

_log = logging.getLogger(__name__)
_AT_MOST_EVERY_MILLISECONDS = 1500


def _lock_of(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale means that its process is gone, however long it has run
    return lock


def _forget(path: Path) -> None:
    for each in (path, path.with_suffix(".origin")):
        with contextlib.suppress(OSError):
            each.unlink()


class Autosave(QObject):
    """Each has its own file and holds a lock on it, so several can run at once."""

    def __init__(self, context: Context, work: Callable[[], Work | None]) -> None:
        super().__init__(context.window)
        self._context = context
        self._document = context.document
        self._work = work
        self.path = state_folder() / "autosave" / f"{secrets.token_hex(8)}{SUFFIX}"
        with contextlib.suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = _lock_of(self.path)
        self._lock.tryLock(0)
        self._writer = ThreadPoolExecutor(1)  # one thread, so writes and removals stay in order
        self._timer = after(self, _AT_MOST_EVERY_MILLISECONDS, self._save)
        context.document.changed.connect(self._schedule)

    def offer_recovery(self) -> None:
        """Ask about the newest work that a dead process left. Any other is kept for next time."""
        remove_orphans(self.path.parent)
        for path in self._left_behind():
            lock = _lock_of(path)
            if path == self.path or not lock.tryLock(0):
                continue
            try:
                self._ask(path, read_project(path))
            except InputError:
                _log.warning("an autosave cannot be read", exc_info=True)
            else:
                return
            finally:
                lock.unlock()

    def close(self) -> None:
        self._timer.stop()
        self._writer.shutdown()
        _forget(self.path)
        self._lock.unlock()

    def _left_behind(self) -> list[Path]:
        try:
            return sorted(
                self.path.parent.glob(f"*{SUFFIX}"), key=lambda path: -path.stat().st_mtime
            )
        except OSError:
            return []

    def _ask(self, path: Path, project: Project) -> None:
        origin = None
        with contextlib.suppress(OSError, ValueError):
            if text := path.with_suffix(".origin").read_text("utf-8"):
                origin = Path(text)
        name = origin.name if origin else project.title or "Untitled"
        button = QMessageBox.StandardButton
        question = f"fracgui was stopped while “{name}” had unsaved changes. Open them?"
        box = message_box(QMessageBox.Icon.Question, question, self._context.window)
        box.setStandardButtons(button.Open | button.Discard | button.Cancel)
        box.button(button.Cancel).setText("Later")
        answer = box.exec()
        box.deleteLater()
        if answer == button.Open:
            self._document.open(project, origin, saved=False)
            if self._write(project, origin):
                _forget(path)
        elif answer == button.Discard:
            _forget(path)

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _save(self) -> None:
        with contextlib.suppress(RuntimeError):  # the window has closed
            if work := self._work():
                self._writer.submit(self._write, *work)
            else:
                self._writer.submit(_forget, self.path)

    def _write(self, project: Project, origin: Path | None) -> bool:
        try:
            self.path.with_suffix(".origin").write_text(
                str(origin.absolute() if origin else ""), "utf-8"
            )
            write_project(project, self.path)
        except (InputError, OSError, UnicodeError):
            _log.warning("autosave failed", exc_info=True)
            return False
        return True
