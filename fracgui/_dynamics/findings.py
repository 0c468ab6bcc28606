"""What there is to say about a value."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Remedy:
    """Settings of the solver that would remove a warning, and the text of their button."""

    text: str
    solver: Mapping[str, Any]
