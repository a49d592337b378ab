"""`arca.testing.RunningExchange`, and the fixtures that give one."""

import os
import signal
import socket
from pathlib import Path

import pytest
from fix.peer import Peer

from arca import ArcaError
from arca.protocol.transport.addresses import read_addresses
from arca.services.config.passwords import hash_password
from arca.services.launch import claims
from arca.testing import RunningExchange
from support.deployment import PATIENCE

ANN = '[users.ann]\nfix_password = "secret"\n'


def pids(exchange):
    return {each["name"]: each["pid"] for each in exchange.operator("status")["processes"]}


def a_morning(exchange):
    """All that it is told. It leaves behind everything that a reset has to undo."""
    told = [exchange.operator("status")[key] for key in ("time", "stopped", "symbols")]
    session, bob = exchange.fix_session("ann"), exchange.client("bob", timeout=PATIENCE)
    told.append(exchange.operator("book", symbol="XYZ"))
    with Peer(session.port, session.sender_comp_id) as ann:
        logon = ann.log_on(f"554={session.password}")
        assert (logon[34], logon[49]) == ("1", session.target_comp_id)
        accepted = ann.ask("D", "11=A 55=ABC 54=1 38=300 40=2 44=20.00")
        bob.order(symbol="XYZ", id="B", side="buy", qty=100, price="25.10")
        bob.order(symbol="XYZ", id="C", side="buy", qty=100, price="24.00")
    told.append({tag: accepted[tag] for tag in (11, 17, 37, 39, 60)})
    exchange.operator("clock", time="10:00:05")
    told.append(exchange.operator("book", symbol="XYZ"))
    bob.sync()
    told += [each.to_dict() for each in bob.receive(0)]
    exchange.operator("bands", symbol="XYZ", lower="1", upper="2")
    exchange.operator("halt", symbol="ABC")
    exchange.operator("symbol", symbol="NEW")
    return told


def test_after_a_reset_the_same_test_gives_the_same_reports():
    with RunningExchange(speed=0, fix=True, traders=3, config=ANN) as exchange:
        first, before = a_morning(exchange), pids(exchange)
        assert first[0].startswith("2016-09-01 10:00:00")
        given_out = exchange.client("cy")
        exchange.reset()
        assert not given_out.connected
        assert a_morning(exchange) == first
        assert pids(exchange) == before

        os.kill(before["router"], signal.SIGKILL)
        os.kill(before["shard-0"], signal.SIGSTOP)
        exchange.reset()
        assert a_morning(exchange) == first
        assert {each["restarts"] for each in exchange.operator("status")["processes"]} == {0}
    with pytest.raises(ArcaError, match="has stopped"):
        exchange.reset()


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="it counts in /proc")
@pytest.mark.arca(fix=True)
def test_resets_pile_up_no_descriptors_or_threads(arca_reset_exchange):
    def held():
        folders = [f"/proc/{pid}/{part}" for pid in processes for part in ("fd", "task")]
        return [len(os.listdir(folder)) for folder in folders]

    processes = pids(arca_reset_exchange).values()
    before = held()
    for _ in range(8):
        arca_reset_exchange.reset()
    assert all(now < then + 8 for now, then in zip(held(), before, strict=True))


def test_it_obeys_its_configuration_and_a_keyword_overrides_that(tmp_path):
    port = claims.claim_free_ports("127.0.0.1")
    config = f"""
        exchange = {{symbols = ["ACME"], shards = 2}}
        Network = {{PORT = {port}, secure = true}}
        clock = {{at = "9:28", speed = 0}}
        fix.port = {port + 12}
        users.ann.fix_password = "{hash_password("secret")}"
    """
    with RunningExchange(tmp_path, fix=True, date="2016-11-25", config=config) as exchange:
        status = exchange.operator("status")
        assert (status["time"][:19], status["speed"]) == ("2016-11-25 09:28:00", 0)
        assert list(exchange.feed().symbols) == ["ACME"]
        assert (exchange.address, read_addresses(tmp_path).shards) == (f"tcp://127.0.0.1:{port}", 2)
        assert exchange.fix_session("ann") == ("127.0.0.1", port + 12, "ann", "ARCX", None)
        with pytest.raises(ArcaError, match="`fix_password`"):
            exchange.fix_session("bob")
        exchange.client("bob").order(symbol="ACME", side="buy", qty=100, price="10")

    with RunningExchange(tmp_path, at="2016-11-25T11:00", speed=2) as again:
        status = again.operator("status")
        assert (status["time"][:13], status["speed"]) == ("2016-11-25 11", 2)
        with pytest.raises(ArcaError, match="would erase"):
            again.reset()
        assert len(again.client("bob").open_orders()) == 1


def test_a_date_does_not_go_with_another():
    with pytest.raises(ArcaError, match="`date` goes with a time of day"):
        RunningExchange(at="2016-09-01T10:00", date="2016-09-02")


def test_a_block_of_ports_is_given_once_though_nothing_listens_there_yet(monkeypatch):
    taken = claims.claim_free_ports("127.0.0.1")
    socket.create_server(("127.0.0.1", taken)).close()
    monkeypatch.setattr(claims.random, "sample", lambda *_: [taken])
    with pytest.raises(ArcaError, match="No free ports"):
        claims.claim_free_ports("127.0.0.1")
