"""The ports that the loop has for gateways, driven a turn at a time on a made-up clock."""

import select
import socket
import ssl
import threading
from contextlib import ExitStack, closing

import pytest
import zmq

from arca.protocol.times import NEVER, SECOND
from arca.protocol.transport.sockets import Sockets
from arca.services.runtime.loop import READABLE, WRITABLE, Loop
from arca.services.runtime.node import Node
from arca.services.runtime.tcp import TcpPort
from arca.services.runtime.workers import WorkerPort
from support.deployment import PATIENCE, wait_for


class Recorder:
    def __init__(self):
        self.routes, self.gone, self.received = [], [], {}
        self.is_reading = self.has_room = True

    def connected(self, route, address, now):
        self.routes.append(route)

    def receive(self, channel, route, data, peer, now):
        self.received[route] = self.received.get(route, b"") + data

    def wants_input(self, route):
        return self.is_reading

    def set_room(self, route, has_room):
        self.has_room = has_room

    def lost(self, route, gone):
        self.gone.append(route)


def turn(port, now=0):
    reads, writes = ([d for d, e in port.watched() if e & event] for event in (READABLE, WRITABLE))
    readable, writable, _ = select.select(reads, writes, [], 0)
    port.serve(dict.fromkeys(readable + writable, 1), now)


def turn_until(port, condition):
    return wait_for(lambda: turn(port) or condition())


@pytest.fixture
def connect():
    """Gives an actor, its port, and a client's socket that the port has accepted."""

    def connect(tls=None):
        actor = Recorder()
        port = stack.enter_context(closing(TcpPort(actor, "127.0.0.1", 0, tls, 10, 3)))
        client = socket.create_connection(port._listener.getsockname(), PATIENCE)
        stack.enter_context(client)
        turn_until(port, lambda: len(port.watched()) == 2)
        return actor, port, client

    with ExitStack() as stack:
        yield connect


def fill(port, actor):
    """Sends until the client, which is not reading, has no room. Gives the number of bytes."""
    for count in range(1, 1000):
        port.send(actor.routes[0], bytes(1 << 18), 0)
        if not actor.has_room:
            return count << 18
    raise AssertionError("a client that does not read always has room")


def read_all(port, client):
    count = 0
    while data := turn(port) or client.recv(1 << 20):
        count += len(data)
    return count


def test_input_waits_in_tcp_until_the_actor_wants_it_and_then_its_end_is_told(connect):
    actor, port, client = connect()
    actor.is_reading = False
    client.sendall(b"hello")
    client.close()
    turn(port)
    assert (len(port.watched()), actor.received, actor.gone) == (1, {}, [])
    actor.is_reading = True
    assert turn_until(port, lambda: actor.gone) == actor.routes
    assert list(actor.received.values()) == [b"hello"]


def test_a_client_has_room_again_once_it_reads(connect):
    actor, port, client = connect()
    fill(port, actor)
    turn_until(port, lambda: actor.has_room or not client.recv(1 << 22))
    assert actor.has_room


def test_all_that_was_sent_before_a_close_arrives(connect):
    actor, port, client = connect()
    sent = fill(port, actor)
    port.send(actor.routes[0], b"", 0)
    assert (read_all(port, client), actor.gone) == (sent, [])


def test_a_closed_client_that_does_not_read_is_cut_off(connect):
    actor, port, client = connect()
    sent = fill(port, actor)
    port.send(actor.routes[0], bytes(1 << 24), 0)
    port.send(actor.routes[0], b"", 0)
    assert port.wake_at() == 2 * SECOND
    turn(port, SECOND)
    turn(port, 2 * SECOND)
    assert port.wake_at() == NEVER
    assert read_all(port, client) < sent + (1 << 24)


def test_a_handshake_that_never_comes_is_cut_off_and_the_actor_never_hears_of_it(connect):
    actor, port, client = connect(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    assert port.wake_at() == 10 * SECOND
    turn(port, 60 * SECOND)  # after a pause, which does not count
    for second in range(61, 70):
        assert len(port.watched()) == 2
        turn(port, second * SECOND)
    assert (client.recv(1), actor.routes, actor.gone) == (b"", [], [])


def test_connections_in_their_handshake_are_limited_and_the_oldest_goes(connect):
    _, port, first = connect(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(socket.create_connection(first.getpeername(), PATIENCE))
        turn_until(port, lambda: select.select([first], [], [], 0)[0])
        assert (first.recv(1), len(port.watched())) == (b"", 4)


def test_a_frame_that_cannot_leave_in_order_takes_the_rest_with_it_and_is_told():
    actor = Recorder()
    with Sockets() as sockets:
        loop = Loop(Node(actor))
        loop.add(0, sockets.context.socket(zmq.DEALER), in_order=True)  # it has no peer
        loop._send([(0, b"", b"order"), (0, b"", b"cancel")], 0)
    assert actor.gone == [b""]


def test_a_slow_job_holds_up_no_other_and_one_that_is_called_off_is_not_answered():
    actor, may_end = Recorder(), threading.Event()

    def job(data):
        assert data == b"quick" or may_end.wait(PATIENCE)
        return data.upper()

    with closing(WorkerPort(actor, job)) as port:
        for route, data in [(b"1", b"unwanted"), (b"2", b"slow"), (b"3", b"quick"), (b"1", b"")]:
            port.send(route, data, 0)
        assert turn_until(port, lambda: actor.received) == {b"3": b"QUICK"}
        may_end.set()
        turn_until(port, lambda: b"2" in actor.received)
    assert actor.received == {b"3": b"QUICK", b"2": b"SLOW"}
