"""Right sides multiplied out into signed terms, as far as a modeller would."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

from fracgui._dynamics.compartments.netting import cancelled, netted
from fracgui._dynamics.compartments.products import (
    ATOM,
    Factor,
    Key,
    Term,
    negated,
    number_source,
    rounded,
    whole,
)
from fracgui._dynamics.compartments.vanishing import ALWAYS, ones_after, zeros_after
from fracgui._dynamics.structure.dependence import applied
from fracgui._dynamics.structure.variables import symbols_in
from fracgui._model.model import Model
from fracgui._model.parser import PI, PRECEDENCE, TIME
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold

_MOST_TERMS = 200
_LONGEST_WRITTEN_OUT = 40  # characters of a definition that is shown in place of its name
_ARITHMETIC = ("+", "-", "*", "/", "^", "neg")


def right_sides(model: Model) -> list[list[Term]]:
    """The terms of each state. Parameters are taken to be positive."""
    known: dict[Symbol, Factor] = {}
    for i, state in enumerate(model.states):
        alone = frozenset([i])
        known[symbol(state)] = replace(
            _leaf(state), states=alone, parameters=frozenset(), zeros=(alone,)
        )

    def describe(node: Node, args: list[Factor]) -> Factor:
        if node.op == "name":
            return known.get(symbol(node.name)) or _leaf(node.name)
        return _operation(node.op, args) if args else _number(node.value)

    defined = {symbol(line.name): line for line in model.statements if not line.is_state}
    needs = {name: symbols_in([line.expression]) & defined.keys() for name, line in defined.items()}
    uses = Counter(name for line in model.statements for name in symbols_in([line.expression]))
    for name in TopologicalSorter(needs).static_order():
        (body,) = fold([defined[name].expression], describe)
        known[name] = _named(defined[name].name, body, uses[name] > 1)
    sides = fold([line.expression for line in model.statements if line.is_state], describe)
    keys = [{term.key for term in _summands(side)} for side in sides]
    return netted(
        [
            [part for term in _summands(side) for part in _split(term, state, keys)]
            for state, side in enumerate(sides)
        ]
    )


def opened(term: Term, only_totals: bool = False) -> list[Term]:
    """A term with its definitions and totals multiplied out one level further."""
    terms: Sequence[Term] = [Term(term.number)]
    for factor, power in term.powers:
        can_open = power == 1 and factor.terms and not factor.is_remainder
        can_open = can_open and (not only_totals or _is_total(factor))
        inner = factor.terms if can_open else [whole(factor, power)]
        if len(terms) * len(inner) > _MOST_TERMS:
            return [term]
        terms = [a.times(b) for a in terms for b in inner]
    return list(terms)


def _arbitrary(seed: object) -> float:
    """A number that depends on nothing but the seed, and has no relation to any other."""
    digest = hashlib.blake2b(repr(seed).encode(), digest_size=8).digest()
    return 0.1 + 0.8 * int.from_bytes(digest, "big") / 2**64


def _leaf(name: str) -> Factor:
    mark = _arbitrary(symbol(name))
    return Factor(name, mark, mark, parameters=frozenset([symbol(name)]) - {TIME, PI})


def _number(value: float) -> Factor:
    zeros = ALWAYS if value == 0 else ()
    ones = ALWAYS if value == 1 else ()
    return Factor(number_source(value), value, value, zeros=zeros, ones=ones, terms=(Term(value),))


def _named(name: str, body: Factor, is_shared: bool) -> Factor:
    """λ or N stands for itself, and a word such as `infection` for what it is defined as.

    So does any name that only one line uses, since it is no more than a pair of brackets.
    """
    body = replace(body, terms=tuple(cancelled(body.terms)) or body.terms)
    terms = _operand(body)
    is_word = not (is_shared and symbol(name).is_letter) and len(body.text) <= _LONGEST_WRITTEN_OUT
    hides = not _is_remainder(body) and any(f.is_remainder for t in terms for f, _ in t.powers)
    is_force = all(term.number > 0 and len(term.zeros) == len(terms[0].zeros) < 2 for term in terms)
    is_open = (is_word and not _is_total(body)) or hides or not is_force
    if _is_total(body):
        terms = body.terms
    return replace(
        body,
        text=name,
        precedence=ATOM,
        terms=terms,
        is_closed=not is_open,
        is_remainder=_is_remainder(body),
    )


def _operation(op: str, args: list[Factor]) -> Factor:
    zeros = [arg.zeros for arg in args]
    ones = [arg.ones for arg in args]
    resting = _mark(op, [arg.resting_mark for arg in args])
    return Factor(
        _text(op, args),
        _mark(op, [arg.mark for arg in args]),
        args[0].resting_mark if op == "delay" else resting,
        PRECEDENCE.get(op, ATOM),
        frozenset().union(*(arg.states for arg in args)),
        frozenset().union(*(arg.parameters for arg in args)),
        zeros_after(op, zeros, ones),
        ones_after(op, zeros, ones),
        _terms(op, args),
    )


def _mark(op: str, marks: list[float]) -> float:
    """A function gives an arbitrary value, so that no switch hides one of its branches."""
    value = applied(op, marks) if op in _ARITHMETIC else math.nan
    return value if math.isfinite(value) else _arbitrary((op, *map(rounded, marks)))


def _text(op: str, args: list[Factor]) -> str:
    if op == "delay":
        return f"{args[0].text}(t - {args[1].bracketed(PRECEDENCE['*'])})"
    if op not in PRECEDENCE:
        return f"{op}({', '.join(arg.text for arg in args)})"
    own = PRECEDENCE[op]
    if op == "neg":
        return f"-{args[0].bracketed(own)}"
    left = args[0].bracketed(own if op in ("+", "-", "*", "/") else own + 1)
    sign = op if op in ("*", "/", "^") else f" {op} "
    return f"{left}{sign}{args[1].bracketed(own + 1)}"


def _terms(op: str, args: list[Factor]) -> tuple[Term, ...]:
    """Nothing, for what cannot or should not be multiplied out."""
    terms: tuple[Term, ...] = ()
    if op == "neg":
        terms = negated(_summands(args[0]))
    elif op == "+":
        terms = _summands(args[0]) + _summands(args[1])
    elif op == "-":
        terms = _summands(args[0]) + negated(_summands(args[1]))
    elif op == "*":
        left, right = map(_operand, args)
        if len(left) * len(right) <= _MOST_TERMS:
            terms = tuple(a.times(b) for a in left for b in right)
    elif op == "^" and args[1].text == "2" and len(base := _operand(args[0])) == 1:
        terms = (base[0].times(base[0]),)
    elif op == "/":
        below = cancelled(_summands(args[1]))
        inverse = below[0].inverse() if len(below) == 1 else whole(args[1], -1)
        terms = tuple(term.times(inverse) for term in _operand(args[0]))
    is_moderate = all(math.isfinite(term.number) and term.degree < 100 for term in terms)
    return terms if is_moderate and len(terms) <= 5 * _MOST_TERMS else ()


def _summands(factor: Factor) -> tuple[Term, ...]:
    return factor.terms if factor.terms and not factor.is_closed else (whole(factor),)


def _operand(factor: Factor) -> tuple[Term, ...]:
    """The terms of one side of a product."""
    if factor.is_closed or _is_total(factor):
        return (whole(factor),)
    if _is_remainder(factor):
        return (whole(replace(factor, is_remainder=True)),)
    return _summands(factor)


def _is_total(factor: Factor) -> bool:
    return len(factor.terms) > 1 and all(t.number > 0 and t.is_bare_state for t in factor.terms)


def _is_remainder(factor: Factor) -> bool:
    """N − S − I, 1 − (S + I)/K and 1 − exp(−β·I) are; β·S − γ and 1 − p are not."""
    taken = [term for term in factor.terms if term.number < 0]
    given = [term for term in factor.terms if term.number > 0]
    if len(given) != 1 or given[0].states or not taken or not all(t.states for t in taken):
        return False
    is_linear = all(term.zeros and term.moving_degree == 1 for term in taken)
    is_share = is_linear and given[0].key == (1, 1) and len({term.rate for term in taken}) == 1
    return is_share or bool(factor.zeros) or all(term.is_bare_state for term in taken)


def _split(term: Term, state: int, written: list[set[Key]]) -> list[Term]:
    """A term whose bracket holds several flows, as those flows.

    β·(S + V)·I is two contacts. In the equation of S, μ·(N − S) is births and deaths, and
    I·(1 − β·S) is recovery and infection, since β·S·I is `written` elsewhere. N − S − I is a
    state that has no equation, and stays whole.
    """
    if len(term.zeros) > 1:
        return opened(term, only_totals=True)
    for remainder in (f for f, power in term.powers if f.is_remainder and power == 1):
        inner = remainder.terms
        if len(inner) == 1:  # a definition
            inner = inner[0].powers[0][0].terms
        rest = term.times(whole(remainder, -1))
        parts = [rest.times(part) for part in inner]
        is_own = not rest.states and all(part.needs(state) for part in parts if part.states)
        moved = {part.opposite.key for part in parts if len(part.zeros) > 1}
        is_moved = any(moved & keys for k, keys in enumerate(written) if k != state)
        is_a_state = all(part.is_bare_state for part in inner if part.states)
        if is_own or (is_moved and not is_a_state):
            return parts
    return [term]
