"""Whole blocks from papers. All the models and values here are made up."""

import pytest
from msgspec import structs

from fracgui import InputError
from fracgui._model.latex import aligned
from fracgui._model.notation.lines import glued_in
from fracgui._project.left_sides import reading_cautions
from fracgui._project.library import blank_project, builtin, builtin_paths
from fracgui._project.pasting import with_paste
from fracgui._project.resolve import model_of, system_of
from fracgui._project.tying import typeset_sides
from fracgui._reading.paper.amounts import printed_value
from fracgui._reading.pasted import read_paste
from fracgui._solvers.settings import Phase
from tests.model.readings import assert_same, rates

LATEX = r"""
\begin{equation}\label{eq:model}
\left\{\begin{array}{ll}
{}^{C}_{0}D_t^{\alpha} S_{h}(t) &= \Lambda^\alpha - \dfrac{\beta_hS_hI}{N} - \mu S_h, \\[2mm]
{}^{C}_{0}D_t^{\alpha} I(t) &= \gamma(1-p) S_h(t-\tau)e^{-\mu\tau} - \nonumber\\ % a remark
 &\quad - \left(\mu + \beta'\right) I, & t>0
\end{array}\right.
\end{equation}
where $N = S_h + I$, $\beta_h = 0.5$ and $\alpha=0.9$, with $S_h(0) = 6\times10^{7}$, $I(0)=1$.
\begin{tabular}{llll}\hline
Parameter & Description & Value & Source\\ \hline
$\mu$ & Natural death rate & $\frac{1}{70\times 365}$ day$^{-1}$ & \cite{a}\\
$\beta'$ & Removal & 0.1--0.3 & [2]\\
$1/\gamma$ & Period & 5 days & 12\\
$p$ & Share & 30\% & Assumed\\
\end{tabular}
"""
WORD = """𝑑𝑆/𝑑𝑡 = Λ − 𝛽𝑆(𝑡)𝐼(𝑡) − 𝜇𝑆(𝑡),\t(1)\r
𝑑𝐼/𝑑𝑡 = 𝛽′𝑆𝐼\r
    − (𝜇 + 𝛾_ℎ)𝐼 (2)\r
β = 0.5, β′ = 0.3; S(0) = N − I(0), I(0) = 10 and N = 1 000.\r
Description\tSymbol\tRange\tBaseline\tSource\r
Death rate\tμ\t0–1\t2.5 × 10−3\t[3]\r
Recovery rate\tγh\t\t0,25\t14\r
"""
SIR = "S' = -β*S*I\nI' = β*S*I - γ*I"


def pasted(text, project=None, **options):
    project = project or blank_project()
    return with_paste(project, read_paste(text, model_of(project)), **options)


def test_latex_with_its_sentence_and_its_table():
    result = pasted(LATEX)
    project = result.project
    assert_same(
        project.model.equations,
        "S_h' = Λ^α - β_h*S_h*I/(S_h + I) - μ*S_h\n"
        "I' = γ*(1 - p)*S_h(t - τ)*exp(-μ*τ) - (μ + β_prime)*I",
    )
    assert (project.model.operator, project.orders) == ("derivative", "alpha")
    assert project.initial == {"S_h": 6e7, "I": 1}
    given = {k: v for k, v in project.parameters.items() if k not in result.assumed}
    assert given == {"alpha": 0.9, "beta_h": 0.5, "mu": "1/(70*365)", "gamma": "1/5", "p": 0.3}
    assert set(result.assumed) == {"Lambda", "tau", "beta_prime"}
    assert project.model.meanings["mu"] == "Natural death rate"
    left_out = " ".join(read_paste(LATEX).left_out)
    assert "t>0" in left_out
    assert "it gives a range" in left_out


def test_text_from_word():
    project = pasted(WORD).project
    assert_same(project.model.equations, "S' = Λ - β*S*I - μ*S\nI' = β_prime*S*I - (μ + γ_h)*I")
    assert system_of(project).initial == (990, 10)
    given = {"β": 0.5, "μ": 0.0025, "β_prime": 0.3, "γ_h": 0.25, "N": 1000}
    assert project.parameters == given | {"Λ": project.parameters["Λ"]}
    assert project.unconfirmed == ("Λ",)
    assert project.orders == 1


@pytest.mark.parametrize(
    ("text", "operator", "orders"),
    [
        ("dS\ndt\n= −βSI, (1)\ndI\ndt = βSI − γI. (2)", "derivative", 1),
        ("{█(ⅆS/ⅆt=-β SI@ⅆI/ⅆt=β SI-γ I)┤", "derivative", 1),
        ("ᶜDᵅS = −βSI (2.1)\nᶜDᵅI = βSI − γI (2.2)\nα = 0.7", "derivative", 0.7),
        ("CF 0 Dα t S(t) = −βSI,\nCF 0 Dα t I(t) = βSI − γI.\nα = 0.6", "caputo-fabrizio", 0.6),
        ("D^0.5 S = -β S I; D^0.8 I = β S I - γ I", "derivative", {"S": 0.5, "I": 0.8}),
        ("S' = -β S I\nI' = β S I - γ I", "derivative", 0.9),
        ("(D^q S)(t) = -β S I\n(D^q I)(t) = β S I - γ I\nq = 0.3 β = 0.7", "derivative", 0.3),
        (
            "```math\n\\dot S &= -\\beta SI & \\text{(healthy)} \\\\\n"
            "\\dot I &= \\beta SI - \\gamma I \\quad \\text{infected}\n```",
            "derivative",
            1,
        ),
        ("dSdt = -beta*S.*I; % falls\ndIdt = beta*S*I - gamma*I;", "derivative", 1),
        (r"\dot S &= -\beta SI & \dot I &= \beta SI - \gamma I", "derivative", 1),
        (
            "$$\n\\dot S = -\\beta\nSI\n$$ $$\\dot I\n= \\beta SI - \\gamma I \\quad (2)$$",
            "derivative",
            1,
        ),
        (
            r"\begin{cases} {}^C\Delta_0^{\nu} S(v) = -\beta S(v-1+\nu) I(v-1+\nu), \\"
            r"{}^C\Delta_0^{\nu} I(v) = \left(\beta S(v-1+\nu) \right. \\ \quad \left. - \gamma"
            r"\right) I(v-1+\nu) \end{cases} \quad (3) \quad \nu = 0.4",
            "difference",
            0.4,
        ),
        (
            r"S_{m+1} = S_m - \beta S_mI_m, \\ I_{m+1} = (1 - \gamma)I_m + \beta S_mI_m",
            "difference",
            1,
        ),
    ],
)
def test_one_model_in_many_notations(text, operator, orders):
    project = pasted(text).project
    assert_same(project.model.equations, SIR)
    assert (project.model.operator, project.orders) == (operator, orders)


def test_the_latex_of_every_shipped_model_pastes_back():
    folders = ("models", "gallery", "lessons")
    projects = [builtin(name) for folder in folders for name in builtin_paths(folder)]
    blank = blank_project()
    for latex, project in {aligned(typeset_sides(p)): p for p in projects}.items():
        paste = read_paste(latex)
        back = with_paste(blank, paste).project
        assert rates(model_of(back)) == pytest.approx(rates(model_of(project)), rel=1e-13), latex
        assert aligned(typeset_sides(back)) == latex
        assert back.model.operator == project.model.operator
        assert (paste.cautions, paste.left_out) == ([], [])
        assert reading_cautions(project, system_of(project)) == ()
        assert glued_in(project.model.equations) == {}


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("0.25", 0.25),
        (".5 per day", 0.5),
        ("0,125", 0.125),
        ("60,000,000", 6e7),
        ("−1.5E−4", -1.5e-4),
        ("2.5 × 10⁻³ day⁻¹", 0.0025),
        (r"$3\cdot 10^{-5}\,\mathrm{day}^{-1}$", 3e-5),
        ("0.5 (0.3–0.7)", 0.5),
        ("0.4 ± 0.1 [12]", 0.4),
        ("1/(70 × 365)", "1/(70*365)"),
        ("0.1–0.5", None),
        ("10−3", None),
        ("[0, 1]", None),
        ("Assumed", None),
        ("2 million", None),
    ],
)
def test_values_as_they_are_printed(text, amount):
    value = printed_value(text)
    assert (value and value.amount) == amount


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("x' = -a x\na = 1,250", "not as 1.25"),
        ("x' = -a x + b\na = 2 per day, b = 3 per year", "not converted"),
        ("x' = -a x\na = 1\na = 2", "the first is taken"),
        ("x' = -a x\na\t1\t2", "several values"),
        ("x' = -a x\na Rate in 2 stages 0.1", "more than one number"),
        ("x' = -u(t) x\nu = 1", "taken to be constant"),
        ("x' = -a x2\na = 1", "x^2"),
        ("x' = 2 × 10−3 x\ny' = 1", "for a power"),
        ("x' = -a x\na = x + b c = 2", "first and last"),
        ("R' = -R\nR0 = 3", "reproduction number"),
        ("D^α x = -α x\nα = 0.9", "kept apart"),
        ("x' = gamma(1 - x) - gamma\ny' = 1", "product with gamma"),
        ("x' = 1 for t < 5\ny' = 1", "for t < 5"),
    ],
)
def test_a_guess_is_never_silent(text, remark):
    paste = read_paste(text)
    assert [remark in each for each in paste.cautions + paste.left_out] == [True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dS/dt = βSI\nN\n− γS", "'N' stands alone"),
        ("eps dx/dt = x\ndy/dt = x", "one state, alone"),
        ("dx/dt = y dy/dt = -x", "line of its own"),
        ("Δx = 1\nD^q y = 1", "different operators"),
        (r"\dot x = -k x \\ k = \int_0^t x", "int"),
        ("x' = 1\nx' = 2", "already given"),
        ("D^3 x = 1", "at most 2"),
        ("Some words\nand no more", "no equation"),
        ("x" * 100_001, "past the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_block_that_cannot_be_read_says_why(text, cause):
    with pytest.raises(InputError, match=cause):
        pasted(text)


def test_a_rate_called_pi_is_not_the_constant():
    paste = read_paste(r"\dot x = (1-p)\pi - x\cos(2\pi t) \\ \pi = 100")
    assert paste.lines == ["x' = (1 - p)*π_0 - x*cos(2*pi*t)"]
    assert paste.parameters == {"π_0": 100}


def test_latex_with_primes_products_and_ties_pastes_back():
    project = pasted(
        "D^{q,κ} x = β′^2 x*(t - 1) - k*|x|\nβ′ = 2 β\nq = 0.9 - t/1e3, κ = 0.9"
    ).project
    back = pasted(aligned(typeset_sides(project)).replace(r"\tau", "0.9")).project
    assert_same(back.model.equations, "x' = 4*β^2*x*(t - 1) - k*abs(x)")
    assert (back.orders, back.fractal_dimension) == ("0.9 - t/1000", 0.9)


def test_values_alone_change_the_present_model():
    blank = blank_project()
    project = pasted("β\tγ\tS(0)\n0,3\t1/7\t5\n\nκ = 2").project
    assert project.model.equations == blank.model.equations
    assert project.parameters == {"beta": 0.3, "gamma": "1/7"}
    assert project.initial["S"] == 5 and set(project.unconfirmed) == {"initial.I", "initial.R"}


def test_equations_can_be_added_to_the_present_ones():
    project = pasted("R' = gamma*I - w*R\nC' = beta*S*I\nw = 0.2", keep_equations=True).project
    assert project.model.equations[-2:] == ("R' = gamma*I - w*R", "C' = beta*S*I")
    assert project.parameters == {"beta": 0.5, "gamma": 0.1, "w": 0.2}


def test_a_new_model_does_not_inherit_phases():
    result = pasted("dS/dt = -R0*S\nR0 = 2", structs.replace(blank_project(), phases=(Phase(5.0),)))
    assert (result.project.phases, result.project.orders) == ((), 1)
    assert "phases" in result.remarks[0]
