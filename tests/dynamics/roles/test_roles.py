"""One reading of a model's roles, and the defaults that follow from it."""

import msgspec
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.comparison import Comparison
from fracgui._analysis.control.view import Control
from fracgui._analysis.fitting.settings import Target, Unknown
from fracgui._analysis.registry import OFFERS
from fracgui._analysis.sensitivity.inputs import Input
from fracgui._dynamics.roles.parameters import Role, role_of
from fracgui._dynamics.roles.states import main_infected
from fracgui._project.resolve import study_of
from fracgui._project.sliders import axis_over
from tests.support import flow, system

MASKS = "S' = m - (1 - u*e)*b*S*I - m*S\nI' = (1 - u*e)*b*S*I - (g + m)*I"
MOSQUITOES_FIRST = """
{sv}' = d*M - a*{sv}*{ih}/N - d*{sv}
{iv}' = a*{sv}*{ih}/N - d*{iv}
{sh}' = m*N - b*{sh}*{iv}/N - m*{sh}
{ih}' = b*{sh}*{iv}/N - (g + m)*{ih}
R' = g*{ih} - m*R
"""


def masks(u=0.9, e=0.85):
    rates = {"b": 2, "g": 0.2, "m": 0.05, "u": u, "e": e}
    return flow(MASKS, {"S": 0.99, "I": 0.01}, 1, rates, end=100)


def vector_host(sv="S_v", iv="I_v", sh="S_h", ih="I_h"):
    rates = {"a": 0.3, "b": 0.3, "d": 0.1, "g": 0.1, "m": 0.01, "M": 3000, "N": 1000}
    initial = {sv: 2990, iv: 10, sh: 999, ih: 1, "R": 0}
    return flow(MOSQUITOES_FIRST.format(sv=sv, iv=iv, sh=sh, ih=ih), initial, 1, rates, end=100)


def entries_in(value):
    """Every object in some settings."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for each in value if isinstance(value, list | tuple) else ():
        yield from entries_in(each)


def new_view(title, project):
    return msgspec.to_builtins(OFFERS[title].suggested(title, study_of(project._value)))


@pytest.mark.parametrize(
    ("term", "role"),
    [
        ("(1 - p)*b*S*I", Role.SHARE),
        ("(1 - q - p)*b*S*I", Role.SHARE),
        ("(1 - (q + p))*b*S*I", Role.SHARE),
        ("(1 - q*p)*b*S*I", Role.SHARE),
        ("(1 - q/p)*b*S*I", Role.RATE),
        ("S*(1 - exp(-p*I))", Role.RATE),
        ("b*S*I/(1 + p*I)", Role.AMPLITUDE),
        ("b*(1 + p*cos(t))*S*I", Role.AMPLITUDE),
        ("b*S*I/p", Role.SIZE),
        ("b*S*I(t - p)", Role.DELAY),
    ],
)
def test_a_parameter_is_known_by_its_place(term, role):
    values = {"b": 0.5, "g": 0.1, "p": 0.3, "q": 0.2}
    project = flow(f"S' = -{term}\nI' = {term} - g*I", {"S": 0.9, "I": 0.1}, 1, values)
    assert role_of(system(project), "p") == role


@given(st.floats(0, 1), st.sampled_from(["u", "e"]))
@example(1e-308, "u")
def test_no_range_of_a_share_passes_1(value, name):
    project = masks(**{name: value})
    own = system(project)
    axes = (GridAxis.around(own, name, 5), axis_over(project._value, name, 5))
    ends = [end for each in axes for end in (each.start, each.end)]
    for kind in (Input, Unknown, Control):
        ends += [kind.around(own, name).low, kind.around(own, name).high]
    assert all(0 <= end <= 1 for end in (*ends, *Comparison.around(own, name).values))


@pytest.mark.parametrize("title", OFFERS)
def test_no_new_view_sweeps_a_share_past_1_or_shows_the_mosquitoes(title):
    for entry in entries_in(new_view(title, masks())):
        if entry.get("vary") in ("u", "e", "initial.S"):
            assert 0 <= entry["from"] <= 1 and 0 <= entry["to"] <= 1
    view = new_view(title, vector_host())
    assert view.get("variable", "I_h") == "I_h" and "I_v" not in view.get("variables", ())


@pytest.mark.parametrize(
    ("title", "key", "shown"),
    [
        ("Phase portrait", "variables", ("S_h", "I_h")),
        ("3D attractor", "variables", ("S_h", "I_h", "R")),
        ("Compare operators", "variables", ("S_h", "I_h", "R")),
        ("Chaos measures", "variable", "I_h"),
        ("Chaos along an axis", "variable", "I_h"),
        ("Two-parameter map", "variable", "I_h"),
        ("Basins of attraction", "variable", "I_h"),
    ],
)
def test_views_of_the_first_states_pass_over_the_mosquitoes(title, key, shown):
    view = new_view(title, vector_host())
    assert view[key] == shown
    assert not any(axis["vary"].endswith("_v") for axis in view.get("axes", ()))
    assert key not in new_view(title, masks())


@pytest.mark.parametrize(
    "names", [("Sv", "Iv", "Sh", "Ih"), ("X", "Y", "U", "W"), ("S", "I", "H", "J")]
)
def test_hosts_are_those_who_recover_whatever_they_are_called(names):
    study = study_of(vector_host(*names)._value)
    assert main_infected(study) == Target.suggested(study, ()).to == names[3]


def test_males_are_no_mosquitoes():
    equations = [
        f"S_{a}' = -b*S_{a}*I_{b} + g*I_{a}\nI_{a}' = b*S_{a}*I_{b} - g*I_{a}"
        for a, b in ("mf", "fm")
    ]
    initial = {"S_m": 0.9, "I_m": 0.1, "S_f": 1, "I_f": 0}
    project = flow("\n".join(equations), initial, 1, {"b": 0.5, "g": 0.1})
    assert main_infected(study_of(project._value)) == "I_m"
