"""Sends the shards what the calendar makes due, and the symbols that are newly listed."""

from typing import Final
from zlib import crc32

import orjson

from arca.protocol.commands import Command, Configure, ListSymbol, Transition
from arca.protocol.errors import CommandError
from arca.protocol.parsing import parse_command
from arca.services.controller.broadcast import Broadcast, PendingChange
from arca.services.controller.stored import StoredSchedule
from arca.services.controller.timekeeper import Timekeeper

_LISTINGS_AN_ITEM: Final = 2000


class Schedule:
    def __init__(self, timekeeper: Timekeeper, broadcast: Broadcast) -> None:
        self.timekeeper = timekeeper
        self._broadcast = broadcast
        self._listed: dict[str, int] = {}
        self._indexes: dict[str, int] = {}

    def send(self, command: Command, ts: int, change: PendingChange | None = None) -> None:
        if isinstance(command, ListSymbol):
            if command.symbol_index is not None:
                raise CommandError('"symbol_index" is not for an operator: the exchange gives it.')
            command = self._with_index(command)
        self.timekeeper.note(command, ts)
        next_mark = self.timekeeper.next_mark_at() if isinstance(command, Configure) else 0
        self._broadcast.send([command], ts, next_mark, change)

    def send_due(self, now: int) -> None:
        keeper = self.timekeeper
        while (ts := keeper.wake_at()) <= now:
            commands = [command for _, command in keeper.due(ts)]
            marked = any(isinstance(command, Transition) for command in commands)
            self._broadcast.send(commands, ts, keeper.next_mark_at() if marked else 0)

    def list_new(self, listings: list[ListSymbol], ts: int) -> None:
        """Sends the listings that have changed, so that a restart puts no old prior close back."""
        # Those that an earlier release listed get an index, and nothing else.
        fresh = [
            self._with_index(ListSymbol(name)) for name in self._listed if name not in self._indexes
        ]
        for listing in listings:
            facts = crc32(orjson.dumps(listing.to_dict()))
            if self._listed.get(listing.symbol) != facts:
                self._listed[listing.symbol] = facts
                fresh.append(self._with_index(listing))
        for start in range(0, len(fresh), _LISTINGS_AN_ITEM):
            self._broadcast.send(fresh[start : start + _LISTINGS_AN_ITEM], ts)

    def _with_index(self, listing: ListSymbol) -> Command:
        """Only here are the symbols of all the shards known."""
        index = self._indexes.setdefault(listing.symbol, len(self._indexes) + 1)
        return parse_command(listing.to_dict() | {"symbol_index": index})

    def dump(self) -> StoredSchedule:
        return StoredSchedule(self.timekeeper.dump(), self._listed, list(self._indexes))

    @staticmethod
    def load(stored: StoredSchedule, broadcast: Broadcast) -> "Schedule":
        schedule = Schedule(Timekeeper.load(stored.timekeeper), broadcast)
        schedule._listed = stored.listed
        schedule._indexes = {symbol: index for index, symbol in enumerate(stored.symbols, 1)}
        return schedule
