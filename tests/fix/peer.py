"""A FIX client for tests. It shares no code with the gateway."""

import socket
from datetime import UTC, datetime, timedelta

PATIENCE = 60


def stamp(seconds_ahead=0):
    return f"{datetime.now(UTC) + timedelta(seconds=seconds_ahead):%Y%m%d-%H:%M:%S}"


def seal(data):
    return data + b"10=%03d\x01" % (sum(data) % 256)


def encode(user, seq, message_type, text="", sent=None):
    """`text` is tags as in "11=A 38=100", with "+" for a space in a value."""
    head = f"35={message_type} 34={seq} 49={user} 52={sent or stamp()} 56=ARCX "
    body = "".join(f"{field.replace('+', ' ')}\x01" for field in (head + text).split(" ") if field)
    return seal(f"8=FIX.4.2\x019={len(body)}\x01{body}".encode("latin-1"))


def cut(buffer):
    """Takes a whole message off the front of a bytearray, and checks its framing."""
    end = buffer.find(b"\x0110=") + 1
    if not end or len(buffer) < end + 7:
        return None
    data = bytes(buffer[: end + 7])
    del buffer[: end + 7]
    assert seal(data[:end]) == data
    fields = [field.split("=", 1) for field in data.decode("latin-1").split("\x01")[:-1]]
    message = {int(tag): value for tag, value in fields}
    assert len(message) == len(fields), f"a tag is repeated in {data}"
    assert list(message)[:3] == [8, 9, 35]
    assert int(message[9]) == end - data.index(b"\x0135=") - 1
    return message


def show(messages, tags):
    """Each message as those of the tags that it has: ["11=A 150=0", ...]."""
    wanted = [int(tag) for tag in tags.split()]
    return [" ".join(f"{tag}={each[tag]}" for tag in wanted if tag in each) for each in messages]


class Peer:
    def __init__(self, port, user="", seq=1, tls=None, host="127.0.0.1"):
        self.user, self.seq = user, seq
        self.socket = socket.create_connection((host, port), PATIENCE)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        self._buffer = bytearray()

    def send(self, message_type, text=""):
        self.socket.sendall(encode(self.user, self.seq, message_type, text))
        self.seq += 1

    def read(self):
        """The next message, or None once the gateway has closed the connection."""
        while (message := cut(self._buffer)) is None:
            try:
                data = self.socket.recv(65536)
            except ConnectionError:
                data = b""
            if not data:
                return None
            self._buffer += data
        return message

    def take(self, count):
        return [self.read() for _ in range(count)]

    def ask(self, message_type, text=""):
        self.send(message_type, text)
        return self.read()

    def log_on(self, text=""):
        return self.ask("A", f"98=0 108=0 {text}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()
