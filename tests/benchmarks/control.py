"""Two controls on a five-state model of 2,000 steps."""

from fracgui._analysis.control.view import Control, OptimalControl
from fracgui._project.resolve import study_of
from fracgui._solvers.trajectory import evolve
from tests.benchmarks.timing import duration, report, seconds
from tests.support import flow

MODEL = """
new = beta*(1 - u1)*S*I/N
S' = mu*(N - S) - new - u2*S
E' = new - (sigma + mu)*E
I' = sigma*E - (gamma + mu)*I
R' = gamma*I - mu*R
V' = u2*S - mu*V
"""


def run():
    initial = {"S": 6e7 - 100, "E": 0, "I": 100, "R": 0, "V": 0}
    values = {"beta": 0.6, "sigma": 0.2, "gamma": 0.1, "mu": 4e-5, "N": 6e7, "u1": 0, "u2": 0}
    study = study_of(flow(MODEL, initial, 0.9, values, step=0.1, end=200)._value)
    controls = (Control("u1", 0, 0.8), Control("u2", 0, 0.01))
    view = OptimalControl(name="control", controls=controls, cost="I + 5e6*u1^2 + 1e10*u2^2")
    scheme = view.problem(study).scheme(study.system.steps)
    halfway = scheme.idle + [control.high / 2 for control in controls]

    def nothing():
        pass

    gradient = seconds(lambda: scheme.gradient(scheme.run(halfway, nothing), nothing), 21)
    own = seconds(lambda: scheme.run(halfway, nothing), 21)
    pece = seconds(lambda: list(evolve(study.system)), 21)
    detail = f"{duration(gradient)}; or {gradient / own:.1f} runs of its own implicit scheme"
    report("A cost and its gradient, in plain pece runs", gradient / pece, "<= 5 ×", detail)

    summary = view.run(study).extra_tables["summary"]
    assert summary["converged"][0]
    detail = f"{summary['iterations'][0]} iterations; with every start, check and strategy"
    solution = seconds(lambda: view.run(study), 3, warm=False)
    report("Two controls, five states, 2,000 steps", solution, "<= 2 s", detail)
