"""`--pcap`: the messages of particular cases, and what is left out."""

import json

import pytest

from arca.formats.text.symbology import nyse_symbol, usual_symbol
from support.feed_handler import Handler, read_capture
from support.shell import Shell

ONE = 1 << 40  # the first symbol's OrderIDs start here
REFILL = 1 << 39


def listed(symbol="XYZ", **facts):
    return {"type": "symbol", "symbol": symbol, "prior_close": "10.00"} | facts


def order(id, side, qty, price=None, **more):
    fields = {"type": "order", "symbol": "XYZ", "id": id, "side": side, "qty": qty}
    return fields | ({"price": price} if price else {}) | more


def command(type, **fields):
    return {"type": type, "symbol": "XYZ"} | fields


def read(path):
    handler = Handler()
    for packet in read_capture(path.read_bytes()):
        handler.take_packet(packet)
    return handler


@pytest.fixture
def run(tmp_path):
    def run(*commands):
        (tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, commands)))
        done = Shell(tmp_path).run("arca run in.jsonl --pcap out.pcap")
        assert done.returncode == 0, done.stderr
        return read(tmp_path / "out.pcap"), done.stderr

    return run


def said(handler, *fields, types=range(100, 114)):
    chosen = [message for message in handler.messages if message.type in types]
    return [(each.type, *(getattr(each, f) for f in fields if hasattr(each, f))) for each in chosen]


@pytest.mark.parametrize("listing", ["nyse", "N"])
def test_a_day_starts_with_a_reset_and_each_symbol_with_its_mapping(run, listing):
    handler, _ = run(listed("BRK.B", listing=listing, round_lot=10))
    reset, second, mapping, clear, status = handler.messages
    assert (reset.product, reset.channel, second.system, second.second) == (157, 1, 1, 1472738400)
    assert (mapping.name, mapping.listing, mapping.market, mapping.lot) == ("BRK B", "N", 3, 10)
    assert (mapping.scale, mapping.close, clear.next_seq, status.code) == (6, 10_000_000, 1, "O")


def test_a_refill_has_a_new_id_and_the_older_part_trades_first(run):
    handler, _ = run(
        listed(),
        order("R", "sell", 1000, "10.05", display_qty=200),
        order("S", "sell", 100, "10.05"),
        order("A", "buy", 150, "10.05"),
        order("B", "buy", 200, "10.05", iso=True, tif="ioc"),
    )
    refill = ONE + REFILL + 4
    assert said(handler, "id", "qty", "conditions") == [
        (100, ONE + 1, 200),
        (100, ONE + 2, 100),
        (103, ONE + 1, 150, "@   "),
        (100, refill, 200),
        (103, ONE + 1, 50, "@F I"),
        (103, ONE + 2, 100, "@F  "),
        (103, refill, 50, "@F I"),
    ]


def test_a_replace_is_one_message_unless_it_trades(run):
    handler, _ = run(
        listed(),
        order("A", "buy", 300, "10.00"),
        order("S", "sell", 100, "10.02"),
        command("reduce", id="A", by=100),
        command("replace", id="A", new_id="B", price="10.01"),
        command("replace", id="B", new_id="C", price="10.02"),
    )
    assert said(handler, "qty")[2:] == [(101, 200), (104, 200), (102,), (103, 100), (100, 100)]


def test_nothing_hidden_and_no_name_is_in_it(run, tmp_path):
    handler, _ = run(
        listed(),
        order("SECRET", "sell", 777, "10.05", kind="non_displayed", user="ANNABEL"),
        order("TAKER", "buy", 100, "10.05", user="ROBERT"),
    )
    assert said(handler, "qty", "printable") == [(110, 100, 1)]
    data = (tmp_path / "out.pcap").read_bytes()
    assert not any(word in data for word in (b"SECRET", b"ANNABEL", b"TAKER", b"ROBERT"))


def test_an_auction_prints_once_before_its_parts_and_a_bust_corrects_it(run):
    handler, _ = run(
        listed(time="15:58:00"),
        order("S", "sell", 100, "10.00"),
        order("M", "sell", 400, kind="moc"),
        order("B", "buy", 500, "10.00", kind="loc"),
        command("bust", trade_id=1, time="16:00:01"),
    )
    assert said(handler, "qty", "printable", "conditions", "cross", types=(103, 110, 111, 113)) == [
        (111, 500, "6"),
        (103, 100, 0, "@6  "),
        (110, 400, 0, "@6  "),
        (113, 0),
    ]


def test_sessions_end_with_deletes_but_for_the_last_and_gtc_orders_come_back(run):
    handler, _ = run(
        listed(time="15:00:00", auctions=False),
        order("CORE", "buy", 100, "9.90", sessions=["core"]),
        order("DAY", "buy", 100, "9.91"),
        order("GTC", "buy", 100, "9.92", tif="gtc"),
        {"type": "clock", "time": "2016-09-02T09:30:01"},
    )
    assert said(handler, "id", "code", types=(1, 34, 100, 102))[5:] == [
        *((102, ONE + 1), (102, ONE + 3), (34, "L"), (34, "X")),
        *((1,), (34, "P"), (34, "B"), (34, "E"), (34, "O"), (100, ONE + 3)),
    ]


def test_a_split_during_the_night_is_in_the_mapping_by_the_morning(run):
    handler, _ = run(
        listed(),
        command("corporate_action", split=[2, 1], time="2016-09-02T02:00"),
        {"type": "clock", "time": "03:45"},
    )
    assert handler.symbol("XYZ").mapping.close == 5_000_000


def test_the_market_state_is_pre_opening_from_the_days_start(run):
    handler, _ = run(
        listed(time="02:00:00"),
        command("short_sale_test", on=True, time="10:00:00"),
        command("corporate_action", split=[2, 1], time="2016-09-02T02:00"),
        {"type": "clock", "time": "03:45"},
    )
    assert said(handler, "code", "state", types=[34]) == [
        (34, *letters) for letters in ("PP", "BP", "EE", "OO", "AO", "LL", "XX", "PP", "CP", "BP")
    ]


def test_a_new_index_moves_the_book(run):
    handler, _ = run(
        listed(),
        order("A", "buy", 300, "10"),
        listed(symbol_index=2),
        order("S", "sell", 100, "10"),
    )
    assert handler.symbols[1].levels() == {} and handler.symbols[2].mapping.system == 2
    assert handler.symbols[2].levels() == {("B", 10_000_000): [(2 * ONE + 1, 200)]}


def test_a_halt_keeps_its_condition_through_a_change_of_session(run):
    handler, _ = run(
        listed(time="03:45:00"),
        command("halt", reason="News released"),
        command("resume", time="09:45:00"),
    )
    assert said(handler, "code", "halt", "state", types=[34]) == [
        (34, *letters) for letters in ("B~P", "4DP", "EDE", "ODO", "5~O")
    ]


def test_what_does_not_fit_is_left_out_and_said(run):
    handler, warnings = run(
        listed(),
        listed("ELEVENCHARS"),
        listed("É"),
        order("FITS", "sell", 100, "2147.48"),
        order("HIGH", "sell", 100, "2147.49"),
        order("HUGE", "buy", 1 << 32, "0.0001"),
        command("cancel", id="HIGH"),
    )
    assert said(handler, "price") == [(100, 2_147_480_000)]
    assert "leaves out ELEVENCHARS, É:" in warnings and "of XYZ: a size" in warnings


def test_a_new_scale_gives_the_book_again(run):
    handler, warnings = run(listed(), order("A", "sell", 100, "3000"), listed(prior_close="2999"))
    assert said(handler, "scale", "price", types=(3, 106)) == [(3, 6), (3, 4), (106, 30_000_000)]
    assert "leaves out 1 of" in warnings


@pytest.mark.parametrize("name", ["XYZ", "BRK B", "ABR PRD", "AB PR", "AB WS", "AB WSA", "AB U"])
def test_a_symbol_has_nyses_spelling(name):
    assert nyse_symbol(usual_symbol(name)) == name


def test_a_replay_from_a_start_has_the_book_that_was_then_in_force(tmp_path):
    rows = "36000.1,1,7,100,100000,1\n36002.5,4,7,40,100000,1\n"
    (tmp_path / "XYZ_2016-09-01_34200000_57600000_message_1.csv").write_text(rows)
    Shell(tmp_path).text(f"arca replay {next(tmp_path.iterdir())} --start 10:00:01 --pcap x.pcap")
    assert said(read(tmp_path / "x.pcap"), "qty") == [(100, 100), (103, 40)]


def test_a_cancel_that_is_the_first_of_a_session_keeps_its_own_time(tmp_path):
    rows = "34100,1,7,100,100000,1\n34207.5,3,7,100,100000,1\n"
    (tmp_path / "XYZ_2016-09-01_34000000_57600000_message_1.csv").write_text(rows)
    Shell(tmp_path).text(f"arca replay {next(tmp_path.iterdir())} --pcap x.pcap")
    status, second, delete = read(tmp_path / "x.pcap").messages[-3:]
    assert (status.code, second.second, delete.ns) == ("O", 1472736607, 500_000_000)


def test_a_bad_place_is_refused_before_the_run(tmp_path):
    (tmp_path / "in").write_text("")
    shell = Shell(tmp_path)
    assert "being read" in shell.fails("arca run in --pcap in")
    assert "end its name in .pcap" in shell.fails("arca run in --pcap x.pcap.gz")
    assert "cannot both be" in shell.fails("arca run in --pcap x --csv x")
