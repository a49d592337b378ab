"""The publisher of NYSE's feed as a process: its store and its sockets."""

from arca.protocol.errors import ArcaError
from arca.protocol.transport.actor import DATAGRAMS, TCP_CLIENTS
from arca.protocol.transport.addresses import CONTROLLER_LINK, RECOVERY
from arca.protocol.transport.hosts import is_loopback
from arca.services.pillar.actor import Publisher
from arca.services.runtime.daily import stored_node
from arca.services.runtime.tcp import TcpPort
from arca.services.runtime.udp import UdpPort
from arca.services.runtime.wiring import Wiring


def build(wiring: Wiring) -> None:
    config, feed = wiring.config, wiring.config.pillar_feed
    if feed.address is None:
        raise ArcaError("NYSE's feed has nowhere to go: give --pillar-feed HOST:PORT.")
    if len(set(feed.destinations)) < len(feed.destinations):
        raise ArcaError("Each address in `pillar_feed` must differ from the others.")
    if not (is_loopback(feed.request_host) or feed.source_ids or config.network.insecure):
        raise ArcaError(
            "The request server of NYSE's feed has no login: off loopback, name its clients in "
            "`pillar_feed.source_ids`."
        )
    publisher = Publisher(wiring.links, feed)
    store = wiring.open_store(sync=config.exchange.sync)
    wiring.use(stored_node(publisher, store, config.exchange.keep_days))
    wiring.connect(CONTROLLER_LINK)
    wiring.connect(RECOVERY)
    wiring.add_port(DATAGRAMS, UdpPort(feed.destinations, feed.interface, feed.ttl))
    clients = TcpPort(
        publisher, feed.request_host, config.pillar_request_port, None, 0, feed.max_connections
    )
    wiring.add_port(TCP_CLIENTS, clients)
