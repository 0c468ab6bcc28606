"""Long work on the GUI thread is cut into turns, and the workers make room for it."""

import threading

import pytest

from fracgui._gui import pool as pool_module
from fracgui._gui.views.view import View
from fracgui._project.library import builtin
from tests.gui.driver import settle
from tests.support import CASES, SIR


@pytest.mark.slow
@pytest.mark.parametrize("meanwhile", ["nothing", "edit", "remove", "open"])
def test_views_are_made_in_turns_whatever_happens_meanwhile(window, monkeypatch, meanwhile):
    made = []
    build = View.__init__
    monkeypatch.setattr(View, "__init__", lambda *given: made.append(build(*given)))
    document = window.document
    document.open(builtin(CASES))
    assert len(made) == 1
    if meanwhile == "edit":
        document.set_values({"order": 0.9})
    elif meanwhile == "remove":
        document.set_analysis(document.project.analyses[0].name, None, "remove a view")
    elif meanwhile == "open":
        document.open(builtin(SIR))
    settle(window)
    views = window.board.views
    assert list(views) == [analysis.name for analysis in document.project.analyses]
    assert all(view.isVisible() and view.computation.is_current for view in views.values())
    assert len(window.findChildren(View)) == len(views)


def test_a_worker_waits_out_a_long_turn(application, monkeypatch):
    monkeypatch.setattr(pool_module, "_SHORT_TURN_SECONDS", -1)
    monkeypatch.setattr(pool_module, "_LONGEST_WAIT_SECONDS", 60)
    pool = pool_module.Pool()
    worker = threading.Thread(target=pool.stand_back)
    with pool.right_of_way():
        with pool.right_of_way():
            worker.start()
        worker.join(0.05)
        assert worker.is_alive()
    worker.join(30)
    assert not worker.is_alive()
    pool.shut_down()
