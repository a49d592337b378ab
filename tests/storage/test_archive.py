"""Whatever happens to `reports.sqlite`, `resend` gives what was first sent."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from random import Random

import pytest

from arca.protocol.times import SECOND
from arca.services.shard.archive import ARCHIVE_NAME, FORMAT, ReportArchive
from arca.services.shard.history import blank_shard, open_history
from arca.services.shard.node import ShardNode
from arca.services.shard.rebuilding import ends_of
from arca.services.storage.errors import StorageError
from arca.services.storage.process_store import ProcessStore
from support.shell import Shell
from support.simulation.bench import order, types
from support.simulation.on_disk import DiskBench

pytestmark = pytest.mark.usefixtures("quick_disk")

RELEASED = Path(__file__).parents[1] / "deployment/stored/0.1.0"
USERS = ("ann", "bob", "cy")
PAGE = 4096


def trade(directory, price="10.05"):
    """Gives each user's reports. They are in several rows, and an earlier archive is kept."""
    (directory / "arca.toml").write_text("version = 1\nexchange = {shards = 1}")
    with DiskBench(directory, shards=1) as bench:
        for turn in range(4):
            for user, side in zip(USERS, ("sell", "buy", "buy"), strict=True):
                orders = [order(f"{turn}-{n}", side, price, user=user) for n in range(5)]
                bench.client().exchange(*orders)
            bench.stop()
            if turn == 1:
                shutil.copy(directory / "shard-0" / ARCHIVE_NAME, directory / "older")
        return {user: bench.resend(user)[0] for user in USERS}


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        assert database.execute(statement).rowcount


def flip(path, place, bit=1):
    data = bytearray(path.read_bytes())
    data[place] ^= bit
    path.write_bytes(data)


def flip_a_price(path):
    data = path.read_bytes()
    flip(path, data.index(b'"price":"10.05"', data.index(b'"type":"fill"')) + 10)


def take_another_exchanges(path):
    other = path.parents[1] / "other"
    other.mkdir()
    trade(other, "10.06")
    shutil.copy(other / "shard-0" / ARCHIVE_NAME, path)


DAMAGE = {
    "a price": flip_a_price,
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "noise": lambda path: path.write_bytes(b"noise" * 1000),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-PAGE]),
    "a page's header": lambda path: flip(path, 2 * PAGE),
    "older": lambda path: shutil.copy(path.parents[1] / "older", path),
    "another exchange's": take_another_exchanges,
    "a first row": lambda path: sql(path, "DELETE FROM reports WHERE rowid = 1"),
    "a middle row": lambda path: sql(path, "DELETE FROM reports WHERE rowid = 5"),
    "another owner": lambda path: sql(path, "UPDATE reports SET user = 'al' WHERE rowid = 2"),
    "emptied lines": lambda path: sql(path, "UPDATE reports SET lines = x'' WHERE rowid = 1"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_verify_finds_the_damage_and_the_shard_rebuilds_without_dying(tmp_path, caplog, damage):
    told, shell = trade(tmp_path), Shell(tmp_path)
    DAMAGE[damage](tmp_path / "shard-0" / ARCHIVE_NAME)
    assert "reports.sqlite is missing or damaged" in shell.fails("arca journal verify .")
    with DiskBench(tmp_path, shards=1) as bench:
        for user in USERS:
            reports, end = bench.resend(user)
            assert (reports, end["more"], end.get("dropped")) == (told[user], False, None)
    assert caplog.text.count("REBUILDING") == 1
    shell.text("arca journal verify .")


def opened(folder):
    """All the reports of a shard that starts on the folder."""
    shard = blank_shard(folder.name)
    store = ProcessStore(folder, sync=True, keeps_history=True)
    with store, closing(ReportArchive(folder / ARCHIVE_NAME)) as archive:
        ShardNode(shard, store, archive, lambda: open_history(folder)).recover(int)
        users = sorted({user for user, _ in ends_of(shard)})
        return [shard.recent.resend(user, shard.books.outcome.seqs(user), {}) for user in users]


def test_no_flipped_bit_changes_an_answer(tmp_path):
    trade(tmp_path)
    folder, random = tmp_path / "shard-0", Random(0)
    path, told = folder / ARCHIVE_NAME, opened(folder)
    good = path.read_bytes()
    # SQLite keeps its own structures at the two ends of a page. Bytes 60 to 63 are our version.
    edges = [n for n in range(len(good)) if not 100 < n % PAGE < PAGE - 300 and not 60 <= n < 64]
    for place in random.sample(edges, 80):
        path.write_bytes(good)
        flip(path, place, 1 << random.randrange(8))
        assert opened(folder) == told, place


def test_a_rebuild_keeps_the_reports_that_came_since_the_snapshot(tmp_path):
    told = trade(tmp_path)
    sql(tmp_path / "shard-0" / ARCHIVE_NAME, "DELETE FROM reports WHERE rowid = 1")
    with DiskBench(tmp_path, shards=1) as bench:
        for number in range(20):  # some reach the archive, and some do not
            told["ann"] += bench.client().exchange(order(f"new{number}", price="9.00"))
        assert bench.resend("ann")[0] == told["ann"]
    with DiskBench(tmp_path, shards=1) as bench:
        assert bench.resend("ann")[0] == told["ann"]


def test_without_the_journal_a_resend_gets_an_error_and_the_shard_goes_on(tmp_path, caplog):
    trade(tmp_path)
    folder = tmp_path / "shard-0"
    sql(folder / ARCHIVE_NAME, "DELETE FROM reports WHERE rowid = 1")
    min(folder.glob("*.journal")).unlink()
    with DiskBench(tmp_path, shards=1) as bench:
        for _ in range(2):
            [answer] = bench.client().ask({"type": "resend", "user": "ann"})
            assert "cannot read its stored reports" in answer["text"]
        assert "accepted" in types(bench.client().exchange(order("new", price="9.00")))
        bench.run(SECOND)
    assert caplog.text.count("REBUILDING") == 1
    (folder / ARCHIVE_NAME).unlink()
    with pytest.raises(StorageError, match=r"cannot be rebuilt: .*0\.journal is missing"):
        opened(folder)


def released_lines(folder):
    with closing(sqlite3.connect(folder / ARCHIVE_NAME)) as database:
        rows = database.execute("SELECT lines FROM reports").fetchall()
    return {line for (lines,) in rows for line in lines.splitlines()}


@pytest.mark.parametrize("copy", ["stopped", "killed"])
def test_the_first_releases_archive_gets_checksums_and_keeps_its_words(tmp_path, caplog, copy):
    folder = shutil.copytree(RELEASED / copy / "shard-1", tmp_path / "shard-1")
    before = released_lines(folder)
    assert before <= {line for lines, *_ in opened(folder) for line in lines.splitlines()}
    with closing(ReportArchive(folder / ARCHIVE_NAME)) as archive:
        assert archive.version() == FORMAT
    assert "REBUILDING" not in caplog.text


def test_a_flipped_price_in_the_first_releases_archive_gets_no_checksum(tmp_path, caplog):
    directory = shutil.copytree(RELEASED / "stopped", tmp_path / "x")
    path = directory / "shard-1" / ARCHIVE_NAME
    data, before = path.read_bytes(), released_lines(path.parent)
    flip(path, data.index(b'"price":"', data.index(b'"type":"fill"')) + 10)
    [wrong] = released_lines(path.parent) - before
    assert "is not the journal's" in Shell(directory).fails("arca journal verify .")
    assert not any(wrong in lines for lines, *_ in opened(path.parent))
    assert "REBUILDING" in caplog.text
