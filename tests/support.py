"""Helpers that many tests share."""

import csv
import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import fracgui
from fracgui._project import edits, storage
from fracgui._project.resolve import study_of, system_of

ROOT = Path(__file__).resolve().parent.parent
CASE_DATA = ROOT.parent / "shared" / "data"
needs_case_data = pytest.mark.skipif(not CASE_DATA.is_dir(), reason="no published case data here")

SIR, SEIR, QUARANTINE, CASES, PHASES = (
    "sir-vaccination",
    "seir-covid",
    "quarantine-viral-load",
    "cases-severe-deaths",
    "seir-phases",
)


def sir_document(**changes):
    """A project file as another program would write it."""
    return {
        "format": "fracgui",
        "version": 1,
        "model": {
            "operator": "difference",
            "equations": [
                "infection = alpha/N * I * S",
                "S' = beta*(N - S) - p*S - infection",
                "I' = infection - (beta + sigma)*I",
            ],
        },
        "parameters": {"alpha": 4, "beta": 0.8, "sigma": 0.1, "p": 0.005, "N": 100},
        "initial": {"S": 70, "I": 30},
        "orders": {"S": 0.94, "I": 0.97},
        "solver": {"steps": 2000},
        "analyses": [{"name": "orbit", "type": "trajectory"}],
    } | changes


def python(script, folder=ROOT, **environment):
    """Run a script in a fresh process, with the program that is in `folder`."""
    script = f"import sys; sys.path.insert(0, {str(folder)!r})\n{textwrap.dedent(script)}"
    return subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


def write_json(path, document):
    path.write_text(json.dumps(document), encoding="utf-8")
    return path


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def example(name, orders=None, values=None, **solver):
    """A built-in model; `orders` is one number or one per state."""
    project = fracgui.example(name)
    if isinstance(orders, tuple):
        states = system(project).model.states
        project = project.set({f"order.{s}": q for s, q in zip(states, orders, strict=True)})
    elif orders:
        project = project.set(order=orders)
    return project.set(values).with_solver(**solver)


def flow(equations, initial, orders=1.0, parameters=None, keys=None, **solver):
    return fracgui.Project(
        equations,
        initial=initial,
        orders=orders,
        parameters=parameters,
        solver=solver,
        **keys or {},
    )


def difference(equations, initial, orders=1.0, parameters=None, keys=None, **solver):
    return flow(
        equations, initial, orders, parameters, {"operator": "difference"} | (keys or {}), **solver
    )


def system(project):
    return system_of(project._value)


def states(project):
    """The run as [step, state]."""
    result = project.simulate()
    return np.column_stack([result[name] for name in result.columns[1:]])


def analyse(project, kind, threads=None, **settings):
    """The whole result of one analysis, with its plots and report."""
    extended = _with_view(project, kind, settings)
    return extended.analyses[-1].run(study_of(extended), threads)


def remedied(project, kind, **settings):
    """The result of one analysis, and its result after a click on the first warning's button."""
    result = analyse(project, kind, **settings)
    extended = _with_view(project, kind, settings)
    mended = edits.with_remedy(extended, extended.analyses[-1].name, result.remedy)
    return result, mended.analyses[-1].run(study_of(mended))


def _with_view(project, kind, settings):
    analysis = storage.analysis_from({"name": kind, "type": kind, **settings})
    return edits.with_new_analysis(storage.from_document(project.to_dict()), analysis)


def kinds(result, level="warning"):
    """What the findings of a whole result are about, at one level."""
    return {each.kind for each in result.findings if each.level == level}


def axis(vary, start, end, points):
    return {"vary": vary, "from": start, "to": end, "points": points}


def with_keys(project, **keys):
    """The project with some keys of its file replaced."""
    return fracgui.Project._of(storage.from_document(project.to_dict() | keys))


def series(name, t, values):
    return {"name": name, "t": t, "values": values, "credit": "synthetic"}


def unknown(vary, low, high):
    return {"vary": vary, "from": low, "to": high}
