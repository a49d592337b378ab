"""The gateway and a real exchange in one process, joined by a stand-in for the router."""

from collections import deque
from functools import partial

import orjson
from fix.peer import cut, encode, stamp

from arca.protocol.parsing import parse_command
from arca.protocol.rules import Rules
from arca.protocol.times import DEFAULT_DATE, SECOND, parse_time, stamp_on, time_of_day
from arca.protocol.transport.actor import TCP_CLIENTS, WORKERS
from arca.protocol.transport.addresses import ORDERS
from arca.protocol.transport.links import Links
from arca.services.config import Config
from arca.services.embedded.wiring import LocalExchange
from arca.services.fix.actor import FixGateway
from arca.services.fix.wire import parse_timestamp
from arca.services.runtime.node import StoredNode
from support.simulation.world import MemoryDisk


class Router:
    """What docs/protocol.md promises of the order socket."""

    def __init__(self, at, rules):
        self.exchange = LocalExchange(rules, stamp_on(DEFAULT_DATE, time_of_day(at)))
        self.name = "first"
        self.session = 1
        self.inbox, self.outbox = deque(), deque()
        self.reports = []
        self.refusal = None
        self._done = {}
        self._users = set()

    def apply(self, time=None, **fields):
        """A command from elsewhere than the gateway."""
        now = self.exchange.now
        command = parse_command({"symbol": "XYZ"} | fields)
        events = self.exchange.apply(command, parse_time(time, now) if time else now)
        reports = [line for event in events if "user" in (line := event.to_dict())]
        self.reports += reports
        self.outbox += [report for report in reports if report["user"] in self._users]
        return reports

    def break_connection(self):
        self.inbox.clear()
        self.outbox.clear()
        self._users.clear()
        self.session += 1

    def take_one(self):
        line = self.inbox.popleft()
        user, ref, session = line.get("user"), line.get("ref"), {"session": self.session}
        self._users.add(user)
        seqs = {r["symbol"]: r["seq"] for r in self.reports if r["user"] == user}
        if line["type"] == "sync" and user:
            self.outbox.append({"type": "synced", "user": user, "seqs": seqs, "ref": ref} | session)
        elif line["type"] == "open_orders":
            listed = {"orders": self.exchange.market.open_orders(user), "seqs": seqs, "ref": ref}
            self.outbox.append({"type": "open_orders", "user": user} | listed | session)
        elif line["type"] in ("heartbeat", "sync", "login"):
            facts = {"ts": self.exchange.now, "exchange": self.name}
            self.outbox.append({"type": "heartbeat"} | facts | session)
        elif line["type"] == "resend":
            stream = [r for r in self.reports if (r["user"], r["symbol"]) == (user, line["symbol"])]
            missed = stream[line["after"][line["symbol"]] :]
            self.outbox += missed[:3]
            ending = {"type": "resent", "user": user, "ref": ref, "more": len(missed) > 3}
            self.outbox.append(ending | session)
        elif self.refusal:
            refusal = {"type": "rejected", "seq": 0, "reason": self.refusal, "text": "Not now."}
            self.outbox.append(refusal | {"user": user, "ref": ref})
        else:
            if ref not in self._done:
                caused = [r["seq"] for r in self.apply(**line) if r["user"] == user] or [0]
                self._done[ref] = {"first_seq": caused[0], "last_seq": caused[-1]}
            self.outbox.append({"type": "done", "user": user, "ref": ref} | self._done[ref])


class Rig:
    """One user, ann. `take` lets all run until it rests; before that, nothing moves by itself."""

    def __init__(self, at="10:00", logon="", config=None, **rules):
        self.router = Router(at, Rules(**rules))
        self.config = config or Config()
        self.now = parse_timestamp(stamp())
        self.disk = MemoryDisk()
        self.received = []
        self.seq = 1
        self._taken = 0
        self.route = b""
        self.closed = set()
        self.password_checks = []
        self.restart()
        self.log_on(logon)
        self.take()

    def restart(self):
        """As after kill -9: only the disk is left."""
        self.gateway = FixGateway(Links("fix", 1), self.config, lambda now: now, self.now)
        self.node = StoredNode(self.gateway, self.disk)
        self.node.recover(lambda: self.now)
        self.router.break_connection()

    def connect(self):
        self.route += b"+"
        self.gateway.connected(self.route, "test", self.now)

    def log_on(self, text="", heartbeat=None):
        if heartbeat is None:  # the least often that the dialect allows
            heartbeat = 60 if self.config.user("ann").speaks_pillar else 0
        self.connect()
        self.send("A", f"98=0 108={heartbeat} {text}")

    def disconnect(self):
        self.gateway.lost(self.route, True)
        self.step()

    @property
    def is_closed(self):
        return self.route in self.closed

    def feed(self, data):
        self.gateway.receive(TCP_CLIENTS, self.route, data, None, self.now)

    def send(self, message_type, text=""):
        self.feed(encode("ann", self.seq, message_type, text))
        self.seq += 1
        self.step()

    def order(self, text, symbol="XYZ"):
        self.send("D", f"55={symbol} " + (text if " 40=" in text else f"{text} 40=2"))

    def step(self):
        for channel, route, frame in self.node.turn(self.now):
            if channel == ORDERS:
                self.router.inbox += map(orjson.loads, frame.splitlines())
            elif channel == WORKERS and frame:
                self.password_checks.append((route, frame))
            elif channel == TCP_CLIENTS and not frame:
                self.closed.add(route)
            elif channel == TCP_CLIENTS:
                self.received += iter(partial(cut, bytearray(frame)), None)

    def hear_one(self):
        line = orjson.dumps(self.router.outbox.popleft())
        self.gateway.receive(ORDERS, b"", line, None, self.now)
        self.step()

    def take(self, seconds=0):
        """The messages that ann has been sent since the last call."""
        self.now += int(seconds * SECOND)
        self.step()
        while self.router.inbox or self.router.outbox:
            self.hear_one() if self.router.outbox else self.router.take_one()
        new, self._taken = self.received[self._taken :], len(self.received)
        return new

    def other(self, side, qty, price, **terms):
        """Bob's order, which does not come through the gateway."""
        names = {"user": "bob", "id": f"b{len(self.router.reports)}"}
        self.router.apply(type="order", side=side, qty=qty, price=price, **names | terms)

    def away(self, bid, ask, qty=100):
        sizes = {"bid_qty": qty, "ask_qty": qty}
        self.router.apply(type="away_quote", venue="nasdaq", bid=bid, ask=ask, **sizes)
