"""A QuickFIX initiator that a script can wait on. fix_certification.py uses it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

import quickfix as fix  # type: ignore[import-untyped]

Tags = dict[int, str]
T = TypeVar("T")

HEADER = (50, 57, 115, 116)
SETTINGS = """\
[DEFAULT]
ConnectionType=initiator
BeginString=FIX.4.2
TargetCompID=ARCX
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
StartTime={start:%H:%M:%S}
EndTime={end:%H:%M:%S}
HeartBtInt=30
ReconnectInterval=1
FileStorePath={folder}
UseDataDictionary=Y
DataDictionary={dictionary}
"""


class Miss(Exception):
    """The venue did not do what a check expects."""


def tags_of(text: str, between: str = " ") -> Tags:
    """From "11=A 54=1". A later value of a tag takes the place of an earlier one."""
    fields = (field.split("=", 1) for field in text.split(between) if field)
    return {int(tag): value for tag, value in fields}


class Session:
    """`heard` has the messages that QuickFIX passed on: each is valid, in sequence and new."""

    def __init__(self, user: str, logon: str, patience: float) -> None:
        self.id = fix.SessionID("FIX.4.2", user, "ARCX")
        self.logon = tags_of(logon)
        self.heard: list[Tags] = []
        self.said: list[Tags] = []
        self.is_logged_on = False
        self.changed = threading.Condition()
        self.patience = patience

    def send(self, message_type: str, text: str) -> None:
        message = fix.Message()
        message.getHeader().setField(fix.MsgType(message_type))
        for tag, value in tags_of(text).items():
            part = message.getHeader() if tag in HEADER else message
            part.setField(fix.StringField(tag, value))
        fix.Session.sendToTarget(message, self.id)

    def wait(self, condition: Callable[[], T], what: str) -> T:
        with self.changed:
            if found := self.changed.wait_for(condition, self.patience):
                return found
        raise Miss(f"{what} did not come")

    def find(self, text: str, among: list[Tags] | None = None) -> list[Tags]:
        wanted = tags_of(text).items()
        return [each for each in (self.heard if among is None else among) if wanted <= each.items()]

    def expect(self, text: str, among: list[Tags] | None = None) -> Tags:
        """Waits for a message with those tags, and gives the latest."""
        return self.wait(lambda: self.find(text, among), f"a message with {text}")[-1]

    def await_logon(self) -> None:
        self.wait(lambda: self.is_logged_on, "a Logon")

    def log_out(self) -> None:
        fix.Session.lookupSession(self.id).logout()
        self.wait(lambda: not self.is_logged_on, "a Logout")

    def start_day(self) -> None:
        """Starts both directions at 1, as QuickFIX does by itself at its StartTime."""
        session = fix.Session.lookupSession(self.id)
        session.reset()
        session.logon()


class Application(fix.Application):  # type: ignore[misc]
    """QuickFIX calls these from its own thread, so they only take note."""

    def __init__(self, sessions: list[Session]) -> None:
        super().__init__()
        self._sessions = {session.id.toString(): session for session in sessions}

    @contextmanager
    def _changing(self, id: Any) -> Iterator[Session]:
        session = self._sessions[id.toString()]
        with session.changed:
            yield session
            session.changed.notify_all()

    def onCreate(self, id: Any) -> None:
        pass

    def onLogon(self, id: Any) -> None:
        with self._changing(id) as session:
            session.is_logged_on = True

    def onLogout(self, id: Any) -> None:
        with self._changing(id) as session:
            session.is_logged_on = False

    def toAdmin(self, message: Any, id: Any) -> None:
        with self._changing(id) as session:
            if message.getHeader().getField(35) == "A":
                for tag, value in session.logon.items():
                    message.setField(fix.StringField(tag, value))
            session.said.append(tags_of(message.toString(), "\x01"))

    def fromAdmin(self, message: Any, id: Any) -> None:
        with self._changing(id) as session:
            session.heard.append(tags_of(message.toString(), "\x01"))

    toApp, fromApp = toAdmin, fromAdmin


@contextmanager
def connected(sessions: list[Session], port: int, dictionary: str, folder: Path) -> Iterator[None]:
    now = datetime.now(UTC)  # so that QuickFIX's own day does not end during the run
    hours = {"start": now - timedelta(hours=1), "end": now + timedelta(hours=12)}
    text = SETTINGS.format(port=port, dictionary=dictionary, folder=folder, **hours)
    for session in sessions:
        text += f"[SESSION]\nSenderCompID={session.id.getSenderCompID().getValue()}\n"
    path = folder / "quickfix.cfg"
    path.write_text(text)
    application, settings = Application(sessions), fix.SessionSettings(str(path))
    store = fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(application, store, settings)
    initiator.start()
    try:
        yield
    finally:
        initiator.stop(True)
