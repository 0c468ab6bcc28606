from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from fracgui._export.typesetting import typeset
from fracgui._plots.report import Formula
from tests.zoo import reference
from tests.zoo.models import ZOO

every_model = pytest.mark.parametrize("model", ZOO.values(), ids=ZOO)


def with_parameter(model, name, value):
    return replace(model, parameters=model.parameters | {name: value})


def grown(model, name, factor):
    """The initial values grow with a population's size, if they add up to it."""
    value = model.parameters[name]
    if name == "N" and value == pytest.approx(sum(model.initial.values())):
        model = replace(model, initial={state: x * factor for state, x in model.initial.items()})
    return with_parameter(model, name, value * factor)


@pytest.mark.slow
@every_model
def test_r0_its_state_and_its_indices_match_the_closed_forms(model):
    result, number = reference.reproduction(model), reference.closed_r0(model)
    assert result.table["R0"][0] == pytest.approx(number, rel=1e-9)
    assert not result.warnings

    place = result.remarks[1].rpartition(": ")[2].removesuffix(".")
    named = dict(part.split(" = ") for part in place.split(", "))
    exact = dict(
        zip(reference.state_names(model), reference.closed_disease_free(model), strict=True)
    )
    for name, text in named.items():
        assert float(text.replace(",", "")) == pytest.approx(exact[name], rel=1e-5)

    formula = result.report[1]  # given only if it agrees with the number
    assert isinstance(formula, Formula) and typeset(formula.latex, 14) is not None

    for name, index in zip(*result.extra_tables["sensitivity"].columns, strict=True):
        up, down = (reference.closed_r0(grown(model, name, 1 + step)) for step in (1e-6, -1e-6))
        assert index == pytest.approx((up - down) / (2e-6 * number), abs=2e-6), name


@pytest.mark.slow
@every_model
def test_equilibria_match_the_closed_forms(model):
    result, points, verdicts = reference.equilibria(model)
    names, number = reference.state_names(model), reference.closed_r0(model)
    is_free = np.isclose(points, reference.closed_disease_free(model), rtol=1e-9, atol=0)
    (row,) = np.flatnonzero(is_free.all(axis=1))
    below = "stable" if result.table["isolated"][row] else "marginal"
    assert verdicts[row] == ("unstable" if number > 1 else below)
    if model.endemic:
        exact = reference.closed_forms(model, model.endemic)
        columns = [names.index(name) for name in exact]
        matches = np.isclose(points[:, columns], list(exact.values()), rtol=1e-8, atol=0)
        (row,) = np.flatnonzero(matches.all(axis=1))
        assert result.table["isolated"][row] and verdicts[row] in ("stable", "unstable")


@pytest.mark.slow
@every_model
@pytest.mark.parametrize("number", [0.9, 1.1])
def test_a_small_infection_grows_exactly_above_the_threshold(model, number):
    def excess(beta):
        return reference.closed_r0(with_parameter(model, "beta", beta)) - number

    beta = brentq(excess, 0, 100 * model.parameters["beta"], xtol=1e-30)
    model = with_parameter(model, "beta", beta)
    result = reference.reproduction(model)
    assert result.table["R0"][0] == pytest.approx(number, rel=1e-9)
    assert ("can invade" in result.remarks[0]) == (number > 1)
    reference.assert_small_infection_follows(model, reference.closed_disease_free(model), number)


@pytest.mark.slow
@every_model
def test_stable_equilibria_attract(model):
    found = reference.equilibria(model)
    has_continuum = "line or surface" in " ".join(found[0].remarks)
    assert reference.assert_verdicts_hold(model, found) > 0 or has_continuum
