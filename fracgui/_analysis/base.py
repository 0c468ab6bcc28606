"""What every analysis is: settings as a frozen value, and a plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from fracgui._analysis.job import Plan, Result, amended, execute, execute_unchecked
from fracgui._analysis.study import Study
from fracgui._dynamics.features import Support
from fracgui._dynamics.findings import Findings, Kind, warn
from fracgui._dynamics.structure.variables import moved_by
from fracgui._errors import located, quoted
from fracgui._labels import quantities_text
from fracgui._plots.place import Place
from fracgui._plots.style import Style
from fracgui._value import Value, setting
from fracgui._watch import Watch, unwatched

Variable = Annotated[str, setting("Variable", "A state, a definition or an expression", "variable")]
ShowPinned = Annotated[bool, setting("Overlay pinned runs")]
RangeOf = Callable[[str, int], tuple[float, float, int]]
"""From a quantity and the points that are wanted, the ends and the points that suit it."""


class Analysis(Value, frozen=True, tag_field="type", kw_only=True):
    """A subclass gives a `tag`, a `TITLE`, its `SUPPORT`, its fields and `plan`."""

    TITLE: ClassVar[str]
    SUPPORT: ClassVar[Support] = Support()
    FURTHER_TITLES: ClassVar[tuple[str, ...]] = ()  # other uses with their own line in the menu
    SEARCHES: ClassVar[bool] = False  # whether `suggested` computes, and so needs a worker

    name: Annotated[
        str, setting("Name", "Also names the exported files", min_length=1, max_length=200)
    ]
    at: Annotated[
        dict[str, float],
        setting("Own values", "Used in this view in place of the sliders'", "quantity", more=True),
    ] = {}
    figure: Style = Style()
    place: Place | None = None

    @classmethod
    def suggested(cls, name: str, study: Study) -> "Analysis":
        """Settings that show something useful for this study. `name` is one of the titles."""
        return cls(name=name)

    @classmethod
    def support_of(cls, title: str) -> Support:
        """Of a new view under one of the titles."""
        return cls.SUPPORT

    def inputs(self, study: Study) -> Study:
        """The study as this analysis sees it. If it is unchanged, so is the result."""
        with located("at"):
            return replace(study, system=study.system.with_values(self.at))

    def check(self, study: Study) -> None:
        """Refuse settings that do not fit the study, quickly and before any work."""

    def seconds(self, study: Study) -> float:
        """A rough cost on one thread, where it can be large."""
        return 0.0

    def is_on_request(self, study: Study) -> bool:
        """Whether the window waits to be asked before it runs this again."""
        return False

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        raise NotImplementedError

    def coarser(self) -> "Analysis":
        """Settings that cost about a quarter, where that is possible."""
        return self

    def zoomed(self, span: tuple[float, float] | None) -> "Analysis":
        """Settings that recompute for a visible range of x, where that adds detail."""
        return self

    def varied(self) -> tuple[str, ...]:
        """The quantities that take several values in this view."""
        return ()

    def overridden(self) -> tuple[str, ...]:
        """The quantities that this view sets for itself, whatever their sliders say."""
        return (*self.at, *self.varied())

    def guesses(self, study: Study) -> Findings:
        """A warning, if the result rests on values that nobody has set."""
        if not study.guessed:
            return ()
        system = study.system
        own = moved_by(system, [*self.overridden(), *self.varied()])
        names = [name for name in study.guessed if moved_by(system, [name]) - own]
        text = (
            f"This rests on guessed values: {quantities_text(system, names)}. Set or confirm them."
        )
        return warn(Kind.GUESSED, text) if names else ()

    def needs_choices(self) -> bool:
        """Whether a new view opens with its settings, because it has axes or terms to choose."""
        return False

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> "Analysis":
        """After an edit: whatever now varies another quantity gets a range to suit it."""
        return self

    def admit(self, inputs: Study) -> None:
        """Refuse features that are not supported, and then settings that do not fit."""
        self.SUPPORT.require(inputs.system, self.varied())
        self.check(inputs)

    def prepared(self, study: Study) -> Study:
        """The checked inputs."""
        with located(f"analysis {quoted(self.name)}"):
            inputs = self.inputs(study)
            self.admit(inputs)
        return inputs

    def noted_plan(self, inputs: Study, watch: Watch) -> Plan[Any]:
        """The plan, with a note in its results on each feature that is set aside."""
        notes = self.SUPPORT.notes(inputs.system, self.varied())
        return amended(self.plan(inputs, watch), lambda result: result.noting(notes))

    def run(self, study: Study, threads: int | None = None, watch: Watch = unwatched) -> Result:
        return self.run_unchecked(study, threads, watch)[1]().detailed(watch)

    def run_unchecked(
        self, study: Study, threads: int | None, watch: Watch = unwatched
    ) -> tuple[Result, Callable[[], Result]]:
        """The result with all its numbers, and how to get it with all its warnings too."""
        inputs = self.prepared(study)
        place = f"analysis {quoted(self.name)}"
        inherited = (*warn(Kind.READING, *inputs.cautions), *self.guesses(study))
        with located(place):
            plan = self.noted_plan(inputs, unwatched)
            plan = amended(plan, lambda own: replace(own, findings=(*inherited, *own.findings)))
            result, check = execute_unchecked(plan, threads, watch)

        def checked() -> Result:
            with located(place):
                return execute(check, threads, watch) if check else result

        return result, checked
