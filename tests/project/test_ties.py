"""Values that are expressions: in files, through the API, and as edits."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from fracgui import InputError
from fracgui._analysis.run_names import current_name
from fracgui._project import edits, tying
from fracgui._project.resolve import (
    study_of,
    system_of,
    unused_parameters,
    validate,
    with_variant,
)
from fracgui._project.schema import Variant
from fracgui._project.sliders import axis_over, slider_range
from fracgui._project.storage import from_json, to_json
from tests.support import axis, difference, flow, series, states, unknown, with_keys

SIR = "S' = -beta*S*I/N\nI' = beta*S*I/N - mu*I"


def tied():
    parameters = {"beta": "R0*mu", "mu": "rate^alpha", "rate": "1/7.5", "alpha": 0.9}
    parameters |= {"R0": 3, "N": 100}
    return flow(SIR, {"S": "N - 5", "I": 5}, "alpha", parameters, step=0.1, end=30)


def by_hand(alpha=0.9, R0=3, N=100):
    mu = (1 / 7.5) ** alpha
    parameters = {"beta": R0 * mu, "mu": mu, "N": N}
    return flow(SIR, {"S": N - 5, "I": 5}, alpha, parameters, step=0.1, end=30)


def present(project):
    return tying.present_values(system_of(project))


@pytest.mark.parametrize("changes", [{}, {"alpha": 0.7}, {"N": 1000, "R0": 1.5}])
def test_ties_follow_what_is_set(changes):
    project = tied().set(changes)
    np.testing.assert_allclose(states(project), states(by_hand(**changes)), rtol=1e-11)
    assert tying.ties_of(project._value) == tying.ties_of(tied()._value)
    assert project.to_dict()["parameters"]["rate"] == "1/7.5"


def test_an_order_that_is_a_name_is_set_through_it():
    assert tied().set(order=0.7).to_dict() == tied().set(alpha=0.7).to_dict()
    with pytest.raises(InputError, match="order is tied to 'alpha/2'"):
        with_keys(tied(), orders="alpha/2").set(order=0.7)


def test_a_number_unties_and_frees_what_only_the_tie_used():
    untied = tied().set({"initial.S": 50}, beta=0.2, R0=9).to_dict()
    assert untied["initial"]["S"] == 50 and untied["parameters"]["beta"] == 0.2
    assert "R0" not in untied["parameters"]
    with pytest.raises(InputError, match="expected a number"):
        tied().set(beta="2*mu")


@pytest.mark.parametrize(
    ("vary", "name", "low", "high"),
    [("alpha", "alpha", 0.7, 1), ("order", "alpha", 0.7, 1), ("N", "N", 50, 500)],
)
def test_ties_follow_a_sweep(vary, name, low, high):
    keys = {"measures": ["max"], "variable": "I", "transient": 0}
    swept = tied().analyse("sweep", axes=[axis(vary, low, high, 4)], **keys)
    peaks = [states(by_hand(**{name: value}))[:, 1].max() for value in swept[vary]]
    np.testing.assert_allclose(swept["max"], peaks, rtol=1e-4)


def test_ties_follow_a_fit():
    cases = states(by_hand(alpha=0.8, N=150))[::10, 1]
    project = with_keys(tied(), data=[series("cases", list(range(31)), cases.tolist())])
    unknowns = [unknown("alpha", 0.6, 1), unknown("N", 50, 400)]
    fit = project.analyse(
        "fit", targets=[{"series": "cases", "to": "I"}], unknowns=unknowns, starts=1
    )
    np.testing.assert_allclose(fit["estimate"], [0.8, 150], rtol=1e-3)


@pytest.mark.parametrize(
    ("quantity", "text", "reason"),
    [
        ("mu", "mu^alpha", "tied to itself"),
        ("rate", "beta/2", "in a circle"),
        ("R0", "2*S", "not on the state 'S'"),
        ("initial.I", "N - S", "initial.I: it may depend on parameters, but not on the state"),
        ("R0", "2 + sin(t)", "may not depend on t"),
        ("R0", "sqrt(5 - N)", "has no value"),
        ("R0", "2^order", "'order' is no parameter"),
        ("R0", "2^q", "is tied to 'alpha'"),
        ("order", "N", "an order must be"),
        ("order", "alpha + 0.2*sin(t)", "at most 1 at all times"),
        ("history.I", "N(t - 1)", "only the equations can hold a delay"),
        ("fractal_dimension", "R0", "at most 1"),
    ],
)
def test_a_tie_without_meaning_is_refused(quantity, text, reason):
    with pytest.raises(InputError, match=re.escape(reason)):
        tying.with_written(tied()._value, quantity, text)


def test_a_history_without_a_value_is_refused():
    with pytest.raises(InputError, match=r"history\.x has no value"):
        flow("x' = -x(t - 1)", {"x": 1}, keys={"history": {"x": "sqrt(t)"}})


@pytest.mark.parametrize(
    ("quantity", "text", "new"),
    [
        ("order", "nu", {"nu": 0.9}),
        ("order", "a + b*sin(t)", {"a": 0.9, "b": 0.1}),
        ("initial.S", "total - 5", {"total": 100}),
        ("N", "1/density", {"density": 0.01}),
        ("N", "-exp(2)*k", {"k": -100 / math.exp(2)}),
        ("N", "100^q", {"q": 0.9}),
        ("fractal_dimension", "d", {"d": 1}),
    ],
)
def test_new_names_get_values_that_suit(quantity, text, new):
    before = by_hand()._value
    after = tying.with_written(before, quantity, text)
    added = {k: v for k, v in after.parameters.items() if k not in before.parameters}
    assert added == pytest.approx(new, rel=1e-9)
    assert tying.ties_of(after)[quantity] == text


def test_a_named_order_takes_over_its_slider_and_its_phases():
    phases = [{"start": 10, "orders": {"S": 0.7, "I": 0.7}}]
    before = with_keys(by_hand(), phases=phases, ranges={"order": [0.6, 1]}, sliders=["order"])
    named = tying.with_named_order(before._value, "order", "alpha")
    assert named.ranges == {"alpha": (0.6, 1)} and named.sliders == ("alpha",)
    assert named.phases[0].parameters == {"alpha": 0.7}
    np.testing.assert_array_equal(states(before._of(named)), states(before))


def test_an_exponent_of_the_model_is_offered_as_the_name_of_an_order():
    project = flow("x' = -mu^alpha*x", {"x": 1}, 0.8, {"mu": 2, "alpha": 0.5})._value
    assert tying.order_names(project, "order") == ["alpha", "q"]
    assert tying.with_named_order(project, "order", "alpha").parameters["alpha"] == 0.8


def test_a_parameter_set_moves_a_named_order_without_untying_it():
    applied = with_variant(tied()._value, Variant("slow", orders=0.6))
    assert applied == tied().set(alpha=0.6)._value


def test_editing_the_equations_keeps_ties_or_says_why_not():
    before = tying.with_written(tied()._value, "history.I", "seed*exp(t)")
    lines = ["S' = -beta*S*I/N", "I' = beta*S*I(t - tau)/N - mu*I"]
    delayed = edits.with_equations(before, lines)
    assert tying.ties_of(delayed) == tying.ties_of(before) and delayed.parameters["tau"] == 1
    without = edits.with_equations(delayed, ["S' = -mu*S"])
    assert without.parameters.keys() == {"mu", "rate", "alpha", "N"} and not without.history
    assert edits.with_equations(without, lines, [delayed]) == delayed
    clash = edits.with_equations(delayed, [*lines, "N = S + I"])
    assert clash.model.equations == tuple(lines)
    assert str(edits.draft_problem(clash)).startswith("initial.S: it may depend on parameters")


def test_a_pinned_run_keeps_every_key_and_is_named_for_what_differs():
    keys = {"history": {"x": "1 + t"}, "fractal_dimension": 0.9}
    first = flow("x' = -k*x(t - 1)", {"x": "2*k"}, 0.9, {"k": 1}, keys, start=1)._value
    second = edits.with_operator(edits.with_pin(first), "atangana-baleanu")
    assert second.pinned[0].name == "Caputo, q = 0.9"
    assert current_name(study_of(second)) == "Atangana–Baleanu, q = 0.9"
    third = edits.with_pin(second)
    third = structs.replace(third, model=structs.replace(third.model, at_start="continuous"))
    assert "continuous start" in current_name(study_of(third))
    for quantity, value in (("history.x", ""), ("fractal_dimension", 1.0), ("initial.x", 3.0)):
        third = tying.with_written(third, quantity, value)
    pinned = [system for _, system in study_of(from_json(to_json(third))).pinned]
    assert pinned == [system_of(first), system_of(second)]


def test_a_run_pinned_by_an_earlier_release_gains_no_fractal_dimension():
    project = edits.with_pin(by_hand()._value)
    old = structs.replace(project.pinned[0], fractal_dimension=None, history=None)
    project = structs.replace(project, pinned=(old,), fractal_dimension=0.8)
    assert study_of(project).pinned[0][1] == system_of(by_hand()._value)


def test_sliders_keep_within_what_is_allowed():
    project = with_keys(tied(), ranges={"alpha": [0.6, 1.8]})._value
    for operator, highest in (("derivative", 1.8), ("caputo-fabrizio", 1)):
        changed = edits.with_operator(project, operator)
        assert slider_range(changed, system_of(changed), "alpha", 0.9) == (0.6, highest)
    varying = with_keys(tied(), orders="alpha + 0.05*sin(t)")._value
    assert slider_range(varying, system_of(varying), "alpha", 0.9) == pytest.approx(
        (0.05, 0.95), abs=0.003
    )
    delayed = difference("x' = -x(t - d)/9", {"x": 1}, 0.9, {"d": 3})._value
    assert axis_over(delayed, "d", 500).values().tolist() == list(range(11))


ENTRIES = st.tuples(
    st.sampled_from(
        ["beta", "mu", "N", "a", "b", "order", "initial.S", "history.I", "fractal_dimension"]
    ),
    st.sampled_from(
        [0.8, 1.0, 3.0, "a", "α", "alpha^2", "a*b", "1/β", "N - 5", "mu", "S", "b + t/99"]
    ),
)


@settings(max_examples=30)
@given(st.lists(ENTRIES, max_size=6))
def test_any_entries_give_a_reason_or_a_project_whose_ties_hold(entries):
    project = by_hand()._value
    for quantity, value in entries:
        if quantity in present(project):
            try:
                changed = tying.with_written(project, quantity, value)
                validate(changed)
            except InputError as error:
                assert str(error)
            else:
                project = changed
    assert from_json(to_json(project)) == project and not unused_parameters(project)
    assert system_of(edits.with_values(project, {})) == system_of(project)
    assert system_of(edits.with_equations(project, project.model.equations)) == system_of(project)
    values = present(project)
    names = values | {"t": 0, "β": values["beta"], "α": values.get("alpha")}
    names["alpha"] = names["α"] = values.get("alpha", values.get("α"))
    for quantity, text in tying.ties_of(project).items():
        if not quantity.startswith("history"):
            assert values[quantity] == pytest.approx(eval(text.replace("^", "**"), names))
