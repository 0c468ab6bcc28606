"""Start the program and print the seconds since the given time at its window and first plot."""

import os
import sys
import time
from contextlib import contextmanager

from fracgui._cli import main
from fracgui._warm_up import process

in_background = process.in_background


def shown(window, _):
    from PySide6.QtCore import QTimer

    def elapsed():
        print(time.time() - float(sys.argv[1]), flush=True)

    def painted():
        if view.computation.result:
            elapsed()
            os._exit(0)

    view = next(iter(window.board.views.values()))
    view.canvas.painted.connect(painted)
    QTimer.singleShot(0, elapsed)


@contextmanager
def watched():
    """The window is imported when the program would import it, after the second process starts."""
    with in_background():
        from fracgui._gui.window import MainWindow

        MainWindow.showEvent = shown
        MainWindow.show_start_screen = lambda _: None  # as if it had been switched off
        yield


process.in_background = watched
main([])
