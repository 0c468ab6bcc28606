"""Arrows and labels between boxes, each put where it is least in the way of those before it.

Points are complex numbers.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array

_BENDS = (0.0, 0.12, -0.12, 0.25, -0.25, 0.4, -0.4, 0.6, -0.6, 0.85, -0.85)
_SAMPLES = np.linspace(0, 1, 61)
_STUB = 0.8
_GAP = 0.05
_CLEARANCE = 0.11


class Box(NamedTuple):
    """`half` is the way from the centre to the upper right corner."""

    centre: complex
    half: complex

    def holds(self, points: Array, margin: float = 0.0) -> Array:
        offsets = points - self.centre
        is_inside: Array = np.abs(offsets.real) <= self.half.real + margin
        return is_inside & (np.abs(offsets.imag) <= self.half.imag + margin)

    def edge(self, direction: complex) -> complex:
        """Where a ray from the centre leaves the box."""
        reach = max(abs(direction.real) / self.half.real, abs(direction.imag) / self.half.imag)
        return self.centre + direction / reach


class Arrow(NamedTuple):
    points: Array
    label: Box | None = None


class Sheet:
    """What has been drawn so far."""

    def __init__(self, boxes: Iterable[Box]) -> None:
        self.boxes = list(boxes)
        self.labels: list[Box] = []
        self.ink: Array = np.empty(0, complex)

    def connect(self, source: Box, target: Box, size: complex, bend: float, side: complex) -> Arrow:
        """An arrow between boxes, as near that bend as is free, with its label on that side."""
        curves = [_curve(source, target, each) for each in _BENDS]
        costs = [8 * abs(each - bend) for each in _BENDS]
        return self._best(curves, costs, size, side)

    def stub(self, box: Box, size: complex, is_entering: bool, liked: complex) -> Arrow:
        """An arrow from or to the outside, with its label at the free end."""
        options = []
        for eighth in range(16):
            direction = complex(np.exp(1j * np.pi * eighth / 8))
            start = box.edge(direction)
            for length in (_STUB, 1.6 * _STUB):
                points = start + direction * (_GAP + length * _SAMPLES[::4])
                label = _beside(complex(points[-1]), direction, size)
                oddness = (0, 2.5, 1.5, 2.5)[eighth % 4] + abs(direction - liked) + 2 * length
                options.append((oddness, Arrow(points[::-1] if is_entering else points, label)))
        options.sort(key=lambda option: option[0])
        best = options[0][1]
        least = np.inf
        for oddness, arrow in options:
            if oddness < least and arrow.label:
                cost = oddness + self._line_cost(arrow.points) + self._label_cost(arrow.label)
                if cost < least:
                    best = arrow
                    least = cost
        return self._drawn(best)

    def point_at(self, source: Box, arrow: Arrow) -> Arrow:
        """An arrow from a box to the middle of another arrow."""
        curves = []
        costs = []
        for share in (0.5, 0.35, 0.65, 0.1, 0.84):
            i = round(share * (len(arrow.points) - 1))
            along = arrow.points[i + 1] - arrow.points[i - 1]
            for bend in (*_BENDS, 0.5, -0.5, 0.72, -0.72, 1.1, -1.1):
                curve = _curve(source, Box(complex(arrow.points[i]), 0.02 + 0.02j), bend)
                slant = abs(np.sin(np.angle((curve[-1] - curve[-2]) / along)))
                curves.append(curve)
                costs.append(3 * abs(bend) + 6 * abs(share - 0.5) + 10 * (1 - slant) ** 2)
        return self._best(curves, costs, spared=0.2)

    def _best(
        self,
        curves: list[Array],
        costs: list[float],
        size: complex = 0,
        side: complex = 0,
        spared: float = 0,
    ) -> Arrow:
        """Within the distance `spared` of its end, a curve may touch other lines."""
        best = Arrow(curves[0])
        least = np.inf
        for i in np.argsort(costs, kind="stable"):
            points = curves[i]
            if costs[i] >= least:
                break
            cost = costs[i] + self._line_cost(points, spared)
            if cost >= least:
                continue
            label = None
            if size:
                extra, label = self._label_for(points, size, side)
                cost += extra
            if cost < least:
                best = Arrow(points, label)
                least = cost
        return self._drawn(best)

    def _label_for(self, points: Array, size: complex, side: complex) -> tuple[float, Box]:
        options = []
        for share in (0.5, 0.38, 0.62, 0.27, 0.73):
            i = round(share * (len(points) - 1))
            along = complex(points[i + 1] - points[i - 1])
            for turn in (1j, -1j):
                normal = turn * along / abs(along)
                label = _beside(complex(points[i]), normal, size)
                cost = 4 * abs(share - 0.5) + 0.3 * (1 - (normal * side.conjugate()).real)
                cost += self._label_cost(label) + 30 * label.holds(points).any()
                options.append((cost, label))
        return min(options, key=lambda option: option[0])

    def _line_cost(self, points: Array, spared: float = 0) -> float:
        low = complex(points.real.min(), points.imag.min())
        high = complex(points.real.max(), points.imag.max())
        around = Box((low + high) / 2, (high - low) / 2)
        inner = points[3:-3]
        cost = 100.0 * sum(b.holds(inner, 0.08).any() for b in _meeting(around, self.boxes, 0.1))
        cost += 60 * sum(b.holds(points, 0.05).any() for b in _meeting(around, self.labels, 0.1))
        ink = self.ink[around.holds(self.ink, _CLEARANCE)]
        if len(ink):
            is_near = np.abs(points[:, None] - ink).min(axis=1) < _CLEARANCE
            is_near &= np.abs(points - points[-1]) >= spared
            cost += 12 * float(is_near.sum() * abs(points[1] - points[0]))
            cost += 4 * float(is_near[0]) + 4 * float(is_near[-1])
        return cost

    def _label_cost(self, label: Box) -> float:
        cost = 100.0 * len(_meeting(label, self.boxes + self.labels, 0.04))
        cost += 1.5 * len(_meeting(label, self.labels, 0.3))
        return cost + 30 if label.holds(self.ink, 0.03).any() else cost

    def _drawn(self, arrow: Arrow) -> Arrow:
        self.ink = np.concatenate([self.ink, arrow.points])
        if arrow.label:
            self.labels.append(arrow.label)
        return arrow


def _meeting(box: Box, others: list[Box], margin: float) -> list[Box]:
    return [
        other
        for other in others
        if abs((other.centre - box.centre).real) < (other.half + box.half).real + margin
        if abs((other.centre - box.centre).imag) < (other.half + box.half).imag + margin
    ]


def _beside(point: complex, direction: complex, size: complex) -> Box:
    """A label that just clears the line through `point` across `direction`."""
    half = size / 2
    reach = abs(direction.real) * half.real + abs(direction.imag) * half.imag
    return Box(point + direction * (reach + 0.07), half)


def _curve(source: Box, target: Box, bend: float) -> Array:
    """A parabola between the edges of two boxes. A positive bend is to the left of the way."""
    step = target.centre - source.centre
    control = source.centre + step / 2 + 1j * bend * step

    def at(t: Array) -> Array:
        points: Array = (1 - t) ** 2 * source.centre + 2 * t * (1 - t) * control
        return points + t**2 * target.centre

    fine = np.linspace(0, 1, 400)
    free = fine[~source.holds(at(fine), _GAP) & ~target.holds(at(fine), _GAP)]
    first, last = (free[0], free[-1]) if len(free) > 1 else (0.0, 1.0)
    return at(first + (last - first) * _SAMPLES)
