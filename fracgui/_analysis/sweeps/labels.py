"""What measures and regimes are called in plots and tables."""

from typing import Any

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.chaos.regime import UNBOUNDED
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.sweeps.measurement import LEVELS, Measurement
from fracgui._dynamics.sweeps.passes import Measured
from fracgui._labels import Label, expression_label
from fracgui._model.symbols import Symbol
from fracgui._plots.description import Colour
from fracgui._plots.report import Table

_CLASSES: tuple[tuple[str, Colour], ...] = (
    ("unbounded", "danger"),
    ("unsettled", "ink"),
    ("diverged", "faint"),
    ("chaos", 1),
    ("fixed point", 0),
    ("other regular", "muted"),
    ("period 1", 5),
    ("period 2", 2),
    ("period 3", 3),
    ("period 4", 4),
    ("period 5 to 8", 6),
    ("period 9 or more", 7),
)

THRESHOLD: Label = (Symbol("R", "0"), " = 1")
_LABELS: dict[str, Label] = {
    "lyapunov": (Symbol("lambda", "max"),),
    "k01": (Symbol("K"),),
    "c0": (Symbol("C", "0"),),
    "apen": ("ApEn",),
    "R0": (Symbol("R", "0"),),
    "peak_time": ("peak time",),
    "permutation_entropy": ("permutation entropy",),
    "spectral_entropy": ("spectral entropy",),
}


def measure_label(column: str) -> Label:
    if column.startswith("lyapunov_"):
        return (Symbol("lambda", column.removeprefix("lyapunov_")),)
    return _LABELS.get(column, (column,))


def axis_label(measurement: Measurement, column: str) -> Label:
    """For an axis, where a level has to say what it is a level of."""
    if column in (*LEVELS, "peak_time"):
        joint = " " if column == "final" else " of "
        return (*measure_label(column), joint, *expression_label(measurement.variable))
    return measure_label(column)


def regime_name(code: float) -> str | None:
    if np.isnan(code):
        return None
    return f"period {int(code)}" if code > 0 else _CLASSES[int(code) - UNBOUNDED][0]


def regime_classes(codes: Array) -> tuple[Array, tuple[tuple[str, Colour], ...]]:
    """Codes as positions in a legend of the classes that occur."""
    grouped = np.where(codes > 8, 6, np.minimum(codes, 5)) - UNBOUNDED
    present = np.unique(grouped[np.isfinite(grouped)])
    index = np.where(np.isfinite(grouped), np.searchsorted(present, grouped), np.nan)
    return index, tuple(_CLASSES[int(i)] for i in present)


def measures_table(measurement: Measurement, grid: Grid, found: Measured) -> Table:
    """Each varied quantity, `diverged`, and each measure."""
    columns: dict[str, Any] = {
        name: found.columns[name] for name in ("diverged", *measurement.columns())
    }
    if "regime" in columns:
        codes, which = np.unique(columns["regime"], return_inverse=True)
        columns["regime"] = np.array([regime_name(code) for code in codes], object)[which]
    changes = grid.changes(found.points)
    return Table((*changes, *columns), (*changes.values(), *columns.values()))
