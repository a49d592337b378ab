"""No test may hang the run, or leave a process behind.

pytest-timeout fails a test at its limit, by a signal. A test that is stuck in C code never sees
that, and one that is waiting for a child may just wait again, so a watchdog ends its process.
"""

import faulthandler
import os
import shutil
import signal
import subprocess
from contextlib import suppress

import pytest

from arca.services.storage import process_store
from support.invariants.scenarios import chosen_seeds

INHERITED = pytest.StashKey[set[int]]()
STDERR = pytest.StashKey[int]()
WATCHDOG_SECONDS = pytest.StashKey[float]()


def children():
    if not shutil.which("pgrep"):
        return set()
    found = subprocess.run(["pgrep", "-P", str(os.getpid())], capture_output=True, timeout=60)
    return set(map(int, found.stdout.split()))


def pytest_configure(config):
    config.stash[INHERITED] = children()  # such as the `tee` of `pytest > >(tee log)`
    config.stash[STDERR] = os.dup(2)  # during a test, 2 is the file that captures its output
    chosen_seeds()  # so that a bad value is one error, and not one in each seeded test


def pytest_collection_modifyitems(items):
    if chosen_seeds():  # a search takes as long as it has seeds
        for item in items:
            item.add_marker(pytest.mark.timeout(0))


def start_watchdog(item):
    seconds, stderr = item.stash[WATCHDOG_SECONDS], item.config.stash[STDERR]
    faulthandler.dump_traceback_later(seconds, exit=True, file=stderr)


@pytest.hookimpl(optionalhook=True)
def pytest_timeout_set_timer(item, settings):
    item.stash[WATCHDOG_SECONDS] = 1.5 * settings.timeout
    start_watchdog(item)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    if WATCHDOG_SECONDS in item.stash:  # a failure stops both timers
        start_watchdog(item)


@pytest.hookimpl(optionalhook=True)
def pytest_timeout_cancel_timer():
    faulthandler.cancel_dump_traceback_later()


def pytest_unconfigure(config):
    """Kills what the tests left running. An exchange's processes end with their supervisor."""
    for pid in children() - config.stash[INHERITED]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@pytest.fixture
def quick_disk(monkeypatch):
    """For a simulation on real files: no syncs, and no child process, which takes real time."""
    for name in ("fsync", "fdatasync"):
        monkeypatch.setattr(os, name, lambda descriptor: None, raising=False)
    monkeypatch.setattr(process_store, "_SMALL_STORE_BYTES", 1 << 40)
