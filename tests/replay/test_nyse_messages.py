"""What the Integrated Feed's messages mean, as CSV and in a capture."""

import gzip
from datetime import date

import pytest

from arca import replay
from arca.formats.pillar import messages as feed
from arca.formats.pillar.capture import Capture
from arca.formats.pillar.channels import read_packet
from arca.formats.text.source import Source
from arca.protocol.errors import ArcaError
from arca.protocol.times import HOUR, SECOND
from support import nyse_files as nyse
from support.nyse_files import CSV_NAME, START, csv_text, saved
from support.recordings import read, said
from support.shared import shared_path


@pytest.fixture(params=["csv", "pcap"])
def file_of(request, tmp_path):
    def write(*rows, start=START):
        if request.param == "csv":
            return saved(tmp_path, csv_text(rows, start), CSV_NAME)
        sent = nyse.on(nyse.LINE_A, nyse.packets(nyse.messages(rows, start), each=3))
        return saved(tmp_path, nyse.pcap(sent))

    return write


def test_each_message_becomes_its_record(file_of):
    path = file_of(
        "add 1 S 100 10.05",
        "modify 1 60 10.05",
        "replace 1 2 50 10.04",
        "execute 2 20 10.04",
        "delete 2",
        "hidden 30 10.005",
        "status 4 M ~",
        "status O M ~",
        "status 5 ~ ~",
        "status A ~ E",
        "status D ~ ~",
        "status X ~ ~",
    )
    assert said(path) == [
        "symbol XYZ 10.02 100",
        "add XYZ 1 sell 100 10.05",
        "modify XYZ 1 sell 60 10.05",
        "replace XYZ 1 2 50 10.04",
        "execute XYZ 2 20 10.04",
        "delete XYZ 2",
        "print XYZ 30 10.005",
        "halt XYZ M",
        "resume XYZ",
        "short_sale_test XYZ True",
        "short_sale_test XYZ False",
        "clear XYZ",
    ]
    assert read(path)[4][0] == "2021-10-04 10:00:01.200"
    result = replay(path)
    assert (result.formats, result.reproduced, result.notes) == (["NYSE Integrated Feed"], 1, [])


def test_an_auction_and_a_hidden_trade_reach_the_tape_once(file_of):
    events = []
    path = file_of(
        "status 4 P ~",
        "add 1 B 300 10.02",
        "add 2 S 200 9.99",
        "cross 250 10.00",
        "auction 1 200 10.00",
        "auction 2 200 10.00",
        "unprinted 50 10.00",
        "status 5 ~ ~",
        "hidden 30 10.03",
        "execute 1 100 10.02",
    )
    result = replay(path, on_events=events.extend)
    tape = [(each.qty, str(each.price)) for each in events if each.type in ("trade", "away_trade")]
    assert tape == [(250, "10.00"), (30, "10.03"), (100, "10.02")]
    assert (result.executions, result.reproduced, result.stale) == (1, 1, 0)


def test_orders_from_half_past_two_wait_for_the_opening(file_of):
    rows = ["status B ~ ~", "add 1 B 100 10.02", "add 2 S 60 9.99", "delete 2"]
    result = replay(file_of(*rows, start=START - 7 * HOUR))
    assert (result.refused, result.stale) == (0, 0)


def test_a_symbol_is_chosen_by_either_spelling(file_of):
    path = file_of("add 1 B 100 10.00", "BRK_B add 2 B 5 20.00", "lost", "delete 1")
    for name in ("BRK.B", "brk b"):
        assert said(path, symbols=[name])[1:] == ["add BRK.B 2 buy 5 20.00"]
    assert replay(path, symbol="BRK.B").notes == []


def test_what_is_not_played_as_the_feed_has_it_is_noted(file_of):
    rows = ["add 1 B 100 10.00", "add 2 B 100 10.00", "modify 1 200 10.00"]
    result = replay(file_of(*rows, "execute 1 50 10.00", "cancel"))
    assert result.misses == {"grown": 1}
    grown, cancelled = result.notes
    assert "grew at one price: 1, the first in XYZ at 2021-10-04 10:00:00.8" in grown
    assert "later cancelled or corrected, and stand here: 1" in cancelled


def test_a_book_is_unsure_from_a_gap_until_it_is_sent_again(file_of):
    path = file_of(
        "add 1 B 100 10.00",
        "add 2 B 100 10.00",
        "ABC add 5 B 100 10.00",
        "lost",
        "execute 2 10 10.00",
        "ABC execute 6 10 10.00",
        "clear",
        "refresh 2 B 90 10.00",
        "refresh 3 B 100 10.00",
        "execute 2 10 10.00",
        "execute 3 10 10.00",
    )
    result = replay(path)
    assert (result.reproduced, result.misses) == (1, {"gap": 1, "unknown_order": 1, "queue": 1})
    (note,) = result.notes
    assert "Gaps in a symbol's messages: 1, the first in XYZ at 2021-10-04 10:00:01.6" in note


def test_the_channels_of_a_day_are_played_together(tmp_path):
    paths = []
    for channel, symbol in enumerate(["XYZ", "ABC"], 1):
        text = csv_text([f"{symbol} add 1 B 100 10.00", f"{symbol} execute 1 100 10.00"])
        name = f"EQY_US_ARCA_IBF_{channel}_20211004.gz"
        paths.append(saved(tmp_path, gzip.compress(text.encode()), name))
    result = replay(*paths)
    assert (result.symbols, result.reproduced, result.notes) == (["ABC", "XYZ"], 2, [])
    assert read(*paths, day=date(2022, 7, 1))[-1][0] == "2022-07-01 10:00:00.400"


def test_the_columns_of_other_years_are_read(tmp_path):
    lines = [
        "100,2,10:00:00.000000001,XYZ,1,1,10,100,B,     ,0",
        "101,3,10:00:00.000000002,XYZ,2,1,10,90,0,0,0",
        "101,4,10:00:00.000000003,XYZ,3,1,10,80,1,B,",
        "103,5,10:00:00.000000004,XYZ,4,1,9,10,5,1,0,2728",
        "104,6,10:00:00.000000005,XYZ,5,40,41,.5,7,S,",
        "105,7,10:00:00.000000006,,XYZ,6,10,900,100,,1600,C,B",
        "199,8,10:00:00.000000007,XYZ,7,new",
        "223,9,10:00:00.000000008,XYZ,10,10,10,,5",
        "102,10,10:00:00.000000009,XYZ,8,1",
        "102,10,10:00:00.000000009,XYZ,8,1",
        "106,11,10:00:00.000000001,,XYZ,8,41,.5,7,S,",
    ]
    path = saved(tmp_path, "\r\n".join(lines), CSV_NAME)
    assert said(path) == [
        "add XYZ 1 buy 100 10.00",
        "modify XYZ 1 buy 90 10.00",
        "replace XYZ 1 1 80 10.00",
        "execute XYZ 1 5 10.00",
        "add XYZ 41 sell 7 0.50",
        "delete XYZ 1",
        "clear XYZ",
        "add XYZ 41 sell 7 0.50",
    ]
    unknown, repeated = [note for note in replay(path).notes if note.startswith(CSV_NAME)]
    assert "unknown type left out: 1, the first of type 199" in unknown
    assert "Repeated messages left out: 1" in repeated


def test_a_failover_in_csv_empties_a_book_that_is_not_sent_again(tmp_path):
    before = csv_text(["add 1 B 100 10.01", "ABC add 2 B 100 10.00"])
    after = csv_text(["add 3 B 100 10.00", "execute 3 100 10.00"], START + 9 * SECOND)
    result = replay(saved(tmp_path, before + after, CSV_NAME))
    assert (result.reproduced, result.notes) == (1, [])


def test_a_guessed_date_is_noted(tmp_path):
    (note,) = replay(saved(tmp_path, csv_text(["add 1 B 1 10"]), "arca.csv")).notes
    assert "has no date, so it is played on 2016-09-01" in note


def test_another_market_is_named(tmp_path):
    (note,) = replay(saved(tmp_path, csv_text(["add 1 B 1 10"], market=1), CSV_NAME)).notes
    assert "not NYSE Arca's feed, but that of NYSE, which allocates on parity" in note


@pytest.mark.parametrize(
    ("line", "sentence"),
    [
        ("140,9,10:00:01.0,XYZ,2,10.01,100,10,100,R", "NYSE's BBO feed, which has no orders"),
        ("100,9,10:00:01.0,XYZ,2,5,10.0", "type 100 needs 9 columns"),
        ("100,9,10:00:01.0,XYZ,2,5,10,100,X", "side is 'X'"),
        ("103,9,10:00:01.0,XYZ,2,1,10.05,100,0,3,77", '"trade id" must be'),
        ("102,9,04:00:00.0,XYZ,2,1", "Time goes back"),
        ("3,9,ABC,10,1,P,C,100,10", "both NYSE Arca and NYSE National"),
        ("Total,5", "starts with its type"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, sentence):
    with pytest.raises(ArcaError, match=f"{CSV_NAME}, line 3: .*{sentence}"):
        said(saved(tmp_path, csv_text(["add 1 B 100 10.00"]) + line, CSV_NAME))


# By file: the packet's flag and number, and for each message its layout, its size and some of its
# fields by their places. The values were read from the bytes at the specification's offsets.
REAL = {
    "Arca*/HeartBeat": (1, 2),
    "*v2.5/AddOrder": (11, 53173, (feed.ADD_ORDER, 39, {4: 10_010_000, 5: 1200, 6: b"B"})),
    "*v2.5/CrossTrade": (
        11,
        53638,
        (feed.CROSS_TRADE, 29, {2: 6, 4: 9_990_000, 5: 100, 6: b"6"}),
        (feed.NON_DISPLAYED_TRADE, 33, {2: 7, 4: 9_990_000, 5: 100, 6: 0, 7: b"@6  "}),
    ),
    "*v2.5/DeleteOrder": (11, 53150, (feed.DELETE_ORDER, 25, {2: 17, 3: 282574488381098})),
    "*v2.5/Imbalance": (11, 53119, (feed.IMBALANCE, 73, {5: 900, 9: b"C", 18: 1, 20: 1100})),
    "*v2.5/OrderExec": (11, 54328, (feed.EXECUTION, 42, {5: 10_010_000, 6: 100, 8: b"@   "})),
    "*v2.5/Replace": (11, 54194, (feed.REPLACE_ORDER, 42, {4: 282574488398294, 6: 200})),
    "*v2.5/Security": (11, 42754, (feed.STATUS, 46, {4: b"5", 5: b"~", 11: b"~", 12: b"P"})),
    "*v2.5/SourceTime": (11, 10985, (feed.TIME_REFERENCE, 16, {0: 1, 2: 1645642895})),
    "*v2.5/StockSummary": (11, 216123, (feed.STOCK_SUMMARY, 36, {3: 10_020_000, 7: 900})),
    "*v2.1/AddOrder": (11, 1243006, (feed.ADD_ORDER, 39, {1: 2511, 4: 488_700, 5: 61})),
    "*v2.1/Imbalance": (11, 3825213, (feed.IMBALANCE, 67, {5: 15600, 8: 1600, 20: 0})),
    "*v2.1/OrderExec": (11, 2422938, (feed.EXECUTION, 42, {4: 96403, 5: 126_400, 7: 1})),
    "*v2.1/Replace": (11, 2422789, (feed.REPLACE_ORDER, 42, {5: 230_100, 7: b"\0"})),
    "*v2.1/Security": (11, 242, (feed.STATUS, 46, {3: 1, 4: b"P", 5: b" "})),
    "*v2.1/SequenceReset": (12, 1, (feed.RESET, 14, {2: 11, 3: 1})),
    "*v2.1/SourceTime": (11, 2008, (feed.TIME_REFERENCE, 16, {0: 7, 2: 1504092602})),
    "*v2.1/SymbolIndex": (11, 2, (feed.MAPPING, 44, {2: 1, 3: 7, 5: 4, 7: 100, 8: 508_500})),
    "National*/Refresh": (
        19,
        1379122,
        (feed.REFRESH_HEADER, 16, {0: 1, 1: 1, 2: 512086, 3: 5}),
        (feed.MAPPING, 44, {0: 1060, 2: 10, 5: 6, 8: 20_750_000}),
        (feed.STATUS, 46, {2: 1060, 3: 5, 4: b"O"}),
    ),
}


def test_every_real_packet_decodes():
    folder = shared_path("data/pillar")
    paths = {name: next(folder.glob(f"{name}*.pcap")) for name in REAL}
    assert sorted(paths.values()) == sorted(folder.glob("*/*"))
    for name, (flag, seq, *expected) in REAL.items():
        source = Source(paths[name])
        ((line, data, _),) = Capture(source).datagrams()
        source.close()
        packet = read_packet(line, data)
        assert (packet.flag, packet.seq) == (flag, seq)
        for (type, message), (layout, size, values) in zip(packet.messages, expected, strict=True):
            assert (type, len(message)) == (layout.type, size)
            assert {place: layout.unpack(message)[place] for place in values} == values


def test_a_real_order_is_read_at_the_scale_of_a_mapping_file(tmp_path):
    path = shared_path("data/pillar/IntegratedFeed.Pillar.v2.5/AddOrderMessage.pcap")
    names = saved(tmp_path, "XYZ|XYZ|4966|N|N|A|100|6|1|C|\n", "mapping.txt")
    when, what = read(path, names)[-1]
    assert when == "2022-02-23 14:02:07.177431552"
    assert what.endswith("buy 1200 10.01")


def test_a_file_may_leave_out_the_market_and_the_symbols_numbers(tmp_path):
    rows = [
        "3,1,XYZ,,1,P,C,100,10.00",
        "100,2,10:00:00.1,XYZ,,1,10.00,100,B",
        "103,3,10:00:00.1,XYZ,0,1,77,10.00,100,1",
    ]
    result = replay(saved(tmp_path, "\n".join(rows), CSV_NAME))
    assert (result.reproduced, result.notes) == (1, [])
