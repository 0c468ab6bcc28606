"""The benchmarks' own work, timed here and in another checkout, in turns.

    xvfb-run python -m tests.benchmarks.against FOLDER [WORD]

Each checkout runs this file in a process of its own, so the work may use only what both have.
"""

import contextlib
import io
import itertools
import os
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

_SECONDS_EACH = 4


def work():
    import fracgui
    from tests.benchmarks import chaos, control, operators, precision, sensitivity
    from tests.support import CASES, SEIR, SIR, axis, example, flow, unknown

    moves = itertools.count(1)

    def moved(name, slider, view=0):
        """A built-in view after its slider has moved, so that nothing is remembered."""
        project = fracgui.example(name)
        document = project.to_dict()
        value = document["parameters"].get(slider) or document["orders"]
        title = document["analyses"][view]["name"]
        return lambda: project.set({slider: value * (1 - 1e-5 * next(moves))}).run(title)

    initial = {"S": 6e7 - 100, "E": 0, "I": 100, "R": 0, "V": 0}
    values = {"beta": 0.6, "sigma": 0.2, "gamma": 0.1, "mu": 4e-5, "N": 6e7, "u1": 0, "u2": 0}
    seirv = flow(control.MODEL, initial, 0.9, values, step=0.1, end=200)
    controls = [unknown("u1", 0, 0.8), unknown("u2", 0, 0.01)]
    plane = [axis("beta", 0.01, 1, 400), axis("mu", 0.01, 0.9, 400)]
    orders = axis("order", 0.9, 0.98, 400)
    found = {
        "20,000 pece steps": example(CASES, 0.96, step=0.01, end=200).simulate,
        "An adaptive run": lambda: precision.solve(operators.seir("adaptive", 2000)),
        "A trapezoid run": operators.one_run("trapezoid", 20_000, {}),
        "SIR map's diagram, one thread": lambda: chaos.diagram_once(example(SIR), threads=1),
        "SIR map's diagram": lambda: chaos.diagram_once(example(SIR)),
        "Lyapunov map": lambda: example(SIR).analyse("sweep", axes=chaos.MAP),
        "Flow sweep with the exponent": lambda: example(CASES, step=0.02, end=1000).analyse(
            "bifurcation", axis=orders, measures=["lyapunov"]
        ),
        "400 × 400 region": lambda: example(SEIR, 0.7).analyse("stability-region", axes=plane),
        "Branches with a fold": moved("imperfect-vaccine", "phi"),
        "Branches with a Hopf point": moved("limited-treatment", "order"),
        "R0 map": moved("r0-map", "gamma"),
        "R0": lambda: seirv.set(gamma=0.1 + 1e-6 * next(moves)).analyse("reproduction-number"),
        "Equilibria": lambda: seirv.set(gamma=0.1 + 1e-6 * next(moves)).analyse("equilibria"),
        "PRCC at order 0.9": lambda: sensitivity.prcc(0.9),
        "PRCC at order 1": lambda: sensitivity.prcc(1),
        "Optimal control": lambda: seirv.analyse(
            "optimal-control", controls=controls, cost="I + 5e6*u1^2 + 1e10*u2^2"
        ),
        "A fit": lambda: fracgui.example("overfitting").run(_first_fit()),
    }
    for name, (_, keys) in operators.VARIANTS.items():
        found[f"{name}: run"] = operators.one_run("pece", 20_000, keys)
        found[f"{name}: sweep"] = operators.sweep("pece", keys)
    own = runpy.run_path(Path(__file__).with_name("own_models.py"))  # the other may lack it

    def of_own(project, view):
        return lambda: project.set(mu=0.02 + 1e-6 * next(moves)).run(view)

    for size, make in own["MODELS"].items():
        found[f"Own model, {size}: R0"] = of_own(make(), "r0")
        found[f"Own model, {size}: equilibria"] = of_own(make(), "equilibria")
    return found | _in_the_window(own["vaccinated_seir"](), own["VIEWS"])


class Measured(float):
    """Seconds that the work has timed itself."""


def _in_the_window(project, views):
    from PySide6.QtWidgets import QApplication

    from fracgui._cli import main
    from tests.benchmarks import window as bench
    from tests.support import CASES, SEIR, SIR, axis, example

    folder = tempfile.TemporaryDirectory()
    os.environ["FRACGUI_STATE"] = folder.name

    @cache
    def window():
        bench.prepare(QApplication([]))
        made = bench.MainWindow()
        made.resize(1280, 720)
        made.show()
        return made

    def slid(project, views, quantity):
        bench.show(window(), project, views)
        return Measured(bench.slide(window(), quantity, 5)[1])

    def longest_stall():
        window()
        stalls = bench.Stalls()
        for name in (SIR, SEIR, "quarantine-viral-load", CASES):
            bench.show(window(), example(name))
        return Measured(stalls.longest)

    @cache
    def large_file():
        writer = runpy.run_path(Path(__file__).with_name("large_file.py"))["write_large_file"]
        writer(path := Path(folder.name) / "large.csv")
        return str(path)

    def imported():
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert main(["data", large_file(), "--column", "confirmed"]) == 0

    diagram = [{"name": "a", "type": "bifurcation", "axis": axis("alpha", 3, 4, 1501)}]
    return {
        "Slider to run, portrait and R0": lambda: slid(project, views[:3], "beta"),
        "Slider to all five views": lambda: slid(project, views, "gamma"),
        "Slider to the complete diagram": lambda: slid(example(SIR), diagram, "order.S"),
        "Longest stall as projects open": longest_stall,
        "Importing 100 MB of CSV": imported,
    }


def _first_fit():
    import fracgui

    views = fracgui.example("overfitting").to_dict()["analyses"]
    return next(view["name"] for view in views if "targets" in view)


def serve():
    """Name the work, then time each piece that is asked for."""
    sys.path[0] = os.getcwd()
    actions = work()
    print("\t".join(actions), flush=True)
    for name in sys.stdin:
        start = time.perf_counter()
        found = actions[name.strip()]()
        print(found if isinstance(found, Measured) else time.perf_counter() - start, flush=True)


def compare(other, word=""):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    environment = {"OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"} | dict(os.environ)
    servers = [
        subprocess.Popen([sys.executable, __file__], cwd=folder, env=environment, **options)
        for folder in (Path(__file__).parents[2], other)
    ]

    def turn(name):
        for server in servers:
            print(name, file=server.stdin, flush=True)
            yield float(server.stdout.readline())

    names, _ = (server.stdout.readline().strip().split("\t") for server in servers)
    print("| What | Here over there | Here | There |\n|---|---|---|---|")
    for name in (name for name in names if word in name):
        list(turn(name))  # which may compile
        pairs = [list(turn(name))]
        while len(pairs) < 3 or (sum(map(sum, pairs)) < _SECONDS_EACH and len(pairs) < 31):
            pairs.append(list(turn(name)))
        ratio = statistics.median(here / there for here, there in pairs)
        here, there = (1e3 * statistics.median(times) for times in zip(*pairs, strict=True))
        print(f"| {name} | {ratio:.2f} | {here:,.1f} ms | {there:,.1f} ms |", flush=True)
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    compare(*sys.argv[1:]) if sys.argv[1:] else serve()
