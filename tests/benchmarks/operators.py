"""What each operator, a delay and a varying order cost, against the same model under Caputo."""

import numpy as np

import fracgui
from fracgui._solvers.fixed_step.batch import Batch
from tests.benchmarks.precision import solve
from tests.benchmarks.timing import duration, report, report_speedup, seconds, side_by_side
from tests.support import system

LINES = ["S' = m*(1 - S) - b*S*J", "E' = b*S*J - (0.3 + m)*E", "I' = 0.3*E - (0.2 + m)*I"]
VARIANTS = {
    "Caputo–Fabrizio": (3, {"operator": "caputo-fabrizio"}),
    "Atangana–Baleanu": (3, {"operator": "atangana-baleanu"}),
    "Fractal dimension": (3, {"fractal_dimension": 0.9}),
    "A delay": (2, {"infectious": "I(t - 2.345)"}),
    "A varying order": (10, {"orders": "0.85 + 0.1*sin(t/5)"}),
}


def seir(method, steps, infectious="I", orders=0.85, **keys):
    return fracgui.Project(
        [*LINES, f"J = {infectious}"],
        parameters={"m": 0.01, "b": 0.6},
        initial={"S": 0.99, "E": 0, "I": 0.01},
        orders=orders,
        solver={"method": method, "step": 200 / steps, "end": 200},
        **keys,
    )


def one_run(method, steps, keys):
    project = seir(method, steps, **keys)
    return lambda: solve(project)


def sweep(method, keys):
    """The runs of a sweep, without the measuring and the checks that every sweep shares."""
    model = system(seir(method, 2000, **keys))
    return lambda: list(Batch(model, {"b": np.linspace(0.3, 1, 1000)}).advance(2000))


def compare(what, first, second, most, repeats):
    one, other, ratio = side_by_side(first, second, repeats)
    report(what, ratio, f"<= {most} ×", f"{duration(one)} against {duration(other)}")


def run():
    for method in ("euler", "pece", "trapezoid", "adaptive"):
        for name, (most, keys) in VARIANTS.items():
            runs = (one_run(method, 20_000, each) for each in (keys, {}))
            compare(f"{name}, `{method}`, one run", *runs, most, 15)
            if method != "adaptive":
                sweeps = (sweep(method, each) for each in (keys, {}))
                compare(f"{name}, `{method}`, sweep", *sweeps, most, 5)
    for name, (_, keys) in VARIANTS.items():
        runs = (one_run("pece", steps, keys) for steps in (200_000, 20_000))
        compare(f"{name}: ten times the steps", *runs, 15, 5)
    ours = seconds(one_run("pece", 20_000, VARIANTS["Caputo–Fabrizio"][1]))
    theirs = seconds(pycaputo_caputo_fabrizio, 1, warm=False)
    report_speedup("Caputo–Fabrizio, 20,000 steps, against pycaputo's", ours, theirs, 1)


def pycaputo_caputo_fabrizio():
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoFabrizioOperator
    from pycaputo.fode.caputo_fabrizio import AtanganaSeda2
    from pycaputo.stepping import evolve

    def rates(t, x):
        new = 0.6 * x[0] * x[2]
        return np.array([0.01 * (1 - x[0]) - new, new - 0.31 * x[1], 0.3 * x[1] - 0.21 * x[2]])

    method = AtanganaSeda2(
        ds=(CaputoFabrizioOperator(0.85),) * 3,
        control=make_fixed_controller(0.01, tstart=0.0, nsteps=20_000),
        source=rates,
        y0=(np.array([0.99, 0, 0.01]),),
    )
    return list(evolve(method, dtinit=0.01))
