"""SIGKILL under load: each process, then all at once, twice."""

from collections import Counter
from itertools import count
from random import Random

import zmq

from arca.engine.snapshot.books import dump_market
from arca.protocol.commands import Request
from arca.protocol.parsing import parse_command
from arca.protocol.transport.addresses import RECOVERY
from arca.protocol.transport.messages import pack, unpack
from arca.services.shard.history import read_history, shard_directories, verify_history
from arca.services.storage.snapshots import latest_snapshot
from support.deployment import Deployment, wait_for
from support.plain_client import Dealer, Subscriber
from support.simulation.audit import Replayed
from support.simulation.bench import order
from support.simulation.clients import Session

FLAGS = ("--symbols", "XYZ,ABC,HELD", "--at", "2016-09-01T10:00", "--shards", 2)
SETTINGS = "[exchange]\nsnapshot_records = 700"
IN_FLIGHT = 150


class Load:
    """Two traders who always have requests in flight, and a subscriber."""

    def __init__(self, exchange):
        self.wires = {user: Dealer(exchange) for user in ("ann", "bob")}
        self.traders = {user: Session(user, wire.send) for user, wire in self.wires.items()}
        self.feed = Subscriber(exchange, "")
        self.published, self.requests = [], []
        self._random, self._ids = Random(1), count()

    def turn(self, sending=True):
        for user, trader in self.traders.items():
            wire = self.wires[user]
            if sending and not trader.catching_up and len(trader.unanswered) < IN_FLIGHT:
                trader.submit([self._request(user) for _ in range(50)])
            wire.send({"type": "heartbeat"})
            while wire.socket.poll(0, zmq.POLLIN):
                for line in wire.receive():
                    trader.take(line)
        while self.feed.socket.poll(0):
            self.published += self.feed.receive()

    def _request(self, user):
        random, id = self._random, next(self._ids)
        symbol, side = random.choice(("XYZ", "ABC")), random.choice(("buy", "sell"))
        request = order(str(id), side, f"10.0{random.randrange(5)}", symbol=symbol, user=user)
        if random.random() < 0.3:
            earlier = str(id - random.randrange(20))
            request = {"type": "reduce", "symbol": symbol, "user": user, "id": earlier, "by": 10}
        self.requests.append(request)
        return request | {"ref": str(id)}

    def run(self, answers):
        """Until each trader has had that many more, and leaves requests in flight."""
        goals = {trader: len(trader.done) + answers for trader in self.traders.values()}
        wait_for(lambda: self.turn() or all(len(t.done) >= goal for t, goal in goals.items()))

    def finish(self):
        def is_answered():
            self.turn(sending=False)
            return not any(each.unanswered or each.catching_up for each in self.traders.values())

        self._sync()  # which shows a new session, if no heartbeat has yet
        wait_for(is_answered)
        self._sync()

    def _sync(self):
        for user, wire in self.wires.items():
            wire.send({"type": "sync"})
            for line in wire.until(lambda line: line["type"] == "synced"):
                self.traders[user].take(line)

    def close(self):
        for each in (*self.wires.values(), self.feed):
            each.socket.close()


def feed_snapshots(exchange):
    exchange.ctl("advance", "12:00")  # returns once market data has all that the shards made
    with Dealer(exchange, RECOVERY) as recovery:
        for symbol in ("XYZ", "ABC"):
            recovery.send({"type": "snapshot", "symbol": symbol})
            yield from recovery.receive()


def test_nothing_acknowledged_is_lost_or_repeated(tmp_path):
    with Deployment(tmp_path / "x", *FLAGS, config=SETTINGS) as exchange:
        exchange.ctl("halt", "HELD")
        load = Load(exchange)
        for name in ("shard-0", "router", "marketdata", "shard-1", "controller"):
            load.run(IN_FLIGHT + 100)
            exchange.kill(name)
            load.run(IN_FLIGHT + 100)
            exchange.pid(name)
        wait_for(lambda: exchange.status()["ready"])
        assert [each["restarts"] for each in exchange.status()["processes"]] == [1] * 5
        for _ in range(2):
            load.run(IN_FLIGHT + 100)
            exchange.kill_all()
            exchange.start()
        load.run(IN_FLIGHT + 100)
        load.finish()
        snapshots = list(feed_snapshots(exchange))
        assert exchange.status()["stopped"] == {"HELD": "halted"}
        load.close()

    shards = shard_directories(exchange.directory)
    replayed = Replayed(map(read_history, shards))
    applied = [repr(command) for command in replayed.commands if isinstance(command, Request)]
    assert Counter(applied) == Counter(repr(parse_command(each)) for each in load.requests)
    for user, trader in load.traders.items():
        assert trader.reports == replayed.reports[user]
    replayed.check_feed(load.published)
    assert any(event["type"] == "trade" for event in load.published)
    for snapshot in snapshots:
        replayed.check_snapshot(snapshot)
    for shard, market in zip(shards, replayed.markets, strict=True):
        records, state = latest_snapshot(shard)
        assert state["actor"]["books"]["market"] == unpack(pack(dump_market(market)))
        assert verify_history(shard) == records
