"""The quantities met in a program, and the model that they add up to."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from fracgui._errors import InputError
from fracgui._model.notation.writing import require_short, written
from fracgui._model.parser import PI, TIME, constant_value
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, named, names_in, substitute
from fracgui._reading.paste import Amount, Paste

_RESERVED = ("and", "or", "if", "else", "then", "not", "for", "in", "import")


@dataclass
class Quantity:
    """A state, a parameter or a definition. Trees hold it by a key, for its name may change."""

    label: str
    value: Node | None = None
    is_numbered: bool = False  # y(1) or p(2), until a line gives it a better name


@dataclass
class State:
    leaf: Node
    rate: Node
    initial: Node | None = None
    history: Node | None = None


class Assembly:
    def __init__(self) -> None:
        self._quantities: dict[str, Quantity] = {}
        self._constants: dict[str, float | None] = {}
        self._moving: set[str] = {"t"}

    def new(self, label: str, value: Node | None = None, *, is_numbered: bool = False) -> Node:
        leaf = named(f"#{len(self._quantities)}")
        self._quantities[leaf.name] = Quantity(label, None, is_numbered)
        if value is not None:
            self.define(leaf, value)
        return leaf

    def define(self, leaf: Node, value: Node) -> None:
        require_short(value)
        self._quantities[leaf.name].value = value
        self._constants[leaf.name] = self.constant(value)
        if self.moves(value):
            self.set_moving(leaf)

    def set_moving(self, leaf: Node) -> None:
        self._moving.add(leaf.name)

    def quantity(self, node: Node) -> Quantity | None:
        return self._quantities.get(node.name)

    def moves(self, node: Node) -> bool:
        """Whether it depends on time or on a state, as far as is known yet."""
        return any(leaf.name in self._moving for leaf in names_in([node]))

    def constant(self, node: Node) -> float | None:
        known = {
            symbol(leaf.name): Node("number", value=value)
            for leaf in names_in([node])
            if (value := self._constants.get(leaf.name)) is not None
        }
        try:
            return constant_value(substitute([node], known)[0])
        except InputError:
            return None

    def fill(self, paste: Paste, states: Sequence[State], shown: Sequence[Node] = ()) -> None:
        """Write the states into `paste`, with all that they and the `shown` definitions need."""
        for state in states:
            self._quantities[state.leaf.name].value = None
        roots = [tree for s in states for tree in (s.rate, s.initial, s.history) if tree]
        uses = self._uses([*roots, *shown, *(state.leaf for state in states)])
        for state in states:
            state.rate = self._unwrapped(state.rate, uses, is_rate=True)
            state.initial = state.initial and self._unwrapped(state.initial, uses, is_rate=False)
        roots = [tree for s in states for tree in (s.rate, s.initial, s.history) if tree]
        keys = [state.leaf.name for state in states]
        uses = self._uses([*roots, *shown])
        others = [key for key in self._quantities if key in uses and key not in keys]
        names = self._names([*keys, *others], paste)
        moving = self._dependents({"t", *keys}, others) | {leaf.name for leaf in shown}

        def text(tree: Node) -> str:
            return written(substitute([tree], names)[0])

        def amount(tree: Node) -> Amount:
            is_number = tree.op == "number" or (tree.op == "neg" and tree.args[0].op == "number")
            return float(text(tree)) if is_number else text(tree)

        for key in others:
            value = self._quantities[key].value
            if value is not None and key in moving:
                paste.lines.append(f"{text(named(key))} = {text(value)}")
            elif value is not None:
                paste.parameters[text(named(key))] = amount(value)
        for state in states:
            name = text(state.leaf)
            paste.lines.append(f"{name}' = {text(state.rate)}")
            paste.orders[name] = 1.0
            if state.initial:
                paste.initial[name] = amount(state.initial)
            if state.history:
                paste.history[name] = amount(state.history)

    def unused(self, leaves: Sequence[Node], paste: Paste) -> list[str]:
        """The labels of those `leaves` that `fill` has not written."""
        taken = {*paste.parameters, *(line.partition(" =")[0] for line in paste.lines)}
        labels = (self._quantities[leaf.name].label for leaf in leaves)
        return [label for label in labels if label not in taken]

    def _uses(self, roots: list[Node]) -> Counter[str]:
        """In how many places each quantity stands, among all that the roots lead to."""
        uses: Counter[str] = Counter()
        waiting = list(roots)
        while waiting:
            for leaf in names_in([waiting.pop()]):
                quantity = self._quantities.get(leaf.name)
                if quantity and quantity.value and leaf.name not in uses:
                    waiting.append(quantity.value)
                uses[leaf.name] += 1
        return uses

    def _unwrapped(self, tree: Node, uses: Counter[str], is_rate: bool) -> Node:
        """A name such as dSdt or S0, which serves only to hand a value over, is not kept."""
        while (quantity := self.quantity(tree)) and quantity.value and uses[tree.name] == 1:
            is_handed_over = quantity.is_numbered or re.match(r"d|.*dot$", quantity.label)
            if is_rate and not (is_handed_over or tree.name in self._moving):
                break
            tree = quantity.value
        return tree

    def _dependents(self, moving: set[str], keys: list[str]) -> set[str]:
        needs = {
            key: {leaf.name for leaf in names_in([value])}
            for key in keys
            if (value := self._quantities[key].value)
        }
        while new := {key for key in needs.keys() - moving if needs[key] & moving}:
            moving |= new
        return moving

    def _names(self, keys: list[str], paste: Paste) -> dict[Symbol, Node]:
        """Names that differ in a program may be one symbol here, such as b1 and b_1."""
        taken = {TIME, PI, *map(symbol, _RESERVED)}
        names = {}
        for key in keys:
            label = re.sub(r"\W", "_", self._quantities[key].label).lstrip("_0123456789") or "x"
            candidates = (label if i == 1 else f"{label}_{i}" for i in count(1))
            name = next(name for name in candidates if symbol(name) not in taken)
            if name != label:
                paste.cautions.append(f"the name {label} is taken, so another {label} is {name}")
            taken.add(symbol(name))
            names[symbol(key)] = named(name)
        return names
