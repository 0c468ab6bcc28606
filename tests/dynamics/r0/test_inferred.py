"""R0 with nothing marked, for the kinds of model whose algebra hides the infection."""

import math

import pytest

from fracgui._dynamics.findings import Kind
from fracgui._dynamics.structure.dependence import accumulators
from tests.benchmarks.own_models import age_groups
from tests.support import analyse, axis, difference, flow, kinds, system

VALUES = {"b": 0.9, "g": 0.2, "m": 0.02, "e": 0.7, "v": 0.03, "c": 0.4, "k": 0.5}
CASES = {
    "a leaky vaccine, multiplied out": (
        "S' = m - b*S*I - (v + m)*S; V' = v*S - b*V*I + b*e*V*I - m*V;"
        "I' = b*S*I + b*V*I - b*e*V*I - g*I - m*I",
        {"S": 0.9, "V": 0, "I": 0.1},
        0.9 * (0.4 + 0.3 * 0.6) / 0.22,
    ),
    "media": (
        "S' = m - (b - c*I/(k + I))*S*I - m*S; I' = (b - c*I/(k + I))*S*I - (g + m)*I",
        {"S": 0.9, "I": 0.1},
        0.9 / 0.22,
    ),
    "bacteria with net growth": (
        "S' = m - b*S*B/(k + B) - m*S; I' = b*S*B/(k + B) - g*I; B' = B*(c - e) + v*I",
        {"S": 0.9, "I": 0.1, "B": 0},
        0.9 / 0.5 * 0.03 / (0.2 * 0.3),
    ),
    "relapse, in numbers": (
        "S' = 0.02 - 0.9*S*I - 0.02*S; I' = 0.9*S*I - 0.22*I + 0.05*R; R' = 0.2*I - 0.07*R",
        {"S": 0.9, "I": 0.1, "R": 0},
        0.9 / (0.22 - 0.2 * 0.05 / 0.07),
    ),
    "no equation for S": (
        "E' = b*I - b*E*I - b*I^2 - b*I*R - k*E; I' = k*E - g*I; R' = g*I - v*R",
        {"E": 0, "I": 0.1, "R": 0},
        0.9 / 0.2,
    ),
    "no equation for S, a leaky vaccine and a square": (
        "I' = b*I - b*I^2 - e*b*I*V - (g + m)*I; V' = v - v*I - v*V - b*V*I + e*b*V*I - m*V",
        {"I": 0.01, "V": 0},
        0.9 * (1 - 0.7 * 0.6) / 0.22,
    ),
    "SIS in one equation": ("I' = b*I - b*I^2 - g*I", {"I": 0.01}, 0.9 / 0.2),
    "logistic births, multiplied out": (
        "S' = c*S + c*I - c*S*S - c*S*I - c*I*S - c*I*I - b*S*I + g*I; I' = b*S*I - (g + m)*I",
        {"S": 0.9, "I": 0.1},
        0.9 / 0.22,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_infection_is_found(case):
    equations, start, number = CASES[case]
    project = flow(equations.split(";"), start, 0.9, VALUES)
    result = project.analyse("reproduction-number")
    assert result["R0"][0] == pytest.approx(number) and not result.warnings


def test_the_survivors_of_a_map_are_no_new_infections():
    lines = ["S' = m + (1 - m)*S*exp(-b*I) - S", "I' = (1 - m)*(S*(1 - exp(-b*I)) + e*I) - I"]
    project = difference(lines, {"S": 0.9, "I": 0.1}, 1, VALUES)
    per_contact = 0.98 / (1 - 0.98 * 0.7)
    assert project.analyse("reproduction-number")["R0"][0] == pytest.approx(0.9 * per_contact)
    swept = project.analyse("sweep", axes=[axis("b", 0.1, 0.9, 3)], measures=["R0"])
    assert swept["R0"] == pytest.approx(swept["b"] * per_contact)


def test_a_fixed_infectious_period_gives_no_number_anywhere():
    lines = ["S' = m - b*S*I - m*S", "I' = b*S*I - b*exp(-m*k)*S(t - k)*I(t - k) - m*I"]
    project = flow(lines, {"S": 0.9, "I": 0.1}, 1, VALUES)
    for kind, keys in ("reproduction-number", {}), ("sweep", {"measures": ["R0"]}):
        result = analyse(project, kind, **keys)
        assert math.isnan(result.table["R0"][0]) and Kind.NO_R0 in kinds(result)


def test_the_size_of_a_population_takes_its_initial_values_along():
    lines = ["S' = -b*S*I/N", "E' = b*S*I/N - k*E", "I' = k*E - g*I", "R' = g*I"]
    project = flow(lines, {"S": 990, "E": 0, "I": 10, "R": 0}, 0.9, VALUES | {"N": 1000})
    table = project.analyse("reproduction-number").tables["sensitivity"]
    found = dict(zip(table["parameter"], table["sensitivity"], strict=True))
    assert found == {"b": 1, "N": 0, "k": 0, "g": -1}
    swept = analyse(project, "sweep", axes=[axis("N", 500, 2000, 4)], measures=["R0"])
    assert kinds(swept) == {Kind.NOT_CONSERVED}


@pytest.mark.parametrize("count", [3, pytest.param(6, marks=pytest.mark.slow)])
def test_age_groups_that_meet_in_proportion_have_the_r0_of_one(count):
    number = age_groups(count).run("r0")["R0"][0]
    assert number == pytest.approx(0.5 * 0.2 / (0.22 * 0.12), rel=1e-3)  # weights have four digits
    found = age_groups(count).run("equilibria")
    assert found["verdict"][~found["negative"]].tolist() == ["unstable", "stable"]


def test_what_is_remembered_of_a_model_is_dropped_where_a_term_vanishes():
    lines = ["S' = m - b*S*I - m*S + (1 - e)*R", "I' = b*S*I - (g + m)*I", "R' = g*I"]
    project = flow(lines, {"S": 0.9, "I": 0.1, "R": 0}, 1, VALUES)
    found = [accumulators(system(project.set(e=e))) for e in (0.7, 1, 0.8, 1)]
    assert found == [[], [2], [], [2]]


def test_a_contact_that_the_algebra_has_cut_in_pieces_is_warned_of():
    lines = ["S' = m - b*S*I - m*S", "I' = b*I*(1 - I) - e*b*I + e*b*I*(S + I) - g*I"]
    result = analyse(flow(lines, {"S": 0.9, "I": 0.1}, 1, VALUES), "reproduction-number")
    assert any("which part of e*b*I is new infection" in text for text in result.warnings)
