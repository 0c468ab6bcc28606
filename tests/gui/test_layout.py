"""The board, the start screen, the manual and the keyboard."""

import re
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QMenu,
    QMessageBox,
    QPushButton,
    QSplitterHandle,
    QTabBar,
)

import fracgui
from fracgui._gui.keyboard import tab_stops
from fracgui._gui.manual_pages import pages, search
from fracgui._gui.views import arrangement
from fracgui._gui.views.arrangement import Cell
from fracgui._gui.window import MainWindow
from fracgui._plots.place import Place
from fracgui._project.library import builtin
from fracgui._project.storage import from_json, to_json
from tests.gui.driver import (
    LEFT,
    click,
    command,
    drag,
    enter,
    export,
    load,
    point,
    settle,
    spin,
    type_model,
    wait,
    wheel,
)
from tests.support import SIR, axis, read_csv

CONTROL = Qt.KeyboardModifier.ControlModifier


def open_views(window, count):
    views = [{"name": f"Time series number {i}", "type": "trajectory"} for i in range(count)]
    load(window, fracgui.example(SIR).with_solver(steps=50), *views)
    spin(0.02)
    return list(window.board.views.values())


def from_context_menu(view, *texts):
    where = view.canvas.viewport().rect().center()
    mouse = QContextMenuEvent.Reason.Mouse
    QApplication.sendEvent(view.canvas.viewport(), QContextMenuEvent(mouse, where, where))
    menu = top = next(each for each in view.findChildren(QMenu) if each.isVisible())
    for text in texts:
        action = next(a for a in menu.actions() if a.text().replace("&", "").startswith(text))
        menu = action.menu()
    action.trigger()
    top.close()
    spin(0.02)


def reopened(window):
    window.document.open(from_json(to_json(window.document.project)))
    settle(window)
    spin(0.02)
    return list(window.board.views.values())


def activate(window):
    window.activateWindow()
    wait(window.isActiveWindow)


@st.composite
def trees(draw, names, across):
    if len(names) == 1 or draw(st.integers(0, 5)) == 0:
        return Cell(names)
    cuts = sorted(draw(st.sets(st.integers(1, len(names) - 1), min_size=1, max_size=2)))
    groups = [names[a:b] for a, b in zip([0, *cuts], [*cuts, len(names)], strict=True)]
    sizes = [draw(st.floats(1, 3)) for _ in groups]
    return arrangement.split(across, [draw(trees(g, not across)) for g in groups], sizes)


@given(trees(tuple("abcdef"), True))
def test_places_hold_any_arrangement(tree):
    places = arrangement.places_of({None: tree})
    again = arrangement.places_of(arrangement.boards_of(places))
    for name, place in places.items():
        for side in ("left", "top", "right", "bottom"):
            assert getattr(again[name], side) == pytest.approx(getattr(place, side), abs=2e-3)


@given(st.lists(st.tuples(*[st.floats(0, 1)] * 4), max_size=8))
def test_any_places_show_every_view_once(sides):
    places = {str(i): Place(*each) for i, each in enumerate(sides)}
    assert sorted(arrangement.names_in(arrangement.boards_of(places)[None])) == sorted(places)


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 5])
def test_alike_views_are_equal_in_size_and_keep_their_titles(window, count):
    views = open_views(window, count)
    for side in ("width", "height"):
        sizes = [getattr(view, side)() for view in views]
        assert max(sizes) - min(sizes) <= 2
    for view in views:
        assert view.title.width() >= view.title.fontMetrics().horizontalAdvance(view.title.text())


@pytest.mark.slow
def test_a_short_table_does_not_fill_a_card(window):
    measures = {"name": "m", "type": "sweep", "measures": ["mean"]}
    table = load(window, fracgui.example(SIR), measures, {"name": "t", "type": "trajectory"})
    wait(lambda: "mean" in table.report.toPlainText())
    spin(0.1)
    assert table.height() < 0.5 * window.board.views["t"].height()
    assert table.report.verticalScrollBar().maximum() == 0


@pytest.mark.slow
def test_sizes_tabs_and_windows_are_saved_and_undone(window):
    first, second, *_ = open_views(window, 4)
    handle = next(
        each
        for each in window.board.findChildren(QSplitterHandle)
        if each.isVisible() and each.orientation() == Qt.Orientation.Horizontal
    )
    start = handle.rect().center()
    QTest.mousePress(handle, LEFT, pos=start)
    QTest.mouseMove(handle, start + QPoint(120, 0))
    QTest.mouseRelease(handle, LEFT, pos=start)
    wait(lambda: window.document.project.analyses[0].place)
    widths = [view.width() for view in window.board.views.values()]
    assert max(widths) - min(widths) > 200
    first, second, third, fourth = views = reopened(window)
    assert [view.width() for view in views] == pytest.approx(widths, abs=2)

    window.board.area.moveDock(third.dock, "above", first.dock)  # what a drop calls
    spin(0.05)
    from_context_menu(second, "Open in its own window")
    first, second, third, fourth = reopened(window)
    assert first.isVisible() and not third.isVisible() and fourth.width() > 800
    click(third.dock.label)
    assert third.isVisible() and not first.isVisible()
    assert second.isVisible() and second.window() is not window

    second.window().close()
    spin(0.05)
    assert second.window() is window and second.isVisible() and not window.board.windows
    command(window, "Undo")
    assert second.window() is not window
    command(window, "Reset the layout")
    assert all(view.isVisible() and view.window() is window for view in (first, second, third))
    assert not any(analysis.place for analysis in window.document.project.analyses)


@pytest.mark.slow
def test_views_are_reordered_and_stacked_from_the_menu(window):
    first, second = open_views(window, 2)
    corner = first.mapTo(window, QPoint())
    from_context_menu(second, "Move earlier")
    assert second.mapTo(window, QPoint()) == corner
    from_context_menu(first, "Stack as a tab", second.analysis.name)
    assert first.isVisible() and not second.isVisible() and second.dock.label.isVisible()
    from_context_menu(first, "Remove")
    assert second.isVisible() and not second.dock.label.isVisible()


@pytest.mark.slow
def test_the_wheel_scrolls_until_a_plot_is_chosen_and_reset_shows(window):
    activate(window)
    view = open_views(window, 12)[0]
    where = point(view, 25, 50)
    assert not wheel(view.canvas.viewport(), where, -1).isAccepted()
    assert not view.canvas.frames[0].manual and not view.reset.isVisible()
    click(view.canvas.viewport(), where)
    wheel(view.canvas.viewport(), where, 1)
    assert view.canvas.frames[0].manual and view.reset.isVisible()
    click(view.reset)
    assert not view.canvas.frames[0].manual and not view.reset.isVisible()


@pytest.mark.slow
def test_another_project_starts_at_the_top_with_all_its_views(window):
    open_views(window, 12)
    window.board.verticalScrollBar().setValue(100)
    assert window.board.verticalScrollBar().value() == 100
    views = open_views(window, 12)
    assert window.board.verticalScrollBar().value() == 0
    click(views[0].enlarge)
    assert not views[1].isVisible()
    assert all(view.isVisible() for view in open_views(window, 12))


@pytest.mark.slow
def test_a_slow_double_click_edits_nothing(window):
    diagram = {"name": "d", "type": "bifurcation", "axis": axis("alpha", 3, 4, 21)}
    view = load(window, fracgui.example(SIR), diagram)
    before = window.document.project
    usual = QApplication.doubleClickInterval()
    QApplication.setDoubleClickInterval(5000)
    try:
        click(view.canvas.viewport(), point(view, 3.3, 50))
        spin(0.3)
        assert window.document.project == before
        QTest.mouseDClick(view.canvas.viewport(), LEFT, pos=point(view, 3.3, 50))
    finally:
        QApplication.setDoubleClickInterval(usual)
    spin(0.5)
    assert window.document.project == before


@pytest.mark.slow
def test_the_sidebar_is_as_it_was_left(window):
    sidebar = window.sidebar
    handle = sidebar.parentWidget().handle(1)
    drag(handle, handle.rect().center(), handle.rect().center() + QPoint(20, 0))
    heading = next(b for b in sidebar.findChildren(QPushButton) if "Equations" in b.text())
    click(heading)
    width = sidebar.width()
    window.close()
    again = MainWindow()
    again.resize(1280, 720)
    again.show()
    settle(again)
    assert again.sidebar.width() == width > 350 and not again.sidebar.model.editor.isVisible()
    again.close()
    again.deleteLater()


def start_button(window, text):
    buttons = window.start_screen.findChildren(QAbstractButton)
    (button,) = (b for b in buttons if b.isVisible() and b.text().replace("&&", "&") == text)
    return button


@pytest.mark.slow
def test_the_start_screen(window, answers, tmp_path):
    markup = "&amp;" if sys.platform == "win32" else "<b>"  # what a file name may hold
    answers.path = tmp_path / f"mine & {markup}yours.fracgui"
    command(window, "Save as")
    for title, states in (("SIR", 3), ("SEIR", 4), ("Vector–host", 5), ("A map", 1)):
        command(window, "Start screen")
        assert not window.board.isVisible() and not start_button(window, title).icon().isNull()
        click(start_button(window, title))
        settle(window)
        assert window.board.isVisible() and len(window.document.project.initial) == states
        for view in window.board.views.values():
            assert view.computation.state == "done" and not view.computation.result.warnings
    command(window, "Start screen")
    click(start_button(window, "Lesson 1: What memory does"))
    assert window.notes.isVisible()
    command(window, "Start screen")
    click(start_button(window, "Continue →"))
    assert window.notes.isVisible()
    command(window, "Start screen")
    click(start_button(window, answers.path.name))
    assert window.document.path == answers.path and not answers.asked


@pytest.mark.slow
def test_trying_examples_never_asks_and_loses_nothing(window, answers):
    command(window, "New")
    type_model(window, "x' = -k*x")
    mine = window.document.project
    for name in ("memory", "logistic"):
        window.files.try_example(builtin(name))
        window.document.set_values({"order": 0.83})
    assert not answers.asked and not window.isWindowModified()
    wait(
        lambda: any("-k*x" in p.read_text() for p in window.autosave.path.parent.glob("*.fracgui"))
    )
    command(window, "Back to your work")
    assert window.document.project == mine and window.document.undo_action

    window.files.try_example(builtin("memory"))
    answers.button = QMessageBox.StandardButton.Cancel
    assert not window.close() and answers.asked == 1 and window.document.project == mine


@pytest.mark.slow
def test_an_example_with_new_equations_is_the_users_own(window, answers):
    type_model(window, "x' = -k*x")
    command(window, "New")
    assert answers.asked == 1


def test_an_entry_that_needs_data_says_so(window):
    window.files.try_example(builtin("postavaru-fig-5"))
    settle(window)
    view = next(iter(window.board.views.values()))
    assert view.data_wanted.button.isVisible() and not view.canvas.isVisible()
    assert window.document.project.needs[0].source in view.data_wanted.text.text()
    click(view.data_wanted.without)
    assert view.canvas.isVisible() and view.canvas.plots


@pytest.mark.slow
def test_the_manual_opens_and_is_searched(window):
    command(window, "Writing equations")
    manual = window.commands.manual
    assert manual.isVisible() and manual.text.toPlainText().startswith("Equation language")
    QTest.keyClicks(manual.search, "presentation mode")
    assert manual.contents.count() == len(search(["presentation", "mode"])) > 0
    assert manual.text.extraSelections() and "presentation" in manual.text.toPlainText().lower()
    manual.close()


def test_every_link_in_the_manual_has_its_section():
    for name, page in pages().items():
        for target, anchor in re.findall(r'href="([\w.-]*)#([^"]+)"', page.html):
            assert anchor in [section.anchor for section in pages()[target or name].sections]


@pytest.mark.slow
def test_tab_visits_boxes_and_sliders_in_order_and_all_have_names(window):
    activate(window)
    command(window, "New")
    wait(lambda: all(row.isVisible() for row in window.sidebar.values.rows.values()))
    rows = list(window.sidebar.values.rows.values())
    rows[0].box.setFocus()
    visited = []
    for _ in range(40):
        visited.append(QApplication.focusWidget())
        QTest.keyClick(visited[-1], Qt.Key.Key_Tab)
    wanted = [widget for row in rows for widget in (row.box, row.slider)]
    assert [widget for widget in dict.fromkeys(visited) if widget in wanted] == wanted

    window.add_view(builtin("route-to-chaos").analyses[0])
    window.inspector.edit(window.document.project.analyses[-1].name)
    settle(window)
    export(window.board.views["Time series"], "Figure")
    dialog = window.findChild(QDialog)
    for widget in (*tab_stops(window), *tab_stops(dialog)):
        text = widget.text() if isinstance(widget, QAbstractButton) else ""
        assert widget.accessibleName() or text or isinstance(widget, QTabBar), (
            widget,
            widget.parentWidget(),
        )
    dialog.reject()


@pytest.mark.slow
def test_shortcuts_work_while_a_box_has_the_focus(window):
    activate(window)
    box = window.sidebar.values.rows["order"].box
    before = window.document.project
    enter(box, "0.95")
    QTest.keyClick(box, Qt.Key.Key_Z, CONTROL)
    assert window.document.project == before
    QTest.keyClick(box, Qt.Key.Key_Y, CONTROL)
    assert window.document.project.orders == 0.95
    for is_shown in (True, False):
        QTest.keyClick(box, Qt.Key.Key_F4)
        spin()
        assert window.notes.isVisible() == is_shown
    settle(window)
    QTest.keyClick(box, Qt.Key.Key_E, CONTROL)
    window.findChild(QDialog).reject()


@pytest.mark.slow
def test_an_export_outlives_esc_and_the_window(window, answers, tmp_path):
    long = fracgui.example(SIR).set(alpha=3).with_solver(steps=150_000)
    view = load(window, long, {"name": "t", "type": "trajectory"})
    answers.path = tmp_path / "stopped.csv"
    export(view, "Numbers")
    window.status.cancel.click()
    assert "stopped.csv was not written" in window.status.refusal.text()

    answers.path = tmp_path / "whole.csv"
    export(view, "Numbers")
    window.menus.actions["Stop"].trigger()
    assert window.close()
    assert len(read_csv(answers.path)) == 150_002
    assert [path.name for path in tmp_path.iterdir()] == ["whole.csv"]


@pytest.mark.slow
def test_five_actions_from_a_slider_to_a_pdf(window, answers, tmp_path):
    command(window, "New")
    click(window.sidebar.values.rows["order"].more)
    window.player.menu.actions()[0].trigger()
    window.player.menu.close()
    settle(window)
    view = list(window.board.views.values())[-1]
    assert all(f"= {q}" in view.legend.text() for q in ("0.7", "0.8", "0.9", "1"))
    peak = view.computation.result.table["I"].max()
    enter(window.sidebar.values.rows["beta"].box, "0.9")
    settle(window)
    assert view.computation.result.table["I"].max() > peak
    answers.path = tmp_path / "orders.pdf"
    export(view, "PDF for a journal")
    settle(window)
    assert b"/MediaBox [ 0 0 510.2" in answers.path.read_bytes()  # 180 mm
