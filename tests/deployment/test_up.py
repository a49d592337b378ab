"""Starting and stopping the real processes."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import read_addresses
from arca.services.controller.client import Operator
from arca.services.launch.settings import Flags, resolve_config, resolve_start_time
from arca.services.storage.lock import DirectoryLock, is_locked
from support.deployment import ARCA, PATIENCE, Deployment, wait_for
from support.plain_client import Dealer, Subscriber
from support.shared import ROOT
from support.shell import Shell
from support.simulation.bench import order, types

OPEN = ("--symbols", "XYZ,ABC", "--at", "2016-09-01T10:00")


def living_in(group):
    """Zombies are left out: an orphan's new parent may be slow to collect it."""
    table = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True)
    rows = [line.split() for line in table.stdout.splitlines()]
    return [row for row in rows if int(row[0]) == group and not row[1].startswith("Z")]


def refusal(directory, *flags):
    """The one sentence of an `arca up` that fails, and leaves no process."""
    command = [*ARCA, "up", "--dir", str(directory), *map(str, flags)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as up:
        try:
            (sentence,) = up.communicate(timeout=PATIENCE)[1].splitlines()
        finally:
            up.kill()
    assert (up.returncode, living_in(up.pid)) == (1, [])
    return sentence


def test_a_directory_holds_one_exchange_which_comes_back_as_it_was(tmp_path):
    exchange = Deployment(tmp_path / "x", *OPEN, "--shards", 3).start()
    with Dealer(exchange) as client:
        client.exchange(order("A"))
    stopped_at = exchange.ctl("advance", "11:00")["ts"]
    assert "in use by a running exchange" in refusal(exchange.directory, "--port", 0)
    os.killpg(exchange.process.pid, signal.SIGINT)
    assert (exchange.process.wait(PATIENCE), living_in(exchange.process.pid)) == (0, [])
    assert len(exchange.output().splitlines()) == 1
    assert "--shards 3" in refusal(exchange.directory, "--port", 0, "--shards", 2)
    exchange.flags = list(OPEN)
    with exchange:
        assert "never goes back" in exchange.output()
        assert stopped_at <= exchange.status()["ts"] < stopped_at + 600 * SECOND
        assert [entry["id"] for entry in exchange.ctl("book", "XYZ")["bids"]] == ["A"]

    snapshot = max((exchange.directory / "shard-1").glob("*.snapshot"))
    snapshot.write_bytes(snapshot.read_bytes()[:-1] + b"?")
    assert f"{snapshot} is damaged at offset" in refusal(exchange.directory, "--port", 0)


def test_a_lock_can_be_seen_without_being_taken(tmp_path):
    assert not is_locked(tmp_path)
    with DirectoryLock(tmp_path):
        assert is_locked(tmp_path)
    assert not is_locked(tmp_path)


def test_a_closed_market_is_announced_and_children_end_with_a_killed_supervisor(tmp_path):
    exchange = Deployment(tmp_path / "x", "--symbols", "XYZ", "--at", "2016-09-03T12:00").start()
    exchange.process.kill()
    exchange.process.wait()
    wait_for(lambda: not living_in(exchange.process.pid), "the children to stop")
    notice = exchange.output().splitlines()[0]
    assert all(words in notice for words in ("closed", "2016-09-06 03:30", "--at"))
    operator = Operator.in_directory(exchange.directory, timeout=0.2)
    with operator, pytest.raises(ArcaError, match="No exchange is running"):
        operator.status()


def test_a_port_in_use_is_named(tmp_path):
    first = resolve_config(tmp_path, Flags(port=0)).network.port
    with socket.create_server(("127.0.0.1", first + 3)):
        assert f"Port {first + 3} " in refusal(tmp_path, "--port", first)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (Flags(at="noon"), "--at"),
        (Flags(speed=float("nan")), "--speed"),
        (Flags(symbols="A|B"), "--symbols"),
        (Flags(port=7400, fix_port=7401), "7400 to 7407"),
        (Flags(away=["missing.csv"]), "missing.csv"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flags, cause):
    with pytest.raises(ArcaError, match=cause):
        resolve_start_time(resolve_config(tmp_path, flags))


def test_a_generated_away_market_quotes_every_symbol(tmp_path):
    flags = (*OPEN, "--shards", 1, "--speed", 10, "--away", "generated")
    with Deployment(tmp_path / "x", *flags) as exchange, Subscriber(exchange, "pbbo|") as feed:
        exchange.ctl("list", "NEW")
        for symbol in ("XYZ", "ABC", "NEW"):
            feed.until(lambda line, symbol=symbol: line["symbol"] == symbol and line["bid_venues"])
        assert exchange.pid("away")


def test_the_procfile_runs_every_process_that_the_flags_ask_for(tmp_path):
    exchange = Deployment(tmp_path / "x")
    port = resolve_config(tmp_path, Flags(port=0)).network.port
    programs = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = (
        f"--dir {exchange.directory} --port {port} {' '.join(OPEN)} --shards 3 --away generated"
    )
    shutil.copy(ROOT / "Procfile", tmp_path)
    with exchange.log.open("w") as log:
        honcho = subprocess.Popen(
            [sys.executable, "-m", "honcho", "start"],
            cwd=tmp_path,
            env=os.environ | {"PATH": programs, "ARCA_OPTIONS": options},
            stdout=log,
        )

    try:
        Shell(tmp_path).text(f"arca-ctl wait --dir x --timeout {PATIENCE}")
        exchange.pid("fix")  # which the Procfile always runs
        names = {process["name"] for process in exchange.status()["processes"]}
        assert names >= {"router", "shard-0", "shard-1", "shard-2", "away", "fix"}
        exchange.addresses = read_addresses(exchange.directory)
        with Dealer(exchange) as client:
            assert types(client.exchange(order("A")))[0] == "accepted"
    finally:
        honcho.terminate()
        honcho.wait(PATIENCE)
