"""Needs the published case data beside the checkout, in ../shared/data."""

import numpy as np

from fracgui._dynamics.estimation.problem import Problem
from fracgui._project import library
from fracgui._project.resolve import study_of
from fracgui._project.supply import supplied
from tests.benchmarks.timing import duration, report, report_speedup, seconds
from tests.solvers.reference import pycaputo_run
from tests.support import CASE_DATA


def one_run_in_pycaputo(system):
    x = system.initial
    stages = system.vary({})[1]
    for stage, last in zip(stages, [*(s.first for s in stages[1:]), system.steps], strict=True):
        r0, gamma, population, sigma = stage.parameters[0]

        def rates(t, x, beta=r0 * gamma / population, gamma=gamma, sigma=sigma):
            new, onset, removal = beta * x[0] * x[2], sigma * x[1], gamma * x[2]
            return np.array([-new, new - onset, onset - removal, removal])

        orders = stage.orders[0].clip(max=0.999)  # the cost does not depend on the order
        x = pycaputo_run(rates, x, orders, system.step, last - stage.first)[-1]


def run():
    if not CASE_DATA.is_dir():
        print("| (no case data here) | | | |")
        return
    project = supplied(library.builtin("postavaru-fig-7"), CASE_DATA)
    study, counts, predict = study_of(project), [], Problem.predict

    def counting(problem, values, watch):
        counts.append(len(np.unique(values, axis=0)))  # not the copies that fill a block
        return predict(problem, values, watch)

    Problem.predict = counting
    project.analyses[0].run(study)
    Problem.predict = predict
    ours = seconds(lambda: project.analyses[0].run(study), 3, warm=False)
    report("Four-phase fit to Italy, 12 unknowns, 8 starts", ours, "<= 10 s")
    each = seconds(lambda: one_run_in_pycaputo(study.system), 3)
    note = f"{sum(counts):,} runs, scaled from 3 at {duration(each)} each"
    report_speedup(
        "The same, against as many runs in pycaputo", ours, each * sum(counts), 100, note
    )
