"""Rows that are totals of others, and so must not be added to them."""

import re
from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._data.sheet import text_of
from fracgui._data.table import Layout, folded, spread

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|totale|totaal|sum|summe|somme|(ins)?gesamt)\b.*"
    r"|world(wide)?|global|all( (regions|countries|ages|provinces|states))?|合计|总计|全国"
)
_MOST_TIMES = 60
_MOST_VALUES = 300_000
_MOST_LABELS = 6
_AGREEING = 0.9  # of the times
_NEARLY = 0.002  # a total may hold a few cases that no part has
_MOST_SUPPRESSED = 9  # the count that a cell such as <10 may hide
_CONVINCING_BITS = 5  # in the sums that agree; small numbers agree by chance
_ENOUGH_TIMES = 5  # with fewer, near agreement may be chance
_ROUNDING = 1e-9  # all that an exact sum may be off by


class Sum(NamedTuple):
    """The rows with `code` in a column. With a `parent`, only those that also have its code."""

    column: int
    code: int
    parent: tuple[int, int] | None
    is_certain: bool

    def rows(self, labels: Mapping[int, Array]) -> Array:
        rows = labels[self.column] == self.code
        return rows & (labels[self.parent[0]] == self.parent[1]) if self.parent else rows


def named_totals(layout: Layout, rows: Array, columns: list[int]) -> Array:
    """Rows that call themselves a total, in a column where other rows do not."""
    totals = np.zeros(len(rows), bool)
    for column in columns:
        codes = layout.sheet.column(column, rows)
        named = [
            c
            for c in np.unique(codes)[:20_000]
            if _TOTAL.fullmatch(folded(text_of(layout.sheet.cells[c])))
        ]
        marked = np.isin(codes, named)
        totals |= marked & ~marked.all()
    return totals


def sums_among(times: Array, values: Array, labels: Mapping[int, Array]) -> list[Sum]:
    """The labels whose values are the sum of the others', judged at some of the times.

    Totals over the whole table come first, then those within each value of another label.
    """
    distinct = np.unique(times[np.isfinite(times)])
    most = max(2, min(_MOST_TIMES, _MOST_VALUES * len(distinct) // max(1, len(times))))
    sampled = np.isin(times, spread(distinct, most))
    varying = [j for j, codes in labels.items() if len(np.unique(codes[sampled])) > 1]
    labels = {j: labels[j][sampled] for j in varying[:_MOST_LABELS]}
    times = np.unique(times[sampled], return_inverse=True)[1]
    values = values[sampled]
    found: list[Sum] = []
    left = np.ones(len(times), bool)
    for column, parent in [*((j, None) for j in labels), *permutations(labels, 2)]:
        groups = np.zeros(len(times), np.int64) if parent is None else labels[parent]
        sums = _sums(times[left], values[left], labels[column][left], groups[left])
        for group, code, is_certain in sums:
            found.append(Sum(column, code, None if parent is None else (parent, group), is_certain))
            if is_certain:
                left &= ~found[-1].rows(labels)
    return found


def in_place_of_parts(which: Array, values: Array, is_part: Array) -> Array:
    """The rows to add up: the parts, or their one total at the times when some have no number.

    `which` numbers the times. A total must equal its parts whenever they are all there.
    """
    parts = np.bincount(which, np.where(is_part, values, 0))
    totals = np.bincount(which, np.where(is_part, 0, values))
    has_one = (np.bincount(which, ~is_part) == 1) & np.isfinite(totals)
    is_partial = np.isnan(parts)
    known = np.bincount(which, np.where(is_part, np.nan_to_num(values), 0))
    checked = has_one & ~is_partial
    if not np.allclose(totals[checked], parts[checked], rtol=_NEARLY):
        return is_part
    is_better = has_one & is_partial & (totals >= known)
    return np.where(is_better[which], ~is_part, is_part)


def _combined(first: Array, second: Array) -> tuple[Array, Array]:
    """The first row of each distinct pair, and the number of each row's pair."""
    _, firsts, which = np.unique(first.astype(np.int64) << 32 | second, True, True)
    return firsts, which


def _sums(times: Array, values: Array, codes: Array, groups: Array) -> list[tuple[int, int, bool]]:
    """Each group and code whose rows hold half of all that the group has, time after time."""
    if not len(times):
        return []
    _, occasion = _combined(groups, times)
    firsts, member = _combined(groups, codes)
    entries, entry = _combined(occasion, member)
    own = np.bincount(entry, np.nan_to_num(values))
    lacking = np.bincount(entry, np.isnan(values))
    occasion = occasion[entries]
    member = member[entries]

    def of_others(amounts: Array) -> Array:
        return np.bincount(occasion, amounts)[occasion] - amounts

    others = of_others(own)
    hidden = _MOST_SUPPRESSED * of_others(lacking)
    excess = own - others
    is_unclear = (lacking > 0) | ((hidden > 0) & (excess > hidden))
    telling = ~is_unclear & (of_others(np.ones(len(own))) > 0) & ((own != 0) | (others != 0))
    times_told = np.bincount(member, telling)
    tolerance = np.where(times_told[member] >= _ENOUGH_TIMES, _NEARLY, _ROUNDING) * np.abs(own)
    agrees = telling & (excess >= -tolerance) & (excess <= hidden + tolerance)
    surprise = np.log2(np.maximum((1 + np.abs(own)) / (1 + hidden), 1))
    surprise[own != np.round(own)] = _CONVINCING_BITS
    bits = np.bincount(
        member, np.where(agrees & (of_others(np.abs(np.sign(own))) >= 2), surprise, 0)
    )
    is_sum = (bits > 0) & (np.bincount(member, agrees) >= _AGREEING * times_told)
    is_certain = (bits >= _CONVINCING_BITS) & (np.bincount(member) >= 2)
    return [
        (int(groups[firsts[i]]), int(codes[firsts[i]]), bool(is_certain[i]))
        for i in np.flatnonzero(is_sum)
    ]
