"""The FIX gateway as a process: its store and its sockets."""

import logging
import time
from functools import partial

from arca.protocol.transport.actor import TCP_CLIENTS, WORKERS
from arca.protocol.transport.addresses import CONTROLLER_LINK, FIX_OFFSET
from arca.services.fix import access
from arca.services.fix.actor import FixGateway, check_password
from arca.services.runtime.daily import stored_node
from arca.services.runtime.tcp import TcpPort
from arca.services.runtime.wiring import Wiring
from arca.services.runtime.workers import WorkerPort

log = logging.getLogger("arca")


def build(wiring: Wiring) -> None:
    config, fix = wiring.config, wiring.config.fix
    tls = access.tls_context(config)
    if not config.is_open and not config.fix_passwords:
        log.warning("Nobody can log on: an exchange with keys needs a `fix_password` for a user")
    gateway = FixGateway(wiring.links, config, lambda _: time.time_ns(), time.monotonic_ns())
    store = wiring.open_store(sync=config.exchange.sync)
    wiring.use(stored_node(gateway, store, config.exchange.keep_days))
    wiring.connect(CONTROLLER_LINK)
    wiring.connect_for_orders()
    port = fix.port or config.network.port + FIX_OFFSET
    clients = TcpPort(gateway, fix.host, port, tls, fix.logon_timeout_s, fix.max_connections)
    wiring.add_port(TCP_CLIENTS, clients)
    wiring.add_port(WORKERS, WorkerPort(gateway, partial(check_password, config)))
