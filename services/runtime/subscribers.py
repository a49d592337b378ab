"""The feed's socket, as a port of the loop: who has subscribed to what, and who does not read.

ZeroMQ has stored a subscription by the time that it shows it to us, and lets go only when the
subscriber does. So past a limit all that can be done is to close a connection.
"""

from collections import Counter, deque
from contextlib import suppress
from typing import Final

import zmq

from arca.protocol.public import PublicEvent
from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.sockets import Sockets
from arca.services.config import Limits
from arca.services.runtime.accepted import Accepted, AcceptedConnections
from arca.services.runtime.arrivals import (
    FRAMING_BYTES,
    bound_arrivals,
    held_by_zeromq,
    time_between_looks,
)
from arca.services.runtime.replies import MARK_BYTES, tracked

# ZeroMQ's queues for one subscriber, in messages.
MESSAGES_OUT: Final = 40_000
# Few, or ZeroMQ would go on storing a flood without returning to us. With keys 1 passes none.
SUBSCRIPTIONS_IN: Final = 2
LARGEST_MESSAGE_IN: Final = 512  # CURVE's handshake must fit
LONGEST_TOPIC: Final = 200

# What is counted as the memory of a subscription, of each byte of a topic that anyone has
# subscribed to (a node of ZeroMQ's tree), and of a message's place in a subscriber's queue.
_SUBSCRIPTION_BYTES: Final = 160
_NODE_BYTES: Final = 64
_PLACE_BYTES: Final = 128

_TYPES: Final = {b"heartbeat", *[each.type.encode() for each in PublicEvent.__subclasses__()]}
_LOOK_AFTER_MESSAGES: Final = 500
_LOOK_AFTER_BYTES: Final = 1 << 22
_TIME_TO_LET_GO: Final = 100 * MILLISECOND
_READ_A_TURN: Final = 5000
_MOST_ARRIVED: Final = 1 << 20
_MORE: Final = int(zmq.SNDMORE | zmq.DONTWAIT)
_LAST: Final = int(zmq.DONTWAIT)


def _tree_bytes(topic: bytes) -> int:
    """Nearly all topics share the nodes of their type with others."""
    kind, _, rest = topic.partition(b"|")
    return _NODE_BYTES * len(rest if kind in _TYPES else topic)


class FeedPort:
    def __init__(self, socket: "zmq.Socket[bytes]", sockets: Sockets, limits: Limits) -> None:
        self.socket = socket
        self.accepted = AcceptedConnections(sockets, socket, limits.connections)
        self.accepted.on_gone = self._forget
        self.subscription_bytes = 0
        self._most_subscribed = limits.subscription_bytes
        self._most_unread = limits.total_unread_bytes
        self._topics: dict[Accepted, set[bytes]] = {}
        self._weights: dict[Accepted, int] = {}  # what each would cost if it were alone
        self._holders: Counter[bytes] = Counter()
        self._sweep_at = 0
        self._look_at = 0
        self._messages = 0
        self._unmarked = 0
        # Subscribers share a message, so one of these is done when the last has let go of it.
        self._marks: deque[tuple[zmq.MessageTracker, int]] = deque()
        self._stalled_since: dict[Accepted, int] = {}  # as a count of messages
        self._bytes_since_look = 0
        self._spare_until = 0

    def read(self, now: int) -> None:
        frames: list[zmq.Frame] = []
        with suppress(zmq.Again):
            while len(frames) < _READ_A_TURN:
                frames.append(self.socket.recv(_LAST, copy=False))
        self.accepted.update(now)
        for frame in frames:
            accepted = self.accepted.find(frame)
            if accepted is None:
                continue
            accepted.bytes_taken += len(frame) + FRAMING_BYTES
            if not self.accepted.admit(accepted, frame, now):
                self.accepted.hang_up(accepted, self.accepted.refusal, now)
            elif accepted.is_admitted:
                self._take(accepted, frame.bytes, now)

    def send(self, topic: bytes, data: bytes, now: int) -> None:
        self.socket.send(topic, _MORE)
        self._messages += 1
        self._unmarked += len(data)
        if self._unmarked < MARK_BYTES:
            self.socket.send(data, _LAST)
        else:
            self._send_marked(data)
        if self._bytes_since_look >= _LOOK_AFTER_BYTES or not self._messages % _LOOK_AFTER_MESSAGES:
            self._bound_unread(now)

    def end_turn(self, now: int) -> None:
        if now >= self._look_at:
            self.accepted.update(now)
            self._look_at = now + time_between_looks(self.accepted)
            cause = f"More than {_MOST_ARRIVED} bytes of subscriptions have come in one message."
            held = held_by_zeromq(self.accepted, now)
            bound_arrivals(self.accepted, held, _MOST_ARRIVED, cause, now)
        if now >= self._sweep_at:
            self._sweep_at = now + SECOND
            for accepted in self.accepted.revoked():
                self.accepted.hang_up(accepted, "Its key has been revoked.", now)

    def _send_marked(self, data: bytes) -> None:
        frame, tracker = tracked(data)
        self.socket.send(frame, _LAST)
        self._marks.append((tracker, self._unmarked))
        self._bytes_since_look += self._unmarked
        self._unmarked = 0

    def _bound_unread(self, now: int) -> None:
        """Closes the connections that have not read for longest, if too much is kept for them."""
        self._bytes_since_look = 0
        self._marks = deque([mark for mark in self._marks if not mark[0].done])
        known, count = self._stalled_since, self._messages
        self._stalled_since = {each: known.get(each, count) for each in self.accepted.stalled()}
        behind = {each: count - since for each, since in self._stalled_since.items()}
        places = sum([min(each, MESSAGES_OUT) for each in behind.values()])
        unread = sum([size for _, size in self._marks]) + places * _PLACE_BYTES
        if unread > self._most_unread and behind and now >= self._spare_until:
            self._spare_until = now + _TIME_TO_LET_GO
            furthest = max(behind.values())
            for accepted in [each for each in behind if 2 * behind[each] >= furthest]:
                cause = "It does not read the feed, and more than `total_unread_bytes` are kept."
                self.accepted.hang_up(accepted, cause, now)

    def _take(self, accepted: Accepted, message: bytes, now: int) -> None:
        kind, topic = message[:1], message[1:]
        topics = self._topics.setdefault(accepted, set())
        if kind == b"\0":
            if topic in topics:
                topics.remove(topic)
                self._weights[accepted] -= _SUBSCRIPTION_BYTES + _tree_bytes(topic)
                self._release(topic)
        elif kind != b"\1" or len(topic) > LONGEST_TOPIC:
            cause = f"The feed takes only subscriptions, of up to {LONGEST_TOPIC} bytes."
            self.accepted.hang_up(accepted, cause, now)
        elif topic not in topics:
            topics.add(topic)
            nodes = _tree_bytes(topic)
            self._weights[accepted] = self._weights.get(accepted, 0) + _SUBSCRIPTION_BYTES + nodes
            self.subscription_bytes += _SUBSCRIPTION_BYTES + (0 if self._holders[topic] else nodes)
            self._holders[topic] += 1
            while self.subscription_bytes > self._most_subscribed:
                heaviest = max(self._weights, key=lambda each: self._weights[each])
                cause = (
                    "It has the most subscriptions, and together they pass `subscription_bytes`."
                )
                self.accepted.hang_up(heaviest, cause, now)

    def _release(self, topic: bytes) -> None:
        self.subscription_bytes -= _SUBSCRIPTION_BYTES
        self._holders[topic] -= 1
        if not self._holders[topic]:
            del self._holders[topic]
            self.subscription_bytes -= _tree_bytes(topic)

    def _forget(self, accepted: Accepted) -> None:
        self._weights.pop(accepted, None)
        for topic in self._topics.pop(accepted, ()):
            self._release(topic)
