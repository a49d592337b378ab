"""Items in order and exactly once, each way, over packets that may be lost, late or repeated.

Items are numbered within a `stream`. A sender holds those from `base` to `end` until the receiver
has `stored` them. Every packet, even an empty one, says which number comes `first`, so a receiver
sees any gap and names the `round` that had it; the sender then goes back, in a new round. Each
start of a process is a new `life`, and only a packet addressed to the present life counts.

Here a, b and c are put as items 0, 1 and 2, and the packet with b is lost:

    sender                          packet                        receiver
    sends a                         round 1, first 0: a     -->   takes a
    sends b                         round 1, first 1: b     (lost)
    sends c                         round 1, first 2: c     -->   expected 1, so drops c
    goes back to item 1       <--   received 1, stored 0, gap in round 1
    sends b and c                   round 2, first 1: b c   -->   takes both, stores, commits
    lets go of all: base 3    <--   received 3, stored 3, gap in round 1

The last answer names a round that is over, so nothing is sent a third time. Had the receiver died
before it stored them, its next life would say "received 0", and the sender would start from a.

A receiver that `lags` calls an item stored only once a later record follows the one that holds it,
so the sender still has whatever a torn last record held.
"""

from typing import Any, Final

from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.messages import Packet

BEAT: Final = SECOND
QUICK_BEAT: Final = 100 * MILLISECOND
SILENCE: Final = 3 * SECOND

_PACKET_BYTES: Final = 1 << 18
_WINDOW_BYTES: Final = 1 << 22


class Link:
    """One end of a link. With `stream` 0 its numbers outlive a restart, so it must be stored."""

    def __init__(self, peer: str, channel: int, stream: int) -> None:
        self.owner = "It"
        self.peer = peer
        self.channel = channel
        self.route = b""
        self.peer_life = 0
        self.established = False
        self.heard_at = 0
        self.peer_problem = ""
        self.fault = ""
        self.note = b""  # our latest state, which every packet repeats
        self.peer_note = b""
        self.errand = b""  # an operator's request or its answer, which is repeated too
        self.peer_errand = b""
        self.in_doubt = False  # our last records are lost, so a peer may be ahead of us
        self.missed = 0  # on meeting: items that the peer has dropped, and that we do not have
        self.forgotten = 0  # on meeting: items that the peer had from us, and that we do not know

        self.stream = stream
        self.base = 0
        self.round = 0
        self.released = 0  # items below this are committed, and may leave
        self._items: list[bytes] = []
        self._offsets = [0]  # in bytes, of each item and of the end
        self._sent = 0
        self._peer_received = 0
        self._recovered_end = -1  # until we first meet, the peer can have no more than this

        self.lags = False
        self._in_last_record = 0
        self._accepting = True
        self._refused_in_round = -1
        self.peer_stream = 0
        self._announced_stream = 0
        self.received = 0
        self.untaken = 0  # the last so many of those are yet to be acted on, and are in no record
        self.stored = 0
        self.peer_end_at_start = 0
        self.peer_end = 0
        self.gap_in_round = -1
        self._unacknowledged_bytes = 0
        self._owes_acknowledgement = False
        self._urgent = True  # a packet is due at once
        self._spoke_at = 0

    @property
    def end(self) -> int:
        return self.base + len(self._items)

    @property
    def held_bytes(self) -> int:
        return self._offsets[-1] - self._offsets[0]

    @property
    def unreceived_bytes(self) -> int:
        return self._offsets[-1] - self._offsets[self._peer_received - self.base]

    def begin(self, in_doubt: bool) -> None:
        """Ends recovery. While it is `in_doubt` it takes no items, and none may be put."""
        self.in_doubt = in_doubt
        self._recovered_end = self.end

    def refuse(self) -> None:
        """Stops the link, since the peer shows that we have lost what we had acknowledged."""
        self.fault = (
            f"{self.owner} has lost stored data that it had acknowledged to {self.peer}, so its "
            "journal was cut or replaced. Restore the whole directory from a copy. Or stop the "
            "exchange and run `arca journal accept-loss`, which goes on without it if it can."
        )

    def is_up(self, now: int) -> bool:
        return self.established and not self.fault and now - self.heard_at < SILENCE

    def is_caught_up(self) -> bool:
        return self.established and self.received - self.untaken >= self.peer_end_at_start

    def put(self, item: bytes) -> int:
        """Queues an item, which leaves only after `commit`, and gives its number."""
        self._items.append(item)
        self._offsets.append(self._offsets[-1] + len(item))
        return self.end - 1

    def commit(self) -> None:
        """Releases what was put, and acknowledges what was received: both are now stored."""
        self.released = self.end
        taken = self.received - self.untaken
        safe = self._in_last_record if self.lags else taken
        self._in_last_record = taken
        if self.stored != safe:
            self.stored = safe
            self._owes_acknowledgement = True

    def trim(self, stored: int) -> None:
        """Lets go of the items that the peer has stored."""
        count = min(stored, self.end) - self.base
        if count > 0:
            del self._items[:count]
            del self._offsets[:count]
            self.base += count
            self._sent = max(self._sent, self.base)
            self._peer_received = max(self._peer_received, self.base)

    def nudge(self) -> None:
        """Makes it send a packet in this turn, even an empty one."""
        self._urgent = True

    def accept(self, accepting: bool) -> None:
        """Turns the taking of items on or off. Those dropped meanwhile are asked for again."""
        self._accepting = accepting and not self.in_doubt
        if self._accepting and self._refused_in_round >= 0:
            self.gap_in_round, self._refused_in_round = self._refused_in_round, -1
            self._urgent = True

    def take(self, packet: Packet, life: int, now: int) -> list[bytes]:
        """Reads a packet, and gives its new items. The last of them is number `received - 1`."""
        if packet.life != self.peer_life:
            # A lower life is an earlier one, unless the peer's host has put its clock back.
            is_hello = packet.to_life == 0 and now - self.heard_at > 2 * SILENCE
            if packet.life < self.peer_life and not is_hello:
                return []
            self._meet(packet)
        self.heard_at = now
        if self.stream and packet.base > self.received:
            self.received = self.stored = packet.base  # an earlier life of ours had those
        if packet.to_life != life:
            self._urgent = True
            return []
        if not self.established:
            self._establish(packet)
        end: int = packet.end
        self.peer_end = max(self.peer_end, end)
        self.peer_problem = packet.problem
        self.peer_note = packet.note
        self.peer_errand = packet.errand
        if self.fault:
            return []
        self._take_acknowledgement(packet)
        return self._take_items(packet)

    def _meet(self, packet: Packet) -> None:
        self.peer_life = packet.life
        self.established = False
        self.fault = ""
        self.gap_in_round = self._refused_in_round = -1
        self._announced_stream = packet.stream

    def acknowledgement(self) -> tuple[int, int]:
        """What has been received, and stored, of the stream of the life that we address."""
        is_known = self._announced_stream == self.peer_stream
        return (self.received, self.stored) if is_known else (0, 0)

    def _establish(self, packet: Packet) -> None:
        # Not on meeting: a late packet from a dead peer must not wipe out our place.
        if packet.stream != self.peer_stream:
            self.peer_stream = packet.stream
            self.received = self.stored = 0
        self.established = self._urgent = True
        self.peer_end_at_start = self.peer_end = packet.end
        known = self.released if self._recovered_end < 0 else self._recovered_end
        self.missed = max(0, packet.base - self.received)
        self.forgotten = max(0, packet.received - known)
        if not self.missed and not self.forgotten:
            self._recovered_end = -1
        elif not self.in_doubt:
            self.refuse()
        self._sent = self._peer_received = min(max(packet.received, self.base), self.released)
        self.round += 1

    def end_doubt(self) -> None:
        self.in_doubt = False
        self._recovered_end = -1
        self._urgent = True

    def _take_acknowledgement(self, packet: Packet) -> None:
        received: int = packet.received
        self._peer_received = min(max(self._peer_received, received), self.released)
        self._sent = max(self._sent, self._peer_received)
        self.trim(min(packet.stored, self.released))
        if packet.gap_in_round == self.round:
            self.round += 1
            self._sent = self._peer_received

    def _take_items(self, packet: Packet) -> list[bytes]:
        first: int = packet.first
        if packet.base < self.stored and first <= self.stored and not packet.items:
            self._owes_acknowledgement = True
        if not self._accepting:
            self._refused_in_round = packet.round if packet.items else self._refused_in_round
            return []
        if first > self.received:
            self.gap_in_round = max(self.gap_in_round, packet.round)
            self._urgent = True
            return []
        items: list[bytes] = packet.items[self.received - first :]
        self.received += len(items)
        for item in items:
            self._unacknowledged_bytes += len(item)
        if self._unacknowledged_bytes >= _PACKET_BYTES:
            self._urgent = True
        return items

    def speak_at(self) -> int:
        if self._urgent or self._has_items_to_send():
            return 0
        unsure = self._sent > self._peer_received and self._spoke_at - self.heard_at < SILENCE
        if self._owes_acknowledgement or unsure:
            return self._spoke_at + QUICK_BEAT
        # On whole seconds, so that an idle process wakes once for all its links.
        return self._spoke_at - self._spoke_at % BEAT + BEAT

    def _has_items_to_send(self) -> bool:
        if self._sent >= self.released or not self.established or self.fault:
            return False
        offsets, base = self._offsets, self.base
        return offsets[self._sent - base] - offsets[self._peer_received - base] < _WINDOW_BYTES

    def speak(self, now: int) -> tuple[int, list[bytes]]:
        """The `first` number and the items of the next packet."""
        self._urgent = self._owes_acknowledgement = False
        self._unacknowledged_bytes = 0
        self._spoke_at = now
        first = self._sent
        if not self._has_items_to_send():
            return first, []
        start = stop = first - self.base
        limit = self._offsets[start] + _PACKET_BYTES
        while stop < self.released - self.base and self._offsets[stop] < limit:
            stop += 1
        self._sent = self.base + stop
        return first, self._items[start:stop]

    def dump(self) -> list[Any]:
        return [self.base, list(self._items), self.peer_stream, self.received - self.untaken]

    def restore(self, state: list[Any]) -> None:
        self.base, items, self.peer_stream, self.received = state
        self._in_last_record = self.received
        self._items, self._offsets = [], [0]
        self._sent = self._peer_received = self.base
        for item in items:
            self.put(item)
        self.commit()
