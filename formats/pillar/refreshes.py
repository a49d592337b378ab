"""A symbol's whole state, put together from the packets of a refresh group."""

from typing import Final

from arca.formats.pillar import messages as feed
from arca.formats.pillar.channels import Packet

_MOST_MESSAGES: Final = 1_000_000


class Refresh:
    """The state of the symbol `index` as of its message `last_seq`."""

    def __init__(self, index: int, last_seq: int, sent: int) -> None:
        self.index = index
        self.last_seq = last_seq
        self.sent = sent
        self.packets = 0
        self.messages: list[tuple[int, bytes]] = []


class Refreshes:
    def __init__(self) -> None:
        self._begun: dict[bytes, Refresh] = {}  # by line

    def add(self, packet: Packet) -> Refresh | None:
        """The refresh that this packet completes. One that lacks a packet is never complete."""
        if len(packet.messages) < 2 or packet.messages[0][0] != feed.REFRESH_HEADER.type:
            return None
        current, total, _, last_seq = feed.REFRESH_HEADER.unpack(packet.messages[0][1])
        message_type, first = packet.messages[1]
        at = 4 if message_type == feed.MAPPING.type else 12
        index = int.from_bytes(first[at : at + 4], "little")
        refresh = self._begun.pop(packet.line, None)
        if current == 1:
            refresh = Refresh(index, last_seq, packet.sent)
        if refresh is None or refresh.index != index or len(refresh.messages) > _MOST_MESSAGES:
            return None
        if current == refresh.packets + 1:
            refresh.packets += 1
            refresh.messages += packet.messages[1:]
        if refresh.packets == total:
            return refresh
        self._begun[packet.line] = refresh
        return None
