"""Talks to an exchange on a stored directory, so that two releases can be asked the same things.

A step is `[socket, *lines]`. On the socket "fix" a line is `[how many answers, type, tags]`, or
the count alone to read what other steps have caused.
"""

from contextlib import ExitStack

from fix.peer import Peer

from arca.protocol.transport.addresses import AWAY, OPERATOR, ORDERS, RECOVERY
from support.plain_client import Dealer

_CHANNELS = {"orders": ORDERS, "away": AWAY, "operator": OPERATOR, "recovery": RECOVERY}
_OF_THE_MOMENT = ("session", "ref")
_TAGS_OF_THE_MOMENT = (9, 10, 52, 122)
FIX_USER = "kim"


def play(exchange, steps, fix_seq):
    """The answers to each step. Market data has done all that it will before the next."""
    with ExitStack() as stack:
        sockets = {name: stack.enter_context(Dealer(exchange, n)) for name, n in _CHANNELS.items()}
        peer = stack.enter_context(Peer(exchange.addresses.fix_port, FIX_USER, fix_seq))
        assert peer.log_on()[35] == "A"
        answers = []
        for name, *lines in steps:
            if name == "fix":
                answers.append(_talk_fix(peer, lines))
            elif name == "orders":
                # A new connection hears only what its own lines cause.
                with Dealer(exchange) as client:
                    answers.append(sorted(map(_lasting, client.exchange(*lines)), key=_stream))
            elif name == "away":
                answers.append(sockets[name].exchange(*lines))
            else:
                answers.append([_ask(sockets[name], line) for line in lines])
            now = _ask(sockets["operator"], {"type": "status"})["ts"]
            _ask(sockets["operator"], {"type": "clock", "time": now})
        return answers


def _ask(socket, line):
    socket.send(line | {"ref": "asked"})
    return _lasting(socket.until(lambda answer: answer.get("ref") == "asked")[-1])


def _lasting(line):
    line = {key: value for key, value in line.items() if key not in _OF_THE_MOMENT}
    if line["type"] == "open_orders":  # the shards answer in any order
        line["orders"].sort(key=_stream)
    if line["type"] == "snapshot":
        line["events"].sort(key=lambda event: (event["type"], event["seq"]))
    return line


def _stream(line):
    return line.get("symbol", ""), line.get("user", ""), line.get("seq", 0)


def _talk_fix(peer, messages):
    answers = []
    for count, *message in messages:
        if message:
            peer.send(*message)
        answers += peer.take(count)
    return [
        {str(tag): value for tag, value in each.items() if tag not in _TAGS_OF_THE_MOMENT}
        for each in answers
    ]
