"""Contacts: the flows in which one state is turned into another by meeting a third."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from fracgui._dynamics.compartments.flows import Flow


class Evidence(IntEnum):
    """How plainly a term is an infection, from the plainest down."""

    MOVED = 0  # the susceptibles lose it, now or a delay earlier
    CHANGED = 1  # they lose something like it
    IMPLIED = 2  # they have no equation, and are written as N − I


class Contact(NamedTuple):
    flow: Flow
    target: int
    susceptible: int | None
    drivers: frozenset[int]
    evidence: Evidence


def contacts_in(flows: Sequence[Flow]) -> list[Contact]:
    own: dict[int | None, list[Flow]] = {}
    for flow in flows:
        own.setdefault(flow.source, []).append(flow)
        if flow.source is None:
            own.setdefault(flow.target, []).append(flow)
    found = (_contact(flow, flow.target, own) for flow in flows if flow.target is not None)
    return [contact for contact in found if contact]


def reached(starts: Iterable[int], links: Mapping[int, set[int]]) -> set[int]:
    """The starts, and all that their links lead to."""
    found = set(starts)
    waiting = list(found)
    for state in waiting:  # which grows
        new = links.get(state, set()) - found
        found |= new
        waiting.extend(new)
    return found


def _contact(flow: Flow, target: int, own: Mapping[int | None, list[Flow]]) -> Contact | None:
    term = flow.term

    def taking(state: int, evidence: Evidence) -> Contact:
        drivers = frozenset().union(*(states for states in term.zeros if states != {state}))
        return Contact(flow, target, state, drivers, evidence)

    if flow.source is not None and term.needs(flow.source):
        return taking(flow.source, Evidence.MOVED) if len(term.zeros) > 1 else None
    if len(term.zeros) > 1:
        candidates = [state for state in sorted(term.needed - {target}) if term.needs(state)]
        for state in candidates:
            losses = [other.term for other in own.get(state, ()) if other.source == state]
            if any(set(loss.zeros) == set(term.zeros) for loss in losses):
                return taking(state, Evidence.MOVED if term.is_delayed else Evidence.CHANGED)
        for state in candidates:
            others = term.needed - {state}
            if any(o.term.needs(state) and o.term.states & others for o in own.get(state, ())):
                return taking(state, Evidence.CHANGED)
    remainders = [factor for factor, power in term.powers if factor.is_remainder and power > 0]
    # Bacteria that are shed, and grow logistically, have no susceptibles.
    is_shed = term.needs(target) and any(o.maker is not None for o in own.get(target, ()))
    if term.zeros and any(target in factor.states for factor in remainders) and not is_shed:
        return Contact(flow, target, None, term.needed, Evidence.IMPLIED)
    return None
