"""One process of the exchange: its actor, its files and its sockets, until it is told to stop."""

import gc
import logging
import os
import secrets
import time
from contextlib import ExitStack, closing
from importlib.metadata import version
from pathlib import Path
from typing import Final

import msgspec
import zmq

from arca.marketdata.actor import MarketData
from arca.protocol.errors import ArcaError
from arca.protocol.transport import addresses, keys
from arca.protocol.transport.addresses import ADDRESSES_NAME, Addresses, shard_name
from arca.protocol.transport.links import AWAY_MARKET, CONTROLLER, FIX, MARKET_DATA, ROUTER, Links
from arca.protocol.transport.sockets import Options, endpoint
from arca.services.config import Config
from arca.services.launch.actors import make_controller, make_router
from arca.services.launch.settings import FIX_OFFSET
from arca.services.runtime.keyring import open_sockets
from arca.services.runtime.loop import Loop
from arca.services.runtime.node import Node, StoredNode
from arca.services.runtime.replies import QUEUE_FRAMES
from arca.services.runtime.signals import StopRequest
from arca.services.shard.actor import Shard
from arca.services.shard.archive import ARCHIVE_NAME, ReportArchive
from arca.services.shard.node import ShardNode
from arca.services.shard.recent import RecentReports
from arca.services.storage.files import write_atomically
from arca.services.storage.process_store import ProcessStore

_FEED_QUEUE: Final = 40_000
_LINK_QUEUE: Final = 4_000
_EVERYONE: Final = (keys.TRADER, keys.MARKET_DATA, keys.OPERATOR)
_CONNECTING: Final[Options] = {zmq.RECONNECT_IVL: 50, zmq.RECONNECT_IVL_MAX: 100}
_LINKS: Final = (addresses.ROUTER_LINK, addresses.MARKET_DATA_LINK, addresses.CONTROLLER_LINK)

log = logging.getLogger("arca")


def shard_names(config: Config) -> list[str]:
    return [shard_name(number) for number in range(config.exchange.shards or 0)]


def serve(name: str, directory: Path, config: Config, restarts: int) -> None:
    if name == FIX:
        from arca.services.fix.server import serve as serve_fix

        port = config.fix.port or config.network.port + FIX_OFFSET
        fix = msgspec.structs.replace(config.fix, port=port)
        serve_fix(directory, msgspec.structs.replace(config, fix=fix), restarts)
        return
    names = [ROUTER, MARKET_DATA, CONTROLLER, *shard_names(config), AWAY_MARKET]
    if name not in names:
        raise ArcaError(f"There is no process {name!r}: choose from {', '.join(names)} and {FIX}.")
    stop = StopRequest()
    gc.disable()  # recovery makes millions of objects, and no garbage; the loop turns it on
    with ExitStack() as resources:
        _Process(name, directory, config, restarts, resources).build().run(stop)


class _Process:
    def __init__(
        self, name: str, directory: Path, config: Config, restarts: int, resources: ExitStack
    ) -> None:
        self._name = name
        self._directory = directory
        self._config = config
        self._resources = resources
        self._sockets = resources.enter_context(open_sockets(directory, config))
        shards = config.exchange.shards or 0
        self._links = Links(name, time.time_ns(), shards, os.getpid(), restarts)

    def build(self) -> Loop:
        builders = {
            ROUTER: self._router,
            MARKET_DATA: self._market_data,
            CONTROLLER: self._controller,
            AWAY_MARKET: self._away_market,
        }
        builders.get(self._name, self._shard)()
        return self._loop

    def _router(self) -> None:
        self._use(Node(make_router(self._config, self._links, time.monotonic_ns())))
        self._serve_clients(addresses.ORDERS, keys.TRADER)
        self._serve_link(addresses.ROUTER_LINK)
        self._connect(addresses.CONTROLLER_LINK)

    def _market_data(self) -> None:
        actor = MarketData(self._links, self._config.limits.frame_bytes)
        node = StoredNode(actor, self._store(sync=True, keeps_history=False))
        node.recover(time.monotonic_ns)
        self._use(node)
        network = self._config.network
        port = network.port + addresses.FEED
        feed = self._sockets.bind(
            zmq.PUB, network.host, port, _EVERYONE, max_frame=1024, queue=_FEED_QUEUE
        )
        self._loop.add(addresses.FEED, feed)
        self._serve_clients(addresses.RECOVERY, *_EVERYONE)
        self._serve_clients(addresses.AWAY, keys.OPERATOR)
        self._serve_link(addresses.MARKET_DATA_LINK)
        self._connect(addresses.CONTROLLER_LINK)

    def _controller(self) -> None:
        config, links = self._config, self._links
        actor = make_controller(config, links, secrets.token_hex(8), lambda _: time.time_ns())
        node = StoredNode(actor, self._store(sync=True, keeps_history=False))
        node.recover(time.monotonic_ns)
        self._use(node)
        self._serve_clients(addresses.OPERATOR, keys.OPERATOR)
        self._serve_link(addresses.CONTROLLER_LINK)
        node.stop(time.monotonic_ns())  # the exchange's name is stored before it is written down
        if links.problem:
            raise ArcaError(links.problem)
        network = config.network
        found_at = Addresses(
            network.hub,
            network.port,
            config.fix.port,
            network.secured,
            actor.exchange,
            links.shards,
        )
        text = msgspec.json.encode(found_at) + b"\n"
        write_atomically(self._directory / ADDRESSES_NAME, text, mode=0o644)
        log.debug("Listening", extra={"orders": found_at.of(addresses.ORDERS)})

    def _shard(self) -> None:
        settings = self._config.exchange
        store = self._store(sync=settings.sync, keeps_history=True)
        archive = ReportArchive(store.directory / ARCHIVE_NAME)
        self._resources.enter_context(closing(archive))
        recent = RecentReports(archive.read)
        shard = Shard(self._links, recent, version("arca"), settings.snapshot_records)
        shard.syncs = settings.sync
        node = ShardNode(shard, store, archive)
        node.recover(time.monotonic_ns)
        self._use(node)
        for link in self._links.by_peer.values():
            self._connect(link.channel)

    def _away_market(self) -> None:
        from arca.services.away.actor import AwayMarket

        self._use(Node(AwayMarket(self._links, self._config)))
        for channel in (addresses.CONTROLLER_LINK, addresses.AWAY, addresses.RECOVERY):
            self._connect(channel)
        feed = self._connect(addresses.FEED, zmq.SUB)
        for topic in (b"status|", b"bands|", b"trade|"):
            feed.subscribe(topic)

    def _use(self, node: Node) -> None:
        self._loop = Loop(node, self._sockets, self._config.limits.unread_bytes)

    def _store(self, *, sync: bool, keeps_history: bool) -> ProcessStore:
        store = ProcessStore(self._directory / self._name, sync=sync, keeps_history=keeps_history)
        return self._resources.enter_context(store)

    def _serve_clients(self, channel: int, *roles: str) -> None:
        network, max_frame = self._config.network, 4 * self._config.limits.frame_bytes
        port = network.port + channel
        socket = self._sockets.bind(
            zmq.ROUTER, network.host, port, roles, max_frame=max_frame, queue=QUEUE_FRAMES
        )
        self._loop.add(channel, socket, clients=True)

    def _serve_link(self, channel: int) -> None:
        host, port = self._config.network.host, self._config.network.port + channel
        self._loop.add(channel, self._sockets.bind(zmq.ROUTER, host, port, (), queue=_LINK_QUEUE))

    def _connect(self, channel: int, kind: int = zmq.DEALER) -> "zmq.Socket[bytes]":
        address = endpoint(self._config.network.hub, self._config.network.port + channel)
        options: Options = (
            {**_CONNECTING, zmq.PROBE_ROUTER: 1} if channel in _LINKS else _CONNECTING
        )
        socket = self._sockets.connect(kind, address, queue=_LINK_QUEUE, options=options)
        self._loop.add(channel, socket)
        return socket
