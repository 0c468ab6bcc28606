"""Branches of equilibria against closed forms. All values are synthetic."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

from fracgui import InputError
from fracgui._analysis.branches.view import Branches
from fracgui._plots.description import Line
from fracgui._project.resolve import study_of
from fracgui._watch import Cancelled
from tests.support import analyse, difference, flow, read_csv, with_keys

BRUSSELATOR = ["x' = 1 - (b + 1)*x + x^2*y", "y' = b*x - x^2*y"]
SPIRAL = ["x' = a*x - y", "y' = x + a*y"]
ONES = {"x": 1, "y": 1}
N = 6e7


def along(vary, start, end):
    return {"vary": vary, "from": start, "to": end}


def branches(project, *axis, **keys):
    return project.analyse("branches", axis=along(*axis), **keys)


def whole(project, *axis, **keys):
    return analyse(project, "branches", axis=along(*axis), **keys)


def places(found, kind, column=None):
    return sorted(found[column or found.columns[0]][found["point"] == kind])


def near(*values):
    return pytest.approx(list(values), rel=1e-7, abs=1e-7)


def kinds(found):
    return set(found["point"]) - {""}


def ordinary(found):
    return {name: found[name][found["point"] == ""] for name in found.columns}


def scalar(rate, initial=1, **parameters):
    return flow(f"x' = {rate}", {"x": initial}, 0.8, {"p": 1} | parameters)


def infected_by(project, **terms):
    view = {"name": "r0", "type": "reproduction-number", "infected": list(terms)}
    return with_keys(project, analyses=[view | {"new_infections": terms}])


def test_a_fold_and_its_csv(tmp_path):
    found = branches(scalar("p - 0.25 - (x - 2)^2"), "p", -1, 1)
    assert found.columns == ("p", "x", "branch", "stable", "point")
    assert places(found, "fold") == near(0.25) and places(found, "fold", "x") == near(2)
    np.testing.assert_allclose(found["p"], 0.25 + (found["x"] - 2) ** 2, atol=1e-12)
    rows = ordinary(found)
    assert rows["stable"].tolist() == (rows["x"] > 2).tolist() and set(found["branch"]) == {1}
    assert found["p"][[0, -1]].tolist() == [1, 1] and not found.warnings
    found.save(tmp_path / "fold.csv")
    endings = {tuple(row[2:]) for row in read_csv(tmp_path / "fold.csv")[1:]}
    assert endings == {("1", "true", ""), ("1", "false", ""), ("1", "false", "fold")}


@pytest.mark.parametrize("power", [1, 2], ids=["transcritical", "pitchfork"])
@pytest.mark.parametrize("centre", [0, 3])
def test_branch_points(power, centre):
    found = branches(scalar(f"(x - c)*(p - 0.5 - (x - c)^{power})", c=centre), "p", 2, -1)
    assert kinds(found) == {"branch"} and places(found, "branch") == near(0.5, 0.5)
    assert places(found, "branch", "x") == near(centre, centre)
    rows = ordinary(found)
    y = rows["x"] - centre
    assert rows["stable"].tolist() == (rows["p"] - 0.5 < (power + 1) * y**power).tolist()
    assert y.min() == pytest.approx(-(1.5 ** (1 / power)))


def test_a_branch_between_the_searched_values_is_reached_by_switching():
    found = branches(scalar("x*(0.0001 - (p - 0.53)^2 - x^2)"), "p", 0, 1)
    assert places(found, "branch") == near(0.52, 0.52, 0.54, 0.54)
    assert found["x"].max() == pytest.approx(0.01, rel=1e-3)


def test_branches_that_nearly_cross_do_not():
    found = branches(scalar("1e-9 + x*(p - 0.5 - x)"), "p", 0, 1)
    assert not kinds(found)
    assert found["stable"].tolist() == (found["x"] > 0).tolist()


def test_an_isola_is_found_and_closed():
    found = branches(scalar("(1 - (x - 3)^2 - (p - 2)^2)*(x - 9)"), "p", -10, 10)
    assert places(found, "fold") == near(1, 3) and set(found["branch"]) == {1, 2}
    loop = found["x"][found["x"] < 8]
    assert loop[0] == loop[-1] and np.ptp(loop) == pytest.approx(2, rel=1e-3)


def test_two_eigenvalues_that_vanish_at_once():
    project = flow(["x' = x*(p - 1 - x)", "y' = y*(p - 1 - y)"], ONES, 0.9, {"p": 1})
    found = branches(project, "p", 0, 3)
    assert set(np.round(places(found, "branch"), 7)) == {1} and set(found["branch"]) == {1, 2, 3, 4}


@settings(max_examples=12)
@given(st.integers(-9, 9), st.integers(-9, 9), st.floats(0.05, 1), st.floats(-30, 30))
def test_hysteresis_at_any_scale(state_power, rate_power, width, centre):
    size = 10.0**state_power
    unit = 10.0**rate_power
    values = {"s": size, "u": unit, "w": width, "c": centre}
    project = scalar("p/u + 3*w^2*(x/s - c) - (x/s - c)^3", size, **values)
    found = branches(project, "p", -3 * unit, 4 * unit)
    assert np.divide(places(found, "fold"), unit).tolist() == near(-2 * width**3, 2 * width**3)
    states = np.divide(places(found, "fold", "x"), size)
    assert states.tolist() == pytest.approx([centre - width, centre + width], abs=1e-6)
    assert set(found["branch"]) == {1} and kinds(found) == {"fold"}


@pytest.mark.parametrize("order", [0.4, 0.8, 1, 1.3])
def test_the_hopf_point_of_the_brusselator(order):
    found = branches(flow(BRUSSELATOR, ONES, order, {"b": 3}), "b", 0, 6)
    critical = 2 + 2 * math.cos(order * math.pi / 2)
    assert places(found, "hopf") == near(critical) and kinds(found) == {"hopf"}
    assert ordinary(found)["stable"].tolist() == (ordinary(found)["b"] < critical).tolist()


def test_hopf_points_along_orders():
    project = flow(BRUSSELATOR, ONES, 0.6, {"b": 3})
    assert places(branches(project, "order", 0.1, 1), "hopf") == near(2 / 3)

    def frequency_gap(order):  # (s^q − 2)(s^0.6 + 1) + 3 = 0 at s = iω
        def needed(log_frequency):
            return np.log(2 - 3 / ((1j * np.exp(log_frequency)) ** 0.6 + 1))

        log_frequency = brentq(lambda w: needed(w).imag - order * math.pi / 2, -9, 9)
        return needed(log_frequency).real - order * log_frequency

    found = branches(project, "order.x", 0.1, 1)
    assert places(found, "hopf") == near(
        brentq(frequency_gap, 0.15, 0.6), brentq(frequency_gap, 0.6, 1)
    )


def test_the_lorenz_system():
    lines = ["x' = 10*(y - x)", "y' = x*(r - z) - y", "z' = x*y - 8/3*z"]
    found = branches(flow(lines, ONES | {"z": 1}, 1, {"r": 28}), "r", 0, 40)
    assert places(found, "branch") == near(1, 1) and "fold" not in kinds(found)
    assert places(found, "hopf") == near(470 / 19, 470 / 19)


@pytest.mark.parametrize("operator", ["caputo-fabrizio", "atangana-baleanu"])
def test_each_operator_has_its_own_hopf_point(operator):
    angle = math.pi / 2 * (1 if operator == "caputo-fabrizio" else 0.9)
    exact = brentq(lambda a: np.angle((a + 1j) / (1 - 0.1 * (a + 1j))) - angle, -1, 1)
    found = branches(flow(SPIRAL, ONES, 0.9, {"a": 0}, {"operator": operator}), "a", -1, 1)
    assert places(found, "hopf") == near(exact)


def test_growth_past_the_singularity_of_a_local_term_is_no_bifurcation():
    project = flow("x' = x*(p - x^2)", {"x": 1}, 0.6, {"p": 1}, {"operator": "caputo-fabrizio"})
    found = branches(project, "p", 1, 4)
    is_uncovered = np.equal(found["stable"], None)
    assert not kinds(found) and found["p"][is_uncovered].min() == pytest.approx(2.5, abs=0.02)
    assert not found["x"][is_uncovered].any()


@pytest.mark.parametrize("order", [0.5, 1])
def test_the_flip_of_the_logistic_difference(order):
    found = branches(difference("x' = r*x*(1 - x) - x", {"x": 0.1}, order, {"r": 2}), "r", 0.5, 4)
    assert places(found, "flip") == near(1 + 2**order) and places(found, "branch") == near(1, 1)


def test_neimark_sacker_points():
    delayed = difference("x' = r*x*(1 - x(t - 1)) - x", {"x": 0.1}, 1, {"r": 1})
    assert places(branches(delayed, "r", 1.2, 3), "neimark-sacker") == near(2)

    def margin(a):
        return (2 * math.cos((math.atan2(1, a) - math.pi) / 1.3)) ** 0.7 - math.hypot(a, 1)

    found = branches(difference(SPIRAL, ONES, 0.7, {"a": 0}), "a", -2, 0.4)
    assert places(found, "neimark-sacker") == near(
        brentq(margin, -2, -0.7), brentq(margin, -0.7, 0.3)
    )


@pytest.mark.parametrize("order", [0.8, 1])
def test_the_hopf_points_of_the_delayed_logistic(order):
    project = flow("x' = 2*x*(1 - x(t - tau))", {"x": 0.1}, order, {"tau": 1})
    found = branches(project, "tau", 0, 5)
    first, second = (math.pi * (k - order / 2) / 2 ** (1 / order) for k in (1, 3))
    assert places(found, "hopf") == near(first, second)
    rows = ordinary(found)
    assert rows["stable"].tolist() == ((rows["x"] > 0) & (rows["tau"] < first)).tolist()


def test_a_slope_that_is_zero_but_for_rounding_is_no_kink():
    lines = ["S' = 0.05*(1 - S) - 0.9*S*I(t - tau)", "I' = 0.9*S*I - g*I"]
    project = flow(lines, {"S": 0.9, "I": 0.1}, 1, {"g": 0.25, "tau": 7})

    def beyond_critical(g):  # s² + ps + c·exp(−sτ) = 0
        p = 0.045 / g
        frequency = math.sqrt((math.hypot(p**2, 2 * (p - 0.05) * g) - p**2) / 2)
        return math.atan2(p, frequency) / frequency - 7

    found = branches(project, "g", 0.1, 0.5)
    assert places(found, "hopf") == near(brentq(beyond_critical, 0.1, 0.5))


@pytest.mark.parametrize("sign", "+-")
def test_a_double_root_is_never_stable(sign):
    found = branches(scalar(f"{sign}(x - p)^2"), "p", 1, 2)
    assert len(found) and not found["stable"].any() and not kinds(found)


def test_a_flat_pitchfork_has_no_fold():
    assert kinds(branches(scalar("p*x/(1 + x^10) - 0.1*x"), "p", 0, 0.4)) == {"branch"}


def test_endless_folds_are_cut_short_with_a_warning():
    found = branches(scalar("sin(x) - p"), "p", -2, 2)
    assert set(np.round(places(found, "fold"), 7)) == {-1, 1} and "too long" in found.warnings[-1]


def test_the_lag_of_a_map_is_whole():
    project = difference("x' = -0.21*x(t - k)", {"x": 1}, 1, {"k": 2})
    found = branches(project, "k", 0, 20)
    k = found["k"]
    assert k.tolist() == list(range(21)) and not kinds(found)
    assert found["stable"].tolist() == (2 * np.cos(k * np.pi / (2 * k + 1)) > 0.21).tolist()


def test_a_corner_is_turned_and_a_kink_has_no_verdict():
    found = branches(scalar("p - 0.3 - max(x - 2, 6 - 3*x)"), "p", 0, 1)
    assert places(found, "fold") == pytest.approx([0.3], abs=1e-6) and set(found["branch"]) == {1}
    found = branches(scalar("p*x + 0.1*abs(x)"), "p", -2, -1)
    assert set(found["stable"]) == {None}


def test_a_jump_ends_a_branch_with_a_remark():
    result = whole(scalar("p - x + if(x > 1, 0.5, 0)"), "p", 0, 2)
    assert set(result.table["branch"]) == {1, 2} and not any(result.table["point"])
    assert any("could not be followed past" in remark for remark in result.remarks)


def test_a_pole_does_not_squash_the_picture():
    result = whole(scalar("1 - p*x"), "p", 0, 2)
    assert result.table["x"].max() > 1e4 and result.plots[0].y.limits[1] < 50
    assert not result.warnings


def treated(saturation, order=0.9):
    """SIS in a closed population, with treatment that saturates. R0 is beta·N/0.5."""
    lines = [
        "cured = 0.1*I + 0.4*I/(1 + a*I/N)",
        "S' = cured - beta*S*I",
        "I' = beta*S*I - cured",
        "C' = beta*S*I",
    ]
    values = {"beta": 5e-9, "a": saturation, "N": N}
    return infected_by(flow(lines, {"S": "N - 1", "I": 1, "C": 0}, order, values), I="beta*S*I")


def treated_number(share, saturation):
    return (0.1 + 0.4 / (1 + saturation * share)) / (1 - share) / 0.5


@pytest.mark.parametrize("saturation", [0, 1.24, 1.25, 1.26, 10, 1e5])
def test_saturated_treatment_turns_the_bifurcation_backward(saturation):
    result = whole(treated(saturation), "beta", 0, 2e-8, variable="I", against_r0=True)
    table = result.table
    assert table.names == ("beta", "S", "I", "C", "branch", "stable", "point", "R0")
    np.testing.assert_allclose(table["S"] + table["I"], N, rtol=1e-12)
    np.testing.assert_allclose(table["R0"], table["beta"] * N / 0.5, rtol=1e-12)
    endemic = table["I"] > 0
    exact = treated_number(table["I"][endemic] / N, saturation)
    np.testing.assert_allclose(table["R0"][endemic], exact, rtol=1e-9)
    assert table["I"].min() == 0 and np.isnan(table["C"]).all()

    ((value, direction, lower, _),) = zip(*result.extra_tables["threshold"].columns, strict=True)
    assert value == pytest.approx(0.5 / N, rel=1e-8) and direction in result.remarks[0]
    if saturation <= 1.25:
        assert direction == "forward" and math.isnan(lower)
        return
    least = minimize_scalar(
        treated_number, bounds=(0, 0.9), args=(saturation,), options={"xatol": 1e-12}
    )
    assert direction == "backward" and lower == pytest.approx(least.fun, abs=1e-9)


def vaccinated():
    lines = [
        "new = beta*(S + 0.1*V)*I",
        "S' = 0.01*(N - S) - beta*S*I - phi*S + 0.01*V + 0.3*I",
        "V' = phi*S - 0.1*beta*V*I - 0.02*V",
        "I' = new - 0.31*I",
    ]
    values = {"N": N, "beta": 1.5 / N, "phi": 0.2}
    return infected_by(flow(lines, {"S": N, "V": 0, "I": 1}, 0.9, values), I="new")


def test_an_imperfect_vaccine_along_a_rate_that_lowers_r0():
    def number(phi):
        return 1.5 / 0.31 * (0.02 + 0.1 * phi) / (0.02 + phi)

    def discriminant(phi):  # of the quadratic in I/N
        linear = 0.1 * (0.31 - 1.5) + 0.02 + 0.1 * phi
        return linear**2 - 4 * 0.15 * 0.31 * (0.02 + phi) / 1.5 * (1 - number(phi))

    fold = brentq(discriminant, 0.15, 0.5)
    result = whole(vaccinated(), "phi", 0, 1, variable="I", against_r0=True)
    (row,) = zip(*result.extra_tables["threshold"].columns, strict=True)
    assert number(row[0]) == pytest.approx(1) and row[1] == "backward"
    assert list(row[2:]) == near(number(fold), fold)
    lines = {layer.label: layer for layer in result.plots[0].layers if isinstance(layer, Line)}
    assert not lines["stable",].dashes and lines["unstable",].dashes
    assert np.nanmin(lines["unstable",].x) == pytest.approx(number(fold))

    cut = whole(vaccinated(), "phi", 0, 0.2).extra_tables["threshold"]
    assert cut["direction"] == ["backward"] and math.isnan(cut["lower_threshold"][0])


def test_negative_populations_are_left_out_or_marked():
    assert branches(treated(0), "beta", 1e-9, 2e-8)["I"].min() == 0
    result = whole(treated(0), "beta", 1e-9, 2e-8, variable="I", negative="shown")
    lines = [layer for layer in result.plots[0].layers if isinstance(layer, Line)]
    assert result.table["I"].min() < -N
    assert all((np.nanmin(line.y) < 0) == ("negative" in line.label[-1]) for line in lines)


def test_totals_follow_the_axis():
    project = treated(0).set(beta=1e-8)
    assert places(branches(project, "N", 1e6, 1e8), "branch") == near(5e7, 5e7)
    assert places(branches(project, "initial.S", 1e6, 1e8), "branch") == near(5e7 - 1, 5e7 - 1)
    lines = ["x' = y/e - x*y", "y' = e*x*y - y"]  # x + y/e is conserved
    found = branches(flow(lines, {"x": 2, "y": 0.1}, 0.9, {"e": 1}), "e", 0.1, 2)
    np.testing.assert_allclose(found["x"] + found["y"] / found["e"], 2 + 0.1 / found["e"])
    assert places(found, "branch") == near(0.45, 0.45)


def test_a_total_that_unequal_orders_break_is_never_stable():
    found = branches(treated(10, {"S": 0.8, "I": 0.9, "C": 1}), "beta", 0, 2e-8)
    assert kinds(found) == {"fold", "branch"} and not found["stable"].any()


def test_a_rate_that_is_tied_to_the_order():
    project = flow("x' = x*(4^q - 3 - x)", {"x": 1}, "q", {"q": 0.9})
    assert places(branches(project, "order", 0.5, 1), "branch") == near(*[math.log(3, 4)] * 2)


def test_an_epidemic_without_births_has_only_its_disease_free_state():
    lines = ["S' = -beta*S*I", "I' = beta*S*I - 0.2*I", "R' = 0.2*I"]
    result = whole(flow(lines, {"S": 99, "I": 1, "R": 0}, 0.9, {"beta": 0.01}), "beta", 0, 0.01)
    assert set(result.table["S"]) == {100} and "unstable at β = 0.002." in result.remarks[1]


@pytest.mark.parametrize(
    ("project", "axis", "keys", "words"),
    [
        (scalar("p*sin(t) - x").set(p=0), ("p", 0, 1), {}, "depend on t"),
        (with_keys(scalar("p - x"), fractal_dimension=0.9), ("p", 0, 1), {}, "fractal"),
        (with_keys(scalar("p - x"), orders="0.8 + 0.1*sin(t)"), ("p", 0, 1), {}, "varies"),
        (scalar("p - x"), ("p", 1, 1), {}, "must differ"),
        (scalar("p - x"), ("q", 0, 1), {}, "not a parameter"),
        (scalar("p - x"), ("order", 0, 1), {}, "above 0"),
        (scalar("p - x"), ("initial.x", 0, 1), {}, "do not depend"),
        (scalar("-x(t - p)"), ("p", -1, 1), {}, "delay|lag"),
        (scalar("p - x"), ("p", 0, 1), {"against_r0": True}, "infected states"),
        (treated(1), ("a", 0, 1), {"against_r0": True}, "does not change"),
        (treated(1), ("a", 0, 1), {"variable": "C"}, "no one value"),
    ],
)
def test_what_has_no_meaning_is_refused(project, axis, keys, words):
    with pytest.raises(InputError, match=words):
        branches(project, *axis, **keys)


def test_no_equilibrium_gives_an_empty_table():
    found = branches(scalar("p + x^2"), "p", 1, 2)
    assert len(found) == 0 and found.columns[-1] == "point"


def test_points_make_the_rows_finer():
    axis = along("p", 0, 1) | {"points": 1001}
    assert np.diff(scalar("p - x").analyse("branches", axis=axis)["p"]).max() <= 1.5e-3


def test_a_new_view_opens_on_a_bifurcation():
    study = study_of(vaccinated().set(beta=1e-10)._value)
    view = Branches.suggested(Branches.TITLE, study)
    assert (view.axis.vary, view.variable) == ("beta", "I")
    assert view.run(study).extra_tables["threshold"]["direction"] == ["backward"]

    lines = ["x' = k*(y - x)", "y' = r*x - y - x^3"]
    study = study_of(flow(lines, ONES, 0.9, {"k": 1, "r": 2})._value)
    assert Branches.suggested(Branches.TITLE, study).axis.vary == "r"


def test_the_work_can_be_cancelled():
    fractions = []

    def watch(fraction, part=None):
        fractions.append(fraction)
        if fraction >= 0.3:
            raise Cancelled

    study = study_of(vaccinated()._value)
    (chunk,) = Branches.suggested(Branches.TITLE, study).plan(study, watch).chunks
    with pytest.raises(Cancelled):
        chunk(watch)
    assert len(fractions) > 10 and fractions == sorted(fractions)
