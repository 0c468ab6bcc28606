"""What only the window can import and export, with real keys and a real clipboard."""

import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image, ImageGrab
from try_app import Trial, running, virtual_screen, wait

import fracgui
from tests.shipped.cases import RUN, logistic
from tests.shipped.comparison import assert_same_files
from tests.support import write_json

pytestmark = [
    pytest.mark.shipped,
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs X11"),
]

MAIN = "– fracgui$"
PATIENCE = 8  # seconds before a command is given again
PASTES = {  # by the state of each
    "u": r"\frac{du}{dt} = -\beta u",
    "v": "function dy = rates(t, y)\nv = y(1);\nk = 0.5;\ndy = [-k*v];\nend",
    "w": "def rates(y, t):\n    w = y[0]\n    k = 0.25\n    return [-k*w]",
    "z": "par k=0.5\nz'=-k*z\ninit z=2\ndone",
}
CELLS = "day\tsynthetic\n1\t12\n2\t19\n3\t31\n"


class WindowTrial(Trial):
    """Of the app or the checkout. What is to be compared goes into `out`."""

    def __init__(self, program, folder, display):
        folder.mkdir()
        super().__init__(folder, display)
        self.program = program
        self.out = self.home / "out"
        self.log = self.home / "fracgui.log"
        self.out.mkdir()

    def start(self, *arguments, traced=False, stderr=None):
        screen = {"DISPLAY": self.display, "QT_QPA_PLATFORM": "xcb", "HOME": str(self.home)}
        environment = self.program.environment(self.home) | screen
        return subprocess.Popen([*self.program.command, *arguments], env=environment, stderr=stderr)

    def typed_name(self, path):
        return f"~/{path.relative_to(self.home)}"

    def command(self, window, words, what, is_done):
        """Give xdotool's words to a window, and again if nothing comes of them.

        Qt hears late that a window has got the focus, and then drops a key or closes a menu.
        """
        wait(f"the window {window}", lambda: self.has_focus(window))
        due = time.monotonic() + 0.3

        def is_done_after_asking():
            nonlocal due
            if is_done():
                return True
            if time.monotonic() > due and self.has_focus(window):
                self.xdotool(*words.split())
                due = time.monotonic() + PATIENCE
            return False

        wait(what, is_done_after_asking)

    def open_dialog(self, words, title):
        self.command(MAIN, words, f"the dialog {title}", lambda: self.has_window(title))

    def close_dialog(self, title, key):
        self.command(title, f"key {key}", f"the end of {title}", lambda: not self.has_window(title))

    def export(self, words, title, name):
        path = self.out / name
        self.open_dialog(words, title)
        typing = f"key ctrl+a type --args 1 {self.typed_name(path)} key Return"
        self.command(title, typing, name, lambda: not self.has_window(title))
        wait(name, path.exists)

    def keep_what_is_copied(self, words, name, kind="UTF8_STRING"):
        self.copy("nothing yet")
        self.command(MAIN, words, name, lambda: self.clipboard() != b"nothing yet")
        (self.out / name).write_bytes(self.clipboard(kind))

    def keep_project(self, name):
        before = self.project.read_bytes()
        self.command(MAIN, "key ctrl+s", name, lambda: self.project.read_bytes() != before)
        (self.out / name).write_bytes(self.project.read_bytes())

    def first_slider(self):
        """A point on the first long blue line in the side bar."""
        left, top = 10, 200
        pixels = np.asarray(ImageGrab.grab((left, top, 340, 660), xdisplay=self.display), int)
        blue = pixels[..., 2] - pixels[..., 0] > 100
        row = np.flatnonzero(blue.sum(axis=1) > 60)[0]
        return f"{left + np.flatnonzero(blue[row])[20]} {top + row + 1}"


def export_everything(trial):
    view_menu = "mousemove 800 400 click 3"
    trial.keep_what_is_copied("key alt+e m", "methods.txt")
    trial.keep_what_is_copied("key alt+e l", "model.tex")
    trial.keep_what_is_copied(f"{view_menu} key c", "copied.png", "image/png")
    trial.export(f"{view_menu} key n", "Export numbers", "numbers.csv")
    trial.export(f"{view_menu} key j", "Export figure", "journal.pdf")
    slider_menu = f"mousemove {trial.first_slider()} click 3 key Tab space"
    trial.export(f"{slider_menu} Up Return", "Export animation", "animation.gif")


def paste_everything(trial):
    for state, text in PASTES.items():
        trial.copy(text)
        trial.open_dialog("key ctrl+v", "Paste a model")
        trial.close_dialog("Paste a model", "alt+u")
        trial.keep_project(f"{state}.fracgui")
    trial.copy(CELLS)
    trial.open_dialog("key ctrl+shift+v", "pasted cells")
    trial.close_dialog("pasted cells", "alt+a")
    trial.keep_project("cells.fracgui")


def read_the_help(trial):
    for key, title in (("shift+F1", "fracgui manual"), ("ctrl+g", "Gallery")):
        trial.open_dialog(f"key {key}", title)
        trial.close_dialog(title, "Escape")


def use(program, folder):
    with virtual_screen() as display:
        trial = WindowTrial(program, folder, display)
        write_json(trial.project, logistic(RUN))
        errors = folder / "stderr.txt"
        with errors.open("w") as stream, running(trial.start(trial.project, stderr=stream), trial):
            wait("the plot", lambda: trial.has_window("my model") and trial.ink() > 500)
            export_everything(trial)
            paste_everything(trial)
            read_the_help(trial)
            wait("the main window", lambda: trial.has_focus(MAIN))
    assert trial.log.read_text("utf-8") == ""
    assert "Traceback" not in errors.read_text("utf-8")
    return trial.out


def test_the_window_pastes_and_exports_as_the_checkout_does(app, source, tmp_path):
    out = use(app, tmp_path / "app")
    assert_same_files(out, use(source, tmp_path / "checkout"))
    assert not app.compiled(), "the app should carry these kernels"
    assert "Caputo" in (out / "methods.txt").read_text("utf-8")
    with Image.open(out / "animation.gif") as animation, Image.open(out / "copied.png") as copied:
        assert animation.n_frames > 10 and copied.width > 100
    for state in PASTES:
        assert state in fracgui.load(out / f"{state}.fracgui").simulate().columns
    assert fracgui.load(out / "cells.fracgui").to_dict()["data"][0]["values"] == [12, 19, 31]
