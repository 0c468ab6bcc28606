"""Delayed states as inputs, which a solver supplies at each time."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from fracgui._model.lexer import EquationError
from fracgui._model.parser import TIME
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold, named, names_in, substitute


@dataclass(frozen=True, eq=False)
class Delay:
    """The input `name` is the state at t − lag. The lag is an expression in parameters."""

    name: str
    state: int
    lag: Node


def with_inputs(roots: Iterable[Node], states: Sequence[str]) -> tuple[list[Node], list[Delay]]:
    """Expressions with each `x(t - lag)` replaced by an input, and those inputs.

    A delayed definition delays every state in it, and its time.
    """
    shifter = _Shifter(states)
    rewritten = fold(roots, shifter.rewrite)
    used = {symbol(leaf.name) for leaf in names_in(rewritten)}
    return rewritten, [delay for name, delay in shifter.delays.items() if name in used]


def at_rest(roots: Iterable[Node], moving: Collection[Symbol] = ()) -> list[Node]:
    """Expressions without their delays, as at an equilibrium, but for those of `moving` names."""

    def without_delay(node: Node, args: list[Node]) -> Node:
        if node.op == "delay" and symbol(node.args[0].name) not in moving:
            return args[0]
        is_same = all(new is old for new, old in zip(args, node.args, strict=True))
        return node if is_same else Node(node.op, tuple(args), column=node.column)

    return fold(roots, without_delay)


class _Shifter:
    def __init__(self, states: Sequence[str]) -> None:
        self.delays: dict[Symbol, Delay] = {}
        self._states = {symbol(state): i for i, state in enumerate(states)}
        self._forms: dict[object, int] = {}

    def rewrite(self, node: Node, args: list[Node]) -> Node:
        if node.op != "delay":
            return Node(node.op, tuple(args), column=node.column) if args else node
        delayed, lag = args
        if self._moving(lag):
            raise EquationError(
                "a delay must be constant: it may hold only parameters", node.column
            )
        moving = self._moving(delayed)
        if not moving:
            raise EquationError("this does not change in time, so it has no delay", node.column)
        return substitute([delayed], {name: self._shifted(name, lag) for name in moving})[0]

    def _moving(self, root: Node) -> list[Symbol]:
        names = (symbol(leaf.name) for leaf in names_in([root]))
        return [name for name in names if name == TIME or name in self._states | self.delays]

    def _shifted(self, name: Symbol, lag: Node) -> Node:
        if name == TIME:
            return Node("-", (named("t"), lag))
        if earlier := self.delays.get(name):
            return self._input(earlier.state, Node("+", (earlier.lag, lag)))
        return self._input(self._states[name], lag)

    def _input(self, state: int, lag: Node) -> Node:
        """The same state and the same lag, wherever they are written, are one input."""

        def form(node: Node, args: list[int]) -> int:
            key = (node.op, node.value, symbol(node.name), *args)
            return self._forms.setdefault(key, len(self._forms))

        name = f"delayed {state} {fold([lag], form)[0]}"
        self.delays.setdefault(symbol(name), Delay(name, state, lag))
        return named(name)
