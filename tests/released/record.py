"""Record what a release computes for every built-in project and zoo model.

Copy this folder into a checkout of the release, run `python -m tests.released.record` there, and
bring `numbers.jsonl` back. Only the public API is used, so any release will do.

Each case is also run from starts that differ by rounding. A number that moves with them is left
out, and its table is marked as sensitive.
"""

import json
import math
from pathlib import Path

import numpy as np

import fracgui
from tests.support import ROOT, axis, with_keys
from tests.zoo import reference
from tests.zoo.models import ZOO

RECORD = Path(__file__).with_name("numbers.jsonl")
ROWS = (0.004, 0.3, 0.7, 1.0)  # as shares of a table
NUDGES = (1e-13, -3e-13, 1e-12, -2e-12)


def cases():
    """By name, how to get each project."""
    found = {
        f"{path.parent.name}/{path.stem}": lambda path=path: fracgui.load(path)
        for path in sorted(ROOT.glob("resources/*/*.fracgui"))
    }
    return found | {f"zoo/{name}": lambda name=name: _with_views(ZOO[name]) for name in ZOO}


def _with_views(model):
    beta = model.parameters["beta"]
    across = axis("beta", beta / 8, 1.5 * beta, 12)
    others = [name for name, value in model.parameters.items() if name != "beta" and value]
    inputs = [
        {"vary": name, "from": 0.8 * model.parameters[name], "to": model.parameters[name]}
        for name in ["beta", *others[:2]]
    ]
    ill = model.infected.split()[-1]
    views = {
        "run": {"type": "trajectory"},
        "equilibria": {"type": "equilibria"},
        "branches": {"type": "branches", "axis": across},
        "region": {"type": "stability-region", "axes": [across, axis("order", 0.5, 1, 3)]},
        "r0 sweep": {"type": "sweep", "axes": [across], "measures": ["R0"]},
        "peaks": {"type": "sweep", "axes": [across], "measures": ["max"], "variable": ill},
        "diagram": {"type": "bifurcation", "axis": across, "variable": ill, "equilibria": True},
        "prcc": {"type": "sensitivity", "inputs": inputs, "output": "R0", "samples": 40},
    }
    project = reference.marked(model)
    analyses = [{"name": name} | view for name, view in views.items()]
    return with_keys(project, analyses=project.to_dict()["analyses"] + analyses)


def tables_of(project):
    """By view and table, the digest of each column. A refusal has none."""
    tables = {}
    for view in project.to_dict().get("analyses", ()):
        name = view["name"]
        try:
            result = project.run(name, threads=1)
        except fracgui.InputError:
            continue
        for title, table in {"": result, **result.tables}.items():
            digests = {column: _digest(table[column]) for column in table.columns}
            tables[f"{name}/{title}"] = {"rows": [len(table)], **digests}
    return tables


def _digest(column):
    """Some rows, and for numbers then their mean size."""
    rows = [column[round(share * (len(column) - 1))] for share in ROWS if len(column)]
    if column.dtype.kind not in "fib":
        return [str(value) for value in rows]
    sizes = np.abs(column[np.isfinite(column)].astype(float))
    numbers = map(float, [*rows, sizes.mean() if len(sizes) else 0])
    return [number if math.isfinite(number) else str(number) for number in numbers]


def agreements(old, new, tolerance):
    """Whether each recorded entry of a column is met. A small number is held to the largest."""
    size = max((abs(value) for value in old if isinstance(value, float | int)), default=0)

    def is_met(wanted, value):
        if isinstance(wanted, str) or not isinstance(value, float | int):
            return wanted == value
        return abs(wanted - value) <= tolerance * size

    padded = [*new, *[None] * len(old)]
    return [wanted is None or is_met(wanted, padded[k]) for k, wanted in enumerate(old)]


def _nudged(project, share):
    document = project.to_dict()
    for key in ("initial", "parameters"):
        document[key] = {
            name: value * (1 + share * (1 + k / 3)) if _can_move(key, value) else value
            for k, (name, value) in enumerate(document.get(key, {}).items())
        }
    return with_keys(project, **document)


def _can_move(key, value):
    """A whole parameter may be the lag of a map."""
    return not isinstance(value, str) and (key == "initial" or value % 1 != 0)


def steady_tables(project):
    own = tables_of(project)
    sensitive = set()
    for share in NUDGES:
        other = tables_of(_nudged(project, share))
        for title, table in own.items():
            for name, old in table.items():
                are_met = agreements(old, other.get(title, {}).get(name, []), 1e-8)
                table[name] = [
                    v if is_met else None for v, is_met in zip(old, are_met, strict=True)
                ]
                if not all(are_met):
                    sensitive.add(title)
    for table in own.values():
        for name, values in table.items():
            table[name] = [float(f"{v:.8g}") if isinstance(v, float) else v for v in values]
    return {"tables": own, "sensitive": sorted(sensitive)}


def main():
    with RECORD.open("w", encoding="utf-8") as stream:
        for name, load in cases().items():
            line = {"case": name, **steady_tables(load())}
            print(json.dumps(line, separators=(",", ":"), ensure_ascii=False), file=stream)


if __name__ == "__main__":
    main()
