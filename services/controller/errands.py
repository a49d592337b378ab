"""The operator's requests about FIX sessions and faults, which other processes serve."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final

from arca.protocol.errors import CommandError
from arca.protocol.transport.answers import Fields, answer, error
from arca.protocol.transport.errands import Errand, read_errand
from arca.protocol.transport.link import Link
from arca.protocol.transport.links import MARKET_DATA, ROUTER, Links
from arca.protocol.transport.messages import pack
from arca.services.controller.broadcast import PendingChange

_MOST_WAITING: Final = 1000


@dataclass
class _Request:
    change: PendingChange
    fields: Fields
    processes: tuple[str, ...]
    awaited: dict[Link, int] = field(default_factory=dict)  # with the life that was asked
    answers: dict[str, Fields] = field(default_factory=dict)


class Dispatcher:
    """Puts one request at a time to the processes concerned, and joins their answers."""

    def __init__(self, links: Links, reply: Callable[[bytes, bytes], None]) -> None:
        self._links = links
        self._reply = reply
        self._requests: deque[_Request] = deque()
        self._number = (links.life, 0)

    def add(self, change: PendingChange, fields: Fields, processes: tuple[str, ...]) -> None:
        if len(self._requests) >= _MOST_WAITING:
            raise CommandError(f"{_MOST_WAITING} such requests are waiting already.")
        self._requests.append(_Request(change, fields, processes))

    def work(self, now: int) -> None:
        while self._requests:
            request = self._requests[0]
            try:
                if not request.awaited:
                    self._ask(request, now)
                if not self._has_answers(request, now):
                    return
                line = answer(_joined(request), request.change.ref)
            except CommandError as fault:
                line = error(str(fault), request.change.ref)
            for link in self._requests.popleft().awaited:
                link.errand = b""
                link.nudge()
            self._reply(request.change.route, line)

    def _ask(self, request: _Request, now: int) -> None:
        """A gateway that is not running is left out, unless no other process is concerned."""
        links = [self._links.by_peer[name] for name in request.processes]
        wanted = [each for each in links if each.peer in (ROUTER, MARKET_DATA) or each.is_up(now)]
        for link in wanted or links:
            if not link.is_up(now):
                raise CommandError(f"The process {link.peer} is not running.")
            if link.peer_problem:
                raise CommandError(f"The process {link.peer} cannot work: {link.peer_problem}")
        self._number = (self._links.life, self._number[1] + 1)
        for link in wanted:
            request.awaited[link] = link.peer_life
            link.errand = pack(Errand(self._number, link.peer_life, request.fields))
            link.nudge()

    def _has_answers(self, request: _Request, now: int) -> bool:
        for link, life in request.awaited.items():
            if link.peer_life != life or link.peer_problem or not link.is_up(now):
                raise CommandError(
                    f"The process {link.peer} stopped working: it may or may not have done this."
                )
            if link.peer_errand and (told := read_errand(link.peer_errand)).number == self._number:
                request.answers[link.peer] = told.fields
        return len(request.answers) == len(request.awaited)


def _joined(request: _Request) -> Fields:
    """One answer. Each process's faults come with its name."""
    joined: Fields = {"type": request.change.request}
    for process, fields in sorted(request.answers.items()):
        if "error" in fields:
            raise CommandError(fields["error"])
        if "faults" in fields:
            rows = [row | {"process": process} for row in fields["faults"]]
            joined["faults"] = joined.get("faults", []) + rows
        else:
            joined |= fields
    return joined
