"""Terms as products of factors, and how they are written.

Each factor carries its value at one arbitrary point, its `mark`. Equal marks mean equal
expressions, however they are arranged, so terms are compared without any algebra.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fracgui._arrays import significant
from fracgui._dynamics.compartments.vanishing import Conditions
from fracgui._dynamics.structure.dependence import applied
from fracgui._model.parser import PRECEDENCE
from fracgui._model.symbols import Symbol

ATOM = 9  # the precedence of a name, a number or a call


@dataclass(frozen=True, eq=False)
class Factor:
    """An expression. `terms` are what it multiplies out to, if it is no atom."""

    text: str
    mark: float
    resting_mark: float  # with every delay taken as zero
    precedence: int = ATOM
    states: frozenset[int] = frozenset()
    parameters: frozenset[Symbol] = frozenset()
    zeros: Conditions = ()
    ones: Conditions = ()
    terms: tuple["Term", ...] = ()
    is_closed: bool = False  # stays whole until its terms are needed, as N = S + I + R does
    is_remainder: bool = False  # such as 1 − p or N − I, which is positive and stays whole

    def bracketed(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"


Powers = tuple[tuple[Factor, int], ...]


@dataclass(frozen=True, eq=False)
class Term:
    number: float
    powers: Powers = ()

    @cached_property
    def states(self) -> frozenset[int]:
        return frozenset().union(*(factor.states for factor, _ in self.powers))

    @cached_property
    def parameters(self) -> frozenset[Symbol]:
        return frozenset().union(*(factor.parameters for factor, _ in self.powers))

    @cached_property
    def zeros(self) -> Conditions:
        found = (states for factor, power in self.powers if power > 0 for states in factor.zeros)
        return tuple(dict.fromkeys(found))

    @cached_property
    def rate(self) -> float:
        """The mark of the factors without a state, and without the sign."""
        return abs(self.number) * _product((f.mark, n) for f, n in self.powers if not f.states)

    @cached_property
    def shape(self) -> float:
        """The mark of the factors with a state."""
        return rounded(_product((f.mark, n) for f, n in self.powers if f.states))

    @cached_property
    def resting_shape(self) -> float:
        return rounded(_product((f.resting_mark, n) for f, n in self.powers if f.states))

    @property
    def degree(self) -> int:
        return sum(abs(power) for _, power in self.powers)

    @property
    def is_bare_state(self) -> bool:
        """A state or a total, perhaps with a minus sign."""
        return self.degree == 1 and abs(self.number) == 1 and self.zeros == (self.states,)

    @property
    def size(self) -> "Term":
        return replace(self, number=abs(self.number))

    def needs(self, state: int) -> bool:
        """Whether it is zero without that state."""
        return frozenset([state]) in self.zeros

    def times(self, other: "Term") -> "Term":
        powers: dict[float, tuple[Factor, int]] = {}
        for factor, power in self.powers + other.powers:
            first, earlier = powers.get(rounded(factor.mark), (factor, 0))
            powers[rounded(factor.mark)] = (first, earlier + power)
        return Term(self.number * other.number, tuple(p for p in powers.values() if p[1]))

    def inverse(self) -> "Term":
        powers = tuple((factor, -power) for factor, power in self.powers)
        return Term(applied("/", (1, self.number)), powers)


def whole(factor: Factor, power: int = 1) -> Term:
    return Term(1.0, ((factor, power),))


def negated(terms: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(Term(-term.number, term.powers) for term in terms)


def rounded(mark: float) -> float:
    return significant(mark, 10)


def number_source(value: float) -> str:
    return f"{value:.15g}"


def sum_text(terms: Sequence[Term]) -> str:
    """A sum in the equation language, with its common factors taken out."""
    shared = [{(rounded(f.mark), power) for f, power in term.powers} for term in terms]
    everywhere = set.intersection(*shared)
    common = Term(
        1.0, tuple(p for p in terms[0].powers if (rounded(p[0].mark), p[1]) in everywhere)
    )
    if len(terms) == 1 or not common.powers:
        return _plain_sum(terms)
    rest = [term.times(common.inverse()) for term in terms]
    bracket = ((Factor(_plain_sum(rest), 0.0, 0.0, PRECEDENCE["+"]), 1),)
    rates = tuple(pair for pair in common.powers if not pair[0].states)
    states = tuple(pair for pair in common.powers if pair[0].states)
    if any(term.states for term in rest):
        return _product_text(Term(1.0, rates + states + bracket))
    return _product_text(Term(1.0, rates + bracket + states))


def _plain_sum(terms: Sequence[Term]) -> str:
    text = " ".join(f"{'-' if term.number < 0 else '+'} {_product_text(term)}" for term in terms)
    return text.removeprefix("+ ")


def _product_text(term: Term) -> str:
    def raised(factor: Factor, power: int) -> str:
        if power == 1:
            return factor.bracketed(PRECEDENCE["^"])
        return f"{factor.bracketed(ATOM)}^{power}"

    above = [raised(factor, power) for factor, power in term.powers if power > 0]
    below = [raised(factor, -power) for factor, power in term.powers if power < 0]
    if abs(term.number) != 1 or not above:
        above.insert(0, number_source(abs(term.number)))
    return "/".join(["*".join(above), *below])


def _product(powers: Iterable[tuple[float, int]]) -> float:
    return math.prod(applied("^", pair) for pair in powers)
