import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fracgui._analysis import family
from fracgui._analysis.job import Shared
from fracgui._gui.sharing import Sharing
from fracgui._watch import Cancelled, unwatched
from tests.gui.driver import settle


def test_a_part_is_kept_only_while_one_of_its_users_is_at_work():
    calls = []
    chunk = Shared(lambda value, _: calls.append(value) or len(calls), "run")
    sharing = Sharing()
    assert [sharing.run(chunk, user, unwatched) for user in "ab"] == [1, 1]
    sharing.release("a")
    assert sharing.run(chunk, "c", unwatched) == 1
    sharing.release("b")
    sharing.release("c")
    assert sharing.run(chunk, "a", unwatched) == 2


def test_work_whose_leader_is_cancelled_is_taken_on():
    leading = threading.Event()
    following = threading.Event()

    def work(value, watch):
        watch(0.5, "half")
        return value

    def cancel(fraction, part=None):
        leading.set()
        following.wait(60)
        raise Cancelled

    seen = []
    sharing = Sharing()
    chunk = Shared(work, "whole")
    with ThreadPoolExecutor(1) as pool:
        leader = pool.submit(sharing.run, chunk, "a", cancel)
        leading.wait(60)
        found = sharing.run(chunk, "b", lambda _, part=None: (seen.append(part), following.set()))
    assert found == "whole" and seen[0] == "half"
    with pytest.raises(Cancelled):
        leader.result()


@pytest.mark.slow
def test_the_first_three_views_have_one_run(window, monkeypatch):
    everyone = threading.Barrier(3, timeout=60)
    run = Sharing.run
    examined = family._examined
    runs = []

    def counted(group, watch):
        runs.append(group)
        return examined(group, watch)

    def together(self, chunk, *others):
        part = run(self, chunk, *others)
        if chunk.function is counted:
            everyone.wait()
        return part

    settle(window)
    monkeypatch.setattr(family, "_examined", counted)
    monkeypatch.setattr(Sharing, "run", together)
    window.document.set_values({"order": 0.93})
    settle(window)
    assert len(runs) == 1
    assert [view.computation.state for view in window.board.views.values()] == ["done"] * 3
