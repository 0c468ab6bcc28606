"""An axis and a variable on which a new branch diagram has something to show."""

from contextlib import suppress

import numpy as np

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.branches.axis import BranchAxis
from fracgui._analysis.branches.picture import MARKERS
from fracgui._analysis.study import Study
from fracgui._dynamics.continuation.atlas import Atlas
from fracgui._dynamics.equilibria.constraints import conserved_set
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.structure.delayed import lag_parameters, takes_whole_lags
from fracgui._errors import InputError
from fracgui._model.symbols import find, symbol
from fracgui._model.tree import names_in
from fracgui._solvers.system import System
from fracgui._watch import unwatched

_MOST_TRIED = 6
_MOST_STATES_TRIED = 12
_ENOUGH = 2  # kinds of special point


def suggested_view(study: Study) -> tuple[BranchAxis, str]:
    """A rate of infection across R0 = 1, or else the quantity with the most bifurcations."""
    with suppress(InputError):
        if study.infection and (found := _across_threshold(study)):
            return found
    system = study.system
    names = dict.fromkeys([*lag_parameters(system.model), *system.quantities()])
    axes = [_wide_axis(system, name) for name in names if not name.startswith("initial.")]
    if not axes:
        raise InputError("the model has no parameter or order to vary")
    tried = axes[:_MOST_TRIED] if len(system.initial) <= _MOST_STATES_TRIED else axes[:1]
    best = (axes[0], "")
    best_score = -1.0
    for axis in tried:
        with suppress(InputError):
            axis.check(system)
            atlas = Atlas(study, axis, negative=False)
            atlas.explore(unwatched)
            score, variable = _interest(atlas)
            if score > best_score:
                best_score = score
                best = (axis, variable)
        if best_score >= _ENOUGH:
            break
    return best


def _across_threshold(study: Study) -> tuple[BranchAxis, str] | None:
    """The parameter of new infections that raises R0 most, from 0 to well past R0 = 1."""
    assert study.infection
    system = study.system
    model = system.model
    method = NextGeneration(system, study.infection)
    x = method.disease_free(unwatched).x
    number = method.numbers(x, system.parameters)[0]
    indices = (find(leaf.name, model.parameters) for leaf in names_in(method.terms))
    gains = {}
    for index in (index for index in indices if index is not None):
        doubled = np.array(system.parameters)
        doubled[index] *= 2
        if (gain := method.numbers(x, doubled)[0] / number) > 1.01:
            gains[index] = round(float(gain), 6)
    if not gains or not number > 0:
        return None
    index = max(gains, key=gains.__getitem__)
    factor = max(1.25, (2 / number) ** (1 / np.log2(gains[index])))
    axis = BranchAxis(model.parameters[index], 0.0, _rounded(system.parameters[index] * factor))
    axis.check(system)
    infected = [model.states[i] for i in method.infected if i not in conserved_set(system).held]
    return axis, next((s for s in infected if symbol(s).base == "I"), next(iter(infected), ""))


def _wide_axis(system: System, name: str) -> BranchAxis:
    value = system.value(name)
    if system.is_order(name):
        return BranchAxis(name, 0.05, 1.0 if value <= 1 else system.highest_order)
    reach = _rounded(2 * value)
    if takes_whole_lags(system, name):
        return BranchAxis(name, 0.0, max(10.0, 2 * value))
    wide = BranchAxis(name, min(0.0, reach), max(0.0, reach)) if value else BranchAxis(name, -1, 1)
    try:
        wide.check(system)
    except InputError:
        return BranchAxis.of(GridAxis.around(system, name, wide.points))
    return wide


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _interest(atlas: Atlas) -> tuple[float, str]:
    """How much there is to see, and the state that tells the branches apart best."""
    branches = atlas.branches
    if not branches:
        return 0.0, ""
    x = np.vstack([branch.u[:, :-1] for branch in branches])
    spreads = np.ptp(x, axis=0) / np.maximum(np.abs(x).max(axis=0), 1e-300)
    spreads[list(atlas.constraints.held)] = -1
    kinds = {kind for branch in branches for kind in branch.kinds if kind in MARKERS}
    score = len(kinds) + (0.5 if spreads.max() > 0 else 0)
    return score, atlas.system.model.states[spreads.round(1).argmax()]
