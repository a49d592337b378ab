"""`arca journal verify` and `accept-loss`, held against what a start does with the same files."""

import shutil
from contextlib import suppress

import pytest
from fix.peer import cut, encode, show

from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND
from arca.services.storage import recovery
from arca.services.storage.errors import RecordsLost
from arca.services.storage.marks import read_mark, write_mark
from arca.services.storage.store import Store
from support.shell import Shell
from support.simulation.bench import order
from support.simulation.fix_client import FixTrader
from support.simulation.fix_process import TcpConnection
from support.simulation.on_disk import DiskBench, DiskGateway

pytestmark = pytest.mark.usefixtures("quick_disk")

SETTINGS = 'version = 1\n[exchange]\nshards = 1\nsymbols = ["XYZ"]\n'


class Started(DiskBench):
    """With a FIX gateway. It raises ArcaError for whatever would end `arca up`."""

    def __init__(self, directory):
        try:
            super().__init__(directory, shards=1)
            self.gateway = DiskGateway(self)
            self.run(SECOND)
        except BaseException:
            self.__exit__()
            raise

    def await_ready(self):
        def is_ready():
            status = self.status()
            for process in status["processes"]:
                if process["problem"]:
                    raise ArcaError(process["problem"])
            return status["ready"]

        self.run_until(is_ready)


def starts(directory):
    with suppress(ArcaError), Started(directory):
        return True
    return False


def make(directory, older=None):
    """A killed exchange with two snapshots in each folder, and records after them."""
    directory.mkdir()
    (directory / "arca.toml").write_text(SETTINGS)
    with Started(directory) as bench:
        kim = FixTrader(bench.gateway, "kim")
        for turn in range(3):
            bench.operate({"type": "bands", "symbol": "XYZ", "lower": 9 - turn, "upper": 11})
            bench.client().exchange(order(f"A{turn}"), order(f"B{turn}", "sell", qty=40))
            kim.send("D", f"11=K{turn} 55=XYZ 54=1 38=100 44=9.50 40=2")
            bench.run(SECOND)
            if turn == 1 and older:
                shutil.copytree(directory, older)
            if turn < 2:
                bench.stop()
        bench.client().ask(order("last", price="9.99"))
        bench.run(SECOND)
    return directory


def spoil(path, how, sources):
    """False if that cannot be done to this file or folder."""
    source = sources[how] / path.relative_to(sources["self"]) if how in sources else path
    if not source.exists() or (path.is_dir() and how not in ("missing", *sources)):
        return False
    data = b"" if path.is_dir() else source.read_bytes()
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    middle = len(data) // 2
    if source.is_dir():
        shutil.copytree(source, path)
    elif how == "flipped":
        path.write_bytes(data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :])
    elif how != "missing":
        path.write_bytes({"empty": b"", "cut": data[:-5]}.get(how, data))
    return True


@pytest.mark.parametrize("how", ["missing", "empty", "flipped", "cut", "older", "other"])
def test_verify_fails_whenever_a_start_would(tmp_path, how):
    work, shell = tmp_path / "work", Shell(tmp_path)
    good = make(tmp_path / "good", tmp_path / "older")
    sources = {"self": work, "older": tmp_path / "older", "other": make(tmp_path / "other")}
    shell.text("arca journal verify good")
    refused = 0
    for path in sorted([*good.glob("*/"), *good.glob("*/*")]):
        shutil.rmtree(work, ignore_errors=True)
        shutil.copytree(good, work)
        if path.name != "lock" and spoil(work / path.relative_to(good), how, sources):
            verdict = shell.run("arca journal verify work --no-replay")
            if not starts(work):
                refused += 1
                assert verdict.returncode == 1, path
    assert refused >= 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("nonsense = =", "arca.toml"),
        (SETTINGS.replace("shards = 1", "shards = 2"), "--shards 1, not 2"),
        (SETTINGS + 'symbol_files = ["gone.txt"]', "gone.txt"),
        (SETTINGS + '[network]\nhost = "0.0.0.0"', "has no keys"),
    ],
)
def test_verify_fails_on_settings_that_would_not_start(tmp_path, text, words):
    (make(tmp_path / "x") / "arca.toml").write_text(text)
    verdict = Shell(tmp_path).run("arca journal verify x")
    assert (verdict.returncode, words in verdict.stderr) == (1, True), verdict


def last_journal(folder):
    return max(folder.glob("*.journal"))


def cut_last_record(folder):
    last_journal(folder).write_bytes(last_journal(folder).read_bytes()[:-7])


def flip_last_record(folder):
    data = last_journal(folder).read_bytes()
    last_journal(folder).write_bytes(data[:-7] + bytes([data[-7] ^ 1]) + data[-6:])


def cut_and_forget(folder):
    """As in a directory of release 0.1.0, where only the other processes know."""
    cut_last_record(folder)
    (folder / "acknowledged").unlink()


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        *[(name, cut_last_record) for name in ("shard-0", "marketdata", "fix")],
        *[(name, flip_last_record) for name in ("shard-0", "marketdata", "fix", "controller")],
        ("shard-0", cut_and_forget),
    ],
)
def test_a_loss_stops_every_start_until_it_is_accepted(tmp_path, name, damage):
    directory, shell = make(tmp_path / ".arca"), Shell(tmp_path)
    assert "no loss to accept" in shell.text("arca journal accept-loss")
    damage(directory / name)
    for _ in range(2):
        assert "arca journal accept-loss" in shell.fails("arca journal verify")
        assert not starts(directory)
    assert name in shell.text("arca journal accept-loss")
    assert "no loss to accept" in shell.text("arca journal accept-loss")
    names = set()
    for _ in range(2):
        shell.text("arca journal verify")
        with Started(directory) as bench:
            assert ("last" in bench.resting()) == (name != "shard-0")
            names.add(bench.status()["exchange"])
    shell.text("arca reshard --shards 2")
    with DiskBench(directory) as bench:
        assert names == {bench.status()["exchange"]}
    assert "." in names.pop()


def test_after_the_gateways_own_loss_a_session_must_be_reset(tmp_path):
    cut_last_record(make(tmp_path / ".arca") / "fix")
    Shell(tmp_path).text("arca journal accept-loss")
    with Started(tmp_path / ".arca") as bench:
        said = bytearray()
        connection = TcpConnection(bench.gateway, said.extend)
        connection.send(encode("kim", 5, "A", "98=0 108=0", "20160901-14:00:02"))
        bench.run(SECOND)
        assert "log on with ResetSeqNumFlag=Y" in cut(said)[58]
        kim = FixTrader(bench.gateway, "kim", "141=Y")
        kim.send("D", "11=new 55=XYZ 54=1 38=100 44=9.50 40=2")
        kim.send("F", "11=C 41=K2 55=XYZ")
        bench.run(SECOND)
        assert show(kim.reports, "11 150")[-2:] == ["11=new 150=0", "11=C 150=4"]
        assert {"new", "K2"} & set(bench.resting()) == {"new"}


def test_a_start_says_what_is_lost(tmp_path):
    cut_last_record(make(tmp_path / "x") / "shard-0")
    with pytest.raises(RecordsLost) as lost:
        Started(tmp_path / "x")
    for words in ("1 acknowledged record is gone", "2016-09-01 10:00", '"id":"last"', "--dir"):
        assert words in str(lost.value)


@pytest.mark.parametrize("name", ["shard-0", "marketdata", "fix", "controller"])
def test_a_record_that_a_crash_tore_needs_no_command(tmp_path, name):
    folder = make(tmp_path / ".arca") / name
    mark = read_mark(folder)
    with Store(folder) as store:
        list(store.recover()[1])
        store.append([b"a record that was being written"])
    cut_last_record(folder)
    assert read_mark(folder) == mark
    assert "incomplete last record" in Shell(tmp_path).text("arca journal verify")
    with Started(folder.parent) as bench:
        assert "last" in bench.resting()
        assert "." not in bench.status()["exchange"]


def test_a_loss_too_large_to_go_on_from_is_refused_and_nothing_changes(tmp_path):
    directory = make(tmp_path / ".arca")
    for path in sorted(directory.glob("shard-0/0*"))[1:]:
        path.unlink()
    before = {path: path.read_bytes() for path in directory.glob("*/*") if path.name != "lock"}
    assert "Too much is lost" in Shell(tmp_path).fails("arca journal accept-loss")
    assert before == {path: path.read_bytes() for path in before}


def test_a_loss_is_not_accepted_while_the_exchange_runs(tmp_path):
    with Started(make(tmp_path / ".arca")):
        assert "in use" in Shell(tmp_path).fails("arca journal accept-loss")
        Shell(tmp_path).text("arca journal verify")


@pytest.mark.parametrize("sync", [True, False])
@pytest.mark.parametrize("ending", ["stopped", "killed", "power cut"])
def test_only_a_power_cut_without_syncing_is_taken_for_a_loss(tmp_path, monkeypatch, sync, ending):
    with Store(tmp_path, sync=sync) as store:
        list(store.recover()[1])
        store.append([b"one"])
        store.acknowledge(0)
        running = read_mark(tmp_path)
    if ending != "stopped":
        write_mark(tmp_path, running)
    if ending != "killed":
        monkeypatch.setattr(recovery, "this_boot", lambda: -1)
    found = recovery.Recovery(tmp_path)
    assert list(found.records()) == [b"one"]
    assert (found.loss() is not None) == (ending == "power cut" and not sync)
