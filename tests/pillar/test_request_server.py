"""The request server's answers, statuses and limits, by NYSE's Common Client Specification."""

from random import Random

import pytest

from arca.protocol.times import MILLISECOND, SECOND
from support.feed_handler import decode_packet, encode_request, refresh, retransmission
from support.simulation.bench import Bench, order
from support.simulation.fix_process import TcpConnection
from support.simulation.pillar_process import PillarProcess

SETTINGS = """
[pillar_feed]
address = "127.0.0.1:1"
line_b = "127.0.0.1:2"
retransmission = "127.0.0.1:3"
refresh = "127.0.0.1:4"
packets_per_second = 1_000_000
"""
LINE_A, LINE_B, RESENT, REFRESHED = (f"127.0.0.1:{port}" for port in "1234")


class Rig(Bench):
    def __init__(self, settings=""):
        super().__init__(SETTINGS + settings, speed=0)
        self.pillar, self.datagrams = PillarProcess(self), []
        self.pillar.listeners.append(lambda *datagram: self.datagrams.append(datagram))
        self.client().ask(*(order(f"o{n}", price=f"9.{n:02}") for n in range(70)))
        self.run(SECOND)

    def heard(self, address, heartbeats=False):
        packets = [decode_packet(data) for to, data in self.datagrams if to == address]
        return [packet for packet in packets if (packet.flag == 1) == heartbeats]

    def connect(self):
        replies = []
        connection = TcpConnection(self.pillar, lambda data: replies.append(decode_packet(data)))
        connection.replies = replies
        return connection

    def ask(self, *requests, on=None):
        """Their statuses."""
        connection = on or self.connect()
        del connection.replies[:]
        connection.send(b"".join(requests))
        self.run(100 * MILLISECOND)
        return "".join(each.status for packet in connection.replies for each in packet.messages)


@pytest.fixture
def rig():
    return Rig()


def raw(packets):
    return [message.raw for packet in packets for message in packet.messages]


def test_both_lines_carry_the_same_and_every_group_has_heartbeats(rig):
    rig.run(3 * SECOND)
    sent = raw(rig.heard(LINE_A))
    assert sent == raw(rig.heard(LINE_B))
    for address, next_seq in ((LINE_A, len(sent) + 1), (RESENT, len(sent) + 1), (REFRESHED, 1)):
        assert [beat.seq for beat in rig.heard(address, heartbeats=True)][-3:] == [next_seq] * 3


def test_a_retransmission_has_the_same_bytes_and_says_what_is_not_yet_sent(rig):
    sent, connection = raw(rig.heard(LINE_A)), rig.connect()
    assert rig.ask(retransmission(7, 2, 3), retransmission(8, 1, 1000), on=connection) == "00"
    answer = connection.replies[1].messages[0]
    assert (answer.request, answer.begin, answer.end, answer.source) == (8, 1, 1000, "FIRM")
    short, *parts, unavailable = rig.heard(RESENT)
    assert (short.flag, short.seq, raw([short])) == (13, 2, sent[1:3])
    assert {part.flag for part in parts} == {15} and raw(parts) == sent
    assert [part.seq for part in parts[:3]] == [1, 2, 2 + len(parts[1].messages)]
    [rest] = unavailable.messages
    assert (unavailable.flag, rest.begin, rest.end) == (21, len(sent) + 1, 1000)


def test_a_refresh_has_nyses_flags_and_headers(rig):
    sent = [each for packet in rig.heard(LINE_A) for each in packet.messages]
    index = {each.name: each.index for each in sent if each.type == 3}
    of_one = [refresh(1, index[name]) for name in ("ABC", "XYZ")]
    mappings = [refresh(1, index["ABC"], type=13), refresh(1, type=13)]
    assert rig.ask(*of_one, *mappings, refresh(1), refresh(1, 999)) == "000000"
    packets = rig.heard(REFRESHED)
    assert [packet.flag for packet in packets[:6]] == [17, 19, 19, 19, 17, 20]
    assert [packet.flag for packet in packets[6:]] in ([18, 20, 20, 20], [18, 18, 18, 20])
    headers = [packet.messages[0] for packet in packets[1:4]]
    assert [(len(h.raw), h.number, h.total) for h in headers] == [(16, 1, 3), (8, 2, 3), (8, 3, 3)]
    assert (headers[0].last_seq, headers[0].last_symbol_seq) == (len(sent), 71)
    state = [each for packet in packets[1:4] for each in packet.messages[1:]]
    assert [each.type for each in state] == [3, 34] + [106] * 70
    assert [each.price for each in state[2:]] == list(range(96_900, 89_900, -100))


def test_one_who_joins_by_refresh_is_told_the_second_before_it_needs_it(rig):
    rig.ask(refresh(1))
    rig.client().ask(order("NEXT"))
    rig.run(SECOND)
    assert [message.type for message in rig.heard(LINE_A)[-1].messages] == [2, 100]


def test_each_bad_request_has_its_status():
    rig = Rig('source_ids = ["FIRM"]\nmessages_kept = 20')
    requests = [
        *(retransmission(1, 70, 70, source) for source in ("OTHER", "", "FIRM\0X")),
        *(retransmission(1, *range) for range in ((70, 1070), (70, 69), (0, 1), (1, 2))),
        retransmission(1, 70, 70, channel=2),
        retransmission(1, 70, 70, product=11),
        *(encode_request(1, type, bytes(size)) for type, size in ((99, 16), (10, 21))),
        retransmission(1, 70, 70),
    ]
    assert rig.ask(*requests) == "111333678990"


def test_a_days_quotas_are_for_each_source(rig):
    connection = rig.connect()
    assert rig.ask(*[retransmission(1, 1, 1)] * 10_001, on=connection) == "0" * 10_000 + "4"
    assert rig.ask(*[refresh(1, type=13)] * 501, on=connection) == "0" * 500 + "5"
    assert rig.ask(*[refresh(1, 999)] * 4501, on=connection) == "0" * 4500 + "5"
    assert rig.ask(refresh(1, 999, "OTHER")) == "0"
    rig.operate({"type": "clock", "time": "2016-09-02T04:00"})
    rig.run(SECOND)
    assert rig.ask(refresh(1), retransmission(1, 1, 1), on=connection) == "00"


def test_a_new_connection_ends_the_old_and_too_many_rejects_shut_a_source_out(rig):
    old, new = rig.connect(), rig.connect()
    assert rig.ask(refresh(1), on=old) == "0"
    assert rig.ask(*[retransmission(1, 0, 0)] * 100, on=new) == "3" * 100
    assert not old.is_open and new.is_open
    assert rig.ask(refresh(1)) == ""
    rig.run(60 * SECOND)
    assert rig.ask(refresh(1)) == "0"


def test_a_client_that_does_not_answer_a_heartbeat_is_closed():
    rig = Rig("heartbeat_s = 10\nmax_connections = 2")
    silent, answering, third = rig.connect(), rig.connect(), rig.connect()
    rig.run(14 * SECOND)
    assert [packet.flag for packet in silent.replies] == [1]
    assert silent.is_open and not third.is_open
    answering.send(encode_request(1, 12, b"FIRM".ljust(10, b"\0")))
    rig.run(2 * SECOND)
    assert answering.is_open and not silent.is_open


def test_a_request_may_come_in_pieces_and_noise_harms_nobody_else(rig):
    random, request, steady = Random(1), retransmission(1, 1, 1, "STEADY"), rig.connect()
    assert rig.ask(request[:1], on=steady) + rig.ask(request[1:20], on=steady) == ""
    for _ in range(80):
        noise = bytearray(refresh(1, 5) * 2)
        noise[random.randrange(len(noise))] = random.choice((0, 3, 255, random.randrange(256)))
        rig.ask(bytes(noise))
    assert rig.ask(request[20:], on=steady) == "0"
