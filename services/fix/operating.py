"""What an operator can ask of the FIX gateway."""

import logging
from collections.abc import Callable, Mapping

from arca.protocol.errors import CommandError
from arca.protocol.transport.answers import Fields
from arca.protocol.transport.errands import Errands
from arca.services.fix.connection import Connection
from arca.services.fix.order_flow import OrderFlow
from arca.services.fix.transcript import Transcript
from arca.services.gateway.order_gateway import OrderGateway

log = logging.getLogger("arca")


class Operating:
    """`cut` ends a user's session for a reason, with a Logout or not, and says if there was one."""

    def __init__(
        self,
        gateway: OrderGateway[OrderFlow],
        connections: Mapping[bytes, Connection],
        transcript: Transcript,
        cut: Callable[[str, str, bool], bool],
    ) -> None:
        self._gateway = gateway
        self._connections = connections
        self._transcript = transcript
        self._cut = cut

    def serve(self, errands: Errands) -> None:
        errands.faults.drop = self._drop_without_a_word
        errands.servers |= {
            "fix_sessions": lambda _: self._describe(sorted(self._gateway.users)),
            "fix_messages": self._messages,
            "fix_renumber": self._renumber,
            "fix_drop": self._drop,
        }

    def _messages(self, request: Fields) -> Fields:
        """Even one who has never been let in may have some, which say why."""
        messages = self._transcript.latest(request["user"], request["last"])
        return {"user": request["user"] if messages else self._user(request), "messages": messages}

    def _renumber(self, request: Fields) -> Fields:
        user, next_in, next_out = self._user(request), request["next_in"], request["next_out"]
        if next_in is None and next_out is None:
            raise CommandError('Give "next_in", "next_out" or both.')
        self._cut(user, "The operator has changed the sequence numbers", True)
        self._gateway.user(user).account.messages.renumber(next_in, next_out)
        facts = {"user": user, "next_in": next_in, "next_out": next_out}
        log.warning("The operator renumbered a FIX session", extra=facts)
        return self._describe([user])

    def _drop(self, request: Fields) -> Fields:
        user = self._user(request)
        if not self._cut(user, "The operator has ended the session", True):
            raise CommandError(f"{user} is not logged on.")
        return self._describe([user])

    def _drop_without_a_word(self, user: str) -> int:
        return int(user in self._gateway.users and self._cut(user, "A fault dropped it", False))

    def _user(self, request: Fields) -> str:
        if request["user"] not in self._gateway.users:
            raise CommandError(f"{request['user']} has no FIX session: it has never logged on.")
        return str(request["user"])

    def _describe(self, users: list[str]) -> Fields:
        peers = {each.session: each.address for each in self._connections.values() if each.session}
        rows = []
        for user in users:
            account = self._gateway.users[user].account
            store, session = account.messages, account.session
            unsent = sum(not report.written for report in store.sent.rows.values())
            row = {
                "user": user,
                "dialect": account.settings.fix_dialect,
                "peer": peers[session] if session else None,
                "next_in": store.next_in,
                "next_out": store.next_out,
                "must_reset": store.must_reset,
                "choices": account.chosen,
                "unsent": unsent + len(store.held.rows),
                "open_orders": sum(order.end is None for order in account.orders.rows.values()),
            }
            rows.append(row)
        return {"sessions": rows}
