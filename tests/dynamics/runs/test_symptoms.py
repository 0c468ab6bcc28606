"""The warnings of a single run, and their buttons."""

import pytest

from fracgui._dynamics.findings import Kind
from tests.support import analyse, flow, kinds, remedied

SIR = "S' = 0.02*(1 - S) - b*S*I\nI' = b*S*I - 0.42*I"


def started(lines, **solver):
    states = [line.split("'")[0] for line in lines.split("\n")]
    solver = {"method": "adaptive", "step": 0.1, "end": 30} | solver
    return flow(lines, dict.fromkeys(states, 1.0), 1, {}, **solver)


@pytest.mark.parametrize(
    "lines",
    [
        "x' = -x(t - 1)",
        "T' = T - T^3 - 1.5*T(t - 3)",
        "x' = -x + sin(t)",
        "x' = -1 + x - x^3",
        "p' = -q\nq' = p",
        "angle' = speed\nspeed' = -sin(angle) - 0.1*speed + cos(t)",
        "V' = V - V^3/3 - W + 0.5\nW' = 0.08*(V + 0.7 - 0.8*W)",
        "X' = 10*(Y - X)\nY' = X*(28 - Z) - Y\nZ' = X*Y - 8/3*Z",
        "x' = -y - z\ny' = x + 0.2*y\nz' = 0.2 + z*(x - 5.7)",
    ],
)
def test_what_is_no_population_may_be_negative(lines):
    result = analyse(started(lines), "trajectory")
    assert min(column.min() for column in result.table.columns) < -0.1 and not result.warnings


@pytest.mark.parametrize(
    "lines",
    [
        "x' = x*(1 - x) - 0.3",
        "fish' = 0.1*fish - 0.3",
        "N' = 0.1*N - N(t - 1)",
        "S' = -0.5*S*I - 0.1\nI' = 0.5*S*I - 0.2*I",
        "X' = -0.5*X*Y - 0.1\nY' = 0.5*X*Y - 0.2*Y\nZ' = 0.2*Y",
        "prey' = prey*(1 - hunter) - 0.3\nhunter' = hunter*(prey - 1)",
    ],
)
def test_a_population_that_is_taken_from_at_zero_is_reported(lines):
    assert Kind.NEGATIVE in kinds(analyse(started(lines, end=12), "trajectory"))


def test_a_dip_within_the_error_of_the_step_is_no_alarm():
    """pece's error does not fall with I, which is dying out."""
    project = flow(SIR, {"S": 0.99, "I": 0.01}, 1, {"b": 1.2}, method="pece", step=1, end=365)
    dips = []
    for b in (0.1, 0.2, 0.3):
        result = analyse(project.set(b=b), "trajectory")
        dips.append(result.table["I"].min() / 0.01)
        assert Kind.NEGATIVE not in kinds(result)
    assert min(dips) < -1e-9
    axes = [{"vary": "b", "from": 0.1, "to": 0.3, "points": 3}]
    swept = analyse(project, "sweep", axes=axes, measures=["max"], variable="I")
    assert Kind.NEGATIVE not in kinds(swept)


@pytest.mark.parametrize(
    ("lines", "solver", "kind"),
    [
        ("N' = -15*N", {"method": "euler"}, Kind.NEGATIVE),
        ("T' = -T - 5", {}, Kind.NEGATIVE),
        ("x' = -18*x", {"method": "pece"}, Kind.COARSE_STEP),
        ("x' = -x", {"method": "trapezoid", "end": 1.03}, Kind.OFF_THE_GRID),
        ("x' = -x", {"tolerance": 1e-15}, Kind.TOLERANCE),
    ],
)
def test_the_button_mends_the_warning(lines, solver, kind):
    before, after = remedied(started(lines, **solver), "trajectory")
    assert any(each.kind == kind and each.remedy for each in before.findings)
    assert not after.warnings
