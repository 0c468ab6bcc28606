"""A model and its costs, with the controls as inputs.

The inputs are the states, the controls, and then the delayed values of either. The outputs are
the right sides, the running cost and the final cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._model.delays import Delay, with_inputs
from fracgui._model.derivative import jacobian
from fracgui._model.model import Model, written_out
from fracgui._model.native import Program
from fracgui._model.notation.lines import Reading, read_lines
from fracgui._model.parser import parse_expression
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, names_in, substitute


@dataclass(frozen=True, eq=False)
class Equations:
    """`shown` are further expressions of the same inputs. A delay's `state` may be a control."""

    model: Model
    controls: tuple[str, ...]
    outputs: tuple[Node, ...]
    shown: tuple[Node, ...]
    delays: tuple[Delay, ...]

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.model.states, *self.controls, *(delay.name for delay in self.delays))

    @cached_property
    def parameter_indices(self) -> list[int]:
        """Of the parameters that are not controls."""
        return [i for i, name in enumerate(self.model.parameters) if name not in self.controls]

    def compiled(self, roots: Sequence[Node]) -> Program:
        parameters = [self.model.parameters[i] for i in self.parameter_indices]
        return Program(roots, self.inputs, parameters)

    @cached_property
    def program(self) -> Program:
        return self.compiled(self.outputs)

    @cached_property
    def shown_program(self) -> Program:
        return self.compiled(self.shown)

    @cached_property
    def lags_program(self) -> Program:
        """It takes no inputs, and all the model's parameters."""
        return Program([delay.lag for delay in self.delays], (), self.model.parameters)

    @cached_property
    def slopes(self) -> tuple[Program, Array]:
        """The ∂output/∂input that are not plainly zero, and the output and input of each."""
        entries = jacobian(self.outputs, self.inputs)
        kept = [k for k, entry in enumerate(entries) if not entry.equals(0)]
        places = np.column_stack(np.divmod(np.array(kept, np.int64), len(self.inputs)))
        return self.compiled([entries[k] for k in kept]), places


@lru_cache(maxsize=16)
def equations_of(
    model: Model, controls: tuple[str, ...], cost: str, final_cost: str, shown: tuple[str, ...]
) -> Equations:
    """A control may be delayed by itself, as `u(t - tau)`, or within a definition."""
    known = set(map(symbol, model.states + model.definitions + model.tied + model.parameters))
    timed = _following(model, controls)
    rates, definitions = written_out(reading_with(model, controls).statements, timed)
    others = [parse_expression(text, known) for text in (cost, final_cost, *shown)]
    ties = dict(zip(map(symbol, model.tied), model.tied_values, strict=True))
    written = substitute([*rates, *substitute(others, definitions)], ties)
    roots, delays = with_inputs(written, model.states + controls)
    count = len(model.states) + 2
    return Equations(model, controls, tuple(roots[:count]), tuple(roots[count:]), tuple(delays))


@lru_cache(maxsize=16)
def reading_with(model: Model, controls: tuple[str, ...]) -> Reading:
    """The model's text, read with the knowledge that the controls are functions of time."""
    return read_lines(model.lines, controls=_following(model, controls))


def _following(model: Model, controls: tuple[str, ...]) -> set[Symbol]:
    """The controls, and the parameters that are tied to them."""
    own = set(map(symbol, controls))
    return own | {
        symbol(name)
        for name, value in zip(model.tied, model.tied_values, strict=True)
        if any(symbol(leaf.name) in own for leaf in names_in([value]))
    }
