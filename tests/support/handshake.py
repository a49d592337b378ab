"""Whether a socket admits a key, known from the handshake and not from a silence."""

from uuid import uuid4

import zmq
from zmq.utils.monitor import recv_monitor_message

PATIENCE_MS = 60_000


def monitor_of(socket, events):
    """pyzmq's own address is made of the descriptor, and ZeroMQ frees an old one only later."""
    return socket.get_monitor_socket(events, f"inproc://monitor-{uuid4()}")


def knock(context, kind, address, key):
    """The connected socket, or None once the other side has hung up."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.rcvtimeo = PATIENCE_MS
    if key is not None:
        socket.curve_serverkey = key.server_key.encode()
        socket.curve_publickey = key.public_key.encode()
        socket.curve_secretkey = key.secret_key.encode()
    with monitor_of(socket, zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED) as monitor:
        socket.connect(address)
        assert monitor.poll(PATIENCE_MS), f"nothing listens at {address}"
        admitted = recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
        socket.disable_monitor()
    if admitted:
        return socket
    socket.close()
    return None
