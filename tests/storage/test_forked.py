"""A snapshot that a child process writes, while its parent goes on."""

import errno
import os
import resource
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import pytest

from arca.services.storage import forked, process_store
from arca.services.storage.errors import DiskFull, StorageError
from arca.services.storage.lock import is_locked
from arca.services.storage.process_store import ProcessStore
from support.deployment import PATIENCE, wait_for


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(process_store, "_SMALL_STORE_BYTES", 0)
    with ProcessStore(tmp_path / "x", sync=False, keeps_history=True) as store:
        list(store.recover()[1])
        store.append([b"before"])
        yield store


def recovered(store):
    store.close()
    assert not list(store.directory.glob(".*"))
    with ProcessStore(store.directory, sync=False, keeps_history=True) as again:
        state, records = again.recover()
        return state, list(records)


def test_it_holds_the_state_of_its_moment_while_work_goes_on(store, tmp_path):
    orders = ["first"]
    store.begin_snapshot(lambda: wait_for((tmp_path / "go").exists) and orders, is_start=True)
    orders.append("second")
    store.append([b"after"])
    assert not store.finish_snapshot()
    (tmp_path / "go").touch()
    wait_for(store.finish_snapshot)
    assert recovered(store) == (["first"], [b"after"])
    next(store.directory.glob("*.snapshot")).unlink()
    assert recovered(store) == (["first"], [b"after"])


def test_the_child_keeps_no_socket_open(store):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        store.begin_snapshot(signal.pause)
        theirs.close()
        ours.settimeout(PATIENCE)
        assert ours.recv(1) == b""


def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
    return "x" * 100_000


@pytest.mark.parametrize(
    ("state", "error", "text"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGKILL), StorageError, "killed by signal 9"),
        (lambda: 1 / 0, StorageError, "failed"),
        (fill_disk, DiskFull, "The disk is full"),
    ],
)
def test_a_child_that_fails_loses_nothing(store, state, error, text):
    store.begin_snapshot(state)
    store.append([b"after"])
    with pytest.raises(error, match=text):
        wait_for(store.finish_snapshot)
    assert recovered(store) == (None, [b"before", b"after"])


def test_a_child_that_hangs_is_ended(store, monkeypatch):
    monkeypatch.setattr(forked, "_LONGEST_SECONDS", 0)
    store.begin_snapshot(signal.pause)
    with pytest.raises(StorageError, match="took more than"):
        store.finish_snapshot()


def test_a_clean_stop_does_not_wait_for_the_child(store):
    store.begin_snapshot(signal.pause)
    store.append([b"after"])
    store.snapshot("last")
    assert recovered(store) == ("last", [])


def test_without_a_child_the_process_writes_it_itself(store, monkeypatch, caplog):
    def refuse():
        raise OSError(errno.ENOMEM, "No memory")

    monkeypatch.setattr(os, "fork", refuse)
    store.begin_snapshot(lambda: "state")
    assert store.finish_snapshot()
    assert "Pausing for a snapshot" in caplog.text
    assert recovered(store) == ("state", [])


PARENT = """
import os, signal, sys
from pathlib import Path
from arca.services.storage.process_store import ProcessStore
store = ProcessStore(Path(sys.argv[1]), sync=False, keeps_history=True)
list(store.recover()[1])
store.append([bytes(1 << 20)])
store.begin_snapshot(lambda: (os.write(2, b"%d\\n" % os.getpid()), signal.pause()))
signal.pause()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the child runs to its end")
def test_the_child_dies_with_its_parent(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, tmp_path], stderr=subprocess.PIPE
    ) as parent:
        child = int(parent.stderr.readline())
        parent.kill()
        try:
            parent.communicate(timeout=PATIENCE)  # until the child too has let go of the pipe
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
            raise
    assert not is_locked(tmp_path) and not list(tmp_path.glob("*.snapshot"))
