"""The flows of a model as boxes and arrows."""

import re

import numpy as np

from fracgui._analysis.flow_diagram.placement import placed
from fracgui._analysis.flow_diagram.routing import Arrow, Box, Sheet
from fracgui._arrays import Array
from fracgui._dynamics.compartments.routes import Route
from fracgui._labels import Label, expression_label
from fracgui._model.symbols import GREEK, Symbol
from fracgui._plots.description import Area, Axis, Caption, Colour, Layer, Line, Plot
from fracgui._watch import Watch

_TYPE = 0.3  # the height of an arrow's label; a box is 1 wide
_NAME_TYPE = 0.42
_BOX_HEIGHT = 0.76
_ROW_PITCH = 2.5
_LEAST_GAP = 1.4
_WIDEST_LABEL = 3.6
_LEAST_WIDTH = 9.0  # of the picture, so that a small model is not blown up
MOST_INFLUENCES = 8


def influences_in(routes: list[Route]) -> list[tuple[int, Route]]:
    return [(driver, route) for route in routes for driver in sorted(route.drivers)]


def picture(
    states: tuple[str, ...],
    routes: list[Route],
    infected: list[int],
    first: list[int],
    with_influences: bool,
    watch: Watch,
) -> Plot:
    """The `first` states go to the left."""
    labels, notes = _labels(routes)
    boxes = _boxes(states, routes, labels, first, watch)
    sheet = Sheet(boxes)
    layers: list[Layer] = []
    for i, box in enumerate(boxes):
        layers += _box_layers(box, states[i], 1 if i in infected else 0)
    pairs = {(route.start, route.target) for route in routes}
    arrows: dict[Route, Arrow] = {}
    for route in sorted(routes, key=lambda route: _turn(route, boxes)):
        watch(1.0)
        size = complex(_width(labels[route], _TYPE), 1.15 * _TYPE)
        has_return = (route.target, route.start) in pairs
        arrows[route] = _routed(sheet, route, size, has_return)
        layers += _arrow_layers(arrows[route], labels[route], "ink", route.maker is not None)
    influences = influences_in(routes)
    for driver, route in (
        influences if with_influences and len(influences) <= MOST_INFLUENCES else ()
    ):
        watch(1.0)
        layers += _arrow_layers(sheet.point_at(boxes[driver], arrows[route]), (), 1, dashed=True)
    return _framed(layers, sheet, notes)


def _turn(route: Route, boxes: list[Box]) -> tuple[bool, float]:
    """Short arrows are drawn first, and those to the outside take the room that is left."""
    if route.start is None or route.target is None:
        return True, 0.0
    return False, abs(boxes[route.start].centre - boxes[route.target].centre)


def _routed(sheet: Sheet, route: Route, size: complex, has_return: bool) -> Arrow:
    boxes = sheet.boxes
    if route.target is None:
        assert route.source is not None
        return sheet.stub(boxes[route.source], size, False, _outward(boxes, route.source))
    if route.start is None:
        return sheet.stub(boxes[route.target], size, True, -1)
    start = boxes[route.start]
    end = boxes[route.target]
    side = 0.4 + 0.9j
    if route.drivers:  # the label leaves the other side to the influences
        away = sum(end.centre - boxes[i].centre for i in route.drivers)
        side = 1j if away.imag > 0 else -1j
    return sheet.connect(start, end, size, 0.12 if has_return else 0.0, side)


def _outward(boxes: list[Box], state: int) -> complex:
    """Deaths point down, or up from the top row of several."""
    heights = [box.centre.imag for box in boxes]
    return 1j if min(heights) < heights[state] == max(heights) else -1j


def term_label(text: str) -> Label:
    """As in print, with no sign between letters that are multiplied."""
    parts = expression_label(re.sub(r"\^2\b(?!\.)", "²", text))
    label: list[str | Symbol] = []
    for before, part, after in zip(("", *parts), parts, (*parts[1:], ""), strict=False):
        is_exponent = len(label) > 1 and label[-2] == "^"
        is_plain_left = isinstance(before, Symbol) or not before[-1:].isalpha()
        is_plain_right = isinstance(after, Symbol) or after == "("
        if not (part == "·" and is_plain_left and is_plain_right and not is_exponent):
            label.append(part)
    return tuple(label)


def _labels(routes: list[Route]) -> tuple[dict[Route, Label], list[Label]]:
    """A long term gets a letter, and a line under the picture."""
    labels = {}
    notes: list[Label] = []
    for route in routes:
        labels[route] = label = term_label(route.text)
        if _width(label, _TYPE) > _WIDEST_LABEL:
            labels[route] = (Symbol("F", str(len(notes) + 1)),)
            shown = label if len(label) < 90 else (*label[:80], " …")
            notes.append((*labels[route], " = ", *shown))
    return labels, notes


def _width(label: Label, height: float) -> float:
    def letters(part: str | Symbol) -> float:
        if isinstance(part, str):
            return sum(0.4 if c in " ()/·,." else 0.65 for c in part)
        base, subscript = (GREEK.get(text, text) for text in part)
        return (0.75 if base.isupper() or base in "mw" else 0.6) * len(base) + 0.5 * len(subscript)

    return height * sum(map(letters, label))


def _boxes(
    states: tuple[str, ...],
    routes: list[Route],
    labels: dict[Route, Label],
    first: list[int],
    watch: Watch,
) -> list[Box]:
    moves = {
        (route.start, route.target): _width(labels[route], _TYPE) + _room_for_influences(route)
        for route in routes
        if route.start is not None and route.target is not None
    }
    ties = [(i, route.target) for i, route in influences_in(routes) if route.target is not None]
    entered = {r.text: r.target for r in routes if r.source is not None and r.target is not None}
    for route in routes:  # a counter of cases stands by the state whose cases it counts
        if route.source is None and route.target is not None and route.text in entered:
            ties += [(entered[route.text], route.target)] * 3
    cells = placed(len(states), list(moves), ties, first, watch)
    width = max(1.0, *(_width(expression_label(state), _NAME_TYPE) + 0.3 for state in states))
    gaps = np.full(cells[:, 0].max() + 1, _LEAST_GAP if moves else 2 * _LEAST_GAP)
    for (source, target), label in moves.items():
        left, right = sorted(cells[[source, target], 0])
        if right - left <= 1:
            gaps[left] = max(gaps[left], label + 0.6)
    lefts = np.concatenate([[0], np.cumsum(gaps + width)])
    half = complex(width, _BOX_HEIGHT) / 2
    return [Box(complex(lefts[column], -_ROW_PITCH * row), half) for column, row in cells]


def _room_for_influences(route: Route) -> float:
    return 0.9 if len(route.drivers) > 1 else 0.0


def _box_layers(box: Box, name: str, colour: int) -> list[Layer]:
    radius = 0.12
    corners = []
    for quarter, (x, y) in enumerate(((1, 1), (-1, 1), (-1, -1), (1, -1))):
        centre = box.centre + complex(x * (box.half.real - radius), y * (box.half.imag - radius))
        corners.append(
            centre + radius * np.exp(0.5j * np.pi * np.linspace(quarter, quarter + 1, 6))
        )
    outline = np.concatenate([*corners, corners[0][:1]])
    return [
        Area(outline.real, outline.imag, colour=colour),
        Line(outline.real, outline.imag, colour=colour),
        Caption(box.centre.real, box.centre.imag, expression_label(name), height=_NAME_TYPE),
    ]


def _arrow_layers(arrow: Arrow, label: Label, colour: Colour, dashed: bool) -> list[Layer]:
    points = arrow.points
    tip = points[-1]
    length = 0.2 if label else 0.15
    shaft = points[: np.flatnonzero(np.abs(points - tip) > length).max(initial=0) + 1]
    way = (tip - shaft[-1]) / abs(tip - shaft[-1])
    shaft = np.append(shaft, tip - 0.8 * length * way)
    head = tip - length * way * np.array([0, 1 + 0.36j, 1 - 0.36j])
    layers: list[Layer] = [
        Line(shaft.real, shaft.imag, colour=colour, dashed=dashed, thin=not label),
        Area(head.real, head.imag, colour=colour, solid=True),
    ]
    if arrow.label:
        layers.append(
            Caption(arrow.label.centre.real, arrow.label.centre.imag, label, height=_TYPE)
        )
    return layers


def _framed(layers: list[Layer], sheet: Sheet, notes: list[Label]) -> Plot:
    corners = [
        box.centre + sign * box.half for box in sheet.boxes + sheet.labels for sign in (1, -1)
    ]
    points: Array = np.concatenate([sheet.ink, corners])
    left = points.real.min()
    right = points.real.max()
    bottom = points.imag.min()
    for note in notes:
        bottom -= 1.8 * _TYPE
        layers.append(Caption(left, bottom + _TYPE / 2, note, (1, 0), height=_TYPE))
        right = max(right, left + _width(note, _TYPE))
    margin = max(0.2, (_LEAST_WIDTH - (right - left)) / 2)
    across = Axis(limits=(left - margin, right + margin))
    up = Axis(limits=(bottom - 0.2, points.imag.max() + 0.2))
    return Plot(across, up, tuple(layers), legend=False, square=True, framed=False)
