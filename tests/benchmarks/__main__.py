"""Print the benchmarks as Markdown tables: all of them, or the groups that are named."""

import importlib
import os
import sys

GROUPS = (
    "solver",
    "operators",
    "chaos",
    "stability",
    "branches",
    "sensitivity",
    "control",
    "fitting",
    "window",
)

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
ON_REQUEST = ("coverage", "orders")
for group in sys.argv[1:] or GROUPS:
    if group not in GROUPS + ON_REQUEST:
        sys.exit(f"choose from: {' '.join(GROUPS + ON_REQUEST)}")
    print(f"\n## {group.capitalize()}\n\n| What | Measured | Target | Detail |\n|---|---|---|---|")
    importlib.import_module(f"tests.benchmarks.{group}").run()
