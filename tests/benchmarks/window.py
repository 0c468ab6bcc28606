"""Latencies in a real window. Needs a display; `xvfb-run` gives one."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from msgspec import structs
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from fracgui._gui.application import prepare
from fracgui._gui.dialogs.data_import import DataImport
from fracgui._gui.window import MainWindow
from fracgui._gui.workers import any_busy
from fracgui._project.storage import from_document
from tests.benchmarks.large_file import write_large_file
from tests.benchmarks.own_models import vaccinated_seir
from tests.benchmarks.stability import PLANE
from tests.benchmarks.timing import duration, report
from tests.dynamics.stability.test_stability import figure_5
from tests.support import CASES, ROOT, SEIR, SIR, axis, example

now = time.perf_counter


def until(condition, milliseconds=1):
    """Run the real event loop until a condition holds."""
    loop, timer = QEventLoop(), QTimer(interval=milliseconds, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()


class Stalls:
    """The longest gap between the ticks of a 2 ms timer."""

    def __init__(self):
        self.longest, self._last = 0.0, now()
        self._timer = QTimer(interval=2, timeout=self._tick)
        self._timer.start()

    def _tick(self):
        self.longest, self._last = max(self.longest, now() - self._last), now()


def latency(window, action):
    """Seconds from an action until every view has painted new data, and until all is complete."""
    views = list(window.board.views.values())
    first, whole, drawn = {}, {}, {}

    def painted(view):
        if view.computation.is_current and drawn.get(view) is not view.computation.result:
            first.setdefault(view, now())
            whole[view] = now()
            drawn[view] = view.computation.result

    def is_complete():  # a check that finds nothing paints nothing
        return all(drawn.get(view) is view.computation.result for view in views)

    links = [view.canvas.painted.connect(lambda view=view: painted(view)) for view in views]
    start = now()
    action()
    # The paints note their own times. Asking more often would only slow the workers down.
    until(lambda: is_complete() and not window.context.pool.jobs, milliseconds=25)
    for link in links:
        window.disconnect(link)
    return max(first.values()) - start, max(whole.values()) - start


def show(window, project, analyses=None):
    document = project.to_dict() | ({"analyses": analyses} if analyses else {})
    window.document.open(from_document(document))
    until(lambda: not window.context.pool.jobs)


def slide(window, quantity, moves=21):
    slider = window.sidebar.values.rows[quantity].slider
    timings = [latency(window, lambda: slider.setValue(slider.value() - 3)) for _ in range(moves)]
    return [statistics.median(column) for column in zip(*timings, strict=True)]


def frames_in_a_drag(window, quantity, seconds=3):
    """By view, the new pictures a second, while the slider moves at 60 Hz."""
    slider = window.sidebar.values.rows[quantity].slider
    drawn = {name: set() for name in window.board.views}
    links = [
        view.canvas.painted.connect(lambda v=view, n=name: drawn[n].add(v.computation.result))
        for name, view in window.board.views.items()
    ]
    mouse = QTimer(interval=16, timeout=lambda: slider.setValue(slider.value() - 1))
    mouse.start()
    end = now() + seconds
    until(lambda: now() > end, milliseconds=25)
    mouse.stop()
    for link in links:
        window.disconnect(link)
    return {name: len(results) / seconds for name, results in drawn.items()}


def run():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FRACGUI_STATE"] = folder
        application = QApplication.instance() or QApplication([])
        prepare(application)
        window = MainWindow()
        window.resize(1280, 720)
        window.show()
        _interaction(window)
        example(SIR).run("Bifurcation diagram")  # compile outside the timing
        stalls = Stalls()
        cancelling = _heavy_work(window)
        report("Cancel to idle workers", cancelling, "<= 100 ms")
        report(
            "Longest stall of the event loop",
            stalls.longest,
            "<= 80 ms",
            "opening models, long runs, a map",
        )
        _large_import(window, Path(folder) / "large.csv")
        window.document.mark_saved(Path(folder))
        window.close()
        _starts(folder)


def _interaction(window):
    run = example(CASES, 0.96, step=0.01, end=200)
    show(window, run, [{"name": "a", "type": "trajectory"}])
    report("Slider to repainted time series, 20,000 steps", slide(window, "order")[1], "<= 50 ms")
    show(window, run)
    report("Slider to all three views of the first screen", slide(window, "order")[1], "<= 20 ms")

    show(window, vaccinated_seir())
    for name, rate in frames_in_a_drag(window, "gamma").items():
        report(f"Own model's five views in a drag: {name}", rate, ">= 10 frames/s")

    compare = {"vary": "order", "values": [0.7, 0.8, 0.9, 1]}
    seir = example("new-seir", method="pece", step=0.02, end=400)
    family = [{"name": "a", "type": "trajectory", "compare": compare}]
    show(window, seir, family)
    report("Slider to a family of four, 20,000 `pece` steps", slide(window, "beta")[1], "<= 50 ms")
    show(window, seir.with_solver(method="adaptive"), family)
    report("The same with `adaptive`", slide(window, "beta")[1], "<= 50 ms")

    editor = window.sidebar.model.editor
    show(window, run, [{"name": "a", "type": "trajectory"}])
    editor.selectAll()
    old = window.document.study.system.model
    start = now()
    QTest.keyClicks(editor, "x' = -k*x + sin(t)*exp(-x^2)")
    until(lambda: window.document.study.system.model is not old and not window.context.pool.jobs)
    report(
        "Last key of a new model to its plot",
        now() - start,
        "<= 1000 ms",
        "with the 0.3 s typing pause",
    )

    show(
        window,
        example(SIR),
        [{"name": "a", "type": "bifurcation", "axis": axis("alpha", 3, 4, 1501)}],
    )
    first, whole = slide(window, "order.S")
    report("Slider to the first picture of the diagram", first, "<= 50 ms")
    report("Slider to the complete diagram", whole, "<= 33 ms")

    cube = [axis("beta", 0.01, 1, 64), axis("mu", 0.01, 0.9, 64), axis("order", 0.05, 1, 64)]
    unequal = [axis("beta", 0.1, 1, 200), axis("order.S", 0.05, 1, 200)]
    for what, axes, target in (
        ("400 × 400", PLANE, 500),
        ("64³", cube, 2000),
        ("200 × 200 unequal-order", unequal, 3000),
    ):
        show(window, figure_5("c"), [{"name": "a", "type": "stability-region", "axes": axes}])
        report(
            f"Slider to the complete {what} stability region",
            slide(window, "eta", 3)[1],
            f"<= {target} ms",
        )


def _heavy_work(window):
    for name in (SIR, SEIR, "quarantine-viral-load", CASES):
        show(window, example(name))
    show(window, example(CASES, step=0.01, end=10_000))
    axes = [axis("alpha", 3, 4, 256), axis("order", 0.9, 1, 256)]
    show(window, example(SIR), [{"name": "a", "type": "sweep", "axes": axes}])
    window.document.set_keys("", solver=structs.replace(window.document.project.solver, steps=8000))
    until(lambda: window.status.cancel.isVisible())
    start = now()
    window.status.cancel.click()
    until(lambda: not any_busy())
    return now() - start


def _large_import(window, path):
    days = write_large_file(path)
    stalls, start = Stalls(), now()
    window.files.import_data(path)
    dialog = window.findChild(DataImport)
    until(lambda: dialog.preview is not None)
    assert len(dialog.preview.data.times) == days
    report(
        "Longest stall while a 100 MB CSV imports",
        stalls.longest,
        "<= 150 ms",
        f"read in {duration(now() - start)}",
    )
    dialog.close()


def _starts(folder):
    def start(**environment):
        command = [sys.executable, "-m", "tests.benchmarks.startup", str(time.time())]
        output = subprocess.check_output(command, cwd=ROOT, env=os.environ | environment)
        return [float(word) for word in output.split()]

    report("Warm start to the first plot", start()[1], "<= 3 s")
    shown, plotted = start(FRACGUI_CACHE=f"{folder}/empty")
    report(
        "First-ever start to the first plot", plotted, "<= 5 s", f"window after {duration(shown)}"
    )
