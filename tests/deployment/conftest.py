import os

import pytest

from arca.services.storage import process_store


@pytest.fixture
def quick_disk(monkeypatch):
    """For a simulation on real files: no syncs, and no child process, which takes real time."""
    for name in ("fsync", "fdatasync"):
        monkeypatch.setattr(os, name, lambda descriptor: None, raising=False)
    monkeypatch.setattr(process_store, "_SMALL_STORE_BYTES", 1 << 40)
