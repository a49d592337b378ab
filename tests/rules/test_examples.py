"""The examples beside this file, one rule family to a file, and those in the docs.

Each also runs in the mirror, with buying and selling swapped, unless it says "(one side)" or
is about short sales.
The expected results are worked out from docs/rules.md and the filings.
"""

import re
from pathlib import Path

import pytest

from arca.engine.order_types.table import KIND_LIST
from arca.engine.rulebook.kinds import SESSIONS, TIFS
from support.notation import check_example
from support.orders import KINDS
from support.shared import ROOT

PAGES = [ROOT / "docs" / name for name in ("order-types.md", "rules.md", "short-sales.md")]
MODIFIERS = (
    *("ioc", "now", "gtc", "gtd", "sessions", "iso", "display_qty", "min_qty", "offset"),
    *("discretion", "non_display_remove", "proactive", "no_midpoint", "stp", "expires"),
    *("do_not_reduce", "do_not_increase", "firm", "sub_id"),
)


def sections(path, heading):
    parts = re.split(rf"^{heading} (.+)$", path.read_text(), flags=re.MULTILINE)
    return zip(parts[1::2], parts[2::2], strict=True)


def worked_examples(section):
    return re.findall(r"```example\n(.*?)```", section, flags=re.DOTALL)


def examples():
    for path in sorted(Path(__file__).parent.glob("*.txt")):
        for title, text in sections(path, "=="):
            yield f"{path.stem}: {title}", text
    for page in PAGES:
        for title, section in sections(page, "##+"):
            for text in worked_examples(section):
                yield f"{page.name}: {title}", text


@pytest.mark.parametrize(("title", "text"), [pytest.param(*e, id=e[0]) for e in examples()])
def test_example(title, text):
    check_example(text)
    if "(one side)" not in title + text and not title.startswith("short"):
        check_example(text, mirror=True)


@pytest.mark.parametrize("name", KINDS + MODIFIERS)
def test_the_reference_works_an_example_of(name):
    own = [text for title, text in sections(PAGES[0], "###") if f"`{name}`" in title]
    shown = "".join(worked_examples("".join(own)))
    assert re.search(rf"\b{name}\b", shown)


def reference_table():
    """The cells of each kind's row, as sets of words."""
    for row in re.findall(r"^\| \[`.*", PAGES[0].read_text(), flags=re.MULTILINE):
        names, *cells = row.strip("|").split("|")
        for name in re.findall(r"`(\w+)`", names):
            yield name, [set(re.findall(r"\w+", cell)) for cell in cells]


def test_the_reference_table_is_the_engines():
    def named(bits, table):
        names = {name for name, bit in table.items() if bits & bit}
        return {"all"} if names == set(table) else names

    documented = {
        name: (displayed != {"no"}, routes == {"yes"}, *others)
        for name, (displayed, routes, *others) in reference_table()
    }
    assert documented == {
        kind.name: (
            kind.displayed,
            kind.routable,
            named(kind.tifs, TIFS),
            named(kind.sessions, SESSIONS),
            kind.modifiers - {"stp", "no_midpoint"},
        )
        for kind in KIND_LIST
    }


@pytest.mark.parametrize(
    "wrong",
    [
        "",
        "  B takes 100 from A @ 10.01",
        "  B takes 100 from A @ 10.00\n  B cancelled 100",
        "  B takes 100 from A @ 10.00\n  asks: A 100 @ 10.00",
    ],
)
def test_an_example_that_is_wrong_or_incomplete_fails(wrong):
    with pytest.raises(AssertionError):
        check_example(f"sell A 100 @ 10.00\nbuy B 100 @ 10.01\n{wrong}")
