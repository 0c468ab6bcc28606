"""What the parts of one window share."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from fracgui._errors import InputError
from fracgui._files import safe_name
from fracgui._folders import state_folder
from fracgui._gui.appearance import Appearance
from fracgui._gui.document import Document
from fracgui._gui.pool import Pool
from fracgui._gui.widgets import message_box, tip
from fracgui._log import log_path
from fracgui._watch import Cancelled, Watch

_log = logging.getLogger(__name__)


class Preferences:
    """Small things remembered between starts. A damaged file reads as an empty one."""

    def __init__(self) -> None:
        self._store = QSettings(str(state_folder() / "settings.ini"), QSettings.Format.IniFormat)

    def get(self, key: str) -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else ""

    def set(self, key: str, value: str) -> None:
        self._store.setValue(key, value)
        self._store.sync()


@dataclass(frozen=True)
class Context:
    window: QWidget
    document: Document
    pool: Pool
    appearance: Appearance
    preferences: Preferences

    def complain(self, error: BaseException) -> None:
        """Say what went wrong, in a dialog that leaves the work open."""
        if isinstance(error, Cancelled):
            return
        box = message_box(QMessageBox.Icon.Warning, explanation(error), self.window)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def export(self, path: Path, write: Callable[[Watch], object]) -> None:
        """Write a file in the background, and say how that ends."""

        def failed(error: Exception) -> None:
            if isinstance(error, Cancelled):
                self.document.refused.emit(f"The export was stopped; {path.name} was not written.")
            self.complain(error)

        job = self.pool.task(
            write, lambda _: self.document.told.emit(f"Saved {path.name}."), failed
        )
        job.writes = path.name

    def ask_open(self, title: str, kinds: str) -> Path | None:
        name, _ = QFileDialog.getOpenFileName(
            self.window, title, self.preferences.get("folder"), kinds
        )
        return self._remember(Path(name)) if name else None

    def ask_save(self, title: str, name: str, extension: str, kinds: str = "") -> Path | None:
        """The extension is added if the user types none."""
        start = Path(self.preferences.get("folder")) / f"{safe_name(name)}.{extension}"
        kinds = kinds or f"{extension.upper()} (*.{extension})"
        chosen, _ = QFileDialog.getSaveFileName(self.window, title, str(start), kinds)
        if not chosen:
            return None
        path = Path(chosen)
        if not path.suffix[1:].isalpha():
            path = path.with_name(path.name + start.suffix)
            question = tip(f"{path.name} already exists. Replace it?")
            yes = QMessageBox.StandardButton.Yes
            if path.exists() and QMessageBox.question(self.window, title, question) != yes:
                return None
        return self._remember(path)

    def _remember(self, path: Path) -> Path:
        self.preferences.set("folder", str(path.parent))
        return path


def explanation(error: BaseException) -> str:
    """The message for bad input. Anything else is a fault of the program, and is logged."""
    if isinstance(error, InputError):
        return str(error)
    _log.error("unexpected exception", exc_info=error)
    return (
        f"Something went wrong inside fracgui ({type(error).__name__}: {str(error)[:300]}). "
        f"Your work is still open. The details are in {log_path()}"
    )
