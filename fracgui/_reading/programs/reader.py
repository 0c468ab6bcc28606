"""A MATLAB or Python program as a model: its right side, and what its solver is given."""

import ast
import re
import textwrap
import warnings
from collections import ChainMap
from contextlib import suppress
from dataclasses import dataclass, field

from fracgui import _limits
from fracgui._errors import InputError
from fracgui._model.notation.lines import rate_of
from fracgui._model.tree import Node, named
from fracgui._reading.assembly import State
from fracgui._reading.paste import Paste
from fracgui._reading.programs.matlab import matlab_tree
from fracgui._reading.programs.statements import Statements, names_within
from fracgui._reading.programs.values import (
    Function,
    Scope,
    Times,
    Unknown,
    Unreadable,
    Value,
    Vector,
    WrongLength,
    flattened,
)

_TIME_NAMES = ("t", "time", "tt", "_t", "t_", "T", "_", "~")
_MATLAB_SOLVER = ("fun", "t", "y0", "options")
_FRACTIONAL_SOLVER = ("order", "fun", "t0", "t1", "y0", "step")
_SOLVERS = {
    "odeint": ("fun", "y0", "t", "args"),
    "solve_ivp": ("fun", "t", "y0"),
    "lsode": ("fun", "y0", "t"),
    **dict.fromkeys("ode45 ode23 ode113 ode78 ode89 ode15s ode23s ode23t".split(), _MATLAB_SOLVER),
    **dict.fromkeys(("fde12", "fde_pi12_pc", "fde_pi1_ex"), _FRACTIONAL_SOLVER),
}
_KEYWORDS = {"func": "fun", "t_span": "t"}
_DELAYS = re.compile(r"\b(?:dde23|ddesd|ddensd|ddeint)\b|\(\s*t\s*,\s*\w+\s*,\s*(?:Z|\w*lag\w*)\b")


@dataclass
class _Problem:
    """What a solver is given, by the names in `_SOLVERS`."""

    solver: str = ""
    given: dict[str, Value] = field(default_factory=dict)
    further: list[Value] = field(default_factory=list)  # the right side's own arguments


def python_tree(text: str) -> ast.Module:
    """A selection often begins within its first line, and a notebook has lines of its own."""
    text = re.sub(r"(?m)^(?:>>>|\.\.\.) ?|^[%!].*", "", text).expandtabs(4)
    first, _, rest = text.partition("\n")
    problem = None
    for candidate in (textwrap.dedent(text), f"{first.strip()}\n{textwrap.dedent(rest)}"):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return ast.parse(candidate)
        except (SyntaxError, ValueError) as error:
            problem = problem or error
    line = getattr(problem, "lineno", None) or 1
    raise InputError(f"line {line}: this is not whole Python: {getattr(problem, 'msg', problem)}")


def read_code(text: str, is_matlab: bool) -> Paste:
    if _DELAYS.search(re.sub("[%#].*", "", text)):
        raise InputError("a delay solver's code is not read; write each delay as I(t - tau)")
    try:
        return _Program(text, is_matlab).read()
    except (RecursionError, MemoryError):
        raise InputError("the program is nested too deeply to read") from None


def _solver_call(tree: ast.AST) -> tuple[str, list[ast.expr], list[ast.keyword]] | None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
            if name in _SOLVERS:
                return name, node.args, node.keywords
        elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Tuple):
            name = getattr(node.value, "id", "").lower()
            if name in _SOLVERS:
                return name, node.slice.elts, []
    return None


class _Program:
    def __init__(self, text: str, is_matlab: bool) -> None:
        self._tree = matlab_tree(text) if is_matlab else python_tree(text)
        self._statements = Statements(text, is_matlab)
        self._expressions = self._statements.expressions
        self._assembly = self._statements.assembly
        self._paste = Paste("MATLAB" if is_matlab else "Python", operator="derivative")
        self._scope: Scope = ChainMap({})

    def read(self) -> Paste:
        for node in ast.walk(self._tree):
            if isinstance(node, ast.FunctionDef):
                self._scope.setdefault(node.name, Function(node, self._scope))
        problem = self._until_solved(self._tree.body) or _Problem()
        function = problem.given.get("fun")
        if not isinstance(function, Function):
            function = self._likely_function()
        states = self._states_of(function, problem) if function else self._loose_states()
        self._add_initial_values(states, problem)
        self._assembly.fill(self._paste, states)
        self._add_settings(problem)
        for line in sorted(self._statements.skipped):
            self._paste.leave_out(self._statements.source(line))
        return self._paste

    def _until_solved(self, body: list[ast.stmt]) -> _Problem | None:
        """Follow the script as far as the first call of a solver, wherever that is."""
        definitions = (ast.FunctionDef, ast.ClassDef)
        ordered = sorted(body, key=lambda s: isinstance(s, definitions))
        for i, statement in enumerate(ordered):
            call = _solver_call(statement)
            if call is None:
                if not isinstance(statement, ast.Return):
                    self._statements.follow([statement], self._scope)
                continue
            later = [s for s in ordered[i + 1 :] if not isinstance(s, (*definitions, ast.Return))]
            self._statements.skipped |= {each.lineno for each in later}
            if isinstance(statement, ast.FunctionDef):
                entered = self._statements.entered(Function(statement, self._scope), [])
                self._scope.update(entered.maps[0])
            elif isinstance(statement, ast.For):
                self._statements.skipped.add(statement.lineno)
                self._scope.update({name: Unknown(name) for name in names_within(statement.target)})
            inner = getattr(statement, "body", None)
            return self._until_solved(inner) if inner else self._problem(*call)
        return None

    def _problem(self, solver: str, args: list[ast.expr], keywords: list[ast.keyword]) -> _Problem:
        roles = _SOLVERS[solver]
        nodes = dict(zip(roles, args, strict=False))
        nodes |= {_KEYWORDS.get(k.arg or "", k.arg or ""): k.value for k in keywords}
        problem = _Problem(solver)
        for role, node in nodes.items():
            with suppress(Unreadable):
                value = self._expressions.value(node, self._scope)
                is_named = role == "fun" and isinstance(value, str)
                problem.given[role] = self._scope.get(str(value), value) if is_named else value
        if "events" in nodes:
            self._paste.leave_out("events", "a run does not stop or jump at events")
        further = problem.given.get("args", [])
        problem.further = list(further) if isinstance(further, list) else []
        if self._expressions.is_matlab:
            with suppress(Unreadable):
                problem.further = self._expressions.values(args[len(roles) :], self._scope)
        return problem

    def _likely_function(self) -> Function | None:
        """One that takes a time and a state, and that no other such function calls."""
        functions = {
            name: value
            for name, value in self._scope.items()
            if isinstance(value, Function)
            and set(value.arguments[:2]) - set(_TIME_NAMES)
            and not _solver_call(value.definition)
        }
        inner = {name for f in functions.values() for name in names_within(f.definition)}
        timed = [n for n, f in functions.items() if set(f.arguments[:2]) & set(_TIME_NAMES)]
        if not timed and any(rate_of(name) for name in self._scope):
            return None
        names = sorted(timed or functions, key=lambda name: name in inner)
        for name in names[1:]:
            if name not in inner:
                self._paste.leave_out(name, f"the function {names[0]} is read")
        return functions[names[0]] if names else None

    def _states_of(self, function: Function, problem: _Problem) -> list[State]:
        """The state vector is the shortest that gives as many rates."""
        names = function.arguments
        is_time_first = bool(problem.solver) and problem.solver not in ("odeint", "lsode")
        is_time_first = is_time_first or "tfirst" in problem.given
        if not problem.solver:
            is_time_first = names[0] in _TIME_NAMES
        has_time = bool(problem.solver) or bool(set(names[:2]) & set(_TIME_NAMES))
        label = names[1 if is_time_first and len(names) > 1 else 0] if names else "y"
        first = self._expressions.first_index
        start = problem.given.get("y0")
        sizes = [len(start)] if isinstance(start, list) else range(1, _limits.STATES + 1)
        skipped = set(self._statements.skipped)
        self._statements.is_sizing = True
        failure = Unreadable("the function does not return one rate for each state")
        for size in sizes:
            self._statements.skipped = set(skipped)
            labels = [label] if size == 1 else [f"{label}{i + first}" for i in range(size)]
            leaves = [self._assembly.new(each, is_numbered=True) for each in labels]
            for leaf in leaves:
                self._assembly.set_moving(leaf)
            args: list[Value] = [Vector(leaves)]
            if has_time:
                args.insert(0 if is_time_first else 1, named("t"))
            try:
                result = self._statements.call(function, [*args, *problem.further])
            except WrongLength as error:
                failure = error if size == sizes[0] else failure
                continue
            rates: list[Value] = result if isinstance(result, list) else [result]
            if len(rates) == size:
                return [State(*pair) for pair in zip(leaves, self._scalars(rates), strict=True)]
        raise failure

    def _scalars(self, values: list[Value]) -> list[Node]:
        return [self._expressions.scalar(value) for value in values]

    def _loose_states(self) -> list[State]:
        """Lines without their function: `dSdt = …`, or `dy(1) = …` with `y(1)`."""
        known = {**self._expressions.free, **self._scope}
        rates = {name: state for name in self._scope if (state := rate_of(name))}
        vectors = [v for v in known.values() if isinstance(v, Unknown) and v.label in (*"yxuYXUz",)]
        lists = [name for name, value in self._scope.items() if isinstance(value, list)]
        short = {name: state for name in self._scope if (state := rate_of(name, is_short=True))}
        for name in reversed(lists):
            owner = known.get(short.get(name, ""), next((v for v in vectors if v.parts), None))
            listed = self._scope[name]
            if isinstance(owner, Unknown) and owner.parts and isinstance(listed, list):
                if any(not isinstance(key, int) or key >= len(listed) for key in owner.parts):
                    continue
                leaves = self._scalars(
                    [self._expressions.part(owner, i) for i in range(len(listed))]
                )
                return [State(*pair) for pair in zip(leaves, self._scalars(listed), strict=True)]
        states = []
        for name, state in (rates or short).items():
            rate = self._expressions.value(ast.Name(name), self._scope)
            if not isinstance(rate, list) and (rates or state in known or len(state) == 1):
                leaf = self._expressions.scalar(known.get(state, Unknown(state)))
                quantity = self._assembly.quantity(leaf)
                if quantity is None:
                    raise InputError(f"{name} is not the rate of a state")
                states.append(State(leaf, self._expressions.scalar(rate), quantity.value))
        if not states:
            raise InputError("no right side was found, such as f(t, y), dSdt = … or dy(1) = …")
        return states

    def _add_initial_values(self, states: list[State], problem: _Problem) -> None:
        """From the solver's call, or else from names such as y0 and S0."""
        usual = (self._scope.get(name) for name in ("y0", "x0", "u0", "Y0", "X0"))
        start = problem.given.get("y0") or next((v for v in usual if isinstance(v, list)), None)
        values = flattened([start]) if isinstance(start, list | Node) else []
        for i, state in enumerate(states):
            quantity = self._assembly.quantity(state.leaf)
            label = quantity.label if quantity else ""
            is_clear = label != "R" or "S0" in self._scope
            value = self._scope.get(f"{label}0") if is_clear else None
            value = values[i] if len(values) == len(states) else value
            if isinstance(value, Node | Unknown) and state.initial is None:
                state.initial = self._expressions.scalar(value)

    def _add_settings(self, problem: _Problem) -> None:
        given = problem.given
        times = given.get("t", [given.get("t0", ""), given.get("t1", "")])
        if isinstance(times, list) and len(times) == 1:
            times = times[0]
        ends = [times.first, times.last] if isinstance(times, Times) else times
        if isinstance(ends, list) and len(ends) > 1:
            first = self._number(ends[0])
            last = self._number(ends[-1])
            if first is not None and last is not None and first < last:
                self._paste.span = (first, last)
        if problem.solver.startswith("fde"):
            order = given.get("order", "")
            states = list(self._paste.orders)
            is_list = isinstance(order, list) and len(order) == len(states)
            orders = order if isinstance(order, list) and is_list else [order] * len(states)
            self._paste.is_commensurate = not is_list
            for state, each in zip(states, orders, strict=True):
                self._paste.orders[state] = self._order(each)

    def _order(self, value: Value) -> float | str | None:
        """The parameter itself, if the equations use it too."""
        value = value.scalar or "" if isinstance(value, Unknown) else value
        quantity = self._assembly.quantity(value) if isinstance(value, Node) else None
        text = " ".join([*self._paste.lines, *map(str, self._paste.parameters.values())])
        if quantity and quantity.label in re.findall(r"\w+", text):
            return quantity.label
        return self._number(value)

    def _number(self, value: Value) -> float | None:
        return self._assembly.constant(value) if isinstance(value, Node) else None
