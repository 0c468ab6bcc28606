"""Keeping kernels' machine code between starts.

numba's own cache is tied to the paths of the sources and the executable, overlooks changes in what
a kernel calls, and runs damaged files. Here a folder is named for all that its code depends on,
and each file carries a checksum. A cache that fails costs a compilation, never an error.
"""

import hashlib
import logging
import os
import pickle
import re
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from fracgui._files import replacing
from fracgui._folders import SHIPPED_KERNELS, cache_folder
from fracgui._jit.modes import IS_CHECKED, IS_STOCK
from fracgui._processor import target
from fracgui._version import VERSION

SOURCES_FILE = "sources.txt"
"""In the built app, which has no sources to read, this holds their digest."""

_PACKAGE = Path(__file__).parent.parent
_COMPILES = re.compile(r"fracgui\._jit(\.decorators import (?!is_compiling\n)| import decorators)")
_IMPORT = re.compile(r"^\s*from fracgui\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_NUMBA_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_ENABLE_AVX", "NUMBA_OPT")  # which change the code
_CHECKSUM_BYTES = 32
_KEPT_SECONDS = 30 * 86_400
_NOTICE_SECONDS = 4
_log = logging.getLogger(__name__)


class KernelCache(NullCache):
    """One file for each set of argument types."""

    announces = False
    """Whether this process tells others what it is compiling, so that they wait for it."""

    is_waiting = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}".removeprefix("fracgui._")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # not `refresh`, which imports all that numba can compile
        notice = self._notice(sig)
        _wait_while_fresh(notice)
        for folder in kernel_folders():
            path = folder / self._file_name(sig)
            try:
                return CompileResult._rebuild(target_context, *pickle.loads(_verified(path)))
            except FileNotFoundError:
                continue
            except Exception:
                _log.info("%s cannot be used", path, exc_info=True)
        if self.announces:
            with suppress(OSError):
                notice.touch()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            content = zlib.compress(dumps(data._reduce()))
            own_folder().mkdir(parents=True, exist_ok=True)
            with replacing(own_folder() / self._file_name(sig)) as stream:
                stream.write(hashlib.sha256(content).digest() + content)
        except Exception:
            _log.info("the kernel cache cannot be written", exc_info=True)
        with suppress(OSError):
            self._notice(sig).unlink()

    def _notice(self, sig: Any) -> Path:
        return (own_folder() / self._file_name(sig)).with_suffix(".compiling")

    def _file_name(self, sig: Any) -> str:
        return f"{self._name}-{_digest(str(sig).encode())}.kernel"


def _wait_while_fresh(notice: Path) -> None:
    """An old notice is that of a process that was stopped, or is too slow to wait for."""
    try:
        while abs(time.time() - notice.stat().st_mtime) < _NOTICE_SECONDS:
            KernelCache.is_waiting = True
            time.sleep(0.02)
    except OSError:
        pass
    finally:
        KernelCache.is_waiting = False


def _verified(path: Path) -> bytes:
    whole = path.read_bytes()
    content = whole[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != whole[:_CHECKSUM_BYTES]:
        raise ValueError("it is damaged")
    return zlib.decompress(content)


def kernel_folders() -> tuple[Path, Path]:
    return SHIPPED_KERNELS / _folder_name(), own_folder()


def own_folder() -> Path:
    return cache_folder() / _folder_name()


def remove_old_folders() -> None:
    """Those of other versions, once nothing has been added to them for a month."""
    for folder in cache_folder().glob("kernels-*"):
        with suppress(OSError):
            if folder != own_folder() and time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(folder)


@cache
def _folder_name() -> str:
    is_built = getattr(sys, "frozen", False)
    sources = (SHIPPED_KERNELS / SOURCES_FILE).read_text() if is_built else sources_digest()
    tools = [tool.__version__ for tool in (numba, llvmlite, numpy)]
    machine = (sys.implementation.cache_tag, sys.platform, target())  # which also fixes LANES
    settings = (IS_CHECKED, IS_STOCK, *map(os.environ.get, _NUMBA_SETTINGS))
    digest = _digest(repr((sources, tools, machine, settings)).encode())
    return f"kernels-{VERSION}-{target().name}-{digest}"


def sources_digest(package: Path = _PACKAGE) -> str:
    """Of every file that has a kernel or a piece of one, and of all that those import.

    A kernel freezes the constants and the code that it uses, whichever file they come from.
    """
    texts = {
        _module(path.relative_to(package)): path.read_text(encoding="utf-8")
        for path in package.rglob("*.py")
    }
    waiting = [name for name, text in texts.items() if _COMPILES.search(text)]
    needed = set()
    while waiting:
        if (module := waiting.pop()) in texts and module not in needed:
            needed.add(module)
            waiting += _imported(texts[module])
    return _digest("".join(texts[module] for module in sorted(needed)).encode())


def _module(path: Path) -> str:
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def _imported(text: str) -> Iterator[str]:
    """Each source of an import, and each imported name too, since that may be a module."""
    for source, names in _IMPORT.findall(text):
        yield source
        for name in re.findall(r"\w+", names):
            yield f"{source}.{name}".strip(".")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
