import os
import subprocess
import sys

import pytest

import fracgui
from fracgui import _system_check
from fracgui._cli import main
from fracgui._export import progress
from tests.support import ROOT, read_csv, sir_document, write_json


def run(tmp_path, document, *options):
    path = write_json(tmp_path / "p.json", document)
    return main(["run", str(path), "--out", str(tmp_path / "out"), *options])


@pytest.mark.slow
def test_run_writes_numbers_and_figures(tmp_path):
    assert run(tmp_path, sir_document(), "--figures", "png,svg,pdf") == 0
    rows = read_csv(tmp_path / "out" / "orbit.csv")
    assert rows[0] == ["t", "S", "I"] and len(rows) == 2002
    assert [float(cell) for cell in rows[2]] == pytest.approx([1, 9.65, 87])
    for kind in ("png", "svg", "pdf"):
        restored = fracgui.load(tmp_path / "out" / f"orbit.{kind}")
        assert restored.to_dict() == fracgui.load(tmp_path / "p.json").to_dict()


def test_divergence_is_a_warning(tmp_path, capsys):
    assert run(tmp_path, sir_document(orders=0.8), "--figures", "png") == 0
    assert "warning: orbit: The run diverged" in capsys.readouterr().err
    assert 2 < len(read_csv(tmp_path / "out" / "orbit.csv")) < 2002


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"orders": 3}, (), "p.json: orders"),
        (
            {"analyses": [{"name": "a", "type": "trajectory", "variables": ["Z"]}]},
            (),
            "'Z' is not in",
        ),
        ({}, ("--figures", "bmp"), "'bmp' is not a figure format"),
        ({}, ("--threads", "0"), "--threads"),
    ],
)
def test_bad_input_is_one_line_and_status_2(tmp_path, capsys, changes, options, message):
    assert run(tmp_path, sir_document(**changes), *options) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_names_cannot_leave_the_folder_or_collide(tmp_path):
    names = ["../escape", str(tmp_path / "absolute"), "a/b", "A:B", "..", "β 1.5"]
    analyses = [{"name": name, "type": "trajectory"} for name in names]
    assert run(tmp_path, sir_document(analyses=analyses, solver={"steps": 3})) == 0
    assert sorted(os.listdir(tmp_path)) == ["out", "p.json"]
    assert len(os.listdir(tmp_path / "out")) == len(names)
    assert (tmp_path / "out" / "β 1.5.csv").exists()


@pytest.mark.slow
def test_run_never_loads_qt(tmp_path):
    path = write_json(tmp_path / "p.json", sir_document())
    command = [sys.executable, "-X", "importtime", ROOT / "main.py", "run", path, "--out", tmp_path]
    done = subprocess.run(
        [*command, "--figures", "png"], capture_output=True, text=True, check=True
    )
    assert "numba" in done.stderr and "PySide6" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the check is for Linux")
def test_a_missing_library_or_display_is_a_message(monkeypatch, capsys):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setattr(_system_check, "_loads", lambda library: "icccm" not in library)
    assert main([]) == 2
    assert "apt-get install -y libxcb-icccm4" in capsys.readouterr().err
    monkeypatch.setattr(_system_check, "_loads", lambda library: True)
    assert main([]) == 2
    assert "no display" in capsys.readouterr().err


def test_progress_shows_on_a_terminal_alone(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_AFTER_SECONDS", 0)
    path = write_json(tmp_path / "p.fracgui", sir_document())
    commands = (["run", str(path)], ["reproduce", "--only", "he-fig-2", "--figures", ""])
    for command in commands:
        assert main([*command, "--out", str(tmp_path)]) == 0
        assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for command, name in zip(commands, ("1/1 'orbit'", "Gallery"), strict=True):
        assert main([*command, "--out", str(tmp_path)]) == 0
        printed = capsys.readouterr()
        assert name in printed.err and " left" in printed.err and "%" not in printed.out
