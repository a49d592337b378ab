"""What the request server sends by UDP: retransmissions, mappings and refreshes."""

import logging
from collections import deque
from collections.abc import Iterator
from typing import Final

from arca.formats.pillar import messages as m
from arca.formats.pillar.packets import ROOM, is_reset, packet, packetfuls
from arca.formats.pillar.shown import Shown
from arca.formats.pillar.translator import CHANNEL_ID
from arca.services.pillar.outlet import Outlet
from arca.services.pillar.source import Source

_MOST_REFRESHES_WAITING: Final = 256
_MOST_REFRESH_PACKETS: Final = (1 << 16) - 1  # of one symbol: its header can count no more

log = logging.getLogger("arca")


def _flag(place: int, count: int) -> int:
    if place == count - 1:
        return m.FLAG_REFRESH_END
    return m.FLAG_REFRESH_PART if place else m.FLAG_REFRESH_START


class Recovery:
    def __init__(self, resent: Outlet, refreshed: Outlet, messages_kept: int) -> None:
        self.resent, self.refreshed = resent, refreshed
        self.source = Source()
        self.ts = 0  # the exchange's time
        self.first_kept = 1
        self._kept: list[bytes] = []
        self._least_kept = messages_kept
        # Each makes a symbol's packets when its turn comes, so that one that waits costs nothing.
        self._refreshes: deque[Iterator[tuple[int, list[list[bytes]]]]] = deque()

    @property
    def last_seq(self) -> int:
        return self.first_kept + len(self._kept) - 1

    @property
    def has_room(self) -> bool:
        return self.resent.has_room and len(self._refreshes) < _MOST_REFRESHES_WAITING

    @property
    def has_work(self) -> bool:
        return bool(self._refreshes) and self.refreshed.has_room

    def keep(self, messages: list[bytes]) -> None:
        """Takes all that goes on the lines."""
        for message in messages:
            if is_reset(message):
                self.first_kept, self._kept = 1, []
                self.resent.waiting.clear()  # their numbers will mean other messages
                self.refreshed.waiting.clear()
                self._refreshes.clear()  # every symbol is about to be sent
            self._kept.append(message)
        if (excess := len(self._kept) - self._least_kept) > self._least_kept // 4:
            del self._kept[:excess]
            self.first_kept += excess

    def retransmit(self, begin: int, end: int) -> None:
        asked = self._kept[begin - self.first_kept : end + 1 - self.first_kept]
        alone = int(begin == 1)  # a reset always has a packet to itself
        parts = [*packetfuls(asked[:alone]), *packetfuls(asked[alone:])]
        flag = m.FLAG_RETRANSMISSION_PART if len(parts) > 1 else m.FLAG_RETRANSMISSION_ONLY
        for some in parts:
            self.resent.waiting.append(packet(flag, begin, self.ts, some))
            begin += len(some)
        if begin <= end:
            unavailable = m.MESSAGE_UNAVAILABLE.pack(begin, end, m.ARCA_PRODUCT_ID, CHANNEL_ID)
            self.resent.waiting.append(packet(m.FLAG_UNAVAILABLE, begin, self.ts, [unavailable]))

    def send_mappings(self, index: int) -> None:
        self._refreshes.append(self._mappings(index))

    def send_states(self, index: int) -> None:
        self._refreshes.append(self._states(index))

    def work(self) -> None:
        while self.has_work:
            step = next(self._refreshes[0], None)
            if step is None:
                self._refreshes.popleft()
                continue
            flag, parts = step
            self.source.translator.seconds.clear()  # one who joins late has had no type 2
            for some in parts:
                self.refreshed.waiting += self.refreshed.channel.packets(some, self.ts, flag)

    def _symbols(self, index: int) -> list[Shown]:
        """The one with that index, or with 0 all."""
        symbols = self.source.translator.symbols.values()
        return [shown for shown in symbols if index in (0, shown.index)]

    def _mappings(self, index: int) -> Iterator[tuple[int, list[list[bytes]]]]:
        parts = list(packetfuls(shown.mapping for shown in self._symbols(index)))
        for place, some in enumerate(parts):
            yield m.FLAG_REFRESH_ONLY if index else _flag(place, len(parts)), [some]

    def _states(self, index: int) -> Iterator[tuple[int, list[list[bytes]]]]:
        symbols = self._symbols(index)
        for place, shown in enumerate(symbols):
            messages = shown.refresh(self.source.translator.now)
            parts = list(packetfuls(messages, ROOM - m.REFRESH_HEADER.size))
            if len(parts) > _MOST_REFRESH_PACKETS:
                log.error(
                    "A book is too large for a refresh", extra={"symbol": shown.name.decode()}
                )
                continue
            parts[0].insert(0, m.REFRESH_HEADER.pack(1, len(parts), self.last_seq, shown.seq))
            for number, some in enumerate(parts[1:], 2):
                some.insert(0, m.SHORT_REFRESH_HEADER.pack(number, len(parts)))
            of_one = m.FLAG_REFRESH_PART if len(parts) > 1 else m.FLAG_REFRESH_ONLY
            yield of_one if index else _flag(place, len(symbols)), parts
