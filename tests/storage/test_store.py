import errno
import logging
import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager
from random import Random

import pytest

from arca.services.storage import files
from arca.services.storage.errors import Damaged, DiskFull, RecordsLost, StorageError
from arca.services.storage.headers import HEADER_SIZE, FileKind
from arca.services.storage.inspection import examine
from arca.services.storage.segments import SEGMENT, frame_records
from arca.services.storage.snapshots import SNAPSHOT
from arca.services.storage.store import Store

RECORDS = [b"first", b"", b"a\nb\0\0", b'{"the": "last", "ends in zeros": 1}\n\0\0']


@contextmanager
def opened(directory, **options):
    with Store(directory, **options) as store:
        list(store.recover()[1])
        yield store


def recovered(directory):
    with Store(directory) as store:
        state, records = store.recover()
        return state, list(records)


def offset_of(number):
    return HEADER_SIZE + len(frame_records(0, RECORDS[:number]))


@contextmanager
def room_for(size):
    """The system refuses to let any file grow past `size`, partway through a write too."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    logging.disable()  # the captured output is a file as well
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        logging.disable(logging.NOTSET)


@pytest.fixture
def journal(tmp_path):
    with opened(tmp_path) as store:
        store.append(RECORDS)
    return SEGMENT.path(tmp_path, 0)


def test_recovery_gives_the_newest_snapshot_and_what_follows_it(tmp_path):
    for turn in range(4):
        with opened(tmp_path) as store:
            store.append([b"before"])
            store.snapshot({"turn": turn, "orders": [[1, "A", None]]})
            store.append([b"after %d" % turn])
    assert recovered(tmp_path) == ({"turn": 3, "orders": [[1, "A", None]]}, [b"after 3"])
    assert SNAPSHOT.positions(tmp_path) == [5, 7]
    assert (examine(tmp_path).records, examine(tmp_path).problems) == (8, [])


def test_the_format_is_fixed(tmp_path):
    with opened(tmp_path) as store:
        store.append([b"abc"])
        store.snapshot([1])
    assert SEGMENT.path(tmp_path, 0).read_bytes().hex() == (
        "415243414a524e4c010000000000000000000000800d3d35"
        "000000000000000003000000c241243549a873686162630a"
    )
    assert SNAPSHOT.path(tmp_path, 1).read_bytes().hex() == (
        "41524341534e415001000000010000000000000022a075bb02000000000000003299845e9101"
    )


@pytest.mark.parametrize("filler", [b"", b"\0" * 100], ids=["cut", "cut_and_zero_filled"])
def test_a_journal_cut_at_any_byte_keeps_its_whole_records_and_goes_on(journal, filler):
    data = journal.read_bytes()
    for size in range(HEADER_SIZE, len(data)):
        journal.write_bytes(data[:size] + filler)
        whole = [each for number, each in enumerate(RECORDS) if offset_of(number + 1) <= size]
        assert examine(journal.parent).problems == []
        with opened(journal.parent) as store:
            store.append([b"x"])
        assert recovered(journal.parent) == (None, [*whole, b"x"]), size
        assert journal.stat().st_size == HEADER_SIZE + len(frame_records(0, [*whole, b"x"]))


def test_a_flipped_bit_anywhere_stops_the_start_and_names_file_and_offset(journal):
    data = journal.read_bytes()
    starts = [0, *map(offset_of, range(len(RECORDS)))]
    for place in range(len(data)):
        for bit in (0x01, 0x80):
            damaged = data[:place] + bytes([data[place] ^ bit]) + data[place + 1 :]
            journal.write_bytes(damaged)
            offset = max(start for start in starts if start <= place)
            with pytest.raises(StorageError, match=f"^{journal} is damaged at offset {offset}: "):
                recovered(journal.parent)
            assert journal.read_bytes() == damaged


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[: offset_of(1)] + data[offset_of(2) :],
        lambda data: data[: offset_of(1)] + data[offset_of(0) :],
        lambda data: data[: offset_of(1)] + b"\0" * 30 + data[offset_of(1) + 30 :],
    ],
    ids=["record_missing", "record_repeated", "hole"],
)
def test_damage_before_a_good_record_is_never_taken_for_a_tear(journal, spoil):
    journal.write_bytes(spoil(journal.read_bytes()))
    with pytest.raises(RecordsLost, match=f"offset {offset_of(1)}"):
        recovered(journal.parent)


def test_a_damaged_snapshot_stops_the_start_and_can_be_removed(journal):
    directory = journal.parent
    with opened(directory) as store:
        store.snapshot("older")
        store.append([b"between"])
        store.snapshot("newer")
        store.append([b"after"])
    path = SNAPSHOT.path(directory, 5)
    data = path.read_bytes()
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(Damaged, match=f"^{path} is damaged at offset"):
                recovered(directory)
    path.unlink()
    assert recovered(directory) == ("older", [b"between", b"after"])


def test_a_lost_journal_file_is_named(journal):
    with opened(journal.parent) as store:
        store.snapshot("state")
    lost = SEGMENT.path(journal.parent, 4)
    lost.unlink()
    with pytest.raises(StorageError, match=f"{lost} is missing"):
        recovered(journal.parent)
    assert examine(journal.parent).problems == [f"{lost} is missing from the journal."]


def test_verifying_sees_damage_that_a_start_would_not_read(journal):
    with opened(journal.parent) as store:
        store.snapshot("state")
    journal.write_bytes(journal.read_bytes()[:-3])
    assert recovered(journal.parent) == ("state", [])
    [problem] = examine(journal.parent).problems
    assert problem.startswith(f"{journal} is damaged at offset {offset_of(3)}")


def test_a_newer_format_is_not_called_damage(journal):
    newer = FileKind("journal", SEGMENT.magic, SEGMENT.version + 1)
    journal.write_bytes(newer.header(0) + b"anything")
    with pytest.raises(StorageError, match="needs a newer release"):
        recovered(journal.parent)


@pytest.mark.parametrize("sync", [True, False])
def test_a_batch_is_synced_once_after_it_is_written(tmp_path, monkeypatch, sync):
    synced_sizes = []
    with opened(tmp_path, sync=sync) as store:
        monkeypatch.setattr(
            "arca.services.storage.journal.sync_file",
            lambda descriptor: synced_sizes.append(os.fstat(descriptor).st_size),
        )
        store.append(RECORDS)
        assert synced_sizes == ([offset_of(4)] if sync else [])


def test_a_full_disk_keeps_none_of_a_batch_and_the_store_goes_on_later(journal):
    batch = [b"fits", b"does not" * 50]
    with opened(journal.parent) as store:
        with room_for(offset_of(4) + 60), pytest.raises(DiskFull, match="The disk is full"):
            store.append(batch)
        assert (store.position, journal.stat().st_size) == (4, offset_of(4))
        store.append(batch)
    assert recovered(journal.parent) == (None, RECORDS + batch)


@pytest.mark.parametrize("room", [10, 100], ids=["at_the_segment", "at_the_snapshot"])
def test_a_snapshot_that_does_not_fit_loses_nothing(journal, room):
    with opened(journal.parent) as store:
        with room_for(room), pytest.raises(DiskFull):
            store.snapshot("x" * 1000)
        store.append([b"later"])
    assert recovered(journal.parent) == (None, [*RECORDS, b"later"])
    assert not list(journal.parent.glob(".*"))


def test_a_batch_whose_sync_failed_is_taken_back(journal, monkeypatch):
    failures = [OSError(errno.EIO, "Input/output error")]

    def sync_file(descriptor):
        if failures:
            raise failures.pop()
        files.sync_file(descriptor)

    with opened(journal.parent) as store:
        monkeypatch.setattr("arca.services.storage.journal.sync_file", sync_file)
        with pytest.raises(StorageError, match="Input/output error"):
            store.append([b"never acknowledged"])
    assert recovered(journal.parent) == (None, RECORDS)


def test_stored_data_is_private(tmp_path):
    with opened(tmp_path / "shard") as store:
        store.snapshot("state")
    assert {path.stat().st_mode & 0o077 for path in tmp_path.rglob("*")} == {0}


COUNTER = """
import sys, pathlib
from arca.services.storage.store import Store
store = Store(pathlib.Path(sys.argv[1]))
state, records = store.recover()
done = (state or 0) + len(list(records))
while True:
    store.append([b"%d" % done])
    done += 1
    print(done, flush=True)
    if done % 3 == 0:
        store.snapshot(done)
"""


def test_a_killed_writer_frees_its_directory_and_loses_nothing_acknowledged(tmp_path):
    random = Random(1)
    for _ in range(5):
        command = [sys.executable, "-P", "-c", COUNTER, tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            try:
                lines = [writer.stdout.readline() for _ in range(random.randrange(1, 20))]
                with pytest.raises(StorageError, match=f"in use .*process {writer.pid}"):
                    Store(tmp_path)
            finally:
                writer.send_signal(signal.SIGKILL)
            acknowledged = int([*lines, *writer.stdout][-1])
        state, records = recovered(tmp_path)
        count = (state or 0) + len(records)
        assert count - acknowledged in (0, 1)
        assert records == [b"%d" % number for number in range(state or 0, count)]
