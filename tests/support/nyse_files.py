"""Small files of NYSE's Integrated Feed, as CSV and as captures, from rows of one notation.

A row is a symbol's message: "add 1 B 100 10.00", "modify 1 60 10.00", "replace 1 2 50 10.01",
"delete 2", "execute 1 40 10.00", "auction 1 40 10.00" (not printable), "hidden 30 10.005",
"unprinted 30 10.00", "cross 500 10.00", "cancel", "status 4 P ~", "refresh 1 B 100 10.00", "clear"
or "lost". It is of XYZ unless it starts with another symbol. They are 0.4 s apart from 10:00.
"""

import struct
from collections import Counter
from datetime import date
from decimal import Decimal

from arca.formats.pillar import messages as feed
from arca.protocol.times import HOUR, SECOND, stamp_on, stamp_text

CSV_NAME = "EQY_US_ARCA_IBF_1_20211004"
START = stamp_on(date(2021, 10, 4), 10 * HOUR)
INDEXES = {"XYZ": 7, "ABC": 8, "BRK_B": 9}
LINE_A, LINE_B, RETRANSMISSIONS, REFRESHES, OTHER_CHANNEL = range(1, 6)


def _numbered(rows, start):
    """Each row's time, symbol, number in the symbol, name and terms."""
    numbers = Counter()
    for place, row in enumerate(rows):
        words = row.split()
        symbol = words.pop(0) if words[0] in INDEXES else "XYZ"
        numbers[symbol] += words[0] not in ("refresh", "clear")
        if words[0] != "lost":
            yield start + place * SECOND * 2 // 5, symbol, numbers[symbol], words[0], words[1:]


def _symbols(rows):
    return list(dict.fromkeys(symbol for _, symbol, *_ in _numbered(rows, 0)))


_CSV = {
    "add": "100 {0},{3},{2},{1},,",
    "modify": "101 {0},{2},{1},,,",
    "delete": "102 {0},",
    "execute": "103 {0},77,{2},{1},1,,@,,,",
    "auction": "103 {0},77,{2},{1},,,@,O,,",
    "replace": "104 {0},{1},{3},{2},,",
    "refresh": "106 {0},{3},{2},{1},,",
    "hidden": "110 77,{1},{0},1,@,,,",
    "unprinted": "110 77,{1},{0},0,@,O,,",
    "cross": "111 78,{1},{0},O",
    "cancel": "112 77",
    "status": "34 {0},{1},,,,,,{2},O",
}


def csv_text(rows, start=START, market=3):
    facts = f"{market},1,P,C,100,10.02,5000,0,Y,.0001,1"
    lines = [("3", f"{symbol.replace('_', ' ')},{facts}") for symbol in _symbols(rows)]
    for ts, symbol, seq, name, terms in _numbered(rows, start):
        if name != "clear":
            type, cells = _CSV[name].format(*terms).split()
            time = f"{stamp_text(ts)[11:19]}.{ts % SECOND:09}"
            lines.append((type, f"{time},{symbol.replace('_', ' ')},{seq},{cells}"))
    return "".join(f"{type},{2 * n},{cells}\n" for n, (type, cells) in enumerate(lines, 1))


def mapping(symbol, scale=6, market=3):
    name, close = symbol.replace("_", " ").encode(), 1002 * 10**scale // 100
    facts = (market, 1, b"P", scale, b"C", 100, close, 0, 0, b"Y", 1, 1)
    return feed.MAPPING.pack(INDEXES[symbol], name, *facts)


def _message(ts, symbol, seq, name, terms, scale):
    seconds, *head = *divmod(ts, SECOND), INDEXES[symbol], seq
    if name == "clear":
        return feed.SYMBOL_CLEAR.pack(seconds, *head[:2], seq + 1)
    if name == "status":
        status, condition, test = (each.encode() for each in terms)
        return feed.STATUS.pack(seconds, *head, status, condition, 0, 0, b" ", 0, 0, test, b"O")
    if name in ("delete", "cancel"):
        layout = feed.DELETE_ORDER if name == "delete" else feed.TRADE_CANCEL
        return layout.pack(*head, int(terms[0]) if terms else 77)
    *first, qty, dollars = terms
    first = [int(each) if each.isdigit() else each.encode() for each in first]
    both = (int(Decimal(dollars).scaleb(scale)), int(qty))
    if name == "add":
        return feed.ADD_ORDER.pack(*head, first[0], *both, first[1], b"     ")
    if name == "refresh":
        return feed.ADD_ORDER_REFRESH.pack(seconds, *head, first[0], *both, first[1], b"     ")
    if name == "modify":
        return feed.MODIFY_ORDER.pack(*head, *first, *both, 0, b"\0")
    if name == "replace":
        return feed.REPLACE_ORDER.pack(*head, *first, *both, b"\0")
    if name == "cross":
        return feed.CROSS_TRADE.pack(*head, 78, *both, b"O")
    if name in ("hidden", "unprinted"):
        return feed.NON_DISPLAYED_TRADE.pack(*head, 77, *both, name == "hidden", b"@   ")
    return feed.EXECUTION.pack(*head, *first, 77, *both, name == "execute", b"@   ")


def messages(rows, start=START, scale=6, channel=1):
    """A channel's messages from its reset on, each with its time."""
    found = [
        (start - SECOND, feed.RESET.pack(*divmod(start, SECOND), feed.ARCA_PRODUCT_ID, channel))
    ]
    found += [(start, mapping(symbol, scale)) for symbol in _symbols(rows)]
    second = 0
    for ts, *rest in _numbered(rows, start):
        if ts // SECOND != second:
            second = ts // SECOND
            found.append((ts, feed.TIME_REFERENCE.pack(1, 0, second)))
        found.append((ts, _message(ts, *rest, scale)))
    return found


def packet(seq, sent, *contents, flag=feed.FLAG_ORIGINAL):
    body = b"".join(contents)
    return (
        feed.PACKET_HEADER.pack(16 + len(body), flag, len(contents), seq, *divmod(sent, SECOND))
        + body
    )


def packets(timed, each=1, flag=feed.FLAG_ORIGINAL, delay=0):
    """The reset goes alone, and `each` of the other messages in a packet."""
    found = [packet(1, timed[0][0] + delay, timed[0][1], flag=feed.FLAG_RESET)]
    for place in range(1, len(timed), each):
        times, contents = zip(*timed[place : place + each], strict=True)
        found.append(packet(place + 1, times[-1] + delay, *contents, flag=flag))
    return found


def on(line, datagrams):
    return [(line, datagram) for datagram in datagrams]


def _frame(line, datagram, link_header):
    udp = struct.pack(">HHHH", 9000, 11000 + line, 8 + len(datagram), 0) + datagram
    addresses = bytes([10, 0, 0, 1, 224, 0, 59, line])
    ip = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(udp), 0, 0x4000, 64, 17, 0) + addresses
    return link_header + ip + udp + b"pad"


ETHERNET = (1, bytes(12) + b"\x08\x00")


def pcap(sent, order="<", magic=0xA1B23C4D, link=ETHERNET):
    """`sent` has pairs of a line and a datagram."""
    frames = [_frame(*each, link[1]) for each in sent]
    records = [struct.pack(order + "4I", 0, 0, len(each), len(each)) + each for each in frames]
    return struct.pack(order + "IHH4I", magic, 2, 4, 0, 0, 65535, link[0]) + b"".join(records)


def pcapng(sent, order="<"):
    def block(type, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", type) + length + body + length

    blocks = [block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))]
    blocks += [block(1, struct.pack(order + "HHI", link, 0, 0)) for link in (113, 1)]
    for frame in (_frame(*each, ETHERNET[1]) for each in sent):
        blocks.append(block(6, struct.pack(order + "5I", 1, 0, 0, len(frame), len(frame)) + frame))
    return b"".join([*blocks, block(5, bytes(12))])


def refresh(symbol, last_seq, sent, *orders):
    """A packet for the mapping, and one for each order, such as "1 B 100 10.00"."""
    total, flag = 1 + len(orders), feed.FLAG_REFRESH_PART
    found = [
        packet(1, sent, feed.REFRESH_HEADER.pack(1, total, 0, last_seq), mapping(symbol), flag=flag)
    ]
    for place, order in enumerate(orders, 2):
        message = _message(START, symbol, last_seq, "refresh", order.split(), 6)
        header = feed.SHORT_REFRESH_HEADER.pack(place, total)
        found.append(packet(2 * place - 1, sent, header, message, flag=flag))
    return found


def saved(folder, data, name="feed.pcap"):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder / name
