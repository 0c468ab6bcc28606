"""Terms that are parts of one flow, put back together.

In β·V·I − ε·β·V·I the second term is no flow of its own, but lessens the first. So an equation has
the same flows whether its brackets are multiplied out or not.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from fracgui._dynamics.compartments.products import Key, Term, gathered, whole

_MOST_COMPARED = 300  # terms of one equation, which are compared in pairs


def netted(sides: list[list[Term]]) -> list[list[Term]]:
    """The terms of each state. Like terms come first, so that (1 − p)·(a − b·I) has two factors."""
    for step in (_Sides.with_brackets, _Sides.with_like_terms_joined, _Sides.joined):
        known = _Sides(sides)
        sides = [
            step(known, state) if len(terms) <= _MOST_COMPARED else terms
            for state, terms in enumerate(sides)
        ]
    return sides


def cancelled(terms: Iterable[Term]) -> list[Term]:
    """Without those that are zero, and without pairs such as the I − I of a map."""
    left: dict[Term, None] = {}
    alike: dict[Key, list[Term]] = defaultdict(list)
    for term in (replace(term) for term in terms if term.number):
        if opposite := alike[term.opposite.key]:
            del left[opposite.pop()]
        else:
            left[term] = None
            alike[term.key].append(term)
    return list(left)


class _Sides:
    def __init__(self, sides: list[list[Term]]) -> None:
        self._sides = sides
        self._owners: dict[Key, set[int]] = defaultdict(set)
        self._written: dict[Key, int] = {}
        balances: dict[tuple[int, float], float] = defaultdict(float)
        for state, terms in enumerate(sides):
            for term in terms:
                self._owners[term.key].add(state)
                self._written.setdefault(term.size.key, len(self._written))
                balances[state, term.shape] += term.key[1]
        self._gained = {shape for (_, shape), balance in balances.items() if balance > 0}

    def with_brackets(self, state: int) -> list[Term]:
        """β·I − β·I² − β·I·R is β·I·(1 − I − R) in the equation of I: S has been eliminated."""
        terms = _in_lowest_terms(cancelled(self._sides[state]))
        mains = [t for t in terms if t.zeros and not self._owners[t.opposite.key] - {state}]
        own = [term for term in terms if term.needs(state) and term.moving_degree > 1]
        pairs = [
            (main, ratio)
            for main in sorted(mains, key=lambda main: main.number < 0)
            for part in own
            if part.number * main.number < 0 and self._are_related(part, main)
            if _is_a_state(ratio := part.times(main.inverse())) and ratio.needs(state)
        ]
        if not pairs or pairs[0][0].number < 0:
            return terms
        ((commonest, _),) = Counter(ratio.key for _, ratio in pairs).most_common(1)
        found = list(dict.fromkeys(main for main, ratio in pairs if ratio.key == commonest))
        ratios = (part.times(main.inverse()) for main in found for part in terms)
        taken = {r.key: r for r in ratios if _is_a_state(r) and r.key[1] == commonest[1]}.values()
        remainder = gathered([Term(1.0), *taken])
        parts = [remainder, *(ratio.opposite for ratio in taken)]
        rest = [term for term in terms if term not in found]
        return cancelled([*(main.times(part) for main in found for part in parts), *rest])

    def with_like_terms_joined(self, state: int) -> list[Term]:
        return self.joined(state, only_like=True)

    def joined(self, state: int, only_like: bool = False) -> list[Term]:
        """Each term joins an earlier one in rank that it lessens. The first gives the sign."""
        terms = self._sides[state]
        groups: dict[Term, list[Term]] = {}
        crowding = _crowding(terms, state)
        for term in sorted(terms, key=lambda term: self._rank(term, terms)):
            mains = [main for main in groups if (main in crowding) == (term in crowding)]
            mains = [main for main in mains if main.shape == term.shape or not only_like]
            if mains := [main for main in mains if self._lessens(term, main, state)]:
                groups[term] = groups[min(mains, key=lambda m: term.times(m.inverse()).degree)]
            groups.setdefault(term, []).append(term)
        return [gathered(groups[term]) for term in terms if groups[term][0] is term]

    def _rank(self, term: Term, terms: list[Term]) -> tuple[int, int, bool, int]:
        """The simplest leads. Between a·S·I and b·S·I, it is the first that the model has."""
        is_share = any(_is_share(term, other) for other in terms if other.shape == term.shape)
        return len(term.zeros), term.moving_degree, is_share, self._written[term.size.key]

    def _lessens(self, part: Term, main: Term, state: int) -> bool:
        if part.number * main.number > 0 or part.is_delayed != main.is_delayed:
            return False
        if not {*main.zeros} <= {*part.zeros}:
            return False
        if len(main.zeros) > 1:
            return True  # where two states meet, only the balance moves
        if main.zeros and main.has_remainder:  # or where one meets a state that has no equation
            return part.has_remainder or (len(part.zeros) > 1 and self._are_related(part, main))
        if len(part.zeros) > len(main.zeros):
            return False
        if part.shape == main.shape and part.zeros and state not in part.needed:
            return True  # a state cannot lose what it has no part in
        if part.times(main.inverse()).where_minus_one:
            return True  # as in S·exp(−β·I) − S
        if part.number > 0 and (elsewhere := self._owners[part.opposite.key]):
            return bool(elsewhere & self._owners[main.opposite.key])  # or else it moves by itself
        return bool(main.parameters) and part.parameters > main.parameters and _is_share(part, main)

    def _are_related(self, part: Term, main: Term) -> bool:
        """By a rate that they share. Numbers cannot tell, so then the loss must go nowhere."""
        if main.multipliers:
            return not main.multipliers.isdisjoint(part.parameters)
        return part.number > 0 or part.shape not in self._gained


def _in_lowest_terms(terms: list[Term]) -> list[Term]:
    """γ·I·S/(S + I) + γ·I²/(S + I) is γ·I, which a common denominator has hidden."""
    keys = {term.key for term in terms}
    for term in terms:
        for below in (factor for factor, n in term.powers if n < 0 and len(factor.terms) > 1):
            if parts := cancelled(below.terms):
                rest = term.times(parts[0].inverse())
                if all(rest.times(part).key in keys for part in parts):
                    opposites = (rest.times(part).opposite for part in parts)
                    joined = cancelled([*terms, *opposites, rest.times(whole(below))])
                    return _in_lowest_terms(joined) if len(joined) < len(terms) else terms
    return terms


def _crowding(terms: list[Term], state: int) -> set[Term]:
    """c·S·I beside c·I² is no contact, but deaths that rise with the density."""
    own = [term for term in terms if term.needs(state) and not term.has_remainder]
    squares = {term.key[1] for term in own if len(term.zeros) == 1 and term.moving_degree > 1}
    return {term for term in own if len(term.zeros) > 1 and term.key[1] in squares}


def _is_a_state(term: Term) -> bool:
    """Times a constant."""
    return term.moving_degree == 1 and term.zeros == (term.states,)


def _is_share(part: Term, main: Term) -> bool:
    """Whether it is the main term times some parameters, or times a number below 1."""
    ratio = part.times(main.inverse())
    if not ratio.powers:
        return abs(ratio.number) < 1
    return not ratio.states and all(power > 0 for _, power in ratio.powers)
