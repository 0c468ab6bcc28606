"""The past of one state as a linear filter, for a block of lanes.

    y(n+1) = carry·y(n) + base + head·f(n) + pending(n) + Σ c_m z_m
    z_m   ← z_m − d_m z_m + f(n)

A *table* holds carry, head and the trapezoid rule's implicit weight, then the pairs (−d, c),
or for the direct sum one weight per lag. *Slots* hold y and base, then a ring of amounts
pending for the coming steps, then the sums z.
"""

from typing import Any, NamedTuple

from fracgui._arrays import Array
from fracgui._solvers.jit import inlined
from fracgui._solvers.simd import fma, load, splat, store

CARRY, HEAD, IMPLICIT, TABLE_START = range(4)
TOTAL, BASE, SLOTS_START = range(3)


class Filters(NamedTuple):
    """The filters of one rule, for all rows of all blocks."""

    table: Array  # [block, state, column, lane]
    edge: Array  # [block, state, ring and sums, lane]
    terms: Array  # [block, state]
    slots: Array  # [block, row, slot, lane]; tangent rows follow the states
    pending: int  # length of the ring, a power of two
    direct_until: int  # the last step if the direct sum is used, else 0


@inlined
def feed(filters: Filters, block: int, state: int, row: int, n: int, f: Any) -> Any:
    """Take in the sample f(n) and return y(n+1)."""
    table, slots = filters.table[block, state], filters.slots[block, row]
    ring = filters.pending - 1
    due = SLOTS_START + (n & ring)
    even, odd = load(slots, due), load(slots, BASE)
    store(slots, due, splat(0.0))
    for lag in range(1, filters.direct_until - n):
        later = SLOTS_START + ((n + lag) & ring)
        store(slots, later, fma(load(table, TABLE_START + lag - 1), f, load(slots, later)))
    sums = SLOTS_START + filters.pending
    for pair in range(filters.terms[block, state] >> 1):
        slot, column = sums + 2 * pair, TABLE_START + 4 * pair
        z0, z1 = load(slots, slot), load(slots, slot + 1)
        even = fma(load(table, column + 1), z0, even)
        odd = fma(load(table, column + 3), z1, odd)
        store(slots, slot, z0 + fma(load(table, column), z0, f))
        store(slots, slot + 1, z1 + fma(load(table, column + 2), z1, f))
    total = fma(load(table, HEAD), f, fma(load(table, CARRY), load(slots, TOTAL), even + odd))
    store(slots, TOTAL, total)
    return total


@inlined
def forget(filters: Filters, block: int, state: int, row: int, x: Any, drift: Any) -> None:
    """Empty the memory and start from `x`, which gains `drift` per step above order 1."""
    slots = filters.slots[block, row]
    for slot in range(len(slots)):
        store(slots, slot, splat(0.0))
    store(slots, TOTAL, x)
    store(slots, BASE, fma(splat(1.0) - load(filters.table[block, state], CARRY), x, drift))


@inlined
def take_jump(filters: Filters, block: int, state: int, row: int, n: int, jump: Any) -> None:
    """Account for the right side jumping at step n, which the trapezoid rule would smear."""
    edge, slots = filters.edge[block, state], filters.slots[block, row]
    for k in range(len(edge)):
        slot = SLOTS_START + ((n + k) & (filters.pending - 1) if k < filters.pending else k)
        store(slots, slot, fma(load(edge, k), jump, load(slots, slot)))
