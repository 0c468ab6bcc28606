"""Formulas for people to read, simplified by sympy. Every call is bounded and may give None."""

import inspect
import math
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import count
from typing import Any, NamedTuple, TypeVar

from fracgui._model.derivative import jacobian
from fracgui._model.functions import FUNCTIONS, OPERATORS
from fracgui._model.latex import SIGNS, symbol_latex
from fracgui._model.model import Model
from fracgui._model.parser import PI
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold, written_size

T = TypeVar("T")

_MOST_CALLS = 1_200_000  # about three seconds
_MOST_SECONDS = 20.0
_MOST_NODES = 6000
_MOST_STATES = 12
_MOST_FORMULAS = 32  # that are remembered: more than the models that are open at once
_LARGEST_WHOLE = 1000  # a larger number is a float, since exact arithmetic on it can be enormous
_HIGHEST_POWER = 16  # the same for an exponent
_AGREES = 1e-7  # a formula has ten digits in each number, and is read at a computed point
_ZERO = 1e-12  # an R0 below this is zero but for rounding
_VANISHES = 1e-8  # of a factor's terms: what a computed equilibrium may leave of it
_ONE_AT_A_TIME = threading.Lock()
_KNOWN = {"abs": "Abs", "ceil": "ceiling"} | {
    name: name
    for name in "sin cos tan asin acos atan sinh cosh tanh exp log sqrt sign floor erf".split()
}


class _OutOfTime(BaseException):
    """Not an `Exception`, which sympy might catch."""


def bounded(work: Callable[[], T], most_calls: int = _MOST_CALLS) -> T | None:
    """Give up on work in sympy after so many function calls, however busy the machine is.

    Calls on huge numbers are slow, so there is a limit on this thread's own time too. The calls
    are counted by the hook for tracing, since a profiler's hook cannot be put back.
    """
    from sympy.core.cache import clear_cache  # an import must not be interrupted

    calls = count()

    def check(frame: Any, *_: Any) -> None:
        nonlocal most_calls
        done = next(calls)
        if done % 1000 == 0 and time.thread_time() > deadline:
            most_calls = 0
        if done > most_calls and _may_raise_in(frame):
            raise _OutOfTime

    with _ONE_AT_A_TIME:
        clear_cache()  # or the count would depend on what was derived before
        deadline = time.thread_time() + _MOST_SECONDS
        earlier = sys.gettrace()
        sys.settrace(check)
        try:
            return work()
        except (
            _OutOfTime,
            ArithmeticError,
            ValueError,
            TypeError,
            RecursionError,
            NotImplementedError,
        ):
            return None
        finally:
            sys.settrace(earlier)


def _may_raise_in(frame: Any) -> bool:
    """Python drops an exception in a finaliser or a closing generator, and the hook with it."""
    code = frame.f_code
    is_plain = not code.co_flags & inspect.CO_GENERATOR and code.co_name != "__del__"
    return is_plain and frame.f_globals.get("__name__", "").startswith("sympy.")


def jacobian_latex(model: Model) -> tuple[tuple[str, ...], ...] | None:
    size = len(model.states)

    def work() -> tuple[tuple[str, ...], ...]:
        slopes = jacobian(model.undelayed_rates, model.states, guarded=False)
        cells = [_latex(entry) for entry in _expressions(slopes)]
        return tuple(tuple(cells[i * size : (i + 1) * size]) for i in range(size))

    return bounded(work) if size <= _MOST_STATES else None


class Threshold(NamedTuple):
    """Everything that shapes a formula of R0. The first five only tell one from another.

    At the disease-free state, the `held` states and each of the `sums` of states are constant.
    """

    model: Model
    infection: Hashable
    switches: tuple[float, ...]
    unused: tuple[str, ...]
    start: Hashable
    infected: tuple[int, ...]
    held: tuple[int, ...]
    sums: tuple[tuple[int, ...], ...]
    zeros: tuple[int, ...]


_formulas: dict[Threshold, tuple[Any, str] | None] = {}


def reproduction_latex(
    threshold: Threshold,
    rates: Sequence[Node],
    new: Sequence[Node],
    totals: Mapping[tuple[int, ...], Node],
    values: Mapping[Symbol, float],
    number: float,
) -> str | None:
    """ρ(FV⁻¹), if new infections enter one or two states and it gives `number` at `values`.

    Healthy states that no equation gives have a star, unless `totals` has their sum.
    """
    if len(threshold.model.states) > _MOST_STATES or _formulas.get(threshold, True) is None:
        return None

    def work() -> tuple[Any, str] | None:
        numbers = _numbers(threshold, values)

        def agrees(formula: Any) -> bool:
            value = _evaluated(formula, numbers)
            return math.isclose(value, number, rel_tol=_AGREES, abs_tol=_ZERO)

        if (known := _formulas.get(threshold)) and agrees(known[0]):
            return known
        states = [_symbol(symbol(name)) for name in threshold.model.states]
        stars = [_starred([states[i] for i in members]) for members in totals]
        tied = dict(zip(stars, _expressions(list(totals.values())), strict=True))
        for point in _disease_free(threshold, rates, numbers):
            given = {state: value.xreplace(tied) for state, value in point.items()}
            formula = _reproduction(threshold, rates, new, given)
            if agrees(formula):
                return formula, _latex(formula)
        return None

    begun = time.thread_time()
    found = bounded(work)
    if not found and time.thread_time() - begun > _MOST_SECONDS:  # another try may be in time
        return None
    if len(_formulas) >= _MOST_FORMULAS:
        _formulas.clear()
    if found or threshold not in _formulas:
        _formulas[threshold] = found
    return found[1] if found else None


def _reproduction(
    threshold: Threshold, rates: Sequence[Node], new: Sequence[Node], point: dict[Any, Any]
) -> Any:
    import sympy

    names = [threshold.model.states[i] for i in threshold.infected]
    size = len(names)
    gains, slopes = (
        sympy.Matrix(size, size, _expressions(jacobian(roots, names, guarded=False)))
        for roots in (new, [rates[i] for i in threshold.infected])
    )
    healthy = {_symbol(symbol(name)): 0 for name in names}
    f, v = (
        _without_powers_of_e(matrix.subs(healthy).xreplace(point))
        for matrix in (gains, gains - slopes)
    )
    # Each entry of V stands in as one symbol, so that sums of rates stay together.
    v = v.applyfunc(lambda entry: entry if sympy.expand(entry) != 0 else 0)
    stand_ins = {entry: sympy.Dummy() for entry in v if entry.is_Add}
    v = v.applyfunc(lambda entry: stand_ins.get(entry, entry))
    rows = [i for i in range(size) if any(f.row(i))]
    if len(rows) not in (1, 2):
        raise NotImplementedError
    k = (f * v.LUsolve(sympy.eye(size))).extract(rows, rows).applyfunc(sympy.factor)
    k = k.xreplace({dummy: entry for entry, dummy in stand_ins.items()})
    if len(rows) == 1:
        return k[0, 0]
    return (k.trace() + sympy.sqrt((k[0, 0] - k[1, 1]) ** 2 + 4 * k[0, 1] * k[1, 0])) / 2


def _without_powers_of_e(matrix: Any) -> Any:
    """sympy would factor exp(1000) as a polynomial of degree 1000."""
    import sympy

    return matrix.xreplace({e: e.evalf(10) for e in matrix.atoms(sympy.exp) if e.is_number})


def _disease_free(
    threshold: Threshold, rates: Sequence[Node], numbers: dict[Any, float]
) -> Iterator[dict[Any, Any]]:
    """The healthy states in terms of parameters as far as possible, and then merely starred."""
    import sympy

    states = [_symbol(symbol(name)) for name in threshold.model.states]
    given = [*threshold.held, *(members[0] for members in threshold.sums if len(members) == 1)]
    zero = {states[i]: sympy.S.Zero for i in given if i in threshold.zeros}
    moving = [i for i in range(len(states)) if i not in given]
    starred = {state: _starred([state]) for state in states if state not in zero}
    equations = dict(zip(moving, _expressions([rates[i] for i in moving]), strict=True))
    for members in threshold.sums:
        if len(members) > 1:
            own = [states[i] for i in members]
            equations[members[0]] = sum(own) - _starred(own)
    solved = _solved(
        [equation.subs(zero) for equation in equations.values()],
        [states[i] for i in moving],
        numbers,
    )
    known = {state: sympy.factor(value).xreplace(starred) for state, value in solved.items()}
    yield zero | starred | known
    yield zero | starred


def _solved(equations: list[Any], unknowns: list[Any], numbers: dict[Any, float]) -> dict[Any, Any]:
    """All at once if the equations are linear. Otherwise, one linear factor at a time."""
    import sympy

    if not unknowns:
        return {}
    with suppress(ValueError):
        for solution in sympy.linsolve(equations, unknowns):
            return dict(zip(unknowns, solution, strict=True))
    solved: dict[Any, Any] = {}
    for equation in equations * len(equations):
        if found := _vanishing_factor(equation.xreplace(solved), unknowns, numbers):
            solved = {state: value.xreplace(found) for state, value in solved.items()} | found
    return solved


def _vanishing_factor(
    equation: Any, unknowns: list[Any], numbers: dict[Any, float]
) -> dict[Any, Any]:
    """An unknown, from a factor that is linear and is zero at these numbers."""
    import sympy

    for factor in sympy.Mul.make_args(sympy.factor(equation)):
        size = sum(abs(_evaluated(term, numbers)) for term in sympy.Add.make_args(factor))
        if not abs(_evaluated(factor, numbers)) <= _VANISHES * size:
            continue
        for unknown in unknowns:
            slope = factor.diff(unknown)
            if slope != 0 and not slope.has(*unknowns):
                return {unknown: -factor.subs(unknown, 0) / slope}
    return {}


def _starred(states: list[Any]) -> Any:
    """A state, or a sum of states, at the disease-free equilibrium."""
    import sympy

    text = " + ".join(f"{{{state.name}}}^*" for state in states)
    return sympy.Symbol(text if len(states) == 1 else f"({text})")


def _numbers(threshold: Threshold, values: Mapping[Symbol, float]) -> dict[Any, float]:
    numbers = {_symbol(name): value for name, value in values.items()}
    states = [_symbol(symbol(name)) for name in threshold.model.states]
    for members in (*threshold.sums, *((i,) for i in range(len(states)))):
        own = [states[i] for i in members]
        numbers[_starred(own)] = sum(numbers[state] for state in own)
    return numbers


def _evaluated(expression: Any, numbers: dict[Any, float]) -> float:
    """NaN if it has no real value."""
    import sympy
    from sympy.core.function import AppliedUndef

    def call(function: Any) -> Any:
        return sympy.Float(FUNCTIONS[function.name].apply(*map(float, function.args)))

    floats = {name: sympy.Float(numbers[name]) for name in expression.free_symbols}
    try:
        return float(
            expression.xreplace(floats).replace(lambda e: isinstance(e, AppliedUndef), call)
        )
    except (TypeError, ValueError, ArithmeticError):
        return math.nan


def _symbol(name: Symbol) -> Any:
    import sympy

    return sympy.Symbol(symbol_latex(name))


def _latex(expression: Any) -> str:
    import sympy

    names = {each: each.name for each in expression.free_symbols}
    return str(sympy.latex(expression, symbol_names=names, ln_notation=True))


def _expressions(roots: Sequence[Node]) -> list[Any]:
    """Built node by node: no text is ever handed to sympy's parser."""
    import sympy

    if written_size(roots) > _MOST_NODES:
        raise NotImplementedError

    def convert(node: Node, args: list[Any]) -> Any:
        if node.op == "number":
            whole = node.value.is_integer() and abs(node.value) <= _LARGEST_WHOLE
            return sympy.Integer(int(node.value)) if whole else sympy.Float(node.value, 10)
        if node.op == "name":
            return sympy.pi if symbol(node.name) == PI else _symbol(symbol(node.name))
        is_power = node.op == "^" and args[1].is_Number
        if is_power and (abs(args[1]) > _HIGHEST_POWER or args[0].is_Number):
            args = [args[0], sympy.Float(args[1], 10)]
        if node.op in ("+", "-", "*", "/", "^"):
            return reduce(OPERATORS[node.op].apply if node.op != "^" else pow, args)
        if node.op == "neg":
            return -args[0]
        if node.op == "if" and args[0].is_Number:
            return args[1] if args[0] else args[2]
        if node.op in OPERATORS:
            left, right = map(_latex, args)
            return sympy.Symbol(f"[{left} {SIGNS.get(node.op, node.op)} {right}]")
        function = getattr(sympy, _KNOWN[node.op]) if node.op in _KNOWN else sympy.Function(node.op)
        return function(*args)

    return fold(roots, convert)
