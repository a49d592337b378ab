"""A FIX client of a simulated exchange, which keeps its numbers as docs/fix.md advises."""

from datetime import UTC, datetime
from functools import partial

from fix.peer import cut, encode

from arca.protocol.times import MILLISECOND, SECOND
from support.simulation.fix_process import TcpConnection
from support.simulation.world import WALL_START

_APPLICATION_TYPES = "DFG89"
_OF_ONE_COPY = (9, 10, 43, 52, 122)


class FixTrader:
    """`sent` has every message's type and tags, and `reports` each answer once, in sequence."""

    def __init__(self, gateway, user, logon=""):
        self.user = user
        self.sent = []
        self.reports = []
        self.connection = None
        self.resent = 0
        self._gateway, self._world = gateway, gateway.world
        self._logon = f"98=0 108=0 {logon}"
        self._is_logged_on = False
        self._next_in = 1
        self._newest = self._asked_up_to = 0
        self._copies = {}
        self._stay_connected()

    @property
    def is_caught_up(self):
        return self._is_logged_on and self.connection.is_open and self._next_in > self._newest

    def send(self, message_type, text):
        """With no connection it takes its number all the same, and waits to be asked for."""
        self.sent.append((message_type, text))
        self._write(len(self.sent), message_type, text)

    def _write(self, seq, message_type, text):
        if self.connection is not None:
            moment = datetime.fromtimestamp((WALL_START + self._world.now) // SECOND, UTC)
            data = encode(self.user, seq, message_type, text, f"{moment:%Y%m%d-%H:%M:%S}")
            self.connection.send(data)

    def _stay_connected(self):
        if self._gateway.node and not (self.connection and self.connection.is_open):
            self.connection = TcpConnection(self._gateway, self._take_data)
            self._is_logged_on = False
            self.send("A", self._logon)
        self._world.after(250 * MILLISECOND, self._stay_connected)

    def _take_data(self, data):
        for message in iter(partial(cut, bytearray(data)), None):
            self._take(message, int(message[34]), message[35])

    def _take(self, message, seq, message_type):
        assert message_type not in "3j", message
        assert seq > self._newest or 43 in message, f"{message} has a number that was used"
        self._newest = max(self._newest, seq)
        if message_type in _APPLICATION_TYPES:
            content = {tag: value for tag, value in message.items() if tag not in _OF_ONE_COPY}
            assert self._copies.setdefault(seq, content) == content
        if message_type == "A":
            self._is_logged_on, self._asked_up_to = True, 0
        elif message_type == "2":
            self._resend(int(message[7]))
        if seq > self._next_in > self._asked_up_to:
            self._asked_up_to = seq
            self.send("2", f"7={self._next_in} 16=0")
        if seq == self._next_in:
            self._next_in = int(message[36]) if message_type == "4" else seq + 1
            if message_type in _APPLICATION_TYPES:
                self.reports.append(message)
                self.resent += 43 in message

    def _resend(self, first):
        for seq, (message_type, text) in enumerate(self.sent[first - 1 :], first):
            if message_type in _APPLICATION_TYPES:
                self._write(seq, message_type, f"43=Y 122=20160901-00:00:00 {text}")
            else:
                self._write(seq, "4", f"43=Y 123=Y 36={seq + 1}")
