"""Flows gathered into the arrows of a diagram."""

from collections import defaultdict
from typing import NamedTuple

from fracgui._dynamics.compartments.flows import Flow
from fracgui._dynamics.compartments.inference import Transmission
from fracgui._dynamics.compartments.products import sum_text


class Route(NamedTuple):
    """All that flows from one state to another. None is the outside.

    A `maker` sheds it, and loses nothing by that. `drivers` bring it about by contact.
    """

    source: int | None
    target: int | None
    maker: int | None
    text: str
    drivers: frozenset[int]

    @property
    def start(self) -> int | None:
        """Where its arrow begins."""
        return self.source if self.maker is None else self.maker


def routes_of(transmission: Transmission) -> list[Route]:
    """State by state: what enters from outside, what moves on, and what is lost."""
    contacts = {contact.flow: contact for contact in transmission.contacts}
    groups: dict[tuple[int | None, int | None, int | None], list[Flow]] = defaultdict(list)
    for flow in transmission.flows:
        groups[flow.source, flow.target, flow.maker].append(flow)
    routes = []
    for ends, flows in groups.items():
        found = [contacts[flow] for flow in flows if flow in contacts]
        is_growth = ends[1] not in transmission.infected and ends[0] is None
        drivers = frozenset().union(*(contact.drivers for contact in found if not is_growth))
        routes.append(Route(*ends, sum_text([flow.term for flow in flows]), drivers))
    return sorted(routes, key=_place)


def _place(route: Route) -> tuple[int, int]:
    if route.source is None:
        return route.target or 0, 0
    return route.source, 2 if route.target is None else 1
