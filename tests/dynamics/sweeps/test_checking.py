"""The numbers of many runs are right to their own size, or are not called checked."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from fracgui._dynamics.findings import Kind
from tests.support import analyse, axis, flow, kinds, remedied, unknown

VIRUS = ["T' = -b*T*V", "I' = b*T*V - d*I", "V' = p*I - c*V"]
VIRUS_INPUTS = [unknown("d", 3, 5), unknown("c", 2.5, 4), unknown("p", 0.01, 0.02)]
ENDEMIC = ["S' = m - b*S*I - m*S", "I' = b*S*I - (g + m)*I"]


def solved(rates, start, times):
    """With no absolute tolerance to speak of, so that small populations keep their digits."""
    span = (0, times[-1])
    return solve_ivp(rates, span, start, "LSODA", times, rtol=1e-10, atol=1e-200).y


def virus(**solver):
    values = {"b": 2.7e-5, "d": 4, "p": 0.012, "c": 3}
    return flow(VIRUS, {"T": 4e8, "I": 1e-3, "V": 0.1}, 1, values, end=30, **solver)


def last_viral_load(d, c, p):
    def rates(_, x):
        infected = 2.7e-5 * x[0] * x[2]
        return [-infected, infected - d * x[1], p * x[1] - c * x[2]]

    return solved(rates, [4e8, 1e-3, 0.1], [30])[2, 0]


def prcc(inputs, outputs):
    ranks = stats.rankdata(np.column_stack([*inputs, outputs]), axis=0)
    inverse = np.linalg.inv(np.corrcoef(ranks.T))
    return -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * inverse.diagonal()[:-1])


def load_sensitivity(project):
    settings = {"inputs": VIRUS_INPUTS, "variable": "V", "output": "final", "samples": 40}
    return analyse(project, "sensitivity", **settings)


@pytest.mark.slow
def test_a_vanishing_output_is_ranked_by_its_own_digits():
    result = load_sensitivity(virus(method="adaptive", step=0.1))
    samples = result.extra_tables["samples"]
    inputs = [samples[name] for name in "dcp"]
    exact = [last_viral_load(*values) for values in zip(*inputs, strict=True)]
    np.testing.assert_allclose(samples["final"], exact, rtol=0.01)
    np.testing.assert_allclose(result.table["index"], prcc(inputs, exact), atol=0.01)
    assert not result.warnings


@pytest.mark.slow
def test_the_error_of_a_named_method_is_never_ranked():
    result = load_sensitivity(virus(method="pece", step=0.01))
    assert Kind.BELOW_ERROR in kinds(result) and Kind.CHECKED not in kinds(result, "note")
    assert np.isnan(result.table["index"]).all()
    assert result.remedy.solver["method"] == "adaptive"


def test_a_population_that_dies_out_does_not_go_negative():
    values = {"m": 0.02, "b": 0.5, "g": 0.4}
    project = flow(ENDEMIC, {"S": 0.99, "I": 0.01}, 1, values, method="adaptive", step=1, end=365)
    settings = {"axes": [axis("b", 0.1, 1.2, 12)], "measures": ["final"], "variable": "I"}
    result = analyse(project, "sweep", **settings)

    def last(b):
        def rates(_, x):
            return [0.02 - b * x[0] * x[1] - 0.02 * x[0], b * x[0] * x[1] - 0.42 * x[1]]

        return solved(rates, [0.99, 0.01], [365])[1, 0]

    assert Kind.NEGATIVE not in kinds(result)
    np.testing.assert_allclose(result.table["final"], list(map(last, result.table["b"])), rtol=0.01)


@pytest.mark.parametrize("end", [100, 10_000])
def test_an_exponent_does_not_depend_on_the_length_of_the_run(end):
    project = flow("x' = -k*x", {"x": 0.7}, 1, {"k": 1}, method="adaptive", step=10, end=end)
    result = analyse(project, "sweep", axes=[axis("k", 1, 2, 3)], measures=["lyapunov"])
    np.testing.assert_allclose(result.table["lyapunov"], [-1, -1.5, -2], rtol=0.01)


@pytest.mark.slow
def test_a_bounded_model_with_a_switch_does_not_diverge():
    equations = ["b = if(I > c, 0.4, 0.8)", *ENDEMIC]
    values = {"m": 2e-4, "g": 0.2, "c": 0.05}
    project = flow(
        equations, {"S": 0.99, "I": 0.001}, 1, values, method="adaptive", step=1, end=6000
    )
    settings = {"axes": [axis("c", 0.01, 0.1, 4)], "measures": ["max"], "variable": "I"}
    one, two = (analyse(project, "sweep", threads, **settings).table for threads in (1, 2))
    np.testing.assert_allclose(one["max"], [0.002842, 0.006287, 0.012445, 0.0142], rtol=0.01)
    np.testing.assert_array_equal(one["max"], two["max"])


def test_a_coordinate_with_a_delay_is_no_population():
    result = analyse(flow("x' = -x(t - 1)", {"x": 1}, method="adaptive", end=20), "trajectory")
    assert result.table["x"].min() < -0.4 and not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("end", "is_chance"), [(6, False), (60, True)])
def test_the_end_of_a_chaotic_run_is_right_while_it_can_be(end, is_chance):
    equations = ["x' = 10*(y - x)", "y' = x*(r - z) - y", "z' = x*y - 8/3*z"]
    start = {"x": -5, "y": -7, "z": 20}
    project = flow(equations, start, 1, {"r": 28}, method="adaptive", end=end)
    settings = {"axes": [axis("r", 28, 30, 2)], "measures": ["final"], "variable": "z"}
    result = analyse(project, "sweep", **settings)
    assert (Kind.CHANCE in kinds(result)) == is_chance != (Kind.CHECKED in kinds(result, "note"))
    if not is_chance:
        alone = project.with_solver(tolerance=1e-11).simulate()
        assert result.table["final"][0] == pytest.approx(alone["z"][-1], rel=0.01)


@pytest.mark.slow
def test_a_map_and_a_diagram_are_held_to_their_own_digits():
    project = virus(method="adaptive", step=0.1)
    settings = {"variable": "V", "measures": ["final"], "transient": 0}
    plane = analyse(project, "sweep", axes=[axis("d", 3, 5, 5), axis("c", 2.5, 4, 4)], **settings)
    points = zip(plane.table["d"], plane.table["c"], strict=True)
    exact = [last_viral_load(d, c, 0.012) for d, c in points]
    np.testing.assert_allclose(plane.table["final"], exact, rtol=0.01)
    diagram = analyse(project, "bifurcation", axis=axis("d", 3, 5, 5), **settings)
    measures = diagram.extra_tables["measures"]
    exact = [last_viral_load(d, 3, 0.012) for d in measures["d"]]
    np.testing.assert_allclose(measures["final"], exact, rtol=0.01)


def test_a_mean_of_few_samples_is_not_called_checked():
    project = flow("x' = -k*x", {"x": 1}, 1, {"k": 1}, method="adaptive", end=20)
    settings = {"measures": ["mean"], "transient": 0}
    assert Kind.CHECKED in kinds(analyse(project, "sweep", **settings), "note")
    rough = analyse(project, "sweep", options={"samples": 50}, **settings)
    assert rough.table["mean"][0] != pytest.approx(1 / 20, rel=0.02)
    assert Kind.CHECKED not in kinds(rough, "note")


def test_a_divergence_that_half_the_step_shares_is_still_the_step_s():
    project = flow("x' = -k*(x - 1)", {"x": 2}, 1, {"k": 1}, method="pece", step=0.1, end=50)
    result = analyse(project, "sweep", axes=[axis("k", 100, 200, 2)], measures=["final"])
    assert kinds(result) == {Kind.DIVERGED, Kind.COARSE_STEP}


def test_an_interval_that_loses_the_exponents_is_warned_of():
    project = flow(["x' = y - 2*x", "y' = x - 2*y"], {"x": 1, "y": 1}, method="adaptive", end=200)
    settings = {"measures": ["spectrum"], "options": {"interval": 50}}
    result, mended = remedied(project, "sweep", **settings)
    assert kinds(result) == {Kind.BELOW_ERROR} and Kind.CHECKED not in kinds(result, "note")
    assert mended.table["lyapunov_2"][0] == pytest.approx(-3, rel=0.01) and not mended.warnings


@pytest.mark.parametrize(
    ("kind", "view", "settings"),
    [
        (Kind.UNSETTLED, "sweep", {"measures": ["max"]}),
        (Kind.UNSETTLED, "bifurcation", {"axis": axis("r", 1, 1.1, 3)}),
        (Kind.UNSETTLED, "bifurcation", {"axis": axis("r", 1, 1.1, 3), "duration": 9}),
        (
            Kind.LATE_PEAK,
            "sweep",
            {"measures": ["peak_time"], "variable": "x*(1 - x)", "transient": 0},
        ),
        (Kind.EARLY_PEAK, "sweep", {"measures": ["peak_time"], "variable": "x*(1 - x)^99"}),
    ],
)
def test_a_button_mends_the_warning(kind, view, settings):
    end = 4 if kind == Kind.LATE_PEAK else 8
    project = flow("x' = r*x*(1 - x)", {"x": 0.004}, 1, {"r": 1}, method="adaptive", end=end)
    result, mended = remedied(project, view, **settings)
    assert kinds(result) == {kind} and not mended.warnings
