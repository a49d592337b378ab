"""From the packets of any lines to each channel's messages, once each and in their order.

A line is an address and port. Only a reset names a line's channel, so lines that carry orders of
the same symbol are also taken for one channel. Every packet waits a while before it is played, and
meanwhile the other line, a retransmission or a late packet can bring what belongs before it.
"""

from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Final

from arca.formats.pillar import messages as feed
from arca.protocol.times import SECOND

# Orders and trades. NYSE's other feeds lack these types, and share those of a symbol's status.
ORDER_TYPES: Final = frozenset((100, 101, 102, 103, 104, 110, 111))

_PRODUCT_IDS: Final = (11, 59, 109, feed.ARCA_PRODUCT_ID, 209)  # each market's Integrated Feed
_ORIGINAL: Final = (feed.FLAG_FAILOVER, feed.FLAG_ORIGINAL, feed.FLAG_RESET)
_RETRANSMITTED: Final = (feed.FLAG_RETRANSMISSION_ONLY, feed.FLAG_RETRANSMISSION_PART)
_REFRESH: Final = range(feed.FLAG_REFRESH_ONLY, feed.FLAG_REFRESH_END + 1)
_FLAGS: Final = {feed.FLAG_HEARTBEAT, *_ORIGINAL, *_RETRANSMITTED, *_REFRESH, feed.FLAG_UNAVAILABLE}
_LONGEST_WAIT: Final = 30 * SECOND
_MOST_WAITING: Final = 100_000  # messages and packets
_MOST_BYTES_WAITING: Final = 1 << 24
_MOST_LINES: Final = 1000
_LEAST_OUTAGE: Final = 2 * SECOND  # a restart begins with some seconds of heartbeats


class Packet:
    """`messages` are pairs of type and bytes, and `seq` is the number of the first."""

    def __init__(self, line: bytes, data: bytes) -> None:
        self.line = line
        header: tuple[int, ...] = feed.PACKET_HEADER.unpack_from(data)
        self.size, self.flag, self.count, self.seq = header[:4]
        self.sent = header[4] * SECOND + header[5]
        self.is_refresh = self.flag in _REFRESH
        self.messages: list[tuple[int, bytes]] = []
        self.reset = b""  # the message, if it is one
        self.run: Run | None = None

    def __lt__(self, other: "Packet") -> bool:
        return self.seq < other.seq


def read_packet(line: bytes, data: bytes) -> Packet | None:
    """None if the datagram is not laid out as one."""
    start = feed.PACKET_HEADER.size
    if len(data) < start:
        return None
    packet = Packet(line, data)
    while start + 4 <= len(data):
        size, message_type = feed.MESSAGE_HEADER.unpack_from(data, start)
        if size < 4:
            return None
        packet.messages.append((message_type, data[start : start + size]))
        if message_type == feed.RESET.type:
            packet.reset = data[start : start + size]
        start += size
    is_whole = start == len(data) == packet.size and len(packet.messages) == packet.count
    return packet if is_whole and packet.flag in _FLAGS else None


class _Progress:
    """The highest number among some packets of data, and when the latest was sent."""

    def __init__(self) -> None:
        self.highest = 0
        self.latest = 0

    def include(self, packet: Packet) -> None:
        self.highest = max(self.highest, packet.seq + packet.count - 1)
        self.latest = max(self.latest, packet.sent)


class Run(_Progress):
    """A channel's messages from one reset to the next."""

    def __init__(self, began: int = 0) -> None:
        super().__init__()
        self.began = began
        self.reset = b""
        self.next = 0  # the number to play, once one has been
        self.played: list[tuple[int, bytes]] = []  # the last messages before it
        self.waiting: list[Packet] = []  # a heap
        self.seconds: dict[int, int] = {}  # by the ID of a Source Time Reference
        self.successor: Run | None = None
        self.merged_into: Run | None = None

    def itself(self) -> "Run":
        run = self
        while run.merged_into is not None:
            run = run.merged_into
        return run

    def last(self) -> "Run":
        """The run that the channel has come to."""
        run = self.itself()
        while run.successor is not None:
            run = run.successor.itself()
        return run

    def restart(self, sent: int) -> "Run":
        self.successor = Run(sent)
        return self.successor

    def could_lack(self, packet: Packet) -> bool:
        lowest = self.next or (self.waiting[0].seq if self.waiting else 0)
        return 0 < lowest < packet.seq + packet.count and packet.seq <= self.highest + 1

    def clashes_with(self, packet: Packet) -> bool:
        """Whether its first message is not the one that was just played under that number."""
        back = self.next - packet.seq
        is_known = bool(packet.messages) and not packet.reset and 0 < back <= len(self.played)
        return is_known and self.played[-back] != packet.messages[0]

    def absorb(self, other: "Run") -> None:
        for packet in other.waiting:
            heappush(self.waiting, packet)
        other.waiting, other.merged_into = [], self
        self.reset = self.reset or other.reset
        self.latest, self.highest = max(self.latest, other.latest), max(self.highest, other.highest)
        self.next, self.played = max(self.next, other.next), []
        self.seconds = other.seconds | self.seconds


class _Line(_Progress):
    def __init__(self) -> None:
        super().__init__()
        self.run = Run()
        self.is_foreign = False

    def move_to(self, run: Run) -> None:
        self.run, self.highest = run, 0


class Channels:
    """`lost` counts the messages that no line had, and `clashing` the packets that were no copies
    though they had the numbers of earlier ones."""

    def __init__(self) -> None:
        self.lost = self.clashing = 0
        self._lines: dict[bytes, _Line] = {}
        self._by_name: dict[bytes, Run] = {}
        self._by_symbol: dict[bytes, Run] = {}
        self._queue: deque[Packet] = deque()
        self._waiting = 0
        self._bytes_waiting = 0

    def add(self, packet: Packet) -> bool:
        """False for a packet of another of NYSE's feeds."""
        if packet.line not in self._lines and len(self._lines) < _MOST_LINES:
            self._lines[packet.line] = _Line()
        line = self._lines.get(packet.line)
        if line is not None and packet.reset:
            line.is_foreign = feed.RESET.unpack(packet.reset)[2] not in _PRODUCT_IDS
        if line is None or line.is_foreign:
            return False
        if packet.flag in _RETRANSMITTED:
            packet.run = self._retransmitted_run(packet)
        elif packet.flag != feed.FLAG_UNAVAILABLE and not packet.is_refresh:
            packet.run = self._original_run(line, packet)
        if packet.run is not None:
            heappush(packet.run.waiting, packet)
        if packet.run is not None or packet.is_refresh:
            self._queue.append(packet)
            self._waiting += 1 + packet.count
            self._bytes_waiting += packet.size
        return True

    def due(self, now: int) -> Iterator[Packet]:
        """The packets that have waited long enough, without the messages already given."""
        while self._queue and (
            self._queue[0].sent < now - _LONGEST_WAIT
            or self._waiting > _MOST_WAITING
            or self._bytes_waiting > _MOST_BYTES_WAITING
        ):
            packet = self._queue.popleft()
            self._waiting -= 1 + packet.count
            self._bytes_waiting -= packet.size
            if packet.run is None:
                yield packet
            else:
                yield from self._up_to(packet.run.itself(), packet.seq)

    def _up_to(self, run: Run, seq: int) -> Iterator[Packet]:
        while run.waiting and run.waiting[0].seq <= seq:
            packet = heappop(run.waiting)
            if packet.seq > run.next > 0:
                self.lost += packet.seq - run.next
                run.seconds.clear()  # a new second may have been among them
            self.clashing += run.clashes_with(packet)
            packet.run, packet.messages = run, packet.messages[max(0, run.next - packet.seq) :]
            if packet.seq + packet.count > run.next:
                run.next, run.played = packet.seq + packet.count, packet.messages
            if packet.messages:
                yield packet

    def _original_run(self, line: _Line, packet: Packet) -> Run | None:
        line.run = line.run.itself()
        if packet.sent < line.run.began:
            return None
        if not packet.count:
            # A heartbeat has the next number, and so shows a loss. Other groups count their own.
            return line.run if 0 < line.highest < packet.seq else None
        if packet.reset:
            self._reset(line, packet.reset, packet.sent)
        else:
            _allow_for_lost_reset(line, packet)
        self._join_by_symbol(line, packet)
        if packet.count > bool(packet.reset):
            line.include(packet)
            line.run.include(packet)
        return line.run

    def _reset(self, line: _Line, message: bytes, sent: int) -> None:
        """Each line has the reset, and perhaps several in a row."""
        name = message[12:14]  # the product and the channel
        run = self._by_name.get(name, line.run).last()
        follows_own_data = line.run is run and line.highest > 0 and sent > run.latest
        if follows_own_data or (run.highest and sent >= run.latest and message != run.reset):
            run = run.restart(sent)
        self._by_name[name] = run
        if sent >= run.began:  # a line that lags still has the reset of an earlier run to bring
            run.reset = message
        if line.run is not run:
            line.move_to(run)

    def _join_by_symbol(self, line: _Line, packet: Packet) -> None:
        index = _first_symbol(packet)
        if not index:
            return
        ours, theirs = line.run, self._by_symbol.get(index, line.run).last()
        # A symbol may move to another channel overnight.
        is_live = abs(theirs.latest - packet.sent) < _LONGEST_WAIT
        if theirs is not ours.last() and is_live and not (theirs.reset and ours.reset):
            theirs.absorb(ours)
            line.run = theirs
        self._by_symbol[index] = line.run

    def _retransmitted_run(self, packet: Packet) -> Run | None:
        """That of its symbol, or else the only one that could lack its number."""
        known = self._by_symbol.get(_first_symbol(packet))
        runs = {known.last()} if known else {line.run.last() for line in self._lines.values()}
        lacking = [run for run in runs if run.could_lack(packet)]
        if len(lacking) != 1:
            return None
        lacking[0].include(packet)
        return lacking[0]


def _allow_for_lost_reset(line: _Line, packet: Packet) -> None:
    """The other line shows one. So do numbers that go back, in what is no late packet or copy."""
    if line.run.successor is not None:
        if packet.sent > line.run.successor.began:
            line.move_to(line.run.last())
    elif packet.seq <= line.highest and packet.sent > line.latest + _LEAST_OUTAGE:
        line.move_to(line.run.restart(line.latest + _LEAST_OUTAGE))


def _first_symbol(packet: Packet) -> bytes:
    """The SymbolIndex of its first order or trade."""
    for message_type, message in packet.messages:
        if message_type in ORDER_TYPES:
            return message[8:12]
    return b""
