"""A run's events as a capture of the feed: classic pcap with nanoseconds, of UDP over Ethernet."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from struct import Struct
from typing import BinaryIO, Final

from arca.formats.pillar.packets import Channel
from arca.formats.pillar.translator import Translator
from arca.protocol.events import Event
from arca.protocol.times import SECOND

_FILE_HEADER: Final = Struct("<IHHIIII").pack(0xA1B23C4D, 2, 4, 0, 0, 65_535, 1)
_RECORD: Final = Struct("<IIII")
_IP: Final = Struct(">BBHHHBBH8s")
_UDP: Final = Struct(">HHHH")
_PSEUDO_HEADER: Final = Struct(">8sHH")
_UDP_PROTOCOL: Final = 17
_DO_NOT_FRAGMENT: Final = 0x4000

# From 192.0.2.1 to the group 233.252.0.1, which RFC 5737 and RFC 6676 set aside for examples.
_ADDRESSES: Final = bytes([192, 0, 2, 1, 233, 252, 0, 1])
_ETHERNET: Final = bytes.fromhex("01005e7c0001 020000000001 0800")
_PORT: Final = 11_000


def _checksum(data: bytes) -> int:
    """RFC 1071's, which is never 0 here: in UDP that would mean none."""
    return 0xFFFF - int.from_bytes(data + b"\0" * (len(data) % 2)) % 0xFFFF


def _frame(payload: bytes) -> bytes:
    size = _UDP.size + len(payload)
    covered = _PSEUDO_HEADER.pack(_ADDRESSES, _UDP_PROTOCOL, size) + _UDP.pack(
        _PORT, _PORT, size, 0
    )
    udp = _UDP.pack(_PORT, _PORT, size, _checksum(covered + payload))
    start = (0x45, 0, _IP.size + size, 0, _DO_NOT_FRAGMENT, 1, _UDP_PROTOCOL)
    ip = _IP.pack(*start, _checksum(_IP.pack(*start, 0, _ADDRESSES)) % 0xFFFF, _ADDRESSES)
    return _ETHERNET + ip + udp + payload


class PcapWriter:
    """Each packet holds messages of one command and one moment, which is also its time."""

    def __init__(self, file: BinaryIO) -> None:
        self.translator = Translator()
        self._channel = Channel()
        self._file = file
        file.write(_FILE_HEADER)

    def add(self, events: Iterable[Event]) -> None:
        for ts, timed in groupby(self.translator.translate(events), itemgetter(0)):
            for packet in self._channel.packets(map(itemgetter(1), timed), ts):
                frame = _frame(packet)
                self._file.write(_RECORD.pack(*divmod(ts, SECOND), len(frame), len(frame)) + frame)
