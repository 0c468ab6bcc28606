"""R0 at any number of points: what `one_point` gives at each, with its doubts."""

import threading
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, about, warn
from fracgui._dynamics.grid import values_in
from fracgui._dynamics.r0.disease_free import DiseaseFree
from fracgui._dynamics.r0.disease_free_states import DiseaseFreeStates
from fracgui._dynamics.r0.indices import binding_sizes
from fracgui._dynamics.r0.invasion import WrongTerms
from fracgui._dynamics.r0.next_generation import OF_R0, NextGeneration
from fracgui._dynamics.r0.one_point import reproduction_number
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import CANCELLED, SAME
from fracgui._errors import InputError, located
from fracgui._labels import number_text, quantity_text
from fracgui._watch import Watch, silent

SPREAD = 7  # points along each axis of a grid that are enough to span it
_MOST_NAMED = 3


def next_generation(subject: Subject, varied: Collection[str] = ()) -> NextGeneration:
    """Refuses a subject that has no R0 wherever the `varied` quantities may stand."""
    with located("R0"):
        if subject.infection is None:
            raise InputError(
                "the infected states and the new infections are not known; "
                "name them in a Reproduction number view"
            )
        return NextGeneration(subject.system, subject.given_infection, varied)


def gaps_in(numbers: Array, reason: str = "") -> Findings:
    if not (missing := np.count_nonzero(np.isnan(numbers))):
        return ()
    reason = reason or "no disease-free state is reached, or F and V are no valid split there"
    return warn(Kind.NO_R0, f"There is no R₀ at {missing:,} of {len(numbers):,} points: {reason}.")


@dataclass(frozen=True, eq=False)
class _Searches:
    """What full searches at a few points have shown. Unless `is_quick`, every point needs one.

    Terms that `are_wrong` at one point give no R0 at any, since only a search would see the fault.
    """

    states: DiseaseFreeStates
    is_quick: bool
    are_wrong: bool
    findings: Findings
    refusal: str


class ReproductionNumbers:
    """`spread` has the values of points that span all those which will be asked for."""

    def __init__(self, subject: Subject, spread: dict[str, Array]) -> None:
        self.method = next_generation(subject, list(spread))
        rows = _telling_points(spread) if spread else []
        self._probes = {name: values[rows] for name, values in spread.items()}
        self._searches: _Searches | None = None
        self._searching = threading.Lock()

    def at(self, changes: dict[str, Array], watch: Watch) -> Array:
        """NaN where there is no R0."""
        watch = silent(watch)
        x, parameters, searched = self._quick_states(changes, watch)
        if self._searches and self._searches.are_wrong:
            return np.full(len(x), np.nan)
        for row in np.unique(searched[searched >= 0]).tolist():
            watch(0.0)
            with suppress(InputError):
                x[searched == row] = self._method_at(values_in(changes, row)).disease_free(watch).x
        return np.where(np.isnan(x[:, 0]), np.nan, self.method.numbers(x, parameters))

    def searches_for(self, changes: dict[str, Array], watch: Watch) -> int:
        """How many full searches these points would take."""
        searched = self._quick_states(changes, silent(watch))[2]
        return len(np.unique(searched[searched >= 0]))

    def findings(self, numbers: Array) -> Findings:
        """About some `numbers` that have been worked out."""
        assert self._searches is not None
        notes = OF_R0.notes(self.method.system, list(self._probes))
        gaps = gaps_in(numbers, self._searches.refusal)
        return (*gaps, *self._searches.findings, *notes)

    def _quick_states(self, changes: dict[str, Array], watch: Watch) -> tuple[Array, Array, Array]:
        """x[point], parameters[point], and the point whose search gives x where that is NaN."""
        with self._searching:
            searches = self._searches = self._searches or self._search(watch)
        initial, (stage, *_) = self.method.system.vary(changes)
        values = (initial, stage.parameters, stage.orders)
        x = (
            searches.states.at(*values, watch)
            if searches.is_quick
            else np.full(initial.shape, np.nan)
        )
        searched = np.full(len(x), -1)
        if len(rows := np.flatnonzero(np.isnan(x[:, 0]))):
            own = searches.states.alike(
                initial[rows], stage.parameters[rows], stage.orders[rows], watch
            )
            searched[rows] = rows[own]
        return x, stage.parameters, searched

    def _search(self, watch: Watch) -> _Searches:
        initial, (stage, *_) = self.method.system.vary(self._probes)
        numbers = np.full(len(initial), np.nan)
        known = []
        findings: dict[Kind, Findings] = {}  # each kind from the first point that has it
        refusal = ""
        are_wrong = has_a_radius = False
        for row in range(len(initial)):
            values = values_in(self._probes, row)
            try:
                there = self._method_at(values)
                known.append((there.system, state := there.disease_free(watch)))
                numbers[row], _, own = reproduction_number(there, watch)
            except InputError as error:
                refusal = refusal or str(error)
                if isinstance(error, WrongTerms):
                    has_a_radius = True
                    if not np.isnan(there.number_at(state.x)):
                        are_wrong, refusal = True, str(error)
                continue
            own = about(self._place_text(values), own)
            for kind in (each.kind for each in own):
                findings.setdefault(kind, tuple(each for each in own if each.kind == kind))
        if np.isnan(numbers).all() and not has_a_radius:
            raise InputError(f"R0: {refusal}")
        states = DiseaseFreeStates(self.method, known)
        x = states.at(initial, stage.parameters, stage.orders, watch)
        quick = self.method.numbers(x, stage.parameters)
        agrees = np.isnan(x[:, 0]) | np.isclose(
            quick, numbers, 10 * SAME, CANCELLED, equal_nan=True
        )
        is_sound = agrees.all() and not any(found.follows_the_path for _, found in known)
        doubts = sum(findings.values(), _untied_sizes(known[0][1], self._probes))
        return _Searches(states, is_sound, are_wrong, doubts, refusal)

    def _method_at(self, values: dict[str, float]) -> NextGeneration:
        return NextGeneration(self.method.system.with_values(values), self.method.given)

    def _place_text(self, values: dict[str, float]) -> str:
        if len(values) > _MOST_NAMED:
            return "For some values"
        system = self.method.system
        texts = [f"{quantity_text(system, n)} = {number_text(v, 4)}" for n, v in values.items()]
        return f"At {', '.join(texts)}" if texts else ""


def _untied_sizes(found: DiseaseFree, varied: Collection[str]) -> Findings:
    texts = (
        f"The initial values do not follow {name}, so it is not the population that R₀ is for. "
        f"Tie the susceptibles to it, as in {name} - 10."
        for name in binding_sizes(found, varied)
        if name in varied
    )
    return warn(Kind.NOT_CONSERVED, *texts)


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
