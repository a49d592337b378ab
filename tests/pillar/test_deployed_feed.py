"""The real process, with real sockets on loopback."""

import socket
from contextlib import closing, suppress
from functools import partial
from types import SimpleNamespace

import pytest

from arca.protocol.errors import ArcaError
from arca.services.config import parse_config
from arca.services.pillar.process import build
from arca.services.runtime.udp import UdpPort
from support.deployment import Deployment, wait_for
from support.feed_handler import Listener, displayed, sizes
from support.plain_client import Dealer
from support.shell import Shell
from support.simulation.bench import order


class Firm:
    """Two listeners behind one socket, as if both had joined a multicast group."""

    def __init__(self):
        self.udp = socket.socket(type=socket.SOCK_DGRAM)
        self.udp.bind(("127.0.0.1", 0))
        self.udp.setblocking(False)
        self.listeners = [Listener(self.ask)]
        self.request_port, self.tcp = None, None
        self.drops_every_other = False
        self.dropped = self._ordinary = 0

    def ask(self, request):
        self.tcp = self.tcp or socket.create_connection(("127.0.0.1", self.request_port))
        self.tcp.sendall(request)

    def read(self):
        with suppress(BlockingIOError):
            while data := self.udp.recv(2000):
                self._ordinary += data[2] == 11 and self.drops_every_other
                if data[2] == 11 and self.drops_every_other and self._ordinary % 2:
                    self.dropped += 1
                else:
                    for listener in self.listeners:
                        listener.hear(data)

    def close(self):
        for each in filter(None, (self.udp, self.tcp)):
            each.close()


def await_book(firm, exchange):
    book = displayed(exchange.ctl("book", "XYZ"))

    def is_reached():
        firm.read()
        return all(sizes(each.books().get("XYZ", {})) == book for each in firm.listeners)

    wait_for(is_reached, "the listeners to have the book")


def test_listeners_recover_from_drops_a_late_start_and_a_failover(tmp_path):
    with closing(Firm()) as firm:
        address = f"127.0.0.1:{firm.udp.getsockname()[1]}"
        flags = ("--symbols", "XYZ,ABC", "--at", "10:00", "--pillar-feed", address)
        with Deployment(tmp_path / "x", *flags) as exchange, Dealer(exchange) as trader:
            firm.request_port, [first] = exchange.port + 13, firm.listeners
            assert f"Pillar request port {firm.request_port}" in exchange.output()

            firm.drops_every_other = True
            trader.exchange(order("R", "sell", qty=900, display_qty=200), order("S", "sell"))
            trader.exchange(order("A", qty=150))
            for batch in range(4):
                trader.exchange(*(order(f"{batch}-{n}", price=f"9.9{n % 7}") for n in range(50)))
            await_book(firm, exchange)
            assert firm.dropped > 1 and first.flags[13] + first.flags[15] and first.flags[12] == 1

            firm.drops_every_other = False
            late = Listener(firm.ask)
            firm.listeners.append(late)
            trader.exchange(order("B", qty=20))
            await_book(firm, exchange)
            assert late.flags[20] and not late.flags[12] and late.books() == first.books()

            before = first.books()
            exchange.kill("pillar")
            firm.tcp = firm.tcp.close()
            wait_for(lambda: firm.read() or first.seen[106] == 203, "the failover")
            assert first.books() == before and first.flags[10] and first.flags[12] == 1
            trader.exchange(order("C", qty=100))
            await_book(firm, exchange)
            assert "missed" not in exchange.output()
    assert "pillar" in Shell(tmp_path).text("arca journal verify --dir x")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [('request_host = "0.0.0.0"', "source_ids"), ('line_b = "127.0.0.1:1"', "must differ")],
)
def test_a_setting_that_cannot_work_stops_the_start(setting, cause):
    config = parse_config(f'[pillar_feed]\naddress = "127.0.0.1:1"\n{setting}')
    with pytest.raises(ArcaError, match=cause):
        build(SimpleNamespace(config=config))


def test_the_socket_takes_the_options_for_multicast():
    with closing(UdpPort([], "127.0.0.1", 7)) as port:
        option = partial(port._socket.getsockopt, socket.IPPROTO_IP)
        assert option(socket.IP_MULTICAST_TTL, 1) == bytes([7])
        assert option(socket.IP_MULTICAST_IF, 4) == bytes([127, 0, 0, 1])


@pytest.mark.parametrize("address", ["11000", "127.0.0.1", "127.0.0.1:0", "[::1]:1", "a b:1"])
def test_a_bad_address_is_refused(tmp_path, address):
    assert "an IPv4 host and a port" in Shell(tmp_path).fails(f"arca up --pillar-feed '{address}'")
