"""Where a run with controls is sampled.

There is a node on every step. A phase has two, one for each side, so that the right sides and the
controls can jump there. Wherever the memory starts afresh there is a further *entry* node, which
holds the state before a local term has moved it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._solvers.rounding import snapped
from fracgui._solvers.system import Stage, System

ENTRY, CLOSING, OPENING, INNER = range(4)
"""A closing node has a step behind it, an opening one a step ahead, and an inner one both."""


class Bracket(NamedTuple):
    """The nodes on either side of some places, and the share of the later one."""

    earlier: Array
    later: Array
    share: Array


@dataclass(frozen=True, eq=False)
class Nodes:
    """Each array has an entry per node. A *place* is a time in steps from the start."""

    stages: list[Stage]
    stage_numbers: Array
    places: Array
    kinds: Array
    t: Array

    @property
    def has_step_behind(self) -> Array:
        return np.isin(self.kinds, (CLOSING, INNER))

    @property
    def has_step_ahead(self) -> Array:
        return np.isin(self.kinds, (OPENING, INNER))

    def by_stage(self, values: list[Array]) -> Array:
        """From an array [1, ...] for each stage to [node, ...]."""
        return np.concatenate(values)[self.stage_numbers]

    def bracket(self, places: Array, before: Array | bool) -> Bracket:
        """A place with several nodes gets the first if it is `before` a jump, else the last."""
        places = np.clip(snapped(places), 0, self.places[-1])
        last_up_to = np.searchsorted(self.places, places, side="right") - 1
        first_from = np.searchsorted(self.places, places, side="left")
        share = places % 1
        on_node = np.where(before, first_from, last_up_to)
        return Bracket(
            np.where(share == 0, on_node, last_up_to),
            np.where(share == 0, on_node, first_from),
            share,
        )

    def interpolated(self, values: Array, places: Array, before: Array | bool) -> Array:
        """From values[node, column] to [place, column], along straight lines."""
        earlier, later, share = self.bracket(places, before)
        return values[earlier] + share[:, None] * (values[later] - values[earlier])


def nodes_of(system: System) -> Nodes:
    """For a system with a fixed step."""
    stages = [stage for stage in system.vary({})[1] if stage.first < system.steps]
    lasts = [*(stage.first for stage in stages[1:]), system.steps]
    places = []
    kinds = []
    for stage, last in zip(stages, lasts, strict=True):
        entry = [stage.first] if stage.restarts else []
        places.append(np.r_[entry, stage.first : last + 1].astype(np.int64))
        inner = np.full(last - stage.first - 1, INNER)
        kinds.append(np.r_[[ENTRY] * len(entry), OPENING, inner, CLOSING].astype(np.int64))
    numbers = np.repeat(np.arange(len(stages)), [len(each) for each in places])
    joined = np.concatenate(places)
    return Nodes(stages, numbers, joined, np.concatenate(kinds), system.time_at(joined) * 1.0)
