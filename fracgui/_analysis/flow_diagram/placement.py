"""Boxes on a grid, such that arrows are short, run to the right, and cross little."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.compartments.contacts import reached
from fracgui._watch import Watch

Link = tuple[int, int]

_MOST_COLUMNS = 6
_MOVES = 400  # of one box each, in the search for a better arrangement
_MOST_SEARCHED_LINKS = 70
_HAIR = 0.01  # far below any real difference of places or costs
_BLOCKING = 0.1  # the squared distance from an arrow within which a box is in its way


def placed(
    count: int, arrows: Sequence[Link], ties: Sequence[Link], first: Sequence[int], watch: Watch
) -> Array:
    """[box, (column, row)]. Boxes with `ties` are kept near, and the `first` go to the left."""
    forward = _without_returns(count, arrows, first)
    cells = _in_layers(count, forward, ties, first)
    pairs = list(dict.fromkeys([*forward, *(a for a in arrows if a[::-1] not in forward)]))
    if count > 2 and 0 < len(pairs) <= _MOST_SEARCHED_LINKS:
        cells = _improved(cells, _Cost(pairs, len(forward), ties), watch)
    return np.column_stack([np.unique(line, return_inverse=True)[1] for line in cells.T])


def _without_returns(count: int, arrows: Sequence[Link], first: Sequence[int]) -> list[Link]:
    """The arrows that close no cycle, taken breadth first from the first boxes."""
    leaving: dict[int, list[int]] = defaultdict(list)
    for source, target in arrows:
        leaving[source].append(target)
    kept: dict[int, set[int]] = defaultdict(set)
    forward = []
    seen: set[int] = set()
    for root in (*first, *range(count)):
        waiting = [] if root in seen else [root]
        seen.add(root)
        for source in waiting:  # which grows
            for target in leaving[source]:
                if source not in reached([target], kept):
                    kept[source].add(target)
                    forward.append((source, target))
                if target not in seen:
                    seen.add(target)
                    waiting.append(target)
    return forward


def _in_layers(
    count: int, forward: list[Link], ties: Sequence[Link], first: Sequence[int]
) -> Array:
    """Each population in rows of its own, by stage. A long chain turns back at the edge."""
    stages = [0] * count
    neighbours: dict[int, set[int]] = defaultdict(set)
    for _ in range(count):
        for source, target in forward:
            stages[target] = max(stages[target], stages[source] + 1)
    for source, target in forward:
        neighbours[source].add(target)
        neighbours[target].add(source)
    for source, target in ties:
        if target not in neighbours:
            stages[target] = stages[source]
    cells = np.zeros((count, 2), int)
    done: set[int] = set()
    top = 0
    for root in (*first, *range(count)):
        members = sorted(reached([root], neighbours) - done, key=stages.__getitem__)
        filled: Counter[int] = Counter()
        for box in members:
            turn, place = divmod(stages[box], _MOST_COLUMNS)
            column = _MOST_COLUMNS - 1 - place if turn % 2 else place
            row = max(filled[column], turn)
            cells[box] = column, top + row
            filled[column] = row + 1
        top += max(filled.values(), default=0)
        done.update(members)
    return cells


class _Cost:
    """How badly each of many arrangements [arrangement, box, 2] reads."""

    def __init__(self, arrows: list[Link], forward: int, ties: Sequence[Link]) -> None:
        self._sources, self._targets = np.array(arrows).T
        self._forward = forward
        self._ties = np.array(ties, int).reshape(-1, 2).T

    def __call__(self, cells: Array) -> Array:
        z = (cells[..., 0] + 1j * cells[..., 1]).astype(np.complex64)
        starts = z[:, self._sources]
        steps = z[:, self._targets] - starts
        cost = np.abs(steps) + np.where(steps.real * steps.imag != 0, 0.3, 0)
        along = steps.real[:, : self._forward]
        cost[:, : self._forward] += np.select([along < 0, along == 0], [1.2, 0.6])
        cost[:, self._forward :] *= 0.3  # a return may arch over the chain
        # Each box as each arrow sees it: from 0 to 1 along it, and to one side.
        seen = (z[:, None] - starts[..., None]) * steps.conj()[..., None]
        squares = (np.abs(steps) ** 2)[..., None]
        is_between = (seen.real > _HAIR) & (seen.real < squares - _HAIR)
        blocked = is_between & (seen.imag**2 < _BLOCKING * squares)
        detours = blocked.any(axis=2) * np.where(
            np.arange(len(self._sources)) < self._forward, 1.8, 0.3
        )
        parts = seen.imag[:, :, self._sources] * seen.imag[:, :, self._targets] < 0
        crossings = (parts & parts.transpose(0, 2, 1)).sum(axis=(1, 2)) / 2
        apart = z[:, self._ties[0]] - z[:, self._ties[1]]
        tied = (np.abs(apart.real) + 0.8 * np.abs(apart.imag)).sum(axis=1)
        height = np.ptp(z.imag, axis=1)
        total: Array = cost.sum(axis=1) + detours.sum(axis=1) + 2.5 * crossings
        return total + 0.25 * tied + 0.4 * height


def _improved(cells: Array, cost: _Cost, watch: Watch) -> Array:
    """Simulated annealing, in which a box tries every cell near it at once."""
    random = np.random.default_rng(0)
    count = len(cells)
    best = cells
    least = cost(cells[None])[0]
    near = np.array([(column, row) for column in range(-2, 3) for row in range(-2, 3)])
    moves = min(_MOVES * (1 + count // 10), 10 * count**2)
    for move in range(moves):
        watch(move / moves)
        box = move % count
        places = cells[box] + near
        places = places[(places[:, 0] >= 0) & (places[:, 0] < _MOST_COLUMNS)]
        trials = np.repeat(cells[None], len(places), axis=0)
        trials[(trials == places[:, None]).all(axis=2)] = cells[box]  # an occupant swaps
        trials[:, box] = places
        costs = cost(trials)
        heat = 0.0 if move < 2 * count else 0.7 * max(0.0, 0.9 - move / moves)
        stays = (places == cells[box]).all(axis=1)
        choice = np.argmin(costs - heat * random.gumbel(size=len(costs)) - 0.001 * stays)
        cells = trials[choice]
        if costs[choice] < least - _HAIR:
            best = cells
            least = costs[choice]
    return best
