"""Requests, from the caller's dict until their answer."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import count
from typing import Final, cast
from uuid import uuid4

import orjson

from arca.protocol import commands
from arca.protocol.errors import CommandError
from arca.protocol.parsing import parse_command
from arca.protocol.reports import Report

# Their answers stay far below what the exchange will hold for a connection.
WINDOW: Final = 20_000
_FRAME_BYTES: Final = 60_000
_TYPES: Final = ("order", "cancel", "reduce", "replace")


class Names:
    """Names that no other client, and no other run of this one, will use."""

    def __init__(self) -> None:
        self._prefix = uuid4().hex[-12:]
        self._numbers = count(1)

    def new(self) -> str:
        return f"{self._prefix}-{next(self._numbers)}"


class Request:
    __slots__ = ("answered", "copies", "error", "line", "ref", "reports", "symbol", "user")

    def __init__(self, command: Mapping[str, object], user: str, ref: str) -> None:
        if not isinstance(command, Mapping):
            raise CommandError('A command is a dict with a "type", and a batch is a list of them.')
        if command.get("type") not in _TYPES:
            found = repr(command.get("type"))[:40]
            raise CommandError(f'"type" must be order, cancel, reduce or replace, not {found}.')
        if "ref" in command:
            raise CommandError('Leave out "ref": the Client gives each request its own.')
        fields = {**command, "user": command.get("user") or user, "ref": ref}
        fields.pop("time", None)
        parsed = cast(commands.Request, parse_command(fields))
        try:
            self.line = orjson.dumps(fields, default=_plain)
        except orjson.JSONEncodeError as error:
            raise CommandError(f"This command cannot be written as JSON: {error}.") from None
        self.ref = ref
        self.user = parsed.user
        self.symbol = parsed.symbol
        self.copies = 0
        self.answered = False
        self.error: str | None = None
        self.reports: list[Report] | None = None  # a list if a caller waits for them


def _plain(value: object) -> object:
    if isinstance(value, Decimal | float):  # NumPy's floats too
        return str(value)
    if hasattr(value, "__index__"):
        return value.__index__()
    raise TypeError


class Outbox:
    """The requests without an answer, in the order given."""

    def __init__(self) -> None:
        self.sent: dict[str, Request] = {}
        self.unsent: deque[Request] = deque()
        self._doubted: list[Request] = []
        self._retries: list[Request] = []

    def __len__(self) -> int:
        return len(self.sent) + len(self.unsent)

    def send_again(self) -> None:
        self.unsent.extendleft(reversed(self.sent.values()))
        for requests in (self.sent, self._doubted, self._retries):
            requests.clear()

    def doubt(self, request: Request) -> None:
        """Keeps a request for a retry: a later copy was refused, but an earlier one may be in."""
        self._doubted.append(request)

    def retry_doubted(self) -> None:
        self._retries += self._doubted
        self._doubted.clear()

    def lines(self) -> Iterator[bytes]:
        retries, self._retries = self._retries, []
        yield from (request.line for request in retries if request.ref in self.sent)
        while self.unsent and len(self.sent) < WINDOW and not self._doubted:
            request = self.unsent.popleft()
            request.copies += 1
            self.sent[request.ref] = request
            yield request.line


class Claims:
    """Keeps each report while a request that may have caused it waits for its answer."""

    def __init__(self) -> None:
        self._reports: dict[tuple[str, str, int], tuple[int, Report]] = {}
        self._since: dict[str, int] = {}  # by ref: how many reports had been kept before it
        self._kept = 0

    def open(self, request: Request) -> None:
        request.reports = []
        self._since[request.ref] = self._kept

    def keep(self, report: Report) -> None:
        if self._since:
            self._reports[report.user, report.symbol, report.seq] = self._kept, report
            self._kept += 1

    def answer(self, request: Request, seqs: Iterable[int]) -> None:
        """Marks the request as answered, and gives it the reports with those `seq`s."""
        request.answered = True
        if request.reports is not None:
            found = (self._reports.pop((request.user, request.symbol, n), None) for n in seqs)
            request.reports += [each[1] for each in found if each]
            del self._since[request.ref]

    def forget_unclaimable(self) -> None:
        oldest = next(iter(self._since.values()), self._kept)
        self._reports = {key: kept for key, kept in self._reports.items() if kept[0] >= oldest}


def frames_of(lines: Iterable[bytes]) -> list[bytes]:
    frames: list[list[bytes]] = []
    room = 0
    for line in lines:
        if len(line) >= room:
            frames.append([])
            room = _FRAME_BYTES
        frames[-1].append(line)
        room -= len(line) + 1
    return [b"\n".join(frame) for frame in frames]
