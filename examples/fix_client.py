"""Trades through the FIX gateway with a stock QuickFIX initiator. See docs/fix.md."""

import sys
import uuid
from pathlib import Path
from queue import Empty, Queue
from typing import Any

import quickfix as fix  # type: ignore[import-untyped]

STANDARD_DICTIONARY = Path(sys.prefix, "share", "quickfix", "FIX42.xml")
EVENTS = {"0": "new", "1": "partly filled", "2": "filled", "4": "cancelled", "5": "replaced"}


class Trader(fix.Application):  # type: ignore[misc]
    """QuickFIX calls these from its own thread, so they only pass things on."""

    def __init__(self) -> None:
        super().__init__()
        self.logons: Queue[Any] = Queue()
        self.reports: Queue[dict[int, str]] = Queue()

    def onLogon(self, session: Any) -> None:
        self.logons.put(session)

    def fromApp(self, message: Any, session: Any) -> None:
        fields = (field.split("=", 1) for field in message.toString().split("\x01")[:-1])
        self.reports.put({int(tag): value for tag, value in fields})

    def ignore(self, *_: Any) -> None:
        pass

    onCreate = onLogout = toAdmin = fromAdmin = toApp = ignore


def send(session: Any, message_type: str, tags: dict[int, str]) -> str:
    """Returns the new ClOrdID."""
    name = uuid.uuid4().hex[:20]
    message = fix.Message()
    message.getHeader().setField(fix.MsgType(message_type))
    message.setField(fix.TransactTime())
    for tag, value in (tags | {11: name, 55: "XYZ"}).items():
        message.setField(fix.StringField(tag, value))
    fix.Session.sendToTarget(message, session)
    return name


def print_until(trader: Trader, name: str, exec_type: str) -> None:
    while True:
        report = trader.reports.get(timeout=30)
        if report.get(150, "8") == "8":
            sys.exit(f"Rejected: {report[58]}")
        event = EVENTS.get(report[150], report[150])
        print(f"{report[37]} {event}: {report[14]} done at {report[6]}, {report[151]} open")
        if (report[11], report[150]) == (name, exec_type):
            return


def trade(trader: Trader) -> None:
    session = trader.logons.get(timeout=30)
    limit = {21: "1", 40: "2"}
    buy = send(session, "D", limit | {54: "1", 38: "300", 44: "10.00"})
    send(session, "D", limit | {54: "2", 38: "100", 44: "10.00"})
    raised = send(session, "G", limit | {41: buy, 54: "1", 38: "300", 44: "10.01"})
    cancel = send(session, "F", {41: raised, 54: "1", 38: "300"})
    print_until(trader, cancel, "4")


def main(path: str) -> None:
    settings = fix.SessionSettings(path)
    defaults = settings.get()
    if not defaults.has("DataDictionary"):
        defaults.setString("DataDictionary", str(STANDARD_DICTIONARY))
        settings.set(defaults)
    trader, store = Trader(), fix.MemoryStoreFactory()
    initiator = fix.SocketInitiator(trader, store, settings)
    initiator.start()
    try:
        trade(trader)
    except Empty:
        sys.exit("The gateway did not answer: is `arca up --fix-port 7410` running?")
    finally:
        initiator.stop()


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else str(Path(__file__).with_suffix(".cfg")))
