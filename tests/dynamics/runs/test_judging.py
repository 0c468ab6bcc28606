"""Results warn when they are wrong, and only then."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fracgui._dynamics.findings import Kind
from fracgui._plots.description import Bands, Points
from tests.support import (
    CASES,
    analyse,
    axis,
    difference,
    example,
    flow,
    kinds,
    series,
    states,
    unknown,
    with_keys,
)

LORENZ = ["x' = 10*(y - x)", "y' = x*(r - z) - y", "z' = x*y - 8/3*z"]
VAN_DER_POL = ["x' = y", "y' = m*(1 - x^2)*y - x"]
SIR = ["S' = m*(6e7 - S) - b*S*I/6e7", "I' = b*S*I/6e7 - (0.2 + m)*I"]
SEIR = ["S' = -b*S*I/6e7", "E' = b*S*I/6e7 - E/5", "I' = E/5 - I/7"]


def lorenz(r=28, order=1, **solver):
    return flow(LORENZ, {"x": 1, "y": 1, "z": 1}, order, {"r": r}, **solver)


def sir(b=0.5, m=0, order=1, **solver):
    return flow(SIR, {"S": 6e7 - 1, "I": 1}, order, {"b": b, "m": m}, **solver)


def doubts(result, kind):
    table = result.extra_tables.get("doubts")
    return table.columns[0][np.array(table["doubt"]) == kind] if table else np.array([])


@pytest.mark.parametrize("method", ["euler", "pece", "trapezoid"])
@pytest.mark.parametrize("order", [0.7, 1, 1.3])
def test_a_run_warns_exactly_when_its_error_passes_one_per_cent(method, order):
    verdicts = set()
    for step in (2, 0.2, 0.05, 0.002):
        project = flow("x' = 0.7*x*(1 - x)", {"x": 0.01}, order, method=method, step=step, end=30)
        finer = states(project.with_solver(method="trapezoid", step=step / 50))[::50]
        error = np.abs(states(project) - finer).max() / finer.max()
        result = analyse(project, "trajectory")
        warned = any("too coarse" in text for text in result.warnings)
        assert warned == (error > 0.01) == (result.remedy is not None)
        verdicts.add(warned)
    assert verdicts == {True, False}


def test_a_wrong_second_wave_is_caught_and_the_remedy_mends_it():
    for b, m in ((2.4, 1 / 25550), (4, 1e-5)):  # the second is under 1% of the first
        project = sir(b, m, step=0.01, end=10_000)
        result = analyse(project, "trajectory")
        assert "too coarse" in result.warnings[-1]
        assert not project.with_solver(**result.remedy.solver).simulate().warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "project",
    [
        sir(step=0.05, end=400),
        sir(order=0.8, m=0.001, step=0.1, end=2000),
        flow(VAN_DER_POL, {"x": 2, "y": 0}, 1, {"m": 1}, step=0.005, end=100),
        lorenz(step=0.002, end=100),
        lorenz(step=0.005, end=40, method="trapezoid"),
        lorenz(order=0.995, step=0.002, end=200),
        flow(
            ["x' = -y - z", "y' = x + y/5", "z' = 0.2 + z*(x - 5.7)"],
            dict.fromkeys("xyz", 1),
            end=900,
        ),
        example(CASES),
        flow("x' = 0", {"x": 0}),
    ],
    ids=range(9),
)
def test_sound_runs_stay_quiet(project):
    assert project.simulate().warnings == () and project.analyse("portrait").warnings == ()


@pytest.mark.parametrize(
    ("project", "message"),
    [
        (lorenz(step=0.03, end=60), "before chaos can account for it"),
        (lorenz(160, step=0.01, end=60), "too coarse"),
        (flow("x' = -300*x", {"x": 1}), "divergence comes from the step"),
        (flow("x' = x^2", {"x": 1}, method="euler", step=0.5, end=4), "too coarse"),
    ],
)
def test_a_coarse_step_is_blamed(project, message):
    assert message in project.simulate().warnings[-1]


def test_a_true_blow_up_is_not_blamed_on_the_step():
    (warning,) = flow("x' = x^2", {"x": 1}, step=0.001).simulate().warnings
    assert "blew up" in warning


def test_a_pinned_run_is_judged_too():
    pin = {"name": "rough", "solver": {"method": "euler", "step": 1, "end": 100}}
    result = analyse(with_keys(sir(method="adaptive", end=100), pinned=[pin]), "trajectory")
    assert result.warnings[0].startswith("rough: Step 1 is too coarse") and result.remedy is None


def test_times_that_are_off_the_grid_are_named():
    (warning,) = flow("x' = 0", {"x": 1}, step=0.3, end=1).simulate().warnings
    assert "ends at 1.2, not 1," in warning
    keys = {"phases": [{"start": 2.4, "parameters": {"a": 0}}]}
    project = flow("x' = a", {"x": 1}, 1, {"a": 1}, keys, step=1)
    assert "Phase 2 starts at 2, not 2.4" in project.simulate().warnings[0]
    assert "Phase 2 starts at 2, not 2.4" in project.analyse("sweep").warnings[0]
    assert (
        "starts at 2," in difference("x' = a", {"x": 1}, 1, {"a": 1}, keys).simulate().warnings[0]
    )


def test_hybrid_is_judged_without_blaming_what_is_not_there():
    stiff = flow("x' = -3000*x", {"x": 1}, 0.8, method="hybrid", end=1, blocks=1, degree=3)
    result = analyse(stiff, "trajectory")
    assert "pece diverges" in result.remarks[0]
    assert "unequal" not in result.warnings[-1] and len(result.warnings[-1]) < 200


def test_false_chaos_is_marked_and_the_adaptive_method_removes_it():
    settings = {"axes": [axis("r", 100, 160, 2)], "measures": ["regime", "lyapunov"]}
    result = analyse(lorenz(end=150), "sweep", **settings)
    assert doubts(result, "step too coarse").tolist() == [100, 160]
    assert any(isinstance(layer, Bands) for layer in result.plots[1].layers)
    mended = analyse(lorenz(end=150, **result.remedy.solver), "sweep", **settings)
    assert all(name.startswith("period") for name in mended.table["regime"])
    assert not mended.warnings and Kind.CHECKED in kinds(mended, "note")


def test_only_the_doubtful_range_of_a_diagram_is_marked():
    project = flow(VAN_DER_POL, {"x": 2, "y": 0}, 1, {"m": 1}, step=0.04, end=400)
    marked = doubts(
        analyse(project, "bifurcation", variable="y", axis=axis("m", 0.5, 10, 96)),
        "step too coarse",
    )
    assert 10 in marked and marked.min() > 2


def test_a_map_of_two_axes_is_marked_with_crosses():
    axes = [axis("r", 150, 160, 5), axis("initial.x", 1, 2, 5)]
    (plot,) = analyse(lorenz(end=60), "sweep", axes=axes).plots
    assert [layer.label for layer in plot.layers if isinstance(layer, Points)] == [
        ("step too coarse",)
    ]


@pytest.mark.parametrize("method", ["pece", "adaptive"])
def test_an_outbreak_that_is_not_over_is_marked(method):
    project = flow(SEIR, {"S": 6e7, "E": 0, "I": 1}, 1, {"b": 1}, method=method, step=0.1, end=400)
    result = analyse(
        project, "bifurcation", variable="I", axis=axis("b", 0.05, 1.5, 59), measures=["lyapunov"]
    )
    marked = doubts(result, "not settled")
    is_jump = result.table["I"] > 1e5
    assert is_jump.any() and set(result.table["b"][is_jump]) <= set(marked)
    assert 0.2 in marked and 0.05 not in marked and marked.max() < 0.7
    assert result.plots[0].y.limits is None  # nothing is cut off as if it were an escape
    assert "chaotic" not in result.extra_tables["intervals"]["kind"]


@pytest.mark.parametrize(
    ("project", "kind", "settings"),
    [
        (sir(m=0.05, step=0.1, end=3000), "bifurcation", {"axis": axis("b", 0.4, 1, 61)}),
        (sir(step=0.05, end=400), "sweep", {"axes": [axis("b", 0.3, 1, 9)], "transient": 0}),
        (lorenz(step=0.002, end=200), "sweep", {"axes": [axis("r", 26, 40, 8)]}),
        (example(CASES, end=1000), "bifurcation", {"axis": axis("order", 0.92, 0.98, 61)}),
        (
            flow(["x' = cos(z) - x", "z' = w"], {"x": 0, "z": 0}, 1, {"w": 1}, end=200),
            "bifurcation",
            {"axis": axis("w", 1, 2, 5)},
        ),
        (
            difference("x' = r*x*(1 - x) - x", {"x": 0.3}, 1, {"r": 3}),
            "bifurcation",
            {"axis": axis("r", 2.5, 4, 1501)},
        ),
    ],
    ids=range(6),
)
def test_sound_sweeps_stay_quiet(project, kind, settings):
    assert project.analyse(kind, **settings).warnings == ()


def test_a_sweep_marks_populations_that_go_negative_even_briefly():
    project = difference("S' = -k*S", {"S": 1}, 1, {"k": 1})
    result = analyse(project, "sweep", axes=[axis("k", 0.25, 1.75, 4)], measures=["mean"])
    assert doubts(result, "population negative").tolist() == [1.25, 1.75]
    signed = with_keys(project, model=project.to_dict()["model"] | {"signed": ["S"]})
    assert not signed.analyse("sweep", axes=[axis("k", 0.25, 1.75, 4)]).warnings


@pytest.mark.parametrize(
    ("project", "regime"),
    [
        (flow("x' = 1", {"x": 1}, 0.5, end=200), "unbounded"),
        (flow("x' = 1", {"x": 1e6}, 0.9, end=200), "unbounded"),
        (flow("x' = 1/x", {"x": 1}, end=200), "unbounded"),
        (flow("x' = exp(-x)", {"x": 0}, end=200), "unbounded"),
        (difference("x' = 1", {"x": 1}, 0.7), "unbounded"),
        (flow("x' = -x/1000", {"x": 1}, 0.8), "unsettled"),
        (flow("x' = x*(1 - x)", {"x": 1e-30}), "unsettled"),
        (flow(["x' = x - 5*y", "y' = 5*x + y"], {"x": 1, "y": 0}, end=40), "unsettled"),
        (flow(SEIR[::-1], {"S": 6e7, "E": 0, "I": 1}, 1, {"b": 0.18}, end=400), "unsettled"),
        (flow(SEIR[::-1], {"S": 6e7, "E": 0, "I": 1e-20}, 1, {"b": 0.18}, end=400), "unsettled"),
        (flow("x' = 1 - x", {"x": 0}, 0.3, end=200), "fixed point"),
        (flow("x' = -x^3", {"x": 1}, end=200), "fixed point"),
        (flow("x' = x", {"x": 0}), "fixed point"),
    ],
    ids=range(13),
)
def test_growth_is_neither_a_fixed_point_nor_chaos(project, regime):
    result = analyse(project, "sweep", measures=["regime", "lyapunov"])
    assert result.table["regime"][0] == regime and not result.remarks[0].startswith("Chaotic")


@pytest.mark.parametrize("step", [0.01, 0.05])
def test_k_of_a_limit_cycle_is_near_zero(step):
    cycles = [
        flow(VAN_DER_POL, {"x": 2, "y": 0}, 1, {"m": 2}, step=step, end=1000),
        flow(VAN_DER_POL, {"x": 2, "y": 0}, 0.9, {"m": 1}, step=step, end=1000),
        flow(["x' = 1 - 4*x + x^2*y", "y' = 3*x - x^2*y"], {"x": 1, "y": 1}, step=step, end=1000),
        flow(["x' = y", "y' = -x - 0.002*y"], {"x": 1, "y": 0}, step=step, end=1000),
    ]
    assert all(abs(each.analyse("sweep", measures=["k01"])["k01"][0]) < 0.2 for each in cycles)


def test_too_few_samples_for_apen_are_named():
    project = difference("x' = 3.9*x*(1 - x) - x", {"x": 0.3}, steps=22)
    assert "as few as 12" in project.analyse("sweep", measures=["apen"]).warnings[0]
    assert not project.with_solver(steps=400).analyse("sweep", measures=["apen"]).warnings


def outbreak_fit(kind="fit", **solver):
    """Synthetic daily cases without noise, from scipy, fitted from values that are well off."""
    days = np.arange(0.0, 81)
    peer = solve_ivp(
        lambda t, y: [-0.8 * y[0] * y[1] / 6e7, 0.8 * y[0] * y[1] / 6e7 - 0.2 * y[1]],
        (0, 80),
        [6e7 - 1, 1],
        "DOP853",
        days,
        rtol=1e-12,
        atol=1e-9,
    )
    data = [series("cases", days[1:], -np.diff(peer.y[0]))]
    targets = [{"series": "cases", "to": "6e7 - S", "increase": True}]
    project = with_keys(sir(0.25, **solver), data=data)
    return analyse(project, kind, targets=targets, unknowns=[unknown("b", 0.1, 2)], starts=3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fit", "order-comparison"])
def test_a_fit_says_when_its_step_has_bent_the_estimates(kind):
    rough = outbreak_fit(kind, method="euler", step=0.5)
    assert abs(rough.estimates["b"] / 0.8 - 1) > 0.01
    assert any("Step 0.5 is too coarse" in text for text in rough.warnings)
    mended = outbreak_fit(kind, step=0.5, **rough.remedy.solver)
    assert mended.estimates["b"] == pytest.approx(0.8, rel=2e-4)
    assert Kind.CHECKED in kinds(mended, "note") and mended.remedy is None
    assert not any("coarse" in text for text in outbreak_fit(kind, step=0.02).warnings)
