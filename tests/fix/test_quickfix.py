"""A stock QuickFIX initiator, which validates all that we send against the standard dictionary."""

import importlib.util
import json
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import zmq
from fix.rig import Rig

from arca.protocol.parsing import FIELDS
from arca.protocol.transport.addresses import AWAY
from arca.protocol.transport.sockets import connect
from arca.services.controller.client import Operator
from support.deployment import PATIENCE, Deployment
from support.shared import ROOT

MANUAL = (ROOT / "docs/fix.md").read_text()
SETTINGS = (ROOT / "examples/fix_client.cfg").read_text()
ROWS = dict(re.findall(r"^\| `([a-z_0-9: ]+)` \| `(40=[^`]+)`", MANUAL, re.MULTILINE))
MODIFIERS = set(FIELDS["order"]) - set(FIELDS["replace"]) - {"firm", "sub_id", "report_refills"}

SELL = {"40": "2", "54": "2", "38": "200"}
OPENING_ONLY, CLOSING = ("moo", "loo"), ("moc", "loc")
TAKES_ON_ARRIVAL = ("market", "tif: ioc", "tif: now")
ROUTES = ("primary_only", "primary_until_945", "primary_after_355")

needs_quickfix = pytest.mark.skipif(
    importlib.util.find_spec("quickfix") is None, reason="QuickFIX has no wheel for this platform"
)


def order_tags(row):
    tags = {"54": "1", "38": "200"} | dict(field.split("=") for field in ROWS[row].split())
    return tags if tags["40"] == "1" else tags | {"44": "10.05"}


def command_for(row):
    rig = Rig()
    rig.order("11=A " + " ".join(f"{tag}={value}" for tag, value in order_tags(row).items()))
    return rig.router.inbox[-1]


def test_the_manual_s_tags_reach_every_kind_and_modifier():
    commands = {row: command_for(row) for row in ROWS}
    for row, command in commands.items():
        assert row in (command["kind"], f"tif: {command['tif']}", *command)
    assert {key for command in commands.values() for key in command} >= MODIFIERS
    assert len({command["kind"] for command in commands.values()}) == 23


def write_settings(directory, port, user="ann", extra=""):
    path = directory / "quickfix.cfg"
    path.write_text(SETTINGS.replace("7410", str(port)).replace("=ann", f"={user}") + extra)
    return path


@needs_quickfix
def test_the_example_prints_what_the_manual_shows(fix_exchange, tmp_path):
    settings = write_settings(tmp_path, fix_exchange.addresses.fix_port)
    command = [sys.executable, ROOT / "examples/fix_client.py", settings]
    result = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True)
    assert f"```text\n{result.stdout}```" in MANUAL
    assert f"```ini\n{SETTINGS}```" in MANUAL


class Initiator:
    def __init__(self, process):
        self._process = process
        self.heard = []

    def send(self, message_type, tags):
        print(json.dumps([message_type, tags]), file=self._process.stdin, flush=True)

    def catch_up(self, symbols):
        """A rejection from each symbol's book comes after all its earlier reports."""
        for symbol in symbols:
            self.send("D", {"11": "mark", "21": "1", "55": symbol, "54": "1", "38": "0", "40": "1"})
        waiting = set(symbols)
        while waiting:
            direction, message = json.loads(self._process.stdout.readline())
            assert message["35"] not in ("3", "j", "5"), (direction, message)
            if direction == "in" and message.get("11") == "mark":
                waiting.remove(message["55"])
            elif direction == "in":
                self.heard.append(message)


@contextmanager
def initiator(directory, port):
    dictionary = Path(sys.prefix, "share/quickfix/FIX42.xml")
    settings = write_settings(directory, port, "quick", f"DataDictionary={dictionary}\n")
    command = [sys.executable, "-P", Path(__file__).with_name("initiator.py"), settings]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield Initiator(process)
        finally:
            process.kill()


@contextmanager
def trading_day(directory, symbols):
    config = '[rules]\nluld = "given"\nmarket_makers = ["quick"]\n'
    for row, symbol in symbols.items():
        listing = "nyse" if row in ROUTES else "arca"
        config += f'[symbols.{symbol}]\nprior_close = "10.00"\nlisting = "{listing}"\n'
    flags = ["--shards", 1, "--at", "09:00", "--fix-port", 0]
    with (
        Deployment(directory / "x", *flags, config=config) as exchange,
        Operator.in_directory(exchange.directory, timeout=PATIENCE) as operator,
        initiator(directory, exchange.addresses.fix_port) as client,
    ):
        yield exchange, operator, client


def quote_away(exchange, symbols):
    quote = {"venue": "nyse", "bid": "10.00", "bid_qty": 500, "ask": "10.10", "ask_qty": 500}
    with (
        zmq.Context() as context,
        connect(context, zmq.DEALER, exchange.addresses.of(AWAY)) as away,
    ):
        for symbol in symbols.values():
            away.send_json({"type": "away_quote", "symbol": symbol} | quote)
        away.send_json({"type": "sync"})
        assert away.poll(PATIENCE * 1000)
        assert away.recv_json()["type"] == "synced"


@needs_quickfix
def test_every_kind_and_modifier_trades(tmp_path):
    symbols = {row: f"K{number}" for number, row in enumerate(ROWS)}
    with trading_day(tmp_path, symbols) as (exchange, operator, client):

        def order(row, name, tags):
            client.send("D", {"11": name, "21": "1", "55": symbols[row]} | tags)

        for row in OPENING_ONLY:
            order(row, row, order_tags(row))
            order(row, "contra", SELL | {"44": "10.00"})
        client.catch_up(symbols.values())
        operator.ask({"type": "clock", "time": "09:40"})
        quote_away(exchange, symbols)
        for row in [row for row in ROWS if row not in OPENING_ONLY]:
            if row in TAKES_ON_ARRIVAL:
                order(row, "contra", SELL | {"44": "10.04"})
            order(row, row, order_tags(row) | ({"44": "10.10"} if row in ROUTES else {}))
            if row not in (*TAKES_ON_ARRIVAL, *ROUTES):
                order(
                    row, "contra", SELL | {"44": "10.00"} | ({"59": "7"} if row in CLOSING else {})
                )
        order("limit", "spare", order_tags("limit"))
        names = {"55": symbols["limit"], "54": "1"}
        client.send("G", order_tags("limit") | names | {"11": "less", "41": "spare", "38": "100"})
        client.send("F", names | {"11": "cancel", "41": "less"})
        client.send("F", names | {"11": "late", "41": "limit"})
        client.send("H", names | {"11": "limit"})
        order("limit", "short", SELL | {"54": "5", "114": "N", "44": "10.05"})
        order("limit", "exempt", SELL | {"54": "6", "44": "10.05"})
        order("limit", "cover", order_tags("limit") | {"38": "400"})
        client.catch_up(symbols.values())
        operator.ask({"type": "bust", "symbol": symbols["limit"], "trade_id": 2})
        operator.ask({"type": "clock", "time": "16:01"})
        client.catch_up(symbols.values())
    last = {message["11"]: message for message in client.heard if "11" in message}
    assert {row: (last[row]["39"], last[row]["14"]) for row in ROWS} == dict.fromkeys(
        ROWS, ("2", "200")
    )
    assert (last["less"]["150"], last["cancel"]["150"], last["late"]["102"]) == ("5", "4", "0")
    [fill] = [message for message in client.heard if message.get("17") == last["short"]["19"]]
    assert (fill["11"], fill["32"], last["exempt"]["39"]) == ("short", "200", "2")
    assert [(last[name]["20"], last[name]["14"]) for name in ("short", "cover")] == [
        ("1", "0"),
        ("1", "200"),
    ]
