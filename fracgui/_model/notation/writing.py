"""Trees as text in the equation language, with every sign written and no idle bracket."""

from typing import NamedTuple

from fracgui import _limits
from fracgui._errors import InputError
from fracgui._model.parser import COMPARISONS, PRECEDENCE
from fracgui._model.tree import Node, fold, terms_of, written_size

_ATOM = 9


class _Text(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def written(root: Node) -> str:
    require_short(root)
    return fold([root], _text)[0].text


def require_short(root: Node) -> None:
    """Functions that call each other can stand for a formula of any length."""
    if written_size([root]) > _limits.LINE_LENGTH:
        raise InputError(
            f"written out, a formula is past the limit of {_limits.LINE_LENGTH:,} characters"
        )


def _text(node: Node, args: list[_Text]) -> _Text:
    op = node.op
    if op == "number":
        text = repr(node.value).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")
        return _Text(text, PRECEDENCE["neg"] if text.startswith("-") else _ATOM)
    if op == "name":
        return _Text(node.name)
    if op == "delay":
        is_sum = len(terms_of(node.args[1])) > 1 or args[1].text.startswith("-")
        lag = args[1].within(_ATOM if is_sum else PRECEDENCE["*"])
        return _Text(f"{args[0].text}(t - {lag})")
    if op == "neg":
        return _Text("-" + args[0].within(PRECEDENCE["*"]), PRECEDENCE["*"])
    if op == "^":
        return _Text(f"{args[0].within(_ATOM)}^{args[1].within(_ATOM)}", PRECEDENCE["^"])
    if op not in PRECEDENCE:
        name = "Γ" if op == "gamma" else op  # which no parameter called gamma can be taken for
        return _Text(f"{name}({', '.join(arg.text for arg in args)})")
    binding = PRECEDENCE[op]
    left = args[0].within(binding + 1 if op in COMPARISONS else binding)
    right = args[1].within(binding if op == "*" else binding + 1)
    if right.startswith("-") and binding >= PRECEDENCE["+"]:
        right = f"({right})"
    sign = op if op in ("*", "/") else f" {op} "
    return _Text(left + sign + right, binding)
