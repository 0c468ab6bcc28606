"""What there is to say about a value.

A value comes with its findings, and whatever is computed from it passes them on. So a doubt about
R0 reaches its sweep, its PRCC and the axis of a branch diagram.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, Literal

from fracgui._arrays import Array


class Kind(Enum):
    """What a finding is about. The value names it in legends and in the table of doubts."""

    ANSWER = "answer"
    METHOD = "method"  # how a value was found, or how to read it
    CHECKED = "checked"
    READING = "text with two readings"
    GUESSED = "guessed values"
    NOT_COVERED = "not covered"
    INCOMPLETE = "incomplete"

    DIVERGED = "diverged"
    NEGATIVE = "population negative"
    NOT_CONSERVED = "total not conserved"
    COARSE_STEP = "step too coarse"
    OFF_THE_GRID = "between steps"
    TOLERANCE = "tolerance missed"
    BELOW_ERROR = "below the solver's error"
    CHANCE = "a matter of rounding"

    UNSETTLED = "not settled"
    EARLY_PEAK = "peak left out"
    LATE_PEAK = "no peak yet"
    EQUAL_PEAKS = "equal peaks"
    VANISHED = "carried from nearly nothing"
    DISPUTED = "measures disagree"
    NO_EXPONENT = "no exponent"
    FEW_SAMPLES = "too few samples"
    NOT_MONOTONE = "not monotone"

    NO_R0 = "no R₀"
    NO_THRESHOLD = "R₀ is no threshold"
    DISEASE_FREE = "doubtful disease-free state"
    CONVENTION = "R₀ by another convention"

    NOT_CONVERGED = "not converged"
    OTHER_OPTIMUM = "another optimum"
    CONTROL_ARTEFACT = "artefact of the control"
    AT_BOUND = "at a bound"
    UNIDENTIFIED = "not identifiable"
    STREAKS = "residuals in streaks"
    DATA = "doubtful data"


@dataclass(frozen=True)
class Remedy:
    """The text of a button that removes a warning, and the fields that it sets."""

    text: str
    solver: Mapping[str, Any] = field(default_factory=dict)
    view: Mapping[str, Any] = field(default_factory=dict)
    model: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Finding:
    """`points` flags those that it concerns, if it is about many."""

    kind: Kind
    level: Literal["result", "warning", "note"]
    text: str
    remedy: Remedy | None = field(default=None, compare=False)
    points: Array | None = field(default=None, compare=False)


Findings = tuple[Finding, ...]


def answer(*texts: str) -> Findings:
    """An empty text gives no finding, here and below."""
    return tuple(Finding(Kind.ANSWER, "result", text) for text in texts if text)


def warn(
    kind: Kind, *texts: str, remedy: Remedy | None = None, points: Array | None = None
) -> Findings:
    return tuple(Finding(kind, "warning", text, remedy, points) for text in texts if text)


def note(kind: Kind, *texts: str) -> Findings:
    return tuple(Finding(kind, "note", text) for text in texts if text)


def about(name: str, findings: Iterable[Finding]) -> Findings:
    """The same findings, said of the run or the place with that name, if it has one."""
    return tuple(replace(each, text=f"{name}: {each.text}") if name else each for each in findings)


def warning_texts(findings: Iterable[Finding]) -> tuple[str, ...]:
    return tuple(each.text for each in findings if each.level == "warning")
