"""The UDP datagrams in a capture file, which is pcap or pcapng."""

from collections.abc import Iterator
from struct import unpack_from
from typing import Final

from arca.formats.text.source import Source
from arca.protocol.errors import ArcaError

# The byte order, by the magic number for microseconds and that for nanoseconds.
_PCAP: Final = {
    b"\xd4\xc3\xb2\xa1": "<",
    b"\x4d\x3c\xb2\xa1": "<",
    b"\xa1\xb2\xc3\xd4": ">",
    b"\xa1\xb2\x3c\x4d": ">",
}
_PCAPNG: Final = b"\n\r\r\n"
_PCAPNG_ORDERS: Final = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE_BLOCK: Final = 1
_SIMPLE_BLOCK: Final = 3
_PACKET_BLOCK: Final = 6
_LONGEST: Final = 1 << 20

# By link type: where the protocol's number is, if anywhere, and where the link's header ends.
_LINKS: Final = {
    0: (None, 4),  # BSD's loopback
    1: (12, 14),  # Ethernet
    101: (None, 0),  # raw IP
    113: (14, 16),  # Linux's cooked capture
    228: (None, 0),  # raw IPv4
    276: (0, 20),  # Linux's cooked capture, version 2
}
_VLAN_TAGS: Final = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_IPV4: Final = b"\x08\x00"
_UDP: Final = 17


def is_capture(head: bytes) -> bool:
    return head[:4] in _PCAP or (head[:4] == _PCAPNG and head[8:12] in _PCAPNG_ORDERS)


class Capture:
    """`frames` counts all that have been read, of any protocol."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.frames = 0
        self._source = source
        self._data = b""
        self._place = 0

    def datagrams(self) -> Iterator[tuple[bytes, bytes, int]]:
        """Each one's destination (address and port), the bytes that were kept, and its length."""
        for link, frame in self._pcapng() if self._source.peek(4)[:4] == _PCAPNG else self._pcap():
            if link not in _LINKS:
                raise ArcaError(
                    f"{self.name} has link type {link}, and not Ethernet, IP or Linux's cooked one."
                )
            datagram = _datagram(frame, *_LINKS[link])
            if datagram is not None:
                yield datagram
            self.frames += 1

    def fault(self, cause: str) -> ArcaError:
        return ArcaError(
            f"{self.name} is cut short or damaged at packet {self.frames + 1:,}: {cause}."
        )

    def _pcap(self) -> Iterator[tuple[int, bytes]]:
        header = self._take(24)
        order = _PCAP[header[:4]]
        link = unpack_from(order + "I", header, 20)[0] & 0xFFFF  # the rest tells of checksums
        while self._has_more():
            yield link, self._take(unpack_from(order + "I", self._take(16), 8)[0])

    def _pcapng(self) -> Iterator[tuple[int, bytes]]:
        order = "<"
        links: list[int] = []
        while self._has_more():
            head = self._take(12)
            if head[:4] == _PCAPNG:
                order, links = _PCAPNG_ORDERS.get(head[8:], order), []
            block_type, length = unpack_from(order + "II", head)
            block = head + self._take(length - 12)
            if block[-4:] != head[4:8]:
                raise self._fault_in_block()
            if block_type == _INTERFACE_BLOCK:
                links.append(unpack_from(order + "H", block, 8)[0])
            elif block_type == _SIMPLE_BLOCK and links:
                yield links[0], block[12:-4]
            elif block_type == _PACKET_BLOCK:
                interface, kept = unpack_from(order + "I8xI", block.ljust(24), 8)
                if interface >= len(links) or kept > length - 32:
                    raise self._fault_in_block()
                yield links[interface], block[28 : 28 + kept]

    def _fault_in_block(self) -> ArcaError:
        return self.fault("its block is not laid out as in pcapng")

    def _has_more(self) -> bool:
        return self._place < len(self._data) or bool(self._source.peek(1))

    def _take(self, count: int) -> bytes:
        if not 0 <= count <= _LONGEST:
            raise self.fault("its length is impossible")
        while self._place + count > len(self._data):
            piece = self._source.read()
            if not piece:
                raise self.fault("the file ends in the middle of it")
            self._data, self._place = self._data[self._place :] + piece, 0
        self._place += count
        return self._data[self._place - count : self._place]


def _datagram(frame: bytes, protocol_at: int | None, ip: int) -> tuple[bytes, bytes, int] | None:
    protocol = _IPV4 if protocol_at is None else frame[protocol_at : protocol_at + 2]
    while protocol in _VLAN_TAGS:
        protocol = frame[ip + 2 : ip + 4]
        ip += 4
    if protocol != _IPV4 or len(frame) < ip + 28 or frame[ip] >> 4 != 4 or frame[ip + 9] != _UDP:
        return None
    udp = ip + (frame[ip] & 0x0F) * 4
    is_fragment = frame[ip + 6] & 0x3F or frame[ip + 7]
    if is_fragment or len(frame) < udp + 8:
        return None
    length = frame[udp + 4] << 8 | frame[udp + 5]  # padding may follow
    destination = frame[ip + 16 : ip + 20] + frame[udp + 2 : udp + 4]
    return destination, frame[udp + 8 : udp + length], length - 8
