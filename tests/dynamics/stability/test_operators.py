"""Stability under every operator, with delays, and with tied values."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from fracgui import InputError
from fracgui._analysis import overlays
from fracgui._analysis.axes import GridAxis
from fracgui._dynamics.findings import Kind
from fracgui._dynamics.runs.single import simulate
from fracgui._dynamics.stability.criteria import STABLE, UNDECIDED, UNSTABLE, VERDICTS
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._operators.registry import OPERATORS, operator_named
from fracgui._plots.description import Area, Line, Points
from fracgui._plots.report import Formula
from fracgui._project.resolve import study_of
from fracgui._watch import unwatched
from tests.support import analyse, axis, difference, flow, kinds, system, with_keys

AB = {"operator": "atangana-baleanu"}
CF = {"operator": "caputo-fabrizio"}
GAMMA = "1 - order + order/gamma(order)"
every_operator = pytest.mark.parametrize("operator", OPERATORS, ids=lambda each: each.key)


def random_system(seed, operator, delays):
    """J₀, J_k, the lags and the orders, which are unequal for odd seeds."""
    random = np.random.default_rng([seed, delays])
    size = random.integers(1, 4)
    instant = random.normal(size=(size, size)) * 0.45 - np.eye(size) * random.uniform(0, 0.9)
    delayed = random.normal(size=(delays, size, size)) * 0.4
    lags = random.uniform(0.5, 4, delays)
    orders = random.uniform(0.5, 1, size)
    if operator.is_discrete:
        lags = lags.round()
    return instant, delayed, lags, orders if seed % 2 else np.full(size, orders[0])


def verdict(operator, instant, delayed, lags, orders, normalisation="1"):
    jacobian = instant + delayed.sum(axis=0)
    values = np.linalg.eigvals(jacobian).astype(complex)
    arrays = (part[None] for part in (orders, jacobian, values, delayed, lags))
    return Linearisation(operator, normalisation, *arrays).verdicts()[0]


def states(project):
    """The bare run: judging its accuracy would take far longer than making it."""
    return simulate(system(project), unwatched).x


def normalised(project, normalisation):
    return with_keys(project, model=project.to_dict()["model"] | {"normalisation": normalisation})


def changes_along(project, *axis):
    """The table that a bifurcation diagram shows, without its runs."""
    return overlays.branches(study_of(project._value), GridAxis(*axis), "x", unwatched).changes


def linear_project(operator, instant, delayed, lags, orders, normalisation):
    names = [f"x{i}" for i in range(len(orders))]
    matrices = np.concatenate([instant[None], delayed])
    values = {f"a{k}{i}{j}": value for (k, i, j), value in np.ndenumerate(matrices)}
    values |= {f"lag{k}": lag for k, lag in enumerate(lags)}
    inputs = ["", *(f"(t - lag{k})" for k in range(len(lags)))]
    lines = []
    for i, name in enumerate(names):
        terms = [f"a{k}{i}{j}*{x}{at}" for k, at in enumerate(inputs) for j, x in enumerate(names)]
        lines.append(f"{name}' = {' + '.join(terms)}")
    start = dict(zip(names, np.linspace(1, 0.3, len(names)), strict=True))
    by_name = dict(zip(names, orders, strict=True))
    keys = {"operator": operator.key}
    if operator.is_discrete:
        return flow(lines, start, by_name, values, keys, steps=4000)
    project = flow(lines, start, by_name, values, keys, method="trapezoid", step=0.1, end=600)
    return normalised(project, normalisation) if operator.has_local_term else project


@pytest.mark.slow
@every_operator
@pytest.mark.parametrize("delays", [0, 1, 2])
def test_verdicts_agree_with_simulation(operator, delays):
    seen = []
    for seed in range(24):
        instant, delayed, lags, orders = random_system(seed, operator, delays)
        normalisation = GAMMA if seed % 3 else "1"
        shifts = [shift * np.eye(len(orders)) for shift in (-0.08, 0, 0.08)]
        near = {
            verdict(operator, instant + s, delayed, lags, orders, normalisation) for s in shifts
        }
        if len(near) > 1 or near == {UNDECIDED}:  # too near the boundary for a finite run to tell
            continue
        project = linear_project(operator, instant, delayed, lags, orders, normalisation)
        run = states(project)
        grew = not np.abs(run[-200:]).max() < 10
        assert near == {UNSTABLE if grew else STABLE}, seed
        if not seen and delays < 2:  # the view also scans each lag, which is slow for two
            assert project.analyse("equilibria")["stable"].tolist() == [not grew]
        seen.append(grew)
    assert 2 <= sum(seen) <= len(seen) - 2


def rightmost_root(operator, instant, delayed, lags, orders):
    """By secants from a lattice of starts, on det(diag(σ(s)) − J(s)) as it is written."""

    def determinant(s):
        sigma = operator.characteristic(s[:, None], orders)
        slopes = instant + np.tensordot(np.exp(-np.outer(s, lags)), delayed, 1)
        return np.linalg.det(sigma[:, :, None] * np.eye(len(orders)) - slopes)

    heights = np.append(np.linspace(0, 3.1, 24), np.linspace(3.3, 12, 16))
    s = np.add.outer([1e-4, 0.01, 0.1, 0.6, 3], 1j * heights).ravel()
    with np.errstate(all="ignore"):
        for _ in range(40):
            value = determinant(s)
            s = s - 1e-7 * value / (determinant(s + 1e-7) - value)
        are_roots = (np.abs(determinant(s)) < 1e-10) & (np.abs(s) < 1e6)
    return s[are_roots].real.max(initial=-1)


@pytest.mark.slow
@every_operator
@pytest.mark.parametrize("delays", [1, 2])
def test_verdicts_agree_with_a_root_finder(operator, delays):
    codes = []
    for seed in range(100, 124):
        drawn = random_system(seed, operator, delays)
        codes.append(verdict(operator, *drawn))
        if codes[-1] != UNDECIDED:
            assert codes[-1] == (UNSTABLE if rightmost_root(operator, *drawn) > 0 else STABLE), seed
    assert codes.count(UNDECIDED) <= 2 and min(map(codes.count, (STABLE, UNSTABLE))) >= 4


@pytest.mark.parametrize(("order", "a"), [(1, 1), (0.8, 2), (0.3, 0.5), (1.5, 0.7), (0.1, 1.5)])
def test_the_critical_delay_of_pure_feedback(order, a):
    result = analyse(flow("x' = -a*x(t - tau)", {"x": 1}, order, {"a": a, "tau": 1}), "equilibria")
    exact = (math.pi - order * math.pi / 2) / a ** (1 / order)
    assert result.table.names[-1] == "critical_delay"
    assert result.table["critical_delay"][0] == pytest.approx(exact, rel=1e-8)
    assert result.table["stable"] == [exact > 1]
    assert math.isnan(result.table["imfos"][0]) and "eigenvalues" not in result.extra_tables


def test_the_plotted_roots_are_roots():
    project = flow("x' = -x(t - tau)", {"x": 1}, 1, {"tau": math.pi / 2})
    result = analyse(project, "equilibria")
    (points,) = (layer for layer in result.plots[0].layers if isinstance(layer, Points))
    roots = points.x + 1j * points.y
    assert result.table["verdict"] == ["marginal"] and roots[0] == pytest.approx(1j)
    np.testing.assert_allclose(roots, -np.exp(-roots * math.pi / 2), rtol=1e-8)


def test_regions_over_a_delay_match_the_closed_form():
    project = flow("x' = -a*x(t - tau)", {"x": 1}, 0.8, {"a": 1, "tau": 1})
    axes = [axis("tau", 0, 6, 25), axis("a", 0.1, 3, 14), axis("order", 0.05, 1.9, 9)]
    found = project.analyse("stability-region", axes=axes)
    critical = (np.pi - found["order"] * np.pi / 2) / found["a"] ** (1 / found["order"])
    expected = np.where(found["tau"] < critical, "stable", "unstable")
    assert found["verdict"].tolist() == expected.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("order", [0.05, 0.5, 1])
def test_a_weak_delayed_term_is_stable_however_stiff(order):
    project = flow("x' = -5e3*x + 4e3*x(t - tau)", {"x": 1}, order, {"tau": 30})
    found = project.analyse("equilibria")
    assert found["verdict"].tolist() == ["stable"] and math.isnan(found["critical_delay"][0])


def test_the_delayed_map_of_levin_and_may():
    project = difference("x' = -a*x(t - k)", {"x": 1}, 1, {"a": 0.21, "k": 2}, steps=50)
    found = project.analyse(
        "stability-region", axes=[axis("k", 0, 30, 31), axis("a", 0.03, 2.2, 40)]
    )
    limit = 2 * np.cos(found["k"] * np.pi / (2 * found["k"] + 1))
    assert found["stable"].tolist() == (found["a"] < limit).tolist()
    first = next(k for k in range(99) if 2 * math.cos(k * math.pi / (2 * k + 1)) < 0.21)
    assert project.analyse("equilibria")["critical_delay"].tolist() == [first]
    assert changes_along(project, "k", 0, 12, 13)["k"] == [first]


def test_mackey_glass():
    line = "x' = beta*x(t - tau)/(1 + x(t - tau)^10) - g*x"
    project = flow(line, {"x": 1.2}, 1, {"beta": 0.2, "g": 0.1, "tau": 17}, method="trapezoid")
    exact = math.acos(-0.1 / 0.4) / math.sqrt(0.4**2 - 0.1**2)
    found = project.analyse("equilibria")
    assert found["x"][1] == 1 and found["critical_delay"][1] == pytest.approx(exact, abs=1e-7)
    assert changes_along(project, "tau", 1, 9, 4)["tau"][0] == pytest.approx(exact, abs=1e-7)


def test_a_delayed_sir_starts_to_oscillate():
    lines = [
        "S' = mu - beta*S*I(t - tau) - mu*S",
        "I' = beta*S*I - (g + mu)*I",
        "R' = g*I - mu*R",
    ]
    beta, g, mu = 0.9, 0.2, 0.05
    values = {"beta": beta, "g": g, "mu": mu, "tau": 1}
    found = flow(lines, {"S": 0.9, "I": 0.1, "R": 0}, 1, values).analyse("equilibria")
    # The endemic state has s² + ps + c·exp(−sτ) = 0.
    p = mu * beta / (g + mu)
    c = (p - mu) * (g + mu)
    frequency = math.sqrt((math.sqrt(p**4 + 4 * c**2) - p**2) / 2)
    exact = math.atan2(p, frequency) / frequency
    assert found["verdict"].tolist() == ["unstable", "stable"]
    assert found["critical_delay"][1] == pytest.approx(exact, abs=1e-7)


def test_a_rate_that_depends_on_the_delay_gives_a_window():
    line = "x' = p*exp(-m*tau)*x(t - tau)*exp(-x(t - tau)) - x"
    result = analyse(flow(line, {"x": 1}, 1, {"p": 60, "m": 0.2, "tau": 0.5}), "equilibria")

    def beyond_critical(tau):
        slope = math.log(60) - 0.2 * tau - 1
        return tau - math.acos(-1 / slope) / math.sqrt(slope**2 - 1)

    table = result.extra_tables["critical delays"]
    rows = [row[2:] for row in zip(*table.columns, strict=True) if row[0] == 2]
    assert rows == [
        (pytest.approx(brentq(beyond_critical, 0.1, 4), abs=1e-7), "unstable"),
        (pytest.approx(brentq(beyond_critical, 4, 10.4), abs=1e-7), "stable"),
        (pytest.approx(5 * math.log(60), abs=1e-6), "does not exist"),
    ]


def test_a_neutral_chain_is_unstable_for_every_lag():
    project = flow("x' = -3*x(t - tau)", {"x": 1}, 0.6, {"tau": 0.01}, CF)
    result = analyse(project, "equilibria")
    assert result.table["verdict"] == ["unstable"] and result.table["critical_delay"] == [0]
    assert any("neutral" in block for block in result.report if isinstance(block, str))
    assert project.set(tau=0).analyse("equilibria")["verdict"].tolist() == ["stable"]


def test_delays_that_cancel_at_rest_still_count():
    lines = ["x' = -x + 4*(y - y(t - 1))", "y' = -y - 4*x"]
    result = analyse(flow(lines, {"x": 1, "y": 1}), "equilibria")
    assert result.table["isolated"] == [True] and "as a parameter" in result.remarks[-1]
    kinked = flow("x' = -x + 3*abs(x - x(t - 1))", {"x": 1})
    assert kinked.analyse("equilibria")["verdict"].tolist() == ["not covered"]
    with pytest.raises(InputError, match="depend on t"):
        flow("x' = -x + sin(t)*(x - x(t - 1))", {"x": 1}).analyse("equilibria")


def test_critical_orders_with_a_local_term():
    lines = ["x' = 0.3*x - y", "y' = x + 0.3*y"]
    xi = 0.3 + 1j

    def margin(order):  # of the Atangana–Baleanu operator, with its usual B
        scale = 1 - order + order / math.gamma(order)
        return np.angle(xi / (scale - (1 - order) * xi)) - order * math.pi / 2

    project = normalised(flow(lines, {"x": 1, "y": 0}, 0.9, None, AB), GAMMA)
    found = project.analyse("equilibria")
    assert found["critical_order"][0] == pytest.approx(brentq(margin, 0.5, 1), abs=1e-7)
    assert math.isnan(found["imfos"][0])
    found = flow(lines, {"x": 1, "y": 0}, 0.9, None, CF).analyse("equilibria")
    assert found["critical_order"][0] == pytest.approx(1 - (1 / xi).real, abs=1e-7)


@pytest.mark.parametrize("keys", [AB, CF], ids=["AB", "CF"])
def test_growth_beyond_the_singularity_is_never_stable(keys):
    project = flow("x' = r*x", {"x": 1}, 0.5, {"r": 3}, keys)
    found = project.analyse(
        "stability-region", axes=[axis("r", -1, 3, 5), axis("order", 0.5, 0.5, 1)]
    )
    assert found["verdict"].tolist() == [*VERDICTS[:3], "not covered", "not covered"]
    for rate, words in ((2, "is singular"), (3, "passed a singularity")):
        report = analyse(project.set(r=rate), "equilibria").report
        assert any(words in block for block in report if isinstance(block, str))


@pytest.mark.parametrize("keys", [AB, CF], ids=["AB", "CF"])
def test_the_drawn_region_holds_the_stable_eigenvalues(keys):
    from matplotlib.path import Path

    plot = analyse(flow("x' = -x", {"x": 1}, 0.6, None, keys), "equilibria").plots[0]
    (area,) = (layer for layer in plot.layers if isinstance(layer, Area))
    outline = Path(np.column_stack([area.x, area.y]))
    operator = operator_named(keys["operator"])
    for a, b in np.random.default_rng(0).uniform((-1, -1.5), (3.5, 1.5), (100, 2)):
        block = np.array([[a, -b], [b, a]])
        code = verdict(operator, block, np.zeros((0, 2, 2)), np.zeros(0), np.full(2, 0.6))
        assert outline.contains_point((a, b)) == (code == STABLE)


SIRS = ["S' = w*R - beta*S*I", "I' = beta*S*I - g*I", "R' = g*I - w*R"]
RATES = {"beta": 0.005, "g": 0.2, "w": 0.05}
START = {"S": 95, "I": 5, "R": 0}
INFECTION = {"infected": ["I"], "new_infections": {"I": "beta*S*I"}}


def test_totals_with_a_local_term_and_with_delays():
    assert flow(SIRS, START, 0.8, RATES, AB).analyse("equilibria")["stable"].tolist() == [
        False,
        True,
    ]
    unequal = flow(SIRS, START, {"S": 0.8, "I": 0.9, "R": 0.8}, RATES, CF)
    assert unequal.analyse("equilibria")["verdict"].tolist() == ["unstable", "marginal"]

    both = [line.replace("beta*S*I", "beta*S*I(t - tau)") for line in SIRS]
    kept = flow(both, START, 1, RATES | {"tau": 2}, method="trapezoid", step=0.1, end=900)
    found = kept.analyse("equilibria")
    assert found["verdict"].tolist() == ["unstable", "stable"]
    assert found["I"][1] == pytest.approx(states(kept)[-1, 1], rel=1e-6)

    lagging = flow([SIRS[0], both[1], SIRS[2]], START, 1, RATES | {"tau": 2})
    result = analyse(lagging, "equilibria")
    assert result.table["verdict"] == ["unstable", "marginal"] and not any(result.table["isolated"])
    assert any("depend on the history" in remark for remark in result.remarks)
    assert not any("initial values fix" in remark for remark in result.remarks)
    axes = [axis("tau", 0, 2, 2), axis("g", 0.2, 0.2, 1)]
    assert lagging.analyse("stability-region", axes=axes)["verdict"].tolist() == list(VERDICTS[:2])


@pytest.mark.parametrize(
    ("orders", "keys", "words"),
    [(0.9, {"fractal_dimension": 0.9}, "fractal"), ("0.9 + 0.05*sin(t)", {}, "order that varies")],
)
def test_what_has_no_characteristic_equation(orders, keys, words):
    project = flow(SIRS, START, orders, RATES, keys, method="trapezoid", step=0.1, end=5)
    result = analyse(project, "equilibria")
    assert result.table["verdict"] == ["not covered"] * 2 and result.table["S"] == [100, 40]
    assert np.isnan(result.table["critical_order"]).all() and words in " ".join(result.remarks)
    assert not any(isinstance(layer, Area) for layer in result.plots[0].layers)
    with pytest.raises(InputError, match=words):
        project.analyse("stability-region", axes=[axis("g", 0.1, 1, 3), axis("w", 0.1, 1, 3)])
    with pytest.raises(InputError, match="does not cover"):
        project.analyse("solvability")
    number = analyse(project, "reproduction-number", **INFECTION)
    assert number.table["R0"][0] == pytest.approx(2.5)
    assert Kind.NOT_COVERED in kinds(number, "note")
    assert "can invade" not in number.remarks[0]
    study = study_of(project._value)
    portrait = overlays.equilibrium_points(study.system, ("S", "I"), 2, unwatched)
    diagram = overlays.branches(study, GridAxis("g", 0.1, 1, 4), "I", unwatched)
    for layers, kind in ((portrait.layers, Points), (diagram.layers, Line)):
        labels = {str(layer.label) for layer in layers if isinstance(layer, kind)}
        assert {label for label in labels if "equil" in label} == {
            str(("equilibrium, stability not covered",))
        }


def test_an_axis_over_the_fractal_dimension_is_refused():
    axes = [axis("fractal_dimension", 0.8, 1, 3), axis("g", 0.1, 1, 3)]
    with pytest.raises(InputError, match="fractal"):
        flow(SIRS, START, 0.9, RATES).analyse("stability-region", axes=axes)


def test_axes_move_tied_orders_and_totals():
    lines = ["x' = 0.3*x - y", "y' = x + 0.3*y - (k^alpha - 1)*y"]
    project = flow(lines, {"x": 1, "y": 0}, "alpha", {"alpha": 0.9, "k": 1.2})

    def margin(order, k=1.2):
        values = np.linalg.eigvals([[0.3, -1], [1, 1.3 - k**order]])
        return np.abs(np.angle(values)).min() - order * math.pi / 2

    found = project.analyse(
        "stability-region", axes=[axis("alpha", 0.5, 1, 21), axis("k", 1, 2, 5)]
    )
    expected = [margin(*pair) > 0 for pair in zip(found["alpha"], found["k"], strict=True)]
    assert found["stable"].tolist() == expected
    critical = project.analyse("equilibria")["critical_order"][0]
    assert critical == pytest.approx(brentq(margin, 0.5, 1), abs=1e-7)

    tied = flow(SIRS, START | {"S": "N - 5"}, 0.9, RATES | {"N": 100})
    found = tied.analyse("stability-region", axes=[axis("N", 11, 201, 20), axis("g", 0.1, 0.5, 3)])
    assert found["stable"].tolist() == (0.005 * found["N"] > found["g"]).tolist()


def test_r0_follows_ties():
    rates = RATES | {"N": 100, "g": "g0^alpha", "g0": 0.2, "alpha": 0.9}
    project = flow(SIRS, START | {"S": "N - 5"}, "alpha", rates)
    result = analyse(project, "reproduction-number", **INFECTION)
    indices = dict(zip(*result.extra_tables["sensitivity"].columns, strict=True))
    exact = {"beta": 1, "N": 1, "w": 0, "g0": -0.9, "alpha": -0.9 * math.log(0.2)}
    assert indices == pytest.approx(exact, abs=1e-6)
    formula = result.report[1]
    assert isinstance(formula, Formula) and "N" in formula.right and "*" not in formula.right


def test_r0_with_delays_and_local_terms():
    term = "beta*exp(-mu*tau)*S(t - tau)*I(t - tau)"
    lines = ["S' = mu*(1 - S) - beta*S*I", f"I' = {term} - g*I"]
    values = {"beta": 0.6, "mu": 0.1, "g": 0.2, "tau": 3}
    project = flow(lines, {"S": 0.5, "I": 0.1}, 0.9, values, AB)
    result = analyse(project, "reproduction-number", infected=["I"], new_infections={"I": term})
    assert result.table["R0"][0] == pytest.approx(3 * math.exp(-0.3)) and not result.warnings

    by_clock = flow([lines[0], "I' = beta*S*I - g*I(t - tau)"], {"S": 1, "I": 0.1}, 1, values)
    result = analyse(by_clock.set(beta=0.05, tau=12), "reproduction-number", **INFECTION)
    assert "a delayed term takes people out" in result.warnings[0]
    assert math.isnan(result.table["R0"][0])

    too_fast = flow(SIRS, START, 0.5, RATES | {"beta": 0.05}, CF)
    assert "too fast" in analyse(too_fast, "reproduction-number", **INFECTION).warnings[0]


def test_the_infection_free_run_has_the_delays_and_no_infected_history():
    lines = ["S' = S*(1 - S(t - tau)) - beta*S*I(t - 1)", "I' = beta*S*I - g*I"]
    values = {"beta": 0.6, "g": 0.2, "tau": 1}
    project = flow(lines, {"S": 0.5, "I": 0.1}, 1, values, {"history": {"I": 0.3}})
    assert project.analyse("reproduction-number", **INFECTION)["R0"][0] == pytest.approx(3)
    with pytest.raises(InputError, match="keep oscillating"):
        project.set(tau=2).analyse("reproduction-number", **INFECTION)


def test_solvability_starts_where_the_run_does():
    early, late = (
        analyse(flow("x' = -2*x", {"x": 1}, 0.5, start=start, end=start + 5), "solvability")
        for start in (0, 3)
    )
    np.testing.assert_allclose(*(one.extra_tables["picard"]["error"] for one in (early, late)))
    for project in (flow("x' = -x(t - 1)", {"x": 1}), flow("x' = -x", {"x": 1}, 0.9, None, AB)):
        with pytest.raises(InputError, match="does not cover"):
            project.analyse("solvability")
