"""Everything that an analysis is given, apart from its own settings."""

from dataclasses import dataclass, field
from datetime import date

from fracgui._arrays import Array
from fracgui._data.series import Series
from fracgui._dynamics.subject import Subject
from fracgui._errors import InputError, quoted, suggestion
from fracgui._model.symbols import Symbol
from fracgui._plots.description import Axis
from fracgui._solvers.system import System


@dataclass(frozen=True)
class Study(Subject):
    pinned: tuple[tuple[str, System], ...] = ()
    series: tuple[Series, ...] = ()
    epoch: date | None = None
    awaited: tuple[str, ...] = ()  # series that the user has been asked for
    cautions: tuple[str, ...] = field(default=(), compare=False)  # on how the text was read
    guessed: tuple[str, ...] = field(default=(), compare=False)  # quantities that nobody has set
    deciding_guesses: tuple[str, ...] = ()  # those that change a result, so they are compared

    def time_axis(self, limits: tuple[float, float] | None = None) -> Axis:
        letter = Symbol("n" if self.system.is_map else "t")
        return Axis(("date",) if self.epoch else (letter,), limits=limits, epoch=self.epoch)

    def observations(self, name: str) -> tuple[Array, Array]:
        """A series in model time."""
        for series in self.series:
            if series.name == name:
                return series.arrays(self.epoch)
        known = suggestion(name, (series.name for series in self.series))
        raise InputError(
            f"the project has no series {quoted(name)}"
            + (known or "; add it with Data ▸ Import case data")
        )
