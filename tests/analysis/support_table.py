"""The manual's table of what each view covers. Running this module writes it into the manual."""

import re

from fracgui._analysis.registry import OFFERS
from fracgui._dynamics.features import Feature
from tests.support import ROOT

PAGE = ROOT / "docs" / "limits.md"
_TABLE = re.compile(r"^\| Views \|.*?\n\n", re.MULTILINE | re.DOTALL)


def cell(support, feature):
    return "yes" if feature in support.handled else "note" if feature in support.set_aside else "no"


def table():
    rows = {}
    for title, kind in OFFERS.items():
        cells = tuple(cell(kind.support_of(title), feature) for feature in Feature)
        rows.setdefault(cells, []).append(title)
    lines = [
        ("Views", *(feature.value.capitalize() for feature in Feature)),
        ("---",) * (1 + len(Feature)),
        *((", ".join(titles), *cells) for cells, titles in rows.items()),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + "\n"


def renewed_page():
    return _TABLE.sub(table(), PAGE.read_text("utf-8"), count=1)


if __name__ == "__main__":
    PAGE.write_text(renewed_page(), "utf-8")
