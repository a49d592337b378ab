"""One real deployment, used through its sockets."""

import re
import resource
import subprocess
import sys

import pytest

from arca.protocol.transport.addresses import AWAY, OPERATOR, ORDERS, RECOVERY
from support.bad_lines import BAD_LINES
from support.deployment import PATIENCE, Deployment, wait_for
from support.plain_client import Dealer, Subscriber
from support.shared import ROOT
from support.simulation.bench import order, types

SETTINGS = "[limits]\nframe_bytes = 400_000\nunread_bytes = 100_000"


def run_exchange(directory, *more_flags):
    flags = ("--symbols", "XYZ,ABC,HALT,BUSY", "--at", "2016-09-01T10:00", *more_flags)
    with Deployment(directory, *flags, config=SETTINGS) as running:
        yield running
        assert [each["restarts"] for each in running.status()["processes"]] == [0] * 5


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    yield from run_exchange(tmp_path_factory.mktemp("sockets") / "exchange")


@pytest.fixture
def idle_exchange(tmp_path):
    """It writes nothing unasked. The shared one may yet store the bands of an earlier trade."""
    yield from run_exchange(tmp_path / "exchange", "--speed", 0)


def test_the_first_client_of_the_docs_trades_and_subscribes(exchange):
    page = (ROOT / "docs/protocol.md").read_text()
    program = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    program = re.sub(r":740(\d)", lambda port: f":{exchange.port + int(port[1])}", program)
    command = [sys.executable, "-c", program]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    fills, trade = result.stdout.splitlines()
    assert sorted(re.findall(r"'(\w)', 100, '10.05'", fills)) == ["A", "B"]
    assert "'price': '10.05', 'qty': 100" in trade


def test_after_a_halt_nothing_trades_in_that_symbol_and_others_go_on(exchange):
    with Dealer(exchange) as client, Subscriber(exchange, "trade|") as feed:
        exchange.ctl("halt", "HALT")
        sides = [(symbol, side) for symbol in ("HALT", "ABC") for side in ("buy", "sell")]
        lines = client.exchange(*[order(side, side, symbol=symbol) for symbol, side in sides])
        assert {line["symbol"] for line in lines if line["type"] == "fill"} == {"ABC"}
        exchange.ctl("resume", "HALT")
        seen = feed.until(lambda line: line["symbol"] == "HALT")
    trades = [(line["symbol"], line["kind"]) for line in seen if line["type"] == "trade"]
    assert trades == [("ABC", "continuous"), ("HALT", "halt")]


@pytest.mark.parametrize("channel", [ORDERS, RECOVERY, AWAY, OPERATOR])
def test_bad_input_kills_no_process_and_changes_no_book(exchange, channel):
    with Dealer(exchange) as client:
        client.exchange(order(f"kept-{channel}", price="9.99"))
    before = exchange.ctl("book", "XYZ")["bids"]
    with Dealer(exchange, channel) as huge, Dealer(exchange, channel) as client:
        huge.send(b"x" * 2_000_000)
        for line in [*BAD_LINES, b"", b" \n", b" " * 400_001]:
            client.send(line)
            answers = types(client.until(lambda x: x["type"] != "heartbeat"))
            assert [each for each in answers if each != "heartbeat"] == ["error"]
        client.socket.send_multipart([b"", b"", b" "])
    assert exchange.ctl("book", "XYZ")["bids"] == before != []


def test_those_who_do_not_read_hold_up_nobody_and_learn_what_they_lost(exchange):
    def sessions_lost():
        router = next(each for each in exchange.status()["processes"] if each["name"] == "router")
        return router["metrics"]["sessions_lost_total"]

    small = {"rcvhwm": 1, "rcvbuf": 4096}
    with (
        Dealer(exchange, **small) as deaf,
        Subscriber(exchange, "", **small),
        Dealer(exchange) as client,
        Subscriber(exchange, "trade|BUSY|") as feed,
    ):
        (login,) = deaf.exchange({"type": "login", "user": "busy"})
        orders = [order(str(number), symbol="BUSY", user="busy") for number in range(200)]
        assert types(client.exchange(*orders)).count("accepted") == 200
        wait_for(lambda: deaf.send(*[{"type": "resend"}] * 100) or sessions_lost())
        client.exchange(order("last", "sell", symbol="BUSY"))
        feed.until(lambda line: line["type"] == "trade")
        deaf.until(lambda line: line.get("session", login["session"]) != login["session"])


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs prlimit to fill a disk")
def test_a_shard_that_cannot_write_says_so_and_then_goes_on(idle_exchange):
    exchange = idle_exchange

    def problems():
        return [each["problem"] for each in exchange.status()["processes"] if each["problem"]]

    shard = exchange.pid("shard-1")
    room = resource.prlimit(shard, resource.RLIMIT_FSIZE)
    resource.prlimit(shard, resource.RLIMIT_FSIZE, (1, room[1]))
    with Dealer(exchange) as client:
        client.send(order("waits", price="9.98"))
        assert "disk is full" in wait_for(problems)[0]
        resource.prlimit(shard, resource.RLIMIT_FSIZE, room)
        assert types(client.exchange()) == ["accepted", "priced"]
    wait_for(lambda: not problems())
