"""Equilibria within conserved totals, continua, accumulators and idle seasons. All synthetic."""

import numpy as np
import pytest

from fracgui import InputError
from fracgui._dynamics.equilibria.conservation import conservation_laws
from fracgui._dynamics.structure.dependence import depends_on_time
from fracgui._plots.description import Line, Points
from tests.support import analyse, axis, flow, states, system, with_keys
from tests.zoo.models import ZOO
from tests.zoo.reference import project_of

SIS = project_of(ZOO["sis-sum"], end=5)
SEASONAL = project_of(ZOO["seasonal-at-rest"], end=5)
CHEMOSTAT = flow(  # closed, so that x + y/e is constant
    ["x' = m*y/e - k*x*y/e", "y' = k*x*y - m*y"], {"x": 3, "y": 1}, 1, {"k": 1, "m": 2, "e": 0.3}
)


def points(found, count):
    return np.column_stack([found[name] for name in found.columns[:count]])


def laws(project):
    own = system(project)
    return conservation_laws(own, range(len(own.initial)))


def test_laws_are_found_at_any_scale_and_a_slow_leak_is_none():
    assert laws(project_of(ZOO["vector-host-two-totals"])).tolist() == [[1, 1, 0, 0], [0, 0, 1, 1]]
    np.testing.assert_allclose(laws(CHEMOSTAT), [[1, 1 / 0.3]], rtol=1e-12)
    np.testing.assert_allclose(laws(CHEMOSTAT.set(e=1e9)), [[1, 1e-9]], rtol=1e-12)
    assert not len(laws(project_of(ZOO["sir-births"])))
    assert not len(laws(flow(["x' = y - x", "y' = x - y - 1e-10*y"], {"x": 1, "y": 1})))
    assert not len(laws(flow(["x' = y - x", "y' = x - y - if(y > 1e6, y, 0)"], {"x": 1, "y": 1})))


@pytest.mark.parametrize("order", [1, 0.7])
@pytest.mark.parametrize("size", ["S + I", "1000"])
def test_sis_has_two_points_with_plain_verdicts(order, size):
    lines = [f"N = {size}", "S' = g*I - b*S*I/N", "I' = b*S*I/N - g*I"]
    result = analyse(flow(lines, {"S": 990, "I": 10}, order, {"b": 0.5, "g": 0.2}), "equilibria")
    assert list(zip(result.table["S"], result.table["I"], strict=True)) == [(1000, 0), (400, 600)]
    assert result.table["verdict"] == ["unstable", "stable"] and all(result.table["isolated"])
    assert result.extra_tables["eigenvalues"]["real"] == pytest.approx([0.3, -0.3])
    assert result.table["critical_order"][1] == 2 and result.table["imfos"][1] < 0
    assert any("S + I = 1000" in remark for remark in result.remarks)


def test_a_total_needs_equal_orders_and_no_slope():
    unequal = SIS.set({"order.S": 0.9})
    sloped = with_keys(SIS.set(order=1.2), initial_slopes={"S": 5})
    for project in (unequal, sloped):
        assert abs(states(project)[-1].sum() - 1000) > 1
        result = analyse(project, "equilibria")
        assert result.table["verdict"] == ["unstable", "marginal"]
        assert not any(result.table["isolated"])
        assert any("do not conserve S + I" in remark for remark in result.remarks)
    by_species = project_of(ZOO["vector-host-two-totals"]).set({"order.U": 0.8, "order.W": 0.8})
    assert by_species.analyse("equilibria")["verdict"].tolist() == ["unstable", "stable"]


def test_two_totals_that_share_a_state():
    lines = ["v = e*s - c", "e' = -v", "s' = -v", "c' = v"]
    found = flow(lines, {"e": 2, "s": 3, "c": 0}).analyse("equilibria")
    assert found["c"] == pytest.approx([3 - 3**0.5, 3 + 3**0.5]) and found["stable"][0]


def test_continua_are_listed_once_each():
    sir = project_of(ZOO["sir-partly-immune"]).analyse("equilibria")
    assert points(sir, 3).tolist() == [[4.5e7, 0, 1.5e7]] and not sir["isolated"][0]
    lines = ["f = (y - x)*(y - 2*x - 1)", "x' = f", "y' = x*f"]
    x, y = points(flow(lines, {"x": 1, "y": 1.5}).analyse("equilibria"), 2).T
    assert sorted(np.isclose(y, x)) == sorted(np.isclose(y, 2 * x + 1)) == [False, True]
    lines = ["f = (x*y - 1)*(y - x)", "x' = f", "y' = x*f"]
    assert len(flow(lines, {"x": 1, "y": 3}).analyse("equilibria")["x"]) == 2
    lines = ["f = x^2 + y^2 - 1", "x' = x*f", "y' = y*f"]
    found = flow(lines, {"x": 1, "y": 3}).analyse("equilibria")
    assert found["isolated"].tolist() == [True, False]


def test_accumulators_do_not_hide_the_rest():
    result = analyse(project_of(ZOO["recruitment-and-deaths"]), "equilibria")
    assert result.table["verdict"] == ["unstable", "stable"]
    assert result.table["D"][0] == 0 and np.isnan(result.table["D"][1])
    assert any("Nothing depends on D" in remark for remark in result.remarks)
    decay = flow(["A' = -A", "B' = A/2"], {"A": 4, "B": 1}).analyse("equilibria")
    assert points(decay, 2).tolist() == [[0, 3]] and decay["isolated"][0]


def test_an_accumulator_of_an_accumulator():
    lines = ["S' = I/2 - S*I/10", "I' = S*I/10 - I/2", "C' = S*I/10", "Z' = C"]
    found = flow(lines, {"S": 9, "I": 1, "C": 0, "Z": 0}).analyse("equilibria")
    np.testing.assert_array_equal(points(found, 4), [[10, 0, 0, 0], [5, 5, np.nan, np.nan]])


@pytest.mark.parametrize(
    "project", [SIS.set(beta=0.2), SEASONAL.set(beta=0.25)], ids=["conserved", "open"]
)
def test_the_double_root_at_the_threshold_is_one_point(project):
    found = project.analyse("equilibria")
    assert found["I"].tolist() == [0] and found["verdict"].tolist() == ["marginal"]


def test_markers_and_branches_are_within_the_total():
    layers = analyse(SIS, "portrait", equilibria=True).plots[0].layers
    filled = [(p.x[0], p.y[0]) for p in layers if isinstance(p, Points) and p.filled]
    assert filled == [(400, 600)]
    result = analyse(SIS, "bifurcation", axis=axis("beta", 0.1, 0.9, 3), equilibria=True)
    assert result.extra_tables["stability changes"]["beta"] == pytest.approx([0.2], rel=1e-8)
    solid = [p for p in result.plots[0].layers if isinstance(p, Line) and not p.dashed]
    assert max(line.x.max() for line in solid) == 0.9
    for line in solid:
        np.testing.assert_allclose(line.y[1:], np.minimum(1000, 200 / line.x[1:]))
    swept = analyse(CHEMOSTAT, "bifurcation", axis=axis("initial.y", 0, 1, 3), equilibria=True)
    assert any(np.allclose(p.y, 3 + p.x / 0.3) for p in swept.plots[0].layers if type(p) is Line)


def test_regions_follow_initial_values_weights_and_orders():
    axes = [axis("initial.x", 0, 3, 7), axis("e", 0.31, 2, 9), axis("m", 1.1, 4.2, 4)]
    found = CHEMOSTAT.analyse("stability-region", axes=axes)
    exists = found["initial.x"] + 1 / found["e"] > found["m"]
    assert found["verdict"].tolist() == np.where(exists, "stable", "does not exist").tolist()

    found = SIS.analyse("stability-region", axes=[axis("order.S", 0.8, 1, 3), axis("g", 0.1, 1, 2)])
    assert found["verdict"][::2].tolist() == ["marginal", "marginal", "stable"]
    with pytest.raises(InputError, match=r"do not depend on initial\.S"):
        SEASONAL.analyse("stability-region", axes=[axis("initial.S", 1, 2, 2), axis("g", 1, 2, 2)])


def test_regions_follow_a_weight_that_is_a_ratio_of_sums():
    lines = ["x' = (m*y - k*x*y)*(a + e)/e", "y' = k*x*y - m*y"]
    project = flow(lines, {"x": 1, "y": 1}, 1, {"k": 1, "m": 3.3, "e": 0.3, "a": 1})
    found = project.analyse("stability-region", axes=[axis("a", 0, 2, 9), axis("e", 0.2, 2, 9)])
    exists = 2 + found["a"] / found["e"] > 3.3
    assert found["verdict"].tolist() == np.where(exists, "stable", "does not exist").tolist()

    axes = [axis("g", 0.05, 0.5, 6), axis("d", 0.001, 0.2, 6)]
    found = project_of(ZOO["sird"]).analyse("stability-region", axes=axes)
    invades = found["g"] + found["d"] < 0.3
    assert found["verdict"].tolist() == np.where(invades, "unstable", "marginal").tolist()

    curved = flow(
        ["x' = (y - x*y)*exp(a)", "y' = k*(x*y - y)"], {"x": 1, "y": 1}, 1, {"a": 1, "k": 1}
    )
    with pytest.raises(InputError, match="change their form"):
        curved.analyse("stability-region", axes=[axis("a", 0, 2, 3), axis("k", 1, 2, 3)])


def test_a_total_that_only_the_edge_of_a_region_conserves():
    lines = ["S' = mu*(1 - S) + g*I - b*S*I", "I' = b*S*I - (g + mu)*I"]
    project = flow(lines, {"S": 0.9, "I": 0.1}, 1, {"mu": 0, "g": 0.2, "b": 0.5})
    found = project.analyse("stability-region", axes=[axis("mu", 0, 0.4, 5), axis("b", 0.15, 1, 6)])
    exists = found["b"] > 0.2 + found["mu"]
    assert found["verdict"].tolist() == np.where(exists, "stable", "does not exist").tolist()


@pytest.mark.parametrize(
    ("forcing", "depends"),
    [
        ("1 + a*sin(t)", False),
        ("exp(-a*t)", False),
        ("(1 + a)^t", False),
        ("if(t < 5, b*x, (1 - a)*b*x)", False),
        ("if(a > 0, t, b)", False),
        ("1 + (b - 2)/(1 + exp(5 - t))", False),
        ("1 + b*sin(t)", True),
        ("if(abs(t - 1234.5) < 1e-9, b, a)", True),
    ],
)
def test_time_that_is_only_mentioned(forcing, depends):
    project = flow(f"x' = a + b - x*({forcing})", {"x": 1}, 1, {"a": 0, "b": 2})
    assert depends_on_time(system(project)) == depends


def test_a_season_of_zero_amplitude_unless_an_axis_varies_it():
    def branch_count(name):
        result = analyse(SEASONAL, "bifurcation", axis=axis(name, 0, 0.9, 3), equilibria=True)
        return sum(isinstance(layer, Line) for layer in result.plots[0].layers)

    assert branch_count("beta") > 0 and branch_count("a") == 0
    layers = analyse(SEASONAL, "portrait", equilibria=True).plots[0].layers
    assert any(isinstance(layer, Points) and layer.x[0] == 3e7 for layer in layers)
    axes = [axis("beta", 0.3, 1, 3), axis("w", 0.01, 0.1, 2)]
    assert SEASONAL.analyse("stability-region", axes=axes)["stable"].all()
    with pytest.raises(InputError, match="depend on t"):
        SEASONAL.analyse("stability-region", axes=[axes[0], axis("a", 0, 0.1, 2)])
    with pytest.raises(InputError, match="depend on t"):
        SEASONAL.set(a=0.1).analyse("equilibria")


def test_the_vaccinated_stay_though_nothing_depends_on_them():
    lines = ["S' = -b*S*I/N - v*S", "I' = b*S*I/N - g*I", "R' = g*I", "V' = v*S"]
    values = {"b": 0.5, "g": 0.2, "v": 0.02, "N": 1000}
    project = flow(lines, {"S": 990, "I": 10, "R": 0, "V": 0}, 1, values)
    found = project.analyse("equilibria")
    assert [found[state][0] for state in "SIRV"] == pytest.approx([0, 0, 0, 1000])
    assert not project.analyse("reproduction-number").warnings
