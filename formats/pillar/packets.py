"""Numbers a channel's messages, and packs them into packets."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Final

from arca.formats.pillar import messages as m
from arca.protocol.times import SECOND

ROOM: Final = m.MAX_PACKET_SIZE - m.PACKET_HEADER.size


def packet(flag: int, seq: int, ts: int, messages: list[bytes]) -> bytes:
    body = b"".join(messages)
    size = m.PACKET_HEADER.size + len(body)
    return m.PACKET_HEADER.pack(size, flag, len(messages), seq, *divmod(ts, SECOND)) + body


def packetfuls(messages: Iterable[bytes], room: int = ROOM) -> Iterator[list[bytes]]:
    """The messages, as many at a time as fit in `room` bytes."""
    some: list[bytes] = []
    size = 0
    for message in messages:
        size += len(message)
        if size > room:
            yield some
            some, size = [], len(message)
        some.append(message)
    if some:
        yield some


def is_reset(message: bytes) -> bool:
    return bool(m.MESSAGE_HEADER.unpack_from(message)[1] == m.RESET.type)


class Channel:
    """`next_seq` is the number of the next message. A reset is number 1, alone in its packet."""

    def __init__(self) -> None:
        self.next_seq = 1

    def packets(
        self, messages: Iterable[bytes], ts: int, flag: int = m.FLAG_ORIGINAL
    ) -> list[bytes]:
        packets = []
        for resets, run in groupby(messages, is_reset):
            for some in ([each] for each in run) if resets else packetfuls(run):
                seq = 1 if resets else self.next_seq
                own_flag = m.FLAG_RESET if resets and flag == m.FLAG_ORIGINAL else flag
                packets.append(packet(own_flag, seq, ts, some))
                self.next_seq = seq + len(some)
        return packets
