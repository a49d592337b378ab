import pytest

from arca.formats.text.orders import read_commands
from arca.formats.text.symbology import usual_symbol
from arca.services.config import load_config
from support.shared import shared_path

SPELLINGS = {
    "BRK.B": ["BRK B", "brk/b", " BRK  B "],
    "BRK-B": ["brk-b"],
    "ABR-D": ["ABR PRD", "ABRpD", "ABR$D", "ABR.PR.D"],
    "AA-": ["AA PR", "AAp"],
    "BAC+A": ["BAC WSA", "BAC.WS.A"],
    "XYZ=": ["XYZ U", "XYZ.U"],
    "XYZ^#": ["XYZ RTWI", "XYZrw"],
    "XYZ.A#": ["XYZ AWI", "XYZ.Aw"],
    "CP": ["Cp", "cp."],
    "EUR/USD": ["eur/usd"],
}


@pytest.mark.parametrize("usual", SPELLINGS)
def test_every_spelling_gives_one_symbol(usual):
    assert {usual_symbol(each) for each in [usual, *SPELLINGS[usual]]} == {usual}


def test_the_publishers_own_tables_agree():
    def pairs(name, first, second):
        rows = [line.split("|") for line in shared_path(name).read_text().splitlines()[1:-1]]
        return [(row[first], row[second]) for row in rows if "TEST" not in row[first]]

    both = pairs("data/symbols/ARCASymbolMapping.txt", 0, 1)
    both += pairs("data/symbols/otherlisted.txt", 3, 7)
    assert len(both) > 14_000
    assert [pair for pair in both if usual_symbol(pair[0]) != usual_symbol(pair[1])] == []


def test_json_keeps_a_symbols_first_spelling(tmp_path):
    given = ["XYZ ", "XYZ", "xyz", "BRK B", "BRK.B"]
    (tmp_path / "a").write_text("".join(f'{{"type":"book","symbol":"{s}"}}\n' for s in given))
    read = [fields["symbol"] for _, fields in read_commands(tmp_path / "a")]
    assert read == ["XYZ", "XYZ", "xyz", "BRK B", "BRK B"]


def test_a_listed_symbol_keeps_the_spelling_of_the_configuration_or_else_of_the_first_list(
    tmp_path,
):
    (tmp_path / "a").write_text("symbol,round_lot\nBRK A,1\nBRK B,100\n")
    (tmp_path / "b").write_text("symbol,round_lot\nBRK.B,40\n")
    (tmp_path / "arca.toml").write_text('[exchange]\nsymbols=["BRK.A"]\nsymbol_files=["a", "b"]\n')
    listed = [(each.symbol, each.round_lot) for each in load_config(tmp_path).listings()]
    assert listed == [("BRK.A", 1), ("BRK B", 40)]
