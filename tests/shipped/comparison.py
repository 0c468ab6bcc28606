"""Whether two folders hold the same results.

At one level of processor both programs run the same machine code, and files are equal to the byte.
The margins leave room for other rounding: at another level, or where a library reorders a sum.
"""

import re
import zlib

import numpy as np
from PIL import Image, ImageSequence

# A last digit moves a minimum by the square root of the machine's precision, 1.5e-8.
RELATIVE = 1e-7
# Residuals that should be zero, of quantities up to a thousand.
ABSOLUTE = 1e-12
# Of 255: an edge that moves by a rounding error changes a pixel's shade by one step.
SHADES = 1

_NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")


def assert_same_files(found, expected):
    names = _files_in(expected)
    assert names and _files_in(found) == names
    for name in names:
        try:
            _assert_same_file(found / name, expected / name)
        except AssertionError as error:
            raise AssertionError(f"{found / name} differs from {expected / name}") from error


def _files_in(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def _assert_same_file(found, expected):
    if found.read_bytes() == expected.read_bytes():
        return
    if found.suffix in (".png", ".gif"):
        np.testing.assert_allclose(_frames(found), _frames(expected), rtol=0, atol=SHADES)
        return
    ours, theirs = (_NUMBER.split(_text(path)) for path in (found, expected))
    np.testing.assert_equal(ours[::2], theirs[::2])
    numbers = (np.array(parts[1::2], float) for parts in (ours, theirs))
    np.testing.assert_allclose(*numbers, rtol=RELATIVE, atol=ABSOLUTE)


def _frames(path):
    with Image.open(path) as image:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(image)]
    return np.array(frames, np.int16)


def _text(path):
    """Of a PDF, its drawing commands and fonts."""
    content = path.read_bytes()
    if path.suffix == ".pdf":
        streams = re.findall(rb">>\nstream\n(.*?)\nendstream", content, re.DOTALL)
        assert streams
        content = b"".join(map(zlib.decompress, streams))
    return content.decode("latin-1")
