import pytest
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QAbstractButton, QApplication

from fracgui._gui.dialogs.paste_preview import PastePreview, offer_paste
from tests.gui.driver import click, settle, wait
from tests.reading.test_pasting import LATEX


def paste(window, text):
    QApplication.clipboard().setText(text)
    window.sidebar.model.editor.paste()
    return next((d for d in window.findChildren(PastePreview) if d.isVisible()), None)


@pytest.mark.slow
def test_a_block_is_previewed_and_is_one_edit(window):
    document = window.document
    before = document.project
    dialog = paste(window, LATEX)
    wait(lambda: "Left out" in dialog.preview.toPlainText())
    shown = dialog.preview.toPlainText()
    assert all(text in shown for text in ("Caputo", "Natural death rate", "not in the text", "t>0"))
    assert all(button.accessibleName() for button in dialog.findChildren(QAbstractButton))
    assert dialog.minimumSizeHint().width() <= 952
    assert dialog.minimumSizeHint().height() <= 500
    assert document.project == before

    dialog.source.setPlainText("dx/dt = -kx\nN")
    wait(lambda: not dialog.use.isEnabled())
    assert "stands alone" in dialog.message.text()
    dialog.source.setPlainText("D^0.5 x = -k x\nk = 2, x(0) = 3")
    wait(dialog.use.isEnabled)
    click(dialog.use)
    project = document.project
    assert (project.orders, project.parameters, project.initial) == (0.5, {"k": 2}, {"x": 3})
    assert window.sidebar.model.editor.toPlainText() == "x' = -k*x"
    document.undo()
    assert document.project == before
    assert not offer_paste(window.context, "day\tcases\n1\t5")
    settle(window)


def test_the_editor_takes_small_pastes_and_splits_products(window):
    document = window.document
    editor = window.sidebar.model.editor
    editor.selectAll()
    assert paste(window, "D^0.5 S_h = -β_hS_h") is None
    editor.commit()
    assert "order 0.5" in editor.message.text()
    assert "β_h*S_h" in editor.message.text()
    click(editor.split)
    assert document.project.model.equations == ("D^0.5 S_h = -β_h*S_h",)
    assert editor.split.isHidden()

    editor.moveCursor(QTextCursor.MoveOperation.End)
    click(paste(window, "\ny' = 1\nz' = y").as_text)
    assert document.study.system.model.states == ("S_h", "y", "z")
    editor.selectAll()
    assert paste(window, editor.toPlainText()) is None
    settle(window)
