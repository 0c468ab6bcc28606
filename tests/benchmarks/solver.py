from tests.benchmarks.timing import duration, report, report_speedup, seconds
from tests.solvers.reference import cases_rates, pycaputo_run
from tests.support import CASES, example


def run():
    def ours(steps):
        return seconds(example(CASES, 0.96, step=0.01, end=steps / 100).simulate, 9)

    theirs = seconds(
        lambda: pycaputo_run(cases_rates, [184, 30, 8], [0.96] * 3, 0.01, 20_000), 1, warm=False
    )
    report_speedup(
        "Model 4, 20,000 `pece` steps, against pycaputo",
        ours(20_000),
        theirs,
        2000,
        "whole `simulate()` call",
    )
    for steps in (10_000, 100_000):
        short, long = ours(steps), ours(10 * steps)
        report(
            f"{10 * steps:,} steps against {steps:,}",
            long / short,
            "<= 15 ×",
            f"{duration(long)} against {duration(short)}",
        )
