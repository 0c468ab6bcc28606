"""The plot of eigenvalues beside the operator's stable region, or of roots if there are delays."""

import math

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.stability.assessment import Assessment
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.stability.criteria import STABLE
from fracgui._model.symbols import Symbol
from fracgui._plots.description import Area, Axis, Layer, Line, Plot, Points, Rule
from fracgui._solvers.system import System


def eigenvalue_plot(system: System, each: list[Assessment], only: int) -> Plot:
    """With unequal orders, or where the criteria do not apply, there is no region to draw."""
    layers, reach = _points(each, [one.eigenvalues for one in each], only)
    orders = each[0].orders if each else np.array(system.orders)
    across = up = (-reach, reach)
    if len(set(orders)) == 1 and not why_not_covered(system):
        order = float(orders[0])
        local, gain, kernel = map(float, system.operator.form(order, system.normalisation))
        beyond: list[Layer] = []
        if system.is_map:
            edge = _image_of_the_circle(kernel)
            edge = outline = edge / (local * edge + gain)
            across = (min(-reach, 1.08 * edge.real.min()), max(reach, 1.1 * edge.real.max()))
            height = max(reach, 1.1 * edge.imag.max())
            up = (-height, height)
        elif local:
            reach = max(reach, min(1.15 / local, 4 * reach))
            across = up = (-reach, reach)
            far = 50 * max(reach, 1 / local)
            edge, outline = _outside_the_lens(local, gain, kernel, far)
            ray = np.array([1 / local, far])
            beyond.append(Line(ray, np.zeros(2), None, 3, ("not covered",), sets_limits=False))
        else:
            turn = np.linspace(kernel * math.pi / 2, 2 * math.pi - kernel * math.pi / 2, 60)
            edge = outline = np.concatenate([[0], 50 * reach * np.exp(1j * turn), [0]])
        region = Area(outline.real, outline.imag, label=(f"stable at order {order:g}",))
        layers = [region, Line(edge.real, edge.imag, thin=True), *layers[:2], *beyond, *layers[2:]]
    return _plane(Symbol("xi"), across, up, layers)


def root_plot(system: System, each: list[Assessment], roots: list[Array], only: int) -> Plot:
    layers, reach = _points(each, roots, only)
    if system.is_map:
        reach = max(reach, 1.15)
        edge = np.exp(1j * np.linspace(0, 2 * math.pi, 361))
    else:
        edge = 50 * reach * np.array([1j, -1 + 1j, -1 - 1j, -1j, 1j])
    if not why_not_covered(system):
        region = Area(edge.real, edge.imag, label=("stable roots",))
        layers = [region, Line(edge.real, edge.imag, thin=True), *layers]
    return _plane(Symbol("z" if system.is_map else "s"), (-reach, reach), (-reach, reach), layers)


def _points(each: list[Assessment], numbers: list[Array], only: int) -> tuple[list[Layer], float]:
    """The two axes and the points, and how far the plot must reach to show them."""
    layers: list[Layer] = [Rule(0.0), Rule(0.0, vertical=False)]
    reach = 0.0
    for number, (one, values) in enumerate(zip(each, numbers, strict=True), 1):
        if only in (0, number) and len(values) and np.isfinite(values).all():
            reach = max(reach, np.abs(values).max())
            label = (Symbol("X", str(number)),)
            is_stable = one.verdict == STABLE
            layers.append(Points(values.real, values.imag, None, number, label, filled=is_stable))
    return layers, 1.15 * (reach or 1.0)


def _plane(
    letter: Symbol, across: tuple[float, float], up: tuple[float, float], layers: list[Layer]
) -> Plot:
    x = Axis(("Re ", letter), limits=across)
    y = Axis(("Im ", letter), limits=up)
    return Plot(x, y, tuple(layers), square=True)


def _image_of_the_circle(order: float) -> Array:
    """Under z(1 − 1/z)^γ."""
    turn = np.linspace(0, 2 * math.pi, 721)
    angle = order * math.pi / 2 + turn * (1 - order / 2)
    return np.abs(2 * np.sin(turn / 2)) ** order * np.exp(1j * angle)


def _outside_the_lens(local: float, gain: float, kernel: float, far: float) -> tuple[Array, Array]:
    """σ(iω) bounds a lens from 0 to 1/local. Returns that edge, and a polygon of all outside it."""
    powers = gain / local * np.geomspace(1e-6, 1e4, 600) * 1j**kernel
    upper = np.concatenate([[0], powers / (local * powers + gain), [1 / local]])
    lower = upper[::-1].conj()
    around = far * np.exp(1j * np.linspace(0, 2 * math.pi, 60))
    return np.concatenate([upper, lower]), np.concatenate([upper, around, lower])
