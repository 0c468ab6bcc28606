"""The one way in which this program compiles with numba."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import event
from numba.core.registry import CPUDispatcher

from fracgui._jit.cache import KernelCache
from fracgui._jit.modes import IS_CHECKED, IS_STOCK

_LEAN: dict[str, Any] = {}
if not IS_STOCK:  # which must work even if the internals that `compiler` imports are gone
    from fracgui._jit.compiler import LeanCompiler

    _LEAN = {"pipeline_class": LeanCompiler}

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "boundscheck": IS_CHECKED,
}
_REORDERING = {"reassoc", "contract"}

KERNELS: list[Any] = []
"""All that have been imported so far."""


def kernel(function: F) -> F:
    """Compile on first use, free of the GIL, and keep the machine code between starts."""
    return _cached(function)


def reducing_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, which lets LLVM vectorise them."""
    return _cached(function, fastmath=_REORDERING)


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so need not count references. It can take bundles."""
    return _cached(function, _nrt=False, **_LEAN)


def inlined(function: F) -> F:
    """A piece of a kernel, merged into its caller."""
    return _piece(function, forceinline=True)


def subroutine(function: F) -> F:
    """A piece of a kernel that stays a function of its own, which is quicker to compile."""
    return _piece(function, forceinline=False)


def reducing_subroutine(function: F) -> F:
    """One whose sums may be reordered."""
    return _piece(function, forceinline=False, fastmath=_REORDERING)


class _Piece(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """A constant argument does not make a version of its own."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def _piece(function: F, **options: object) -> F:
    options |= {**_OPTIONS, "nopython": True, "_nrt": False, "no_cpython_wrapper": True}
    return cast(F, _Piece(function, targetoptions=options, **_LEAN))


def _cached(function: F, **options: object) -> F:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = KernelCache(function)
    KERNELS.append(dispatcher)
    return cast(F, dispatcher)


def is_compiling() -> bool:
    """Whether a kernel is being compiled now, as opposed to read from the cache."""
    return _watcher.depth > 0 or KernelCache.is_waiting


class _Watcher(event.Listener):
    """It also makes garbage collections rare, which would take a tenth of the compiler's time."""

    depth = 0

    def on_start(self, _: object) -> None:
        if not self.depth:
            self._thresholds = gc.get_threshold()
            gc.set_threshold(100 * self._thresholds[0])
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if not self.depth:
            gc.set_threshold(*self._thresholds)


_watcher = _Watcher()
event.register("numba:compile", _watcher)
