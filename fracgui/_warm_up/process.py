"""Both ends of the process that compiles."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fracgui import _second_process
from fracgui._files import remove_orphans
from fracgui._jit.cache import KernelCache, kernel_folders, own_folder, remove_old_folders

COMMAND = "--compile-kernels"
_COMPLETE = "complete"
_BELOW_NORMAL = 0x4000  # a priority on Windows


@contextmanager
def in_background() -> Iterator[None]:
    """What is not finished by the end is taken up at the next start."""
    process = None
    if not any((folder / _COMPLETE).exists() for folder in kernel_folders()):
        with suppress(OSError):  # then kernels are compiled when they are first used
            own_folder().mkdir(parents=True, exist_ok=True)
            process = _second_process.start(
                COMMAND, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
            )
    try:
        yield
    finally:
        if process:
            process.kill()
            process.communicate()


def serve() -> int:
    """Compile until all is done, or until the standard input is closed."""
    if not os.access(own_folder(), os.W_OK) and own_folder().exists():
        return 1
    threading.Thread(target=_end_with_parent, daemon=True).start()

    from fracgui._warm_up.exercises import exercise_kernels, exercise_time_loop

    KernelCache.announces = True
    exercise_time_loop()
    KernelCache.announces = False  # nobody should wait for a process of low priority
    _lower_priority()
    exercise_kernels()
    (own_folder() / _COMPLETE).touch()
    remove_orphans(own_folder())
    remove_old_folders()
    return 0


def _end_with_parent() -> None:
    if sys.platform == "win32":  # a blocked read there can hold up the loading of libraries
        import _winapi

        with suppress(OSError):
            while True:
                _winapi.PeekNamedPipe(_winapi.GetStdHandle(_winapi.STD_INPUT_HANDLE), 0)
                threading.Event().wait(0.5)
    else:
        os.read(0, 1)
    os._exit(1)


def _lower_priority() -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL)
    else:
        os.nice(10)
