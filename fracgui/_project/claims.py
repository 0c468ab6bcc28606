"""A paper's numerical claims, beside the values computed now."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fracgui._analysis.job import Result
from fracgui._labels import number_text
from fracgui._project.resolve import study_of
from fracgui._project.schema import Claim, Project
from fracgui._watch import Watch, unwatched

AGREES = "agrees"
DIFFERS = "differs"
SENSITIVE = "sensitive to rounding"
UNCHECKED = "cannot be checked"

_NUDGE = 16 * math.ulp(1.0)

Nearby = Mapping[str, Sequence[Result]]
"""By analysis, its results from initial values that differ from the project's by rounding."""

_SAME_ROW = 1e-9  # a value of a grid differs from the written one by rounding
_ROUNDING = 1e-12  # which even a claim without a tolerance is allowed


class Judgement(NamedTuple):
    claim: str
    printed: str
    computed: str
    status: str
    reason: str


def nearby_results(
    project: Project, threads: int | None = None, watch: Watch = unwatched
) -> Nearby:
    """As many as the claims ask for, besides the project's own start."""
    study = study_of(project)
    nearby: dict[str, list[Result]] = {}
    for analysis in project.analyses:
        starts = [claim.starts for claim in project.claims if claim.analysis == analysis.name]
        for k in range(1, max(starts, default=1)):
            initial = tuple(value * (1 + k * _NUDGE) for value in study.system.initial)
            nudged = replace(study, system=replace(study.system, initial=initial))
            result, _ = analysis.run_unchecked(nudged, threads, watch)
            nearby.setdefault(analysis.name, []).append(result)
    return nearby


def judge(claim: Claim, results: Mapping[str, Result], nearby: Nearby | None = None) -> Judgement:
    printed = _listed(claim.printed)
    if claim.analysis not in results:
        return Judgement(
            claim.text, printed, "", UNCHECKED, "not computed" if claim.analysis else claim.reason
        )
    others = (nearby or {}).get(claim.analysis, ())[: claim.starts - 1]
    try:
        each = [figures(claim, result) for result in (results[claim.analysis], *others)]
    except (KeyError, ValueError, TypeError, IndexError):
        return Judgement(claim.text, printed, "", UNCHECKED, "the view does not give this figure")
    computed = _listed(each[0]) or "none"
    agreeing = sum(_agrees(claim, values) for values in each)
    caveat = " Only one start was tried." if len(each) < claim.starts else ""
    if agreeing == len(each):
        within = f"Within {number_text(claim.tolerance, 2)}." if claim.tolerance else ""
        return Judgement(claim.text, printed, computed, AGREES, (within + caveat).strip())
    if not agreeing:
        return Judgement(claim.text, printed, computed, DIFFERS, (claim.reason + caveat).strip())
    count = f"It holds from {agreeing} of {len(each)} starts that differ only by rounding."
    return Judgement(claim.text, printed, computed, SENSITIVE, f"{count} {claim.reason}".strip())


def _agrees(claim: Claim, computed: list[Any]) -> bool:
    return len(computed) == len(claim.printed) and all(
        _close(a, b, claim.tolerance) for a, b in zip(claim.printed, computed, strict=True)
    )


def figures(claim: Claim, result: Result) -> list[Any]:
    """What a result has in the place of the printed values."""
    table = result.detailed().extra_tables[claim.table] if claim.table else result.table
    rows = list(range(len(table)))
    for name, wanted in claim.where.items():
        column = table[name]
        rows = [i for i in rows if _close(wanted, column[i], _SAME_ROW)]
    whole = [table[name] for name in claim.columns]
    columns = [[column[i] for i in rows] for column in whole]
    if claim.take == "overlap":  # the stretch that the printed interval falls on, from end to end
        low, high = map(float, claim.printed)
        inset = min(claim.tolerance, (high - low) / 2)
        spans = [
            (a, b) for a, b in zip(*columns, strict=True) if b > low + inset and a < high - inset
        ]
        return [min(a for a, _ in spans), max(b for _, b in spans)] if spans else []
    if not rows:
        return []
    takes = {
        "first": lambda values: values[:1],
        "last": lambda values: values[-1:],
        "min": lambda values: [min(values)],
        "max": lambda values: [max(values)],
        "range": lambda values: [min(values), max(values)],
        "all": lambda values: values,
    }
    return [value for column in columns for value in takes[claim.take](column)]


def _close(printed: Any, computed: Any, tolerance: float) -> bool:
    if isinstance(printed, str) and printed.startswith("below ") and isinstance(computed, float):
        return computed < float(printed.removeprefix("below "))
    if isinstance(printed, str) or isinstance(computed, str) or computed is None:
        return bool(printed == computed)
    return math.isclose(printed, computed, rel_tol=_ROUNDING, abs_tol=tolerance)


def _listed(values: Any) -> str:
    return "; ".join(
        v if isinstance(v, str) else "" if v is None else number_text(v, 5) for v in values
    )
