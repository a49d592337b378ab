"""A firm's handler of NYSE's Integrated Feed. It shares no code with Arca: the offsets are NYSE's.

It is strict, so that whatever a real handler could trip over fails a test.
"""

from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

# A field is its name, its offset and its size. A size in quotes is that of text.
_NS = (("ns", 4, 4), ("index", 8, 4), ("seq", 12, 4))
_TIME = (("second", 4, 4), ("ns", 8, 4), ("index", 12, 4))
_STAMP = (*_TIME, ("seq", 16, 4))
_LAYOUTS = {
    1: (14, ("second", 4, 4), ("product", 12, 1), ("channel", 13, 1)),
    2: (16, ("system", 4, 4), ("second", 12, 4)),
    3: (
        *(44, ("index", 4, 4), ("name", 8, "11"), ("market", 20, 2), ("system", 22, 1)),
        *(("listing", 23, "1"), ("scale", 24, 1), ("lot", 26, 2), ("close", 28, 4)),
    ),
    11: (
        *(29, ("request", 4, 4), ("begin", 8, 4), ("end", 12, 4), ("source", 16, "10")),
        *(("product", 26, 1), ("channel", 27, 1), ("status", 28, "1")),
    ),
    31: (14, ("begin", 4, 4), ("end", 8, 4), ("product", 12, 1), ("channel", 13, 1)),
    32: (20, *_TIME, ("next_seq", 16, 4)),
    34: (46, *_STAMP, ("code", 20, "1"), ("halt", 21, "1"), ("ssr", 43, "1"), ("state", 44, "1")),
    35: (16, ("number", 4, 2), ("total", 6, 2), ("last_seq", 8, 4), ("last_symbol_seq", 12, 4)),
    100: (
        *(39, *_NS, ("id", 16, 8), ("price", 24, 4), ("qty", 28, 4)),
        *(("side", 32, "1"), ("firm", 33, "5")),
    ),
    101: (35, *_NS, ("id", 16, 8), ("price", 24, 4), ("qty", 28, 4), ("side", 33, "1")),
    102: (25, *_NS, ("id", 16, 8)),
    103: (
        *(42, *_NS, ("id", 16, 8), ("trade", 24, 4), ("price", 28, 4), ("qty", 32, 4)),
        *(("printable", 36, 1), ("conditions", 38, "4")),
    ),
    104: (
        *(42, *_NS, ("id", 16, 8), ("new_id", 24, 8), ("price", 32, 4), ("qty", 36, 4)),
        ("side", 40, "1"),
    ),
    105: (
        *(73, *_STAMP, ("reference", 20, 4), ("paired", 24, 4), ("imbalance", 28, 4)),
        *(("market_imbalance", 32, 4), ("at", 36, 2), ("auction", 38, "1"), ("side", 39, "1")),
        *(("price", 52, 4), ("upper", 56, 4), ("lower", 60, 4), ("freeze", 65, 1)),
    ),
    106: (
        *(43, *_STAMP, ("id", 20, 8), ("price", 28, 4), ("qty", 32, 4)),
        *(("side", 36, "1"), ("firm", 37, "5")),
    ),
    110: (
        *(33, *_NS, ("trade", 16, 4), ("price", 20, 4), ("qty", 24, 4)),
        *(("printable", 28, 1), ("conditions", 29, "4")),
    ),
    111: (29, *_NS, ("trade", 16, 4), ("price", 20, 4), ("qty", 24, 4), ("cross", 28, "1")),
    112: (20, *_NS, ("trade", 16, 4)),
    113: (24, *_NS, ("trade", 16, 4), ("qty", 20, 4)),
    223: (
        *(36, *_TIME, ("high", 16, 4), ("low", 20, 4), ("open", 24, 4), ("close", 28, 4)),
        ("volume", 32, 4),
    ),
}


def _number(data, offset, size, order="little"):
    return int.from_bytes(data[offset : offset + size], order)


def decode_packet(data):
    assert _number(data, 0, 2) == len(data) <= 1400
    messages, at = [], 16
    while at < len(data):
        raw = data[at : at + _number(data, at, 2)]
        message = SimpleNamespace(type=_number(raw, 2, 2), raw=raw)
        size, *fields = _LAYOUTS[message.type]
        assert len(raw) == size or (message.type, len(raw)) == (35, 8)
        for name, offset, width in fields:
            text = raw[offset : offset + int(width)].rstrip(b"\0")
            is_text = isinstance(width, str)
            setattr(
                message, name, text.decode("latin-1") if is_text else _number(raw, offset, width)
            )
        messages.append(message)
        at += len(raw)
    assert len(messages) == data[3]
    ts = _number(data, 8, 4) * 10**9 + _number(data, 12, 4)
    return SimpleNamespace(flag=data[2], seq=_number(data, 4, 4), ts=ts, messages=messages)


def encode_request(seq, type, *fields):
    """A client's packet. A field is bytes, or a number and its size."""
    body = b"".join(f if isinstance(f, bytes) else f[0].to_bytes(f[1], "little") for f in fields)
    message = (len(body) + 4).to_bytes(2, "little") + type.to_bytes(2, "little") + body
    size = (16 + len(message)).to_bytes(2, "little")
    return size + bytes([11, 1]) + seq.to_bytes(4, "little") + bytes(8) + message


def _sums_to_ones(data):
    total = sum(data[0::2]) * 256 + sum(data[1::2])
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return total == 0xFFFF


def read_capture(data):
    """The packets of a pcap file, or of what has been added to one."""
    at = 24 if data[:4] == bytes.fromhex("4d3cb2a1") else 0
    assert not at or _number(data, 20, 4) == 1
    while at < len(data):
        size = _number(data, at + 8, 4)
        frame = data[at + 16 : at + 16 + size]
        ip, udp = frame[14:34], frame[34:]
        assert frame[12:15] == b"\x08\x00\x45" and ip[9] == 17
        assert frame[:6] == b"\x01\x00\x5e" + bytes([ip[17] & 127]) + ip[18:20]
        assert (_number(ip, 2, 2, "big"), _number(udp, 4, 2, "big")) == (size - 14, size - 34)
        assert _sums_to_ones(ip) and _sums_to_ones(ip[12:] + b"\0\x11" + udp[4:6] + udp)
        packet = decode_packet(udp[8:])
        assert packet.ts == _number(data, at, 4) * 10**9 + _number(data, at + 4, 4)
        yield packet
        at += 16 + size


class Symbol:
    def __init__(self):
        self.mapping = self.status = self.imbalance = None
        self.seq = 0
        self.orders = {}  # [side, price, shares] by OrderID, the longest at its price first
        self.trades = {}  # (price, shares, time, whether an auction) by TradeID

    def millionths(self, price):
        return price * 10 ** (6 - self.mapping.scale)

    def levels(self):
        """The queue of (OrderID, shares) at each side and price."""
        levels = {}
        for number, (side, price, qty) in self.orders.items():
            levels.setdefault((side, price), []).append((number, qty))
        return levels


class Handler:
    def __init__(self):
        self.symbols = {}  # by index
        self.next_seq = None
        self.seconds = {}
        self.seen = Counter()
        self.messages = []

    def symbol(self, name):
        return next(each for each in self.symbols.values() if each.mapping.name == name)

    def take_packet(self, packet):
        """The packets of a line, with none missing."""
        if packet.messages and packet.messages[0].type == 1:
            assert (packet.seq, len(packet.messages)) == (1, 1) and packet.flag in (10, 12)
            self.next_seq, self.seconds = 1, {}
        assert packet.seq == (self.next_seq or 1)
        for message in packet.messages:
            self.next_seq += 1
            self.take(message)

    def take(self, message, is_refresh=False):
        self.seen[message.type] += 1
        self.messages.append(message)
        if message.type == 2:
            self.seconds[message.system] = message.second
        elif message.type == 3:
            self.symbols.setdefault(message.index, Symbol()).mapping = message
        elif message.type == 32:
            symbol = self.symbols[message.index]
            symbol.orders, symbol.imbalance, symbol.seq = {}, None, message.next_seq - 1
        elif message.type != 1:
            symbol = self.symbols[message.index]
            if not is_refresh:
                symbol.seq += 1
                assert message.seq == symbol.seq
            self._change(symbol, message)

    def _change(self, symbol, message):
        type, orders = message.type, symbol.orders
        price = symbol.millionths(getattr(message, "price", 0))
        if type in (100, 106):
            assert message.id not in orders and message.qty and message.firm == "     "
            orders[message.id] = [message.side, price, message.qty]
        elif type == 101:
            assert orders[message.id][0] == message.side and message.qty
            if price != orders[message.id][1]:
                del orders[message.id]
            orders[message.id] = [message.side, price, message.qty]
        elif type == 102:
            del orders[message.id]
        elif type == 103:
            orders[message.id][2] -= message.qty
            assert orders[message.id][2] >= 0 < message.qty
            if not orders[message.id][2]:
                del orders[message.id]
        elif type == 104:
            assert orders.pop(message.id)[0] == message.side and message.new_id not in orders
            orders[message.new_id] = [message.side, price, message.qty]
        elif type == 105:
            symbol.imbalance = message
        elif type == 34:
            symbol.status = message
            self.seen[34, message.code] += 1
            self.seen["halt", message.halt] += 1
            if message.code == "X":
                orders.clear()
        elif type in (112, 113) and message.trade in symbol.trades:
            assert symbol.trades.pop(message.trade)[3] == (type == 113)
        if type == 111 or (type in (103, 110) and message.printable):
            assert message.trade not in symbol.trades
            ts = self.seconds.get(symbol.mapping.system, 0) * 10**9 + message.ns
            symbol.trades[message.trade] = (price, message.qty, ts, type == 111)

    def books(self):
        return {each.mapping.name: each.levels() for each in self.symbols.values()}


def retransmission(seq, begin, end, source="FIRM", product=157, channel=1):
    who = (source.encode().ljust(10, b"\0"), (product, 1), (channel, 1))
    return encode_request(seq, 10, (begin, 4), (end, 4), *who)


def refresh(seq, index=0, source="FIRM", type=15):
    """With `type` 13 it asks for mappings."""
    method = [(0, 1)] * (type == 13)
    who = (source.encode().ljust(10, b"\0"), (157, 1), (1, 1))
    return encode_request(seq, type, (index, 4), *who, *method)


class Listener(Handler):
    """Follows a live channel: it fills each gap by retransmission, and if late joins by refresh."""

    def __init__(self, ask, source="FIRM"):
        super().__init__()
        self.flags = Counter()
        self._ask, self._source = ask, source
        self._held = {}  # messages that have come out of turn, by number
        self._refreshed_to = {}  # by symbol index
        self._has_asked = False

    def hear(self, data):
        packet = decode_packet(data)
        self.flags[packet.flag] += 1
        if packet.flag in (17, 18, 19, 20):
            self._take_refresh(packet)
            return
        if packet.flag in (10, 12) and packet.messages[0].type == 1:
            self.next_seq, self._held, self._refreshed_to = 1, {}, {}
        self._held |= dict(enumerate(packet.messages, packet.seq))
        if self.next_seq is None:
            if packet.seq > 1 and not self._has_asked:
                self._has_asked = True
                self._ask(refresh(1, source=self._source))
            return
        self._catch_up()
        if self.next_seq < packet.seq and packet.flag not in (13, 15):
            end = min(packet.seq, self.next_seq + 1000) - 1
            self._ask(retransmission(1, self.next_seq, end, self._source))

    def _catch_up(self):
        while message := self._held.pop(self.next_seq, None):
            if self.next_seq > self._refreshed_to.get(getattr(message, "index", 0), 0):
                self.take(message)
            self.next_seq += 1

    def _take_refresh(self, packet):
        if self.next_seq is not None:
            return  # it is for someone else
        header, *messages = packet.messages
        for message in messages:
            self.take(message, is_refresh=True)
        if header.number == 1:
            self.symbols[messages[0].index].seq = header.last_symbol_seq
            self._refreshed_to[messages[0].index] = header.last_seq
        if packet.flag == 20 and header.number == header.total:
            self.next_seq = min(self._refreshed_to.values()) + 1
            self._catch_up()


def displayed(book):
    """From a `book` event's JSON: the shares of each part at each side and price, in rank order."""
    levels = {}
    for side, letter in (("bids", "B"), ("asks", "S")):
        for entry in book[side]:
            if entry["display"]:
                price = int(Decimal(entry["display"]) * 10**6)
                levels.setdefault((letter, price), []).append(entry["qty"])
    return levels


def sizes(levels):
    return {place: [qty for _, qty in queue] for place, queue in levels.items()}
