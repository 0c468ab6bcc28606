"""An axis and a variable on which a new branch diagram has something to show."""

from contextlib import suppress

import numpy as np

from fracgui._analysis.branches.axis import BranchAxis
from fracgui._analysis.branches.picture import MARKERS
from fracgui._analysis.defaults.ranking import ranked_by_r0
from fracgui._analysis.study import Study
from fracgui._dynamics.continuation.atlas import Atlas
from fracgui._dynamics.equilibria.constraints import conserved_set
from fracgui._dynamics.roles.ranges import is_order_like, multiples, sound_span
from fracgui._dynamics.roles.states import main_infected
from fracgui._dynamics.structure.delayed import lag_parameters, takes_whole_lags
from fracgui._errors import InputError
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
    raising = [each for each in ranked_by_r0(study, unwatched) if each.effect > 0]
    if not raising or raising[0].critical is None:
        return None
    axis = BranchAxis(raising[0].name, 0.0, raising[0].high)
    axis.check(study.system)
    return axis, main_infected(study, without=conserved_set(study.system).held)


def _wide_axis(system: System, name: str) -> BranchAxis:
    value = system.value(name)
    if is_order_like(system, name):
        return BranchAxis(name, 0.05, 1.0 if value <= 1 else system.highest_order)
    if takes_whole_lags(system, name):
        return BranchAxis(name, 0.0, max(10.0, 2 * value))
    span = multiples(system, name, (0.0, 2.0)) if value else sound_span(system, name, (-1.0, 1.0))
    return BranchAxis(name, *span)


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
