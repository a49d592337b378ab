"""Finds orders in an exchange's directory by any name that they have had.

That is the id of an order or of one that it replaced or gave way to, an OrderID in either form, or
the ClOrdID of a FIX cancel or replace, which the gateway puts in the request's `ref`.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import orjson

from arca.protocol.commands import Request
from arca.protocol.events import Event
from arca.protocol.numbering import order_number, refill_number
from arca.protocol.public import Depth
from arca.protocol.reports import Accepted, Cancelled, Fill, Reduced, Replaced
from arca.protocol.times import new_york
from arca.protocol.transport.messages import Requests, read_input, read_shard_record
from arca.research.explain.history import Step, directory_history
from arca.services.shard.history import layouts
from arca.services.storage.journal import read_journal
from arca.services.storage.snapshots import history_start

_ORDER_ID = re.compile(r".+-[0-9]+|[0-9]{13,}")
_FIX_REF = re.compile(r"fix-[0-9]+ (.+)", re.DOTALL)

_Key = tuple[str, str, str]  # an order's symbol, user and id


def find_orders(directory: Path, name: str) -> set[tuple[str, int]]:
    """The symbol and `order_id` of each. It may leave out an order that has had only that id."""
    finder = _Finder(name)
    is_replaced = False
    for ts, user, line in _lines_with(directory, name):
        is_replaced |= line.get("type") == "replace"
        if (ref := _FIX_REF.fullmatch(str(line.get("ref")))) and ref[1] == name:
            key = str(line.get("symbol")), str(line.get("user") or user), str(line.get("id"))
            finder.instructed.add((key, new_york(ts).toordinal()))
    if is_replaced or finder.instructed or _ORDER_ID.fullmatch(name):  # it takes a whole replay
        for step in directory_history(directory, lambda note: None):
            finder.take(step)
    return {(symbol, order_id) for symbol, chain in finder.found for order_id in chain}


def _lines_with(directory: Path, name: str) -> Iterator[tuple[int, str, dict[str, object]]]:
    """The clients' lines that have that text, each with its time and its connection's user."""
    text = orjson.dumps(name.encode(errors="replace").decode())[1:]
    for shard in (shard for layout in layouts(directory) for shard in layout):
        for _, record in read_journal(shard, history_start(shard)):
            for *_, ts, data in read_shard_record(record).entries if text in record else ():
                if isinstance(item := read_input(data), Requests):
                    for line in (each for each in item.lines.split(b"\n") if text in each):
                        with suppress(orjson.JSONDecodeError):
                            yield ts, item.user, orjson.loads(line)


class _Finder:
    """Follows each open order's chain: the `order_id`s that it has had, through its replaces."""

    def __init__(self, name: str) -> None:
        self.instructed: set[tuple[_Key, int]] = set()  # with the day
        self.found: list[tuple[str, list[int]]] = []
        self._name = name
        self._chains: dict[_Key, list[int]] = {}

    def take(self, step: Step) -> None:
        for symbol, book in step.market.books.items() if step.is_start else ():
            for user, account in book.accounts.items():
                for id, order in account.orders.items():
                    self._add((symbol, user, id), order.order_id, book.symbol_index or 0)
        if isinstance(command := step.command, Request) and self.instructed:
            key = command.symbol, command.user, command.id
            if key in self._chains and (key, new_york(step.ts).toordinal()) in self.instructed:
                self.found.append((command.symbol, self._chains[key]))
        for event in step.events:
            self._follow(event, step)

    def _follow(self, event: Event, step: Step) -> None:
        symbol = event.symbol
        if isinstance(event, Accepted):
            self._add((symbol, event.user, event.id), event.order_id, event.symbol_index or 0)
        elif isinstance(event, Replaced):
            chain = self._chains.pop((symbol, event.user, event.id), [])
            self._chains[symbol, event.user, event.new_id] = chain
        elif isinstance(event, Fill | Cancelled | Reduced) and not event.leaves:
            self._chains.pop((symbol, event.user, event.id), None)
        elif isinstance(event, Depth) and event.refill:
            index = step.market.books[symbol].symbol_index or 0
            if str(refill_number(index, event.seq)) == self._name:
                chains = [each for key, each in self._chains.items() if key[0] == symbol]
                ours = (each for each in chains if event.order_id in each)
                self.found.append((symbol, next(ours, [event.order_id])))

    def _add(self, key: _Key, order_id: int, symbol_index: int) -> None:
        symbol, _, id = key
        chain = self._chains.setdefault(key, [])
        chain.append(order_id)
        if self._name in (id, f"{symbol}-{order_id}", str(order_number(symbol_index, order_id))):
            self.found.append((symbol, chain))
