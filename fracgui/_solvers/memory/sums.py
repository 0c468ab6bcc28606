"""The past of one state as a linear filter, for blocks of lanes.

    y(n+1) = carry·y(n) + base + head·f(n) + Σ w(l) f(n − l),    w(l) = Σ c_m r_m^(l−1)

Steps go in groups of eight. Within a group the samples are summed directly. At its end they enter
the sums z_m = c_m Σ r_m^l f(n − l), from which all the older past is read for the next eight steps.
The direct sum has no groups: each sample is added at once to all the later steps.

A *table* holds carry, head, the trapezoid rule's implicit weight and the share of y(0) in base,
then w(1), w(2), … *Slots* hold y and base, the group's samples, a ring of amounts pending for the
coming steps, and the sums z.
"""

from typing import Any, NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import add_powers, fma, load, load_rows, polynomial, repeated, splat, store

GROUP = 8
HALF = GROUP // 2
CARRY, HEAD, IMPLICIT, START, TABLE_START = range(5)
TOTAL, BASE, SAMPLES = range(3)
RING = SAMPLES + GROUP


@bundle
class Filters(NamedTuple):
    """The filters of one rule, for all rows of all blocks. Tangent rows follow the states."""

    slots: Array  # [block, row, slot, lane]
    rows: Array  # the same memory, as [block × row, slot, lane]
    which: Array  # [block × row]: its table, which rows of the same orders share
    tables: Array  # [table, column, lane]
    edges: Array  # [table, step of a group, ring and sums, lane]: what a jump adds
    rates: Array  # [table, term, lane]: r
    losses: Array  # [table, term, lane]: r^8 − 1, since the rounding of r^8 would pile up
    gains: Array  # [table, term, lane]: c
    powers: Array  # [table, term, lane]: 1, r, r², r³, for a run that is alone
    terms: Array  # [table]
    pending: int  # length of the ring, a power of two; 0 if the rule is not used
    reach: int  # the steps that are summed directly; 1 if no order is fractional
    is_alone: bool  # whether the lanes hold one run, whose terms are then spread over them
    scratch: Array  # [half of a group, term]


@inlined
def feed(filters: Filters, first: int, count: int, n: int, samples: Array, out: Array) -> None:
    """Take in the samples f(n) of `count` rows from `first` on, and put y(n+1) in `out`."""
    if filters.reach > 1:
        _feed(filters, first, count, n, samples, out)
    else:
        for row in range(count):
            slots = filters.rows[first + row]
            table = filters.tables[filters.which[first + row]]
            due = _take_due(filters, slots, n) if filters.edges.shape[2] else splat(0.0)
            store(out, row, _step(slots, table, due, load(samples, row)))


@inlined
def _take_due(filters: Filters, slots: Array, n: int) -> Any:
    slot = RING + (n & (filters.pending - 1))
    due = load(slots, slot)
    store(slots, slot, splat(0.0))
    return due


@inlined
def _step(slots: Array, table: Array, due: Any, f: Any) -> Any:
    past = fma(load(table, CARRY), load(slots, TOTAL), due + load(slots, BASE))
    total = fma(load(table, HEAD), f, past)
    store(slots, TOTAL, total)
    return total


@subroutine
def _feed(filters: Filters, first: int, count: int, n: int, samples: Array, out: Array) -> None:
    is_grouped = filters.rates.shape[1] > 0
    place = n & (GROUP - 1) if is_grouped else 0
    for row in range(count):
        slots = filters.rows[first + row]
        table = filters.tables[filters.which[first + row]]
        due = _take_due(filters, slots, n)
        earlier = 0
        while earlier < place:
            weight = load(table, TABLE_START + place - 1 - earlier)
            due = fma(weight, load(slots, SAMPLES + earlier), due)
            earlier += 1
        f = load(samples, row)
        store(slots, SAMPLES + place, f)
        store(out, row, _step(slots, table, due, f))
    if not is_grouped:
        _add_to_later_steps(filters, first, count, n)
    elif place == GROUP - 1 and filters.is_alone:
        _end_group_alone(filters, count, n + 1)
    elif place == GROUP - 1:
        _end_group(filters, first, count, n + 1)


@inlined
def _add_to_later_steps(filters: Filters, first: int, count: int, n: int) -> None:
    """The direct sum."""
    for row in range(first, first + count):
        slots = filters.rows[row]
        table = filters.tables[filters.which[row]]
        f = load(slots, SAMPLES)
        for lag in range(filters.reach - 1 - n):
            later = RING + n + 1 + lag
            store(slots, later, fma(load(table, TABLE_START + lag), f, load(slots, later)))


@subroutine
def _end_group(filters: Filters, first: int, count: int, n: int) -> None:
    """Move the sums on to step n, and read them for the group that begins there.

    The powers of r are worked out each time, which is quicker than fetching them.
    """
    coming = RING + (n & (filters.pending - 1))
    for row in range(first, first + count):
        slots = filters.rows[row]
        table = filters.which[row]
        samples = load_rows(slots, SAMPLES, GROUP)
        early = late = repeated(splat(0.0), HALF)
        for term in range(filters.terms[table]):
            rate = load(filters.rates[table], term)
            z, halfway = _advance_sum(filters, table, slots, term, samples)
            early = add_powers(early, z, rate)
            late = add_powers(late, halfway, rate)
        store(slots, coming, load_rows(slots, coming, HALF) + early)
        store(slots, coming + HALF, load_rows(slots, coming + HALF, HALF) + late)


@subroutine
def _end_group_alone(filters: Filters, count: int, n: int) -> None:
    """The same arithmetic for a run that has the lanes to itself. They hold terms, then steps."""
    coming = RING + (n & (filters.pending - 1))
    sums = filters.scratch[0]
    later_sums = filters.scratch[1]
    for row in range(count):
        slots = filters.rows[row]
        table = filters.which[row]
        samples = load_rows(slots, SAMPLES, GROUP)
        for terms in range(filters.rates.shape[1]):
            z, halfway = _advance_sum(filters, table, slots, terms, samples)
            store(sums, terms, z)
            store(later_sums, terms, halfway)
        early = late = splat(0.0)
        for term in range(filters.terms[table]):
            powers = load(filters.powers[table], term)
            early = fma(powers, splat(sums[term]), early)
            late = fma(powers, splat(later_sums[term]), late)
        store(sums, 0, early)
        store(later_sums, 0, late)
        for step in range(GROUP):
            older = filters.scratch[step // HALF, step % HALF]
            store(slots, coming + step, load(slots, coming + step) + splat(older))


@inlined
def _advance_sum(filters: Filters, table: int, slots: Array, term: int, samples: Any) -> Any:
    """Add a group's samples to a sum. Returns it, and what is left of it half a group later.

    What is kept has decayed for the next group.
    """
    slot = RING + filters.pending + term
    rate = load(filters.rates[table], term)
    z = fma(load(filters.gains[table], term), polynomial(samples, rate), load(slots, slot))
    store(slots, slot, fma(load(filters.losses[table], term), z, z))
    square = rate * rate
    return z, z * (square * square)


@inlined
def implicit_weight(filters: Filters, row: int) -> Any:
    return load(filters.tables, filters.which[row] * filters.tables.shape[1] + IMPLICIT)


@subroutine
def forget(filters: Filters, block: int, x: Array) -> None:
    """Empty the memory and start from `x`."""
    for row in range(len(x) if filters.pending else 0):
        slots = filters.slots[block, row]
        table = filters.tables[filters.which[block * len(x) + row]]
        for slot in range(len(slots)):
            store(slots, slot, splat(0.0))
        store(slots, TOTAL, load(x, row))
        store(slots, BASE, load(table, START) * load(x, row))


@subroutine
def take_jumps(filters: Filters, block: int, n: int, jumps: Array) -> None:
    """Account for the right sides jumping at step n, which the trapezoid rule would smear."""
    edges = filters.edges
    for row in range(len(jumps) if edges.shape[2] else 0):
        edge = edges[filters.which[block * len(jumps) + row], n & (edges.shape[1] - 1)]
        slots = filters.slots[block, row]
        for k in range(len(edge)):
            slot = RING + ((n + k) & (filters.pending - 1) if k < filters.pending else k)
            store(slots, slot, fma(load(edge, k), load(jumps, row), load(slots, slot)))
