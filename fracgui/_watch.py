"""How long work reports its progress, and is cancelled."""

import os
from typing import Any, Protocol


class Cancelled(Exception):
    """Raised by a `Watch` when the work is no longer wanted."""


class Watch(Protocol):
    """A chunk calls this every few milliseconds, with its progress and what it has so far."""

    def __call__(self, fraction: float, part: Any = None) -> None: ...


def unwatched(fraction: float, part: Any = None) -> None:
    """The watch of work that nobody follows or cancels."""


def silent(watch: Watch, fraction: float = 0.0) -> Watch:
    """A watch for an inner step: it can be cancelled, but reports nothing of its own."""

    def check(_: float, part: Any = None) -> None:
        watch(fraction)

    return check  # type: ignore[return-value]


def available_threads() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
