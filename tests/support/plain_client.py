"""A client of a real exchange with nothing but pyzmq and json."""

import json
import time

import zmq

from arca.protocol.transport.addresses import FEED, ORDERS
from support.deployment import PATIENCE


class _Socket:
    def __init__(self, kind, address, options):
        self.socket = zmq.Context.instance().socket(kind)
        self.socket.linger, self.socket.rcvtimeo = 0, PATIENCE * 1000
        for name, value in options.items():
            setattr(self.socket, name, value)
        self.socket.connect(address)

    def receive(self):
        return [json.loads(line) for line in self.socket.recv_multipart()[-1].splitlines()]

    def until(self, wanted):
        """Every line up to the end of the first frame that has a wanted one."""
        lines, deadline = [], time.monotonic() + PATIENCE
        while not any(map(wanted, frame := self.receive())):
            assert time.monotonic() < deadline, "the wanted line does not come"
            lines += frame
        return lines + frame

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()


class Dealer(_Socket):
    def __init__(self, exchange, channel=ORDERS, **options):
        super().__init__(zmq.DEALER, exchange.addresses.of(channel), options)

    def send(self, *lines):
        encoded = [x if isinstance(x, bytes) else json.dumps(x).encode() for x in lines]
        self.socket.send(b"\n".join(encoded))

    def exchange(self, *lines):
        """All the answers to these requests."""
        self.send(*lines, {"type": "sync"})
        answers = self.until(lambda line: line["type"] == "synced")
        return [line for line in answers if line["type"] not in ("heartbeat", "synced")]


class Subscriber(_Socket):
    def __init__(self, exchange, *prefixes, **options):
        super().__init__(zmq.SUB, exchange.addresses.of(FEED), options)
        for prefix in (*prefixes, "heartbeat||"):
            self.socket.subscribe(prefix)
        self.receive()
