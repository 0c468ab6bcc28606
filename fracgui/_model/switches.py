"""A model with its jumps and kinks taken out, so that a solver can find them and stop there.

Every `if`, comparison, `floor`, `abs`, `min` and the like is rewritten in terms of *switches*. A
switch is a staircase function of its *gap*: 0 or 1 by the gap's sign, or the gap rounded down. In
the rewritten right sides it stands as offset + gain·gap, where both are parameters. With gain 0
the switch is frozen, and the right sides are smooth. A large gain makes it a steep ramp, for
motion that slides along a threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from fracgui._model.model import Model
from fracgui._model.parser import COMPARISONS, TIME
from fracgui._model.symbols import symbol
from fracgui._model.tree import ONE, ZERO, Node, fold, named, names_in

ABOVE_ZERO, FROM_ZERO, FLOOR = range(3)


@dataclass(frozen=True, eq=False)
class Switch:
    kind: int
    gap: Node
    follows_state: bool  # if not, it follows time alone
    offset: str

    def is_indirect(self, rates: Sequence[Node], states: Sequence[str]) -> bool:
        """Whether it is in none of the rewritten `rates` of the states that its gap is made of."""
        in_gap = {symbol(leaf.name) for leaf in names_in([self.gap])}
        own = [rate for rate, state in zip(rates, states, strict=True) if symbol(state) in in_gap]
        return bool(own) and all(leaf.name != self.offset for leaf in names_in(own))

    @property
    def mode(self) -> Node:
        """What its offset should be, by the gap."""
        if self.kind == FLOOR:
            return Node("floor", (self.gap,))
        return Node(">" if self.kind == ABOVE_ZERO else ">=", (self.gap, ZERO))


@dataclass(frozen=True, eq=False)
class Switched:
    """`parameters` are those that were given, then each switch's offset and gain."""

    roots: tuple[Node, ...]
    switches: tuple[Switch, ...]
    parameters: tuple[str, ...]


@lru_cache(maxsize=32)
def jumps_with_state(model: Model) -> bool:
    """Whether a right side may jump at a time that depends on the states."""
    jumps = switched(model.delayed_rates, model.inputs, (), kinks=False)
    return any(switch.follows_state for switch in jumps.switches)


def switched(
    roots: Sequence[Node], inputs: Sequence[str], parameters: Sequence[str], kinks: bool = True
) -> Switched:
    """Rewrite expressions in time, `inputs` (the states, delayed or not) and parameters.

    Without `kinks`, the functions that are continuous stay as they are.
    """
    rewriter = _Rewriter(inputs, () if kinks else ("abs", "min", "max"))
    rewritten = tuple(fold(roots, rewriter.rewrite))
    return Switched(rewritten, tuple(rewriter.switches), (*parameters, *rewriter.parameters))


class _Rewriter:
    def __init__(self, inputs: Sequence[str], kept: Sequence[str]) -> None:
        self._kept = kept
        self.switches: list[Switch] = []
        self.parameters: list[str] = []
        self._states = set(map(symbol, inputs))
        self._moving: set[Node] = set()  # what depends on time or on a state
        self._truths: set[Node] = set()  # what lies between 0 and 1
        self._nodes: dict[object, Node] = {}
        self._modes: dict[tuple[int, Node], Node] = {}

    def rewrite(self, node: Node, args: list[Node]) -> Node:
        if not args:
            return self._leaf(node)
        is_wanted = self._moving.intersection(args) and node.op not in self._kept
        rewritten = self._piecewise(node.op, args) if is_wanted else None
        return rewritten or self._node(node.op, *args)

    def _leaf(self, node: Node) -> Node:
        name = symbol(node.name)
        leaf = self._nodes.setdefault((node.op, node.value, name), node)
        if name == TIME or name in self._states:
            self._moving.add(leaf)
        return leaf

    def _node(self, op: str, *args: Node) -> Node:
        """Equal expressions become one node, so that a test written twice is one switch."""
        node = self._nodes.setdefault((op, *args), Node(op, args))
        if self._moving.intersection(args):
            self._moving.add(node)
        return node

    def _piecewise(self, op: str, args: list[Node]) -> Node | None:
        node = self._node
        u = args[0]
        v = args[-1]
        if op in COMPARISONS:
            return self._comparison(op, u, v)
        if op == "and":
            return self._both(self._truth(u), self._truth(v))
        if op == "or":
            return self._not(self._both(self._not(self._truth(u)), self._not(self._truth(v))))
        if op == "if" and u in self._moving:
            return self._blend(self._truth(u), args[1], args[2])
        if op in ("min", "max"):
            return self._blend(self._comparison(">=" if op == "max" else "<", u, v), u, v)
        if op == "abs":
            return self._blend(self._switch(FROM_ZERO, u), u, node("neg", u))
        if op == "heaviside":
            return self._switch(FROM_ZERO, u)
        if op == "sign":
            positive = self._switch(FROM_ZERO, u)
            return node("*", node("-", positive, self._not(positive)), node("!=", u, ZERO))
        if op == "floor":
            return self._switch(FLOOR, u)
        if op == "ceil":
            return node("neg", self._switch(FLOOR, node("neg", u)))
        if op == "mod":
            return node("-", u, node("*", v, self._switch(FLOOR, node("/", u, v))))
        return None

    def _comparison(self, op: str, u: Node, v: Node) -> Node:
        gap = self._node("-", u, v)
        if op in ("==", "!="):
            not_above = self._not(self._switch(ABOVE_ZERO, gap))
            equal = self._both(self._switch(FROM_ZERO, gap), not_above)
            return equal if op == "==" else self._not(equal)
        mode = self._switch(ABOVE_ZERO if op in (">", "<=") else FROM_ZERO, gap)
        return mode if op in (">", ">=") else self._not(mode)

    def _switch(self, kind: int, gap: Node) -> Node:
        if (kind, gap) not in self._modes:
            offset, gain = (f"{word} {len(self.switches)}" for word in ("offset", "gain"))
            self.parameters += [offset, gain]
            follows_state = any(symbol(leaf.name) in self._states for leaf in names_in([gap]))
            self.switches.append(Switch(kind, gap, follows_state, offset))
            mode = self._node("+", named(offset), self._node("*", named(gain), gap))
            self._modes[kind, gap] = mode
            if kind != FLOOR:
                self._truths.add(mode)
        return self._modes[kind, gap]

    def _truth(self, node: Node) -> Node:
        if node in self._truths:
            return node
        if node in self._moving:
            return self._comparison("!=", node, ZERO)
        return self._node("!=", node, ZERO)

    def _not(self, truth: Node) -> Node:
        opposite = self._node("-", ONE, truth)
        self._truths.add(opposite)
        return opposite

    def _both(self, first: Node, second: Node) -> Node:
        """Their product, which one zero decides even if the other has no value."""
        node = self._node
        is_zero = node("or", node("==", first, ZERO), node("==", second, ZERO))
        both = node("if", is_zero, ZERO, node("*", first, second))
        self._truths.add(both)
        return both

    def _blend(self, share: Node, if_true: Node, if_false: Node) -> Node:
        """One branch when the share is 1 or 0, so that the other need not have a value."""
        node = self._node
        mixed = node("+", node("*", share, if_true), node("*", self._not(share), if_false))
        unless_true = node("if", node("==", share, ZERO), if_false, mixed)
        return node("if", node("==", share, ONE), if_true, unless_true)
