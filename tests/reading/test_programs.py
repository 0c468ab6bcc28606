"""MATLAB, Python and XPPAUT text. All the programs here are made up."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fracgui
from fracgui._project.library import blank_project
from fracgui._project.pasting import with_paste
from fracgui._project.resolve import system_of
from fracgui._reading.pasted import read_paste
from tests.model.readings import assert_same
from tests.reading.test_pasting import LATEX, WORD
from tests.support import system

MATLAB = """clear; clc
p = [0.3 1/7];  % rates
[t, x] = ode45(@(t, x) spread(t, x, p), [0 160], [0.99 0.01]');
plot(t, x)

function dy = spread(t, y, p)
    S = y(1); I = y(2);
    beta = p(1);
    gamma = p(2);
    N = sum(y);
    if t < 30
        lambda = beta*I/N;
    else
        lambda = beta.*I/N/2;
    end
    dy = [-lambda*S; ...
          lambda*S - ...
          gamma*I];
end
"""
PYTHON = '''import numpy as np
from scipy.integrate import odeint

N = 6e7
I0 = 1
beta, gamma = 0.3, 1./7

def spread(y, t, N, beta, gamma):
    """The right side."""
    S, I = y
    contact = beta if t < 30 else beta*np.exp(-t)
    dSdt = -contact*S*I/N
    dIdt = (contact*S*I/N
            - gamma*I)
    return [dSdt, dIdt]

run = odeint(spread, (N - I0, I0), np.linspace(0, 160, 17), args=(N, beta, gamma))
'''
XPP = """# synthetic
PAR k=0.5, Tau = 1 spare=3
number two=2
!rate=two*K
f(u,v)=u*\\
  v
dx/dt=-f(rate,X)
y'=-delay(y,tau)
aux twice=2*x
init x=3
y(0)=1
set fast {k=2}
@ total=2, dt=.25, xhi=2
done
z'=1
"""


def project_of(text):
    return with_paste(blank_project(), read_paste(text)).project


def test_a_matlab_script_with_its_function():
    project = project_of(MATLAB)
    force = "if(t < 30, beta*I/(S + I), beta*I/(S + I)/2)"
    assert_same(project.model.equations, f"S' = -{force}*S\nI' = {force}*S - gamma*I")
    assert project.parameters == {"beta": 0.3, "gamma": "1/7"}
    assert project.initial == {"S": 0.99, "I": 0.01}
    assert (project.orders, project.solver.end) == (1, 160)
    assert read_paste(MATLAB).left_out == ["'clear; clc'", "'plot(t, x)'"]


def test_a_python_script_gives_the_rates_of_its_own_function():
    project = project_of(PYTHON)
    force = "if(t < 30, beta, beta*exp(-t))*S*I/N"
    assert_same(project.model.equations, f"S' = -{force}\nI' = {force} - gamma*I")
    assert system_of(project).initial == (6e7 - 1, 1)
    assert project.parameters == {"beta": 0.3, "gamma": "1/7", "N": 6e7, "I0": 1}


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("f = @(t,x) [x(2); -sin(x(1))];", "x1' = x2\nx2' = -sin(x1)"),
        ("dy(1) = -p(1)*y(2);\ndy(2) = y(1)^2^3;", "y1' = -p1*y2\ny2' = y1^6"),
        ("function d = f(~,u)\nA = [-1 2; 0 -3];\nd = A*u;", "u1' = 2*u2 - u1\nu2' = -3*u2"),
        (
            "function d = f(t,y,p)\nd = zeros(size(y));\nfor i = 1:2\nd(i) = p.k*y(i)^i;\nend\nend",
            "y1' = k*y1\ny2' = k*y2^2",
        ),
        ("function d = f(t,y)\nb1 = 2*t; b_1 = 3*t;\nd = b1 - b_1*y;", "y' = 2*t - 3*t*y"),
        ("def f(t, y):\n S, I = y\n return [y.sum(), -I]", "S' = S + I\nI' = -I"),
        ("function d = f(t,y)\nd = gamma(a)*y;", "y' = Γ(a)*y"),
        ("S, I = y\n    dS = -b*S*I\n    dI = b*S*I\n    return dS, dI", "S' = -b*S*I\nI' = b*S*I"),
        (
            "def f(t, z):\n d = [0]*2\n d[0] = z[1]\n d[1] -= p['w']**2*z[0]\n return np.array(d)",
            "z0' = z1\nz1' = -w^2*z0",
        ),
        (
            "def b(t):\n if t < 9:\n  return 1\n return c\ndef f(y, t):\n return -b(t)*y",
            "y' = -if(t < 9, 1, c)*y",
        ),
        ("par a=1\nx'=a^2^3+a*x<2-(x>0|a&x)", "x' = a^6 + a*(x < 2) - ((x > 0) or (a and x))"),
        ("par a=1\nx[1..2]'=-[j]*x[j]+if(x[3-j]>a)then(1)else(0)", None),
    ],
)
def test_right_sides_as_people_write_them(text, plain):
    assert_same(read_paste(text).lines, plain or "x1' = (x2 > a) - x1\nx2' = (x1 > a) - 2*x2")


def test_a_fractional_solver_gives_the_order():
    project = project_of("q = 0.8; f = @(t,y) -y;\n[t, y] = fde12(q, f, 0, 5, 2, 0.01);")
    assert (project.orders, project.initial, project.solver.end) == (0.8, {"y": 2}, 5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("function d = f(t,y)\nb = interp1(a, c, t);\nd = -b*y;", "line 2.*interp1"),
        ("function d = f(t,y)\nd = [y(1) -y(2); y(2)];", "two entries"),
        ("function d = f(t,y)\ny(y < 0) = 0;\nd = -y;", "line 2"),
        ("function d = f(t,y,Z)\nd = -Z(1);", "delay"),
        ("def f(t, y):\n return f(t, y)", "calls itself"),
        ("def f(t, y):\n noise = np.random.randn()\n return noise*y", "line 2"),
        ("def f(t, y):\n return [y[0]", "not whole Python"),
        ("par a=1\ntable w w.tab\nx'=w(t)", "tables are not read"),
        ("par a=1\nx'=b", "line 2.*b cannot be used"),
        ("par a=0,5\nx'=a", "decimal mark"),
        ("par a=1\nf(u)=f(u)+f(u)\nx'=f(x)", "too often"),
    ],
)
def test_what_would_change_the_model_is_not_passed_over(text, cause):
    with pytest.raises(fracgui.InputError, match=cause):
        read_paste(text)


def test_nothing_in_a_program_is_run(tmp_path):
    mark = tmp_path / "mark"
    paste = read_paste(f"open({str(mark)!r}, 'w')\ndef f(t, y):\n return -y")
    assert paste.lines == ["y' = -y"]
    assert paste.left_out[0].startswith('"open(')
    assert not mark.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_xpp_file_opens_and_is_never_saved_over(tmp_path, encoding):
    path = tmp_path / "decay.ODE"
    content = XPP.replace("\n", "\r\n").encode(encoding)
    path.write_bytes(content)
    project = fracgui.load(path)
    document = project.to_dict()
    assert document["parameters"] == {"rate": "two*k", "Tau": 1, "two": 2, "k": 0.5}
    assert (document["initial"], document["history"]) == ({"x": 3, "y": 1}, {"x": 0, "y": 1})
    assert system(project).model.definitions == ("twice",)
    assert all(word in document["notes"] for word in ("set fast", "spare", "xhi"))
    with pytest.raises(fracgui.InputError, match="only read"):
        project.save(path)
    assert path.read_bytes() == content


def test_an_xpp_file_runs_to_its_exact_solution(tmp_path):
    (tmp_path / "a.ode").write_text(XPP)
    run = fracgui.load(tmp_path / "a.ode").simulate()
    np.testing.assert_allclose(run["t"], np.arange(9) / 4)
    assert (run["x"][-1], run["y"][-1]) == pytest.approx((3 * math.exp(-2), -0.5), abs=1e-6)


def test_an_xpp_map_gives_the_next_value(tmp_path):
    (tmp_path / "a.ode").write_text("x'=r*x*(1-x)\np r=2\ni x=.1\n@ meth=discrete,total=2\n")
    assert fracgui.load(tmp_path / "a.ode").simulate()["x"] == pytest.approx([0.1, 0.18, 0.2952])


def test_what_an_xpp_run_lacks_is_a_caution(tmp_path):
    (tmp_path / "a.ode").write_text("wiener w\npar a=1/3\nx'=a+w\nglobal 1 x-1 {x=0}\n")
    cautions = " ".join(system(fracgui.load(tmp_path / "a.ode")).model.cautions)
    assert all(text in cautions for text in ("wiener w", "global 1", "'1/3' is read as 1"))


PIECES = [
    *"(){}[]^_=,;'\\&$%#\n\t |@.:01xt",
    *r"\frac \left( \right. \begin{cases} \sin \\ end if D^ 1e999 [1..9] return def (0)".split(),
]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4)


@given(st.sampled_from([LATEX, WORD, MATLAB, PYTHON, XPP]), EDITS)
def test_damaged_text_gives_a_model_or_a_message(text, edits):
    for place, length, piece in edits:
        start = round(place * len(text))
        text = text[:start] + piece + text[start + length :]
    try:
        assert read_paste(text).notation
    except fracgui.InputError as error:
        assert str(error)
