"""A project as a frozen value. Its fields are the keys of the file."""

from datetime import date
from typing import Annotated, Any, Literal

from msgspec import Meta, structs

from fracgui._analysis.registry import AnyAnalysis
from fracgui._analysis.time_series import TimeSeries
from fracgui._data.series import Series
from fracgui._plots.style import Style
from fracgui._solvers.settings import AtStart, Order, OrderAt, Phase, Solver
from fracgui._value import Value

Name = Annotated[str, Meta(min_length=1, max_length=200)]
Expression = Annotated[str, Meta(min_length=1)]
Amount = float | Expression
"""A number, or an expression in parameters."""
Orders = Order | Expression | dict[str, Order | Expression]


class ModelText(Value, frozen=True):
    """`draft` keeps text that does not parse yet; `signed` states may be negative."""

    operator: str
    equations: tuple[str, ...]
    meanings: dict[str, str] = {}
    signed: tuple[str, ...] = ()
    draft: tuple[str, ...] | None = None
    normalisation: Expression = "1"
    at_start: AtStart = "jump"
    order_at: OrderAt = "present"


class Variant(Value, frozen=True):
    """A parameter set or a pinned run. What it leaves out is taken from the project."""

    name: Name
    model: ModelText | None = None
    parameters: dict[str, Amount] = {}
    initial: dict[str, Amount] = {}
    orders: Orders | None = None
    initial_slopes: dict[str, float] | None = None
    solver: Solver | None = None
    phases: tuple[Phase, ...] | None = None
    fractal_dimension: Amount | None = None
    history: dict[str, Amount] | None = None


class Composite(Value, frozen=True):
    """Several analyses as the panels (a), (b), (c) of one figure."""

    name: Name
    panels: Annotated[tuple[str, ...], Meta(min_length=1, max_length=26)]
    columns: Annotated[int, Meta(ge=1, le=6)] = 2
    figure: Style = Style(width=180.0, height=120.0, font_size=9.0)


class Need(Value, frozen=True):
    """Case data that a project is for but may not carry: where it is, and how to import it."""

    name: Name
    source: str
    file: str = ""
    column: str = ""
    where: dict[str, str] = {}
    convert: Literal["", "daily", "increase", "cumulative"] = ""
    average: Annotated[int, Meta(ge=1, le=365)] = 1
    first: str = ""
    last: str = ""


class Claim(Value, frozen=True):
    """A published statement, and how to read the same figure off a result.

    It agrees if every printed number is within `tolerance` of the computed one. `reason`
    says why it differs, or why it cannot be checked if there is no `analysis`. A claim about
    chaotic runs is judged from several `starts`, which differ by rounding.
    """

    text: str
    printed: tuple[float | str, ...] = ()
    analysis: str = ""
    table: str = ""
    columns: tuple[str, ...] = ()
    where: dict[str, float | str | bool] = {}
    take: Literal["first", "last", "min", "max", "range", "all", "overlap"] = "first"
    tolerance: Annotated[float, Meta(ge=0)] = 0.0
    reason: str = ""
    starts: Annotated[int, Meta(ge=1, le=32)] = 1


class Project(Value, frozen=True, kw_only=True):
    title: str = ""
    citation: str = ""
    model: ModelText
    parameters: dict[str, Amount] = {}
    initial: dict[str, Amount]
    orders: Orders
    fractal_dimension: Amount = 1.0
    history: dict[str, Amount] = {}
    initial_slopes: dict[str, float] = {}
    solver: Solver = Solver()
    phases: tuple[Phase, ...] = ()
    analyses: tuple[AnyAnalysis, ...] = (TimeSeries(name="trajectory"),)
    figures: tuple[Composite, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    ranges: dict[str, tuple[float, float]] = {}
    sliders: tuple[str, ...] = ()
    presets: tuple[Variant, ...] = ()
    pinned: tuple[Variant, ...] = ()
    notes: Annotated[str, Meta(max_length=200_000)] = ""
    claims: tuple[Claim, ...] = ()
    start_date: date | None = None
    needs: tuple[Need, ...] = ()
    data: tuple[Series, ...] = ()

    def with_model(self, **keys: Any) -> "Project":
        return structs.replace(self, model=structs.replace(self.model, **keys))

    def with_solver(self, **keys: Any) -> "Project":
        return structs.replace(self, solver=structs.replace(self.solver, **keys))
