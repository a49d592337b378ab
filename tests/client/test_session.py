"""The order socket's protocol against scripted answers, for races that processes rarely give."""

import json

import pytest

from arca import ArcaError
from arca.client.requests import WINDOW, Request
from arca.client.session import Session


def sent(session):
    return [json.loads(line) for frame in session.outgoing() for line in frame.splitlines()]


def give(session, *lines):
    session.take_frame("\n".join(map(json.dumps, lines)).encode())


def connect(session, name, exchange="E"):
    session.connected()
    assert sent(session) == [{"type": "login", "user": "ann"}]
    give(session, {"type": "logged_in", "user": "ann", "session": name, "exchange": exchange})
    return sent(session)


def started(seqs=None, after=None):
    session = Session("ann", {}, after)
    _, sync = connect(session, "s1")
    give(session, {"type": "synced", "session": "s1", "ref": sync["ref"], "seqs": seqs or {}})
    return session


def request(ref):
    return Request({"type": "reduce", "symbol": "XYZ", "id": "A", "by": 1}, "ann", ref)


def report(seq, type="reduced", **fields):
    about = {"symbol": "XYZ", "ts": 1, "user": "ann", "id": "A", "qty": 1, "leaves": 9}
    return {"type": type, "seq": seq} | about | fields


def refusal(ref, reason):
    return report(0, "rejected", ref=ref, request="reduce", reason=reason, text="No.", rule=None)


def done(ref, first, last):
    return {"type": "done", "ref": ref, "first_seq": first, "last_seq": last}


def result(steps):
    with pytest.raises(StopIteration) as end:
        next(steps)
    return end.value.value


def seqs(reports):
    return [each.seq for each in reports]


def test_unanswered_requests_go_again_in_order_and_before_newer_ones():
    session = started()
    result(session.send([request("1"), request("2"), request("3")]))
    sent(session)
    give(session, report(1), done("1", 1, 1))
    session.connected()
    result(session.send([request("4")]))
    login, resend, *requests = connect(session, "s2")
    assert (login["type"], resend["after"]) == ("login", {"XYZ": 1})
    assert [each["ref"] for each in requests] == ["2", "3", "4"]


def test_a_new_session_on_the_same_connection_is_noticed_from_a_heartbeat():
    session = started()
    result(session.send([request("1")]))
    sent(session)
    give(session, {"type": "heartbeat", "session": "s2", "exchange": "E"})
    assert [line["type"] for line in sent(session)] == ["login", "resend", "reduce"]


def test_a_repeated_done_waits_for_its_reports_and_takes_only_its_own():
    session = started()
    steps = session.submit([request("1")])
    next(steps)
    sent(session)
    give(session, done("1", 2, 3), report(4))
    next(steps)
    (resend,) = sent(session)
    assert (resend["type"], resend["after"]) == ("resend", {})
    give(session, report(1), report(2))
    session.beat()
    give(session, report(3), report(4))
    assert seqs(result(steps)) == [2, 3]
    assert seqs(session.inbox) == [1, 2, 3, 4]


def test_catching_up_asks_again_while_there_is_more():
    session = started({"XYZ": 3}, after={"XYZ": 1})
    (first,) = sent(session)
    resent = {"type": "resent", "ref": first["ref"], "session": "s1", "seqs": {"XYZ": 3}}
    give(session, report(2), resent | {"more": True})
    (second,) = sent(session)
    give(session, report(3), resent | {"more": False})
    assert (first["after"], second["after"], sent(session)) == ({"XYZ": 1}, {"XYZ": 2}, [])
    assert seqs(session.inbox) == [2, 3]


@pytest.mark.parametrize("reason", ["rate_limit", "shard_unavailable"])
def test_the_refusal_of_a_second_copy_is_no_answer(reason):
    session = started()
    steps = session.submit([request("1")])
    next(steps)
    sent(session)
    connect(session, "s2")
    give(session, refusal("1", reason))
    result(session.send([request("2")]))
    assert sent(session) == []
    session.beat()
    assert [line.get("ref") for line in sent(session)] == [None, "1", "2"]
    give(session, report(1), done("1", 1, 1))
    assert [each.type for each in result(steps)] == ["reduced"]


def test_the_refusal_of_the_only_copy_is_the_answer():
    session = started()
    steps = session.submit([request("1")])
    next(steps)
    sent(session)
    give(session, refusal("1", "rate_limit"))
    assert [each.reason for each in result(steps)] == ["rate_limit"]


def test_nothing_is_sent_again_to_another_exchange():
    session = started()
    result(session.send([request("1")]))
    sent(session)
    assert connect(session, "s2", exchange="other") == []
    with pytest.raises(ArcaError, match="another one has its port"):
        next(session.send([request("2")]))


def test_a_report_of_a_later_release_leaves_no_gap():
    session = started()
    give(session, report(1, "novelty"), {"type": "gossip"}, report(2, colour="red"))
    assert (seqs(session.inbox), sent(session)) == ([2], [])


def test_only_a_window_of_requests_is_out_at_once():
    session = started()
    steps = session.send([request(str(number)) for number in range(WINDOW + 1)])
    next(steps)
    assert len(sent(session)) == WINDOW
    give(session, done("0", 0, 0))
    assert [line["ref"] for line in sent(session)] == [str(WINDOW)]
    assert result(steps) is None
