"""The away market as a process: its sockets."""

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import AWAY, CONTROLLER_LINK
from arca.services.away.actor import AwayMarket
from arca.services.runtime.node import Node
from arca.services.runtime.wiring import Wiring


def build(wiring: Wiring) -> None:
    if not wiring.config.away.is_chosen:
        raise ArcaError("There is no away market: give --away generated, --away FILE or --traders.")
    wiring.use(Node(AwayMarket(wiring.links, wiring.config)))
    for channel in (CONTROLLER_LINK, AWAY):
        wiring.connect(channel)
