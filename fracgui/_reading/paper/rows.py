"""A block from a paper, cut into equations, table rows and the rest."""

import re
from dataclasses import dataclass, field

from fracgui import _limits
from fracgui._errors import InputError, quoted
from fracgui._model.functions import FUNCTIONS
from fracgui._model.notation.latex_layout import (
    BRACED,
    COMMENT,
    ENVIRONMENT,
    FONT,
    ROW_END,
    SYSTEM_BRACE,
    with_conditionals,
    without_layout,
)
from fracgui._model.notation.lines import EQUALS
from fracgui._model.symbols import GREEK

_MOST_CLAUSES = 500
_TABULAR = re.compile(
    rf"\\begin\{{(tabular[x*y]?|longtable)\}}(?:\[\w\])?(?:\s*{BRACED}){{1,2}}(.*?)(?:\\end\{{\1\}}|\Z)",
    re.DOTALL,
)
_RULES = re.compile(rf"\\(?:hline|\w+rule|cline|caption|label|end\w+)(?:\(\w+\))?(?:\s*{BRACED})?")
_BREAK = re.compile(rf"{ENVIRONMENT}|{ROW_END}|\$+|\\[\[\]()]|\\item\b")
_WORDS = re.compile(rf"{FONT}\s*\{{([^{{}}]*\s[^{{}}]*|and|where|with|for)\}}")
_ASIDE = re.compile(
    r"((?<!=)&|\\q?quad)\s*\\text\{\(?([A-Za-z ]{4,}+)\)?\}(?=\s*(?:\\\\|\\end|\$|\Z))"
)
_SEPARATOR = re.compile(r"[(\[{]|[)\]}]|;|(?<![\\\d]),|,(?!\d)|\.\s|\\q?quad|&|\sand\s|\t|\s{3,}")
_NUMBER_ONLY = re.compile(r"[\s,.;]*+(?:\(\s*[A-Z]?[\d.]+[a-z]?\s*\))?[\s,.;]*+")
_DRAWN_BRACE = re.compile(r"[⎧-⎭⎡-⎦\uf8f1-\uf8f4\uf8fc-\uf8fe┤]|\{?[█■]\(|^ *\{(?=[^}\n]*$)", re.M)
_STACKED = re.compile(
    r"^[ \t]*([d∂][^\s=/]{0,20}(?: ?\S{1,8})?)[ \t]*\n\s*([d∂]t\S?)(?=\s|=)", re.M
)
_SIGNS = "-−–+*·×/^="
_OPENS_WITH_SIGN = re.compile(rf"[{_SIGNS})\]]|\\(?:times|cdot|right)")
_ENDS_WITH_SIGN = re.compile(r"(?:[-−–+·×/=(\[]|(?<!\^)\*|\\times|\\cdot)$")
_RELATION = re.compile(r"[<>≤≥⩽⩾∈∀]|\\(?:[lg]eq?|[lg]eqslant|in|forall)\b")


@dataclass
class Rows:
    equations: list[str] = field(default_factory=list)
    tables: list[list[list[str]]] = field(default_factory=list)
    others: list[str] = field(default_factory=list)


def is_word(text: str) -> bool:
    """A word of prose, as far as its spelling tells."""
    is_spelled = re.fullmatch(r"[A-Za-z][a-z]{2,}[:,.]?|is|of|in|to|by|as|we|at|be", text)
    return bool(is_spelled) and text.rstrip(":,.") not in GREEK and text not in FUNCTIONS


def rows_of(text: str, is_latex: bool) -> Rows:
    rows = Rows()
    if is_latex:
        text = COMMENT.sub("", text)
        text = _TABULAR.sub(lambda match: _tabular(match[2], rows), text)
    text = _without_tables(text, rows)
    fragments = _latex_fragments(text) if is_latex else _plain_fragments(text)
    is_open = False  # whether the last fragment was of an equation
    for fragment in _with_left_sides_joined(fragments):
        shown = (without_layout(fragment) if is_latex else fragment).replace(r"\,", " ").strip()
        if is_open and shown[:1] in (",", ".", ";") and _NUMBER_ONLY.fullmatch(shown):
            rows.equations[-1] = rows.equations[-1].rstrip(",.;") + ","
        if _NUMBER_ONLY.fullmatch(shown) or not shown.strip("{}-•* "):
            continue
        if is_open and _continues(rows.equations[-1], shown):
            rows.equations[-1] = _joined(rows.equations[-1], shown)
            _limits.require_within(len(rows.equations[-1]), _limits.LINE_LENGTH, "characters")
        elif EQUALS.search(shown):
            rows.equations.append(shown)
            is_open = True
        else:
            if is_open and _is_stray(rows.equations[-1], shown):
                raise InputError(
                    f"{quoted(shown)} stands alone after {quoted(rows.equations[-1])}. If it is a "
                    "denominator or an exponent, put it back with / or ^; if not, remove it"
                )
            rows.others.append(shown)
            is_open = False
    return rows


def _tabular(body: str, rows: Rows) -> str:
    """Rows with an equals sign go back into the text."""
    table = []
    equations = []
    for row in re.split(ROW_END, _RULES.sub("", body)):
        cells = [" ".join(cell.split()) for cell in re.split(r"(?<!\\)&", row)]
        if any(re.fullmatch(r"\$[^$]+=[^$]+\$", cell) for cell in cells):
            equations += [cell for cell in cells if "=" in cell]
        elif any(cells):
            table.append(cells)
    rows.tables.append(table)
    return "\n$ $".join(["", *equations, ""])


def _without_tables(text: str, rows: Rows) -> str:
    """Take out the rows with tabs, as from Word and Excel, and those with Markdown's bars."""
    kept = []
    is_in_table = False
    for line in text.split("\n"):
        is_barred = re.fullmatch(r"\s*\|.*\|.*\|\s*", line)
        cells = line.strip().strip("|").split("|") if is_barred else line.split("\t")
        cells = [cell.strip() for cell in cells]
        filled = [cell for cell in cells if not _NUMBER_ONLY.fullmatch(cell)]
        is_formula = not is_barred and (re.search(r"&|\\\\", line) or re.match(r"\s*[-−+]", line))
        if len(filled) < 2 or "=" in line or is_formula:
            kept.append("\t".join(cells) if is_barred else line)
            is_in_table = False
            continue
        if not is_in_table:
            rows.tables.append([])
            kept.append("")
        is_in_table = True
        if not re.fullmatch(r"[-:| ]*", line):
            rows.tables[-1].append(cells)
    return "\n".join(kept)


def _latex_fragments(text: str) -> list[str]:
    text = re.sub(SYSTEM_BRACE, " ", with_conditionals(text))
    text = re.sub(rf"\\(?:label|tag|cite\w*|eqref|ref)\*?\s*{BRACED}", " ", text)
    text = re.sub(r"(\\end\{\w+\*?\})[\s}]*\\right\s*(?:\\\}|\.)", r"\1", text)
    text = _ASIDE.sub(r"\1 \2 ", text)
    fragments = []
    for row in _BREAK.split(_WORDS.sub(r" \1 ", text)):
        lines = [line for line in row.split("\n") if line.strip()]
        has_prose = any(_is_prose(line) and "=" not in line for line in lines)
        if len(EQUALS.findall(row)) < 2 and not has_prose:
            fragments += _clauses(" ".join(lines))
        else:
            fragments += [clause for line in lines for clause in _clauses(line)]
    return fragments


def _plain_fragments(text: str) -> list[str]:
    if re.search(r"[█■]\(", text):  # Word's array of equations
        text = re.sub(r"\)\s*(?:┤|$)", "", text.replace("@", "\n").replace("&", ""), count=1)
    text = _STACKED.sub(r"\1/\2", _DRAWN_BRACE.sub(" ", text))
    text = re.sub(r"〖(\w+)〗", r"\1", re.sub(r"(?m)#.*|^ *%.*|(?<=;) *%.*", "", text))
    text = re.sub(r"(?:\.\.\.|\\)[ \t]*\n", " ", text)
    return [clause for line in text.split("\n") for clause in _clauses(line)]


def _clauses(line: str) -> list[str]:
    """Cut between two equations, and before a condition such as `t > 0` or a remark."""
    cuts = []
    depth = 0
    for match in _SEPARATOR.finditer(line):
        if match[0] in "([{)]}":
            depth = depth + 1 if match[0] in "([{" else max(depth - 1, 0)
        elif depth == 0:
            cuts.append(match)
    _limits.require_within(len(cuts), _MOST_CLAUSES, "clauses in one line")
    clauses: list[str] = []
    start = 0
    for i, cut in enumerate(cuts):
        before = line[start : cut.start()]
        ends = (each.start() for each in cuts[i + 1 : i + 5])
        end = next((e for e in ends if line[cut.end() : e].strip(" &")), cut.end() + 300)
        if _is_cut(before, cut[0], line[cut.end() : end], line[end : end + 20]):
            clauses.append(before + ("," if cut[0] in (",", ";") else ""))
            start = cut.end()
    return [*clauses, line[start:]]


def _is_cut(before: str, mark: str, after: str, further: str) -> bool:
    if mark not in (",", ";", ". ") and not EQUALS.search(before):
        return False
    equals = EQUALS.search(after + ("=" if re.match(r"&\s*=", further) else ""))
    if equals and re.search(r"\w", after[: equals.start()]):
        return True
    is_spacing = mark.strip() == "and" or (mark.isspace() and mark != "\t")
    is_within = _ENDS_WITH_SIGN.search(before.rstrip()[-10:]) or _OPENS_WITH_SIGN.match(
        after.lstrip()
    )
    return not (is_spacing or is_within) and bool(_RELATION.search(after) or _is_prose(after))


def _with_left_sides_joined(fragments: list[str]) -> list[str]:
    joined: list[str] = []
    for fragment in filter(str.strip, fragments):
        if joined and re.match(r"[\s&]*=", fragment) and "=" not in joined[-1]:
            joined[-1] += " " + fragment
        else:
            joined.append(fragment)
    return joined


def _is_prose(text: str) -> bool:
    return any(map(is_word, text.split())) and not re.search(r"[*+^]|\\frac", text)


def _continues(equation: str, fragment: str) -> bool:
    is_unclosed = equation.count("(") > equation.count(")")
    if EQUALS.search(fragment) and not is_unclosed:
        return False
    if is_unclosed or _ENDS_WITH_SIGN.search(equation[-10:]):
        return "=" not in fragment.replace("<=", "").replace(">=", "").replace("==", "")
    is_list = re.match(r"[-*•]\s", fragment) and sum(map(is_word, fragment.split())) > 1
    return bool(_OPENS_WITH_SIGN.match(fragment)) and not is_list


def _joined(equation: str, fragment: str) -> str:
    """Some styles print the sign at a break twice."""
    for sign in ("-", "−", "+", "×", r"\times", r"\cdot"):
        if equation.endswith(sign) and fragment.startswith(sign):
            return equation + fragment.removeprefix(sign)
    return f"{equation.rstrip(',')} {fragment}"


def _is_stray(equation: str, fragment: str) -> bool:
    is_ended = re.search(r"[,.;]\s*(?:\([\w.]+\))?$", equation)
    is_value = re.fullmatch(r"[^=]*=[\d\s.,]*", equation)
    is_remark = _RELATION.search(fragment) or any(map(is_word, fragment.split()))
    has_formula = re.search(r"[A-Za-z0-9α-ωΑ-Ω]", fragment) and not fragment.startswith(r"\end")
    is_heading = re.match(r"\\(?:\w*section|paragraph|par|caption|centering|text\w+)\b|#", fragment)
    return bool(has_formula) and not (is_ended or is_value or is_remark or is_heading)
