"""What happens before there is a window."""

import importlib.util
import sys

import pytest

from fracgui import _alert, _cli, _system_check
from tests.support import ROOT, python, sir_document, write_json

spec = importlib.util.spec_from_file_location("bootstrap", ROOT / "packaging" / "bootstrap.py")
bootstrap = importlib.util.module_from_spec(spec)
spec.loader.exec_module(bootstrap)


@pytest.mark.parametrize(
    ("system", "word"),
    [
        (((3, 11), "linux", "x86_64", "2.36"), None),
        (((3, 14), "win32", "amd64", ""), None),
        (((3, 12), "darwin", "arm64", "15.1"), None),
        (((3, 10), "linux", "x86_64", "2.36"), "3.10"),
        (((3, 15), "win32", "amd64", ""), "3.15"),
        (((3, 12), "darwin", "arm64", "13.6"), "macOS 13.6"),
        (((3, 12), "darwin", "x86_64", "15.1"), "Intel"),
        (((3, 12), "linux", "x86_64", "2.31"), "glibc 2.34"),
        (((3, 12), "linux", "aarch64", "2.36"), "glibc 2.39"),
        (((3, 12), "linux", "x86_64", ""), "glibc"),
        (((3, 12), "win32", "32-bit", ""), "32-bit"),
    ],
)
def test_an_unsupported_system_is_named(system, word):
    found = bootstrap.unsupported(*system)
    assert word in found if word else found is None


@pytest.mark.parametrize("is_unheard", [True, False])
def test_an_early_error_gets_a_dialog_only_where_nobody_would_read_it(monkeypatch, is_unheard):
    shown = []
    monkeypatch.setattr(_alert, "is_unheard", lambda: is_unheard)
    monkeypatch.setattr(_alert, "alert", lambda message: shown.append(message) or True)
    assert _cli.main(["--nonsense"]) == 2
    assert ["--nonsense" in message for message in shown] == [True] * is_unheard


def test_so_does_a_library_that_cannot_be_loaded(monkeypatch):
    shown = []
    monkeypatch.setattr(_alert, "is_unheard", lambda: True)
    monkeypatch.setattr(_alert, "alert", lambda message: shown.append(message) or True)
    monkeypatch.setattr(_system_check, "require_display", lambda: __import__("no_such_library"))
    assert _cli.main([]) == 2 and "no_such_library" in shown[0]


def test_who_hears_an_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert not _alert.is_unheard()
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", "fracgui.exe")
    assert _alert.is_unheard()
    monkeypatch.setattr(sys, "executable", "fracgui-console.exe")
    assert not _alert.is_unheard()


@pytest.mark.slow
def test_a_file_that_comes_as_an_event_is_opened(tmp_path):
    path = write_json(tmp_path / "clicked.fracgui", sir_document())
    done = python(f"""
        from PySide6.QtCore import QTimer
        from PySide6.QtGui import QFileOpenEvent
        from PySide6.QtWidgets import QApplication
        from fracgui._gui import application

        def show(window):
            QApplication.sendEvent(QApplication.instance(), QFileOpenEvent({str(path)!r}))
            window.document.replaced.connect(lambda: print(window.document.name))
            QTimer.singleShot(500, QApplication.instance().exit)

        application.MainWindow.show = show
        application.run(None)
    """)
    assert done.stdout.strip() == "clicked", done.stderr
