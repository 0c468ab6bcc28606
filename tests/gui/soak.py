"""Seeded random use of the real window. FRACGUI_SOAK=2000 makes the test the long one."""

import gc
import logging
import random
import re
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractButton, QDialog, QMenu, QToolButton

from fracgui._analysis.registry import OFFERS
from fracgui._analysis.time_series import TimeSeries
from fracgui._gui.boxes import NumberBox, ValueBox
from fracgui._gui.dialogs.figure_export import FigureExport
from fracgui._gui.widgets import Choice
from fracgui._gui.window import MainWindow
from fracgui._project import library
from fracgui._project.storage import from_json, to_json
from tests.gui.driver import click, complaints, drag, enter, export, spin, wait, wheel

NUMBERS = ["0", "1", "0.5", "0.97", "1.6", "2", "-3", "40", "1e-9", "1e30", "1e308", "x", ""]
EXPRESSIONS = ["alpha", "0.5^alpha", "N - 5", "a*b", "q", "0.8 + 0.1*sin(t)", "1/5.2", "S", "a +"]
MODELS = [
    "x' = -a*x(t - tau)",
    "S' = -b*S*I(t - tau)\nI' = b*S*I(t - tau) - g^alpha*I(t - 2)",
    "x' = -x",
    "x' = a*y\ny' = -sin(x) + cos(t)",
    "S' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I",
    "x' = (",
    "x' = x^2\ny' = log(x - 5)",
    "x' = 0",
    "",
]
PROJECTS = [
    *library.builtin_paths("models"),
    "logistic",
    "lorenz",
    "overfitting",
    "abbes-fig-4",
    "postavaru-table-1",
    "he-fig-8",
]


class User:
    def __init__(self, seed, answers, folder):
        self.random, self.answers, self.folder = random.Random(seed), answers, folder
        self.open_window()

    def open_window(self):
        self.window = MainWindow()
        self.window.resize(1280, 720)
        self.window.show()

    def pick(self, items):
        items = list(items)
        return self.random.choice(items) if items else None

    def view(self):
        return self.pick(view for view in self.window.board.views.values() if view.isVisible())

    def slide(self):
        slider = self.pick(self.window.sidebar.values.rows.values()).slider
        for _ in range(self.random.randint(1, 4)):
            slider.setValue(self.random.randint(0, 1000))
            spin(0.004)

    def type_number(self):
        self.use_a_control(self.window.sidebar, NumberBox)

    def type_expression(self):
        self.use_a_control(self.window.sidebar, ValueBox)

    def change_operator(self):
        self.use_a_control(self.window.sidebar.model.operators, Choice)

    def use_slider_menu(self):
        self.pick(self.window.sidebar.values.rows.values()).more.click()
        menu = self.window.player.menu
        actions = [a for a in menu.actions() if re.search("Make it|Untie|Compare", a.text())]
        menu.close()
        if actions:
            self.pick(actions).trigger()

    def change_setting(self):
        if view := self.view():
            view.settings.click()
            spin()
            for _ in range(3):
                self.use_a_control(
                    self.window.inspector, self.pick([NumberBox, Choice, QToolButton])
                )

    def use_a_control(self, parent, kind):
        control = self.pick(w for w in parent.findChildren(kind) if w.isVisible() and w.isEnabled())
        if kind is ValueBox and control:
            enter(control, self.pick(EXPRESSIONS))
        elif isinstance(control, NumberBox):
            enter(control, self.pick(NUMBERS))
        elif isinstance(control, Choice) and control.count():
            control.setCurrentIndex(index := self.random.randrange(control.count()))
            control.activated.emit(index)
            control.textActivated.emit(control.itemText(index))
        elif isinstance(control, QAbstractButton):
            control.click()

    def choose_something(self):
        self.use_a_control(self.window.sidebar, Choice)

    def type_model(self):
        self.window.sidebar.model.editor.setPlainText(self.pick(MODELS))
        self.window.commit_typing()

    def open_project(self):
        files = self.window.files
        self.pick([files.open_project, files.try_example])(library.builtin(self.pick(PROJECTS)))

    def add_view(self):
        if len(self.window.board.views) < 6:
            self.window.menus.actions[self.pick(OFFERS)].trigger()

    def press_in_view(self):
        if view := self.view():
            button = self.pick(
                [
                    view.remove,
                    view.remove,
                    view.enlarge,
                    view.details,
                    view.log,
                    view.coarser,
                    view.apply,
                ]
            )
            if button.isVisible():
                button.click()

    def rearrange(self):
        view = self.view()
        other = self.view()
        if view and self.random.random() < 0.5:
            side = self.pick(["left", "right", "top", "bottom", "above"])
            other.dock.area.moveDock(view.dock, side, other.dock)
        elif view:
            view.menu_wanted.emit(QPoint())
            menu = next(each for each in view.findChildren(QMenu) if each.isVisible())
            menu.close()
            self.pick(
                a for a in menu.actions() if re.search("Move|window|&y|alone", a.text())
            ).trigger()

    def use_mouse(self):
        if view := self.view():
            port = view.canvas.viewport()
            view.canvas.setFocus()
            here = QPoint(self.random.randrange(port.width()), self.random.randrange(port.height()))
            self.pick(
                [
                    lambda: click(port, here),
                    lambda: wheel(port, here, self.pick([-3, 3])),
                    lambda: drag(port, here, here + QPoint(30, -20)),
                ]
            )()

    def command(self):
        names = ["Undo"] * 5 + [
            "Redo",
            "Redo",
            "Stop",
            "Stop",
            "Pin this run",
            "Check accuracy",
            "Back to your work",
            "Save",
            "Copy a methods paragraph",
            "Copy the model as LaTeX",
        ]
        self.answers.path = self.folder / "soak.fracgui"
        self.window.menus.actions[self.pick(names)].trigger()

    def rare_command(self):
        phases, actions = self.window.sidebar.phases, self.window.menus.actions
        self.pick(
            [
                phases.add.click,
                phases.remove.click,
                self.window.sidebar.values.linked.click,
                self.window.sidebar.values.fractal.click,
                actions["Dark theme"].trigger,
                actions["Notes"].trigger,
            ]
        )()

    def export_something(self):
        view = self.view()
        if not (view and view.export.isEnabled() and len(view.computation.result.table) < 100_000):
            return
        self.answers.path = self.folder / "soak.csv"
        export(view, self.pick(["Numbers", "Figure"]) if view.canvas.plots else "Numbers")
        if dialog := next(
            (d for d in self.window.findChildren(FigureExport) if d.isVisible()), None
        ):
            self.answers.path = self.folder / f"soak.{self.pick(['png', 'svg', 'pdf', 'eps'])}"
            dialog.save.click()

    def close_in_mid_job(self):
        self.slide()
        assert self.window.close()
        self.window.deleteLater()
        spin()
        self.open_window()

    def wait_or_give_up(self):
        """Long work is stopped, as a person would, once it has shown that it moves."""
        pool = self.window.context.pool
        patience_ends = time.monotonic() + 15
        wait(lambda: not pool.jobs or time.monotonic() > patience_ends)
        for job in pool.computations():
            wait(lambda job=job, at=job.progress: job not in pool.jobs or job.progress != at)
            job.cancel(by_user=True)
        wait(lambda: not pool.jobs)

    def check(self):
        """Whatever is shown as current is what the project gives now."""
        window = self.window
        self.wait_or_give_up()
        project, study = window.document.project, window.document.study
        assert from_json(to_json(project)) == project
        spin(0.02)
        self.wait_or_give_up()
        for view in (view for view in window.board.views.values() if view.isVisible()):
            work = view.computation
            assert view.analysis == window.document.analysis(view.analysis.name)
            assert work.state not in ("waiting", "streaming")
            assert view.canvas.dimmed != work.is_current
            if work.state == "done" and isinstance(view.analysis, TimeSeries):
                np.testing.assert_array_equal(
                    work.result.table.columns[1], view.analysis.run(study).table.columns[1]
                )


WEIGHTS = {
    User.slide: 22,
    User.type_number: 10,
    User.type_expression: 8,
    User.change_operator: 5,
    User.use_slider_menu: 3,
    User.change_setting: 10,
    User.choose_something: 5,
    User.type_model: 4,
    User.open_project: 5,
    User.add_view: 9,
    User.press_in_view: 9,
    User.rearrange: 6,
    User.use_mouse: 8,
    User.command: 14,
    User.rare_command: 3,
    User.export_something: 2,
    User.close_in_mid_job: 0.7,
}


class Faults(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.texts = []

    def emit(self, record):
        self.texts.append(self.format(record))


def resident_megabytes():
    gc.collect()
    status = Path("/proc/self/statm")
    return int(status.read_text().split()[1]) * 4096 // 10**6 if status.exists() else 1


def soak(actions, seed, answers, folder):
    """Returns the resident size after every 50 actions."""
    user, faults, sizes = User(seed, answers, folder), Faults(), []
    logging.getLogger("fracgui").addHandler(faults)
    try:
        for count in range(1, actions + 1):
            action = user.random.choices(list(WEIGHTS), list(WEIGHTS.values()))[0]
            action(user)
            spin(user.random.choice([0, 0.005, 0.06]))
            complaints(user.window)
            assert not any(dialog.isVisible() for dialog in user.window.findChildren(QDialog))
            if count % 10 == 0:
                user.check()
            if count % 50 == 0:
                sizes.append(resident_megabytes())
            assert not faults.texts, f"action {count}, {action.__name__}:\n{faults.texts[0]}"
    finally:
        logging.getLogger("fracgui").removeHandler(faults)
        user.window.close()
        user.window.deleteLater()
        spin()
    return sizes
