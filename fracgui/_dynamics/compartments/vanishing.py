"""Which states an expression needs: β·S·(I + A) is zero without S, and without both I and A."""

from collections.abc import Iterable, Sequence

Conditions = tuple[frozenset[int], ...]
"""Sets of states. Something holds if all the states of any one set are zero."""

ALWAYS: Conditions = (frozenset(),)

_MOST_CONDITIONS = 8
_ZERO_AT_ZERO = ("neg", "delay", "sqrt", "abs", "sin", "tan", "sinh", "tanh", "atan", "erf")


def zeros_after(op: str, zeros: Sequence[Conditions], ones: Sequence[Conditions]) -> Conditions:
    """Where an operation gives 0, from where its arguments are 0 and where they are 1."""
    if op in ("*", "min"):
        return _simplest((*zeros[0], *zeros[1]))
    if op in ("+", "max", "if"):
        return both(zeros[-2], zeros[-1])
    if op == "-":
        return _simplest((*both(*zeros), *both(*ones)))
    if op == "log":
        return ones[0]
    return zeros[0] if op in ("/", "^", *_ZERO_AT_ZERO) else ()


def ones_after(op: str, zeros: Sequence[Conditions], ones: Sequence[Conditions]) -> Conditions:
    """Where an operation gives 1, which is needed for 1 − exp(−β·I)."""
    if op in ("*", "/"):
        return both(*ones)
    if op == "+":
        return _simplest((*both(ones[0], zeros[1]), *both(zeros[0], ones[1])))
    if op == "-":
        return both(ones[0], zeros[1])
    if op == "^":
        return _simplest((*ones[0], *zeros[1]))
    return zeros[0] if op == "exp" else ()


def both(first: Conditions, second: Conditions) -> Conditions:
    return _simplest(a | b for a in first for b in second)


def _simplest(sets: Iterable[frozenset[int]]) -> Conditions:
    distinct = list(dict.fromkeys(sets))
    least = [states for states in distinct if not any(other < states for other in distinct)]
    return tuple(least[:_MOST_CONDITIONS])
