"""The real publisher of NYSE's feed in a simulated exchange."""

from arca.protocol.transport.actor import DATAGRAMS
from arca.protocol.transport.addresses import RECOVERY
from arca.services.pillar.actor import Publisher
from arca.services.runtime.daily import stored_node
from support.simulation.clients import Wire
from support.simulation.fix_process import FixProcess


class PillarProcess(FixProcess):
    """Its TCP clients are as the FIX gateway's. Each of `listeners` gets every datagram."""

    NAME = "pillar"

    def __init__(self, world):
        self.listeners = []
        self.to_market_data = _MarketDataWire(world, RECOVERY)
        super().__init__(world)

    def _build(self, links):
        publisher = Publisher(links, self.world.config.pillar_feed)
        publisher.least_snapshot_bytes = 100 * self.world.config.exchange.snapshot_records
        node = stored_node(publisher, self.disk, None)
        node.recover(lambda: self.world.now)
        return node

    def crash(self, down_for=None):
        super().crash(down_for)
        self.to_market_data.cut()

    def send(self, channel, route, data):
        if channel == RECOVERY:
            self.to_market_data.send(data)
        elif channel == DATAGRAMS:
            for listener in self.listeners:
                listener(route.decode(), data)
        else:
            super().send(channel, route, data)


class _MarketDataWire(Wire):
    def answer(self, frame):
        self._later(lambda: self.world.processes["pillar"].deliver(RECOVERY, b"", frame))
