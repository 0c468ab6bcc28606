import subprocess
import sys

import antropy
import numba
import numpy as np
from pynamicalsys import DiscreteDynamicalSystem

from fracgui._dynamics.chaos.complexity import approximate_entropy
from fracgui._dynamics.chaos.zero_one import growth_rates
from fracgui._watch import available_threads
from tests.benchmarks.baselines import across_threads, cases_final_states, sir_diagram
from tests.benchmarks.timing import duration, report, report_speedup, seconds, side_by_side
from tests.support import CASES, ROOT, SIR, axis, example, states

THREADS = available_threads()
ALPHA = axis("alpha", 3, 4, 1501)
MAP = [axis("alpha", 3, 4, 256), axis("order", 0.9, 1, 256)]


def diagram_once(project, along=ALPHA, threads=THREADS):
    project.analyse("bifurcation", axis=along, threads=threads)


def diagram(project, along=ALPHA, threads=THREADS, repeats=15):
    return seconds(lambda: diagram_once(project, along, threads), repeats)


def direct_diagram(points, steps, threads):
    alphas = np.linspace(3, 4, points)
    across_threads(lambda a: sir_diagram(a, 0.94, 0.97, steps, 200), alphas, threads)


def run():
    np.testing.assert_allclose(sir_diagram(np.array([4.0]), 0.94, 0.97, 20, 1), 8.477999342)
    against_alpha = {}
    project = example(SIR)
    for threads in (1, THREADS):
        theirs, ours, _ = side_by_side(
            lambda n=threads: direct_diagram(1501, 2000, n),
            lambda n=threads: [diagram_once(project, threads=n) for _ in range(10)],
        )
        against_alpha[threads] = ours = ours / 10
        what = f"SIR map's diagram, 1,501 × 2,000 steps, {threads} thread(s), against direct sum"
        report_speedup(what, ours, theirs, 28 if threads == 1 else 26)
    theirs = (
        seconds(lambda: direct_diagram(THREADS, 100_000, THREADS), 3, warm=False) * 1501 / THREADS
    )
    ours = diagram(example(SIR, steps=100_000), repeats=3)
    report_speedup(
        "The same at 100,000 steps", ours, theirs, 2000, f"baseline scaled from {THREADS} points"
    )
    ours = diagram(example(SIR), axis("order", 0.88, 1, 1501))
    report(
        "Diagram against the order, over that against α",
        ours / against_alpha[THREADS],
        "<= 3 ×",
        duration(ours),
    )
    ordinary = example(SIR, 1)
    theirs, ours, _ = side_by_side(
        _pynamicalsys(), lambda: [diagram_once(ordinary, threads=1) for _ in range(10)]
    )
    report_speedup("Diagram at order 1, one thread, against pynamicalsys", ours / 10, theirs, 15)
    _flow_sweep()
    _lyapunov_map(against_alpha[THREADS])
    x = np.ascontiguousarray(states(example(SIR))[1:, 0])
    theirs = seconds(lambda: antropy.app_entropy(x))
    report_speedup(
        "ApEn of 2,000 samples, against antropy's",
        seconds(lambda: approximate_entropy(x)),
        theirs,
        1,
    )
    report_speedup(
        "K of 2,000 samples, against antropy's ApEn", seconds(lambda: growth_rates(x)), theirs, 1
    )


def _pynamicalsys():
    @numba.njit
    def step(u, parameters):
        infection = parameters[0] / 100 * u[0] * u[1]
        return np.array([0.195 * u[0] + 80 - infection, 0.1 * u[1] + infection])

    peer = DiscreteDynamicalSystem(mapping=step, system_dimension=2, number_of_parameters=1)
    arguments = {"transient_time": 1800}
    return lambda: peer.bifurcation_diagram([70.0, 30.0], 0, (3.0, 4.0, 1501), 2000, **arguments)


def _flow_sweep():
    np.testing.assert_allclose(
        cases_final_states(np.array([0.96]), 0.01, 2000)[0, 0], 3588.02623112
    )
    project, along = example(CASES, step=0.02, end=1000), axis("order", 0.9, 0.98, 400)
    ours = seconds(lambda: project.analyse("bifurcation", axis=along, measures=["lyapunov"]), 3)
    orders = np.linspace(0.9, 0.97, THREADS)
    theirs = seconds(
        lambda: across_threads(lambda q: cases_final_states(q, 0.02, 50_000), orders, THREADS),
        3,
        warm=False,
    )
    what = "Cases and deaths, 400 orders × 50,000 steps with the exponent, against the direct sum"
    report_speedup(
        what, ours, theirs * 400 / THREADS, 400, f"baseline scaled from {THREADS} points"
    )


def _lyapunov_map(diagram_seconds):
    one, two = (
        seconds(lambda n=n: example(SIR).analyse("sweep", axes=MAP, threads=n), 3) for n in (1, 2)
    )
    per_step = two / 256**2 / (diagram_seconds / 1501)
    report(
        "256 × 256 Lyapunov map: cost per step over the diagram's",
        per_step,
        "<= 3 ×",
        duration(two),
    )
    report_speedup("The map on two threads against one", two, one, 1.7)
    script = (
        f"import fracgui; fracgui.example({SIR!r}).analyse('sweep', axes={MAP});"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    if sys.platform == "linux":
        kilobytes = int(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
        report("Peak memory of a process that computes the map", kilobytes / 1024, "<= 500 MB")
