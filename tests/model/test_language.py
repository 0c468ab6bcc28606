import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from fracgui import InputError
from fracgui._export.typesetting import typeset
from fracgui._model.constants import separated
from fracgui._model.functions import FUNCTIONS
from fracgui._model.latex import equation_sides, expression_latex
from fracgui._model.lexer import EquationError
from fracgui._model.model import parse_model
from fracgui._model.native import undelayed_jacobian_program, undelayed_rates_program
from fracgui._model.symbols import symbol
from fracgui._operators.caputo import CAPUTO
from fracgui._solvers.fixed_step.programs import programs_of


def rate(text, x=0.7, t=0.0, **parameters):
    model = parse_model((f"x' = {text}",))
    given = {symbol(name): value for name, value in parameters.items()}
    return undelayed_rates_program(model)([x], [given[symbol(p)] for p in model.parameters], t)[
        0, 0
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("1 − 2·3 × 4 ÷ 8", -2),
        ("2x² + x⁻¹", 2 * 0.49 + 1 / 0.7),
        ("2.5 × 10⁻³", 0.0025),
        ("3 (x + 1)(x - 1)", 3 * (0.49 - 1)),
        ("|x - 1| + |-|x||", 1),
        ("√x", math.sqrt(0.7)),
        ("x.^2 .* 2.", 0.98),
        ("[1 + {x}] * 2;  # a comment", 3.4),
        ("if(0 < x < 0.5, 1, 2) + (x ≥ 0.7 and x ≠ 1)", 3),
        ("max(1, x, 3) - min(x, 2)", 2.3),
        ("mod(-1, 3) + sign(-x) + heaviside(x)", 2),
        ("gamma(5) + Γ(0.5)^2 - π", 24),
        ("x(t) + ln(exp(2))", 2.7),
    ],
)
def test_expression_values(text, expected):
    assert rate(text) == pytest.approx(expected, rel=1e-14)


def test_names_that_other_languages_reserve_are_parameters():
    values = {"I": 1, "E": 2, "S": 3, "N": 4, "lambda": 5, "beta": 6, "gamma": 3, "e": 7}
    assert rate("I + E + S + N + lambda + beta + gamma*gamma(gamma) + e + t", t=9, **values) == 43


def test_greek_and_ascii_spellings_are_one_symbol():
    model = parse_model(("x' = β₁ + beta1 + beta_1 + 𝛽_{1} + µ + mu + ς + σ",))
    assert model.parameters == ("β₁", "µ", "ς", "σ")


@pytest.mark.parametrize(
    "left", ["S'", "S′(t)", "dS/dt", "d S(t) / d t", "Ṡ", "D^q S", "D^0.9 S(t)", "ΔS", "d^α S/dt^α"]
)
def test_left_sides(left):
    assert parse_model((f"{left} = −β(1 − S)",)).states == ("S",)


def test_definitions_come_in_any_order_and_models_pickle():
    model = pickle.loads(pickle.dumps(parse_model(("x' = a", "% MATLAB", "a = 2 b", "", "b = x"))))
    assert undelayed_rates_program(model)([3.0])[0, 0] == 6


@pytest.mark.parametrize(
    ("lines", "line", "column", "cause"),
    [
        (["x' = 1", "y' = (x + 2"], 2, 6, "never closed"),
        (["x' = x +* 2"], 1, 9, "expected a number"),
        (["x' = sinn(x)"], 1, 6, "did you mean 'sin'"),
        (["x' = sin(x, 1)"], 1, 6, "takes 1 argument"),
        (["x' = sin x"], 1, 6, "brackets"),
        (["x' = 1/2x"], 1, 9, "above or below"),
        (["x' = x(t/2)"], 1, 6, "a delay is written"),
        (["x' = y", "y' = x(t - y)"], 2, 6, "delay must be constant"),
        (["x' = x % 2"], 1, 8, "mod"),
        (["x' = 1", "x' = 2"], 2, 1, "already given on line 1"),
        (["a = a + 1", "x' = a"], 1, 1, "defined by itself"),
        (["t = 1"], 1, 1, "built in"),
        (["x + 1 = 2"], 1, 1, "left side"),
        (["a = 1"], 1, 1, "at least one line"),
        (["x' = 9^9^9^9"], 1, 9, "too large"),
        (["x' = 1/0"], 1, 7, "divides by zero"),
        (["x' = __import__('os')"], 1, 6, "no meaning"),
        (["x' = x.real"], 1, 7, "expected an operator"),
        (["x' = " + "(" * 60 + "x" + ")" * 60], 1, 57, "limit of 50"),
    ],
)
def test_errors_point_at_the_place(lines, line, column, cause):
    with pytest.raises(EquationError, match=cause) as caught:
        parse_model(tuple(lines))
    assert (caught.value.line, caught.value.column) == (line, column)


def test_a_run_together_product_gets_a_hint():
    assert "β*S*I" in parse_model(("S' = -βSI", "I' = βSI")).hints()[0]


def test_long_sums_and_towers_of_definitions_stay_cheap():
    assert rate("+".join(["x"] * 2000), x=1) == 2000
    tower = ["a0 = x", *(f"a{i + 1} = (a{i} + a{i})/2" for i in range(300)), "x' = a300"]
    assert undelayed_jacobian_program(parse_model(tuple(tower)))([0.3])[0, 0] == 1


def test_a_model_at_the_limit_of_states():
    model = parse_model(tuple(f"x{i}' = -x{i} + sin(x{(i + 1) % 100})" for i in range(100)))
    x = np.linspace(0, 1, 100)
    expected = np.roll(np.diag(np.cos(x)), -1, axis=0) - np.eye(100)
    np.testing.assert_allclose(undelayed_jacobian_program(model)(x).reshape(100, 100), expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(FUNCTIONS))
@pytest.mark.parametrize("x", [0.31, 0.83])
def test_every_function_and_its_derivative(name, x):
    arguments = ("x", "1 - x^2", "3 x")[: len(FUNCTIONS[name].partials)]
    model = parse_model((f"x' = {name}({', '.join(arguments)})",))

    def plain(x):
        return FUNCTIONS[name].apply(*(x, 1 - x * x, 3 * x)[: len(arguments)])

    assert undelayed_rates_program(model)([x])[0, 0] == pytest.approx(plain(x), rel=1e-13)
    slope = (plain(x + 1e-6) - plain(x - 1e-6)) / 2e-6
    assert undelayed_jacobian_program(model)([x])[0, 0] == pytest.approx(slope, rel=1e-7, abs=1e-9)
    assert typeset(expression_latex(model.undelayed_rates[0]), 16) is not None


expressions = st.recursive(
    st.sampled_from(["x", "y", "a", "2", "0.5"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({} / (2 + {}**2))".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh", "atan", "-"]), inner),
        st.builds("((2 + cos({}))**sin({}))".format, inner, inner),
    ),
    max_leaves=8,
)


@pytest.mark.slow
@given(expressions, expressions)
def test_taking_out_the_constant_parts_changes_no_bit(varying, other):
    fixed = other.replace("x", "a").replace("y", "pi")
    model = parse_model((f"x' = ({varying})*exp({fixed}) + {fixed}*sin(t)", f"y' = a + {fixed}"))
    programs = programs_of(model.undelayed_rates, (), model.states, model.parameters)
    x, p = [[0.4, -1.3]] * 2, np.array([[0.9], [-2.5]])
    assert programs.constants
    found = programs.rates(x, programs.completed(p), 0.3)
    np.testing.assert_array_equal(found, undelayed_rates_program(model)(x, p, 0.3))


def test_a_constant_part_is_taken_whole_and_once():
    model = parse_model(("x' = (a^q + b)*x - x/(a^q + b) + a*b*x + exp(a*t)",))
    (constant,) = separated(model.undelayed_rates, model.parameters).constants.values()
    assert expression_latex(constant) == expression_latex(model.expression("a^q + b"))


@pytest.mark.slow
@given(expressions)
def test_values_and_jacobians_agree_with_sympy(text):
    model = parse_model((f"x' = {text}", "y' = a"))
    peer, point = sympy.sympify(text), {"x": 0.4, "y": -1.3, "a": 0.9}
    expected = [float(e.subs(point)) for e in (peer, peer.diff("x"), peer.diff("y"))]
    found = [
        undelayed_rates_program(model)([0.4, -1.3], [0.9])[0, 0],
        *undelayed_jacobian_program(model)([0.4, -1.3], [0.9])[0, :2],
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13)


pieces = st.sampled_from(
    [*"xyt'=()+-*/^,.|²√<#0 9eβ_\\{}", "sin", "if", "1e999", "d", "/dt", "and", "x' = "]
)


@given(
    st.lists(
        st.one_of(st.lists(pieces, max_size=14).map("".join), st.text(max_size=12)), max_size=3
    )
)
def test_any_text_gives_a_model_or_a_message(lines):
    for candidate in (lines, [f"x' = {line}" for line in lines[:1]]):
        try:
            model = parse_model(tuple(candidate))
        except InputError as error:
            assert "line" in str(error)
        else:
            point = np.ones(len(model.states)), np.ones(len(model.parameters))
            assert undelayed_jacobian_program(model)(*point).size == len(model.states) ** 2
            assert equation_sides(model, CAPUTO, True)


def slope(text, x):
    return undelayed_jacobian_program(parse_model((f"x' = {text}",)))([x])[0, 0]


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("x*(1 - 0.5/(1 + exp(-(x - 1000))))", 0, 1),
        ("x/(1 + exp(-50*(x - 1000)))^2", 3, 0),
        ("x/(1 + 10^(400 - x))", 3, 0),
        ("x + 1/cosh(x)", 800, 1),
        ("x + 1/(1 + x^400)", 20, 1),
        ("x + sqrt(max(x - 2, 0))", 1, 1),
        ("x + max(x - 2, 0)^0.3", 1, 1),
        ("max(sqrt(x), 1 + x)", 0, 1),
        ("-x*sqrt(x)", 0, 0),
        ("x + sqrt(x)*heaviside(x - 1)", 0, 1),
        ("x + asin(min(x, 1))", 2, 1),
    ],
)
def test_a_slope_is_not_lost_to_zero_times_infinity(text, x, expected):
    assert slope(text, x) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("text", ["sqrt(x)", "sqrt(x)*sqrt(x)", "1/(1 + (2/x)^1.5)", "x^0.5"])
def test_a_slope_that_the_chain_rule_cannot_give_is_not_made_up(text):
    assert not math.isfinite(slope(text, 0))


@pytest.mark.parametrize(
    "text",
    ["sign(#)", "heaviside(#)", "# > 1", "# != 1", "if(#, 1, 2)", "#^0", "1^#", "x > 0 and # > 0"],
)
def test_an_undefined_part_makes_the_whole_undefined(text):
    assert math.isnan(rate(text.replace("#", "sqrt(-x)")))


def test_a_part_that_is_not_needed_may_be_undefined():
    assert rate("if(x < 0, sqrt(-x), 2) + (x < 0 and log(-x) > 0) + (x > 0 or log(-x) > 0)") == 3
