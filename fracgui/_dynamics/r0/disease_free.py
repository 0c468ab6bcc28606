"""The disease-free state: where the initial values lead when nobody is infected."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from msgspec import structs

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.conservation import (
    rates_and_sizes,
    staying_zero,
    still_hold,
    total_text,
)
from fracgui._dynamics.equilibria.constraints import (
    Constraints,
    conserved_set,
    infection_free_set,
    infection_free_start,
    present_lags,
)
from fracgui._dynamics.equilibria.continua import Continuum
from fracgui._dynamics.equilibria.newton import NEARBY, NewtonSolver, converge_each
from fracgui._dynamics.equilibria.ordinary_path import ordinary_path
from fracgui._dynamics.equilibria.roots import Roots, coincide
from fracgui._dynamics.equilibria.search import Point, search, with_accumulators
from fracgui._dynamics.equilibria.susceptibles import return_matrix, susceptibles
from fracgui._dynamics.findings import Findings, Kind, warn
from fracgui._dynamics.runs.single import simulate
from fracgui._dynamics.stability.assessment import Assessment, assess
from fracgui._dynamics.stability.coverage import frozen_in_time, why_not_covered
from fracgui._dynamics.stability.criteria import MARGINAL, STABLE, UNDECIDED, UNSTABLE
from fracgui._dynamics.structure.degrees import is_linear_without
from fracgui._dynamics.structure.delayed import delayed_jacobians
from fracgui._dynamics.tolerances import AT_REST
from fracgui._errors import InputError
from fracgui._labels import number_text
from fracgui._model.model import Model
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import ZERO, Node, fold
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_RUN_STEPS = 6000
_MOST_RECENT = 256
_SAME_STATE = 0.1  # a nudge to a parameter moves a state less, or it is another one
_ARRIVED = 1e-4  # the tolerance of the path that is followed
_CLOSING = 0.9  # of the earlier gap; even at order 0.1 a gap shrinks more than that
_NEAR = 0.3  # a gap within which the approach is taken to go on
_WOBBLE = 1.01  # the way that is gone over the net change, for a path that does not turn
_VAST = 1e9  # a factor by which a population has died out, or grown without bound


@dataclass(frozen=True, eq=False)
class DiseaseFree:
    """The state x, which is an equilibrium within `constraints` for the system's initial values.

    The `absent` states start at zero and stay there. If x `follows_the_path`, it is the point of
    a continuum at which the run happens to stop, and no equation gives it.
    """

    system: System
    infected: tuple[int, ...]
    absent: tuple[int, ...]
    constraints: Constraints
    x: Array
    follows_the_path: bool = False
    verdict: int = STABLE
    others: tuple[Assessment, ...] = ()
    findings: Findings = ()

    @np.errstate(all="ignore")
    def moved_to(self, systems: Sequence[System]) -> Array:
        """The same state in each of some slightly different systems; NaN where it is no more."""
        x = np.full((len(systems), len(self.x)), np.nan)
        if systems and not (self.follows_the_path or len(self.constraints.laws)):
            starts = np.array([self.constraints.with_held(self.x, each) for each in systems])
            values = np.array([(*each.parameters, *each.initial) for each in systems])
            x = starts.copy()
            converge_each(NewtonSolver(self.system, self.constraints).arrays, x, values, NEARBY)
            x[~(np.abs(x - starts) <= _SAME_STATE * np.abs(starts)).all(axis=1)] = np.nan
        for k in np.flatnonzero(np.isnan(x[:, 0])).tolist():
            x[k] = self._moved_to(systems[k])
        return x

    def _moved_to(self, system: System) -> Array | None:
        constraints = self.constraints
        if self.follows_the_path:
            start = infection_free_start(self.system, self.infected)
            before, after = (rates_and_sizes(one, start)[0] for one in (self.system, system))
            is_same = np.array_equal(before, after) and system.initial == self.system.initial
            return self.x if is_same else None
        if len(constraints.laws) and not (
            still_hold(system, constraints.laws, [*self.infected, *self.absent])
            and still_hold(system, conserved_set(self.system).laws)
        ):
            constraints = infection_free_set(system, self.infected, self.absent)
        start = constraints.with_held(self.x, system)
        x = Roots(system, constraints).newton(start)
        return x if x is not None and _distance(x, start)[0] < _SAME_STATE else None


_recent: dict[object, DiseaseFree | str] = {}  # a state, or why there is none


def disease_free(
    system: System, infected: Sequence[int], chosen: Mapping[int, float], watch: Watch
) -> DiseaseFree:
    """The state that is reached, or else the one nearest to the `chosen` values of some states."""
    system = replace(system, phases=())
    if why_not_covered(system):
        frozen = disease_free(frozen_in_time(system), infected, chosen, watch)
        others = tuple(replace(one, verdict=UNDECIDED) for one in frozen.others)
        return replace(frozen, verdict=UNDECIDED, others=others)
    key = (_without_infection(system, tuple(infected)), tuple(infected), tuple(chosen.items()))
    if (found := _recent.get(key)) is None:
        try:
            with np.errstate(all="ignore"):
                found = _find(system, tuple(infected), chosen, silent(watch))
        except InputError as error:
            found = str(error)
        if len(_recent) >= _MOST_RECENT:
            _recent.clear()
        _recent[key] = found
    if isinstance(found, str):
        raise InputError(found)
    return replace(found, system=replace(found.system, parameters=system.parameters))


def _without_infection(system: System, infected: tuple[int, ...]) -> object:
    """Equal for systems that differ only in rates of infection, and so can share one search."""
    acting = acting_without_infection(system.model, infected)
    parameters = tuple(p if i in acting else bool(p) for i, p in enumerate(system.parameters))
    laws = conserved_set(system).laws
    back = return_matrix(system, infected, laws)
    return replace(system, parameters=parameters), laws.tobytes(), back.tobytes()


def absent_states(system: System, infected: Sequence[int]) -> tuple[int, ...]:
    start = infection_free_start(system, infected)
    held = conserved_set(system).held
    zeros = [i for i, value in enumerate(start) if value == 0 and i not in (*infected, *held)]
    return tuple(staying_zero(system, zeros, infected))


def attracts(one: Assessment) -> bool:
    """A zero eigenvalue may be that of a continuum, but other roots on the boundary circle."""
    if one.verdict == MARGINAL:
        return bool((one.eigenvalues == 0).any())
    return one.verdict != UNSTABLE


def place_text(model: Model, x: Array, left_out: Sequence[int] = ()) -> str:
    """Such as `S = 990, R = 0`."""
    shown = [i for i in range(len(x)) if i not in left_out] or range(len(x))
    return ", ".join(f"{model.states[i]} = {number_text(x[i])}" for i in shown)


def _find(
    system: System, infected: tuple[int, ...], chosen: Mapping[int, float], watch: Watch
) -> DiseaseFree:
    if not chosen and (found := _only_state(system, infected)):
        return found
    every = _equilibria(system, infected, watch)
    if chosen:
        found = _nearest(system, infected, chosen, every, watch)
    else:
        found = _reached(system, infected, every, watch)
    if not _stays_uninfected(system, infected, found.x):
        raise InputError("there is no equilibrium at which every infected state is zero")
    face = Roots(found.system, infection_free_set(found.system, infected))
    others = [
        one
        for one in _equilibria(found.system, infected, watch)
        if (one.point.x[np.greater_equal(system.initial, 0)] >= 0).all()
        and not _stands_for(face, one.point, found.x)
    ]
    own = assess(system, Point(found.x, Continuum(face, found.x).free), face.constraints)
    return _judged(replace(found, others=tuple(others)), face, own, bool(chosen))


def _only_state(system: System, infected: tuple[int, ...]) -> DiseaseFree | None:
    """Linear equations with a stable state need neither a search nor a run."""
    if not is_linear_without(system.model, infected):
        return None
    face = Roots(system, infection_free_set(system, infected))
    x = face.newton(infection_free_start(system, infected))
    if x is None or not _stays_uninfected(system, infected, x):
        return None
    own = assess(system, Point(x), face.constraints)
    if own.verdict != STABLE:
        return None
    absent = absent_states(system, infected)
    constraints = infection_free_set(system, infected, absent) if absent else face.constraints
    return _judged(DiseaseFree(system, infected, absent, constraints, x), face, own, False)


def _judged(found: DiseaseFree, face: Roots, own: Assessment, is_chosen: bool) -> DiseaseFree:
    """With its accumulators, its verdict and its doubts."""
    x = face.constraints.with_held(found.x, found.system)
    origin = infection_free_start(found.system, found.infected)
    found = replace(found, x=with_accumulators(found.system, Point(x), origin).x)
    doubts = warn(Kind.DISEASE_FREE, *_doubts(found, attracts(own), is_chosen))
    return replace(found, verdict=own.verdict, findings=found.findings + doubts)


def _equilibria(system: System, infected: tuple[int, ...], watch: Watch) -> list[Assessment]:
    """Every disease-free state with the initial totals, judged in the absence of infection."""
    found = search(system, watch, infected=infected)
    points = [point for point in found.points if _stays_uninfected(system, infected, point.x)]
    return [assess(system, point, found.constraints) for point in points]


def _stays_uninfected(system: System, infected: tuple[int, ...], x: Array) -> bool:
    (f,), (sizes,) = rates_and_sizes(system, x)
    return bool((np.abs(f) <= AT_REST * sizes)[list(infected)].all())


def _stands_for(roots: Roots, point: Point, x: Array) -> bool:
    if coincide(x, point.x, roots.constraints.independent)[0]:
        return True
    return bool(point.free and Continuum(roots, point.x).holds(x[None])[0])


def _nearest(
    system: System,
    infected: tuple[int, ...],
    chosen: Mapping[int, float],
    every: list[Assessment],
    watch: Watch,
) -> DiseaseFree:
    """The chosen values may also set other totals, if that brings an equilibrium nearer."""
    given = list(chosen)
    guess = infection_free_start(system, infected)
    guess[given] = list(chosen.values())
    guess[list(infected)] = 0
    restarted = _started_at(system, guess)
    options = [(system, one.point.x) for one in every]
    x = Roots(restarted, infection_free_set(restarted, infected)).newton(guess)
    if x is not None:
        options.append((restarted, x))
    options += [(restarted, one.point.x) for one in _equilibria(restarted, infected, watch)]
    if not options:
        raise InputError("disease_free: no disease-free equilibrium is near these values")
    unit = np.abs(guess).max() or 1.0

    def gaps(option: tuple[System, Array]) -> tuple[float, bool, float]:
        gap = np.abs(option[1] - guess) / unit
        return round(gap[given].sum(), 9), option[0] is restarted, gap.sum()

    owner, x = min(options, key=gaps)
    return DiseaseFree(owner, infected, (), infection_free_set(owner, infected), x)


def _started_at(system: System, x: Array) -> System:
    return replace(system, initial=tuple(x.tolist()), ties=system.ties._replace(initial=()))


def _reached(
    system: System, infected: tuple[int, ...], every: list[Assessment], watch: Watch
) -> DiseaseFree:
    start = infection_free_start(system, infected)
    absent = absent_states(system, infected)
    roots = Roots(system, infection_free_set(system, infected, absent))
    found = DiseaseFree(system, infected, absent, roots.constraints, start)
    if roots.are_roots(start)[0]:
        return found

    def can_be_reached(x: Array) -> bool:
        point = Point(x, Continuum(roots, x).free)
        return bool(roots.are_roots(x)[0]) and attracts(assess(system, point, roots.constraints))

    known = [roots.constraints.with_held(one.point.x, system) for one in every]
    attractors = [x for x in known if can_be_reached(x)]
    path = ordinary_path(roots, start, watch)
    end = _end_of(roots, path)
    if end is not None and not can_be_reached(end):
        path = ordinary_path(roots, start, watch, persistent=True)
        end = _end_of(roots, path)
    if end is not None and not can_be_reached(end):
        end = None
    is_delayed = _delayed_slopes(found, path[[0, len(path) // 2, -1]]).any()
    is_ordinary = not system.is_map and set(system.orders) == {1} and not is_delayed
    rivals = [x for x in attractors if end is None or not coincide(x, end)[0]]
    if end is not None and not system.is_map and Continuum(roots, end).free:
        return _on_a_continuum(found, roots, end, is_ordinary, watch)
    if end is not None and not system.is_map and (is_ordinary or not rivals):
        return replace(found, x=end)
    ordinary = path
    if not is_ordinary:
        path = _run(found, end, watch)
        if (last := _end_of(roots, path)) is not None and can_be_reached(last):
            return replace(found, x=last, follows_the_path=bool(Continuum(roots, last).free))
    for x in sorted(attractors, key=lambda x: _distance(path[[0, -1]], x)[1])[:1]:
        if _approaches(path, x):
            return replace(found, x=x)
    if end is not None and len(path) > _RUN_STEPS and _creeps(path, end):
        doubt = (
            "The infection-free run is too slow to follow at these orders, so the disease-free "
            f"state is the one that it reaches {_ordinarily(system)}."
        )
        return replace(found, x=end, findings=warn(Kind.DISEASE_FREE, doubt) if rivals else ())
    # A slow drift is easier to read at order 1, where it is followed to its end.
    is_drifting = end is None and len(path) > _RUN_STEPS and _is_monotonic(np.abs(path).sum(axis=1))
    raise InputError(_why_unsettled(roots, ordinary if is_drifting else path, every))


def _on_a_continuum(
    found: DiseaseFree, roots: Roots, end: Array, is_ordinary: bool, watch: Watch
) -> DiseaseFree:
    closer = _end_of(roots, ordinary_path(roots, found.x, watch, 1e-9, 100_000))
    doubt = (
        "The infection-free run stops somewhere on a continuum of equilibria. The point used is "
        f"where it stops {_ordinarily(found.system)}, and in this model it is another."
    )
    return replace(
        found,
        x=end if closer is None else closer,
        follows_the_path=True,
        findings=() if is_ordinary else warn(Kind.DISEASE_FREE, doubt),
    )


def _ordinarily(system: System) -> str:
    return "at order 1 without delays" if system.model.delays else "at order 1"


def _delayed_slopes(found: DiseaseFree, points: Array) -> Array:
    """J[point, lag] of the states that move without infection."""
    delayed, _ = delayed_jacobians(found.system.model, points, found.system.parameters)
    return np.nan_to_num(found.constraints.reduced_by_lag(delayed))


def _run(found: DiseaseFree, end: Array | None, watch: Watch) -> Array:
    """The infection-free run under the system's own operator, orders and delays."""
    system = found.system
    step = _fitting_step(found, np.array([found.x] if end is None else [found.x, end]))
    solver = structs.replace(
        system.solver,
        steps=_RUN_STEPS,
        method="trapezoid",
        step=step,
        end=system.start + step * _RUN_STEPS,
        memory="fast",
    )
    held = found.constraints.held
    uninfected = replace(
        _started_at(system, found.x),
        model=_with_states_held(system.model, held),
        slopes=tuple(0.0 if i in held else slope for i, slope in enumerate(system.slopes)),
        history=tuple("" if i in held else text for i, text in enumerate(system.history)),
        solver=solver,
    )
    return simulate(uninfected, watch).x


def _fitting_step(found: DiseaseFree, points: Array) -> float:
    """For the fastest rate at some points."""
    system = found.system
    slopes = Roots(system, found.constraints).linearised(points)[1]
    slopes = np.nan_to_num(found.constraints.reduced(slopes))
    instant = slopes - _delayed_slopes(found, points).sum(axis=1)
    fastest = np.abs(np.linalg.eigvals(np.concatenate([slopes, instant]))).max()
    _, gain, kernel = system.operator.form(system.orders, system.normalisation)
    rates = np.clip(fastest * gain, 1e-9, 1e9)
    return float(((0.3 / rates) ** (1 / np.maximum(kernel, 0.1))).min())


@lru_cache(maxsize=8)
def _with_states_held(model: Model, held: tuple[int, ...]) -> Model:
    def without_held(rates: tuple[Node, ...]) -> tuple[Node, ...]:
        return tuple(ZERO if i in held else rate for i, rate in enumerate(rates))

    return replace(
        model,
        undelayed_rates=without_held(model.undelayed_rates),
        delayed_rates=without_held(model.delayed_rates),
    )


def _distance(points: Array, x: Array) -> Array:
    """The largest relative gap of each point from x. A state that is zero in x is given a size."""
    points = np.atleast_2d(points)
    largest = max(np.abs(points[0]).max(), np.abs(x).max()) or 1.0
    return (np.abs(points - x) / np.where(x != 0, np.abs(x), largest)).max(axis=1)


def _end_of(roots: Roots, path: Array) -> Array | None:
    """The equilibrium at which a path has come to rest."""
    x = roots.newton(path[-1])
    return x if x is not None and _distance(path[[0, -1]], x)[1] < _ARRIVED else None


def _approaches(path: Array, x: Array) -> bool:
    """Memory fades as a power of time, so a fractional run is never quite there."""
    gaps = _distance(path, x)
    if len(gaps) < 8:
        return False
    _, early, _, late = (quarter.max() for quarter in np.array_split(gaps, 4))
    return bool(late < _CLOSING * early and late < _NEAR)


def _creeps(path: Array, x: Array) -> bool:
    """Whether the second half of a path moves smoothly, and ends no further from x."""
    gaps = _distance(path, x)[len(path) // 2 :]
    return bool(np.abs(np.diff(gaps)).sum() <= 3 * (gaps[0] - gaps[-1]))


def _is_monotonic(values: Array) -> bool:
    """In its second half."""
    steps = np.diff(values[len(values) // 2 :])
    return bool(np.abs(steps).sum() <= _WOBBLE * abs(steps.sum()))


def _why_unsettled(roots: Roots, path: Array, every: list[Assessment]) -> str:
    model = roots.system.model
    moving = np.delete(path, list(roots.constraints.held), axis=1)
    sizes = np.abs(moving).max(axis=1)
    if sizes[-1] < 1 / _VAST * sizes[0]:
        return "without infection the population dies out, so there is nothing to invade and no R₀"
    if sizes[-1] > _VAST * roots.scale or (sizes[-1] > 100 * sizes[0] and _is_monotonic(sizes)):
        state = model.states[np.abs(path[-1]).argmax()]
        text = f"without infection {state} grows without bound"
    elif len(path) < 100:
        text = "without infection the run breaks down before it settles"
    else:
        text = "without infection the other states keep oscillating and do not settle"
    text += ", so there is no disease-free state to take R₀ at"
    if every:
        largest = max((one.point.x for one in every), key=lambda x: np.count_nonzero(x > 0))
        text += (
            f"; disease_free can name an equilibrium that is not reached, such as "
            f"{place_text(model, largest)}"
        )
    return text


def _doubts(found: DiseaseFree, is_attracting: bool, is_chosen: bool) -> list[str]:
    system = found.system
    model = found.system.model
    x = found.x
    doubts = []
    if not is_attracting:
        if found.absent:
            names = ", ".join(model.states[i] for i in found.absent)
            why = f"it is reached only because the run starts with none of {names}"
        else:
            why = "runs do not settle there" if is_chosen else "the run starts exactly on it"
        doubts.append(
            f"This disease-free state is not stable even without infection: {why}. "
            "R₀ may not tell whether the disease invades."
        )
    laws = found.constraints.laws
    kept = found.constraints.kept_at(np.array([system.orders]), present_lags(system), system)[0]
    broken = laws[~kept[len(found.constraints.held) :]]
    if len(broken) and not is_chosen:
        totals = " or ".join(total_text(model, law) for law in broken)
        cause = "The delays" if found.constraints.lagging else "These orders"
        doubts.append(
            f"{cause} do not conserve {totals}, so the disease-free population drifts. "
            "R₀ is for the total at the start."
        )
    sources = list(susceptibles(system, found.infected).values())
    held = list(found.constraints.held)
    has_moved_on = (x > system.initial)[held].any()  # such as to a vaccinated class
    is_empty = not np.delete(x, held).any() and not has_moved_on
    if sources and is_empty and np.take(system.initial, sources).any() and not is_chosen:
        doubts.append("Without infection the population dies out, so there is nothing to invade.")
    return doubts


@lru_cache(maxsize=16)
def acting_without_infection(model: Model, infected: tuple[int, ...]) -> list[int]:
    """The parameters that are left in the right sides when every infected state is zero."""
    if model.delays:
        return list(range(len(model.parameters)))
    zeros = {symbol(model.states[i]) for i in infected}

    def names(node: Node, args: list[frozenset[Symbol] | None]) -> frozenset[Symbol] | None:
        """None stands for a term that is zero."""
        if node.op == "name":
            return None if symbol(node.name) in zeros else frozenset([symbol(node.name)])
        left = [arg for arg in args if arg is not None]
        if node.op == "*" and len(left) < len(args):
            return None
        if (node.op == "/" and args[0] is None) or (node.op in ("+", "-", "neg") and not left):
            return None
        return frozenset().union(*left)

    acting = frozenset().union(*filter(None, fold(model.undelayed_rates, names)))
    return [i for i, name in enumerate(model.parameters) if symbol(name) in acting]
