"""The controller's commands to the shards, and who is waiting for each to be applied."""

from collections.abc import Sequence
from typing import Final

import orjson

from arca.protocol.commands import Command
from arca.protocol.times import NEVER
from arca.protocol.transport.addresses import shard_of
from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import Applied, Commands, pack

MOST_EVENTS_A_SHARD: Final = 1000


class PendingChange:
    """What an operator asked for, from then until every shard concerned has answered."""

    def __init__(self, route: bytes, ref: str | None, request: str) -> None:
        self.route = route
        self.ref = ref
        self.request = request
        self.unanswered = 0
        self.ts = 0
        self.error = ""
        self.events: dict[int, list[bytes]] = {}

    def add(self, shard: int, applied: Applied) -> None:
        self.ts = max(self.ts, applied.ts)
        events = self.events.setdefault(shard, [])
        events += applied.events[: MOST_EVENTS_A_SHARD - len(events)]


class Broadcast:
    def __init__(self, shards: list[Link]) -> None:
        self.shards = shards
        self.sent = 0
        self.feed_ends = [0] * len(shards)
        self.wake_times = [NEVER] * len(shards)
        self._answered = [-1] * len(shards)
        self._changes: dict[tuple[int, int], PendingChange] = {}

    def send(
        self,
        commands: Sequence[Command],
        ts: int,
        next_mark: int = 0,
        change: PendingChange | None = None,
    ) -> None:
        """Sends each command to its symbol's shard, and one for no symbol to every shard."""
        count = len(self.shards)
        lines: dict[int, list[bytes]] = {}
        for command in commands:
            line = orjson.dumps(command.to_dict())
            for shard in [shard_of(command.symbol, count)] if command.symbol else range(count):
                lines.setdefault(shard, []).append(line)
        for shard, own in lines.items():
            number = self.shards[shard].put(pack(Commands(ts, own, next_mark)))
            self.sent += 1
            if change is not None:
                change.unanswered += 1
                self._changes[shard, number] = change

    def is_repeat(self, shard: int, applied: Applied) -> bool:
        return applied.answers <= self._answered[shard]

    def take_answer(self, shard: int, applied: Applied) -> PendingChange | None:
        """The change that this answer completes, if any."""
        self._answered[shard] = applied.answers
        self.feed_ends[shard] = applied.feed_end
        self.wake_times[shard] = applied.wake_at
        change = self._changes.pop((shard, applied.answers), None)
        if change is None:
            return None
        change.add(shard, applied)
        change.error = change.error or applied.error
        change.unanswered -= 1
        return None if change.unanswered else change

    def is_answered(self) -> bool:
        ends = [link.end - 1 for link in self.shards]
        return self._answered == ends

    @property
    def waiting(self) -> int:
        return len(self._changes)
