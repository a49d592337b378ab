"""TAQ's codes and units. The expected values are from the tables of CQS, CTS and UTP."""

from decimal import Decimal

import pytest

from arca import ArcaError, replay
from arca.formats.recorded.away import read_away
from arca.protocol.commands import ListSymbol
from support.recordings import Itch, lobster, noted, read, said

QUOTES = "DATE,TIME_M,EX,SYM_ROOT,BID,BIDSIZ,ASK,ASKSIZ"
QUOTE = "20181030,10:00:00,N,XYZ,10.00,1,10.05,2"
TRADES = "DATE,TIME_M,EX,SYM_ROOT,PRICE,SIZE,TR_SCOND,TR_SOURCE"
BOTH = "away_quote XYZ N 10.00 100 10.05 200"
BID = "away_quote XYZ N 10.00 100 0"
ASK = "away_quote XYZ N 0 10.05 200"
NEITHER = "away_quote XYZ N 0 0"


@pytest.fixture
def saved(tmp_path):
    def save(*lines, name="file.csv"):
        (tmp_path / name).write_text("\n".join(lines))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("columns", "rows", "expected", "note"),
    [
        ("QU_COND,QU_SOURCE", "O,C R,C O,N R,N Y,N ,C", [BOTH], None),
        ("QU_COND,QU_SOURCE", "A,C F,C A,N", [BID], None),
        ("QU_COND,QU_SOURCE", "B,C E,C B,N", [ASK], None),
        ("QU_COND,QU_SOURCE", "C,C H,C L,C N,C U,C W,C 4,C", [NEITHER], None),
        ("QU_COND,QU_SOURCE", "F,N H,N I,N L,N N,N U,N X,N Z,N 4.0,N", [NEITHER], None),
        ("QU_COND,Tape", "F,A F,B", [BID], None),
        ("QU_COND,Tape", "F,C", [NEITHER], None),
        ("QU_COND", "F", [NEITHER], "name no tape"),
        ("QU_COND", "J", [NEITHER], "unknown condition 'J' (1)"),
        ("QU_COND", "0 9 G", [], None),
        ("Security_Status_Indicator", "0 9 G 0.0", [], None),
        ("SECSTAT_IND", "I T X Y", [NEITHER], None),
        ("SECSTAT_IND", "A C D E F M N O P V 1 2 3", [NEITHER], "give a halt"),
        ("LULD_BBO_Indicator", "A", [ASK], None),
        ("LULD_BBO_Indicator", "B", [BID], None),
        ("QU_COND,LULD_BBO_Indicator", "R,C A,A", [NEITHER], None),
        ("QU_CANCEL", "B", [NEITHER], None),
        ("QU_CANCEL,SSR", "A,D", [BOTH], None),
        ("SSR", "A C E", [BOTH], "short sale price test"),
        ("MODE", "4 7 9 11 13 14 15 19 20 27 28", [NEITHER], None),
        ("MODE", "10 12", [BOTH], None),
        ("MODE", "3", [BOTH], "mode 3"),
        ("MMID,Notes,QU_SEQNUM", "ABCD,x,1", [BOTH], "passed over: 'MMID'."),
    ],
)
def test_a_quotes_codes(saved, columns, rows, expected, note):
    for cells in rows.split():
        path = saved(f"{QUOTES},{columns}", f"{QUOTE},{cells}")
        assert said(path) == expected, cells
        assert [note in each for each in noted(path)] == ([True] if note else [])


def test_bands_are_no_quote_in_a_file_without_statuses(saved):
    rows = ["20181030,10:00:00,N,XYZ,9.50,0,10.50,0,", "20181030,10:00:01,N,XYZ,0,0,0,0,"]
    assert said(saved(f"{QUOTES},QU_COND", *rows)) == [NEITHER]


@pytest.mark.parametrize(
    ("source", "setting", "others"),
    [("C", " EFKLOX56", "BCHIMNPQRTUVZ4789"), ("N", "@ABDFKLOSXY156", "CGHIMNPQRTUVWZ4789")],
)
def test_the_trades_that_set_the_last_sale(saved, source, setting, others):
    codes = setting + others
    rows = [f"20181030,10:00:00,N,XYZ,10,{100 + n},{code},{source}" for n, code in enumerate(codes)]
    path = saved(TRADES, *rows)
    assert "".join(codes[trade.qty - 100] for _, trade in read_away([path])) == setting
    assert noted(path) == []


def test_a_trade_whose_meaning_is_unknown_is_noted(saved):
    rows = [f"20181030,10:00:00,N,XYZ,10,100,{codes}," for codes in ("B", "@  B", "4 B", "J")]
    path = saved(TRADES, *rows)
    assert said(path) == ["away_trade XYZ N 10.00 100"]
    assert [note[10:48] for note in noted(path)] == [
        "Trades of the condition B (1) name no ",
        "Trades of the unknown condition 'J' (1",
    ]


def test_an_extended_hours_trade_takes_your_bid_and_is_no_last_sale(saved):
    rows = ["20181030,08:00:00,N,XYZ,10.10,100,T,C", "20181030,08:00:02,N,XYZ,9.90,100,T,C"]
    bid = {"time": "08:00:01", "id": "A", "side": "buy", "qty": 100, "price": "10.00"}
    events = []
    result = replay(saved(TRADES, *rows), orders=[bid], on_events=events.extend)
    assert [(fill.qty, fill.price) for fill in result.fills] == [(100, Decimal(10))]
    assert "away_trade" not in {event.type for event in events}


def test_sizes_are_in_the_symbols_round_lot(saved):
    def bid_size(*files, **options):
        events = []
        notes = replay(*files, on_events=events.extend, **options).notes
        [size] = [event.bid_qty for event in events if event.type == "pbbo"]
        return size, any("lots of 100" in note for note in notes)

    row = "20181030,10:00:00,N,BRK A,300000,2,300100,1"
    quotes = saved(QUOTES, row)
    master = saved("Symbol|Listed_Exchange|Round_Lot", "BRK A|N|1", "END|20181030|1", name="m")
    assert bid_size(quotes) == (200, True)
    assert bid_size(quotes, master) == bid_size(master, quotes) == (2, False)
    assert bid_size(quotes, orders=[{"type": "symbol", "round_lot": 10}]) == (20, False)
    assert bid_size(saved(f"{QUOTES},Round_Lot", f"{row},10", name="b")) == (20, False)
    [(_, quote)] = read_away([quotes], listings=[ListSymbol("BRK A", round_lot=1)])
    assert (quote.symbol, quote.bid_qty) == ("BRK A", 2)


def test_sizes_in_shares(saved):
    row = "20181030,10:00:00,N,XYZ,10.00,100,10.05,200"
    assert said(saved(QUOTES.replace("SIZ", "SIZ (shares)"), row)) == [BOTH]
    told = []
    assert next(read_away([saved(QUOTES, row)], tell=told.append))[1].bid_qty == 10_000
    assert "look like shares" in told[0]
    with pytest.raises(ArcaError, match=r"'BID \(cents\)' has a unit"):
        read(saved(QUOTES.replace("BID,", "BID (cents),"), row))


@pytest.mark.parametrize(
    ("heading", "time", "expected"),
    [
        ("Time", "100000115", "10:00:00.115"),
        ("Time", "93000115", "09:30:00.115"),
        ("Time", "100000115001", "10:00:00.115001"),
        ("Time", "93000115000001", "09:30:00.115000001"),
        ("Time", "1540908000115", "10:00:00.115"),
        ("Time (UTC)", "14:00:00.115", "10:00:00.115"),
        ("time_m,time_m_nano", "10:00:00.115001,7", "10:00:00.115001007"),
    ],
)
def test_times(saved, heading, time, expected):
    path = saved(QUOTES.replace("TIME_M", heading), QUOTE.replace("10:00:00", time))
    assert read(path) == [(f"2018-10-30 {expected}", BOTH)]


def test_a_date_and_time_run_together_is_no_time_of_day(saved):
    with pytest.raises(ArcaError, match="neither a time of day"):
        read(saved(QUOTES, QUOTE.replace("10:00:00", "20200102093000")))


def test_arca_is_no_away_market_under_any_name(saved):
    assert said(saved(QUOTES, *[QUOTE.replace(",N,", f",{ex},") for ex in ("P", "Arca")])) == []


def test_yesterdays_quote_is_gone_and_an_order_without_a_date_is_noted(saved):
    path = saved(QUOTES, QUOTE, "20181031,10:00:09,T,XYZ,10.50,4,10.52,5")
    buy = {"id": "A", "side": "buy", "qty": 100, "price": "10.10"}
    dated = replay(path, orders=[buy | {"time": "2018-10-31T10:00:01"}])
    assert (dated.fills, dated.notes) == ([], [])
    undated = replay(path, orders=[buy | {"time": "10:00:01"}])
    assert len(undated.fills) == 1
    assert any("no date, so they are on 2018-10-30" in note for note in undated.notes)


def test_a_count_since_midnight_is_refused_as_it_was_written(saved):
    with pytest.raises(ArcaError, match="'36000000', which is not NYSE's HHMMSS"):
        read(saved(QUOTES, QUOTE.replace("10:00:00", "36000000")))


def test_a_trade_with_no_correction_code_is_regular(saved):
    trade = saved(TRADES + ",TR_CORR", "20181030,10:00:00,N,XYZ,10,100,@,C,")
    assert said(trade) == ["away_trade XYZ N 10.00 100"]


def test_the_directory_of_a_file_with_orders_gives_the_round_lots(saved, tmp_path):
    itch = Itch()
    for symbol in [*(f"S{n}" for n in range(9000)), "XYZ"]:
        itch.message("R", symbol, "8s2xI14x", symbol.ljust(8).encode(), 10)
    files = saved(QUOTES, QUOTE), itch.save(tmp_path, "10302018.itch")
    assert "away_quote XYZ N 10.00 10 10.05 20" in said(*files)


def test_what_may_be_one_symbol_in_two_spellings_is_told_of(saved, tmp_path):
    orders = lobster(tmp_path, "add 1 buy 100 10", name="BRK_B_2018-10-30_message.csv")
    same = replay(saved(QUOTES, QUOTE.replace("XYZ", "BRK B")), orders)
    assert (same.symbols, same.notes) == (["BRK.B"], [])
    (note,) = replay(saved(QUOTES, QUOTE.replace("XYZ", "BRK-B")), orders).notes
    assert note.startswith("BRK.B and BRK-B are played as two symbols")
