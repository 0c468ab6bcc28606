"""The parts of LaTeX that only lay a formula out."""

import re

from fracgui._model.lexer import EquationError

BRACED = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
FONTS = (
    "mathrm mathit mathbf mathsf mathtt mathcal mathscr mathbb mathfrak mathnormal boldsymbol bm "
    "pmb text textrm textit textbf textnormal textup texttt emph mbox hbox operatorname ensuremath"
).split()
FONT = rf"\\(?:{'|'.join(FONTS)})(?![A-Za-z])"
ENVIRONMENT = (
    rf"\\begin\s*\{{(?:array|alignat|alignedat|IEEEeqnarray|numcases|subnumcases|empheq)\*?\}}"
    rf"(?:\[[^\]]*\])?\s*{BRACED}|\\begin\{{table\*?\}}\[[!a-zH]+\]"
    r"|\\(?:begin|end)\s*\{[A-Za-z]+\*?\}"
)
ROW_END = r"\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?|\\cr(?![A-Za-z])"
SYSTEM_BRACE = r"\\left\s*(?:\\\{|\\lbrace)(?=[\s{]*(?:\\begin|$))"
COMMENT = re.compile(r"(?<!\\)%.*")
_SIZE = r"\\(?:left|right|middle|[bB]igg?[lrm]?)(?![A-Za-z])"
_LAYOUT = re.compile(
    rf"""
      {ENVIRONMENT} | (?:{ROW_END})\s*$ | (?<!\\)\\[\[\]()!:;>\ ] | [&$] | ~(?!=)
    | \\(?:label|tag|[hv]space|[hv]?phantom|color|textcolor)\*?\s*{BRACED}
    | \\(?:q?quad|nonumber|notag|(?:display|text|script)style|limits|hfill|[ht]line|noindent
          |enspace|thinspace|medskip|smallskip|boxed|it|bf|cal|eqno|[lc]?dots)(?![A-Za-z])
    | {_SIZE}\s*\. | {_SIZE}(?!\s*\|)
    """,
    re.VERBOSE,
)
_PIECEWISE = re.compile(
    r"\\begin\{[dr]?cases\*?\}(?P<cases>(?:(?!\\begin).)*?)\\end\{[dr]?cases\*?\}"
    r"|\\left\s*\\\{\s*\\begin\{array\}\s*\{[^{}]*\}(?P<array>(?:(?!\\begin).)*?)"
    r"\\end\{array\}\s*\\right\s*\.",
    re.DOTALL,
)
_LINKING_WORDS = re.compile(
    rf"{FONT}\s*\{{[\s,]*(?:if|for|when|otherwise|else|elsewhere)[\s.,]*\}}"
    r"|\b(?:if|for|when|otherwise|else)\b"
)


def is_latex(text: str) -> bool:
    return bool(re.search(r"\\[A-Za-z,;!\\{(\[\])]|\$|&\s*=|=\s*&", text))


def without_layout(text: str) -> str:
    """Spaces in place of alignment, labels and sizes, so that the columns stay as they were."""
    text = re.sub(SYSTEM_BRACE, _blank, COMMENT.sub("", text))
    return _LAYOUT.sub(_blank, text)


def with_conditionals(text: str) -> str:
    """Each `cases` block that gives one value, piece by piece, as `if(test, a, b)`."""

    def conditional(match: re.Match[str]) -> str:
        rows = re.split(ROW_END, match["cases"] or match["array"] or "")
        cells = [row.partition("&") for row in rows if row.strip()]
        if len(cells) < 2 or any("=" in value or not mark for value, mark, _ in cells):
            return match[0]
        values = [_bare(value) for value, _, _ in cells]
        tests = [_bare(_LINKING_WORDS.sub(" ", test)) for _, _, test in cells]
        if not all(values) or not all(tests[:-1]) or any("=" in t[:1] for t in tests):
            return match[0]
        pieces = zip(tests[:-1], values, strict=False)
        opened = "".join(rf"\mathrm{{if}}({test}, {value}, " for test, value in pieces)
        return opened + values[-1] + ")" * (len(cells) - 1)

    return _PIECEWISE.sub(conditional, text)


def group_end(text: str, start: int) -> int:
    """The position after the brace that closes the one at `start`."""
    depth = 0
    for match in re.compile(r"\\.|[{}]").finditer(text, start):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if depth == 0:
            return match.end()
    raise EquationError("this '{' is never closed", start + 1)


def _bare(cell: str) -> str:
    return " ".join(without_layout(cell).replace(r"\,", " ").split()).strip(" ,.;")


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])
