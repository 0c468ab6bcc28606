"""The dialog for an error before the window exists, on a desktop that has none of its own."""

from PySide6.QtWidgets import QApplication, QMessageBox

from fracgui._alert import TITLE
from fracgui._gui.widgets import message_box


def alert(message: str) -> None:
    application = QApplication.instance() or QApplication([])
    box = message_box(QMessageBox.Icon.Critical, message, None)
    box.setWindowTitle(TITLE)
    box.exec()
    application.quit()
