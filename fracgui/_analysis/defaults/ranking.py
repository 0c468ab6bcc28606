"""The parameters, ranked by their effect on R0 or on stability, each with a range worth showing."""

import math
from contextlib import suppress
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.study import Study
from fracgui._arrays import Array, significant
from fracgui._dynamics.compartments.inference import transmission_of
from fracgui._dynamics.continuation.followed import Followed, check_stability_axes
from fracgui._dynamics.continuation.following import searched_point
from fracgui._dynamics.equilibria.search import Point, search
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.r0.disease_free import DiseaseFree
from fracgui._dynamics.r0.indices import sensitivity_indices
from fracgui._dynamics.r0.many_points import ReproductionNumbers, next_generation
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.roles.parameters import Role, is_share, role_of
from fracgui._dynamics.roles.ranges import multiples, sound_span
from fracgui._dynamics.stability.assessment import assess
from fracgui._dynamics.stability.coverage import OF_EQUILIBRIA
from fracgui._dynamics.stability.criteria import MARGINAL, STABLE, UNSTABLE
from fracgui._dynamics.structure.delayed import takes_whole_lags
from fracgui._dynamics.structure.variables import names_in_texts
from fracgui._dynamics.tolerances import SAME
from fracgui._errors import InputError
from fracgui._model.symbols import Symbol, symbol
from fracgui._solvers.system import System
from fracgui._watch import Watch, unwatched

_MOST_FOLLOWED = 2  # parameters that move the disease-free state, in the search for R0 = 1
_MOST_SCANNED = 12  # for a change of stability
_SCAN_POINTS = 60
_REACH = 300.0  # the factor by which a parameter may be from its threshold


class Ranked(NamedTuple):
    """A parameter and a range around its value.

    `critical` is where R0 is 1 or stability changes, if that was found; the range then holds it.
    `effect` is the sensitivity index of R0, or else how near the critical value is, from 0 to 1.
    """

    name: str
    low: float
    high: float
    effect: float = 0.0
    critical: float | None = None

    def axis(self, system: System, points: int) -> GridAxis:
        return GridAxis.over(system, self.name, (self.low, self.high), points)


def ranked_parameters(study: Study, watch: Watch = unwatched) -> list[Ranked]:
    """The most telling first. It computes for up to a second, and refuses nothing.

    Parameters that only an order follows are left out.
    """
    if study.infection:
        with suppress(InputError):
            return ranked_by_r0(study, watch)
    names = _unless_orders(study.system)
    names.sort(key=lambda name: _remoteness(study, name))
    near = likeliest_equilibrium(study.system, watch)
    ranked = [_by_stability(study, name, near, watch) for name in names[:_MOST_SCANNED]]
    ranked.sort(key=lambda each: -round(each.effect, 1))
    return ranked + [_around(study.system, name) for name in names[_MOST_SCANNED:]]


def threshold_axes(study: Study, count: int, points: int) -> tuple[GridAxis, ...]:
    """Over what raises R0 most and what lowers it most. The first reaches across R0 = 1."""
    system = study.system
    moving = [each for each in ranked_by_r0(study, unwatched) if each.effect]
    moving = [each for each in moving if role_of(system, each.name) != Role.SIZE]
    if len(moving) < count:
        raise InputError(f"it needs {count} parameters that change R₀, and there are {len(moving)}")
    axes: list[GridAxis] = []
    for each in opposed(moving)[:count]:
        value = system.value(each.name)
        near, far = sorted((value, value if axes else each.critical or value), key=abs)
        low, high = sorted((significant(near / 2, 2), significant(1.5 * far, 2)))
        axes.append(GridAxis.over(system, each.name, (low, high), points))
    return tuple(axes)


def opposed(ranked: list[Ranked]) -> list[Ranked]:
    """With one that works against the first in second place, as recovery does against contact."""
    against = [each for each in ranked[1:] if each.effect * ranked[0].effect < 0]
    return list(dict.fromkeys([*ranked[:1], *against[:1], *ranked]))


def _unless_orders(system: System) -> list[str]:
    return [name for name in system.model.parameters if role_of(system, name) != Role.ORDER]


def _remoteness(study: Study, name: str) -> int:
    """Rates of contact come first, then rates of leaving infection, and sizes last."""
    model = study.system.model
    role = role_of(study.system, name)
    if role in (Role.SIZE, Role.EXPONENT) and study.infection:
        return 3
    if not study.infection:
        return 0 if role == Role.DELAY and not study.system.is_map else 1
    transmission = transmission_of(model)
    infected = transmission.infected
    healthy: set[Symbol] = set()
    leaving: set[Symbol] = set()
    for flow in transmission.flows:
        (leaving if flow.source in infected else healthy).update(flow.term.parameters)
    terms = names_in_texts(model, (text for _, text in study.infection.new_infections))
    if role == Role.RATE and symbol(name) in terms - leaving:
        return 0
    return 1 if symbol(name) in leaving - healthy else 2


def _around(system: System, name: str, effect: float = 0.0) -> Ranked:
    return Ranked(name, *multiples(system, name, (0.5, 1.25)), effect)


def ranked_by_r0(study: Study, watch: Watch) -> list[Ranked]:
    """Refuses a study that has no R0."""
    system = study.system
    names = _unless_orders(system)
    method = next_generation(study)
    found = method.disease_free(watch)
    number = method.number_at(found.x)
    if not number > 0:
        raise InputError("R₀ is zero or has no value here; check the Reproduction number view")
    every = np.nan_to_num(sensitivity_indices(method, found, watch))
    indices = {name: every[system.parameter_index(name)] for name in names}
    weights = (1.5, 1.0, 0.6, 0.1)
    names = sorted(names, key=lambda n: -round(abs(indices[n]) * weights[_remoteness(study, n)], 3))
    ranked: list[Ranked] = []
    followed = 0
    for name in names:
        critical = None
        if indices[name] and not _moves(found, name):
            critical = _threshold_at(method, found.x, name)
        elif indices[name] and followed < _MOST_FOLLOWED and sum(map(_crosses, ranked)) < 2:
            followed += 1
            critical = _threshold_along(study, name, watch)
        ranked.append(_holding(system, name, critical, float(indices[name])))
    return sorted(ranked, key=lambda each: not _crosses(each) or _remoteness(study, each.name) == 3)


def _crosses(ranked: Ranked) -> bool:
    return ranked.critical is not None


def _moves(found: DiseaseFree, name: str) -> bool:
    """Whether the disease-free state depends on a parameter."""
    system = found.system
    moved = found.moved_to([system.with_values({name: 1.001 * system.value(name)})])
    return not np.allclose(moved, found.x, rtol=SAME, atol=0)


def _threshold_at(method: NextGeneration, x: Array, name: str) -> float | None:
    """The value nearest the present one at which R0 is 1, if the disease-free state stays x."""
    system = method.system
    values = system.value(name) * np.geomspace(1 / _REACH, _REACH, 400)
    if is_share(system, name):
        values = np.linspace(0.001, 0.999, 400)
    parameters = np.tile(system.parameters, (len(values), 1))
    parameters[:, system.parameter_index(name)] = values
    numbers = method.numbers(np.tile(x, (len(values), 1)), parameters)
    return _crossing(values, numbers, system.value(name))


def _threshold_along(study: Study, name: str, watch: Watch) -> float | None:
    grid = Grid([_scan(study.system, name)])
    try:
        changes = grid.changes(np.arange(grid.size))
        numbers = ReproductionNumbers(study, changes).at(changes, watch)
    except InputError:
        return None
    return _crossing(grid.values[0], numbers, study.system.value(name))


def _crossing(values: Array, numbers: Array, value: float) -> float | None:
    changes = np.flatnonzero((numbers[:-1] - 1) * (numbers[1:] - 1) <= 0)
    return _nearest(values, changes, value) if len(changes) else None


def likeliest_equilibrium(system: System, watch: Watch) -> dict[str, float]:
    """A place near one that some order could make stable, if the usual choice is a saddle."""

    def is_saddle(point: Point) -> bool:
        values = assess(system, point, found.constraints).eigenvalues
        return not system.is_map and bool(((values.imag == 0) & (values.real > 0)).any())

    with suppress(InputError):
        OF_EQUILIBRIA.require(system)
        found = search(system, watch)
        if is_saddle(searched_point(system, "endemic", {}, watch)):
            for point in filterfalse(is_saddle, found.points):
                return {
                    s: significant(v, 3) for s, v in zip(system.model.states, point.x, strict=True)
                }
    return {}


def _by_stability(study: Study, name: str, near: dict[str, float], watch: Watch) -> Ranked:
    system = study.system
    value = system.value(name)
    with suppress(InputError):
        axis = _scan(system, name)
        check_stability_axes(system, [axis])
        grid = Grid([axis])
        codes = Followed(study, grid, "endemic", near, watch).verdicts(np.arange(grid.size), watch)
        decided = np.flatnonzero(np.isin(codes, (STABLE, MARGINAL, UNSTABLE)))
        changes = np.flatnonzero(np.diff(codes[decided] == UNSTABLE))
        if len(changes):
            critical = _nearest(grid.values[0][decided], changes, value)
            nearness = 1 - abs(critical - value) / max(abs(critical), abs(value))
            low, high = sorted((critical, value))
            margin = max(high - low, 0.4 * abs(critical)) / 2
            low = max(low - margin, low / 2) if low > 0 else low - margin
            high = min(high + margin, high / 2) if high < 0 else high + margin
            span = sound_span(system, name, (round_down(low, 2), -round_down(-high, 2)))
            return Ranked(name, *span, max(nearness, 0.1), critical)
    return _around(system, name)


def _scan(system: System, name: str) -> GridAxis:
    if takes_whole_lags(system, name):
        return GridAxis.around(system, name, _SCAN_POINTS)
    if is_share(system, name):
        return GridAxis(name, 0.01, 0.99, _SCAN_POINTS)
    value = system.value(name) or 1.0
    return GridAxis(name, value / 20, 3 * value, _SCAN_POINTS)


def _nearest(values: Array, changes: Array, value: float) -> float:
    middles = (values[changes] + values[changes + 1]) / 2
    return float(middles[np.abs(middles - value).argmin()])


def _holding(system: System, name: str, critical: float | None, effect: float) -> Ranked:
    """A range from near zero that holds the present value, and has the critical one well inside."""
    value = system.value(name)
    if critical is None or min(value, critical) <= 0:
        return _around(system, name, effect)
    if is_share(system, name):
        return Ranked(name, 0.0, 1.0, effect, critical)
    high = max(1.2 * value, 2.5 * critical)
    low = min(high / 50, value / 2, critical / 4)
    return Ranked(name, round_down(low, 1), -round_down(-high, 2), effect, critical)


def round_down(value: float, digits: int) -> float:
    if not value:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return significant(math.floor(value / unit + 1e-9) * unit, 12)
