"""The one exception that stands for bad input."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

LARGEST_FLOAT = 1e308  # just short of where floats overflow
LARGEST_INTEGER = 1e18  # much larger ones do not fit in 64 bits


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def is_refused(action: Callable[[], object]) -> bool:
    try:
        action()
    except InputError:
        return True
    return False


def quoted(text: object, width: int = 60) -> str:
    """A user's text as it appears in a message: short, on one line and in quotes."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text)[:width])
    mark = '"' if "'" in shown else "'"
    if len(str(text)) > width:
        shown += "…"
    return mark + shown + mark


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or the list."""
    known = list(known)
    if close := get_close_matches(name[:100], known, n=1):
        return f"; did you mean {quoted(close[0])}?"
    if not known:
        return ""
    return f" (choose from {', '.join(known[:15])}{', …' if len(known) > 15 else ''})"
