"""MATLAB text as a Python syntax tree, so that one reader serves both languages.

Every bracket after a name becomes a subscript, `*` becomes `@`, and a matrix a list of rows.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass

from fracgui import _limits
from fracgui._errors import LARGEST_FLOAT, InputError

_TOKEN = re.compile(
    r"""
      (?P<space> [^\S\n]+ | \.\.\..*\n? | %\{[ \t]*\n(?s:.*?)(?:%\}|\Z) | (?:[%\#]|//).* )
    | (?P<number> (?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+) (?:[eE][-+]?[0-9]+)? )
    | (?P<name> [^\W\d]\w* )
    | (?P<text> (?<![\w)\]'.}])'[^'\n]*' | "[^"\n]*" )
    | (?P<sign> \.[*/^'] | [<>=~!]= | && | \|\| | \n | . )
    """,
    re.VERBOSE,
)
_SIGNS = {
    "*": "@",
    ".*": "*",
    "./": "/",
    "/": "//",
    "^": "**",
    ".^": "**",
    "'": ".v_T",
    ".'": ".v_T",
    "~=": "!=",
    "!": "~",
    **dict.fromkeys(("&", "&&"), " and "),
    **dict.fromkeys(("|", "||"), " or "),
}
_OPENERS = ("function", "if", "for", "while", "switch", "try", "parfor")
_ENDS = ("end", "endfunction", "endif", "endfor", "endwhile", "endswitch")
UNREADABLE = ast.Constant(Ellipsis)


@dataclass
class _Word:
    kind: str
    text: str
    line: int
    is_spaced: bool


def matlab_tree(text: str) -> ast.Module:
    top: list[ast.stmt] = []
    blocks: list[tuple[list[ast.stmt], ast.stmt | None]] = [(top, None)]
    results: list[tuple[ast.FunctionDef, ast.stmt]] = []
    for words in _statements(text):
        keyword = words[0].text
        line = words[0].line
        body, owner = blocks[-1]
        if keyword in _ENDS:
            blocks = blocks[:-1] or blocks
        elif keyword in ("else", "elseif") and isinstance(owner, ast.If):
            branch = ast.If(_expression(words[1:]), [], [], lineno=line)
            if keyword == "elseif":
                owner.orelse.append(branch)
            blocks[-1] = (branch.body, branch) if keyword == "elseif" else (owner.orelse, owner)
        elif keyword in _OPENERS:
            block = _block(words, results)
            body.append(block)
            blocks.append((block.body, block))
            if isinstance(block, ast.FunctionDef) and len(blocks) > 2:
                top.append(body.pop())  # its file's functions have no `end`, or it is nested
            _limits.require_within(len(blocks), _limits.NESTING, "levels of nesting")
        elif keyword == "return" and results:
            body.append(results[-1][1])
        elif keyword != "global":
            body.append(_assignment(words))
    for function, result in results:
        function.body.append(result)
    return ast.Module(top, [])


def _statements(text: str) -> Iterator[list[_Word]]:
    words: list[_Word] = []
    depth = 0
    line = 1
    is_spaced = False
    for match in _TOKEN.finditer(text + "\n"):
        kind = str(match.lastgroup)
        if match[0] in ("(", "[", "{"):
            depth += 1
        elif match[0] in (")", "]", "}"):
            depth = max(depth - 1, 0)
        is_over = depth == 0 and match[0] in ("\n", ";", ",")
        if words and (is_over or [word.text for word in words] == ["else"]):
            yield words
            words = []
        if kind != "space" and not is_over:
            words.append(_Word(kind, match[0], line, is_spaced))
        is_spaced = kind == "space"
        line += match[0].count("\n")
    if words:
        raise InputError(f"line {words[0].line}: a bracket is never closed")


def _block(
    words: list[_Word], results: list[tuple[ast.FunctionDef, ast.stmt]]
) -> ast.FunctionDef | ast.If | ast.For | ast.While:
    line = words[0].line
    texts = [word.text for word in words]
    if texts[0] == "if":
        return ast.If(_expression(words[1:]), [], [], lineno=line)
    if texts[0] == "for" and texts[2:3] == ["="]:
        return ast.For(ast.Name(texts[1]), _expression(words[3:]), [], [], lineno=line)
    if texts[0] != "function":
        return ast.While(UNREADABLE, [], [], lineno=line)
    equals = texts.index("=") if "=" in texts else 0
    outputs = [word.text for word in words[1:equals] if word.kind == "name"]
    names = [w.text for w in words[equals + 1 :] if w.kind == "name" or w.text == "~"] or [""]
    arguments = ast.arguments([], [ast.arg(name) for name in names[1:]], None, [], [], None, [])
    function = ast.parse("def f(): pass").body[0]
    assert isinstance(function, ast.FunctionDef)
    function.name = names[0]
    function.args = arguments
    function.body = []
    function.lineno = line
    results.append((function, ast.Return(ast.Name(outputs[0]) if outputs else None, lineno=line)))
    return function


def _assignment(words: list[_Word]) -> ast.stmt:
    line = words[0].line
    texts = [word.text for word in words]
    if "=" not in texts:
        return ast.Expr(_expression(words), lineno=line)
    equals = texts.index("=")
    names = [ast.Name(w.text) for w in words[:equals] if w.kind == "name" or w.text == "~"]
    target = ast.Tuple([*names]) if texts[0] == "[" else _expression(words[:equals])
    if target is UNREADABLE:
        return ast.Assign([*names[:1]], UNREADABLE, lineno=line)
    return ast.Assign([target], _expression(words[equals + 1 :]), lineno=line)


def _expression(words: list[_Word]) -> ast.expr:
    try:
        tree: ast.expr = _Tidier().visit(ast.parse(f"G[{_python(words)}]", mode="eval").body)
    except (SyntaxError, ValueError, IndexError):
        return UNREADABLE
    return tree


def _python(words: list[_Word]) -> str:
    """Groups are written G[…], where a colon is allowed, and names get a prefix."""
    parts: list[str] = []
    closers: list[str] = []
    ends_value = False
    for i, word in enumerate(words):
        text = word.text
        following = words[i + 1] if i + 1 < len(words) else word
        in_matrix = closers[-1:] == ["]]]"]
        is_signed = text in ("+", "-") and not following.is_spaced
        starts_value = word.kind != "sign" or text in ("(", "[", "@") or is_signed
        if in_matrix and ends_value and word.is_spaced and starts_value:
            parts.append("], G[")
            ends_value = False
        if text == "(":
            is_lambda = parts[-1:] == ["lambda "]
            closers.append(": " if is_lambda else "]")
            parts.append("" if is_lambda else "[" if ends_value else "G[")
        elif text == "[":
            closers.append("]]]")
            parts.append("[[G[")
        elif text in (")", "]"):
            parts.append(closers.pop())
        elif in_matrix and text in (",", ";", "\n"):
            parts.append("], G[" if text == "," else "]], [G[")
        elif text == "@":
            parts.append("lambda " if following.text == "(" else "")
        elif word.kind == "name" or (text == "~" and following.text in (",", ")")):
            parts.append(" v_" + text.replace("~", "_"))
        elif word.kind == "number":
            parts.append(f" {min(float(text), LARGEST_FLOAT)!r} ")
        else:
            parts.append(repr(text[1:-1]) if word.kind == "text" else _SIGNS.get(text, text))
        ends_value = word.kind != "sign" or (text in (")", "]", "'", ".'") and parts[-1] != ": ")
    source = re.sub(r",? ?G\[\]", "", "".join(parts).replace("\n", " "))
    return re.sub(r"(?<=\w)\[\]", "[()]", source.replace("[, ", "["))


class _Tidier(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        """MATLAB reads a^b^c from the left."""
        right = node.right
        if isinstance(node.op, ast.Pow) and isinstance(right, ast.BinOp):
            inner = ast.BinOp(node.left, ast.Pow(), right.left)
            return self.visit_BinOp(ast.BinOp(inner, ast.Pow(), right.right))
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """It also reads a < b < c from the left, which is seldom what was meant."""
        return self.generic_visit(node) if len(node.ops) == 1 else UNREADABLE

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        is_group = isinstance(node.value, ast.Name) and node.value.id == "G"
        tree: ast.AST = self.visit(node.slice) if is_group else self.generic_visit(node)
        return tree

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name(node.id.removeprefix("v_"))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Attribute(self.visit(node.value), node.attr.removeprefix("v_"))

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg.removeprefix("v_"))
