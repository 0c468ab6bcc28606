import os
import sys
import threading

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox

from fracgui._analysis.time_series import TimeSeries
from fracgui._folders import state_folder
from fracgui._gui.application import report_exceptions, start_log
from fracgui._gui.context import log_path
from fracgui._gui.window import MainWindow
from fracgui._gui.workers import Workers
from fracgui._project.storage import read_project
from tests.gui.driver import complaints, enter, settle, spin, wait
from tests.gui.soak import soak
from tests.support import python, sir_document, write_json


@pytest.mark.slow
def test_work_is_recovered_after_a_kill(window, answers, tmp_path):
    path = write_json(tmp_path / "p.json", sir_document())
    python(f"""
        import os, pathlib, signal
        from PySide6.QtWidgets import QApplication
        from fracgui._gui.window import MainWindow
        from tests.gui.driver import wait
        application, window = QApplication([]), MainWindow()
        window.files.open(pathlib.Path({str(path)!r}))
        window.document.set_values({{"alpha": 3.25}})
        wait(window.autosave.path.exists)
        os.kill(os.getpid(), getattr(signal, "SIGKILL", 9))
    """)
    answers.button = QMessageBox.StandardButton.Open
    window.autosave.offer_recovery()
    assert window.document.project.parameters["alpha"] == 3.25
    assert window.document.path == path and window.document.is_modified
    assert read_project(path).parameters["alpha"] == 4
    assert list(window.autosave.path.parent.glob("*.fracgui")) == [window.autosave.path]


@pytest.mark.slow
def test_a_second_instance_leaves_the_first_alone_despite_damaged_settings(window, answers):
    enter(window.sidebar.values.rows["order"].box, "0.9")
    wait(window.autosave.path.exists)
    (state_folder() / "settings.ini").write_bytes(b"[General]\nrecent=7\ntheme=@Variant(\0\xff\n[")
    second = MainWindow()
    second.autosave.offer_recovery()
    assert answers.asked == 0 and second.files.recent() == [] and second.close()
    second.deleteLater()
    assert window.autosave.path.exists()


@pytest.mark.slow
def test_a_kill_while_saving_leaves_the_earlier_file(tmp_path):
    path = write_json(tmp_path / "p.json", sir_document())
    before = path.read_bytes()
    done = python(f"""
        import os, fracgui
        os.fsync = lambda _: os._exit(9)
        fracgui.load({str(path)!r}).set(alpha=1).save({str(path)!r})
    """)
    assert done.returncode == 9 and path.read_bytes() == before


@pytest.mark.slow
@pytest.mark.qt_no_exception_capture
def test_an_unexpected_exception_is_a_dialog_and_a_log_entry(window, monkeypatch):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    start_log()
    report_exceptions(window.context.complain)
    enter(window.sidebar.values.rows["order"].box, "0.9")
    QTimer.singleShot(0, lambda: 1 / 0)
    spin(0.1)
    assert "ZeroDivisionError" in complaints(window)[0] and "Traceback" in log_path().read_text()
    monkeypatch.setattr(TimeSeries, "plan", lambda *_: [][0])
    enter(window.sidebar.values.rows["order"].box, "0.91")
    settle(window)
    assert "IndexError" in window.board.views["Time series"].notice.text()
    assert window.document.project.orders == 0.91 and window.isVisible()


@pytest.mark.slow
def test_a_short_soak(application, answers, tmp_path):
    actions = int(os.environ.get("FRACGUI_SOAK", 150))
    sizes = soak(actions, int(os.environ.get("FRACGUI_SEED", 1)), answers, tmp_path)
    print("resident MB along the way:", sizes)
    if actions >= 2000:  # the first half is warm-up: kernels load and caches fill
        half = len(sizes) // 2
        assert min(sizes[-3:]) < min(600, 1.15 * max(sizes[half - 3 : half]))


def test_a_worker_keeps_its_python_state_between_tasks(application):
    workers, local, seen = Workers(1), threading.local(), []

    def task():
        local.count = getattr(local, "count", 0) + 1
        seen.append(local.count)

    for count in (1, 2, 3):
        workers.submit(task)
        wait(lambda count=count: len(seen) == count and not workers.is_busy)
    workers.stop()
    assert seen == [1, 2, 3]


@pytest.mark.slow
def test_a_process_may_end_with_its_window_open():
    done = python("""
        from PySide6.QtWidgets import QApplication
        from fracgui._gui.window import MainWindow
        from tests.gui.driver import spin
        application, window = QApplication([]), MainWindow()
        spin(0.2)
    """)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_native_crash_leaves_a_trace_in_the_log():
    done = python("""
        import faulthandler
        from fracgui._gui.application import start_log
        def the_culprit():
            faulthandler._sigsegv()
        start_log()
        the_culprit()
    """)
    assert done.returncode != 0 and "the_culprit" in log_path().read_text()


@pytest.mark.parametrize("seed", range(int(os.environ.get("FRACGUI_PROCESSES", 2))))
@pytest.mark.slow
def test_a_soak_from_file_new_in_a_fresh_process(seed):
    # glibc then overwrites freed memory, so that a stale pointer crashes at once.
    script = f"from tests.gui.newcomer import main; main({seed})"
    done = python(script, MALLOC_PERTURB_="165")
    assert (done.returncode, done.stdout) == (0, "survived\n"), done.stdout + done.stderr
