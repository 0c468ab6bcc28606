"""The base of everything that is stored in a project file."""

from typing import Any

from msgspec import Meta, Struct


class Value(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Frozen, strict about unknown keys, and saved without its defaults."""


def setting(title: str, about: str = "", kind: str = "", more: bool = False, **limits: Any) -> Meta:
    """Describe a field, which is all that its settings form needs.

    `kind` picks the editor where the type does not: `variable`, `state`, `quantity` or `series`.
    Fields marked `more` are folded away at first.
    """
    return Meta(title=title, description=about, extra={"kind": kind, "more": more}, **limits)
