"""`arca reshard`: a moved directory goes on exactly as one that was not moved."""

import os
import shutil

import pytest

from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import AWAY, OPERATOR
from arca.protocol.transport.links import CONTROLLER
from arca.services.launch.settings import Flags, resolve_config
from arca.services.resharding.moving import reshard
from arca.services.shard.history import shard_directories
from arca.services.storage.snapshots import latest_snapshot
from support.simulation.bench import order
from support.simulation.clients import Wire
from support.simulation.days import assert_sound, explain, ids, journalled, run_days
from support.simulation.on_disk import SYMBOLS, DiskBench

pytestmark = pytest.mark.usefixtures("quick_disk")


def trade(bench, name):
    for symbol in SYMBOLS:
        buy = order(name, qty=300, symbol=symbol, ref=name)
        bench.client().exchange(buy, order(name, "sell", symbol=symbol, user="bob"))


def picture(bench):
    """All that a client, a subscriber or an operator can see."""
    bench.run(SECOND)
    return {
        "books": [bench.operate({"type": "book", "symbol": symbol}) for symbol in SYMBOLS],
        "feed": [bench.feed_snapshot(symbol) for symbol in SYMBOLS],
        "reports": [bench.resend(user)[0] for user in ("ann", "bob")],
        "repeat": bench.client().exchange(order("first", ref="first")),
    }


def future(directory, shards):
    with DiskBench(directory, shards) as bench:
        pictures = [picture(bench)]
        bench.operate({"type": "clock", "time": "10:20"})
        trade(bench, "second")
        return [*pictures, picture(bench)]


def in_mid_flight(directory):
    """Killed with items on every link, a symbol halted and a circuit breaker running."""
    with DiskBench(directory) as bench:
        trade(bench, "first")
        bench.operate({"type": "halt", "symbol": "DEF"})
        bench.run(SECOND)
        bench.processes["shard-1"].crash()
        quote = {"type": "away_quote", "symbol": "XYZ", "venue": "V", "bid": "9.5", "bid_qty": 100}
        Wire(bench, AWAY).send(quote)
        bench.run(SECOND)
        bench.processes["marketdata"].crash()
        bench.client().exchange(order("unpublished", price="10.01", symbol="ABC"))
        Wire(bench, OPERATOR).send({"type": "index", "value": "1850", "prior_close": "2000"})
        bench.run(SECOND)


@pytest.mark.parametrize("counts", [(1,), (5,), (3, 2)])
def test_a_killed_exchange_goes_on_as_it_would_have(tmp_path, counts):
    in_mid_flight(tmp_path / "moved")
    shutil.copytree(tmp_path / "moved", tmp_path / "left")
    for count in counts:
        reshard(tmp_path / "moved", count)
    before, after = pictures = future(tmp_path / "moved", counts[-1])
    assert pictures == future(tmp_path / "left", 2)
    assert {book["state"] for book in before["books"]} == {"halted"}
    assert [book["symbol"] for book in after["books"] if book["state"] == "halted"] == ["DEF"]
    assert before["repeat"][0]["repeat"]
    assert len(shard_directories(tmp_path / "moved")) == counts[-1]
    assert_sound(tmp_path / "moved")
    for id in ("first", "second"):
        assert explain(tmp_path / "moved", id, "XYZ") == explain(tmp_path / "left", id, "XYZ") != ""


def test_cancel_on_disconnect_still_fires_in_every_shard(tmp_path):
    with DiskBench(tmp_path) as bench:
        trade(bench, "first")
        login = {"type": "login", "user": "ann", "cancel_on_disconnect": True, "timeout_ms": 5000}
        bench.client().exchange(login)
        bench.stop()
    reshard(tmp_path, 3)
    with DiskBench(tmp_path, 3) as bench:
        assert all(map(bench.resting, SYMBOLS))
        bench.run(7 * SECOND)
        assert not any(map(bench.resting, SYMBOLS))


def test_a_move_that_is_killed_at_any_step_is_finished_by_the_same_command(tmp_path, monkeypatch):
    first = tmp_path / "first"
    in_mid_flight(first)
    (first / "arca.toml").write_text("[exchange]\nshards = 2  # of them\n")
    copies = []

    def copying(change):
        def changed(*arguments, **options):
            copies.append(shutil.copytree(first, tmp_path / str(len(copies))))
            return change(*arguments, **options)

        return changed

    with monkeypatch.context() as patch:
        for name in ("replace", "rmdir", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        reshard(first, 3)
    half_moved = [copy for copy in copies if (copy / "resharding").exists()]
    assert 10 < len(half_moved) < len(copies)
    for copy in half_moved:
        with pytest.raises(ArcaError, match="run the same `arca reshard` again"):
            resolve_config(copy, Flags())
    for copy in copies:
        reshard(copy, 3)
        assert sorted(os.listdir(copy)) == sorted(os.listdir(first))
        assert (copy / "arca.toml").read_text() == "[exchange]\nshards = 3  # of them\n"
        assert stored_books(copy) == stored_books(first)
    expected = future(first, 3)
    for copy in (copies[0], half_moved[0], half_moved[len(half_moved) // 2], copies[-1]):
        assert future(copy, 3) == expected
        assert explain(copy, "first") == explain(first, "first")


def stored_books(directory):
    return [latest_snapshot(shard)[1]["actor"]["books"] for shard in shard_directories(directory)]


def test_a_running_exchange_or_no_exchange_is_refused(tmp_path):
    with pytest.raises(ArcaError, match="holds no exchange"):
        reshard(tmp_path / "x", 3)
    assert not (tmp_path / "x").exists()
    with DiskBench(tmp_path), pytest.raises(ArcaError, match="in use by a running exchange"):
        reshard(tmp_path, 3)
    shutil.rmtree(tmp_path / "shard-1")
    with pytest.raises(ArcaError, match="shard-1 is missing"):
        reshard(tmp_path, 3)


def test_a_real_clock_stays_real(tmp_path):
    with DiskBench(tmp_path, clock="") as bench:
        trade(bench, "first")
    reshard(tmp_path, 3)
    assert latest_snapshot(tmp_path / CONTROLLER)[1]["actor"]["simulated"] is False


def test_a_lost_archive_is_rebuilt_from_the_journals_before_the_move_too(tmp_path):
    with DiskBench(tmp_path) as bench:
        trade(bench, "first")
        reports = bench.resend("ann")[0]
    for count in (3, 1):
        reshard(tmp_path, count)
    (tmp_path / "shard-0/reports.sqlite").unlink()
    with DiskBench(tmp_path, 1) as bench:
        assert bench.resend("ann")[0] == reports


def test_the_journals_before_a_move_are_dropped_in_their_turn(tmp_path):
    with DiskBench(tmp_path, 2, "keep_days = 2") as bench:
        run_days(bench, range(1, 4))
    reshard(tmp_path, 3)
    with DiskBench(tmp_path, 3, "keep_days = 2") as bench:
        run_days(bench, [4])
        assert "It arrived: " in explain(tmp_path, "d03-0")
        run_days(bench, [5])
        assert ids(bench.resend("ann")[0]) == journalled(tmp_path) == ["d04", "d05"]
    assert not list(tmp_path.glob("*earlier*"))
