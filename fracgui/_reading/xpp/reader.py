"""An XPPAUT `.ode` file as a model. As there, capital and small letters are the same."""

import re
from dataclasses import dataclass

from fracgui._errors import LARGEST_FLOAT, InputError, located, quoted
from fracgui._model.notation.lines import WARNING
from fracgui._model.notation.writing import require_short
from fracgui._model.symbols import symbol
from fracgui._model.tree import ZERO, Node, fold, named, number, substitute
from fracgui._reading.assembly import Assembly, State
from fracgui._reading.paste import Paste
from fracgui._reading.xpp.formula import NUMBER, xpp_formula
from fracgui._reading.xpp.lines import xpp_lines

_NAME = r"([A-Za-z_]\w*)"
_COMMAND = re.compile(r"([A-Za-z]+)\s+(?![\s=('/])(.*)")
_STATE = re.compile(rf"{_NAME}'|d{_NAME}/dt|{_NAME}\(t\+1\)", re.IGNORECASE)
_FUNCTION = re.compile(rf"{_NAME}\(((?:{_NAME},)*{_NAME})\)")
# XPPAUT knows a command by its first letters.
_NOT_READ = {
    "g": "a run does not jump at events",
    "w": "the noise is taken as 0",
    "b": "boundary conditions are not solved for",
    "t": "tables are not read",
    "m": "Markov processes are not read",
    "v": "integral equations are not read",
    "sp": "networks are not read",
    "so": "algebraic conditions are not solved",
    "e": "compiled code is not run",
    "inc": "other files are not read",
    "op": "other files are not read",
}
_DEEPEST_CALL = 10
_MOST_NAMES = 50_000


@dataclass
class _Formula:
    place: str  # for messages
    source: str
    text: str
    arguments: tuple[str, ...] = ()


def read_xpp(text: str) -> Paste:
    file = _File()
    for line, source in xpp_lines(text):
        place = f"line {line}, {quoted(source)}"
        with located(place):
            file.declare(place, source)
    return file.paste()


def _settings(text: str) -> list[tuple[str, str]]:
    """`a=1, b=2 c=3`"""
    items = re.split(r"[\s,;]+", re.sub(r"\s*=\s*", "=", text))
    return [(item.partition("=")[0], item.partition("=")[2]) for item in items if item]


def _delayed(roots: list[Node]) -> bool:
    found: list[bool] = fold(roots, lambda node, inner: node.op == "delay" or any(inner))
    return any(found)


class _File:
    def __init__(self) -> None:
        self._paste = Paste("XPPAUT")
        self._assembly = Assembly()
        self._leaves: dict[str, Node] = {"t": named("t"), "pi": named("pi")}
        self._parameters: list[Node] = []
        self._rates: dict[str, _Formula] = {}
        self._fixed: dict[str, _Formula] = {}
        self._functions: dict[str, _Formula] = {}
        self._outputs: dict[str, _Formula] = {}
        self._starts: dict[str, _Formula] = {}
        self._initial: dict[str, float] = {}
        self._options: dict[str, str] = {}
        self._missing: dict[str, str] = {}  # names that cannot be given, with the reason
        self._warnings: list[str] = []
        self._depth = 0
        self._names = 0

    def declare(self, place: str, source: str) -> None:
        if source.startswith("@"):
            self._options |= {name.lower(): value for name, value in _settings(source[1:])}
        elif source.startswith(('"', "{")):
            return
        elif command := _COMMAND.fullmatch(source):
            self._command(command[1].lower(), command[2], _Formula(place, source, ""))
        else:
            left, equals, right = source.partition("=")
            if not equals:
                self._warn(source, "it is not understood")
            else:
                self._equation("".join(left.split()), _Formula(place, source, right))

    def _command(self, word: str, rest: str, formula: _Formula) -> None:
        reason = next((why for start, why in _NOT_READ.items() if word.startswith(start)), None)
        if reason:
            self._warn(formula.source, reason)
            for name, _ in _settings(rest)[: None if word[0] == "w" else 1]:
                if word[0] == "w":
                    self._leaves[name.lower()] = ZERO
                self._missing[name.lower()] = reason
        elif word[0] in "pn":
            for name, text in _settings(rest):
                self._parameters.append(self._new(name, number(self._number(name, text))))
        elif word[0] == "i":
            self._initial |= {n.lower(): self._number(n, text) for n, text in _settings(rest)}
        elif word[0] == "a":
            name, _, formula.text = rest.partition("=")
            self._outputs[name.strip()] = formula
        else:
            self._paste.leave_out(formula.source)

    def _equation(self, left: str, formula: _Formula) -> None:
        if state := _STATE.fullmatch(left):
            name = next(filter(None, state.groups()))
            self._assembly.set_moving(self._new(name))
            self._rates[name.lower()] = formula
            if state[3]:
                self._options["meth"] = "discrete"
        elif start := re.fullmatch(rf"{_NAME}\(0\)", left):
            self._starts[start[1].lower()] = formula
            self._initial[start[1].lower()] = self._number(left, formula.text, is_formula=True)
        elif re.search(r"int\s*[\[{]", formula.text, re.IGNORECASE) or left == "0":
            reason = _NOT_READ["so" if left == "0" else "v"]
            self._missing[left.partition("(")[0].lower()] = reason
            self._warn(formula.source, reason)
        elif function := _FUNCTION.fullmatch(left):
            formula.arguments = tuple(function[2].lower().split(","))
            self._functions[function[1].lower()] = formula
        elif fixed := re.fullmatch(rf"!?{_NAME}", left):
            self._new(fixed[1])
            self._fixed[fixed[1].lower()] = formula
        else:
            raise InputError("the left side is not understood")

    def _new(self, name: str, value: Node | None = None) -> Node:
        if not re.fullmatch(_NAME, name):
            raise InputError(f"{quoted(name)} is not a name; a decimal mark is a point")
        if name.lower() in self._leaves:
            raise InputError(f"the name {name} is given twice")
        self._leaves[name.lower()] = self._assembly.new(name, value)
        return self._leaves[name.lower()]

    def _number(self, name: str, text: str, is_formula: bool = False) -> float:
        """XPPAUT takes the number that a value begins with, and passes over the rest."""
        text = text.strip().replace("−", "-")
        first = re.match(rf"[-+]?{NUMBER}", text)
        value = max(min(float(first[0]), LARGEST_FLOAT), -LARGEST_FLOAT) if first else 0.0
        if text and not (first and first[0] == text) and not is_formula:
            self._warnings.append(f"{name} = {quoted(text)} is read as {value:g}, as XPPAUT does")
        return value

    def _warn(self, source: str, reason: str) -> None:
        self._paste.leave_out(source, reason)
        self._warnings.append(f"left out {self._paste.left_out[-1]}")

    def _tree(self, formula: _Formula, arguments: dict[str, Node] | None = None) -> Node:
        def lookup(name: str, args: list[Node] | None) -> Node:
            self._names += 1
            if self._names > _MOST_NAMES or self._depth > _DEEPEST_CALL:
                raise InputError("the functions call each other too often to be written out")
            known = self._leaves.get(name) if name not in (arguments or ()) else None
            if args is None and (leaf := (arguments or {}).get(name, known)):
                return leaf
            function = self._functions.get(name)
            if args is None or function is None or len(args) != len(function.arguments):
                reason = self._missing.get(name, "it is not defined, or has no counterpart here")
                raise InputError(f"{name} cannot be used: {reason}")
            self._depth += 1
            try:
                return self._tree(function, dict(zip(function.arguments, args, strict=True)))
            finally:
                self._depth -= 1

        if re.search(r"int\s*[\[{]", formula.text, re.IGNORECASE):
            raise InputError(_NOT_READ["v"])
        tree = xpp_formula(formula.text, lookup)
        require_short(tree)
        return tree

    def paste(self) -> Paste:
        paste = self._paste
        if not self._rates:
            cause = f" ({self._warnings[0]})" if self._warnings else ""
            raise InputError(f"there is no equation such as x'=-x{cause}")
        method = self._options.get("meth", self._options.get("method", ""))
        is_map = method.lower().startswith("d")
        paste.operator = "difference" if is_map else "derivative"
        fixed = self._define_fixed()
        states = [self._state(name, is_map) for name in self._rates]
        if _delayed([*fixed, *(state.rate for state in states)]):
            self._add_histories(states)
        for name in self._initial.keys() - self._rates.keys():
            self._warn(name, "it has an initial value but no equation")
        self._assembly.fill(paste, states, self._shown())
        if unused := self._assembly.unused(self._parameters, paste):
            paste.left_out.append(f"parameters that no equation uses: {', '.join(unused[:30])}")
        paste.lines += [WARNING + text for text in sorted(set(self._warnings))[:20]]
        self._add_times(is_map)
        return paste

    def _define_fixed(self) -> list[Node]:
        trees = []
        for name, formula in self._fixed.items():
            with located(formula.place):
                trees.append(self._tree(formula))
                self._assembly.define(self._leaves[name], trees[-1])
        return trees

    def _state(self, name: str, is_map: bool) -> State:
        formula = self._rates[name]
        leaf = self._leaves[name]
        with located(formula.place):
            rate = self._tree(formula)
        initial = self._initial.get(name, 0.0)
        start = self._starts.get(name)
        if start and not re.fullmatch(rf"\s*[-+]?{NUMBER}\s*", start.text):
            with located(start.place):
                at_zero = substitute([self._tree(start)], {symbol("t"): ZERO})[0]
            if self._assembly.constant(at_zero) != initial:
                self._warnings.append(
                    f"{name} starts at {initial:g}, as in XPPAUT, "
                    f"where {quoted(start.source)} gives only its history"
                )
        return State(leaf, Node("-", (rate, leaf)) if is_map else rate, number(initial))

    def _add_histories(self, states: list[State]) -> None:
        for name, state in zip(self._rates, states, strict=True):
            start = self._starts.get(name)
            state.history = self._tree(start) if start else ZERO
        if self._rates.keys() - self._starts.keys():
            self._paste.cautions.append(
                "as in XPPAUT, a state without a line x(0)=… is 0 before the start"
            )

    def _shown(self) -> list[Node]:
        """The `aux` quantities. One that cannot be read does not change the run."""
        shown = []
        for name, formula in self._outputs.items():
            try:
                tree = self._tree(formula)
            except InputError as error:
                self._warn(formula.source, str(error))
                continue
            is_same = tree is self._leaves.get(name.lower()) and name.lower() in self._fixed
            shown.append(tree if is_same else self._assembly.new(name, tree))
        return shown

    def _add_times(self, is_map: bool) -> None:
        def option(name: str, default: float) -> float:
            return self._number(name, self._options[name]) if name in self._options else default

        first = option("t0", 0.0)
        self._paste.span = (first, first + abs(option("total", 20.0)))
        self._paste.step = None if is_map else abs(option("dt", 0.05))
        if option("dt", 1.0) < 0:
            self._paste.lines.append(f"{WARNING}dt is negative, but the run goes forward in time")
        if others := sorted(self._options.keys() - {"t0", "total", "dt", "meth", "method"}):
            self._paste.left_out.append(f"the options {', '.join(others)}"[:300])
