"""Why an equilibrium has its verdict, and what would change that, in words."""

import math

import numpy as np

from fracgui._dynamics.continuation.critical_values import CriticalValues
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.stability.assessment import Assessment
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.stability.criteria import ABSENT, MARGINAL, STABLE, UNDECIDED, VERDICTS
from fracgui._dynamics.structure.delayed import lag_parameters
from fracgui._labels import number_text, quantity_text
from fracgui._solvers.system import System


def reason(one: Assessment) -> str:
    if one.verdict == UNDECIDED:
        return _why_undecided(one)
    if not len(one.independent):
        return "the conserved totals leave no state free to move."
    if one.verdict == MARGINAL:
        is_zero = (one.eigenvalues == 0).any()
        zero = "a root is zero" if one.is_delayed else "an eigenvalue is zero"
        which = zero if is_zero else "a root lies on the boundary"
        return f"{which} and none is unstable, so the linear terms do not decide."
    if one.is_delayed and one.linear.have_unstable_chains()[0]:
        return (
            "the local term passes the delayed states on undamped (the equation is of neutral "
            "type), so there are endless roots with Re s > 0, however short the lag."
        )
    where = "|z| ≥ 1" if one.system.is_map else "Re s ≥ 0"
    has = "no root" if one.verdict == STABLE else "a root"
    roots = f"the characteristic equation has {has} with {where}."
    if one.is_delayed:
        return f"with the delays, {roots}"
    if np.ptp(one.orders):
        return f"the orders differ, and {roots}"
    if not one.system.operator.is_plain:
        return f"for the {one.system.operator.adjective} operator, {roots}"
    return _by_angles(one)


def _why_undecided(one: Assessment) -> str:
    if reason := why_not_covered(one.system):
        return f"{reason}, so no linear criterion applies."
    if not np.isfinite(one.eigenvalues).all():
        return "the right side is not differentiable here, so no linear criterion applies."
    if one.linear.are_singular[0]:
        return (
            "1 − aJ is singular here, where a is the operator's local term, so the equations "
            "do not fix the states nearby."
        )
    if one.linear.are_beyond_singular[0]:
        return (
            "aJ has a real eigenvalue above 1, where a is the operator's local term. That is "
            "growth too fast for the operator: its roots look stable only because 1 − aJ has "
            "passed a singularity, at which a run stops."
        )
    if not one.is_delayed:
        return "the orders are too far apart for the roots to be counted."
    if one.system.operator.has_local_term:
        return (
            "the equation is of neutral type, and its roots of high frequency could not be "
            "bounded. With several lags, stability can then hang on their exact ratio."
        )
    return "the lags are too long beside the fastest rates for the roots to be counted."


def _by_angles(one: Assessment) -> str:
    """For a plain operator with one order."""
    is_map = one.system.is_map
    sector = one.orders[0] * math.pi / 2
    limit = f"{'γ' if is_map else 'q'}π/2 = {number_text(sector, 5)}"
    others = one.eigenvalues[one.eigenvalues != 0]
    angle = np.abs(np.angle(others)).min()
    if one.verdict == STABLE:
        bounded = ", and all lie inside the bounded region" if is_map else ""
        return f"the smallest |arg ξ| is {number_text(angle, 5)}, above {limit}{bounded}."
    if angle < sector:
        return f"an eigenvalue has |arg ξ| = {number_text(angle, 5)}, below {limit}."
    return "an eigenvalue is too large for the bounded region, so steps overshoot."


def order_sentences(one: Assessment, found: CriticalValues, constraints: Constraints) -> list[str]:
    if found.common_orders is None:
        return ["No critical order is given: the orders are tied to what moves the equations too."]
    changes = []
    if found.common_orders:
        common = " and ".join(map(number_text, sorted(found.common_orders)))
        changes.append(f"a common order of {common}")
    for vary, order in found.single_orders or ():
        changes.append(f"{_order_name(one.system, vary)} = {number_text(order)} alone")
    if changes:
        return [f"Stability changes at {'; '.join(changes)}."]
    if one.verdict == UNDECIDED:
        return []
    if not len(constraints.laws) and found.single_orders is not None:
        return ["No order changes this."]
    if len(one.independent) == len(constraints.independent):
        return ["No common order changes this."]
    return []


def _order_name(system: System, vary: str) -> str:
    state = vary.removeprefix("order.")
    if any(system.ties.orders):
        return f"the order of {state}"
    return quantity_text(system, vary)


def delay_sentences(one: Assessment, found: CriticalValues) -> list[str]:
    system = one.system
    scans = {scan.vary: scan for scan in found.delays}
    sentences = []
    for vary in lag_parameters(system.model):
        name = quantity_text(system, vary)
        if (scan := scans.get(vary)) is None:
            sentences.append(f"The equilibrium cannot be followed along {name}.")
            continue
        span = f"{name} from {number_text(scan.first, 4)} to {number_text(scan.last, 4)}"
        changes = [
            f"{_change_text(becomes)} at {name} = {number_text(value, 8)}"
            for value, becomes in scan.changes
        ]
        if changes:
            sentences.append(f"For {span}, it {', and '.join(changes)}.")
        elif scan.first != scan.last:
            sentences.append(f"No change of stability was found for {span}.")
    return sentences


def _change_text(becomes: int) -> str:
    return "ceases to exist" if becomes == ABSENT else f"becomes {VERDICTS[becomes]}"
