"""The Python API: a thin, stable face on the project file and its analyses."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import structs

from fracgui._analysis import job
from fracgui._analysis.base import Analysis
from fracgui._arrays import Array
from fracgui._errors import InputError, quoted, suggestion
from fracgui._export.figures import figure_of, render, write_figure
from fracgui._export.tables import report_text, write_csv
from fracgui._model.lexer import plain_letters
from fracgui._plots.report import Table
from fracgui._plots.style import styled
from fracgui._project import edits, library, schema, storage
from fracgui._project.left_sides import stated_keys
from fracgui._project.resolve import study_of, validate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_KEYS_OF_MODEL = ("normalisation", "at_start", "order_at", "signed", "meanings")


class _UnknownColumn(InputError, KeyError):
    """Bad input, and what code that treats a result as a mapping expects."""

    __str__ = InputError.__str__


@dataclass(eq=False, repr=False)
class Result:
    """The table of one analysis: `result["S"]` is a column, as in the CSV file."""

    _result: job.Result
    _analysis: Analysis
    _project: schema.Project
    _checked: Callable[[], job.Result] | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return self._result.table.names

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the window would show in its warning bar, such as a divergence.

        The error of a fixed step is estimated when this is first read, so a loop need not wait.
        """
        return self._finished().warnings

    def _finished(self) -> job.Result:
        if self._checked:
            self._result = self._checked()
            self._checked = None
        return self._result

    def _detailed(self) -> job.Result:
        self._result = self._result.detailed()
        return self._result

    @property
    def remarks(self) -> tuple[str, ...]:
        """What the window would say under the plot, such as a verdict."""
        return self._finished().remarks

    @property
    def tables(self) -> dict[str, "Result"]:
        """The further tables by name, such as `eigenvalues` or `residuals`.

        They have this result's warnings.
        """

        def checked(table: Table) -> job.Result:
            warnings = (each for each in self._finished().findings if each.level == "warning")
            return job.Result(table).noting(warnings)

        return {
            name: Result(job.Result(table), self._analysis, self._project, partial(checked, table))
            for name, table in self._detailed().extra_tables.items()
        }

    @property
    def report(self) -> str:
        """The window's report as text, with its formulas in LaTeX."""
        return report_text(self._detailed().report or self._result.summary)

    def figure(self) -> "Figure":
        """A new matplotlib figure of the plots, to change or save as you like."""
        if not self._result.plots:
            raise InputError("this result is a table, and has no figure")
        style = self._analysis.figure
        figure: Figure = figure_of([styled(self._result.plots, style)], style)
        return figure

    def keys(self) -> tuple[str, ...]:
        return self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __contains__(self, column: object) -> bool:
        return isinstance(column, str) and column in self.columns

    def __getitem__(self, column: str) -> Array:
        if isinstance(column, str) and column not in self:
            column = plain_letters(column)  # as a state typed in italics is named
        if column not in self:
            known = suggestion(str(column), self.columns)
            raise _UnknownColumn(f"{quoted(column)} is not a column{known}")
        return np.asarray(self._result.table[column])

    def __len__(self) -> int:
        return len(self._result.table)

    def __getstate__(self) -> dict[str, Any]:
        """A result that goes to another process takes its warnings along."""
        self._finished()
        return vars(self)

    def __repr__(self) -> str:
        return f"<Result: {len(self)} rows of {', '.join(self.columns)}>"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table (.csv) or the figure (.png, .svg, .pdf, .eps)."""
        path = _path(path)
        style = self._analysis.figure
        if path.suffix.lower() == ".csv":
            write_csv(self._result.table, path)
        else:
            note = storage.embedded(self._project)
            write_figure(path, [styled(self._result.plots, style)], style, note=note)

    def _repr_png_(self) -> bytes | None:
        style = structs.replace(self._analysis.figure, dpi=120)
        plots = styled(self._result.plots, style)
        return render([plots], style, "png") if plots else None


class Project:
    """A model with its values and analyses. It never changes: `set` returns a new one.

    The arguments are the keys of a project file, and further keys may be given by name.
    Without `operator` or `orders`, left sides such as `D^0.9 S` give them.
    """

    def __init__(
        self,
        equations: str | Sequence[str],
        *,
        initial: Mapping[str, float | str],
        operator: str | None = None,
        parameters: Mapping[str, float | str] | None = None,
        orders: float | str | Mapping[str, float | str] | None = None,
        solver: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        _require("equations", equations, Iterable, "text, or a list of lines")
        lines = equations.splitlines() if isinstance(equations, str) else list(equations)
        parameters = _by_name("parameters", parameters or {})
        stated = stated_keys(lines, parameters)
        operator = stated["operator"] if operator is None else operator
        if orders is None:
            orders = stated["orders"]
            keys = {"fractal_dimension": stated.get("fractal_dimension", 1.0)} | keys
        of_model = {key: keys.pop(key) for key in _KEYS_OF_MODEL if key in keys}
        document = {
            "format": "fracgui",
            "version": storage.VERSION,
            "model": {"operator": operator, "equations": lines, **of_model},
            "parameters": parameters,
            "initial": _by_name("initial", initial),
            "orders": dict(orders) if isinstance(orders, Mapping) else orders,
            "solver": _by_name("solver", solver or {}),
        }
        self._value = storage.from_document(document | keys)

    @classmethod
    def _of(cls, value: schema.Project) -> "Project":
        project = object.__new__(cls)
        project._value = value
        return project

    def set(self, values: Mapping[str, float] | None = None, /, **named: float) -> "Project":
        """Change parameters, `order`, `order.X` or `initial.X`."""
        changes = _by_name("values", values or {}) | named
        changed = edits.with_values(self._value, {k: _number(k, v) for k, v in changes.items()})
        validate(changed)
        return self._of(changed)

    def with_solver(self, **settings: Any) -> "Project":
        """Change keys of `solver`, such as `steps`, `method`, `step` or `end`."""
        document = self.to_dict()
        return self._of(storage.from_document(document | {"solver": document["solver"] | settings}))

    def simulate(self) -> Result:
        """The run: columns `t` and each state."""
        return self.analyse("trajectory")

    def analyse(self, type: str, /, *, threads: int | None = None, **settings: Any) -> Result:
        """Run one analysis, given by the type and keys that it has in a project file."""
        _require("type", type, str, "text")
        analysis = {"name": type, "type": type, **settings}
        extended = edits.with_new_analysis(self._value, storage.analysis_from(analysis))
        return self._of(extended).run(extended.analyses[-1].name, threads=threads)

    def run(self, name: str, /, *, threads: int | None = None) -> Result:
        """Run the project's own analysis of that name."""
        _require("name", name, str, "text")
        _require("threads", threads, Real | None, "a whole number")
        analyses = {analysis.name: analysis for analysis in self._value.analyses}
        if name not in analyses:
            raise InputError(f"{quoted(name)} is not an analysis{suggestion(name, analyses)}")
        result, checked = analyses[name].run_unchecked(study_of(self._value), threads)
        return Result(result, analyses[name], self._value, checked)

    def to_dict(self) -> dict[str, Any]:
        """The project as its file would hold it."""
        return storage.to_document(self._value)

    def save(self, path: str | PathLike[str]) -> None:
        storage.write_project(self._value, _path(path))

    def __repr__(self) -> str:
        return f"<Project: {'; '.join(self._value.model.equations)}>"


def load(path: str | PathLike[str]) -> Project:
    """Open a project file."""
    return Project._of(storage.read_project(_path(path)))


def example(name: str) -> Project:
    """Open a built-in model or gallery entry."""
    _require("name", name, str, "text")
    return Project._of(library.builtin(name))


def _require(name: str, value: object, kind: Any, words: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name}: expected {words}, not {quoted(repr(value))[1:-1]}")


def _path(path: str | PathLike[str]) -> Path:
    _require("path", path, str | PathLike, "a file name")
    return Path(path)


def _by_name(name: str, values: Any) -> dict[str, Any]:
    try:
        named = dict(values)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected values by name, such as a dict") from None
    for key in named:
        _require(name, key, str, "names as text")
    return named


def _number(name: str, value: Any) -> float:
    if isinstance(value, str):
        raise InputError(f"{name}: expected a number, not the text {quoted(value)}")
    try:
        return float(np.asarray(value).item())
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected a number, not {quoted(repr(value))[1:-1]}") from None
