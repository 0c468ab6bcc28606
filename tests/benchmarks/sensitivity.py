"""PRCC of the peak of an SEIR model, against loops over other solvers."""

import subprocess
import sys
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

from fracgui._watch import available_threads
from tests.benchmarks.timing import report, report_speedup, seconds
from tests.solvers.reference import pycaputo_run
from tests.support import ROOT, analyse, flow, unknown

SAMPLES = 10_000
STEP = 0.1
STEPS = 2000
START = [0.999, 0.0, 0.001, 0.0]
RANGES = {"beta": (0.4, 0.8), "sigma": (0.15, 0.35), "gamma": (0.08, 0.16), "mu": (0.001, 0.003)}
SEIR = [
    "S' = mu*(1 - S) - beta*S*I",
    "E' = beta*S*I - (sigma + mu)*E",
    "I' = sigma*E - (gamma + mu)*I",
    "R' = gamma*I - mu*R",
]


def rates(t, x, beta, sigma, gamma, mu):
    s, e, i, r = x
    new = beta * s * i
    return np.array(
        [
            mu * (1 - s) - new,
            new - (sigma + mu) * e,
            sigma * e - (gamma + mu) * i,
            gamma * i - mu * r,
        ]
    )


def prcc(order, samples=SAMPLES):
    parameters = {name: low for name, (low, _) in RANGES.items()}
    initial = dict(zip("SEIR", START, strict=True))
    project = flow(SEIR, initial, order, parameters, step=STEP, end=STEP * STEPS)
    inputs = [unknown(name, *ends) for name, ends in RANGES.items()]
    return analyse(project, "sensitivity", inputs=inputs, variable="I", samples=samples)


def first_samples(order, count):
    """The parameters and our peak."""
    table = prcc(order, count).extra_tables["samples"]
    return [{name: table[name][k] for name in RANGES} for k in range(count)], table["max"]


def scipy_peaks(points, method, tolerance):
    """On the same rows as ours, which costs scipy less than finding the peak as an event."""
    t = STEP * np.arange(STEPS + 1)
    solve = partial(solve_ivp, t_span=t[[0, -1]], y0=START, method=method, t_eval=t)
    runs = (solve(partial(rates, **p), rtol=tolerance, atol=1e-3 * tolerance) for p in points)
    return np.array([run.y[2].max() for run in runs])


def run(samples=SAMPLES):
    what = f"PRCC of an SEIR peak, {samples:,} samples × {STEPS:,} steps"
    threads = f"ours on {available_threads()} threads, with its checks and its PRCC over time"
    against_pycaputo(what, threads, samples)
    against_scipy(what, threads, samples)
    script = (
        f"from tests.benchmarks.sensitivity import prcc; prcc(0.9, {samples});"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    if sys.platform == "linux":
        kilobytes = int(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
        report("Peak memory of a process that computes it", kilobytes / 1024, "<= 500 MB")


def against_pycaputo(what, threads, samples, count=10):
    points, ours = first_samples(0.9, count)
    peaks = []

    def loop():
        for p in points:
            peaks.append(
                pycaputo_run(partial(rates, **p), START, [0.9] * 4, STEP, STEPS)[:, 2].max()
            )

    theirs = seconds(loop, 1, warm=False) * samples / count
    np.testing.assert_allclose(ours, peaks, rtol=1e-4)
    note = f"baseline scaled from {count} samples; {threads}"
    ours = seconds(lambda: prcc(0.9, samples), 3, warm=False)
    report_speedup(f"{what}, order 0.9, against pycaputo", ours, theirs, 1000, note)


def against_scipy(what, threads, samples, count=50):
    """scipy gets its quickest method, at the loosest tolerance that is as accurate as we are."""
    points, ours = first_samples(1, count)
    exact = scipy_peaks(points, "DOP853", 1e-10)
    error = np.abs(ours / exact - 1).max()
    options = []
    for method in ("RK45", "DOP853", "LSODA"):
        for tolerance in np.geomspace(1e-3, 1e-8, 11):
            if np.abs(scipy_peaks(points, method, tolerance) / exact - 1).max() <= error:
                break
        loop = partial(scipy_peaks, points, method, tolerance)
        options.append((seconds(loop, 3, warm=False), method, tolerance))
    theirs, method, tolerance = min(options)
    note = (
        f"both within {error:.1g} of the peak; {method} at rtol {tolerance:.1g}, "
        f"scaled from {count} samples; {threads}"
    )
    ours = seconds(lambda: prcc(1, samples), 3, warm=False)
    report_speedup(
        "The same at order 1, against `solve_ivp`", ours, theirs * samples / count, 20, note
    )
