"""What the controller stores: the calendar's place, the kind of clock, and what it has set up."""

from collections.abc import Callable
from typing import Any, Final
from zlib import crc32

import orjson

from arca.protocol.commands import Command, Configure, ListSymbol, Transition
from arca.protocol.rules import Rules
from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.messages import Settings
from arca.services.controller.broadcast import Broadcast, Change
from arca.services.controller.timekeeper import Timekeeper

_LISTINGS_AN_ITEM: Final = 2000


class Plan:
    """What this start asks for. `at` is None for the real clock, which `wall` reads."""

    def __init__(
        self,
        settings: Settings,
        rules: Rules,
        listings: list[ListSymbol],
        at: int | None,
        speed: float,
        wall: Callable[[int], int],
    ) -> None:
        self.settings = settings
        self.rules = rules
        self.listings = listings
        self.at = at
        self.speed = speed
        self.wall = wall


class Schedule:
    def __init__(self, timekeeper: Timekeeper, broadcast: Broadcast) -> None:
        self.timekeeper = timekeeper
        self.auctions_end_at = NEVER
        self._broadcast = broadcast
        self._listed: dict[str, int] = {}

    def send(self, command: Command, ts: int, change: Change | None = None) -> None:
        self.timekeeper.note(command, ts)
        next_mark = self.timekeeper.next_mark_at() if isinstance(command, Configure) else 0
        self._broadcast.send([command], ts, next_mark, change)

    def send_due(self, now: int) -> None:
        keeper = self.timekeeper
        while (ts := keeper.wake_at()) <= now:
            commands = [command for _, command in keeper.due(ts)]
            marked = any(isinstance(command, Transition) for command in commands)
            self._broadcast.send(commands, ts, keeper.next_mark_at() if marked else 0)
            self.auctions_end_at = ts + keeper.rules.auction_processing_ms * MILLISECOND

    def list_new(self, listings: list[ListSymbol], ts: int) -> None:
        """Facts go out once, so that a restart does not put an old prior close back."""
        fresh = []
        for listing in listings:
            facts = crc32(orjson.dumps(listing.to_dict()))
            if self._listed.get(listing.symbol) != facts:
                self._listed[listing.symbol] = facts
                fresh.append(listing)
        for start in range(0, len(fresh), _LISTINGS_AN_ITEM):
            self._broadcast.send(fresh[start : start + _LISTINGS_AN_ITEM], ts)

    def dump(self) -> dict[str, Any]:
        return {"timekeeper": self.timekeeper.dump(), "listed": self._listed}

    @staticmethod
    def load(state: dict[str, Any], broadcast: Broadcast) -> "Schedule":
        schedule = Schedule(Timekeeper.load(state["timekeeper"]), broadcast)
        schedule._listed = state["listed"]
        return schedule
