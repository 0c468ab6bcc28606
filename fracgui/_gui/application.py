"""Starting the program: the Qt application, and what happens to stray exceptions."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from fracgui._folders import RESOURCES
from fracgui._gui.garbage import Collector
from fracgui._gui.start_screen import SKIPPED
from fracgui._gui.window import MainWindow
from fracgui._log import start_log
from fracgui._version import VERSION


class Application(QApplication):
    """macOS gives a double-clicked file as an event, and not as an argument."""

    file_given = Signal(object)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file():
            self.file_given.emit(Path(event.file()))
            return True
        return super().event(event)


def run(path: Path | None) -> int:
    application = Application(sys.argv[:1])
    prepare(application)
    start_log()
    window = MainWindow()
    report_exceptions(window.context.complain)
    application.file_given.connect(window.files.open, Qt.ConnectionType.QueuedConnection)
    if not (path or window.context.preferences.get(SKIPPED)):
        window.show_start_screen()
    window.show()
    if path:
        window.files.open(path)
    QTimer.singleShot(0, window.autosave.offer_recovery)
    return application.exec()


def prepare(application: QApplication) -> None:
    application.setApplicationName("fracgui")
    application.setApplicationVersion(VERSION)
    application.setDesktopFileName("fracgui")
    application.setWindowIcon(QIcon(str(RESOURCES / "icon.png")))
    application.setStyle("Fusion")
    # Painting gives up the interpreter hundreds of times; by default each costs 5 ms to get back.
    # Windows waits in whole milliseconds, and would spin on anything shorter.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.00005)
    Collector(application)


def report_exceptions(complain: Callable[[BaseException], None]) -> None:
    """An exception in a slot gets a dialog. One that repeats, as in painting, gets only one."""
    application = QApplication.instance()
    assert application
    last_seen: dict[str, float] = {}

    def hook(kind: type[BaseException], error: BaseException, _: object) -> None:
        if issubclass(kind, KeyboardInterrupt):
            QApplication.quit()
            return
        now = time.monotonic()
        earlier = last_seen.get(repr(error))
        last_seen[repr(error)] = now
        if earlier is None or now - earlier > 30:
            # In the application's thread: a worker has no event loop, so its timer never fires.
            QTimer.singleShot(0, application, lambda: complain(error))

    sys.excepthook = hook
