"""Which disease-free state R0 is taken at, and what is said when there is none. All synthetic."""

import cProfile
from dataclasses import replace

import numpy as np
import pytest

from fracgui import InputError
from fracgui._model import algebra
from fracgui._plots.description import Line
from fracgui._plots.report import Formula
from tests.support import analyse, axis, states
from tests.zoo.models import ZOO, Model
from tests.zoo.reference import marked, project_of, reproduction

CYCLING = Model(  # Rosenzweig and MacArthur's; its focus at S = 20 is stable below order 0.885
    "S' = r*S*(1 - S/K) - a*S*Y/(h + S) - beta*S*I; Y' = c*a*S*Y/(h + S) - d*Y;I' = beta*S*I - m*I",
    {"r": 1, "K": 100, "a": 1, "h": 20, "c": 1, "d": 0.5, "beta": 0.02, "m": 0.5},
    {"S": 30, "Y": 20, "I": 1},
    "I",
    {"I": "beta*S*I"},
)
RICKER = Model(
    "S' = S*(exp(r*(1 - S/K)) - 1) - beta*S*I; I' = beta*S*I - m*I",
    {"r": 1.5, "K": 100, "beta": 0.004, "m": 0.5},
    {"S": 30, "I": 1},
    "I",
    {"I": "beta*S*I"},
    operator="difference",
)
GROWING = Model(
    "N = S + I; S' = b*N - d*S - beta*S*I/N + g*I; I' = beta*S*I/N - (g + d)*I",
    {"b": 0.02, "d": 0.02, "beta": 0.5, "g": 0.2},
    {"S": 990, "I": 10},
    "I",
    {"I": "beta*S*I/N"},
)


def changed(model, initial=None, **parameters):
    model = ZOO[model] if isinstance(model, str) else model
    return replace(
        model, parameters=model.parameters | parameters, initial=model.initial | (initial or {})
    )


def number(result):
    return result.table["R0"][0]


def threshold_curve(project, *axes):
    result = analyse(project, "stability-region", axes=axes, threshold=True)
    lines = [layer for layer in result.plots[0].layers if isinstance(layer, Line)]
    return np.concatenate([line.x for line in lines]), np.concatenate([line.y for line in lines])


def test_the_other_states_are_listed_and_can_be_chosen():
    result = reproduction(ZOO["predator"])
    assert result.remarks[0] == "R₀ = 0.8: the disease cannot invade."
    assert "S = 20, Y = 16" in result.remarks[1]
    assert "S = 100, Y = 0 (unstable without infection, R₀ = 4)" in result.remarks[2]
    table = result.extra_tables["disease-free states"]
    assert table["S"] == pytest.approx([20, 0, 100]) and table["R0"] == pytest.approx([0.8, 0, 4])
    assert table["used"] == [True, False, False]

    chosen = reproduction(ZOO["predator"], disease_free={"S": 95})
    assert number(chosen) == pytest.approx(4) and "not stable" in chosen.warnings[0]
    assert chosen.report[1].right == r"\frac{K {\beta}}{m}"
    assert number(reproduction(ZOO["sir"], disease_free={"S": 3e7})) == pytest.approx(1.25)
    vaccine = reproduction(ZOO["waning-vaccine"], disease_free={"S": 2e7})
    assert number(vaccine) == pytest.approx(7 / 6)


def test_the_initial_values_choose_among_states():
    no_predator = reproduction(changed("predator", {"Y": 0}))
    assert number(no_predator) == pytest.approx(4) and "none of Y" in no_predator.warnings[0]
    for order in (1, 0.8):
        few = reproduction(replace(changed("allee-host", {"S": 900}), order=order))
        assert number(few) == 0 and "dies out" in few.warnings[0]


def test_an_outbreak_before_the_vaccine_takes_hold_is_mentioned():
    result = reproduction(changed("waning-vaccine", v=0.1))
    assert number(result) < 1 and "the number is 2.5, so an outbreak" in result.remarks[-1]


def test_everyone_may_end_up_vaccinated():
    equations = "S' = -beta*S*I/N - v*S; I' = beta*S*I/N - g*I; R' = g*I + v*S"
    model = replace(changed("sir", v=0.01), equations=equations)
    result = reproduction(model, new_infections={"I": "beta*S*I/N"})
    assert result.remarks[1].endswith("S = 0, R = 60,000,000.") and not result.warnings


def test_cycles_give_no_number_unless_the_order_damps_them():
    with pytest.raises(InputError, match=r"keep oscillating.*S = 20, Y = 32"):
        reproduction(CYCLING)
    with pytest.raises(InputError, match="keep oscillating"):
        reproduction(replace(CYCLING, order=0.97))
    damped = reproduction(replace(CYCLING, order=0.7))
    assert number(damped) == pytest.approx(0.8) and not damped.warnings
    assert "There is no Lyapunov function" in analyse(marked(CYCLING), "solvability").remarks[1]
    with pytest.raises(InputError, match="keep oscillating"):  # Lotka and Volterra's centre
        reproduction(changed("predator", {"S": 25, "Y": 20}, K=1e99))


def test_a_map_settles_only_inside_its_bounded_region():
    assert number(reproduction(RICKER)) == pytest.approx(0.8)
    for unsettled in (changed(RICKER, r=2.3), changed(RICKER, r=3), replace(RICKER, order=0.5)):
        with pytest.raises(InputError, match="keep oscillating"):
            reproduction(unsettled)


def test_populations_that_grow_or_vanish():
    with pytest.raises(InputError, match="S grows without bound"):
        reproduction(changed(GROWING, b=0.021))
    with pytest.raises(InputError, match="S grows without bound"):
        reproduction(replace(changed(GROWING, b=0.021), order=0.8))
    with pytest.raises(InputError, match="S grows without bound"):
        reproduction(changed("saturating-incidence", mu=0))
    for order in (1, 0.8):
        with pytest.raises(InputError, match="dies out"):
            reproduction(replace(changed(GROWING, b=0.019), order=order))
    balanced = reproduction(GROWING)
    indices = dict(zip(*balanced.extra_tables["sensitivity"].columns, strict=True))
    assert np.isnan([indices["b"], indices["d"]]).all() and indices["beta"] == 1
    assert "no index for b, d" in balanced.report[-1]


def test_imported_cases_leave_no_disease_free_state():
    model = replace(ZOO["sir"], equations="S' = 1 - S - S*I; I' = S*I - I + 0.01", parameters={})
    with pytest.raises(InputError, match="no equilibrium at which every infected state is zero"):
        reproduction(replace(model, initial={"S": 1, "I": 0}, new_infections={"I": "S*I"}))


def test_a_strain_invades_what_an_earlier_epidemic_left():
    model = Model(
        "S' = -S*(beta*I + b*J); I' = beta*S*I - g*I; J' = b*S*J - g*J",
        {"beta": 0.8, "b": 0.2, "g": 0.1},
        {"S": 0.999, "I": 0, "J": 0.001},
        "I",
        {"I": "beta*S*I"},
    )
    left = number(reproduction(model)) / 8
    assert left == pytest.approx(0.999 * np.exp(-2 * (1 - left)), rel=1e-6)  # the final size
    assert "in this model it is another" in reproduction(replace(model, order=0.9)).warnings[0]


def test_unequal_orders_do_not_keep_the_disease_free_total():
    project = marked(ZOO["waning-vaccine"]).set({"order.V": 0.9})
    assert "do not conserve S + V" in project.run("r0")._result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("sir", {"new_infections": {"I": "beta*S*I"}}, "not a term of its equation"),
        ("sir", {"new_infections": {"I": "new/2"}}, "not a term of its equation"),
        ("sir", {"new_infections": {"I": "g*I/2"}}, "not a term of its equation"),
        ("sir", {"new_infections": {"I": "-new"}}, "R₀"),
        ("sir", {"new_infections": {"I": "new + g*S"}}, "not zero when nobody is infected"),
        ("measles", {"new_infections": {"I": "new"}}, "not marked|not a term"),
        ("measles", {"infected": ["E"]}, "mark I as infected"),
    ],
)
def test_terms_that_make_no_sense(name, settings, words):
    result = reproduction(ZOO[name], **settings)
    assert any(part in result.warnings[0] for part in words.split("|"))
    assert np.isnan(number(result)) and not result.remarks


def test_a_contact_that_is_left_out_is_named():
    result = reproduction(ZOO["tuberculosis"], new_infections={"L": "(1 - p)*new"})
    assert "also enter I" in result.warnings[0]


def test_other_ways_to_write_the_same_term_pass():
    for term in ("I*S/N*beta", "beta*I", "0.5*S*I/6e7"):
        result = reproduction(ZOO["sir"], new_infections={"I": term})
        assert number(result) == pytest.approx(2.5) and not result.warnings


def test_a_map_can_overshoot_below_the_threshold():
    model = replace(changed("sis-one-equation", beta=0.2, g=2), operator="difference", order=0.7)
    result = reproduction(model)
    assert number(result) == pytest.approx(0.1) and "overshoot" in result.warnings[0]
    assert np.abs(states(project_of(model, steps=60))[-1]) > 10
    assert not reproduction(replace(model, order=1)).warnings


def test_formulas_are_for_the_state_that_is_used():
    def formula(model):
        block = reproduction(model).report[1]
        assert isinstance(block, Formula)
        return block.right

    assert formula(ZOO["predator"]) == r"\frac{d {\beta}}{a c m}"
    assert formula(changed("predator", d=2)) == r"\frac{K {\beta}}{m}"
    assert formula(ZOO["seasonal-at-rest"]) == formula(ZOO["sis-sum"]) == r"\frac{{\beta}}{g}"


@pytest.mark.slow
def test_the_threshold_curve_moves_to_whichever_state_is_reached():
    beta, d = threshold_curve(
        marked(ZOO["predator"]), axis("beta", 0.003, 0.02, 4), axis("d", 0.3, 2, 4)
    )
    assert d.min() < 0.5 < 1.5 < d.max()
    np.testing.assert_allclose(beta * np.minimum(100 * d, 100) / 0.5, 1, rtol=0.01)

    project = marked(ZOO["predator"], disease_free={"S": 100})
    beta, _ = threshold_curve(project, axis("beta", 0.003, 0.02, 4), axis("d", 0.3, 0.9, 4))
    np.testing.assert_allclose(beta, 0.005)
    assert "R₀ = 4 " in analyse(project, "solvability").remarks[1]


def test_the_threshold_curve_keeps_the_total():
    project = marked(ZOO["waning-vaccine"])
    beta, v = threshold_curve(project, axis("beta", 0.1, 1, 4), axis("v", 0, 0.05, 4))
    np.testing.assert_allclose(beta / 0.2 * (0.005 + 0.2 * v) / (v + 0.005), 1, rtol=0.005)
    axes = [axis("beta", 0.11, 1, 9), axis("initial.S", 1e7, 6e7, 7)]
    beta, s = threshold_curve(project, *axes)
    np.testing.assert_allclose(beta * s / 6e7 * 7 / 3, 1, rtol=0.005)
    found = project.analyse("stability-region", axes=axes, equilibrium="disease-free")
    invades = found["beta"] * found["initial.S"] / 6e7 * 7 / 3 > 1
    assert found["verdict"].tolist() == np.where(invades, "unstable", "marginal").tolist()


@pytest.mark.slow
def test_the_threshold_curve_with_two_attracting_states():
    project = marked(changed("allee-host", {"S": 2000}))
    beta, least = threshold_curve(project, axis("beta", 1e-5, 1e-4, 4), axis("A", 500, 4000, 4))
    assert least.max() < 2060  # above it the host dies out, and R0 is zero
    np.testing.assert_allclose(beta[least < 1940], 4e-5, rtol=1e-6)


def test_r0_and_its_formula_can_be_profiled():
    algebra._formulas.clear()
    project = marked(ZOO["sir"])
    result = cProfile.Profile().runcall(project.run, "r0", threads=1)
    assert result["R0"][0] == pytest.approx(2.5) and r"\beta" in result.report
