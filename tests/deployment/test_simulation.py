"""Any number of seeds: `ARCA_SEEDS=10000 pytest tests/deployment/test_simulation.py`."""

import logging
import os
from collections import Counter

import pytest

from support.simulation.scenario import Scenario
from support.simulation.world import MemoryDisk

SEEDS = int(os.environ.get("ARCA_SEEDS", "300"))
FIRST = int(os.environ.get("ARCA_FIRST_SEED", "0"))
GROUP = 50


@pytest.mark.parametrize("first", range(FIRST, FIRST + SEEDS, GROUP))
def test_faults_lose_nothing_and_repeat_nothing(first, caplog):
    caplog.set_level(logging.CRITICAL, "arca")
    seen = Counter()
    seeds = range(first, min(first + GROUP, FIRST + SEEDS))
    for seed in seeds:
        try:
            seen += Scenario(seed).run()
        except Exception as failure:
            failure.add_note(f"Run it alone with ARCA_FIRST_SEED={seed} ARCA_SEEDS=1")
            raise
    if len(seeds) == GROUP:
        hard = {"crash", "all", "before", "after", "full", "wire", "trade", "bands", "halt"}
        assert hard <= set(seen)


def test_the_audit_notices_a_disk_that_forgets_its_last_record(monkeypatch, caplog):
    caplog.set_level(logging.CRITICAL, "arca")
    recover = MemoryDisk.recover

    def forgetfully(disk):
        del disk.records[max(disk.position, len(disk.records) - 1) :]
        return recover(disk)

    monkeypatch.setattr(MemoryDisk, "recover", forgetfully)
    with pytest.raises(AssertionError):
        for seed in range(10):
            Scenario(seed).run()
