"""Other seeds: `ARCA_SEEDS=500:900 pytest tests/deployment/test_simulation.py`."""

import logging
from collections import Counter

import pytest

from arca.services.gateway.actor import Gateway
from arca.services.gateway.user_flow import UserFlow
from support.invariants.scenarios import seeds
from support.simulation.fix_scenario import FixScenario
from support.simulation.scenario import Scenario
from support.simulation.world import MemoryDisk

SEEDS = seeds(300)
GROUP = 50
FAULTS = {"crash", "all", "before", "after", "full", "wire"}
GATEWAY_FAULTS = {"router wire", "client wire", "slow", "stop"}
FIX_OUTCOMES = {"resent", "snapshot", "150=0", "150=1", "150=2", "150=4", "150=5", "150=8"}
HARD_CASES = FAULTS | {"trade", "bands", "halt", "trade_bust", "short_sale_test"}
HARD_CASES |= {"circuit_breaker_level_1", "fix 20=1"}
HARD_CASES |= {f"fix {each}" for each in FAULTS | GATEWAY_FAULTS | FIX_OUTCOMES}


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.CRITICAL, "arca")


@pytest.mark.parametrize("first", SEEDS[::GROUP])
def test_faults_lose_nothing_and_repeat_nothing(first):
    seen = Counter()
    group = range(first, min(first + GROUP, SEEDS.stop))
    for seed in group:
        try:
            seen += FixScenario(seed).run()
        except Exception as failure:
            failure.add_note(f"Run it alone with ARCA_SEEDS={seed}:{seed + 1}")
            raise
    if len(group) == GROUP:
        assert HARD_CASES - set(seen) == set()


def test_the_audit_notices_a_disk_that_forgets_its_last_record(monkeypatch):
    recover = MemoryDisk.recover

    def forgetfully(disk):
        del disk.records[max(disk.covered, len(disk.records) - 1) :]
        disk.acknowledged = 0
        return recover(disk)

    monkeypatch.setattr(MemoryDisk, "recover", forgetfully)
    with pytest.raises(AssertionError):
        for seed in range(10):
            Scenario(seed).run()


def send_again_under_a_new_ref(monkeypatch):
    repeat = UserFlow._repeat

    def broken(flow, number):
        command = flow.requests.rows[number].command
        command["ref"] = command["ref"].replace("-", "-0")
        repeat(flow, number)

    monkeypatch.setattr(UserFlow, "_repeat", broken)


def forget_the_place_in_the_reports(monkeypatch):
    resume = UserFlow.resume

    def broken(flow):
        for symbol in list(flow._seqs.rows):
            flow._seqs.pop(symbol)
        resume(flow)

    monkeypatch.setattr(UserFlow, "resume", broken)


def send_before_storing(monkeypatch):
    speak = Gateway.speak

    def broken(gateway, now):
        early, gateway.outgoing = gateway.outgoing, []
        return early + speak(gateway, now)

    monkeypatch.setattr(Gateway, "speak", broken)


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        (send_again_under_a_new_ref, "lost or doubled"),
        (forget_the_place_in_the_reports, "differ from the engine's"),
        (send_before_storing, "a number that was used"),
    ],
)
def test_the_audit_notices_a_broken_gateway(monkeypatch, damage, finding):
    damage(monkeypatch)

    def findings():
        for seed in range(100):
            try:
                FixScenario(seed).run()
            except AssertionError as failure:
                yield str(failure)

    assert any(finding in each for each in findings())
