"""What the reading of one right side needs to know of the others."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from fracgui._model.lexer import Token
from fracgui._model.notation.left_side import LeftSide
from fracgui._model.symbols import Symbol, symbol

_LONGEST_ARGUMENT = 60

Doubt = Callable[[str], None]


@dataclass
class Scope:
    """What the lines of a model say of its names."""

    given: dict[Symbol, LeftSide]
    bare: set[Symbol]  # the names that somewhere have no bracket after them
    is_pasted: bool
    is_numbered: bool = False
    clocks: set[Symbol] = field(default_factory=set)  # the letters that stand for time
    controls: Collection[Symbol] = ()  # parameters that are functions of time
    indexed: dict[str, str] = field(default_factory=dict)

    def is_state(self, name: str) -> bool:
        return symbol(name) in self.given and self.given[symbol(name)].is_state


def argument_at(tokens: list[Token], start: int) -> list[Token] | None:
    """What is inside the bracket that opens at `start`, if one does and it is short."""
    depth = 0
    for i, token in enumerate(tokens[start : start + _LONGEST_ARGUMENT], start):
        depth += {"(": 1, ")": -1}.get(token.kind, 0)
        if depth <= 0:
            return tokens[start + 1 : i] or None
    return None
