"""One view for several values, or several operators."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.special import erfcx

import fracgui
from fracgui import InputError
from fracgui._analysis.comparison import Comparison
from tests.support import SIR, analyse, axis, difference, flow, system


def decay(**solver):
    return flow("x' = -k*x\ny' = k*x", {"x": 1, "y": 0}, 0.9, {"k": 1}, **solver)


def test_runs_follow_each_other_with_the_compared_value_first():
    compare = {"vary": "order", "values": [1, 0.5, 1]}
    result = decay(method="adaptive", step=0.5, end=3).analyse("trajectory", compare=compare)
    assert result.columns == ("order", "t", "x", "y")
    t = np.arange(7) / 2
    assert result["order"].tolist() == [1] * 7 + [0.5] * 7
    assert result["x"] == pytest.approx([*np.exp(-t), *erfcx(np.sqrt(t))], abs=1e-7)


def test_the_legend_is_sorted_and_reads_in_grey():
    values = [0.9, 0.7, 1, 0.8, 0.80001]
    result = analyse(decay(), "trajectory", compare={"vary": "order", "values": values})
    assert len(result.plots) == 2 and all(plot.lettered for plot in result.plots)
    entries = result.plots[0].legend_entries()
    assert [label[-1] for label, _, _ in entries] == [f" = {v}" for v in sorted(values)]
    assert len({line.dashes for _, _, line in entries}) == len(values)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("portrait", {"equilibria": True}),
        ("attractor", {}),
        ("bifurcation", {"axis": axis("alpha", 3, 4, 9), "measures": ["lyapunov"]}),
        ("bifurcation", {"axis": axis("alpha", 3, 4, 9), "separate": True}),
    ],
)
def test_each_compared_run_is_the_run_at_that_value(kind, settings):
    project = fracgui.example(SIR).with_solver(steps=300)
    values = [0.01, 0.002]
    both = project.analyse(kind, compare={"vary": "p", "values": values}, **settings)
    for value in values:
        alone = project.set(p=value).analyse(kind, **settings)
        assert both.columns == ("p", *alone.columns)
        for name in alone.columns:
            assert np.array_equal(both[name][both["p"] == value], alone[name])
        assert alone.tables.keys() <= both.tables.keys()
    assert both.figure().axes


def test_each_compared_run_is_judged():
    compare = {"vary": "k", "values": [0.1, 15]}
    (warning,) = decay(step=0.05, end=2).analyse("trajectory", compare=compare).warnings
    assert warning.startswith("k = 15: Step 0.05 is too coarse")
    diagram = {"axis": axis("order", 0.9, 1, 4), "compare": {"vary": "k", "values": [0.1, 60]}}
    warnings = decay(step=0.05, end=5).analyse("bifurcation", **diagram).warnings
    assert any(text.startswith("k = 60") and "coarse" in text for text in warnings)
    assert not any(text.startswith("k = 0.1") and "coarse" in text for text in warnings)


@pytest.mark.parametrize(
    ("compare", "message"),
    [
        ({"vary": "kk", "values": [1]}, "compare: 'kk' is not a parameter"),
        ({"vary": "order", "values": [1, 3]}, "compare: an order must be"),
        ({"vary": "k", "values": []}, "compare.values"),
        ({"vary": "k", "values": list(range(25))}, "past the limit of 24"),
    ],
)
def test_bad_comparisons_are_refused(compare, message):
    with pytest.raises(InputError, match=message):
        decay().analyse("trajectory", compare=compare)


@pytest.mark.parametrize("value", [0, 3e-9, 0.37, -2, 6e7])
def test_suggested_values_are_several_and_rise(value):
    values = Comparison.around(system(decay().set(k=value)), "k").values
    assert 3 <= len(values) <= 5 and all(a < b for a, b in pairwise(values))


def test_a_maps_delay_is_compared_at_whole_values():
    delayed = difference("x' = -0.1*x(t - d)", {"x": 1}, 0.9, {"d": 1})
    values = Comparison.around(system(delayed), "d").values
    assert len(values) > 1 and all(value == round(value) for value in values)


@pytest.mark.parametrize("name", ["intervals", "measures", "doubts"])
def test_a_pinned_run_keeps_its_table_whatever_its_name(name):
    pinned = {"pinned": [{"name": name, "orders": 1}]}
    project = difference("x' = r*x*(1 - x) - x", {"x": 0.3}, 0.9, {"r": 3}, pinned, steps=300)
    tables = project.analyse("bifurcation", axis=axis("r", 2, 2.5, 2), measures=["mean"]).tables
    assert tables[f"{name} (pinned)"]["x"][-1] == pytest.approx(1 - 1 / 2.5)
    assert {"intervals", "measures"} <= tables.keys()


def test_operators_are_compared_on_the_same_model():
    result = decay(method="adaptive", step=1, end=1).set(order=0.8).analyse("operator-comparison")
    assert result.columns == ("operator", "t", "x", "y")
    last = dict(zip(result["operator"][1::2], result["x"][1::2], strict=True))
    exact = {
        "derivative": 0.38694858,
        "caputo-fabrizio": 0.42784760,
        "atangana-baleanu": 0.43047479,
    }
    assert last == pytest.approx(exact, abs=1e-7)
    above_one = decay().set(order=1.5).analyse("operator-comparison")
    assert set(above_one["operator"]) == {"derivative"} and "left out" in above_one.remarks[0]


LATER = {"phases": [{"start": 2, "parameters": {"b": 0.5}, "restart": True}]}


@pytest.mark.parametrize(
    ("vary", "values", "lines", "keys"),
    [
        ("order", np.linspace(0.5, 1.4, 10).round(1).tolist(), "", {}),
        ("order.y", [1, 0.6], "", {"operator": "difference"}),
        ("a", [0.1, 30, 0.4], "", {}),  # the second blows up
        ("a", [0.1, 0.4], "", {"initial": {"x": "1 - a", "y": "a"}}),
        ("initial.x", [0.1, 0.4], "", {"initial": {"x": "1 - a", "y": "a"}}),
        ("a", [0.6, 1], "", {"orders": "a"}),
        ("a", [0.6, 1], "", {"fractal_dimension": "a"}),
        ("a", [0.2, 0.33, 1], " - y(t - a)", {}),
        ("a", [0.1, 0.4], "", {"operator": "atangana-baleanu"}),
        ("a", [0.1, 0.4], "", {"orders": "1 - a/(1 + t)"}),
        ("phase2.b", [0.1, 0.4], "", LATER),
        ("phase2.start", [1, 3], "", LATER),
    ],
)
def test_a_family_that_shares_a_batch_has_the_bits_of_single_runs(vary, values, lines, keys):
    is_map = keys.get("operator") == "difference"
    project = fracgui.Project(
        f"x' = a*x^2 - b*x\ny' = x - y{lines}",
        parameters={"a": 0.3, "b": 0.9},
        solver={"steps": 80} if is_map else {"method": "pece", "step": 0.05, "end": 4},
        **{"initial": {"x": 1, "y": 0.2}, "orders": 0.9} | keys,
    )
    both = project.analyse("trajectory", compare={"vary": vary, "values": values})
    for value in values:
        alone = project.set({vary: value}).simulate()
        for column in alone:
            np.testing.assert_array_equal(both[column][both[vary] == value], alone[column])
