"""R0 as a measure: at any number of points, what the reproduction-number view gives at each."""

import threading
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import infection_free_start
from fracgui._dynamics.r0.disease_free import DiseaseFree
from fracgui._dynamics.r0.disease_free_states import DiseaseFreeStates, acting_without_infection
from fracgui._dynamics.r0.invasion import doubts_about
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.structure.dependence import depends_on_time
from fracgui._dynamics.subject import Subject
from fracgui._errors import InputError, located
from fracgui._labels import number_text, plain, quantity_label
from fracgui._watch import Watch, silent

_MOST_NAMED = 3
_SINGULAR = "V is singular or undefined"


def next_generation(subject: Subject, varied: list[str]) -> NextGeneration:
    """Refuses a subject that has no R0 wherever the `varied` quantities may stand."""
    with located("R0"):
        if subject.infection is None:
            raise InputError(
                "the infected states and the new infections are not known; "
                "name them in a Reproduction number view"
            )
        method = NextGeneration(subject.system, subject.infection)
        if depends_on_time(subject.system, varied, method.terms):
            raise InputError("the equations depend on t for some of these values")
    return method


@dataclass(frozen=True, eq=False)
class _Searches:
    """What full searches at a few points have shown. Without `states`, every point needs one."""

    states: DiseaseFreeStates | None
    warnings: tuple[str, ...]
    remarks: tuple[str, ...]
    refusal: str


class ReproductionNumbers:
    """`spread` has the values of points that span all those which will be asked for."""

    def __init__(self, subject: Subject, spread: dict[str, Array]) -> None:
        self._method = next_generation(subject, list(spread))
        self._infection = subject.infection
        rows = _telling_points(spread) if spread else []
        self._probes = {name: values[rows] for name, values in spread.items()}
        self._searches: _Searches | None = None
        self._searching = threading.Lock()

    def at(self, changes: dict[str, Array], watch: Watch) -> Array:
        """NaN where there is no R0."""
        watch = silent(watch)
        with self._searching:
            searches = self._searches = self._searches or self._search(watch)
        initial, (stage, *_) = self._method.system.vary(changes)
        x = np.full(initial.shape, np.nan)
        if searches.states:
            x = searches.states.at(initial, stage.parameters, stage.orders, watch)
        searched: dict[object, Array | float] = {}
        for row in np.flatnonzero(np.isnan(x[:, 0])).tolist():
            watch(0.0)
            x[row] = self._searched_state(_values(changes, row), searched, watch)
        return np.where(np.isnan(x[:, 0]), np.nan, self._method.numbers(x, stage.parameters))

    def warnings(self, numbers: Array) -> tuple[str, ...]:
        """About some `numbers` that have been worked out."""
        assert self._searches is not None
        if not (missing := np.count_nonzero(np.isnan(numbers))):
            return self._searches.warnings
        reason = self._searches.refusal or f"no disease-free state is reached, or {_SINGULAR}"
        gaps = f"There is no R₀ at {missing:,} of {len(numbers):,} points: {reason}."
        return (gaps, *self._searches.warnings)

    def remarks(self) -> tuple[str, ...]:
        assert self._searches is not None
        return self._searches.remarks

    def _search(self, watch: Watch) -> _Searches:
        initial, (stage, *_) = self._method.system.vary(self._probes)
        numbers = np.full(len(initial), np.nan)
        known = []
        warnings: list[str] = []
        refusal = ""
        for row in range(len(initial)):
            values = _values(self._probes, row)
            try:
                there, found = self._state_at(values, watch)
            except InputError as error:
                refusal = refusal or str(error)
                continue
            known.append((there.system, found))
            numbers[row] = there.numbers(found.x, there.system.parameters)[0]
            if np.isnan(numbers[row]):
                refusal = refusal or _SINGULAR
            elif not warnings:
                doubts = (*doubts_about(there, found.x, numbers[row]), *found.warnings)
                warnings = [self._place_text(values) + doubt for doubt in doubts]
        if np.isnan(numbers).all():
            raise InputError(f"R0: {refusal}")
        states = DiseaseFreeStates(self._method, known)
        x = states.at(initial, stage.parameters, stage.orders, watch)
        quick = self._method.numbers(x, stage.parameters)
        agrees = np.isnan(x[:, 0]) | np.isclose(quick, numbers, 1e-8, 1e-12, equal_nan=True)
        is_sound = agrees.all() and not any(found.follows_the_path for _, found in known)
        remarks = []
        if reason := next(filter(None, (why_not_covered(system) for system, _ in known)), ""):
            remarks.append(f"R₀ does not prove that the disease invades or dies out: {reason}.")
        if self._method.system.phases:
            remarks.append("R₀ is for the values of the first phase.")
        return _Searches(states if is_sound else None, tuple(warnings), tuple(remarks), refusal)

    def _state_at(
        self, values: dict[str, float], watch: Watch
    ) -> tuple[NextGeneration, DiseaseFree]:
        assert self._infection is not None
        there = NextGeneration(self._method.system.with_values(values), self._infection)
        return there, there.disease_free(watch)

    @np.errstate(all="ignore")
    def _searched_state(
        self, values: dict[str, float], searched: dict[object, Array | float], watch: Watch
    ) -> Array | float:
        """Points that are alike without infection share one search."""
        system = self._method.system.with_values(values)
        infected = tuple(self._method.infected)
        parameters = np.array(system.parameters)
        if not system.model.delays:
            parameters = parameters[acting_without_infection(system.model, infected)]
        start = infection_free_start(system, infected)
        key = (start.tobytes(), parameters.tobytes(), system.orders)
        if key not in searched:
            try:
                searched[key] = self._state_at(values, watch)[1].x
            except InputError:
                searched[key] = np.nan
        return searched[key]

    def _place_text(self, values: dict[str, float]) -> str:
        if not values:
            return ""
        if len(values) > _MOST_NAMED:
            return "For some values: "
        system = self._method.system
        texts = (
            f"{plain(quantity_label(system, name))} = {number_text(value, 4)}"
            for name, value in values.items()
        )
        return f"At {', '.join(texts)}: "


def _values(changes: dict[str, Array], row: int) -> dict[str, float]:
    return {name: float(values[row]) for name, values in changes.items()}


def _telling_points(spread: dict[str, Array]) -> list[int]:
    """One inside, off every diagonal, and then those nearest to some of the corners."""
    places = np.column_stack(list(spread.values())).astype(float)
    places -= places.min(axis=0)
    places /= np.where(places.any(axis=0), places.max(axis=0), 1.0)
    count = places.shape[1]
    inside = np.linspace(0.55, 0.8, count)
    bits = [np.arange(count) >> bit & 1 for bit in range(min(3, (count - 1).bit_length()))]
    corners = [np.zeros(count), *bits]
    targets = [inside, *corners, *(1 - corner for corner in corners)]
    nearest = (int(((places - target) ** 2).sum(axis=1).argmin()) for target in targets)
    return list(dict.fromkeys(nearest))
