import numpy as np
from scipy.optimize import fsolve

from tests.benchmarks.timing import report_speedup, seconds
from tests.dynamics.stability.test_stability import figure_5
from tests.support import axis

PLANE = [axis("beta", 0.01, 1, 400), axis("mu", 0.01, 0.9, 400)]


def plain_loop(betas, mus, order=0.7, recruitment=0.3, tau=0.4, phi=0.05, eta=0.2):
    """fsolve from the neighbour's solution with the exact Jacobian, then eigvals."""

    def rates(x, beta, mu):
        s, e, i = x
        new = beta * s * (e + i)
        gain = recruitment - mu * s - new + tau * (recruitment / mu - s - e - i)
        return [gain, new - (mu + phi) * e, phi * e - (mu + eta) * i]

    def jacobian(x, beta, mu):
        force, contact = beta * (x[1] + x[2]), beta * x[0]
        return [
            [-mu - tau - force, -contact - tau, -contact - tau],
            [force, contact - mu - phi, contact],
            [0, phi, -mu - eta],
        ]

    stable = []
    for beta in betas:
        x = [0.1 / beta, 20, 5]
        for mu in mus:
            x = fsolve(rates, x, (beta, mu), jacobian, full_output=True)[0]
            values = np.linalg.eigvals(jacobian(x, beta, mu))
            angles = np.abs(np.angle(values))
            in_sector = (angles > order * np.pi / 2).all()
            stable.append(
                in_sector
                and (abs(values) < (2 * np.cos((angles - np.pi) / (2 - order))) ** order).all()
            )
    return stable


def run():
    project, betas, mus = figure_5("c"), np.linspace(0.01, 1, 400), np.linspace(0.01, 0.9, 400)
    ours = seconds(lambda: project.analyse("stability-region", axes=PLANE, threads=1))
    theirs = seconds(lambda: plain_loop(betas, mus), 1, warm=False)
    report_speedup(
        "400 × 400 region of the SEIR map, one thread, against fsolve and eigvals", ours, theirs, 50
    )
