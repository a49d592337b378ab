"""The rig with several users, each of whom has settings and a session."""

from fix.peer import encode
from fix.rig import Rig

from arca.protocol.rules import Rules
from arca.services.config import Config, User

PILLAR = {"fix_dialect": "pillar"}
_PILLAR_REQUIRES = "115=ABCD 59=0 386=1 336=2 528=A"
_HEADER = ("50", "57", "97", "115", "116", "128")


def _fields(text):
    return dict(field.split("=") for field in text.split())


class Venue(Rig):
    """Everyone who has settings is logged on, with the Logon that `logons` gives them."""

    def __init__(self, users, logons=None, at="10:00", **rules):
        self._logons, self._routes, self._seqs, self._unread = logons or {}, {}, {}, []
        settings = {name: User(**given) for name, given in users.items()}
        super().__init__(at, config=Config(users=settings, rules=Rules(**rules)), **rules)
        self.forget()

    def log_on(self, text=""):
        for user in self.config.users:
            self.join(user)

    def join(self, user):
        self.connect()
        self._routes[user] = self.route
        self.say(user, "A", f"98=0 108=60 {self._logons.get(user, '')}")

    def leave(self, user):
        self.gateway.lost(self._routes[user], True)
        self.step()

    def say(self, user, message_type, text):
        """A tag with no value is left out."""
        fields = sorted(_fields(text).items(), key=lambda field: field[0] not in _HEADER)
        text = " ".join(f"{tag}={value}" for tag, value in fields if value)
        self._seqs[user] = self._seqs.get(user, 0) + 1
        self.route = self._routes[user]
        self.feed(encode(user, self._seqs[user], message_type, text))
        self.step()

    def enter(self, user, text, message_type="D"):
        """A plain order, with all that the user's dialect requires, unless `text` says else."""
        required = _PILLAR_REQUIRES if self.config.user(user).speaks_pillar else ""
        self.say(user, message_type, f"55=XYZ 54=1 38=100 40=2 44=10.00 {required} {text}")
        self._unread += self.take()

    def told(self, user):
        """The messages to one user since the last call, once all has come to rest."""
        every = self._unread + self.take()
        self._unread = [message for message in every if message[56] != user]
        return [message for message in every if message[56] == user]

    def forget(self):
        self.take()
        self._unread.clear()

    def open_ids(self, user):
        self._unread += self.take()
        return {order["id"] for order in self.router.exchange.market.open_orders(user)}
