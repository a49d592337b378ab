"""Answers ZeroMQ's authentication protocol (RFC 27) for one context.

CURVE alone admits anyone who knows the server's public key. A socket names the roles that it
admits in its ZAP domain, and every frame from an admitted connection then names its key.
"""

import logging
import threading
import time
from collections.abc import Callable, Collection

import zmq
from zmq.utils import z85

from arca.protocol.transport.keys import EXCHANGE, REVOKED, Peer

Admit = Callable[[str], Peer | None]

NOBODY = Peer("", REVOKED)
RECHECK_SECONDS = 1.0

log = logging.getLogger("arca")


def domain_for(roles: Collection[str]) -> bytes:
    return ",".join(sorted({EXCHANGE, *roles})).encode()


class Identities:
    """Who sent a frame. ZAP asks once a connection, so this asks again, to notice a revocation."""

    def __init__(self, admit: Admit) -> None:
        self._admit = admit
        self._checked: dict[str, tuple[Peer, float]] = {}

    def of(self, label: str) -> Peer:
        peer, until = self._checked.get(label, (NOBODY, 0.0))
        if time.monotonic() >= until:
            key = label.partition(" ")[0]
            admitted = self._admit(key)
            peer = admitted if admitted and _label(key, admitted) == label else NOBODY
            self._checked[label] = peer, time.monotonic() + RECHECK_SECONDS
        return peer


def label_of(frame: zmq.Frame) -> str:
    """Names the key that a frame came with, and its owner and role when it connected."""
    return str(frame.get("User-Id"))


def _label(key: str, peer: Peer) -> str:
    return f"{key} {peer.role} {peer.user}"


def start_zap_handler(context: "zmq.Context[zmq.Socket[bytes]]", admit: Admit) -> None:
    """Starts the thread that checks keys. It listens on return, and ends with the context."""
    socket = context.socket(zmq.REP)
    socket.bind("inproc://zeromq.zap.01")
    threading.Thread(target=_serve, args=(socket, admit), name="zap", daemon=True).start()


def _serve(socket: "zmq.Socket[bytes]", admit: Admit) -> None:
    quiet_until: dict[str, float] = {}
    try:
        while True:
            version, request_id, *request = socket.recv_multipart()
            label = _label_if_admitted(request, admit, quiet_until)
            if label is None:
                verdict = [b"400", b"Key not admitted", b""]
            else:
                verdict = [b"200", b"OK", label.encode()]
            socket.send_multipart([version, request_id, *verdict, b""])
    except zmq.ContextTerminated:
        socket.close(linger=0)


def _label_if_admitted(
    request: list[bytes], admit: Admit, quiet_until: dict[str, float]
) -> str | None:
    domain, address, _, mechanism, *credentials = request
    if mechanism != b"CURVE":
        return None
    key = z85.encode(credentials[0]).decode()
    try:
        peer = admit(key)
    except Exception:  # without an answer, this and every later connection would hang
        log.exception("Could not check a key")
        return None
    if peer is not None and peer.role in domain.decode().split(","):
        return _label(key, peer)
    cause = "unknown key" if peer is None else f"{peer.user} has the role {peer.role}"
    if time.monotonic() >= quiet_until.get(cause, 0.0):  # or a stranger could fill the disk
        quiet_until[cause] = time.monotonic() + 1
        details = {"cause": cause, "address": address.decode(), "key": key}
        log.warning("Refused a connection", extra=details)
    return None
