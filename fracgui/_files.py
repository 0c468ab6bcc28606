"""Reading text in whatever encoding it was saved, and writing without risk to what is there."""

import codecs
import glob
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fracgui import _limits
from fracgui._errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 gb18030 big5 cp932 cp949".split()
_ORPHAN_SECONDS = 600  # a file that is still being written has changed since
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONE_ACCENTS = 1.4  # bytes in the mean run beyond ASCII; other scripts have whole words there
_BYTES_PER_ZERO = 8  # at most, in UTF-16, where every digit and separator has one


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as stream:
            _limits.require_within(os.fstat(stream.fileno()).st_size, limit, "bytes")
            content = stream.read(limit + 1)  # a pipe has no size until it is read
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    _limits.require_within(len(content), limit, "bytes")
    return content


def detect_encoding(content: bytes) -> str:
    """The encoding that a file marks, else UTF-8 if it is that, else the likeliest code page."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    if head.count(0) > len(head) // _BYTES_PER_ZERO:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for first in range(0, len(content), 1 << 20):
            decoder.decode(content[first : first + (1 << 20)], first + (1 << 20) >= len(content))
    except UnicodeDecodeError:
        return _code_page(content[max(first - 4, 0) :][: 2 << 20])
    return "utf-8"


def _code_page(content: bytes) -> str:
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:300])
    # Accents that stand alone among ASCII letters are Western; detectors do badly on so little.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) < _LONE_ACCENTS * len(runs) and not re.search(
        rb"[\x81\x8d\x8f\x90\x9d]", sample
    ):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def decode(content: bytes) -> str:
    encoding = detect_encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise InputError(
            f"byte {error.start} is not {encoding} text; is this a text file?"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once everything is on the disk."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    remove_orphans(target.parent, target.name[:40])
    try:
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise PermissionError(0, "it is read-only")
        try:
            with scratch.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            if os.path.lexists(scratch):
                scratch.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def remove_orphans(folder: Path, name: str | None = None) -> None:
    """Scratch files that a killed process left when it wrote the file `name`, or any file."""
    pattern = f".{'*' if name is None else glob.escape(name)}.{'[0-9a-f]' * 8}.part"
    with suppress(OSError):
        for path in folder.glob(pattern):
            if time.time() - path.stat().st_mtime > _ORPHAN_SECONDS:
                path.unlink()


def safe_name(text: str) -> str:
    """A user's text as one file name that is valid, and no path, on every system."""
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]', "_", text)
    name = name.encode()[:180].decode(errors="ignore")
    name = re.sub(r"^[. ]+|[. ]+$", lambda dots: "_" * len(dots[0]), name) or "_"
    return f"_{name}" if _DEVICES.fullmatch(name) else name
