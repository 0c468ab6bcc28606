"""Project files: JSON in, JSON out. Reading one never runs any of its text."""

import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from fracgui import _limits
from fracgui._analysis.base import Analysis
from fracgui._analysis.registry import ANALYSES, AnyAnalysis
from fracgui._errors import LARGEST_INTEGER, InputError, located, quoted, suggestion
from fracgui._files import decode, read_bytes, replacing
from fracgui._model.notation.lines import with_steps_as_time
from fracgui._model.symbols import find, symbol
from fracgui._operators.registry import operator_named
from fracgui._project import embedding
from fracgui._project.resolve import equations_of, validate
from fracgui._project.schema import Project

VERSION = 1
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}
"""For each past version, the function that turns its document into the next version's."""

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
XPP_SUFFIX = ".ode"
IMPORTED_SUFFIXES = (*FIGURE_SUFFIXES, XPP_SUFFIX)
"""Files that open as a project, and that a project is not saved back to."""

_DEEPEST = 12
_HOLD_EXPRESSIONS = ("parameters", "initial", "orders", "history", "fractal_dimension")
_CHOICES = {
    "model.at_start": "jump, continuous",
    "model.order_at": "present, past",
    "solver.method": "adaptive, pece, euler, trapezoid, hybrid",
    "solver.memory": "fast, direct",
}
_PLAIN_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "an object",
    "`float | str | object`": "a number, an expression or an object",
    "`float | str`": "a number or an expression",
    "Object contains unknown field": "unknown key",
    "Object missing required field": "missing key",
    "Invalid enum value": "unknown value",
    "Invalid value": "unknown type",
    "Expected": "expected",
    "`": "'",
}
_LINE_WIDTH = 90  # which leaves room for a short key


def read_project(path: Path) -> Project:
    """Read a project file, the project inside an exported figure, or an XPPAUT file."""
    with located(path):
        is_figure = path.suffix.lower() in FIGURE_SUFFIXES
        content = read_bytes(path, _limits.DATA_BYTES if is_figure else _limits.PROJECT_BYTES)
        if embedding.is_figure(content):
            content = embedding.unpack(content)
        _limits.require_within(len(content), _limits.PROJECT_BYTES, "bytes")
        text = decode(content)
        if path.suffix.lower() == XPP_SUFFIX and not text.lstrip().startswith("{"):
            from fracgui._project.pasting import xpp_project

            return xpp_project(text, path.stem)
        return from_json(text)


def embedded(project: Project) -> str:
    """The project as the note that a figure carries."""
    return embedding.pack(to_json(project))


def _is_xpp_file(path: Path) -> bool:
    if path.suffix.lower() != XPP_SUFFIX or not path.is_file():
        return False
    return not decode(read_bytes(path, _limits.PROJECT_BYTES)).lstrip().startswith("{")


def write_project(project: Project, path: Path) -> None:
    content = to_json(project).encode()
    with located(path):
        if _is_xpp_file(path):
            raise InputError("XPPAUT files are only read; save the project as a .fracgui file")
        _limits.require_within(len(content), _limits.PROJECT_BYTES, "bytes")
    with replacing(path) as stream:
        stream.write(content)


def from_json(text: str) -> Project:
    if not text.strip():
        raise InputError("the file is empty")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        cause = re.sub(r"( starting)? at$", "", error.msg[0].lower() + error.msg[1:])
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON: {cause}") from None
    except RecursionError:
        raise InputError("nested too deeply to be a project") from None
    return from_document(document)


def from_document(document: Any) -> Project:
    """Read the JSON value of a project of any released version."""
    if not isinstance(document, dict) or document.get("format") != "fracgui":
        raise InputError('format: not a fracgui project; it lacks "format": "fracgui"')
    document = _normalised(document, "", 0)
    del document["format"]
    version = document.pop("version", None)
    if type(version) is not int or version < 1:
        raise InputError("version: expected a whole number from 1 up")
    if version > VERSION:
        raise InputError(
            f"version: the file has format version {version}, from a newer fracgui; "
            f"this one reads up to version {VERSION}"
        )
    for past in range(version, VERSION):
        document = MIGRATIONS[past](document)
    try:
        project = msgspec.convert(document, Project)
    except msgspec.ValidationError as error:
        raise InputError(_explained(str(error), document)) from None
    _check_solver_keys(document.get("solver", {}), project.model.operator)
    lines = tuple(part for line in project.model.equations for part in line.splitlines() or [""])
    project = _with_indexed_parameters(_with_steps_as_time(project.with_model(equations=lines)))
    validate(project)
    return project


def _with_steps_as_time(project: Project) -> Project:
    """A file that has `x(k)`, and no value for k, opens with `x(t)`."""

    def mended(holder: Any) -> Any:
        if holder.model is None:
            return holder
        valued = set(map(symbol, project.parameters | holder.parameters))
        lines = with_steps_as_time(holder.model.equations, valued)
        return msgspec.structs.replace(
            holder, model=msgspec.structs.replace(holder.model, equations=lines)
        )

    variants = {key: tuple(map(mended, getattr(project, key))) for key in ("presets", "pinned")}
    whole: Project = msgspec.structs.replace(mended(project), **variants)
    return whole


def _with_indexed_parameters(project: Project) -> Project:
    """A file that gives `p[0]` no value, but has one for p, opens with p0 tied to p."""
    model = equations_of(project)
    given = tuple(project.parameters)
    ties = {
        name: vector
        for name, vector in model.indexed
        if name in model.parameters
        and find(name, given) is None
        and find(vector, given) is not None
    }
    return msgspec.structs.replace(project, parameters=project.parameters | ties)


def analysis_from(document: dict[str, Any]) -> Analysis:
    """Read one entry of `analyses`."""
    try:
        analysis: Analysis = msgspec.convert(_normalised(document, "", 0), AnyAnalysis)
    except msgspec.ValidationError as error:
        raise InputError(_explained(str(error), {})) from None
    return analysis


def to_document(project: Project) -> dict[str, Any]:
    """Keys at their defaults are left out, so a released default never changes."""
    document = _as_json(project)
    is_map = operator_named(project.model.operator).is_discrete
    keys = ("steps",) if is_map else ("method", "step", "end")
    solver = {key: getattr(project.solver, key) for key in keys}
    document["solver"] = solver | document.get("solver", {})
    document["analyses"] = _as_json(project.analyses)
    ordered = {key: document[key] for key in Project.__struct_fields__ if key in document}
    return {"format": "fracgui", "version": VERSION} | ordered


def _as_json(value: object) -> Any:
    """One of numpy's numbers, such as the end of a zoomed axis, is written as a plain one."""
    return msgspec.json.decode(msgspec.json.encode(value, enc_hook=lambda each: each.tolist()))


def to_json(project: Project) -> str:
    return _laid_out(_normalised(to_document(project), "", 0), "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    """JSON in which whatever fits on a line, and any list of numbers, stays on one."""
    flat = json.dumps(value, ensure_ascii=False)
    is_numbers = isinstance(value, list) and all(isinstance(v, int | float) for v in value)
    if len(flat) + len(indent) < _LINE_WIDTH or is_numbers or not isinstance(value, dict | list):
        return flat
    inner = indent + "  "
    if isinstance(value, list):
        items = [inner + _laid_out(item, inner) for item in value]
    else:
        items = [f"{inner}{_laid_out(k, '')}: {_laid_out(v, inner)}" for k, v in value.items()]
    return flat[0] + "\n" + ",\n".join(items) + "\n" + indent + flat[-1]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    seen: dict[str, Any] = {}
    for key, value in pairs:
        if key in seen:
            raise InputError(f"the key {quoted(key)} appears twice in one object")
        seen[key] = value
    return seen


def _normalised(value: Any, place: str, depth: int) -> Any:
    """Whole floats become ints, so that 1e4 steps is fine. NaN and broken text are refused."""
    if depth > _DEEPEST:
        raise InputError(f"{place[1:80]}: nested too deeply to be a project")
    if hasattr(value, "tolist"):  # numpy values from a notebook
        value = value.tolist()
    if isinstance(value, dict):
        return {
            _normalised(key, place, depth): _normalised(item, f"{place}.{key}", depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_normalised(item, f"{place}[{i}]", depth + 1) for i, item in enumerate(value)]
    if isinstance(value, float):
        if not math.isfinite(value):
            raise InputError(f"{quoted(place[1:])[1:-1]}: expected a finite number")
        return int(value) if value.is_integer() and abs(value) < LARGEST_INTEGER else value
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise InputError(f"{quoted(place[1:])[1:-1]}: the text has half of a Unicode character")
    return value


def _explained(message: str, document: dict[str, Any]) -> str:
    """msgspec's message, with the place first and in plain words."""
    cause, _, place = message.rpartition(" - at `$") if " - at `$" in message else (message, "", "")
    place = place.strip("`.").replace("[...]", "")
    if place.endswith("type") and cause.startswith("Invalid value"):
        cause += suggestion(cause.split("'")[-2] if "'" in cause else "", ANALYSES)
    elif choices := _CHOICES.get(place):
        cause += f" (choose from {choices})"
    if "length >= 1" in cause and place.split(".")[0] in _HOLD_EXPRESSIONS:
        cause = "the expression is empty"
    elif "orders" in place and re.search("[<>]", cause):
        cause = "an order must be above 0 and at most 2"
    entries = document.get(place)
    if isinstance(entries, dict) and place in _HOLD_EXPRESSIONS:
        wrong = (
            name
            for name, v in entries.items()
            if not (isinstance(v, str) and v)
            and (type(v) not in (int, float) or (place == "orders" and not 0 < v <= 2))
        )
        place += "." + quoted(next(wrong, ""))[1:-1]
    for word, plain in _PLAIN_WORDS.items():
        cause = cause.replace(word, plain)
    cause = quoted(cause, 400)[1:-1]
    return f"{place}: {cause}" if place else cause


def _check_solver_keys(solver: dict[str, Any], operator: str) -> None:
    """A run length meant for the other operator must not be passed over in silence."""
    is_map = operator_named(operator).is_discrete
    if is_map and "steps" not in solver and solver.keys() & {"step", "end"}:
        raise InputError("solver: a difference model takes 'steps', not 'step' and 'end'")
    if not is_map and "steps" in solver and "end" not in solver:
        raise InputError("solver: a derivative model takes 'step' and 'end', not 'steps'")
