"""A fit's model by the adaptive method, one run at a time, and when a fit needs that."""

from collections.abc import Callable, Sequence

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.runs.step_error import reference
from fracgui._dynamics.structure.variables import symbols_in
from fracgui._model.model import Model
from fracgui._model.native import expressions_program
from fracgui._model.parser import COMPARISONS, TIME
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold, terms_of
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_JUMPS = (*COMPARISONS, "heaviside", "sign", "floor", "ceil", "mod")
_TOLERANCE = 1e-9  # slopes come from runs that differ by a millionth
_ROWS_PER_SUM = 32  # the trapezoid rule is then within 1e-4 of growth by e in each period
_FEWEST_ROWS = 4000
_HALVINGS = 30  # these place a jump within a billionth of a row
_OFF_THE_LINE = 0.4  # of a rise; the middle of a jump is off by 0.5, and a smooth curve's by ~0


def jumps_in(model: Model, observed: Sequence[Observed]) -> list[Node]:
    """The tests and staircases that move with time or with a state."""
    moving = {TIME, *map(symbol, model.inputs)}
    found = []

    def visit(node: Node, _: list[None]) -> None:
        if node.op in _JUMPS and symbols_in([node]) & moving:
            found.append(node)

    fold([*model.delayed_rates, *(model.expression(s.expression) for s in observed)], visit)
    return found


def days_in(jumps: Sequence[Node]) -> set[Symbol]:
    """The names that time is compared with, as in `t > day` and `heaviside(t - day - 7)`."""
    days: set[Symbol] = set()
    for jump in jumps:
        terms = [term for side in jump.args for _, term in terms_of(side)]
        names = {symbol(term.name) for term in terms if term.op == "name"}
        if TIME in names and jump.op in (*COMPARISONS, "heaviside", "sign"):
            days |= names - {TIME}
    return days


def exact_values(system: System, observed: Sequence[Observed], watch: Watch) -> list[Array]:
    """For each series, the model at its times, without the factor. NaN if the run diverges."""
    needed = [t for series in observed for t in series.times_needed()]
    if sums := [len(series.t) for series in observed if series.taken == "sum"]:
        rows = max(_FEWEST_ROWS, _ROWS_PER_SUM * max(sums))
        needed.append(np.linspace(system.start, system.end, rows + 1))
    times = np.unique(np.concatenate([[system.start, system.end], *needed]))
    times = times[times >= system.start]
    run = reference(system, times, silent(watch), _TOLERANCE)
    if run.diverged:
        return [np.full(len(series.t), np.nan) for series in observed]
    starts = np.maximum.accumulate([phase.start for phase in system.phases])
    parameters = np.concatenate([stage.parameters for stage in system.vary({})[1]])

    def modelled(series: Observed) -> Array:
        program = expressions_program(system.model, (series.expression,))

        def curve(t: Array) -> Array:
            x = np.column_stack([np.interp(t, times, state) for state in run.x.T])
            return program(x, parameters[np.searchsorted(starts, t, side="right")], t)[:, 0]

        t = np.union1d(times, _sides_of_jumps(curve, times)) if series.taken == "sum" else times
        return series.modelled(t, curve(t)[None], is_map=False)[0]

    return list(map(modelled, observed))


def _sides_of_jumps(curve: Callable[[Array], Array], t: Array) -> Array:
    """The times just before and after each jump, with which a sum follows its day smoothly."""
    left = t[:-1]
    right = t[1:]
    for _ in range(_HALVINGS):
        middle = (left + right) / 2
        before, between, after = np.split(curve(np.concatenate([left, middle, right])), 3)
        jumps = np.abs(between - (before + after) / 2) > _OFF_THE_LINE * np.abs(after - before)
        is_early = np.abs(between - before) > np.abs(after - between)
        left = np.where(is_early, left, middle)[jumps]
        right = np.where(is_early, middle, right)[jumps]
        if not jumps.any():
            break
    return np.concatenate([left, right])
