from collections import Counter

import pytest

from arca import ArcaError
from arca.formats.text.symbols import read_symbols
from support.shared import shared_path

TWO = [("NA", "arca", 100), ("BRK.A", "nyse", 1)]
LISTS = {
    "nasdaq trader": (
        "ACT Symbol|Security Name|Exchange|CQS Symbol|Round Lot Size|Test Issue|NASDAQ Symbol\n"
        'NA|A fund, the "first"|P|NA|100|N|NA\nBRK.A|Class A|N|BRK.A|1|N|BRK.A\n'
        "ZTEST|Test|Z|ZTEST|100|Y|ZTEST\nFile Creation Time: 0101202521:31||||||\n"
    ),
    "nyse mapping": "NA|NA|3|P|P|B|100|4|1|||\nBRK.A|BRK.A|9|P|N|A|1|4|1|||\n",
    "nyse mapping from pandas": ",0,1,2,3,4,5,6\n0,NA,NA,3,P,P,B,100\n1,BRK.A,BRK.A,9,P,N,A,1\n",
    "daily taq": (
        "Symbol|Test_Symbol_Flag|Listed_Exchange|Tape|Unit_Of_Trade|Round_Lot\nNA|N|P|B|4|100\n"
        "BRK.A|N|N|A|1|1\nZTEST|Y|Z|B|1|100\nEND|20181030|3|||\n"
    ),
    "wrds": "symbol_root,symbol_suffix,Primary MIC,round_lot\nNA,,ARCX,100\nBRK,A,XNYS,1\n",
    "spreadsheet": "List\n\nTicker;Exchange;Lot size;Note\nna;NYSE Arca;100,0;x\nbrk.a;NYSE;1\n",
}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text):
        (tmp_path / "list").write_text(text, encoding="utf-16")
        return read_symbols(tmp_path / "list")

    return saved_and_read


@pytest.mark.parametrize("form", LISTS)
def test_every_form_gives_the_same_symbols(read, form):
    assert [(each.symbol, each.listing, each.round_lot) for each in read(LISTS[form])] == TWO


@pytest.mark.parametrize("text", ["XYZ\nABC\n", "xyz, abc # mine\nXYZ", "Symbol\nXYZ\n\nABC\n"])
def test_bare_names(read, text):
    assert [each.to_dict() for each in read(text)] == [
        {"type": "symbol", "symbol": "XYZ"},
        {"type": "symbol", "symbol": "ABC"},
    ]


def test_facts(read):
    [listed] = read("symbol;prior close;tier;auctions\nXYZ;1.234,50;Tier 1;no\n")
    assert (listed.prior_close, listed.luld_tier, listed.auctions) == (1_234_500_000, 1, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol,round_lot\nXYZ,100\nXYZ,10\n", "line 3: XYZ is listed again"),
        ("symbol,round_lot\nXYZ,0\n", 'line 2: "round_lot" must be from 1'),
        ("symbol,round_lot\nXYZ,100\nTotal,100\n", "line 3: This is a row of totals"),
        ("XYZ,10.05\n", "line 1: '10.05' is no symbol"),
        ("symbol\n", "lists no symbol"),
    ],
)
def test_faults(read, text, cause):
    with pytest.raises(ArcaError, match=cause):
        read(text)


def test_the_real_directories():
    def listings(name):
        return Counter(each.listing for each in read_symbols(shared_path(f"data/symbols/{name}")))

    assert listings("otherlisted.txt") == {"nyse": 2879, "arca": 2389, "bats": 1005, "amex": 308}
    mapping = listings("ARCASymbolMapping.txt")
    assert (mapping.total(), mapping["arca"], mapping["nasdaq"]) == (7788, 1397, 2698)


def test_nasdaqs_own_directory_names_no_exchange(read):
    header = "Symbol|Security Name|Market Category|Test Issue|Financial Status|Round Lot Size\n"
    [listed] = read(header + "XYZ|A company|Q|N|N|40\n")
    assert (listed.listing, listed.round_lot) == ("nasdaq", 40)
