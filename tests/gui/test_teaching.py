import re

import pytest
from PIL import Image
from PySide6.QtCore import QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from fracgui._cli import main
from fracgui._gui import player
from fracgui._gui.dialogs.figure_export import FigureExport
from fracgui._gui.dialogs.gallery import Gallery
from fracgui._project import library
from tests.gui.driver import choose, click, command, enter, export, load, settle, spin, wait
from tests.support import CASES, SIR, example

SERIES = {"name": "t", "type": "trajectory"}


def read_notes(window, text):
    wait(lambda: text in window.notes.text.toPlainText())
    return window.notes.text.toPlainText()


def slider_menu(window, quantity, text):
    click(window.sidebar.values.rows[quantity].more)
    action = next(a for a in window.player.menu.actions() if text in a.text())
    window.player.menu.close()
    action.trigger()


@pytest.mark.slow
def test_a_gallery_entry_is_found_opened_and_checked(window):
    command(window, "Gallery")
    gallery = window.findChild(Gallery)
    QTest.keyClicks(gallery.search, "debbouche eigenvalues")
    (item,) = gallery.shown()
    click(gallery.list.viewport(), gallery.list.visualItemRect(item).center())
    assert "Printed 0.79. Computed 0.9079" in read_notes(window, "Computed 0.9079")


@pytest.mark.slow
def test_an_entry_asks_for_the_data_that_it_needs(window):
    window.files.open_project(library.builtin("postavaru-fig-7"))
    assert "Johns Hopkins" in read_notes(window, "needs reported cases")
    settle(window)
    assert all(view.computation.state == "done" for view in window.board.views.values())


@pytest.mark.slow
def test_a_lesson_sets_the_controls_and_leads_on(window):
    window.files.open_project(library.builtin("memory"))
    read_notes(window, "weights")
    assert "formula:" in window.notes.text.toHtml()
    window.notes.text.anchorClicked.emit(QUrl("set:order=0.3"))
    assert window.sidebar.values.rows["order"].box.text() == "0.3"
    window.notes.text.anchorClicked.emit(QUrl("open:vaccination"))
    assert window.document.project.title.startswith("Lesson 2")


@pytest.mark.slow
def test_links_apply_presets_and_pin(window):
    notes = "[go](<pin:;preset:Order 0.94: chaos>) [nowhere](preset:x)"
    load(window, example(SIR), SERIES, notes=notes)
    read_notes(window, "go")
    for address in re.findall('href="([^"]+)"', window.notes.text.toHtml()):
        window.notes.text.anchorClicked.emit(QUrl(address))
    assert window.document.project.orders == 0.94 and len(window.document.project.pinned) == 1
    assert "leads nowhere" in window.status.refusal.text()


def test_notes_load_nothing_and_text_stays_text(window, tmp_path):
    Image.new("RGB", (9, 9)).save(tmp_path / "a.png")
    notes = f'![x]({tmp_path}/a.png) <img src="{tmp_path}/a.png"> [y](file://{tmp_path}) **end**'
    view = load(window, example(SIR), SERIES | {"name": "<b>t</b>"}, notes=notes, title="<i>T</i>")
    assert "<i>T</i>" in read_notes(window, "end")
    page = window.notes.text.toHtml()
    assert "<img" not in page and "href" not in page and view.title.text() == "<b>t</b>"
    click(window.notes.edit)
    QTest.keyClicks(window.notes.source, "Mine. ")
    assert "Mine. " in window.document.project.notes


@pytest.mark.slow
def test_presentation_mode_shows_the_chosen_sliders_large(window):
    size = window.sidebar.values.rows["order"].box.font().pointSizeF()
    slider_menu(window, "initial.C", "presentation")
    command(window, "Presentation mode")
    command(window, "Dark theme")
    assert list(window.sidebar.values.rows) == ["initial.C"] and window.sidebar.model.isHidden()
    assert window.sidebar.values.rows["initial.C"].box.font().pointSizeF() > 1.5 * size
    assert window.board.views["Attractor"].canvas.grab().toImage().pixelColor(2, 2).lightness() < 60
    command(window, "Stop")
    assert len(window.sidebar.values.rows) == 15 and not window.isFullScreen()


@pytest.mark.slow
def test_a_slider_plays_as_one_undo_step_and_exports_a_gif(window, answers, tmp_path, monkeypatch):
    load(window, example(CASES, 0.9, end=20), SERIES)
    before = window.document.project
    slider_menu(window, "order", "Play")
    wait(lambda: window.document.project.orders > 0.902)
    click(window.sidebar.values.rows["order"].more)
    command(window, "Undo")
    assert window.document.project == before and not window.player.playing
    monkeypatch.setattr(player, "_GIF_FRAMES", 3)
    answers.path = tmp_path / "a.gif"
    slider_menu(window, "order", "GIF")
    settle(window)
    assert Image.open(answers.path).n_frames == 4


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
@pytest.mark.slow
def test_a_journal_figure_is_repeatable_and_restores_its_project(window, answers, tmp_path, kind):
    export(load(window, example(SIR, steps=60), SERIES), "Figure")
    dialog = window.findChild(FigureExport)
    choose(dialog.kind, kind.upper())
    choose(dialog.sizes, "Single column")
    enter(dialog.form.editors["title"].widget, "100% $sure$")
    enter(dialog.form.editors["x_limits"].widget, "10 to 50")
    settle(window)
    assert not dialog.preview.pixmap().isNull()
    answers.path = tmp_path / f"figure.{kind}"
    click(dialog.save)
    settle(window)
    project = window.document.project
    assert main(["run", str(answers.path), "--out", str(tmp_path), "--figures", kind]) == 0
    assert (tmp_path / f"t.{kind}").read_bytes() == answers.path.read_bytes()
    command(window, "New")
    window.files.open(answers.path)
    assert window.document.project == project and window.document.path is None
    assert (project.analyses[0].figure.width, project.analyses[0].figure.x_limits) == (89, (10, 50))


@pytest.mark.slow
def test_panels_latex_and_methods(window):
    command(window, "Export views as panels")
    dialog = window.findChild(FigureExport)
    dialog.panels["Time series"].click()
    click(dialog.keep)
    spin()
    assert window.document.project.figures[0].panels == ("Attractor", "Cases and deaths")
    command(window, "Copy the model as LaTeX")
    assert "D^{q} S &= {\\alpha}_{5}" in QApplication.clipboard().text()
    command(window, "Copy a methods paragraph")
    assert all(
        word in QApplication.clipboard().text() for word in ("Diethelm", "step 0.02", "fracgui 1.")
    )
