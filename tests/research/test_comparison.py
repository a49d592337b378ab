"""examples/compare_order_types.py, on days whose answer is known."""

import re
import subprocess
import sys

import pytest

from support.shared import ROOT

EXAMPLE = [sys.executable, "-P", ROOT / "examples/compare_order_types.py"]


@pytest.fixture
def quotes(tmp_path):
    """Twenty minutes of 50.00 x 50.04, in which only the sizes change."""
    lines = ["DT,EX,BID,BIDSIZ,ASK,ASKSIZ,SYMBOL"]
    for second in range(0, 1200, 5):
        time = f"2018-01-02 10:{second // 60:02}:{second % 60:02}.100"
        lines.append(f"{time},N,50.00,{1 + second % 2},50.04,1,XYZ")
    (tmp_path / "quotes.csv").write_text("\n".join(lines))
    return tmp_path / "quotes.csv"


def compare(*arguments):
    text = subprocess.run([*EXAMPLE, *arguments], capture_output=True, text=True, check=True).stdout
    rows = (re.split(r"\s{2,}", line) for line in text.splitlines())
    return {row[0]: row[1:] for row in rows if row[0] in ("ALO", "MPL", "Discretionary Peg")}


def test_in_a_still_market_the_alo_earns_half_the_spread_and_the_mpl_nothing(quotes):
    rows = compare(quotes, "--flow", "20", "--hidden-rebate", "0.001")
    assert rows["ALO"][3:] == [*["+2.00 ± 0.00"] * 3, "-0.20", "+2.20 ± 0.00"]
    assert rows["MPL"][3:] == [*["+0.00 ± 0.00"] * 3, "-0.10", "+0.10 ± 0.00"]
    assert 0 < float(rows["Discretionary Peg"][3].split()[0]) < 2


def test_without_arriving_orders_nothing_fills(quotes):
    assert list(compare(quotes, "--flow", "0").values()) == [["38", "0%", *"------"]] * 3


def test_a_missing_file_gets_one_sentence(tmp_path):
    result = subprocess.run([*EXAMPLE, tmp_path / "none.csv"], capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "none.csv" in result.stderr
