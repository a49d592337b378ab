"""A simulated exchange without faults, for tests that cause their own."""

import orjson

from arca.protocol.transport.addresses import OPERATOR, ORDERS
from arca.services.config import parse_config
from support.simulation.clients import Wire
from support.simulation.world import World

# With two shards, XYZ is on shard-1 and ABC on shard-0.
SETTINGS = """
[exchange]
shards = 2
symbols = ["XYZ", "ABC"]
[clock]
{at}
speed = {speed}
"""


def order(id, side="buy", price="10.00", qty=100, symbol="XYZ", user="ann", **terms):
    fields = {"type": "order", "symbol": symbol, "user": user, "id": id, "side": side}
    return fields | {"qty": qty, "price": price} | terms


def types(lines):
    return [line["type"] for line in lines]


class Bench(World):
    def __init__(self, settings="", at="10:00", speed=1):
        start = f'at = "2016-09-01T{at}"' if at else ""
        super().__init__(parse_config(SETTINGS.format(at=start, speed=speed) + settings))
        self.await_ready()

    def status(self):
        return self.operate({"type": "status"})

    def await_ready(self):
        self.run_until(lambda: self.processes["controller"].node and self.status()["ready"])

    def restart(self, *names):
        for name in names or self.processes:
            self.processes[name].crash()
            self.processes[name].start()
        self.await_ready()

    def client(self, peer=None):
        return Wire(self, ORDERS, peer=peer)

    def operate(self, fields):
        return Wire(self, OPERATOR).ask(fields)[0]

    def resting(self, symbol="XYZ"):
        book = self.operate({"type": "book", "symbol": symbol})
        return [entry["id"] for entry in book["bids"] + book["asks"] + book["waiting"]]

    def feed(self, prefix):
        frames = [lines for topic, lines in self.published if topic.startswith(prefix.encode())]
        return [orjson.loads(line) for lines in frames for line in lines.splitlines()]
