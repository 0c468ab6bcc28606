"""Single lines as papers and programs write them."""

import pytest

import fracgui
from fracgui._model.lexer import EquationError
from fracgui._model.notation.glued import with_products_split
from fracgui._model.notation.lines import glued_in
from fracgui._project.left_sides import reading_cautions, stated_keys
from tests.model.readings import assert_same, model_of
from tests.support import difference, system


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("x' = -a x    (1)\ny' = -a y    (2)", "x' = -a*x\ny' = -a*y"),
        ("x' = -a x (2.1)\ny' = -a y (2.2)", "x' = -a*x\ny' = -a*y"),
        ("x' = -a (1 - x), (3a)", "x' = -a*(1 - x)"),
        ("x' = -x (0.5) + exp (2)", "x' = -0.5*x + exp(2)"),
        ("x' = -p[0]*x + par(2)", "x' = -p0*x + par2"),
        ("x1' = -a*x(1);\nx2' = -a*x(2);", "x1' = -a*x1\nx2' = -a*x2"),
        ("dy(1) = y(2);\ndy(2) = -y(1).^2;", "y1' = y2\ny2' = -y1^2"),
        ("dxdt[0] = -p.k*x[0]*params['m']", "x0' = -k*x0*m"),
        ("dSdt = -b*S*I\ndI_dt = b*S*I\nRdot = I", "S' = -b*S*I\nI' = b*S*I\nR' = I"),
        ("dS = -delta*S;\ndelta = 2*dI;\ndI = m", "S' = -2*m*S"),
        ("x' = -a.*x; % decay", "x' = -a*x"),
        ("x' = -a*x % the decay", "x' = -a*x"),
        ("x' = np.maximum(math.exp(-t), pow(x, 2))*np.pi", "x' = max(exp(-t), x^2)*pi"),
        ("𝑑𝑥/𝑑𝑡 = −𝑎 𝑥(𝑡) + 𝑥(𝑡−𝜏)", "x' = -a*x + x(t - tau)"),
        ("Δx(n) = -a x(n) + x(n − 2)", "x' = -a*x + x(t - 2)"),
        ("x' = x²(t) - x^a(t) - x^(2 b)(t)", "x' = x^2 - x^a - x^(2*b)"),
        (r"\dot{Sh} = -aShSh^{n}(t - \tau)", "Sh' = -a*Sh*Sh(t - tau)^n"),
        (r"D^\alpha x = -e^\alpha x", "x' = -x*(e*1)^alpha"),
        (r"\Delta x = -a x(k)", "x' = -a*x"),
        ("x' = b(1 + a cos(2(t - 1))) - m(N - x(t))", "x' = b*(1 + a*cos(2*(t - 1))) - m*(N - x)"),
        ("x' = gamma(a + 1)/gamma(a) - x*gamma(3)", "x' = Γ(a + 1)/Γ(a) - 2*x"),
        ("Δ^α x(t) = -a x (t − 1 + α) + x(α + t − 1 − τ)", "x' = -a*x + x(t - tau)"),
        ("x_{n+1} = r x_n (1 - x_{n-1})", "x' = r*x*(1 - x(t - 1)) - x"),
        ("S' = -βS(t)I(t)\nI' = β′ S_(h) + β′₁", "S' = -β*S*I\nI' = β_prime*S_h + β_1_prime"),
        ("dS/dt = -β′ S\nβ′ = 2 β", "S' = -2*β*S"),
        ("Ṡ_h = -f(S_h)\nf(S_h) = S_h²", "S_h' = -S_h^2"),
        (r"\frac{dx}{dt} = -\alpha x", "x' = -alpha*x"),
        (r"\dot{S}_h &= \Lambda - \beta_hS_hI_v, \\", "S_h' = Λ - β_h*S_h*I_v"),
        (r"$x' = \gamma(1-p)x + \Gamma(a)$", "x' = γ*(1 - p)*x + Γ(a)"),
        (r"x' = \frac{a}{b}\frac12 x^2y e^{-\mu t} \label{a}", "x' = a/b/2*x^2*y*exp(-mu*t)"),
        (r"x' = \left[1 - \left|x\right|\right]\sqrt[3]{x} \quad (2)", "x' = (1 - |x|)*x^(1/3)"),
        (r"x' = \sin^2 x + \cos 2\pi t - \log_{10}(x)", "x' = sin(x)^2 + cos(2*pi*t) - log10(x)"),
        (r"x' = {a \over 1+x} + \max\{x, b\}/{2c}", "x' = a/(1 + x) + max(x, b)/(2*c)"),
        (r"x' = \bar{\beta}_1 S^* - 2.5\times10^{-3}\Delta t", "x' = β_1_bar*S_star - 0.0025*Δt"),
        (r"\dot I^{h} = \beta^{h} I^h - \mathrm{rate}\,(1-p)", "I_h' = β_h*I_h - rate*(1 - p)"),
        (r"x' = x\left(t-\tau\right) - x \cdot (t - 1)", "x' = x(t - tau) - x*(t - 1)"),
        (
            r"x' = \begin{cases} a & t < 9 \\ b & \text{otherwise} \end{cases}",
            "x' = if(t < 9, a, b)",
        ),
    ],
)
def test_a_line_reads_as_it_was_meant(written, plain):
    assert_same(written, plain)
    assert model_of(written).cautions == ()


@pytest.mark.parametrize(
    ("left", "operator", "order"),
    [
        (r"{}^{C}_{0}D_t^{\alpha} S(t)", "derivative", "alpha"),
        (r"_0^{CF}\mathcal{D}^{0.9}_{t}[S(t)]", "caputo-fabrizio", "0.9"),
        (r"{}^{\mathrm{ABC}}{D^{\alpha(t)}}S\left( t \right)", "atangana-baleanu", "alpha"),
        (r"\frac{{{\rm d}^{q_1} S}}{{{\rm d}t^{q_1}}}", "derivative", "q_1"),
        (r"\frac{\mathrm{d}}{\mathrm{d}t}S(t)", "derivative", ""),
        (r"{}^C\Delta_a^\nu S(s)", "difference", "nu"),
        ("(_0^C)D_t^α S(t)", "derivative", "α"),
        ("ᶜDᵅS", "derivative", "α"),
        ("ABC 0 Dα t S(t)", "atangana-baleanu", "α"),
        ("(ⅆS(t))/ⅆt", "derivative", ""),
        ("d²S/dt²", "derivative", "2"),
    ],
)
def test_a_left_side_gives_its_operator_and_order(left, operator, order):
    (statement,) = model_of(f"{left} = -S").statements
    assert (statement.name, statement.is_state) == ("S", True)
    assert (statement.left.operators[0], statement.left.order) == (operator, order)


@pytest.mark.parametrize(
    ("written", "plain", "readings"),
    [
        ("x' = gamma(1 - p) - gamma", "x' = Γ(1 - p) - γ", ("Γ function", "gamma*(…)")),
        ("x' = -gamma(1 - p) x", "x' = -Γ(1 - p)*x", ("Γ function", "gamma*(…)")),
        ("x' = -x(k)", "x' = -x*k", ("x*k", "function of k")),
        ("x' = exp(-k(t - s))", "x' = exp(-k*(t - s))", ("k*(t - s)", "at that time")),
        ("x' = u (t - 1)", "x' = u*(t - 1)", ("u*(t - 1)", "at that time")),
        (r"\dot x = u(-\tau + t)", "x' = u*(t - tau)", ("product", "at that time")),
        ("x' = H((t - 5)/2)", "x' = H*(t - 5)/2", ("product", "at that time")),
        ("x' = -x(q*t)", "x' = -x*q*t", ("x*(q*t)", "at that time")),
        ("x' = a(t - 1) - x(t - 1)", "x' = a*(t - 1) - x(t - 1)", ("a*(t - 1)", "at that time")),
        ("x' = x(t - s)/(1 + x)*u(t - s)^2", "x' = x(t - s)/(1 + x)*u^2", ("as u,", "u*(t - s)")),
        (
            "x' = exp(k(t - s))*x(t - s)",
            "x' = exp(k*(t - s))*x(t - s)",
            ("k*(t - s)", "at that time"),
        ),
        ("E' = -E\nx' = 2E-1", "E' = -E\nx' = 0.2", ("0.2", "2*E-1")),
        ("x' = x (t - 3)", "x' = x*(t - 3)", ("a product", "leave out the space")),
        ("x' = -x (2.5)", "x' = -2.5*x", ("a factor", "equation number")),
        ("x' = -x (2)", "x' = -x", ("equation number", "*2")),
        ("x' = β(𝑡)", "x' = β*t", ("β*t", "function of time")),
        ("x' = x^2(t - 1)", "x' = x^2*(t - 1)", ("multiplying", "at that time")),
        ("x' = (1 - x)(t)", "x' = (1 - x)*t", ("factor t", "remove it")),
        ("x' = π - x cos(2 π t)", "x' = pi - x*cos(2*pi*t)", ("3.14159", "a parameter")),
        ("x' = f(x)", "x' = f*x", ("f*x", "function")),
        ("x' = 1 - x(0)", "x' = 1", ("x*0", "initial value")),
        ("x' = e^(-x)", "x' = (e*1)^(-x)", ("parameter e", "exp(…)")),
        ("x' = y\ndydt = -x", "x' = y", ("a definition", "y'")),
        ("x' = ϕ - φ*x", "x' = phi - phi*x", ("ϕ", "φ")),
        ("Δx(n) = sin(n)", "x' = sin(t)", ("time", "parameter")),
        (r"x' = -\mu cost", "x' = -mu*c*o*s*t", ("c*o*s*t", r"\mathrm{cost}")),
    ],
)
def test_text_with_two_readings_names_both(written, plain, readings):
    assert_same(written, plain)
    (caution,) = model_of(written).cautions
    assert all(reading in caution for reading in readings)


@pytest.mark.parametrize(
    ("line", "column", "cause"),
    [
        (r"x' = \sum_i x", 6, "sum"),
        (r"x' = \frac{dy}{dt}", 6, "derivative"),
        (r"x' = \beta{1 - x}", 11, "braces do not show"),
        (r"x' = \ln x y", 6, "with brackets"),
        (r"x' = \sin^{-1} x", 6, "asin"),
        (r"x' = \left(1 - x", 11, "never closed"),
        (r"x' = \beta_{i+1}", 6, "not a function"),
        (r"x' = \alpha \\ y' = 2", 13, "one equation"),
        (r"{}^{RL}D^\alpha x = 1", 1, "'RL' is not offered"),
        ("dx/dt^α = 1", 1, "left side"),
        ("x(0) = 1", 1, "initial value"),
        ("x' = t % period", 8, "mod"),
        ("x' = 1 - x'", 11, "derivative"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_place(line, column, cause):
    with pytest.raises(EquationError, match=cause) as caught:
        model_of(line)
    assert caught.value.column == column


@pytest.mark.parametrize("line", ["Δx(n) = -a x(n)", "x' = −𝑎 𝑥(𝑡)", r"\Delta x = -ax \tag{4}"])
def test_a_project_takes_such_lines(line):
    run = difference(line, {"x": 1}, 1, {"a": 0.1}, steps=2).simulate()
    assert run["x"] == pytest.approx([1, 0.9, 0.81])


def test_a_letter_after_a_state_is_a_factor_if_it_has_a_value_and_else_the_time():
    factor = difference("x' = -x(k)", {"x": 1}, 1, {"k": 0.25}, steps=2).simulate()
    assert factor["x"] == pytest.approx([1, 0.75, 0.5625]) and "x*k" in factor.warnings[0]
    time = difference("x' = -0.1 x(k) + 0*x(k - 1)", {"x": 1}, 1, {}, steps=2).simulate()
    assert time["x"] == pytest.approx([1, 0.9, 0.81]) and not time.warnings


def test_a_file_with_one_value_for_an_indexed_name_opens_with_a_caution():
    project = difference("x' = -p[0]*x", {"x": 1}, 1, {"p": 0.1}, steps=2)
    assert project.simulate()["x"] == pytest.approx([1, 0.9, 0.81])
    assert "p0 has no value of its own" in system(project).model.cautions[0]


@pytest.mark.parametrize(
    ("left", "keys", "caution"),
    [
        ("D^0.5 x", {"orders": 1}, "order 0.5, but the run takes the project's 1"),
        ("D^0.5 x", {"orders": 0.5}, ""),
        ("D^α x", {"orders": 0.9, "parameters": {"alpha": 0.8}}, "α = 0.8"),
        ("D^α x", {"orders": "alpha", "parameters": {"alpha": 0.8}}, ""),
        ("D^α x", {"orders": 0.9}, ""),
        ("D^α x", {"orders": 1}, "order α"),
        ("D^{0.9,0.8} x", {"orders": 0.9}, "fractal dimension 0.8"),
        ("Δx", {"orders": 0.9}, "difference operator"),
        ("^{CF}D^q x", {"orders": 0.9}, "Caputo–Fabrizio"),
        ("D^q x", {"orders": 0.9, "operator": "caputo-fabrizio"}, ""),
        ("dx/dt", {"orders": 0.9, "operator": "difference"}, ""),
    ],
)
def test_a_left_side_that_is_not_what_runs_is_named(left, keys, caution):
    project = fracgui.Project(f"{left} = -x", initial={"x": 1}, **{"operator": "derivative"} | keys)
    cautions = reading_cautions(project._value, system(project))
    assert [caution in text for text in cautions] == ([True] if caution else [])


def test_the_keys_that_left_sides_state():
    lines = [r"{}^{CF}D^\alpha x = y", "D^0.5 y = -x", "D^q z = 1"]
    assert stated_keys(lines, {"α": 0.8}) == {
        "operator": "caputo-fabrizio",
        "orders": {"x": "alpha", "y": 0.5, "z": 1},
    }
    assert stated_keys(["D^q x = -q*x"], {"q": 0.1})["orders"] == 1
    assert stated_keys(["x' = ("], {}) == {"operator": "derivative", "orders": 1}


@pytest.mark.parametrize(
    ("glued", "split"),
    [
        ("-β_hS_hI_v + β1S_h", "-β_h*S_h*I_v + β1*S_h"),
        ("βSI/N - μ₁S(1 - φρ)", "β*S*I/N - μ₁*S(1 - φ*ρ)"),
        ("betaSI + 1/aS² + μ^αS (2)", "beta*S*I + 1/(a*S²) + μ^α*S (2)"),
        ("gamma + beta_S + mu_I + Imax + S0 + rate + k_SI", None),
    ],
)
def test_run_together_products_are_split(glued, split):
    lines = [f"S' = {glued}", "I' = 0", "S_h' = 0", "I_v' = 0"]
    assert with_products_split(lines[0], glued_in(lines)) == f"S' = {split or glued}"
