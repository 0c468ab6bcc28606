"""A progress bar for the command line. It shows only on a terminal."""

import sys
import threading
from typing import Any

from tqdm import tqdm

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
_AFTER_SECONDS = 0.3
_ROUNDING = 1e-9


class Progress:
    """One line, which is cleared at the end."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bar: Any = None
        self._text = ""

    def begin(self, text: str) -> None:
        """Start a new bar, with its own estimate of the time left."""
        self.close()
        self._text = text
        if sys.stderr is not None and sys.stderr.isatty():
            self._bar = tqdm(
                desc=text,
                total=1,
                bar_format=_FORMAT,
                leave=False,
                delay=_AFTER_SECONDS,
                miniters=0,
                smoothing=0,
            )

    def show(self, fraction: float, part: object = None) -> None:
        """A `Watch`. Going back, as the check of a result does, starts the estimate again."""
        with self._lock:
            if self._bar is not None and fraction < self._bar.n - _ROUNDING:
                self.begin(self._text)
            if self._bar is not None:
                self._bar.update(max(0, min(fraction, 1 - _ROUNDING) - self._bar.n))

    def print(self, line: str) -> None:
        """A line of the standard output, above the bar."""
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            print(line, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
