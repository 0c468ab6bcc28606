"""What a system has beyond smooth Caputo equations, and who can cope with it.

Each analysis declares its `Support`. A feature that it does not name is refused, so a new one
cannot be ignored in silence.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from fracgui._dynamics.findings import Findings, Kind, note
from fracgui._dynamics.structure.dependence import depends_on_time
from fracgui._errors import InputError
from fracgui._model.switches import switched
from fracgui._solvers.system import FRACTAL_DIMENSION, System


class Feature(Enum):
    DISCRETE_TIME = "discrete time"
    LOCAL_TERM = "an operator with a local term"
    DELAYS = "delays"
    SWITCHES = "switches"
    TIME = "equations that depend on t"
    PHASES = "phases"
    VARYING_ORDER = "an order that varies"
    FRACTAL_DIMENSION = "a fractal dimension"

    def is_in(self, system: System, varied: Collection[str] = ()) -> bool:
        """Whether the system has it, for some values of the `varied` quantities."""
        model = system.model
        match self:
            case Feature.DISCRETE_TIME:
                return system.is_map
            case Feature.LOCAL_TERM:
                return not system.operator.is_plain
            case Feature.DELAYS:
                return bool(model.delays)
            case Feature.SWITCHES:
                return bool(switched(model.delayed_rates, model.inputs, ()).switches)
            case Feature.TIME:
                return depends_on_time(system, varied)
            case Feature.PHASES:
                return bool(system.phases)
            case Feature.VARYING_ORDER:
                return system.order_varies
            case Feature.FRACTAL_DIMENSION:
                return _is_fractal(system, varied)


def _is_fractal(system: System, varied: Iterable[str]) -> bool:
    """In any phase. A dimension of 1 counts if it is varied, or follows what is."""
    if not (system.ties.fractal_dimension or FRACTAL_DIMENSION in varied):
        return system.fractal_dimension != 1
    moved = {name: [system.value(name), 0.9 * system.value(name)] for name in varied}
    return any((stage.fractal_dimensions != 1).any() for stage in system.vary(moved)[1])


@dataclass(frozen=True)
class Support:
    """A feature that is `set_aside` is accepted, with a note on what is left out.

    All others that are not `handled` are refused, some of them with `reasons`.
    """

    handled: tuple[Feature, ...] = ()
    set_aside: Mapping[Feature, str] = field(default_factory=dict)
    reasons: Mapping[Feature, str] = field(default_factory=dict)

    def without(self, feature: Feature, reason: str) -> "Support":
        handled = tuple(each for each in self.handled if each != feature)
        return replace(self, handled=handled, reasons={**self.reasons, feature: reason})

    def refusal(self, system: System, varied: Collection[str] = ()) -> str:
        """Empty if the system is accepted."""
        if Feature.PHASES in self.set_aside:
            system = replace(system, phases=())
        for feature in Feature:
            is_accepted = feature in self.handled or feature in self.set_aside
            if not is_accepted and feature.is_in(system, varied):
                where = "" if feature.is_in(system) else " along its axes"
                reason = f": {self.reasons[feature]}" if feature in self.reasons else ""
                return f"it does not cover {feature.value}{where}{reason}"
        return ""

    def require(self, system: System, varied: Collection[str] = ()) -> None:
        if refusal := self.refusal(system, varied):
            raise InputError(refusal)

    def notes(self, system: System, varied: Collection[str] = ()) -> Findings:
        texts = (text for each, text in self.set_aside.items() if each.is_in(system, varied))
        return note(Kind.NOT_COVERED, *texts)


OF_RUNS = Support(
    (
        Feature.DISCRETE_TIME,
        Feature.LOCAL_TERM,
        Feature.DELAYS,
        Feature.SWITCHES,
        Feature.TIME,
        Feature.PHASES,
        Feature.VARYING_ORDER,
        Feature.FRACTAL_DIMENSION,
    )
)
"""What the solvers handle. They are listed, so that a new feature has to be added on purpose."""
