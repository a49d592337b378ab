"""Which files share a book."""

import pytest

from arca import ArcaError, replay
from support.recordings import Itch, lobster, mbo

ROWS = ["add 1 buy 100 10", "add 2 sell 100 10.05", "execute 1 buy 100 10"]
BUY = {"time": "10:00:01.5", "id": "A", "side": "buy", "qty": 100, "price": "10.00"}


def venue(folder, publisher, *rows, name=None):
    name = name or f"venue{publisher}.csv"
    return mbo(folder, *[f"{row} 0 XYZ {publisher}" for row in rows], name=name)


def summary(*paths):
    result = replay(*paths)
    assert replay(*paths[::-1]).to_dict() == result.to_dict()
    return result.symbols, result.executions, result.reproduced, result.stale


def test_two_venues_with_the_same_ids_have_a_book_each(tmp_path):
    first = venue(tmp_path, 2, "1 A B 10 100 1", "4 F B 10 100 1")
    second = venue(tmp_path, 43, "2 A A 9.99 200 1", "3 F A 9.99 200 1")
    assert summary(first, second) == (["XYZ", "XYZ@43"], 2, 2, 0)
    assert "venue43.csv: Where another file has the same symbol" in replay(first, second).notes[0]
    with pytest.raises(ArcaError, match="add a symbol column, with XYZ or XYZ@43"):
        replay(first, second, orders=[BUY])
    yours = replay(first, second, orders=[BUY | {"symbol": "XYZ@43"}])
    assert yours.positions == {"XYZ@43": 100}


def test_so_have_two_venues_that_follow_each_other(tmp_path):
    first = venue(tmp_path, 2, "1 A B 10 100 1")
    second = venue(tmp_path, 43, "2 A B 10 200 2", "3 F B 10 200 2")
    assert summary(first, second) == (["XYZ", "XYZ@43"], 1, 1, 0)


def test_files_that_name_no_venue_are_kept_apart_with_their_halts(tmp_path):
    halted = Itch().add("XYZ", 1, "S", 100, 99_000).action("XYZ", "H").delete("XYZ", 1)
    copy = lobster(tmp_path, *ROWS, name="XYZ_2016-09-01_message_50.csv")
    files = halted.save(tmp_path), lobster(tmp_path, *ROWS), copy
    assert summary(*files) == (["XYZ", "XYZ@FILE2", "XYZ@FILE3"], 2, 2, 0)
    events = []
    replay(*files, on_events=events.extend)
    states = {event.symbol: event.state for event in events if event.type == "status"}
    assert states == {"XYZ": "halted", "XYZ@FILE2": "core", "XYZ@FILE3": "core"}


def test_one_venue_twice_is_refused(tmp_path):
    rows = "1 A B 10 100 1", "4 F B 10 100 1"
    first, copy = venue(tmp_path, 2, *rows), venue(tmp_path, 2, *rows, name="copy.csv")
    with pytest.raises(ArcaError, match=r"overlap at .* publisher 2's orders in XYZ"):
        replay(first, copy)
    (tmp_path / "link").symlink_to(first)
    with pytest.raises(ArcaError, match="link is given twice"):
        replay(first, tmp_path / "link")


def test_the_parts_of_a_day_share_each_venues_book(tmp_path):
    both = mbo(tmp_path, "1 A B 10 100 1", "2 A B 9 100 1 0 XYZ 43", "2 A B 10 100 2")
    later = mbo(tmp_path, "2 F B 9 100 1 0 XYZ 43", "3 F B 10 100 1", name="a.csv")
    assert summary(both, later) == (["XYZ", "XYZ@43"], 2, 2, 0)


def test_a_part_that_begins_with_a_snapshot_restates_the_book(tmp_path):
    first = mbo(tmp_path, "0.5 A B 10 100 1", "1 A B 10 100 2")
    rows = ["2 R N - 0 0 40", "2.1 A B 10 100 2 168", "3 F B 10 100 2"]
    second = mbo(tmp_path, *rows, name="later.csv")
    assert summary(first, second) == (["XYZ"], 1, 1, 0)
    assert not replay(first, second, orders=[BUY]).fills


def test_parts_that_name_no_venue_share_a_book_and_say_so(tmp_path):
    first = lobster(tmp_path, "add 1 buy 100 10")
    (second := tmp_path / "XYZ_2016-09-01_pm.csv").write_text("50000.0,4,1,100,100000,1\n")
    assert summary(first, second) == (["XYZ"], 1, 1, 0)
    assert f"is taken to go on from {first.name}" in replay(first, second).notes[0]


def test_another_day_in_another_format_keeps_the_symbol_and_not_the_halt(tmp_path):
    first = Itch().add("XYZ", 1, "S", 100, 99_000).action("XYZ", "H").save(tmp_path)
    second = lobster(tmp_path, *ROWS, name="XYZ_2016-09-02_message.csv")
    assert summary(first, second) == (["XYZ"], 1, 1, 0)
    assert not replay(first, second).notes


@pytest.mark.parametrize(("other", "repeats"), [("N", True), ("T", False)])
def test_a_venues_trades_in_two_files_at_once_are_told_of(tmp_path, other, repeats):
    for name, ex in ("a", "N"), ("b", other):
        rows = [f"2016-09-01 10:00:0{second},{ex},XYZ,100,10.00" for second in (1, 2)]
        (tmp_path / name).write_text("\n".join(["DT,EX,SYMBOL,SIZE,PRICE", *rows]))
    told = replay(tmp_path / "a", tmp_path / "b").notes
    assert any("in both files counts twice" in note for note in told) == repeats
