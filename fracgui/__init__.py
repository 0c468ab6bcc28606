"""A laboratory for fractional-order dynamical systems.

The public API is the names in `__all__`. Every module that starts with `_` is private.
"""

from typing import TYPE_CHECKING, Any

from fracgui._errors import InputError
from fracgui._version import VERSION as __version__

if TYPE_CHECKING:
    from fracgui._api import Project, Result, example, load

__all__ = ["InputError", "Project", "Result", "__version__", "example", "load"]


def __getattr__(name: str) -> Any:
    """The API is loaded on first use, so that the command line starts without it."""
    if name in __all__:
        from fracgui import _api

        return getattr(_api, name)
    raise AttributeError(f"module 'fracgui' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
