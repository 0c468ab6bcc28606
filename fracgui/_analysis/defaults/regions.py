"""The axes and the equilibrium of a new stability region."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations, islice
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.defaults.ranking import likeliest_equilibrium, opposed, ranked_parameters
from fracgui._analysis.study import Study
from fracgui._dynamics.continuation.followed import Followed, check_stability_axes
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.roles.parameters import Role, role_of
from fracgui._dynamics.stability.coverage import OF_VERDICTS
from fracgui._dynamics.stability.criteria import MARGINAL, STABLE, UNSTABLE
from fracgui._dynamics.structure.delayed import lag_parameters, takes_whole_lags
from fracgui._errors import InputError
from fracgui._solvers.system import Quantity, System
from fracgui._watch import Watch, unwatched

_MOST_TRIALS = 8
_TRIAL_POINTS = {2: 12, 3: 6}
_ENOUGH = 0.1  # of the picture, for the rarer verdict


class Choice(NamedTuple):
    axes: tuple[GridAxis, ...]
    equilibrium: Literal["endemic", "disease-free"] = "endemic"
    near: Mapping[str, float] = MappingProxyType({})


def suggested_region(study: Study, count: int, points: int, watch: Watch = unwatched) -> Choice:
    """The first likely choice that shows both verdicts well, or else the best of them."""
    choices = list(islice(_choices(study, count, points, watch), _MOST_TRIALS))
    if not choices:
        OF_VERDICTS.require(study.system)
        raise InputError(f"it needs {count} parameters or orders to vary, and the model has fewer")
    shares = []
    for choice in choices:
        shares.append(_rarer_share(study, choice, watch))
        if shares[-1] >= _ENOUGH:
            break
    return choices[int(np.argmax(shares))]


def _choices(study: Study, count: int, points: int, watch: Watch) -> Iterator[Choice]:
    system = study.system
    ranked = ranked_parameters(study, watch)
    orders = _order_axes(system, points)
    telling = [each for each in ranked if role_of(system, each.name) != Role.SIZE]
    if study.infection and len(telling) + len(orders[:1]) >= count:
        ranked = telling
    ranked = opposed(ranked)
    rates = [each.axis(system, points) for each in ranked]
    has_threshold = study.infection and ranked and ranked[0].critical is not None
    if has_threshold:
        lags = [axis for axis in rates if axis.vary in lag_parameters(system.model)]
        # Steps, delays and orders above 1 can unsettle the endemic state, which is rarer news.
        if system.is_map or lags or max(system.orders) > 1:
            axes = [rates[0], *lags[:1], *rates[1 : count - 1 - len(lags[:1])], *orders]
            if len(axes) >= count:
                yield Choice(tuple(axes[:count]))
        for axes_tried in islice(combinations([*rates[:4], *orders], count), 3):
            yield Choice(axes_tried, "disease-free")
    near = {} if study.infection else likeliest_equilibrium(system, watch)
    for some in combinations(rates[:3], count - 1) if orders else ():
        yield Choice((*some, orders[0]), "endemic", near)
    for some in combinations([*rates[:4], *orders], count):
        yield Choice(some, "endemic", near)


def _order_axes(system: System, points: int) -> list[GridAxis]:
    """The orders that can be varied, each under one name."""
    axes: dict[Quantity, GridAxis] = {}
    states = system.model.states
    for name in ("order", *(f"order.{state}" for state in states if len(states) > 1)):
        with suppress(InputError):
            end = 1.0 if system.value(name) <= 1 else 2.0
            axes.setdefault(system.quantity(name), GridAxis(name, 0.05, end, points))
    return list(axes.values())


def _middles(axis: GridAxis, points: int) -> GridAxis:
    """The middles of equal parts, since a verdict at the very edge fills none of the picture."""
    half = (axis.end - axis.start) / points / 2
    return GridAxis(axis.vary, axis.start + half, axis.end - half, points)


def _rarer_share(study: Study, choice: Choice, watch: Watch) -> float:
    """How much of a coarse picture has the rarer verdict; −1 if there is no picture."""
    system = study.system
    points = _TRIAL_POINTS[len(choice.axes)]
    grid = Grid(
        [
            axis if takes_whole_lags(system, axis.vary) else _middles(axis, points)
            for axis in choice.axes
        ]
    )
    try:
        check_stability_axes(system, choice.axes)
        followed = Followed(study, grid, choice.equilibrium, choice.near, watch)
        codes = followed.verdicts(np.arange(grid.size), watch)
    except InputError:
        return -1.0
    return float(min(np.isin(codes, (STABLE, MARGINAL)).mean(), (codes == UNSTABLE).mean()))
