"""A project carried inside a figure's metadata, as one word of ASCII."""

import base64
import binascii
import re
import zlib

from fracgui import _limits
from fracgui._errors import InputError

_MARK = "fracgui-project:"
_EMBEDDED = re.compile(_MARK.encode() + rb"([A-Za-z0-9_=-]+)")
_FIGURE_START = re.compile(rb"\x89PNG|%PDF|%!PS|(\xef\xbb\xbf)?\s*<(\?xml|svg)")


def pack(text: str) -> str:
    return _MARK + base64.urlsafe_b64encode(zlib.compress(text.encode())).decode()


def is_figure(content: bytes) -> bool:
    return _FIGURE_START.match(content) is not None


def unpack(figure: bytes) -> bytes:
    found = _EMBEDDED.search(figure.replace(b"\\\n", b""))  # PDF may wrap its strings
    if found is None:
        raise InputError("this figure carries no project; fracgui's own PNG, SVG and PDF files do")
    try:
        packed = base64.urlsafe_b64decode(found[1])
        content = zlib.decompressobj().decompress(packed, _limits.PROJECT_BYTES + 1)
    except (binascii.Error, zlib.error):
        raise InputError("the project inside this figure is damaged") from None
    _limits.require_within(len(content), _limits.PROJECT_BYTES, "bytes or more of project")
    return content
