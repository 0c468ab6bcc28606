"""Views follow a slider: slow reports wait, and slow views still draw."""

import time

import pytest

from fracgui._analysis.equilibria import view as equilibria
from fracgui._analysis.time_series import TimeSeries
from tests.benchmarks.own_models import vaccinated_seir
from tests.gui.driver import click, export, load, settle, spin
from tests.support import read_csv

pytestmark = pytest.mark.slow


def test_a_report_is_worked_out_only_when_it_is_read(window, answers, tmp_path, monkeypatch):
    scans = []
    found = [("order.S", 1.5)]
    monkeypatch.setattr(equilibria, "single_orders", lambda *_: scans.append(1) or found)
    view = load(window, vaccinated_seir(), {"name": "rest", "type": "equilibria"})
    window.document.set_values({"gamma": 0.11})
    settle(window)
    assert "X₂ stable" in view.remarks.text() and not scans

    answers.path = tmp_path / "orders.csv"
    export(view, "Table: critical orders")
    settle(window)
    assert read_csv(answers.path)[1] == ["1", "order.S", "1.5"]

    click(view.details)
    settle(window)
    before = view.report.toPlainText()
    window.document.set_values({"gamma": 0.2})
    settle(window)
    assert "Eigenvalues" in before and view.report.toPlainText() != before
    assert view.report.isEnabled()


def test_a_view_that_is_slower_than_the_mouse_draws_during_a_drag(window, monkeypatch):
    plan = TimeSeries.plan

    def slow_plan(self, study, watch):
        time.sleep(0.2)
        return plan(self, study, watch)

    monkeypatch.setattr(TimeSeries, "plan", slow_plan)
    view = load(window, vaccinated_seir(), {"name": "run", "type": "trajectory"})
    results = set()
    for move in range(1500):
        window.document.set_values({"gamma": 0.1 + 1e-5 * move})
        spin(0.02)
        results.add(view.computation.result)
        if len(results) > 3:
            break
    settle(window)
    assert len(results) > 3 and view.computation.is_current
