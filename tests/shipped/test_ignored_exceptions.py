"""An exception that Python ignores is logged, changes the exit status, and fails a test."""

import os
import shutil
import subprocess
import sys

import pytest
from try_app import wait

from fracgui._log import log_path
from tests.shipped.cases import ANALYSED
from tests.shipped.programs import APP
from tests.support import ROOT, python, write_json

FAULTS = {
    "finaliser": "type('Doomed', (), {'__del__': lambda _: 1 / 0})()",
    "thread": "thread = threading.Thread(target=lambda: 1 / 0); thread.start(); thread.join()",
}
SLOT = "QTimer.singleShot(0, lambda: 1 / 0); qtbot.wait(50)"


@pytest.mark.parametrize("fault", FAULTS)
def test_in_the_command_line(fault):
    done = python(f"""
        import threading
        from fracgui import _cli

        def command(_):
            {FAULTS[fault]}
            return 0

        _cli._COMMANDS["run"] = command
        sys.exit(_cli.main(["run"]))
    """)
    assert done.returncode == 1 and "results may be wrong" in done.stderr
    for text in (done.stderr, log_path().read_text("utf-8")):
        assert "Traceback" in text and "ZeroDivisionError: division by zero" in text


def test_a_second_process_that_fails_says_why_in_the_log():
    python("""
        import io
        from fracgui import _cli

        sys.stdin = io.TextIOWrapper(io.BytesIO(b'""'))
        sys.modules["python_calamine"] = None
        _cli.main(["--read-workbook"])
    """)
    assert "python_calamine" in log_path().read_text("utf-8")


@pytest.mark.slow
def test_a_library_that_reports_from_a_worker_is_heard():
    """Compiled libraries call `sys.excepthook` from whichever thread they run in."""
    done = python("""
        import threading
        from PySide6.QtCore import QTimer
        from PySide6.QtWidgets import QApplication
        from fracgui._gui.application import report_exceptions

        application = QApplication([])
        report_exceptions(lambda error: print(error, threading.current_thread().name))
        worker = threading.Thread(target=sys.excepthook, args=(OSError, OSError("lost"), None))
        worker.start()
        worker.join()
        QTimer.singleShot(50, application.quit)
        application.exec()
    """)
    assert done.stdout == "lost MainThread\n", done.stderr


@pytest.mark.slow
def test_in_the_tests(tmp_path):
    bodies = {"sound": "pass", "slot": SLOT} | FAULTS
    tests = "".join(f"def test_{name}(qtbot): {body}\n" for name, body in bodies.items())
    path = tmp_path / "test_faults.py"
    path.write_text(f"import threading\nfrom PySide6.QtCore import QTimer\n{tests}")
    options = ["-c", ROOT / "pyproject.toml", "--rootdir", tmp_path]
    done = subprocess.run([sys.executable, "-m", "pytest", *options, path], capture_output=True)
    assert b"3 failed, 1 passed" in done.stdout, done.stdout


@pytest.fixture
def damaged(app, tmp_path):
    """The app without the table behind Sobol's sequence, whose absence scipy ignores."""
    without = shutil.ignore_patterns("_sobol_direction_numbers.npz")
    shutil.copytree(APP, tmp_path / "damaged", symlinks=True, ignore=without)
    program = tmp_path / "damaged" / app.command[0].relative_to(APP)
    yield app._replace(command=(program,))
    shutil.rmtree(tmp_path / "damaged")


@pytest.mark.shipped
@pytest.mark.slow
def test_in_the_built_app(damaged, tmp_path):
    path = write_json(tmp_path / "sobol.fracgui", ANALYSED["sobol"])
    with pytest.raises(AssertionError, match="results may be wrong"):
        damaged.run(tmp_path / "out", "run", path, "--out", ".")
    assert "FileNotFoundError" in (tmp_path / "out state" / "fracgui.log").read_text("utf-8")

    def is_logged():
        text = log_path().read_text("utf-8") if log_path().exists() else ""
        return "ignored exception" in text and "FileNotFoundError" in text

    environment = damaged.environment(os.environ["FRACGUI_STATE"])
    with subprocess.Popen([*damaged.command, path], env=environment) as window:
        try:
            wait("the window's log", is_logged)
        finally:
            window.kill()
