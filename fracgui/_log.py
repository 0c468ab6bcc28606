"""The log, and the exceptions that Python would only print and forget."""

import faulthandler
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any

from fracgui._folders import state_folder

_log = logging.getLogger("fracgui")


def log_path() -> Path:
    return state_folder() / "fracgui.log"


def start_log() -> None:
    _log.setLevel(logging.INFO)
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = _LogFile(log_path(), maxBytes=1 << 20, backupCount=1, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
        _log.addHandler(handler)


class _LogFile(RotatingFileHandler):
    """The log. A crash in native code writes every thread's Python stack into it too."""

    def _open(self) -> Any:
        stream = super()._open()
        faulthandler.enable(stream)
        return stream

    def close(self) -> None:
        faulthandler.disable()
        super().close()


@contextmanager
def logging_ignored_exceptions() -> Iterator[list[type[BaseException]]]:
    """Those of finalisers, callbacks, compiled libraries and threads. Their kinds are listed."""
    kinds: list[type[BaseException]] = []

    def hook(usual: Callable[[Any], object], event: Any) -> None:
        kinds.append(event.exc_type)
        _record("ignored exception", event.exc_value)
        usual(event)

    earlier = sys.unraisablehook, threading.excepthook
    sys.unraisablehook, threading.excepthook = (partial(hook, usual) for usual in earlier)
    try:
        yield kinds
    except Exception as error:  # nobody reads the standard error of a second process
        _record("unexpected exception", error)
        raise
    finally:
        sys.unraisablehook, threading.excepthook = earlier


def _record(what: str, error: BaseException | None) -> None:
    if not _log.handlers:  # without a window there is no log until something goes wrong
        start_log()
    _log.error(what, exc_info=error)
