import csv
import json
import os
import pty
import subprocess

import pytest
import zmq

from arca import replay
from arca.protocol.transport.addresses import FEED
from support.deployment import ARCA, PATIENCE, Deployment
from support.recordings import lobster
from support.shared import shared_path

ROWS = ["add 1 buy 100 10", "add 2 buy 100 10", "execute 2 buy 40 10", "execute 1 buy 100 10"]


def arca_replay(*arguments, **options):
    command = [*ARCA, "replay", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)


def summary_of(*arguments, **options):
    done = arca_replay(*arguments, "--json", **options)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def test_the_summary_of_standard_input(tmp_path):
    summary = summary_of("-", input=lobster(tmp_path, *ROWS).read_text())
    assert [summary[key] for key in ("messages", "executions", "reproduced")] == [4, 2, 1]


def test_your_orders_with_a_report_and_a_table(tmp_path):
    (tmp_path / "mine.csv").write_text("Time;ID;Side;Qty;Price\n10:00:00,5;A;BUY;300;10,01\n")
    flags = ["--orders", "mine.csv", "--latency", "3s", "--report", "r.html", "--csv", "e.csv"]
    done = arca_replay(lobster(tmp_path, *ROWS), *flags, cwd=tmp_path)
    assert "XYZ trader/A: buy 300 at 10.01, 100 filled at 10.01, open" in done.stdout
    assert "trader" in (tmp_path / "r.html").read_text()
    with (tmp_path / "e.csv").open() as file:
        trades = [row["price"] for row in csv.DictReader(file) if row["type"] == "trade"]
    assert trades == ["10.00", "10.01"]


def test_a_part_with_fees_gives_your_money(tmp_path):
    (tmp_path / "mine.csv").write_text("id,side,qty,price\nA,buy,300,10.01\n")
    path = lobster(tmp_path, *ROWS, "add 3 sell 100 10.05", "add 4 sell 100 10.03")
    flags = [path, "--orders", tmp_path / "mine.csv", "--start", "10:00:03.5", "--end", "10:00:05"]
    flags += ["--fees", "added=-0.002,removed=0.003", "--no-protect-quote"]
    summary = summary_of(*flags)
    money = [summary[key] for key in ("executions", "positions", "fees", "pnl")]
    assert money == [1, {"XYZ": 100}, "-0.20", "2.20"]
    text = arca_replay(*flags).stdout
    for line in ("Position: 100 XYZ", "Fees:     -$0.20", "P&L:      $2.20,", "Drift:    in 0.00%"):
        assert f"\n{line}" in text
    assert "each liquidity once" in arca_replay(path, "--fees", "0.003").stderr


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [*ARCA, "replay", str(lobster(tmp_path, *ROWS))]
    environment = {**os.environ, "TERM": "xterm"}
    subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=environment, check=True)
    assert b"Replaying" in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["absent.csv"], "Cannot read absent.csv"),
        (["--symbol", "ABC"], "nothing to replay for ABC"),
        (["--dir", "nowhere"], "No exchange is running"),
        (["--dir", "x", "--orders", "y"], "without --dir"),
    ],
)
def test_a_fault_is_one_sentence(tmp_path, flags, cause):
    done = arca_replay(lobster(tmp_path, *ROWS), *flags, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert cause in done.stderr


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    directory = tmp_path_factory.mktemp("replay") / "exchange"
    with Deployment(directory, "--symbols", "XYZ,AAPL,LOW,TWO", "--at", "10:00") as deployment:
        yield deployment


def assert_same_trades_as_in_one_process(exchange, *paths):
    events = []
    result = replay(
        *paths,
        on_events=lambda new: events.extend(e for e in new if e.type in ("trade", "away_trade")),
    )
    with zmq.Context() as context, context.socket(zmq.SUB) as feed:
        feed.rcvhwm, feed.rcvtimeo, feed.linger = 0, PATIENCE * 1000, 0
        feed.connect(exchange.addresses.of(FEED))
        feed.subscribe("trade|")
        feed.subscribe("away_trade|")
        feed.subscribe("heartbeat||")
        feed.recv_multipart()
        summary = summary_of(*paths, "--dir", exchange.directory)
        heard = []
        while len(heard) < len(events):
            topic, lines = feed.recv_multipart()
            heard += map(json.loads, lines.splitlines()) if b"trade" in topic else []
    notes = summary.pop("notes")
    assert summary | {"notes": []} == result.to_dict()
    for type in ("trade", "away_trade"):
        here = [(str(e.price), e.qty) for e in events if e.type == type]
        assert [(t["price"], t["qty"]) for t in heard if t["type"] == type] == here
    return notes


def test_through_a_running_exchange_twice_with_a_halt(exchange, tmp_path):
    halt = ["halt", "add 3 buy 5 10.01", "resume", "cross -1 buy 50 10.01"]
    path = lobster(tmp_path, "hidden 0 buy 7 10.005", *ROWS, *halt, "execute 3 buy 5 10.01")
    assert assert_same_trades_as_in_one_process(exchange, path) == []
    [note] = assert_same_trades_as_in_one_process(exchange, path)
    assert "replayed before" in note


def test_a_second_day_at_other_prices_is_not_held_to_the_first_ones_bands(exchange, tmp_path):
    exchange.ctl("bands", "TWO", "5", "6")
    days = []
    for name, low in (("TWO_2016-09-01", 10), ("TWO_2016-09-02", 50)):
        rows = [f"add {id} sell 100 {low * id}" for id in (1, 2, 3)]
        rows += [f"execute {id} sell 100 {low * id}" for id in (1, 2)]
        days.append(lobster(tmp_path, *rows, name=name))
    assert replay(*days).reproduced == 4
    assert_same_trades_as_in_one_process(exchange, *days)


def test_the_real_itch_file_through_a_running_exchange(exchange):
    assert_same_trades_as_in_one_process(exchange, shared_path("data/itch/AAPL_2020-01-30.itch"))


def test_a_symbol_that_the_running_exchange_does_not_list(exchange, tmp_path):
    path = lobster(tmp_path, *ROWS, name="ABC_2016-09-01.csv")
    done = arca_replay(path, "--dir", exchange.directory)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "list ABC` lists it" in done.stderr


def test_the_bands_of_a_running_exchange_are_named_when_they_interfere(exchange, tmp_path):
    rows = ["add 1 buy 100 10", "execute 1 buy 100 10", "halt", "resume"]
    rows += ["add 2 buy 100 50", "execute 2 buy 100 50"]
    path = lobster(tmp_path, *rows, name="LOW_2016-09-01_message.csv")
    summary = summary_of(path, "--dir", exchange.directory)
    assert (summary["executions"], summary["reproduced"], summary["trades"]) == (2, 1, 1)
    assert "LULD bands cancelled" in summary["notes"][1]
