"""A simulated exchange with the real away process, and processes that are slow at random."""

from arca.protocol.times import MILLISECOND
from arca.protocol.transport.addresses import AWAY
from arca.services.away.actor import AwayMarket
from arca.services.config import parse_config
from arca.services.runtime.node import Node
from support.simulation.bench import SETTINGS, Bench
from support.simulation.clients import Wire
from support.simulation.world import Process, World


class AwayProcess(Process):
    def _build(self, links):
        self.wire = _FrameWire(self.world, AWAY)
        return Node(AwayMarket(links, self.world.config))

    def crash(self, down_for=None):
        super().crash(down_for)
        self.wire.cut()

    def send(self, channel, route, data):
        if channel == AWAY:
            self.wire.send(data)
        else:
            super().send(channel, route, data)


class _FrameWire(Wire):
    def answer(self, frame):
        self._later(lambda: self.world.processes["away"].deliver(AWAY, b"", frame))


class LivingBench(Bench):
    """`away` is the text of that table. `seed` decides only who is slow, and when."""

    def __init__(self, away, at="10:00", speed=0, shards=2, seed=0):
        text = SETTINGS.format(at=f'at = "2016-09-01T{at}"', speed=speed)
        text = text.replace("shards = 2", f"shards = {shards}")
        self.share = (self.share, 7, 40)[seed % 3]
        World.__init__(self, parse_config(f"{text}[away]\n{away}"), seed)
        self.processes["away"] = AwayProcess(self, "away")
        self.processes["away"].start()
        self._hold_one_up()
        self.await_ready()

    def _hold_one_up(self):
        process = self.random.choice(list(self.processes.values()))
        process.paused_until = self.now + self.random.randrange(10 * MILLISECOND)
        self.after(self.random.randrange(10 * MILLISECOND), self._hold_one_up)

    def advance(self, time):
        assert self.operate({"type": "clock", "time": time})["type"] == "applied"
