"""A cloud of points as an image."""

import math

import numpy as np

from fracgui._arrays import Array, Span
from fracgui._jit.decorators import lean_kernel
from fracgui._plots.description import Cloud


def opacity(cloud: Cloud, x: Span, y: Span, shape: tuple[int, int], dot: int) -> Array:
    """A cloud binned to [row, column] bytes, from the lowest y up, with dots `dot` pixels wide."""
    columns = shape[1]
    stride = 1 + len(cloud.x) // 3_000_000
    if stride % 2 == 0:  # which would hide half of a period 2
        stride += 1
    across, up = (np.require(values[::stride], float, ["C", "W"]) for values in (cloud.x, cloud.y))
    counts = np.zeros(shape, np.uint8)
    _count(across, up, np.array([x, y], float), counts)
    per_pixel = max(1.0, min(1e6, (x[1] - x[0]) / columns / cloud.width)) if cloud.width else 0.3
    strength = 255 * (1 - np.exp(-0.5 * np.arange(256) / per_pixel))
    looked_up = counts.tobytes().translate(strength.astype(np.uint8).tobytes())
    alpha = np.frombuffer(looked_up, np.uint8).reshape(shape)
    wide = min(columns, max(dot, math.ceil(columns * min(1, cloud.width / (x[1] - x[0])))))
    return _widen(_widen(alpha, dot).T, wide).T


def prepare_counting() -> None:
    """Have the kernel compiled or loaded now, by a thread that can wait for that."""
    opacity(Cloud(np.zeros(1), np.zeros(1)), (0, 1), (0, 1), (1, 1), 1)


@lean_kernel
def _count(x: Array, y: Array, spans: Array, counts: Array) -> None:
    """Up to 255 points in a cell. NaN fails every comparison, and so lies outside."""
    rows, columns = counts.shape
    left = spans[0, 0]
    bottom = spans[1, 0]
    across = columns / (spans[0, 1] - left)
    up = rows / (spans[1, 1] - bottom)
    for i in range(len(x)):
        column = (x[i] - left) * across
        row = (y[i] - bottom) * up
        if 0 <= column < columns and 0 <= row < rows:
            counts[int(row), int(column)] = min(counts[int(row), int(column)] + 1, 255)


def _widen(values: Array, size: int) -> Array:
    """The maximum over `size` neighbours along the first axis."""
    wide = values.copy(order="K")
    for shift in range(1, size // 2 + 1):
        np.maximum(wide[shift:], values[:-shift], out=wide[shift:])
        if 2 * shift < size:
            np.maximum(wide[:-shift], values[shift:], out=wide[:-shift])
    return wide
