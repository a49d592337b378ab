"""`arca-ctl wait` and `health`, and `arca init --check`."""

import json
import os
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from arca.services.launch.claims import claim_free_ports
from arca.services.storage.lock import DirectoryLock
from support.deployment import PATIENCE, Deployment, wait_for
from support.shell import Shell

OPEN = ("--symbols", "XYZ", "--at", "2016-09-01T10:00", "--shards", 1)
QUOTES = "date,time,ex,symbol,bid,bidsiz,ask,asksiz\n" + "".join(
    f"20160901,10:00:00.{n:06},N,XYZ,9.99,1,10.01,1\n" for n in range(3000)
)


def test_health_and_wait_cover_a_process_that_is_hung_or_has_never_started(tmp_path):
    shell = Shell(tmp_path)
    assert "Gave up after 0.3 seconds. No exchange" in shell.fails("arca-ctl wait --timeout 0.3")
    flags = (*OPEN, "--away", "generated", "--fix-port", 0)
    exchange = Deployment(tmp_path / ".arca", *flags, "--besides", "fix")
    exchange.port = claim_free_ports("127.0.0.1")

    def complaint():
        return shell.run("arca-ctl health").stderr

    with ThreadPoolExecutor(1) as thread:
        starting = thread.submit(exchange.start)
        try:
            wait_for(lambda: complaint() == "arca-ctl: Not healthy: fix has not started.\n")
            assert "exchange  ready" in shell.text("arca-ctl status")  # it exits with 0 as ever
        finally:
            fix = shell.start(f"arca serve fix --port {exchange.port} {' '.join(map(str, flags))}")
    with fix:
        try:
            starting.result()
            assert shell.text(f"arca-ctl wait --timeout {PATIENCE}") == "healthy: 6 processes\n"
            away = exchange.pid("away")
            os.kill(away, signal.SIGSTOP)
            fix.kill()
            wait_for(lambda: "away is dead or hung; fix is dead or hung" in complaint())
            done = shell.run("arca-ctl health --json")
            assert (done.returncode, json.loads(done.stdout)["healthy"]) == (1, False)
            assert "Gave up" in shell.fails("arca-ctl wait --timeout 0.3")
        finally:
            fix.kill()
            exchange.stop()


@pytest.fixture
def shell(tmp_path):
    (tmp_path / ".arca").mkdir()
    (tmp_path / ".arca/arca.toml").write_text(f"network.port = {claim_free_ports('127.0.0.1')}\n")
    return Shell(tmp_path)


def configure(shell, text):
    with (shell.folder / ".arca/arca.toml").open("a") as file:
        file.write(f"{text}\n")


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != "lock"]
    return {path: path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    ("config", "flags", "cause"),
    [
        ('exchange.symbol_files = ["gone.txt"]', "", "gone.txt"),
        ("exchange.remote_shards = [2]", "", "beyond the 2"),
        ("network.secure = true", "", "has no keys"),
        ("network.secure = true", "--insecure", "`network.secure`"),
        ("network.secure = true\nnetwork.insecure = true", "", "cannot both be true"),
        ("", "--host here:7400", "--host must be"),
        ('fix.certificate = "gone.crt"', "--fix-port 0", "gone.crt"),
        ('fix.certificate = "arca.toml"', "--fix-port 0", "PEM"),
        ("fix.port = 7411\nmetrics.port = 7411", "", "FIX and metrics cannot both"),
        ("", "--port 65528 --fix-port 0", "no port 65538"),
        ("", "--away gone.csv", "gone.csv"),
        ("", "--away late.csv", "late.csv"),
        ("", "--dir late.csv/x --port 0", "cannot be written"),
    ],
)
def test_the_check_finds_a_bad_setting(shell, config, flags, cause):
    (shell.folder / "late.csv").write_text(f"{QUOTES}20160901,10:00:01,N,XYZ,cheap,1,10.01,1\n")
    configure(shell, config)
    assert cause in shell.fails(f"arca init --check {flags}")


@pytest.mark.parametrize("flag", ["--port", "--fix-port", "--metrics-port"])
def test_the_check_finds_a_port_in_use(shell, flag):
    port = claim_free_ports("127.0.0.1")
    with socket.create_server(("127.0.0.1", port)):
        assert f"Port {port} " in shell.fails(f"arca init --check {flag} {port}")


def test_the_check_passes_what_would_start_and_warns_of_a_holiday(shell):
    (shell.folder / "quotes.csv").write_text(QUOTES)
    shell.text("arca keys init")
    configure(shell, "network.secure = true")
    before = files_in(shell.folder)
    said = shell.text("arca init --check --away quotes.csv --at 2016-09-05T10:00")
    assert "2016-09-05, when the market is closed" in said
    assert said.endswith("is sound. Symbols: 1. Users: 0.\n")
    assert files_in(shell.folder) == before
    assert "Without --check" in shell.fails("arca init --force --at 10:00")


def test_the_check_reads_the_stored_exchange(shell):
    directory = shell.folder / ".arca"
    with Deployment(directory, *OPEN):
        shell.text("arca send buy 100 XYZ 10")
    before = files_in(directory)
    shell.text("arca init --check --fix-port 0")  # a gateway that has stored nothing yet
    assert files_in(directory) == before
    with DirectoryLock(directory):
        assert "in use by a running exchange" in shell.fails("arca init --check")
    (directory / "addresses.json").unlink()
    assert "--shards 1, not 2" in shell.fails("arca init --check")

    (directory / "shard-0/reports.sqlite").write_bytes(b"A start rebuilds this." * 100)
    shell.text("arca init --check --shards 1")
    snapshot = max((directory / "shard-0").glob("*.snapshot"))
    snapshot.write_bytes(snapshot.read_bytes()[:-1] + b"?")
    assert "is damaged at offset" in shell.fails("arca init --check --shards 1")
    shutil.rmtree(directory / "shard-0")
    assert "shard-0 has lost stored data" in shell.fails("arca init --check --shards 1")
