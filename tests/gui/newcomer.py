"""A first visit, in a process of its own: File ▸ New, a typed model, and half-finished settings.

Which thread first loads a native library matters, and only a fresh process has that first time.
"""

import logging
import sys
from pathlib import Path
from types import SimpleNamespace

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QMessageBox, QToolButton

from fracgui._folders import state_folder
from fracgui._gui.application import prepare, start_log
from fracgui._gui.boxes import NumberBox
from fracgui._gui.widgets import Choice
from tests.gui.driver import command, complaints, enter, settle, spin, type_model
from tests.gui.soak import Faults, User

MODELS = [
    "dS/dt = Lambda - beta*S*I - mu*S\ndE/dt = beta*S*I - (sigma+mu)*E\n"
    "dI/dt = sigma*E - (gamma+mu)I\ndR/dt = gamma*I - mu*R",
    "N = S + I\nS' = g*I - beta*S*I/N\nI' = beta*S*I/N - g*I",
    "S' = mu*(1 - S) - beta*S*V\nI' = beta*S*V - mu*I\nV' = a*I*(1 - V) - d*V",
    "c = if(I > 0.2, beta/4, beta)\nS' = -c*S*I\nI' = c*S*I - gamma*I",
    "S' = mu^alpha*(1 - S) - beta*S*I(t - tau)\nI' = beta*S*I(t - tau) - mu^alpha*I",
]
TERMS = ["0", "beta*S*I", "beta*S", "beta*", "beta*S*V", "nothing", ""]
VIEWS = ["Equilibria and eigenvalues", "Bifurcation diagram", "Chaos measures", "Solvability"]


class Newcomer(User):
    def visit(self):
        window = self.window
        command(window, "New")
        type_model(window, self.pick(MODELS))
        for title in ("Reproduction number", "Stability region", self.pick(VIEWS)):
            window.menus.actions[title].trigger()
            spin(self.pick([0, 0.05]))
        for _ in range(8):
            self.fill_in_a_term()
            self.pick([self.slide, self.use_any_setting, self.check])()
            self.pick([self.type_expression, self.change_operator, self.use_slider_menu])()
            complaints(window)
        self.check()

    def fill_in_a_term(self):
        inspector = self.window.inspector
        inspector.edit("Reproduction number")
        spin()
        terms = inspector.form.editors["new_infections"].widget
        if not self.visible(terms, QLineEdit):
            self.visible(terms, QToolButton)[-1].click()
            spin()
        if self.random.random() < 0.5:
            state = self.visible(terms, Choice)[0]
            state.activated.emit(self.random.randrange(state.count()))
        line = self.visible(terms, QLineEdit)[0]
        QTest.keyClicks(line, " ")
        enter(line, self.pick(TERMS))
        spin(self.pick([0, 0.02, 0.2]))

    def use_any_setting(self):
        self.window.inspector.edit(self.pick(self.window.board.views))
        spin()
        self.use_a_control(self.window.inspector, self.pick([NumberBox, Choice, QToolButton]))

    @staticmethod
    def visible(parent, kind):
        return [each for each in parent.findChildren(kind) if each.isVisible()]


def main(seed):
    application = QApplication([])
    prepare(application)
    start_log()
    faults = Faults()
    logging.getLogger("fracgui").addHandler(faults)
    sys.excepthook = lambda *info: logging.getLogger("fracgui").error("in a slot", exc_info=info)
    QMessageBox.exec = lambda _: QMessageBox.StandardButton.Discard
    user = Newcomer(seed, SimpleNamespace(), Path(state_folder()))
    user.visit()
    settle(user.window)
    assert user.window.close()
    print("\n".join(faults.texts) or "survived")


if __name__ == "__main__":
    main(int(sys.argv[1]))
