"""What a process's `build` is given, to put its actor, its files and its sockets together."""

import os
import resource
import time
from collections.abc import Collection
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Final

import zmq

from arca.protocol.transport import addresses
from arca.protocol.transport.actor import Pacing
from arca.protocol.transport.links import Links
from arca.protocol.transport.sockets import Options, endpoint
from arca.services.config import Config
from arca.services.runtime import clients, subscribers
from arca.services.runtime.keyring import open_sockets
from arca.services.runtime.loop import Loop, Port
from arca.services.runtime.node import Node, StoredNode
from arca.services.runtime.slowing import WINDOW_BYTES
from arca.services.storage.layout import check_not_moving
from arca.services.storage.process_store import ProcessStore

_LINK_QUEUE: Final = 4_000
_CONNECTING: Final[Options] = {zmq.RECONNECT_IVL: 2, zmq.RECONNECT_IVL_MAX: 16}
_LINKS: Final = (addresses.ROUTER_LINK, addresses.MARKET_DATA_LINK, addresses.CONTROLLER_LINK)


class Wiring:
    """Call `use` first, and then add the sockets. `resources` is closed when the process ends."""

    loop: Loop

    def __init__(
        self, name: str, directory: Path, config: Config, restarts: int, resources: ExitStack
    ) -> None:
        self.directory = directory
        self.config = config
        self.resources = resources
        self.links = Links(name, time.time_ns(), config.exchange.shards or 0, os.getpid(), restarts)
        _allow_many_connections()
        self._sockets = resources.enter_context(open_sockets(directory, config))

    def open_store(self, *, sync: bool, keeps_history: bool = False) -> ProcessStore:
        """Opens and locks the folder that has the process's name."""
        check_not_moving(self.directory)
        folder = self.directory / self.links.name
        store = ProcessStore(folder, sync=sync, keeps_history=keeps_history)
        return self.resources.enter_context(store)

    def use(self, node: Node) -> None:
        """Makes the loop that will run this node, which first recovers if it has a store."""
        if isinstance(node, StoredNode):
            node.recover(time.monotonic_ns)
        self.loop = Loop(node)
        self._actor = node.actor

    def serve_clients(self, channel: int, *roles: str, pacing: Pacing | None = None) -> None:
        queues: Options = {
            zmq.RCVHWM: clients.frames_in(channel),
            zmq.SNDHWM: clients.FRAMES_OUT,
            zmq.RCVBUF: WINDOW_BYTES,
        }
        limits = self.config.limits
        socket = self._bind(zmq.ROUTER, channel, roles, clients.largest_message(limits), queues)
        port = clients.ClientPort(
            channel, socket, self._sockets, self._actor, limits, pacing or Pacing()
        )
        self.loop.add_clients(port)

    def serve_link(self, channel: int) -> None:
        host, port = self.config.network.host, self.config.network.port + channel
        self.loop.add(channel, self._sockets.bind(zmq.ROUTER, host, port, (), queue=_LINK_QUEUE))

    def publish(self, channel: int, *roles: str) -> None:
        options: Options = {
            zmq.RCVHWM: subscribers.SUBSCRIPTIONS_IN,
            zmq.SNDHWM: subscribers.MESSAGES_OUT,
            zmq.XPUB_VERBOSER: 1,
        }
        socket = self._bind(zmq.XPUB, channel, roles, subscribers.LARGEST_MESSAGE_IN, options)
        self.loop.add_feed(channel, subscribers.FeedPort(socket, self._sockets, self.config.limits))

    def _bind(
        self, kind: int, channel: int, roles: Collection[str], max_frame: int, options: Options
    ) -> "zmq.Socket[bytes]":
        host, port = self.config.network.host, self.config.network.port + channel
        return self._sockets.bind(
            kind, host, port, roles, max_frame=max_frame, options=options, monitored=True
        )

    def connect(self, channel: int) -> None:
        options: Options = (
            {**_CONNECTING, zmq.PROBE_ROUTER: 1} if channel in _LINKS else _CONNECTING
        )
        socket = self._sockets.connect(
            zmq.DEALER, self._at(channel), queue=_LINK_QUEUE, options=options
        )
        self.loop.add(channel, socket)

    def connect_for_orders(self) -> None:
        """Connects to the router's order socket. The actor is told of a frame that cannot leave."""
        # Queued for an absent router, new requests would overtake those that it lost.
        options: Options = {**_CONNECTING, zmq.IMMEDIATE: 1, zmq.LINGER: 200}
        socket = self._sockets.connect(zmq.DEALER, self._at(addresses.ORDERS), options=options)
        self.loop.add(addresses.ORDERS, socket, in_order=True)

    def add_port(self, channel: int, port: Port) -> None:
        self.loop.add_port(channel, self.resources.enter_context(closing(port)))

    def _at(self, channel: int) -> str:
        return endpoint(self.config.network.hub, self.config.network.port + channel)


def _allow_many_connections() -> None:
    """With the usual 1,024 descriptors, clients could take those that the journal needs."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):  # macOS names a limit that it does not grant
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
