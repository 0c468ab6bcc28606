"""FRACGUI_ZOO_SEEDS=1000 draws more models than the usual run."""

import os
from dataclasses import replace

import numpy as np
import pytest

from fracgui._model import algebra
from tests.support import axis, system
from tests.zoo import reference
from tests.zoo.generator import draw

SEEDS = range(int(os.environ.get("FRACGUI_ZOO_SEEDS", "6")))
HARD_SEEDS = (28, 102, 177, 178, 663, 677)  # poles, tiny states in a total, and awkward continua


def next_generation_number(model, x):
    infected, names = reference.is_infected(model), reference.state_names(model)
    terms = [model.new_infections.get(name, "0") for name in np.compress(infected, names)]
    step = 1e-30j * np.eye(len(x))[infected]  # complex steps lose no digits
    gains, rates = reference.function_of(model, terms), reference.function_of(model)
    f = np.column_stack([gains(x + one).imag for one in step]) * 1e30
    v = f - np.column_stack([rates(x + one).imag[infected] for one in step]) * 1e30
    return np.abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max()


def group_sizes(model):
    names = reference.state_names(model)
    return np.array([sum(v for s, v in model.initial.items() if s[1] == n[1]) for n in names])


@pytest.fixture(autouse=True)
def without_formulas(monkeypatch):
    """sympy would spend its three seconds on many of these models."""
    monkeypatch.setattr(algebra, "_MOST_STATES", 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", sorted({*SEEDS, *HARD_SEEDS}))
def test_a_random_model_agrees_with_scipy(seed):
    model, uninfected, can_die_out, _ = draw(seed)
    rates, sizes = reference.function_of(model), group_sizes(model)
    infected, names = reference.is_infected(model), reference.state_names(model)
    start = np.array([uninfected[name] for name in names])
    (free,) = reference.ordinary_run(
        lambda x: rates(x * ~infected) * ~infected, start, [1e6], 1e-13 * sizes
    )
    free[infected] = 0
    number = next_generation_number(model, free)
    result = reference.reproduction(model)
    assert result.table["R0"][0] == pytest.approx(number, rel=1e-6)
    assert not result.warnings
    if abs(number - 1) > 0.02:
        reference.assert_small_infection_follows(model, free, number)

    found, points, verdicts = reference.equilibria(model)
    counts = np.array([name[0] in "CD" for name in names])
    uninfected_rows = ~points[:, infected].any(axis=1)
    is_free = (np.abs(points - free) <= 1e-6 * sizes)[:, ~counts].all(axis=1)
    (row,) = np.flatnonzero(is_free & uninfected_rows)
    assert (verdicts[row] == "unstable") == (number > 1)
    reference.assert_verdicts_hold(model, (found, points, verdicts))

    if can_die_out or number < 1:  # a run that dies out ends in 0/0
        return
    smallest = np.where(infected, 1e-60, 1e-13) * sizes  # no trough may go below zero
    half, last = reference.ordinary_run(
        rates, reference.initial_values(model), [2e4, 4e4], smallest
    )
    moving = ~counts & np.isfinite(points).all(axis=0)
    has_settled = (np.abs(last - half) <= 1e-7 * np.abs(last) + 1e-11 * sizes)[moving].all()
    if has_settled and (last > 1e-7 * sizes)[infected].all():
        is_end = (np.abs(points - last) <= 1e-5 * sizes)[:, moving].all(axis=1)
        assert verdicts[is_end].tolist() == ["stable"], found.remarks


@pytest.mark.parametrize("seed", SEEDS)
def test_r0_does_not_depend_on_the_operator(seed):
    model = draw(seed).model
    number = reference.reproduction(model).table["R0"][0]
    for operator in ("derivative", "difference"):
        result = reference.reproduction(replace(model, order=0.9, operator=operator))
        assert result.table["R0"][0] == pytest.approx(number, rel=1e-9) and not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_disease_free_region_agrees_with_r0_at_each_point(seed):
    model, random = draw(seed).model, np.random.default_rng(seed)
    used = system(reference.project_of(model)).model.parameters
    names = random.choice(used, 2, replace=False).tolist()
    axes = [
        axis(name, 0.3 * model.parameters[name], 2 * model.parameters[name], 2) for name in names
    ]
    found = reference.marked(model).analyse(
        "stability-region", axes=axes, equilibrium="disease-free"
    )
    for *values, verdict in zip(*(found[name] for name in (*names, "verdict")), strict=True):
        there = replace(model, parameters=model.parameters | dict(zip(names, values, strict=True)))
        number = reference.reproduction(there).table["R0"][0]
        assert verdict in (["unstable"] if number > 1 else ["stable", "marginal"])
