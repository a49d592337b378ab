"""`keep_days`: what is dropped, what still works, and that nothing grows."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from signal import SIGKILL

import orjson
import pytest

from arca.cli import journal
from arca.client.session import Session
from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import ORDERS
from arca.protocol.transport.messages import pack
from arca.services.resharding.moving import reshard
from arca.services.shard.history import verify_history
from arca.services.shard.retention import Day, days_to_keep
from arca.services.storage import process_store
from arca.services.storage.snapshots import encode_snapshot
from support.deployment import wait_for
from support.simulation.bench import order
from support.simulation.clients import Wire
from support.simulation.days import assert_sound, explain, ids, journalled, run_days
from support.simulation.fix_client import FixTrader
from support.simulation.on_disk import DiskBench, DiskGateway

pytestmark = pytest.mark.usefixtures("quick_disk")


def test_by_default_everything_is_kept(tmp_path):
    with DiskBench(tmp_path) as bench:
        run_days(bench, range(1, 4))
        reports, end = bench.resend("ann")
    assert ids(reports) == journalled(tmp_path) == ["d01", "d02", "d03"]
    assert "dropped" not in end and not list(tmp_path.glob("*/*.start"))


@pytest.mark.parametrize(("days", "kept"), [(1, ["d04"]), (2, ["d03", "d04"])])
def test_so_many_days_are_kept_and_a_resend_says_what_is_not(tmp_path, days, kept):
    with DiskBench(tmp_path, settings=f"keep_days = {days}") as bench:
        run_days(bench, range(1, 5))
        for _ in ("running", "restarted", "with the archive rebuilt"):
            reports, end = bench.resend("ann")
            assert ids(reports) == journalled(tmp_path) == kept
            assert end["dropped"] == {"XYZ": 9 * (4 - days)} == {"XYZ": reports[0]["seq"] - 1}
            assert "dropped" not in bench.resend("ann", XYZ=end["dropped"]["XYZ"])[1]
            assert_sound(tmp_path)
            if _ == "restarted":
                (tmp_path / "shard-1/reports.sqlite").unlink()
            bench.restart()


def test_a_day_that_had_begun_when_the_setting_came_is_not_cut_in_half(tmp_path):
    with DiskBench(tmp_path) as bench:
        run_days(bench, (1, 2))
    with DiskBench(tmp_path, settings="keep_days = 2") as bench:
        run_days(bench, [3])
        assert journalled(tmp_path) == ["d01", "d02", "d03"]
        run_days(bench, [4])
        assert ids(bench.resend("ann")[0]) == journalled(tmp_path) == ["d03", "d04"]


def test_nothing_is_dropped_for_a_start_whose_child_was_killed(tmp_path, monkeypatch, caplog):
    def await_starts(count):
        wait_for(lambda: bench.run(SECOND) or len(list(tmp_path.glob("*/*.start"))) == count)
        bench.run(SECOND)

    parent = os.getpid()

    def die_in_a_child(position, state):
        if os.getpid() != parent:
            os.kill(os.getpid(), SIGKILL)
        return encode_snapshot(position, state)

    with DiskBench(tmp_path, 1, "keep_days = 1") as bench:
        run_days(bench, [1])
        store = bench.processes["shard-0"].disk
        store._is_small = lambda: False
        with monkeypatch.context() as patch:
            patch.setattr(process_store, "encode_snapshot", die_in_a_child)
            run_days(bench, [2])
            wait_for(lambda: bench.run(SECOND) or "Could not take a snapshot" in caplog.text)
        await_starts(2)
        assert journalled(tmp_path) == ["d01", "d02"]
        bench.next_day()
        await_starts(1)
        assert journalled(tmp_path) == bench.resend("ann")[0] == []
    assert_sound(tmp_path)


def test_a_start_that_came_after_some_of_its_days_orders_needs_the_one_before():
    days = [Day(1, 10, True), Day(2, 20, True), Day(3, 30, False), Day(4, 40, True)]
    assert [days_to_keep(days, count)[0].position for count in (1, 2, 3, 9)] == [40, 20, 20, 10]


def test_an_order_from_before_what_is_kept_is_told_from_there(tmp_path):
    with DiskBench(tmp_path, settings="keep_days = 1") as bench:
        lasting = order("old", qty=300, symbol="ABC", tif="gtc", sessions=["core"])
        bench.client().exchange(lasting, order("a", "sell", symbol="ABC", user="bob"))
        bench.next_day()
        bench.client().exchange(order("b", "sell", qty=150, symbol="ABC", user="bob"))
    story = explain(tmp_path, "old")
    assert "on a day that is no longer kept, and is told from here" in story
    assert "(GTC) to buy 200 shares with a limit of 10.00" in story
    assert "It had traded 100 shares before what is kept. Since then it traded 150 shares" in story
    assert "It is still open, for 50 shares" in story
    assert explain(tmp_path, "a").startswith("The journals are kept from 2016-09-02")


def test_verify_and_dump_say_where_the_journals_begin_also_after_a_move(tmp_path, capfd):
    with DiskBench(tmp_path, 2, "keep_days = 1") as bench:
        run_days(bench, (1, 2))
    note = "The journals are kept from 2016-09-02 03:30:00 New York on."
    assert assert_sound(tmp_path) == [note, note]
    reshard(tmp_path, 1)
    with DiskBench(tmp_path, 1) as bench:
        run_days(bench, [3])
    journal.dump(tmp_path, user="ann", json=True)
    out, err = capfd.readouterr()
    assert ids(map(orjson.loads, out.splitlines())) == ["d02", "d03"] and note in err


def test_a_kill_between_any_two_changes_to_the_files_loses_no_kept_day(tmp_path, monkeypatch):
    settings = "keep_days = 2"
    with DiskBench(tmp_path / "first", 1, settings) as bench:
        run_days(bench, (1, 2))
        copies = []

        def copying(change):
            def changed(path, *arguments, **options):
                if path.parent == tmp_path / "first/shard-0":
                    copies.append(shutil.copytree(tmp_path / "first", tmp_path / str(len(copies))))
                return change(path, *arguments, **options)

            return changed

        with monkeypatch.context() as patch:
            for name in ("unlink", "replace"):
                patch.setattr(Path, name, copying(getattr(Path, name)))
            bench.next_day()
    assert len(copies) >= 8
    for copy in copies:
        assert_sound(copy)
        assert "d02" in journalled(copy)
        with DiskBench(copy, 1, settings) as bench:
            bench.run(SECOND)
            assert ids(bench.resend("ann")[0]) == journalled(copy) == ["d02"]


def test_a_kept_journal_that_has_lost_a_file_is_not_taken_for_a_shorter_one(tmp_path):
    with DiskBench(tmp_path, 1, "keep_days = 2") as bench:
        run_days(bench, range(1, 4))
    min(tmp_path.glob("shard-0/*.journal")).unlink()
    with pytest.raises(ArcaError, match="is missing from the journal"):
        verify_history(tmp_path / "shard-0")


def test_a_client_that_asks_for_dropped_reports_is_told_and_goes_on(tmp_path, caplog):
    with DiskBench(tmp_path, settings="keep_days = 1") as bench:
        bench.client().exchange(order("gone", symbol="ABC", tif="ioc"))
        run_days(bench, (1, 2))
        session = Session("ann", {}, after={"XYZ": 2})
        wire = Wire(bench, ORDERS, lambda line: session.take_frame(orjson.dumps(line)))
        session.connected()
        for steps in (session.start(), session.sync()):
            for round, _ in enumerate(steps):
                assert round < 20, "it hangs"
                for frame in session.outgoing():
                    wire.send(frame)
                bench.run(SECOND // 10)
    assert session.dropped == {"XYZ": 9, "ABC": 2}
    assert [report.seq for report in session.inbox] == list(range(10, 19))
    assert "Reports 3 to 9 of ann in XYZ are no longer kept" in caplog.text


def test_a_fix_gateway_that_missed_dropped_reports_says_so_and_puts_its_orders_right(tmp_path):
    with DiskBench(tmp_path, settings="keep_days = 1") as bench:
        gateway = DiskGateway(bench)
        kim = FixTrader(gateway, "kim")
        bench.run_until(lambda: kim.is_caught_up)
        kim.send("D", "11=day 55=XYZ 54=1 38=100 44=10.01 40=2")
        kim.send("D", "11=gtc 55=XYZ 54=1 38=300 44=10.00 40=2 59=1")
        bench.run_until(lambda: len(kim.reports) == 2)
        gateway.to_router.answer = lambda frame: None
        kim.send("D", "11=unheard 55=XYZ 54=1 38=100 44=9.00 40=2 59=1")
        bench.run_until(lambda: "unheard" in bench.resting())
        gateway.crash()
        del gateway.to_router.answer
        bench.client().exchange(order("s", "sell", qty=200, user="bob"))
        bench.next_day()
        bench.client().exchange(order("t", "sell", qty=50, user="bob"))
        gateway.start()
        bench.run(5 * SECOND)
        last = {report[11]: report for report in kim.reports}
        assert all("no longer kept" in report[58] for report in last.values())
        figures = {id: (each[39], each[14], each[151]) for id, each in last.items()}
        assert figures == {
            "day": ("3", "0", "0"),
            "gtc": ("1", "150", "150"),
            "unheard": ("0", "0", "100"),
        }
        assert [report[32] for report in kim.reports if report[150] == "1"] == ["50"]
        kim.send("F", "11=c 41=unheard 55=XYZ")
        bench.run_until(lambda: kim.reports[-1][150] == "4")


def footprint(bench):
    """Bytes on disk; bytes and entries in memory; and the bytes that a start would read."""
    sizes = {}
    for name, process in bench.processes.items():
        if name == "router":
            continue
        folder, actor = bench.directory / name, process.node.actor
        sizes[name, "disk"] = sum(path.stat().st_size for path in folder.iterdir())
        sizes[name, "files"] = len(os.listdir(folder))
        sizes[name, "state"] = len(pack(actor.dump()))
        newest = max(folder.glob("*.snapshot"))
        replayed = [path for path in folder.glob("*.journal") if path.stem >= newest.stem]
        sizes[name, "restart"] = sum(path.stat().st_size for path in [newest, *replayed])
    feed = bench.actor("marketdata").feed
    topics = [topic for symbol in feed.symbols.values() for topic in symbol.topics.values()]
    sizes["feed", "history"] = sum(len(lines) for topic in topics for _, lines in topic.history)
    sizes["fix", "sent"] = len(bench.actor("fix").users["kim"].account.messages.sent.rows)
    with closing(sqlite3.connect(bench.directory / "shard-0/reports.sqlite")) as database:
        sizes["archive", "rows"] = database.execute("SELECT count(*) FROM reports").fetchone()[0]
    return sizes


def test_with_ten_of_sixty_days_kept_nothing_grows_after_the_eleventh(tmp_path):
    with DiskBench(tmp_path, 1, "keep_days = 10") as bench:
        kim, sizes = FixTrader(DiskGateway(bench), "kim"), {}
        for day in range(1, 61):
            run_days(bench, [day])
            for n in range(3):
                kim.send("D", f"11=k{day:02}-{n} 55=ABC 54=1 38=100 44=9.00 40=2")
            bench.run(SECOND)
            if day >= 11:
                sizes[day] = footprint(bench)
        assert len(kim.reports) == 6 * 60 - 3
    # Numbers get longer as they count up, and SQLite takes a page at a time.
    for what, first in sizes[11].items():
        assert max(each[what] for each in sizes.values()) <= 1.1 * first, what
    assert journalled(tmp_path)[:10] == [f"d{day}" for day in range(51, 61)]
