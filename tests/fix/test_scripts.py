"""QuickFIX's FIX 4.2 acceptance scripts, played against the real gateway.

Where a script expects its order back, we expect an execution report on that order. Text, and the
values of times, lengths and checksums, are not compared: the standard does not fix them.
"""

import itertools
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from fix.guarded import lone_gateway
from fix.peer import Peer, seal, stamp

from support.shared import shared_path

NEEDS_A_LIST_OF_USERS = "1c_InvalidSenderCompID"

UNFIXED = {9, 10, 58}
TIMES = {52, 122}
KEPT_FROM_AN_ORDER = {8, 34, 43, 49, 52, 56, 122, 11, 54, 55}
LINE = re.compile(r"([iIeE])(?:(\d),)?(.*)", re.DOTALL)


def outgoing(text):
    """Fills in what the script leaves to its runner. A length or checksum that it gives stays."""
    text = re.sub(r"<TIME([-+]\d+)?>", lambda match: stamp(int(match[1] or 0)), text)
    if text.startswith("8=") and "\x019=" not in text:
        begin, rest = text.split("\x01", 1)
        length = len(re.sub(r"(?<=\x01)10=\d+\x01$", "", rest))
        text = f"{begin}\x019={length}\x01{rest}"
    data = text.encode("latin-1")
    return data if b"\x0110=" in data else seal(data)


def comparable(message, only=None):
    tags = (only or set(message)) - UNFIXED
    return {tag: "a time" if tag in TIMES else message[tag] for tag in message if tag in tags}


def check(text, got):
    assert got is not None, "the gateway disconnected"
    wanted = {int(tag): value for tag, value in re.findall(r"(\d+)=([^\x01]*)", text)}
    if wanted[35] == "D":
        assert got[35] == "8", got
        assert comparable(got, KEPT_FROM_AN_ORDER) == comparable(wanted, KEPT_FROM_AN_ORDER)
    elif wanted[35] == "d":
        assert (got[35], got[34], got[372], got[380]) == ("j", wanted[34], "d", "3")
    else:
        assert comparable(got) == comparable(wanted)


def play(path, port, user):
    """The scripts' acceptor starts at 1 on each connection, which a new user does here."""
    peers, name = {}, None
    with ExitStack() as stack:
        for number, line in enumerate(path.read_text("latin-1").split("\n"), 1):
            if not (match := LINE.fullmatch(line.strip())):
                continue
            step, which, text = match.groups()
            # Half the heartbeat interval saves a quarter of a minute.
            text = text.replace("ISLD", "ARCX").replace("\x01108=6\x01", "\x01108=3\x01")
            try:
                if text == "CONNECT":
                    name = name if which == "2" else user()
                    peers[which] = stack.enter_context(Peer(port))
                elif step == "I":
                    peers[which].socket.sendall(outgoing(text.replace("TW42", name)))
                elif step == "E":
                    check(text.replace("TW42", name), peers[which].read())
                elif step == "e":
                    assert peers[which].read() is None
                else:
                    peers[which].socket.close()
            except (AssertionError, OSError) as error:
                return f"line {number}: {error}"
    return None


def test_every_script(fix_exchange):
    paths = sorted(shared_path("data/fix42").glob("*.def"))
    assert len(paths) == 58
    paths = [path for path in paths if path.stem != NEEDS_A_LIST_OF_USERS]
    port, users = fix_exchange.addresses.fix_port, itertools.count()
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(lambda path: play(path, port, lambda: f"{next(users):04d}"), paths[::-1])
    failures = {
        path.stem: result for path, result in zip(paths[::-1], results, strict=True) if result
    }
    assert failures == {}


def test_the_script_with_an_unknown_user(tmp_path):
    path = shared_path(f"data/fix42/{NEEDS_A_LIST_OF_USERS}.def")
    with lone_gateway(tmp_path, '[users.TW42]\nfix_password = "secret"', keys=True) as port:
        assert play(path, port, lambda: "TW42") is None
