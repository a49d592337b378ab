"""A real exchange with keys: who can do what."""

import json
import re

import pytest
import zmq

from arca import ArcaError, Feed
from arca.protocol.transport import addresses as ports
from arca.protocol.transport.keys import key_path, new_key, read_key
from arca.protocol.transport.sockets import connect
from arca.services.runtime.keyring import Keyring
from support.deployment import PATIENCE, Deployment, wait_for
from support.handshake import PATIENCE_MS, knock, monitor_of
from support.shared import ROOT
from support.shell import Shell

CONFIG = """
network.secure = true
exchange = {shards = 1, symbols = ["XYZ"]}
clock = {at = "2016-09-01 10:00", speed = 0}
users.screen.role = "market_data"
"""
ORDER = {"type": "order", "symbol": "XYZ", "id": "A", "side": "buy", "qty": 100, "price": "10.00"}


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    shell = Shell(tmp_path_factory.mktemp("secured"))
    deployment = Deployment(shell.folder / ".arca", config=CONFIG)
    [block] = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/security.md").read_text(), re.DOTALL)
    for line in block.splitlines():
        shell.text(line)
    with deployment:
        yield deployment


class Visitor:
    def __init__(self, socket):
        self.socket = socket

    def ask(self, *lines):
        """Everything that comes up to the answer to a `sync` sent after the lines."""
        self.socket.send_string("\n".join(map(json.dumps, [*lines, {"type": "sync"}])))
        answers = []
        while not any(answer["type"] == "synced" for answer in answers):
            answers += map(json.loads, self.socket.recv().splitlines())
        return [answer for answer in answers if answer["type"] not in ("heartbeat", "synced")]


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture
def trader(exchange, context):
    """Connects a new user, whose key is made while the exchange runs."""

    def enter(user):
        key = Keyring(exchange.directory).add(user, "trader")
        return Visitor(knock(context, zmq.DEALER, exchange.addresses.of(ports.ORDERS), key))

    return enter


def test_an_exchange_that_needs_keys_does_not_start_without_them(tmp_path):
    (tmp_path / "arca.toml").write_text(CONFIG)
    with Shell(tmp_path).start("arca up --dir . --port 0") as up:
        try:
            assert up.wait(PATIENCE) == 1
        finally:
            up.terminate()
        assert "arca keys init" in up.stderr.read()


def test_each_port_admits_only_its_roles(exchange, context):
    keyring = Keyring(exchange.directory)
    keys = {
        "none": None,
        "unknown": new_key("operator", "operator", keyring.own_key().public_key),
        "market_data": keyring.add("watcher", "market_data"),
        "trader": read_key(key_path(exchange.directory, "ann")),
        "operator": read_key(key_path(exchange.directory, "operator")),
    }
    admitted = {}
    for port in range(ports.PORTS_USED):
        kind, address = zmq.SUB if port == ports.FEED else zmq.DEALER, exchange.addresses.of(port)
        admitted[port] = [name for name, key in keys.items() if knock(context, kind, address, key)]
    assert admitted == {
        ports.ORDERS: ["trader"],
        ports.FEED: ["market_data", "trader", "operator"],
        ports.RECOVERY: ["market_data", "trader", "operator"],
        ports.AWAY: ["operator"],
        ports.OPERATOR: ["operator"],
        ports.ROUTER_LINK: [],
        ports.MARKET_DATA_LINK: [],
        ports.CONTROLLER_LINK: [],
    }
    assert "Refused a connection" in exchange.output()


def test_nobody_trades_as_another_user_reads_their_reports_or_halts(exchange, trader):
    vic, mal = trader("vic"), trader("mal")
    assert vic.ask(ORDER)[0]["user"] == "vic"
    about = {"symbol": "XYZ", "user": "vic", "id": "A"}
    attempts = [
        ORDER | {"user": "vic", "id": "B"},
        {"type": "cancel"} | about,
        {"type": "reduce", "by": 1} | about,
        {"type": "replace", "new_id": "C", "qty": 1} | about,
        {"type": "login", "user": "vic"},
        {"type": "login", "user": "vic", "cancel_on_disconnect": True, "timeout_ms": 100},
        {"type": "resend", "user": "vic", "after": {}},
        {"type": "open_orders", "user": "vic"},
        {"type": "sync", "user": "vic"},
        {"type": "cancel_all", "user": "vic"},
        {"type": "book", "symbol": "XYZ"},
        {"type": "halt", "symbol": "XYZ"},
        {"type": "away_quote", "symbol": "XYZ", "venue": "iex", "ask": "9.00", "ask_qty": 100},
    ]
    for attempt in attempts:
        assert [answer["type"] for answer in mal.ask(attempt)] == ["error"], attempt
    reports = mal.ask(ORDER | {"side": "sell", "qty": 40})
    assert [(each["type"], each["user"]) for each in reports] == [
        ("accepted", "mal"),
        ("fill", "mal"),
    ]
    assert [(each["type"], each["leaves"]) for each in vic.ask()] == [("fill", 60)]
    book = exchange.ctl("book", "XYZ")
    assert (book["state"], [(o["user"], o["qty"]) for o in book["bids"]]) == ("core", [("vic", 60)])


def test_the_router_and_the_shard_cannot_be_made_to_read_a_line_differently(exchange, trader):
    owner, other = trader("own"), trader("oth")
    owner.ask(ORDER | {"price": "9.90"})
    other.ask({"type": "login"})
    cancel = '"symbol":"XYZ","id":"A"'
    for line in [
        f'{{"type":"cancel",{cancel},"user":"own","user":"oth"}}',
        f'{{"type":"cancel",{cancel},"user":"oth","user":"own"}}',
        f'{{"type":"cancel",{cancel},"user":"oth","\\u0075ser":"own"}}',
        f'{{"type":"cancel",{cancel},"user":"own","user":null}}',
        f'{{"type":"cancel",{cancel}}}\r{{"type":"cancel",{cancel},"user":"own"}}',
        '{"type":"halt","symbol":"XYZ","type":"cancel"}',
        '{"type":"cancel","symbol":"XYZ","type":"halt"}',
    ]:
        other.socket.send_string(line)
        assert [each["type"] for each in other.ask()] in (["error"], ["rejected"]), line
    assert owner.ask() == []
    assert exchange.status()["stopped"] == {}
    assert owner.ask({"type": "cancel", "symbol": "XYZ", "id": "A"})[0]["qty"] == 100


def test_a_chosen_routing_id_is_refused(exchange, context):
    key, options = read_key(key_path(exchange.directory, "ann")), {zmq.ROUTING_ID: b"ann"}
    socket = connect(context, zmq.DEALER, exchange.addresses.of(ports.ORDERS), key, options=options)
    socket.send_json(ORDER)
    assert socket.poll(PATIENCE_MS)
    assert "ROUTING_ID" in socket.recv_json()["text"]


def test_a_revoked_key_is_cut_off(exchange, trader):
    leaver = trader("leaver")
    leaver.ask({"type": "login"})
    Keyring(exchange.directory).revoke("leaver")

    def refused():
        leaver.socket.send_json({"type": "sync"})
        return b"revoked" in leaver.socket.recv()

    wait_for(refused, "the refusal")
    leaver.socket.send_json(ORDER)
    assert b"accepted" not in leaver.socket.recv()
    assert "leaver" not in json.dumps(exchange.ctl("book", "XYZ"))


def test_a_revoked_key_loses_the_feed_and_reports_though_it_stays_silent(exchange, context):
    keyring = Keyring(exchange.directory)
    keys = {user: keyring.add(user, "trader") for user in ("gone", "stays")}
    address = exchange.addresses.of(ports.FEED)
    feeds = {user: knock(context, zmq.SUB, address, key) for user, key in keys.items()}
    for feed in feeds.values():
        feed.subscribe(b"heartbeat||")
        feed.recv_multipart()
    silent = Visitor(knock(context, zmq.DEALER, exchange.addresses.of(ports.ORDERS), keys["gone"]))
    silent.ask({"type": "login"})
    ends = [monitor_of(each, zmq.EVENT_DISCONNECTED) for each in (silent.socket, *feeds.values())]
    with Feed(exchange.addresses.of(ports.ORDERS), key=keys["gone"]) as followed:
        keyring.revoke("gone")
        with pytest.raises(ArcaError, match="revoked"):
            followed.receive(PATIENCE)
    wait_for(lambda: b"revoked" in silent.socket.recv(), "the refusal")
    assert ends[0].poll(PATIENCE_MS)
    assert ends[1].poll(PATIENCE_MS)
    assert not ends[2].poll(0)
    for each in (silent.socket, *feeds.values()):
        each.disable_monitor()


def test_the_command_lines_take_a_key(exchange):
    shell = Shell(exchange.directory.parent)
    as_ann = f"--address 127.0.0.1:{exchange.port} --key .arca/keys/ann.key"
    assert shell.json(f"arca send sell 100 XYZ 10.50 {as_ann}")[0]["user"] == "ann"
    assert "another user" in shell.fails(f"arca send cancel XYZ A --user vic {as_ann}")
    assert "key" in shell.fails(f"arca-ctl halt XYZ {as_ann}")
    assert exchange.status()["stopped"] == {}
