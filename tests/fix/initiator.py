"""A stock QuickFIX initiator, as a program, so that a crash in it cannot take pytest along.

It sends each JSON line of standard input, a type and tags, and prints each message either way.
"""

import json
import sys
import threading

import quickfix as fix


def tell(direction, message):
    fields = dict(field.split("=", 1) for field in message.toString().split("\x01")[:-1])
    sys.stdout.write(json.dumps([direction, fields]) + "\n")
    sys.stdout.flush()


class Application(fix.Application):
    logged_on = threading.Event()

    def onLogon(self, session):
        self.session = session
        self.logged_on.set()

    def toAdmin(self, message, session):
        tell("out", message)

    def fromAdmin(self, message, session):
        tell("in", message)

    def ignore(self, *_):
        pass

    toApp, fromApp = toAdmin, fromAdmin
    onCreate = onLogout = ignore


def main(path):
    application, store, settings = (
        Application(),
        fix.MemoryStoreFactory(),
        fix.SessionSettings(path),
    )
    initiator = fix.SocketInitiator(application, store, settings)
    initiator.start()
    try:
        assert application.logged_on.wait(60)
        for message_type, tags in map(json.loads, sys.stdin):
            message = fix.Message()
            message.getHeader().setField(fix.MsgType(message_type))
            if message_type != "H":
                message.setField(fix.TransactTime())
            for tag, value in tags.items():
                message.setField(fix.StringField(int(tag), value))
            fix.Session.sendToTarget(message, application.session)
    finally:
        initiator.stop()


if __name__ == "__main__":
    main(sys.argv[1])
