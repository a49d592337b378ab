"""Runs a stopped exchange's own processes inside this one, until their links are empty.

A stop or a kill leaves commands and events on the links, which are numbered for the old shards. To
the directory this is a start like any other, with no clients and a clock that stands.
"""

import dataclasses
import time
from contextlib import ExitStack, closing
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Final

from msgspec.structs import replace

from arca.marketdata.actor import MarketData
from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND
from arca.protocol.transport import addresses
from arca.protocol.transport.actor import Poisoned
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA, ROUTER, Links, Outgoing
from arca.services.config import Config
from arca.services.config.schema import ClockSettings
from arca.services.controller.actor import Controller
from arca.services.controller.stored import StoredController
from arca.services.controller.timekeeper import Timekeeper
from arca.services.launch.core import controller_node, start_options
from arca.services.launch.processes import OPTIONAL
from arca.services.runtime.node import StoredNode
from arca.services.shard.actor import Shard
from arca.services.shard.archive import ARCHIVE_NAME, ReportArchive
from arca.services.shard.history import open_history
from arca.services.shard.node import ShardNode
from arca.services.shard.recent import RecentReports
from arca.services.storage.process_store import ProcessStore

_PATIENCE: Final = 600 * SECOND  # on a clock of our own, which moves only while all are idle
_HOSTS: Final = {
    addresses.ROUTER_LINK: ROUTER,
    addresses.MARKET_DATA_LINK: MARKET_DATA,
    addresses.CONTROLLER_LINK: CONTROLLER,
}


class _StandingController(Controller):
    """Starts with the stored rules and symbols, and leaves a real clock real."""

    def start(self, now: int, after_loss: bool) -> None:
        assert self._stored is not None
        self._was_simulated = self._stored.simulated
        rules = Timekeeper.load(self._stored.schedule.timekeeper).rules
        self._options = dataclasses.replace(self._options, rules=rules)
        super().start(now, after_loss)

    def is_settled(self) -> bool:
        return self._has_caught_up and self._advance is None

    def dump(self) -> StoredController:
        return replace(super().dump(), simulated=self._was_simulated)


class StoppedExchange:
    """Holds the processes' locks until `resources` is closed."""

    def __init__(self, directory: Path, count: int, config: Config, resources: ExitStack) -> None:
        self._directory, self._count, self._resources = directory, count, resources
        self._now = SECOND
        self._nodes: dict[str, StoredNode] = {}
        names = [addresses.shard_name(number) for number in range(count)]
        stores = {name: self._open(name) for name in (CONTROLLER, MARKET_DATA, *names)}
        self.shards = [self._recover_shard(stores[name]) for name in names]
        self.market_data = MarketData(self._links(MARKET_DATA), config.limits.frame_bytes)
        self._recover(StoredNode(self.market_data, stores[MARKET_DATA]))
        # At the latest time of any shard, so that the same timers have run in them all.
        ts = max(shard.books.market.now for shard in self.shards)
        options = start_options(replace(config, clock=ClockSettings()), "", lambda _: ts, [])
        options = dataclasses.replace(options, at=ts, speed=0.0, wanted=())
        frame_bytes = config.limits.frame_bytes
        self.controller = _StandingController(
            self._links(CONTROLLER), options, frame_bytes, OPTIONAL
        )
        self._recover(controller_node(config, self.controller, stores[CONTROLLER]))
        # A real router would cancel on disconnect. This one only takes the old results.
        self._router = self._links(ROUTER)
        for name in names:
            self._router.add(name, addresses.ROUTER_LINK, False)

    def _open(self, name: str) -> ProcessStore:
        folder = self._directory / name
        if not folder.is_dir():
            raise ArcaError(f"{folder} is missing. If it is on another host, copy it here first.")
        store = ProcessStore(folder, sync=True, keeps_history=name.startswith("shard"))
        return self._resources.enter_context(store)

    def _links(self, name: str) -> Links:
        return Links(name, time.time_ns(), self._count)

    def _recover_shard(self, store: ProcessStore) -> Shard:
        folder = store.directory
        archive = self._resources.enter_context(closing(ReportArchive(folder / ARCHIVE_NAME)))
        shard = Shard(self._links(folder.name), RecentReports(), version("arca"), 0)
        self._recover(ShardNode(shard, store, archive, partial(open_history, folder)))
        return shard

    def _recover(self, node: StoredNode) -> None:
        node.recover(lambda: self._now)
        self._nodes[node.actor.links.name] = node

    def settle(self) -> None:
        while not self._is_settled():
            if self._now > _PATIENCE:
                raise ArcaError("Its processes do not come to rest: `arca up` will show why.")
            wakes = [node.wake_at() for node in self._nodes.values()]
            self._now = max(self._now + 1, min(self._router.speak_at(), *wakes))
            said: list[Outgoing] = []
            self._router.commit()
            self._router.speak(self._now, said)
            self._carry(ROUTER, said)
            for name, node in self._nodes.items():
                try:
                    self._carry(name, node.turn(self._now))
                except Poisoned:
                    raise ArcaError(f"A command broke {name}: run this again.") from None
                if trouble := node.actor.links.trouble():
                    raise ArcaError(f"{name} cannot work: {trouble}")

    def _carry(self, sender: str, messages: list[Outgoing]) -> None:
        for channel, route, data in messages:
            if channel not in _HOSTS:
                continue
            from_host = _HOSTS[channel] == sender
            receiver = route.decode() if from_host else _HOSTS[channel]
            route = b"" if from_host else sender.encode()
            if receiver == ROUTER:
                self._router.receive(channel, route, data, self._now)
            elif receiver in self._nodes:
                self._nodes[receiver].actor.receive(channel, route, data, None, self._now)

    def _is_settled(self) -> bool:
        ends = {name: node.actor.links for name, node in self._nodes.items()}
        for name, links in ends.items():
            if links.in_doubt or self._nodes[name].wake_at() <= self._now:
                return False
            for peer, link in links.by_peer.items():
                far = ends[peer].by_peer[name] if peer in ends else None
                if far is not None and far.received - far.untaken != link.end:
                    return False
        return self.controller.is_settled()
