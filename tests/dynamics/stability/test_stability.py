import math
import time

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from fracgui import InputError
from fracgui._dynamics.r0.next_generation import lyapunov_weights
from fracgui._dynamics.stability import criteria
from fracgui._dynamics.stability.eigenvalues import eigenvalues
from fracgui._dynamics.stability.winding import roots_within
from fracgui._export.typesetting import typeset
from fracgui._model import algebra
from fracgui._plots.description import Line, Points
from fracgui._plots.report import Formula
from tests.support import (
    CASES,
    PHASES,
    QUARANTINE,
    SEIR,
    SIR,
    analyse,
    axis,
    difference,
    example,
    flow,
    states,
)

FIG_5 = {  # λ = 0.3 and τ = 0.4 throughout
    "a": ({"phi": 0.5, "beta": 0.018, "mu": 0.2, "eta": 0.2}, 0.7, 0.086786, (1.5, 0, 0)),
    "b": ({"phi": 0.6, "beta": 0.018, "mu": 0.25, "eta": 0.4}, 0.4, 0.048869, (1.2, 0, 0)),
    "c": (
        {"phi": 0.05, "beta": 0.1, "mu": 0.1, "eta": 0.2},
        0.7,
        2.333333,
        (1.285714, 1.389961, 0.231660),
    ),
    "d": (
        {"phi": 0.05, "beta": 0.3, "mu": 0.1, "eta": 0.5},
        0.4,
        6.5,
        (0.461538, 2.175824, 0.181319),
    ),
}


def figure_5(letter):
    values, order, *_ = FIG_5[letter]
    return example(SEIR, order, {"lambda": 0.3, "tau": 0.4} | values)


def points(result, count):
    return np.column_stack(result.table.columns[:count])


def spectrum(result, number):
    table = result.extra_tables["eigenvalues"]
    return [complex(a, b) for n, a, b in zip(*table.columns, strict=True) if n == number]


def verdict(jacobian, orders, is_map):
    values = np.linalg.eigvals(jacobian)
    return criteria.plain_verdicts(jacobian[None], values[None], np.array([orders]), is_map)[0]


def random_system(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 5)
    jacobian = random.normal(size=(size, size)) * 0.5 - np.eye(size) * random.uniform(0, 1)
    return jacobian, random.integers(3, 19, size) / 10


@pytest.mark.slow
@pytest.mark.parametrize("is_map", [True, False], ids=["difference", "derivative"])
@pytest.mark.parametrize("equal", [True, False], ids=["equal", "unequal"])
def test_verdicts_agree_with_simulation(is_map, equal):
    seen = []
    for seed in range(80):
        jacobian, orders = random_system(seed)
        orders = orders[:1].repeat(len(orders)) if equal else orders
        near = {
            verdict(jacobian + shift * np.eye(len(orders)), orders, is_map)
            for shift in (-0.05, 0, 0.05)
        }
        if len(near) > 1:  # too near the boundary for a finite run to tell
            continue
        names = [f"x{i}" for i in range(len(orders))]
        lines = [
            f"x{i}' = " + " + ".join(f"a{i}{j}*{x}" for j, x in enumerate(names))
            for i in range(len(names))
        ]
        values = {f"a{i}{j}": value for (i, j), value in np.ndenumerate(jacobian)}
        start, by_name = (
            dict(zip(names, np.linspace(1, 0.3, len(names)), strict=True)),
            dict(zip(names, orders, strict=True)),
        )
        if is_map:
            project = difference(lines, start, by_name, values, steps=100_000)
        else:
            project = flow(lines, start, by_name, values, method="trapezoid", step=0.1, end=3000)
        grew = np.abs(states(project)[-200:]).max() > 10
        assert near == {criteria.UNSTABLE if grew else criteria.STABLE}, seed
        if seed % 5 == 0:  # the whole analysis also seeks critical orders, which is slow
            assert project.analyse("equilibria")["stable"].tolist() == [not grew]
        seen.append(grew)
    assert 10 < sum(seen) < len(seen) - 10


@given(st.integers(0, 10**6))
def test_root_counts_and_imfos_match_the_polynomial(seed):
    jacobian, orders = random_system(seed)
    powers = (10 * orders).round().astype(int)
    companion, ends = np.eye(powers.sum(), k=1), np.cumsum(powers)
    companion[ends - 1] = 0
    companion[np.ix_(ends - 1, ends - powers)] = jacobian
    angles = np.abs(np.angle(np.linalg.eigvals(companion)))
    scales = np.diag(10.0 ** np.arange(0, 3 * len(orders), 3))
    scaled = scales @ jacobian @ np.linalg.inv(scales)
    assert roots_within(scaled, orders, False, math.pi / 2, 0.0) == (angles < math.pi / 20).sum()
    found = criteria.imfos(jacobian, np.linalg.eigvals(jacobian).astype(complex), orders)
    assert found * criteria.common_denominator(orders) / 10 == pytest.approx(
        math.pi / 20 - angles.min(), abs=1e-8
    )


@given(st.integers(0, 10**6), st.booleans())
def test_the_two_criteria_agree_at_equal_orders(seed, is_map):
    jacobian, orders = random_system(seed)
    orders = orders[:1].repeat(len(orders))
    count = roots_within(jacobian, orders, is_map, math.pi / 2, 0.0)
    assert (count == 0) == (verdict(jacobian, orders, is_map) == criteria.STABLE)


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_eigenvalue_formulas_match_lapack(seed, size):
    random = np.random.default_rng(seed)
    matrices = random.normal(size=(50, size, size)) * 10 ** random.uniform(-2, 2, (50, size, 1))
    np.testing.assert_allclose(
        np.sort(eigenvalues(matrices)), np.sort(np.linalg.eigvals(matrices)), rtol=1e-7
    )


def test_eigenvalue_formulas_of_singular_matrices():
    matrices = np.random.default_rng(0).uniform(0, 1, (2000, 3, 3))
    matrices[::2, 2, :2] = 0
    matrices -= matrices.sum(axis=1)[:, None, :] * np.eye(3)  # each conserves its total
    np.testing.assert_allclose(
        np.sort(eigenvalues(matrices)), np.sort(np.linalg.eigvals(matrices)), atol=1e-10
    )


@pytest.mark.parametrize(
    ("project", "expected"),
    [
        (flow(["x' = y", "y' = -x"], {"x": 1, "y": 0}), "marginal"),
        (flow(["x' = y", "y' = -x"], {"x": 1, "y": 0}, {"x": 0.7, "y": 1.3}), "marginal"),
        (difference("x' = -2*x", {"x": 1}), "marginal"),
        (difference(["x' = -2*x", "y' = -y"], {"x": 1, "y": 1}, {"x": 1, "y": 0.5}), "marginal"),
        (flow("x' = -(x - 1/3)^2", {"x": 1}), "marginal"),
        (flow("x' = -x^3", {"x": 1}, 0.5), "marginal"),
        (flow("x' = -abs(x) - x/2", {"x": 1}), "not covered"),
        (flow("x' = -sqrt(x)", {"x": 1}), "not covered"),
        (flow("x' = x*exp(-x^2)", {"x": 1}), "unstable"),
    ],
)
def test_edge_cases(project, expected):
    found = project.analyse("equilibria")
    assert found["verdict"].tolist() == [expected] and not found["stable"][0]


def test_searches():
    roots = flow("x' = (x - 1e-6)*(x - 1)*(x + 1e7)", {"x": 2}).analyse("equilibria")["x"]
    assert roots == pytest.approx([1e-6, 1, -1e7], rel=1e-9)
    assert "No equilibrium" in analyse(flow("x' = 1 + x^2", {"x": 0}), "equilibria").remarks[0]
    assert "more equilibria" in analyse(flow("x' = sin(x)", {"x": 1}), "equilibria").remarks[1]
    hidden = flow("x' = 1 - 2*exp(-1e4*(x - 777)^2)", {"x": 0})
    assert "may be incomplete" in analyse(hidden, "equilibria").remarks[1]
    assert hidden.analyse("equilibria", guess={"x": 777.01})["x"][0] == pytest.approx(
        777 + math.log(2) ** 0.5 / 100
    )
    with pytest.raises(InputError, match="depend on t"):
        flow("x' = sin(t) - x", {"x": 1}).analyse("equilibria")


def test_model_4():
    result = analyse(example(CASES, 1), "equilibria")
    expected = [
        (0, 0, 0),
        (1035.06, 400.15, 15.00),
        (4313.2864, 593.7113, 62.3084),
        (1435.80, -15.30, -43.32),
    ]
    np.testing.assert_allclose(points(result, 3), expected, atol=0.005)
    np.testing.assert_allclose(points(result, 3)[2], expected[2], atol=5e-5)
    assert result.table["negative"] == [False, False, False, True] and all(result.table["isolated"])
    assert spectrum(result, 3) == pytest.approx(
        [0.0929 + 0.6379j, 0.0929 - 0.6379j, -1.0648], abs=1e-4
    )
    assert result.table["critical_order"][2] == pytest.approx(0.9079, abs=5e-5)
    assert math.isnan(result.table["critical_order"][0])
    single = [
        row[1:]
        for row in zip(*result.extra_tables["critical orders"].columns, strict=True)
        if row[0] == 3
    ]
    assert ("order.S", pytest.approx(0.86109, abs=5e-6)) in single
    assert ("order.D", pytest.approx(0.78208, abs=5e-6)) in single
    for orders, imfos in (((1, 0.96, 1), 0.0042577), ((1, 1, 0.94), 0.0021330)):
        assert example(CASES, orders).analyse("equilibria")["imfos"][2] == pytest.approx(
            imfos, abs=5e-8
        )
    assert example(CASES, 0.9).analyse("equilibria")["stable"].tolist() == [
        False,
        False,
        True,
        False,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("letter", FIG_5)
def test_model_2(letter):
    *_, number, stable_point = FIG_5[letter]
    assert figure_5(letter).run("Reproduction number")["R0"][0] == pytest.approx(number, abs=5e-7)
    result = analyse(figure_5(letter), "equilibria")
    assert len(result.table) == 2
    np.testing.assert_allclose(points(result, 3)[result.table["stable"]], [stable_point], atol=5e-7)
    if letter == "a":
        assert spectrum(result, 1) == pytest.approx([-0.35725, -0.6, -0.71575], abs=5e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values", "number", "tolerance"),
    [
        (SIR, {}, 4 * 0.8 / 0.805 / 0.9, 1e-12),
        (
            SEIR,
            {"lambda": 0.3, "beta": 0.0999, "eta": 0.0714, "mu": 3.2929e-5, "tau": 0.0294},
            30_924,
            0.5,
        ),
        (
            SEIR,
            {"lambda": 0.3, "beta": 0.0571, "eta": 0.076, "mu": 3.2612e-5, "tau": 0.0338},
            17_402,
            0.5,
        ),
        (QUARANTINE, {}, 54.133230, 5e-7),
        (QUARANTINE, {"omega": 0.129}, 112.777291, 5e-7),
        (PHASES, {}, 2.6, 1e-12),
    ],
)
def test_reproduction_numbers(name, values, number, tolerance):
    result = example(name, values=values).run("Reproduction number")
    assert result["R0"][0] == pytest.approx(number, abs=tolerance)
    assert typeset(formula_in(result), 14) is not None


def formula_in(result):
    return next(line for line in result.report.splitlines() if line.startswith("\\mathcal{R}_0"))


def test_the_formula_and_sensitivities_of_r0():
    result = example(SIR).run("Reproduction number")
    assert formula_in(result).count("beta") == 3
    table = result.tables["sensitivity"]
    indices = dict(zip(table["parameter"], table["sensitivity"], strict=True))
    exact = {
        "alpha": 1,
        "N": 0,
        "beta": 1 - 0.8 / 0.805 - 0.8 / 0.9,
        "p": -0.005 / 0.805,
        "sigma": -0.1 / 0.9,
    }
    assert indices == pytest.approx(exact, abs=1e-6)
    with pytest.raises(InputError, match="'S' is not marked as infected"):
        example(SIR).analyse(
            "reproduction-number", infected=["I"], new_infections={"S": "infection"}
        )


def test_models_1_3_and_5():
    result = analyse(example(SIR), "equilibria")
    np.testing.assert_allclose(
        points(result, 2), [(80 / 0.805, 0), (22.5, (80 - 0.805 * 22.5) / 0.9)]
    )
    jacobian = next(
        block for block in result.report if isinstance(block, Formula) and block.left == "J"
    )
    assert all(typeset(cell, 14) for row in jacobian.right for cell in row)

    found = points(analyse(example(QUARANTINE), "equilibria"), 8)
    assert found[0] == pytest.approx([0.0038 / 0.000612] + [0] * 7)
    settled = states(example(QUARANTINE, 1, steps=200_000))[-1]
    np.testing.assert_allclose(found[1], settled, rtol=1e-7)

    result = analyse(example(PHASES), "equilibria")
    assert points(result, 4).tolist() == [[11_000_840, 0, 0, 0]] and result.table["isolated"] == [
        False
    ]
    assert "line" in result.remarks[1]


@pytest.mark.parametrize(
    ("orders", "flip"),
    [
        ((1, 1), 3.349943),
        ((0.94, 0.94), 3.265282),
        ((0.94, 0.97), 3.223138),
        ((0.99, 0.94), 3.408652),
    ],
)
def test_flip_points(orders, flip):
    result = analyse(
        example(SIR, orders, steps=50),
        "bifurcation",
        axis=axis("alpha", 0.5, 4, 8),
        equilibria=True,
    )
    changes = result.extra_tables["stability changes"]
    assert changes["alpha"] == pytest.approx([0.9 * 0.805 / 0.8, flip], abs=5e-7)
    assert {layer.dashed for layer in result.plots[0].layers if isinstance(layer, Line)} == {
        True,
        False,
    }


def test_equilibria_show_on_portraits():
    layers = analyse(example(CASES, 0.89, end=5), "attractor", equilibria=True).plots[0].layers
    assert [
        layer.z[0] for layer in layers if isinstance(layer, Points) and layer.filled
    ] == pytest.approx([62.3084], abs=1e-4)


def seir_verdict(endemic, beta, mu, order, eta=0.2, phi=0.05, tau=0.4, recruitment=0.3):
    """By the paper's closed forms, and a Jacobian worked by hand."""
    s, e, i = recruitment / mu, 0, 0
    if endemic:
        s = (mu + phi) * (mu + eta) / (beta * (mu + eta + phi))
        i = (
            phi
            * (mu + tau)
            * (recruitment / mu - s)
            / ((mu + phi) * (mu + eta) + tau * (phi + mu + eta))
        )
        e = (mu + eta) / phi * i
    if i < 0:
        return "does not exist"
    force = beta * (e + i)
    jacobian = [
        [-mu - tau - force, -beta * s - tau, -beta * s - tau],
        [force, beta * s - mu - phi, beta * s],
        [0, phi, -mu - eta],
    ]
    values = np.linalg.eigvals(jacobian)
    angles = np.abs(np.angle(values))
    if (angles <= order * np.pi / 2).any():
        return "unstable"
    return (
        "stable"
        if (np.abs(values) < (2 * np.cos((angles - np.pi) / (2 - order))) ** order).all()
        else "unstable"
    )


@pytest.mark.parametrize("which", ["endemic", "disease-free"])
@pytest.mark.parametrize("counts", [(3, 4, 2), (23, 19, 5)])
def test_regions_match_the_closed_forms(which, counts):
    axes = [
        axis("beta", 0.011, 1, counts[0]),
        axis("mu", 0.9, 0.013, counts[1]),
        axis("order", 0.1, 1, counts[2]),
    ]
    found = figure_5("c").analyse("stability-region", axes=axes, equilibrium=which)
    expected = [
        seir_verdict(which == "endemic", *row)
        for row in zip(found["beta"], found["mu"], found["order"], strict=True)
    ]
    assert found["verdict"].tolist() == expected


def test_the_threshold_curve_and_unequal_orders():
    result = analyse(
        figure_5("c"),
        "stability-region",
        axes=[axis("beta", 0.01, 1, 9), axis("mu", 0.1, 0.9, 9)],
        threshold=True,
    )
    beta, mu = result.plots[0].layers[1].x, result.plots[0].layers[1].y
    np.testing.assert_allclose(
        beta * 0.3 * (mu + 0.25) / (mu * (mu + 0.05) * (mu + 0.2)), 1, rtol=0.005
    )
    axes = [axis("order.S", 0.86, 0.862, 3), axis("order.C", 1, 1, 1)]
    assert example(CASES, 1).analyse("stability-region", axes=axes)["stable"].tolist() == [
        True,
        True,
        False,
    ]


def test_an_equilibrium_ends_at_a_fold():
    project = flow("x' = a - b*x^2", {"x": 1}, 0.9, {"a": 1, "b": 1})
    found = project.analyse(
        "stability-region", axes=[axis("a", -1, 1, 20), axis("b", 0.5, 2, 4)], near={"x": 1}
    )
    assert (
        found["verdict"].tolist() == np.where(found["a"] > 0, "stable", "does not exist").tolist()
    )


def test_solvability():
    result = analyse(flow("x' = -2*x", {"x": 1}, 0.5), "solvability", iterations=40)
    assert result.table["horizon"][0] == pytest.approx((math.gamma(1.5) / 2) ** 2)
    assert result.extra_tables["picard"]["error"][-1] < 1e-9
    assert analyse(difference("x' = -0.011*x", {"x": 1}), "solvability").table["horizon"][0] == 90

    quiet = example(
        QUARANTINE,
        values={"zeta1": 0.001, "zeta2": 2e-5} | {f"initial.{s}": 0.1 for s in "SEIAQHRM"},
    )
    result = analyse(quiet, "solvability")
    assert result.table["own_constant"][-1] == 0.0002276
    values = result.plots[2].layers[0].y
    assert "is below 1" in result.remarks[1] and (np.diff(values) < 0).all()


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_the_lyapunov_function_falls_below_the_threshold(seed, entered):
    random = np.random.default_rng(seed)
    v = np.diag(random.uniform(3, 4, 3)) - np.tril(random.random((3, 3)), -1)
    f = random.random((3, 3)) * (np.arange(3) < entered)[:, None]
    f *= 0.9 / np.abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max()
    assert (lyapunov_weights(f, v) @ (f - v) < 1e-12).all()


def test_symbolic_work_is_given_up():
    def endless():
        x, end = sympy.Symbol("x"), time.monotonic() + 60
        while time.monotonic() < end:
            sympy.expand((x + time.monotonic()) ** 5)
        return "finished"

    assert all(algebra.bounded(endless, most_calls=37 * k) is None for k in range(100))


def test_a_formula_that_ran_out_of_time_is_tried_again(monkeypatch):
    def formulas():
        lines = ["S' = lam - b*S*I/(1 + c*S) - m*S", "I' = b*S*I/(1 + c*S) - (m + g + d)*I"]
        rates = {"lam": 2, "b": 0.3, "c": 0.1, "m": 0.1, "g": 0.2, "d": 0.05}
        report = analyse(flow(lines, {"S": 10, "I": 1}, 1, rates), "reproduction-number").report
        return [block.latex for block in report if "R}_0" in getattr(block, "latex", "")]

    with monkeypatch.context() as patch:
        patch.setattr(algebra, "_MOST_SECONDS", -1.0)
        hurried = formulas()
    assert len(formulas()) == len(hurried) + 1
