"""`arca-ctl fix`, `arca-ctl fault` and `arca explain`, on real processes."""

import re
from itertools import islice

import pytest
from fix.peer import Peer, show

from arca import Client, Feed
from arca.protocol.numbering import order_number, refill_number
from support.deployment import PATIENCE, Deployment, wait_for
from support.shell import Shell


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operated")
    flags = ["--symbols", "ABC,DEF,XYZ", "--shards", 1, "--at", "10:00", "--fix-port", 0]
    with Deployment(folder / ".arca", *flags, config="[exchange]\nallow_faults = true") as running:
        running.shell = Shell(folder)
        yield running


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_session_is_listed_renumbered_dropped_and_reset(exchange):
    shell, port = exchange.shell, exchange.addresses.fix_port
    with Peer(port, "amy") as peer:
        peer.log_on("95=3 96=10N")
        assert re.search(
            r"amy +standard +2 +2 +10N +0 +0 +logged on", shell.text("arca-ctl fix list")
        )
        assert words(shell.text("arca-ctl fix renumber amy --in 50 --out 70")) == [
            "user dialect next_in next_out choices unsent open_orders state",
            "amy standard 50 70 10N 0 0 logged off",
        ]
        assert show([peer.read()], "35 34") == ["35=5 34=2"]
        assert peer.read() is None
    with Peer(port, "amy", seq=50) as peer:
        assert peer.log_on()[34] == "70"
        shell.text("arca-ctl fix drop amy")
        assert peer.read()[58] == "The operator has ended the session"
    assert shell.fails("arca-ctl fix drop amy") == "arca-ctl: amy is not logged on."
    [answer] = shell.json("arca-ctl fix reset amy")
    assert answer["sessions"][0]["next_in"] == 1
    with Peer(port, "amy") as peer:
        assert peer.log_on()[34] == "1"


def test_messages_are_printed_with_names_and_without_passwords(exchange):
    shell, port = exchange.shell, exchange.addresses.fix_port
    with Peer(port, "bea") as peer:
        assert peer.log_on("95=7 96=hunter2") is None
    with Peer(port, "bea") as peer:
        peer.log_on("554=secret")
        peer.socket.sendall(b"554=secret\x01")
        peer.ask("D", "11=\x1b[2J\n 55=XYZ 54=1 38=100 40=2 44=1.00 59=3")
        peer.read()
    text = shell.text("arca-ctl fix messages bea")
    assert not re.search(
        "hunter2|secret|\x1b", text + shell.text("arca-ctl fix messages bea --json")
    )
    assert re.search(r"note Refused .*: RawData, which chooses", text)
    assert re.search(r"in +1 Logon: .*Password\(554\)=\(hidden\)", text)
    assert "note Passed over a garbled message" in text
    assert r"ClOrdID(11)=\x1b[2J\n | Symbol(55)=XYZ | Side(54)=1 (buy)" in text
    assert re.search(r"out +2 ExecutionReport: .*ExecType\(150\)=0 \(new\)", text)
    assert len(shell.text("arca-ctl fix messages bea --last 2").splitlines()) == 2


def test_the_python_client_and_feed_end_whole_after_faults(exchange):
    shell, place = exchange.shell, exchange.directory
    buy = {"symbol": "ABC", "side": "buy", "qty": 100, "price": "10.00"}
    with (
        Client(place, user="cal", timeout=PATIENCE) as client,
        Feed(place, symbols="ABC", types="depth", timeout=PATIENCE) as feed,
    ):
        assert words(shell.text("arca-ctl fault reject cal --for 1h"))[1] == (
            "reject cal router 0 of 1 set, for 3600s more"
        )
        assert [each.type for each in client.order(id="A", **buy)] == ["rejected"]
        shell.text("arca-ctl fault lose-feed --type depth --symbol ABC")
        shell.text("arca-ctl fault delay cal --by 50ms")
        assert client.order(id="A", **buy)[0].type == "accepted"
        assert words(shell.text("arca-ctl fault drop cal"))[1:] == [
            "drop cal fix 0 done",
            "drop cal router 1 done",
        ]
        assert client.order(id="B", **buy)[0].type == "accepted"
        assert [each.seq for each in islice(feed, 2)] == [1, 2]
    assert "lose-feed depth ABC marketdata 1 of 1 done" in words(shell.text("arca-ctl fault list"))
    assert shell.text("arca-ctl fault clear cal --kind delay").count("cleared") == 2
    assert shell.text("arca-ctl fault clear") == "No such fault was set.\n"
    refusal = shell.fails("arca-ctl fault lose-packets --only-a --json")
    assert refusal == "arca-ctl: The process pillar is not running."
    for logged in ("Set a fault", "A fault has ended", "Closed a connection"):
        wait_for(lambda logged=logged: logged in exchange.output(), logged)


def test_an_order_is_explained_by_any_name_that_it_has_had(exchange):
    terms = "55=DEF 54=1 40=2"
    with Peer(exchange.addresses.fix_port, "dee") as peer:
        peer.log_on()
        peer.ask("D", f"11=first {terms} 38=500 44=10.00 111=100")
        peer.ask("G", f"11=less 41=first {terms} 38=400 44=10.00")
        assert peer.ask("G", f"11=more 41=less {terms} 38=400 44=10.01")[37] == "DEF-2"
        with (
            Feed(exchange.directory, symbols="DEF", types="depth", timeout=PATIENCE) as feed,
            Client(exchange.directory, user="eli", timeout=PATIENCE) as client,
        ):
            sale = client.order(symbol="DEF", id="other", side="sell", qty=100, price="10.01")
            refill = next(each for each in feed if each.refill)
        peer.read()
        assert peer.ask("F", "11=gone 41=more 55=DEF")[150] == "4"
    index = sale[0].symbol_index
    numbers = [order_number(index, 1), order_number(index, 2), refill_number(index, refill.seq)]
    story = exchange.shell.text("arca explain first")
    assert re.findall("^Order (.*) of dee", story, re.MULTILINE) == ["first", "more"]
    for name in ("less", "more", "gone", "DEF-1", "DEF-2", *numbers):
        assert exchange.shell.text(f"arca explain {name}") == story, name
    assert "no order 'DEF-9'" in exchange.shell.fails("arca explain DEF-9")
    assert "no order 'gone' of eli" in exchange.shell.fails("arca explain gone --user eli")
