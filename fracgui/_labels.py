"""Labels: runs of plain text and symbols. Text is never read as markup."""

import html
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

from fracgui._model.functions import FUNCTIONS
from fracgui._model.latex import order_symbol, symbol_latex
from fracgui._model.lexer import scan
from fracgui._model.symbols import GREEK, Symbol, symbol
from fracgui._solvers.system import System

Label: TypeAlias = tuple[str | Symbol, ...]

_SIGNS = {"*": "·", "-": "−"}
_WRITTEN_OUT = 1e12  # from here on, an exponent is easier to read than all the digits


@lru_cache(maxsize=1024)
def expression_label(text: str) -> Label:
    """An expression of the equation language with its names as symbols."""
    parts: list[str | Symbol] = []
    done = 0
    for token in scan(text):
        parts.append(text[done : token.column - 1])
        done = token.column - 1 + len(token.text)
        is_call = token.text in FUNCTIONS and text[done : done + 1] == "("
        if token.kind == "name" and not is_call and symbol(token.text).is_letter:
            parts.append(symbol(token.text))
        else:
            parts.append(_SIGNS.get(token.kind, token.text))
    return tuple(part for part in parts if part != "")


def quantity_label(system: System, name: str) -> Label:
    """`alpha` is α, `order.I` is γ₂ and `initial.S` is S(0)."""
    kind, index, phase = system.quantity(name)
    tail = (f", phase {phase}",) if phase > 1 else ()
    if kind == "start":
        return ("start", *tail)
    if kind == "fractal":
        return ("fractal dimension",)
    if kind == "order":
        return (order_symbol(system.operator, index), *tail)
    assert index is not None
    if kind == "initial":
        return (*expression_label(system.model.states[index]), "(0)")
    return (*expression_label(system.model.parameters[index]), *tail)


def quantities_text(system: System, names: Sequence[str], most: int = 8) -> str:
    """Such as `β, γ, S(0) and 3 more`."""
    text = ", ".join(quantity_text(system, name) for name in names[:most])
    return f"{text} and {len(names) - most} more" if names[most:] else text


def abridged(lines: Sequence[str], most: int) -> list[str]:
    """The first lines of a list, and one that counts the rest."""
    return [*lines[:most], f"… and {len(lines) - most} more"] if lines[most:] else list(lines)


def expression_text(text: str) -> str:
    return plain(expression_label(text))


def quantity_text(system: System, name: str) -> str:
    return plain(quantity_label(system, name))


def plain(label: Label) -> str:
    return "".join(map(str, label))


def as_html(label: Label) -> str:
    def part(item: str | Symbol) -> str:
        if isinstance(item, str):
            return html.escape(item)
        if unprimed := item.unprimed:
            return part(unprimed) + "′"
        base, subscript = (html.escape(GREEK.get(text, text)) for text in item)
        return f"<i>{base}</i><sub>{subscript}</sub>" if subscript else f"<i>{base}</i>"

    return "".join(map(part, label))


def as_mathtext(label: Label) -> str:
    def part(item: str | Symbol) -> str:
        if isinstance(item, Symbol):
            return f"${symbol_latex(item)}$"
        text = "".join(c if c.isprintable() else " " for c in item)
        # A last backslash would escape the $ of a symbol that follows.
        if text.endswith("\\"):
            text += " "
        return text.replace("$", r"\$")

    return "".join(map(part, label))


def number_text(value: complex, digits: int = 6) -> str:
    """A number for reading, with a true minus sign."""
    value = complex(value)
    real = value.real + 0.0
    whole = 10**digits <= abs(real) < _WRITTEN_OUT
    text = f"{real:,.0f}" if whole else f"{real:.{digits}g}"
    if value.imag:
        text += f" {'+-'[value.imag < 0]} {abs(value.imag):.{digits}g}i"
    return text.replace("-", "−")
