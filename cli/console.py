"""What all of `arca-ctl`'s commands share: their options, the asking, and the printing."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import orjson

from arca.cli.event_lines import describe, printable
from arca.client.location import Location
from arca.marketdata.simulated.users import SIMULATED_USERS
from arca.protocol.decoding import decode_event
from arca.protocol.transport.addresses import OPERATOR
from arca.protocol.transport.keys import read_key
from arca.services.controller.client import Answer, Operator

MOST_LINES = 40

_COMMON_WITH_VALUE = ("--dir", "--address", "--key", "--timeout")
_WITHOUT_VALUE = (
    "--json",
    "--help",
    "--all",
    "--clear",
    "--auctions",
    "--no-auctions",
    "--poss-dup",
    "--only-a",
)


@dataclass
class Console:
    place: Path | str
    key: Path | None
    timeout: float
    json: bool

    def operator(self) -> Operator:
        key = None if self.key is None else read_key(self.key)
        if isinstance(self.place, Path):
            return Operator.in_directory(self.place, self.timeout, key)
        address = Location(self.place, key, "").addresses.of(OPERATOR)
        return Operator(address, key, self.timeout)

    def ask(self, type: str, **fields: object) -> Answer:
        with self.operator() as operator:
            given = {name: value for name, value in fields.items() if value is not None}
            return operator.ask({"type": type} | given)

    def latest(self, type: str, symbol: str | None = None) -> list[Answer]:
        """The feed's last event of that type in a symbol, or in each."""
        from arca.client.feed import Feed

        with Feed(
            self.place, symbols=symbol, types=type, key=self.key, timeout=self.timeout
        ) as feed:
            events = [getattr(feed.book(each), type) for each in feed.symbols]
        return [event.to_dict() for event in events if event]

    def show(self, answer: Answer, lines: list[str]) -> None:
        print(orjson.dumps(answer).decode() if self.json else "\n".join(lines))

    def change(self, type: str, no_effect: str, **fields: object) -> None:
        answer = self.ask(type, **fields)
        self.show(answer, account_of(answer["events"]) or [no_effect])


def table_of(columns: list[str], rows: list[list[object]]) -> list[str]:
    cells = [columns, *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def account_of(events: list[dict[str, Any]]) -> list[str]:
    events = [each for each in events if each.get("user") not in SIMULATED_USERS]
    told = [decode_event(each) for each in events if each["type"] not in ("depth", "pbbo")]
    lines = [describe(event) for event in told if event]
    if len(lines) > MOST_LINES:
        lines[MOST_LINES:] = ["... and more: --json shows up to 1,000 events a shard."]
    return lines


def common_options_first(words: list[str]) -> list[str]:
    """Moves the common options to the front, so that they may follow the command too."""
    common: list[str] = []
    others: list[str] = []
    rest = iter(words)
    for word in rest:
        name, equals, _ = word.partition("=")
        option = [word]
        if word == "--":
            option += rest
        elif word.startswith("--") and not equals and word not in _WITHOUT_VALUE:
            option += islice(rest, 1)
            if name in _COMMON_WITH_VALUE and len(option) == 1:
                return option  # alone, it is told that it lacks its value
        (common if name in (*_COMMON_WITH_VALUE, "--json") else others).extend(option)
    return common + others
