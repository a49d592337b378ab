"""Captures of the Integrated Feed: their wrappings, their lines, and what was lost."""

import gzip
from itertools import chain
from random import Random

import pytest

from arca import replay
from arca.formats.pillar import channels
from arca.formats.pillar import messages as feed
from arca.protocol.errors import ArcaError
from arca.protocol.times import HOUR, SECOND
from support import nyse_files as nyse
from support.nyse_files import LINE_A, LINE_B, START, messages, on, packet, packets, pcap, saved
from support.recordings import read, said

ROWS = ["add 1 B 100 10.00", "add 2 B 100 10.00", "delete 1", "execute 2 40 10.00", "delete 2"]
SENT = on(LINE_A, packets(messages(ROWS)))
DELETE = 5  # the place in SENT of "delete 1"


@pytest.fixture
def whole(tmp_path):
    records = read(saved(tmp_path, pcap(SENT), "whole.pcap"))
    assert len(records) == 1 + len(ROWS)
    return records


WRAPPINGS = {
    "microseconds": pcap(SENT, magic=0xA1B2C3D4),
    "big-endian": pcap(SENT, ">"),
    "big-endian microseconds": pcap(SENT, ">", 0xA1B2C3D4),
    "two VLAN tags": pcap(SENT, link=(1, bytes(12) + b"\x88\xa8\0\1\x81\0\0\2\x08\0")),
    "cooked": pcap(SENT, link=(113, bytes(14) + b"\x08\0")),
    "cooked 2": pcap(SENT, link=(276, b"\x08\0" + bytes(18))),
    "loopback": pcap(SENT, link=(0, b"\2\0\0\0")),
    "raw": pcap(SENT, link=(101, b"")),
    "pcapng": nyse.pcapng(SENT),
    "pcapng in two sections": nyse.pcapng(SENT[:3]) + nyse.pcapng(SENT[3:], ">"),
    "gzip": gzip.compress(pcap(SENT)),
    "scale 2": pcap(on(LINE_A, packets(messages(ROWS, scale=2)))),
    "scale 8": pcap(on(LINE_A, packets(messages(ROWS, scale=8)))),
    "sent long after": pcap(on(LINE_A, packets(messages(ROWS), delay=HOUR))),
}


@pytest.mark.parametrize("name", WRAPPINGS)
def test_the_wrapping_makes_no_difference(tmp_path, whole, name):
    assert read(saved(tmp_path, WRAPPINGS[name], "capture")) == whole


def _day(random, symbol):
    rows = []
    for id in range(1, 25):
        rows.append(f"{symbol} add {id} B 100 10.{random.randrange(4):02}")
        rows.append(random.choice([f"{symbol} delete {id}", f"{symbol} hidden {id} 10.10"]))
    return rows


def _sent_at(each):
    return feed.PACKET_HEADER.unpack_from(each[1])[4:]


def _two_bad_lines(random, timed, lines):
    """Each packet is on one line or both, perhaps twice, and line B is packed another way."""
    first = packets(timed)
    second = packets(timed, each=3, delay=1000)
    lost = {place for place in range(len(second)) if random.random() < 0.3}
    kept = [
        each
        for place, each in enumerate(first)
        if (place + 2) // 3 in lost or random.random() < 0.6
    ]
    sent = on(lines[0], kept) + on(lines[1], [p for n, p in enumerate(second) if n not in lost])
    return sent + random.sample(sent, 5)


@pytest.mark.parametrize("seed", range(40))
def test_each_line_fills_the_gaps_of_the_other(tmp_path, seed):
    """Two channels, with a failover and a second day, and packets a few places out of order."""
    random = Random(seed)
    clean, rough = [], []
    for start in (START, START + 25 * SECOND, START + 24 * HOUR):
        sent = []
        for channel, symbol in enumerate(["XYZ", "ABC"], 1):
            timed = messages([f"{symbol} clear", *_day(random, symbol)], start, channel=channel)
            clean += on(10 * channel, packets(timed))
            sent += _two_bad_lines(random, timed, (10 * channel, 10 * channel + 1))
        places = {
            each: place + 4 * random.random()
            for place, each in enumerate(sorted(sent, key=_sent_at))
        }
        rough += sorted(sent, key=places.get)
    expected = saved(tmp_path, pcap(sorted(clean, key=_sent_at)), "clean.pcap")
    path = saved(tmp_path, pcap(rough))
    for symbol in ("XYZ", "ABC"):
        assert read(path, symbols=[symbol]) == read(expected, symbols=[symbol])
    if seed < 3:
        assert replay(path).notes == []


def test_resets_in_a_row_are_one_and_a_reset_after_data_is_new(tmp_path, whole):
    reset = messages(ROWS)[0][1]
    early = [packet(1, START - n * SECOND, feed.RESET.pack(n, 0, 157, 1)) for n in (3, 2)]
    again = messages(["clear", "add 7 S 5 10.01"], START + 2 * SECOND)
    again[0] = START + 2 * SECOND, reset
    records = read(saved(tmp_path, pcap(on(LINE_A, early) + SENT + on(LINE_A, packets(again)))))
    assert records[: len(whole)] == whole
    assert records[-1][1] == "add XYZ 7 sell 5 10.01"


def test_lines_and_hours_may_be_in_files_of_their_own(tmp_path, whole):
    parts = [SENT[:3], SENT[3:DELETE] + SENT[DELETE + 1 :], on(LINE_B, [SENT[DELETE][1]])]
    paths = [saved(tmp_path, pcap(part), f"{n}.pcap") for n, part in enumerate(parts)]
    assert read(*reversed(paths)) == whole


@pytest.mark.parametrize("place", [DELETE, DELETE + 1, len(SENT) - 1])
def test_a_retransmission_fills_a_gap(tmp_path, whole, place):
    flag = feed.FLAG_RETRANSMISSION_ONLY
    again = packets(messages(ROWS), flag=flag, delay=3 * SECOND)[place]
    idle = packet(900, START, flag=feed.FLAG_HEARTBEAT)
    sent = SENT[:place] + SENT[place + 1 :] + on(nyse.RETRANSMISSIONS, [idle, again, again, idle])
    path = saved(tmp_path, pcap(sent))
    assert read(path) == whole
    assert replay(path).notes == []


def test_what_no_line_has_is_noted(tmp_path):
    heartbeat = (LINE_A, packet(len(SENT) + 1, START + 9 * SECOND, flag=feed.FLAG_HEARTBEAT))
    result = replay(saved(tmp_path, pcap([*SENT[:DELETE], *SENT[DELETE + 1 : -1], heartbeat])))
    assert result.misses == {"gap": 1}
    gap, lost = result.notes
    assert "Gaps in a symbol's messages: 1, the first in XYZ" in gap
    assert "Messages that no line has: 2." in lost


def test_a_lost_second_is_taken_from_the_packet(tmp_path, whole):
    assert read(saved(tmp_path, pcap(SENT[: DELETE + 1] + SENT[DELETE + 2 :]))) == whole


def test_a_packet_is_waited_for_only_so_long(tmp_path, whole, monkeypatch):
    late = saved(tmp_path, pcap([*SENT[:3], *SENT[4:], SENT[3]]))
    assert read(late) == whole
    monkeypatch.setattr(channels, "_MOST_WAITING", 4)
    assert "Messages that no line has: 1." in replay(late).notes[-1]


def test_a_refresh_mends_an_unsure_book_and_leaves_a_sure_one(tmp_path, whole):
    refresh = on(nyse.REFRESHES, nyse.refresh("XYZ", 3, START + 2 * SECOND, "2 B 100 10.00"))
    records = read(saved(tmp_path, pcap(SENT + refresh)))
    assert [each for each in records if not each[1].startswith("symbol")] == whole[1:]
    gapped = SENT[:DELETE] + SENT[DELETE + 1 :]
    assert replay(saved(tmp_path, pcap(gapped + refresh))).reproduced == 1
    assert replay(saved(tmp_path, pcap(gapped + refresh[:1]))).misses == {"gap": 1}


def test_a_late_start_takes_its_names_and_book_from_a_refresh(tmp_path):
    refresh = on(nyse.REFRESHES, nyse.refresh("XYZ", 3, START + SECOND, "2 B 100 10.00"))
    for sent in (SENT[DELETE:] + refresh, refresh + SENT[DELETE:]):
        assert said(saved(tmp_path, pcap(sent)))[-4:] == [
            "clear XYZ",
            "add XYZ 2 buy 100 10.00",
            "execute XYZ 2 40 10.00",
            "delete XYZ 2",
        ]


def test_a_late_start_needs_the_mapping_file(tmp_path):
    sent = on(LINE_A, packets(messages([*ROWS, "ABC add 9 B 1 1"], scale=4)))
    path = saved(tmp_path, pcap(sent[5:]))
    with pytest.raises(ArcaError, match=r"lacks its symbols' names and price scales.*mapping file"):
        replay(path)
    names = saved(tmp_path, "XYZ|XYZ|7|P|P|B|100|4|1|E|\n", "ARCASymbolMapping_20211004.txt")
    assert said(names, path)[1] == "add XYZ 2 buy 100 10.00"
    late, unnamed, scales = replay(path, names).notes
    assert "Books that begin in mid-day, without the orders then resting: 1" in late
    assert "for want of their symbol's name and price scale: 1" in unnamed
    assert "Names and price scales are from ARCASymbolMapping_20211004.txt" in scales
    with pytest.raises(ArcaError, match="symbol mapping, and needs a capture"):
        replay(names)


def _resized(message, size):
    return size.to_bytes(2, "little") + message[2:].ljust(size, b"?")[: size - 2]


def test_messages_may_be_older_newer_or_unknown(tmp_path, whole):
    timed = messages([*ROWS, "hidden 1 1", "delete 9"])
    for place, size in ((3, 33), (4, 60)):
        timed[place] = timed[place][0], _resized(timed[place][1], size)
    at = next(n for n, (_, message) in enumerate(timed) if message[2] == 110)
    timed[at] = timed[at][0], timed[at][1][:2] + b"\xc7" + timed[at][1][3:]
    path = saved(tmp_path, pcap(on(LINE_A, packets(timed))))
    assert read(path)[:-1] == whole
    (note,) = replay(path).notes
    assert "unknown type left out: 1, the first of type 199" in note


def test_other_feeds_and_other_traffic_are_left_out(tmp_path, whole):
    timed = messages(["status 4 P ~"])
    timed[0] = START, feed.RESET.pack(0, 0, 152, 1)  # Arca's BBO feed
    other = on(nyse.OTHER_CHANNEL, [*packets(timed), b"no packet"])
    path = saved(tmp_path, pcap(chain(other, SENT)))
    assert read(path) == whole
    assert "not of the Integrated Feed: 5." in replay(path).notes[0]


def _with(message):
    return pcap([*SENT, (LINE_A, packet(len(SENT) + 1, START + 2 * SECOND, message))])


ADD = feed.ADD_ORDER.pack(0, 7, 6, 3, -1, 100, b"B", b"")
REFUSED = {
    "cut short or damaged at packet 1: the file ends": pcap(SENT)[:20],
    "cut short or damaged at packet 9: the file ends": pcap(SENT)[:-5],
    "cut short or damaged at packet 10: the file ends": nyse.pcapng(SENT)[:-5],
    "its block is not laid out as in pcapng": nyse.pcapng(SENT)[:-1] + b"\1",
    "its length is impossible": pcap([]) + b"\xff" * 16,
    "only 18 of its 30 bytes of data were kept": pcap([])
    + bytes(8)
    + b"\x3c\0\0\0" * 2
    + pcap(SENT)[40:100],
    "has link type 105": pcap(SENT, link=(105, b"")),
    "has no order or trade of NYSE's Integrated Feed": pcap(on(LINE_A, [b"\0" * 40])),
    "Type 100 has 31 bytes, too few": _with(_resized(ADD, 31)),
    "-1 at scale 6 is no price": _with(ADD),
    "both NYSE Arca and NYSE,": _with(nyse.mapping("ABC", market=1)),
}


@pytest.mark.parametrize("sentence", REFUSED)
def test_a_truncated_or_foreign_capture_gets_one_sentence(tmp_path, sentence):
    with pytest.raises(ArcaError, match=rf"^\S*feed\.pcap.*{sentence}[^.\n]*\.$"):
        replay(saved(tmp_path, REFUSED[sentence]))


def test_one_line_after_the_other_has_a_failover_once(tmp_path):
    later = messages(["add 3 B 100 10.00", "execute 3 100 10.00"], START + 60 * SECOND)
    later.insert(2, (later[1][0], feed.SYMBOL_CLEAR.pack(START // SECOND + 60, 0, 7, 1)))
    day = packets(messages(ROWS)) + packets(later)
    result = replay(saved(tmp_path, pcap(on(LINE_A, day) + on(LINE_B, day))))
    assert (result.executions, result.reproduced, result.notes) == (2, 2, [])


def test_other_messages_under_a_number_that_was_had_are_told_of(tmp_path):
    other = on(LINE_A, packets(messages(["add 9 S 5 11.00"])))[-1]
    (note,) = replay(saved(tmp_path, pcap([*SENT, other]))).notes
    assert "having the numbers of other messages: 1." in note


@pytest.mark.parametrize(
    ("clears", "numbers"),
    [(True, (7, 8, 30)), (True, (30, 30, 30)), (True, (30, 31, 32)), (False, (2, 3, 4))],
)
def test_refreshed_orders_may_take_numbers_and_only_a_clear_empties(tmp_path, clears, numbers):
    second, terms = START // SECOND, (10_000_000, 100, b"B", b"     ")
    sent = [nyse.mapping("XYZ"), feed.ADD_ORDER.pack(0, 7, 1, 1, *terms)]
    sent += [feed.SYMBOL_CLEAR.pack(second, 0, 7, 30)] * clears
    sent += [feed.ADD_ORDER_REFRESH.pack(second, 0, 7, numbers[n], 2 + n, *terms) for n in (0, 1)]
    sent += [feed.EXECUTION.pack(5, 7, numbers[2], 1 + clears, 77, *terms[:2], 1, b"@   ")]
    result = replay(saved(tmp_path, pcap([(LINE_A, packet(1, START, *sent))])))
    assert (result.reproduced, result.notes) == (1, [])


def test_a_capture_with_nothing_to_play_says_why(tmp_path):
    flagless = [(line, data[:2] + bytes(1) + data[3:]) for line, data in SENT]
    with pytest.raises(ArcaError, match=f"{len(SENT)} packets are damaged, or of another feed"):
        replay(saved(tmp_path, pcap(flagless)))
    mapping = saved(tmp_path, "ABC|ABC|8|P|N|A|100|4|1|C|\n", "mapping.txt")
    with pytest.raises(ArcaError, match=r"has none of the symbols of .*mapping"):
        replay(saved(tmp_path, pcap(SENT[2:])), mapping)
