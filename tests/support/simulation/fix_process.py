"""The real FIX gateway in a simulated exchange, with stand-ins for its loop's ports."""

from arca.protocol.times import MILLISECOND
from arca.protocol.transport.actor import TCP_CLIENTS, WORKERS
from arca.protocol.transport.addresses import ORDERS
from arca.services.fix.actor import FixGateway, check_password
from arca.services.runtime.daily import stored_node
from support.simulation.clients import Wire
from support.simulation.world import WALL_START, Process

_LATENCY = MILLISECOND // 10


class FixProcess(Process):
    """Joins the world as it is made."""

    NAME = "fix"

    def __init__(self, world):
        super().__init__(world, self.NAME)
        self.to_router = _RouterWire(world, ORDERS)
        self.clients = {}
        world.processes[self.name] = self
        self.start()

    def _build(self, links):
        world = self.world
        gateway = FixGateway(links, world.config, lambda now: WALL_START + now, world.now)
        gateway.least_snapshot_bytes = 100 * world.config.exchange.snapshot_records
        node = stored_node(gateway, self.disk, world.config.exchange.keep_days)
        node.recover(lambda: world.now)
        return node

    def crash(self, down_for=None):
        super().crash(down_for)
        self.to_router.cut()
        for client in list(self.clients.values()):
            client.cut()

    def tell(self, method, *arguments):
        """Calls the actor as a port would, if it is up, and gives it a turn."""
        if self.node is not None:
            getattr(self.node.actor, method)(*arguments)
            self.wake(self.world.now)

    def send(self, channel, route, data):
        if channel == ORDERS and self.world.processes["router"].node is None:
            self.node.actor.lost(route, True)
        elif channel == ORDERS:
            self.to_router.send(data)
        elif channel == WORKERS and data:
            verdict = check_password(self.world.config, data)
            self.world.after(50 * MILLISECOND, lambda: self.deliver(WORKERS, route, verdict))
        elif channel == TCP_CLIENTS and route in self.clients:
            self.clients[route].answer(data)
        elif channel not in (WORKERS, TCP_CLIENTS):
            super().send(channel, route, data)


class _RouterWire(Wire):
    def answer(self, frame):
        self._later(lambda: self.world.processes["fix"].deliver(ORDERS, b"", frame))


class TcpConnection:
    """In order until it is cut, when what is on its way is lost."""

    def __init__(self, gateway, on_data):
        self.gateway, self.world = gateway, gateway.world
        self.route = self.world.new_route()
        self._on_data = on_data
        gateway.clients[self.route] = self
        gateway.tell("connected", self.route, "simulated", self.world.now)

    @property
    def is_open(self):
        return self.route in self.gateway.clients

    def cut(self):
        """The gateway may take a while to notice."""
        self.gateway.clients.pop(self.route, None)
        delay = self.world.random.choice((0, 0, 400)) * MILLISECOND
        self.world.after(delay, lambda: self.gateway.tell("lost", self.route, True))

    def stop_reading(self, duration):
        self.gateway.tell("set_room", self.route, False)
        self.world.after(duration, lambda: self.gateway.tell("set_room", self.route, True))

    def send(self, data):
        self._later(lambda: self.gateway.deliver(TCP_CLIENTS, self.route, data))

    def answer(self, data):
        self._later(lambda: self._on_data(data) if data else self.cut())

    def _later(self, action):
        self.world.after(_LATENCY, lambda: self.is_open and action())
