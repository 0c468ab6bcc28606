"""Terms as products of factors, and how they are written.

Each factor carries its value at one arbitrary point, its `mark`. Equal marks mean equal
expressions, however they are arranged, so terms are compared without any algebra.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from fracgui._arrays import significant
from fracgui._dynamics.compartments.vanishing import ALWAYS, Conditions, both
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
    is_remainder: bool = False  # such as N − I, which is positive and stays whole

    def bracketed(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"


Powers = tuple[tuple[Factor, int], ...]
Key = tuple[float, float]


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
    def multipliers(self) -> frozenset[Symbol]:
        """The parameters of its constant factors: β of β·S·I/(K + I), but not K."""
        constants = (factor for factor, power in self.powers if power > 0 and not factor.states)
        return frozenset().union(*(factor.parameters for factor in constants))

    @cached_property
    def zeros(self) -> Conditions:
        found = (states for factor, power in self.powers if power > 0 for states in factor.zeros)
        return tuple(dict.fromkeys(found))

    @cached_property
    def needed(self) -> frozenset[int]:
        """The states that it grows with."""
        return frozenset().union(*self.zeros)

    @property
    def where_minus_one(self) -> Conditions:
        """As −exp(−β·I) is without I."""
        ones = (factor.ones for factor, _ in self.powers)
        return reduce(both, ones, ALWAYS) if math.isclose(self.number, -1) else ()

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

    @cached_property
    def key(self) -> Key:
        """Equal for equal terms."""
        return self.shape, rounded(math.copysign(1, self.number) * self.rate)

    @property
    def is_delayed(self) -> bool:
        return self.shape != self.resting_shape

    @property
    def degree(self) -> int:
        return sum(abs(power) for _, power in self.powers)

    @property
    def moving_degree(self) -> int:
        return sum(abs(power) for factor, power in self.powers if factor.states)

    @property
    def is_bare_state(self) -> bool:
        """A state or a total, perhaps with a minus sign."""
        return self.degree == 1 and abs(self.number) == 1 and self.zeros == (self.states,)

    @property
    def size(self) -> "Term":
        return replace(self, number=abs(self.number))

    @cached_property
    def opposite(self) -> "Term":
        return replace(self, number=-self.number)

    @property
    def has_remainder(self) -> bool:
        return any(f.is_remainder and f.states and power > 0 for f, power in self.powers)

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
    return tuple(term.opposite for term in terms)


def rounded(mark: float) -> float:
    return significant(mark, 10)


def number_source(value: float) -> str:
    return f"{value:.15g}"


def gathered(terms: Sequence[Term]) -> Term:
    """A sum that is taken to have the sign of its first term, as one product."""
    if len(terms) == 1:
        return terms[0]
    common = replace(_common(terms), number=terms[0].number)
    rest = tuple(term.times(common.inverse()) for term in terms)
    if not any(term.powers for term in rest):
        return replace(common, number=sum(term.number for term in terms))
    keys = sorted(term.key for term in terms)
    for share in rest[1:] if len(terms) > 2 and not rest[0].powers else ():
        half = [term for term in terms if term.times(share).key in keys]
        if sorted(part.key for term in half for part in (term, term.times(share))) == keys:
            return gathered([rest[0], share]).times(gathered(half))
    bracket = Factor(
        _plain_sum(rest),
        sum(t.number * _product((f.mark, n) for f, n in t.powers) for t in rest),
        sum(t.number * _product((f.resting_mark, n) for f, n in t.powers) for t in rest),
        PRECEDENCE["+"],
        frozenset().union(*(term.states for term in rest)),
        frozenset().union(*(term.parameters for term in rest)),
        zeros=rest[1].where_minus_one if len(rest) == 2 and not rest[0].powers else (),
        terms=rest,
        is_remainder=True,
    )
    return common.times(whole(bracket)) if bracket.states else whole(bracket).times(common)


def _common(terms: Sequence[Term]) -> Term:
    """The highest power of each factor that all the terms have."""
    each = [{rounded(factor.mark): power for factor, power in term.powers} for term in terms]
    powers = []
    for factor, _ in terms[0].powers:
        found = [own.get(rounded(factor.mark), 0) for own in each]
        if min(found) * max(found) > 0:
            powers.append((factor, min(found, key=abs)))
    return Term(1.0, tuple(powers))


def sum_text(terms: Sequence[Term]) -> str:
    """A sum in the equation language, with its common factors taken out."""
    common = _common(terms)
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
