"""The real actors and nodes, with a network and disks that misbehave as told."""

import heapq
from itertools import count
from pathlib import Path
from random import Random

from arca.protocol.errors import ArcaError
from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport import addresses
from arca.protocol.transport.actor import Poisoned
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA, ROUTER, Links
from arca.protocol.transport.messages import pack, unpack
from arca.services.launch.core import (
    controller_node,
    make_controller,
    make_market_data,
    make_router,
    market_data_node,
    shard_node,
)
from arca.services.runtime.node import Node
from arca.services.shard.actor import Shard
from arca.services.shard.archive import ReportArchive
from arca.services.shard.history import blank_shard
from arca.services.shard.intake import SHARE
from arca.services.shard.recent import RecentReports
from arca.services.storage.errors import DiskFull, RecordsLost

HOSTS = {
    addresses.ORDERS: ROUTER,
    addresses.RECOVERY: MARKET_DATA,
    addresses.AWAY: MARKET_DATA,
    addresses.OPERATOR: CONTROLLER,
    addresses.ROUTER_LINK: ROUTER,
    addresses.MARKET_DATA_LINK: MARKET_DATA,
    addresses.CONTROLLER_LINK: CONTROLLER,
}
LINKS = (addresses.ROUTER_LINK, addresses.MARKET_DATA_LINK, addresses.CONTROLLER_LINK)
WALL_START = 1_472_738_400 * SECOND  # 2016-09-01 10:00 in New York


class PowerCut(BaseException):
    pass


class MemoryDisk:
    """`cut` is "before" or "after": the next write ends the process on that side of itself."""

    def __init__(self):
        self.records = []
        self.state, self.covered = None, 0
        self._writing = None
        self.full = False
        self.cut = None
        self.acknowledged = self.epoch = 0
        self.loss_accepted = False
        self.synced = 0

    def tear(self):
        """Drops the last record, unless a snapshot covers it."""
        if len(self.records) > self.covered:
            self.records.pop()

    def acknowledge(self, epoch, spare=0):
        self.epoch = epoch
        if len(self.records) - spare > self.acknowledged:
            self.acknowledged, self.loss_accepted = len(self.records) - spare, False

    def accept_loss(self, epoch):
        self.acknowledged, self.epoch, self.loss_accepted = len(self.records), epoch, True

    def recover(self):
        if len(self.records) < self.acknowledged:
            raise RecordsLost(Path("memory"), "Acknowledged records are gone.")
        self._writing = None
        return self.state and unpack(self.state), iter(self.records[self.covered :])

    @property
    def position(self):
        return len(self.records)

    def append(self, records, sync=False):
        self._write(lambda: self.records.extend(records))
        self.synced = len(self.records) if sync else self.synced

    def snapshot(self, state):
        self._write(lambda: vars(self).update(state=pack(state), covered=self.position))

    def begin_snapshot(self, state, is_start=False):
        self._writing = {"state": pack(state()), "covered": self.position}
        self._checks_to_go = self.position % 3

    def finish_snapshot(self):
        """Like a child process it may take a while, in which records are appended."""
        self._checks_to_go -= 1
        if self._checks_to_go < 0:
            self._write(lambda: vars(self).update(self._writing))
        return self._checks_to_go < 0

    def snapshot_bytes(self):
        return 0

    def _write(self, change):
        if self.full:
            raise DiskFull("The disk is full.")
        cut, self.cut = self.cut, None
        if cut != "before":
            change()
        if cut:
            raise PowerCut


class Process:
    def __init__(self, world, name):
        self.world, self.name = world, name
        self.disk = MemoryDisk()
        self.archive = ReportArchive(None) if name.startswith("shard") else None
        self.node = None
        self.life = 0
        self.inbox = []
        self.turn_at = None
        self.paused_until = 0

    def start(self):
        if self.node is None:
            self.life += 1
            self.node = self._build(Links(self.name, self.life, self.world.shards, self.life))
            self.wake(self.world.now)

    def _build(self, links):
        world, config = self.world, self.world.config
        if self.name == ROUTER:
            return Node(make_router(config, links, world.now))
        if self.name == CONTROLLER:
            actor = make_controller(config, links, f"x{self.life}", lambda now: WALL_START + now)
            node = controller_node(config, actor, self.disk)
        elif self.name == MARKET_DATA:
            node = market_data_node(config, make_market_data(config, links), self.disk)
            node.actor.snapshot_bytes = 50 * config.exchange.snapshot_records
        else:
            shard = Shard(links, RecentReports(), "0.0.1", config.exchange.snapshot_records)
            shard.turns.share = world.share
            node = shard_node(config, shard, self.disk, self.archive, self.history)
            node.archive_bytes = 2000
        node.recover(lambda: world.now)
        return node

    def history(self):
        return blank_shard(self.name), iter(self.disk.records)

    def crash(self, down_for=None):
        self.node, self.inbox, self.turn_at = None, [], None
        if down_for is not None:
            self.world.after(down_for, self.start)

    def deliver(self, channel, route, data, peer=None):
        if self.node is not None:
            self.inbox.append((channel, route, data, peer))
            self.wake(self.world.now + self.world.random.choice((0, 0, MILLISECOND)))

    def send(self, channel, route, data):
        self.world.send(self, channel, route, data)

    def wake(self, at):
        if self.turn_at is None or at < self.turn_at:
            self.turn_at = at
            self.world.at(at, lambda: self.turn_at == at and self._turn())

    def held_channel(self, now):
        return self.node.actor.held_channel(now)

    def _turn(self):
        world, node, self.turn_at = self.world, self.node, None
        if world.now < self.paused_until:
            self.wake(self.paused_until)
            return
        node.actor.links.wake(world.now)
        held = self.held_channel(world.now)
        taken = [message for message in self.inbox if message[0] != held]
        self.inbox = [message for message in self.inbox if message[0] == held]
        try:
            for message in taken:
                node.actor.receive(*message, world.now)
            for message in node.turn(world.now):
                self.send(*message)
            node.tidy(world.now)
        except (PowerCut, Poisoned):
            self.crash(world.random.randrange(SECOND))
            return
        except ArcaError as error:
            if "the router must start again" not in str(error):
                raise
            self.crash(world.random.randrange(SECOND))
            return
        free = self.inbox and self.held_channel(world.now) != held
        self.wake(max(0 if free else node.wake_at(), world.now + 1000))


class World:
    """`loss` is the chance that a packet on a link is dropped, and also repeated, and also late."""

    process_type = Process

    share = SHARE  # of a shard's turn, for each user

    def __init__(self, config, seed=0):
        self.config = config
        self.shards = config.exchange.shards
        self.random = Random(seed)
        self.now = SECOND
        self.loss = 0.0
        self.published = []
        self.wires = {}
        self._queue = []
        self._order = count()
        names = [CONTROLLER, ROUTER, MARKET_DATA, *map(addresses.shard_name, range(self.shards))]
        self.processes = {name: self.process_type(self, name) for name in names}
        for process in self.processes.values():
            process.start()

    def at(self, when, action):
        heapq.heappush(self._queue, (when, next(self._order), action))

    def after(self, delay, action):
        self.at(self.now + delay, action)

    def run(self, duration):
        end = self.now + duration
        while self._queue and self._queue[0][0] <= end:
            self.now, _, action = heapq.heappop(self._queue)
            action()
        self.now = end

    def run_until(self, condition, what="the condition", seconds=120):
        deadline = self.now + seconds * SECOND
        while not (value := condition()):
            assert self.now < deadline, f"gave up waiting for {what}"
            self.run(20 * MILLISECOND)
        return value

    def actor(self, name):
        return self.processes[name].node.actor

    def send(self, sender, channel, route, data):
        if channel == addresses.FEED:
            self.published.append((route, data))
        elif channel not in LINKS:
            wire = self.wires.get(route)
            if wire is None:
                sender.node.actor.lost(route, True)
            else:
                wire.answer(data)
        elif HOSTS[channel] != sender.name:
            self._carry(self.processes[HOSTS[channel]], channel, sender.name.encode(), data)
        elif route.decode() in self.processes:
            self._carry(self.processes[route.decode()], channel, b"", data)

    def _carry(self, receiver, *message):
        chance = self.random.random
        copies = 0 if chance() < self.loss else 2 if chance() < self.loss else 1
        for _ in range(copies):
            delay = self.random.randrange(2 * SECOND) if chance() < self.loss else MILLISECOND // 10
            self.after(delay, lambda: receiver.deliver(*message))

    def new_route(self):
        return b"\0" + next(self._order).to_bytes(4)
