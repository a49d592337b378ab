"""Clients of a simulated exchange, which do only what docs/protocol.md says."""

import orjson

from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.addresses import ORDERS
from support.simulation.world import HOSTS


class Wire:
    """A DEALER over TCP: in order until it breaks, and then a new connection without a word."""

    def __init__(self, world, channel, on_line=None, peer=None):
        self.world, self.channel, self.peer = world, channel, peer
        self.lines = []
        self._on_line = on_line or self.lines.append
        self._host = world.processes[HOSTS[channel]]
        self._route = self._life = None

    def cut(self):
        self.world.wires.pop(self._route, None)
        self._route = None

    def send(self, *lines):
        if self._route is None or self._life != self._host.life:
            self.cut()
            self._route, self._life = self.world.new_route(), self._host.life
            self.world.wires[self._route] = self
        frame = b"\n".join(x if isinstance(x, bytes) else orjson.dumps(x) for x in lines)
        self._later(lambda: self._host.deliver(self.channel, self._route, frame, self.peer))

    def answer(self, frame):
        if not frame:
            self.cut()
        self._later(lambda: [self._on_line(orjson.loads(line)) for line in frame.splitlines()])

    def _later(self, action):
        route = self._route

        def arrive():
            if route == self._route and self._life == self._host.life:
                action()

        self.world.after(MILLISECOND // 10, arrive)

    def ask(self, *lines, until=None):
        """The answers but heartbeats, up to the first of type `until`, or else the first."""
        self.lines.clear()
        self.send(*lines)

        def answers():
            found = [line for line in self.lines if line["type"] != "heartbeat"]
            return found if any(until in (None, line["type"]) for line in found) else None

        return self.world.run_until(answers, f"an answer to {lines}")

    def exchange(self, *lines):
        """All the answers to these requests."""
        return self.ask(*lines, {"type": "sync"}, until="synced")[:-1]


class Session:
    """One user, who sends each request until it is `done` and misses no report."""

    def __init__(self, user, send):
        self.user = user
        self.unanswered = {}
        self.done = {}
        self.reports = {}
        self.catching_up = True
        self._send = lambda *lines: lines and send(*lines)  # an empty frame is an error
        self._session = None
        self._refused = set()

    def submit(self, requests):
        for request in requests:
            self.unanswered[request["ref"]] = request
        if not self.catching_up:
            self._send(*requests)

    def take(self, line):
        if line.get("session", self._session) != self._session:
            self._session, self.catching_up = line["session"], True
            self._send({"type": "login", "user": self.user})
            self._ask_for_missed()
        elif line["type"] == "resent" and line["more"]:
            self._ask_for_missed()
        elif line["type"] == "resent":
            self.catching_up = False
            self._send(*self.unanswered.values())
        elif line["type"] == "done":
            seqs = (line["symbol"], line["first_seq"], line["last_seq"])
            assert self.done.setdefault(line["ref"], seqs) == seqs
            self.unanswered.pop(line["ref"], None)
        elif line.get("seq"):
            assert line["user"] == self.user
            assert self.reports.setdefault((line["symbol"], line["seq"]), line) == line
        elif line["type"] == "rejected":
            assert line["reason"] == "shard_unavailable"
            self._refused.add(line["ref"])
        elif line["type"] == "heartbeat" and self._refused:
            self._send(*[each for ref, each in self.unanswered.items() if ref in self._refused])
            self._refused.clear()
        else:
            assert line["type"] != "error", line

    def _ask_for_missed(self):
        after = {}
        for symbol, seq in sorted(self.reports):
            if seq == after.get(symbol, 0) + 1:
                after[symbol] = seq
        self._send({"type": "resend", "user": self.user, "after": after})


class Trader(Session):
    def __init__(self, world, user):
        self.world = world
        self.wire = Wire(world, ORDERS, self.take)
        super().__init__(user, self.wire.send)
        self._beat()

    def _beat(self):
        self.wire.send({"type": "heartbeat"})
        self.world.after(SECOND, self._beat)
