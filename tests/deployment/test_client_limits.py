"""The limits on clients' ZeroMQ sockets. The ports are real, and take turns on a made-up clock."""

import socket
import sys
import time
from collections import defaultdict
from contextlib import ExitStack

import pytest
import zmq

from arca.protocol.times import SECOND
from arca.protocol.transport.actor import Pacing
from arca.protocol.transport.addresses import ORDERS, RECOVERY
from arca.protocol.transport.keys import Peer, new_key
from arca.protocol.transport.sockets import Sockets, connect
from arca.services.config import Limits
from arca.services.runtime import arrivals, clients, subscribers
from support.deployment import PATIENCE
from support.handshake import monitor_of

MEBIBYTE = 1 << 20
DEAF = {zmq.RCVHWM: 1, zmq.RCVBUF: 4096}
LINES = (b"x" * 999 + b"\n") * 300


class Rig:
    """A port, with itself as the actor. A client's `ended` is true once its connection is."""

    def __init__(self, stack, channel, users, limits):
        own = new_key("exchange", "exchange") if users else None
        self.keys = {user: new_key(user, "trader", own.public_key) for user in users}
        admitted = {key.public_key: Peer(user, "trader") for user, key in self.keys.items()}
        sockets = stack.enter_context(Sockets(own, admitted.get))
        self.is_feed, self.pacing = channel is None, Pacing()
        kind = zmq.XPUB if self.is_feed else zmq.ROUTER
        options = {zmq.XPUB_VERBOSER: 1} if self.is_feed else {zmq.SNDHWM: clients.FRAMES_OUT}
        self.socket = sockets.bind(
            kind, "127.0.0.1", 0, ["trader"], options=options, monitored=True
        )
        if self.is_feed:
            self.port = subscribers.FeedPort(self.socket, sockets, limits)
        else:
            self.port = clients.ClientPort(channel, self.socket, sockets, self, limits, self.pacing)
        self.now, self.is_reading = 0, True
        self.received, self.dropped = defaultdict(list), []
        self._stack, self._context, self._ends = stack, zmq.Context(), {}
        stack.callback(self._context.destroy, 0)

    def receive(self, channel, route, data, peer, now):
        self.received[data].append(route)

    def lost(self, route, gone):
        self.dropped += [] if gone else [route]

    def turn(self):
        self.now += SECOND
        if self.is_reading and self.socket.poll(0):
            self.port.read(self.now) if self.is_feed else self.port.read(MEBIBYTE, self.now)
        self.port.end_turn(self.now)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline
            self.socket.poll(1)
            self.turn()
        return value

    def client(self, user=None, options=None):
        kind, address = zmq.SUB if self.is_feed else zmq.DEALER, self.socket.last_endpoint.decode()
        options = {zmq.RECONNECT_IVL: -1, **(options or {})}
        client = connect(self._context, kind, address, self.keys.get(user), options=options)
        self._ends[client] = monitor_of(client, zmq.EVENT_DISCONNECTED)
        self._stack.callback(client.disable_monitor)
        return client

    def joined(self, name, user=None, options=None):
        """A client that has been heard, and its route."""
        client = self.client(user, options)
        client.send(name)
        return client, self.until(lambda: self.received[name])[0]

    def subscribed(self, *topics, options=None):
        client, before = self.client(options=options), self.port.subscription_bytes
        for topic in topics:
            client.subscribe(topic)
        self.until(lambda: self.port.subscription_bytes > before)
        return client

    def ended(self, client):
        return bool(self._ends[client].poll(0))

    def count(self):
        return len(self.port.accepted.by_descriptor)


@pytest.fixture
def open_port():
    with ExitStack() as stack:
        yield lambda channel, users=(), **limits: Rig(stack, channel, users, Limits(**limits))


def test_one_connection_too_many_is_told_the_limit_and_gets_in_when_there_is_room(open_port):
    rig = open_port(ORDERS, connections=2)
    (first, _), _ = rig.joined(b"a"), rig.joined(b"b")
    late = rig.client()
    late.send(b"c")
    rig.until(lambda: late.poll(0))
    assert ("`connections`" in late.recv_json()["text"], rig.received[b"c"]) == (True, [])
    rig.port.accepted.hang_up(rig.port._by_route[rig.received[b"a"][0]], "A test.", 0)
    rig.until(lambda: rig.ended(first))
    late.send(b"c")
    rig.until(lambda: rig.received[b"c"])


def test_connections_that_say_nothing_make_way(open_port):
    rig = open_port(ORDERS, connections=2)
    ann, _ = rig.joined(b"ann")
    host, port = rig.socket.last_endpoint.decode().removeprefix("tcp://").split(":")
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection((host, port), PATIENCE)) for _ in range(9)
        ]
        rig.joined(b"bob")
        while idle[0].recv(100):  # ZeroMQ's greeting, and then the end
            pass
        assert (rig.count() <= 4, rig.ended(ann)) == (True, False)


def test_the_key_with_the_most_connections_makes_room(open_port):
    rig = open_port(ORDERS, ["ann", "mal"], connections=3)
    greedy = [rig.joined(b"%d" % number, "mal")[0] for number in range(3)]
    rig.joined(b"ann", "ann")
    rig.until(lambda: rig.ended(greedy[2]))
    assert not rig.ended(greedy[0])


def test_the_parts_of_a_message_are_one_frame_and_too_many_end_the_connection(open_port):
    rig = open_port(ORDERS, frame_bytes=1024)
    (many, _), (large, _) = rig.joined(b"many"), rig.joined(b"large")
    many.send_multipart([b"a", b"b"])
    many.send_multipart([b"c"] * (clients.MOST_PARTS + 1))
    large.send_multipart([b"d" * 1000] * 5)
    rig.until(lambda: rig.ended(many) and rig.ended(large))
    assert set(rig.received) == {b"many", b"large", b"a\nb"}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says what ZeroMQ has read")
def test_what_zeromq_holds_of_clients_messages_is_bounded(open_port):
    rig = open_port(ORDERS, frame_bytes=1 << 14, total_unread_bytes=MEBIBYTE)
    (ann, _), (mal, _) = rig.joined(b"ann"), rig.joined(b"mal")
    for number in range(10):  # far more than the limit, but read as it comes
        ann.send(b"%d" % number + LINES)
        rig.until(lambda: len(rig.received) == 3 + number)  # noqa: B023
    rig.is_reading = False
    ann.send(LINES)
    mal.send_multipart([LINES] * 10)
    rig.until(lambda: rig.ended(mal))
    assert not rig.ended(ann)


def window_of(rig, route):
    option, windows = (socket.IPPROTO_TCP, socket.TCP_WINDOW_CLAMP), []
    rig.port.accepted.act_on(
        rig.port._by_route[route], lambda c: windows.append(c.getsockopt(*option))
    )
    return windows[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can slow one connection")
def test_one_that_is_ahead_is_slowed_and_the_port_says_when_others_send(open_port):
    rig = open_port(ORDERS)
    (ann, route), (bob, other) = rig.joined(b"ann"), rig.joined(b"bob")
    rig.is_reading, rig.pacing.ahead = False, {route}
    ann.send(b"a")
    rig.turn()
    quiet_since = rig.pacing.others_sent_at
    rig.until(lambda: rig.socket.poll(0))
    rig.turn()
    assert (rig.pacing.slowed, rig.pacing.others_sent_at) == ([route], quiet_since)
    assert window_of(rig, route) < 4096 < window_of(rig, other)
    bob.send(b"b")
    rig.until(lambda: rig.pacing.others_sent_at > quiet_since)
    rig.pacing.ahead = set()
    rig.turn()
    assert (rig.pacing.slowed, window_of(rig, route) > 4096) == ([route], True)
    rig.until(lambda: not rig.pacing.slowed)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says what ZeroMQ has read")
def test_a_port_that_is_held_slows_those_who_fill_it_and_is_read_if_that_fails(
    open_port, monkeypatch
):
    rig = open_port(ORDERS, frame_bytes=1024, total_unread_bytes=1024)
    (ann, route), _ = rig.joined(b"ann"), rig.joined(b"bob")
    monkeypatch.setattr(arrivals, "_FORGIVEN", 0)  # here looks come as fast as the test can go
    rig.is_reading, rig.port.is_held = False, True
    for _ in range(8):
        ann.send(b"a" * 1000)
    rig.until(lambda: rig.pacing.slowed == [route])
    assert not rig.received[b"a" * 1000]
    mal = rig.client()
    mal.send(b"m" * 40_000)
    rig.until(lambda: rig.ended(mal) and rig.received[b"a" * 1000])


def read_all(rig, client, count):
    def has_all():
        nonlocal count
        while client.poll(0):
            count -= len(client.recv())
        return count == 0

    rig.until(has_all)


@pytest.mark.parametrize("channel", [ORDERS, RECOVERY])
def test_unread_answers_are_bounded_in_total_at_the_cost_of_those_who_do_not_read(
    open_port, channel
):
    total = (8 if channel == ORDERS else 16) * MEBIBYTE  # the other ports have half
    rig = open_port(channel, unread_bytes=8 * MEBIBYTE, total_unread_bytes=total)
    deaf = [rig.joined(b"%d" % number, options=DEAF)[1] for number in range(12)]
    ann, route = rig.joined(b"ann")
    for size in [1] * 30 + [40]:  # at last one answer that is larger than any limit
        rig.port.send(route, LINES * size, rig.now)
        for each in deaf:
            rig.port.send(each, LINES, rig.now)
            assert rig.port.replies.total <= 16 * MEBIBYTE + len(LINES) * size
        read_all(rig, ann, len(LINES) * size)
        # ZeroMQ says a little later that she has read it, and here each turn takes a second.
        rig.until(lambda: not rig.port.replies._clients[route].handed)
    assert rig.dropped
    assert route not in rig.dropped
    assert channel == ORDERS or rig.count() == 13 - len(set(rig.dropped))


def test_the_subscriber_with_the_most_subscriptions_goes_and_they_are_freed(open_port):
    rig = open_port(None, subscription_bytes=100_000)
    ann = rig.subscribed(b"trade|")
    before = rig.port.subscription_bytes
    mal = rig.subscribed(b"quote|")
    for number in range(900):
        mal.subscribe(b"trade|%d" % number)
    rig.until(lambda: rig.ended(mal))
    assert (rig.port.subscription_bytes, rig.ended(ann)) == (before, False)
    rig.port.send(b"trade|XYZ|", b"{}", rig.now)
    rig.until(lambda: ann.poll(0))
    ann.unsubscribe(b"trade|")
    rig.until(lambda: rig.port.subscription_bytes == 0)


def test_a_subscription_longer_than_any_topic_ends_the_connection(open_port):
    rig = open_port(None)
    client = rig.subscribed(b"trade|")
    client.subscribe(b"x" * (subscribers.LONGEST_TOPIC + 1))
    rig.until(lambda: rig.ended(client))


def test_the_feed_keeps_only_so_much_for_subscribers_who_do_not_read(open_port):
    rig = open_port(None, total_unread_bytes=4 * MEBIBYTE)
    rig.subscribed(b"", options=DEAF)
    ann = rig.subscribed(b"")
    for _ in range(100):
        rig.port.send(b"", LINES, rig.now)
        read_all(rig, ann, len(LINES))
        rig.turn()
    assert (rig.count(), rig.ended(ann)) == (1, False)
