"""The flows between compartments: what leaves one state, matched with what arrives in others."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple

from fracgui._dynamics.compartments.expansion import opened, right_sides
from fracgui._dynamics.compartments.products import Term
from fracgui._model.model import Model, parse_model

_DEEPEST_DEFINITION = 4
_MOST_SHARES = 6
_MOST_TRIALS = 500
_MOST_OPENED = 4000
_SAME_MARK = 1e-10  # marks are products of a few numbers, so equal ones differ by rounding


class Flow(NamedTuple):
    """A positive term that moves from one state to another. None is the outside."""

    source: int | None
    target: int | None
    term: Term

    @property
    def is_transfer(self) -> bool:
        return self.source is not None and self.target is not None

    @property
    def maker(self) -> int | None:
        """The state that sheds it, and loses nothing by that."""
        makers = self.term.needed
        is_shed = self.source is None and len(makers) == 1 and self.target not in self.term.states
        return min(makers) if is_shed else None


class _Entry(NamedTuple):
    """A signed term of one state's equation."""

    state: int
    term: Term


def flows_of(model: Model) -> tuple[Flow, ...]:
    """Every term of the equations is in exactly one flow, so the flows add up to them."""
    return _flows(model.lines)


@lru_cache(maxsize=64)
def _flows(lines: tuple[str, ...]) -> tuple[Flow, ...]:
    sides = right_sides(parse_model(lines))
    entries = [_Entry(state, term) for state, terms in enumerate(sides) for term in terms]
    births = [entry for entry in entries if _is_birth(entry)]
    entries = [entry for entry in entries if not _is_birth(entry)]
    # A counter of cases repeats a flow, and must not take it from the compartment that it enters.
    drained = {entry.state for entry in entries if entry.term.number < 0}
    last = [entry for entry in entries if entry.state not in drained]
    shed = _shed_states(entries)
    entries = sorted((e for e in entries if e.state in drained), key=lambda e: e.state in shed)
    flows: list[Flow] = []
    entries = _match_deeply(entries, flows, _DEEPEST_DEFINITION)
    entries = _match_deeply(entries + last, flows, _DEEPEST_DEFINITION)
    entries = _match(entries, flows, lambda term: term.resting_shape)
    entries = _match_in_part(entries, flows)
    for state, term in births + entries:
        flows.append(Flow(None, state, term) if term.number > 0 else Flow(state, None, term.size))
    return tuple(flows)


def _is_birth(entry: _Entry) -> bool:
    """μ·N in the equation of S is births, though it equals the sum of the deaths."""
    state, term = entry
    is_of_total = len(term.zeros) == 1 and len(term.zeros[0]) > 1 and state in term.zeros[0]
    return term.number > 0 and is_of_total


def _shed_states(entries: list[_Entry]) -> set[int]:
    """Virus may be used up by infection as cells are, but it is the cells that become infected."""
    losses = {(term.shape, term.rate) for _, term in entries if term.number < 0}
    return {
        state
        for state, term in entries
        if term.number > 0 and len(term.zeros) == 1 and state not in term.states
        if (term.shape, term.rate) not in losses
    }


def _match_deeply(entries: list[_Entry], flows: list[Flow], depth: int) -> list[_Entry]:
    """Add to `flows`, and return what is left. A definition is opened only if that helps."""
    entries = _match(entries, flows, lambda term: term.shape)
    parts = [[_Entry(state, part) for part in opened(term)] for state, term in entries]
    has_more = any(factor.terms for _, term in entries for factor, _ in term.powers)
    if not depth or not has_more or sum(map(len, parts)) > _MOST_OPENED:
        return entries
    left = _match_deeply([part for group in parts for part in group], flows, depth - 1)
    unused = set(left)
    restored = []
    for entry, group in zip(entries, parts, strict=True):
        if unused.issuperset(group):
            unused.difference_update(group)
            restored.append(entry)
    return restored + [entry for entry in left if entry in unused]


def _match(
    entries: list[_Entry], flows: list[Flow], shape_of: Callable[[Term], float]
) -> list[_Entry]:
    groups: dict[float, list[_Entry]] = defaultdict(list)
    for entry in entries:
        groups[shape_of(entry.term)].append(entry)
    used: set[_Entry] = set()
    for group in groups.values():
        for count in range(1, min(len(group), _MOST_SHARES + 1)):
            for entry in group:
                if entry not in used and (shares := _shares(entry, group, used, count)):
                    used.update((entry, *shares))
                    flows.extend(_flows_between(entry, shares))
    return [entry for entry in entries if entry not in used]


def _shares(
    entry: _Entry, group: list[_Entry], used: Collection[_Entry], count: int
) -> tuple[_Entry, ...]:
    """So many opposite terms of other states that add up to this one, as p·x and (1 − p)·x do."""
    if count == 1 and entry.term.number > 0:
        return ()
    opposite = [
        other
        for other in group
        if other not in used and other.state != entry.state
        if other.term.number * entry.term.number < 0
    ]
    for shares in islice(combinations(opposite, count), _MOST_TRIALS):
        if math.isclose(
            sum(share.term.rate for share in shares), entry.term.rate, rel_tol=_SAME_MARK
        ):
            return shares
    return ()


def _flows_between(entry: _Entry, shares: tuple[_Entry, ...]) -> Iterator[Flow]:
    for share in shares:
        if entry.term.number < 0:
            yield Flow(entry.state, share.state, share.term)
        else:
            yield Flow(share.state, entry.state, share.term.size)


def _match_in_part(entries: list[_Entry], flows: list[Flow]) -> list[_Entry]:
    """Where rates are numbers, the 0.12·I that I loses holds the 0.1·I that R gains."""
    plain = [e for e in entries if e.term.degree == 1 and e.term.zeros and not e.term.parameters]
    left = {entry: entry.term.number for entry in entries}
    for gain, loss in ((gain, loss) for gain in plain for loss in plain):
        is_moved = gain.term.needs(loss.state) and gain.term.shape == loss.term.shape
        if is_moved and gain.state != loss.state and 0 < left[gain] < -left[loss]:
            flows.append(Flow(loss.state, gain.state, gain.term))
            left[loss] += left[gain]
            left[gain] = 0.0
    return [_Entry(e.state, replace(e.term, number=number)) for e, number in left.items() if number]
