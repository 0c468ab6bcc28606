"""Flows, the inferred infection, slips and the flow diagram."""

import json
import random
import re
from itertools import combinations

import numpy as np
import pytest

import fracgui
from fracgui._dynamics.compartments.infection import Infection, completed
from fracgui._dynamics.compartments.inference import transmission_of
from fracgui._dynamics.compartments.routes import routes_of
from fracgui._dynamics.compartments.slips import slips_in
from fracgui._dynamics.structure.terms import evaluated
from fracgui._errors import InputError
from fracgui._model.model import parse_model
from fracgui._model.symbols import symbol
from fracgui._plots.description import Area, Caption, Line
from fracgui._project.library import builtin_paths
from tests.support import analyse
from tests.zoo import reference
from tests.zoo.generator import draw
from tests.zoo.models import ZOO

# These two ask whether one strain can invade another, which the equations cannot tell.
INVASIONS = ("invading-strain", "superinfection")
MODELS = [model for name, model in ZOO.items() if name not in INVASIONS]
MODELS += [draw(seed).model for seed in range(12)]


def parsed(text):
    return parse_model(tuple(text.split("; ")))


def project(text, initial=None, **given):
    model = parsed(text)
    initial = dict.fromkeys(model.states, 0.0) | (initial or {})
    parameters = dict.fromkeys(model.parameters, 0.5) | given
    return fracgui.Project(model.lines, parameters=parameters, initial=initial)


def shipped():
    paths = [
        p for folder in ("models", "gallery", "lessons") for p in builtin_paths(folder).values()
    ]
    return {tuple(json.loads(path.read_bytes())["model"]["equations"]) for path in paths}


def anywhere(model):
    values = random.Random(1)
    names = (*model.states, *model.parameters, "t", "pi")
    return {symbol(name): values.uniform(0.2, 0.9) for name in names}


def value(model, text):
    return evaluated([model.expression(text)], anywhere(model))[0]


def test_the_flows_add_up_to_the_equations():
    for lines in {*shipped(), *(tuple(model.lines) for model in MODELS)}:
        model = parse_model(lines)
        rates = dict.fromkeys([None, *range(len(model.states))], 0.0)
        for route in routes_of(transmission_of(model)):
            rates[route.source] -= value(model, route.text)
            rates[route.target] += value(model, route.text)
        exact = evaluated(model.undelayed_rates, anywhere(model))
        assert list(rates.values())[1:] == pytest.approx(exact, abs=1e-12), lines


def test_the_infection_is_inferred_whatever_the_letters_and_their_order():
    for seed, known in enumerate(MODELS):
        states = reference.state_names(known)
        shuffle = random.Random(seed)
        numbers = shuffle.sample(range(len(states)), len(states))
        other = {state: f"w{number}" for state, number in zip(states, numbers, strict=True)}

        def renamed(text, other=other):
            return re.sub(r"[A-Za-z]\w*", lambda name: other.get(name[0], name[0]), text)

        lines = [renamed(line) for line in shuffle.sample(known.lines, len(known.lines))]
        model = parse_model(tuple(lines))
        found = completed(model, Infection())
        # Without its letter, quarantine may not be told from recovery, and R0 does not need it.
        optional = {other[state] for state in states if state[0] in "QR"}
        assert set(found.infected) ^ set(renamed(known.infected).split()) <= optional, lines
        terms = {state: value(model, text) for state, text in found.new_infections}
        exact = {other[s]: value(model, renamed(text)) for s, text in known.new_infections.items()}
        assert terms == pytest.approx(exact), lines
        as_written = completed(parse_model(tuple(known.lines)), Infection())
        assert set(as_written.infected) == set(known.infected.split())


@pytest.mark.parametrize("name", ["ross-macdonald", "hiv-in-host", "two-strains"])
def test_r0_needs_no_settings(name):
    result = reference.project_of(ZOO[name]).analyse("reproduction-number")
    assert result["R0"][0] == pytest.approx(reference.closed_r0(ZOO[name]), rel=1e-9)
    assert not result.warnings


@pytest.mark.parametrize(
    ("name", "key"), [*zip(INVASIONS, ["new_infections", "infected"], strict=True)]
)
def test_what_is_given_wins_and_the_rest_follows_it(name, key):
    model = ZOO[name]
    given = {"infected": ["I"], "new_infections": model.new_infections}
    result = reference.project_of(model).analyse("reproduction-number", **{key: given[key]})
    assert result["R0"][0] == pytest.approx(reference.closed_r0(model), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "infected", "entered"),
    [
        ("V' = p*I - c*V - k*T*V; T' = s - d*T - k*T*V; I' = k*T*V - a*I", "V I", "I"),
        (
            "x' = 1 - b*x*v; y' = (1 - u)*b*x*v - y - p*y*z; v' = k*y - v; z' = c*y*z - z",
            "y v",
            "y",
        ),
        ("S' = L - b*S*I; I' = b*exp(-m*d)*S(t - d)*I(t - d) - g*I", "I", "I"),
        ("S' = L - b*S*I - m*S; I' = b*S*I + r*R - g*I; R' = g*I - (r + m)*R", "I R", "I"),
        ("S' = -b*S*I; I' = b*(S + k*R)*I - g*I; R' = g*I - k*b*R*I", "I", "I"),
        ("S' = S*exp(-b*I) - S + g*I; I' = S*(1 - exp(-b*I)) - g*I", "I", "I"),
        ("S' = L - (b*I + m)*S; I' = (b*S - g - m)*I", "I", "I"),
    ],
)
def test_less_usual_forms(text, infected, entered):
    found = completed(parsed(text), Infection())
    assert found.infected == tuple(infected.split())
    assert list(dict(found.new_infections)) == [entered]
    assert not slips_in(parsed(text))


def test_other_systems_have_no_infection():
    others = [fracgui.example(name) for name in ("lorenz", "rossler", "chua", "henon", "logistic")]
    others.append(project("x' = a*x - b*x*y; y' = d*x*y - c*y"))
    others.append(project("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y"))
    for each in others:
        with pytest.raises(InputError, match="no infection was found"):
            each.analyse("reproduction-number")


def test_other_readings_are_named_with_their_numbers():
    vertical = "S' = m - p*m*I - b*S*I - m*S; I' = b*S*I + p*m*I - (g + m)*I"
    result = project(vertical, {"S": 1}, b=2).analyse("reproduction-number")
    assert result["R0"][0] == pytest.approx(2 / 0.75)
    assert "Papers that count it have R₀ = 2.25" in result.warnings[0]

    model = ZOO["cholera"]
    remarks = " ".join(analyse(reference.project_of(model), "reproduction-number").remarks)
    assert "infected states I, B; new infections beta*S*B/(K + B) into I" in remarks
    assert f"have R₀ = {reference.closed_r0(model) ** 0.5:.4g}" in remarks

    waning = project("S' = -b*S*I; I' = b*S*I - g*I; X' = g*I - w*X; Y' = w*X", {"S": 1, "X": 1})
    assert "If they are immune, R₀ = 1" in waning.analyse("reproduction-number").warnings[0]


@pytest.mark.parametrize(
    ("right", "wrong", "expected"),
    [
        ("R' = gamma*I", "R' = gama*I", "Did you mean gamma?"),
        ("R' = gamma*I", "R' = gamma*i", "Did you mean I?"),
        ("- gamma*I", "- gamma*i", "Did you mean I?"),
        ("-beta*S*I", "-beta*s*I", "Did you mean S?"),
        ("-beta*S*I", "-Beta*S*I", "Did you mean beta?"),
        ("-beta*S*I", "-beta*S*I/N", "beta*S*I/N leaves S, but beta*S*I arrives in E"),
        ("E' = beta*S*I", "E' = beta*S*E", "beta*S*I leaves S, but beta*S*E arrives in E"),
        ("I' = sigma*E", "I' = delta*E", "sigma*E leaves E, but delta*E arrives in I"),
        ("R' = gamma*I", "R' = gamma*E", "gamma*I leaves I, but gamma*E arrives in R"),
        ("R' = gamma*I", "R' = -gamma*I", "Is a sign wrong?"),
        ("-beta*S*I", "beta*S*I", "Is a sign wrong?"),
    ],
)
def test_slips_are_flagged(right, wrong, expected):
    text = "S' = -beta*S*I; E' = beta*S*I - sigma*E; I' = sigma*E - gamma*I; R' = gamma*I"
    (slip,) = slips_in(parsed(text.replace(right, wrong)))
    assert expected in slip


def test_sound_models_raise_no_alarm():
    texts = list(shipped())
    texts += [tuple(model.lines) for model in (*MODELS, *ZOO.values())]
    texts.append(("x' = betah*y - betav*x + beta - eta*zeta", "y' = gammaI*x - gamma*rate1*rate2"))
    assert not [slip for lines in texts for slip in slips_in(parse_model(lines))]


def test_the_table_of_flows():
    text = "S' = m*(N - S) - I*b*S/N; L' = (1 - p)*b*S*I/N - (k + m)*L; I' = p*S*b*I/N + k*L - m*I"
    result = project(text).analyse("flow-diagram")
    assert list(zip(*(result[name] for name in ("from", "to", "term")), strict=True)) == [
        ("", "S", "m*N"),
        ("S", "L", "(1 - p)*b*S*I/N"),
        ("S", "I", "p*S*b*I/N"),
        ("S", "", "m*S"),
        ("L", "I", "k*L"),
        ("L", "", "m*L"),
        ("I", "", "m*I"),
    ]


def test_a_share_that_is_written_out_is_one_flow():
    result = project("E' = -s*E; I' = p*s*E; A' = s*E - p*s*E").analyse("flow-diagram")
    assert list(result["from"]) == ["E", "E"]
    assert list(result["term"]) == ["p*s*E", "(1 - p)*s*E"]


def chain(count):
    stages = [f"I{i}' = k*I{i - 1} - k*I{i}" for i in range(2, count)]
    return "; ".join(["S' = -b*S*I2", "I1' = b*S*I2 - k*I1", *stages])


@pytest.mark.parametrize(
    "text", [chain(13), "; ".join(ZOO["dengue"].lines), "; ".join(ZOO["ageing"].lines)]
)
def test_no_arrow_or_label_runs_into_a_box_or_a_label(text):
    (plot,) = analyse(project(text), "flow-diagram").plots
    boxes = [layer for layer in plot.layers if isinstance(layer, Area) and not layer.solid]
    arrows = [
        a for a in plot.layers if isinstance(a, Line) and (a.x[0], a.y[0]) != (a.x[-1], a.y[-1])
    ]
    captions = [layer for layer in plot.layers if isinstance(layer, Caption)]
    assert len(boxes) == len(parsed(text).states) <= len(arrows)
    for box in boxes:
        for arrow in arrows:
            is_inside = np.abs(arrow.x - box.x.mean()) < 0.45
            assert not (is_inside & (np.abs(arrow.y - box.y.mean()) < 0.35)).any()
    for a, b in combinations(captions, 2):
        assert abs(a.x - b.x) > 0.5 or abs(a.y - b.y) > 0.3


def test_a_huge_diagram_is_only_listed():
    result = analyse(project(chain(41)), "flow-diagram")
    assert not result.plots and len(result.table) == 41 and "at most 40" in result.remarks[0]


def test_a_tower_of_definitions_is_not_written_out():
    lines = ["a0 = S + k*I"] + [f"a{i + 1} = a{i}*(a{i} - q{i}*S)" for i in range(40)]
    model = parse_model((*lines, "S' = -a40*I", "I' = a40*I - g*I"))
    assert max(len(route.text) for route in routes_of(transmission_of(model))) < 20_000
