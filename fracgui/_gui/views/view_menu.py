"""The context menu of a view."""

from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QAbstractButton, QMenu

from fracgui._gui.context import Context
from fracgui._gui.views.board import Board
from fracgui._gui.views.export_menu import add_exports
from fracgui._gui.views.view import View
from fracgui._gui.widgets import literal


def show_view_menu(context: Context, board: Board, view: View, where: QPoint) -> None:
    menu = QMenu(view)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if view.canvas.plots:
        menu.addAction("&Reset the view", view.canvas.reset_view)
    _mirror(menu, "&Logarithmic y axis", view.log)
    _mirror(menu, "Re&port", view.details)
    _mirror(menu, "&Settings", view.settings)
    menu.addSeparator()
    if view.export.isEnabled():
        add_exports(menu, view, context)
        menu.addSeparator()
    _mirror(menu, "Show &alone, or all again", view.enlarge)
    _add_moves(menu, view.analysis.name, context, board)
    menu.addSeparator()
    _mirror(menu, "Remo&ve", view.remove)
    menu.popup(where)


def _mirror(menu: QMenu, text: str, button: QAbstractButton) -> None:
    if not button.isHidden():
        action = menu.addAction(text, button.click)
        action.setCheckable(button.isCheckable())
        action.setChecked(button.isChecked())


def _add_moves(menu: QMenu, name: str, context: Context, board: Board) -> None:
    analyses = context.document.project.analyses
    others = [analysis.name for analysis in analyses if analysis.name != name]
    if others:
        menu.addAction("Move &earlier", partial(board.shift, name, -1))
        menu.addAction("Move la&ter", partial(board.shift, name, 1))
        tabs = menu.addMenu("Stack as a ta&b with")
        for other in others:
            tabs.addAction(literal(other), partial(board.tab, name, other))
    if any(each.name == name and each.place and each.place.window for each in analyses):
        menu.addAction("Bring bac&k to the main window", partial(board.bring_back, name))
    else:
        menu.addAction("Open in its own &window", partial(board.send, name, None))
    for screen in QGuiApplication.screens():
        if screen is not context.window.screen():
            text = literal(f"Send to the screen {screen.name()}")
            menu.addAction(text, partial(board.send, name, screen))
    if any(analysis.place for analysis in analyses):
        menu.addAction("Reset the la&yout", board.reset_layout)
