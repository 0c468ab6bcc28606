"""Every built-in project and zoo model gives the numbers that 618b90b gave."""

import json

import pytest

from tests.released.record import RECORD, agreements, cases, tables_of

RECORDED = {line["case"]: line for line in map(json.loads, RECORD.read_text("utf-8").splitlines())}
CASES = cases()
WITH_A_CONSERVED_N = {
    "models/5-seir-phases",
    "zoo/asymptomatic-and-hospital",
    "zoo/fractional-sirs-map",
    "zoo/fractional-waning-vaccine",
    "zoo/lockdown-switch",
    "zoo/sir",
    "zoo/sirs-with-cumulative-cases",
    "zoo/waning-vaccine",
}


def is_corrected(case, title, column):
    """A change of stability had the variable's value at the grid point before it, and the SIS
    map's branches lacked R0 along part of their axis. With two strains, the region of the endemic
    state followed one strain's, also where the other's is the stable one. A sweep took the error of
    its step for a negative population, or for divergence. R0's index for N left the initial values
    behind.
    """
    if title.endswith("/sensitivity"):
        return column == "sensitivity" and case in WITH_A_CONSERVED_N
    if title in ("peaks/doubts", "diagram/doubts"):
        return case in ("zoo/ageing", "zoo/fox-rabies", "zoo/influenza-in-host")
    if title.endswith("/stability changes"):
        return column == list(RECORDED[case]["tables"][title])[2]
    if title == "region/" and case in ("zoo/two-strains", "zoo/superinfection"):
        return column in ("stable", "verdict")
    return (case, title) in {
        ("zoo/sis-map", f"branches/{name}") for name in ("points", "threshold")
    }


def hangs_on_rounding(case, title):
    """In a view with chaos, rounding decides how many rows these have, and so which are held."""
    view, _, table = title.rpartition("/")
    is_chaotic = any(each.rpartition("/")[0] == view for each in RECORDED[case]["sensitive"])
    has_steady_length = RECORDED[case]["tables"][title]["rows"] != [None]
    return is_chaotic and (table in ("intervals", "doubts") or not has_steady_length)


@pytest.mark.slow
@pytest.mark.parametrize("case", RECORDED)
def test_the_released_numbers_stand(case):
    """In a table with chaos, a number can be steady by chance, so a fifth of them may move."""
    tables = tables_of(CASES[case]())
    for title, recorded in RECORDED[case]["tables"].items():
        if hangs_on_rounding(case, title):
            continue
        assert title in tables
        held = 0
        moved = []
        for name, old in recorded.items():
            if is_corrected(case, title, name):
                continue
            held += sum(value is not None for value in old)
            are_met = agreements(old, tables[title].get(name, []), 1e-6)
            moved += [(name, old, tables[title].get(name))] * are_met.count(False)
        allowed = held // 5 if title in RECORDED[case]["sensitive"] else 0
        assert len(moved) <= allowed, (title, moved)


def test_a_moved_or_missing_number_is_noticed():
    assert agreements([2.0, None, "stable"], [2.0000001, 7.0, "stable"], 1e-6) == [True] * 3
    assert agreements([2.0, "stable", 0.0], [2.00001, "marginal"], 1e-6) == [False] * 3
