"""Try the built Linux app as a student would, in the least friendly place.

It runs from a read-only folder, with no Python on the path, from another directory, and with
spaces and accents in its home. As root it runs as `nobody`, for whom read-only means it.
Needs xvfb, openbox, xdotool and strace:

    .venv/bin/python packaging/try_app.py dist/fracgui-*.tar.gz
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
from PIL import ImageGrab

import fracgui

NOBODY = 65534
_PICTURE = Path(__file__).resolve().parent.parent / "dist" / "screen.png"


class Trial(ABC):
    """An installed app, a home for its user, and a screen."""

    def __init__(self, folder: Path, display: str) -> None:
        self.home = folder / "Élève n° 1"
        self.project = self.home / "my model.fracgui"
        self.display = display
        self.home.mkdir()
        fracgui.Project(
            "x' = -x",
            initial={"x": 1},
            analyses=[{"name": "solid", "type": "attractor"}],
            solver={"end": 30, "step": 0.005},
        ).save(self.project)

    @abstractmethod
    def start(
        self, *arguments: object, traced: bool = False, stderr: int | None = None
    ) -> "subprocess.Popen[str]": ...

    @abstractmethod
    def typed_name(self, path: Path) -> str:
        """What to type in a file dialog, for a file in the home."""

    def output(self, *arguments: object) -> str:
        process = self.start(*arguments, traced=True)
        text = process.communicate(timeout=300)[0]
        check(f"fracgui {arguments[0]} succeeds", process.returncode == 0)
        return text

    def xdotool(self, *arguments: str) -> str:
        return self._ask("xdotool", *arguments).decode()

    def clipboard(self, kind: str = "UTF8_STRING") -> bytes:
        return self._ask("xclip", "-selection", "clipboard", "-out", "-target", kind)

    def copy(self, text: str) -> None:
        command = ["xclip", "-display", self.display, "-selection", "clipboard"]
        subprocess.run(command, input=text.encode(), stderr=subprocess.DEVNULL, check=True)
        wait("the clipboard", lambda: self.clipboard() == text.encode())

    def _ask(self, *command: str) -> bytes:
        environment = os.environ | {"DISPLAY": self.display, "LC_ALL": "C.UTF-8"}
        return subprocess.run(command, env=environment, capture_output=True, timeout=90).stdout

    def has_focus(self, title: str) -> bool:
        return bool(re.search(title, self.xdotool("getwindowfocus", "getwindowname").strip()))

    def has_window(self, title: str) -> bool:
        return bool(self.xdotool("search", "--onlyvisible", "--name", title))

    def ink(self) -> int:
        """Blue pixels where the plots are."""
        pixels = np.asarray(ImageGrab.grab((400, 130, 1270, 660), xdisplay=self.display)).astype(
            int
        )
        return int((pixels[..., 2] - pixels[..., 0] > 50).sum())

    def choose_file(self, title: str, path: Path) -> None:
        wait(f"the dialog {title}", lambda: self.has_window(title))
        time.sleep(0.7)
        self.type(self.typed_name(path))

    def type(self, *lines: str) -> None:
        for line in lines:
            self.xdotool("type", line)
            self.xdotool("key", "Return")


class LinuxTrial(Trial):
    def __init__(self, folder: Path, archive: Path, display: str) -> None:
        super().__init__(folder, display)
        self.app = folder / "read only" / "fracgui"
        self.trace = self.home / "network.txt"
        shutil.unpack_archive(archive, self.app.parent)
        self.user: dict[str, Any] = {}
        if os.geteuid() == 0:
            self.user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
            subprocess.run(["chown", "-R", str(NOBODY), self.home], check=True)
        subprocess.run(["chmod", "-R", "a+rX,a-w", self.app], check=True)
        folder.chmod(0o755)

    def start(
        self, *arguments: object, traced: bool = False, stderr: int | None = None
    ) -> "subprocess.Popen[str]":
        environment = {
            "HOME": str(self.home),
            "PATH": "/nowhere",
            "DISPLAY": self.display,
            "LANG": "C.UTF-8",
        }
        tracer = [shutil.which("strace"), *"-f --seccomp-bpf -e socket -A -o".split(), self.trace]
        command = [*(tracer if traced else ()), self.app / "fracgui", *arguments]
        return subprocess.Popen(
            list(map(str, command)),
            cwd="/",
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=stderr,
            **self.user,
        )

    def typed_name(self, path: Path) -> str:
        return f"~/{path.name}"


def check(what: str, holds: bool) -> None:
    if not holds:
        raise SystemExit(f"FAIL {what}")
    print("ok  ", what, flush=True)


def wait(what: str, condition: Callable[[], bool], seconds: float = 90) -> None:
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            check(what, False)
        time.sleep(0.03)


@contextmanager
def running(process: "subprocess.Popen[str]", trial: Trial) -> Iterator[None]:
    """Leaves a picture of the screen in dist/, from before the window closes or a check fails."""
    try:
        try:
            yield
        finally:
            ImageGrab.grab(xdisplay=trial.display).save(_PICTURE)
        trial.xdotool("sleep", "0.5", "key", "ctrl+q")
        check("the window closes cleanly", process.wait(30) == 0)
    finally:
        process.kill()


def use_the_window(trial: Trial) -> None:
    book = openpyxl.Workbook()
    for row in [("day", "synthetic"), *((day, 3 * 0.8**day) for day in range(9))]:
        book.worksheets[0].append(row)
    book.save(trial.home / "cases.xlsx")
    with running(trial.start(trial.project, traced=True), trial):
        wait(
            "the project given as the argument",
            lambda: trial.has_window("my model") and trial.ink() > 100,
        )
        before = trial.ink()
        trial.xdotool("mousemove", "250", "175", "click", "1", "key", "ctrl+a")
        trial.type("x' = 10*(y - x)", "y' = x*(28 - z) - y", "z' = x*y - 8/3*z")
        wait("a typed model in 3D", lambda: trial.ink() > before + 5000)
        check("a newly typed model is compiled and drawn in 3D", True)
        trial.xdotool("key", "ctrl+s", "ctrl+i")
        trial.choose_file("^Import case data$", trial.home / "cases.xlsx")
        wait("the import dialog", lambda: trial.has_window("cases.xlsx"))
        time.sleep(2)
        trial.xdotool("key", "alt+a", "sleep", "1", "key", "ctrl+s")
        wait("the saved series", lambda: "synthetic" in trial.project.read_text())
        check("a workbook is imported and saved in the project", True)
        trial.xdotool("key", "ctrl+e")
        wait("the export dialog", lambda: trial.has_window("Export figure"))
        trial.xdotool("sleep", "1", "key", "alt+s", "sleep", "1.5", "key", "End", "shift+Home")
        trial.type("panels")
        wait("the exported figure", (trial.home / "panels.png").exists)
        check("a figure is exported from the window", True)
        trial.xdotool("search", "--onlyvisible", "--name", "my model", "windowactivate", "--sync")
        trial.xdotool("key", "ctrl+s", "sleep", "0.5", "key", "shift+F1")
        wait("the manual", lambda: trial.has_window("fracgui manual"))
        check("the manual opens", True)
        trial.xdotool("sleep", "0.5", "key", "Escape", "sleep", "0.5")


def use_the_command_line(trial: Trial) -> None:
    check("it has its version", fracgui.__version__ in trial.output("--version"))
    fit = {"targets": [{"series": "synthetic"}], "unknowns": [{"vary": "k", "from": 0, "to": 1}]}
    fracgui.Project(
        "x' = -k*x",
        initial={"x": 3},
        parameters={"k": 1},
        data=json.loads(trial.project.read_text())["data"],
        analyses=[{"name": "fit", "type": "fit", **fit}, {"name": "rest", "type": "equilibria"}],
    ).save(trial.home / "fit.fracgui")
    out = trial.home / "out"
    trial.output("run", trial.home / "fit.fracgui", "--out", out, "--figures", "png,svg,pdf,eps")
    rate = float((out / "fit.csv").read_text().split()[1].split(",")[1])
    check("the fit finds the rate", abs(rate + np.log(0.8)) < 1e-4)
    check(
        "every format is written",
        all((out / f"fit.{k}").stat().st_size > 3000 for k in ("png", "svg", "pdf", "eps")),
    )
    check("formulas are derived", "J = " in (out / "details" / "rest.txt").read_text())
    check(
        "the gallery is there",
        "agrees" in trial.output("reproduce", "--out", out, "--only", "he-fig-2"),
    )


def time_a_start(trial: Trial, which: str) -> None:
    first_screen = trial.home / "first.fracgui"  # what is behind the start screen
    fracgui.example("cases-severe-deaths").save(first_screen)
    start = time.monotonic()
    with running(trial.start(first_screen), trial):
        wait("the window", lambda: trial.has_window("fracgui"))
        shown = time.monotonic() - start
        wait("the first plot", lambda: trial.ink() > 3000)
        plotted = time.monotonic() - start
        print(f"     {which} start: window after {shown:.1f} s, first plot after {plotted:.1f} s")


def fail_early(trial: Trial) -> None:
    with trial.start("--nonsense", stderr=subprocess.DEVNULL) as process:
        try:
            wait("the dialog of an early error", lambda: trial.has_window("cannot start"))
        except SystemExit:
            process.kill()
            raise
        trial.xdotool("sleep", "0.5", "key", "Return")
        check("an error before the window gets a dialog", process.wait(30) == 2)


def compile_without_shipped_kernels(trial: LinuxTrial) -> None:
    subprocess.run(["chmod", "-R", "u+w", trial.app], check=True)
    for folder in list(trial.app.rglob("kernels-*")):
        shutil.rmtree(folder)
    said = trial.output("reproduce", "--out", trial.home / "out", "--only", "he-fig-2")
    check(
        "it compiles kernels that it lacks", "agrees" in said and any(trial.home.rglob("*.kernel"))
    )


@contextmanager
def virtual_screen() -> Iterator[str]:
    """The name of a display that has a window manager."""
    command = "Xvfb -displayfd 1 -screen 0 1280x720x24 -nolisten tcp -noreset".split()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        assert server.stdout
        display = f":{int(server.stdout.readline())}"
        manager = subprocess.Popen(
            ["openbox"], env=os.environ | {"DISPLAY": display}, stderr=subprocess.DEVNULL
        )
        try:
            ask = ["xdotool", "get_num_desktops"]  # which only a window manager answers
            quiet: dict[str, Any] = {
                "env": os.environ | {"DISPLAY": display},
                "capture_output": True,
            }
            wait("the window manager", lambda: subprocess.run(ask, **quiet).returncode == 0)
            yield display
        finally:
            manager.terminate()
            manager.wait()
            server.terminate()


def check_size(app: Path) -> None:
    size = sum(path.lstat().st_size for path in app.rglob("*")) / 1e6
    check(f"{size:.0f} MB unpacked is under 480 MB", 0 < size < 480)


def use_the_app(trial: Trial) -> None:
    time_a_start(trial, "first-ever")
    use_the_window(trial)
    use_the_command_line(trial)
    for _ in range(2):
        time_a_start(trial, "later")
    check("nothing had to be compiled", not list(trial.home.rglob("*.kernel")))
    logs = [log.read_text("utf-8") for log in trial.home.rglob("fracgui.log")]
    check("nothing was logged", logs == [""])
    fail_early(trial)


def main(archive: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, virtual_screen() as display:
        trial = LinuxTrial(Path(folder), archive, display)
        check_size(trial.app)
        use_the_app(trial)
        check("no network socket is opened", "AF_INET" not in trial.trace.read_text())
        compile_without_shipped_kernels(trial)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
