"""Shading a solid by casting one ray per pixel."""

import math

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.decorators import inlined, kernel

_PARALLEL = 1e-9  # the least speed towards a wall, since it is divided by


def smoothed(inside: Array) -> Array:
    """A yes/no volume blurred so that its level 1/2 is a surface without steps."""
    field = inside.astype(np.float32)
    for axis in (0, 1, 2) * 2:
        padded = np.concatenate([field.take([0], axis), field, field.take([-1], axis)], axis)
        rows = np.moveaxis(padded, axis, 0)
        field = np.moveaxis((rows[:-2] + 2 * rows[1:-1] + rows[2:]) / 4, 0, axis)
    # Sheets one cell thick would be blurred away.
    return np.ascontiguousarray(np.where(inside, np.maximum(field, 0.52), np.minimum(field, 0.48)))


def light_on(field: Array, view: Array, reach: float, pixels: int) -> Array:
    """The light on the surface field[z, y, x] = 1/2 in the box [−1, 1]³; NaN beside it."""
    lamp = view.T @ np.array([-0.35, 0.55, 0.76])
    light = np.full((pixels, pixels), np.nan)
    _cast(field, np.ascontiguousarray(view), lamp, reach, light)
    return light


def prepare_casting() -> None:
    """Have the kernel compiled or loaded now, by a thread that can wait for that."""
    light_on(np.zeros((2, 2, 2), np.float32), np.eye(3), 1.0, 1)


@kernel
def _cast(field: Array, view: Array, lamp: Array, reach: float, light: Array) -> None:
    pixels = len(light)
    stride = 2 / max(field.shape)
    origin = np.empty(3)
    ray = -view[2]
    for row in range(pixels):
        for column in range(pixels):
            across = (2 * column + 1) / pixels - 1
            up = (2 * row + 1) / pixels - 1
            near = -9.0
            far = 9.0
            wall = 0
            for k in range(3):
                origin[k] = reach * (across * view[0, k] + up * view[1, k])
                speed = ray[k] if abs(ray[k]) > _PARALLEL else _PARALLEL
                enter = -origin[k] / speed - 1 / abs(speed)
                leave = 1 / abs(speed) - origin[k] / speed
                if enter > near:
                    near = enter
                    wall = k
                far = min(far, leave)
            depth = near
            before = 0.0
            while depth < far:
                x = origin[0] + depth * ray[0]
                y = origin[1] + depth * ray[1]
                z = origin[2] + depth * ray[2]
                level = _sample(field, x, y, z)
                if level >= 0.5 and depth == near:  # cut by the box
                    light[row, column] = 0.2 - 0.6 * lamp[wall] * math.copysign(1.0, ray[wall])
                    break
                if level >= 0.5:
                    back = stride * (level - 0.5) / (level - before)
                    x = x - back * ray[0]
                    y = y - back * ray[1]
                    z = z - back * ray[2]
                    light[row, column] = 0.2 + 0.7 * _facing(field, x, y, z, 1.5 * stride, lamp)
                    break
                depth = depth + (stride if level > 0 else 2 * stride)
                before = level


@inlined
def _facing(field: Array, x: float, y: float, z: float, h: float, lamp: Array) -> float:
    nx = _sample(field, x - h, y, z) - _sample(field, x + h, y, z)
    ny = _sample(field, x, y - h, z) - _sample(field, x, y + h, z)
    nz = _sample(field, x, y, z - h) - _sample(field, x, y, z + h)
    length = math.sqrt(nx * nx + ny * ny + nz * nz) + 1e-12
    return max(0.0, float(nx * lamp[0] + ny * lamp[1] + nz * lamp[2]) / length)


@inlined
def _cell(place: float, count: int) -> tuple[int, int, float]:
    position = min(max((place + 1) / 2, 0.0), 1.0) * (count - 1)
    low = int(position)
    return low, min(low + 1, count - 1), position - low


@inlined
def _sample(field: Array, x: float, y: float, z: float) -> float:
    i0, i1, u = _cell(x, field.shape[2])
    j0, j1, v = _cell(y, field.shape[1])
    k0, k1, w = _cell(z, field.shape[0])
    total = 0.0
    for k, share in ((k0, 1 - w), (k1, w)):
        front = field[k, j0, i0] * (1 - u) + field[k, j0, i1] * u
        back = field[k, j1, i0] * (1 - u) + field[k, j1, i1] * u
        total += share * (front * (1 - v) + back * v)
    return total
