"""One seed: random trading under random faults, then calm, then the audit."""

from collections import Counter
from hashlib import sha256

import orjson
from msgspec.structs import replace

from arca.engine.rulebook.timetable import MARKS
from arca.engine.snapshot.books import dump_market
from arca.protocol.commands import Clock, Halt, Request, Transition
from arca.protocol.parsing import parse_command
from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.addresses import AWAY, OPERATOR
from arca.protocol.transport.messages import pack
from arca.services.config import parse_config
from arca.services.shard.history import blank_shard
from support.flow import Flow
from support.simulation.audit import Replayed
from support.simulation.clients import Trader, Wire
from support.simulation.world import World

SYMBOLS = ("XYZ", "ABC", "DEF")
STEPS = 60

_REQUESTS = ("order", "cancel", "reduce", "replace")
_CLOCKS = (("10:00", 1), ("10:00", 5), ("09:29:50", 5), ("15:59:45", 10), ("19:59:58", 1))


def history_of(process):
    shard, history = blank_shard(process.name), []
    shard.books.tap = history.append
    for record in process.disk.records:
        shard.replay(record)
    return history


def state_hash(market):
    return sha256(pack(dump_market(market))).hexdigest()


class Scenario:
    """`seen` counts what happened, so that a test can tell that the seeds reach the hard cases."""

    gateway_users = ()  # a subclass audits their requests

    def __init__(self, seed):
        self.flow = Flow(seed, STEPS, symbols=SYMBOLS, timed=False, halts=True, bands="computed")
        self.random = self.flow.random
        self.world = World(self._config(), seed)
        self.seen = Counter()
        self.traders = {}
        self.requests = []
        self.operator = Wire(self.world, OPERATOR)
        self.away = Wire(self.world, AWAY)
        self.shards = [p for p in self.world.processes.values() if p.name.startswith("shard")]
        if seed % 2:  # so that these few requests are handed back as a flood's would be
            self.world.share = 1
            for shard in self.shards:
                shard.node.actor.turns.share = 1

    def _config(self):
        rules, *listings = self.flow.setup()
        at, speed = self.random.choice(_CLOCKS)
        text = f"""
            [exchange]
            shards = {self.random.randint(1, 3)}
            snapshot_records = {self.random.choice((20, 100, 10_000))}
            [clock]
            at = "2016-09-01T{at}"
            speed = {speed}
        """
        for listing in listings:
            text += f"[symbols.{listing['symbol']}]\n"
            for key in ("listing", "prior_close", "median_spread"):
                text += f'{key} = "{listing[key]}"\n'
        rules = parse_command(rules | {"breaker_halt_s": 2}).rules
        return replace(parse_config(text), rules=rules)

    def run(self):
        world, random = self.world, self.random
        world.loss = random.choice((0, 0.02, 0.2))
        fault_chance = random.choice((0.03, 0.1, 0.3))
        for number in range(STEPS):
            self._send(self.flow.next(), f"r{number}")
            if random.random() < fault_chance:
                self._fault(random.choice(list(world.processes.values())))
            if random.random() < 0.12:
                self.operator.send(self._intervention())
            if random.random() < 0.03 and world.processes["controller"].node:
                now = world.actor("controller").links.clock.read(world.now)
                self.operator.send({"type": "clock", "time": now + 15 * SECOND})
            world.run(random.choice((0, 1, 1, 50, 300)) * MILLISECOND)
        self._calm_down()
        self._audit()
        return self.seen

    def _send(self, command, ref):
        if command["type"] in _REQUESTS:
            self._trader(command["user"]).submit([command | {"ref": ref}])
            self.requests.append(command)
        elif command["type"].startswith("away"):
            self.away.send(command)
        elif command["type"] == "halt":
            self.operator.send(command | {"reason": ref, "ref": ref, "seconds": 2})
        else:
            self.operator.send(command)

    def _intervention(self):
        random, symbol = self.random, self.random.choice(SYMBOLS)
        bust = {"type": "bust", "symbol": symbol, "trade_id": random.randint(1, 3)}
        test = {"type": "short_sale_test", "symbol": symbol, "on": random.random() < 0.7}
        index = {"type": "index", "value": random.choice((99, 93, 87, 80)), "prior_close": 100}
        return random.choices((bust, test, index), (8, 2, 1))[0]

    def _trader(self, user):
        if user not in self.traders:
            self.traders[user] = Trader(self.world, user)
        return self.traders[user]

    def _fault(self, process):
        world, random = self.world, self.random
        kind = random.choice(("crash", "crash", "before", "after", "full", "wire", "all"))
        self.seen[kind] += 1
        if kind in ("crash", "all"):
            for each in world.processes.values() if kind == "all" else [process]:
                each.crash(random.choice((10, 300, 300, 4000)) * MILLISECOND)
        elif kind == "full":
            process.disk.full = True
            world.after(random.randrange(2 * SECOND), lambda: setattr(process.disk, "full", False))
        elif kind == "wire":
            random.choice([self.away, *[trader.wire for trader in self.traders.values()]]).cut()
        else:
            process.disk.cut = kind
        return kind

    def _calm_down(self):
        world = self.world
        world.loss = 0
        for process in world.processes.values():
            process.disk.cut = None
        world.run(4 * SECOND)
        world.run_until(self._is_quiet, "every request to be answered")

    def _is_quiet(self):
        world = self.world
        if any(trader.unanswered or trader.catching_up for trader in self.traders.values()):
            return False
        links = [
            link for name in world.processes for link in world.actor(name).links.by_peer.values()
        ]
        drained = not any(link.unreceived_bytes for link in links)
        return drained and world.actor("controller").status(world.now)["ready"]

    def _audit(self):
        histories = [history_of(shard) for shard in self.shards]
        replayed = Replayed(histories)
        for shard, market in zip(self.shards, replayed.markets, strict=True):
            live = shard.node.actor.books.market
            assert market.apply(Clock(), live.now) == []  # a refused bust moves only the time
            assert state_hash(live) == state_hash(market)
        applied = [c for c in replayed.commands if isinstance(c, Request) and c.type in _REQUESTS]
        applied = [command for command in applied if command.user not in self.gateway_users]
        sent = map(parse_command, self.requests)
        assert Counter(map(repr, applied)) == Counter(map(repr, sent))
        for user, trader in self.traders.items():
            assert trader.reports == replayed.reports[user]
        self._audit_controller(histories, replayed)
        frames = [lines for _, lines in self.world.published]
        replayed.check_feed(orjson.loads(line) for lines in frames for line in lines.splitlines())
        self._audit_snapshots(replayed)
        self.seen.update(command.type for command in replayed.commands)
        self.seen.update(kind for kind, _, _ in replayed.public if kind.startswith("trade"))
        reasons = [event.get("reason") for event in replayed.public.values()]
        self.seen.update(reason for reason in reasons if reason == "circuit_breaker_level_1")
        self.seen["paused"] += sum(e.get("state") == "paused" for e in replayed.public.values())
        return replayed

    def _audit_controller(self, histories, replayed):
        marks = [
            [MARKS.index(command.mark) for _, command in history if isinstance(command, Transition)]
            for history in histories
        ]
        in_order = [(marks[0][0] + step) % len(MARKS) for step in range(len(marks[0]))]
        assert marks == [in_order] * len(histories)
        halts = Counter(c.reason for c in replayed.commands if isinstance(c, Halt) and not c.luld)
        assert set(halts.values()) <= {1}
        answers = [line for line in self.operator.lines if line.get("request") == "halt"]
        assert {answer["ref"] for answer in answers} <= set(halts)

    def _audit_snapshots(self, replayed):
        feed = self.world.actor("marketdata").feed
        for symbol in SYMBOLS:
            replayed.check_snapshot(orjson.loads(feed.snapshot(symbol)))
